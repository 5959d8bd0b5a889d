"""Air above the ground, which a model may hold and no recorded wave has crossed.

A station on the ground often lies in the lowest cell of air, and would take the air's velocity. The air
would also be the reference of every level that it reaches. So the rock is continued up through it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, Z
from oneway.earth.medium import Medium, distinct
from oneway.errors import warn
from oneway.survey import placed

_SAME = 0.02
# The least ratio between the velocities of air and ground, over hills and on a plain. Sound in air is the
# slower, and radar the faster.
_CONTRAST_OVER_HILLS, _CONTRAST_ON_A_PLAIN = 2.0, 4.0
_ON_THE_GROUND = 1.25  # Cells above it. Rounding to the nearest trace adds a little on a slope.


def _first_levels_below(slowness: Array, air: float) -> Array:
    """For each column, how many levels from the top have this slowness."""
    ground, is_air = np.zeros(slowness.shape[1:], int), np.ones(slowness.shape[1:], bool)
    for layer in slowness:
        is_air &= abs(layer / air - 1) < _SAME
        if not is_air.any():
            break
        ground += is_air
    return ground


def _ground(medium: Medium, air: float) -> Array | None:
    """The first level of rock in each column, if a layer of this slowness on top is unlike any rock."""
    ground = _first_levels_below(medium.slowness, air)
    if not 2 <= ground.max() < medium.grid.z.n:
        return None
    rock = np.take_along_axis(medium.slowness, ground[None], Z)[0][ground > 0]
    contrast = np.exp(abs(np.median(np.log(rock / air))))
    return (
        ground if contrast >= (_CONTRAST_OVER_HILLS if np.ptp(ground) > 1 else _CONTRAST_ON_A_PLAIN) else None
    )


def ground_under_air(medium: Medium, stations: Callable[[], list[Array]]) -> Array | None:
    """The first level of rock in each column, or None if the model has no air.

    `stations` gives the points of the sources and those of the receivers.

    The top layer is air only if both kinds stand at its base. Marine sources do not.
    """
    for air in {float(medium.slowest[0]), float(medium.fastest[0])}:
        if (ground := _ground(medium, air)) is None:
            continue
        places = [placed.indices(medium.grid, points) for points in stations()]
        heights = [placed.nearest_values(ground[None], one * (0, 1, 1)) - one[:, Z] for one in places]
        if any(np.median(one) > _ON_THE_GROUND for one in heights) or not np.median(places[0][:, Z]):
            continue
        if any((one > 0).any() for one in heights):
            warn(
                f"stations lie in the model's top layer, of velocity {medium.legs / air / medium.unit:.4g}, "
                "which is taken for air and given the velocity of the ground; if it is rock, refine vel="
            )
        return ground
    return None


def filled_with_rock(medium: Medium, ground: Array | None) -> Medium:
    if ground is None:
        return medium

    def filled(layers: Array) -> Array:
        if distinct(layers).size == 1:
            return layers
        rock, result = np.take_along_axis(layers, ground[None], Z)[0], layers.copy()
        for level in range(ground.max()):
            np.copyto(result[level], rock, where=level < ground)
        return result

    fields = {name: filled(layers) for name, layers in medium.fields.items()}
    return replace(medium, slowness=filled(medium.slowness), fields=fields)


def filled_with_rock_transposed(layers: Array, ground: Array | None) -> Array:
    """What lies in the air is added to the rock that stands for it. The layers are changed in place."""
    if ground is not None:
        above = np.arange(ground.max())[:, None, None] < ground
        total = (layers[: len(above)] * above).sum(axis=0)
        layers[: len(above)] *= ~above
        np.put_along_axis(layers, ground[None], np.take_along_axis(layers, ground[None], Z) + total, Z)
    return layers
