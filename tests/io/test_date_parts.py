"""Years, months and days in columns of their own, under any names or none."""

import numpy as np
import pandas as pd
import pytest

from csamodel import DataWarning
from tests.io.test_misreads import MONTHS, QUARTERS, VALUES

DAYS = pd.bdate_range("2020-12-10", periods=36)


def table(header, dates, form, order=slice(None)):
    rows = [f"{date.strftime(form)};{x}" for date, x in zip(dates, VALUES, strict=True)]
    return "\n".join([header, *np.array(rows)[order]]) + "\n"


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize(
    ("header", "dates", "form"),
    [
        ("Kraj;Rok;Miesiąc;x", MONTHS, "A;%Y;%m"),
        ("Kuukausi;Vuosi;x", MONTHS, "%m;%Y"),
        ("Год;Месяц;x", MONTHS, "%Y;%m"),
        ("년;월;x", MONTHS, "%Y;%m"),
        ("Baza;Rok;Miesiąc;x", MONTHS, "2010;%Y;%m"),
        ("Kraj;Rok;Miesiąc;x", MONTHS, "A;%Y;%b"),
        ("Land;Év;Negyedév;x", QUARTERS, "A;%Y;%q"),
        ("Gün;Ay;Y\u0131l;x", DAYS, "%d;%m;%Y"),
        ("Rok;Měsíc;Den;x", DAYS, "%Y;%b;%d"),
        ("", MONTHS, "%m;%Y"),
        ("", MONTHS, "A;%Y;B;%m"),
        ("", QUARTERS, "%q;%Y"),
        ("", DAYS, "%d;%m;%Y"),
        ("", DAYS, "%m;%d;%Y"),
    ],
)
def test_parts(header, dates, form, order, load):
    series = load(table(header, dates, form, order), column=form.count(";") + 2)
    assert (list(series.index), list(series)) == (list(dates), VALUES)


def test_named_parts_need_no_order(load):
    content = table(
        "Kraj;Rok;Miesiąc;x", MONTHS, "A;%Y;%m", np.random.default_rng(0).permutation(36)
    )
    assert list(load(content)) == VALUES
    assert list(load(content, date_column="Rok")) == VALUES


@pytest.mark.parametrize(
    ("header", "dates", "form", "words"),
    [
        ("V1;V2;V3;x", MONTHS, "A;%Y;%m", "V3 for the month"),
        ("Tahun;Triwulan;x", QUARTERS, "%Y;%q", "Triwulan for the quarter"),
        ("Year;Month_Num;x", MONTHS, "%Y;%m", "Month_Num for the month"),
    ],
)
def test_parts_with_unknown_names_bring_a_warning(header, dates, form, words, load):
    with pytest.warns(DataWarning, match=words):
        assert list(load(table(header, dates, form)).index) == list(dates)


def test_the_advice_of_that_warning_gives_years(load):
    content = table("V1;V2;V3;x", MONTHS, "A;%Y;%m")
    assert load(content, where={"V3": "01"}).to_dict() == dict(enumerate(VALUES[::12], 2015))


@pytest.mark.parametrize("header", ["year;grade;x", "Jahr;Gruppe;x", "Rok;Region;x"])
def test_twelve_groups_are_no_months(header, load):
    with pytest.raises(ValueError, match="several series"):
        load(table(header, MONTHS, "%Y;%m"), column="x")


@pytest.mark.parametrize("header", ["V1;V2;V3;x", ""])
def test_unnamed_parts_out_of_order_are_refused(header, load):
    content = table(header, MONTHS, "A;%Y;B;%m", np.random.default_rng(0).permutation(36))
    content = content.replace(";B", "") if header else content
    column = "x" if header else 5
    with pytest.raises(ValueError, match=r"seems to hold years.*date_column='none'"):
        load(content, column=column)
    assert len(load(content, column=column, date_column="none")) == 36


def test_whole_dates_come_before_parts(load):
    content = table("date;Rok;Miesiąc;x", DAYS, "%Y%m%d;%Y;%m")
    assert list(load(content, column="x").index) == list(DAYS)


def test_a_count_of_days_is_no_day_of_the_month(load):
    content = table("Jahr;Monat;Tage;x", MONTHS, "%Y;%m;2%q")
    assert list(load(content, column="x").index) == list(MONTHS)


def test_a_refusal_names_the_keys_and_the_column_of_values(load):
    header = "Miara;Rok;Miesiąc;Wartość"
    content = table(header, MONTHS, "roczna;%Y;%m") + table("", MONTHS, "inna;%Y;%m")[1:]
    with pytest.raises(ValueError, match=r"Miara can be 'roczna', 'inna'.* in 'Wartość'"):
        load(content.encode("cp1250"))
    assert list(load(content.encode("cp1250"), where={"Miara": "inna"})) == VALUES


def test_the_days_of_a_single_month(load):
    days = pd.date_range("2021-03-01", periods=20)
    rows = "".join(f"A;2021;3;{day.day};{day.day}.5\n" for day in days)
    assert list(load("Stát;Rok;Měsíc;Den;x\n" + rows).index) == list(days)
    with pytest.raises(ValueError, match="column 2 seems to hold years"):
        load(rows, column=5)


@pytest.mark.parametrize("shift", [-2000, 543])
def test_years_of_two_digits_or_another_era_are_refused(shift, load):
    rows = "".join(f"A;{month.year + shift};{month.month};1.5\n" for month in MONTHS)
    with pytest.raises(ValueError, match="b seems to hold years"):
        load("a;b;c;x\n" + rows, column="x")
