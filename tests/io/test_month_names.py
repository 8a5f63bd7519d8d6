"""Month names in other languages than English, wherever a table can have them."""

import pandas as pd
import pytest
from babel.dates import format_date

from csamodel.io import languages
from tests.io.layouts import LAYOUTS
from tests.io.test_layouts import check
from tests.io.test_misreads import DAYS, MONTHS, VALUES, table

NAMES = {
    "Indonesian": "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November "
    "Desember",
    "Indonesian, older": "Jan Peb Mar Apr Mei Jun Jul Agt Sep Okt Nop Des",
    "Croatian, without accents": "sijecanj veljaca ozujak travanj svibanj lipanj srpanj kolovoz "
    "rujan listopad studeni prosinac",
    "Polish, genitive": "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września "
    "października listopada grudnia",
    "Turkish, capitals": "OCAK ŞUBAT MART NİSAN MAYIS HAZİRAN TEMMUZ AĞUSTOS EYLÜL EKİM KASIM "
    "ARALIK",
    "Slovene, whose avg is no average": "jan. feb. mar. apr. maj jun. jul. avg. sep. okt. nov. "
    "dec.",
    "German, as spreadsheets cut it": "Jan Febr Mrz Apr Mai Jun Jul Aug Sept Okt Nov Dez",
    "French, cut to three letters": "jan fév mar avr mai jun jul aoû sep oct nov déc",
    "Roman": "I II III IV V VI VII VIII IX X XI XII",
}
GERMAN = NAMES["German, as spreadsheets cut it"].split()
POLISH = NAMES["Polish, genitive"].split()


def joined(*rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def written(names, form="{name} {year}", months=MONTHS):
    return [form.format(name=names[x.month - 1], year=x.year, yy=x.year % 100) for x in months]


def newest_first(names):
    return table(written(names)[::-1], VALUES[::-1])


def two_digit_years(names):
    return table(written(names, "{name}-{yy}"))


def footnoted(names):
    return table(written(names, "{year} {name} (p)"))


def own_column(names):
    return table(written(names, "{year},{name}"), header=("a", "b", "x"))


def years_down(names):
    return joined(["a", *names], *([2015 + n, *VALUES[12 * n : 12 * n + 12]] for n in range(3)))


def years_across(names):
    return joined(["a", 2015, 2016, 2017], *([x, *VALUES[n::12]] for n, x in enumerate(names)))


def dates_across(names):
    return joined(["a", *written(names)], ["x", *VALUES])


def years_over_months(names):
    return joined(["", *MONTHS.year], ["", *names * 3], ["x", *VALUES])


@pytest.mark.slow
@pytest.mark.parametrize("language", NAMES)
@pytest.mark.parametrize(
    "layout",
    [
        *(newest_first, two_digit_years, footnoted, own_column),
        *(years_down, years_across, dates_across, years_over_months),
    ],
)
def test_months(layout, language, load):
    series = load(layout(NAMES[language].split()))
    assert (list(series.index), list(series)) == (list(MONTHS), VALUES)


@pytest.mark.parametrize("locale", ["ar_SY", "ca", "cs", "el", "fi", "hi", "hu", "lt", "ru", "uk"])
@pytest.mark.parametrize("form", ["long", "d MMM y", "d LLLL y"])
def test_days(form, locale, load):
    days = pd.date_range("2021-01-03", periods=36, freq="11D")
    content = table([format_date(day, form, locale) for day in days], sep=";")
    assert list(load(content).index) == list(days)


def test_roman_numerals_up_to_four_are_months_only_beside_a_day(load):
    numerals = NAMES["Roman"].split()
    content = table([f"{day.day}.{numerals[day.month - 1]}.{day.year}" for day in DAYS])
    assert list(load(content).index) == list(DAYS)
    content = table([f"{year} {numeral}" for year in (2015, 2016) for numeral in numerals[:4]])
    assert list(load(content).index) == list(pd.period_range("2015Q1", "2016Q4", freq="Q"))


def test_regions_with_roman_numerals_are_no_months(load):
    content = table(written(NAMES["Roman"].split(), "{year},{name}"), header=("a", "Region", "x"))
    with pytest.raises(ValueError, match="Region can be 'I', 'II'"):
        load(content)


@pytest.mark.parametrize(("name", "month"), [("Dez", 12), ("mai", 5), ("out", 10), ("Maerz", 3)])
def test_one_month_of_each_year(name, month, load):
    series = load(table([f"{name} {year}" for year in range(2000, 2010)]))
    assert list(series.index.month) == [month] * 10


def test_languages_that_disagree_are_refused(load):
    with pytest.raises(ValueError, match=r"Nov 2009 in Czech but Oct 2009 in Croatian"):
        load(table([f"listopad {year}" for year in range(2000, 2010)]))


@pytest.mark.parametrize("word", ["Rok", "Est"])
def test_a_word_before_each_year_is_no_month_of_a_rare_language(word, load):
    with pytest.raises(ValueError, match="is not a date"):
        load(table([f"{word} {year}" for year in range(2000, 2010)]))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("count", [1, 18])
def test_two_languages_in_one_column_are_refused(count, step, load):
    dates = written(GERMAN)[:-count] + written(POLISH)[-count:]
    with pytest.raises(ValueError, match="more than one language"):
        load(table(dates[::step]))


def test_a_month_is_chosen_as_the_file_writes_it(load):
    assert list(load(years_down(POLISH), column="grudnia")) == VALUES[11::12]
    content = table(written(GERMAN, "{year}-06-30,{name}"), header=("Datum", "Monat", "x"))
    assert list(load(content, where={"Monat": "Dez"})) == VALUES[11::12]


def test_dates_before_decimal_commas(load):
    values = [str(x).replace(".", ",") for x in VALUES]
    assert list(load(table(written(GERMAN, "{name}-{year}"), values, " ", header=()))) == VALUES


def test_english_files_do_not_load_the_languages(tmp_path):
    languages.languages.cache_clear()
    for name in LAYOUTS:
        if not name.startswith(("destatis", "bundesbank")):
            check(name, "plain", 4, 40, tmp_path / "file")
            assert not languages.languages.cache_info().misses, name
