"""A planned job, which can be run many times. `planning/assembly.py` makes it."""

import functools
import math
from dataclasses import dataclass, field, replace

from oneway.core import memory, streams
from oneway.core.grids import Array
from oneway.core.shared_files import SharedFiles
from oneway.imaging import data_checks
from oneway.imaging.conditions import amplitudes
from oneway.imaging.execution import Execution
from oneway.imaging.identity import Identity, of_run
from oneway.imaging.media import Media
from oneway.imaging.plan import Plan
from oneway.imaging.planning import released_choices, reporting, sampling_rules
from oneway.imaging.planning.adaptation import Planner
from oneway.imaging.planning.memory_estimate import CallerMemory
from oneway.imaging.planning.plans import make_plan
from oneway.imaging.settings import Settings
from oneway.imaging.tasks import Tasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.propagation.grid_schedules import FINEST
from oneway.scheduling.tasks import Resources


@dataclass(frozen=True, eq=False)
class Job:
    """A plan, with what stays in the caller's process.

    Attributes:
        planner: What the plan was made from.
        identity: What every checkpoint of this job must agree on. It is empty if there is to be none.
        ground: The first level of rock in each column, if the model has air.
        is_before_0_3: Whether it goes on with a checkpoint of version 0.1 or 0.2.
        first: The job that was planned, if this one has another model.
    """

    planner: Planner
    plan: Plan
    resources: Resources
    identity: Identity
    ground: Array | None
    is_before_0_3: bool
    first: "Job | None" = None
    # The needs of memory that have been announced. Jobs that `replace` derives from this one share the list,
    # so that they repeat none.
    _announced: list[float] = field(default_factory=list)

    @property
    def tasks(self) -> Tasks:
        return self.planner.tasks

    @property
    def settings(self) -> Settings:
        return self.planner.settings

    @property
    def is_draft(self) -> bool:
        return self.planner.is_draft(self.plan.choices)

    def identity_of_run(self, forward: bool, restores: bool = False) -> Identity:
        """The entries that a checkpoint of one migration or modelling must agree on."""
        if self.resources.checkpoint is None:
            return {}
        return of_run(self.planner, self.plan, forward, restores) | self.identity

    @functools.cached_property
    def _checks(self) -> data_checks.DataChecks:
        if self.first:
            return self.first._checks
        plan, settings = self.plan, self.settings
        has_shots = self.tasks.has_shots
        border = plan.padding / (sampling_rules.STEEP_WIDTH if plan.choices.grids[FINEST].is_steep else 1)
        return data_checks.DataChecks(
            self.planner.unmirrored.down,
            self.planner.time,
            self.tasks.deepest_level,
            self.tasks.traces_to_check(self.planner.unmirrored.slow, plan),
            lowest=settings.fmin,
            highest=settings.fmax or plan.condition.highest_frequency,
            steepest=plan.coarse_models[FINEST].method.steepest_dip(),
            has_shots=has_shots,
            images=plan.datum is None,
            border=None if has_shots or settings.xpad is not None else border,
        )

    def checked(self, data: streams.Reader) -> streams.Reader:
        """Pass the traces on, and check some of them for what the job cannot image."""
        return self._checks.tap(data)

    def left_to_workers(self, files: SharedFiles | None) -> SharedFiles | None:
        """The files, if a cluster's workers are to read their shots from them. A few are checked here."""
        if files is None or self.resources.cluster is None or type(self.tasks) is not ShotTasks:
            return None
        self._checks.look_into(files.pick)
        return files

    @functools.cached_property
    def illumination(self) -> Array:
        """The sources' energy, as (z, y, x). It goes shot by shot, and is too quick to need a checkpoint."""
        assert isinstance(self.tasks, ShotTasks)
        shots = ShotTasks(self.tasks.survey, self.settings)
        condition = amplitudes.Illumination.of(self.plan.condition, self.plan.band.passed)
        planner = replace(self.planner, media=Media(self.planner.medium), tasks=shots, condition=condition)
        if self.is_before_0_3:
            choices = released_choices.choose(planner, condition.band)
        else:
            choices = planner.choose(self.resources.memsize, condition.band)
        resources = replace(self.resources, checkpoint=None)
        plan = make_plan(planner, choices, resources)
        layers = Execution(plan, shots, resources, {}, forward=False, held=CallerMemory()).illumination()
        return layers.clip(0, out=layers)  # Interpolation rings a little beside a bright spot.

    def execution(
        self,
        forward: bool,
        held: CallerMemory | None = None,
        checkpoints: bool = True,
        differentiates: bool = False,
        restores: bool = False,
    ) -> Execution:
        """One migration or modelling. If it `restores` losses, it is no adjoint."""
        plan = self.plan
        gain = None
        if self.settings.compensate:
            light = (self.first or self).illumination
            gain = plan.at_outputs(amplitudes.compensation(light, self.settings.eps))
        if restores and self.settings.qgain is not None:
            plan = plan.restoring_losses(most_gain=float(self.settings.qgain) * math.log(10) / 20)
        is_kept = "illumination" in vars(self)  # Once it has been asked for.
        held = (held or CallerMemory()).with_illumination(self.plan, self.settings.compensate, is_kept)
        execution = Execution(
            plan,
            self.tasks,
            self.resources if checkpoints else replace(self.resources, checkpoint=None),
            self.identity_of_run(forward, restores=plan is not self.plan) if checkpoints else {},
            forward,
            held,
            gain,
            differentiates,
        )
        if execution.memory > max(self._announced, default=0):
            self._announced.append(execution.memory)
            need = memory.describe(execution.memory)
            reporting.say([f"it needs at most {need} of memory"], self.resources.verb)
        return execution
