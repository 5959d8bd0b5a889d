"""Stations that a table lists by their numbers, put into the trace headers: SPS files, or columns of text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oneway.core import units
from oneway.core.grids import Array
from oneway.errors import OnewayError, require, warn
from oneway.io import tables, text, titles
from oneway.io.read_keys import ReadKeys
from oneway.io.segy import headers

Station = tuple[str, float, str]  # Its line, its point, and an index that counts its moves.

# SPS's columns, counted from 1, in revisions 0 and 2.1.
_POINT = {"line": ((2, 17), (2, 11)), "point": ((18, 25), (12, 21)), "index": ((26, 26), (24, 24))}
_PLACE = {
    "east": ((47, 55), (47, 55)),
    "north": ((56, 65), (56, 65)),
    "elevation": ((66, 71), (66, 71)),
    "depth": ((33, 36), (31, 34)),
    "water": ((43, 46), (41, 46)),
}
_RELATION = {
    "record": ((8, 11), (8, 15)),
    "source_line": ((14, 29), (18, 27)),
    "source_point": ((30, 37), (28, 37)),
    "source_index": ((38, 38), (38, 38)),
    "first_channel": ((39, 42), (39, 43)),
    "last_channel": ((43, 46), (44, 48)),
    "channel_step": ((47, 47), (49, 49)),
    "line": ((48, 63), (50, 59)),
    "first_point": ((64, 71), (60, 69)),
    "last_point": ((72, 79), (70, 79)),
    "index": ((80, 80), (80, 80)),
}
_MAY_BE_BLANK = ("elevation", "depth", "water", "channel_step")
_NUMBER_TITLE = re.compile(
    r"stat|point|\bsp\b|\bstn|peg|flag|\bid\b|num|\bno\b|shot|source|rec|ffid|chan", re.I
)
_DEAD = 2  # A value of trid.


class Points(NamedTuple):
    """The row of `places` for each station. Their columns are those of `_PLACE`."""

    path: str
    rows: dict[Station, int]
    places: Array
    unit: str


def _records(content: str, kind: str, path: str) -> Iterator[tuple[str, str]]:
    """The lines that start with the letter `kind`, each with where it stands."""
    for number, line in enumerate(content.splitlines(), 1):
        if line.startswith(kind):
            yield line.ljust(80), f"{path}, line {number}"


def _is_revision_2(content: str, line: str) -> bool:
    if version := re.search(r"^H00.*", content, re.MULTILINE):
        return bool(re.search(r"SPS ?(V|rev\.?)? ?2\.1\b", version[0], re.IGNORECASE))
    number = r" *-?\d+\.?\d*"
    if line.startswith("X"):
        return bool(re.fullmatch(number, line[7:15]) and re.fullmatch(number, line[17:27]))
    return bool(re.fullmatch(number, line[1:11]) and re.fullmatch(number + "  ", line[11:23]))


def _cells(
    line: str, columns: dict[str, tuple[tuple[int, int], tuple[int, int]]], is_revision_2: bool
) -> dict[str, str]:
    spans = {name: both[is_revision_2] for name, both in columns.items()}
    return {name: line[first - 1 : last].strip() for name, (first, last) in spans.items()}


def _number(cells: dict[str, str], name: str, where: str) -> float:
    cell = cells[name] or "0" * (name in _MAY_BE_BLANK)
    require(
        re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", cell),
        f"{where}: '{cell}' is no number, but stands where SPS has the {name.replace('_', ' ')}",
    )
    return float(cell)


def _station(line: str, point: float, index: str) -> Station:
    name = f"{float(line):.2f}" if re.fullmatch(r"-?\d+\.?\d*", line) else line
    return name, round(point, 2), index or "1"


def _listed(path: str, stations: list[Station], places: Array, unit: str) -> Points:
    rows: dict[Station, int] = {}
    for row, station in enumerate(stations):
        is_same = np.array_equal(places[rows.setdefault(station, row)], places[row])
        require(is_same, f"{path} has two places for station {station[1]:g}")
    return Points(path, rows, places, unit)


def _sps_points(content: str, kind: str, path: str) -> Points:
    records = list(_records(content, kind, path))
    require(records, f"{path} is SPS, but has no record that starts with {kind}")
    is_revision_2, stations, places = _is_revision_2(content, records[0][0]), [], []
    for line, where in records:
        cells = _cells(line, _POINT | _PLACE, is_revision_2)
        stations.append(_station(cells["line"], _number(cells, "point", where), cells["index"]))
        places.append([_number(cells, name, where) for name in _PLACE])
    stated = re.search(r"^H20[0 ].*?\b(f(?:ee|oo)t|met(?:er|re))", content, re.MULTILINE | re.IGNORECASE)
    return _listed(
        path, stations, np.array(places), {"f": "ft", "m": "m"}[stated[1][0].lower()] if stated else ""
    )


def _columns(table: tables.Table, path: str) -> dict[str, int]:
    """Of the station's number, and of what else the table has."""
    if not table.titles:
        require(2 <= table.rows.shape[1] <= 4, f"{path} needs the columns: station, x[, y[, elevation]]")
        if table.rows.shape[1] == 3:
            warn(f"{path} has no titles, so its columns are taken for station, x and y")
        return dict(zip(("station", "east", "north", "elevation"), range(table.rows.shape[1]), strict=False))
    found: dict[str, int] = {}
    for at, title in enumerate(table.titles):
        name = titles.understood(title).quantity or "station" * bool(
            _NUMBER_TITLE.search(title.replace("_", " "))
        )
        if name == "depth" and re.match(r"z\b", title.strip().lower()):
            warn(f"the column {title} of {path} is taken for elevations; a title such as Depth decides")
            name = "elevation"
        name = "water" if name == "depth" and "water" in title.lower() else name
        found.setdefault({"x": "east", "y": "north"}.get(name, name), at)
    require(
        {"station", "east"} <= found.keys(),
        f"{path} needs columns titled Station and X, or Easting; it has {', '.join(table.titles)}",
    )
    return found


def _table_points(content: str, path: str) -> Points:
    table = tables.parse(content, path)
    columns, places = _columns(table, path), np.zeros((len(table.rows), len(_PLACE)))
    stated = {name: titles.understood(table.titles[at]).unit for name, at in columns.items() if table.titles}
    unit = next((stated[name] for name in _PLACE if stated.get(name)), "")
    for at, name in enumerate(_PLACE):
        if name in columns:
            places[:, at] = table.column(columns[name]) * units.length_factor(
                stated.get(name, ""), unit, path
            )
    return _listed(
        path, [_station("", point, "") for point in table.column(columns["station"])], places, unit
    )


def _points(path: str, kind: str) -> Points:
    content = text.read_text(path)
    is_sps = re.match(r"\s*H00|[SRX][^,;\t\n]{64}", content) and not re.match(r"[A-Za-z]{3}", content)
    return _sps_points(content, kind, path) if is_sps else _table_points(content, path)


def _relations(path: str) -> dict[int, list[tuple[Station, Array, list[Station]]]]:
    """For each field record, its runs of channels: the source, the channels and their receivers."""
    content, found = text.read_text(path), dict[int, list[tuple[Station, Array, list[Station]]]]()
    records, runs = (
        list(_records(content, "X", path)),
        dict[tuple[object, ...], tuple[Array, list[Station]]](),
    )
    require(records, f"relations={path} has no SPS record that starts with X")
    is_revision_2 = _is_revision_2(content, records[0][0])
    for line, where in records:
        cells = _cells(line, _RELATION, is_revision_2)
        record, point, *run = (
            _number(cells, name, where) for name in _RELATION if not name.endswith(("line", "index"))
        )
        if (key := (*run, cells["line"], cells["index"])) not in runs:  # Many shots share a spread.
            channels = np.arange(run[0], run[1] + 1, run[2] or 1).astype(int)
            points = np.linspace(run[3], run[4], len(channels)).tolist()
            runs[key] = channels, [_station(cells["line"], one, cells["index"]) for one in points]
        source = _station(cells["source_line"], point, cells["source_index"])
        others = found.setdefault(int(record), [])
        require(not others or others[0][0] == source, f"{where}: field record {record:g} has two sources")
        others.append((source, *runs[key]))
    return found


def _by_number(points: Points, numbers: Array) -> Array:
    """The row of each station, or -1."""
    rows = {station[1]: row for station, row in points.rows.items()}
    require(
        len(rows) == len(points.rows), f"{points.path} uses its numbers on several lines; give relations="
    )
    distinct, which = np.unique(numbers, return_inverse=True)
    return np.array([rows.get(number, -1) for number in distinct.tolist()])[which]


class StationTables:
    """The tables that `keys` name. `unit` is that of the traces' file, or else their own."""

    def __init__(self, keys: ReadKeys, unit: str) -> None:
        paths = {"s": (keys.sources, "S"), "g": (keys.receivers, "R")}
        self._points = {end: _points(path, kind) for end, (path, kind) in paths.items() if path}
        self._words = {"s": keys.source_word, "g": keys.receiver_word}
        self._relations = _relations(keys.relations) if keys.relations else None
        require(not keys.relations or len(self._points) == 2, "relations= needs sources= and receivers=")
        for end in () if keys.relations else self._points:
            key = {"s": "source_word", "g": "receiver_word"}[end]
            require(
                self._words[end] in headers.KEYS,
                f"{key}= must name the header word that holds the station's number, such as "
                f"{'ep or fldr' if end == 's' else 'tracf for a fixed spread'}; or give relations=",
            )
        stated = [unit, *(points.unit for points in self._points.values())]
        self.unit = next(("ft" if units.metres(one, "") == 0.3048 else "m" for one in stated if one), "")

    def _related(self, rows: Array) -> dict[str, Array]:
        records, channels = (rows[:, headers.KEYS.index(word)] for word in ("fldr", "tracf"))
        found = {end: np.full(len(rows), -1) for end in "sg"}
        for record in np.unique(records).tolist():
            traces = np.flatnonzero(records == record)
            for source, run, receivers in (self._relations or {}).get(record, ()):
                heard = traces[np.isin(channels[traces], run)]
                found["s"][traces] = self._points["s"].rows.get(source, -1)
                found["g"][heard] = [
                    self._points["g"].rows.get(receivers[at], -1)
                    for at in np.searchsorted(run, channels[heard])
                ]
        return found

    def _found(self, rows: Array) -> dict[str, Array]:
        if self._relations is not None:
            return self._related(rows)
        return {
            end: _by_number(points, rows[:, headers.KEYS.index(str(self._words[end]))])
            for end, points in self._points.items()
        }

    @staticmethod
    def _are_lost(rows: Array, found: dict[str, Array]) -> Array:
        is_seismic = ~np.isin(rows[:, headers.KEYS.index("trid")], range(_DEAD, 11))
        return is_seismic & np.any([numbers < 0 for numbers in found.values()], axis=0)

    def check(self, parts: Iterator[Array], count: int, name: str) -> None:
        """Say how many traces the tables do not place."""
        lost, example = 0, ""
        for rows in parts:
            missing = rows[self._are_lost(rows, self._found(rows))]
            lost += len(missing)
            if len(missing) and not example:
                words = ("fldr", "tracf") if self._relations else [self._words[end] for end in self._points]
                example = " and ".join(
                    f"{word}={missing[0, headers.KEYS.index(str(word))]}" for word in words
                )
        fault = (
            f"the tables have no station for {lost} of the {count} traces of {name}, the first with {example}"
        )
        if 2 * lost > count:
            raise OnewayError(f"{fault}; check the words that hold the numbers, and see bytes=")
        if lost:
            warn(f"{fault}; those are marked as dead")

    def place(self, rows: Array) -> None:
        """Give these headers their coordinates, elevations, depths and offsets."""
        found, places, levels = self._found(rows), dict[str, Array](), dict[str, Array]()
        rows[self._are_lost(rows, found), headers.KEYS.index("trid")] = _DEAD
        for end, points in self._points.items():
            factor = units.length_factor(points.unit, self.unit, points.path) * (found[end] >= 0)
            east, north, elevation, depth, water = points.places[found[end]].T * factor
            places |= {f"{end}x": east, f"{end}y": north}
            of_end = {"selev": elevation, "sdepth": depth} if end == "s" else {"gelev": elevation - depth}
            # What a table lacks, the headers may have.
            levels |= of_end if points.places[:, 2:4].any() else {}
            levels |= {f"{end}wdep": water} if points.places[:, 4].any() else {}
        rows[:, headers.KEYS.index("counit")] = 1
        headers.put_scaled(rows, "scalco", places, usual=-100)
        headers.put_scaled(rows, "scalel", levels, usual=-100)
        east, north = (headers.scaled(rows, f"g{one}") - headers.scaled(rows, f"s{one}") for one in "xy")
        offsets = rows[:, headers.KEYS.index("offset")]
        offsets[:] = np.rint(np.copysign(np.hypot(east, north), offsets))
