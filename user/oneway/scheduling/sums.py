"""Partial sums: of one task until it is whole, and of a worker's tasks until the client fetches them."""

from collections.abc import Iterable, Mapping

import numpy as np

from oneway.core.grids import Array
from oneway.scheduling.tasks import Patch

Shapes = Mapping[str, tuple[int, ...]]  # Of the totals in which the patches of different tasks overlap.


def merged(patches: Iterable[Patch], summed: Shapes) -> list[Patch]:
    """Copies of one task's patches. Slabs of a total's first axis join into one patch that has all of it."""
    found: dict[str, Patch] = {}
    for name, (first, *rest), values in patches:
        is_slab = name in summed and isinstance(first, slice)
        where = (slice(None) if is_slab else first, *rest)
        place, shape = f"{name}{where}", (summed[name][0], *values.shape[1:]) if is_slab else values.shape
        if place not in found and shape == values.shape:
            found[place] = Patch(name, where, values.astype(np.float32))
            continue
        if place not in found:
            found[place] = Patch(name, where, np.zeros(shape, np.float32))
        found[place].values[first if is_slab else ...] += values
    return list(found.values())


def _used_box(values: Array) -> tuple[slice, ...]:
    box = []
    for axis in range(values.ndim):
        used = np.flatnonzero(values.any(axis=tuple(other for other in range(values.ndim) if other != axis)))
        box.append(slice(used[0], used[-1] + 1) if len(used) else slice(0, 0))
    return tuple(box)


class PartialSum:
    """Whole tasks, with their numbers."""

    def __init__(self, shapes: Shapes) -> None:
        self.numbers: list[int] = []
        self._totals = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}

    def add(self, number: int, patches: Iterable[Patch]) -> None:
        for name, where, values in patches:
            self._totals[name][where] += values
        self.numbers.append(number)

    def patches(self) -> list[Patch]:
        """Only the part of each total that is not zero."""
        boxes = {name: _used_box(total) for name, total in self._totals.items()}
        return [
            Patch(name, box, np.ascontiguousarray(self._totals[name][box])) for name, box in boxes.items()
        ]
