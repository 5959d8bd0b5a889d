"""Fourier finite differences plus interpolation."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway.design import dispersion
from oneway.design.pade import Pade
from oneway.design.presets import preset
from oneway.design.splitting import WAYS
from oneway.extrapolators import interpolation
from oneway.extrapolators.correction import Correction, pade_terms
from oneway.extrapolators.cpffd import WAYS_TEXT
from oneway.extrapolators.guard import GUARD_TEXT
from oneway.extrapolators.layer import Layer
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Freedom, Method
from oneway.extrapolators.plane import Plane
from oneway.extrapolators.stepper import Stepper
from oneway.grids import Array
from oneway.parameters import key

# At a complex frequency, a term towards a slower medium would amplify near its pole. So the terms damp only
# their poles, which are real and would carry evanescent waves for ever. The two terms' delays are opposite,
# so the damping that they leave out cancels in the blend.
_DAMPING = (0.0, 5.0)


@functools.lru_cache(maxsize=8)
def _phase_errors(pade: Pade, angle: float) -> interpolation.Errors:
    """In units of the medium's wavenumber, for a wave at this angle in the medium."""
    p, sine = interpolation.ERROR_RATIOS, np.sin(np.radians(max(angle, 5)))
    a, b = pade.at(p)

    def error(sine: Array) -> Array:
        return abs(dispersion.vertical_wavenumber(p, a, b, sine).real - np.sqrt(1 - sine**2))

    # The wave is steeper in a faster reference, and horizontal at most.
    return error(sine), p * error(sine / np.maximum(p, sine))


@dataclass(frozen=True)
class FFDPI(Method):
    """Fourier finite differences plus interpolation (Biondi 2002; Costa et al., eqs. 35 to 44).

    A step multiplies by exp(+i kz dz). Each point takes two CPFFD steps with a real Padé term: P1 from the
    reference just slower than itself, and P2 from that just faster. Their phase errors e1 and e2 at `angle`
    have opposite signs, and cancel in

        P = (|e2| P1 + |e1| P2) / (|e1| + |e2|).
    """

    nref: int = key(
        4,
        "Reference velocities, in geometric steps across each layer",
        least=2,
        most=interpolation.MOST_REFERENCES,
        only="jobs without vref=",
    )
    vref: Sequence[float] | None = key(None, interpolation.VREF_TEXT, "model's unit", above=0)
    angle: float = key(60.0, "Dip at which the two references' errors cancel", "degrees", least=0, most=90)
    pade: Pade | str | None = key(None, "The Padé operator, or a preset's name. The default is real")
    ways: str = key("alt", WAYS_TEXT, choices=WAYS, only="3-D models")
    guard: bool = key(True, GUARD_TEXT)

    scratch_fields, _knows_vti = 4, True

    def __post_init__(self) -> None:
        super().__post_init__()
        interpolation.check_references(self.vref)
        self._operator()

    def _operator(self) -> Pade:
        return self.pade if isinstance(self.pade, Pade) else preset(self.pade or "real")

    def _interpolate(self, field: Array, layer: Layer, transposed: bool) -> Array:
        pade = self._operator()
        return interpolation.interpolate(
            field,
            layer,
            self.nref,
            self.vref,
            errors=_phase_errors(pade, self.angle),
            terms=lambda references, side: pade_terms(layer, references, pade, side, str(self.ways)),
            transposed=transposed,
        )

    def step(self, field: Array, layer: Layer) -> Array:
        return self._interpolate(field, layer, transposed=False)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return self._interpolate(field, layer, transposed=True)

    def _situations(self, medium: Medium) -> dict[str, object]:
        return super()._situations(medium) | {"jobs without vref=": self.vref is None}

    def _freedom(self) -> Freedom:
        return Freedom(complex_frequencies=self.vref is None)

    def _stepper(self, plane: Plane) -> Stepper:
        errors = _phase_errors(self._operator(), self.angle)
        correction = Correction(plane, self._operator(), str(self.ways), _DAMPING)
        return interpolation.stepper(plane, self.nref, self.vref, errors, correction)
