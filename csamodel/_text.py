"""Keep users' text as text in LaTeX and CSV, and write numbers for tables."""

import math

_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row it would be read as an option of \\
    "*": "{*}",
    "\n": " ",
    "\r": " ",
}


def latex(text: str) -> str:
    """Escape what LaTeX would interpret."""
    return "".join(_LATEX.get(char, char) for char in text)


def spreadsheet(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = text.replace("\r", " ")  # it would start a row, and not every writer quotes it
    try:
        float(text)
    except ValueError:
        if text.lstrip().startswith(("=", "+", "-", "@")):
            return "'" + text
    return text


def number(value: float, decimals: int = 3) -> str:
    """Write a value with fixed decimals, or with an exponent if those would hide it."""
    if math.isnan(value):
        return ""
    if value == 0.0 or 10.0 ** (1 - decimals) <= abs(value) < 1e7:
        return f"{value:.{decimals}f}"
    return f"{value:.3g}"


def fixed(value: float, decimals: int = 3) -> str:
    """Write a value that has no units, such as a probability."""
    return "" if math.isnan(value) else f"{value:.{decimals}f}"


def chance(probability: float) -> str:
    """Round to a whole percent, without making a tail look impossible or certain."""
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"
