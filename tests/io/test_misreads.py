"""Files that invite a wrong series. Each is read rightly, with a warning, or not at all."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from csamodel import DataWarning

MONTHS = pd.period_range("2015-01", periods=36, freq="M")
QUARTERS = pd.period_range("2005Q1", periods=36, freq="Q")
DAYS = pd.bdate_range("2021-02-01", periods=36)
VALUES = np.random.default_rng(1).normal(5, 2, 36).round(2).tolist()


def table(dates=MONTHS, values=VALUES, sep=",", header=("date", "x")):
    rows = [header, *zip(dates, values, strict=False)]
    return "".join(sep.join(map(str, row)) + "\n" for row in rows if row)


@pytest.mark.parametrize(
    ("cells", "sep", "expected"),
    [
        (["1.500", "1.461,5", "1.426"], "\t", [1500, 1461.5, 1426]),
        (["1,234", "2", "1,875"], "\t", [1.234, 2, 1.875]),
        (['"1,034"', "987", '"1,075"'], ",", [1034, 987, 1075]),
        (["1.034", "987", "1.075"], "\t", "decimal=','"),
        (["1,034", "987", "1,075"], ";", "decimal='.'"),
        (["103²", "104¹⁾", "(1.5)"], ",", [103, 104, -1.5]),
        (["2.3 p", "2.4(P)", "r 2.5", ": c", "ND", "(NA)"], ",", [2.3, 2.4, 2.5, *[np.nan] * 3]),
        (["1.5", "1½", "2"], ",", "line 3: '1½' is not a number"),
        (["1.5", "2 bn", "2"], ",", "line 3: '2 bn' is not a number"),
        (["1.5", "1e999", "2"], ",", "line 3: '1e999' is not a number"),
        (["1.5", "10.3%", "2"], ",", "line 3: only some of the values are percentages"),
    ],
)
def test_numbers(cells, sep, expected, load):
    content = table(values=cells, sep=sep)
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            load(content)
    else:
        assert_array_equal(load(content), expected)


def test_other_columns_settle_the_decimal_mark(load):
    content = "date\tx\ty\n" + "".join(f"{month}\t1.500\t2,5\n" for month in MONTHS)
    assert set(load(content, column="x")) == {1500}


def test_a_dash_is_a_gap_with_a_warning_or_else_zero(load):
    content = table(values=["1,5", "-", "0,5", "\u2013", "2", "..."], sep=";")
    with pytest.warns(DataWarning, match=r"lines 3, 5 .* dash='zero'"):
        assert_array_equal(load(content), [1.5, np.nan, 0.5, np.nan, 2])
    assert_array_equal(load(content, dash="zero"), [1.5, 0, 0.5, 0, 2])


def test_codes_for_missing_values(load):
    content = table(values=[*VALUES[:20], -99.99, *VALUES[21:]])
    with pytest.warns(DataWarning, match="-99.99 for a missing value, on line 22"):
        assert load(content).count() == 35
    assert load("Missing data are indicated by -99.99.\n" + content).count() == 35
    assert load(table(values=[*range(-120, 60, 7), -99])).iloc[-1] == -99


def test_rows_keep_their_places_without_dates(load):
    with pytest.warns(DataWarning) as caught:
        series = load('x\n1.5\nNaN\n2\n#VALUE!\n3\n""\n4\n""\n5\nSource: an office\n')
    assert_array_equal(series, [1.5, np.nan, 2, np.nan, 3, np.nan, 4, np.nan, 5])
    assert len(caught) == 2
    assert list(load("x\n\n1.5\n\n2\n\n3\n")) == [1.5, 2, 3]


@pytest.mark.parametrize(
    ("written", "index"),
    [
        *((MONTHS.strftime(form), MONTHS) for form in ("%Ym%m", "%Y.%m", "%Y:%m", "%Y年%m月")),
        *((QUARTERS.strftime(form), QUARTERS) for form in ("%Y%q", "%Y.%q", "%Y0%q", "%qQ%y")),
        ([f"{d.year}{d.month}" for d in MONTHS], MONTHS),
        ([round(d.year + d.month / 100, 2) for d in MONTHS], MONTHS),
        ([round(d.year + (d.month - 1) / 12, 3) for d in MONTHS], MONTHS),
        ([f"{year}-{(year + 1) % 100:02}" for year in range(2000, 2012)], range(2000, 2012)),
        (DAYS.strftime("%d%b%Y").str.lower(), DAYS),
        ([f"R3.{d.month}.{d.day}" for d in DAYS], DAYS),
        ([int(d.timestamp()) for d in DAYS], DAYS),
        (["2020-W52", "2020-W53", "2021-W01"], pd.date_range("2020-12-21", periods=3, freq="7D")),
    ],
)
def test_dates(written, index, load):
    assert list(load(table(written)).index) == list(index)


def test_five_digits_are_not_taken_for_spreadsheet_days(load):
    content = table((DAYS - pd.Timestamp("1960-01-01")).days)
    with pytest.raises(ValueError, match="date_format='stata' or date_format='excel'"):
        load(content)
    assert list(load(content, date_format="stata").index) == list(DAYS)
    assert load(content, date_format="excel").index[0] == pd.Timestamp("1961-01-31")
    assert load(table(range(660, 696)), date_format="stata-monthly").index.equals(MONTHS)


def test_dates_that_a_spreadsheet_half_converted_are_refused(load):
    dates = [f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in DAYS]
    with pytest.raises(ValueError, match="not a date like the others"):
        load(table(dates))


@pytest.mark.parametrize("arguments", [{}, {"date_format": "%Y-%m-%d %H:%M:%S%z"}])
def test_an_offset_does_not_move_the_day(arguments, load):
    assert list(load(table(DAYS.tz_localize("Asia/Tokyo")), **arguments).index) == list(DAYS)


@pytest.mark.parametrize("size", [36, 1200])
@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Kolkata"])
def test_hours_keep_their_local_times_across_a_clock_change(zone, size, load):
    hours = pd.date_range("2021-11-06 12:00", periods=size, freq="h", tz=zone)
    assert list(map(str, load(table(hours, VALUES * 40)).index)) == list(map(str, hours))


def test_a_date_and_a_time_in_two_columns(load):
    hours = pd.date_range("2021-03-08 09:30", periods=36, freq="h")
    content = table(hours.strftime("%Y-%m-%d,%H:%M"), header=("Date", "Time", "Close"))
    assert list(load(content).index) == list(hours)


def test_stacked_frequencies(load):
    content = table(range(2005, 2014)) + table(QUARTERS, header=()) + table(header=())
    series = load(content)
    assert series.index.equals(MONTHS)
    assert "skipped 9 annual and 36 quarterly" in series.attrs["remarks"][0]
    assert load(content, where={"frequency": "quarterly"}).index.equals(QUARTERS)
    with pytest.raises(ValueError, match="only as 'annual', 'quarterly', 'monthly'"):
        load(content, where={"frequency": "daily"})


YEARS = [f"{year}-01-01" for year in range(1990, 2010)]
FIRSTS = MONTHS.to_timestamp().date


@pytest.mark.parametrize(
    "first",
    [
        table(FIRSTS, VALUES[::-1]) + "\n",
        table((MONTHS - 36).to_timestamp().date, header=("date", "y")),
        "Land A\n" + table((MONTHS - 36).to_timestamp().date) + "Land B\n",
    ],
)
def test_stacked_tables_are_not_merged(first, load):
    content = first + table(FIRSTS)
    with pytest.raises(ValueError, match=r"stacks several tables.*where=\{'block': '1'\}"):
        load(content)
    assert list(load(content, where={"block": 2})) == VALUES


@pytest.mark.parametrize("day", ["01-01", "12-31"])
@pytest.mark.parametrize("last", [2009, 2014, 2017])
@pytest.mark.parametrize("step", [1, -1])
def test_frequencies_are_told_by_their_steps_if_all_dates_are_days(day, last, step, load):
    years = [f"{year}-{day}" for year in range(last - 9, last + 1)]
    months = FIRSTS if day == "01-01" else MONTHS.to_timestamp(how="end").date
    rows = table(years, header=()) + table(months, header=())
    content = "date,x\n" + "".join(rows.splitlines(True)[::step])
    with pytest.warns(DataWarning, match="skipped 10 annual"):
        assert list(load(content)) == VALUES
    assert list(load(content, where={"frequency": "annual"})) == VALUES[:10]
    if last < 2015:
        with pytest.warns(DataWarning, match="change frequency"):
            assert len(load(content, where={"frequency": "all"})) == 46


def test_absent_months_are_no_other_frequency(load):
    kept = np.delete(np.arange(36), [4, 5, 7, 8, 10, 11, 20])
    assert len(load(table(FIRSTS[kept]))) == len(kept)


@pytest.mark.parametrize(("key", "names"), [("Symbol", "ab"), ("what", ["AAA", "BBB"])])
def test_two_symbols_are_not_merged_even_if_their_dates_differ(key, names, load):
    cells = [f"{names[row // 18]},{x}" for row, x in enumerate(VALUES)]
    content = table(values=cells, header=("date", key, "x"))
    with pytest.raises(ValueError, match=f"{key} can be '{names[0]}', '{names[1]}'"):
        load(content)
    assert list(load(content, where={key: names[1]})) == VALUES[18:]
    assert list(load(content.replace(key, "status"))) == VALUES


def test_a_wide_table_is_not_read_down(load):
    def wide(form):
        rows = [["land", *MONTHS.strftime(form)], *([f"L{n}", *VALUES] for n in range(20))]
        return "".join(",".join(map(str, row)) + "\n" for row in rows)

    with pytest.raises(ValueError, match="dates run across"):
        load(wide("%Y-%m"), column=2)
    with pytest.raises(ValueError, match="dates seem to run across"):
        load(wide("p%Y~%m"), column=2)
    assert list(load(wide("p%Y~%m"), column="L3", date_format="p%Y~%m")) == VALUES


def test_prices_and_codes_are_not_taken_for_dates(load):
    prices = [f"{2000 + n},{2001 + n},{2002 + n}" for n in range(36)]
    series = load(table(DAYS.date, prices, header=("day", "low", "close", "high")), column="close")
    assert list(series.index) == list(DAYS)
    swings = [1500 + (-1) ** n * n for n in range(36)]
    assert list(load(table(swings, header=("gold", "x")), column="x")) == VALUES
    rows = [f"{year},M{n},{n}.5" for year in range(2000, 2020) for n in (1, 2, 3)]
    with pytest.raises(ValueError, match="money can be 'M1', 'M2', 'M3'"):
        load("\n".join(["year,money,x", *rows]))


def test_a_column_that_starts_late_takes_no_rows_from_the_others(load):
    assert list(load(table(["", "", *VALUES[2:]], header=("y", "x")), column="x")) == VALUES


def test_a_column_that_only_repeats_its_name_is_refused(load):
    with pytest.raises(ValueError, match="unit holds no numbers"):
        load(table(["unit"] * 36, header=("unit", "x")), column="unit")


def test_aligned_columns_under_notes(load):
    notes = "Title:      Made-up index\nNotes:      It runs on, and on,\n            from 1990\n\n"
    series = load(notes + table(FIRSTS, sep="   ", header=("DATE", "REAL PRICE")))
    assert (series.name, list(series)) == ("REAL PRICE", VALUES)
    months = "".join(f"{name:>6}" for name in MONTHS[:12].strftime("%b"))
    rows = ["Year" + months, "2015" + " " * 12 + "   1.5" * 10]
    rows += [f"{year}" + "   2.5" * 12 for year in (2016, 2017)]
    assert load("\n".join(rows)).index.equals(MONTHS[2:])


def test_a_repeated_date_is_refused_unless_the_whole_row_is(load):
    assert list(load(table() + f"2017-12,{VALUES[-1]}\n")) == VALUES
    with pytest.raises(ValueError, match="duplicate, with different values on lines 37-38"):
        load(table() + "2017-12,0\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"where": {"geo": "CC"}}, "geo is never 'CC': it can be 'AA', 'BB'"),
        ({"where": {"land": "AA"}}, "geo can be 'AA', 'BB'|no key 'land'.*'geo'"),
        ({"column": "AA"}, r"where=\{'geo': 'AA'\}"),
        ({"column": "y"}, "no column 'y' for column=: the file has 'date', 'geo', 'x'"),
        ({"where": "geo=AA"}, "where must map keys to values"),
        ({"where": {"geo": ["AA"]}}, "must be text or a number"),
        ({"dash": "nil"}, "dash must be"),
        ({"decimal": ";"}, "decimal must be"),
        ({"date_format": "dmy"}, "must be a pattern"),
        ({"sheet": "Data"}, "needs a workbook"),
        ({"encoding": "klingon"}, "not a known encoding"),
    ],
)
def test_wrong_arguments_are_named(arguments, message, load):
    rows = [
        f"{month},{geo},{x}"
        for geo in ("AA", "BB")
        for month, x in zip(MONTHS, VALUES, strict=True)
    ]
    with pytest.raises(ValueError, match=message):
        load("\n".join(["date,geo,x", *rows]), **arguments)
