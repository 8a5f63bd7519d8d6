"""Load the packages of the `report` extra when they are first needed."""

import importlib
from types import ModuleType


def require(module: str, purpose: str) -> ModuleType:
    """Import a module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which comes with csamodel's report "
            'extra. In the csamodel folder, run: pip install ".[report]"'
        ) from error
