"""Declared parameters, read from a command line."""

from collections.abc import Iterable
from typing import Any, TypeVar

from oneway import rsf
from oneway.errors import warn
from oneway.parameters import Parameter, declarations

Declared = TypeVar("Declared")


def values(par: rsf.Par, declared: Iterable[Parameter]) -> dict[str, Any]:
    """Those that are given. A file is given by its name."""
    found = {}
    for parameter in declared:
        if parameter.in_programs:
            getter = getattr(par, "string" if parameter.kind == "file" else parameter.kind)
            if (value := getter(parameter.name)) is not None:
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
