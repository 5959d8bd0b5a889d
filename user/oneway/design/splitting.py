"""The directions along which a 3-D finite-difference term is split (Costa et al., eq. 34).

Weights w make sum w (k . direction)² equal k², so that the split operator is isotropic for small dips.
Four directions leave one weight free. It is chosen to cancel the cos(4 azimuth) part of the next
order where that leaves no weight negative, which a contraction needs. With dx = dy all four are 1/2.
"""

import math
from typing import NamedTuple

from oneway.errors import require_choice

WAYS = ("2", "4", "alt")


class Direction(NamedTuple):
    """A grid line that moves by (across, down) samples in (x, y)."""

    across: int
    down: int
    azimuth: float
    spacing: float
    weight: float


def directions(ways: str, dx: float, dy: float) -> list[Direction]:
    """The directions, with their mean weights per step."""
    require_choice("ways", ways, WAYS)
    diagonal = math.hypot(dx, dy)
    cos2, sin2 = (dx / diagonal) ** 2, (dy / diagonal) ** 2
    weight = 0.0 if ways == "2" else min(1 / (8 * cos2 * sin2), 1 / (2 * max(cos2, sin2)))
    azimuth = math.atan2(dy, dx)
    found = [
        Direction(1, 0, 0.0, dx, 1 - 2 * weight * cos2),
        Direction(0, 1, math.pi / 2, dy, 1 - 2 * weight * sin2),
        Direction(1, 1, azimuth, diagonal, weight),
        Direction(-1, 1, math.pi - azimuth, diagonal, weight),
    ]
    return [direction for direction in found if direction.weight > 1e-9]


def schedule(ways: str, dx: float, dy: float) -> list[list[Direction]]:
    """The directions of successive depth steps, to be repeated."""
    found = directions(ways, dx, dy)
    if ways != "alt":
        return [found]
    doubled = [direction._replace(weight=2 * direction.weight) for direction in found]
    return [doubled[:-2], doubled[-2:]]
