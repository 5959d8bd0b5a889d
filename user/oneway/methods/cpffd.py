"""Complex-Padé Fourier finite differences."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.core.parameters import key
from oneway.design import vti
from oneway.design.pade import Pade
from oneway.design.presets import preset
from oneway.design.splitting import WAYS
from oneway.design.vti import Rock
from oneway.earth.medium import Medium
from oneway.kernels.runtime.tape import NOTHING, Levels, Recording, Rows, Sweep
from oneway.methods.base import Method, Shortcuts
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane
from oneway.methods.stages import false_shear
from oneway.methods.stages.correction import FASTER, SLOWER, Correction, pade_terms
from oneway.methods.stages.phase_shift import PhaseShift, diffract, half_lens
from oneway.methods.stepper import Stepper, apply_in_turn, chain, symmetric

WAYS_TEXT = "Splitting. 2: along x and y. 4: and both diagonals. alt: each pair in turn"

_ANELLIPTIC = 0.1  # Epsilon less delta, from which `_for_anelliptic_rock` has its whole effect.


@functools.cache
def _for_anelliptic_rock(name: str, share: float) -> Pade:
    """A preset that is moved this `share` of the way towards the plain fit, where the contrast is weak.

    The preset `image` draws the pole nearer than that fit has it, which serves steep waves under salt. In
    anelliptic rock the pole is near already, and would come to lie among real waves. It also damps them more,
    which is eased where the reference is so near that it leaves no wave at the pole.
    """
    pade, image = preset(name), preset("image")
    weights = (share * np.interp(pade.ratios, (0.4, 0.7), (0, 1)))[:, None]
    size, pole = (one[:, None] for one in vti.isotropic_term(pade.ratios))
    a, b = image.at(pade.ratios)
    new_a, new_b = (
        pade.a * (1 + weights * (size / a.real - 1)),
        pade.b.real * (1 + weights * (pole / b.real - 1)),
    )
    damping = pade.b.imag * (1 - share * np.interp(pade.ratios, (0.75, 0.88), (0, 0.97)))[:, None]
    return Pade(pade.ratios, new_a, new_b + 1j * damping)


@dataclass(frozen=True)
class CPFFD(Method):
    """Complex-Padé Fourier finite differences (Amazonas et al. 2007; Salcedo 2016, eq. 3.2).

    With c the reference velocity, p = c/v and X = v k / omega, a step multiplies by exp(+i kz dz), where

        kz = sqrt(omega²/c² - k²) + omega (1/v - 1/c) - (omega/v)(1 - p) sum A X² / (1 - B X²).

    These are a phase shift, a thin lens, and one tridiagonal solve for each term. Im kz > 0 damps.
    In VTI the reference has the layer's least epsilon and delta, and the terms are fitted at each point.

    Example:
        >>> method = oneway.CPFFD("amazonas")
        >>> int(oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, fmax=40, method=method)[30].argmax())
        20
    """

    pade: Pade | str | None = key(
        None, "The Padé operator, or a preset's name. The default is image, or in 3-D fourway"
    )
    vref: float | None = key(
        None, "Reference velocity; the default is each layer's slowest", "model's unit", above=0
    )
    ways: str = key("alt", WAYS_TEXT, choices=WAYS, only="3-D models")

    supports = ("isotropic", "vti", "tti")
    scratch_fields = 0
    eta_range = (-0.2, 0.7)
    _eases: ClassVar[bool] = True  # In VTI: the preset's pole, and the absorber of false shear waves.

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.pade, str):
            preset(self.pade)

    def _operator(self, medium: Medium) -> Pade:
        if self.pade is not None:
            return self.pade if isinstance(self.pade, Pade) else preset(self.pade)
        name = "fourway" if medium.grid.is_3d and str(self.ways) != "2" else "image"
        if not (medium.kind.has_false_shear and self._eases):
            return preset(name)
        if medium.kind.remainder(medium):
            # A fold's excess would differ from grid to grid. Eased, split terms leak a source's near field.
            return preset(name) if medium.grid.is_3d else _for_anelliptic_rock(name, 1.0)
        least, most = medium.thomsen_range[:2]
        excess = float((most[:, 0] - least[:, 1]).max())
        return _for_anelliptic_rock(name, round(min(max(excess, 0) / _ANELLIPTIC, 1), 1))

    def _stages(self, layer: Layer) -> list[Callable[[Array], Array]]:
        reference = layer.reference(layer.slowest if self.vref is None else layer.slowness_of(self.vref))
        pade, terms = self._operator(layer.medium), []
        for side in _SIDES[_sides(layer.medium, layer.medium.references(self.vref))[layer.index]]:
            terms += pade_terms(layer, reference, pade, side, str(self.ways))
        return [
            lambda field: half_lens(field, layer),
            lambda field: diffract(field, layer, reference),
            *terms,
            *(false_shear.stages(layer, self._absorbed_from(layer, reference)) if terms else []),
            lambda field: half_lens(field, layer),
        ]

    def _absorbed_from(self, layer: Layer, reference: Rock) -> Rock:
        return false_shear.eased_ellipse(layer, reference) if self._eases else false_shear.ellipse(layer)

    def step(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field, transposed=True)

    def damping_by_layer(self, medium: Medium, omega: float, sine: float) -> Array:
        if self.vref is not None:
            return np.zeros(medium.grid.z.n)
        rock = Rock(medium.mean.astype(float), *medium.thomsen_range[2].T)
        reference = Rock(medium.slowest.astype(float), *medium.slowest_thomsen.T)
        ratios, square = rock.horizontal / reference.horizontal, rock.wavenumber(sine) ** 2
        size, pole = np.divide(vti.fitted_term(rock, reference), vti.isotropic_term(1 / ratios))
        a, b = self._operator(medium).at(1 / ratios)
        poles = b.real * pole[:, None] + 1j * b.imag * abs(pole[:, None])
        rates = -size * square * (a / (1 - poles * square[:, None])).sum(axis=1).imag
        shares = false_shear.share(ratios**2) * ~medium.is_uniform
        return omega * medium.grid.z.d * rates + false_shear.losses(medium, omega, sine, shares)

    def allowed_shortcuts(self) -> Shortcuts:
        # With a complex frequency, a term that corrects towards a slower medium could amplify.
        return Shortcuts(complex_frequencies=self.vref is None)

    def kernel_stepper(self, plane: Plane) -> Stepper:
        correction = Correction(plane, self._operator(plane.medium), str(self.ways))
        return _Stepper(plane, correction, plane.medium.references(self.vref), self._eases)


_SIDES = ((), (FASTER,), (SLOWER,), (FASTER, SLOWER))


def _sides(medium: Medium, references: Array) -> Array:
    """For each layer, which of `_SIDES` of its reference its points lie on."""
    is_faster = (medium.fastest < references) | medium.has_varying_fields
    return is_faster + 2 * (medium.slowest > references)


class _Kind(NamedTuple):
    sides: tuple[int, ...]
    phase: int
    absorber_phase: int | None


class _Stepper(Stepper):
    def __init__(self, plane: Plane, correction: Correction, references: Array, eases: bool) -> None:
        super().__init__(plane)
        self._shift, self._correction, self._references = PhaseShift(plane), correction, references
        self._rocks = Levels(plane.medium.as_rocks(references))
        self._absorber = None
        if plane.medium.kind.has_false_shear:
            self._absorber = false_shear.Absorber(plane, self._rocks.array if eases else None)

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
        return self.plane.load if kind.sides else NOTHING

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        plane, field, second = self.plane, fields[0], fields[1] if len(fields) > 1 else None
        borders = [plane.absorb(one) for one in fields]
        stages = [
            symmetric(*self._shift.step(field, self._rocks, keep_vertical=not kind.sides, second=second))
        ]
        if not kind.sides:
            return chain([*stages, symmetric(*borders)], transposed)
        is_plain = len(kind.sides) == 1 and kind.absorber_phase is None and not transposed
        if is_plain and plane.lens is not None:
            stages += self._correction.stages(
                kind.phase, field, self._rocks, kind.sides[0], second, plane.lens
            )
            return [plane.first_half_lens(fields), *chain(stages, transposed), *borders]
        for side in kind.sides:
            stages += self._correction.stages(kind.phase, field, self._rocks, side, second)
        if self._absorber is None or kind.absorber_phase is None:
            return plane.through_layer(fields, chain(stages, transposed), transposed)
        stages += self._absorber.stages(kind.absorber_phase, field, second)
        sweeps = plane.through_layer(fields, chain(stages, transposed), transposed)
        return [self._absorber.find_ellipse(), *sweeps]
