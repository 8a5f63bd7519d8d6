"""Fallback fonts for plots whose text the default font cannot draw, such as Chinese names."""

import functools
import io
import re
import warnings
from typing import TYPE_CHECKING

from csamodel._optional import require

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure
    from matplotlib.text import Text

# What Linux, Windows and macOS install for Japanese, Chinese and Korean, tried first.
_CJK_FONTS = (
    *("Noto Sans CJK JP", "Source Han Sans", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Yu Gothic", "Microsoft YaHei", "Microsoft JhengHei", "Malgun Gothic"),
    *("Hiragino Sans", "PingFang SC", "Apple SD Gothic Neo", "Arial Unicode MS"),
)
_PLACEHOLDERS = re.compile(r"(?i)last ?resort|blank|emoji")  # fonts with placeholder glyphs


@functools.lru_cache(maxsize=512)
def _missing_glyphs(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = require("matplotlib.font_manager", "Plotting").get_font(path)
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or damaged
        return letters
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


def _installed() -> dict[str, str]:
    """Map each installed font family to a file, with the common CJK fonts first."""
    fonts = require("matplotlib.font_manager", "Plotting").fontManager.ttflist
    plain = [font for font in fonts if font.style == "normal" and font.weight in (400, "normal")]
    files = {font.name: font.fname for font in plain if not _PLACEHOLDERS.search(font.name)}
    order = [name for name in _CJK_FONTS if name in files] + sorted(files.keys() - set(_CJK_FONTS))
    return {name: files[name] for name in order}


def _add_fonts(text: "Text") -> bool:
    """Add fonts for the glyphs that a text's own font lacks. Tell whether all were found."""
    letters = frozenset(letter for letter in text.get_text() if letter > "~")
    if letters:
        manager = require("matplotlib.font_manager", "Plotting")
        letters = _missing_glyphs(manager.findfont(text.get_fontproperties()), letters)
    if not letters:
        return True
    fonts, families = _installed(), list(text.get_fontfamily())
    # One font for the whole name looks better than a patchwork.
    whole = next((name for name, path in fonts.items() if not _missing_glyphs(path, letters)), None)
    for name in [whole] if whole else fonts:
        if (rest := _missing_glyphs(fonts[name], letters)) != letters:
            letters = rest
            if name not in families:
                families.append(name)
    text.set_fontfamily(families)
    return not letters


def add_fallbacks(plot: "Artist") -> bool:
    """Give each text the fonts that it needs, and tell whether this machine has them all."""
    texts = plot.findobj(require("matplotlib.text", "Plotting").Text)
    return all([_add_fonts(text) for text in texts])  # noqa: C419  (every text is to be changed)


def picture(figure: "Figure", dpi: int) -> tuple[bytes, str]:
    """Return a picture for a web page, and its media type.

    It is a PNG if this machine can draw every letter, and otherwise an SVG that leaves the
    text to the reader's browser.
    """
    content = io.BytesIO()
    if add_fallbacks(figure):
        figure.set_dpi(dpi)  # and not savefig, which draws twice to find the layout
        backend = require("matplotlib.backends.backend_agg", "Plotting")
        backend.FigureCanvasAgg(figure).print_png(content)
        return content.getvalue(), "image/png"
    matplotlib = require("matplotlib", "Plotting")
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format="svg", metadata={"Date": None})
    return content.getvalue(), "image/svg+xml"
