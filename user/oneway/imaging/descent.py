"""Ways down through the layers: imaging at every level, or stopping at a datum."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from oneway.extrapolators.method import Stepper, chain
from oneway.extrapolators.plane import Plane
from oneway.extrapolators.pspi import PSPI
from oneway.grids import Array
from oneway.kernels.tape import Sweep, Tape

SLAB_POINTS = 2**22


class Descent:
    """Images a slab of levels at a time, so that no thread holds a whole image.

    `level(iz, layer)` gives the sweeps that fill `layer` with the image at iz, and then step to iz + 1.
    """

    def __init__(
        self, levels: range, shape: tuple[int, ...], level: Callable[[int, Array], list[Sweep]]
    ) -> None:
        depth = int(np.clip(SLAB_POINTS // np.prod(shape), 1, len(levels)))
        self._slab = np.zeros((depth, *shape), np.float32)
        parts = [levels[start : start + depth] for start in range(0, len(levels), depth)]
        self._tapes = {
            part: Tape(
                sweep for iz, layer in zip(part, self._slab, strict=False) for sweep in level(iz, layer)
            )
            for part in parts
        }

    def __iter__(self) -> Iterator[tuple[slice, Array]]:
        for part, tape in self._tapes.items():
            tape.play()
            yield slice(part.start, part.stop), self._slab[: len(part)]


def step_below(stepper: Stepper, iz: int, transposed: bool = False) -> list[Sweep]:
    """The step from level iz to the next, if there is one."""
    return stepper.step(iz, transposed) if iz < stepper.plane.medium.grid.z.n - 1 else []


def part_step(stepper: Stepper, level: float, transposed: bool = False) -> list[Sweep]:
    """From the level above a datum down to it, by PSPI, which needs no design for a thin layer."""
    plane, iz = stepper.plane, int(level)
    if level == iz:
        return []
    thin = Plane(plane.medium.layer(iz, (level - iz) * plane.dz), plane.pad)
    thin.omega = plane.omega
    return PSPI().stepper(thin, stepper.field).step(0, transposed)


def steps_to(stepper: Stepper, first: int, level: float, transposed: bool = False) -> list[Sweep]:
    whole = [stepper.step(iz, transposed) for iz in range(first, int(level))]
    return chain([*whole, part_step(stepper, level, transposed)], transposed)


def tune(steppers: Sequence[Stepper], omega: Array) -> None:
    steppers[0].plane.omega[:] = omega
    for stepper in steppers:
        stepper.tune()
