"""The fast form of a method: its depth steps as recorded kernel calls."""

import functools
import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from oneway.core.grids import Array
from oneway.kernels.runtime.tape import Action, Recording, Rows, Sweep
from oneway.methods.plane import Plane


class Stepper:
    """A method at work on one plane. It computes nothing itself.

    Layers of one kind need the same calls, so each kind is recorded once. What differs between them, such
    as the reference velocity, is passed as `Levels` of an array.
    """

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self._recordings: dict[Hashable, Recording] = {}

    def tune(self) -> None:
        """Follow a change of `plane.omega`."""

    @property
    def needs_tuning(self) -> bool:
        return type(self).tune is not Stepper.tune

    def kinds(self) -> Sequence[Any]:
        """One for each layer."""
        return [None] * self.plane.medium.grid.z.n

    @functools.cached_property
    def _kinds(self) -> Sequence[Any]:
        return self.kinds()

    @functools.cached_property
    def changes(self) -> list[int]:
        """The layers whose kind is not that of the one above."""
        return [iz for iz, (above, own) in enumerate(itertools.pairwise(self._kinds), 1) if own != above]

    def loading(self, kind: Any) -> Recording:
        """What must be read from the model before the step. Wavefields that step together share it."""
        return self.plane.load

    def sweeps(self, kind: Any, field: Rows, transposed: bool) -> list[Sweep]:
        """Multiply the field by the layer's exp(+i kz dz), or by the plain transpose of that matrix."""
        raise NotImplementedError

    def joint_sweeps(self, kind: Any, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        """For one wavefield or two. A method may let two share their coefficients."""
        return [sweep for field in fields for sweep in self.sweeps(kind, field, transposed)]

    def step(self, iz: int, fields: Sequence[Rows], transposed: bool = False) -> list[Action]:
        """Take these wavefields through layer iz."""
        if not fields:
            return []
        kind = self._kinds[iz]
        key = (kind, transposed, id(fields[0]), len(fields))
        if key not in self._recordings:
            self._recordings[key] = Recording(self.joint_sweeps(kind, fields, transposed))
        return [(self.loading(kind), iz), (self._recordings[key], iz)]


class Parts(Stepper):
    """The base of steppers that are made of others."""

    def __init__(self, *parts: Stepper) -> None:
        super().__init__(parts[0].plane)
        self._parts = parts
        self.changes = sorted({layer for part in parts for layer in part.changes})

    @property
    def needs_tuning(self) -> bool:
        return any(part.needs_tuning for part in self._parts)

    def tune(self) -> None:
        for part in self._parts:
            part.tune()


class InTurn(Parts):
    """The steps of its parts, one after the other."""

    def step(self, iz: int, fields: Sequence[Rows], transposed: bool = False) -> list[Action]:
        parts = self._parts[::-1] if transposed else self._parts
        return [action for part in parts for action in part.step(iz, fields, transposed)]


class TwoWays(Parts):
    """The receivers' wavefield takes the steps of `up`, and the source's those of `down`."""

    def __init__(self, down: Stepper, up: Stepper, receivers: Rows) -> None:
        super().__init__(down, up)
        self._receivers = receivers

    def step(self, iz: int, fields: Sequence[Rows], transposed: bool = False) -> list[Action]:
        own = (self._parts[field is self._receivers].step(iz, [field], transposed) for field in fields)
        return [action for actions in own for action in actions]


# One factor of a step. It gives its sweeps, or for True those of its plain transpose.
Factor = Callable[[bool], Sequence[Sweep]]


def symmetric(*sweeps: Sweep) -> Factor:
    """A factor that is its own transpose."""
    return lambda transposed: sweeps


def chain(factors: Sequence[Factor], transposed: bool) -> list[Sweep]:
    """The sweeps of a product. Its transpose is each factor's transpose, in reverse order."""
    return [sweep for factor in (factors[::-1] if transposed else factors) for sweep in factor(transposed)]


def apply_in_turn(
    stages: Sequence[Callable[[Array], Array]], field: Array, transposed: bool = False
) -> Array:
    """`chain` for the NumPy forms, whose stages are all symmetric."""
    for stage in stages[::-1] if transposed else stages:
        field = stage(field)
    return field
