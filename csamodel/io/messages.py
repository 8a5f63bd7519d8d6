"""Collect remarks and warnings about a file, and list cells and lines in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from csamodel.io.cells import Positions

_LONGEST_QUOTED = 1000  # a choice is shown whole, to be copied, unless it is no label at all
_LONGEST_LIST = 12  # a year of months
_LONGEST_ENTRY = 70  # about one line of a terminal


class NotInTableError(ValueError):
    """A table lacks what was asked for, which another sheet of the file may have."""


@dataclass
class ReadLog:
    """What was skipped or assumed. Warnings are the remarks that could change the numbers."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def shortened(text: str, longest: int = _LONGEST_ENTRY) -> str:
    """Cut the middle out of a long text. Both ends stay, as labels often differ only there."""
    return text if len(text) <= longest else f"{text[: longest // 2]}...{text[3 - longest // 2 :]}"


def list_of(entries: Sequence[str], quote: bool = True) -> str:
    """List the first few entries, in full so that they can be copied, and count the others."""
    shown = [repr(shortened(x, _LONGEST_QUOTED)) if quote else x for x in entries[:_LONGEST_LIST]]
    more = len(entries) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def line_listing(lines: Positions) -> str:
    """Write line numbers, with runs as ranges."""
    lines = np.unique(lines)
    starts = np.flatnonzero(np.diff(lines, prepend=-1) > 1)
    ends = np.append(starts[1:], len(lines)) - 1
    runs = zip(lines[starts].tolist(), lines[ends].tolist(), strict=True)
    ranges = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    noun = "lines" if len(lines) > 1 else "line"
    return f"{noun} {list_of(ranges, quote=False)}"
