"""A step that interpolates between reference velocities: the frame of both PSPI and FFDPI.

Each point takes the phase-shifted wavefields of the references just slower and just faster than
itself, and blends them so that their errors cancel. Half the thin lens comes before, and half after.
"""

from collections.abc import Sequence

import numpy as np

from oneway.errors import require
from oneway.extrapolators.correction import FASTER, SLOWER, Correction
from oneway.extrapolators.method import Stepper, chain
from oneway.extrapolators.phase_shift import PhaseShift
from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.kernels.native import Kernels
from oneway.kernels.tape import Rows, Sweep

blending = Kernels("blending")

MOST_REFERENCES = 256
ERROR_RATIOS = np.linspace(0, 1, 1025)


def check_references(nref: int, vref: Sequence[float] | None, fewest: int) -> None:
    require(fewest <= nref <= MOST_REFERENCES, f"nref={nref} must be from {fewest} to {MOST_REFERENCES}")
    require(
        vref is None or 0 < len(vref) <= MOST_REFERENCES, f"vref= takes 1 to {MOST_REFERENCES} velocities"
    )


class Interpolation(Stepper):
    """`errors` are the sizes of the phase error over ERROR_RATIOS, for slower and for faster references."""

    def __init__(
        self,
        plane: Plane,
        field: Rows,
        nref: int,
        vref: Sequence[float] | None,
        errors: tuple[Array, Array],
        correction: Correction | None = None,
    ) -> None:
        super().__init__(plane, field)
        medium = plane.medium
        if vref is None:
            self._references = np.geomspace(medium.slowest, medium.fastest, nref, axis=1).astype(np.float32)
        else:
            forced = np.array([medium.slowness_of(velocity) for velocity in sorted(vref)], np.float32)
            self._references = np.broadcast_to(forced, (medium.grid.z.n, len(forced)))
        self._errors = [np.append(table, table[-1]).astype(np.float32) for table in errors]
        self._shift, self._correction = PhaseShift(plane), correction
        self._low, self._high, self._work = plane.field(), plane.field(), plane.field()
        self._slower, self._faster, self._weight = plane.reals(), plane.reals(), plane.reals()
        self._half_lens, self._absorb = plane.half_lens(field), plane.absorb(field)

    def _in_use(self, iz: int) -> Array:
        """The references next to some point of the layer, slowest first."""
        references = np.unique(self._references[iz])[::-1]
        above = np.searchsorted(-references, -self.plane.medium.slowness[iz].ravel(), side="right")
        occupied = np.bincount(above, minlength=len(references) + 1) > 0
        return references[occupied[:-1] | occupied[1:]]

    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        plane, field, medium = self.plane, self.field, self.plane.medium
        if medium.is_uniform(iz) and medium.slowest[iz] in self._references[iz]:
            return chain([self._shift.step(field, medium.slowest[iz], True), [self._absorb]], transposed)

        references = self._in_use(iz)
        neighbours = (self._slower, self._faster, self._weight, plane.slowness, plane.width)
        bracket = blending.bracket(
            *neighbours, references, len(references), *self._errors, len(ERROR_RATIOS) - 1
        )
        corrections = []
        if self._correction:
            corrections += self._correction.stages(iz, self._low, self._slower.array, FASTER)
            corrections += self._correction.stages(iz, self._high, self._faster.array, SLOWER)
        mix = blending.blend_transposed if transposed else blending.blend
        stages = [
            [self._half_lens],
            self._collect(references) if transposed else self._distribute(references),
            *corrections,
            [plane.rows(mix(field, self._low, self._high, plane.width, self._weight))],
            [self._half_lens, self._absorb],
        ]
        return [*plane.load_layer(iz), plane.rows(bracket), *chain(stages, transposed)]

    def _picking(self) -> tuple[object, ...]:
        return self._low, self._high, self._work, self.plane.width, self._slower, self._faster

    def _distribute(self, references: Array) -> list[Sweep]:
        sweeps = self._shift.analyse(self.field)
        for reference in references:
            sweeps += self._shift.from_spectrum(self._work, self.field, reference)
            sweeps.append(self.plane.rows(blending.pick(*self._picking(), reference)))
        return sweeps

    def _collect(self, references: Array) -> list[Sweep]:
        sweeps = [self.plane.clear(self.field)]
        for reference in references:
            sweeps.append(self.plane.rows(blending.pick_transposed(*self._picking(), reference)))
            sweeps += [
                *self._shift.to_spectrum(self._work, reference),
                self.plane.add(self.field, self._work),
            ]
        return sweeps + self._shift.synthesise(self.field)
