"""Run the Python examples of the README and the docs, and the notebooks.

A text block straight after a Python block must be what that block prints.
With --store, the notebooks are saved with their new outputs.
"""

import contextlib
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
FRAMEWORKS = ("sktime", "statsforecast")  # their pages run only when named


def lines(text):
    return [line.rstrip() for line in text.strip("\n").splitlines()]


def run_page(path):
    scope = {"__name__": "__main__"}
    for code, expected in EXAMPLE.findall(path.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, path.name, "exec"), scope)
        if expected and lines(printed.getvalue()) != lines(expected):
            sys.exit(f"{path.name} shows\n{expected}but the example prints\n{printed.getvalue()}")


def run_notebook(path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=1200, record_timing=False).execute()
    if "--store" in sys.argv:
        nbformat.write(notebook, path)


if __name__ == "__main__":
    chosen = [Path(name).resolve() for name in sys.argv[1:] if name != "--store"]
    every = [
        ROOT / "README.md",
        *sorted(page for page in ROOT.glob("docs/*.md") if page.stem not in FRAMEWORKS),
        *sorted(ROOT.glob("notebooks/*.ipynb")),
    ]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for path in chosen or every:
            print("running", path.name, flush=True)
            (run_page if path.suffix == ".md" else run_notebook)(path)
        os.chdir(ROOT)
