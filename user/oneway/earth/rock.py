"""Kinds of medium. Each owns its fields, their limits, its dispersion relation and its bounds of speed.

A `Medium` has one kind, and the methods ask that. A `Rock` holds the values of the fields at some points.
"""

from collections.abc import Set
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.design import vti
from oneway.design.nearest_vti import Term
from oneway.design.vti import Rock

if TYPE_CHECKING:
    from oneway.earth.medium import Medium


@dataclass(frozen=True)
class RockKind:
    """What every kind of medium must tell."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]  # The model's fields that it reads, beside the velocity.
    fields: ClassVar[tuple[str, ...]]  # Those that a method's step reads, in the order of a `Rock`.
    has_false_shear: ClassVar[bool]  # Its relation also carries a slow wave that the earth does not have.

    @property
    def family(self) -> "RockKind":
        """The kind whose steps the methods take in it: isotropic or VTI."""
        return self

    def remainder(self, medium: "Medium") -> dict[Term, Array]:
        """The layers of each term that must be added to those steps."""
        return {}

    def vertical_speed(self, medium: "Medium") -> Any:
        """The vertical phase velocity, over the model's velocity."""
        return 1.0

    def mirrored(self, medium: "Medium", levels: Array, is_image: Array, grid: Grid) -> "Medium":
        """The medium's layers at these levels. One that `is_image` is upside down."""
        return medium.part((levels,), grid)

    def is_called_for(self, given: Set[str]) -> bool:
        """Whether a model needs this kind, if these of its fields are not zero."""
        raise NotImplementedError

    def described(self, medium: "Medium", designed: bool) -> "Medium":
        """Check a medium that has the `parameters`, and return it with what the steps read."""
        return medium

    def kz(self, omega: Array, kx: Array, ky: Array, rock: Rock) -> Array:
        """The vertical wavenumber, without the `remainder`. Its imaginary part damps."""
        raise NotImplementedError

    def speed_bounds(self, medium: "Medium") -> tuple[Array, Array]:
        """For each layer, bounds on a wave's velocity in any direction, over the vertical one."""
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

    def slowest_thomsen(self, medium: "Medium") -> Array:
        """For each layer, an (epsilon, delta) from which a Padé term can lead to every point's own."""
        return medium.thomsen_range[0]

    def references(self, medium: "Medium", slownesses: Array, mean: bool) -> Array:
        """For the kernels: each layer's reference slowness, with its least or `mean` value of each field."""
        raise NotImplementedError


@dataclass(frozen=True)
class Isotropic(RockKind):
    """Waves are as fast in every direction: kz² = (omega / v)² - k²."""

    name, parameters, fields, has_false_shear = "isotropic", (), (), False

    def is_called_for(self, given: Set[str]) -> bool:
        return True

    def kz(self, omega: Array, kx: Array, ky: Array, rock: Rock) -> Array:
        return np.sqrt((omega * rock.slowness) ** 2 - (kx**2 + ky**2) + 0j)

    def speed_bounds(self, medium: "Medium") -> tuple[Array, Array]:
        ones = np.ones(medium.grid.z.n, np.float32)
        return ones, ones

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

    name, fields, has_false_shear = "vti", vti.FIELDS, True
    parameters: ClassVar[tuple[str, ...]] = vti.FIELDS

    def is_called_for(self, given: Set[str]) -> bool:
        return not given.isdisjoint(vti.FIELDS)

    def described(self, medium: "Medium", designed: bool) -> "Medium":
        least, most = medium.thomsen_limits
        for name, low, high in zip(vti.FIELDS, least.tolist(), most.tolist(), strict=True):
            vti.check(name, low, high, designed)
        return medium

    def kz(self, omega: Array, kx: Array, ky: Array, rock: Rock) -> Array:
        if not (rock.epsilon or rock.delta):
            return ISOTROPIC.kz(omega, kx, ky, rock)
        return omega * rock.slowness * rock.cosine((kx**2 + ky**2) / omega**2)

    def speed_bounds(self, medium: "Medium") -> tuple[Array, Array]:
        least, most, _ = medium.thomsen_range
        return np.sqrt(1 + 2 * least.min(axis=1).clip(max=0)), np.sqrt(1 + 2 * most.max(axis=1).clip(0))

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
        return np.ascontiguousarray(np.column_stack([slownesses, medium.reference_thomsen(mean)]))


ISOTROPIC: RockKind = Isotropic()
VTI: RockKind = Vti()
