"""What trace headers say: which traces hold data, where their stations stand, and when they start."""

import copy
import functools

import numpy as np

from oneway.core import maps, units
from oneway.core.grids import Array
from oneway.errors import require, require_choice, warn
from oneway.io.segy import headers

COMPONENTS = {"pressure": 11, "vertical": 12, "crossline": 13, "inline": 14}
COMPONENTS |= {
    "rotated": 15,
    "transverse": 16,
    "radial": 17,
}  # Their trid. The fifth is the rotated vertical.
COMPONENT_TEXT = f"Component, by trid: {', '.join(COMPONENTS)}, or a number"
COORDINATES = ("length", "arcsec", "degrees")

DEAD = (2, 3)  # And dummy.
AUXILIARY = (4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21)  # Time breaks, sweeps, signatures and the like.
_OTHER_SENSORS = range(22, 42)  # Velocity functions, rotation, electric fields and so on.
_INTERPOLATED = 2**14  # Revision 2 adds this to the code of a trace that was not recorded.
_MOST_COMPARED = 100_000
_MOST_JUDGED = 2**18
_ALL = slice(None)
_OFFSET_SLACK = 0.2  # An offset may be nominal, or that of a bin.
_WIDEST_SURVEY = 5.0  # Degrees.


def _are_counted(values: Array) -> bool:
    """Whether they go in steps as small as those of line numbers."""
    distinct = np.unique(values)
    return len(distinct) == 1 or float(np.median(np.diff(distinct))) <= 4


class TraceGeometry:
    """Where each trace was recorded, by its header.

    `coordinates` is one of COORDINATES, or None to go by the headers. With `flags`, trid is believed.

    With a `component`, the traces of the others count as auxiliary.
    """

    def __init__(
        self,
        columns: headers.Columns,
        name: str,
        unit: str = "",
        coordinates: str | None = None,
        flags: bool = True,
        component: str | None = None,
    ) -> None:
        self.columns, self.name, self.count = dict(columns), name, len(columns["trid"])
        if (trid := columns["trid"]).max() >= _INTERPOLATED:
            columns = self.columns = self.columns | {"trid": np.where(trid > 0, trid % _INTERPOLATED, trid)}
        self.dead = np.isin(columns["trid"], DEAD) & flags
        self.auxiliary = np.isin(columns["trid"], AUXILIARY) & flags
        if (self.dead | self.auxiliary).all():
            warn(
                f"every trace of {name} is flagged as dead or auxiliary, so all are taken for data; "
                "flags=n says so"
            )
            self.dead[:] = self.auxiliary[:] = False
        self.live = ~(self.dead | self.auxiliary)
        self._believed = not (self.live & np.isin(columns["trid"], DEAD + AUXILIARY)).any()
        self.component = component
        if component is not None:
            self._keep_only(component)
        self._check_cdp_coordinates()
        self.coordinates = coordinates or self._flagged_coordinates()
        require_choice("coordinates", self.coordinates, COORDINATES)
        self.unit, self.depth_unit = unit, unit
        self.centre: maps.Centre | None = None
        if self.coordinates != "length":
            longitude, latitude = np.median(self._any_places()[self.live], axis=0) / self._per_degree
            require(
                abs(longitude) <= 360 and abs(latitude) < 90,
                f"the coordinates of {name} are too large for coordinates={self.coordinates}",
            )
            self.unit, self.centre = "m", (round(longitude, 2), round(latitude, 2))
        self._check_offsets()

    def part(self, traces: Array | slice) -> "TraceGeometry":
        """Some of the traces, with all that was decided for the whole."""
        part = copy.copy(self)
        vars(part).pop("is_prestack", None)
        part.columns = {name: column[traces] for name, column in self.columns.items()}
        part.live, part.dead, part.auxiliary = self.live[traces], self.dead[traces], self.auxiliary[traces]
        part.count = len(part.live)
        return part

    def some_live(self) -> Array:
        """The numbers of the live traces, or in a large survey of enough to judge it by."""
        return np.flatnonzero(self.live)[:: self.count // _MOST_JUDGED + 1].copy()

    @property
    def components(self) -> list[str]:
        """Of the live traces. Code 1 is seismic data of no named component."""
        codes = set(np.unique(self.columns["trid"][self.live]).tolist())
        names = {code: name for name, code in COMPONENTS.items()}
        if not codes & {*names, *_OTHER_SENSORS} or codes == {headers.DEPTH_DATA}:
            return []
        return [names.get(code, str(code)) for code in sorted(codes - {*DEAD, *AUXILIARY})]

    def _keep_only(self, component: str) -> None:
        code = int(component) if component.isdecimal() else COMPONENTS.get(component.lower())
        chosen = self.columns["trid"] == code
        held = ", ".join(self.components) or "no named ones"
        require(
            (chosen & self.live).any(), f"{self.name} has no traces of component={component}; it has {held}"
        )
        self.auxiliary |= self.live & ~chosen
        self.live &= chosen

    def require_one_component(self) -> None:
        """Their sum is no wavefield."""
        require(
            len(self.components) < 2,
            f"{self.name} holds the components {', '.join(self.components)}, by their trid; "
            "choose one with component=",
        )

    def warn_of_repeats(self) -> None:
        """Components that trid does not tell apart share their record and their stations."""
        some = np.flatnonzero(self.live)[:_MOST_COMPARED]
        keys = np.column_stack(
            [
                self.columns[name][some]
                for name in ("fldr", *headers.SCALED["scalco"], "gelev", "selev", "sdepth")
            ]
        )
        if (repeats := len(some) / len(np.unique(keys, axis=0))) >= 2 and len(some) > 3:
            warn(
                f"the traces of {self.name} come {repeats:.0f} to a place, and are summed; "
                "if they are components, "
                "give their trid with bytes= in sfowconvert, and choose one with component="
            )

    def _check_cdp_coordinates(self) -> None:
        """Bytes 181 to 196 were free before revision 1, and files keep all sorts of things there."""
        columns, nothing = self.columns, np.broadcast_to(np.int32(0), self.count)
        first, names = int(np.argmax(self.live)), ("cdpx", "cdpy", "iline", "xline")
        words = np.array([columns[name][first] for name in names], np.int32).view(np.float32).tolist()
        if not any(np.ptp(columns[name]) for name in names[:2]) and headers.are_su_steps(words):
            columns |= dict.fromkeys(names, nothing)
        if not self.has("cdp"):
            return
        some = self.some_live()
        cdps, stations = self._scaled("cdp", some), [self._scaled(one, some) for one in "sg" if self.has(one)]
        if not stations:
            return
        middles = np.mean(stations, axis=0)
        size = float(np.linalg.norm(np.subtract(*np.quantile(middles, (0.9, 0.1), axis=0))))
        size += float(np.median(np.linalg.norm(stations[0] - stations[-1], axis=1)))

        def agree(places: Array) -> bool:
            return bool(np.median(np.linalg.norm(places - middles, axis=1)) <= 3 * size)

        if not size or agree(cdps):
            return
        lines = np.column_stack([columns["iline"][some], columns["xline"][some]])
        if agree(lines * headers.factor("scalco", columns["scalco"][some])[:, None]):
            columns |= dict(zip(names, [columns[name] for name in (*names[2:], *names[:2])], strict=True))
            warn(
                f"{self.name} has line numbers in bytes 181 and 185, and coordinates in 189 and 193, "
                "and is read so; bytes= decides"
            )
        elif _are_counted(columns["cdpx"][self.live]) and _are_counted(columns["cdpy"][self.live]):
            if not (columns["iline"].any() or columns["xline"].any()):
                columns |= {"iline": columns["cdpx"], "xline": columns["cdpy"]}
            columns |= dict.fromkeys(names[:2], nothing)
            warn(
                f"bytes 181 and 185 of {self.name} hold numbers, not coordinates, "
                "so the stations' places are used; bytes= decides"
            )
        else:
            warn(
                f"the CDP coordinates of {self.name} lie far from its stations', "
                "and are used for a stack; see bytes="
            )

    def _check_offsets(self) -> None:
        """Warn of coordinates whose scalar or unit is wrong. The offset word has no scalar, and shows it."""
        columns = self.columns
        if not (columns["offset"].any() and self.has("g")):
            return
        some = np.flatnonzero(self.live & (columns["offset"] != 0))
        some = some[:: len(some) // _MOST_COMPARED + 1]
        offsets = abs(columns["offset"][some].astype(float))
        distances = np.linalg.norm(self.places("g", some) - self.places("s", some), axis=1)
        if self.centre is not None:
            offsets *= units.length_factor(self.depth_unit, self.unit, self.name)
        slack = _OFFSET_SLACK * np.maximum(offsets, distances) + 1 + 1.5 * self.rounding
        # Stacks and image gathers keep other things in the word.
        if 2 * (abs(offsets - distances) > slack).sum() > len(some) and self.is_prestack:
            warn(
                f"the offset word of {self.name} has the median {np.median(offsets):.6g}, but the distance "
                f"from source to receiver has {np.median(distances):.6g}; the coordinates are used, with "
                f"their scalar {columns['scalco'][some[0]]}, which scalco= in sfowconvert replaces"
            )

    @property
    def _per_degree(self) -> float:
        return 3600.0 if self.coordinates == "arcsec" else 1.0

    def has(self, station: str) -> bool:
        """Whether any coordinate is set for "s" (sources), "g" (receivers) or "cdp"."""
        return bool(
            self.columns[f"{station}x"][self.live].any() or self.columns[f"{station}y"][self.live].any()
        )

    def _scaled(self, station: str, traces: Array | slice = _ALL) -> Array:
        places = np.column_stack([self.columns[station + axis][traces] for axis in "xy"]).astype(float)
        places *= headers.factor("scalco", self.columns["scalco"][traces])[:, None]
        return places

    def _any_places(self) -> Array:
        return self._scaled(next((station for station in ("g", "s") if self.has(station)), "cdp"))

    def _flagged_coordinates(self) -> str:
        flag = int(self.columns["counit"][self.live][0])
        places = self._any_places()[self.live] if flag in (2, 3, 4) else np.zeros(1)
        if not places.any():
            return "length"
        kind, name = {2: ("arcsec", "seconds of arc"), 3: ("degrees", "degrees"), 4: ("", "DDDMMSS")}[flag]
        degrees = places / (3600 if flag == 2 else 1)
        fits = (abs(degrees) <= (360, 90)).all() and (np.ptp(degrees, axis=0) < _WIDEST_SURVEY).all()
        if kind and fits:
            warn(
                f"{self.name} has its coordinates in {name}, which are projected to metres; "
                "coordinates=length keeps them"
            )
            return kind
        warn(
            f"{self.name} flags its coordinates as {name}, but they are taken for lengths; "
            "coordinates= decides"
        )
        return "length"

    def places(self, station: str, traces: Array | slice = _ALL) -> Array:
        """On the map, as (traces, 2)."""
        places = self._scaled(station, traces)
        return places if self.centre is None else maps.project(places / self._per_degree, self.centre)

    def midpoints(self) -> Array:
        """Where a stacked trace lies: at its CDP coordinates, or else between the stations that are given."""
        if self.has("cdp"):
            return self.places("cdp")
        places = self.places("s") + self.places("g")
        return places / 2 if self.has("s") and self.has("g") else places

    @property
    def rounding(self) -> float:
        """The step in which the coordinates are stored."""
        step = float(headers.factor("scalco", np.unique(self.columns["scalco"][self.live])).max())
        return step if self.centre is None else step * 111e3 / self._per_degree

    def _is_one_trace_for_each_cdp(self) -> bool:
        """A stacked trace often keeps the source and receiver of one of its traces."""
        if not (self.has("s") and self.has("g") and (self.has("cdp") or self.columns["cdp"].any())):
            return False
        some = np.flatnonzero(self.live)[:_MOST_COMPARED]

        def distinct(*names: str) -> int:
            return len(np.unique(np.column_stack([self.columns[name][some] for name in names]), axis=0))

        most_in_a_gather = len(some) / min(distinct("sx", "sy"), distinct("gx", "gy"))
        return distinct("cdp", "cdpx", "cdpy") == len(some) and most_in_a_gather <= min(len(some) / 8, 8)

    @functools.cached_property
    def is_prestack(self) -> bool:
        """Whether the live traces differ in offset.

        A stack may have one receiver coordinate and no source's.
        """
        if self._is_one_trace_for_each_cdp():
            return False
        if self.has("s") and self.has("g"):
            live, extremes = np.flatnonzero(self.live), []
            for some in np.array_split(live, len(live) // _MOST_JUDGED + 1):
                offsets = self.places("g", some) - self.places("s", some)
                extremes += [offsets.min(axis=0), offsets.max(axis=0)]
            return bool(np.ptp(extremes, axis=0).max() > 2.02 * self.rounding)
        return bool(self.has("g") and np.ptp(self.columns["offset"][self.live]))

    def depths(self, station: str) -> Array:
        """Below elevation 0, of the sources "s" or the receivers "g"."""
        words = (
            self.columns["sdepth"] - self.columns["selev"].astype(float)
            if station == "s"
            else -1.0 * self.columns["gelev"]
        )
        return words * headers.factor("scalel", self.columns["scalel"]) + 0.0

    def burial(self) -> Array:
        """Of the sources, below their own surface."""
        return self.columns["sdepth"] * headers.factor("scalel", self.columns["scalel"])

    @property
    def has_depths(self) -> bool:
        return any(self.columns[name][self.live].any() for name in ("gelev", "selev", "sdepth"))

    def datum_depths(self, station: str) -> Array:
        """Of the datum that statics move the sources "s" or the receivers "g" to."""
        return 0.0 - self.columns[f"{station}del"] * headers.factor("scalel", self.columns["scalel"])

    def is_on_datum(self, is_stack: bool) -> bool:
        """Whether statics have moved the traces off the ground.

        The statics that were applied then follow the ground's height above the datum. A stack that names a
        datum is on it too.
        """
        lift = np.mean([(self.datum_depths(one) - self.depths(one))[self.live] for one in "sg"], axis=0)
        statics = self.columns["tstat"][self.live]
        if not lift.any():
            return False
        if np.ptp(lift) and np.ptp(statics):
            return bool(abs(np.corrcoef(lift, statics)[0, 1]) > 0.7)
        names_a_datum = bool(self.columns["gdel"][self.live].any() or self.columns["sdel"][self.live].any())
        return names_a_datum and (is_stack or bool(statics.all()))

    def delays(self) -> Array:
        """In thousandths of the first axis's unit."""
        return self.columns["delrt"] * headers.factor("tscalar", self.columns["tscalar"])

    def keys(self) -> dict[str, object]:
        """For a table's header."""
        return {
            "map_unit": self.depth_unit,
            "coordinates": self.coordinates,
            "flags": "y" if self._believed else "n",
            "component": self.component or "",
        }
