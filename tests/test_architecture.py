"""The rules of docs/architecture.md that import-linter cannot see."""

import ast
import inspect
from collections import Counter, defaultdict
from pathlib import Path

import jedi
import numpy as np
import pytest

import csamodel

ROOT = Path(csamodel.__file__).parent
SOURCES = {path.relative_to(ROOT): path.read_text("utf-8") for path in ROOT.rglob("*.py")}
NAMED_TUPLE = {"_replace", "_asdict", "_fields", "_field_defaults", "_make"}


@pytest.mark.slow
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
    assert list(inspect.signature(results.forecast).parameters) == [
        "steps",
        "exog",
        "target",
        "resample",
        "given",
    ]
    assert "Parameters" in results.forecast.__doc__


def test_no_two_modules_share_a_name():
    names = Counter(path.name for path in SOURCES if path.name != "__init__.py")
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "argument"),
    [
        ("CSAModel(", "seasonal_order"),
        ("CSAModel(y).fit().forecast(", "target"),
        ("CSAModel(y).fit().summary(", "profile"),
        ("ARModel(y).fit().backtest(", "rivals"),
        ("AdaptiveCSAModel(y).fit().forecast(", "target"),
    ],
)
def test_an_editor_shows_signatures_and_docstrings(call, argument, tmp_path, monkeypatch):
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))
    project = jedi.Project(ROOT.parent)
    code = f"from csamodel import {call.partition('(')[0]}\n{call}"
    script = jedi.Script(code, project=project, environment=jedi.InterpreterEnvironment())
    (signature,) = script.get_signatures()
    assert argument in [parameter.name for parameter in signature.params]
    assert "Parameters" in signature.docstring() or call == "CSAModel("
    assert "{parameters}" not in signature.docstring()


def test_the_defaults_that_help_shows_change_nothing(fitted):
    parameters = inspect.signature(fitted.compare).parameters
    shown = {name: ast.literal_eval(repr(x.default)) for name, x in parameters.items()}
    assert fitted.compare(**shown).table.equals(fitted.compare().table)
    assert len(str(inspect.signature(csamodel.CSAModel))) < 600


def test_errors_name_the_class_that_the_user_holds(fitted):
    with pytest.raises(TypeError, match=r"CSAResults.forecast\(\) .* 'goal'"):
        fitted.forecast(goal="sum")
