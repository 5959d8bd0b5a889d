"""Explicit operators for VTI: a table over wavenumber at each node of a coarse grid of epsilon and delta.

The wavenumber is omega over the horizontal velocity, at which waves turn evanescent. Operators that share it
differ little and smoothly, so they interpolate well.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.design.operator_table import Design, Spacings, Table, design_table
from oneway.design.vti import Rock

_WIDEST_STEP = 0.1


def _neighbours(axis: Axis, values: Any) -> list[tuple[Any, Any]]:
    """Nodes and their shares in linear interpolation."""
    if axis.n == 1:
        return [(0, 1.0)]
    place = np.clip((values - axis.o) / axis.d, 0, axis.n - 1)
    below = np.minimum(place.astype(int), axis.n - 2)
    return [(below, below + 1 - place), (below + 1, place - below)]


@dataclass(frozen=True, eq=False)
class VtiTable(Table):
    """Explicit operators for a range of wavenumbers, epsilons and deltas.

    `operators` has the tables one after another, with epsilon changing faster than delta.
    """

    epsilons: Axis
    deltas: Axis

    @property
    def thomsen_axes(self) -> tuple[Axis, Axis]:
        return self.epsilons, self.deltas

    def mixture(self, entry: Array, share: Array, epsilon: Any, delta: Any) -> tuple[Array, Array]:
        entries, shares = super().mixture(entry, share, epsilon, delta)
        corners = [
            (
                np.expand_dims((j * self.epsilons.n + i) * self.count, -1) + entries,
                np.expand_dims(a * b, -1) * shares,
            )
            for (i, a), (j, b) in itertools.product(
                _neighbours(self.epsilons, epsilon), _neighbours(self.deltas, delta)
            )
        ]
        entries, shares = (np.concatenate(part, axis=-1) for part in zip(*corners, strict=True))
        return entries, shares


def _nodes(low: float, high: float, label: str) -> Axis:
    steps = math.ceil((high - low) / _WIDEST_STEP - 1e-4)
    return Axis(steps + 1, (high - low) / steps if steps else _WIDEST_STEP, low, label)


def design_vti_table(
    design: Design, spacings: Spacings, kmax: float, steps: int, least: Array, most: Array
) -> Table:
    """For (epsilon, delta) from `least` to `most`. If all are zero, the table is isotropic."""
    if not (least.any() or most.any()):
        return design_table(design, spacings, kmax, steps)
    epsilons, deltas = map(_nodes, least.tolist(), most.tolist(), ("Epsilon", "Delta"))
    rocks = [Rock(1.0, epsilon, delta) for delta in deltas.coordinates for epsilon in epsilons.coordinates]
    tables = [design_table(design, spacings, kmax, steps, rock) for rock in rocks]
    if len({table.angles for table in tables}) > 1:
        # They must share their wavenumbers, which follow the angle.
        design = replace(design, angle=min(table.angles for table in tables))
        tables = [design_table(design, spacings, kmax, steps, rock) for rock in rocks]
    shape = np.max([table.operators.shape for table in tables], axis=0)
    padded = [np.pad(table.operators, [(0, n) for n in shape - table.operators.shape]) for table in tables]
    return VtiTable(
        **{**vars(tables[0]), "operators": np.concatenate(padded)}, epsilons=epsilons, deltas=deltas
    )
