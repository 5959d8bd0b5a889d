"""Shots, exploding reflectors and reverse-time migration on the finite-difference mesh."""

import collections
import concurrent.futures as futures
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oneway import memory, survey, units, wavelets
from oneway.errors import require, warn
from oneway.extrapolators.medium import Medium
from oneway.grids import Array, Axis
from oneway.kernels import tape
from oneway.sampling import REACH, resample
from oneway.twoway import vti_mesh
from oneway.twoway.mesh import Mesh, Points, stable_step

_POINTS_PER_WAVELENGTH = 3.0  # At the highest frequency, where the wavelet has all but died.
_STEPS_PER_PERIOD = 30.0
_BORDER_WAVELENGTHS = {2: 10, 3: 7}  # By dimensions. Also at the highest frequency.


@dataclass(frozen=True)
class Solver:
    """`highest` is the top frequency in Hz. `refine` divides the model's cells; `border` is a length."""

    medium: Medium
    time: Axis
    highest: float
    refine: int | None = None
    border: float | None = None
    threads: int = 1

    def __post_init__(self) -> None:
        self.medium.check_sampling(self.time, units.metres(self.medium.grid.z.unit, "the model"))
        require(self.highest > 0, "fmax= must be positive")
        require(self.refine is None or self.refine > 0, f"refine={self.refine} must be positive")
        require(self.border is None or self.border >= 0, f"border={self.border} must not be negative")
        if self.medium.is_vti:
            vti_mesh.check(self.medium)
        if self._refinement < self._needed * 0.8:
            warn(f"refine={self.refine} is too coarse for {self.highest:.3g} Hz, and will disperse the waves")

    @property
    def _needed(self) -> float:
        coarsest = max(abs(axis.d) for axis in self.medium.grid.named.values())
        slowest = float((self.medium.slowest / self.medium.oblique_speeds[0]).max())
        return _POINTS_PER_WAVELENGTH * coarsest * self.highest * slowest

    @property
    def _refinement(self) -> int:
        return self.refine or max(math.ceil(self._needed - 0.1), 1)

    @property
    def _step(self) -> float:
        """A whole fraction of the data's."""
        longest = min(stable_step(self.medium, self._refinement), 1 / (_STEPS_PER_PERIOD * self.highest))
        return self.time.d / math.ceil(self.time.d / longest)

    def _mesh(self, medium: Medium) -> Mesh:
        usual = _BORDER_WAVELENGTHS[len(medium.grid.named)] / (
            float(self.medium.slowness[0].mean()) * self.highest
        )
        kind = vti_mesh.VtiMesh if medium.is_vti else Mesh
        return kind(medium, self._refinement, usual if self.border is None else self.border, self._step)

    def _clock(self, earliest: float, traces: int) -> Axis:
        """Solver times that cover the record and `earliest`, and fall on the record's samples."""
        dt, margin = self._step, REACH * self.time.d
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
        signal = wavelets.sample(wavelet, clock.o, clock.d, clock.n, derivative).astype(np.float32)
        record = np.zeros((clock.n, len(receivers)), np.float32)
        mesh.propagate(sources, signal[:, None], mesh.at(receivers), record, threads)
        return resample(record, 0, clock, self.time).T

    def _shot(self, gathers: survey.Survey, shot: int, aperture: float, direct: bool, threads: int) -> Array:
        stations = gathers[shot]
        medium = self.medium.window(survey.window(self.medium.grid, stations, aperture))
        live = survey.inside(self.medium.grid, stations.receivers)
        source, receivers = (
            survey.indices(medium.grid, points) for points in (stations.sources, stations.receivers[live])
        )

        def record(medium: Medium) -> Array:
            assert gathers.wavelet is not None
            mesh = self._mesh(medium)
            sources = mesh.as_sources(mesh.at(source))
            mesh.make_elliptical_around(sources.points)
            return self._record(mesh, sources, gathers.wavelet, 0, receivers, threads)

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
        self, gathers: survey.Survey, aperture: float | None = None, direct: bool = True
    ) -> Iterator[Array]:
        """From point sources. Each is modelled within `aperture` of its spread, or on the whole model."""
        require(aperture is None or aperture >= 0, f"aperture={aperture} must not be negative")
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

    def migrate(self, data: Array, x: Axis, y: Axis, level: float) -> Array:
        """Run zero-offset data back to time zero. As dipoles, they keep their amplitude at any dip."""
        mesh, stations, grid = self._mesh(self.medium), self._stations(x, y, level), self.medium.grid
        dt = mesh.dt
        count = math.ceil((self.time.last + REACH * self.time.d) / dt) + 1
        require(count > 1, "the data end before time zero")
        memory.require_room(
            12 * count * len(data), "the record at the solver's time step", "use fewer traces"
        )
        length = 2 * self.time.n
        fade = np.clip(5 - 4 * np.fft.rfftfreq(length, self.time.d) / self.highest, 0, 1)
        passed = np.fft.irfft(np.fft.rfft(data, length) * fade, length)[:, : self.time.n].astype(np.float32)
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
