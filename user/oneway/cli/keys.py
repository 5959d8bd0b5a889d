"""Declared parameters, read from a command line."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from oneway import rsf
from oneway.core.parameters import Parameter, declarations
from oneway.errors import warn

Declared = TypeVar("Declared")


def values(par: rsf.Par, declared: Iterable[Parameter]) -> dict[str, Any]:
    """Those that are given. A file is given by its name."""
    found = {}
    for parameter in declared:
        if parameter.in_programs:
            getter = getattr(par, "string" if parameter.kind == "file" else parameter.kind)
            if parameter.name == "qgain" and par.string("qgain", "").lower() == "none":
                found[parameter.name] = "none"
            elif (value := getter(parameter.name)) is not None:
                found[parameter.name] = value
    return found


def read(par: rsf.Par, group: type[Declared]) -> Declared:
    return group(**values(par, declarations(group)))


def ignore(par: rsf.Par, names: str, purpose: str) -> None:
    """Warn of each of these keys that is given, although this run has no use for it."""
    for name in names.split():
        if name in par.values:
            par.asked.add(name)
            warn(f"{name}= is ignored, because it is for {purpose}")


def numbered(par: rsf.Par, stems: Sequence[str], rank: int) -> dict[str, Any]:
    """Those of the keys n1=, d2= and so on that are given, for these stems and the first `rank` axes."""
    getters = {"n": par.int, "label": par.string, "unit": par.string}
    found = {}
    for stem in stems:
        for name in (f"{stem}{number}" for number in range(1, rank + 1)):
            if (value := getters.get(stem, par.float)(name)) is not None:
                found[name] = value
    return found


def for_each_axis(kind: str, **texts: str) -> list[Parameter]:
    """The help of such keys, by their stems."""
    return [Parameter(f"{stem}#", kind, text=text, subject="Axes") for stem, text in texts.items()]
