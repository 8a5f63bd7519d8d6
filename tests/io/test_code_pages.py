"""A code page that is guessed wrongly garbles the names of columns and months."""

import pytest
from babel.dates import format_date

from csamodel.io import languages
from tests.io.test_misreads import MONTHS, VALUES, table


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", ("Rok;Miesiąc", "Wartość")),
        ("cp1250", ("Rok;Měsíc", "Průměr")),
        ("cp1254", ("Y\u0131l;Ay", "Değer")),
        ("cp1251", ("Год;Месяц", "Индекс")),
        ("cp1252", ("Año;Mes", "Variação à mão")),
    ],
)
def test_the_words_for_year_and_month_show_the_page(page, names, load):
    series = load(table(MONTHS.strftime("%Y;%m"), sep=";", header=names).encode(page))
    assert (series.name, list(series.index)) == (names[1], list(MONTHS))


@pytest.mark.parametrize(
    ("locale", "page"), [("cs", "cp1250"), ("tr", "cp1254"), ("lt", "cp1257"), ("el", "cp1253")]
)
def test_month_names_show_the_page(locale, page, load):
    dates = [format_date(month.start_time, "LLLL y", locale) for month in MONTHS]
    assert list(load(table(dates).encode(page)).index) == list(MONTHS)


def test_polish_without_such_words(load):
    assert load(table(header=("Data", "Wartość")).encode("cp1250")).name == "Wartość"


def test_the_page_must_fit_every_name_that_was_typed(load):
    rows = [f"Córdoba,{x}" for x in VALUES]
    content = table(values=rows, header=("date", "city", "Průměr")).encode("cp1250")
    assert list(load(content, column="Průměr", where={"city": "Córdoba"})) == VALUES


def test_an_english_file_keeps_its_accents_without_the_languages(load):
    languages.languages.cache_clear()
    languages.calendar_words.cache_clear()
    assert load(table(header=("Date", "Liège, m³"), sep=";").encode("cp1252")).name == "Liège, m³"
    assert not languages.languages.cache_info().misses
