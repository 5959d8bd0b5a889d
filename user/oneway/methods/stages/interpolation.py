"""A step that interpolates between reference velocities: the frame of both PSPI and FFDPI.

Each point takes the phase-shifted wavefields of the references just slower and just faster than
itself, and blends them so that their errors cancel. Half the thin lens comes before, and half after.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.design.vti import FITTED_SINES, Rock
from oneway.earth.medium import Medium
from oneway.earth.rock import ISOTROPIC, VTI
from oneway.errors import require
from oneway.kernels.runtime.native import Call, Kernel, Kernels
from oneway.kernels.runtime.tape import NOTHING, Levels, Recording, Rows, Sweep, aligned
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane
from oneway.methods.stages import anisotropic_references
from oneway.methods.stages.correction import FASTER, SLOWER, Correction
from oneway.methods.stages.phase_shift import PhaseShift, diffract, half_lens
from oneway.methods.stepper import Factor, Stepper, apply_in_turn, chain, symmetric

blending, anisotropy = Kernels("blending"), Kernels("media.anisotropy")

MOST_REFERENCES = 256
ERROR_RATIOS = np.linspace(0, 1, 1025)
VREF_TEXT = "A list of reference velocities for all layers, in place of nref="

# The size of the phase error over ERROR_RATIOS, for slower and faster references.
Errors = tuple[Array, Array]
Terms = Callable[[Rock, int], list[Callable[[Array], Array]]]  # From references and their side, to stages.


def check_references(vref: Sequence[float] | None) -> None:
    require(len(vref or ()) <= MOST_REFERENCES, f"vref= takes 1 to {MOST_REFERENCES} velocities")


def _anisotropic_references(
    medium: Medium, nref: int, vref: Sequence[float] | None, strict: bool
) -> tuple[Array, Array]:
    """As (layer, reference, 3), and how many each layer uses.

    Velocities that are given get its mean anisotropy.
    """
    if vref is None:
        return anisotropic_references.choose(medium, nref, enclose=strict)
    rocks = np.stack(
        [medium.as_rocks(medium.references(velocity), mean=True) for velocity in sorted(set(vref))], axis=1
    )
    return rocks, np.full(len(rocks), rocks.shape[1])


# The references as rows, the numbers of each point's slower and faster one, and the faster one's share.
_Bracket = tuple[Array, Array, Array, Array]


def _vti_bracket(
    layer: Layer, nref: int, vref: Sequence[float] | None, errors: Errors, strict: bool
) -> _Bracket:
    rocks, counts = _anisotropic_references(layer.medium.layer(layer.index, layer.dz), nref, vref, strict)
    used = rocks[0, : counts[0]].astype(float)
    shapes = anisotropic_references.shapes(errors, ERROR_RATIOS, strict)
    return used, *anisotropic_references.bracket(
        layer.rock, used, strict, lambda side, ratio: np.interp(ratio, ERROR_RATIOS, shapes[side])
    )


def _isotropic_bracket(
    layer: Layer, nref: int, vref: Sequence[float] | None, errors: Errors, strict: bool
) -> _Bracket:
    if vref is None:
        references = np.unique(np.geomspace(layer.fastest, layer.slowest, nref))
    else:
        references = np.unique([layer.slowness_of(velocity) for velocity in vref])
    above = np.searchsorted(references, layer.slowness)
    slower, faster = above.clip(max=len(references) - 1), (above - 1).clip(min=0)
    slower_error = np.interp(layer.slowness / references[slower], ERROR_RATIOS, errors[0])
    faster_error = np.interp(references[faster] / layer.slowness, ERROR_RATIOS, errors[1])
    share = slower_error / (slower_error + faster_error + 1e-30)
    return (
        references[:, None],
        slower,
        faster,
        np.select([above == 0, above == len(references)], [0, 1], share),
    )


_BRACKETS = {ISOTROPIC: _isotropic_bracket, VTI: _vti_bracket}


def interpolate(
    field: Array,
    layer: Layer,
    nref: int,
    vref: Sequence[float] | None,
    errors: Errors,
    terms: Terms | None,
    transposed: bool,
) -> Array:
    """The NumPy form."""
    references, slower, faster, share = _BRACKETS[layer.medium.kind.family](
        layer, nref, vref, errors, strict=terms is not None
    )
    field, blended = half_lens(field, layer), np.zeros(field.shape, complex)
    for chosen, side, weight in ((slower, FASTER, 1 - share), (faster, SLOWER, share)):
        stages = terms(Rock(*np.moveaxis(references[chosen], -1, 0)), side) if terms else []
        used = [(Rock(*references[number]), chosen == number) for number in np.unique(chosen)]
        if transposed:
            part = apply_in_turn(stages, weight * field, transposed=True)
            blended += sum(diffract(part * points, layer, rock) for rock, points in used)
        else:
            part = np.sum([diffract(field, layer, rock) * points for rock, points in used], axis=0)
            blended += weight * apply_in_turn(stages, part)
    return half_lens(blended, layer)


class _Kind(NamedTuple):
    references: int  # How many the layer uses. With none, it is one of them throughout.
    phase: int


class Interpolation(Stepper):
    """The form of `interpolate` in kernels."""

    def __init__(
        self,
        plane: Plane,
        nref: int,
        vref: Sequence[float] | None,
        errors: Errors,
        correction: Correction | None = None,
    ) -> None:
        super().__init__(plane)
        self._shift, self._correction = PhaseShift(plane), correction
        self._choose(nref, vref, errors)
        self._low, self._high, self._work = plane.field(), plane.field(), plane.field()
        self._slower, self._faster, self._weight = plane.reals(), plane.reals(), plane.reals()

    def _choose(self, nref: int, vref: Sequence[float] | None, errors: Errors) -> None:
        medium = self.plane.medium
        if vref is None:
            references = np.geomspace(medium.slowest, medium.fastest, nref, axis=1)
        else:
            references = np.tile(
                [medium.slowness_of(velocity) for velocity in sorted(set(vref))], (medium.grid.z.n, 1)
            )
        self._references = np.ascontiguousarray(np.sort(references.astype(np.float32))[:, ::-1])
        self._errors = [np.append(table, table[-1]).astype(np.float32) for table in errors]

    def _keep_those_in_use(self, levels: slice) -> Array:
        """Move the references next to some point of each layer to the front, slowest first, and
        count them.
        """
        medium, references = self.plane.medium, self._references[levels]
        slowness = medium.slowness[levels].reshape(len(references), -1)
        slower = np.zeros(slowness.shape, np.int16)  # How many references are at least as slow as the point.
        for reference in references.T:
            slower += reference[:, None] >= slowness
        occupied = np.column_stack(
            [(slower == count).any(axis=1) for count in range(references.shape[1] + 1)]
        )
        used = occupied[:, :-1] | occupied[:, 1:]
        # Points name their references by value, so those that round to one value must be one.
        for number in reversed(range(1, references.shape[1])):
            is_repeat = references[:, number] == references[:, number - 1]
            used[:, number - 1] |= used[:, number] & is_repeat
            used[:, number] &= ~is_repeat
        is_exact = (medium.slowest == medium.fastest)[levels] & (
            references == medium.slowest[levels, None]
        ).any(axis=1)
        references[...] = np.take_along_axis(references, np.argsort(~used, axis=1, kind="stable"), axis=1)
        return np.where(is_exact, 0, used.sum(axis=1))

    def _counts(self) -> Array:
        layers = self.plane.medium.slowness
        return np.concatenate(
            [self._keep_those_in_use(part) for part in streams.chunks(len(layers), layers[0].size)]
        )

    def kinds(self) -> list[_Kind]:
        period = self._correction.period if self._correction else 1
        return [_Kind(count, iz % period) for iz, count in enumerate(self._counts().tolist())]

    def _bracket(self, count: int) -> Call:
        """Fill `_slower`, `_faster` and `_weight`."""
        return blending.bracket(
            slower=self._slower,
            faster=self._faster,
            weight=self._weight,
            slowness=self.plane.slowness,
            n=self.plane.width,
            references=Levels(self._references),
            count=count,
            slower_errors=self._errors[0],
            faster_errors=self._errors[1],
            intervals=len(ERROR_RATIOS) - 1,
        )

    def _mark(self, number: int) -> Levels | Array:
        """What `_slower` and `_faster` hold at the points that use this reference."""
        return Levels(self._references[:, number])

    def _rocks(self) -> Sequence[Sequence[Array]]:
        """The planes that describe each point's slower and faster reference."""
        return [self._slower.array], [self._faster.array]

    def loading(self, kind: _Kind) -> Recording:
        return self.plane.load if kind.references else NOTHING

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        plane = self.plane
        if not kind.references:
            rocks, second = (
                Levels(plane.medium.as_rocks(plane.medium.slowest)),
                fields[1] if fields[1:] else None,
            )
            exact = self._shift.step(fields[0], rocks, keep_vertical=True, second=second)
            return chain([symmetric(*exact), symmetric(*map(plane.absorb, fields))], transposed)
        sweeps = [sweep for field in fields for sweep in self._blended(kind, field, transposed)]
        return [plane.rows(self._bracket(kind.references)), *plane.through_layer(fields, sweeps, transposed)]

    def _blended(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        """The step without its lenses."""
        factors: list[Factor] = [functools.partial(self._shifts, field, kind.references)]
        if self._correction:
            slower, faster = self._rocks()
            factors += self._correction.stages(kind.phase, self._low, slower, FASTER)
            factors += self._correction.stages(kind.phase, self._high, faster, SLOWER)
        return chain([*factors, functools.partial(self._blend, field)], transposed)

    def _shifts(self, field: Rows, count: int, transposed: bool) -> list[Sweep]:
        """The factor that leads from the field to each point's two shifted ones."""
        references = [Levels(self._references[:, number]) for number in range(count)]
        return self._collect(field, references) if transposed else self._distribute(field, references)

    def _blend(self, field: Rows, transposed: bool) -> list[Sweep]:
        """The factor that leads from those two back to the field."""
        blend = blending.blend_transposed if transposed else blending.blend
        call = blend(field=field, low=self._low, high=self._high, n=self.plane.width, weight=self._weight)
        return [self.plane.rows(call)]

    def _pick(self, kernel: Kernel, number: int) -> Sweep:
        return self.plane.rows(
            kernel(
                low=self._low,
                high=self._high,
                field=self._work,
                n=self.plane.width,
                slower=self._slower,
                faster=self._faster,
                references=self._mark(number),
            )
        )

    def _distribute(self, field: Rows, references: list[Levels]) -> list[Sweep]:
        sweeps = self._shift.analyse(field)
        for number, reference in enumerate(references):
            sweeps += self._shift.from_spectrum(self._work, field, reference)
            sweeps.append(self._pick(blending.pick, number))
        return sweeps

    def _collect(self, field: Rows, references: list[Levels]) -> list[Sweep]:
        sweeps = [self.plane.clear(field)]
        for number, reference in enumerate(references):
            sweeps.append(self._pick(blending.pick_transposed, number))
            sweeps += self._shift.to_spectrum(self._work, reference)
            sweeps.append(self.plane.add(field, self._work))
        return sweeps + self._shift.synthesise(field)


class _AnisotropicInterpolation(Interpolation):
    """Points name their references by number."""

    def _choose(self, nref: int, vref: Sequence[float] | None, errors: Errors) -> None:
        plane, medium, self._strict = self.plane, self.plane.medium, self._correction is not None
        self._references, counts = _anisotropic_references(medium, nref, vref, self._strict)
        self._used = np.where(medium.is_uniform & (vref is None), 0, counts)
        self._errors = [
            table.astype(np.float32)
            for table in anisotropic_references.shapes(errors, ERROR_RATIOS, self._strict)
        ]
        self._planes = aligned(2, 3, plane.height, plane.pitch)

    def _counts(self) -> Array:
        return self._used

    def _bracket(self, count: int) -> Call:
        plane = self.plane
        return anisotropy.bracket(
            slower=self._slower,
            faster=self._faster,
            weight=self._weight,
            rocks=Rows(self._planes[0, 0]),
            plane=self._planes[0, 0].size,
            slowness=plane.slowness,
            epsilon=plane.rock_fields["epsilon"],
            delta=plane.rock_fields["delta"],
            n=plane.width,
            references=Levels(self._references),
            count=count,
            near_sine=FITTED_SINES[0],
            far_sine=FITTED_SINES[1],
            strict=self._strict,
            slower_shapes=self._errors[0],
            faster_shapes=self._errors[1],
            intervals=len(ERROR_RATIOS) - 1,
        )

    def _mark(self, number: int) -> Levels | Array:
        return np.array([number], np.float32)

    def _rocks(self) -> Sequence[Sequence[Array]]:
        return [list(planes) for planes in self._planes]


def stepper(
    plane: Plane,
    nref: int,
    vref: Sequence[float] | None,
    errors: Errors,
    correction: Correction | None = None,
) -> Stepper:
    steppers = {ISOTROPIC: Interpolation, VTI: _AnisotropicInterpolation}
    return steppers[plane.medium.kind.family](plane, nref, vref, errors, correction)
