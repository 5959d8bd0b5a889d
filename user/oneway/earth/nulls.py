"""The marks that programs leave in a velocity model where it has no value."""

import numpy as np

from oneway.core.grids import Array

_ANY_SPEED = 1e-9, 1e13  # In any unit that is in use, from km/us to light in mm/s.
_WIDEST_RANGE = 200.0  # From the loosest soil to the hardest rock, velocities span less.


def _is_nines(value: float) -> bool:
    return value > 9998 and set(f"{value:.0f}") == {"9"} or value in (1e5, 1e6, 1e7, 1e10)


def null_of(least: float, most: float) -> float | None:
    """The largest of a model's positive velocities, if it cannot be a true one beside the least."""
    is_null = most > min(_ANY_SPEED[1], _WIDEST_RANGE * least) or (_is_nines(most) and most > 19 * least)
    return most if is_null else None


def found_in(velocity: Array) -> Array:
    """Where it is zero, negative, not a number, or far too large for the rest."""
    valid = (velocity > _ANY_SPEED[0]) & (velocity < _ANY_SPEED[1])
    while valid.any() and (null := null_of(float(velocity[valid].min()), float(velocity[valid].max()))):
        # Take all that lies beyond the widest gap, so that each round removes one kind of mark.
        values = np.unique(velocity[valid])
        valid &= velocity < min(null, values[np.diff(np.log(values)).argmax() + 1])
    return ~valid
