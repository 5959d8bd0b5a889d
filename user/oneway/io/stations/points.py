"""Stations by their numbers, and the tables of text that list them."""

import re
from typing import NamedTuple

import numpy as np

from oneway.core import units
from oneway.core.grids import Array
from oneway.errors import require, warn
from oneway.io import tables, titles

LENGTHS = ("east", "north", "elevation", "depth", "water")

# The titles of a station's number, from the surest to the least sure.
_NUMBER_TITLES = (r"stat|\bstn|point|\bsp\b|peg|flag", r"shot|source|rec|ffid|chan", r"\b(id|no)\b|num")


class Station(NamedTuple):
    """Its `version`, SPS's index, counts how often it has been moved."""

    point: float
    line: str = ""
    version: str = "1"


class Points(NamedTuple):
    """Each station's row in the `columns`, which are those of the `LENGTHS` that the file has."""

    path: str
    rows: dict[Station, int]
    columns: dict[str, Array]
    unit: str

    @classmethod
    def listed(cls, path: str, stations: list[Station], columns: dict[str, Array], unit: str) -> "Points":
        rows, places = dict[Station, int](), np.column_stack(list(columns.values()))
        for row, station in enumerate(stations):
            is_same = np.array_equal(places[rows.setdefault(station, row)], places[row])
            require(is_same, f"{path} has two places for station {station.point:g}")
        return cls(path, rows, columns, unit)

    def rows_of(self, numbers: Array) -> Array:
        """The row of each station's number, or -1."""
        rows = {station.point: row for station, row in self.rows.items()}
        require(len(rows) == len(self.rows), f"{self.path} has its numbers on several lines; give relations=")
        distinct, which = np.unique(numbers, return_inverse=True)
        return np.array([rows.get(number, -1) for number in distinct.tolist()])[which]


def _number_column(names: list[str], path: str) -> int | None:
    plain = [name.lower().replace("_", " ") for name in names]
    free = [
        at for at, name in enumerate(plain) if not titles.understood(name).quantity and "line" not in name
    ]
    for pattern in _NUMBER_TITLES:
        if fitting := [at for at in free if re.search(pattern, plain[at])]:
            if others := [
                names[at]
                for at in free
                if at != fitting[0] and re.search("|".join(_NUMBER_TITLES), plain[at])
            ]:
                warn(f"{path} numbers its stations by the column {names[fitting[0]]}, and not by {others[0]}")
            return fitting[0]
    return None


def _columns(table: tables.Table, path: str) -> dict[str, int]:
    """Where the station's number stands, and each of the `LENGTHS` that the table has."""
    count = table.rows.shape[1]
    if not table.titles:
        require(2 <= count <= 4, f"{path} needs titles, or the columns: station, x[, y[, elevation]]")
        if count == 3:
            warn(f"{path} has no titles, so its columns are taken for station, x and y")
        return dict(zip(("station", *LENGTHS), range(count), strict=False))
    number = _number_column(table.titles, path)
    columns = {} if number is None else {"station": number}
    for at, title in enumerate(table.titles):
        name = titles.understood(title).quantity
        if name == "depth" and re.match(r"z\b", title.strip().lower()):
            warn(f"the column {title} of {path} is taken for elevations; a title such as Depth decides")
            name = "elevation"
        name = "water" if name == "depth" and "water" in title.lower() else name
        columns.setdefault({"x": "east", "y": "north"}.get(name, name), at)
    require(
        {"station", "east"} <= columns.keys(),
        f"{path} needs columns titled Station and X, or Easting; it has {', '.join(table.titles)}",
    )
    return columns


def from_table(content: str, path: str) -> Points:
    table = tables.parse(content, path)
    places = _columns(table, path)
    names = [name for name in LENGTHS if name in places]
    stated = {
        name: titles.understood(table.titles[places[name]]).unit if table.titles else "" for name in names
    }
    unit = next(filter(None, stated.values()), "")
    columns = {
        name: table.column(places[name]) * units.length_factor(stated[name], unit, path) for name in names
    }
    stations = [Station(round(point, 2)) for point in table.column(places["station"]).tolist()]
    return Points.listed(path, stations, columns, unit)
