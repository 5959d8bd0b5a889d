"""The memory that a job needs, estimated before anything large is allocated.

Each term is an upper bound on one thing that the job holds. `./run bench only=memory` compares their sum with
the peaks of many jobs.
"""

import math
from typing import NamedTuple

import numpy as np

from oneway import memory
from oneway.extrapolators.medium import distinct
from oneway.extrapolators.plane import BYTES_PER_POINT, spans
from oneway.imaging import routes
from oneway.imaging.ascent import stored_levels
from oneway.imaging.descent import SLAB_POINTS
from oneway.imaging.layouts import Layout, Prestack
from oneway.imaging.plan import Plan, RegularTraces
from oneway.imaging.plane_waves import PlaneWaves
from oneway.imaging.routes import FINEST, Coarsening
from oneway.imaging.traversal import LARGE_PLANE
from oneway.scheduling.jobs import Resources

_BYTES_PER_STEP = 2000  # Of a tape.
_BYTES_PER_PLACE = 150  # Of a station that is only placed.
_BYTES_PER_STATION = 700  # Its place, its weights, and what is made on the way to them.
_BYTES_TO_MUTE, _BYTES_TO_MOVE = 24, 64  # A sample; the second onto a crooked line.
_BUFFERS = 24 * memory.MB  # Of the transforms, and of SciPy's code where a job loads it.
_ROW_FIELDS = 5
_THREAD = 4 * memory.MB
_HELPER = 12 * memory.MB  # A part of the input, and its transforms.
_DASK = 70 * memory.MB  # Its code and its threads, in one process.
_IN_FLIGHT = 64 * memory.MB  # Between the client and the workers.


class Budget(NamedTuple):
    """All are bytes."""

    spectra: float  # That may stay in memory.
    worker: tuple[float, float]  # What a cluster's worker needs once, and for each thread.
    result: float  # What it sends back at a time.
    total: float  # What this machine needs, with the program itself.


class Held(NamedTuple):
    """The bytes that a caller keeps while an operator is applied, and its own peak between applications."""

    during: float = 0
    between: float = 0


def _models(plan: Plan) -> float:
    """The slowness and the other fields, on every grid that a route takes."""
    medium = plan.medium
    fields = 1 + sum(distinct(layers).size > 1 for layers in medium.fields.values())
    lasts = routes.last_levels(plan.routes) | {FINEST: medium.grid.z.n}
    points = sum(math.prod(routes.coarse_grid(medium.grid, *rung).shape) for rung in lasts.items())
    points += bool(plan.surface) * medium.slowness.size  # As it was before the mirror image was put on top.
    has_shift = getattr(plan.condition, "delays", None) is not None
    return 4 * fields * points + has_shift * medium.slowness.nbytes


def _plane(plan: Plan, window: tuple[int, int], by: Coarsening = FINEST) -> int:
    """The bytes of one wavefield."""
    ny, nx = (routes.coarse_count(n, factor) for n, factor in zip(window, (by.y, by.x), strict=True))
    y, x = spans(ny, nx, routes.padding(plan.medium.grid, by, plan.padding))
    return y.length * (x.length | 1) * BYTES_PER_POINT


def _first_plane(plan: Plan, layout: Layout) -> int:
    return _plane(plan, layout.window_within(plan.routes[0].stages[0].reach))


def _forgets(plan: Plan, layout: Layout) -> bool:
    """Only a traversal with large planes lets go of the grids and tapes of its earlier routes."""
    return _first_plane(plan, layout) > LARGE_PLANE


def _stage(plan: Plan, layout: Layout, by: Coarsening, reach: float, layer: float) -> float:
    """What is held for one grid and window. `layer` is one level of the image."""
    window, condition, lags = layout.window_within(reach), plan.condition, plan.condition.lags
    fields = 1 + plan.scratch_fields + (0.5 if plan.medium.is_vti else 0.125)
    if isinstance(layout, Prestack):
        fields += 1 if condition.name in ("correlation", "amplitude") else 2
    # What a plane needs for one row at a time is, for a line, as large as its wavefields.
    needed = fields * _plane(plan, window, by) + 2 * layer + _ROW_FIELDS * window[1] * BYTES_PER_POINT
    if lags and by != FINEST:
        needed += (
            2 * (window[0] if lags.across else min(window[0], len(lags.y))) * window[1] * BYTES_PER_POINT
        )
    return needed + (plan.rungs[by].method._table_bytes(plan.rungs[by].medium) if plan.rungs else 0)


def _wavefields(plan: Plan, layout: Layout, layer: float) -> list[float]:
    """For each block, all that a thread may hold while it works on it."""
    stages = {(stage.by, stage.reach) for route in plan.shares for stage in route.stages}
    sizes = {stage: _stage(plan, layout, *stage, layer) for stage in stages}
    first, forgets, held = _first_plane(plan, layout), _forgets(plan, layout), {}
    for route in plan.shares:
        grids = {stage.by for stage in route.stages}
        held[route] = sum(size for (by, _), size in sizes.items() if by in grids or not forgets)
    return [held[route] + plan.condition.normalises_flux * first for route in plan.routes]


def _traces(plan: Plan, layout: Layout) -> float:
    """One job's spectra, in the forms that they take on their way to the wavefield."""
    traces, band = layout.most_traces, plan.band
    if isinstance(layout, Prestack):
        return traces * (2 * band.blocks * BYTES_PER_POINT + _BYTES_PER_STATION)
    if not isinstance(layout.spread, RegularTraces):
        return traces * (2 * BYTES_PER_POINT + _BYTES_PER_STATION)
    _, *lateral = plan.medium.grid
    is_resampled = not all(a.matches(b) for a, b in zip(layout.spread.axes, lateral, strict=True))
    return (4 if is_resampled else 1) * max(traces, math.prod(layout.window)) * BYTES_PER_POINT


def _shot(plan: Plan, layout: Layout) -> tuple[float, float]:
    """One shot in time, and what its conditioning makes of it."""
    if not isinstance(layout, Prestack) or plan.conditioning is None:
        return 0, 0
    samples = int(layout.survey.sizes.max()) * plan.band.time.n
    made = 4 + _BYTES_TO_MUTE * plan.conditioning.mutes + _BYTES_TO_MOVE * layout.survey.is_crooked
    return 4 * samples, made * samples


def _reader(plan: Plan, layout: Layout, forward: bool) -> float:
    """What the program's own thread holds. It conditions the shots that no job does."""
    recorded, conditioned = _shot(plan, layout)
    if type(layout) is not Prestack:
        return _traces(plan, layout) + 2 * recorded + conditioned
    return layout.most_traces * _BYTES_PER_PLACE + (1 + forward) * recorded + forward * conditioned


def _result(plan: Plan, layout: Layout, forward: bool, image: float) -> float:
    """What one job makes, if it is kept until the job is whole."""
    if not forward and plan.datum is None:
        return image
    blocks = plan.band.blocks if isinstance(layout, Prestack) else 1
    return blocks * (layout.most_traces if forward else math.prod(layout.window)) * BYTES_PER_POINT


def _source_store(plan: Plan, layout: Layout) -> float:
    """The levels that modelling keeps at a time, and those from which each route recomputes the others."""
    length = stored_levels(plan.bottom, _plane(plan, layout.window_within(plan.aperture)))
    starts, kept, saved = np.arange(0, plan.bottom, length), [], []
    for route in plan.shares:
        sizes = np.zeros(max(stage.levels[-1] for stage in route.stages) + plan.bottom)
        for stage in route.stages:
            sizes[stage.levels] = _plane(plan, layout.window_within(stage.reach), stage.by)
        kept.append(np.add.reduceat(sizes, starts).max())
        saved.append(np.maximum.reduceat(sizes, starts)[:-1].sum())
    return max(kept) + (max(saved) if _forgets(plan, layout) else sum(saved))


def _thread(plan: Plan, layout: Layout, forward: bool, image: float) -> float:
    """Without its wavefields. `image` is the part under one job's window."""
    levels, taps = plan.medium.grid.z.n, max(shares.weights.shape[1] for shares in plan.shares.values())
    needed = _THREAD + _traces(plan, layout)
    needed += levels * _BYTES_PER_STEP * len(plan.shares)
    if not forward:
        needed += 0 if isinstance(layout, PlaneWaves) else sum(_shot(plan, layout))
        return needed + min(image, 4 * SLAB_POINTS + (taps + 4) * image / levels)
    if isinstance(layout, Prestack) and plan.datum is None:
        needed += _source_store(plan, layout)
    return needed


def check(plan: Plan, layout: Layout, resources: Resources, forward: bool, held: Held) -> Budget:
    """Refuse a job that cannot fit."""
    grid, band, model = plan.medium.grid, plan.band, plan.medium.slowness.nbytes
    outputs = plan.condition.outputs(grid).values() if plan.datum is None else ()
    image = 4 * sum(math.prod(axis.n for axis in axes) for axes in outputs)
    windowed = image * math.prod(layout.window_within(plan.aperture)) / (grid.y.n * grid.x.n)
    if lags := plan.condition.lags:  # A window may hold more than its share of chosen positions.
        windowed = min(image, windowed * 1.5 + 4 * grid.z.n * (2 * lags.count + 1))
    result, thread = _result(plan, layout, forward, windowed), _thread(plan, layout, forward, windowed)
    if resources.checkpoint is not None or resources.cluster is not None:
        thread += 2 * result
    # The threads of a zero-offset job each have a different block. Those of shots may all have the largest.
    wavefields = sorted(_wavefields(plan, layout, windowed / grid.z.n), reverse=True)
    count = min(resources.local_workers, layout.count(plan))
    threads = count * thread + (count * wavefields[0] if layout.spread is None else sum(wavefields[:count]))

    # A worker has the model as it arrived and as it was unpacked, and its sum twice while that is sent.
    models = _models(plan)
    worker = memory.PROGRAM + _DASK + 2 * (models + image)
    # The velocity as it was read is gone before the image is made.
    needed = models + max(image * (1 + bool(forward and plan.hidden)), model) + held.during
    needed += 64 * band.length + _reader(plan, layout, forward) + plan.design_bytes
    threads = max(threads, (plan.helpers - 1) * _HELPER)  # The helpers are gone before the jobs start.
    if resources.cluster is None:
        needed += threads
    else:
        needed += _DASK + models + 2 * max(image, result) + 2 * _IN_FLIGHT
        needed += threads + resources.local_workers * worker + bool(resources.local_workers) * memory.PROGRAM
    needed = max(needed, models + held.between) + _BUFFERS
    remedy = "lower threads=, xpad=, tpad=, aperture= or lags=, or window the model"
    if grid.is_3d and plan.has_rungs:
        remedy += ", or drop its coarser copies with adapt=n"
    memory.reserve(needed, resources.local_workers, remedy, resources.memsize)

    rows = [layout.rows(plan)] if forward or type(layout) is not Prestack else []
    rows += [band.blocks * grid.y.n * grid.x.n] if plan.datum is not None else []
    room = min((memory.limit(resources.memsize) - memory.PROGRAM - needed) / 2, layout.spectra_in_memory)
    spectra = sum(size for size in (count * BYTES_PER_POINT for count in rows) if size <= room)
    sent = max(image, result) if not forward else result
    return Budget(room, (worker, thread + wavefields[0]), sent, memory.PROGRAM + needed + spectra)
