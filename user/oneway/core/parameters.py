"""Parameters, each declared once: its type, default, unit, limits and help.

A group of parameters is a frozen dataclass whose fields are made by `key`. The checks, the command line,
the help pages, the Python signatures and the reference in the manual all read these declarations.
"""

import dataclasses
import difflib
import math
import numbers
import os
import types
import typing
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, NewType

import numpy as np

from oneway.errors import OnewayError, require, require_choice, warn

FileName = NewType("FileName", str)  # Of an RSF file.

_WANTED = {
    "bool": "True or False",
    "int": "a whole number",
    "float": "a number",
    "floats": "a list of numbers",
    "string": "text",
    "file": "a file's name",
}


class Parameter(NamedTuple):
    """One key: its type, default, limits and help.

    `only` names the situation outside which it has no effect. `above` is a limit that is not allowed.
    """

    name: str = ""
    kind: str = ""
    default: Any = None
    text: str = ""
    unit: str = ""
    subject: str = ""
    only: str = ""
    choices: tuple[str, ...] = ()
    least: float = -math.inf
    above: float = -math.inf
    most: float = math.inf
    in_programs: bool = True
    annotation: Any = None


def key(default: Any, text: str, unit: str = "", **more: Any) -> Any:
    """A dataclass field. `more` are further fields of `Parameter`."""
    declared = Parameter(default=default, text=text, unit=unit, **more)
    return dataclasses.field(default=default, metadata={"parameter": declared})


def _members(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (types.UnionType, typing.Union)
    return typing.get_args(annotation) if is_union else (annotation,)


def _kind(annotation: Any) -> str:
    members = _members(annotation)
    if any(typing.get_origin(member) in (Sequence, tuple) for member in members):
        return "floats"
    for kind, member in {"file": FileName, "bool": bool, "int": int, "float": float, "string": str}.items():
        if member in members:
            return kind
    return "object"


def declarations(group: Any, *names: str) -> tuple[Parameter, ...]:
    """The group's parameters, or those of them that are named."""
    found = []
    for field in dataclasses.fields(group) if dataclasses.is_dataclass(group) else ():
        if "parameter" in field.metadata and (not names or field.name in names):
            declared = field.metadata["parameter"]
            subject = declared.subject or getattr(group, "subject", "")
            found.append(
                declared._replace(
                    name=field.name, kind=_kind(field.type), subject=subject, annotation=field.type
                )
            )
    return tuple(found)


def taken(group: Any, keywords: Any) -> Any:
    """The group, with those of the keywords that are its own."""
    return group(**{p.name: keywords[p.name] for p in declarations(group) if p.name in keywords})


def shown(value: object) -> str:
    """A value for a message of one line."""
    text = f"{value:g}" if isinstance(value, float) else " ".join(repr(value).split())
    return text if len(text) <= 40 else f"({type(value).__name__})"


def _plain(value: Any) -> Any:
    """NumPy's scalars and small arrays as Python's own."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and not math.isnan(value)


def number(name: str, value: Any) -> float:
    value = _plain(value)
    require(_is_number(value) and math.isfinite(value), f"{name}={shown(value)} must be a finite number")
    return float(value)


def whole_number(name: str, value: Any) -> int:
    value = _plain(value)
    require(_is_number(value) and value % 1 == 0, f"{name}={shown(value)} must be a whole number")
    return int(value)


def _within_limits(declared: Parameter, value: float) -> None:
    said = f"{declared.name}={shown(value)} must"
    if not declared.least <= value <= declared.most:
        if math.isfinite(declared.least) and math.isfinite(declared.most):
            raise OnewayError(
                f"{said} be from {declared.least:g} to {declared.most:g} {declared.unit}".strip()
            )
        require(value <= declared.most, f"{said} be at most {declared.most:g}")
        raise OnewayError(
            f"{said} be at least {declared.least:g}" if declared.least else f"{said} not be negative"
        )
    if value <= declared.above:
        raise OnewayError(f"{said} be above {declared.above:g}" if declared.above else f"{said} be positive")


def checked(declared: Parameter, value: Any) -> Any:
    """The value, as a plain Python object, if its type and size are right."""
    value, members = _plain(value), _members(declared.annotation)
    classes = tuple(m for m in members if isinstance(m, type) and m not in (bool, int, float, str))
    if isinstance(value, classes):
        return value
    if declared.choices:
        require_choice(declared.name, str(value), declared.choices)
        return value
    if declared.kind == "bool" and isinstance(value, int) and value in (0, 1):
        return bool(value)
    if declared.kind in ("string", "file") and isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if declared.kind == "int":
        value = whole_number(declared.name, value)
    if declared.kind in ("int", "float", "floats") and _is_number(value):
        _within_limits(declared, value)
        takes_one = declared.kind != "floats" or int in members or float in members
        return value if takes_one else [value]
    if declared.kind == "floats" and isinstance(value, Sequence) and not isinstance(value, str):
        listed = [_plain(item) for item in value]
        if listed and all(map(_is_number, listed)):
            for item in listed:
                _within_limits(declared, item)
            return tuple(listed)
    wanted = _WANTED.get(declared.kind) or f"a {classes[0].__name__}"
    raise OnewayError(f"{declared.name}={shown(value)} must be {wanted}")


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name.lower(), list(known), 1, 0)[0]


class Group:
    """The base of a frozen dataclass of parameters. It checks them when it is made."""

    def __new__(cls, *values: Any, **named: Any) -> typing.Self:
        if dataclasses.is_dataclass(cls) and cls.__module__.startswith("oneway."):
            known = [field.name for field in dataclasses.fields(cls)]
            require(len(values) <= len(known), f"{cls.__name__} takes at most {len(known)} arguments")
            required = [
                field.name for field in dataclasses.fields(cls) if field.default is dataclasses.MISSING
            ]
            missing = [name for name in required[len(values) :] if name not in named]
            # Copying and unpickling pass no arguments at all.
            require(not (missing and (values or named)), f"{cls.__name__} needs {'=, '.join(missing)}=")
            for name in named.keys() - set(known):
                raise OnewayError(f"{cls.__name__} has no {name}=; it takes {', '.join(known)}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for declared in declarations(type(self)):
            value = getattr(self, declared.name)
            if value is not declared.default:
                object.__setattr__(self, declared.name, checked(declared, value))

    def warn_of_unused(self, situations: Mapping[str, object]) -> None:
        """Name each parameter that was changed from its default, although its situation does not hold."""
        for declared in declarations(type(self)):
            if not situations.get(declared.only, True) and getattr(self, declared.name) != declared.default:
                warn(f"{declared.name}= is ignored, because it is for {declared.only}")
