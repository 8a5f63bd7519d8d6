import argparse

import numpy as np
import pandas as pd
import pytest

from csamodel.cli import file_flags
from csamodel.io.series import read_file

DATES = pd.date_range("2018-01-31", periods=30, freq="ME")
VALUES = np.round(np.random.default_rng(0).normal(500, 900, 30), 2)


def table(date="%Y-%m-%d", sep=",", number="{}", dates=DATES, header=("DATE", "Prix é")):
    number = number.format if isinstance(number, str) else number
    rows = [(d.strftime(date), number(x)) for d, x in zip(dates, VALUES, strict=True)]
    return "".join(sep.join(row) + "\n" for row in ([header] if header else []) + rows)


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def read(tmp_path):
    def read(content, *flags):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        parser = argparse.ArgumentParser()
        file_flags.add_arguments(parser)
        options = parser.parse_args([str(tmp_path / "file"), *flags])
        return read_file(options.file, file_flags.read_options(options))[0].sort_index()

    return read


CLEAN = table()
HEADER, *LINES = CLEAN.splitlines(keepends=True)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace("-", "\u2212"),
        table(sep="\t"),
        table(sep=" ; ", number=german),
        "sep=;\n" + table(sep=";"),
        table(number='"{:,.2f}"'),
        table(number="{}%"),
        "Consumer prices, all items\nDownloaded,2024-05-01\n\n" + CLEAN,
        "Observations,30\n" + HEADER + ",index\n" + "".join(LINES),
        "# a comment\n" + CLEAN + "\nSource: an office\nTotal,12\n",
        HEADER + "".join(LINES[:9]) + HEADER + "".join(LINES[9:]),
        HEADER + "".join(LINES[::-1]),
        HEADER + ",(index)\n" + "".join(LINES),
        HEADER
        + "".join(f"{d.toordinal() - 693594},{x}\n" for d, x in zip(DATES, VALUES, strict=True)),
        "," + HEADER + "".join(f"{n},{line}" for n, line in enumerate(LINES)),
        *map(
            table,
            ["%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%m/%d/%y"],
        ),
        *map(table, ['"%B %d, %Y"', "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00+01:00"]),
    ],
)
def test_variants_give_the_clean_series(content, read):
    series = read(content)
    assert (series.name, list(series.index), list(series)) == ("Prix é", list(DATES), list(VALUES))


@pytest.mark.parametrize("pattern", ["%Y-%m", "%YM%m", "%Y%m", "%b %Y", "%m/%Y"])
def test_months(pattern, read):
    assert read(table(pattern)).index.equals(DATES.to_period("M"))


@pytest.mark.parametrize("pattern", ["%YQ%q", "%Y-Q%q", "Q%q %Y"])
def test_quarters(pattern, read):
    quarters = pd.period_range("2000Q2", periods=30, freq="Q")
    assert read(table(pattern, dates=quarters)).index.equals(quarters)


def test_years_and_split_dates(read):
    assert list(
        read(table("%Y", dates=pd.period_range("1990", periods=30, freq="Y"))).index
    ) == list(range(1990, 2020))
    assert read(table("%Y,%m", header=("year", "month", "x"))).index.equals(DATES.to_period("M"))


@pytest.mark.parametrize("pattern", ["%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y"])
def test_first_of_the_month_is_not_ambiguous(pattern, read):
    dates = pd.date_range("1967-06-01", periods=30, freq="MS")
    assert list(read(table(pattern, dates=dates)).index) == list(dates)


@pytest.mark.parametrize("mark", [".", "", "#N/A"])
@pytest.mark.parametrize("row", [0, 7, 29])
def test_missing_values(mark, row, read):
    series = read(table(number=lambda x: mark if x == VALUES[row] else str(x)))
    assert list(series.index[series.isna()]) == [DATES[row]]


def test_files_without_a_header_or_dates(read):
    assert list(read(table(header=None))) == list(VALUES)
    assert list(read("\n".join(map(str, VALUES)))) == list(VALUES)
    assert list(read("x\n" + "\n".join(str(x).replace(".", ",") for x in VALUES))) == list(VALUES)


def test_names_in_other_code_pages(read):
    content = table(header=("Дата", "Индекс потребительских цен")).encode("cp1251")
    assert read(content).name == "Индекс потребительских цен"
    assert read(table(header=("Datum", "Růst")).encode("cp1250"), "--column", "Růst").name == "Růst"


def test_workbook(read, tmp_path):
    frame = pd.DataFrame({"date": DATES, "x": VALUES})
    with pd.ExcelWriter(tmp_path / "one.xlsx") as book:
        pd.DataFrame(["Notes"]).to_excel(book, sheet_name="README")
        frame.to_excel(book, sheet_name="Monthly", index=False, startrow=3, startcol=1)
    series = read((tmp_path / "one.xlsx").read_bytes())
    assert (list(series.index), list(series)) == (list(DATES), list(VALUES))
    with pd.ExcelWriter(tmp_path / "one.xlsx", mode="a") as book:
        frame.assign(x=-VALUES).to_excel(book, sheet_name="Other")
    with pytest.raises(ValueError, match="--sheet"):
        read((tmp_path / "one.xlsx").read_bytes())
    assert list(read((tmp_path / "one.xlsx").read_bytes(), "--sheet", "Other")) == list(-VALUES)


YEARLY = pd.date_range("1990-07-01", periods=30, freq="YS-JUL")


@pytest.mark.parametrize(
    ("content", "flags", "first"),
    [
        (table("%d/%m/%Y", dates=YEARLY), ["--date-format", "%d/%m/%Y"], (YEARLY[0], VALUES[0])),
        (table(sep="\t", number=lambda x: "1,234"), ["--decimal", ","], (DATES[0], 1.234)),
        (table(sep=";", number=lambda x: "1.234"), ["--decimal", "."], (DATES[0], 1.234)),
        (table(number="7,{}", header=("d", "u", "v")), ["--column", "V"], (DATES[0], VALUES[0])),
        (table("week of %Y"), ["--date-column", "none"], (1, VALUES[0])),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, flags, first, read):
    with pytest.raises(ValueError, match=flags[0]):
        read(content)
    assert next(read(content, *flags).items()) == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no column of the file holds numbers"),
        (b"\x89PNG\0\0\x01" + bytes(range(256)), "not CSV"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (CLEAN.replace(str(VALUES[0]), "12x"), "line 2: '12x'"),
        (CLEAN.replace(str(VALUES[29]), "12x"), "line 31: '12x'"),
        (CLEAN.replace("2018-01-31", "2018-O1-31"), "line 2"),
        (CLEAN.replace("2018-02-28", "2018-02-30"), "line 3"),
        (CLEAN.replace("2020-06-30", ""), "line 31"),
        (CLEAN.replace(str(VALUES[4]), "1,250.5"), "line 6 has more fields"),
    ],
)
def test_faults_are_named(content, message, read):
    with pytest.raises(ValueError, match=message):
        read(content)
