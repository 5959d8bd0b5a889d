"""The two kinds of data, zero offset and shots: how each lies on the model, and how it is cut into jobs."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from oneway import memory, streams, survey
from oneway.acquisition import Section
from oneway.errors import require, warn
from oneway.extrapolators.medium import Medium
from oneway.grids import Array, Axis, Grid, X, Y, Z, ceil_div
from oneway.imaging import density, spectra
from oneway.imaging.amplitudes import Amplitude
from oneway.imaging.conditions import Condition, Correlation, Deconvolution, Normalised, TimeZero
from oneway.imaging.free_surface import FreeSurface
from oneway.imaging.lags import Lags
from oneway.imaging.plan import Plan, RegularTraces, ScatteredTraces, Spread
from oneway.imaging.settings import FIELD, GATHERS, Settings
from oneway.imaging.workers import Piece
from oneway.scheduling.jobs import Job
from oneway.scheduling.storage import Total

_CONDITIONS = {kind.name: kind for kind in (Correlation, Deconvolution, Normalised)}
_FEWEST_JOBS = 16
_MOST_POINTS_IN_A_JOB = 2**31  # About ten minutes. Each job sends back an image, so fewer mean less traffic.

Store = Callable[[int], Total]  # Zeroed room for this many vectors of frequencies.


def level_of(z: Axis, depth: float, name: str) -> float:
    index = float(z.index(depth))
    require(0 <= index <= z.n - 1, f"{name}={depth:g} is outside the model's depths, {z.extent}")
    return index


def _travel_time(medium: Medium, obliquity: float, width: float) -> float:
    """A bound for paths across `width` that are at most `obliquity` times as long as the vertical."""
    z = medium.grid.z
    return min(
        obliquity * medium.vertical_time,
        math.hypot(z.n * z.d, width) * float((medium.slowest / medium.oblique_speeds[0]).max()),
    )


def _trace_axes(sizes: Array) -> tuple[Axis, ...]:
    if np.ptp(sizes):
        return (Axis(int(sizes.sum()), label="Trace"),)
    return Axis(len(sizes), label="Gather"), Axis(int(sizes[0]), label="Receiver")


class ZeroOffset:
    """All traces are one wavefield. A job is one block of frequencies."""

    surface, has_filters, spectra_in_memory = None, False, 256 * memory.MB

    def __init__(self, traces: Section | survey.Survey, grid: Grid, rank: int, settings: Settings) -> None:
        require(not (settings.lags or settings.condition), "lags= and condition= need mode=shot")
        require(settings.encode == "none", f"encode={settings.encode} needs mode=shot")
        self.spread: Spread
        self.window, self.aperture = (grid.y.n, grid.x.n), math.inf
        if isinstance(traces, Section):
            level = 0.0 if settings.rz is None else level_of(grid.z, settings.rz, "rz")
            require(
                level.is_integer(), f"rz={settings.rz} must be one of the model's depths for zero-offset data"
            )
            self.spread = RegularTraces(survey.section_axes(traces, grid), int(level))
            self.axes: tuple[Axis, ...] = self.spread.axes[3 - rank :]
            self.deepest_level = int(level)
        else:
            points = np.concatenate([stations.receivers for stations in traces])
            if settings.rz is not None:
                points[:, Z] = settings.rz
                level_of(grid.z, settings.rz, "rz")
            if traces.wavelet is not None:
                warn("wavelet= is ignored, because the gathers have no sources")
            self.spread = ScatteredTraces(points, *density.cells(grid, points, traces[0].spacing))
            self.axes = _trace_axes(traces.sizes) if len(traces) > 1 else (Axis(len(points), label="Trace"),)
            self.deepest_level = math.ceil(survey.indices(grid, points)[:, Z].max())
        self.most_traces = math.prod(axis.n for axis in self.axes)

    def condition(self, medium: Medium, settings: Settings) -> Condition:
        shift = medium.fields.get("shift")
        require(
            shift is None or settings.zdatum is None, "shift= moves reflectors, so it is not for datuming"
        )
        return TimeZero(None if shift is None else shift * medium.slowness)

    def window_within(self, reach: float) -> tuple[int, int]:
        """The largest shape (y, x) of a job's window that reaches so far beyond its stations."""
        return self.window

    def times(self, medium: Medium) -> tuple[float, float]:
        """The earliest and latest that matter to the image, for dips to 70 degrees."""
        return 0.0, _travel_time(medium, 3.0, medium.grid.width)

    def pieces(self, plan: Plan) -> Iterator[Piece]:
        """Where their routes differ, the highest frequencies take longest, and so start first."""
        blocks = range(plan.band.blocks)
        return (Piece(range(block, block + 1)) for block in (blocks[::-1] if plan.has_rungs else blocks))

    def count(self, plan: Plan) -> int:
        return plan.band.blocks

    def rows(self, plan: Plan) -> int:
        """The vectors of frequencies that modelling makes."""
        return plan.band.blocks * self.most_traces

    def report(self, plan: Plan) -> list[str]:
        return []

    def traces(self, plan: Plan, recorded: Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        return spectra.write(recorded, 0, self.most_traces, plan.band, to_time)

    def heard(self, plan: Plan, read: streams.Reader) -> Iterator[Array]:
        """The data, less what the job leaves out."""
        return (read(part.stop - part.start) for part in streams.chunks(self.most_traces, plan.band.time.n))

    def jobs(self, plan: Plan, read: streams.Reader, store: Store) -> Iterator[Job]:
        traces, stored = self.most_traces, store(self.rows(plan))
        digest = spectra.read(read, traces, plan, stored, plan.filter)
        for piece in self.pieces(plan):
            first = piece.blocks.start * traces
            yield Job(piece, stored[first : first + traces][None], digest)

    def identity(self, plan: Plan, forward: bool) -> dict[str, object]:
        assert isinstance(plan.condition, TimeZero)
        place: tuple[object, ...] = (self.spread,)
        if isinstance(self.spread, RegularTraces):
            place = [(axis.n, axis.d, axis.o) for axis in self.spread.axes], self.spread.level
        mode = (
            ("zo modelling" if forward else "zo",) if plan.datum is None else ("datum", plan.datum, forward)
        )
        return {"mode": mode, "geometry": (*place, plan.condition.delays)}


class Prestack:
    """Each gather is migrated on its own window. A job is one gather and a group of blocks."""

    spread = None
    # More go to a scratch file, so that memory does not grow with the shots.
    spectra_in_memory = 16 * memory.MB

    def __init__(self, gathers: survey.Survey, settings: Settings) -> None:
        grid = gathers.grid
        require(
            settings.rz is None, "for shots, give the receivers' depth with their coordinates, not as rz="
        )
        require(
            2 * settings.lags < grid.x.n,
            f"lags={settings.lags} must be under half the model's {grid.x.n} traces",
        )
        require(not settings.lags or settings.zdatum is None, "lags= needs mode=shot")
        assert gathers.wavelet is not None
        self.survey, self.wavelet, self.most_traces = gathers, gathers.wavelet, int(gathers.sizes.max())
        self.aperture = grid.z.n * grid.z.d if settings.aperture is None else settings.aperture
        self.window, self.deepest_level = gathers.widest_window(self.aperture), gathers.deepest_level
        self.axes, self.delays, self.has_filters = (
            _trace_axes(gathers.sizes),
            gathers.delays,
            gathers.has_filters,
        )
        self._settings, self.surface, self._windows = settings, None, {self.aperture: self.window}
        if settings.ghost != "none":
            self.surface = FreeSurface(
                settings.surface, settings.ghost != "receiver", settings.ghost != "source"
            )
            self.surface.check(gathers.shallowest[[self.surface.sources, self.surface.receivers]].min())

    def condition(self, medium: Medium, settings: Settings) -> Condition:
        require("shift" not in medium.fields, "shift= is for zero-offset data")
        name = settings.condition or ("correlation" if settings.zdatum is None else "normalised")
        lags = Lags.of(settings, medium.grid)
        if name == Amplitude.name:
            self._weigh_shots(settings)
            return Amplitude(self.wavelet, settings.eps, medium.grid, lags=lags)
        return _CONDITIONS[name](self.wavelet, settings.eps, lags=lags)

    def _weigh_shots(self, settings: Settings) -> None:
        """Each stands for the length of line, or the area, around it."""
        gathers, needs = self.survey, "condition=amplitude needs"
        require(settings.zdatum is None, f"{needs} mode=shot")
        require(self.surface is None, f"{needs} data without ghosts; remove them, and leave out ghost=")
        require(
            gathers.most_sources == 1 and not gathers.has_filters,
            f"{needs} gathers with one source each, whose weight does not depend on frequency",
        )
        shots = [(stations.sources[0], np.asarray(stations.weights)[0]) for stations in gathers]
        points, strengths = map(np.array, zip(*shots, strict=True))
        for name, at in {"x": X, "y": Y}.items():
            if name in gathers.grid.named and not np.ptp(points[:, at]):
                warn(
                    f"{needs} shots that spread along {name}; these do not, "
                    "so the amplitudes are only relative"
                )
        gathers.weigh(
            density.lattice(gathers.grid, points)[0] / np.where(strengths, abs(strengths) ** 2, np.inf)
        )

    def window_within(self, reach: float) -> tuple[int, int]:
        if reach not in self._windows:
            self._windows[reach] = self.survey.widest_window(reach)
        return self._windows[reach]

    def times(self, medium: Medium) -> tuple[float, float]:
        """The earliest and latest that matter to the image, for both legs at 55 degrees."""
        (ny, nx), grid = self.window, medium.grid
        legs = 2 * _travel_time(medium, 1.75, math.hypot((ny - 1) * grid.y.d, nx * grid.x.d))
        first, last = np.add(self.wavelet.span, self.survey.delays)
        # Weights that depend on frequency may hide a delay, which is taken to be at most as long again.
        hidden = legs if self.survey.has_filters else 0.0
        return min(first, 0) - hidden, legs + last + hidden

    def _groups(self, plan: Plan, gathers: int) -> list[range]:
        """They must not depend on the threads, or a checkpoint could not resume on another machine."""
        blocks = plan.band.blocks
        bounded = max(_MOST_POINTS_IN_A_JOB // (math.prod(self.window) * plan.medium.grid.z.n), 1)
        size = min(ceil_div(blocks, ceil_div(_FEWEST_JOBS, gathers)), bounded)
        return [range(blocks)[start : start + size] for start in range(0, blocks, size)]

    def count(self, plan: Plan) -> int:
        return len(self.survey) * len(self._groups(plan, len(self.survey)))

    def pieces(self, plan: Plan) -> Iterator[Piece]:
        groups, first_row = self._groups(plan, len(self.survey)), 0
        for stations in self.survey:
            yield from (Piece(group, stations, first_row) for group in groups)
            first_row += plan.band.blocks * len(stations.receivers)

    def jobs(self, plan: Plan, read: streams.Reader, store: Store) -> Iterator[Job]:
        for piece in self.pieces(plan):
            assert piece.stations is not None
            if piece.blocks.start == 0:
                traces = read(len(piece.stations.receivers))
            yield Job(piece, traces, traces)

    def heard(self, plan: Plan, read: streams.Reader) -> Iterator[Array]:
        assert plan.conditioning is not None
        for stations in self.survey:
            live = survey.inside(self.survey.grid, stations.receivers)[:, None]
            yield read(len(live)) * np.asarray(live * plan.conditioning.mute(stations), np.float32)

    def rows(self, plan: Plan) -> int:
        return plan.band.blocks * int(self.survey.sizes.sum())

    def report(self, plan: Plan) -> list[str]:
        return []

    def traces(self, plan: Plan, recorded: Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        assert plan.conditioning is not None
        first = 0
        for stations in self.survey:
            parts = spectra.write(recorded, first, len(stations.receivers), plan.band, to_time)
            yield plan.conditioning.transposed(np.concatenate(list(parts)), stations)
            first += plan.band.blocks * len(stations.receivers)

    def identity(self, plan: Plan, forward: bool) -> dict[str, object]:
        mode: tuple[object, ...] = ("Born" if forward else "shot",)
        if plan.datum is not None:
            mode = ("from a datum" if forward else "datum", plan.datum)
        # Only what is in use is named, so that checkpoints from before these keys still match.
        field_shots = self._settings.changed(FIELD)
        chosen = plan.condition.lags if self._settings.changed(GATHERS) else None
        return {
            **({"choice of gathers": repr(chosen)} if chosen else {}),
            **({"preparation of the shots": field_shots} if field_shots else {}),
            "mode": mode,
            "imaging condition": (plan.condition.name, self._settings.eps, self._settings.lags),
            "geometry": self.survey.identity(),
            "aperture": self.aperture,
            "wavelet": self.wavelet,
        }


Layout = ZeroOffset | Prestack
