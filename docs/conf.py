"""The documentation site: ``python -m sphinx -W docs docs/_build``.

The README, the pages and the notebooks are plain Markdown, with links that work in the repository.
The README and CONTRIBUTING.md are put in front of their ``.myst`` files, the notebooks are copied
to ``docs/notebooks``, and links are adjusted to those places as the files are read. A new page
needs a line in ``sections/``, and a new public name one in ``reference/``.
"""

import inspect
import os
import posixpath
import re
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

import csamodel

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
ROOT_PAGES = {"README.md": "index", "CONTRIBUTING.md": "contributing"}

project = "csamodel"
release = version = csamodel.__version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "myst_nb"]
source_suffix = {
    ".rst": "restructuredtext",
    ".md": "myst-nb",
    ".myst": "myst-nb",
    ".ipynb": "myst-nb",
}
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "**/.ipynb_checkpoints"]

myst_heading_anchors = 6
nb_execution_mode = "off"
nb_merge_streams = True
nb_mime_priority_overrides = [("html", "text/latex", None)]  # MathJax would come from the network

default_role = "py:obj"
autodoc_mock_imports = ["sktime", "statsforecast"]
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
numpydoc_class_members_toctree = False
numpydoc_show_inherited_class_members = {"csamodel.integrations.sktime.CSAForecaster": False}
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"csamodel {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_sidebars = {"index": []}
html_copy_source = False
html_show_copyright = False
html_theme_options = {
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}

# Code comes first in the pattern, so that what only looks like a link inside it is passed over.
LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?P<path>[^\s():#]+)(?P<anchor>#[^\s()]*)?\)", re.S)


def relink(text, folder, docname):
    """Point the links of a text from this folder of the repository at their places in the site."""

    def moved(match):
        if match["path"] is None:
            return match[0]
        path = posixpath.normpath(posixpath.join(folder, match["path"]))
        if path in ROOT_PAGES:
            path = f"docs/{ROOT_PAGES[path]}.myst"
        elif path.startswith("notebooks/") and path.endswith(".ipynb"):
            path = f"docs/{path}"
        relative = os.path.relpath(ROOT / path, (DOCS / docname).parent)
        return f"]({Path(relative).as_posix()}{match['anchor'] or ''})"

    return LINK.sub(moved, text)


def read_source(app, docname, source):
    """Bring in the pages of the repository's root, and adjust the links of every Markdown text."""
    pages = {name: ROOT / file for file, name in ROOT_PAGES.items()}
    if page := pages.get(docname):
        app.env.note_dependency(page)
        source[0] = f"{relink(page.read_text(encoding='utf-8'), '', docname)}\n{source[0]}"
    elif docname.startswith("notebooks/"):
        source[0] = relink(source[0], "notebooks", docname)
    elif (DOCS / f"{docname}.md").exists():
        source[0] = relink(source[0], posixpath.dirname(f"docs/{docname}"), docname)


def copy_notebooks(app):
    """Mirror the notebooks in the source folder, since Sphinx reads nothing outside it."""
    copies = DOCS / "notebooks"
    copies.mkdir(exist_ok=True)
    for copy in copies.glob("*.ipynb"):
        if not (ROOT / "notebooks" / copy.name).exists():
            copy.unlink()
    for notebook in (ROOT / "notebooks").glob("*.ipynb"):
        copy, content = copies / notebook.name, notebook.read_bytes()
        if not copy.exists() or copy.read_bytes() != content:
            copy.write_bytes(content)


def inherit_attributes(app, what, name, obj, options, lines):
    """Give a class that lists no attributes, such as `CSAResults`, the list of its base class."""
    if what != "class" or "Attributes" in lines:
        return
    for base in obj.__mro__[1:]:
        if not base.__module__.startswith("csamodel."):
            continue
        if attributes := NumpyDocString(inspect.cleandoc(base.__doc__ or ""))["Attributes"]:
            lines += ["", "Attributes", "----------"]
            for label, kind, description in attributes:
                lines += [f"{label} : {kind}", *(f"    {line}" for line in description)]
            return


def adapter_signature(app, what, name, obj, options, signature, annotation):
    """Show an adapter's own arguments, which its mocked base class would hide."""
    if what != "class" or not name.startswith("csamodel.integrations."):
        return None
    _, *arguments = inspect.signature(obj.__init__).parameters.values()
    plain = [argument.replace(annotation=argument.empty) for argument in arguments]
    return str(inspect.Signature(plain)), None


def skip_likelihood(app, what, name, obj, skip, options):
    """Leave out what statsmodels' base classes declare, but a model does not implement."""
    declared = ("hessian", "information", "loglike", "predict", "score")
    is_base = getattr(obj, "__module__", None) == "statsmodels.base.model"
    return True if name in declared and is_base else None


def setup(app):
    """Connect the steps above."""
    app.connect("builder-inited", copy_notebooks)
    app.connect("autodoc-skip-member", skip_likelihood)
    app.connect("source-read", read_source)
    app.connect("autodoc-process-docstring", inherit_attributes, priority=400)  # before numpydoc
    app.connect("autodoc-process-signature", adapter_signature, priority=400)
