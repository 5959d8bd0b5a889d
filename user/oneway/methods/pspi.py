"""The baselines: phase shift, split-step, and phase shift plus interpolation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway.core.grids import Array
from oneway.core.parameters import key
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.kernels.runtime.tape import NOTHING, Levels, Recording, Rows, Sweep
from oneway.methods.base import Method, Shortcuts
from oneway.methods.guard import GUARD_TEXT
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane
from oneway.methods.stages import interpolation
from oneway.methods.stages.phase_shift import PhaseShift, diffract, half_lens
from oneway.methods.stepper import Stepper, chain, symmetric

# After the lens, a reference's error at small dips is proportional to its distance in velocity.
_ERRORS = (1 - interpolation.ERROR_RATIOS, 1 / np.maximum(interpolation.ERROR_RATIOS, 1e-3) - 1)


@dataclass(frozen=True)
class PSPI(Method):
    """Phase shift plus interpolation (Gazdag and Sguazzero 1984).

    With the reference velocity c, a step multiplies by exp(+i kz dz), where

        kz = sqrt(omega²/c² - k²) + omega (1/v - 1/c).

    Each point interpolates, linearly in velocity, between the steps of the two references beside it. One
    reference is split-step migration (Stoffa et al. 1990). `nref=0` drops the second term, the thin lens,
    which leaves the phase shift of Gazdag (1978). In VTI the references are chosen over all three fields.

    Example:
        >>> method = oneway.PSPI(nref=1)
        >>> int(oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, fmax=40, method=method)[30].argmax())
        20
    """

    nref: int = key(
        5,
        "Reference velocities for each layer. 1 is split-step, and 0 phase shift",
        least=0,
        most=interpolation.MOST_REFERENCES,
        only="jobs without vref=",
    )
    vref: Sequence[float] | None = key(None, interpolation.VREF_TEXT, "model's unit", above=0)
    reference: str = key(
        "mean",
        "For nref=0 or 1: each layer's mean slowness, or its min velocity",
        choices=("mean", "min"),
        only="nref=0 or 1 without vref=",
    )
    guard: bool = key(True, GUARD_TEXT)

    supports = ("isotropic", "vti", "tti")
    scratch_fields = 4
    complex_frequencies = True

    def __post_init__(self) -> None:
        super().__post_init__()
        interpolation.check_references(self.vref)
        require(self.nref > 1 or len(self.vref or ()) < 2, f"nref={self.nref} takes one vref=, not a list")

    @property
    def _interpolates(self) -> bool:
        return (self.nref if self.vref is None else len(self.vref)) > 1

    def _step(self, field: Array, layer: Layer, transposed: bool) -> Array:
        if self._interpolates:
            return interpolation.interpolate(
                field,
                layer,
                self.nref,
                self.vref,
                _ERRORS,
                terms=None,
                transposed=transposed,
            )
        if self.vref is not None:
            reference = layer.slowness_of(self.vref[0])
        else:
            reference = layer.slowest if self.reference == "min" else layer.mean
        rock = layer.reference(reference, mean=self.reference == "mean")
        if self.nref == 0:
            return diffract(field, layer, rock) * np.exp(1j * layer.omega * reference * layer.dz)
        return half_lens(diffract(half_lens(field, layer), layer, rock), layer)

    def step(self, field: Array, layer: Layer) -> Array:
        return self._step(field, layer, transposed=False)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return self._step(field, layer, transposed=True)

    def key_situations(self, medium: Medium) -> dict[str, object]:
        return {
            "jobs without vref=": self.vref is None or self.nref < 2,
            "nref=0 or 1 without vref=": self.vref is None and self.nref < 2,
        }

    def allowed_shortcuts(self) -> Shortcuts:
        return Shortcuts(complex_frequencies=True, by_differences=0.0)

    def kernel_stepper(self, plane: Plane) -> Stepper:
        medium = plane.medium
        if self._interpolates:
            return interpolation.stepper(plane, self.nref, self.vref, _ERRORS)
        if self.vref is not None:
            references = medium.references(self.vref[0])
        else:
            references = medium.slowest if self.reference == "min" else medium.mean
        return _SplitStep(plane, references, lens=self.nref > 0, mean=self.reference == "mean")


class _SplitStep(Stepper):
    """A layer's kind is whether it needs the lens."""

    def __init__(self, plane: Plane, references: Array, lens: bool, mean: bool) -> None:
        super().__init__(plane)
        self._shift, self._references = PhaseShift(plane), Levels(plane.medium.as_rocks(references, mean))
        self._lensed = lens & ((plane.medium.slowest != references) | (plane.medium.fastest != references))

    def kinds(self) -> list[bool]:
        return self._lensed.tolist()

    def loading(self, kind: bool) -> Recording:
        return self.plane.load if kind else NOTHING

    def sweeps(self, kind: bool, field: Rows, transposed: bool) -> list[Sweep]:
        shift = self._shift.step(field, self._references, keep_vertical=not kind)
        if kind:
            return self.plane.through_layer([field], shift, transposed)
        return chain([symmetric(*shift), symmetric(self.plane.absorb(field))], transposed)
