"""Keywords that name an axis by its number, as an RSF header does: n1, d2, o3, label1 and so on."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from oneway.core import parameters
from oneway.core.grids import Axis
from oneway.errors import require, warn

AxisKeys = Mapping[str, Any]

SAMPLING = ("n", "d", "o")
NAMING = ("label", "unit")


def split(keywords: Mapping[str, Any], stems: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that are one of these stems and a number, checked, and then the others."""
    numbered, others = {}, {}
    for name, value in keywords.items():
        if not re.fullmatch(f"({'|'.join(stems)})[1-9]", name):
            others[name] = value
        elif value is None:
            continue
        elif name[:-1] in NAMING:
            require(isinstance(value, str), f"{name}={parameters.shown(value)} must be text")
            numbered[name] = value
        else:
            check = parameters.whole_number if name[:-1] == "n" else parameters.number
            numbered[name] = check(name, value)
    return numbered, others


def checked(keywords: Mapping[str, Any], stems: Sequence[str], rank: int) -> dict[str, Any]:
    """For a function whose further keywords are all of this kind, and whose result has `rank` axes."""
    numbered, others = split(keywords, stems)
    for name in others:
        require(False, f"unknown option {name}; an axis takes {', '.join(f'{stem}1=' for stem in stems)}")
    for name in numbered:
        if int(name[-1]) > rank:
            warn(f"{name}= is ignored, because only {rank} of the axes can change")
    return numbered


def resampled(usual: Axis, number: int, keys: AxisKeys) -> Axis:
    """The axis with the count, step and origin that the keys give. Without a count, it keeps its end."""
    step, origin = keys.get(f"d{number}", usual.d), keys.get(f"o{number}", usual.o)
    require(step, f"d{number}= must not be 0")
    count = keys.get(f"n{number}")
    if count is None:
        count = math.floor((usual.last - origin) / step + 1e-3) + 1
    require(
        count > 0, f"axis {number} would have {count} samples; check n{number}=, d{number}= and o{number}="
    )
    return replace(usual, n=count, d=step, o=origin)
