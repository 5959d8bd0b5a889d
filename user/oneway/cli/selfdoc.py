"""A program's help page, from its declared parameters and from its own source.

A parameter that one program alone has stays where Madagascar's scraper expects it:
`par.type("name", default)`, with its help in the comment that follows.
"""

import ast
import importlib
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from oneway import __version__
from oneway.core.parameters import Parameter, nearest

# Madagascar's own keys, and those that sfdottest, sfconjgrad and sfomp pass on.
SILENT = {"par", "out", "--out", "datapath", "tmpdatapath", "--dryrun", "--readwrite"}
SILENT |= {"mod", "dat", "niter", "mod0", "mwt", "known", "x0", "split", "join", "nproc", "ompnth"}

FIRST, OWN = "For a first run", "This program"

_CALL = re.compile(
    r'par\.(int|floats?|bool|string|file)\(f?"(\w+)(\{number\})?"(?:, ([^()]*))?\).*?(?:  # (.*)|\n\s*# (.*))'
)


def _scraped(source: str) -> Iterable[Parameter]:
    for kind, name, numbered, default, beside, below in _CALL.findall(source):
        try:
            value = ast.literal_eval(default)
        except (ValueError, SyntaxError):
            value = None
        yield Parameter(name + ("#" if numbered else ""), kind, value, beside or below, subject=OWN)


def default_text(parameter: Parameter) -> str:
    """As it would be typed."""
    value = parameter.default
    if isinstance(value, bool):
        return "y" if value else "n"
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def help_text(parameter: Parameter) -> str:
    return f"[{parameter.unit}] {parameter.text}" if parameter.unit else parameter.text


class Manual(NamedTuple):
    name: str
    summary: str
    comments: str
    parameters: list[Parameter]
    unlisted: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        main: Path,
        declared: Iterable[Parameter] = (),
        first: Sequence[str] = (),
        unlisted: Sequence[str] = (),
    ) -> "Manual":
        """The manual of a main.

        The parameters named in `first` go to the top, and the others follow by subject. Those in `unlisted`
        are accepted but not shown, since the program has no use for them.
        """
        source, found = main.read_text(encoding="utf-8"), dict[str, Parameter]()
        for parameter in (*_scraped(source), *declared):
            if parameter.in_programs and parameter.name not in unlisted:
                found.setdefault(parameter.name, parameter)
        top = [found.pop(name)._replace(subject=FIRST) for name in first]
        subjects = list(dict.fromkeys(parameter.subject for parameter in found.values()))
        rest = sorted(found.values(), key=lambda parameter: subjects.index(parameter.subject))
        summary, _, comments = (ast.get_docstring(ast.parse(source)) or "").partition("\n")
        return cls(f"sf{main.stem[1:]}", summary, comments.strip(), top + rest, unlisted)

    @property
    def synopsis(self) -> str:
        keys = (
            f"{p.name}={default_text(p)}" for p in self.parameters if p.subject == self.parameters[0].subject
        )
        return " ".join([self.name, "< in.rsf > out.rsf", *keys, "..."])

    def _listing(self) -> str:
        lines, subject = [], None
        for p in self.parameters:
            if p.subject != subject:
                subject = p.subject
                lines += ["", f"{subject}:"]
            line = f"  {p.kind:<7} {f'{p.name}={default_text(p)}':<18} {help_text(p)}"
            lines.append(textwrap.fill(line, 110, subsequent_indent=" " * 29))
        return "\n".join(lines[1:])

    def page(self) -> str:
        sections = {
            "NAME": self.name,
            "DESCRIPTION": self.summary,
            "SYNOPSIS": textwrap.fill(self.synopsis, 100, subsequent_indent="    "),
            "COMMENTS": self.comments,
            "PARAMETERS": self._listing(),
            "SOURCE": f"programs/M{self.name[2:]}.py",
            "VERSION": f"oneway {__version__}",
        }
        return "".join(f"{title}\n{textwrap.indent(text, ' ' * 8)}\n" for title, text in sections.items())

    def has(self, key: str) -> bool:
        names = {*self.unlisted, *(parameter.name for parameter in self.parameters)}
        return key in names or re.sub(r"\d$", "#", key) in names

    def unknown(self, keys: Iterable[str]) -> list[str]:
        """A line for each key that the program does not have."""
        known = [parameter.name for parameter in self.parameters]
        return [
            f"{key}= is unknown and ignored; the nearest key is {nearest(key, known)}="
            for key in keys
            if key not in SILENT and not self.has(key)
        ]


def manuals() -> list[Manual]:
    package = importlib.util.find_spec("oneway_programs")
    assert package and package.origin
    mains = sorted(Path(package.origin).parent.glob("M*.py"))
    return [importlib.import_module(f"oneway_programs.{main.stem}").main.manual for main in mains]
