"""Fourier finite differences plus interpolation."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from oneway.core.grids import Array
from oneway.core.parameters import key
from oneway.design import dispersion
from oneway.design.pade import Pade
from oneway.design.presets import preset
from oneway.design.splitting import WAYS
from oneway.earth.medium import Medium
from oneway.methods.base import Method, Shortcuts
from oneway.methods.cpffd import WAYS_TEXT
from oneway.methods.guard import GUARD_TEXT
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane
from oneway.methods.stages import interpolation
from oneway.methods.stages.correction import Correction, pade_terms
from oneway.methods.stepper import Stepper

# A real term has a real pole, just beyond the horizontal, where it carries evanescent waves for ever. They
# come back as noise of a tenth of a steep event. So the default operator's B is turned by this many radians.
_TURN = 0.2
# That also damps oblique waves, which would cost a reflection at 40 degrees a hundredth of its amplitude.
# A is turned the other way, by what cancels this there.
_COUNTERTURN = 0.08
# At a complex frequency, a term towards a slower medium would amplify near its pole. So the terms leave that
# damping out, which cancels in the blend because their delays are opposite. An operator that is given may be
# real, and its poles alone then take this many times the damping.
_POLE_DAMPING = 5.0


@functools.cache
def _default_operator(counterturn: float) -> Pade:
    real = preset("real")
    return replace(real, a=real.a * np.exp(1j * counterturn), b=real.b * np.exp(-1j * _TURN))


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

        P = (e2 P1 - e1 P2) / (e2 - e1).

    Example:
        >>> method = oneway.FFDPI(nref=6)
        >>> int(oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, fmax=40, method=method)[30].argmax())
        20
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
    pade: Pade | str | None = key(
        None, "The Padé operator, or a preset's name. The default is real, with its pole damped"
    )
    ways: str = key("alt", WAYS_TEXT, choices=WAYS, only="3-D models")
    guard: bool = key(True, GUARD_TEXT)

    supports = ("isotropic", "vti", "tti")
    scratch_fields = 4
    _counterturn: ClassVar[float] = _COUNTERTURN

    def __post_init__(self) -> None:
        super().__post_init__()
        interpolation.check_references(self.vref)
        self._operator()

    def _operator(self) -> Pade:
        if self.pade is None:
            return _default_operator(self._counterturn)
        return self.pade if isinstance(self.pade, Pade) else preset(self.pade)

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

    def key_situations(self, medium: Medium) -> dict[str, object]:
        return super().key_situations(medium) | {"jobs without vref=": self.vref is None}

    def allowed_shortcuts(self) -> Shortcuts:
        # The terms towards slower media turn the sign of the damping of a pole, which a complex pole of the
        # user's own does not survive.
        has_complex_pole = self.pade is not None and self._operator().b.imag.any()
        return Shortcuts(complex_frequencies=self.vref is None and not has_complex_pole)

    def kernel_stepper(self, plane: Plane) -> Stepper:
        errors = _phase_errors(self._operator(), self.angle)
        damping = 0.0, 0.0 if self.pade is None else _POLE_DAMPING
        correction = Correction(plane, self._operator(), str(self.ways), damping)
        return interpolation.stepper(plane, self.nref, self.vref, errors, correction)
