"""Unix times date the rows, whatever their unit and whatever their column is called."""

import numpy as np
import pandas as pd
import pytest

from tests.io.test_advice import workbook
from tests.io.test_misreads import DAYS, VALUES, table

SECONDS = [int(day.timestamp()) for day in DAYS]
AMOUNTS = [1_200_000_000 + 7_000_013 * n + n**3 for n in range(36)]


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("header", [(), ("czas", "x"), ("timestamp", "x")])
def test_units_and_headers(header, scale, load):
    series = load(table([scale * x for x in SECONDS[::-1]], VALUES[::-1], header=header))
    assert (list(series.index), list(series)) == (list(DAYS), VALUES)


def test_nanoseconds_stored_as_floats(load):
    content = workbook(A=[[x, 1e9 * second] for x, second in zip(VALUES, SECONDS, strict=True)])
    assert list(load(content).index) == list(DAYS)


def test_a_unit_that_changes_midway(load):
    counts = [x * (10**3 if n < 20 else 10**6) for n, x in enumerate(SECONDS)]
    assert list(load(table(counts, header=())).index) == list(DAYS)


@pytest.mark.parametrize("scale", [1, 1000])
def test_times_on_both_sides_of_1970(scale, load):
    days = pd.date_range("1969-01-15", periods=36, freq="182D")
    counts = [scale * int(day.timestamp()) for day in days]
    assert list(load(table(counts), date_format="unix").index) == list(days)


def test_trades_are_dated_by_their_times_and_not_their_numbers(load):
    counts = 1000 * SECONDS[0] + np.random.default_rng(0).integers(1, 9000, 36).cumsum()
    rows = [f"{1_500_000_000 + n},{count}" for n, count in enumerate(counts)]
    series = load(table(rows, header=()), column=3)
    assert list(series.index) == list(pd.to_datetime(counts, unit="ms"))


def test_amounts_of_that_size_are_no_times(load):
    series = load(table(AMOUNTS, header=("population", "x")), column="x")
    assert list(series.index) == list(range(1, 37))


def test_uneven_numbers_without_a_name_need_an_argument(load):
    content = table(AMOUNTS, header=())
    with pytest.raises(ValueError, match=r"may hold Unix times.*date_column='1'.*='none'"):
        load(content, column=2)
    assert load(content, date_column="1").index[0] == pd.Timestamp("2008-01-10")


def test_times_that_a_spreadsheet_rounded_are_refused(load):
    with pytest.raises(ValueError, match=r"'1.61214E\+12' is not a date"):
        load(table([f"{1000 * x:.5E}" for x in SECONDS], header=()), column=2)
