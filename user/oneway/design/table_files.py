"""Tables of explicit operators as RSF. docs/formats.md describes them."""

import numpy as np

from oneway import rsf
from oneway.design.operator_table import Table
from oneway.errors import require
from oneway.grids import Axis
from oneway.rsf.pairs import REQUIRED

FORMAT = 1


def axes(table: Table) -> list[Axis]:
    count, ny, nx = table.operators.shape
    _, dx, dy = table.spacings
    return [Axis(nx, dx, 0, "x"), Axis(ny, dy or 1, 0, "y"), Axis(count, table.step, 0, "Root of wavenumber")]


def keys(table: Table) -> dict[str, object]:
    values = (FORMAT, table.spacings[0], *table.angles, table.budget)
    return dict(zip(("kirch_format", "kirch_dz", "anglex", "angley", "budget"), values, strict=True))


def read(file: rsf.Input) -> Table:
    version = file.int("kirch_format", 0)
    require(version <= FORMAT, f"{file.name} has table format {version}; upgrade oneway to read it")
    shaped = version and file.dtype.kind == "c" and len(file.axes) == 3
    require(shaped, f"{file.name} is not a table of operators; make one with sfkirchdesign")
    x, y, root = file.axes
    require(root.o == x.o == y.o == 0 < root.d, f"{file.name} has lost its first operators or their centres")
    operators = file.read()
    require(np.isfinite(operators).all(), f"{file.name} holds NaN or infinity")
    dz, anglex, angley, budget = (
        file.float(key, REQUIRED) for key in ("kirch_dz", "anglex", "angley", "budget")
    )
    return Table(operators, root.d, (dz, x.d, y.d if y.n > 1 else None), (anglex, angley), budget)
