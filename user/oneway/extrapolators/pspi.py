"""The baselines: phase shift (Gazdag 1978), split-step (Stoffa et al. 1990), and phase shift plus
interpolation (Gazdag and Sguazzero 1984).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway.errors import require, require_choice
from oneway.extrapolators.interpolation import ERROR_RATIOS, Interpolation, check_references
from oneway.extrapolators.method import Method, Stepper, chain
from oneway.extrapolators.phase_shift import PhaseShift
from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.kernels.tape import Rows, Sweep

# After the lens, a reference's error at small dips is proportional to its distance in velocity.
_ERRORS = (1 - ERROR_RATIOS, 1 / np.maximum(ERROR_RATIOS, 1e-3) - 1)


@dataclass(frozen=True)
class PSPI(Method):
    """`nref` references span each layer in geometric steps, unless `vref` lists them.

    One reference gives split-step migration, and `nref=0` a phase shift with no lens. Both take the
    `reference` "mean" (of slowness) or "min" (of velocity) of each layer.
    """

    nref: int = 5
    vref: Sequence[float] | None = None
    reference: str = "mean"
    guard: bool = True

    scratch_fields = 4

    def __post_init__(self) -> None:
        check_references(self.nref, self.vref, 0)
        require_choice("reference", self.reference, ("mean", "min"))
        require(self.nref > 1 or len(self.vref or ()) < 2, f"nref={self.nref} takes one vref=, not a list")

    def stepper(self, plane: Plane, field: Rows) -> Stepper:
        medium = plane.medium
        if (self.nref if self.vref is None else len(self.vref)) > 1:
            return Interpolation(plane, field, self.nref, self.vref, _ERRORS)
        if self.vref is not None:
            references = np.full_like(medium.slowest, medium.slowness_of(self.vref[0]))
        elif self.reference == "min":
            references = medium.slowest
        else:
            references = medium.slowness.mean(axis=(1, 2), dtype=float).astype(np.float32)
        return _SplitStep(plane, field, references, lens=self.nref > 0)


class _SplitStep(Stepper):
    def __init__(self, plane: Plane, field: Rows, references: Array, lens: bool) -> None:
        super().__init__(plane, field)
        self._shift, self._references, self._lens = PhaseShift(plane), references, lens
        self._half_lens, self._absorb = plane.half_lens(field), plane.absorb(field)

    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        medium, reference = self.plane.medium, self._references[iz]
        if not self._lens or (medium.is_uniform(iz) and medium.slowest[iz] == reference):
            return chain(
                [self._shift.step(self.field, reference, keep_vertical=True), [self._absorb]], transposed
            )
        stages = [[self._half_lens], self._shift.step(self.field, reference), [self._half_lens, self._absorb]]
        return [*self.plane.load_layer(iz), *chain(stages, transposed)]
