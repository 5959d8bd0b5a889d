"""The one place where a job is assembled: from a model, an acquisition and a method, to a plan."""

import functools
import math
from dataclasses import replace

from oneway.core import memory, streams
from oneway.core.grids import Array, Axis, Grid
from oneway.core.shared_files import SharedFiles
from oneway.earth.medium import Medium
from oneway.earth.model import Model
from oneway.errors import OnewayError, require, warn
from oneway.imaging import cautions, data_checks, identity, media
from oneway.imaging.choices import Choices
from oneway.imaging.conditions import amplitudes
from oneway.imaging.conditions.basic import Correlation
from oneway.imaging.conditions.converted import Converted
from oneway.imaging.execution import Execution
from oneway.imaging.jobs import Jobs, counted_work
from oneway.imaging.jobs.common import level_of
from oneway.imaging.jobs.plane_waves import PlaneWaveJobs
from oneway.imaging.jobs.shots import ShotJobs
from oneway.imaging.jobs.zero_offset import ZeroOffsetJobs, weights_of_edges
from oneway.imaging.media import Media
from oneway.imaging.plan import Plan, shares_of
from oneway.imaging.planning import (
    adaptation,
    coarse_models,
    memory_estimate,
    released_choices,
    sampling_rules,
)
from oneway.imaging.planning.adaptation import Planner
from oneway.imaging.preprocessing import Preprocessing, half_integration
from oneway.imaging.settings import Settings
from oneway.methods import guard
from oneway.methods.base import Method
from oneway.propagation import grid_schedules
from oneway.scheduling import checkpoint
from oneway.scheduling.jobs import Resources
from oneway.survey import air, limits, placed
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Section

_LARGE_IMAGE = 32 * memory.MB
_MOST_HELPERS = 4  # More would wait for the input, and for each other.
_WORTH_HELPERS = 2**18  # Points of the model.


def _helpers(medium: Medium, resources: Resources) -> int:
    is_large = medium.slowness.size >= _WORTH_HELPERS
    return min(max(resources.local_workers, 1), _MOST_HELPERS) if is_large else 1


def _jobs_for(acquisition: Acquisition, grid: Grid, rank: int, settings: Settings) -> Jobs:
    """`rank` is the number of axes that the model was given with."""
    if isinstance(acquisition.geometry, Section):
        return ZeroOffsetJobs(acquisition.geometry, grid, rank, settings)
    gathers = placed.PlacedSurvey(
        acquisition, grid, (settings.hmin, math.inf if settings.hmax is None else settings.hmax)
    )
    if not gathers.most_sources:
        return ZeroOffsetJobs(gathers, grid, rank, settings)
    return PlaneWaveJobs(gathers, settings) if settings.encode == "plane" else ShotJobs(gathers, settings)


def time_at_datum(time: Axis, first: float | None) -> Axis:
    """It starts by the time `first` and ends with the record, and its samples fall on the record's."""
    if first is None:
        if time.o > 0:
            warn(
                f"the record starts at {time.o:g} s, so events that reach the datum sooner are lost; "
                "give tdatum=0"
            )
        return time
    require(first <= time.last, f"tdatum={first:g} must be before the record's end")
    earlier = math.ceil((time.o - first) / time.d - 1e-3)
    return (
        replace(time, n=time.n + earlier, o=round(time.o / time.d - earlier, 6) * time.d) if earlier else time
    )


def _with_or_without_plane_waves(
    planner: Planner, waves: PlaneWaveJobs, stored: checkpoint.Header | None, memsize: float | None
) -> Planner:
    """Choose plane waves or single shots, whichever is less work. The image is the same."""
    shots = replace(planner, jobs=ShotJobs(waves.survey, planner.settings))
    highest = min(planner.condition.highest_frequency, planner.settings.fmax or math.inf)
    if objection := waves.objection(planner.medium, highest):
        warn(f"{objection}; they are migrated one by one, as by encode=none")
        return shots
    if stored and isinstance(stored.choices, dict):  # A sum goes on as it was begun.
        return planner if stored.choices.get("plane waves") else shots
    shot_by_shot = counted_work.shot_by_shot(shots.choose(memsize), planner.media.each, waves.survey)
    return planner if waves.saves_work(planner.choose(memsize), planner.media.each, shot_by_shot) else shots


class PreparedJob:
    """A model, an acquisition and a method, checked against each other and planned. No trace is read for it.

    Attributes:
        plan: Every choice that was made, as the workers need it.
        jobs: How the data are cut into independent jobs.
        identity: What every checkpoint of this job must agree on. It is empty if there is to be none.
        ground: The first level of rock in each column, if the model has air.
    """

    def __init__(
        self, model: Model, acquisition: Acquisition, method: Method, settings: Settings, resources: Resources
    ) -> None:
        grid, time, stored = model.grid, acquisition.time, checkpoint.header_of(resources.checkpoint)
        self._given_method, self._is_older = method, stored is not None and stored.format < 3
        if acquisition.recorded and acquisition.recorded.depth is not None and settings.rz is None:
            settings = replace(settings, rz=acquisition.recorded.depth)
        limits.check_time(time, acquisition.wavelet, settings.tpad)
        limits.check_border(grid, settings.xpad)
        jobs = _jobs_for(acquisition, grid, len(model.shape), settings)
        has_shots = jobs.has_shots
        medium = model.medium(legs=2 if settings.twoway and not has_shots else 1)
        medium.check_sampling(time, model.metres)
        self.ground = None
        if not self._is_older and jobs.surface is None:
            self.ground = air.ground_under_air(medium, lambda: jobs.station_points(grid))
        medium = air.filled_with_rock(medium, self.ground)
        condition = jobs.condition(medium, settings)
        found = Media.of(medium, method)
        situations = settings.situations(has_shots, grid.is_3d, has_shots and condition.name != "correlation")
        settings.warn_of_unused(situations | {"q=": found.gamma is not None, "vs=": found.up is not None})
        notes = []
        if found.gamma is not None:
            media.check_reference_frequency(settings.fref, time)
        if not has_shots and settings.twoway and acquisition.recorded:
            cautions.of_one_way_times(acquisition.recorded.data.time)
        if found.up is None:
            settings = replace(settings, sensor=None)
        else:
            component = acquisition.recorded and acquisition.recorded.component
            settings = replace(settings, sensor=media.sensor_of(settings, component))
            media.check_conversion(medium, settings, jobs)
            assert isinstance(condition, Correlation)
            direction, assumed = media.sensor_direction(settings, model.header, acquisition.recorded)
            notes.append(assumed)
            if stored and stored.format == 3 and direction != (released := media.along_the_axes(settings)):
                warn(
                    f"checkpoint={resources.checkpoint} is from version 0.3.0, and goes on with the sensor "
                    "along the model's axis; delete it to start anew"
                )
                direction = released
            ratios = found.up.slowness / medium.slowness
            condition = Converted.of(condition, grid, ratios, direction)
        medium = found.down
        method.warn_of_unused(method.key_situations(medium))
        resources.warn_of_unused(resources.situations)
        if grid.is_3d:
            settings = replace(settings, source="line")
        if stored and stored.format == 1:  # Its sum was made without adaptation, and must go on so.
            settings = replace(settings, adapt=False)
        if self._is_older:
            condition = released_choices.condition(condition)
            method = released_choices.method(method, settings.adapt)
        elif stored and stored.format == 3:
            method = released_choices.method_of_0_3(method)
        self.settings, self.resources, self._announced = settings, resources, 0.0

        self._datum = None if settings.zdatum is None else level_of(grid.z, settings.zdatum, "zdatum")
        require(
            self._datum is None or self._datum >= jobs.deepest_level,
            f"zdatum={settings.zdatum} must be a level or more below every source and receiver; "
            "adj=n continues upwards",
        )
        self._time_at_datum = time if self._datum is None else time_at_datum(time, settings.tdatum)
        self.unmirrored, self._hidden, self._recorded_in = medium, 0, found.slow
        self.first: PreparedJob | None = None  # The job that was planned, if this one has another model.
        if jobs.surface is not None:
            deepest = grid.z.coordinates[jobs.deepest_level]
            found, self._hidden = found.mirrored(jobs.surface, deepest)
        self.planner = planner = Planner(
            found, time, jobs, method, condition, settings, jobs.deepest_level + self._hidden
        )
        if settings.compensate:
            self.require_illumination("compensate=y")

        if isinstance(jobs, PlaneWaveJobs) and not self._is_older:
            self.planner = planner = _with_or_without_plane_waves(planner, jobs, stored, resources.memsize)
        self.jobs = jobs = planner.jobs
        choices, self.identity = self._choose(stored)
        self.plan = self.plan_of(planner, choices)
        self._announce_limits()
        adaptation.say(
            notes + adaptation.report(choices, found.down) + jobs.report(self.plan), resources.verb
        )

    def _choose(self, stored: checkpoint.Header | None) -> tuple[Choices, identity.Identity]:
        """A checkpoint's sum must go on with the choices that it was begun with."""
        planner, method, grid = self.planner, self._given_method, self.unmirrored.grid
        if self.resources.checkpoint is None:
            return planner.choose(self.resources.memsize), {}
        if stored and stored.format < 3:
            if stored.format == 2:
                warn(
                    f"checkpoint={self.resources.checkpoint} is from version 0.2.0, and goes on with its "
                    "grids and windows, which can spoil steep dips; delete it to start anew"
                )
            choices = released_choices.choose(planner)
            return choices, identity.of_formats_1_and_2(planner, choices, method, grid)
        entries = identity.before_choosing(planner, method, grid)
        if stored and stored.format <= checkpoint.FORMAT and identity.has_sound_choices(stored, entries):
            choices = Choices.restored(stored.choices, planner.time)
            return choices, entries | identity.with_choices(stored.choices)
        choices = planner.choose(self.resources.memsize)
        return choices, entries | identity.with_choices(choices.stored())

    def identity_of_run(self, forward: bool, restores: bool = False) -> identity.Identity:
        """What a checkpoint of one migration or modelling must agree on."""
        if self.resources.checkpoint is None:
            return {}
        return identity.of_run(self.planner, self.plan, forward, restores) | self.identity

    def plan_of(self, planner: Planner, choices: Choices) -> Plan:
        if self._datum is not None and self._time_at_datum.n > choices.band.length:
            missing = self._time_at_datum.n - planner.time.n
            raise OnewayError(f"the wavefield at the datum needs tpad={missing}, or a later tdatum=")
        passed, jobs, preprocessing = choices.band.passed, planner.jobs, None
        gain = planner.condition.filter(passed)
        if planner.ignores_flat_waves and not choices.is_of_0_3:
            gain = gain * weights_of_edges(passed, self.settings.fmin, self.settings.fmax)
        if isinstance(jobs, ShotJobs):
            preprocessing = Preprocessing(
                self.settings,
                planner.condition,
                self.unmirrored,
                planner.time,
                jobs.wavelet.peak,
                choices.taper,
            )
            if self.settings.source == "point":
                gain = gain * half_integration(passed.omega)
        plan = Plan(
            medium=planner.medium,
            choices=choices,
            shares=shares_of(choices),
            coarse_models={},
            scratch_fields=planner.method.scratch_fields,
            design_bytes=planner.method.bytes_to_design() + guard.probe_bytes(planner.method, planner.medium),
            condition=planner.condition,
            filter=gain,
            datum=None if self._datum is None else self._datum + self._hidden,
            time_at_datum=self._time_at_datum,
            preprocessing=preprocessing,
            surface=jobs.surface,
            hidden=self._hidden,
            in_teams=planner.medium.grid.is_3d and planner.method.has_kernels,
            in_slabs=False,
            helpers=_helpers(planner.medium, self.resources),
            upward=planner.media.up,
            attenuation=None if planner.media.gamma is None else media.attenuation(self.settings, jobs),
        )
        if plan.in_teams and memory_estimate.job_image(plan, jobs) > _LARGE_IMAGE:
            plan = replace(plan, in_slabs=True)
        # Before the coarser models and the tables are made.
        memory_estimate.check(plan, jobs, self.resources, forward=False, held=self._held(plan))
        return replace(plan, coarse_models=coarse_models.make(planner, choices, plan.helpers))

    def _announce_limits(self) -> None:
        job, band = self.planner, self.plan.band.passed
        cautions.of_extreme_rock(job.method, job.medium)
        if isinstance(self.jobs, ShotJobs) and self.plan.preprocessing:
            self.plan.preprocessing.check_mute(self.jobs.survey)
        if self._datum is not None or not isinstance(self.jobs, ShotJobs):
            return
        cautions.of_the_depth_step(job.mean_medium, job.stations, job.condition, band)
        if job.condition.true_amplitudes:
            levels, hertz = range(job.stations, self.plan.bottom), self.jobs.wavelet.main_frequency
            cautions.of_damped_amplitudes(job.method, job.medium, levels, job.condition.name, hertz)

    @functools.cached_property
    def _checks(self) -> data_checks.DataChecks:
        job, settings, has_shots = self.planner, self.settings, self.jobs.has_shots
        is_steep = self.plan.choices.grids[grid_schedules.FINEST].is_steep
        border = self.plan.padding / (sampling_rules.STEEP_WIDTH if is_steep else 1)
        abilities = data_checks.Abilities(
            self.unmirrored,
            job.time,
            self.jobs.deepest_level,
            lowest=settings.fmin,
            highest=settings.fmax or job.condition.highest_frequency,
            steepest=self.plan.coarse_models[grid_schedules.FINEST].method.steepest_dip(),
            has_shots=has_shots,
            images=self._datum is None,
            border=None if has_shots or settings.xpad is not None else border,
        )
        return data_checks.DataChecks(abilities, self.jobs.traces_to_check(self._recorded_in, self.plan))

    def checked(self, data: streams.Reader) -> streams.Reader:
        """The same traces. Some are checked, as they pass, for what the job cannot image."""
        return self._checks.tap(data)

    def left_to_workers(self, files: SharedFiles | None) -> SharedFiles | None:
        """The files, if a cluster's workers are to read their shots from them. A few are checked here."""
        if files is None or self.resources.cluster is None or type(self.jobs) is not ShotJobs:
            return None
        self._checks.look_into(files.pick)
        return files

    def _held(self, plan: Plan, during: float = 0, between: float = 0) -> memory_estimate.CallerMemory:
        """With the illumination, once it has been asked for, and the gain that is made of it."""
        fields = 1 if "illumination" in vars(self) else 0
        if self.settings.compensate:
            fields = 2
        size = fields * plan.medium.slowness.nbytes
        return memory_estimate.CallerMemory(during + size, between + 2.5 * size)

    @property
    def has_illumination(self) -> bool:
        return (
            self.planner.condition.name in ("correlation", "amplitude", "converted") and self._datum is None
        )

    def require_illumination(self, key: str) -> None:
        require(self.has_illumination, f"{key} needs mode=shot, with condition=correlation or amplitude")

    @functools.cached_property
    def illumination(self) -> Array:
        """As (z, y, x). It goes shot by shot, and is too quick to need a checkpoint."""
        assert isinstance(self.jobs, ShotJobs)
        shots = ShotJobs(self.jobs.survey, self.settings)
        condition = amplitudes.Illumination.of(self.plan.condition, self.plan.band.passed)
        planner = replace(self.planner, media=Media(self.planner.medium), jobs=shots, condition=condition)
        if self._is_older:
            plan = self.plan_of(planner, released_choices.choose(planner, condition.band))
        else:
            plan = self.plan_of(planner, planner.choose(self.resources.memsize, condition.band))
        resources = replace(self.resources, checkpoint=None)
        layers = Execution(
            plan, shots, resources, {}, forward=False, held=memory_estimate.CallerMemory()
        ).illumination()
        return layers.clip(0, out=layers)  # Interpolation rings a little beside a bright spot.

    def at_outputs(self, layers: Array) -> Array:
        """A field of the model, in a shape that multiplies the image's layers."""
        lags = self.plan.condition.gathers
        return layers[:, None, *lags.samples] if lags else layers

    def execution(
        self,
        forward: bool,
        held: tuple[float, float] = (0, 0),
        checkpoints: bool = True,
        differentiates: bool = False,
        restores: bool = False,
    ) -> Execution:
        """`held` is what the caller keeps, as a `CallerMemory`. If it `restores` losses, it is no adjoint."""
        resources, gain = self.resources if checkpoints else replace(self.resources, checkpoint=None), None
        if self.settings.compensate:
            gain = self.at_outputs(
                amplitudes.compensation((self.first or self).illumination, self.settings.eps)
            )
        plan, decibels = self.plan, self.settings.qgain
        if restores and plan.attenuation and decibels is not None:
            nepers, gives_back = float(decibels) * math.log(10) / 20, plan.choices.is_of_0_3
            restoring = plan.attenuation._replace(most_gain=nepers, sense=-1.0, gives_back=gives_back)
            plan = replace(plan, attenuation=restoring)
        execution = Execution(
            plan,
            self.jobs,
            resources,
            self.identity_of_run(forward, restores=plan is not self.plan) if checkpoints else {},
            forward,
            self._held(self.plan, *held),
            gain,
            differentiates,
        )
        if execution.memory > self._announced:
            self._announced = execution.memory
            adaptation.say(
                [f"it needs at most {memory.describe(execution.memory)} of memory"], resources.verb
            )
        return execution
