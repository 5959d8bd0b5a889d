"""What a table of explicit operators does to each wavenumber (Blacquière 1989, Fig. 3.4.3)."""

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.design import explicit, table_files
from oneway.design.operator_table import Table
from oneway.design.vti import ISOTROPIC, Rock
from oneway.errors import require

KINDS = ("amplitude", "phase", "error")


def goal(table: Table, k: float, rock: Rock = ISOTROPIC) -> explicit.Goal:
    sine_x, sine_y = np.sin(np.radians(table.angles))
    return explicit.Goal.for_angles(k, table.spacings, (sine_x, sine_y), 1.0, rock)


def spectrum(
    table: Table, kind: str, k: float | None, n: int, exact: bool, at: list[float] | None
) -> tuple[Array, list[Axis]]:
    """From minus to plus Nyquist. The phase error is given inside the passband, and is 0 outside."""
    reach = float(table.wavenumbers[-1])
    k = reach / 2 if k is None else k
    require(0 <= k <= reach * (1 + 1e-5), f"k={k:g} is outside the table, which ends at {reach:.4g}")
    require(2 <= n <= 4097, f"n={n} must be from 2 to 4097")
    at = at or [axis.last for axis in table.thomsen_axes]
    require(len(at) == 2, "at= takes epsilon and delta")
    for axis, value in zip(table.thomsen_axes, at, strict=True):
        require(
            axis.o - 1e-4 <= value <= axis.last + 1e-4, f"at={value:g} is outside the table's {axis.extent}"
        )
    rock = Rock(1.0, *at)
    _, dx, dy = table.spacings
    u = np.linspace(-np.pi, np.pi, n)
    v = u if dy else np.zeros(1)
    aim = goal(table, k, rock)
    wanted = aim.exact(u, v[:, None])
    found = wanted if exact else explicit.spectrum(table.at(k, rock), u, v)
    inside = np.hypot(u / aim.edges[0], v[:, None] / aim.edges[1]) <= 1
    values = {
        "amplitude": abs(found),
        "phase": np.angle(found),
        "error": np.angle(found * wanted.conj()) * inside,
    }
    axes = [Axis(n, 2 * np.pi / (n - 1) / d, -np.pi / d, name) for d, name in ((dx, "kx"), (dy, "ky")) if d]
    return values[kind], axes


def sizes(table: Table) -> tuple[Array, list[Axis]]:
    epsilons, deltas = table.thomsen_axes
    rocks = [Rock(1.0, epsilon, delta) for delta in deltas.coordinates for epsilon in epsilons.coordinates]
    rows = [
        (
            *(2 * used.max() + 1 for used in np.nonzero(operator)[::-1]),
            *goal(table, k, rocks[number // table.count]).errors(operator),
        )
        for number, (k, operator) in enumerate(zip(table.wavenumbers, table.operators, strict=True))
    ]
    return np.array(rows), [Axis(5), *table_files.axes(table)[2:]]
