"""Padé operators as RSF tables. docs/formats.md describes them."""

import numpy as np

from oneway import rsf
from oneway.core.grids import Array
from oneway.design.pade import Expansion, Pade
from oneway.errors import require

FORMAT = 1


def column_names(terms: int) -> list[str]:
    return ["p", *(f"{part}{name}{n + 1}" for n in range(terms) for name in "AB" for part in ("Re", "Im"))]


def to_rows(pade: Pade) -> Array:
    pairs = np.stack([pade.a, pade.b], axis=-1).astype(complex).view(float)
    return np.column_stack([pade.ratios, pairs.reshape(len(pade.ratios), -1)])


def from_rows(rows: Array) -> Pade:
    pairs = np.ascontiguousarray(rows[:, 1:], float).view(complex)
    return Pade(rows[:, 0].astype(float), pairs[:, 0::2], pairs[:, 1::2])


def keys(expansion: Expansion | None = None) -> dict[str, object]:
    """The header of a table of sigma for this expansion, or else of coefficients."""
    if expansion is None:
        return {"pade_format": FORMAT, "pade_table": "coefficients"}
    lists = {name: ",".join(map(repr, getattr(expansion, name) or ())) for name in "ab"}
    return {
        "pade_format": FORMAT,
        "pade_table": "sigma",
        "terms": expansion.terms,
        "alpha": expansion.alpha,
        **lists,
    }


def read(table: rsf.Input) -> Pade:
    kind, version, columns = table.string("pade_table"), table.int("pade_format", 0), table.axes[0].n
    require(version <= FORMAT, f"{table.name} has table format {version}; upgrade oneway to read it")
    shaped = columns == 3 if kind == "sigma" else kind == "coefficients" and columns % 4 == 1 < columns
    require(shaped and len(table.axes) <= 2, f"{table.name} is not a Padé table; make one with sfpadeopt")
    rows = table.read().reshape(-1, columns).astype(float)
    require(np.isfinite(rows).all(), f"{table.name} holds NaN or infinity")
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    if kind == "coefficients":
        return from_rows(rows)
    a, b = (table.floats(name) if table.string(name) else None for name in "ab")
    return Expansion.of(table.int("terms"), table.float("alpha"), a, b).operator(rows[:, 1], rows[:, 0])
