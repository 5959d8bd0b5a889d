"""Keep methods that are not contractions from blowing up.

PSPI, FFDPI and explicit operators give each point the operator of its own velocity. That is accurate,
but in a long vertical channel of low velocity a trapped wave can grow at every step. Before a job, noise
at 16 frequencies is sent down the model. From the depth at which it starts to grow, CPFFD takes over,
because it cannot amplify. No data are looked at, so the operator stays linear and its adjoint exact.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.design.vti import Rock
from oneway.earth.medium import Medium
from oneway.kernels import LANES
from oneway.kernels.runtime.tape import Recording, Rows, Sweep, Tape
from oneway.methods.base import Method
from oneway.methods.cpffd import CPFFD
from oneway.methods.plane import BYTES_PER_POINT, Plane
from oneway.methods.stepper import Stepper

GUARD_TEXT = "Hand over to CPFFD where the model makes this method amplify"

_LEVELS_AT_ONCE = 16
_PROBE_FIELDS = 5
_MOST_GAIN = 4.0  # In energy, over the least so far.


def probe_bytes(method: Method, medium: Medium) -> float:
    """For the memory estimate. The noise fills the model's whole width, even where no shot does."""
    return getattr(method, "guard", False) * _PROBE_FIELDS * max(medium.grid.shape[1:]) * BYTES_PER_POINT


def _onset(method: Method, medium: Medium, omega: Array, pad: int, used: range) -> int:
    """The level from which the noise grows, or the number of levels."""
    plane, nz = Plane(medium, pad), medium.grid.z.n
    field = plane.field()
    stepper = method.stepper(plane)
    plane.omega[:] = omega
    stepper.tune()
    interior = plane.interior(field)
    interior[...] = np.sin(np.arange(interior.size, dtype=float) ** 2).reshape(interior.shape)
    gain, onset = np.zeros(LANES), np.zeros(LANES, int)
    for start in range(used.start, used.stop + _LEVELS_AT_ONCE - 1, _LEVELS_AT_ONCE):
        energy = np.einsum("yxcl,yxcl->l", field.array, field.array) + 1e-30
        onset[gain * energy <= 1] = start
        gain = np.maximum(gain * energy, 1)
        if not (gain <= _MOST_GAIN).all():
            return int(onset[~(gain <= _MOST_GAIN)].min())
        field.array[...] /= np.sqrt(energy)
        levels = range(start, min(start + _LEVELS_AT_ONCE, used.stop - 1))
        Tape(action for iz in levels for action in stepper.step(iz, [field])).play()
    return nz


def _roughest_section(medium: Medium, axis: str) -> Medium:
    def along(layers: Array) -> Array:
        return layers if axis == "x" else layers.swapaxes(1, 2)

    # The horizontal slowness decides what a channel traps.
    rocks = (Rock(*rock) for rock in zip(*(along(one)[::8] for one in medium.rock), strict=True))
    roughness = sum(abs(np.diff(medium.kind.horizontal_slowness(rock))).sum(axis=1) for rock in rocks)

    def section(layers: Array) -> Array:
        return np.ascontiguousarray(along(layers)[:, int(np.argmax(roughness)), None])

    return replace(
        medium,
        slowness=section(medium.slowness),
        grid=Grid(z=medium.grid.z, x=medium.grid.named[axis]),
        fields={name: section(layers) for name, layers in medium.fields.items()},
    )


def prepare(
    method: Method, medium: Medium, lowest: float, highest: float, pad: int, used: range
) -> tuple[Method, float | None]:
    """The method made ready for the `used` levels of this medium, and the depth from which CPFFD takes over.

    It is probed at real frequencies, since the data's own growth makes up for any damping. In 3-D the
    roughest section along each axis is probed.
    """
    prepared = method.prepared_for(medium, highest)
    if not getattr(method, "guard", False) or medium.is_uniform.all():
        return prepared, None
    omega = np.linspace(lowest, highest, LANES + 1)[1:]
    probes = [(prepared, medium)]
    if medium.grid.is_3d:
        probes = [(prepared.for_a_section(axis), _roughest_section(medium, axis)) for axis in "xy"]
    level = min(_onset(probe, section, omega, pad, used) for probe, section in probes)
    if level == medium.grid.z.n:
        return prepared, None
    return _Handover(prepared, level), float(medium.grid.z.coordinates[level])


@dataclass(frozen=True)
class _Handover(Method):
    above: Method
    level: int

    def steepest_dip(self) -> float:
        return self.above.steepest_dip()

    def bytes_of_tables(self, medium: Medium) -> float:
        return self.above.bytes_of_tables(medium)

    def kernel_stepper(self, plane: Plane) -> Stepper:
        return _Stepper(self.above.kernel_stepper(plane), CPFFD().kernel_stepper(plane), self.level)


class _Stepper(Stepper):
    """A layer's kind is the stepper in charge of it, and that one's own kind."""

    def __init__(self, above: Stepper, below: Stepper, level: int) -> None:
        super().__init__(above.plane)
        self._above, self._below, self._level = above, below, level

    def tune(self) -> None:
        self._above.tune()
        self._below.tune()

    def kinds(self) -> list[tuple[Stepper, Any]]:
        above, below = (
            [(stepper, kind) for kind in stepper.kinds()] for stepper in (self._above, self._below)
        )
        return above[: self._level] + below[self._level :]

    def loading(self, kind: tuple[Stepper, Any]) -> Recording:
        stepper, own = kind
        return stepper.loading(own)

    def sweeps(self, kind: tuple[Stepper, Any], field: Rows, transposed: bool) -> list[Sweep]:
        stepper, own = kind
        return stepper.sweeps(own, field, transposed)
