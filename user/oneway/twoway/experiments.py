"""Shots, exploding reflectors and reverse-time migration on the finite-difference mesh."""

import collections
import concurrent.futures as futures
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oneway.core import memory, units
from oneway.core.grids import Array, Axis
from oneway.core.sampling import REACH, resample
from oneway.earth.medium import Medium
from oneway.earth.rock import ISOTROPIC, VTI
from oneway.errors import require, warn
from oneway.imaging import data_checks
from oneway.kernels.runtime import tape
from oneway.survey import placed, wavelets
from oneway.survey.free_surface import FreeSurface
from oneway.twoway import time_dispersion, vti_mesh
from oneway.twoway.mesh import Mesh, Points, stable_step

_POINTS_PER_WAVELENGTH = 3.0  # At the highest frequency, where the wavelet has all but died.
_STEPS_PER_PERIOD = 30.0
_BORDER_WAVELENGTHS = {2: 10, 3: 7}  # By dimensions. Also at the highest frequency.
_MAIN_BAND = 0.4, 0.6  # Of the highest frequency: a wavelet's peak, and the top of what shapes it.
_PHASE_ERROR = 0.15  # Radians at that top, by the end of the record.


@dataclass(frozen=True)
class Solver:
    """Models and migrates with the two-way wave equation.

    `highest` is the top frequency in Hz. `refine` divides the model's cells; `border` is a length. If it
    `has_free_surface`, the pressure of shots is zero at the model's top.
    """

    medium: Medium
    time: Axis
    highest: float
    refine: int | None = None
    border: float | None = None
    threads: int = 1
    has_free_surface: bool = False

    def __post_init__(self) -> None:
        self.medium.check_sampling(self.time, units.metres(self.medium.grid.z.unit, "the model"))
        require(self.highest > 0, "fmax= must be positive")
        require(self.refine is None or self.refine > 0, f"refine={self.refine} must be positive")
        require(self.border is None or self.border >= 0, f"border={self.border} must not be negative")
        if self.medium.kind.has_false_shear:
            vti_mesh.check(self.medium)
        if self._refinement < self._needed * 0.8:
            warn(f"refine={self.refine} is too coarse for {self.highest:.3g} Hz, and will disperse the waves")

    @property
    def _needed(self) -> float:
        """The stencil slows a wave by the share (k h)⁸ / 6300, which adds up over the record."""
        coarsest = max(abs(axis.d) for axis in self.medium.grid.named.values())
        slownesses = self.medium.slowest / self.medium.oblique_speeds[0]
        phase = 2 * np.pi * _MAIN_BAND[1] * self.highest * max(self.time.last, self.time.d)
        points = 2 * np.pi * _MAIN_BAND[1] * (phase / (6300 * _PHASE_ERROR)) ** (1 / 8)
        # A wave spends its time in all layers, so their errors are averaged.
        usual = float(np.average((slownesses / slownesses.max()) ** 8, weights=slownesses)) ** (1 / 8)
        return max(_POINTS_PER_WAVELENGTH, points * usual) * coarsest * self.highest * float(slownesses.max())

    @property
    def _refinement(self) -> int:
        return self.refine or max(math.ceil(self._needed - 0.1), 1)

    @property
    def _step(self) -> float:
        """A whole fraction of the data's."""
        longest = min(stable_step(self.medium, self._refinement), 1 / (_STEPS_PER_PERIOD * self.highest))
        return self.time.d / math.ceil(self.time.d / longest)

    def _mesh(self, medium: Medium, offset: float = 0.0) -> Mesh:
        """For waves that run as far as `offset` along the surface.

        A sponge of width W, whose damping grows quadratically, leaves a wave alone to the depth
        (W³ / 15 k)^(1/4). A wave that runs along it for a distance L needs half of sqrt(wavelength L), the
        radius of its Fresnel zone. So W is 1.8 (wavelength L²)^(1/3).
        """
        rank, shortest = len(medium.grid.named), 1 / (float(medium.slowness[0].mean()) * self.highest)
        usual = _BORDER_WAVELENGTHS[rank] * shortest
        beside_the_surface = max(usual, 1.8 * (shortest / _MAIN_BAND[0] * offset**2) ** (1 / 3))
        borders = [beside_the_surface, usual, usual][:rank] if self.border is None else [self.border] * rank
        meshes = {ISOTROPIC: Mesh, VTI: vti_mesh.VtiMesh}
        return meshes[medium.kind](medium, self._refinement, borders, self._step)

    def _clock(self, earliest: float, traces: int) -> Axis:
        """Solver times that cover the record and `earliest`, and fall on the record's samples."""
        dt, margin = self._step, 2 * REACH * self.time.d
        start = self.time.o - dt * math.ceil(max(self.time.o - earliest, margin) / dt)
        count = math.ceil((self.time.last + margin - start) / dt) + 1
        memory.require_room(12 * count * traces, "the record at the solver's time step", "use fewer traces")
        return Axis(count, dt, start)

    def _record(
        self,
        mesh: Mesh,
        sources: Points,
        wavelet: wavelets.Source,
        derivative: int,
        receivers: Array,
        threads: int,
    ) -> Array:
        clock = self._clock(wavelet.span[0], len(receivers))
        signal = time_dispersion.source(wavelet, clock, derivative).astype(np.float32)
        record = np.zeros((clock.n, len(receivers)), np.float32)
        mesh.propagate(sources, signal[:, None], mesh.at(receivers), record, threads)
        # The record goes on a little at each end, so that the correction does not ring there.
        before = math.floor((self.time.o - clock.o) / self.time.d)
        count = before + math.floor((clock.last - self.time.o) / self.time.d) + 1
        longer = Axis(count, self.time.d, self.time.o - before * self.time.d)
        traces = time_dispersion.removed(resample(record, 0, clock, longer).T, longer, clock.d)
        return traces[:, before : before + self.time.n]

    def _shot(
        self, gathers: placed.PlacedSurvey, shot: int, aperture: float, direct: bool, threads: int
    ) -> Array:
        stations = gathers[shot]
        medium = self.medium.window(placed.window(self.medium.grid, stations, aperture))
        live = placed.inside(self.medium.grid, stations.receivers)
        source, receivers = (
            placed.indices(medium.grid, points) for points in (stations.sources, stations.receivers[live])
        )

        # No wave is heard from further than the fastest goes within the record.
        farthest = max(self.time.last, 0) / float(medium.fastest.min())
        offset = min(float(stations.offsets[live].max(initial=0)), farthest)

        def record(medium: Medium) -> Array:
            assert gathers.wavelet is not None
            shift, points = np.zeros(3), receivers
            if self.has_free_surface:
                # In a model that is mirrored there, a wave less its mirror image is zero at the surface.
                z = medium.grid.z
                medium, shift[0] = FreeSurface(z.o, True, True).mirrored_medium(medium, z.last)
                points = np.concatenate([receivers, receivers * (-1, 1, 1)])
            mesh = self._mesh(medium, offset)
            sources = mesh.as_sources(mesh.at(source + shift))
            mesh.make_elliptical_around(sources.points)
            traces = self._record(mesh, sources, gathers.wavelet, 0, points + shift, threads)
            return np.subtract(*np.split(traces, 2)) if self.has_free_surface else traces

        traces = np.zeros((len(live), self.time.n), np.float32)
        traces[live] = record(medium)
        if not direct:
            # With the deepest station's layer continued downwards, the shot holds no reflection from below.
            deepest = int(max(source[0, 0], receivers[:, 0].max(initial=0)))
            levels = np.minimum(np.arange(min(deepest + 24, medium.grid.z.n)), deepest)
            grid = replace(medium.grid, z=replace(medium.grid.z, n=len(levels)))
            traces[live] -= record(medium.part((levels,), grid))
        return traces

    def shots(
        self, gathers: placed.PlacedSurvey, aperture: float | None = None, direct: bool = True
    ) -> Iterator[Array]:
        """From point sources. Each is modelled within `aperture` of its spread, or on the whole model."""
        require(aperture is None or aperture >= 0, f"aperture={aperture} must not be negative")
        if self.has_free_surface:
            require(
                gathers.shallowest.min() > self.medium.grid.z.o,
                "free=y needs stations below the model's top, where the pressure is zero; give sz= and rz=",
            )
        at_once, stop = min(self.threads, len(gathers)), np.zeros(1, np.int32)
        pending: collections.deque[futures.Future[Array]] = collections.deque()
        pool = futures.ThreadPoolExecutor(at_once, initializer=tape.stop_when, initargs=(stop,))
        try:
            for shot in range(len(gathers)):
                reach = math.inf if aperture is None else aperture
                pending.append(pool.submit(self._shot, gathers, shot, reach, direct, self.threads // at_once))
                if len(pending) > at_once:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)
        finally:
            stop[0] = 1
            pool.shutdown(wait=False, cancel_futures=True)

    def _stations(self, x: Axis, y: Axis, level: float) -> Array:
        grid = self.medium.grid
        across, along = np.meshgrid(grid.x.index(x.coordinates), grid.y.index(y.coordinates))
        return np.column_stack([np.full(across.size, level), along.ravel(), across.ravel()])

    def explode(self, reflectivity: Array, wavelet: wavelets.Source, x: Axis, y: Axis, level: float) -> Array:
        """A sheet of sources q sends out (v/2) times the integral of q, so a reflector R emits 2 R w' / v."""
        mesh, strength = self._mesh(self.medium), 2 * reflectivity * self.medium.slowness
        sheet = mesh.field()
        mesh.on_model(sheet)[...] = strength / mesh.spacings[0]
        for axis in (0, 1) if self.medium.grid.is_3d else (1,):
            sheet = np.apply_along_axis(
                np.convolve, axis, sheet, np.bartlett(2 * mesh.refine + 1).astype(np.float32), "same"
            )
        points = np.flatnonzero(sheet).astype(np.int32)
        sources = Points(points, sheet.ravel()[points] * mesh.courant.ravel()[points], np.zeros_like(points))
        return self._record(mesh, sources, wavelet, 1, self._stations(x, y, level), self.threads)

    def _close_enough(self, data: Array, x: Axis, y: Axis, level: float) -> tuple[Array, Axis, Axis]:
        """Interpolate the traces until they act as one sheet.

        Points that are d apart also send out each wave's copy at 2 pi / d, which must be evanescent.
        """
        shortest = 1 / (self.highest * float(self.medium.slowest[int(level)]))
        cube, axes = data.reshape(y.n, x.n, -1), [y, x]
        for at, axis in enumerate(axes):
            factor = math.ceil(abs(axis.d) / shortest + 0.5) if axis.n > 1 else 1
            axes[at] = replace(axis, n=(axis.n - 1) * factor + 1, d=axis.d / factor)
            memory.require_room(4 * factor * cube.size, "the interpolated traces", "lower fmax=")
            cube = resample(cube, at, axis, axes[at])
        return cube.reshape(-1, data.shape[-1]), axes[1], axes[0]

    def _listen(self, data: Array, x: Axis, y: Axis, level: float) -> None:
        depth = self.medium.grid.z.o + level * self.medium.grid.z.d
        points = np.stack(np.meshgrid(depth, y.coordinates, x.coordinates), axis=-1).reshape(-1, 3)
        lines = data_checks.lines_of(self.medium, points, along_axes=True)
        checks = data_checks.DataChecks(self.medium, self.time, int(level), highest=self.highest)
        for text in checks.findings(lines, [data[line.traces] for line in lines]).values():
            warn(text)

    def migrate(self, data: Array, x: Axis, y: Axis, level: float) -> Array:
        """Run zero-offset data back to time zero. As dipoles, they keep their amplitude at any dip."""
        mesh, grid = self._mesh(self.medium), self.medium.grid
        self._listen(data, x, y, level)
        data, x, y = self._close_enough(data, x, y, level)
        stations, dt = self._stations(x, y, level), mesh.dt
        count = math.ceil((self.time.last + REACH * self.time.d) / dt) + 1
        require(count > 1, "the data end before time zero")
        memory.require_room(
            12 * count * len(data), "the record at the solver's time step", "use fewer traces"
        )
        length = 2 * self.time.n
        fade = np.clip(5 - 4 * np.fft.rfftfreq(length, self.time.d) / self.highest, 0, 1)
        passed = np.fft.irfft(np.fft.rfft(data, length) * fade, length)[:, : self.time.n].astype(np.float32)
        passed = time_dispersion.added(passed, self.time, dt)
        signals = np.ascontiguousarray(resample(passed.T, 0, self.time, Axis(count, dt))[::-1])
        area = abs(x.d if x.n > 1 else grid.x.d) * (abs(y.d if y.n > 1 else grid.y.d) if grid.is_3d else 1)
        poles = []
        for offset, weight in ((1, 4 / 5), (2, -1 / 5), (3, 4 / 105), (4, -1 / 280)):
            for side in (1, -1):
                pole = mesh.as_sources(mesh.at(stations + (side * offset / mesh.refine, 0, 0)))
                poles.append(
                    pole._replace(
                        weights=pole.weights * np.float32(2 * side * weight * area / mesh.spacings[0])
                    )
                )
        sources, nothing = Points(*map(np.concatenate, zip(*poles, strict=True))), mesh.at(stations[:0])
        mesh.make_elliptical_around(sources.points)
        return mesh.on_model(
            mesh.propagate(sources, signals, nothing, np.zeros((count, 1), np.float32), self.threads)
        )
