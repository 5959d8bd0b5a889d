"""The manual's page of parameters, written from their declarations."""

import itertools
from collections.abc import Iterable

import oneway
from oneway.cli import migration, models, operators
from oneway.cli.selfdoc import default_text, manuals
from oneway.core.parameters import Parameter, declarations
from oneway.imaging.settings import Settings
from oneway.imaging.solvers.least_squares import Inversion
from oneway.scheduling.tasks import Resources

METHODS = ("CPFFD", "FFDPI", "Kirchhoff", "CPFD", "PSPI")
_OPENING = """# Parameters

`./run reference` writes this page from the programs' help pages. The six migration programs share the
parameters in the first part, but for those of 3-D in a 2-D program, and the reverse. Each program's own
parameters follow. Run without arguments, it lists them too. "Model's unit" is that of the velocity file: its
depth axis's for lengths.

| Where | In Python |
|---|---|
| both | A keyword of `Migration` and the one-call functions, or for least squares of `invert` and `migrate` |
| Model | A field of `Model`, and a keyword of the one-call functions. `Migration` takes it from its model |
| programs | No keyword. It is said through [`Model` and `Acquisition`](api.md) |
| Python | A keyword that the programs lack |
"""


def _table(title: str, parameters: Iterable[Parameter], where: dict[str, str] | None = None) -> str:
    lines = [f"\n{title}\n", "| Parameter | Type | Default | Unit | Meaning |", "|---|---|---|---|---|"]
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
    where = {
        p.name: "programs" if p.name not in in_python else "both" if p.in_programs else "Python"
        for p in migration.KEYS
    } | dict.fromkeys(models.FIELDS, "Model")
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
            parts.append(_table(f"Its {'own ' * is_migration}parameters are these.", own))
    return "".join(parts)
