"""The finite differences that stand for the remainder of `nearest_vti` where it varies along a layer."""

import functools
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.design.nearest_vti import Term
from oneway.kernels import DRIFT_REACH

_MOST_PHASE = 1.7  # The k dx up to which the linear term's derivative is fitted.
_FITTED_SINE = 0.85  # The X up to which the rational terms are fitted.


class Pole(NamedTuple):
    """The denominator of a rational term A X² / (1 - c X + b X²).

    On a grid, with h = omega s dx and D = 2 - 2 cos(k dx), the term is A D / h² over

        1 - beta D - c (1 / h + mu h) sin(k dx) + b D / h².
    """

    b: float
    c: float
    beta: float
    mu: float

    def mirrored(self) -> "Pole":
        return self._replace(c=-self.c)


# A term less its mirror image makes X³. These keep that within 0.005 up to X = 0.85 and h = 1.5.
_OF_A_LINE = Pole(0.2, 0.667, 0.181, -0.032)
# In 3-D the sum of the two, with a third, must also make X² and X⁴, up to X = 0.85 and k dx = 1.4.
_OF_A_CUBE, _EVEN = Pole(0.206, 0.759, 0.129, 0.017), Pole(0.747, 0.0, 0.115, 0.0)


def poles(is_3d: bool) -> tuple[Pole, ...]:
    return (_OF_A_CUBE, _OF_A_CUBE.mirrored(), _EVEN) if is_3d else (_OF_A_LINE, _OF_A_LINE.mirrored())


@functools.cache
def derivative() -> Array:
    """The weights of P[i + j] - P[i - j], for j from 1 on, that have the least relative error."""
    k = _MOST_PHASE * np.cos(np.linspace(0, np.pi / 2, 50, endpoint=False))[:, None]
    return np.linalg.lstsq(2 * np.sin(k * np.arange(1, DRIFT_REACH + 1)) / k, np.ones(len(k)), rcond=None)[0]


@functools.cache
def rational_sizes(azimuths: tuple[float, ...], wanted: tuple[Term, ...]) -> Array:
    """The A of each of the `poles` along each azimuth that add up to each term, as (azimuth, pole, term)."""
    is_3d = len(azimuths) > 1
    around = np.linspace(0, 2 * np.pi, 48 if is_3d else 2, endpoint=False)
    r, psi = (one.ravel() for one in np.meshgrid(np.linspace(0.05, _FITTED_SINE, 17), around))
    along = r * np.cos(psi - np.array(azimuths)[:, None])
    shapes = np.array([x**2 / (1 - pole.c * x + pole.b * x**2) for x in along for pole in poles(is_3d)])
    # The rational terms can all but cancel, so large ones are avoided that would gain little.
    normal = shapes @ shapes.T + 1e-5 * len(r) * np.eye(len(shapes))
    sizes = np.linalg.solve(normal, shapes @ np.transpose([term.at(r, psi) for term in wanted]))
    return sizes.reshape(len(azimuths), -1, len(wanted))
