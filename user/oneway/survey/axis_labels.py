"""What the labels of prestack data say that their axes hold: offsets, midpoints, sources or receivers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.errors import require, warn

OFFSET, HALF_OFFSET, MIDPOINT, SOURCE, RECEIVER = "offset", "half offset", "midpoint", "source", "receiver"

# The first that matches holds, so "Source-receiver offset" is an offset.
_PATTERNS = {
    HALF_OFFSET: r"half\W*offset|offset\s*/\s*2\b",
    OFFSET: r"offset",
    MIDPOINT: r"mid\W*point|\bc[md]p",
    SOURCE: r"\b(shot|source|s[xy]\b)",
    RECEIVER: r"\b(receiver|geophone|g[xy]\b)",
}
# Each coordinate as a sum of the source's and the receiver's.
_FROM_STATIONS = {
    OFFSET: (-1, 1),
    HALF_OFFSET: (-0.5, 0.5),
    MIDPOINT: (0.5, 0.5),
    SOURCE: (1, 0),
    RECEIVER: (0, 1),
}


def _words(axis: Axis) -> str:
    return axis.label.lower().replace("_", " ")


def role(axis: Axis) -> str | None:
    return next((name for name, pattern in _PATTERNS.items() if re.search(pattern, _words(axis))), None)


def _role_of_all(axes: Sequence[Axis]) -> str | None:
    roles = {role(axis) for axis in axes} - {None}
    labels = " and ".join(f'"{axis.label}"' for axis in axes)
    require(
        len(roles) < 2, f"the data's axes {labels} must be the x and the y of one coordinate; reorder them"
    )
    return roles.pop() if roles else None


def _has_y_first(axes: Sequence[Axis]) -> bool:
    return [bool(re.search(r"\b[sghm]?y\b", _words(axis))) for axis in axes] == [True, False]


def as_offsets(axes: Sequence[Axis]) -> list[Axis]:
    """These axes of receivers, with half offsets doubled."""
    factor = 2 if _role_of_all(axes) == HALF_OFFSET else 1
    return [replace(axis, d=factor * axis.d, o=factor * axis.o) for axis in axes]


def are_shot_gathers(fast: Sequence[Axis], slow: Sequence[Axis]) -> bool:
    """Whether the labels allow that the `fast` axes place the receivers of the shots on the `slow` ones."""
    in_order = not (_has_y_first(fast) or _has_y_first(slow))
    return in_order and _role_of_all(fast) not in (MIDPOINT, SOURCE) and _role_of_all(slow) in (SOURCE, None)


def stations(fast: Sequence[Axis], slow: Sequence[Axis]) -> tuple[Array, Array]:
    """The source and the receiver (x[, y]) of every trace of gathers of any kind, in the file's order."""
    inner = _role_of_all(fast) or OFFSET
    outer = _role_of_all(slow) or (SOURCE if inner not in (SOURCE, MIDPOINT) else None)
    labels = f'"{fast[0].label}" and "{slow[0].label}"'
    require(
        outer and np.linalg.det([_FROM_STATIONS[inner], _FROM_STATIONS[outer]]),
        f"the data's axes {labels} do not place both stations; shots are (t, offset, shot)",
    )
    grids = np.meshgrid(*(axis.coordinates for axis in [*fast, *slow][::-1]), indexing="ij")[::-1]
    pairs = [
        np.stack(part[:: -1 if _has_y_first(axes) else 1], axis=-1).reshape(-1, len(axes))
        for axes, part in ((fast, grids[: len(fast)]), (slow, grids[len(fast) :]))
    ]
    inverse = np.linalg.inv([_FROM_STATIONS[inner], _FROM_STATIONS[outer or SOURCE]])
    # Traces of one shot must have the very same source, whatever the rounding of their sum.
    unit = 1e-4 * min(abs(axis.d) for axis in [*fast, *slow])
    sources, receivers = np.rint(np.tensordot(inverse, pairs, 1) / unit) * unit
    return sources, receivers


def warn_unless_section(axes: Sequence[Axis]) -> None:
    """Warn of an axis of offsets in data that are taken for zero offset."""
    for axis in axes:
        if axis.n > 1 and role(axis) in (OFFSET, HALF_OFFSET):
            warn(
                f'the data\'s axis "{axis.label}" is taken for the place of zero-offset traces; '
                "for a gather, give mode=shot"
            )
