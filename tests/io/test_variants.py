"""Rarer forms of the layouts, dates and marks that publishers use."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from csamodel import DataWarning

MONTHS = pd.period_range("2015-01", periods=36, freq="M")
QUARTERS = pd.period_range("2005Q1", periods=36, freq="Q")
YEARS = pd.Index(range(1980, 2016))
DAYS = pd.bdate_range("2021-02-22", periods=36)
HALF_HOURS = pd.date_range("2021-02-01 20:00", periods=36, freq="30min")
VALUES = np.random.default_rng(2).normal(50, 2, 36).round(2).tolist()
OTHERS = VALUES[::-1]
NAMES = list(MONTHS[:12].strftime("%b"))


def csv(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def down(header, dates):
    return header + csv(*zip(dates, VALUES, strict=True))


def by_year(header, stubs, *extra):
    return csv(header, *([stub, *VALUES[12 * j :][:12], *extra] for j, stub in enumerate(stubs)))


def paired(first, second):
    return [cell for pair in zip(first, second, strict=True) for cell in pair]


def workbook(cells):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [("date", "x"), *zip(map(str, MONTHS), cells, strict=False)]:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


X = {"column": "x"}
LAND = {"where": {"land": "A"}}
WHOLE = {
    "quarter first": (down("date,x\n", QUARTERS.strftime("%q/%Y")), {}, QUARTERS),
    "month first": (down("date,x\n", MONTHS.strftime("%m.01.%Y")), {}, MONTHS.to_timestamp()),
    "dates of any name": (down("land,t,x\n", MONTHS.strftime("A,%Y%m")), {}, MONTHS),
    "years of any name": (down("land,t,x\n", [f"A,{year}" for year in YEARS]), {}, YEARS),
    "Italian parts": (down("Anno,Mese,x\n", MONTHS.strftime("%Y,%m")), {}, MONTHS),
    "nameless parts": (down("", DAYS.strftime("%Y,%m,%d")), {}, DAYS),
    "hours and minutes": (
        down("year,month,day,hour,minute,x\n", HALF_HOURS.strftime("%Y,%m,%d,%H,%M")),
        {},
        HALF_HOURS,
    ),
    "month zero": (down("ym,x\n201500,1.5\n", MONTHS.strftime("%Y%m")), {}, MONTHS),
    "spaces": (down("date,x\n", MONTHS).translate({44: " ", 46: ","}), {}, MONTHS),
    "commented header": (down("# made up\n# date,x\n", MONTHS), X, MONTHS),
    "dated note": (down("date,x\n", DAYS.date) + "\nDownloaded\n2024-03-01\n", {}, DAYS),
    "date in a note": (
        down("id,t,x\n", MONTHS.strftime("A,%Y-%m")) + "Updated:,1/2/2020",
        {},
        MONTHS,
    ),
    "names like flagged values": (down("r1,r2\n", OTHERS), {"column": 2}, range(1, 37)),
    "counter over a note": (down("n,x\n", range(36)) + "Source: none\n", {}, range(1, 37)),
    "weekdays": (down("date,dow,x\n", DAYS.strftime("%F,%a").str.upper()), {}, DAYS),
    "status": (
        down("date,type,x\n", [f"{d},{'FINAL' if d.year < 2017 else 'PRELIM'}" for d in MONTHS]),
        {},
        MONTHS,
    ),
    "initials": (by_year(["Year", *"JFMAMJJASOND"], range(2015, 2018)), {}, MONTHS),
    "December again": (by_year(["Year", *NAMES, "Dec"], range(2015, 2018), 1.5), {}, MONTHS),
    "fiscal years": (
        by_year(["Year", *NAMES[3:], *NAMES[:3]], ["2015-16", "2016-17", "2017-18"]),
        {},
        MONTHS + 3,
    ),
    "flag columns": (
        csv(
            ["land", *paired([f"Y{year}" for year in YEARS], [f"Y{year}F" for year in YEARS])],
            *([land, *paired(VALUES, "E" * 36)] for land in "AB"),
        ),
        LAND,
        YEARS,
    ),
    "a row for each frequency": (
        csv(
            ["freq", "land", 2015, 2016, *MONTHS],
            ["A", "A", 1.5, 2.5, *":" * 36],
            ["M", "A", ":", ":", *VALUES],
        ),
        LAND,
        MONTHS,
    ),
}


@pytest.mark.parametrize("name", WHOLE)
def test_variants(name, load):
    content, arguments, index = WHOLE[name]
    series = load(content, **arguments)
    assert list(series.index) == list(index)
    assert list(series) == VALUES


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["land", *MONTHS.strftime("Rate %YM%m"), *MONTHS.strftime("Index %YM%m")],
            ["A", *OTHERS, *VALUES],
        ],
        [["", "Rate", *[""] * 35, "Index"], ["land", *MONTHS, *MONTHS], ["A", *OTHERS, *VALUES]],
        [
            ["land", *paired(MONTHS, [""] * 36)],
            ["", *["Rate", "Index"] * 36],
            ["A", *paired(OTHERS, VALUES)],
        ],
    ],
)
def test_several_columns_for_each_date(rows, load):
    with pytest.raises(ValueError, match="measure can be 'Rate', 'Index'"):
        load(csv(*rows))
    assert list(load(csv(*rows), column="Index")) == VALUES
    assert list(load(csv(*rows), column="A", where={"measure": "Rate"})) == OTHERS


def test_a_fiscal_year_needs_both_its_years(load):
    with pytest.raises(ValueError, match="Write the years as 2015/16"):
        load(by_year(["Year", *NAMES[6:], *NAMES[:6]], range(2015, 2018)))


def test_a_symbol_is_noticed_after_another_key_is_chosen(load):
    rows = [
        [d, "ab"[d.year > 2015], side, x]
        for d, x in zip(MONTHS, VALUES, strict=True)
        for side in ("bid", "ask")
    ]
    with pytest.raises(ValueError, match="sym can be 'a', 'b'"):
        load(csv(["date", "sym", "side", "x"], *rows), where={"side": "bid"})


def test_blank_lines_are_no_gaps(load):
    assert list(load("x\n\n1.5\n2\n\n\n3\n4\n\n\n")) == [1.5, 2, 3, 4]
    with pytest.warns(DataWarning, match="Skipped line 4, .* write NA"):
        assert list(load("x\n1.5\n2\n\n3\n")) == [1.5, 2, 3]
    with pytest.warns(DataWarning, match="empty lines 3, 7"):
        assert_array_equal(load('x\n\n""\n\n1.5\n\n""\n\n2\n\n3\n'), [np.nan, 1.5, np.nan, 2, 3])


def test_a_raised_digit_in_a_workbook_is_a_footnote(load):
    marked = CellRichText("103", TextBlock(InlineFont(vertAlign="superscript"), "2"))
    assert list(load(workbook([101.5, marked, 102.5]))) == [101.5, 103, 102.5]


def test_numeric_cells_show_what_a_text_beside_them_means(load):
    assert list(load(workbook([1010.5, "1,234", 990.5]))) == [1010.5, 1234, 990.5]
    with pytest.raises(ValueError, match="decimals or thousands"):
        load(workbook([1010.5, "1.234", 990.5]))


@pytest.mark.parametrize(
    "write",
    [
        str,
        lambda time: f"{time:%Y-%m-%dT%H:%M:%S.%f%z}",
        lambda time: f"{time.month}/{time.day}/{time.year} {(time.hour - 1) % 12 + 1}:{time:%M %p}",
        lambda time: f"{time:%d.%m.%Y %H:%M}",
    ],
)
def test_thousands_of_times(write, load):
    times = pd.date_range("2021-03-01", periods=2100, freq="17min", tz="America/New_York")
    rows = [[write(time), n + 0.5] for n, time in enumerate(times)]
    series = load(csv(["time", "x"], *rows, ["Source: an office whose name is rather a long one"]))
    assert list(series.index) == list(times if series.index.tz else times.tz_localize(None))
    assert_array_equal(series, np.arange(2100) + 0.5)
    rows[70][0] = rows[70][0].replace(":", ":7", 1)
    with pytest.raises(ValueError, match=r"line 72: .* is not a date"):
        load(csv(["time", "x"], *rows))
