"""Faulty downloads. A refusal's advice, followed to the letter, must give the right series."""

import gzip
import io
import struct
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlrd
from numpy.testing import assert_array_equal

from csamodel import DataWarning

DAYS = pd.bdate_range("2021-02-01", periods=30)
VALUES = [10.5 + n for n in range(30)]
YEARS = ",".join(map(str, range(2000, 2030)))


def table(dates=DAYS.date, values=VALUES, header="date,x"):
    return "\n".join([header, *(f"{a},{b}" for a, b in zip(dates, values, strict=True))]) + "\n"


def workbook(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("start", [1871, 1926])
@pytest.mark.parametrize(
    ("form", "stated"),
    [("%m/%d/%y", True), ("%m/%d/%y", False), ("%y%m%d", True), ("%b-%y", False)],
)
def test_two_digit_years_count_back_from_the_newest(form, stated, start, step, load):
    dates = pd.date_range(f"{start}-01-01", "2024-12-31", freq="ME")
    values = np.arange(len(dates)) + 0.5
    content = table(dates.strftime(form)[::step], values[::step])
    with pytest.warns(DataWarning, match=f"from {start} to 2024"):
        series = load(content, date_format=form if stated else None)
    assert list(series.index.strftime("%Y-%m")) == list(dates.strftime("%Y-%m"))
    assert_array_equal(series, values)


def test_a_century_that_the_order_does_not_show_is_refused(load):
    year = pd.Timestamp.now().year
    projected = pd.date_range(f"{year - 20}", f"{year + 5}", freq="QE")
    unordered = pd.date_range(f"{year - 102}", f"{year}", freq="QE").delete(range(-20, -4))
    for dates in projected, unordered.delete(200).insert(100, unordered[200]):
        content = table(dates.strftime("%m/%d/%y"), np.arange(len(dates)) + 0.5)
        with pytest.raises(ValueError, match="century is unclear"):
            load(content, date_format="%m/%d/%y")


@pytest.mark.parametrize("cell", ["16:00", "4:00 PM", "2021-02-30", ""])
def test_a_newest_first_file_whose_first_date_is_none(cell, load):
    content = table([cell, *DAYS.date[::-1]], [99.5, *VALUES[::-1]])
    with pytest.raises(ValueError, match=r"line 2: .* add errors='coerce'") as refusal:
        load(content)
    assert "none" not in str(refusal.value)
    with pytest.warns(DataWarning, match=f"line 2: '{cell}'"):
        series = load(content, errors="coerce")
    assert (list(series.index), list(series)) == (list(DAYS), VALUES)
    with pytest.warns(DataWarning, match="newest first"):
        load(content, date_column="none")


def test_a_time_with_seconds_is_no_date(load):
    with pytest.raises(ValueError, match="line 2: '9:30:00' is not a date"):
        load(table(["9:30:00", *DAYS.strftime("%m/%d/%Y")[::-1]], [99.5, *VALUES]))


def test_a_stray_day_among_months_can_be_skipped(load):
    months = pd.period_range("2015-01", periods=30, freq="M")
    with pytest.warns(DataWarning, match="line 32: '2017-07-14'"):
        series = load(table([*months, "2017-07-14"], [*VALUES, 1.5]), errors="coerce")
    assert list(series.index) == list(months)


@pytest.mark.parametrize("row", [0, 7, 29])
@pytest.mark.parametrize("cell", ["24.10 0.55", "1e999", "oops", '"2,5"'])
@pytest.mark.parametrize("unit", ["", "%"])
def test_a_garbled_value_can_be_made_a_gap(unit, cell, row, load):
    content = table(values=[cell if n == row else f"{x}{unit}" for n, x in enumerate(VALUES)])
    with pytest.raises(ValueError, match=rf"line {row + 2}: .* add errors='coerce'"):
        load(content)
    with pytest.warns(DataWarning, match=f"line {row + 2}"):
        series = load(content, errors="coerce")
    assert_array_equal(series, np.where(np.arange(30) == row, np.nan, VALUES))


@pytest.mark.parametrize(
    ("content", "arguments"),
    [
        (table(DAYS.strftime("%m/%d/%Y")), {"date_format": "%d/%m/%Y"}),
        (table(values=[f"{x}K" if x > 30 else x for x in VALUES]), {}),
    ],
)
def test_coercion_is_not_advised_for_much_of_a_series(content, arguments, load):
    with pytest.raises(ValueError, match="is not a") as refusal:
        load(content, **arguments)
    assert "coerce" not in str(refusal.value)


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("freq", "size", "form", "old", "new"),
    [
        ("MS", 60, "%B %Y", "March", "Mrach"),
        ("MS", 12, "%B %Y", "March", "Mrach"),
        ("MS", 60, "%Y-%m", "-10", "-1O"),
        ("B", 400, "%Y-%m-%d", "2015-06", "2015-O6"),
        ("B", 400, "%Y-%m-%d", "2015-01", "2015-O1"),
    ],
)
def test_coercion_is_not_advised_if_months_would_vanish(freq, size, form, old, new, step, load):
    dates = pd.date_range("2015-01-01", periods=size, freq=freq).strftime(form)
    with pytest.raises(ValueError, match=f"{new}.* is not a date") as refusal:
        load(table(dates.str.replace(old, new)[::step], np.arange(size) + 0.5))
    assert "coerce" not in str(refusal.value)


@pytest.mark.parametrize(("freq", "rows"), [("MS", [7]), ("B", [3, 4, 25])])
def test_coercion_is_advised_for_a_slip_or_a_few_days(freq, rows, load):
    dates = pd.date_range("2015-01-01", periods=30, freq=freq).date
    dates[rows] = "2015-13-45"
    with pytest.raises(ValueError, match="add errors='coerce'"):
        load(table(dates))


def test_coercion_needs_some_dates_and_its_own_name(load):
    with pytest.raises(ValueError, match="30 of 30 cannot be read"):
        load(table(), date_column="date", date_format="%d.%m.%Y", errors="coerce")
    with pytest.raises(ValueError, match="errors"):
        load(table(), errors="ignore")


@pytest.mark.parametrize("stray", ["7.25,,", ",,7.25"])
def test_a_stray_cell_is_no_split_number(stray, load):
    cells = [f"{x},{stray if x == 20.5 else ',,'}" for x in VALUES]
    assert list(load(table(values=cells, header="date,x,,,"))) == VALUES


def test_a_split_number_is_refused_under_a_padded_header(load):
    cells = ["1,250.5" if x == 20.5 else f"{x}," for x in VALUES]
    with pytest.raises(ValueError, match="line 12 has more fields"):
        load(table(values=cells, header="date,x,"))


def test_whole_lines_in_quotes(load):
    lines = table(values=[f'""{x}""' for x in VALUES], header='date,""x""').splitlines()
    series = load("".join(f'"{line}"\r\n' for line in lines))
    assert (series.name, list(series.index), list(series)) == ("x", list(DAYS), VALUES)


@pytest.mark.parametrize("gap", ["..", ""])
def test_an_empty_first_row_of_a_wide_table_is_no_header(gap, load):
    content = f"Series,Land,{YEARS}\nIndex (all),A{f',{gap}' * 30}\nIndex (all),B,"
    assert list(load(content + ",".join(map(str, VALUES)), where={"Land": "B"})) == VALUES


def test_the_annual_average_comes_before_its_changes(load):
    rows = [f"{year},1.5,2.5,3.5,4.5,{year - 2000}.5,0.1\n" for year in range(2010, 2015)]
    series = load("Year,Q1,Q2,Q3,Q4,Avg.,Avg\n" + "".join(rows), where={"frequency": "annual"})
    assert list(series) == VALUES[:5]


def test_names_on_different_rows_are_listed(load):
    content = table(values=[f"1.5,2.5,{x}" for x in VALUES], header=",All,Fuel,\n,,,Seeds")
    with pytest.raises(ValueError, match="'All', 'Fuel', 'Seeds'"):
        load(content)
    assert list(load(content, column="Seeds")) == VALUES


def test_long_labels_are_listed_whole(load):
    labels = [f"{'Index of prices ' * 6}{good}{' by year' * 9}" for good in ("Tea", "Rice")]
    content = f"Label,{YEARS}\n{labels[0]}{',1.5' * 30}\n{labels[1]},{','.join(map(str, VALUES))}"
    with pytest.raises(ValueError, match=f"'{labels[0]}', '{labels[1]}'"):
        load(content)
    assert list(load(content, where={"Label": labels[1]})) == VALUES


def test_a_sheet_of_contents_is_not_offered(load):
    codes = [f"Z{n}X" for n in range(12)]
    content = workbook(
        Index=[["Series ID", "Start", "Count"], *([code, DAYS[0], 30] for code in codes)],
        Data=[["Series ID", *codes], *([d, *[x] * 12] for d, x in zip(DAYS, VALUES, strict=True))],
    )
    with pytest.raises(ValueError, match=r"in 'Data', .* column='Z0X'"):
        load(content)
    assert list(load(content, column="Z0X")) == VALUES


@pytest.mark.parametrize("start", [b"", b"RDX3\n"])
def test_r_data_is_named(start, load):
    with pytest.raises(ValueError, match="R data"):
        load(gzip.compress(start + b"X\n\0\0\0\3\0\4\3\0"))


def test_an_old_workbook_whose_streams_overlap(load):
    content = bytearray(Path(__file__).with_name("made_up.xls").read_bytes())
    root = 512 * (1 + struct.unpack_from("<i", content, 48)[0])
    # Give the root entry the first sector and the size of the workbook, which is the next entry.
    content[root + 116 : root + 124] = content[root + 244 : root + 252]
    with pytest.raises(xlrd.compdoc.CompDocError, match="corruption"):
        xlrd.open_workbook(file_contents=bytes(content), logfile=io.StringIO())
    assert list(load(bytes(content), column="Index")) == [100 + month / 2 for month in range(12)]
