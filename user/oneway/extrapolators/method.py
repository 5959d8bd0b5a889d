"""What the imaging layer needs from a method: a depth step, and its transpose."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import fields
from typing import ClassVar

from oneway.extrapolators.medium import Medium
from oneway.extrapolators.plane import Plane
from oneway.kernels.tape import Rows, Sweep


class Stepper(ABC):
    """A method at work on one plane, for one wavefield. Its steps are recorded once and replayed."""

    def __init__(self, plane: Plane, field: Rows) -> None:
        self.plane, self.field = plane, field

    def tune(self) -> None:  # noqa: B027
        """Follow a change of `plane.omega`."""

    @abstractmethod
    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        """Multiply the field by the layer's exp(+i kz dz), or by the plain transpose of that matrix."""


class Method(ABC):
    """A way to extrapolate, with its parameters. Subclasses are frozen dataclasses."""

    scratch_fields: ClassVar[int] = 0

    def prepare(self, medium: Medium, highest_omega: float) -> "Method":
        """Check the job, and return the method with whatever must be designed for it."""
        return self

    def for_section(self, axis: str) -> "Method":
        """The prepared 3-D method's counterpart on a 2-D section along "x" or "y"."""
        return self

    def identity(self) -> object:
        """What a checkpoint records: the choices that differ from the defaults, so that more can be added."""
        chosen = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}  # type: ignore[arg-type]
        changed = [(name, value) for name, (value, default) in chosen.items() if repr(value) != repr(default)]
        return type(self).__name__, changed

    @abstractmethod
    def stepper(self, plane: Plane, field: Rows) -> Stepper: ...


def chain(stages: Sequence[Sequence[Sweep]], transposed: bool) -> list[Sweep]:
    """A product of complex symmetric stages. Its transpose is the same stages in reverse."""
    return [sweep for stage in (stages[::-1] if transposed else stages) for sweep in stage]
