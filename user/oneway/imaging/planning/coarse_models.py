"""The model on each grid that a job uses, with the method prepared for it."""

import functools
from dataclasses import replace

import numpy as np

from oneway.earth.medium import Medium
from oneway.errors import warn
from oneway.imaging.choices import Choices
from oneway.imaging.planning import released_choices
from oneway.imaging.planning.adaptation import Planner
from oneway.methods import guard
from oneway.propagation import grid_schedules
from oneway.propagation.grid_schedules import CoarseModel, Coarsening
from oneway.scheduling.threads import side_by_side

CoarseModels = dict[Coarsening, CoarseModel]


def _uses(choices: Choices, coarsening: Coarsening) -> tuple[float, float, range]:
    """The lowest and highest angular frequency that go through this grid, and its levels that they visit."""
    omegas, levels = zip(
        *(
            (stage.band.omega_by_block[block], interval.levels)
            for stage in choices.stages
            for block, schedule in enumerate(stage.schedules)
            for interval in schedule.intervals
            if interval.coarsening == coarsening
        ),
        strict=True,
    )
    first, last = min(one.start for one in levels), max(one[-1] for one in levels)
    return (
        float(np.min(omegas)),
        float(np.max(omegas)),
        range(first // coarsening.z, last // coarsening.z + 1),
    )


def _of_medium(medium: Medium, planner: Planner, choices: Choices, threads: int) -> CoarseModels:
    method, name = planner.method, type(planner.method).__name__
    if planner.tasks.has_shots and not medium.grid.is_3d:
        method = method.for_line_sources()
    lasts, found, handovers = grid_schedules.last_levels(choices.all_schedules), {}, []

    def coarsened(coarsening: Coarsening) -> Medium:
        choice = choices.grids[coarsening]
        coarse = grid_schedules.coarsened(medium, coarsening, lasts[coarsening], choice.beta)
        return replace(coarse, has_steep_border=True) if choice.is_steep else coarse

    for coarsening, coarse in zip(lasts, side_by_side(coarsened, lasts, threads), strict=True):
        (lowest, highest, levels), border = _uses(choices, coarsening), choices.grids[coarsening].border
        prepared, depth = guard.prepare(method, coarse, lowest, highest, border, levels)
        found[coarsening] = CoarseModel(coarsening, coarse, prepared, border)
        handovers += [] if depth is None else [depth]
    if handovers:
        warn(
            f"{name} amplifies waves in this model, "
            f"so CPFFD takes over from depth {min(handovers):g}; guard=n prevents that"
        )
    return found


def make(planner: Planner, choices: Choices, threads: int) -> CoarseModels:
    (down, up, gamma), grid = (planner.media.down, planner.media.up, planner.media.gamma), planner.medium.grid
    found = _of_medium(down, planner, choices, threads)
    if up is not None:
        upward = _of_medium(up, planner, choices, threads)
        found = {coarsening: replace(model, up=upward[coarsening]) for coarsening, model in found.items()}
    if gamma is None:
        return found

    shared = None if not choices.is_of_0_3 else released_choices.most_absorbing_paths(planner, gamma)
    for coarsening, model in found.items():
        on_grid = functools.partial(grid_schedules.coarsened_layers, old=grid, new=model.medium.grid)
        found[coarsening] = replace(
            model,
            gamma=on_grid(gamma),
            shared_paths=None if shared is None else on_grid(shared),
            highest_omega=_uses(choices, coarsening)[1],
        )
    return found
