"""From SEG-Y, SU and SEG-2 files to a dataset: the traces on one time axis, with their headers or places."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oneway.core import streams, units
from oneway.core.axis_keys import AxisKeys
from oneway.core.grids import Array, Axis
from oneway.core.input_files import Copies, InputFile
from oneway.core.maps import MapFrame
from oneway.core.sampling import read_between
from oneway.core.shared_files import SharedFiles
from oneway.core.writing import identity
from oneway.errors import require, warn
from oneway.io.dataset import Dataset
from oneway.io.read_keys import ReadKeys
from oneway.io.sample_sources import ArraySamples, Samples
from oneway.io.segy import arrangement, first_axis, headers, summary
from oneway.io.segy.file_sets import FileSet
from oneway.io.segy.header_tables import TraceHeaders
from oneway.io.segy.seg2 import Seg2File
from oneway.io.segy.trace_files import TraceFile
from oneway.io.segy.trace_geometry import TraceGeometry

_MOST_RESAMPLING = 32


class Source(NamedTuple):
    """An unpacked file, and its format."""

    file: InputFile
    form: str


class _Sampling(NamedTuple):
    """Where each trace starts on the common axis, and its own interval, both in that axis's samples."""

    shifts: Array
    steps: Array


class _TraceSamples(Samples):
    """The traces with these `numbers`, of `length` samples each. Number -1 and those not `live` are zero."""

    can_seek = True

    def __init__(
        self,
        file: FileSet,
        numbers: Array,
        live: Array,
        length: int,
        sampling: _Sampling | None,
        copies: Copies,
    ) -> None:
        self._file, self._numbers, self._live = file, numbers, live
        self._length, self._sampling, self._copies = length, sampling, copies

    def pick(self, numbers: Array) -> Array:
        traces, wanted = np.zeros((len(numbers), self._length), np.float32), self._numbers[numbers]
        present = (wanted >= 0) & self._live[wanted]
        if present.any():
            found = self._file.traces(wanted[present])
            if self._sampling is not None:
                shifts, steps = (one[wanted[present], None] for one in self._sampling)
                with np.errstate(over="ignore", invalid="ignore"):  # Whatever uses an infinity names it.
                    found = read_between(found, (np.arange(self._length) - shifts) / steps)
            traces[present] = found
        return traces

    def parts(self) -> Iterator[Array]:
        for part in streams.chunks(len(self._numbers), self._length):
            yield self.pick(np.arange(part.start, part.stop))

    def shared(self) -> SharedFiles | None:
        return SharedFiles.of(self._file.places, self.pick) if self._file.places else None

    def close(self) -> None:
        self._copies.remove()


def _length_unit(overrides: AxisKeys, own: str) -> str:
    """The headers have one unit for both coordinates, so a key for either axis gives it."""
    given = {unit for number in (2, 3) if units.is_length(unit := overrides.get(f"unit{number}", ""))}
    require(
        len({units.metres(unit, "") for unit in given}) < 2,
        "unit2= and unit3= must agree: the headers have one unit",
    )
    return given.pop() if given else own


class TraceImport:
    """One survey's files, opened. `copies` holds any that had to be unpacked."""

    def __init__(self, sources: list[Source], given: ReadKeys, overrides: AxisKeys, copies: Copies) -> None:
        self._given, self._overrides, self._copies = given, overrides, copies
        self._identities = frozenset(identity(source.file.name) for source in sources)
        endian, kind, positions = given.endian, given.type, headers.chosen_positions(given.bytes)
        self._file = file = FileSet(
            [
                Seg2File(content)
                if form == "seg2"
                else TraceFile(content, form == "su", endian, kind, positions, given.weighted)
                for content, form in sources
            ],
            given.scalco,
        )
        file.warn_of_layout(positions)
        file.unit = _length_unit(overrides, file.unit)
        file.take_stations(given)
        columns = headers.columns(file.tables(), file.count)
        self._has_su_words = file.is_su and not any(headers.OFFSETS[name] >= 180 for name in positions)
        if self._has_su_words:
            columns = headers.without_su_words(columns)
        self._geometry = TraceGeometry(
            columns, file.path, file.unit, given.coordinates, given.flags, given.component
        )

    def _intervals(self) -> Array:
        """Of the live traces. The others take the finest."""
        file, live = self._file, self._geometry.live
        intervals = file.intervals(self._geometry.columns["dt"])
        finest, coarsest = float(intervals[live].min()), float(intervals[live].max())
        if finest == coarsest:
            if file.interval and finest != file.interval:
                warn(
                    f"{file.path} has the interval {file.interval:g} in its file header and "
                    f"{finest:g} in its traces, which is used; d1= decides"
                )
            return np.broadcast_to(finest, file.count)
        require(
            coarsest <= _MOST_RESAMPLING * finest,
            f"the traces of {file.path} have intervals from {finest:g} to {coarsest:g}; see bytes=, "
            "or import them apart",
        )
        warn(
            f"the traces of {file.path} have intervals from {finest:g} to {coarsest:g}, "
            "and are resampled to the first"
        )
        return np.where(live, intervals, finest)

    def _first_axis(self, need_step: bool = True) -> tuple[Axis, _Sampling | None]:
        """The axis that holds every trace, and how they lie on it if they differ."""
        overrides, geometry, live = self._overrides, self._geometry, self._geometry.live
        delays, intervals = self._file.delays(geometry.delays()), self._intervals()
        self._finest, earliest = float(intervals.min()), float(delays[live].min())
        has_step = "d1" in overrides or not (need_step or self._finest)
        trid = int(geometry.columns["trid"][np.argmax(live)])
        axis, scale = first_axis.read(
            self._file,
            self._finest,
            earliest,
            trid,
            self._given.domain,
            overrides.get("unit1"),
            has_step,
            self._given.usual_domain,
        )
        if not (np.ptp(intervals) or (scale and np.ptp(delays[live]))):
            return axis, None
        shifts = ((delays - earliest) * scale / overrides.get("d1", axis.d)).round(4) * live
        require(
            shifts.max() < 100 * axis.n,
            f"the delays of {self._file.path} differ by far more than a trace's length; see bytes=",
        )
        if shifts.any():
            warn(
                f"the traces of {self._file.path} start from {earliest:g} to {delays[live].max():g}, "
                "and are put on one axis"
            )
        steps = intervals / self._finest if self._finest else np.ones(len(shifts))
        return replace(axis, n=math.ceil((shifts + (axis.n - 1) * steps).max()) + 1), _Sampling(shifts, steps)

    def summary(self) -> list[str]:
        return summary.lines(self._geometry, self._first_axis(need_step=False)[0])

    def _arranged(self) -> arrangement.Arrangement:
        """Sorted onto the axes of a line, a cube or regular shots."""
        overrides, geometry, path = self._overrides, self._geometry, self._file.path
        geometry.require_one_component()
        found = arrangement.recognise(geometry)
        counted, (step, origin) = found.axes[0].label == arrangement.COUNTED, self._file.su_steps()[2:]
        if counted and step and len(found.axes) == 1 and not geometry.is_prestack:
            return found._replace(axes=[Axis(len(found.traces), step, origin, "x")])
        if "n2" in overrides and (found.traces < 0).any():
            return arrangement.as_list(np.flatnonzero(~geometry.auxiliary))
        if counted and "d2" not in overrides:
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

    def _in_own_order(self, may_have_axes: bool) -> arrangement.Arrangement:
        """A stack or a model gets axes if its traces fill them as they come. All else is a list."""
        geometry, as_they_come = self._geometry, np.arange(self._geometry.count)
        if may_have_axes and not geometry.is_prestack and len(geometry.components) < 2:
            found, (step, origin) = arrangement.recognise(geometry), self._file.su_steps()[2:]
            if np.array_equal(found.traces, as_they_come):
                is_counted = [axis.label for axis in found.axes] == [arrangement.COUNTED]
                return (
                    found._replace(axes=[Axis(geometry.count, step, origin, "x")])
                    if is_counted and step
                    else found
                )
        return arrangement.as_list(as_they_come)

    def _headers(self, axis: Axis, is_resampled: bool) -> TraceHeaders:
        """With the delays and intervals of the traces as they are on their common axis."""
        geometry, own_words = self._geometry, slice(headers.KEYS.index("cdpx"), None)
        delays = geometry.delays()
        earliest = float(delays[geometry.live].min())
        is_shifted = is_resampled or delays[0] != earliest

        def parts() -> Iterator[Array]:
            for rows in self._file.tables():
                if is_shifted:
                    kept = rows[:, own_words].copy()
                    if self._has_su_words:
                        rows[:, headers.KEYS.index("tscalar")] = 0
                    headers.put_scaled(rows, "tscalar", {"delrt": earliest})
                    if self._has_su_words:
                        rows[:, own_words] = kept
                if is_resampled:
                    rows[:, headers.KEYS.index("ns")] = axis.n
                    rows[:, headers.KEYS.index("dt")] = round(self._finest)
                yield rows

        notes = geometry.keys() | {"su_words": "y" if self._has_su_words else ""}
        return TraceHeaders.noted(parts, geometry.count, geometry.name, notes, geometry)

    def dataset(self, arrange: bool | None) -> Dataset:
        """`arrange` is as in `oneway.read`."""
        geometry, (axis, sampling) = self._geometry, self._first_axis()
        found = self._arranged() if arrange else self._in_own_order(may_have_axes=arrange is None)
        if not arrange and len(geometry.components) > 1:
            warn(
                f"{geometry.name} holds the components {', '.join(geometry.components)}; "
                "migration needs component="
            )
        if not geometry.live.all() and not self._given.component:
            warn(
                f"{geometry.dead.sum()} dead and {geometry.auxiliary.sum()} auxiliary traces of "
                f"{geometry.name} are {'zero or left out' if arrange else 'zero'}; flags=n keeps them"
            )
        samples = _TraceSamples(self._file, found.traces, geometry.live, axis.n, sampling, self._copies)
        samples.files = self._identities
        is_moved = {"n2", "d2", "o2", "d3", "o3"} & self._overrides.keys()
        has_places = any(map(geometry.has, ("s", "g", "cdp")))
        # Headers place a migration's traces. They must not overrule axes that the user or SU's d2 gives.
        goes_by_axes = is_moved or not (has_places or found.axes[0].label == arrangement.COUNTED)
        keeps_headers = arrange is False or (arrange is None and not goes_by_axes)
        return Dataset(
            samples,
            [*found.axes[::-1], axis],
            frame=None if is_moved else found.frame,
            headers=self._headers(axis, is_resampled=sampling is not None) if keeps_headers else None,
            name=geometry.name,
        )

    def coordinates(self, of_sources: bool, lateral: int) -> Dataset:
        """For sou= and rec=. Shots that are ragged or unsorted get one source for each trace."""
        self._geometry.require_one_component()
        geometry, path = self._geometry, self._file.path
        require(geometry.has("s") or geometry.has("g"), f"{path} has no coordinates in its headers")
        kept = ~geometry.auxiliary
        sources, receivers = geometry.places("s")[kept], geometry.places("g")[kept]
        frame = MapFrame(unit=geometry.unit)
        if lateral == 1:
            frame = arrangement.principal_line(np.vstack([sources, receivers]), geometry.unit)
            if abs(frame.azimuths[0] - 90) < arrangement.ALONG_X:
                frame = MapFrame((0.0, float(receivers[:, 1].mean())), unit=geometry.unit)
        points = frame.from_map(sources if of_sources else receivers)
        if lateral == 1 and abs(points[:, 1]).max() > 2 * geometry.rounding:
            warn(
                f"the stations lie up to {abs(points[:, 1]).max():.1f} off their line, "
                "and are projected on it; see lateral=2 and tfile="
            )
        points = points[:, :lateral]
        if geometry.has_depths:
            points = np.column_stack([points, geometry.depths("s" if of_sources else "g")[kept]])
        run = arrangement.whole_shots(sources) or 1
        axes = [Axis(points.shape[1], label="Coordinate"), Axis(run), Axis(len(points) // run)]
        if of_sources:
            points, axes = points[::run], axes[::2]
        # Single precision would hold map coordinates only to a fraction of a metre.
        dtype = np.float64 if abs(points).max() > 2**16 else np.float32
        frame = replace(frame, centre=geometry.centre)
        return Dataset(ArraySamples(points, dtype), axes[::-1], unit=geometry.unit, frame=frame)
