"""Complex-Padé finite differences (Pestana, Freitas and Costa 2009, eq. 12). With c0 the slowest velocity,

    delta = omega dz / c0              H = (c0/c)² + (c0/omega)² d²/dx²
    delta' = delta exp(i theta/2)      D = H exp(-i theta) - 1

a step is exp(i delta') times, for each term, (2 + m D) / (2 + m* D), where m and m* are 2b ± i a delta'.

For theta > 0 that product amplifies some real waves, the more so the larger delta. Each step is therefore
divided by its largest gain over H <= 1. H is real and symmetric, so the step is then a contraction.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from oneway.design.pade import STENCIL_BETA, check_angle, real_coefficients
from oneway.errors import require
from oneway.extrapolators.correction import tridiagonal
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method, Stepper, chain
from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.kernels import LANES
from oneway.kernels.tape import Rows, Sweep, aligned, complex_lanes

_LEAST_ROTATION = 1e-5  # Radians. Keeps a real operator's pivots away from zero.
_EIGENVALUES = np.concatenate([np.linspace(1, 0, 129), -np.geomspace(1e-2, 1e4, 128)])


def factors(terms: int, theta: float, delta: Array) -> Array:
    """(a, b, c) of a + b / (c + H) for each term, as (..., term, 3)."""
    a, b = real_coefficients(terms)
    turn = np.exp(1j * max(np.radians(theta), _LEAST_ROTATION))
    turned = delta[..., None] * np.sqrt(turn)
    upper, lower = 2 * b + 1j * a * turned, 2 * b - 1j * a * turned
    ratio = upper / lower
    found = np.stack([ratio, (2 - 2 * ratio) * turn / lower, (2 - lower) * turn / lower], axis=-1)
    found[..., 0, :2] *= np.exp(1j * turned)
    return found


def response(found: Array, eigenvalues: Array) -> Array:
    """The step's factor for these eigenvalues of H, on a new last axis."""
    a, b, c = (found[..., at, None] for at in range(3))
    return (a + b / (c + eigenvalues)).prod(axis=-2)


@dataclass(frozen=True)
class CPFD(Method):
    """`terms` is the order of the expansion, and `theta` the branch cut's rotation in degrees. 2-D only."""

    terms: int = 3
    theta: float = 10.0
    vref: float | None = None

    def __post_init__(self) -> None:
        real_coefficients(self.terms)
        check_angle("theta", self.theta)

    def prepare(self, medium: Medium, highest_omega: float) -> Self:
        require(not medium.grid.is_3d, "CPFD is a 2-D method; use CPFFD, FFDPI, PSPI or Kirchhoff")
        return self

    def stepper(self, plane: Plane, field: Rows) -> Stepper:
        return _Stepper(plane, field, self)


class _Stepper(Stepper):
    def __init__(self, plane: Plane, field: Rows, method: CPFD) -> None:
        super().__init__(plane, field)
        medium, self._method = plane.medium, method
        forced = (
            None if method.vref is None else np.full_like(medium.slowest, medium.slowness_of(method.vref))
        )
        self._references, self._which = np.unique(
            medium.slowest if forced is None else forced, return_inverse=True
        )
        self._highest = float((medium.slowest / self._references[self._which]).max()) ** 2
        self._factors = complex_lanes(len(self._references), method.terms, 3)
        self._curvatures = aligned(len(self._references), LANES)
        self._work, self._absorb = complex_lanes(2 * plane.width), plane.absorb(field)

    def tune(self) -> None:
        method, k = self._method, np.outer(self._references, self.plane.omega).astype(float)
        delta = k * self.plane.dz
        found = factors(method.terms, method.theta, delta)
        # The largest gain is smooth in delta, so a few values of it are enough.
        nodes = np.linspace(delta.min(), delta.max(), 33)
        gains = abs(response(factors(method.terms, method.theta, nodes), _EIGENVALUES * self._highest))
        found[..., 0, :2] /= np.interp(delta, nodes, gains.max(axis=-1).clip(1))[..., None]
        lanes = np.moveaxis(found, 1, -1)
        self._factors[..., 0, :], self._factors[..., 1, :] = lanes.real, lanes.imag
        self._curvatures[...] = 1 / (k * self.plane.dx) ** 2

    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        plane, at = self.plane, self._which[iz]
        layer = (self._references[at], self._curvatures[at], STENCIL_BETA, self._work)
        terms = [
            [plane.rows(tridiagonal.helmholtz_term(self.field, plane.width, plane.slowness, term, *layer))]
            for term in self._factors[at]
        ]
        return [*plane.load_layer(iz, lens=False), *chain([*terms, [self._absorb]], transposed)]
