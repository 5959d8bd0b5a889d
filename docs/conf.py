"""The manual as a site, for Sphinx. The pages are plain Markdown, and its menu is read from index.md."""

import json
import re
from pathlib import Path
from typing import Any

import oneway

project, release, author = "oneway", oneway.__version__, "The oneway maintainers"
copyright = f"2026, {author}"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"oneway {release}"
html_static_path, html_css_files = ["style"], ["tables.css"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors, smartquotes_action = 3, "D"
autodoc_typehints, autodoc_member_order, autodoc_mock_imports = "none", "bysource", ["torch"]
default_role = "literal"
napoleon_custom_sections = [("Attributes", "params_style")]  # That style allows several names on a line.

_AT_THE_TOP = {"CHANGELOG.md": "changes", "CONTRIBUTING.md": "contributing"}


def _menu(index: str) -> str:
    """One part for each row of the table of contents."""
    parts = []
    for caption, row in re.findall(
        r"^\| (.*?) \| (\[.*) \|$", index.partition("## Contents")[2], re.MULTILINE
    ):
        pages = "\n".join(re.findall(r"\]\((.*?)\.(?:md|rst)\)", row))
        parts.append(f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{pages}\n```\n")
    return "".join(parts)


def _for_the_site(app: Any, name: str, source: list[str]) -> None:
    for file, page in _AT_THE_TOP.items():
        if name == page:
            source[0] = (app.srcdir.parent / file).read_text(encoding="utf-8").replace("](docs/", "](")
    for file, page in _AT_THE_TOP.items():
        source[0] = re.sub(rf"\]\((\.\./)?{file}", f"]({page}.md", source[0])
    if name == "index":
        source[0] += _menu(source[0])


def _notebook(page: str) -> str:
    """A page as a Jupyter notebook. Its pictures and printed results are left for the cells to make."""
    page = re.sub(r"```text\n.*?```\n|!\[[^\n]*\n", "", page, flags=re.DOTALL)
    cells: list[dict[str, Any]] = []
    for number, source in enumerate(re.split(r"```(?:python)?\n", page)):
        code = {"cell_type": "code", "outputs": [], "execution_count": None}
        if source.strip():
            cells.append(
                {"cell_type": "markdown", "metadata": {}, "source": source.strip()}
                | (code if number % 2 else {})
            )
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return json.dumps(
        {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    )


def _write_notebook(app: Any, fault: Exception | None) -> None:
    page = Path(app.srcdir, "examples/notebook.md").read_text(encoding="utf-8")
    Path(app.outdir, "notebook.ipynb").write_text(_notebook(page), encoding="utf-8")


def setup(app: Any) -> None:
    app.connect("build-finished", _write_notebook)
    app.connect("source-read", _for_the_site)
