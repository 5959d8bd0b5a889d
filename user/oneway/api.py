"""The library on arrays.

The last axis is time or depth, as in an RSF file read by NumPy: data are ([y,] x, t), shots are
(shot, receiver, t), and velocity and image are ([y,] x, z). Use any one unit of length, and seconds.
The `options` are fmin, fmax, xpad, tpad, twoway, rz, aperture, condition, eps, lags, threads, cluster,
workers, checkpoint, interval, memsize, scratch and progress, as in the programs; and the origins t0,
z0, x0 and y0.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway import streams
from oneway.errors import require
from oneway.extrapolators.cpffd import CPFFD
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis, Grid
from oneway.imaging.plan import Setup
from oneway.imaging.settings import Settings
from oneway.imaging.shot_profile import ShotProfile
from oneway.imaging.zero_offset import ZeroOffset
from oneway.scheduling import checkpoint
from oneway.scheduling.jobs import Resources
from oneway.survey import Shots, Survey


def _real(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    require(
        array.dtype.kind in "fiub" and array.ndim and array.size, f"{name} must be an array of real numbers"
    )
    return array


def _take(kind: Any, options: dict[str, Any]) -> Any:
    return kind(**{f.name: options.pop(f.name) for f in dataclasses.fields(kind) if f.name in options})


class _Problem:
    def __init__(
        self,
        velocity: ArrayLike,
        nt: int,
        dt: float,
        steps: tuple[float, float, float | None],
        method: Method | None,
        shots: Shots | None,
        options: dict[str, Any],
    ) -> None:
        model = _real(velocity, "the velocity")
        require(
            model.ndim in (2, 3), f"the velocity has shape {model.shape}, but must be (x, z) or (y, x, z)"
        )
        require(model.ndim == 2 or steps[2] is not None, "a 3-D velocity needs dy=")
        time = Axis(nt, dt, options.pop("t0", 0.0), "time")
        origins = [options.pop(f"{name}0", 0.0) for name in "zxy"]
        grid = Grid(*map(Axis, model.shape[::-1], steps, origins))  # type: ignore[arg-type]
        settings, self._resources = _take(Settings, options), _take(Resources, options)
        require(not options, f"unknown option {', '.join(options)}")
        legs = 2 if settings.twoway and shots is None else 1
        medium = Medium.read(streams.from_array(model), grid, legs, memsize=self._resources.memsize)
        setup = Setup(medium, method or CPFFD(), time, settings, self._resources)

        self.section_shape = (*model.shape[:-1], nt)
        self.image_shape = (2 * settings.lags + 1,) * bool(settings.lags) + model.shape
        self.mode: ZeroOffset | ShotProfile
        if shots is None:
            self.mode, self.data_shape = ZeroOffset(setup, grid.x, grid.y), self.section_shape
        else:
            survey = Survey(shots, grid)
            self.mode, self.data_shape = ShotProfile(setup, survey), (survey.shots, survey.traces, nt)

    def apply(
        self,
        operation: Callable[..., Iterator[Array]],
        values: Array,
        given: tuple[int, ...],
        made: tuple[int, ...],
    ) -> Array:
        require(values.shape == given, f"the input has shape {values.shape}, but this job needs {given}")
        result, filled = np.empty((math.prod(made[:-1]), made[-1]), np.float32), 0
        for traces in operation(streams.from_array(values)):
            result[filled : filled + len(traces)] = traces
            filled += len(traces)
        checkpoint.discard(self._resources.checkpoint)
        return result.reshape(made)

    def migrate(self, data: Array) -> Array:
        return self.apply(self.mode.migrate, data, self.data_shape, self.image_shape)

    def model(self, reflectivity: Array) -> Array:
        return self.apply(self.mode.model, reflectivity, self.image_shape, self.data_shape)


def migrate(
    data: ArrayLike,
    velocity: ArrayLike,
    *,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | None = None,
    shots: Shots | None = None,
    **options: Any,
) -> Array:
    """The depth image of zero-offset data on the velocity's traces, or of `shots`. The default is CPFFD."""
    traces = _real(data, "the data")
    return _Problem(velocity, traces.shape[-1], dt, (dz, dx, dy), method, shots, options).migrate(traces)


def model(
    reflectivity: ArrayLike,
    velocity: ArrayLike,
    *,
    nt: int,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | None = None,
    shots: Shots | None = None,
    **options: Any,
) -> Array:
    """Exploding-reflector data, or Born-modelled `shots`: the exact adjoint of `migrate`."""
    problem = _Problem(velocity, nt, dt, (dz, dx, dy), method, shots, options)
    return problem.model(_real(reflectivity, "the reflectivity"))


def datum(
    data: ArrayLike,
    velocity: ArrayLike,
    *,
    zdatum: float,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | None = None,
    shots: Shots | None = None,
    **options: Any,
) -> Array:
    """Zero-offset data as they would be recorded at depth `zdatum`, from zero-offset data or `shots`."""
    traces = _real(data, "the data")
    problem = _Problem(velocity, traces.shape[-1], dt, (dz, dx, dy), method, shots, options)
    return problem.apply(
        lambda read: problem.mode.datum(read, zdatum), traces, problem.data_shape, problem.section_shape
    )


def linear_operator(
    velocity: ArrayLike,
    *,
    nt: int,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | None = None,
    shots: Shots | None = None,
    **options: Any,
) -> Any:
    """A SciPy LinearOperator on flattened arrays. It models, and its adjoint migrates."""
    from scipy.sparse.linalg import LinearOperator

    problem = _Problem(velocity, nt, dt, (dz, dx, dy), method, shots, options)
    return LinearOperator(
        (math.prod(problem.data_shape), math.prod(problem.image_shape)),
        matvec=lambda vector: problem.model(_real(vector, "a vector").reshape(problem.image_shape)).ravel(),
        rmatvec=lambda vector: problem.migrate(_real(vector, "a vector").reshape(problem.data_shape)).ravel(),
        dtype=np.float32,
    )
