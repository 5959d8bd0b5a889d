"""Stations whose coordinates cannot be right, among many that are."""

import numpy as np

from oneway.core.grids import Array

_FAR = 6.0  # Times the distance within which four fifths lie.
_ROUNDS = 4


def _are_near(distances: Array, slack: float = 0.0) -> Array:
    return distances <= _FAR * np.quantile(distances, 0.8, method="higher") + slack


def few(count: int) -> int:
    """The most traces, of so many, that can be called exceptions."""
    return max(count // 10, min(3, count // 4))


def typical(places: Array) -> Array:
    """Whether each lies near the others. Many at one place, as the sources of one shot are, count as one."""
    distinct, which = np.unique(places @ (1, 1j), return_inverse=True)
    near = _are_near(abs(distinct - np.median(distinct.real) - 1j * np.median(distinct.imag)))
    return near[which] if (~near).sum() <= few(len(distinct)) else np.ones(len(places), bool)


def on_their_line(places: Array) -> Array:
    """Whether each is typical, and lies near the straight line through the others."""
    kept = is_typical = typical(places)
    for _ in range(_ROUNDS):
        relative = places - places[kept].mean(axis=0)
        across, along = (relative @ np.linalg.eigh(relative[kept].T @ relative[kept])[1]).T
        near = is_typical & _are_near(abs(across - np.median(across)), 0.01 * np.ptp(along[kept]))
        if (~near).sum() > few(len(places)):
            break
        kept = near
    return kept


def fitted(nodes: Array, places: Array, trusted: Array, slack: float) -> tuple[Array, Array]:
    """The places on the plane through most of the `trusted` ones, and which lie on it within `slack`."""
    design, kept = np.column_stack([np.ones(len(nodes)), nodes - nodes[trusted].mean(axis=0)]), trusted
    for _ in range(_ROUNDS):
        origin = places[kept][0]
        found = origin + design @ np.linalg.lstsq(design[kept], places[kept] - origin, rcond=None)[0]
        misses = np.linalg.norm(found - places, axis=1)
        kept = trusted & (misses <= max(3 * np.median(misses[trusted]), slack))
    return found, misses <= slack
