"""One plan on other values of the model's fields, so that the image is a smooth function of them."""

from dataclasses import replace

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.earth.header import ModelHeader
from oneway.earth.medium import Medium
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.imaging.plan import Plan
from oneway.propagation.grid_schedules import coarsened_layers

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


def has_other_fields(medium: Medium, planned: Medium) -> bool:
    """Apart from the slowness."""
    require(
        medium.kind == planned.kind and medium.fields.keys() == planned.fields.keys(),
        f"with_model needs the fields that were planned for: {', '.join(['velocity', *planned.fields])}",
    )
    return not all(np.array_equal(medium.fields[name], values) for name, values in planned.fields.items())


def with_slowness(plan: Plan, slowness: Array) -> Plan:
    """The methods keep the planned slowness, and `methods/changed.py` leads from there to this one."""
    models = {
        coarsening: replace(model, changed=coarsened_layers(slowness, plan.medium.grid, model.medium.grid))
        for coarsening, model in plan.coarse_models.items()
    }
    return replace(plan, coarse_models=models)


def require_gradient(plan: Plan) -> None:
    require(plan.datum is None, "the gradient is that of an image, so it is not for datuming")
    require(getattr(plan.condition, "delays", None) is None, "the gradient does not take shift=")
    require(
        not plan.condition.divides,
        f"condition={plan.condition.name} has no gradient; use correlation or amplitude",
    )
