"""Complex-Padé Fourier finite-difference extrapolation (Amazonas et al. 2007; Salcedo 2016, eq. 3.2):

    kz = sqrt(omega²/c² - k²) + omega (1/v - 1/c) - (omega/v)(1 - p) sum A X² / (1 - B X²)

a phase shift with the reference velocity c, a thin lens, and one tridiagonal solve for each term.
"""

from dataclasses import dataclass

import numpy as np

from oneway.design.pade import Pade
from oneway.design.presets import preset
from oneway.design.splitting import WAYS
from oneway.errors import require_choice
from oneway.extrapolators.correction import FASTER, SLOWER, Correction
from oneway.extrapolators.method import Method, Stepper, chain
from oneway.extrapolators.phase_shift import PhaseShift
from oneway.extrapolators.plane import Plane
from oneway.kernels.tape import Rows, Sweep


@dataclass(frozen=True)
class CPFFD(Method):
    """`pade` is an operator or a preset's name. The reference is each layer's slowest velocity, or `vref`.

    In 3-D the terms are split two ways, four ways, or over alternating pairs: `ways` is "2", "4" or "alt".
    """

    pade: Pade | str | None = None
    vref: float | None = None
    ways: str = "alt"

    def __post_init__(self) -> None:
        require_choice("ways", str(self.ways), WAYS)
        self._operator(is_3d=False)

    def _operator(self, is_3d: bool) -> Pade:
        if isinstance(self.pade, Pade):
            return self.pade
        return preset(self.pade or ("fourway" if is_3d and str(self.ways) != "2" else "image"))

    def stepper(self, plane: Plane, field: Rows) -> Stepper:
        correction = Correction(plane, self._operator(plane.height > 1), str(self.ways))
        return _Stepper(plane, field, correction, self.vref)


class _Stepper(Stepper):
    def __init__(self, plane: Plane, field: Rows, correction: Correction, vref: float | None) -> None:
        super().__init__(plane, field)
        self._shift, self._correction = PhaseShift(plane), correction
        medium = plane.medium
        forced = None if vref is None else np.full_like(medium.slowest, medium.slowness_of(vref))
        self._references = medium.slowest if forced is None else forced
        self._half_lens, self._absorb = plane.half_lens(field), plane.absorb(field)

    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        medium, reference = self.plane.medium, self._references[iz]
        present = {FASTER: medium.fastest[iz] < reference, SLOWER: medium.slowest[iz] > reference}
        sides = [side for side, found in present.items() if found]
        if not sides:
            exact = self._shift.step(self.field, reference, keep_vertical=True)
            return chain([exact, [self._absorb]], transposed)
        stages = [[self._half_lens], self._shift.step(self.field, reference)]
        for side in sides:
            stages += self._correction.stages(iz, self.field, self._references[iz : iz + 1], side)
        return [*self.plane.load_layer(iz), *chain([*stages, [self._half_lens, self._absorb]], transposed)]
