"""The library's errors and remarks, in the words of the command."""

import contextlib
import re
import warnings
from collections.abc import Iterator

from csamodel.exceptions import DataWarning

_ARGUMENT = re.compile(
    r"""\b(method|transform|target|volatility|dist|missing|loss|resample)=["']([\w-]+)["']"""
)
# Only for errors: "given" and "previous" are plain words too, so their place must mark them.
_IN_ERRORS = {
    r"\bendog\b": "the series",
    r"\bgiven\['([^']*)'\]\['([^']*)'\]": r"--given \1:\2",
    r"\bgiven(?:\['([^']*)'\]|='([^']*)')": r"--given \1\2",
    r"\bone_offs(?:\['([^']*)'\]|='([^']*)')": r"--one-off \1\2",
    r"\blong_run\b": "--long-run",
    r"(^|^with )(given|previous)\b": r"\1--\2",
    r"(?<![\w-])resample\b(?!=)": "--resample",
    r"Call news on the later results": "It must come from an earlier run",
    r"^a rival's name": "a name in --rivals",
}


def as_flags(text: str) -> str:
    """Write the arguments that a message recommends as the command's flags."""
    text = _ARGUMENT.sub(r"--\1 \2", text).replace("seasonal=True", "--seasonal")
    text = re.sub(r"range_variance\(high,\s+low\)", "--range HIGH LOW", text)
    text = re.sub(r"fit\((--method \w+)\)", r"\1", text)
    return re.sub(r"seasonal_order=\(([\d,]+)\)", r"--seasonal-order \1", text)


def error_line(error: Exception) -> str:
    """Write an error on one line."""
    text = " ".join(str(error).split())
    for keyword, flag in _IN_ERRORS.items():
        text = re.sub(keyword, flag, text)
    return as_flags(text)


@contextlib.contextmanager
def printing_remarks() -> Iterator[None]:
    """Print the model's remarks on the data."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            yield
    finally:  # a remark may explain why the fit failed
        for warning in caught:
            if not issubclass(warning.category, DataWarning):
                warnings.showwarning(
                    warning.message, warning.category, warning.filename, warning.lineno
                )
            else:
                print(as_flags(str(warning.message)))
