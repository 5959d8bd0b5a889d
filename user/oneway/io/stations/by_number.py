"""Trace headers get their stations from tables, by the numbers that they hold."""

from collections.abc import Iterator

import numpy as np

from oneway.core import units
from oneway.core.grids import Array
from oneway.errors import require, warn
from oneway.io import text
from oneway.io.read_keys import ReadKeys
from oneway.io.segy import headers
from oneway.io.segy.trace_geometry import AUXILIARY, DEAD
from oneway.io.stations import points, sps
from oneway.io.stations.points import Points

_WORDS = {
    "s": {"east": "sx", "north": "sy", "elevation": "selev", "depth": "sdepth", "water": "swdep"},
    "g": {"east": "gx", "north": "gy", "elevation": "gelev", "water": "gwdep"},
}
_HINTS = {"s": ("source_word", "ep or fldr"), "g": ("receiver_word", "tracf for a fixed spread")}


def _word(rows: Array, name: str) -> Array:
    return rows[:, headers.KEYS.index(name)]


def _read(path: str, kind: str) -> Points:
    content = text.read_text(path)
    return sps.points(content, kind, path) if sps.is_sps(content) else points.from_table(content, path)


def _are_lost(rows: Array, found: dict[str, Array]) -> Array:
    is_seismic = ~np.isin(_word(rows, "trid"), DEAD + AUXILIARY)
    return is_seismic & np.any([numbers < 0 for numbers in found.values()], axis=0)


def _put_midpoints_and_offsets(rows: Array) -> None:
    sources, receivers = (np.array([headers.scaled(rows, end + axis) for axis in "xy"]) for end in "sg")
    east, north = (sources + receivers) / 2
    headers.put_scaled(rows, "scalco", {"cdpx": east.round(2), "cdpy": north.round(2)})
    offsets = _word(rows, "offset")
    offsets[:] = np.rint(np.copysign(np.hypot(*(receivers - sources)), offsets))


class StationTables:
    """The tables that `keys` name. `unit` is that of the traces' file, or else their own."""

    def __init__(self, keys: ReadKeys, unit: str) -> None:
        paths = {"s": (keys.sources, "S"), "g": (keys.receivers, "R")}
        self._points = {end: _read(path, kind) for end, (path, kind) in paths.items() if path}
        self._words = {"s": keys.source_word, "g": keys.receiver_word or ""}
        self._runs = sps.relations(text.read_text(keys.relations), keys.relations) if keys.relations else {}
        require(not self._runs or len(self._points) == 2, "relations= needs sources= and receivers=")
        for end in self._points:
            require(
                self._runs or self._words[end] in headers.KEYS,
                "{}= must name the header word that holds the station's number, such as {}; "
                "or give relations=".format(*_HINTS[end]),
            )
        stated = [unit, *(table.unit for table in self._points.values())]
        self.unit, self._may_lose = units.metres_or_feet(next(filter(None, stated), "")), keys.flags

    def _related(self, rows: Array) -> dict[str, Array]:
        records, channels = _word(rows, "fldr"), _word(rows, "tracf")
        found = {end: np.full(len(rows), -1) for end in "sg"}
        for record in np.unique(records).tolist():
            traces = np.flatnonzero(records == record)
            for run in self._runs.get(record, ()):
                heard = traces[np.isin(channels[traces], run.channels)]
                receivers = [run.receivers[at] for at in np.searchsorted(run.channels, channels[heard])]
                found["s"][traces] = self._points["s"].rows.get(run.source, -1)
                found["g"][heard] = [self._points["g"].rows.get(station, -1) for station in receivers]
        return found

    def _found(self, rows: Array) -> dict[str, Array]:
        """Each trace's row in the table of sources "s" and in that of receivers "g", or -1."""
        if self._runs:
            return self._related(rows)
        return {end: table.rows_of(_word(rows, self._words[end])) for end, table in self._points.items()}

    def check(self, parts: Iterator[Array], count: int, name: str) -> None:
        """Say how many traces the tables do not place."""
        lost, example = 0, ""
        words = ("fldr", "tracf") if self._runs else [self._words[end] for end in self._points]
        for rows in parts:
            require(
                len(self._points) == 2 or _word(rows, "counit").max() <= 1,
                f"{name} has longitudes and latitudes, so it needs both sources= and receivers=",
            )
            missing = rows[_are_lost(rows, self._found(rows))]
            lost += len(missing)
            if len(missing) and not example:
                example = " and ".join(f"{word}={_word(missing, word)[0]}" for word in words)
        fault = f"the tables have no station for {lost} of the {count} traces of {name}, as for {example}"
        require(2 * lost <= count, f"{fault}; check the words that hold the numbers, and see bytes=")
        require(self._may_lose or not lost, f"{fault}; with flags=n they cannot be marked as dead")
        if lost:
            warn(f"{fault}; those are marked as dead")

    def place(self, rows: Array) -> None:
        """Set the words for which the tables have a column, and the midpoints and offsets."""
        found, words = self._found(rows), dict[str, Array]()
        _word(rows, "trid")[_are_lost(rows, found)] = DEAD[0]
        for end, table in self._points.items():
            factor = units.length_factor(table.unit, self.unit, table.path) * (found[end] >= 0)
            lengths = {name: column[found[end]] * factor for name, column in table.columns.items()}
            if end == "g" and "depth" in lengths:  # The header has no word for a receiver's depth.
                lengths["elevation"] = lengths.get("elevation", 0) - lengths["depth"]
            words |= {word: lengths[name] for name, word in _WORDS[end].items() if name in lengths}
        _word(rows, "counit")[:] = 1
        for scalar in ("scalco", "scalel"):
            headers.put_scaled(rows, scalar, words, usual=-100)
        if len(self._points) == 2 or all(_word(rows, f"{end}x").any() for end in "sg"):
            _put_midpoints_and_offsets(rows)
