"""A step that interpolates between reference velocities: the frame of both PSPI and FFDPI.

Each point takes the phase-shifted wavefields of the references just slower and just faster than
itself, and blends them so that their errors cancel. Half the thin lens comes before, and half after.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from oneway import streams
from oneway.errors import require
from oneway.extrapolators.correction import FASTER, SLOWER, Correction
from oneway.extrapolators.layer import Layer
from oneway.extrapolators.phase_shift import PhaseShift, diffract, half_lens
from oneway.extrapolators.plane import Plane
from oneway.extrapolators.stepper import Stepper, apply_in_turn, chain
from oneway.grids import Array
from oneway.kernels.native import Kernel, Kernels
from oneway.kernels.tape import NOTHING, Levels, Recording, Rows, Sweep

blending = Kernels("blending")

MOST_REFERENCES = 256
ERROR_RATIOS = np.linspace(0, 1, 1025)
VREF_TEXT = "A list of reference velocities for all layers, in place of nref="

Errors = tuple[
    Array, Array
]  # The size of the phase error over ERROR_RATIOS, for slower and faster references.
Terms = Callable[[Array, int], list[Callable[[Array], Array]]]  # From references and their side, to stages.


def check_references(vref: Sequence[float] | None) -> None:
    require(len(vref or ()) <= MOST_REFERENCES, f"vref= takes 1 to {MOST_REFERENCES} velocities")


def interpolate(
    field: Array,
    layer: Layer,
    nref: int,
    vref: Sequence[float] | None,
    errors: Errors,
    terms: Terms,
    transposed: bool,
) -> Array:
    """The NumPy form."""
    if vref is None:
        references = np.unique(np.geomspace(layer.fastest, layer.slowest, nref))
    else:
        references = np.unique([layer.slowness_of(velocity) for velocity in vref])
    above = np.searchsorted(references, layer.slowness)
    slower, faster = references[above.clip(max=len(references) - 1)], references[(above - 1).clip(min=0)]
    slower_error = np.interp(layer.slowness / slower, ERROR_RATIOS, errors[0])
    faster_error = np.interp(faster / layer.slowness, ERROR_RATIOS, errors[1])
    share = slower_error / (slower_error + faster_error + 1e-30)  # Of the faster reference.
    share = np.select([above == 0, above == len(references)], [0, 1], share)

    field, blended = half_lens(field, layer), np.zeros(field.shape, complex)
    for chosen, side, weight in ((slower, FASTER, 1 - share), (faster, SLOWER, share)):
        if transposed:
            part = apply_in_turn(terms(chosen, side), weight * field, transposed=True)
            blended += sum(diffract(part * (chosen == one), layer, one) for one in np.unique(chosen))
        else:
            part = np.sum(
                [diffract(field, layer, one) * (chosen == one) for one in np.unique(chosen)], axis=0
            )
            blended += weight * apply_in_turn(terms(chosen, side), part)
    return half_lens(blended, layer)


class _Kind(NamedTuple):
    references: int  # How many the layer uses. With none, it is one of them throughout.
    phase: int


class Interpolation(Stepper):
    """`interpolate` in kernels."""

    def __init__(
        self,
        plane: Plane,
        nref: int,
        vref: Sequence[float] | None,
        errors: Errors,
        correction: Correction | None = None,
    ) -> None:
        super().__init__(plane)
        medium = plane.medium
        if vref is None:
            references = np.geomspace(medium.slowest, medium.fastest, nref, axis=1)
        else:
            references = np.tile(
                [medium.slowness_of(velocity) for velocity in sorted(set(vref))], (medium.grid.z.n, 1)
            )
        self._references = np.ascontiguousarray(references, np.float32)
        self._errors = [np.append(table, table[-1]).astype(np.float32) for table in errors]
        self._shift, self._correction = PhaseShift(plane), correction
        self._low, self._high, self._work = plane.field(), plane.field(), plane.field()
        self._slower, self._faster, self._weight = plane.reals(), plane.reals(), plane.reals()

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
        is_exact = (medium.slowest == medium.fastest)[levels] & (
            references == medium.slowest[levels, None]
        ).any(axis=1)
        references[...] = np.take_along_axis(references, np.argsort(~used, axis=1, kind="stable"), axis=1)
        return np.where(is_exact, 0, used.sum(axis=1))

    def kinds(self) -> list[_Kind]:
        layers, period = self.plane.medium.slowness, self._correction.period if self._correction else 1
        counts = np.concatenate(
            [self._keep_those_in_use(part) for part in streams.chunks(len(layers), layers[0].size)]
        )
        return [_Kind(count, iz % period) for iz, count in enumerate(counts.tolist())]

    def loading(self, kind: _Kind) -> Recording:
        return self.plane.load_with_lens if kind.references else NOTHING

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        plane = self.plane
        lens, absorb = plane.half_lens(field), plane.absorb(field)
        if not kind.references:
            exact = self._shift.step(field, Levels(plane.medium.slowest), keep_vertical=True)
            return chain([exact, [absorb]], transposed)

        bracket = blending.bracket(
            slower=self._slower,
            faster=self._faster,
            weight=self._weight,
            slowness=plane.slowness,
            n=plane.width,
            references=Levels(self._references),
            count=kind.references,
            slower_errors=self._errors[0],
            faster_errors=self._errors[1],
            intervals=len(ERROR_RATIOS) - 1,
        )
        references = [Levels(self._references[:, number]) for number in range(kind.references)]
        stages = [
            [lens],
            self._collect(field, references) if transposed else self._distribute(field, references),
        ]
        if self._correction:
            stages += self._correction.stages(kind.phase, self._low, self._slower, FASTER)
            stages += self._correction.stages(kind.phase, self._high, self._faster, SLOWER)
        blend = blending.blend_transposed if transposed else blending.blend
        stages.append(
            [
                plane.rows(
                    blend(field=field, low=self._low, high=self._high, n=plane.width, weight=self._weight)
                )
            ]
        )
        return [plane.rows(bracket), *chain([*stages, [lens, absorb]], transposed)]

    def _pick(self, kernel: Kernel, reference: Levels) -> Sweep:
        return self.plane.rows(
            kernel(
                low=self._low,
                high=self._high,
                field=self._work,
                n=self.plane.width,
                slower=self._slower,
                faster=self._faster,
                references=reference,
            )
        )

    def _distribute(self, field: Rows, references: list[Levels]) -> list[Sweep]:
        sweeps = self._shift.analyse(field)
        for reference in references:
            sweeps += self._shift.from_spectrum(self._work, field, reference)
            sweeps.append(self._pick(blending.pick, reference))
        return sweeps

    def _collect(self, field: Rows, references: list[Levels]) -> list[Sweep]:
        sweeps = [self.plane.clear(field)]
        for reference in references:
            sweeps.append(self._pick(blending.pick_transposed, reference))
            sweeps += self._shift.to_spectrum(self._work, reference)
            sweeps.append(self.plane.add(field, self._work))
        return sweeps + self._shift.synthesise(field)
