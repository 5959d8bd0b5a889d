"""Keep methods that are not contractions from blowing up.

PSPI, FFDPI and explicit operators give each point the operator of its own velocity. That is accurate,
but in a long vertical channel of low velocity a trapped wave can grow at every step. Before a job, noise
at 16 frequencies is sent down the model. From the depth at which it starts to grow, CPFFD takes over,
because it cannot amplify. No data are looked at, so the operator stays linear and its adjoint exact.
"""

from dataclasses import dataclass

import numpy as np

from oneway.errors import warn
from oneway.extrapolators.cpffd import CPFFD
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method, Stepper
from oneway.extrapolators.plane import Plane
from oneway.grids import Array, Grid
from oneway.kernels import LANES
from oneway.kernels.tape import Rows, Sweep, Tape

_LEVELS_AT_ONCE = 16
_MOST_GAIN = 4.0  # In energy, over the least so far.


def _onset(method: Method, medium: Medium, omega: Array, pad: int) -> int:
    """The level from which the noise grows, or the number of levels."""
    plane, nz = Plane(medium, pad), medium.grid.z.n
    field = plane.field()
    stepper = method.stepper(plane, field)
    plane.omega[:] = omega
    stepper.tune()
    interior = plane.interior(field)
    interior[...] = np.sin(np.arange(interior.size, dtype=float) ** 2).reshape(interior.shape)
    gain, onset = np.zeros(LANES), np.zeros(LANES, int)
    for start in range(0, nz + _LEVELS_AT_ONCE - 1, _LEVELS_AT_ONCE):
        energy = np.einsum("yxcl,yxcl->l", field.array, field.array) + 1e-30
        onset[gain * energy <= 1] = start
        gain = np.maximum(gain * energy, 1)
        if not (gain <= _MOST_GAIN).all():
            return int(onset[~(gain <= _MOST_GAIN)].min())
        field.array[...] /= np.sqrt(energy)
        levels = range(start, min(start + _LEVELS_AT_ONCE, nz - 1))
        Tape(sweep for iz in levels for sweep in stepper.step(iz, False)).play()
    return nz


def _roughest_section(medium: Medium, axis: str) -> Medium:
    slowness = medium.slowness if axis == "x" else medium.slowness.swapaxes(1, 2)
    roughness = sum(abs(np.diff(layer)).sum(axis=1) for layer in slowness[::8])
    section = np.ascontiguousarray(slowness[:, int(np.argmax(roughness)), None])
    return Medium(section, Grid(medium.grid.z, getattr(medium.grid, axis)), medium.legs, medium.unit)


def prepare(method: Method, medium: Medium, lowest: float, highest: float, pad: int) -> Method:
    """`method.prepare`, with the guard. In 3-D the roughest section along each axis is probed."""
    prepared, nz = method.prepare(medium, highest), medium.grid.z.n
    if not getattr(method, "guard", False) or (medium.slowest == medium.fastest).all():
        return prepared
    omega = np.linspace(lowest, highest, LANES + 1)[1:]
    if medium.grid.is_3d:
        sections = {axis: _roughest_section(medium, axis) for axis in "xy"}
        level = min(
            _onset(prepared.for_section(axis), section, omega, pad) for axis, section in sections.items()
        )
    else:
        level = _onset(prepared, medium, omega, pad)
    if level == nz:
        return prepared
    depth = medium.grid.z.coordinates[level]
    warn(
        f"{type(method).__name__} amplifies waves in this model, "
        f"so CPFFD takes over from depth {depth:g}; guard=n prevents that"
    )
    return _Handover(prepared, level)


@dataclass(frozen=True)
class _Handover(Method):
    above: Method
    level: int

    def stepper(self, plane: Plane, field: Rows) -> Stepper:
        return _Stepper(self.above.stepper(plane, field), CPFFD().stepper(plane, field), self.level)


class _Stepper(Stepper):
    def __init__(self, above: Stepper, below: Stepper, level: int) -> None:
        super().__init__(above.plane, above.field)
        self._above, self._below, self._level = above, below, level

    def tune(self) -> None:
        self._above.tune()
        self._below.tune()

    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        return (self._above if iz < self._level else self._below).step(iz, transposed)
