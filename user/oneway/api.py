"""Migration, modelling and datuming in one call each, on arrays.

Each builds a `Migration` and applies it once.

The last axis is time or depth, as in an RSF file read by NumPy: data are ([y,] x, t), shots are
(shot, receiver, t), and velocity and image are ([y,] x, z). Use any one unit of length, and seconds.
"""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import streams
from oneway.core.grids import Array
from oneway.core.parameters import Group, key
from oneway.core.signatures import checks_arguments
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.imaging.migration import Migration
from oneway.imaging.settings import Keywords, Settings
from oneway.imaging.solvers.least_squares import Inversion, show_misfit
from oneway.io.labelled import alignment
from oneway.methods.base import Method
from oneway.scheduling.tasks import Resources
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Shots


@dataclass(frozen=True)
class Origins(Group):
    t0: float = key(0.0, "Time of the first sample", "s")
    z0: float = key(0.0, "Depth of the model's first sample")
    x0: float = key(0.0, "x of the model's first sample")
    y0: float = key(0.0, "y of the model's first sample")


@dataclass(frozen=True)
class Fields(Group):
    epsilon: ArrayLike | None = key(None, "Thomsen's epsilon: a number, or an array like the velocity")
    delta: ArrayLike | None = key(None, "Thomsen's delta, likewise")
    tilt: ArrayLike | None = key(None, "The symmetry axis's angle from the vertical in degrees, likewise")
    azimuth: ArrayLike | None = key(None, "In 3-D, that axis's azimuth from x towards y, likewise")
    q: ArrayLike | None = key(None, "The quality factor, likewise")
    vs: ArrayLike | None = key(None, "The velocity of converted waves on their way up, likewise")
    vpvs: ArrayLike | None = key(None, "The same as a ratio")


class KeywordsWithOrigins(Keywords, total=False):
    epsilon: ArrayLike | None
    delta: ArrayLike | None
    tilt: ArrayLike | None
    azimuth: ArrayLike | None
    q: ArrayLike | None
    vs: ArrayLike | None
    vpvs: ArrayLike | None
    t0: float
    z0: float
    x0: float
    y0: float


_takes_keywords = checks_arguments(Origins, Fields, Settings, Resources)


def _operator(
    velocity: ArrayLike, method: Method | str | None, shots: Shots | None, nt: int, dt: float, **keywords: Any
) -> Migration:
    grid = {name: keywords.pop(name) for name in ("dz", "dx", "dy", "z0", "x0", "y0") if name in keywords}
    fields = {name: keywords.pop(name, None) for name in vars(Fields())}
    fields = {name: field for name, field in fields.items() if field is not None}
    t0 = keywords.pop("t0", 0.0)
    if shots is None:
        acquisition = Acquisition.zero_offset(nt=nt, dt=dt, t0=t0)
    else:
        acquisition = Acquisition.from_shots(shots, nt=nt, dt=dt, t0=t0)
    return Migration(Model(velocity, **grid, **fields), acquisition, method, **keywords)


def _samples_of_a_trace(data: ArrayLike) -> int:
    traces = alignment.samples_in_order(data, "the data")
    require(
        traces.ndim > 1, f"the data have shape {traces.shape}, but must be traces with time on the last axis"
    )
    return traces.shape[-1]


@_takes_keywords
def migrate(
    data: ArrayLike,
    velocity: ArrayLike,
    *,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | str | None = None,
    shots: Shots | None = None,
    niter: int = 0,
    damp: float = 0.0,
    weight: ArrayLike | None = None,
    start: ArrayLike | None = None,
    **keywords: Unpack[KeywordsWithOrigins],
) -> Array:
    """The depth image, ([y,] x, z), of zero-offset data ([y,] x, t) on the velocity's traces, or of `shots`.

    Shots are (shot, receiver, t). `dt` is in seconds. With `niter`, it is `Migration.invert`, whose misfits
    `verb=True` shows. The other arguments are as for `Model` and `Migration`.

    Returns:
        Float32, in the velocity's shape.

    Example:
        >>> image = oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, fmax=40)
        >>> image.shape, int(image[30].argmax())
        ((60, 30), 20)
    """
    nt = _samples_of_a_trace(data)
    operator = _operator(velocity, method, shots, nt, dt, dz=dz, dx=dx, dy=dy, **keywords)
    if Inversion(niter, damp).niter:
        callback = show_misfit if keywords.get("verb") else None
        image = operator.invert(data, niter=niter, damp=damp, weight=weight, start=start, callback=callback)
        return np.asarray(image)
    for name, is_given in {"damp": damp, "weight": weight is not None, "start": start is not None}.items():
        if is_given:
            warn(f"{name}= is ignored, because it is for niter=")
    return np.asarray(operator.migrate(data))


@_takes_keywords
def model(
    reflectivity: ArrayLike,
    velocity: ArrayLike,
    *,
    nt: int,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | str | None = None,
    shots: Shots | None = None,
    **keywords: Unpack[KeywordsWithOrigins],
) -> Array:
    """Exploding-reflector data, or Born-modelled `shots`, of `nt` samples: the exact adjoint of `migrate`.

    Returns:
        Float32, ([y,] x, t) or (shot, receiver, t).

    Example:
        >>> section = oneway.model(reflectivity, velocity, nt=100, dt=0.004, dz=10, dx=10, fmax=40)
        >>> int(section[30].argmax())  # Twice 200 m at 2000 m/s take 0.2 s.
        50
    """
    streams.real_array(reflectivity, "the reflectivity")
    operator = _operator(velocity, method, shots, nt, dt, dz=dz, dx=dx, dy=dy, **keywords)
    return np.asarray(operator.forward(reflectivity))


@_takes_keywords
def datum(
    data: ArrayLike,
    velocity: ArrayLike,
    *,
    zdatum: float,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | str | None = None,
    shots: Shots | None = None,
    **keywords: Unpack[KeywordsWithOrigins],
) -> Array:
    """Zero-offset data, ([y,] x, t), as they would be recorded at depth `zdatum`.

    The input is as for `migrate`.

    Returns:
        Float32, on the velocity's traces and the data's time axis.

    Example:
        >>> deeper = oneway.datum(data, velocity, zdatum=100, dt=0.004, dz=10, dx=10, fmax=40)
        >>> int(deeper[30].argmax())
        25
    """
    require(zdatum is not None, "zdatum= must be a depth")
    nt = _samples_of_a_trace(data)
    operator = _operator(velocity, method, shots, nt, dt, dz=dz, dx=dx, dy=dy, zdatum=zdatum, **keywords)
    return np.asarray(operator.migrate(data))


@_takes_keywords
def linear_operator(
    velocity: ArrayLike,
    *,
    nt: int,
    dt: float,
    dz: float,
    dx: float,
    dy: float | None = None,
    method: Method | str | None = None,
    shots: Shots | None = None,
    **keywords: Unpack[KeywordsWithOrigins],
) -> Any:
    """A SciPy `LinearOperator` on flattened arrays. It models, and its adjoint migrates.

    Example:
        >>> oneway.linear_operator(velocity, nt=100, dt=0.004, dz=10, dx=10, fmax=40).shape
        (6000, 1800)
    """
    return _operator(velocity, method, shots, nt, dt, dz=dz, dx=dx, dy=dy, **keywords).linear_operator()
