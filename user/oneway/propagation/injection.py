"""A gather's sources and receivers on a plane: how they enter the wavefields, and how traces leave them.

The source wavefield is kept conjugated. It then obeys the same step as the recorded one, and
correlation is a plain product.
"""

from typing import NamedTuple

import numpy as np

from oneway.core.fourier_plan import plan
from oneway.core.grids import Array, Axis, X, Y, Z
from oneway.core.sampling import REACH, SINC_DENSITY, resample, sinc_table
from oneway.design.vti import Rock
from oneway.kernels.runtime.native import Call, Kernels
from oneway.kernels.runtime.tape import NOTHING, Recording, Rows, Sweep, complex_lanes, copying, once
from oneway.methods.plane import Plane, pointwise
from oneway.methods.stages.phase_shift import PhaseShift, wavenumbers
from oneway.propagation.frequencies import pack
from oneway.propagation.strips import Strip
from oneway.survey import density, placed

kernels = Kernels("stations")


def _rocks_at(plane: Plane, indices: Array) -> Array:
    """Rows of slowness, epsilon and delta."""
    return np.column_stack([placed.nearest_values(layers, indices) for layers in plane.medium.rock])


def _drifted(plane: Plane, indices: Array, heights: Array) -> Array:
    """Where these points' vertical waves are, so much further down. A tilted axis moves them sideways."""
    medium, moved = plane.medium, indices.copy()
    for term, layers in medium.kind.remainder(medium).items():
        if term.degree == 1:
            at, axis = (Y, medium.grid.y) if term.is_sine else (X, medium.grid.x)
            moved[:, at] -= placed.nearest_values(layers, indices) * heights / axis.d
    return moved


def _along_samples(plane: Plane, slopes: Array) -> Array:
    """The model's axes may run against the coordinates."""
    return np.ascontiguousarray(slopes * np.sign([plane.medium.grid.y.d, plane.medium.grid.x.d]))


def _below(surface: float | None, depths: Array) -> float:
    """The usual distance of stations and their mirror images from a free surface, or 0 without one."""
    return 0.0 if surface is None else float(np.median(abs(depths - surface)))


class Sources:
    """Point sources of spectrum 1. Each starts, as Green's function, at the first level at or below it.

    With `flux`, each plane wave has the root of its cosine in place of 1 / (2 kz). `is_of_0_3` asks for the
    weights that version 0.3.0 gave the steepest waves at complex frequencies. Under a free surface at depth
    `surface`, their ghost is divided out, with `floor`.
    """

    def __init__(
        self,
        plane: Plane,
        field: Rows,
        stations: placed.PlacedGather,
        flux: bool,
        is_of_0_3: bool = False,
        surface: float | None = None,
        floor: float = 0.0,
    ) -> None:
        self._ghost_depth, self._floor = _below(surface, stations.sources[:, Z]), floor
        self._plane, self._field, self._flux, self._is_of_0_3 = plane, field, flux, is_of_0_3
        indices = placed.indices(plane.medium.grid, stations.sources)
        self._order = np.argsort(np.ceil(indices[:, Z]), kind="stable")
        self._indices = indices[self._order]
        self._strengths = complex_lanes(len(indices))
        slopes = np.zeros((len(indices), 2)) if stations.slopes is None else stations.slopes
        self._slopes = _along_samples(plane, slopes[self._order]).astype(np.float32)
        self._strip = Strip(plane, stations.source_reach) if stations.source_reach else None
        levels, starts = np.unique(np.ceil(self._indices[:, Z]).astype(int), return_index=True)
        self.top, self.bottom = int(levels[0]), int(levels[-1])
        ends = [*starts[1:], len(indices)]
        self._firings = {
            int(level): Recording(self._fire(level, slice(start, end)))
            for level, start, end in zip(levels, starts, ends, strict=True)
        }

    def _fire(self, level: int, group: slice) -> list[Sweep]:
        plane, field, strip = self._plane, self._field, self._strip
        if strip is None:
            transform = PhaseShift(plane)
            start = [plane.clear(field)] if level == self.top else transform.analyse(field)
            return [*start, *self._radiate(level, group, plane, field)]
        sweeps = [plane.clear(field)] if level == self.top else []
        for neighbours, column in strip.groups(self._indices[:, X] + plane.x.inside.start, group):
            radiating = self._radiate(level, neighbours, strip.plane, strip.field, column)
            sweeps += [strip.plane.clear(strip.field), *radiating, strip.add_to(field, column)]
        return sweeps

    def _radiate(self, level: int, group: slice, plane: Plane, field: Rows, column: int = 0) -> list[Sweep]:
        """Add sources to a spectrum, and transform it back. `plane` starts at `column` of the gather's."""
        indices = self._indices[group]
        heights = (level - indices[:, Z]) * plane.dz
        rocks, indices = _rocks_at(self._plane, indices), _drifted(self._plane, indices, heights)
        turn = np.exp(-2j * np.pi * (indices[:, X] + self._plane.x.inside.start - column) / plane.width)
        rounded = turn.astype(np.complex64)
        cycles = wavenumbers(plane.height, 2 * np.pi)[:, None].astype(float)
        along_y = np.exp(
            -2j
            * np.pi
            * np.rint(cycles * plane.height)
            / plane.height
            * (indices[:, Y] + plane.y.inside.start)
        )
        along_y = np.where(cycles == -0.5, along_y.real, along_y)  # Nyquist stands for both signs.
        cell = plane.dx * (plane.dy if plane.height > 1 else 1)
        radiate = kernels.radiate(
            spectrum=field,
            n=plane.width,
            position=plan(plane.width).position,
            dk=2 * np.pi / (plane.width * plane.dx),
            other_k=Rows(wavenumbers(plane.height, plane.dy)),
            omega=plane.omega,
            damping=plane.damping,
            flux=self._flux,
            is_of_0_3=self._is_of_0_3,
            ghost_depth=self._ghost_depth,
            floor=self._floor,
            count=len(indices),
            strengths=self._strengths[group],
            rocks=rocks,
            heights=heights.astype(np.float32),
            slopes=self._slopes[group],
            turns=np.column_stack([rounded, turn - rounded]).astype(np.complex64),
            along_y=Rows((along_y / cell).astype(np.complex64)),
        )
        scale = pointwise.scale(field=field, n=plane.width, factor=1 / (plane.height * plane.width))
        return [plane.rows(radiate, scale), *PhaseShift(plane).synthesise(field)]

    def strengths(self, stations: placed.PlacedGather, omega: Array) -> Array:
        """The weights and delays of stations that lie where the first did, for blocks of frequencies."""
        frequencies = omega.astype(np.float32).astype(float).ravel()
        damping = self._plane.damping
        found = stations.strengths(frequencies - 1j * damping if damping else frequencies)[self._order]
        return pack(found.conj())

    def tune(self, strengths: Array) -> None:
        """Start a block with its part of the `strengths`."""
        self._strengths[...] = strengths

    def tuning(self, strengths: Array) -> Call:
        """`tune` on a tape, on which the level is the block."""
        return copying(self._strengths, np.ascontiguousarray(strengths))

    def fire(self, iz: int) -> Recording:
        """At the top level this also clears the field."""
        return self._firings.get(iz, NOTHING)


class WaveWeights(NamedTuple):
    """What true amplitudes need of each plane wave that a receiver sends down.

    A sum over a surface with these `slopes` (dz/dy, dz/dx) at the points gives back a wave only if it is
    weighed by 1 - slope tan(angle), its flux through that surface. With `flux` it is also weighed by the root
    of its cosine. Under a free surface at depth `surface`, its ghost is divided out, with `floor`.
    """

    slopes: Array
    flux: bool
    surface: float | None
    floor: float


class Receivers:
    """Traces at scattered points. One between two levels is shared by both, each with its own delay.

    Point i has trace i modulo `traces`. `weights` scale the points, and `footprints` spread them on the grid.
    """

    def __init__(
        self,
        plane: Plane,
        field: Rows,
        points: Array,
        traces: int,
        weights: Array,
        footprints: density.Footprints | None = None,
        waves: WaveWeights | None = None,
    ) -> None:
        self._plane, self._field, self._traces = plane, field, complex_lanes(traces)
        is_plain = waves is None or not (waves.flux or waves.slopes.any() or waves.surface is not None)
        self._waves, self._fresh = (None, field) if is_plain else (waves, plane.field())
        live = np.flatnonzero(placed.inside(plane.medium.grid, points))
        self.indices = placed.indices(plane.medium.grid, points[live])
        depth = self.indices[:, Z]

        between = np.flatnonzero(depth % 1)
        receiver = np.concatenate([np.arange(len(live)), between])
        level = np.concatenate([np.floor(depth), np.ceil(depth[between])]).astype(int)
        order = np.argsort(level, kind="stable")
        receiver, level = receiver[order], level[order]
        distance, self._points, self._numbers = (
            level - depth[receiver],
            self.indices[receiver],
            live[receiver],
        )
        lateral = self.indices[receiver, 1:] + (plane.y.inside.start, plane.x.inside.start)
        nodes = np.floor(lateral)
        matrices = density.footprints(len(receiver)) if footprints is None else footprints[self._numbers]
        reaches = np.ceil(REACH * abs(np.linalg.inv(matrices)).sum(axis=2) - 1e-6)
        weight = weights[self._numbers] * (1 - abs(distance)) * abs(np.linalg.det(matrices))
        delay = distance * plane.dz * placed.nearest_values(plane.medium.slowness, self.indices)[receiver]
        self._places = np.column_stack([self._numbers % traces, nodes, reaches]).astype(np.int32)
        self._details = np.column_stack(
            [
                lateral - nodes,
                weight * np.exp(-plane.damping * delay),
                delay,
                SINC_DENSITY * matrices.reshape(-1, 4),
            ]
        ).astype(np.float32)
        levels, starts = np.unique(level, return_index=True)
        self._groups = dict(zip(levels.tolist(), map(slice, starts, [*starts[1:], len(level)]), strict=False))
        self.top = min(self._groups, default=0)
        self.bottom = max(self._groups, default=self.top)
        self._recordings: dict[tuple[int, bool], Recording] = {}

    def load(self, spectra: Array | None) -> None:
        """Start a block, with these traces or with none."""
        self._field.array[...] = 0
        self._traces[...] = 0 if spectra is None else spectra

    def loading(self, spectra: Array) -> list[Sweep]:
        """`load` on a tape, on which the level is the first index of the `spectra`."""
        traces = copying(self._traces, np.ascontiguousarray(spectra, np.float32))
        return [self._plane.clear(self._field), once(traces)]

    def recorded(self) -> Array:
        return self._traces

    def exchange(self, iz: int, transposed: bool = False) -> Recording:
        """Add this level's traces to the wavefield. The transpose records them."""
        if iz not in self._groups:
            return NOTHING
        if (iz, transposed) not in self._recordings:
            group = self._groups[iz]
            if self._waves is None:
                sweeps = [self._exchange(group, 1.0, transposed)]
            else:
                sweeps = self._through_weights(self._waves, group, transposed)
            self._recordings[iz, transposed] = Recording(sweeps)
        return self._recordings[iz, transposed]

    def _exchange(self, group: slice, weights: Array | float, transposed: bool) -> Sweep:
        plane, details = self._plane, self._details[group].copy()
        details[:, 2] *= weights
        call = kernels.exchange(
            field=self._fresh.array,
            plane=np.array([plane.height, plane.width, plane.pitch]),
            traces=self._traces,
            count=len(details),
            places=self._places[group],
            details=details,
            omega=plane.omega,
            sinc=sinc_table(),
            last=REACH * SINC_DENSITY,
            transposed=transposed,
        )
        return once(call)

    def _through_weights(self, waves: WaveWeights, group: slice, transposed: bool) -> list[Sweep]:
        """The weights are for this level's traces alone, which therefore enter a wavefield of their own.

        Each slope is a further pass, since it differs from trace to trace.
        """
        plane, fresh, points, sweeps = self._plane, self._fresh, self._points[group], []
        slopes = _along_samples(plane, waves.slopes[self._numbers[group]])
        depths = plane.medium.grid.z.o + plane.dz * points[:, Z]
        ghost_depth = _below(waves.surface, depths)
        sign = -1 if transposed else 1  # A transpose turns each wavenumber round.
        passes = {(1, 0, 0): np.ones(len(points)), (0, sign, 0): slopes[:, 0], (0, 0, sign): slopes[:, 1]}
        for (level, slope_y, slope_x), weights in passes.items():
            if not weights.any():
                continue
            weigh = kernels.weigh_waves(
                spectrum=fresh,
                n=plane.width,
                position=plan(plane.width).position,
                dk=2 * np.pi / (plane.width * plane.dx),
                other_k=Rows(wavenumbers(plane.height, plane.dy)),
                omega=plane.omega,
                **Rock(*np.median(_rocks_at(plane, points), axis=0))._asdict(),
                flux=waves.flux,
                level=level,
                slope_y=slope_y,
                slope_x=slope_x,
                ghost_depth=ghost_depth,
                floor=waves.floor,
                scale=1 / (plane.height * plane.width),
            )
            transform, exchange = PhaseShift(plane), self._exchange(group, weights, transposed)
            weighing = [*transform.analyse(fresh), plane.rows(weigh), *transform.synthesise(fresh)]
            if transposed:
                sweeps += [plane.copy(fresh, self._field), *weighing, exchange]
            else:
                sweeps += [plane.clear(fresh), exchange, *weighing, plane.add(self._field, fresh)]
        return sweeps


class SectionReceivers:
    """Traces on regular axes (y, x) at one level. Resampled, they are the wavefield there."""

    def __init__(self, plane: Plane, field: Rows, axes: tuple[Axis, Axis], level: int) -> None:
        self._field, self._interior, self._axes = field, plane.interior(field), axes
        self.top = self.bottom = level
        self._model_axes = plane.medium.grid.y, plane.medium.grid.x

    def _resampled(self, values: Array, transposed: bool) -> Array:
        for at, (axis, model) in enumerate(zip(self._axes, self._model_axes, strict=True)):
            values = resample(values, at, axis, model, transposed)
        return values

    def load(self, spectra: Array | None) -> None:
        self._field.array[...] = 0
        if spectra is not None:
            y, x = self._axes
            self._interior[...] = self._resampled(
                spectra.reshape(y.n, x.n, *spectra.shape[1:]), transposed=False
            )

    def recorded(self) -> Array:
        values = self._resampled(self._interior, transposed=True)
        return values.reshape(-1, *values.shape[2:])

    def exchange(self, iz: int, transposed: bool = False) -> Recording:
        return NOTHING
