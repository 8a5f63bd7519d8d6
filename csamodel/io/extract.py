"""What a layout hands on: the cells that may be one series, not yet read as dates or numbers."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from csamodel.io.cells import (
    Cells,
    Mask,
    Positions,
    distinct,
    line_listing,
    listing,
    shortened,
)
from csamodel.io.keys import Key
from csamodel.io.request import Account, Request


@dataclass(frozen=True, kw_only=True)
class Extract:
    """One entry for each observation. Notes and repeated headers may still be among them."""

    name: str
    dates: Cells | None
    values: Cells
    lines: Positions
    keys: Sequence[Key]  # the other columns, which may show that there are several series
    used: Collection[str]  # the names of `where` that the layout has applied
    above: Positions  # the lines over the data
    header_line: int | None = None  # the one of them that gave the name
    headings: Collection[str] = ()  # the texts over the values
    padded: bool = False  # whether missing values at the ends only fill out the table

    def take(self, rows: Mask | Positions | slice) -> "Extract":
        """Return some of the entries."""
        return replace(
            self,
            dates=None if self.dates is None else self.dates[rows],
            values=self.values[rows],
            lines=self.lines[rows],
            keys=[key.take(rows) for key in self.keys],
        )

    def report_dates(self, unread: Positions, request: Request, account: Account) -> None:
        """Refuse entries whose dates cannot be read, or warn that they are skipped."""
        assert self.dates is not None
        texts, lines = distinct(self.dates[unread])[1], self.lines[unread]
        if request.errors == "coerce" and len(unread) < len(self.dates):
            account.cautions.append(
                f"Skipped the dates that cannot be read, on {line_listing(lines)}: "
                f"{listing(texts)}."
            )
            return
        advice = request.remedy(len(unread), len(self.dates), "skip such rows") or (
            f". {len(unread):,} of {len(self.dates):,} cannot be read: write them all in one form "
            f"and give its pattern as {request.hint('date_format')}, or if the dates are in "
            f"another column, give {request.hint('date_column')}"
        )
        raise ValueError(
            f"line {lines[0]}: {shortened(texts[0])!r} is not a date like the others{advice}"
        )
