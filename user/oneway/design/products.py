"""The analyses of Padé operators, as arrays with their axes: what sfpadeopt writes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.design import dispersion, pade_files, salcedo, splitting
from oneway.design.pade import Expansion, Pade
from oneway.design.vti import Rock
from oneway.errors import require

_SINES = Axis(401, 0.005, 0, "Sine of dip")
_DIPS = Axis(360, 0.25, 0, "Dip", "degrees")
_PARTS = "real,imaginary,exact real,exact imaginary"


class Product(NamedTuple):
    values: Array
    axes: list[Axis]
    keys: Mapping[str, object]


def _listed(values: Sequence[float] | Array, label: str) -> Axis:
    """The values as an axis if they are evenly spaced, and else their numbers."""
    steps = np.diff(values)
    if len(steps) and (np.ptp(steps) > 1e-9 or not steps[0]):
        return Axis(len(values), label=f"{label}, numbered")
    return Axis(len(values), float(steps[0]) if len(steps) else 1.0, float(values[0]), label)


def _rows(names: str, *columns: Array, **keys: object) -> Product:
    rows = np.column_stack(columns)
    return Product(rows, [Axis(rows.shape[1]), Axis(len(rows))], {"columns": names, **keys})


def sigma_table(expansion: Expansion, p: Array, tolerance: float) -> Product:
    return _rows(
        "p sigma dip", p, *salcedo.optimal_sigma(expansion, p, tolerance), **pade_files.keys(expansion)
    )


def coefficients(pade: Pade) -> Product:
    return _rows(" ".join(pade_files.column_names(pade.terms)), pade_files.to_rows(pade), **pade_files.keys())


def dips(pade: Pade, p: Array, tolerance: float, rock: Rock) -> Product:
    return _rows("p dip", p, dispersion.dips(pade, p, tolerance, rock))


def stability(pade: Pade, p: Array, rock: Rock) -> Product:
    return _rows("p growth sine angle evanescent propagating", p, *dispersion.stability(pade, p, rock))


def _with_exact(found: Array, exact: Array) -> Array:
    return np.stack(np.broadcast_arrays(found.real, found.imag, exact.real, exact.imag), axis=-2)


def relation(pade: Pade, p: Array, rock: Rock) -> Product:
    (a, b), sine = pade.at(p), _SINES.coordinates + 1e-9
    found = dispersion.vertical_wavenumber(p[:, None], a[:, None], b[:, None], sine, rock)
    keys = {"label": "kz v / omega", "legend": _PARTS}
    return Product(_with_exact(found, dispersion.exact(sine, rock)), [_SINES, Axis(4), _listed(p, "p")], keys)


def error(pade: Pade, p: Array, rock: Rock) -> Product:
    a, b = pade.at(p)
    found = dispersion.relative_error(
        p[:, None], a[:, None], b[:, None], np.sin(np.radians(_DIPS.coordinates)), rock
    )
    keys = {"label": "Error", "unit": "%", "legend": ",".join(f"p = {ratio:g}" for ratio in p)}
    return Product(found, [_DIPS, _listed(p, "p")], keys)


def azimuthal_error(pade: Pade, p: Array, ways: str, aspect: float, rock: Rock) -> Product:
    require(aspect > 0, f"aspect={aspect:g} must be positive")
    dip, azimuth = Axis(81, 1, 0, "Dip", "degrees"), Axis(181, 1, 0, "Azimuth", "degrees")
    angles = np.sin(np.radians(dip.coordinates)), np.radians(azimuth.coordinates)[:, None]
    split = splitting.directions(ways, 1, aspect)
    found = [dispersion.split_error(*one, *angles, split, rock) for one in zip(p, *pade.at(p), strict=True)]
    return Product(np.array(found), [dip, azimuth, _listed(p, "p")], {"label": "Error", "unit": "%"})


_DIP_KEYS = {"label": "Maximum dip", "unit": "degrees"}


def dip_map(expansion: Expansion, tolerance: float) -> Product:
    sigma, p = Axis(401, 0.01, 0.5, "Sigma"), Axis(99, 0.01, 0.01, "p")
    return Product(
        salcedo.dip_map(expansion, p.coordinates, sigma.coordinates, tolerance), [sigma, p], _DIP_KEYS
    )


def sweep(
    expansion: Expansion, p: Array, alphas: list[float] | None, orders: list[float] | None, tolerance: float
) -> Product:
    alphas, orders = alphas or [expansion.alpha], orders or [expansion.terms]
    require(all(order == int(order) for order in orders), "orders= must be whole numbers")
    cases = [replace(expansion, terms=int(order), alpha=alpha) for order in orders for alpha in alphas]
    found = np.array([salcedo.optimal_sigma(case, p, tolerance)[1] for case in cases])
    legend = ",".join(f"N = {case.terms}; alpha = {case.alpha:g}" for case in cases)
    axes = [_listed(p, "p"), _listed(alphas, "Rotation"), _listed(orders, "Terms")]
    return Product(found, axes, {**_DIP_KEYS, "legend": legend[:800]})


def fit(expansion: Expansion, p: Array, degree: int, logarithm: bool, tolerance: float) -> Product:
    found = salcedo.fit_sigma(p, salcedo.optimal_sigma(expansion, p, tolerance)[0], degree, logarithm)
    return _rows(" ".join([f"p^{power}" for power in range(degree + 1)] + ["ln"] * logarithm), found[None])


def best_coefficients(tolerance: float) -> Product:
    return _rows("a b dip", np.array([salcedo.optimal_coefficients(tolerance)]))


def coefficient_map(tolerance: float) -> Product:
    a, b = (Axis(200, 0.005, 0.005, name) for name in "ab")
    return Product(salcedo.coefficient_map(a.coordinates, b.coordinates, tolerance), [a, b], _DIP_KEYS)


def square_root(expansion: Expansion, phases: list[float] | None) -> Product:
    a, b = expansion.coefficients
    if phases:
        require(len(phases) == 2, "phases= takes two angles")
        a, b = np.array(replace(expansion, alpha=0).coefficients) * np.exp(-1j * np.array(phases))[:, None]
    x = replace(_SINES, label="x")
    at = x.coordinates + 1e-9
    found = _with_exact(salcedo.square_root(a, b, at), np.sqrt(1 - at + 0j))
    return Product(found, [x, Axis(4)], {"label": "sqrt(1 - x)", "legend": _PARTS})


def rotation_misfit(expansion: Expansion, printed: bool) -> Product:
    axis = replace(_listed(salcedo.ROTATIONS, "Alpha"), unit="radians")
    return Product(salcedo.rotation_misfit(expansion, printed), [axis], {"label": "Misfit"})


def phase_misfit(expansion: Expansion, printed: bool) -> Product:
    axes = [replace(_listed(salcedo.ROTATIONS, name), unit="radians") for name in ("Alpha", "Beta")]
    return Product(salcedo.phase_misfit(expansion, printed), axes, {"label": "Misfit"})
