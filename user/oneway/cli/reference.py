"""The manual's page of parameters, written from their declarations."""

import itertools
from collections.abc import Iterable

import oneway
from oneway.cli import migration, operators
from oneway.cli.selfdoc import default_text, manuals
from oneway.core.parameters import Parameter, declarations
from oneway.imaging.least_squares import Inversion
from oneway.imaging.settings import Settings
from oneway.scheduling.jobs import Resources

METHODS = ("CPFFD", "FFDPI", "Kirchhoff", "CPFD", "PSPI")
_OPENING = """# Parameters

`./run reference` writes this page from the programs' help pages. The six migration programs share every
key in the first part. In Python, those marked "both" are keywords of `Migration` and of the one-call
functions, or for least squares of `invert` and `migrate`. The others are said there through
[`Model` and `Acquisition`](api.md). "Model's unit" is that of the velocity file: its depth axis's for
lengths. Each program's own keys follow. Run without arguments, it lists them too.
"""


def _table(title: str, parameters: Iterable[Parameter], where: dict[str, str] | None = None) -> str:
    lines = [f"\n{title}\n", "| Key | Type | Default | Unit | Meaning |", "|---|---|---|---|---|"]
    for p in parameters:
        lines.append(f"| `{p.name}` | {p.kind} | {default_text(p)} | {p.unit} | {p.text.replace('|', '/')} |")
    if where is not None:
        endings = [" Where |", "---|", *(f" {where[p.name]} |" for p in parameters)]
        lines[1:] = [line + ending for line, ending in zip(lines[1:], endings, strict=True)]
    return "\n".join(lines) + "\n"


def page() -> str:
    in_python = {
        p.name
        for group in (Settings, Resources, Inversion, migration.InversionFiles)
        for p in declarations(group)
    }
    in_python |= {"epsilon", "delta", "q", "vs", "vpvs"}
    where = {
        p.name: "programs" if p.name not in in_python else "both" if p.in_programs else "Python"
        for p in migration.KEYS
    }
    subjects = list(dict.fromkeys(p.subject for p in migration.KEYS))
    ordered = sorted(migration.KEYS, key=lambda p: subjects.index(p.subject))
    parts = [_OPENING, "\n## Every migration\n"]
    for subject, parameters in itertools.groupby(ordered, lambda p: p.subject):
        parts.append(_table(f"### {subject}", list(parameters), where))
    parts.append(
        "\n## Each method\n\nIn Python these are arguments of the method, as in `oneway.FFDPI(nref=6)`.\n"
    )
    for name in METHODS:
        parts.append(_table(f"### {name}", declarations(getattr(oneway, name))))
    parts.append(_table("### The Padé operator, in the programs", operators.KEYS))
    listed = {p.name for p in (*migration.KEYS, *operators.KEYS)}
    listed |= {p.name for name in METHODS for p in declarations(getattr(oneway, name))}
    parts.append("\n## Each program\n")
    for manual in manuals():
        is_migration = manual.has("niter") and manual.has("lags")
        parts.append(f"\n### {manual.name}\n\n{manual.summary}\n\n```text\n{manual.comments}\n```\n")
        if own := [p for p in manual.parameters if not (is_migration and p.name in listed)]:
            parts.append(_table("Its own keys are these." if is_migration else "Its keys are these.", own))
    return "".join(parts)
