"""Complex-Padé Fourier finite differences."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oneway.design.pade import Pade
from oneway.design.presets import preset
from oneway.design.splitting import WAYS
from oneway.extrapolators import false_shear
from oneway.extrapolators.correction import FASTER, SLOWER, Correction, pade_terms
from oneway.extrapolators.layer import Layer
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Freedom, Method
from oneway.extrapolators.phase_shift import PhaseShift, diffract, half_lens
from oneway.extrapolators.plane import Plane
from oneway.extrapolators.stepper import Stepper, apply_in_turn, chain
from oneway.grids import Array
from oneway.kernels.tape import NOTHING, Levels, Recording, Rows, Sweep
from oneway.parameters import key

WAYS_TEXT = "Splitting. 2: along x and y. 4: and both diagonals. alt: each pair in turn"


@dataclass(frozen=True)
class CPFFD(Method):
    """Complex-Padé Fourier finite differences (Amazonas et al. 2007; Salcedo 2016, eq. 3.2).

    With c the reference velocity, p = c/v and X = v k / omega, a step multiplies by exp(+i kz dz), where

        kz = sqrt(omega²/c² - k²) + omega (1/v - 1/c) - (omega/v)(1 - p) sum A X² / (1 - B X²).

    These are a phase shift, a thin lens, and one tridiagonal solve for each term. Im kz > 0 damps.
    In VTI the reference has the layer's least epsilon and delta, and the terms are fitted at each point.
    """

    pade: Pade | str | None = key(
        None, "The Padé operator, or a preset's name. The default is image, or in 3-D fourway"
    )
    vref: float | None = key(
        None, "Reference velocity; the default is each layer's slowest", "model's unit", above=0
    )
    ways: str = key("alt", WAYS_TEXT, choices=WAYS, only="3-D models")

    scratch_fields, _knows_vti, _etas = 0, True, (-0.2, 0.7)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._operator(is_3d=False)

    def _operator(self, is_3d: bool) -> Pade:
        if isinstance(self.pade, Pade):
            return self.pade
        return preset(self.pade or ("fourway" if is_3d and str(self.ways) != "2" else "image"))

    def _stages(self, layer: Layer) -> list[Callable[[Array], Array]]:
        reference = layer._reference(layer.slowest if self.vref is None else layer.slowness_of(self.vref))
        pade, terms = self._operator(is_3d=len(layer.slowness) > 1), []
        for side in _SIDES[_sides(layer._medium, layer._medium.references(self.vref))[layer.index]]:
            terms += pade_terms(layer, reference, pade, side, str(self.ways))
        return [
            lambda field: half_lens(field, layer),
            lambda field: diffract(field, layer, reference),
            *terms,
            *(false_shear.stages(layer) if terms else []),
            lambda field: half_lens(field, layer),
        ]

    def step(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field, transposed=True)

    def _freedom(self) -> Freedom:
        # With a complex frequency, a term that corrects towards a slower medium could amplify.
        return Freedom(complex_frequencies=self.vref is None)

    def _stepper(self, plane: Plane) -> Stepper:
        correction = Correction(plane, self._operator(plane.height > 1), str(self.ways))
        return _Stepper(plane, correction, plane.medium.references(self.vref))


_SIDES = ((), (FASTER,), (SLOWER,), (FASTER, SLOWER))


def _sides(medium: Medium, references: Array) -> Array:
    """For each layer, which of `_SIDES` of its reference its points lie on."""
    is_faster = medium.fastest < references
    if medium.is_vti:
        is_faster |= (medium.thomsen_range[0] < medium.thomsen_range[1]).any(axis=1)
    return is_faster + 2 * (medium.slowest > references)


class _Kind(NamedTuple):
    sides: tuple[int, ...]
    phase: int
    absorber_phase: int | None


class _Stepper(Stepper):
    def __init__(self, plane: Plane, correction: Correction, references: Array) -> None:
        super().__init__(plane)
        self._shift, self._correction, self._references = PhaseShift(plane), correction, references
        self._rocks = Levels(plane.medium.as_rocks(references))
        self._absorber = false_shear.Absorber(plane) if plane.medium.is_vti else None

    def kinds(self) -> list[_Kind]:
        medium, references, period = self.plane.medium, self._references, self._correction.period
        every = [_Kind(sides, phase, None) for phase in range(period) for sides in _SIDES]
        numbers = _sides(medium, references) + len(_SIDES) * (np.arange(len(references)) % period)
        kinds = [every[number] for number in numbers.tolist()]
        return [
            kind if phase is None or not kind.sides else kind._replace(absorber_phase=phase)
            for kind, phase in zip(kinds, false_shear.phases(medium), strict=True)
        ]

    def loading(self, kind: _Kind) -> Recording:
        return self.plane.load_with_lens if kind.sides else NOTHING

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        field, second = fields[0], fields[1] if len(fields) > 1 else None
        lens, absorb = ([sweep(one) for one in fields] for sweep in (self.plane.half_lens, self.plane.absorb))
        shift = self._shift.step(field, self._rocks, keep_vertical=not kind.sides, second=second)
        if not kind.sides:
            return chain([shift, absorb], transposed)
        stages = [lens, shift]
        for side in kind.sides:
            stages += self._correction.stages(kind.phase, field, self._rocks, side, second)
        if self._absorber is None or kind.absorber_phase is None:
            return chain([*stages, lens, absorb], transposed)
        stages += self._absorber.stages(kind.absorber_phase, field, second)
        return [self._absorber.find_ellipse(), *chain([*stages, lens, absorb], transposed)]
