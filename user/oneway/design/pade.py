"""Padé operators for Fourier finite-difference migration.

With p the ratio of reference to medium velocity and X the sine of the dip, each term adds

    -(omega / v) (1 - p) A(p) X² / (1 - B(p) X²)

to kz. The papers' operators have constant A, and B = B0 sigma(p) (Salcedo 2016, eqs. 2.16 and 3.2).
Migration multiplies by exp(+i kz dz), so a positive imaginary part damps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway.core.grids import Array
from oneway.errors import require

RATIOS = np.linspace(0, 1, 1001)
MOST_TERMS = 32
STENCIL_BETA = 0.1  # The second derivative is D / (1 + beta D), for the (1, -2, 1) stencil D.
STENCIL_DIVERGENCE = 0.85  # How far the stencil's centre moves from 2 towards the divergence form.


def check_ratios(p: ArrayLike) -> Array:
    ratios = np.atleast_1d(np.asarray(p, float))
    for bad in ratios[~((ratios > 0) & (ratios <= 1))][:1]:
        require(False, f"p={bad:g} must be above 0 and at most 1: it is reference over medium velocity")
    return ratios


def check_angle(name: str, degrees: float) -> None:
    require(0 <= degrees <= 90, f"{name}={degrees:g} must be from 0 to 90 degrees")


def real_coefficients(terms: int) -> tuple[Array, Array]:
    """a and b of sqrt(1 + Z) = 1 + sum a Z / (1 + b Z)."""
    require(1 <= terms <= MOST_TERMS, f"{terms} Padé terms were asked for; give 1 to {MOST_TERMS}")
    angles = np.arange(1, terms + 1) * np.pi / (2 * terms + 1)
    return 2 / (2 * terms + 1) * np.sin(angles) ** 2, np.cos(angles) ** 2


def rotate(a: Any, b: Any, radians: Any) -> tuple[Array, Array]:
    """Turn the square root's branch cut (Millinazzo, Zala and Brooke 1997)."""
    turn = np.exp(-1j * radians)
    denominator = 1 + b * (turn - 1)
    return a * np.exp(-0.5j * radians) / denominator**2, b * turn / denominator


@dataclass(frozen=True)
class Expansion:
    """A Padé expansion, its branch cut turned by `alpha` degrees. `a` and `b` replace the classic ones."""

    terms: int = 1
    alpha: float = 10.0
    a: tuple[float, ...] | None = None
    b: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        real_coefficients(self.terms)
        check_angle("alpha", self.alpha)
        for name, given in (("a", self.a), ("b", self.b)):
            if given is not None:
                require(len(given) == self.terms, f"{name}= needs one value for each of {self.terms} terms")
                require(all(0 < value <= 1 for value in given), f"{name}= must be above 0 and at most 1")

    @classmethod
    def of(
        cls, terms: int | None, alpha: float | None, a: Sequence[float] | None, b: Sequence[float] | None
    ) -> "Expansion":
        """From parameters, any of which may be missing."""
        terms = len(a or b or [0]) if terms is None else terms
        return cls(
            terms, cls.alpha if alpha is None else alpha, tuple(a) if a else None, tuple(b) if b else None
        )

    @property
    def coefficients(self) -> tuple[Array, Array]:
        a, b = real_coefficients(self.terms)
        return rotate(np.array(self.a or a), np.array(self.b or b), np.radians(self.alpha))

    def operator(self, sigma: ArrayLike, ratios: Array = RATIOS) -> "Pade":
        """The operator that has this sigma at these ratios."""
        sigma = np.broadcast_to(np.asarray(sigma, float), ratios.shape)
        require((sigma >= 0).all(), "sigma must not be negative at any ratio from 0 to 1")
        a, b = self.coefficients
        return Pade(ratios, np.tile(a, (len(ratios), 1)), np.outer(sigma, b))


@dataclass(frozen=True, eq=False)
class Pade:
    """A(p) and B(p), as (ratios, terms), to be interpolated linearly between the `ratios`."""

    ratios: Array
    a: Array
    b: Array

    def __post_init__(self) -> None:
        require(np.isfinite(self.a + self.b).all(), "the Padé coefficients hold NaN or infinity")
        ordered = (np.diff(self.ratios) > 0).all() and self.ratios[0] >= 0 and self.ratios[-1] <= 1
        require(ordered, "the ratios p of a Padé table must rise, from 0 to at most 1")

    @property
    def terms(self) -> int:
        return self.a.shape[1]

    def at(self, p: Array) -> tuple[Array, Array]:
        a, b = (np.stack([np.interp(p, self.ratios, term) for term in c.T], -1) for c in (self.a, self.b))
        return a.astype(complex), b.astype(complex)
