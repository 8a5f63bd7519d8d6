"""Text and floats that pdflatex compiles, with no package but booktabs."""

import unicodedata
from collections.abc import Sequence

from csamodel import _text

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def _greek(name: str) -> str:
    case = "SMALL" if name.islower() else "CAPITAL"
    spelling = name.upper().replace("LAMBDA", "LAMDA")  # Unicode's
    return unicodedata.lookup(f"GREEK {case} LETTER {spelling}")


_MATH = {_greek(name): "\\" + name for name in _GREEK.split()} | {
    "\N{MINUS SIGN}": "-",
    "\N{LESS-THAN OR EQUAL TO}": r"\leq",
    "\N{GREATER-THAN OR EQUAL TO}": r"\geq",
    "\N{ALMOST EQUAL TO}": r"\approx",
    "\N{INFINITY}": r"\infty",
}
_NEED_T1 = "ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ«»„\u2039\u203a\u201a\u02db"  # errors in the default font encoding


def _character(char: str) -> str:
    if unicodedata.category(char) in ("Cc", "Zs"):
        return " "
    if char.isascii():
        return _text.latex(char)
    if char in _MATH:
        return f"${_MATH[char]}$"
    if char in _NEED_T1:
        return rf"{{\ifdefined\Umathcode\else\fontencoding{{T1}}\selectfont\fi {char}}}"
    if "\xa1" <= char <= "\xff":
        return char
    # pdflatex stops at a character that no package has set up, so it gets the code point.
    known = rf"\ifcsname\ifdefined\Umathcode relax\else u8:\detokenize{{{char}}}\fi\endcsname"
    return rf"{{{known} {char}\else[U+{ord(char):04X}]\fi}}"


def escape(text: str) -> str:
    """Escape what LaTeX would interpret, or could not typeset."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def table_float(
    tabulars: Sequence[str], notes: Sequence[str], caption: str, label: str | None
) -> str:
    """Put tabulars in a float, with the caption above and the escaped notes beneath."""
    if not isinstance(caption, str):
        raise TypeError(f"caption must be text, not {caption!r}")
    # An entry for the list of tables is written to a file, which would expand the escapes.
    entry = _text.latex("".join(x for x in caption if " " <= x <= "~"))
    short = "" if caption.isascii() else f"[{{{entry}}}]"
    lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{short}{{{escape(caption)}}}"]
    if label is not None:
        if not isinstance(label, str) or not label or set(label) & set("\\{}%#~\n"):
            raise ValueError(f"label must be a key such as 'tab:fit', not {label!r}")
        lines.append(rf"\label{{{label}}}")
    lines += [r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}", "\n\n".join(tabulars)]
    lines += [r"\par\smallskip\raggedright", "\n\n".join(notes), r"\end{table}"]
    return "\n".join(lines) + "\n"
