"""The searches and fits of Salcedo Arciniega (2016), chapter 3."""

import numpy as np

from oneway.core.grids import Array
from oneway.design import dispersion
from oneway.design.pade import Expansion, Pade, real_coefficients, rotate
from oneway.errors import require

TABLE_RATIOS = np.array([0.001, *np.arange(1, 20) / 20, 0.99])
ROTATIONS = np.arange(1, 158) / 100  # Radians, as in section 3.8.

_SIGMAS = np.arange(1, 1201) / 200
_REFINEMENT = np.arange(-10, 11) / 1000


def dip_map(expansion: Expansion, p: Array, sigma: Array, tolerance: float = 1.0) -> Array:
    """The maximum dip as (ratios, sigmas). `sigma` is one list, or one for each ratio."""
    a, b = expansion.coefficients
    ratios, sigma = np.broadcast_arrays(p[:, None], sigma)
    scaled = np.outer(sigma, b)
    found = dispersion.maximum_dips(ratios.ravel(), np.broadcast_to(a, scaled.shape), scaled, tolerance)
    return found.reshape(sigma.shape)


def optimal_sigma(expansion: Expansion, p: Array, tolerance: float = 1.0) -> tuple[Array, Array]:
    """Sigma to 0.001, and the dip that it reaches."""
    # At p = 1 every sigma is exact; the limit from below keeps the curve continuous.
    near = np.minimum(p, 0.995)
    coarse = dip_map(expansion, near, _SIGMAS, tolerance)
    # The best dip lies on the edge of a cliff that the coarse grid may step over: refine the few best.
    leaders = _SIGMAS[np.argsort(coarse, axis=1)[:, -4:]]
    sigma = (leaders[..., None] + _REFINEMENT).reshape(len(p), -1).clip(0.001)
    fine = dip_map(expansion, near, sigma, tolerance)
    return sigma[np.arange(len(p)), fine.argmax(axis=1)], np.where(p < 1, fine.max(axis=1), 90.0)


def optimal_operator(expansion: Expansion) -> Pade:
    return expansion.operator(optimal_sigma(expansion, TABLE_RATIOS)[0], TABLE_RATIOS)


def fit_basis(p: Array, degree: int, logarithm: bool) -> Array:
    """Columns 1, p, ..., p^degree and, as in eqs. 3.5 and 3.6, ln(1.0001 - p)."""
    powers = np.vander(p, degree + 1, increasing=True)
    return np.column_stack([powers, np.log(1.0001 - p)]) if logarithm else powers


def fit_sigma(p: Array, sigma: Array, degree: int, logarithm: bool) -> Array:
    require(0 <= degree < len(p) - logarithm, f"degree={degree} cannot be fitted to {len(p)} ratios")
    return np.linalg.lstsq(fit_basis(p, degree, logarithm), sigma, rcond=None)[0]


def coefficient_map(a: Array, b: Array, tolerance: float = 1.0) -> Array:
    """The maximum dip of sqrt(1 - X) = 1 - a X / (1 - b X), eq. 3.7, as (b, a)."""
    rows, columns = (grid.reshape(-1, 1) for grid in np.meshgrid(a, b))
    return dispersion.maximum_dips(np.zeros(len(rows)), rows, columns, tolerance).reshape(len(b), len(a))


def optimal_coefficients(tolerance: float = 1.0) -> tuple[float, float, float]:
    """a and b to 0.001, and their dip."""
    a = b = np.arange(1, 200) / 200
    for _ in range(2):
        found = coefficient_map(a, b, tolerance)
        row, column = np.unravel_index(found.argmax(), found.shape)
        best = float(a[column]), float(b[row]), float(found.max())
        a, b = (centre + np.arange(-30, 31) / 1000 for centre in best[:2])
    return best


def square_root(a: Array, b: Array, x: Array) -> Array:
    """The terms' approximation to sqrt(1 - x)."""
    return 1 + dispersion.correction(0, a, b, x)


def _misfit(a: Array, b: Array, printed: bool) -> Array:
    """Eq. 3.9, with the parts that its text names. As `printed`, it adds what eq. 3.7 subtracts."""
    a = -a if printed else a
    x = np.arange(1, 150) / 100
    miss = square_root(a[..., None, :], b[..., None, :], x) - np.sqrt(1 - x + 0j)
    parts = miss[..., x < 1].real, miss[..., x < 1].imag, miss[..., x > 1].imag
    return np.sum([np.linalg.norm(part, axis=-1) for part in parts], axis=0)


def _real_pair(expansion: Expansion) -> tuple[Array, Array]:
    a, b = real_coefficients(expansion.terms)
    return np.array(expansion.a or a), np.array(expansion.b or b)


def rotation_misfit(expansion: Expansion, printed: bool = False) -> Array:
    """For each of ROTATIONS of the branch cut."""
    return _misfit(*rotate(*_real_pair(expansion), ROTATIONS[:, None]), printed)


def phase_misfit(expansion: Expansion, printed: bool = False) -> Array:
    """For A = a exp(-i alpha) and B = b exp(-i beta), as (beta, alpha) over ROTATIONS."""
    a, b = _real_pair(expansion)
    turns = np.exp(-1j * ROTATIONS)[:, None]
    return _misfit((a * turns)[None], (b * turns)[:, None], printed)
