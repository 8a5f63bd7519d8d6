"""The rules of docs/architecture.md that import-linter cannot see."""

import ast
import inspect
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import csamodel

ROOT = Path(csamodel.__file__).parent
SOURCES = {path.relative_to(ROOT): path.read_text("utf-8") for path in ROOT.rglob("*.py")}
NAMED_TUPLE = {"_replace", "_asdict", "_fields", "_field_defaults", "_make"}


def test_no_package_reads_private_members_of_another():
    defined, read = defaultdict(set), set()
    for path, text in SOURCES.items():
        package = path.parts[0]
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.FunctionDef):
                defined[package].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[package].add(node.id)
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined[package].add(node.attr)
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                read.add((package, node.attr))
    private = {(package, name) for package, name in read if name[0] == "_" and name[1] != "_"}
    assert len(private) > 10
    assert {x for x in private if x[1] not in defined[x[0]] | NAMED_TUPLE} == set()


@pytest.mark.parametrize("name", ["CSA", "ARFIMA", "AR"])
def test_results_are_what_their_class_says(name):
    model = getattr(csamodel, f"{name}Model")(np.sin(np.arange(50.0) ** 2))
    results = model.filter(dict.fromkeys(model.param_names, 0.3), "reml", "none")
    assert type(results) is type(results.append([0.0])) is getattr(csamodel, f"{name}Results")
    assert list(inspect.signature(results.forecast).parameters) == ["steps", "exog", "target"]
    assert "Parameters" in results.forecast.__doc__
