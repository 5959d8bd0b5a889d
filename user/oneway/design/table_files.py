"""Tables of explicit operators as RSF. docs/formats.md describes them."""

import numpy as np

from oneway import rsf
from oneway.core.grids import Axis
from oneway.design.operator_table import Table
from oneway.design.vti_tables import VtiTable
from oneway.errors import require
from oneway.rsf.pairs import REQUIRED

FORMAT = 2  # For VTI. Isotropic tables are still written as format 1.


def axes(table: Table) -> list[Axis]:
    _, ny, nx = table.operators.shape
    _, dx, dy = table.spacings
    own = [
        Axis(nx, dx, 0, "x"),
        Axis(ny, dy or 1, 0, "y"),
        Axis(table.count, table.step, 0, "Root of wavenumber"),
    ]
    return [*own, *table.thomsen_axes] if isinstance(table, VtiTable) else own


def keys(table: Table) -> dict[str, object]:
    values = (FORMAT if isinstance(table, VtiTable) else 1, table.spacings[0], *table.angles, table.budget)
    return dict(zip(("kirch_format", "kirch_dz", "anglex", "angley", "budget"), values, strict=True))


def read(file: rsf.Input) -> Table:
    version = file.int("kirch_format", 0)
    require(version <= FORMAT, f"{file.name} has table format {version}; upgrade oneway to read it")
    shaped = (
        version > 0 and file.dtype.kind == "c" and len(file.axes) in ((3,) if version == 1 else (3, 4, 5))
    )
    require(shaped, f"{file.name} is not a table of operators; make one with sfkirchdesign")
    x, y, root = file.axes[:3]
    require(root.o == x.o == y.o == 0 < root.d, f"{file.name} has lost its first operators or their centres")
    operators = file.read().reshape(-1, y.n, x.n)
    require(np.isfinite(operators).all(), f"{file.name} holds NaN or infinity")
    dz, anglex, angley, budget = (
        file.float(key, REQUIRED) for key in ("kirch_dz", "anglex", "angley", "budget")
    )
    require(
        min(dz, x.d, y.d, budget) > 0 and root.n > 1,
        f"{file.name} is damaged: its steps or its budget are not positive",
    )
    require(
        0 < min(anglex, angley) <= max(anglex, angley) < 90,
        f"{file.name} is damaged: its angles are not from 0 to 90",
    )
    table = Table(operators, root.d, (dz, x.d, y.d if y.n > 1 else None), (anglex, angley), budget)
    return table if version == 1 else VtiTable(**vars(table), epsilons=file.axis(4), deltas=file.axis(5))
