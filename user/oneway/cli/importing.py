"""sfowconvert's way in from SEG-Y and SU: traces on their axes, their headers, or their coordinates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oneway import rsf, streams
from oneway.cli import keys
from oneway.errors import require, warn
from oneway.foreign import arrangement, first_axis, headers, summary
from oneway.foreign.trace_files import TraceFile
from oneway.foreign.trace_geometry import COORDINATES, TraceGeometry
from oneway.grids import Array, Axis
from oneway.maps import MapFrame
from oneway.parameters import FileName, Group, declarations, key
from oneway.rsf import frames
from oneway.rsf.input import identity
from oneway.sampling import read_between


@dataclass(frozen=True)
class TraceKeys(Group):
    tfile: FileName | None = key(None, "The table of trace headers: written with from=, and read with to=")
    domain: str | None = key(
        None, "time or depth, which these formats cannot say; the default is time", choices=first_axis.DOMAINS
    )
    what: str = key(
        "data",
        "data; summary, a few lines on the geometry; or the coordinates sou or rec",
        choices=("data", "summary", "sou", "rec"),
    )
    bytes: str | None = key(None, "Other places of header keys, counted from 1, as in iline:9,xline:21:2")
    flags: bool = key(True, "Believe trid where it marks a trace as dead or auxiliary")
    coordinates: str | None = key(
        None, "length, arcsec or degrees; the default follows counit", choices=COORDINATES
    )
    lateral: int = key(1, "For what=sou and rec: 1 for x along the line, and 2 for x and y", least=1, most=2)

    subject = "SEG-Y and SU"


KEYS = declarations(TraceKeys)


class Imported(NamedTuple):
    parts: Iterator[Array]
    axes: list[Axis]
    keys: dict[str, object]


class TraceImport:
    def __init__(self, par: rsf.Par, path: str, is_su: bool, endian: str | None) -> None:
        self._par, self.given = par, keys.read(par, TraceKeys)
        self._file = file = TraceFile(
            path, is_su, endian, par.string("type"), headers.chosen_positions(self.given.bytes)
        )
        columns = headers.columns(file.tables(), file.count)
        self._geometry = TraceGeometry(columns, path, file.unit, self.given.coordinates, self.given.flags)
        if self.given.what not in ("sou", "rec"):
            keys.ignore(par, "lateral", "what=sou and rec")

    def _first_axis(self) -> tuple[Axis, Array | None]:
        """The axis that holds every trace, and each one's shift along it in samples."""
        par, delays, live = self._par, self._geometry.delays(), self._geometry.live
        has_step = "d1" in par.values or self.given.what == "summary"
        axis, scale = first_axis.read(
            self._file, float(delays[live].min()), self.given.domain, par.string("unit1"), has_step
        )
        if not scale or not np.ptp(delays[live]):
            return axis, None
        shifts = ((delays - delays[live].min()) * scale / par.float("d1", axis.d)).round(4) * live
        require(
            shifts.max() < 100 * axis.n,
            f"the delays of {self._file.path} differ by far more than a trace's length; see bytes=",
        )
        warn(
            f"the traces of {self._file.path} start from {delays[live].min():g} to "
            f"{delays[live].max():g}, and are put on one axis"
        )
        return replace(axis, n=axis.n + math.ceil(shifts.max())), shifts

    def summary(self) -> list[str]:
        return summary.lines(self._geometry, self._first_axis()[0])

    def _traces(self, numbers: Array, axis: Axis, shifts: Array | None) -> Iterator[Array]:
        for part in streams.chunks(len(numbers), axis.n):
            traces, wanted = np.zeros((part.stop - part.start, axis.n), np.float32), numbers[part]
            present = (wanted >= 0) & self._geometry.live[wanted]
            if present.any():
                found = self._file.traces(wanted[present])
                traces[present] = (
                    found
                    if shifts is None
                    else read_between(found, np.arange(axis.n) - shifts[wanted[present], None])
                )
            yield traces

    def _arranged(self) -> arrangement.Arrangement:
        par, geometry, path = self._par, self._geometry, self._file.path
        if self.given.tfile:
            return arrangement.as_list(np.arange(geometry.count))
        found = arrangement.recognise(geometry)
        counted, (step, origin) = found.axes[0].label == arrangement.COUNTED, self._file.su_steps()[2:]
        if counted and step and len(found.axes) == 1 and not geometry.is_prestack:
            return found._replace(axes=[Axis(len(found.traces), step, origin, "x")])
        if "n2" in par.values and (found.traces < 0).any():
            return arrangement.as_list(np.flatnonzero(~geometry.auxiliary))
        if counted and "d2" not in par.values:
            warn(
                f"{path} has no evenly spaced coordinates; give tfile= to keep each trace's own, "
                "or d2= and o2="
            )
        if geometry.has_depths and not counted:
            warn(f"{path} has depths or elevations in its headers, which axes cannot hold; tfile= keeps them")
        if missing := int((found.traces < 0).sum()):
            warn(
                f"{missing} of the {len(found.traces)} places on the grid of {path} have no trace, "
                "and are zero"
            )
        return found

    def _write_table(self, shifted: bool) -> None:
        """It is whole before the data start, so that the next program in a pipe can read it."""
        path = self.given.tfile
        if path is None:
            return
        require(
            identity(path) not in {*self._par.files_read, identity(1)} - {None},
            f"tfile={path} would overwrite the input or the output",
        )
        geometry, axes = (
            self._geometry,
            [Axis(len(headers.KEYS)), Axis(self._geometry.count, label=arrangement.COUNTED)],
        )
        with rsf.Output(
            axes, path=path, keys=geometry.keys(), program=self._par.program, kind="int"
        ) as output:
            earliest = int(np.argmin(np.where(geometry.live, geometry.delays(), np.inf)))
            for rows in self._file.tables():
                for name in ("delrt", "tscalar") if shifted else ():
                    rows[:, headers.KEYS.index(name)] = geometry.columns[name][earliest]
                output.write(rows)

    def data(self) -> Imported:
        geometry, (axis, shifts), found = self._geometry, self._first_axis(), self._arranged()
        if not geometry.live.all():
            fate = "zero" if self.given.tfile else "zero or left out"
            warn(
                f"{geometry.dead.sum()} dead and {geometry.auxiliary.sum()} auxiliary traces of "
                f"{geometry.name} are {fate}; flags=n keeps them"
            )
        moved = any(f"{part}{number}" in self._par.values for part in "do" for number in (2, 3))
        header = frames.keys(None if moved or "n2" in self._par.values else found.frame)
        delays = geometry.delays()
        self._write_table(shifted=shifts is not None or delays[0] != delays[geometry.live][0])
        return Imported(self._traces(found.traces, axis, shifts), [axis, *found.axes], header)

    def coordinates(self) -> Imported:
        """For sou= and rec=. Shots that are ragged or unsorted get one source for each trace."""
        geometry, path = self._geometry, self._file.path
        require(geometry.has("s") or geometry.has("g"), f"{path} has no coordinates in its headers")
        kept = ~geometry.auxiliary
        sources, receivers = geometry.places("s")[kept], geometry.places("g")[kept]
        frame = MapFrame(unit=geometry.unit)
        if self.given.lateral == 1:
            frame = arrangement.principal_line(np.vstack([sources, receivers]), geometry.unit)
            if abs(frame.azimuths[0] - 90) < arrangement.ALONG_X:
                frame = MapFrame((0.0, float(receivers[:, 1].mean())), unit=geometry.unit)
        is_source = self.given.what == "sou"
        points = frame.from_map(sources if is_source else receivers)
        if self.given.lateral == 1 and abs(points[:, 1]).max() > 2 * geometry.rounding:
            warn(
                f"the stations lie up to {abs(points[:, 1]).max():.1f} off their line, "
                "and are projected on it; see lateral=2 and tfile="
            )
        points = points[:, : self.given.lateral]
        if geometry.has_depths:
            points = np.column_stack([points, geometry.depths("s" if is_source else "g")[kept]])
        run = arrangement.whole_shots(sources) or 1
        axes = [Axis(points.shape[1], label="Coordinate"), Axis(run), Axis(len(points) // run)]
        if is_source:
            points, axes = points[::run], axes[::2]
        header = frames.keys(replace(frame, centre=geometry.centre)) | {"unit": geometry.unit}
        return Imported(iter([points]), axes, header)
