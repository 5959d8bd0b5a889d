"""The memory that a job needs, estimated before anything large is allocated.

Each term is an upper bound on one thing that the job holds. `./run bench only=memory` compares their sum with
the peaks of many jobs.
"""

import math
from typing import NamedTuple

import numpy as np

from oneway.core import memory
from oneway.earth.medium import distinct
from oneway.imaging.choices import Choices
from oneway.imaging.depth_loops import store
from oneway.imaging.depth_loops.base import LARGE_PLANE
from oneway.imaging.depth_loops.downward import SLAB_POINTS
from oneway.imaging.plan import Plan, RegularTraces
from oneway.imaging.planning import staffing
from oneway.imaging.tasks import Tasks
from oneway.imaging.tasks.plane_waves import PlaneWaveTasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.methods.plane import BYTES_PER_POINT
from oneway.propagation import grid_schedules
from oneway.propagation.grid_schedules import FINEST, Coarsening, DepthInterval
from oneway.scheduling.tasks import Resources, Staffing, Work

_BYTES_PER_STEP = 2000  # Of a tape.
_BYTES_PER_PLACE = 150  # Of a station that is only placed.
_BYTES_PER_STATION = 700  # Its place, its weights, and what is made on the way to them.
_BYTES_TO_MUTE, _BYTES_TO_MOVE = 24, 64  # A sample; the second onto a crooked line.
_BYTES_TO_SPREAD = 160  # A trace and level, for the velocity that its reflections have met.
_BUFFERS = 24 * memory.MB  # Of the transforms, and of SciPy's code where a job loads it.
_ROW_FIELDS = 5
_LEAST_ROWS = 12  # Of a cube's plane, for each member of a team.
_THREAD = 4 * memory.MB
_HELPER = 12 * memory.MB  # A part of the input, and its transforms.
_DASK = 70 * memory.MB  # Its code and its threads, in one process.
_IN_FLIGHT = 64 * memory.MB  # Between the client and the workers.


class CallerMemory(NamedTuple):
    """The bytes that a caller keeps while an operator is applied, and its own peak between applications."""

    during: float = 0
    between: float = 0

    def with_illumination(self, plan: Plan, compensates: bool, is_kept: bool = False) -> "CallerMemory":
        """Add the illumination if it `is_kept`, and its gain too if the job `compensates`.

        Each is one field of the model, and needs room to be computed.
        """
        size = (2 if compensates else int(is_kept)) * plan.medium.slowness.nbytes
        return CallerMemory(self.during + size, self.between + 2.5 * size)


def _models(plan: Plan) -> float:
    """The slowness and the other fields, on every grid that a schedule takes."""
    medium = plan.medium
    fields = 1 + sum(distinct(layers).size > 1 for layers in medium.fields.values())
    lasts = grid_schedules.last_levels(plan.choices.all_schedules) | {FINEST: medium.grid.z.n}
    points = sum(
        math.prod(grid_schedules.coarse_grid(medium.grid, *coarse_model).shape)
        for coarse_model in lasts.items()
    )
    is_changed = any(model.changed is not None for model in plan.coarse_models.values())
    fields += 2 * is_changed  # The new slowness, and its difference from the planned one.
    fields += 2 * fields * bool(plan.upward) + 3 * bool(
        plan.attenuation
    )  # With the mean, and the sums of loss.
    points += bool(plan.surface) * medium.slowness.size  # As it was before the mirror image was put on top.
    has_shift = getattr(plan.condition, "delays", None) is not None
    has_varying_fit = any(distinct(layers).size > 1 for layers in medium.kind.remainder(medium).values())
    originals = has_varying_fit * len(medium.kind.parameters)  # The model's own fields stay beside their fit.
    return 4 * fields * points + (has_shift + originals) * medium.slowness.nbytes


def _plane(choices: Choices, window: tuple[int, int], coarsening: Coarsening = FINEST) -> int:
    """The bytes of one wavefield."""
    return grid_schedules.plane_bytes(window, coarsening, choices.grids[coarsening].border)


def shot_plane(choices: Choices, tasks: ShotTasks, interval: DepthInterval) -> int:
    """The most bytes of one of a shot's wavefields in this interval."""
    return _plane(choices, tasks.window_within(interval.reach + 2 * choices.granule), interval.coarsening)


def at_cuts(choices: Choices, tasks: Tasks, relays: int, keeping: int) -> float:
    """What so many `relays` hold between the stages, of which some are `keeping` every cut."""
    if not (choices.lower_stages and isinstance(tasks, ShotTasks)):
        return 0
    planes = [shot_plane(choices, tasks, stage.finest) for stage in choices.lower_stages]
    blocks = [stage.band.blocks for stage in choices.stages]
    kept = float(np.dot(planes, blocks[1:]))
    # Each cut is mixed aside a row at a time, and on a line that is all of it.
    aside = kept / _LEAST_ROWS if tasks.survey.grid.is_3d else 2 * kept
    return relays * ((max(blocks) + 1) * max(planes) + aside) + keeping * kept


def _first_plane(plan: Plan, tasks: Tasks) -> int:
    return _plane(plan.choices, tasks.task_window(plan, plan.schedules[0].intervals[0].reach))


def _forgets(plan: Plan, tasks: Tasks) -> bool:
    """Only a depth loop with large planes lets go of the grids and tapes of its earlier schedules."""
    return _first_plane(plan, tasks) > LARGE_PLANE


def _interval(plan: Plan, tasks: Tasks, coarsening: Coarsening, reach: float, layer: float) -> float:
    """What is held for one grid and window. `layer` is one level of the image."""
    window, condition, lags = tasks.task_window(plan, reach), plan.condition, plan.condition.lags
    fields = 1 + plan.scratch_fields + (2 + 3 * len(plan.medium.kind.fields)) / 16
    if plan.medium.kind.remainder(plan.medium):  # Its coefficients, and on a line the work of its solves.
        fields += 0.25 if plan.medium.grid.is_3d else 3.25
    if tasks.has_shots:
        fields += 1 if condition.name in ("correlation", "amplitude") else 2
    fields += bool(plan.upward) * (plan.scratch_fields + 1) + bool(plan.attenuation) / 4
    # What a plane needs for one row at a time is, for a line, as large as its wavefields.
    needed = (
        fields * _plane(plan.choices, window, coarsening)
        + 2 * layer
        + _ROW_FIELDS * window[1] * BYTES_PER_POINT
    )
    if coarsening != FINEST and plan.choices.product_spacing < 1:
        needed += 2 * _plane(plan.choices, window, coarsening) / plan.choices.product_spacing**2
    if lags and coarsening != FINEST:
        needed += (
            2 * (window[0] if lags.across else min(window[0], len(lags.y))) * window[1] * BYTES_PER_POINT
        )
    return needed + (
        plan.coarse_models[coarsening].method.bytes_of_tables(plan.coarse_models[coarsening].medium)
        if plan.coarse_models
        else 0
    )


def _wavefields(plan: Plan, tasks: Tasks, layer: float) -> list[float]:
    """For each block, all that a thread may hold while it works on it."""
    intervals = {
        (interval.coarsening, interval.stage, interval.reach)
        for schedule in plan.depth_weights
        for interval in schedule.intervals
    }
    sizes = {key: _interval(plan, tasks, key[0], key[2], layer) for key in intervals}
    first, forgets, held = _first_plane(plan, tasks), _forgets(plan, tasks), {}
    for schedule in plan.depth_weights:
        grids = {(FINEST, 0), *((interval.coarsening, interval.stage) for interval in schedule.intervals)}
        held[schedule] = sum(size for key, size in sizes.items() if key[:2] in grids or not forgets)
    extra = plan.condition.true_amplitudes * first
    return [held[schedule] + extra for schedule in plan.choices.all_schedules]


def _traces(plan: Plan, tasks: Tasks) -> float:
    """One task's spectra, in the forms that they take on their way to the wavefield."""
    traces, band = tasks.most_traces, plan.band
    if tasks.has_shots:
        return traces * (2 * band.blocks * BYTES_PER_POINT + _BYTES_PER_STATION)
    if not isinstance(tasks.spread, RegularTraces):
        return traces * (2 * BYTES_PER_POINT + _BYTES_PER_STATION)
    _, *lateral = plan.medium.grid
    is_resampled = not all(a.matches(b) for a, b in zip(tasks.spread.axes, lateral, strict=True))
    return (4 if is_resampled else 1) * max(traces, math.prod(plan.medium.grid.shape[1:])) * BYTES_PER_POINT


def _shot(plan: Plan, tasks: Tasks) -> tuple[float, float]:
    """One shot in time, and what its preprocessing makes of it."""
    if not isinstance(tasks, ShotTasks) or plan.preprocessing is None:
        return 0, 0
    samples = int(tasks.survey.sizes.max()) * plan.band.time.n
    made = 4 + _BYTES_TO_MUTE * plan.preprocessing.mutes + _BYTES_TO_MOVE * tasks.survey.is_crooked
    if not (plan.preprocessing.settings.source == "point" or tasks.survey.is_crooked):
        return 4 * samples, made * samples
    profiles = int(tasks.survey.sizes.max()) * plan.medium.grid.z.n
    return 4 * samples, (made + _BYTES_TO_MUTE) * samples + _BYTES_TO_SPREAD * profiles


def _reader(plan: Plan, tasks: Tasks, forward: bool) -> float:
    """What the program's own thread holds. It conditions the shots that no task does."""
    recorded, conditioned = _shot(plan, tasks)
    if type(tasks) is not ShotTasks:
        return _traces(plan, tasks) + 2 * recorded + conditioned
    return tasks.most_traces * _BYTES_PER_PLACE + (1 + forward) * recorded + forward * conditioned


def _result(plan: Plan, tasks: Tasks, forward: bool, image: float) -> float:
    """What one task makes, if it is kept until the task is whole."""
    if not forward and plan.datum is None:
        return image
    blocks = plan.band.blocks if tasks.has_shots else 1
    points = tasks.most_traces if forward else math.prod(tasks.task_window(plan, plan.aperture))
    return blocks * points * BYTES_PER_POINT


def _source_store(plan: Plan, tasks: Tasks, room: int) -> float:
    """The levels that modelling keeps at a time, and those from which each schedule recomputes the others."""
    length = store.WavefieldStore(plan, tasks.task_window(plan, plan.aperture), 1, room).levels
    starts, kept, saved = np.arange(0, plan.bottom, length), [], []
    for schedule in plan.depth_weights:
        sizes = np.zeros(max(interval.levels[-1] for interval in schedule.intervals) + plan.bottom)
        for interval in schedule.intervals:
            sizes[interval.levels] = _plane(
                plan.choices, tasks.task_window(plan, interval.reach), interval.coarsening
            )
        kept.append(np.add.reduceat(sizes, starts).max())
        saved.append(np.maximum.reduceat(sizes, starts)[:-1].sum())
    return max(kept) + (max(saved) if _forgets(plan, tasks) else sum(saved))


def _thread(plan: Plan, tasks: Tasks, forward: bool, image: float) -> float:
    """Without its wavefields. `image` is the part under one task's window."""
    levels, taps = plan.medium.grid.z.n, plan.most_shares
    needed = _THREAD + _traces(plan, tasks)
    needed += levels * _BYTES_PER_STEP * len(plan.depth_weights) / len(plan.choices.stages)
    if not forward:
        needed += 0 if isinstance(tasks, PlaneWaveTasks) else sum(_shot(plan, tasks))
        slab = 4 * SLAB_POINTS + (taps + 4) * image / levels
        return needed + (min(image, slab) if plan.in_slabs else image)
    if tasks.has_shots and plan.datum is None:
        needed += _source_store(plan, tasks, store.FOR_MODELLING)
    return needed


def _image(plan: Plan) -> float:
    outputs = plan.condition.outputs(plan.medium.grid).values() if plan.datum is None else ()
    return 4 * sum(math.prod(axis.n for axis in axes) for axes in outputs)


def task_image(plan: Plan, tasks: Tasks) -> float:
    """The part of the image that lies under one task's window."""
    grid, image = plan.medium.grid, _image(plan)
    windowed = image * math.prod(tasks.task_window(plan, plan.aperture)) / (grid.y.n * grid.x.n)
    if lags := plan.condition.lags:  # A window may hold more than its share of chosen positions.
        return min(image, windowed * 1.5 + 4 * grid.z.n * (2 * lags.count + 1))
    return windowed


def check(
    plan: Plan,
    tasks: Tasks,
    resources: Resources,
    forward: bool,
    held: CallerMemory,
    differentiates: bool = False,
) -> Work:
    """Size a run and choose its use of threads. Refuse a job that cannot fit."""
    grid, band, model = plan.medium.grid, plan.band, plan.medium.slowness.nbytes
    image, windowed = _image(plan), task_image(plan, tasks)
    result, thread = _result(plan, tasks, forward, windowed), _thread(plan, tasks, forward, windowed)
    # The threads of a zero-offset job each have a different block. Those of shots may all have the largest.
    wavefields = sorted(_wavefields(plan, tasks, windowed / grid.z.n), reverse=True)
    thread += at_cuts(plan.choices, tasks, 4 if differentiates else 2, 2 if differentiates else forward)
    if differentiates:
        # Each grid also has the adjoint fields twice, a changed model and the gradient.
        result = _models(plan) * math.prod(tasks.task_window(plan, plan.aperture)) / (grid.y.n * grid.x.n)
        thread += (
            tasks.legs * _source_store(plan, tasks, store.FOR_GRADIENT)
            + 2 * result
            - windowed * (not plan.in_slabs)
        )
        # The exact gradient also holds the wavefields on either side of each Padé term.
        copies = 5 + 2 * grid.is_3d if plan.has_exact_gradient else 3
        wavefields, image = [copies * one for one in wavefields], 2 * image + _models(plan) + 4 * model
    if resources.cluster is not None:
        thread += 2 * result

    def at_work(staff: Staffing) -> float:
        count = staff.tasks
        held = count * thread + (count * wavefields[0] if tasks.spread is None else sum(wavefields[:count]))
        if resources.cluster is None and (count > 1 or resources.checkpoint is not None):
            held += (staff.runs * staff.neighbours + 1) * (result + _shot(plan, tasks)[0])
        held += count * (staff.team - 1) * _THREAD
        return max(held, (plan.helpers - 1) * _HELPER)  # The helpers are gone before the tasks start.

    # A worker has the model as it arrived and as it was unpacked, and its sum twice while that is sent.
    models = _models(plan)
    worker = memory.PROGRAM + _DASK + 2 * (models + image)
    stations, placing = tasks.survey.station_bytes if isinstance(tasks, ShotTasks) else (0, 0)
    if resources.cluster is not None:  # The order of the traces is packed, and sent to each worker.
        worker += stations
        stations *= 2
    # The velocity as it was read is gone before the image is made.
    needed = stations + models + max(image * (1 + bool(forward and plan.hidden)), model) + held.during
    needed += plan.condition.finishing_bytes(grid)
    needed += 64 * band.length + _reader(plan, tasks, forward) + plan.design_bytes
    if resources.cluster is None:
        spare = memory.limit(resources.memsize) - memory.PROGRAM - _BUFFERS - needed
        task_bytes = result + _shot(plan, tasks)[0]
        choices = staffing.candidates(plan, tasks, resources.local_workers, forward, task_bytes)
        staff = next((one for one in choices if at_work(one) <= spare), choices[-1])
    else:
        staff = Staffing(min(resources.local_workers, tasks.count(plan)))
        needed += _DASK + models + 2 * max(image, result) + 2 * _IN_FLIGHT
        needed += resources.local_workers * worker + bool(resources.local_workers) * memory.PROGRAM
    needed += at_work(staff)
    needed = max(needed, stations + models + held.between) + _BUFFERS
    remedy = "lower threads=, xpad=, tpad=, aperture= or lags=, or window the model"
    if grid.is_3d and plan.has_coarse_grids:
        remedy += ", or drop its coarser copies with adapt=n"
    if stations > needed / 2:
        remedy = "the stations take most of it, so migrate the survey in parts"
    memory.reserve(needed, resources.local_workers, remedy, resources.memsize)

    rows = [tasks.rows(plan)] if forward or type(tasks) is not ShotTasks else []
    rows += [band.blocks * grid.y.n * grid.x.n] if plan.datum is not None else []
    room = min((memory.limit(resources.memsize) - memory.PROGRAM - needed) / 2, tasks.spectra_in_memory)
    spectra = sum(size for size in (count * BYTES_PER_POINT for count in rows) if size <= room)
    sent = max(image, result) if not forward else result
    total = memory.PROGRAM + max(needed + spectra, placing)
    return Work(
        count=tasks.count(plan),
        staffing=staff,
        total_bytes=total,
        spectra_bytes=room,
        worker_bytes=(worker, thread + wavefields[0]),
        result_bytes=sent,
    )
