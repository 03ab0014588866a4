"""Sphinx's settings for the manual's site, which `make docs` builds into build/manual."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import sweep

project = "treesweep"
release = sweep.__version__
author = "The treesweep developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click", "sphinx_copybutton"]
myst_heading_anchors = 3  # the anchors that a repository's viewer gives to headings
smartquotes = False  # it would turn the -- of an option into a dash

default_role = "code"  # what `backticks` mean in a docstring
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # the usual style garbles "n, m : int"

html_theme = "furo"
html_title = f"treesweep {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
copybutton_exclude = ".gp, .go"  # prompts and output


def _open_with_the_readme(app: Sphinx, page: str, source: list[str]) -> None:
    """Put the README in the place of index.md's first line, with its links as seen from docs/."""
    if page == "index":
        readme = (Path(app.srcdir).parent / "README.md").read_text(encoding="utf-8")
        readme = re.sub(r"\]\((?!\w+:|#)", "](../", readme).replace("](../docs/", "](")
        source[0] = readme + source[0].partition("\n")[2]


def _keep_asterisks(_app: Sphinx, _context: object, lines: list[str]) -> None:
    """Show a * in an option's help as it is, and not as the start of an emphasis."""
    lines[:] = [line.replace("*", r"\*") for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("source-read", _open_with_the_readme)
    app.connect("sphinx-click-process-options", _keep_asterisks)
