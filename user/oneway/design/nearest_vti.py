"""Any anisotropic medium as its nearest VTI medium, and a remainder.

Let s be the vertical phase slowness, r = k / (omega s), and psi the azimuth of k. Then

    kz / (omega s) = the cosine of `vti.Rock` + the sum of r^n (a cos m psi + b sin m psi).

A slowness surface is symmetric about its centre. So half the difference between its downgoing and its upgoing
root is even in k, and holds the square root that vanishes where waves turn evanescent. The VTI medium takes
that. Half their sum is odd and smooth, and the remainder has it to the third power. In 3-D the remainder also
has the rest of the even part, to the fourth power. On a line, the split is exact for a tilted ellipse, and to
the first order in any tilted Thomsen medium.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array

# The phase velocity along the unit vector (z, y, x). It must be the same for y and -y.
Speed = Callable[[Any, Any, Any], Array]

JUDGED_DIP = 45.0  # The fit's misfit is that of the waves up to so many degrees.
_LINE_DIPS, _CUBE_DIPS = np.arange(5.0, 71, 5), np.arange(9.0, 55, 9)
_CUBE_AZIMUTHS = np.arange(0.0, 181, 22.5)
_GAUSS_NEWTON_STEPS = 5
_FITTED_SINE = 0.85  # Up to which rational terms stand for the remainder.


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


def fit(speed: Speed, is_3d: bool) -> Array:
    """Split media, which `speed` has along a first axis, by least squares over plane waves.

    Returns:
        For each medium a row: epsilon, delta, the coefficient of each of the `cosines`, and the misfit, as
        a share of the velocity.
    """
    dips, azimuths = (_CUBE_DIPS, _CUBE_AZIMUTHS) if is_3d else (_LINE_DIPS, np.array([0.0, 180.0]))
    dips, psi = (np.radians(angles).ravel() for angles in np.meshgrid(dips, azimuths))
    sines = np.sin(dips)
    slowness = speed(1.0, 0.0, 0.0) / speed(np.cos(dips), sines * np.sin(psi), sines * np.cos(psi))
    r, vertical = slowness * sines, slowness * np.cos(dips)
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


def speed_range(speed: Speed, is_3d: bool) -> Array:
    """For each medium a row: its least and its largest speed in any direction, over the vertical one."""
    azimuths = _CUBE_AZIMUTHS if is_3d else np.array([0.0, 180.0])
    dips, psi = (np.radians(angles).ravel() for angles in np.meshgrid(np.arange(0.0, 91, 6), azimuths))
    speeds = speed(np.cos(dips), np.sin(dips) * np.sin(psi), np.sin(dips) * np.cos(psi)) / speed(
        1.0, 0.0, 0.0
    )
    return np.column_stack([speeds.min(axis=1), speeds.max(axis=1)])


def _derivative(reach: int, most_phase: float) -> Array:
    """The weights of P[i + j] - P[i - j], for j from 1 on, with the least relative error up to this k dx."""
    k = most_phase * np.cos(np.linspace(0, np.pi / 2, 50, endpoint=False))[:, None]
    return np.linalg.lstsq(2 * np.sin(k * np.arange(1, reach + 1)) / k, np.ones(len(k)), rcond=None)[0]


DERIVATIVE = _derivative(4, 1.6)  # For the linear term, where it is applied by finite differences.


def poles(is_3d: bool) -> tuple[tuple[float, float], ...]:
    """The (b, c) of the rational terms A X² / (1 - c X + b X²) that stand for the higher terms.

    With c² a little over 2 b, the first two make X³ within 1.5% up to X = 1.
    """
    return ((0.3, 0.82), (0.3, -0.82), (0.6, 0.0))[: 2 + is_3d]


@functools.cache
def rational_sizes(azimuths: tuple[float, ...], wanted: tuple[Term, ...]) -> Array:
    """The A of each of the `poles` along each azimuth that add up to each term, as (azimuth, pole, term)."""
    is_3d = len(azimuths) > 1
    around = np.linspace(0, 2 * np.pi, 48 if is_3d else 2, endpoint=False)
    r, psi = (one.ravel() for one in np.meshgrid(np.linspace(0.05, _FITTED_SINE, 17), around))
    along = r * np.cos(psi - np.array(azimuths)[:, None])
    shapes = np.array([x**2 / (1 - c * x + b * x**2) for x in along for b, c in poles(is_3d)])
    # The rational terms can all but cancel, so large ones are avoided that would gain little.
    normal = shapes @ shapes.T + 1e-5 * len(r) * np.eye(len(shapes))
    sizes = np.linalg.solve(normal, shapes @ np.transpose([term.at(r, psi) for term in wanted]))
    return sizes.reshape(len(azimuths), -1, len(wanted))
