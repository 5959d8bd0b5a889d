"""Least-squares migration (Nemeth et al. 1999), by preconditioned conjugate gradients.

With L the modelling and W the weight, it minimises |W (L m - d)|² + damping |m - start|². SciPy's solvers
keep whole data sets in memory, and cannot resume. This one works on the normal equations, where the data only
stream through, and its whole state is three images.
"""

import hashlib
import logging
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from oneway.core import memory, storage, streams
from oneway.core.grids import Array
from oneway.core.parameters import Group, key
from oneway.errors import require
from oneway.imaging.identity import with_least_squares
from oneway.imaging.job import Job
from oneway.imaging.planning.memory_estimate import CallerMemory
from oneway.imaging.solvers.preconditioning import Preconditioner
from oneway.propagation import spectra
from oneway.scheduling.checkpoint import Checkpoint
from oneway.scheduling.tasks import Task

_DATA_IN_MEMORY = 8 * memory.MB
# The state, the start and the gain, and between applications the transforms of the preconditioner too.
_IMAGES_HELD = 6, 14
_SCIPY = 30 * memory.MB
_ROUNDING = 1e-7  # Of the data's energy. Below it, single precision leaves nothing to gain.

# The scalars of the state: the gradient times its preconditioned self, the objective, the damping, and
# the number of the iteration.
_GAMMA, _OBJECTIVE, _DAMPING, _DONE = range(4)


@dataclass(frozen=True)
class Inversion(Group):
    niter: int = key(0, "Iterations of least-squares migration (LSM); 0 migrates once", least=0, most=10**6)
    damp: float = key(
        0.0,
        "Draws the image towards the start, as a share of the operator's gain",
        least=0,
        most=1e6,
        only="niter=",
    )

    subject = "Least squares"


def show_misfit(number: int, misfit: float) -> None:
    logging.getLogger("oneway").warning(f"iteration {number}: misfit {misfit:.4f}")


def _dot(a: Array, b: Array) -> float:
    return float(np.einsum("i,i->", a.ravel(), b.ravel(), dtype=float))


class _Traces:
    """Read once, and kept: in a scratch file, if they are many."""

    def __init__(self, parts: Iterable[Array], shape: tuple[int, int], scratch: str | None) -> None:
        self._store, digest, start = storage.zeros(shape, _DATA_IN_MEMORY, scratch), hashlib.sha256(), 0
        for part in parts:
            self._store[start : start + len(part)] = part
            digest.update(np.ascontiguousarray(part).data)
            start += len(part)
        self.digest = digest.hexdigest()

    def __getitem__(self, rows: slice) -> Array:
        return self._store[rows]


class _Problem:
    """Images are (trace, z). The data are scaled to a weighted norm of 1, so that nothing overflows."""

    def __init__(self, job: Job, data: streams.Reader, weight: streams.Reader | None) -> None:
        plan, scratch, self._job = job.plan, job.resources.scratch, job
        z, *others = (axis.n for axis in plan.condition.image_axes(plan.medium.grid))
        self.shape = math.prod(others), z - plan.hidden
        during, between = (
            count * 4 * math.prod(self.shape) + 2 * _DATA_IN_MEMORY + _SCIPY for count in _IMAGES_HELD
        )
        self._held = CallerMemory(during, between)
        job.execution(forward=True, held=self._held)  # Refuses a job that is too large, before it starts.
        shape = math.prod(axis.n for axis in job.tasks.axes), plan.band.time.n
        self._chunks = list(streams.chunks(*shape))
        self._data = _Traces(job.tasks.used_traces(plan, streams.checked(data, "the data")), shape, scratch)
        self._weight = None
        if weight is not None:
            read = streams.checked(weight, "weight=")
            self._weight = _Traces((read(rows.stop - rows.start) for rows in self._chunks), shape, scratch)
        self.digests = self._data.digest, self._weight and self._weight.digest
        weighted = (self._weighted(self._data[rows], rows) for rows in self._chunks)
        self.norm = math.sqrt(sum(_dot(part, part) for part in weighted))

    def _weighted(self, traces: Array, rows: slice) -> Array:
        return traces if self._weight is None else traces * self._weight[rows]

    def _modelled(self, image: Array) -> streams.Reader:
        execution = self._job.execution(forward=True, held=self._held, checkpoints=False)
        return streams.from_parts(execution.demigrate(streams.from_array(image))())

    def _migrated(self, traces: Callable[[slice], Array]) -> tuple[Array, float]:
        """L' W² times these traces, and |W traces|²."""
        energies = []

        def parts() -> Iterator[Array]:
            for rows in self._chunks:
                weighted = self._weighted(traces(rows), rows)
                energies.append(_dot(weighted, weighted))
                yield self._weighted(weighted, rows)

        execution = self._job.execution(forward=False, held=self._held, checkpoints=False)
        return streams.collected(execution.migrate(streams.from_parts(parts()))(), self.shape), sum(energies)

    def descent(self, start: Array | None) -> tuple[Array, float]:
        """The direction of steepest descent at the start, and the objective there."""
        if start is None:
            return self._migrated(lambda rows: self._data[rows] / self.norm)
        modelled = self._modelled(start)
        return self._migrated(lambda rows: (self._data[rows] - modelled(rows.stop - rows.start)) / self.norm)

    def normal(self, image: Array) -> tuple[Array, float]:
        """L' W² L times the image, and |W L image|²."""
        modelled = self._modelled(image)
        return self._migrated(lambda rows: modelled(rows.stop - rows.start))


def _iterate(
    problem: _Problem, precondition: Preconditioner, damp: float, state: Array, scalars: Array
) -> None:
    change, residual, direction = state
    steepest = precondition(residual)
    gamma = _dot(residual, steepest)
    if gamma <= 0 or scalars[_OBJECTIVE] < _ROUNDING:
        return
    direction *= gamma / scalars[_GAMMA] if scalars[_GAMMA] else 0
    direction += steepest
    del steepest
    (response, curvature), size = problem.normal(direction), _dot(direction, direction)
    if not scalars[_GAMMA]:
        scalars[_DAMPING] = damp**2 * curvature / size
    step = gamma / (curvature + scalars[_DAMPING] * size)
    change += step * direction
    residual -= step * (response + scalars[_DAMPING] * direction)
    scalars[_GAMMA], scalars[_OBJECTIVE] = gamma, scalars[_OBJECTIVE] - step * gamma


def solve(
    job: Job,
    keys: Inversion,
    data: streams.Reader,
    weight: streams.Reader | None,
    start: streams.Reader | None,
    report: Callable[[int, float], object] | None,
) -> streams.Parts:
    """The image's traces.

    `report` is told each iteration's number and misfit. The caller holds the checkpoint.
    """
    require(job.plan.datum is None, "niter= makes an image, so it is not for datuming")
    require(
        not job.settings.compensate, "niter= compensates for the illumination already; leave out compensate="
    )
    problem = _Problem(job, job.checked(data), weight)
    require(problem.norm, "niter= has nothing to fit: the weighted data are zero everywhere")
    first = None if start is None else streams.checked(start, "start=")(problem.shape[0])
    state, scalars = np.zeros((3, *problem.shape), np.float32), np.zeros(4, np.float32)
    saved, precondition = None, Preconditioner(job)
    if (path := job.resources.checkpoint) is not None:
        identity = job.identity_of_run(forward=False) | with_least_squares(keys.damp, first)
        saved = Checkpoint(
            path, identity, [state.reshape(-1, problem.shape[1]), scalars], job.resources.interval
        )
        require(
            scalars[_DONE] <= keys.niter,
            f"checkpoint={path} is at iteration {scalars[_DONE]:g}, beyond niter=",
        )
    for number in range(keys.niter + 1):
        if not (saved and saved.holds(number, Task(number, origin=problem.digests))):
            if number:
                _iterate(problem, precondition, keys.damp, state, scalars)
            else:
                state[1], scalars[_OBJECTIVE] = problem.descent(first)
            scalars[_DONE] = number
            if saved:
                saved.record(number)
        if report and number == scalars[_DONE]:
            report(
                number, math.sqrt(max(scalars[_OBJECTIVE] - scalars[_DAMPING] * _dot(state[0], state[0]), 0))
            )
    image = state[0] * np.float32(problem.norm)
    image = spectra.finite(image if first is None else image + first)
    return lambda: iter([image])
