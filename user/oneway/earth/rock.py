"""One class for each kind of rock. It owns the kind's fields, their limits, and its dispersion relation.

A `Medium` has one kind, and the methods ask that. A `Rock` holds the values of the fields at some points.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from oneway.core.grids import Array
from oneway.design import vti
from oneway.design.vti import Rock

if TYPE_CHECKING:
    from oneway.earth.medium import Medium


@dataclass(frozen=True)
class RockKind:
    """What every kind of rock must tell. Its fields are those beside the velocity."""

    name: ClassVar[str]
    fields: ClassVar[tuple[str, ...]]
    limits: ClassVar[Mapping[str, tuple[float, float]]]  # For which the operators are designed and tested.
    has_false_shear: ClassVar[bool]  # Its relation also carries a slow wave that the earth does not have.

    def kz(self, omega: Array, k_squared: Array, rock: Rock) -> Array:
        """The vertical wavenumber, for a lateral one of this square. Its imaginary part damps."""
        raise NotImplementedError

    def horizontal_slowness(self, rock: Rock) -> Any:
        raise NotImplementedError

    def horizontal_slowness_range(self, medium: "Medium") -> tuple[float, float]:
        """The least and the largest in the whole medium."""
        raise NotImplementedError

    def pade_term(self, faster: Rock, slower: Rock) -> tuple[Array, Array]:
        """The size and the pole of the term that corrects a step in the slower rock to one in the faster."""
        raise NotImplementedError

    def pade_factors(self, a: Array, b: Array, p: Array) -> tuple[Array, Array]:
        """What multiplies that size and pole, for an operator that has A and B at the velocity ratios p."""
        raise NotImplementedError

    def references(self, medium: "Medium", slownesses: Array, mean: bool) -> Array:
        """For the kernels: each layer's reference slowness, with its least or `mean` value of each field."""
        raise NotImplementedError

    def check(self, medium: "Medium", designed: bool) -> None:
        """Refuse fields that have no sense, or, for operators that are `designed`, leave the `limits`."""


@dataclass(frozen=True)
class Isotropic(RockKind):
    """Waves are as fast in every direction: kz² = (omega / v)² - k²."""

    name, fields, has_false_shear = "isotropic", (), False
    limits: ClassVar[Mapping[str, tuple[float, float]]] = {}

    def kz(self, omega: Array, k_squared: Array, rock: Rock) -> Array:
        return np.sqrt((omega * rock.slowness) ** 2 - k_squared + 0j)

    def horizontal_slowness(self, rock: Rock) -> Any:
        return rock.slowness

    def horizontal_slowness_range(self, medium: "Medium") -> tuple[float, float]:
        return float(medium.fastest.min()), float(medium.slowest.max())

    def pade_term(self, faster: Rock, slower: Rock) -> tuple[Array, Array]:
        fastest = np.maximum(faster.horizontal, slower.horizontal)
        return fastest - slower.horizontal, fastest**2

    def pade_factors(self, a: Array, b: Array, p: Array) -> tuple[Array, Array]:
        return a, b

    def references(self, medium: "Medium", slownesses: Array, mean: bool) -> Array:
        return slownesses


@dataclass(frozen=True)
class Vti(RockKind):
    """Transverse isotropy with a vertical axis, by Thomsen's epsilon and delta. `design.vti` derives it."""

    name, fields, limits, has_false_shear = "vti", vti.FIELDS, vti.RANGES, True

    def kz(self, omega: Array, k_squared: Array, rock: Rock) -> Array:
        if not (rock.epsilon or rock.delta):
            return ISOTROPIC.kz(omega, k_squared, rock)
        return omega * rock.slowness * rock.cosine(k_squared / omega**2)

    def horizontal_slowness(self, rock: Rock) -> Any:
        return 1 / rock.horizontal

    def horizontal_slowness_range(self, medium: "Medium") -> tuple[float, float]:
        speeds = (Rock(*layer).horizontal for layer in zip(*medium.rock, strict=True))
        extremes = np.array([(layer.max(), layer.min()) for layer in speeds], float)
        return 1 / extremes.max(), 1 / extremes.min()

    def pade_term(self, faster: Rock, slower: Rock) -> tuple[Array, Array]:
        return vti.fitted_term(faster, slower)

    def pade_factors(self, a: Array, b: Array, p: Array) -> tuple[Array, Array]:
        size, pole = vti.isotropic_term(p)
        return a / size[..., None], b / pole[..., None]

    def references(self, medium: "Medium", slownesses: Array, mean: bool) -> Array:
        return np.ascontiguousarray(np.column_stack([slownesses, medium.thomsen_range[2 if mean else 0]]))

    def check(self, medium: "Medium", designed: bool) -> None:
        least, most = medium.thomsen_limits
        for name, low, high in zip(self.fields, least.tolist(), most.tolist(), strict=True):
            vti.check(name, low, high, designed)


ISOTROPIC: RockKind = Isotropic()
VTI: RockKind = Vti()
