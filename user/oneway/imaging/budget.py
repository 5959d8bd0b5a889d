"""The memory that a job needs, estimated before anything large is allocated."""

import math
from typing import NamedTuple

from oneway import memory
from oneway.extrapolators.plane import BYTES_PER_POINT, spans
from oneway.grids import ceil_div
from oneway.imaging.ascent import source_store
from oneway.imaging.descent import SLAB_POINTS
from oneway.imaging.layouts import Layout, Prestack
from oneway.imaging.plan import Plan
from oneway.scheduling.jobs import Resources

_BYTES_PER_STEP = 2000  # Of a tape.
_TRANSFORM_BUFFERS = 24 * memory.MB


class Budget(NamedTuple):
    spectra: float
    worker: tuple[float, float]
    result: float


def check(plan: Plan, layout: Layout, resources: Resources, forward: bool, held: float = 0) -> Budget:
    """Refuse a job that cannot fit. Returns the bytes that are left for spectra."""
    grid, window, traces = plan.medium.grid, math.prod(layout.window), layout.most_traces
    outputs = plan.condition.outputs(grid).values() if plan.datum is None else ()
    images = sum(math.prod(axis.n for axis in axes) for axes in outputs) / math.prod(grid.shape)
    fields = 2 + plan.scratch_fields
    if isinstance(layout, Prestack):
        kept = source_store(grid.z.n, window * BYTES_PER_POINT) // (window * BYTES_PER_POINT)
        fields += 2 + (kept + ceil_div(grid.z.n, kept) if forward else 0)
        payload = 24 * traces * plan.band.length
    else:
        payload = 2 * max(traces, window) * BYTES_PER_POINT

    y, x = spans(*layout.window, plan.padding)
    image = 4 * images * grid.z.n * window
    worker: float = fields * y.length * x.length * BYTES_PER_POINT + grid.z.n * _BYTES_PER_STEP + payload
    worker += min(image, 4 * SLAB_POINTS)
    if resources.checkpoint is not None or resources.cluster is not None:
        worker += 2 * image
    model = plan.medium.slowness.nbytes * (1 + len(plan.medium.fields) + images)
    if resources.cluster is not None:
        worker += memory.PROGRAM + model
    needed = model + resources.local_workers * worker + _TRANSFORM_BUFFERS + 64 * plan.band.length
    remedy = "lower threads=, xpad=, tpad=, aperture= or lags=, or window the model"
    memory.reserve(needed, resources.local_workers, remedy, resources.memsize)
    return Budget(
        min((memory.limit(resources.memsize) - memory.PROGRAM - needed) / 2, layout.spectra_in_memory),
        (model, worker),
        image,
    )
