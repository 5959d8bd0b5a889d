"""The one place where a job is assembled, from a model, an acquisition and a method."""

import math
from dataclasses import replace

from oneway.core.grids import Grid
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.imaging import cautions, identity, media
from oneway.imaging.choices import Choices
from oneway.imaging.conditions.basic import Correlation
from oneway.imaging.conditions.converted import Converted
from oneway.imaging.job import Job
from oneway.imaging.media import Media
from oneway.imaging.plan import Plan
from oneway.imaging.planning import released_choices, reporting
from oneway.imaging.planning.adaptation import Planner
from oneway.imaging.planning.plans import make_plan
from oneway.imaging.settings import Settings
from oneway.imaging.tasks import Tasks, counted_work
from oneway.imaging.tasks.common import level_of
from oneway.imaging.tasks.plane_waves import PlaneWaveTasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.imaging.tasks.zero_offset import ZeroOffsetTasks
from oneway.methods.base import Method
from oneway.scheduling import checkpoint
from oneway.scheduling.tasks import Resources
from oneway.survey import air, limits, placed
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Section

Stored = checkpoint.Header | None  # What the job's checkpoint says, if it has been begun.


def _tasks_for(acquisition: Acquisition, grid: Grid, rank: int, settings: Settings) -> Tasks:
    """Choose the kind of task. `rank` is the number of axes that the model was given with."""
    if isinstance(acquisition.geometry, Section):
        return ZeroOffsetTasks(acquisition.geometry, grid, rank, settings)
    gathers = placed.PlacedSurvey(
        acquisition, grid, (settings.hmin, math.inf if settings.hmax is None else settings.hmax)
    )
    if not gathers.most_sources:
        return ZeroOffsetTasks(gathers, grid, rank, settings)
    return PlaneWaveTasks(gathers, settings) if settings.encode == "plane" else ShotTasks(gathers, settings)


def _check_parameters(planner: Planner, acquisition: Acquisition, resources: Resources) -> None:
    """Warn of those that this job does not use, and refuse those that do not suit it."""
    settings = planner.settings
    tasks = planner.tasks
    grid = planner.medium.grid
    time = planner.time
    has_losses = planner.media.gamma is not None
    converts = planner.media.up is not None
    has_other_condition = tasks.has_shots and planner.condition.name != "correlation"
    situations = settings.situations(tasks.has_shots, grid.is_3d, has_other_condition)
    settings.warn_of_unused(situations | {"q=": has_losses, "vs=": converts})
    planner.method.warn_of_unused(planner.method.key_situations(planner.medium))
    resources.warn_of_unused(resources.situations)
    if has_losses:
        media.check_reference_frequency(settings.fref, time)
    if not tasks.has_shots and settings.twoway and acquisition.recorded:
        cautions.of_one_way_times(acquisition.recorded.data.time)
    if settings.zdatum is not None:
        require(
            level_of(grid.z, settings.zdatum, "zdatum") >= tasks.deepest_level,
            f"zdatum={settings.zdatum} must be a level or more below every source and receiver; "
            "adj=n continues upwards",
        )
        cautions.of_a_late_record(time, settings.tdatum)


def _for_converted_waves(
    planner: Planner, model: Model, acquisition: Acquisition, stored: Stored, resources: Resources
) -> Planner:
    """The planner with the imaging condition that weighs for the sensor's direction."""
    assert planner.media.up is not None and isinstance(planner.condition, Correlation)
    settings = planner.settings
    direction, assumed = media.sensor_direction(settings, model.header, acquisition.recorded)
    reporting.say([assumed], resources.verb)
    if stored and stored.format == 3 and direction != (released := media.along_the_axes(settings)):
        warn(
            f"checkpoint={resources.checkpoint} is from version 0.3.0, and goes on with the sensor "
            "along the model's axis; delete it to start anew"
        )
        direction = released
    ratios = planner.media.up.slowness / planner.unmirrored.down.slowness
    condition = Converted.of(planner.condition, model.grid, ratios, direction)
    return replace(planner, condition=condition)


def _as_it_was_begun(planner: Planner, stored: Stored) -> Planner:
    """The planner with the method and the condition of the release that wrote the checkpoint."""
    if stored is None or stored.format > 3:
        return planner
    if stored.format == 3:
        return replace(planner, method=released_choices.method_of_0_3(planner.method))
    settings = replace(planner.settings, adapt=False) if stored.format == 1 else planner.settings
    return replace(
        planner,
        settings=settings,
        condition=released_choices.condition(planner.condition),
        method=released_choices.method(planner.method, settings.adapt),
    )


def _with_its_mirror_image(planner: Planner) -> Planner:
    tasks = planner.tasks
    if tasks.surface is None:
        return planner
    deepest = planner.medium.grid.z.coordinates[tasks.deepest_level]
    unmirrored = replace(planner.media, gamma=None)  # No second copy of the attenuation is needed.
    return replace(planner, media=planner.media.mirrored(tasks.surface, deepest), unmirrored=unmirrored)


def _with_or_without_plane_waves(planner: Planner, stored: Stored, memsize: float | None) -> Planner:
    """Choose plane waves or single shots, whichever is less work. The image is the same."""
    waves = planner.tasks
    if not isinstance(waves, PlaneWaveTasks):
        return planner
    shots = replace(planner, tasks=ShotTasks(waves.survey, planner.settings))
    highest = min(planner.condition.highest_frequency, planner.settings.fmax or math.inf)
    if objection := waves.objection(planner.medium, highest):
        warn(f"{objection}; they are migrated one by one, as by encode=none")
        return shots
    if stored and isinstance(stored.choices, dict):  # A sum goes on as it was begun.
        return planner if stored.choices.get("plane waves") else shots
    shot_by_shot = counted_work.shot_by_shot(shots.choose(memsize), planner.media.each, waves.survey)
    return planner if waves.saves_work(planner.choose(memsize), planner.media.each, shot_by_shot) else shots


def _choose(
    planner: Planner, given: Method, stored: Stored, resources: Resources
) -> tuple[Choices, identity.Identity]:
    """The job's choices and its identity. A checkpoint's sum goes on with the choices that it began with."""
    grid = planner.unmirrored.down.grid
    if resources.checkpoint is None:
        return planner.choose(resources.memsize), {}
    if stored and stored.format < 3:
        if stored.format == 2:
            warn(
                f"checkpoint={resources.checkpoint} is from version 0.2.0, and goes on with its "
                "grids and windows, which can spoil steep dips; delete it to start anew"
            )
        choices = released_choices.choose(planner)
        return choices, identity.of_formats_1_and_2(planner, choices, given, grid)
    entries = identity.before_choosing(planner, given, grid)
    if stored and stored.format <= checkpoint.FORMAT and identity.has_sound_choices(stored, entries):
        choices = Choices.restored(stored.choices, planner.time)
        return choices, entries | identity.with_choices(stored.choices)
    choices = planner.choose(resources.memsize)
    return choices, entries | identity.with_choices(choices.stored())


def _announce_limits(planner: Planner, plan: Plan) -> None:
    tasks, condition = planner.tasks, planner.condition
    if planner.settings.draft and tasks.has_shots and not planner.is_draft(plan.choices):
        warn("draft= is ignored, because this job takes no coarser grids")
    cautions.of_extreme_rock(planner.method, planner.medium)
    if not (isinstance(tasks, ShotTasks) and plan.preprocessing):
        return
    plan.preprocessing.check_mute(tasks.survey)
    if plan.datum is not None:
        return
    cautions.of_the_depth_step(planner.mean_medium, planner.stations, condition, plan.band.passed)
    if condition.true_amplitudes:
        levels = range(planner.stations, plan.bottom)
        hertz = tasks.wavelet.main_frequency
        cautions.of_damped_amplitudes(planner.method, planner.medium, levels, condition.name, hertz)


def make_job(
    model: Model, acquisition: Acquisition, method: Method, settings: Settings, resources: Resources
) -> Job:
    """Check the parts against each other, and plan the job. No trace is read."""
    grid = model.grid
    time = acquisition.time
    stored = checkpoint.header_of(resources.checkpoint)
    is_before_0_3 = stored is not None and stored.format < 3
    if acquisition.recorded and acquisition.recorded.depth is not None and settings.rz is None:
        settings = replace(settings, rz=acquisition.recorded.depth)
    limits.check_time(time, acquisition.wavelet, settings.tpad)
    limits.check_border(grid, settings.xpad)
    tasks = _tasks_for(acquisition, grid, len(model.shape), settings)

    medium = model.medium(legs=2 if settings.twoway and not tasks.has_shots else 1)
    medium.check_sampling(time, model.metres)
    ground = None
    if not is_before_0_3 and tasks.surface is None:
        ground = air.ground_under_air(medium, lambda: tasks.station_points(grid))
    medium = air.filled_with_rock(medium, ground)
    model_media = Media.of(medium, method)
    cautions.of_the_azimuth(model, model_media.down)
    condition = tasks.condition(replace(medium, slowness=model_media.down.slowness), settings)

    planner = Planner(model_media, model_media, time, tasks, method, condition, settings)
    _check_parameters(planner, acquisition, resources)
    if model_media.up is None:
        planner = planner.with_settings(sensor=None)
    else:
        component = acquisition.recorded and acquisition.recorded.component
        planner = planner.with_settings(sensor=media.sensor_of(settings, component))
        media.check_conversion(medium, planner.settings, tasks)
        planner = _for_converted_waves(planner, model, acquisition, stored, resources)
    if grid.is_3d:
        planner = planner.with_settings(source="line")
    planner = _with_its_mirror_image(_as_it_was_begun(planner, stored))
    if settings.compensate:
        planner.require_illumination("compensate=y")
    if not is_before_0_3:
        planner = _with_or_without_plane_waves(planner, stored, resources.memsize)

    choices, entries = _choose(planner, method, stored, resources)
    plan = make_plan(planner, choices, resources)
    _announce_limits(planner, plan)
    reporting.say(reporting.report(choices, planner.medium) + planner.tasks.report(plan), resources.verb)
    return Job(planner, plan, resources, entries, ground, is_before_0_3)
