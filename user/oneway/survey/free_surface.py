"""Ghosts, the echoes from a free surface above the stations.

A ghost is a second station of the opposite sign, at the mirror image of the first. The model is mirrored
with it, and the levels that this adds are hidden from the user's image.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from oneway.core.grids import Array, Axis, Z
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.survey.placed import PlacedGather


@dataclass(frozen=True)
class FreeSurface:
    depth: float
    sources: bool
    receivers: bool

    def check(self, shallowest: float) -> None:
        require(
            shallowest > self.depth,
            f"ghost= needs its stations below the free surface at depth {self.depth:g}, "
            f"but one is at {shallowest:g}; "
            "give their depths, or surface=",
        )

    def mirrored_medium(self, medium: Medium, deepest: float) -> tuple[Medium, int]:
        """Up to the image of the deepest station, and the number of levels that were added on top."""
        z = medium.grid.z
        added = max(math.ceil(-z.index(2 * self.depth - deepest)), 0)
        grid = replace(medium.grid, z=replace(z, n=z.n + added, o=z.o - added * z.d))
        is_image = grid.z.coordinates + z.d / 2 < self.depth
        return medium.kind.mirrored(medium, self.mirrored_levels(z, added), is_image, grid), added

    def mirrored_levels(self, z: Axis, added: int) -> Array:
        """For each layer of the mirrored medium, the model's own that it repeats."""
        middles = z.o + z.d * (np.arange(-added, z.n) + 0.5)
        return np.floor((self.depth + abs(middles - self.depth) - z.o) / z.d).astype(int).clip(0, z.n - 1)

    def _with_images(self, points: Array) -> Array:
        images = points.copy()
        images[:, Z] = 2 * self.depth - points[:, Z]
        return np.concatenate([points, images])

    def with_source_ghosts(self, stations: PlacedGather) -> PlacedGather:
        if not self.sources:
            return stations

        def weights(hertz: Array) -> Array:
            own = (
                stations.weights(hertz)
                if callable(stations.weights)
                else stations.weights[:, None] + 0 * hertz
            )
            return np.concatenate([own, np.negative(own)])

        return replace(
            stations,
            sources=self._with_images(stations.sources),
            weights=weights,
            delays=np.tile(stations.delays, 2),
            slopes=None if stations.slopes is None else np.concatenate([stations.slopes, -stations.slopes]),
        )

    def with_receiver_ghosts(self, points: Array) -> tuple[Array, Array]:
        """The points and their signs. Point i takes trace i modulo the number of traces."""
        if not self.receivers:
            return points, np.ones(len(points))
        return self._with_images(points), np.repeat([1.0, -1.0], len(points))
