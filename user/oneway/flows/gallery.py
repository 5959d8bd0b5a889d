"""One HTML page of every figure and table in the book, with the papers' claims beside our numbers."""

import json
import re
import tomllib
from collections import defaultdict
from html import escape
from pathlib import Path
from urllib.parse import quote

_OUR_OWN = ("beyond", "velocity", "rocks")  # These chapters come last.
NOTES = ("control", "cause", "retest")  # What a claim may have beside its verdict.
_STYLE = """
body { font: 16px/1.45 sans-serif; max-width: 66em; margin: 2em auto; padding: 0 1em }
img { max-width: 100% } td, th { padding: .3em .7em; text-align: left; vertical-align: top }
table { border-collapse: collapse } tr { border-top: 1px solid #ccc }
pre { background: #f4f4f4; padding: 1em; overflow-x: auto }
.reproduced { color: #176b2c } .differs { color: #b3261e } .not { color: #666 } .too { color: #8a6100 }
"""


def heading(name: str) -> str:
    """fig3-4-3b is Fig. 3.4.3b, and tabA-1 is Table A.1.

    A prefix, as in fd-fig1, keeps two chapters' names apart.
    """
    match = re.fullmatch(r"(?:[a-z]+-)?(fig|tab)([\dA][-\w]*)", name)
    if not match:
        return name.replace("-", " ").capitalize()
    return f"{'Fig.' if match[1] == 'fig' else 'Table'} {match[2].replace('-', '.')}"


def is_numbered(name: str) -> bool:
    return heading(name).startswith(("Fig. ", "Table "))


def _order(name: str) -> tuple[bool, str]:
    """Numbered figures and tables first, and 3.9 before 3.10."""
    return not is_numbered(name), re.sub(r"\d+", lambda number: number[0].zfill(4), name)


def _claims(claims: list[dict[str, str]]) -> str:
    rows = (
        f"<tr><td>{escape(claim['claim'])}<td>{escape(claim['measured'])}"
        + "".join(f"<br>{name.capitalize()}: {escape(claim[name])}" for name in NOTES if name in claim)
        + f'<td class="{escape(claim["verdict"])}">{escape(claim["verdict"])}'
        for claim in claims
    )
    return f"<table><tr><th>Claim<th>Measured<th>Verdict{''.join(rows)}</table>" if claims else ""


def _chapter(folder: Path) -> str:
    about = tomllib.loads((folder / "chapter.toml").read_text(encoding="utf-8"))
    claims, shown = defaultdict(list), {}
    for path in sorted(folder.glob("*/claims/*.json")):
        claim = json.loads(path.read_text())
        claims[claim["figure"]].append(claim)
    for claim in about.get("not_checkable", []):
        claims[claim["figure"]].append(
            {"claim": claim["claim"], "measured": claim["why"], "verdict": "not checkable"}
        )
    for path in folder.glob("*/Fig/*.png"):
        link = quote(path.relative_to(folder.parent).with_suffix("").as_posix())
        name = escape(heading(path.stem))
        shown[path.stem] = f'<a href="{link}.pdf"><img loading="lazy" src="{link}.png" alt="{name}"></a>'
    for path in folder.glob("*/Fig/*.txt"):
        shown[path.stem] = f"<pre>{escape(path.read_text())}</pre>"
    parts = [f'<h2 id="{quote(folder.name)}">{escape(about["title"])}</h2><p>{escape(about["about"])}']
    if "drawings" in about:
        parts.append(f"<p>Drawings with nothing to compute: {escape(about['drawings'])}")
    for name in sorted({*shown, *claims}, key=_order):
        parts.append(f"<h3>{escape(heading(name))}</h3>{shown.get(name, '')}{_claims(claims[name])}")
    return "\n".join(parts)


def write(book: Path) -> Path:
    chapters = sorted(
        (path.parent for path in book.glob("*/chapter.toml")), key=lambda c: (c.name in _OUR_OWN, c.name)
    )
    links = " · ".join(f'<a href="#{quote(c.name)}">{escape(c.name.capitalize())}</a>' for c in chapters)
    head = f'<!doctype html><meta charset="utf-8"><title>The oneway book</title><style>{_STYLE}</style>'
    page = book / "gallery.html"
    page.write_text(
        "\n".join([head, f"<h1>The oneway book</h1><p>{links}", *map(_chapter, chapters)]), encoding="utf-8"
    )
    return page
