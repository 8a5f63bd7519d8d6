import csv
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csamodel import read_series
from tests.io.layouts import LAYOUTS, index_of


def as_text(table, quoting=csv.QUOTE_MINIMAL, padded=False, newline="\n"):
    width = max(map(len, table.rows)) if padded else 0
    text = io.StringIO()
    writer = csv.writer(text, delimiter=table.delimiter, quoting=quoting, lineterminator=newline)
    for row in table.rows:
        cells = [str(x).replace(".", table.decimal) if isinstance(x, float) else x for x in row]
        writer.writerow(cells + [""] * (width - len(row)))
    return text.getvalue()


def as_workbook(table):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["These numbers are made up."])
    sheet = book.create_sheet("Data")
    for row in table.rows:
        days = [isinstance(x, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", x) for x in row]
        sheet.append([pd.Timestamp(x) if day else x for x, day in zip(row, days, strict=True)])
    book.save(content)
    return content.getvalue()


def as_zip(table):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Metadata_table.csv", "year,revision\n" + "2015,1.5\n" * 20)
        archive.writestr("table.csv", as_text(table))
    return content.getvalue()


SAVERS = {
    "plain": lambda table: as_text(table).encode(),
    "quoted": lambda table: as_text(table, csv.QUOTE_ALL).encode("utf-8-sig"),
    "windows": lambda table: as_text(table, padded=True, newline="\r\n").encode("utf-8-sig"),
    "unicode": lambda table: as_text(table._replace(delimiter="\t"), padded=True).encode("utf-16"),
    "german": lambda table: as_text(
        table._replace(delimiter=";", decimal=","), padded=True
    ).encode(),
    "workbook": as_workbook,
    "gzip": lambda table: gzip.compress(as_text(table).encode()),
    "zip": as_zip,
}


def made_up(freq, seed, size):
    rng = np.random.default_rng(seed)
    level, spread = [(2.0, 3.0), (50.0, 5.0), (2000.0, 30.0)][seed % 3]
    values = rng.normal(level, spread, size).round(seed // 3 % 3)
    return pd.Series(values, index_of(freq, seed % 1000, size))


def check(name, saver, seed, size, path):
    write, freq = LAYOUTS[name]
    series = made_up(freq, seed, size)
    table = write(series)
    path.write_bytes(SAVERS[saver](table))
    found = read_series(path, **table.arguments)
    if freq == "Y":
        assert list(found.index) == list(series.index.year)
    elif freq == "B" or isinstance(found.index, pd.PeriodIndex):
        assert list(found.index) == list(series.index)
    else:
        assert list(found.index.to_period(freq)) == list(series.index)
    assert list(found) == list(series)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "download"


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout(name, path):
    check(name, "plain", 4, 40, path)


@pytest.mark.slow
@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from(list(SAVERS)),
    st.integers(0, 10**6),
    st.integers(30, 70),
)
def test_random_series_come_back_however_they_are_saved(path, name, saver, seed, size):
    check(name, saver, seed, size, path)


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.filterwarnings("ignore:Took the dash")
def test_a_refusal_shows_arguments_that_work(name, path):
    write, freq = LAYOUTS[name]
    table = write(made_up(freq, 4, 40))
    path.write_text(as_text(table), "utf-8")
    arguments = {}
    for _ in range(3):
        try:
            series = read_series(path, **arguments)
            break
        except ValueError as error:
            arguments |= eval(f"dict({str(error).rpartition('such as ')[2]})")
    else:
        pytest.fail(f"{arguments} were not enough")
    assert bool(arguments) == bool(table.arguments)
    assert series.index.is_unique
