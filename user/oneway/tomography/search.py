"""The search for the least objective. It keeps every answer, so that a stopped run can retrace its steps."""

import contextlib
from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import minimize

from oneway.core.grids import Array
from oneway.scheduling.checkpoint import Checkpoint
from oneway.scheduling.tasks import Resources, Task

_FIRST_STEP = 0.02  # Of the coefficient that moves most.


class _Spent(Exception):
    """The search has had all its gradients."""


class Answers:
    """Lists of numbers, `size` in all at most, that are computed in turn, or read from a checkpoint.

    They are rounded to single precision either way. So the search takes the same steps after a stop.
    """

    def __init__(self, size: int, resources: Resources, identity: Mapping[str, object], digest: str) -> None:
        self._numbers, self._digest, self._count, self._used = np.zeros(size, np.float32), digest, 0, 0
        self._saved = None
        if resources.checkpoint is not None:
            self._saved = Checkpoint(resources.checkpoint, identity, [self._numbers], resources.interval)

    def next(self, length: int, compute: Callable[[], Array]) -> Array:
        own = self._numbers[self._used : self._used + length]
        if not (self._saved and self._saved.holds(self._count, Task(None, origin=self._digest))):
            own[:] = compute()
            if self._saved:
                self._saved.record(self._count)
        self._count, self._used = self._count + 1, self._used + length
        return own.astype(float)


def descend(
    objective: Callable[[Array], tuple[float, Array]], size: int, limit: float, gradients: int
) -> Array:
    """The best of at most so many points that L-BFGS tries, from zero on and within `limit` of it."""
    tried: list[tuple[float, Array]] = []
    scales: list[float] = []

    def scaled(point: Array) -> tuple[float, Array]:
        """Within bounds, SciPy's first step is the gradient itself. So the scale sets its length."""
        if len(tried) == gradients:
            raise _Spent
        value, gradient = objective(point)
        tried.append((value, point.copy()))
        if not scales:
            scales.append(_FIRST_STEP / (abs(gradient).max() or 1))
        return value * scales[0], gradient * scales[0]

    options = {"ftol": 0, "gtol": 0, "maxcor": 20}
    with contextlib.suppress(_Spent):
        minimize(
            scaled,
            np.zeros(size),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-limit, limit)] * size,
            options=options,
        )
    return min(tried, key=lambda pair: pair[0])[1]
