"""Acoustic VTI, as two coupled equations for the vertical and horizontal stress (Duveneck et al. 2008).

With Lh and Lz the lateral and vertical second derivatives, and r the root of 1 + 2 delta,

    vertical'' = v² (r Lh horizontal + Lz vertical)
    horizontal'' = v² ((1 + 2 epsilon) Lh horizontal + r Lz vertical).

Receivers hear the vertical stress, which in isotropic rock is the pressure. The system also carries a false,
slow shear wave, which grows without bound where epsilon < delta.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from oneway.core.grids import Array
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.kernels.runtime.native import Call
from oneway.kernels.runtime.tape import Rows
from oneway.twoway.mesh import Mesh, Points, acoustic

_ELLIPTICAL_CELLS = 4.0  # The width of the Gaussian, around a source, within which delta rises to epsilon.


def check(medium: Medium) -> None:
    excess = max(float((delta - epsilon).max()) for _, epsilon, delta in zip(*medium.rock, strict=True))
    require(
        excess < 1e-6,
        f"delta exceeds epsilon by up to {excess:.3g}, where the two-way acoustic equations are unstable; "
        "the one-way programs can model such rock",
    )


class VtiMesh(Mesh):
    _arrays = 11

    def __init__(self, medium: Medium, refine: int, borders: Sequence[float], dt: float) -> None:
        super().__init__(medium, refine, borders, dt)
        self._stretch, self._coupling = (self.on_mesh(1 + 2 * layers) for layers in medium.rock[1:])
        np.sqrt(np.minimum(self._coupling, self._stretch), out=self._coupling)

    def _state(self) -> Array:
        """The vertical stress. The horizontal one follows it in memory."""
        return self._fields(2)[0]

    def _advance(self, inside: tuple[slice, ...], **arguments: Any) -> Call:
        return acoustic.advance_vti(
            stretch=Rows(self._stretch[inside]),
            coupling=Rows(self._coupling[inside]),
            other=self.courant.size,
            **arguments,
        )

    def make_elliptical_around(self, points: Array) -> None:
        """A source in elliptical rock sends out no shear wave. Vertical and horizontal velocities stay."""
        from scipy.ndimage import gaussian_filter

        near = np.zeros(self.shape, np.float32)
        near.ravel()[points] = 1
        near = gaussian_filter(near, [_ELLIPTICAL_CELLS * (n > 1) for n in self.shape])
        share = np.sin(np.pi / 2 * np.minimum(near / (0.5 * near.max()), 1)) ** 2
        self._coupling += share * (np.sqrt(self._stretch) - self._coupling)

    def propagate(
        self, sources: Points, signals: Array, receivers: Points, record: Array, threads: int = 1
    ) -> Array:
        both = Points(
            np.concatenate([sources.points, sources.points + np.int32(self.courant.size)]),
            np.concatenate([sources.weights, sources.weights * self._coupling.ravel()[sources.points]]),
            np.tile(sources.signal, 2),
        )
        return super().propagate(both, signals, receivers, record, threads)
