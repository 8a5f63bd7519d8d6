"""The names of the months, and the words for year, month and day, in Babel's languages."""

import functools
import pickle
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

# Not \w, which leaves out the vowel signs of Indian scripts and Thai.
WORD = re.compile(r"[^\x00-@\[-`{-\xbf\u2019\u2070-\u207e\u0970\d]+")

_UNITS = ("year", "month", "quarter", "week", "day", "hour", "minute")
_SHORTEST_ABBREVIATION = 3
# Spellings of spreadsheets and statistical offices that Babel lacks.
_OTHER_SPELLINGS = {
    "de": {"mrz": 3, "maerz": 3},
    "fr": {"jun": 6, "jul": 7},
    "id": {"pebruari": 2, "agt": 8, "ags": 8, "aug": 8, "nopember": 11},
}


def without_accents(text: str) -> str:
    """Remove the accents from a text."""
    letters = unicodedata.normalize("NFD", text)
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def plain_spelling(word: str) -> str:
    """Write a word in lower case and without accents."""
    return without_accents(word.casefold().replace("\u0131", "i"))


def words_of(text: str) -> list[str]:
    """Return the words of a text, in lower case and without accents."""
    return WORD.findall(plain_spelling(unicodedata.normalize("NFKC", text)))


@dataclass
class Language:
    """One language's words, in all its regions and scripts, as `words_of` writes them."""

    months: dict[str, int] = field(default_factory=dict)  # a name's words are run together
    shortened: dict[str, int] = field(default_factory=dict)  # also cut short, as 'febr' is
    fillers: set[str] = field(default_factory=set)  # the other words of a date, such as 'de'
    units: dict[str, str] = field(default_factory=dict)  # 'month' for 'mois', and so on
    accented: set[str] = field(default_factory=set)  # the months and units, with their accents

    @property
    def is_widely_used(self) -> bool:
        """Whether Babel has more than its basic data, as it has for about 100 languages."""
        return "quarter" in self.units.values()


def _entries(tree: object) -> Iterator[tuple[object, str]]:
    """Yield the keys and texts of nested data, except for the initials of months."""
    for key, branch in tree.items() if isinstance(tree, dict) else ():
        if isinstance(branch, str):
            yield key, branch
        elif key != "narrow":
            yield from _entries(branch)


def _locales() -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each locale's language code, and the data that the locale does not inherit."""
    from babel import localedata  # noqa: PLC0415  (English files need none of it)

    # Through babel.Locale this takes three times as long, and keeps over 200 MB in Babel's cache.
    for name in sorted(localedata.locale_identifiers()):
        with open(localedata.resolve_locale_filename(name), "rb") as file:
            yield name.partition("_")[0], pickle.load(file)


def _unambiguous(meanings: Mapping[str, set[Any]]) -> dict[str, Any]:
    return {word: min(found) for word, found in meanings.items() if word and len(found) == 1}


def _add_locale(language: Language, names: dict[str, set[Any]], locale: dict[str, Any]) -> None:
    pattern = str(locale.get("date_formats", {}).get("long", ""))
    language.fillers.update(words_of(" ".join(re.findall(r"'(.*?)'", pattern))))
    for month, name in _entries(locale.get("months")):
        if not re.search(r"\d", name):
            names["".join(words_of(name))].add(month)
            language.accented.update(WORD.findall(name.casefold()))
    for unit in _UNITS:
        for forms in locale.get("unit_patterns", {}).get(f"duration-{unit}", {}).values():
            # Not the plural: a column called Days holds a count, and not part of a date.
            singular = forms.get("one") or forms.get("other", "")
            if len(word := "".join(words_of(singular))) > 1 or not word.isascii():
                language.units.setdefault(word, unit)
                language.accented.update(WORD.findall(singular.casefold()))


@functools.cache
def languages() -> dict[str, Language]:
    """Return the languages by their codes. The first call takes about half a second."""
    found: dict[str, Language] = defaultdict(Language)
    names: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    for code, locale in _locales():
        _add_locale(found[code], names[code], locale)
    for code, language in found.items():
        language.months = _unambiguous(names[code]) | _OTHER_SPELLINGS.get(code, {})
        starts = defaultdict(set)
        for name, month in language.months.items():
            for end in range(_SHORTEST_ABBREVIATION, len(name)):
                starts[name[:end]].add(month)
        language.shortened = _unambiguous(starts) | language.months
    return dict(found)


@functools.cache
def calendar_words() -> frozenset[str]:
    """Return the names of the months and the words for units of time, in the main languages."""
    main = [language for language in languages().values() if language.is_widely_used]
    return frozenset(word for language in main for word in language.accented)
