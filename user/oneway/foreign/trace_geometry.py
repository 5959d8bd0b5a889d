"""What trace headers say: which traces hold data, where their stations stand, and when they start."""

import functools

import numpy as np

from oneway import maps, rsf
from oneway.errors import require_choice, warn
from oneway.foreign import headers
from oneway.grids import Array

COORDINATES = ("length", "arcsec", "degrees")

_DEAD = (2, 3)  # And dummy.
_AUXILIARY = (4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21)  # Time breaks, sweeps, signatures and the like.
_TIME_SCALARS = (1, 10, 100, 1000, 10000)
_WIDEST_SURVEY = 5.0  # Degrees.


def _factor(scalar: Array) -> Array:
    """SEG-Y's scalars multiply, or divide if they are negative."""
    size = np.maximum(abs(scalar), 1).astype(float)
    return np.where(scalar < 0, 1 / size, size)


class TraceGeometry:
    """`coordinates` is one of COORDINATES, or None to go by the headers. With `flags`, trid is believed."""

    def __init__(
        self,
        columns: headers.Columns,
        name: str,
        unit: str = "",
        coordinates: str | None = None,
        flags: bool = True,
    ) -> None:
        self.columns, self.name, self.count = columns, name, len(columns["trid"])
        self.dead = np.isin(columns["trid"], _DEAD) & flags
        self.auxiliary = np.isin(columns["trid"], _AUXILIARY) & flags
        if (self.dead | self.auxiliary).all():
            warn(
                f"every trace of {name} is flagged as dead or auxiliary, so all are taken for data; "
                "flags=n says so"
            )
            self.dead[:] = self.auxiliary[:] = False
        self.live = ~(self.dead | self.auxiliary)
        self.coordinates = coordinates or self._flagged_coordinates()
        require_choice("coordinates", self.coordinates, COORDINATES)
        self.unit, self.depth_unit = unit, unit
        self.centre: maps.Centre | None = None
        if self.coordinates != "length":
            longitude, latitude = np.median(self._any_places()[self.live], axis=0) / self._per_degree
            self.unit, self.centre = "m", (round(longitude, 2), round(latitude, 2))

    @classmethod
    def of_table(
        cls, file: rsf.Input, coordinates: str | None = None, flags: bool | None = None
    ) -> "TraceGeometry":
        """What sfowconvert decided is in the table's header. Madagascar's tables say nothing."""
        columns = headers.columns(headers.table_parts(file), file.size // file.axes[0].n)
        believed = file.bool("flags", True) if flags is None else flags
        return cls(
            columns,
            file.name,
            file.string("map_unit", ""),
            coordinates or file.string("coordinates") or None,
            believed,
        )

    @property
    def _per_degree(self) -> float:
        return 3600.0 if self.coordinates == "arcsec" else 1.0

    def has(self, station: str) -> bool:
        """Whether any coordinate is set for "s" (sources), "g" (receivers) or "cdp"."""
        return bool(
            self.columns[f"{station}x"][self.live].any() or self.columns[f"{station}y"][self.live].any()
        )

    def _scaled(self, station: str) -> Array:
        places = np.column_stack([self.columns[f"{station}x"], self.columns[f"{station}y"]]).astype(float)
        places *= _factor(self.columns["scalco"])[:, None]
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

    def places(self, station: str) -> Array:
        """On the map, as (traces, 2)."""
        places = self._scaled(station)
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
        step = float(_factor(self.columns["scalco"][self.live]).max())
        return step if self.centre is None else step * 111e3 / self._per_degree

    @functools.cached_property
    def is_prestack(self) -> bool:
        """Whether the live traces differ in offset.

        A stack may have one receiver coordinate and no source's.
        """
        offsets = (self.places("g") - self.places("s"))[self.live]
        if self.has("s") and self.has("g"):
            return bool(np.ptp(offsets, axis=0).max() > 2.02 * self.rounding)
        return bool(self.has("g") and np.ptp(self.columns["offset"][self.live]))

    def depths(self, station: str) -> Array:
        """Below elevation 0, of the sources "s" or the receivers "g"."""
        words = (
            self.columns["sdepth"] - self.columns["selev"].astype(float)
            if station == "s"
            else -1.0 * self.columns["gelev"]
        )
        return words * _factor(self.columns["scalel"]) + 0.0

    def burial(self) -> Array:
        """Of the sources, below their own surface."""
        return self.columns["sdepth"] * _factor(self.columns["scalel"])

    @property
    def has_depths(self) -> bool:
        return any(self.columns[name][self.live].any() for name in ("gelev", "selev", "sdepth"))

    def delays(self) -> Array:
        """In thousandths of the first axis's unit.

        Files of revision 0 may have anything in the scalar's bytes.
        """
        scalar = self.columns["tscalar"]
        return self.columns["delrt"] * _factor(np.where(np.isin(abs(scalar), _TIME_SCALARS), scalar, 1))

    def keys(self) -> dict[str, object]:
        """For a table's header."""
        believed = self.live.sum() < self.count or not np.isin(self.columns["trid"], _DEAD + _AUXILIARY).any()
        return {
            "map_unit": self.depth_unit,
            "coordinates": self.coordinates,
            "flags": "y" if believed else "n",
        }
