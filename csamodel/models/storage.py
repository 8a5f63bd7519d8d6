"""The saved form of models and results: a versioned dictionary of plain data.

docs/storage.md describes the format. A change to it needs a new VERSION, a migration in
`restore`, and a fixture in tests/data.
"""

import datetime
import json
from collections.abc import Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import pandas as pd

from csamodel import _checks, _files
from csamodel._version import __version__
from csamodel.data import serialization
from csamodel.data.history import Transform
from csamodel.data.observations import Observations, require_exog
from csamodel.models import estimates

if TYPE_CHECKING:
    from csamodel.models.base import SeriesModel

FORMAT, VERSION = "csamodel", 3
MODELS: dict[str, Any] = {}  # the model classes by kind, filled as they are defined
State = dict[str, Any]
_ADDED_IN_2 = {
    "transform": None,
    "seasonal_order": (0, 0, 0, 0),
    "volatility": None,
    "dist": "normal",
}
_DAMAGE = (LookupError, TypeError, AttributeError, ValueError, ArithmeticError, RecursionError)


def model_state(model: "SeriesModel") -> State:
    """Return a model's data and specification."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "model": model._kind,
        "specification": model._arguments(),
        "series": serialization.series_state(model._dataset.original),
    }


def _model(kind: str, data: Observations, specification: Mapping[str, Any]) -> Any:
    if not Transform.named(specification["transform"]).differenced:
        require_exog(data.y, data.exog, data.timeline.index)
    model = MODELS[_checks.choice(kind, "model", MODELS)](data, **specification)
    if specification.keys() != model._arguments().keys():
        raise ValueError(f"the specification must have {', '.join(model._arguments())}")
    return model


def _restore_1(state: State) -> Any:
    """Format 1 had no calendar, transform, seasonal order or distribution of the shocks."""
    specification = _ADDED_IN_2 | state["specification"]
    data = serialization.read_series_1(state["series"], specification["missing"] == "drop")
    model = _model(state["model"], data, specification)
    if "fit" not in state:
        return model
    fit = state["fit"] | {"names": model.param_names}
    if len(data.exog_names) > 1 and list(state)[:2] != ["format", "version"]:
        data = estimates.in_written_order(data, fit, model._problem)
        model = _model(state["model"], data, specification)
    return model._restored(fit | {"names": model.param_names})


def _restore_2(state: State) -> Any:
    """Read format 2 too: the keys that later ones added have defaults."""
    model = _model(
        state["model"], serialization.read_series(state["series"]), state["specification"]
    )
    if "fit" not in state:
        return model
    results = model._restored(state["fit"])
    return results._extension(state["first_row"]) if "first_row" in state else results


def restore(state: Any) -> Any:
    """Rebuild a model, or results if the state has a fit."""
    if not isinstance(state, dict) or state.get("format") != FORMAT:
        raise ValueError("this file was not saved by csamodel")
    version = state.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"this file has format version {version}, and csamodel {__version__} "
            f"reads versions up to {VERSION}. Upgrade csamodel to open it"
        )
    try:
        return _restore_1(state) if _checks.integer(version, "version") == 1 else _restore_2(state)
    except _DAMAGE as error:
        cause = f"it lacks {error}" if type(error) is KeyError else error
        raise ValueError(f"the saved file is damaged: {cause}") from error


# Pickles name this function, so its address must not move with the code.
restore.__module__, restore.__qualname__ = "csamodel", "_restore"


def _as_text(value: object) -> str:
    """Write a label of a class that JSON lacks. A calendar cannot be written that way."""
    if isinstance(value, datetime.tzinfo):
        raise ValueError(f"the time zone {value!r} has no name. Convert the dates with tz_convert")
    if isinstance(value, pd.offsets.BaseOffset):
        raise ValueError(f"the frequency {value!r} is not one of pandas' own")
    return str(value)


def save(state: State, fname: _files.PathLike | IO[Any]) -> None:
    """Write a state to a path or an open file, once it is known to load."""
    try:
        text = json.dumps(state, allow_nan=False, default=_as_text)
        restore(json.loads(text))
    except ValueError as error:
        raise ValueError(
            f"nothing was saved, since it could not be loaded again: {error.__cause__ or error}"
        ) from error
    if not hasattr(fname, "write"):
        _files.write_text(fname, text)
        return
    try:
        fname.write(text)
    except TypeError:  # a wrapper's class does not tell a binary file from a text one
        fname.write(text.encode())


def load(fname: _files.PathLike | IO[Any]) -> Any:
    """Read results written by their ``save`` method.

    Parameters
    ----------
    fname : str, path or file
        The JSON file. Reading it runs no code from it.

    Returns
    -------
    results
        Of the class that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, or holds a value that no fit could have.
    """
    try:
        content = fname.read() if hasattr(fname, "read") else Path(fname).expanduser().read_bytes()
        state = json.loads(content.removeprefix("\ufeff") if isinstance(content, str) else content)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{fname} is damaged or was not written by save() ({error}). "
            "If it is a pickle, open it with pickle.load"
        ) from None
    results = restore(state)
    if "fit" not in state:  # only a pickle holds a model without one
        raise ValueError("the saved file is damaged: it lacks 'fit'")
    return results
