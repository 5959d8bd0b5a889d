"""The one place where a job is assembled: from a model, an acquisition and a method, to a plan."""

import functools
import math
from dataclasses import replace

import numpy as np

from oneway import memory, survey
from oneway.acquisition import Acquisition, Section
from oneway.design import vti
from oneway.earth import Model
from oneway.errors import require, warn
from oneway.extrapolators import guard
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method
from oneway.grids import Array, Grid
from oneway.imaging import adaptation, amplitudes, budget, routes
from oneway.imaging.adaptation import Choices, Planner
from oneway.imaging.conditioning import Conditioning, half_integration
from oneway.imaging.execution import Execution
from oneway.imaging.layouts import Layout, Prestack, ZeroOffset, level_of
from oneway.imaging.plan import Plan
from oneway.imaging.plane_waves import PlaneWaves
from oneway.imaging.settings import Settings
from oneway.scheduling import checkpoint
from oneway.scheduling.jobs import Resources

_MOST_HELPERS = 4  # More would wait for the input, and for each other.
_WORTH_HELPERS = 2**20  # Points of the model.


def _helpers(medium: Medium, resources: Resources) -> int:
    is_large = medium.slowness.size >= _WORTH_HELPERS
    return min(max(resources.local_workers, 1), _MOST_HELPERS) if is_large else 1


def _lay_out(acquisition: Acquisition, grid: Grid, rank: int, settings: Settings) -> Layout:
    """`rank` is the number of axes that the model was given with."""
    if isinstance(acquisition._layout, Section):
        return ZeroOffset(acquisition._layout, grid, rank, settings)
    gathers = survey.Survey(
        acquisition, grid, (settings.hmin, math.inf if settings.hmax is None else settings.hmax)
    )
    if not gathers.most_sources:
        return ZeroOffset(gathers, grid, rank, settings)
    return PlaneWaves(gathers, settings) if settings.encode == "plane" else Prestack(gathers, settings)


def _warn_of_extreme_rock(method: Method, medium: Medium) -> None:
    if not (medium.is_vti and method._etas):
        return
    (least, most), (_, epsilons, deltas) = method._etas, medium.rock
    for level in np.flatnonzero(~medium.is_uniform):
        etas = (epsilons[level] - deltas[level]) / (1 + 2 * deltas[level])
        if not least <= (eta := etas.min() if etas.min() < least else etas.max()) <= most:
            warn(
                f"eta is {eta:.2g} at depth {medium.grid.z.coordinates[level]:g}, where "
                f"{type(method).__name__} misplaces dips beyond 50 degrees by over 1%; FFDPI does not"
            )
            return


def _as_read_by(method: Method, medium: Medium) -> Medium:
    """With only the fields that the method reads."""
    for name in set(method.fields) - set(medium.fields):
        require(False, f"method={type(method).__name__} needs the model's field {name}=")
    for name in sorted(
        set(medium.fields) - {*method.fields, "shift", *(vti.FIELDS if method._knows_vti else ())}
    ):
        warn(f"the model's {name}= is ignored, because {type(method).__name__} does not read it")
    own = {name: medium.fields[name] for name in method.fields}
    if method._knows_vti:
        medium = medium.anisotropic()
        return replace(medium, fields={**medium.fields, **own}) if own else medium
    return replace(medium, fields=own)


class Assembly:
    """`identity` is what a checkpoint must agree on, apart from what the layout adds."""

    def __init__(
        self, model: Model, acquisition: Acquisition, method: Method, settings: Settings, resources: Resources
    ) -> None:
        grid, time = model._grid, acquisition.time
        self.layout = layout = _lay_out(acquisition, grid, len(model.shape), settings)
        has_shots = isinstance(layout, Prestack)
        medium = model._medium(legs=2 if settings.twoway and not has_shots else 1)
        medium.check_sampling(time, model._metres)
        condition = layout.condition(medium, settings)
        medium = _as_read_by(method, medium)
        _warn_of_extreme_rock(method, medium)
        settings.warn_of_unused(
            settings.situations(has_shots, grid.is_3d, has_shots and condition.name != "correlation")
        )
        method.warn_of_unused(method._situations(medium))
        resources.warn_of_unused(resources.situations)
        if grid.is_3d:
            settings = replace(settings, source="line")
        if resources.checkpoint is not None and checkpoint.format_of(resources.checkpoint) == 1:
            # Its sum was made without adaptation, and must go on so.
            settings = replace(settings, adapt=False)
        self.settings, self.resources, self._announced = settings, resources, 0.0

        self._datum = None if settings.zdatum is None else level_of(grid.z, settings.zdatum, "zdatum")
        require(
            self._datum is None or self._datum >= layout.deepest_level,
            f"zdatum={settings.zdatum} must be a level or more below every source and receiver; "
            "adj=n continues upwards",
        )
        self._hidden, self._conditioning = 0, None
        if isinstance(layout, Prestack):
            self._conditioning = Conditioning.of(settings, time, layout.wavelet.peak, medium)
        if layout.surface is not None:
            medium, self._hidden = layout.surface.mirrored_medium(
                medium, grid.z.coordinates[layout.deepest_level]
            )
        self._planner = Planner(
            medium, time, layout, method, condition, settings, layout.deepest_level + self._hidden
        )
        if settings.compensate:
            self.require_illumination("compensate=y")
        choices = self._planner.choose(resources.memsize)
        self.plan = self._plan(self._planner, choices)
        adaptation.say(adaptation.report(choices, medium) + layout.report(self.plan), resources.verb)
        band = choices.band
        self.identity: dict[str, object] = {
            "velocity": (medium.slowness, [(axis.n, axis.d, axis.o) for axis in (grid.z, grid.x, grid.y)]),
            "method": method._identity(),
            "band": (time.n, time.d, time.o, band.length),
            "choice of frequencies": (band.first, band.count),
            "padding": self.plan.padding,
            **{f"field {name}": values for name, values in medium.fields.items()},
        }
        if settings.adapt:
            self.identity[checkpoint.ADAPTATION] = band.damping, [str(route) for route in choices.routes]

    def _plan(self, planner: Planner, choices: Choices) -> Plan:
        passed, settings = choices.band.passed, self.settings
        gain = planner.condition.filter(passed)
        if self._conditioning and settings.source == "point":
            gain = gain * half_integration(passed.omega)
        plan = Plan(
            medium=planner.medium,
            band=choices.band,
            routes=choices.routes,
            shares=routes.shares(choices.routes, choices.bottom),
            bottom=choices.bottom,
            rungs={},
            scratch_fields=planner.method.scratch_fields,
            design_bytes=planner.method._design_bytes() + guard.probe_bytes(planner.method, planner.medium),
            condition=planner.condition,
            filter=gain,
            padding=settings.padding(planner.medium.grid),
            aperture=choices.aperture,
            datum=None if self._datum is None else self._datum + self._hidden,
            conditioning=self._conditioning,
            surface=self.layout.surface,
            hidden=self._hidden,
            helpers=_helpers(planner.medium, self.resources),
        )
        # Before the coarser models and the tables are made.
        budget.check(plan, planner.layout, self.resources, forward=False, held=self._held(plan))
        return replace(plan, rungs=planner.rungs(choices, plan.helpers))

    def _held(self, plan: Plan, during: float = 0, between: float = 0) -> budget.Held:
        """With the illumination, once it has been asked for, and the gain that is made of it."""
        fields = 2 if self.settings.compensate else "illumination" in vars(self)
        size = fields * plan.medium.slowness.nbytes
        return budget.Held(during + size, between + 2.5 * size)

    @property
    def has_illumination(self) -> bool:
        return self._planner.condition.name in ("correlation", "amplitude") and self._datum is None

    def require_illumination(self, key: str) -> None:
        require(self.has_illumination, f"{key} needs mode=shot, with condition=correlation or amplitude")

    @functools.cached_property
    def illumination(self) -> Array:
        """As (z, y, x). It goes shot by shot, and is too quick to need a checkpoint."""
        assert isinstance(self.layout, Prestack)
        shots = Prestack(self.layout.survey, self.settings)
        condition = amplitudes.Illumination.of(self.plan.condition, self.plan.band.passed)
        planner = replace(self._planner, layout=shots, condition=condition)
        plan = self._plan(planner, planner.choose(self.resources.memsize, condition.band))
        resources = replace(self.resources, checkpoint=None)
        layers = Execution(plan, shots, resources, {}, forward=False, held=budget.Held()).illumination()
        return layers.clip(0, out=layers)  # Interpolation rings a little beside a bright spot.

    def at_outputs(self, layers: Array) -> Array:
        """A field of the model, in a shape that multiplies the image's layers."""
        lags = self.plan.condition.lags
        return layers[:, None, *lags.samples] if lags else layers

    def execution(
        self, forward: bool, held: tuple[float, float] = (0, 0), checkpoints: bool = True
    ) -> Execution:
        """`held` is what the caller keeps, as a `budget.Held`."""
        resources, gain = self.resources if checkpoints else replace(self.resources, checkpoint=None), None
        if self.settings.compensate:
            gain = self.at_outputs(amplitudes.compensation(self.illumination, self.settings.eps))
        execution = Execution(
            self.plan, self.layout, resources, self.identity, forward, self._held(self.plan, *held), gain
        )
        if execution.memory > self._announced:
            self._announced = execution.memory
            adaptation.say(
                [f"it needs at most {memory.describe(execution.memory)} of memory"], resources.verb
            )
        return execution
