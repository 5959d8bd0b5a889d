"""What the waves travel in: a model's slowness and its other fields, as layers."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from oneway.core.grids import Array, Axis, Grid, Window
from oneway.design import vti
from oneway.design.nearest_vti import Term
from oneway.design.pade import STENCIL_BETA
from oneway.design.vti import Rock
from oneway.earth.rock import ISOTROPIC, RockKind
from oneway.errors import require


def distinct(layers: Array) -> Array:
    """Without the repeats of a field that is constant along some axes, and stored as such."""
    return layers[tuple(slice(None if stride else 1) for stride in layers.strides)]


@dataclass(frozen=True, eq=False)
class Medium:
    """Arrays are (z, y, x). `slowness` is `legs` over the true velocity: 2 for exploding reflectors.

    Velocities as the user gives them are multiplied by `unit`, to be in the grid's length per second.
    """

    slowness: Array
    grid: Grid
    legs: int = 1
    unit: float = 1.0
    fields: Mapping[str, Array] = field(default_factory=dict)
    kind: RockKind = ISOTROPIC  # It tells which of the fields shape the waves.
    levels_below: int = 0  # That were cut off, and that the waves go on through on another grid.
    beta: float = STENCIL_BETA  # Of the second derivative on this grid.
    has_steep_border: bool = False  # Whether the absorbing border around it has the steep profile.
    # If its fields were fitted to the model's: a digest of each of those, for a checkpoint's identity.
    digests: Mapping[str, str] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """For a cluster's workers. Pickling would fill in the repeats of a field."""
        return vars(self) | {"fields": {name: distinct(layers) for name, layers in self.fields.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        shape = state["slowness"].shape
        fields = {name: np.broadcast_to(layers, shape) for name, layers in state["fields"].items()}
        vars(self).update(state, fields=fields)

    def check_sampling(self, time: Axis, metres: float | None = None) -> None:
        """Refuse units that cannot belong together: few surveys have their steps a hundred times out of line.

        `metres` is the size of the grid's unit, if it is known. A true speed of sound or light then settles
        it.
        """
        require(time.d > 0, f"the time step is {time.d:g}, but must be positive")
        velocity = self.legs / float(np.sqrt(self.slowest * self.fastest).mean())
        speed = velocity * (metres or 1)
        is_true_speed = 100 < speed < 3e4 or 1e7 < speed < 3.1e8
        for name, axis in self.grid.named.items():
            samples = abs(axis.d) / (velocity * time.d)
            cause = "km/s on a grid in metres" if samples > 1 else "m/s on a grid in km, or times in ms"
            coarsest = np.inf if is_true_speed and (metres or name != "z") else 100 if name == "z" else 300
            require(
                0.01 < samples < coarsest or (name == "x" and axis.n == 1),
                f"velocities near {velocity:.4g} make no sense with d{name}={abs(axis.d):g} and "
                f"dt={time.d:g}; "
                f"the likely cause is {cause}: label the files with unit=, unit1= and unit2=",
            )

    @functools.cached_property
    def slowest(self) -> Array:
        """The largest slowness of each layer."""
        return self.slowness.max(axis=(1, 2))

    @functools.cached_property
    def fastest(self) -> Array:
        return self.slowness.min(axis=(1, 2))

    @functools.cached_property
    def mean(self) -> Array:
        return self.slowness.mean(axis=(1, 2), dtype=float).astype(np.float32)

    @property
    def rock(self) -> Rock:
        """The three fields of VTI, as arrays."""
        zero = np.broadcast_to(np.float32(0), self.slowness.shape)
        own = {name: self.fields[name] for name in self.kind.fields}
        return Rock(self.slowness, *(own.get(name, zero) for name in vti.FIELDS))

    @functools.cached_property
    def thomsen_range(self) -> Array:
        """The least, largest and mean (epsilon, delta) of each layer, as (3, z, 2)."""
        fields = [distinct(layers) for layers in self.rock[1:]]
        found = [
            [np.resize(how(one, axis=(1, 2)), self.grid.z.n) for one in fields]
            for how in (np.min, np.max, np.mean)
        ]
        return np.array(found, np.float32).swapaxes(1, 2)

    @functools.cached_property
    def slowest_thomsen(self) -> Array:
        return self.kind.slowest_thomsen(self)

    def reference_thomsen(self, mean: bool) -> Array:
        """Each layer's (epsilon, delta) for a reference: its `mean` one, or one below all of its points."""
        return self.thomsen_range[2] if mean else self.slowest_thomsen

    def range_of(self, layers: Array) -> Array:
        """A field's least and largest value in each layer, as (2, z)."""
        values = distinct(layers)
        return np.array([np.resize(how(values, axis=(1, 2)), self.grid.z.n) for how in (np.min, np.max)])

    @functools.cached_property
    def remainder_ranges(self) -> dict[Term, Array]:
        """The `range_of` each term that its kind adds to the methods' steps."""
        return {term: self.range_of(layers) for term, layers in self.kind.remainder(self).items()}

    @functools.cached_property
    def has_varying_remainder(self) -> Array:
        """Whether any of those terms differs within each layer."""
        varies = np.zeros(self.grid.z.n, bool)
        for least, most in self.remainder_ranges.values():
            varies |= least < most
        return varies

    @property
    def thomsen_limits(self) -> tuple[Array, Array]:
        """The least and the largest (epsilon, delta) of the whole medium."""
        return self.thomsen_range[0].min(axis=0), self.thomsen_range[1].max(axis=0)

    @property
    def is_uniform(self) -> Array:
        """Whether each layer is the same at all its points, as far as a method's own step sees."""
        return (self.slowest == self.fastest) & ~self.has_varying_fields

    @property
    def has_varying_fields(self) -> Array:
        """Whether its kind's fields differ within each layer."""
        if not self.kind.fields:  # This is asked for every window and grid of every shot.
            return np.zeros(self.grid.z.n, bool)
        least, most, _ = self.thomsen_range
        return (least < most).any(axis=1)

    @functools.cached_property
    def oblique_speeds(self) -> tuple[Array, Array]:
        """For each layer, bounds on a wave's velocity in any direction, over the vertical one."""
        return self.kind.speed_bounds(self)

    def with_summary_of(self, whole: "Medium", levels: Array) -> "Medium":
        """The same layers, each standing for one row of these `levels` of a wider or finer medium."""
        medium = replace(self)
        vars(medium).update(
            {name: getattr(whole, name)[levels].mean(axis=1) for name in ("slowest", "fastest", "mean")}
        )
        if self.kind.fields:
            vars(medium)["thomsen_range"] = whole.thomsen_range[:, levels].mean(axis=2)
            vars(medium)["slowest_thomsen"] = whole.slowest_thomsen[levels].mean(axis=1)
            vars(medium)["has_varying_remainder"] = whole.has_varying_remainder[levels].any(axis=1)
        return medium

    def as_rocks(self, slownesses: Array, mean: bool = False) -> Array:
        """Each layer's reference slowness, with the least or mean value of its kind's fields."""
        return self.kind.references(self, slownesses, mean)

    @functools.cached_property
    def vertical_time(self) -> float:
        """From top to bottom, down the slowest column."""
        return float(self.slowness.sum(axis=0).max()) * self.grid.z.d

    def slowness_of(self, vref: float) -> float:
        """A forced reference velocity, rounded as the model's own are."""
        scale = self.legs / self.unit
        low, high = scale / self.slowest.max(), scale / self.fastest.min()
        require(
            low / 20 < vref < high * 20,
            f"vref={vref:g} is far from the model's velocities, {low:g} to {high:g}; use the same unit",
        )
        return float(np.float32(scale) / np.float32(vref))

    def references(self, vref: float | None) -> Array:
        """One slowness for each layer: its slowest, unless a velocity is forced."""
        return self.slowest if vref is None else np.full_like(self.slowest, self.slowness_of(vref))

    def part(self, where: tuple[slice | Array, ...], grid: Grid) -> "Medium":
        """Every field at these indices."""
        fields = {name: values[where] for name, values in self.fields.items()}
        return replace(self, slowness=self.slowness[where], grid=grid, fields=fields)

    def window(self, window: Window) -> "Medium":
        if window == Window.whole(self.grid):
            return self
        return self.part((slice(None), *window), self.grid.window(window))

    def layer(self, iz: int, thickness: float) -> "Medium":
        return self.part((slice(iz, iz + 1),), replace(self.grid, z=Axis(1, thickness)))
