"""One plan on other values of the model's fields, so that the image is a smooth function of them."""

import warnings
from dataclasses import replace

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.earth.header import ModelHeader
from oneway.earth.model import Model
from oneway.errors import OnewayWarning, require, warn
from oneway.imaging import identity
from oneway.imaging.job import Job
from oneway.imaging.media import Media
from oneway.imaging.plan import Plan
from oneway.imaging.planning import coarse_models
from oneway.imaging.planning.plans import make_plan
from oneway.propagation.frequencies import Band
from oneway.survey import air

_FAR = 1.15  # The ratio of two velocities, beyond which one's plan does not suit the other.


def require_same_grid(model: Model, planned: ModelHeader) -> None:
    own, other = (", ".join(f"{n} {a.extent}" for n, a in one.grid.named.items()) for one in (model, planned))
    fits = all(a.matches(b) for a, b in zip(model.grid, planned.grid, strict=True))
    require(fits, f"with_model needs the grid that was planned for ({other}), not {own}")


def warn_if_far(plan: Plan) -> None:
    new, old, largest = plan.slowness, plan.medium.slowness, 1.0
    for part in streams.chunks(len(new), new[0].size):
        ratios = new[part] / old[part]
        largest = max(largest, float(ratios.max()), 1 / float(ratios.min()))
    if largest > _FAR:
        warn(
            f"with_model changes the velocity by up to {largest - 1:.0%}, but keeps the grids, windows and "
            "references, which can spoil steep dips; make a new Migration"
        )


def _has_other_fields(new: Media, old: Media) -> bool:
    """Apart from the slowness."""
    own, planned = (
        {**one.down.fields, **({} if one.gamma is None else {"q": one.gamma})} for one in (new, old)
    )
    require(
        new.down.kind == old.down.kind,
        f"with_model needs the fields that were planned for, whose medium is {old.down.kind.name} and not "
        f"{new.down.kind.name}; make a new Migration",
    )
    names = [*old.down.digests, *{"q"} & planned.keys()] if old.down.digests else ["velocity", *planned]
    require(
        own.keys() == planned.keys() and new.up is None,
        f"with_model needs the fields that were planned for: {', '.join(names)}",
    )
    return not all(np.array_equal(own[name], values) for name, values in planned.items())


def _planned_on(job: Job, media: Media, slowness: Array) -> Plan:
    """The job's choices, with its method prepared for these fields and this slowness."""
    planner = replace(job.planner, media=replace(media, down=replace(media.down, slowness=slowness)))
    models = coarse_models.make(planner, job.plan.choices, job.plan.helpers)
    return replace(job.plan, medium=planner.medium, coarse_models=models)


def with_model(job: Job, model: Model) -> Job:
    first = job.first or job
    plan = first.plan
    require(plan.upward is None, "with_model is not for converted waves; make a new Migration")
    with warnings.catch_warnings(action="ignore", category=OnewayWarning):  # They have been given.
        media = Media.of(air.filled_with_rock(model.medium(plan.medium.legs), job.ground), job.planner.method)
    if plan.surface is not None:
        media = media.mirrored(plan.surface, model.grid.z.coordinates[job.tasks.deepest_level])
    if _has_other_fields(media, first.planner.media):
        plan = _planned_on(first, media, plan.medium.slowness)
    return replace(
        first,
        planner=replace(first.planner, media=media),
        plan=plan.with_model(media.down.slowness),
        identity={} if job.resources.checkpoint is None else first.identity | identity.with_model(model),
        first=first,
    )


def with_band(job: Job, band: Band) -> Job:
    choices = job.planner.choose(job.resources.memsize, band)
    return replace(job, plan=make_plan(job.planner, choices, job.resources))


def in_whole_shots(job: Job) -> Job:
    """The same job, in which one task makes the whole image of one shot."""
    choices = replace(job.plan.choices, blocks_in_task=job.plan.band.blocks)
    return replace(job, plan=replace(job.plan, choices=choices, in_slabs=False))


def for_large_changes(job: Job) -> Job:
    """A job for `with_model` to start from. Its correction suits any change, and its gradient is rough."""
    return replace(job, plan=replace(job.plan, takes_large_changes=True))


def on_slow_layers(job: Job, factor: float) -> Job:
    """`for_large_changes`, where each layer has its largest slowness throughout, times the factor."""
    medium = job.plan.medium
    layers = np.broadcast_to((medium.slowest * np.float32(factor))[:, None, None], medium.grid.shape)
    return for_large_changes(replace(job, plan=_planned_on(job, job.planner.media, layers)))


def velocity_gradient(job: Job, gradient: Array) -> Array:
    """On the user's model, from the `gradient` for the slowness of the plan's medium, which it overwrites."""
    plan, grid = job.plan, job.planner.unmirrored.down.grid
    gradient *= np.square(plan.slowness, dtype=float) * (-plan.medium.unit / plan.medium.legs)
    gradient *= plan.medium.kind.vertical_speed(plan.medium)
    if plan.surface is not None:
        gradient, mirrored = np.zeros(grid.shape), gradient
        np.add.at(gradient, plan.surface.mirrored_levels(grid.z, plan.hidden), mirrored)
    return air.filled_with_rock_transposed(gradient, job.ground)


def require_gradient(plan: Plan) -> None:
    require(plan.datum is None, "the gradient is that of an image, so it is not for datuming")
    require(plan.upward is None, "the gradient is not for converted waves")
    require(getattr(plan.condition, "delays", None) is None, "the gradient does not take shift=")
    require(
        not plan.condition.divides,
        f"condition={plan.condition.name} has no gradient; use correlation or amplitude",
    )
