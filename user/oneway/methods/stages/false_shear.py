"""An absorber for the false shear wave that a rational term carries beyond its pole.

The term's own damping falls as its pole draws near, which it does in anelliptic rock. So at every eighth
level two more terms follow, from the widest ellipse within each point's wavefront to that wavefront:

    -G k² / (1 + i H k²) + G k² / (1 - i H k²) = 2 i G H k⁴ / (1 + H² k⁴).

Their delays cancel. Their damping grows as k⁴, and so spares the true waves. Each is a contraction, and both
vanish where epsilon <= delta.

After a phase shift, the false wave lives only on the wavenumbers that are real in the reference and
evanescent in the point's own rock. Where the two rocks are alike there are none, and the absorber is eased.
"""

from collections.abc import Callable

import numpy as np

from oneway.core.grids import Array
from oneway.design import vti
from oneway.design.pade import Pade
from oneway.design.vti import Rock
from oneway.earth.medium import Medium
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import Levels, Rows, Sweep
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane
from oneway.methods.stages.correction import FASTER, SELDOM, Correction, pade_terms, schedule
from oneway.methods.stepper import Factor

anisotropy = Kernels("media.anisotropy")

_SIZE, _POLE = 1.2, 0.1  # The trade between the ghost and steep waves is in docs/methods.md.
_TERMS = Pade(np.zeros(1), np.array([[_SIZE, -_SIZE]]), np.array([[-1j * _POLE, 1j * _POLE]]))
_LEAST_EXCESS = 0.05  # Of epsilon over delta. With less, the main term damps enough.
# The squared ratio of a point's horizontal velocity to the reference's, from which the absorber sets in, and
# at which it is whole. The term's pole lies beyond the first.
_ONSET, _WHOLE = 1.25, 1.6


def phases(medium: Medium) -> list[int | None]:
    """For each layer, its place in the absorber's schedule, or None if nothing is absorbed there."""
    if not medium.kind.has_false_shear:
        return [None] * medium.grid.z.n
    steps = schedule(SELDOM, medium.grid.is_3d, 1, 1)
    excess = medium.thomsen_range[1, :, 0] - medium.thomsen_range[0, :, 1]
    return [
        iz % len(steps) if steps[iz % len(steps)] and layer > _LEAST_EXCESS else None
        for iz, layer in enumerate(excess.tolist())
    ]


def ellipse(layer: Layer) -> Rock:
    """The widest ellipse within each point's wavefront."""
    both = np.minimum(layer.rock.epsilon, layer.rock.delta)
    return Rock(layer.slowness, both, both)


def share(squared_ratio: Array) -> Array:
    """Of the absorber, in rock whose horizontal velocity has this squared ratio to the reference's."""
    return ((squared_ratio - _ONSET) / (_WHOLE - _ONSET)).clip(0, 1)


def eased_ellipse(layer: Layer, reference: Rock) -> Rock:
    """The rock that lies the absorber's `share` of the way from each point's own to its ellipse."""
    rock, whole = layer.rock, ellipse(layer)
    part = share((rock.horizontal / reference.horizontal) ** 2)
    return Rock(
        rock.slowness, *(own + part * (other - own) for own, other in zip(rock[1:], whole[1:], strict=True))
    )


def stages(layer: Layer, start: Rock) -> list[Callable[[Array], Array]]:
    """The NumPy form, which leads from the rock `start` to the layer's."""
    if phases(layer.medium)[layer.index] is None:
        return []
    return pade_terms(layer, start, _TERMS, FASTER, SELDOM)


def losses(medium: Medium, omega: float, sine: float, shares: Array) -> Array:
    """For each layer, the nepers that a wave of this dip loses on average in the layer's mean rock."""
    if not medium.kind.has_false_shear:
        return np.zeros(len(shares))
    rock = Rock(medium.mean.astype(float), *medium.thomsen_range[2].T)
    start = Rock(rock.slowness, *[np.minimum(rock.epsilon, rock.delta)] * 2)
    p = start.horizontal / rock.horizontal
    size, pole = np.divide(vti.fitted_term(rock, start), vti.isotropic_term(p))
    square = rock.wavenumber(sine) ** 2
    rate = 2 * _SIZE * _POLE * size * abs(pole) * square**2 / (1 + (_POLE * pole * square) ** 2)
    return omega * medium.grid.z.d * rate * shares * (rock.epsilon - rock.delta > _LEAST_EXCESS)


class Absorber:
    """The form of `ellipse` and `stages` in kernels. `squeeze` is the ellipse's height over its width.

    With the `references` of each layer, the ellipse is the eased one.
    """

    def __init__(self, plane: Plane, references: Array | None = None) -> None:
        self._plane, self.squeeze, self._epsilon, self._delta = plane, *(plane.reals() for _ in range(3))
        self.ellipse = plane.slowness.array, self._epsilon.array, self._delta.array
        speeds = np.zeros(plane.medium.grid.z.n) if references is None else Rock(*references.T).horizontal
        self._speeds = speeds.astype(np.float32)
        # One pole lies among the complex frequencies, so these terms take real ones.
        self._correction = Correction(plane, _TERMS, SELDOM, damping=(0, 0))

    def find_ellipse(self) -> Sweep:
        """For the loaded layer."""
        plane = self._plane
        return plane.rows(
            anisotropy.ellipse(
                new_epsilon=self._epsilon,
                new_delta=self._delta,
                squeeze=self.squeeze,
                slowness=plane.slowness,
                epsilon=plane.rock_fields["epsilon"],
                delta=plane.rock_fields["delta"],
                n=plane.width,
                reference_speed=Levels(self._speeds),
                onset=_ONSET,
                whole=_WHOLE,
            )
        )

    def stages(self, phase: int, field: Rows, second: Rows | None = None) -> list[Factor]:
        return self._correction.stages(phase, field, self.ellipse, FASTER, second)
