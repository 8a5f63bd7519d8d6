import argparse
import os
import shlex

import pytest

from csamodel.cli import file_flags
from csamodel.cli.main import main

ROWS = [
    f"{land};{year};{'-' if year == 2003 else f'{year % 7},5'}"
    for land in ("Land A", "Land B")
    for year in range(2000, 2020)
    if year != 2010
]
CONTENT = "\n".join(["Made-up prices", "Land;Jahr;Rate", *ROWS, "Quelle: ein Amt"])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "d.csv").write_text(CONTENT)
    monkeypatch.chdir(tmp_path)
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path))
    return tmp_path


def read(flags):
    parser = argparse.ArgumentParser()
    file_flags.add_arguments(parser)
    return file_flags.read(parser.parse_args(["d.csv", *shlex.split(flags)]))


def test_the_flags_of_a_refusal_can_be_pasted(folder):
    with pytest.raises(ValueError, match="Land can be 'Land A', 'Land B'") as refusal:
        read("")
    flags = str(refusal.value).rpartition("such as ")[2]
    assert flags == '--where "Land=Land A"'
    series, account = read(flags)
    assert "Read Rate: 2000 to 2019, yearly, 18 observations, 2 gap(s) (2003, 2010)" in account
    for words in "Skipped above the data: line 1", "dash on line 6", "--dash zero":
        assert words in account
    assert list(series.index) == list(range(2000, 2020))
    assert read(flags + " --dash zero")[0][2003] == 0


def test_a_garbled_cell_can_be_made_a_gap(folder):
    (folder / "d.csv").write_text(CONTENT.replace("2005;3,5", "2005;3,5 4,5"))
    with pytest.raises(ValueError, match="add --errors coerce"):
        read('--where "Land=Land A"')
    series, account = read('--where "Land=Land A" --errors coerce')
    assert list(series.index[series.isna()]) == [2003, 2005, 2010]
    assert "line 8: '3,5 4,5'" in account


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("d.csv --where Land", "KEY=VALUE"),
        ("d.csv --where a=1 --where a=2", "two values"),
        ("--dash zero", "needs a FILE"),
        ("--errors coerce", "needs a FILE"),
    ],
)
def test_wrong_flags(flags, message, folder, capsys):
    with pytest.raises(SystemExit) as stop:
        raise SystemExit(main(flags.split()))
    assert stop.value.code != 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--forecast", "--report"])
@pytest.mark.parametrize("output", ["{}/d.csv", "./d.csv", "~/d.csv", "soft.csv", "hard.csv"])
def test_an_output_may_not_be_the_input(output, flag, folder, capsys):
    os.symlink("d.csv", "soft.csv")
    os.link("d.csv", "hard.csv")
    assert main(["~/d.csv", "--where", "Land=Land A", flag, output.format(folder)]) == 1
    printed = capsys.readouterr()
    assert f"FILE and {flag} must be different files" in printed.err
    assert (printed.out, (folder / "d.csv").read_text()) == ("", CONTENT)


def test_two_outputs_may_not_be_one_file(folder, capsys):
    assert main(["--report", "~/out", "--forecast", "out"]) == 1
    assert "must be different files" in capsys.readouterr().err
