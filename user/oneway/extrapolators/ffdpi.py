"""Fourier finite differences plus interpolation (Biondi 2002; Costa et al., eqs. 35 to 44).

One real Padé term corrects up from the slower reference, and one down from the faster. Their
phase errors have opposite signs, and the blend cancels them at one angle.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway.design import dispersion
from oneway.design.pade import Pade, check_angle
from oneway.design.presets import preset
from oneway.design.splitting import WAYS
from oneway.errors import require_choice
from oneway.extrapolators.correction import Correction
from oneway.extrapolators.interpolation import ERROR_RATIOS, Interpolation, check_references
from oneway.extrapolators.method import Method, Stepper
from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.kernels.tape import Rows


@functools.lru_cache(maxsize=8)
def _phase_errors(pade: Pade, angle: float) -> tuple[Array, Array]:
    """In units of the medium's wavenumber, for a wave at this angle in the medium."""
    p, sine = ERROR_RATIOS, np.sin(np.radians(max(angle, 5)))
    a, b = pade.at(p)

    def error(sine: Array) -> Array:
        return abs(dispersion.vertical_wavenumber(p, a, b, sine).real - np.sqrt(1 - sine**2))

    # The wave is steeper in a faster reference, and horizontal at most.
    return error(sine), p * error(sine / np.maximum(p, sine))


@dataclass(frozen=True)
class FFDPI(Method):
    """`nref` references span each layer in geometric steps, unless `vref` lists them.

    The errors cancel at `angle` degrees. `pade` and `ways` are as for CPFFD.
    """

    nref: int = 4
    vref: Sequence[float] | None = None
    angle: float = 60.0
    pade: Pade | str | None = None
    ways: str = "alt"
    guard: bool = True

    scratch_fields = 4

    def __post_init__(self) -> None:
        check_references(self.nref, self.vref, 2)
        check_angle("angle", self.angle)
        require_choice("ways", str(self.ways), WAYS)

    def stepper(self, plane: Plane, field: Rows) -> Stepper:
        pade = self.pade if isinstance(self.pade, Pade) else preset(self.pade or "real")
        correction = Correction(plane, pade, str(self.ways))
        return Interpolation(plane, field, self.nref, self.vref, _phase_errors(pade, self.angle), correction)
