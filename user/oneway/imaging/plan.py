"""The plan of a job, as its workers need it."""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Axis, Grid
from oneway.earth.medium import Medium
from oneway.imaging.choices import Choices
from oneway.imaging.conditions.basic import Condition
from oneway.imaging.preprocessing import Preprocessing
from oneway.methods.losses import Attenuation
from oneway.propagation import grid_schedules
from oneway.propagation.frequencies import Band
from oneway.propagation.grid_schedules import FINEST, CoarseModel, Coarsening, GridSchedule, last_levels
from oneway.propagation.regridding import Banded
from oneway.propagation.stages import Stage
from oneway.survey.free_surface import FreeSurface
from oneway.survey.placed import PlacedGather, box


class RegularTraces(NamedTuple):
    """Zero-offset traces on the axes (y, x), at one level."""

    axes: tuple[Axis, Axis]
    level: int


class ScatteredTraces(NamedTuple):
    """Zero-offset traces at points, with the cells that each stands for, and their `density.Footprints`."""

    points: Array
    cells: Array
    footprints: Array


Spread = RegularTraces | ScatteredTraces | PlacedGather  # What one depth loop starts from.


def corners(grid: Grid, spread: Spread) -> Array:
    """The corners of the box around a spread, in fractional samples."""
    if isinstance(spread, PlacedGather):
        return box(grid, spread.sources, spread.receivers)
    if isinstance(spread, ScatteredTraces):
        return box(grid, spread.points)
    y, x = spread.axes
    return box(grid, np.array([(grid.z.o, y.o, x.o), (grid.z.o, y.last, x.last)]))


@dataclass(frozen=True, eq=False)
class Plan:
    """The plan of a job: all that is decided before the data are read. It is sent once to each process."""

    medium: Medium
    choices: Choices
    # Long steps skip levels. These weights interpolate the image from the computed levels to all of them.
    depth_weights: dict[GridSchedule, Banded]
    coarse_models: dict[Coarsening, CoarseModel]
    scratch_fields: int  # Wavefields that the method holds on each grid.
    design_bytes: float  # What preparing the method takes.
    condition: Condition
    filter: Array  # The condition's, for each frequency.
    datum: float | None  # The fractional level at which the depth loops end.
    time_at_datum: Axis
    preprocessing: Preprocessing | None
    surface: FreeSurface | None
    hidden: int  # Levels on top of the medium that are not the model's: its mirror image.
    in_teams: bool  # Whether threads can share the rows of one wavefield.
    in_slabs: bool  # Whether a task's image is too large to hold, and is made a few levels at a time.
    helpers: int  # Threads that prepare a large job's input.
    upward: Medium | None = None  # The medium of converted waves on their way up.
    attenuation: Attenuation | None = None
    takes_large_changes: bool = False  # Whether a changed model may be far from the planned one.

    def with_model(self, slowness: Array) -> "Plan":
        """The plan for another slowness. `methods/changed.py` leads to it from the planned one."""
        grid = self.medium.grid
        models = {
            coarsening: replace(
                model, changed=grid_schedules.coarsened_layers(slowness, grid, model.medium.grid)
            )
            for coarsening, model in self.coarse_models.items()
        }
        return replace(self, coarse_models=models)

    def restoring_losses(self, most_gain: float) -> "Plan":
        """The plan that undoes the attenuation, by up to so many nepers. Without any, it is this one."""
        if self.attenuation is None:
            return self
        restoring = self.attenuation._replace(
            most_gain=most_gain, sense=-1.0, gives_back=self.choices.is_of_0_3
        )
        return replace(self, attenuation=restoring)

    def at_outputs(self, layers: Array) -> Array:
        """A field of the model, in a shape that multiplies the image's layers."""
        lags = self.condition.gathers
        return layers[:, None, *lags.samples] if lags else layers

    @property
    def has_exact_gradient(self) -> bool:
        """Whether the gradient is exact. If not, it is `DirectObliquity`'s, for smooth changes only."""
        return not (self.takes_large_changes or self.choices.is_of_0_3)

    @property
    def slowness(self) -> Array:
        """The slowness in which the waves travel: the medium's, unless the model has been changed."""
        changed = self.coarse_models[FINEST].changed
        return self.medium.slowness if changed is None else changed

    @property
    def media(self) -> list[Medium]:
        """The medium of the way down, and that of converted waves."""
        return [self.medium] if self.upward is None else [self.medium, self.upward]

    @property
    def band(self) -> Band:
        return self.choices.band

    @property
    def band_at_datum(self) -> Band:
        return replace(self.band, time=self.time_at_datum)

    @property
    def schedules(self) -> list[GridSchedule]:
        return self.choices.schedules

    @property
    def lower_stages(self) -> tuple[Stage, ...]:
        return self.choices.lower_stages

    @functools.cached_property
    def common_stride(self) -> int:
        """The number of levels whose multiples every schedule visits."""
        return math.lcm(4, *(coarsening.z for coarsening in self.choices.grids))

    @functools.cached_property
    def most_shares(self) -> int:
        """The most levels of the image that one visited level has a share in."""
        return max(shares.weights.shape[1] for shares in self.depth_weights.values())

    @functools.cached_property
    def longest_stage(self) -> int:
        """The number of levels in the longest stage."""
        edges = [0, *(stage.top for stage in self.lower_stages), self.bottom]
        return int(np.diff(edges).max())

    @property
    def bottom(self) -> int:
        return self.choices.bottom

    @property
    def aperture(self) -> float:
        return self.choices.aperture

    @property
    def padding(self) -> int:
        """The border of the model's own grid."""
        return self.choices.grids[FINEST].border

    @property
    def has_coarse_grids(self) -> bool:
        """Whether the schedules take coarser grids. That is known before the `coarse_models` are made."""
        return len(last_levels(self.choices.all_schedules)) > 1
