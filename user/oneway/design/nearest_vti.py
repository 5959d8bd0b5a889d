"""Any anisotropic medium as its nearest VTI medium, and a remainder.

Let s be the vertical phase slowness, r = k / (omega s), and psi the azimuth of k. Then

    kz / (omega s) = the cosine of `vti.Rock` + the sum of r^n (a cos m psi + b sin m psi).

A slowness surface is symmetric about its centre. So half the difference between its downgoing and its upgoing
root is even in k, and holds the square root that vanishes where waves turn evanescent. The VTI medium takes
that. Half their sum is odd and smooth, and the remainder has it to the third power. In 3-D the remainder also
has the rest of the even part, to the fourth power. On a line, the split is exact for a tilted ellipse, and to
the first order in any tilted Thomsen medium.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array

# The phase velocity along the unit vector (z, y, x). It must be the same for y and -y.
Speed = Callable[[Any, Any, Any], Array]

JUDGED_DIP = 45.0  # The fit's misfit is that of the waves up to so many degrees.
_LINE_DIPS, _CUBE_DIPS = np.arange(5.0, 71, 5), np.arange(9.0, 55, 9)
_LINE_AZIMUTHS, _CUBE_AZIMUTHS = np.array([0.0, 180.0]), np.arange(0.0, 181, 22.5)
_GAUSS_NEWTON_STEPS = 5


class Term(NamedTuple):
    """One term of the remainder: r^degree times the cosine, or the sine, of `harmonic` times psi."""

    degree: int
    harmonic: int
    is_sine: bool = False

    @property
    def name(self) -> str:
        """The name of the medium's field that holds its coefficient."""
        return f"r^{self.degree} {'sin' if self.is_sine else 'cos'} {self.harmonic} psi"

    def at(self, r: Any, psi: Any) -> Any:
        return r**self.degree * (np.sin if self.is_sine else np.cos)(self.harmonic * psi)


LINE_TERMS = (Term(1, 1), Term(3, 1))
CUBE_COSINES = (*LINE_TERMS, Term(3, 3), Term(2, 2), Term(4, 0), Term(4, 2), Term(4, 4))
CUBE_TERMS = (*CUBE_COSINES, *(term._replace(is_sine=True) for term in CUBE_COSINES if term.harmonic))


def terms(is_3d: bool) -> tuple[Term, ...]:
    return CUBE_TERMS if is_3d else LINE_TERMS


def cosines(is_3d: bool) -> tuple[Term, ...]:
    """The terms of a medium that is the same for y and -y."""
    return CUBE_COSINES if is_3d else LINE_TERMS


def _plane_waves(speed: Speed, dips: Array, is_3d: bool) -> tuple[Array, Array, Array]:
    """Every dip at every azimuth: both angles in radians, and the waves' speeds."""
    azimuths = _CUBE_AZIMUTHS if is_3d else _LINE_AZIMUTHS
    dips, psi = (np.radians(angles).ravel() for angles in np.meshgrid(dips, azimuths))
    sines = np.sin(dips)
    return dips, psi, speed(np.cos(dips), sines * np.sin(psi), sines * np.cos(psi))


def fit(speed: Speed, is_3d: bool) -> Array:
    """Split media, which `speed` has along a first axis, by least squares over plane waves.

    Returns:
        For each medium a row: epsilon, delta, the coefficient of each of the `cosines`, and the misfit, as
        a share of the velocity.
    """
    dips, psi, speeds = _plane_waves(speed, _CUBE_DIPS if is_3d else _LINE_DIPS, is_3d)
    slowness = speed(1.0, 0.0, 0.0) / speeds
    r, vertical = slowness * np.sin(dips), slowness * np.cos(dips)
    shapes = np.stack([term.at(r, psi) for term in cosines(is_3d)], axis=1)

    unknowns = np.zeros((len(r), 2 + shapes.shape[1], 1))
    for _ in range(_GAUSS_NEWTON_STEPS):
        # Multiplied out, the relation has no root. Half of its residual is about the error of the velocity.
        epsilon, delta = unknowns[:, 0], unknowns[:, 1]
        even = vertical - (unknowns[:, 2:] * shapes).sum(axis=1)
        denominator = 1 - 2 * (epsilon - delta) * r**2
        residual = (even**2 * denominator - 1 + (1 + 2 * epsilon) * r**2) / 2
        of_thomsen = np.stack([r**2 * (1 - even**2), (r * even) ** 2], axis=1)
        slopes = np.concatenate([of_thomsen, -(even * denominator)[:, None] * shapes], axis=1)
        unknowns -= np.linalg.solve(slopes @ slopes.swapaxes(1, 2), slopes @ residual[..., None])
    misfit = abs(residual[:, dips <= np.radians(JUDGED_DIP)]).max(axis=1)
    return np.column_stack([unknowns[..., 0], misfit]).round(9)  # What symmetry makes zero is then zero.


def is_mirrored(speed: Speed) -> bool:
    """Whether the media are the same for y and -y, as `fit` needs."""
    return bool(np.allclose(speed(0.6, 0.48, 0.64), speed(0.6, -0.48, 0.64)))


def speed_range(speed: Speed, is_3d: bool) -> Array:
    """For each medium a row: its least and its largest speed in any direction, over the vertical one."""
    *_, speeds = _plane_waves(speed, np.arange(0.0, 91, 6), is_3d)
    ratios = speeds / speed(1.0, 0.0, 0.0)
    return np.column_stack([ratios.min(axis=1), ratios.max(axis=1)])
