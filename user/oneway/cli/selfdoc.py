"""A program's parameters and help page, read from its source as Madagascar's own scraper does.

A parameter is `par.type("name", default)`, with its text in the comment that follows. Unlike that
scraper, this one also reads the `oneway.cli` modules that the main imports.
"""

import ast
import difflib
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from oneway import __version__

# Madagascar's own keys, and those that sfdottest, sfconjgrad and sfomp pass on.
SILENT = {"par", "out", "--out", "datapath", "tmpdatapath", "--dryrun", "--readwrite"}
SILENT |= {"mod", "dat", "niter", "mod0", "mwt", "known", "x0", "split", "join", "nproc", "ompnth"}

_CALL = re.compile(
    r'par\.(int|floats?|bool|string|file)\("(\w+)"(?:, ([^()]*))?\).*?(?:  # (.*)|\n\s*# (.*))'
)
_NUMBERED = re.compile(r'par\.(\w+)\(f"(\w+)\{number\}".*  # (.*)')
_IMPORT = re.compile(r"^from oneway\.cli import (.*)", re.MULTILINE)
_SHOWN = {"True": "y", "False": "n", "None": "", "REQUIRED": ""}


class Parameter(NamedTuple):
    kind: str
    name: str
    default: str
    text: str


class Manual(NamedTuple):
    name: str
    summary: str
    comments: str
    parameters: list[Parameter]

    @classmethod
    def of(cls, main: Path) -> "Manual":
        sources, modules = [main.read_text(encoding="utf-8")], []
        for source in sources:
            for module in ", ".join(_IMPORT.findall(source)).split(", "):
                if module and module not in modules:
                    modules.append(module)
                    sources.append(Path(__file__).with_name(f"{module}.py").read_text(encoding="utf-8"))
        found: dict[str, Parameter] = {}
        for kind, name, default, beside, below in _CALL.findall("\n".join(sources)):
            found.setdefault(
                name, Parameter(kind, name, _SHOWN.get(default, default.strip('"')), beside or below)
            )
        for kind, name, text in _NUMBERED.findall(sources[0]):
            found.setdefault(f"{name}#", Parameter(kind, f"{name}#", "", text))
        summary, _, comments = (ast.get_docstring(ast.parse(sources[0])) or "").partition("\n")
        return cls(
            f"sf{main.stem[1:]}", summary, comments.strip(), sorted(found.values(), key=lambda p: p.name)
        )

    @property
    def synopsis(self) -> str:
        return " ".join(
            [self.name, "< in.rsf > out.rsf", *(f"{p.name}={p.default}" for p in self.parameters)]
        )

    def page(self) -> str:
        listed = (f"{p.kind:<7} {f'{p.name}={p.default}':<18} {p.text}" for p in self.parameters)
        sections = {
            "NAME": self.name,
            "DESCRIPTION": self.summary,
            "SYNOPSIS": textwrap.fill(self.synopsis, 100, subsequent_indent="    "),
            "COMMENTS": self.comments,
            "PARAMETERS": "\n".join(textwrap.fill(line, 110, subsequent_indent=" " * 27) for line in listed),
            "SOURCE": f"programs/M{self.name[2:]}.py",
            "VERSION": f"oneway {__version__}",
        }
        return "".join(f"{title}\n{textwrap.indent(text, ' ' * 8)}\n" for title, text in sections.items())

    def unknown(self, keys: list[str]) -> list[str]:
        """A line for each key that the program does not have."""
        known = [parameter.name for parameter in self.parameters]
        return [
            f"{key}= is unknown and ignored; the nearest key is "
            f"{difflib.get_close_matches(key.lower(), known, 1, 0)[0]}="
            for key in keys
            if key not in SILENT and not {key, re.sub(r"\d$", "#", key)} & {*known}
        ]
