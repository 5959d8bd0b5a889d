"""Shot-profile migration (Claerbout 1971), Born modelling, and prestack datuming (Blacquière, eq. 4.14).

A job is one shot and a group of frequency blocks.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oneway import memory, streams
from oneway.errors import require
from oneway.extrapolators.method import chain
from oneway.extrapolators.plane import BYTES_PER_POINT
from oneway.grids import Array
from oneway.imaging.band import Band
from oneway.imaging.conditions import Condition, wavelet_gain
from oneway.imaging.descent import Descent, part_step, step_below, steps_to
from oneway.imaging.experiment import Experiment
from oneway.imaging.plan import Needs, Plan, Setup, Shared, finite, level_of, read_layers, write_layers
from oneway.kernels.tape import Sweep, Tape
from oneway.scheduling.jobs import Job, Patch, Task, Worker
from oneway.scheduling.storage import Total
from oneway.survey import Survey

_OBLIQUITY = 1.75  # Time is padded for both legs at 55 degrees.
_FEWEST_JOBS = 16
_MOST_POINTS_IN_A_JOB = 2**31  # About ten minutes. Each job sends back an image, so fewer mean less traffic.
_SOURCE_STORE = 64 * memory.MB


def _segment(levels: int, points: int) -> int:
    """How many levels of the source wavefield Born modelling keeps at once."""
    return levels if levels * points * BYTES_PER_POINT <= _SOURCE_STORE else math.isqrt(levels) + 1


@dataclass(frozen=True, eq=False)
class _Shots:
    """The workers. A job's key is (shot, range of blocks)."""

    shared: Shared
    survey: Survey
    aperture: float
    condition: str
    gain: Array

    def _begin(self, job: Job) -> tuple[Experiment, Condition]:
        experiment = Experiment(self.shared, self.survey, job.key[0], self.aperture)
        return experiment, Condition(experiment, self.condition, self.shared.settings.eps)

    def _blocks(self, job: Job, experiment: Experiment) -> Iterator[int]:
        """Start each of the job's blocks, with its traces loaded."""
        assert job.payload is not None
        scale = 1.0 if self.condition == "correlation" else experiment.cells_per_receiver
        spectra = self.shared.band.analyse(job.payload, scale * self.gain)
        for block in job.key[1]:
            experiment.start(block)
            experiment.traces[...] = spectra[block]
            yield block

    def migrate(self, job: Job) -> Iterator[Patch]:
        experiment, condition = self._begin(job)
        nz, ny, nx = experiment.plane.medium.grid.shape

        def level(iz: int, layer: Array) -> list[Sweep]:
            image = [*condition.prepare, condition.correlate(layer, condition.partner)]
            return [*experiment.inject(iz), *image, *experiment.step_both(iz)]

        above = Tape(chain(experiment.above_source(), False))
        descent = Descent(
            range(experiment.source_level, nz), (2 * self.shared.settings.lags + 1, ny, nx), level
        )
        for _ in self._blocks(job, experiment):
            above.play()
            for depths, slab in descent:
                yield Patch((depths, slice(None), *experiment.window), slab)

    def _ascent(self, experiment: Experiment, condition: Condition, reflectivity: Array) -> Iterator[Sweep]:
        """The source is needed from the bottom up. It is kept at the top of each segment, and recomputed."""
        plane, source = experiment.plane, experiment.source
        levels = range(experiment.source_level, len(reflectivity))
        length = _segment(len(reflectivity), plane.height * plane.width)
        segments = [levels[start : start + length] for start in range(0, len(levels), length)]
        tops, kept = [plane.field() for _ in segments], [plane.field() for _ in segments[0]]
        for segment, top in zip(segments, tops, strict=True):
            yield plane.copy(top, source.field)
            if segment is not segments[-1]:
                yield from steps_to(source, segment.start, segment.stop)
        for segment, top in zip(segments[::-1], tops[::-1], strict=True):
            yield plane.copy(source.field, top)
            for iz, copy in zip(segment, kept, strict=False):
                yield from (plane.copy(copy, source.field), *step_below(source, iz))
            for iz in reversed(segment):
                yield from step_below(experiment.receiver, iz, True)
                yield condition.correlate(reflectivity[iz], plane.interior(kept[iz - segment.start]), True)
                yield from experiment.inject(iz, True)
        yield from chain(experiment.above_source(True), True)

    def model(self, reflectivity: Array, job: Job) -> Iterator[Patch]:
        experiment, condition = self._begin(job)
        tape = Tape(self._ascent(experiment, condition, reflectivity[:, :, *experiment.window]))
        for block in job.key[1]:
            experiment.start(block)
            experiment.traces[...] = 0
            tape.play()
            yield Patch((job.key[0], block), experiment.traces)

    def datum(self, level: float, job: Job) -> Iterator[Patch]:
        experiment, condition = self._begin(job)
        receiver, sweeps = experiment.receiver, steps_to(experiment.source, experiment.source_level, level)
        for iz in range(experiment.receiver_level, int(level) + 1):
            sweeps += experiment.inject(iz) + (receiver.step(iz, False) if iz < int(level) else [])
        tape = Tape([*sweeps, *part_step(receiver, level), *condition.prepare, condition.multiply()])
        for block in self._blocks(job, experiment):
            tape.play()
            yield Patch((block, *experiment.window), experiment.plane.interior(receiver.field))


def _itself(worker: Worker) -> Worker:
    return worker


def _task(worker: Worker) -> Task:
    """These workers keep nothing between jobs, so all threads share one."""
    return functools.partial(_itself, worker)


class ShotProfile:
    def __init__(self, setup: Setup, survey: Survey) -> None:
        self._setup, self._survey, self._grid = setup, survey, setup.medium.grid
        z, lags, aperture = self._grid.z, setup.settings.lags, setup.settings.aperture
        require(setup.settings.rz is None, "for shots, give the receivers' depth with their coordinates")
        require(
            2 * lags < self._grid.x.n, f"lags={lags} must be under half the model's {self._grid.x.n} traces"
        )
        self._aperture = z.n * z.d if aperture is None else aperture
        self._window = survey.widest_window(self._aperture)
        self._shape = (z.n, 2 * lags + 1, *self._grid.shape[1:])

    def _plan(self, condition: str, fields: int = 0, images: bool = True) -> tuple[Plan, _Shots]:
        setup, grid, wavelet = self._setup, self._grid, self._survey.wavelet
        width = math.hypot((self._window[0] - 1) * grid.y.d, self._window[1] * grid.x.d)
        latest = (
            2 * setup.travel_time(_OBLIQUITY, width) + wavelet.span[1] + (0 if images else setup.time.last)
        )
        band = Band.choose(setup.time, setup.settings, min(wavelet.span[0], 0), latest)
        # Two wavefields, a partner, and the making of the source.
        fields += 7 + 2 * setup.method.scratch_fields
        plan = Plan(setup, band, Needs(self._window, fields, self._shape[1] * images, self._survey.traces))
        gain = wavelet_gain(wavelet, band, condition, setup.settings.eps)
        return plan, _Shots(plan.shared, self._survey, self._aperture, condition, gain)

    def _run(
        self,
        plan: Plan,
        worker: Worker,
        read: streams.Reader | None,
        total: Total,
        identity: dict[str, object],
    ) -> None:
        survey, blocks = self._survey, plan.band.blocks
        # The groups must not depend on the threads, or a checkpoint could not resume on another machine.
        bounded = max(_MOST_POINTS_IN_A_JOB // (math.prod(self._window) * self._grid.z.n), 1)
        size = min(-(-blocks // -(-_FEWEST_JOBS // survey.shots)), bounded)
        groups = [range(blocks)[start : start + size] for start in range(0, blocks, size)]
        read = read and streams.checked(read, "the data")

        def jobs() -> Iterator[Job]:
            for shot in range(survey.shots):
                traces = read(survey.traces) if read else None
                yield from (Job((shot, group), traces, traces) for group in groups)

        identity |= {
            "geometry": survey.geometry,
            "aperture": self._aperture,
            "wavelet": survey.wavelet,
        }
        plan.run(_task(worker), jobs(), survey.shots * len(groups), total, identity)

    def _identity(self, shots: _Shots, *operation: object) -> dict[str, object]:
        settings = self._setup.settings
        return {"mode": operation, "imaging condition": (shots.condition, settings.eps, settings.lags)}

    def migrate(self, read: streams.Reader) -> Iterator[Array]:
        plan, shots = self._plan(self._setup.settings.condition or "correlation")
        image = np.zeros(self._shape, np.float32)
        self._run(plan, shots.migrate, read, image, self._identity(shots, "shot"))
        return write_layers(image)

    def model(self, read: streams.Reader) -> Iterator[Array]:
        condition = self._setup.settings.condition
        require(
            condition in (None, "correlation"), f"adj=n is the adjoint of correlation, not of {condition}"
        )
        levels = self._grid.z.n
        length = _segment(levels, math.prod(self._window))
        plan, shots = self._plan("correlation", fields=length + -(-levels // length))
        reflectivity = read_layers(read, self._shape)
        spectra = plan.spectra(self._survey.shots, plan.band.blocks, self._survey.traces)
        identity = self._identity(shots, "Born") | {"reflectivity": reflectivity}
        self._run(plan, functools.partial(shots.model, reflectivity), None, spectra, identity)
        return (finite(plan.band.analyse_transposed(shot, shots.gain)) for shot in spectra)

    def datum(self, read: streams.Reader, depth: float, upwards: bool = False) -> Iterator[Array]:
        """The stack over shots of zero-offset data at this depth, on the model's grid."""
        require(not upwards, "adj=n with mode=datum takes zero-offset data, not shots")
        require(not self._setup.settings.lags, "lags= needs mode=shot")
        level = level_of(self._grid.z, depth, "zdatum")
        deepest = math.ceil(self._grid.z.index(self._survey.deepest))
        require(level >= deepest, f"zdatum={depth:g} must be a level or more below every source and receiver")
        plan, shots = self._plan(self._setup.settings.condition or "normalised", images=False)
        spectra = plan.spectra(plan.band.blocks, *self._grid.shape[1:])
        self._run(
            plan, functools.partial(shots.datum, level), read, spectra, self._identity(shots, "datum", level)
        )
        return plan.write_spectra(spectra, plan.band.synthesise)
