"""From a job's choices to its plan."""

import math
from dataclasses import replace

from oneway.core import memory
from oneway.core.grids import Array, Axis
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.imaging import media
from oneway.imaging.choices import Choices
from oneway.imaging.plan import Plan
from oneway.imaging.planning import coarse_models, memory_estimate
from oneway.imaging.planning.adaptation import Planner
from oneway.imaging.preprocessing import Preprocessing, half_integration
from oneway.imaging.tasks.common import level_of
from oneway.imaging.tasks.shots import ShotTasks
from oneway.imaging.tasks.zero_offset import weights_of_edges
from oneway.methods import guard
from oneway.propagation import grid_schedules
from oneway.propagation.grid_schedules import GridSchedule
from oneway.propagation.regridding import Banded
from oneway.propagation.stages import complex_shares
from oneway.scheduling.tasks import Resources

_LARGE_IMAGE = 32 * memory.MB
_MOST_HELPERS = 4  # More would wait for the input, and for each other.
_WORTH_HELPERS = 2**18  # Points of the model.


def _helpers(medium: Medium, resources: Resources) -> int:
    is_large = medium.slowness.size >= _WORTH_HELPERS
    return min(max(resources.local_workers, 1), _MOST_HELPERS) if is_large else 1


def time_at_datum(time: Axis, first: float | None) -> Axis:
    """The times of a datum's wavefield: the record's own samples, from the time `first` to its end."""
    if first is None:
        return time
    require(first <= time.last, f"tdatum={first:g} must be before the record's end")
    earlier = math.ceil((time.o - first) / time.d - 1e-3)
    return (
        replace(time, n=time.n + earlier, o=round(time.o / time.d - earlier, 6) * time.d) if earlier else time
    )


def _depth_weights(choices: Choices) -> dict[GridSchedule, Banded]:
    """The weights that interpolate the image from the levels that each schedule visits to all levels."""
    if not choices.lower_stages:
        return grid_schedules.shares(choices.schedules, choices.bottom)
    ends = [*(stage.top for stage in choices.lower_stages), choices.bottom]
    weights = {}
    for stage, end in zip(choices.stages, ends, strict=True):
        for schedule in dict.fromkeys(stage.schedules):
            [interval] = schedule.intervals
            cycles = stage.grids[interval.coarsening].cycles
            weights[schedule] = complex_shares(interval.levels, end, cycles, choices.bottom)
    return weights


def _filter(planner: Planner, choices: Choices) -> Array:
    """What multiplies each frequency of the traces."""
    settings, passed = planner.settings, choices.band.passed
    gain = planner.condition.filter(passed)
    if planner.ignores_flat_waves and not choices.is_of_0_3:
        gain = gain * weights_of_edges(passed, settings.fmin, settings.fmax)
    if planner.tasks.has_shots and settings.source == "point":
        gain = gain * half_integration(passed.omega)
    return gain


def _preprocessing(planner: Planner, choices: Choices) -> Preprocessing | None:
    if not isinstance(planner.tasks, ShotTasks):
        return None
    peak = planner.tasks.wavelet.peak
    return Preprocessing(
        planner.settings, planner.condition, planner.unmirrored.down, planner.time, peak, choices.taper
    )


def make_plan(planner: Planner, choices: Choices, resources: Resources) -> Plan:
    """The plan for these choices. One that cannot fit is refused before its models and tables are made."""
    settings, tasks, method, medium = planner.settings, planner.tasks, planner.method, planner.medium
    datum, time = None, planner.time
    if settings.zdatum is not None:
        datum = planner.hidden + level_of(planner.unmirrored.down.grid.z, settings.zdatum, "zdatum")
        time = time_at_datum(planner.time, settings.tdatum)
        require(
            time.n <= choices.band.length,
            f"the wavefield at the datum needs tpad={time.n - planner.time.n}, or a later tdatum=",
        )
    plan = Plan(
        medium=medium,
        choices=choices,
        depth_weights=_depth_weights(choices),
        coarse_models={},
        scratch_fields=method.scratch_fields,
        design_bytes=method.bytes_to_design() + guard.probe_bytes(method, medium),
        condition=planner.condition,
        filter=_filter(planner, choices),
        datum=datum,
        time_at_datum=time,
        preprocessing=_preprocessing(planner, choices),
        surface=tasks.surface,
        hidden=planner.hidden,
        in_teams=medium.grid.is_3d and method.has_kernels,
        in_slabs=False,
        helpers=_helpers(medium, resources),
        upward=planner.media.up,
        attenuation=None if planner.media.gamma is None else media.attenuation(settings, tasks),
    )
    if plan.in_teams and memory_estimate.task_image(plan, tasks) > _LARGE_IMAGE:
        plan = replace(plan, in_slabs=True)
    held = memory_estimate.CallerMemory().with_illumination(plan, settings.compensate)
    memory_estimate.check(plan, tasks, resources, forward=False, held=held)
    return replace(plan, coarse_models=coarse_models.make(planner, choices, plan.helpers))
