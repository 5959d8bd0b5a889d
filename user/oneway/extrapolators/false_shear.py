"""An absorber for the false shear wave that a rational term carries beyond its pole.

The term's own damping falls as its pole draws near, which it does in anelliptic rock. So at every eighth
level two more terms follow, from the widest ellipse within each point's wavefront to that wavefront:

    -G k² / (1 + i H k²) + G k² / (1 - i H k²) = 2 i G H k⁴ / (1 + H² k⁴).

Their delays cancel. Their damping grows as k⁴, and so spares the true waves. Each is a contraction, and both
vanish where epsilon <= delta.
"""

from collections.abc import Callable

import numpy as np

from oneway.design.pade import Pade
from oneway.design.vti import Rock
from oneway.extrapolators.correction import FASTER, SELDOM, Correction, pade_terms, schedule
from oneway.extrapolators.layer import Layer
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.kernels.native import Kernels
from oneway.kernels.tape import Rows, Sweep

anisotropy = Kernels("anisotropy")

_SIZE, _POLE = 1.2, 0.1  # The trade between the ghost and steep waves is in docs/methods.md.
_TERMS = Pade(np.zeros(1), np.array([[_SIZE, -_SIZE]]), np.array([[-1j * _POLE, 1j * _POLE]]))
_LEAST_EXCESS = 0.05  # Of epsilon over delta. With less, the main term damps enough.


def phases(medium: Medium) -> list[int | None]:
    """For each layer, its place in the absorber's schedule, or None if nothing is absorbed there."""
    if not medium.is_vti:
        return [None] * medium.grid.z.n
    steps = schedule(SELDOM, medium.grid.is_3d, 1, 1)
    excess = medium.thomsen_range[1, :, 0] - medium.thomsen_range[0, :, 1]
    return [
        iz % len(steps) if steps[iz % len(steps)] and layer > _LEAST_EXCESS else None
        for iz, layer in enumerate(excess.tolist())
    ]


def ellipse(layer: Layer) -> Rock:
    """The widest ellipse within each point's wavefront."""
    both = np.minimum(layer._rock.epsilon, layer._rock.delta)
    return Rock(layer.slowness, both, both)


def stages(layer: Layer) -> list[Callable[[Array], Array]]:
    """The NumPy form."""
    if phases(layer._medium)[layer.index] is None:
        return []
    return pade_terms(layer, ellipse(layer), _TERMS, FASTER, SELDOM)


class Absorber:
    """`ellipse` and `stages` in kernels. `squeeze` gets the ellipse's height over its width."""

    def __init__(self, plane: Plane) -> None:
        self._plane, self._thomsen, self.squeeze = plane, plane.reals(), plane.reals()
        self.ellipse = plane.slowness.array, self._thomsen.array, self._thomsen.array
        # One pole lies among the complex frequencies, so these terms take real ones.
        self._correction = Correction(plane, _TERMS, SELDOM, damping=(0, 0))

    def find_ellipse(self) -> Sweep:
        """For the loaded layer."""
        plane = self._plane
        return plane.rows(
            anisotropy.ellipse(
                thomsen=self._thomsen,
                squeeze=self.squeeze,
                epsilon=plane.epsilon,
                delta=plane.delta,
                n=plane.width,
            )
        )

    def stages(self, phase: int, field: Rows, second: Rows | None = None) -> list[list[Sweep]]:
        return self._correction.stages(phase, field, self.ellipse, FASTER, second)
