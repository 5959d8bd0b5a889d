"""Operators that cannot amplify: real A(p) >= 0 and complex B(p) with Im B <= 0, fitted freely at each p.

With such coefficients the tridiagonal step is a contraction for any velocity model. Each fit starts
from its neighbour's, so the coefficients are smooth in p and can be interpolated. A design for a VTI
`rock` is a table like any other, because migration scales A and B at each point as `dispersion` does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from oneway.core.grids import Array
from oneway.design import dispersion, splitting
from oneway.design.pade import STENCIL_BETA, Pade, check_angle, real_coefficients
from oneway.design.vti import ISOTROPIC, Rock
from oneway.errors import require

NODES = np.concatenate([np.arange(0, 800, 20), np.arange(800, 960, 5), np.arange(960, 996, 2)]) / 1000

_MARGIN = 0.98  # The fit keeps this far inside the tolerance, so that it holds between nodes too.

# These were chosen by image error on three models (docs/pade.md).
_DISTANCE = 8.0  # Radians of omega z / v over which a wave meets the same contrast.
# The sum of A at two ratios. One half is exact at small dips, which are all that cross salt.
_CONTRASTS, _CURVATURES = (0.4, 0.7), (0.5, 0.49)
_EVANESCENT_WEIGHT = 0.03
_SAMPLINGS = np.array([0.2, 0.4, 0.7])  # omega dx / v.


def _start(terms: int) -> Array:
    require(terms in (1, 2), f"terms={terms}: these designs have one or two terms")
    return np.concatenate(real_coefficients(terms))


def _along_ratios(fit: Callable[[float, Array], Array], start: Array) -> Array:
    found = []
    for p in NODES:
        start = fit(p, start)
        found.append(start)
    return np.array(found)


def widest(terms: int = 1, tolerance: float = 1.0, damping: float = 5.0, rock: Rock = ISOTROPIC) -> Pade:
    """The largest dip within `tolerance` percent, for B turned by `damping` degrees."""
    from scipy.optimize import minimize

    check_angle("damping", damping)
    require(0 < tolerance < 100, f"tol={tolerance:g} must be a percentage above 0 and below 100")
    # Of two terms, the one whose pole is near grazing incidence gains dip only if it is turned less.
    turn, fractions = (
        np.exp(-1j * np.radians(damping * np.array([0.2, 1])[-terms:])),
        np.linspace(0.02, 1, 99),
    )

    def fit(p: float, start: Array) -> Array:
        def slack(x: Array) -> Array:
            error = dispersion.relative_error(
                p, x[:terms], x[terms:-1] * turn, np.sin(x[-1] * fractions), rock
            )
            return np.concatenate([_MARGIN - error / tolerance, _MARGIN + error / tolerance])

        bounds = [(0, 2)] * terms + [(0, 4)] * terms + [(0.01, np.radians(88))]
        constraint = {"type": "ineq", "fun": slack}
        options = {"maxiter": 300, "ftol": 1e-10}
        return minimize(
            lambda x: -x[-1], start, method="SLSQP", bounds=bounds, constraints=constraint, options=options
        ).x

    start = np.append(_start(terms), 0.7)
    if terms == 2:
        # Two terms have several optima, and from the classic values rounding decides between them.
        # This start leads to the one in which both terms damp: a main term, and a faint one near its pole.
        start = np.array([0.44, 0.003, 0.47, 1.65, 1.2])
    found = _along_ratios(fit, start)
    return Pade(NODES, found[:, :terms].astype(complex), found[:, terms:-1] * turn)


def _image_misfit(p: float, a: Array, b: Array, ways: str, rock: Rock) -> Array:
    """The error of the propagator over a distance, for each sampling, azimuth and wavenumber.

    It counts phase error and loss of real waves alike, and saturates for those that are lost anyway.
    """
    dips = np.radians(np.arange(1, 90, 2))
    # Up to 1 / p, waves that are evanescent in the medium pass the reference's phase shift.
    beyond = 1 + (np.arange(40) + 0.5) / 40 * min(1 / max(p, 1e-3) - 1, 2)
    sine = np.concatenate([np.sin(dips), beyond])
    spread = np.full(len(beyond), _EVANESCENT_WEIGHT * (beyond[1] - beyond[0]))
    weight = np.concatenate([np.cos(dips) ** 2 * (dips[1] - dips[0]), spread])

    split = splitting.directions(ways, 1, 1)
    azimuths = np.radians([0, 11.25, 22.5, 33.75, 45] if len(split) > 2 else [0])[:, None]
    k = rock.wavenumber(sine)
    sampling, kz = _SAMPLINGS[:, None, None], dispersion.reference_part(p, k, rock)
    for direction in split:
        cell = sampling * direction.spacing
        stencil = 4 * np.sin(cell * k * np.cos(azimuths - direction.azimuth) / 2) ** 2
        kz = kz + direction.weight * dispersion.correction(
            p, a, b, stencil / (1 - STENCIL_BETA * stencil) / cell**2, rock
        )
    miss = np.exp(1j * _DISTANCE * kz) - np.exp(1j * _DISTANCE * dispersion.exact(sine, rock))
    return (miss * np.sqrt(weight)).ravel().view(float) / (1 - p)


def best_image(terms: int = 1, ways: str = "2", rock: Rock = ISOTROPIC) -> Pade:
    """The least image error. With `ways` 4 or alt, for the sum over four directions."""
    from scipy.optimize import least_squares

    def coefficients(p: Any, x: Array) -> tuple[Array, Array]:
        """From the first term's share of A, if there are two, and the sizes and phases of B."""
        share, size, angle = np.split(x, [terms - 1, 2 * terms - 1], axis=-1)
        shares = np.concatenate([share, 1 - share.sum(axis=-1, keepdims=True)], axis=-1)
        return shares * np.interp(p, _CONTRASTS, _CURVATURES) + 0j, size * np.exp(-1j * angle)

    def fit(p: float, start: Array) -> Array:
        bounds = (0, [1] * (terms - 1) + [6] * terms + [np.pi / 2] * terms)
        return least_squares(
            lambda x: _image_misfit(p, *coefficients(p, x), ways, rock), start, bounds=bounds, ftol=1e-5
        ).x

    start = np.concatenate([[0.2] * (terms - 1), _start(terms)[terms:], [0.2] * terms])
    return Pade(NODES, *coefficients(NODES[:, None], _along_ratios(fit, start)))
