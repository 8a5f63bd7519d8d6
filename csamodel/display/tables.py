"""statsmodels' Summary, with users' text escaped in every format."""

from __future__ import annotations

import copy
import csv
import html
import io
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params

from csamodel import _files, _text
from csamodel._files import PathLike
from csamodel.display import latex

Pairs = Sequence[tuple[str, str]]
WIDTH = 78  # that of statsmodels' summaries


def _escaped(table: SimpleTable, escape: Callable[[str], str]) -> SimpleTable:
    """Return a plain copy with its text escaped."""
    table = copy.deepcopy(table)
    table.__class__ = SimpleTable
    table.title = escape(table.title or "")
    for row in table:
        for cell in row:
            cell.data = escape(str(cell.data))
    return table


def _cells(table: SimpleTable) -> list[list[str]]:
    return [[str(cell.data).strip() for cell in row] for row in table]


def _csv(rows: Sequence[Sequence[str]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_text.spreadsheet, row) for row in rows)
    return out.getvalue()


class Table(SimpleTable):
    """One table of a summary, which may be shown or exported by itself."""

    def as_html(self, **formats: object) -> str:
        """Return the table as HTML."""
        return _escaped(self, html.escape).as_html(**formats)

    def as_latex_tabular(self, center: bool = True, **formats: object) -> str:
        """Return the table as LaTeX, which needs the booktabs package."""
        formats.setdefault("replacements", {})
        return _escaped(self, latex.escape).as_latex_tabular(center, **formats)

    def as_csv(self, **formats: object) -> str:
        """Return the table as CSV."""
        return (
            _escaped(self, _text.spreadsheet).as_csv(**formats) if formats else _csv(_cells(self))
        )


def two_columns(left: Pairs, right: Pairs, title: str = "") -> SimpleTable:
    """Lay out labelled values as at the top of ARIMA's summary."""
    sides = ([(label, [value]) for label, value in side] for side in (left, right))
    table = summary.summary_top(None, title, *sides, yname="", xname=[""])
    table.__class__ = Table
    return table


def grid(
    rows: list[list[str]], headers: list[str], stubs: list[str], title: str = "", width: int = 10
) -> SimpleTable:
    """Lay out formatted cells as in ARIMA's table of coefficients."""
    style = fmt_params | {"colwidths": width, "data_fmts": ["%s"]}
    return Table(rows, headers, stubs, title=title, txt_fmt=style)


class Summary(summary.Summary):
    """Tables with notes beneath, as text, HTML, LaTeX or CSV."""

    def __init__(self, tables: list[SimpleTable], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables, self.notes = tables, [f"[{n}] {note}" for n, note in enumerate(notes, 1)]
        wrapped = (textwrap.fill(note, WIDTH, subsequent_indent="    ") for note in self.notes)
        self.extra_txt = "\n".join(["Notes:", *wrapped]) if notes else None

    def __repr__(self) -> str:
        return self.as_text()

    def as_html(self) -> str:
        """Return the tables and notes as HTML."""
        parts = [_escaped(table, html.escape).as_html() for table in self.tables]
        return "\n".join(parts + [f"<p>{html.escape(note)}</p>" for note in self.notes])

    def as_latex(self, *, caption: str | None = None, label: str | None = None) -> str:
        """Return the tables and notes as LaTeX, which needs the booktabs package.

        Parameters
        ----------
        caption : str, optional
            Plain text, which is escaped. With it or a `label`, the result is a ``table`` float.
        label : str, optional
            The key for references. Without a `caption`, the table's title serves as one.

        Returns
        -------
        str

        Examples
        --------
        >>> text = res.summary().as_latex(caption="US inflation", label="tab:fit")  # doctest: +SKIP
        """
        floats = caption is not None or label is not None
        tables = [_escaped(table, latex.escape) for table in self.tables]
        parts = [table.as_latex_tabular(not floats, replacements={}) for table in tables]
        notes = [latex.escape(note) for note in self.notes]
        if not floats:
            return "\n\n".join(parts + notes)
        title = self.tables[0].title or ""
        return latex.table_float(parts, notes, title if caption is None else caption, label)

    def as_csv(self) -> str:
        """Return the tables and notes as CSV."""
        rows = [row for table in self.tables for row in _cells(table)]
        return _csv(rows + [[note] for note in self.notes])


def _deliver(text: str, path: PathLike | None) -> str | None:
    if path is None:
        return text
    _files.write_text(path, text)
    return None


class Tabular(ABC):
    """A table with a summary, which is also how it displays."""

    table: pd.DataFrame

    @abstractmethod
    def summary(self) -> Summary:
        """Return the table with the finding and notes."""

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def to_latex(
        self, path: PathLike | None = None, *, caption: str | None = None, label: str | None = None
    ) -> str | None:
        """Export the summary as LaTeX, which needs the booktabs package.

        Parameters
        ----------
        path : str or path, optional
            The file to write.
        caption : str, optional
            Plain text, which is escaped. With it or a `label`, the result is a ``table`` float.
        label : str, optional
            The key for references. Without a `caption`, the table's title serves as one.

        Returns
        -------
        str or None
            The text, if there is no `path`.
        """
        return _deliver(self.summary().as_latex(caption=caption, label=label), path)

    def to_csv(self, path: PathLike | None = None) -> str | None:
        """Export `table` as CSV, at full precision.

        Parameters
        ----------
        path : str or path, optional
            The file to write.

        Returns
        -------
        str or None
            The text, if there is no `path`.
        """
        return _deliver(self.table.to_csv(lineterminator="\n"), path)
