"""A user's method as a checkpoint knows it: what it computes, without addresses that differ between runs."""

import contextlib
import dataclasses
import numbers
import types
from typing import Any

import numpy as np

_DEEPEST = 4  # Functions that call functions, and objects within objects.


def instructions(code: Any) -> object:
    if not hasattr(code, "co_code"):
        return sorted(map(repr, code)) if isinstance(code, frozenset) else code
    return [code.co_code, code.co_names, [instructions(constant) for constant in code.co_consts]]


def _is_ours(kind: Any) -> bool:
    return (kind.__module__ or "").split(".")[0] in ("oneway", "builtins")


def _function(function: types.FunctionType, depth: int) -> object:
    """With its defaults, and the values that it takes from around it."""
    around = [function.__globals__.get(name) for name in function.__code__.co_names]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # It is empty.
            around.append(cell.cell_contents)
    # A list or a dictionary out there is more often a log or a cache than a parameter.
    fixed = [value for value in around if not isinstance(value, list | dict)]
    return [instructions(function.__code__), described([function.__defaults__, *fixed], depth)]


def described(value: Any, depth: int = _DEEPEST) -> object:
    """In a form that `cache.fingerprint` takes. What cannot be described counts by its type alone."""
    if value is None or isinstance(value, numbers.Number | str | bytes | np.ndarray):
        return value
    if isinstance(value, list | tuple):
        return [described(item, depth) for item in value]
    if isinstance(value, dict):
        return [(str(name), described(item, depth)) for name, item in value.items()]
    if not depth or isinstance(value, type | types.ModuleType):
        return type(value).__name__
    if isinstance(value, staticmethod | classmethod | property):
        return described(value.fget if isinstance(value, property) else value.__func__, depth)
    if isinstance(value, types.FunctionType):
        return value.__name__ if _is_ours(value) else _function(value, depth - 1)
    if _is_ours(type(value)) and dataclasses.is_dataclass(value) and depth == _DEEPEST:
        return None  # A built-in method's keys are known already, and more may be added.
    members = [
        (name, member)
        for kind in type(value).__mro__
        if not _is_ours(kind) and depth == _DEEPEST
        for name, member in vars(kind).items()
        if not name.startswith("__")
    ]
    return described([type(value).__name__, members, getattr(value, "__dict__", None)], depth - 1)
