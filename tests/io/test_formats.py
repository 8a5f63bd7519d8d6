import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import read_series
from csamodel.io import cell_grid, text_files

MONTHS = pd.period_range("2015-01", periods=24, freq="M")
VALUES = np.random.default_rng(2).normal(5, 2, 24).round(2).tolist()
FRAME = pd.DataFrame({"date": MONTHS, "x": VALUES})
CSV = FRAME.to_csv(index=False).encode()


def saved(write, **options):
    content = io.BytesIO()
    write(content, **options)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook():
    book = openpyxl.Workbook()
    for row in [("date", "x"), *zip(map(str, MONTHS), VALUES, strict=True)]:
        book.active.append(row)
    return book


STATA = FRAME.assign(date=MONTHS.to_timestamp(), x=np.float32(VALUES))


@pytest.mark.parametrize(
    "content",
    [
        lambda: bz2.compress(CSV),
        lambda: lzma.compress(CSV),
        lambda: zipped({"a/x.csv": CSV, "README.txt": "1\n2\n" * 9, "__MACOSX/._x.csv": b"\0"}),
        lambda: zipped({"x.xlsx": saved(workbook().save)}),
        lambda: saved(STATA.to_stata, convert_dates={"date": "tm"}),
        lambda: gzip.compress(saved(STATA.to_stata, convert_dates={"date": "tm"}, version=118)),
        lambda: saved(FRAME.to_parquet),
        lambda: saved(FRAME.set_index("date").to_parquet),
    ],
)
def test_formats_are_told_by_their_content(content, load):
    series = load(content())
    assert (series.name, list(series.index), list(series)) == ("x", list(MONTHS), VALUES)


def test_an_old_workbook():
    path = Path(__file__).with_name("made_up.xls")
    series = read_series(path, column="Index")
    assert list(series.index) == list(pd.date_range("2020-01-01", periods=12, freq="MS"))
    assert list(series) == [100 + month / 2 for month in range(12)]
    assert_allclose(read_series(path, column="Rate"), (np.arange(12) + 0.5) / 100)


def test_a_zip_of_several_tables(load):
    content = zipped({"a.csv": CSV.replace(b",x", b",y"), "b.csv": CSV})
    with pytest.raises(ValueError, match=r"'a.csv', 'b.csv'.*sheet='a.csv'"):
        load(content)
    assert load(content, sheet="a.csv").name == "y"
    assert load(content, column="x").attrs["remarks"] == ["Took 'b.csv' and skipped 'a.csv'."]


def test_a_percentage_typed_as_text_agrees_with_its_neighbours(load):
    book = workbook()
    book.active["B5"] = "10.3%"
    with pytest.raises(ValueError, match="line 5: only some of the values are percentages"):
        load(saved(book.save))
    for cell in book.active["B"]:
        cell.number_format = "0.0%"
    assert_allclose(load(saved(book.save)), [*VALUES[:3], 0.103, *VALUES[4:]])


@pytest.mark.parametrize("stray", ["note", 1.5])
def test_a_stray_cell_costs_no_memory(stray, load):
    book = workbook()
    book.active["XFD50000"] = stray
    content = saved(book.save)
    tracemalloc.start()
    try:
        assert list(load(content)) == VALUES
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV * 1000, "file is larger than the limit"),
        (gzip.compress(CSV * 1000), "unpacked file is larger"),
        (zipped({"x.csv": CSV * 1000}), "unpacked file is larger"),
        (CSV + b"," * 3000, "limit of 2,000 cells"),
        (gzip.compress(CSV)[:-20], "damaged"),
        (gzip.compress(gzip.compress(gzip.compress(CSV))), "archive inside an archive"),
        (zipped({}), "holds no table"),
        (b"PAR1\0\0", "not a readable Parquet"),
        (b"<stata_dta>", "not a readable Stata"),
        (b"<!DOCTYPE html><p>Not found", "HTML"),
    ],
    ids=range(10),
)
def test_limits_and_damage(content, message, load, monkeypatch):
    monkeypatch.setattr(cell_grid, "MAX_BYTES", 100_000)
    monkeypatch.setattr(cell_grid, "MAX_CELLS", 2000)
    with pytest.raises(ValueError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp932", "生鮮食品を除く総合"), ("gbk", "居民消费价格指数")]
)
def test_east_asian_code_pages(encoding, name, load):
    assert load(CSV.replace(b",x", f",{name}".encode(encoding))).name == name


@pytest.mark.parametrize("key", ["K1", "k1", "K0"])
@pytest.mark.parametrize("note", ["", "a, b", "two\nlines"])
def test_long_files_give_what_short_ones_do(key, note, load, monkeypatch):
    monkeypatch.setattr(text_files, "_LONG_FILE", 200)
    monkeypatch.setattr(text_files, "_HEAD_LINES", 150)
    frames = [FRAME.assign(key=f"K{n}", x=FRAME.x + n) for n in range(14)]
    frame = pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
    frame.insert(0, "note", "none")
    frame.loc[[280, 281], "note"] = note
    content = frame[["note", "date", "key", "x"]].to_csv(index=False)
    assert_allclose(load(content, where={"key": key}), FRAME.x + int(key[1]), 1e-14)
    with pytest.raises(ValueError, match="never 'K': it can be 'K0', 'K1'"):
        load(content, where={"key": "K"})
    line = 324 + int(key[1]) + 2 * note.count("\n")
    with pytest.raises(ValueError, match=f"line {line}: .* is not a number"):
        load(
            content.replace(f"12,{key.upper()},", f"12,{key.upper()},?").replace("?", "", 1),
            where={"key": key},
        )
