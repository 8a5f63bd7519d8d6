"""Put the month names of a column or header row into English, by the language that fits it.

A name alone is not enough: listopad is October in Croatian and November in Polish. Loading the
languages is slow, so it waits until some cells look like months and English does not explain them.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from csamodel.io.cell_grid import Grid
from csamodel.io.cells import as_cells, factorize, mostly, text_of
from csamodel.io.date_formats import (
    ENGLISH_MONTHS,
    MONTH_ABBREVIATIONS,
    is_date_word,
    is_subperiod,
    is_year,
    parse_date,
    subperiod_unit,
)
from csamodel.io.header import DATE_NAME
from csamodel.io.keys import names_an_identifier
from csamodel.io.languages import WORD, Language, languages, plain_spelling, words_of
from csamodel.io.numbers import is_missing, is_number
from csamodel.io.options import ReadOptions

ROMAN_MONTHS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")

_ROMAN = Language({numeral.lower(): month for month, numeral in enumerate(ROMAN_MONTHS, 1)})
_NUMERAL = re.compile(r"(?i)(?<![^\W\d])[ivx]+(?![^\W\d])")
_ONLY_A_MONTH = re.compile(r"(?i)(?<![^\W\d])(vi{0,3}|ix|xii?)(?![^\W\d])|^\d\d?\W+[ivx]+\W+\d")
_PHRASE = re.compile(rf"{WORD.pattern}(?:[ .'\u2019\u0970]+{WORD.pattern})*[\u2019\u0970]?")
_LETTERS = re.compile(r"[A-Za-z]{3}|[^\x00-\xbf]")
_CODE = re.compile(r"(?<!\d)0\d{3}")
_LONGEST_CELL = 60
_MOST_WORDS = 4  # in the name of one month
_MOST_LABELS = 20  # the months, with the averages and changes beside them
_EDGE_ROWS = 30


def _translated(text: str, months: Mapping[str, int], fillers: Collection[str] = ()) -> str:
    """Write a cell's months in English, and '?' for an English one that the language lacks."""

    def convert(phrase: re.Match[str]) -> str:
        words, written = WORD.findall(phrase[0]), []
        plain = list(map(plain_spelling, words))
        while words:
            sizes = range(min(len(words), _MOST_WORDS), 0, -1)
            size = next((n for n in sizes if "".join(plain[:n]) in months), 1)
            if month := months.get("".join(plain[:size])):
                written.append(MONTH_ABBREVIATIONS[month - 1])
            elif plain[0] not in fillers:
                written.append("?" if plain[0] in ENGLISH_MONTHS else words[0])
            words, plain = words[size:], plain[size:]
        return " ".join(written)

    return _PHRASE.sub(convert, text).strip()


def _is_read(text: str) -> bool:
    return bool(parse_date(text) if re.search(r"\d", text) else subperiod_unit(text))


def _months_in(text: str) -> list[str]:
    return [word for word in words_of(text) if word in ENGLISH_MONTHS]


def _is_english_date(text: str) -> bool:
    return bool(_months_in(text)) and _is_read(text)


def could_name_a_month(text: str) -> bool:
    """Tell whether a cell would be a date or a month, if a word in it were the name of a month."""
    if len(text) > _LONGEST_CELL or not WORD.search(text) or _CODE.search(text) or _is_read(text):
        return False
    words = [word for word in words_of(text) if len(word) > 1 or not word.isascii()]  # not (p)
    unknown = [word for word in words if not is_date_word(word)]
    if not 0 < len(unknown) <= _MOST_WORDS:
        return False
    # The other words may belong to the same name, or end a range such as Jan-Mar.
    fillers = {*unknown, *ENGLISH_MONTHS, "m"}
    return _is_read(_translated(text, {max(unknown, key=len): 1}, fillers))


def _distinct_wordings(texts: Sequence[str]) -> list[str]:
    """Return one of each group of cells that differ only in their digits."""
    return list({re.sub(r"\d+", "0", text): text for text in texts}.values())


def _look_like_months(texts: Sequence[str], unknown: list[str], name: str) -> bool:
    """Tell whether the cells under a name, which English does not explain, are worth looking up."""
    english = set(filter(is_subperiod, _distinct_wordings(texts)))
    starts = [word for word in {*words_of(" ".join(texts))} if word[:3] in ENGLISH_MONTHS]
    like_english = len(starts) > 1 or any(word in ENGLISH_MONTHS for word in starts)
    if not any(map(_LETTERS.search, unknown)) or (names_an_identifier(name) and not like_english):
        return False
    dated = {text for text in texts if re.search(r"\d.*\d", text)}
    if len(dated) > 1 and mostly(texts, dated.__contains__):
        readable = mostly(texts, lambda text: _is_read(text) or could_name_a_month(text))
        return readable and not dated.isdisjoint(unknown)
    count = len(unknown) + len(english)
    likely = count >= 12 or like_english or bool(DATE_NAME.fullmatch(name))
    return likely and len(english) < 12 and count <= _MOST_LABELS


def _explained(cells: list[str], months: Mapping[str, int], fillers: set[str]) -> dict[str, str]:
    """Return the English for the cells that are dates or months in a language."""
    english = {text: _translated(text, months, fillers) for text in cells}
    return {text: x for text, x in english.items() if _is_english_date(x)}


def _choose_language(cells: list[str]) -> Language | None:
    """Return the language that explains most cells. Refuse a mixture, or two readings."""
    worded = list(map(words_of, cells))
    # A name or two can match by chance, in a little-used language or as the start of a word.
    count = len(set(map(tuple, worded)))
    runs = {"".join(x[i:j]) for x in worded for j in range(len(x) + 1) for i in range(j)}
    known = {
        code: replace(language, months=language.shortened) if count > 1 else language
        for code, language in languages().items()
        if not runs.isdisjoint(language.shortened) and (count > 3 or language.is_widely_used)
    }
    readings = {code: _explained(cells, x.months, x.fillers) for code, x in known.items()}
    most = max(map(len, readings.values()), default=0)
    best = [code for code, reading in readings.items() if len(reading) == most > 0]
    if not best:
        return None
    chosen = readings[best[0]]
    rest = [text for text in cells if text not in chosen]
    for code in known:
        others = list(_explained(rest, languages()[code].months, known[code].fillers))
        # One word without a year is more likely a heading than a month.
        if len(others) > 1 or (others and re.search(r"\d", others[0])):
            own = next((text for text in chosen if text not in readings[code]), None)
            if own and 2 * len(chosen | readings[code]) > len(cells):
                raise ValueError(
                    f"the months are in more than one language: {own!r} is {_name(best[0])}, and "
                    f"{others[0]!r} is not. Write them all in one language, or as numbers"
                )
    if 2 * most <= len(cells):
        return None
    for code in best[1:]:
        for text, english in readings[code].items():
            if _months_in(chosen.get(text, english)) != _months_in(english):
                raise ValueError(
                    f"{text!r} is {chosen[text]} in {_name(best[0])} but {english} in "
                    f"{_name(code)}, and all the months fit both languages: write them as numbers"
                )
    return known[best[0]]


def _name(code: str) -> str:
    from babel import Locale  # noqa: PLC0415  (English files need none of it)

    return Locale("en").languages.get(code, code)


def _are_roman(texts: Sequence[str]) -> bool:
    """Tell whether cells have months as Roman numerals. I to IV without a day are quarters."""
    if not mostly(texts, _NUMERAL.search) or not any(map(_ONLY_A_MONTH.search, texts)):
        return False
    return mostly(texts, _explained(list(set(texts)), _ROMAN.months, _ROMAN.fillers).__contains__)


def _language_of(texts: Sequence[str], name: str = "") -> Language | None:
    """Return the language of the months among some cells, unless they are English or absent."""
    texts = [text for text in texts if len(text) <= _LONGEST_CELL and not is_missing(text)]
    if _are_roman(texts) and not names_an_identifier(name):
        return _ROMAN
    wordings = list(filter(WORD.search, _distinct_wordings(texts)))
    unknown = list(filter(could_name_a_month, wordings))
    if not unknown or not _look_like_months(texts, unknown, name):
        return None
    if "aug" not in "".join(wordings).lower():  # then avg may be August, as it is in Slovene
        unknown += [text for text in wordings if "avg" in words_of(text)]
    return _choose_language(unknown + list(filter(_is_english_date, wordings)))


def _in_english(texts: Sequence[str], language: Language) -> list[str]:
    """Translate the cells that are dates or months, and leave titles and notes as they are."""
    english = _explained(list(filter(WORD.search, texts)), language.months, language.fillers)
    return [english.get(text, text) for text in texts]


def row_in_english(texts: list[str], start: int = 1) -> list[str]:
    """Return a header row with its months in English. The cells before `start` head labels."""
    language = _language_of([text for text in texts[start:] if not is_number(text)])
    return _in_english(texts, language) if language else texts


def _has_words(texts: list[str]) -> bool:
    return any(WORD.search(text) and not is_number(text) for text in texts)


def _is_measurement(text: str) -> bool:
    return is_number(text) and not is_year(text)


def _has_years(grid: Grid) -> bool:
    """Tell whether a column or a header row could give a year to months that lack one."""
    if any(mostly(texts, is_year) for texts in grid.samples):
        return True
    return any(sum(map(is_year, row)) > 1 for _, row in grid.top_rows())


def columns_in_english(grid: Grid, options: ReadOptions) -> Grid:
    """Return a table with the months of its columns in English."""
    worded = [j for j, texts in enumerate(grid.samples) if _has_words(texts)]
    if not worded:
        return grid
    # Check all the first and last rows: an untranslated date there would pass for a title or note.
    ends = {*range(min(_EDGE_ROWS, grid.height)), *range(grid.height)[-_EDGE_ROWS:]}
    data = [j for j in sorted(ends) if any(map(_is_measurement, map(text_of, grid.cells[j, ::-1])))]
    names = grid.row(data[0] - 1) if data and data[0] else [""] * grid.width
    cells = grid.cells
    for column in worded:
        texts = grid.samples[column] + list(map(text_of, grid.cells[data, column]))
        if not set(texts).isdisjoint(options.where.values()):  # a key, to be matched as written
            continue
        if not re.search(r"\d", "".join(texts)) and not _has_years(grid):
            continue
        if language := _language_of(texts, names[column]):
            codes, written = factorize(cells[:, column])
            cells = np.array(cells, order="F")
            cells[:, column] = as_cells(_in_english(written, language))[codes]
    return grid if cells is grid.cells else replace(grid, cells=cells)
