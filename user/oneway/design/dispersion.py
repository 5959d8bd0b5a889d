"""How well a Padé operator matches the dispersion relation (Salcedo 2016, eqs. 3.2 and 3.3).

Wavenumbers are in units of omega / v. Coefficients have the terms on their last axis. In a VTI `rock`, v is
the vertical velocity, dips are those of plane waves, and the reference is `vti.slower_neighbour`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.design import vti
from oneway.design.pade import Pade
from oneway.design.splitting import Direction
from oneway.design.vti import ISOTROPIC, Rock
from oneway.errors import require

_ANGLES = np.linspace(0, 89.9, 900)
_ANGLES_AT_ONCE = 20


def exact(sine: Any, rock: Rock = ISOTROPIC) -> Array:
    return rock.cosine(rock.wavenumber(sine) ** 2)


def reference_part(p: Any, k: Any, rock: Rock = ISOTROPIC) -> Array:
    """kz after the phase shift and the thin lens: split-step migration."""
    if rock == ISOTROPIC:
        return 1 - p * k**2 / (1 + np.sqrt(1 - (p * k) ** 2 + 0j))
    reference = vti.slower_neighbour(rock, p)
    return 1 + reference.slowness * (reference.cosine(k**2) - 1)


def correction(p: Any, a: Array, b: Array, square: Any, rock: Rock = ISOTROPIC) -> Array:
    """What the terms add to kz at k² = `square`."""
    size, pole = 1 - p, 1
    if rock != ISOTROPIC:
        size, pole = np.divide(vti.fitted_term(rock, vti.slower_neighbour(rock, p)), vti.isotropic_term(p))
    poles = [b[..., n].real * pole + 1j * b[..., n].imag * abs(pole) for n in range(a.shape[-1])]
    return -size * sum(a[..., n] * square / (1 - one * square) for n, one in enumerate(poles))


def vertical_wavenumber(p: Any, a: Array, b: Array, sine: Any, rock: Rock = ISOTROPIC) -> Array:
    k = rock.wavenumber(sine)
    return reference_part(p, k, rock) + correction(p, a, b, k**2, rock)


def relative_error(p: Any, a: Array, b: Array, sine: Any, rock: Rock = ISOTROPIC) -> Array:
    """In percent, of the real part."""
    return 100 * (vertical_wavenumber(p, a, b, sine, rock).real / exact(sine, rock).real - 1)


def split_error(
    p: Any,
    a: Array,
    b: Array,
    sine: Any,
    azimuth: Any,
    directions: Sequence[Direction],
    rock: Rock = ISOTROPIC,
) -> Array:
    """`relative_error` of a 3-D operator that is split over `directions`. Azimuth is in radians from x."""
    k = rock.wavenumber(sine)
    kz = reference_part(p, k, rock)
    for direction in directions:
        along = k * np.cos(azimuth - direction.azimuth)
        kz = kz + direction.weight * correction(p, a, b, along**2, rock)
    return 100 * (kz.real / exact(sine, rock).real - 1)


def maximum_dips(p: Array, a: Array, b: Array, tolerance: float = 1.0, rock: Rock = ISOTROPIC) -> Array:
    """The dip in degrees at which the error first reaches `tolerance` percent, for each row of a and b.

    Candidates drop out as they fail, which makes a search over many thousands cheap.
    """
    require(0 < tolerance < 100, f"tol={tolerance:g} must be a percentage above 0 and below 100")
    dips, alive = np.full(len(p), 90.0), np.arange(len(p))
    for start in range(0, len(_ANGLES) - 1, _ANGLES_AT_ONCE):
        angles = _ANGLES[start : start + _ANGLES_AT_ONCE + 1]
        sine = np.sin(np.radians(angles))
        error = abs(relative_error(p[alive, None], a[alive, None], b[alive, None], sine, rock))
        failed = (error > tolerance).any(axis=1)
        rows, first = np.flatnonzero(failed), (error[failed] > tolerance).argmax(axis=1)
        before, after = error[rows, first - 1], error[rows, first]
        dips[alive[failed]] = angles[first - 1] + (tolerance - before) / (after - before) * _ANGLES[1]
        alive = alive[~failed]
    return dips


def dips(pade: Pade, p: Array, tolerance: float = 1.0, rock: Rock = ISOTROPIC) -> Array:
    return maximum_dips(p, *pade.at(p), tolerance, rock)


class Stability(NamedTuple):
    """For each ratio. Rates are Im kz: a wave changes by exp(rate omega dz / v) in a step."""

    growth: Array  # The worst rate of growth, or 0.
    sine: Array  # Where that is; above 1 the wave is evanescent.
    angle: Array
    evanescent_damping: Array  # The mean rate for sines from 1 to 1.5.
    propagating_damping: Array  # The mean rate for dips to 60 degrees.


def stability(pade: Pade, p: Array, rock: Rock = ISOTROPIC) -> Stability:
    sine = np.linspace(0, 3, 3001)
    a, b = pade.at(p)
    with np.errstate(divide="ignore", invalid="ignore"):  # Real operators have poles on this axis.
        rate = np.nan_to_num(vertical_wavenumber(p[:, None], a[:, None], b[:, None], sine, rock).imag)
    growth = np.maximum(-rate.min(axis=1), 0) + 0.0
    worst = np.where(growth > 0, sine[rate.argmin(axis=1)], 0)
    real_dips = np.searchsorted(sine, np.sin(np.radians(np.arange(61))))
    evanescent = rate[:, (sine > 1) & (sine <= 1.5)].mean(axis=1)
    return Stability(
        growth, worst, np.degrees(np.arcsin(worst.clip(0, 1))), evanescent, rate[:, real_dips].mean(1)
    )
