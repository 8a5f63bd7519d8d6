"""Every name that a refusal lists must be accepted as an argument."""

import ast
import io
import re
import zipfile

import pytest

from tests.io.test_advice import DAYS, VALUES, table, workbook

THREE = [f"{x},{x + 100},{x + 200}" for x in VALUES]


def listed(load, content, after, **arguments):
    with pytest.raises(ValueError, match=after) as refusal:
        load(content, **arguments)
    return ast.literal_eval(re.search(rf"{after} (.*?)(\. Choose|$)", str(refusal.value))[1])


@pytest.mark.parametrize(
    "header",
    [
        "",
        "date,Close,Close,Open",
        "date,,,Open",
        "date,column 4,column 2,",
        "date,A,B,\n,C,,C",
    ],
)
def test_columns(header, load):
    content = table(values=THREE, header=header)
    names = listed(load, content, "hold numbers:")
    assert [load(content, column=name).iloc[0] for name in names] == [10.5, 110.5, 210.5]


@pytest.mark.parametrize("header", ["", "date,date,x"])
def test_date_columns(header, load):
    rows = [f"{day},{x}" for day, x in zip(DAYS.shift(5).date, VALUES, strict=True)]
    content = table(values=rows, header=header)
    names = listed(load, content, "the file has", date_column="when")
    starts = [load(content, date_column=name).index[0] for name in names[:2]]
    assert starts == [DAYS[0], DAYS[5]]


def test_a_named_column_can_be_given_by_its_place(load):
    assert load(table(values=THREE, header="date,a,b,c"), column="Column 3").name == "b"


def test_a_column_beside_the_quarters(load):
    rows = [f"{year},1.5,2.5,3.5,4.5,{year - 2000}.5\n" for year in range(2010, 2015)]
    content = "Year,Q1,Q2,Q3,Q4,\n" + "".join(rows)
    names = listed(load, content, "the file has", column="9")
    assert list(load(content, column=names[-1])) == VALUES[:5]


def sheet(shift):
    return [[day, x + shift] for day, x in zip(DAYS, VALUES, strict=True)]


def test_sheets_that_differ_by_a_space(load):
    content = workbook(**{"Data": sheet(0), "Data ": sheet(100)})
    names = listed(load, content, "hold data:")
    assert [load(content, sheet=name).iloc[0] for name in names] == [10.5, 110.5]


def test_sheets_of_a_workbook_zipped_with_its_metadata(load):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("data.xlsx", workbook(A=sheet(0), B=sheet(100)))
        archive.writestr("metadata.xlsx", workbook(A=[["About A"]], B=[["About B"]]))
    names = listed(load, file.getvalue(), "hold data:")
    assert [load(file.getvalue(), sheet=name).iloc[0] for name in names] == [10.5, 110.5]
