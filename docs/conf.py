"""The manual as a site, for Sphinx. The pages are plain Markdown, and its menu is read from index.md."""

import re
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


def setup(app: Any) -> None:
    app.connect("source-read", _for_the_site)
