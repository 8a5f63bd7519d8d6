"""What every plot shares: the figure, the colours, and the titles and legend."""

import io
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

from csamodel import _fonts
from csamodel._optional import require
from csamodel._typing import Axes, Figure

DATA_COLOR = "0.35"
BAND_COLOR = "#dbe9f6"
_SIZE = (8.0, 4.2)
_DASHES = ("-", "--", "-.", ":")
_LEGEND_LETTERS = 75  # that fit in one row of a legend, counting 7 for each marker
_MOST_INSIDE = 5  # legend entries; more go beside the axes


def figure(size: tuple[float, float] | None = None) -> Figure:
    """Open a pyplot figure."""
    pyplot = require("matplotlib.pyplot", "Plotting")
    return pyplot.figure(figsize=size or _SIZE, layout="constrained")


def axes(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    return figure().add_subplot() if ax is None else ax


def style(number: int) -> dict[str, Any]:
    """Return the line style of the model with this number; the first is the boldest."""
    width = 1.4 if number else 2.0
    return {"color": f"C{number}", "linestyle": _DASHES[number % 4], "linewidth": width}


def _wrapped(text: str, letters: int) -> str:
    return textwrap.fill(text, letters) if len(text) > letters else text


def finish(ax: Axes, title: str, x: str, y: str, legend: bool = True) -> Figure:
    """Label the axes and return their figure."""
    ax.set_title(_wrapped(title, 72), parse_math=False)  # a series may well have $ in its name
    ax.set_xlabel(x)
    ax.set_ylabel(_wrapped(y, 48), parse_math=False)
    if legend:
        if len(ax.get_legend_handles_labels()[1]) > _MOST_INSIDE:
            box = ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.0, 1.0))
        else:
            box = ax.legend(fontsize="small")
        for text in box.get_texts():
            text.set_parse_math(False)
    _fonts.add_fallbacks(ax)
    whole = ax.get_figure(root=True)
    assert whole is not None
    return whole


def bare(ax: Axes) -> None:
    """Strip a plot for a page that captions it, and put its legend in rows beneath."""
    ax.set(title="", xlabel="", ylabel="")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(axis="y", color="0.92")
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.11)}
    labels = ax.get_legend_handles_labels()[1]
    fits_one_row = sum(len(label) + 7 for label in labels) < _LEGEND_LETTERS
    columns = len(labels) if fits_one_row else (len(labels) + 1) // 2
    box = ax.legend(fontsize="small", frameon=False, ncols=columns, columnspacing=1.0, **place)
    for text in box.get_texts():
        text.set_parse_math(False)


def image_format(path: str) -> str:
    """Return the format that a file's name asks for, if plots can be drawn at all."""
    require("matplotlib", "Plotting")
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise ValueError(f"cannot write {path}: a plot's name must end in .png, .svg or .pdf")
    return suffix[1:]


def off_screen(
    draw: Callable[..., object], size: tuple[float, float], whole: bool = False
) -> Figure:
    """Draw a plot that takes ``ax``, or ``fig`` if `whole`, without pyplot or its backend."""
    sheet = require("matplotlib.figure", "Plotting").Figure(size, layout="tight")
    draw(**{"fig": sheet} if whole else {"ax": sheet.add_subplot()})
    return sheet


def image(draw: Callable[..., object], kind: str) -> bytes:
    """Return a plot that takes ``ax`` as the content of a file."""
    content = io.BytesIO()
    off_screen(draw, _SIZE).savefig(content, format=kind, dpi=130)
    return content.getvalue()
