"""A gather's sources and receivers on a plane: how they enter the wavefields, and how traces leave them.

The source wavefield is kept conjugated. It then obeys the same step as the recorded one, and
correlation is a plain product.
"""

import numpy as np

from oneway import survey
from oneway.design.vti import Rock
from oneway.extrapolators.phase_shift import PhaseShift, wavenumbers
from oneway.extrapolators.plane import Plane, pointwise
from oneway.grids import Array, Axis, X, Y, Z
from oneway.kernels.fourier_plan import plan
from oneway.kernels.native import Kernels
from oneway.kernels.tape import NOTHING, Recording, Rows, Sweep, aligned, complex_lanes, once
from oneway.sampling import REACH, SINC_DENSITY, resample, sinc_table

kernels = Kernels("stations")


def _rocks_at(plane: Plane, indices: Array) -> Array:
    """Rows of slowness, epsilon and delta."""
    return np.column_stack([survey.nearest_values(layers, indices) for layers in plane.medium.rock])


class Sources:
    """Point sources of spectrum 1. Each starts, as Green's function, at the first level at or below it.

    With `flux`, each plane wave has the root of its cosine in place of 1 / (2 kz).
    """

    def __init__(self, plane: Plane, field: Rows, stations: survey.Stations, flux: bool) -> None:
        self._plane, self._field, self._flux = plane, field, flux
        indices = survey.indices(plane.medium.grid, stations.sources)
        self._order = np.argsort(np.ceil(indices[:, Z]), kind="stable")
        self._indices = indices[self._order]
        self._strengths = complex_lanes(len(indices))
        levels, starts = np.unique(np.ceil(self._indices[:, Z]).astype(int), return_index=True)
        self.top, self.bottom = int(levels[0]), int(levels[-1])
        ends = [*starts[1:], len(indices)]
        self._firings = {
            int(level): Recording(self._fire(level, slice(start, end)))
            for level, start, end in zip(levels, starts, ends, strict=True)
        }

    def _fire(self, level: int, group: slice) -> list[Sweep]:
        plane, field, indices = self._plane, self._field, self._indices[group]
        turn = np.exp(-2j * np.pi * (indices[:, X] + plane.x.inside.start) / plane.width)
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
            other_k_squared=Rows(wavenumbers(plane.height, plane.dy) ** 2),
            omega=plane.omega,
            damping=plane.damping,
            flux=self._flux,
            count=len(indices),
            strengths=self._strengths[group],
            rocks=_rocks_at(plane, indices),
            heights=((level - indices[:, Z]) * plane.dz).astype(np.float32),
            turns=np.column_stack([rounded, turn - rounded]).astype(np.complex64),
            along_y=Rows((along_y / cell).astype(np.complex64)),
        )
        transform = PhaseShift(plane)
        start = [plane.clear(field)] if level == self.top else transform.analyse(field)
        scale = pointwise.scale(field=field, n=plane.width, factor=1 / (plane.height * plane.width))
        return [*start, plane.rows(radiate, scale), *transform.synthesise(field)]

    def tune(self, stations: survey.Stations) -> None:
        """Take the weights and delays of these stations, which lie where the first did."""
        strengths = stations.strengths(self._plane.frequencies.conj())[self._order]
        self._strengths[:, 0], self._strengths[:, 1] = strengths.real, -strengths.imag

    def fire(self, iz: int) -> Recording:
        """At the top level this also clears the field."""
        return self._firings.get(iz, NOTHING)


class Receivers:
    """Traces at scattered points. One between two levels is shared by both, each with its own delay.

    Point i has trace i modulo `traces`. `weights` scale the points, and `stretch` (y, x) widens the sinc that
    spreads each on the grid. With `flux`, each plane wave is weighed by the root of its cosine.
    """

    def __init__(
        self,
        plane: Plane,
        field: Rows,
        points: Array,
        traces: int,
        weights: Array,
        stretch: tuple[float, float] = (1, 1),
        flux: bool = False,
    ) -> None:
        self._plane, self._field, self._stretch = plane, field, np.array(stretch)
        self._traces, self._fresh = complex_lanes(traces), plane.field() if flux else None
        live = np.flatnonzero(survey.inside(plane.medium.grid, points))
        self.indices = survey.indices(plane.medium.grid, points[live])
        depth = self.indices[:, Z]

        between = np.flatnonzero(depth % 1)
        receiver = np.concatenate([np.arange(len(live)), between])
        level = np.concatenate([np.floor(depth), np.ceil(depth[between])]).astype(int)
        order = np.argsort(level, kind="stable")
        receiver, level = receiver[order], level[order]
        distance, self._points = level - depth[receiver], self.indices[receiver]
        lateral = self.indices[receiver, 1:] + (plane.y.inside.start, plane.x.inside.start)
        nodes = np.floor(lateral)
        weight = weights[live[receiver]] * (1 - abs(distance)) / self._stretch.prod()
        delay = distance * plane.dz * survey.nearest_values(plane.medium.slowness, self.indices)[receiver]
        self._places = np.column_stack([live[receiver] % traces, nodes]).astype(np.int32)
        self._details = np.column_stack(
            [lateral - nodes, weight * np.exp(-plane.damping * delay), delay]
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

    def recorded(self) -> Array:
        return self._traces

    def exchange(self, iz: int, transposed: bool = False) -> Recording:
        """Add this level's traces to the wavefield. The transpose records them."""
        if iz not in self._groups:
            return NOTHING
        if (iz, transposed) not in self._recordings:
            plane, group = self._plane, self._groups[iz]
            reach = np.ceil(REACH * self._stretch).astype(int)
            call = kernels.exchange(
                field=(self._fresh or self._field).array,
                plane=np.array([plane.height, plane.width, plane.pitch, *reach]),
                traces=self._traces,
                count=len(self._places[group]),
                places=self._places[group],
                details=self._details[group],
                omega=plane.omega,
                sinc=sinc_table(),
                densities=(SINC_DENSITY / self._stretch).astype(np.float32),
                taps=aligned(2 * reach.sum()),
                transposed=transposed,
            )
            self._recordings[iz, transposed] = Recording(self._through_weights(once(call), group, transposed))
        return self._recordings[iz, transposed]

    def _through_weights(self, exchange: Sweep, group: slice, transposed: bool) -> list[Sweep]:
        """The weights are for this level's traces alone, which therefore enter a wavefield of their own."""
        plane, fresh = self._plane, self._fresh
        if fresh is None:
            return [exchange]
        weigh = kernels.weigh_by_cosine(
            spectrum=fresh,
            n=plane.width,
            position=plan(plane.width).position,
            dk=2 * np.pi / (plane.width * plane.dx),
            other_k_squared=Rows(wavenumbers(plane.height, plane.dy) ** 2),
            omega=plane.omega,
            **Rock(*np.median(_rocks_at(plane, self._points[group]), axis=0))._asdict(),
            scale=1 / (plane.height * plane.width),
        )
        transform = PhaseShift(plane)
        weights = [*transform.analyse(fresh), plane.rows(weigh), *transform.synthesise(fresh)]
        if transposed:
            return [plane.copy(fresh, self._field), *weights, exchange]
        return [plane.clear(fresh), exchange, *weights, plane.add(self._field, fresh)]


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
