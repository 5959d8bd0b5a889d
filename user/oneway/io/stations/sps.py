"""The SEG's Shell Processing Support format, in revisions 0 and 2.1: points, and their relations."""

import re
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require
from oneway.io.stations.points import LENGTHS, Points, Station

# The first and the last column of each field, counted from 1, in revision 0 and in revision 2.1.
_Fields = dict[str, tuple[tuple[int, int], tuple[int, int]]]
_POINT: _Fields = {
    "line": ((2, 17), (2, 11)),
    "point": ((18, 25), (12, 21)),
    "index": ((26, 26), (24, 24)),
    "depth": ((33, 36), (31, 34)),
    "water": ((43, 46), (41, 46)),
    "east": ((47, 55), (47, 55)),
    "north": ((56, 65), (56, 65)),
    "elevation": ((66, 71), (66, 71)),
}
_RELATION: _Fields = {
    "field record": ((8, 11), (8, 15)),
    "source line": ((14, 29), (18, 27)),
    "source point": ((30, 37), (28, 37)),
    "source index": ((38, 38), (38, 38)),
    "first channel": ((39, 42), (39, 43)),
    "last channel": ((43, 46), (44, 48)),
    "channel step": ((47, 47), (49, 49)),
    "line": ((48, 63), (50, 59)),
    "first point": ((64, 71), (60, 69)),
    "last point": ((72, 79), (70, 79)),
    "index": ((80, 80), (80, 80)),
}
_MAY_BE_BLANK = ("elevation", "depth", "water", "channel step")
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)"


class _Record(NamedTuple):
    cells: dict[str, str]
    where: str

    def number(self, name: str) -> float:
        cell = self.cells[name]
        if not cell and name in _MAY_BE_BLANK:
            return 0.0
        require(re.fullmatch(_NUMBER, cell), f"{self.where}: '{cell}' stands where SPS has the {name}")
        return float(cell)

    def station(self, point: float, prefix: str = "") -> Station:
        line = self.cells[f"{prefix}line"]
        line = f"{float(line):.2f}" if re.fullmatch(_NUMBER, line) else line
        return Station(round(point, 2), line, self.cells[f"{prefix}index"] or "1")


class Run(NamedTuple):
    """Rising `channels` of one field record, and the receiver of each."""

    source: Station
    channels: Array
    receivers: list[Station]


def is_sps(content: str) -> bool:
    return bool(re.match(r"\s*H00|[SR](?![A-Za-z]{2})[^,;\t\n]{64}", content))


def _is_revision_2(content: str, line: str) -> bool:
    if version := re.search(r"^H00.*", content, re.MULTILINE):
        return bool(re.search(r"SPS ?(V|rev\.?)? ?2\.1\b", version[0], re.IGNORECASE))
    # Without that record, by the numbers that end where revision 2.1 has them.
    numbers = (line[7:15], line[17:27]) if line.startswith("X") else (line[1:11], line[11:21])
    return all(re.fullmatch(f" *{_NUMBER}", cell) for cell in numbers)


def _records(content: str, kind: str, fields: _Fields, path: str) -> list[_Record]:
    """The lines that start with the letter `kind`."""
    lines = {number: line for number, line in enumerate(content.splitlines(), 1) if line.startswith(kind)}
    require(lines, f"{path} has no SPS record with {kind} in its first column")
    revision = _is_revision_2(content, next(iter(lines.values())))
    spans = {name: slice(both[revision][0] - 1, both[revision][1]) for name, both in fields.items()}
    return [
        _Record({name: line[span].strip() for name, span in spans.items()}, f"{path}, line {number}")
        for number, line in lines.items()
    ]


def points(content: str, kind: str, path: str) -> Points:
    """The sources, of the `kind` S, or the receivers, of the kind R."""
    records = _records(content, kind, _POINT, path)
    columns = {
        name: np.array([record.number(name) for record in records])
        for name in LENGTHS
        if name not in _MAY_BE_BLANK or any(record.cells[name] for record in records)
    }
    stated = re.search(r"^H20[0 ].*?\b(f(?:ee|oo)t|met(?:er|re))", content, re.MULTILINE | re.IGNORECASE)
    unit = {"f": "ft", "m": "m"}[stated[1][0].lower()] if stated else ""
    return Points.listed(path, [record.station(record.number("point")) for record in records], columns, unit)


def _spread(record: _Record) -> tuple[Array, list[Station]]:
    first, last, step = (record.number(name) for name in ("first channel", "last channel", "channel step"))
    channels = np.arange(first, last + 1, step or 1).astype(int)
    numbers = np.linspace(record.number("first point"), record.number("last point"), len(channels))
    return channels, [record.station(point) for point in numbers.tolist()]


def relations(content: str, path: str) -> dict[int, list[Run]]:
    """The runs of channels of each field record."""
    runs: dict[int, list[Run]] = {}
    spreads: dict[tuple[str, ...], tuple[Array, list[Station]]] = {}  # Many shots share one.
    for record in _records(content, "X", _RELATION, path):
        key = tuple(cell for name, cell in record.cells.items() if not name.startswith(("field", "source")))
        if key not in spreads:
            spreads[key] = _spread(record)
        number = int(record.number("field record"))
        source, others = record.station(record.number("source point"), "source "), runs.setdefault(number, [])
        require(not others or others[0].source == source, f"{record.where}: record {number} has two sources")
        others.append(Run(source, *spreads[key]))
    return runs
