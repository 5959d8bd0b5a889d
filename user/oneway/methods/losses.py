"""What attenuation adds to any method's step.

Constant Q makes the slowness s (-i omega / omega0)^-gamma / cos(pi gamma / 2). That is s (1 - gamma L) to the
first order, where L = ln(omega / omega0) - i pi / 2. The change of kz is omega ds / cos t for a wave at the
angle t, so the step is multiplied by

    exp(-i omega gamma s dz L (1 + M)),    M = 1 / cos t - 1.

With X = sin t, M is about (X² / 2) / (1 - B X²).

The 1 is a factor at each point, and M a tridiagonal solve. M's share of one step is so small that it is
gathered over a few. Migration turns the sign of pi / 2, which restores the loss, up to the limit that
`gain_limit` sets.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, X, Y, Z
from oneway.design import splitting
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import NOTHING, Levels, Recording, Rows, Sweep, complex_lanes, own_lanes
from oneway.methods.gain_limit import FITS, Paths
from oneway.methods.plane import Plane
from oneway.methods.stages.correction import grid_lines, schedule
from oneway.methods.stepper import Stepper

kernels = Kernels("media.losses")

# B takes these values and their conjugates in turn, which leaves M real and finite at its pole. The first
# follows 1 / cos t to 65 degrees. The second does to 52, and then stays below 1, which bounds the gain.
_POLE, _POLE_TO_RESTORE = 0.82 * np.exp(-0.12j), 0.88 * np.exp(-0.3j)
_POLE_IN_3D = 1.15  # Four directions give only three quarters of the X⁴ term, which a larger B makes up.
_MOST_AT_ONCE = 0.07  # Nepers that a vertical wave loses over the layers that are gathered.


class Attenuation(NamedTuple):
    """The velocity holds at `reference` rad/s.

    A `most_gain` in nepers limits the loss, which is then restored if the `sense` is -1. Without one, all of
    the loss is applied. Checkpoints of format 3 limit it in another way, which `gives_back` stands for.
    """

    reference: float
    most_gain: float = 0.0
    sense: float = 1.0
    gives_back: bool = False


def _turns(plane: Plane, restores: bool) -> list[tuple[splitting.Direction, complex]]:
    """The directions and values of B that take turns."""
    is_3d = plane.height > 1
    directions = (
        splitting.directions("4", plane.dx, plane.dy) if is_3d else schedule("2", False, plane.dx, 1)[0]
    )
    pole = (_POLE_TO_RESTORE if restores else _POLE) * (_POLE_IN_3D if is_3d else 1)
    return [(direction, own) for own in (pole, pole.conjugate()) for direction in directions]


class Loss(Stepper):
    """What each layer of the plane does beside its lossless step. `gamma` and `paths` are over its window.

    A layer's kind is whether anything is lost in it, or in those that are gathered with it.
    """

    def __init__(
        self, plane: Plane, gamma: Array, paths: Paths | None, attenuation: Attenuation, highest_omega: float
    ) -> None:
        super().__init__(plane)
        self._layers, self._attenuation = (gamma, *(paths or ())), attenuation
        self._turns = _turns(plane, attenuation.most_gain > 0)
        self._logarithm, self._work = complex_lanes(1), own_lanes(4 * max(plane.height, plane.width))
        self._highest = np.zeros(1, np.float32)
        self._gamma, self._root, self._speed_squared = (plane.reals() for _ in range(3))
        self._steep, self._oblique = (plane.reals() if paths else self._gamma for _ in range(2))

        count, *lateral = plane.medium.grid.shape
        self.sums = np.zeros((count + 1, *lateral), np.float32)
        delays = np.multiply(gamma, plane.medium.slowness, out=self.sums[1:])
        delays *= np.float32(plane.dz)
        largest = delays.max(axis=(Y, X))
        np.cumsum(delays, axis=Z, out=delays)

        at_once = _MOST_AT_ONCE / (math.pi / 2 * highest_omega * float(largest.max()) + 1e-9)
        every = int(np.clip(at_once, 1, 2 if plane.height > 1 else 4))
        cycle, levels = every * len(self._turns), np.arange(count)
        self._turn_of = np.where(levels % every == every // 2, levels // every % len(self._turns), -1)
        # A turn gathers the layers that are nearer to it than to the next of its kind. Each kind has half.
        first = np.where(levels < cycle, 0, levels + 1 - cycle // 2)
        self._between = np.column_stack([first, levels + 1 + cycle // 2]).clip(0, count) * self.sums[0].size
        self._is_lossy = np.convolve(largest > 0, np.ones(2 * cycle + 1))[cycle:-cycle] > 0

    def tune(self) -> None:
        logarithm = np.log(self.plane.frequencies / self._attenuation.reference + 0j)
        self._logarithm[0] = logarithm.real, logarithm.imag
        self._highest[0] = self.plane.frequencies.real.max()

    def kinds(self) -> list[bool]:
        return self._is_lossy.tolist()

    def loading(self, kind: bool) -> Recording:
        return self._loading if kind else NOTHING

    @functools.cached_property
    def _loading(self) -> Recording:
        plane, thomsen = self.plane, self.plane.rock_fields
        gather = kernels.gathered(
            root=self._root,
            speed_squared=self._speed_squared,
            n=plane.width,
            is_turn=Levels((self._turn_of >= 0).astype(np.int32)),
            sums=self.sums,
            between=Levels(self._between),
            row_start=Rows(plane.y.nearest * np.int32(plane.x.n)),
            columns=plane.x.nearest,
            slowness=plane.slowness,
            epsilon=thomsen.get("epsilon", plane.slowness),
            delta=thomsen.get("delta", plane.slowness),
            has_thomsen=bool(thomsen),
        )
        reads = map(plane.read_field, (self._gamma, self._steep, self._oblique), self._layers)
        return Recording([plane.reading(), plane.rows(*reads, gather)])

    def sweeps(self, kind: bool, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: bool, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        if not kind:
            return []
        plane, poles = self.plane, np.array([pole for _, pole in self._turns], np.complex64)
        shared = {"both": len(fields) > 1, "omega": plane.omega, "damping": plane.damping}
        _, most_gain, sense, gives_back = self._attenuation
        shared |= {
            "logarithm": self._logarithm,
            "highest": self._highest,
            "most_gain": most_gain,
            "sense": sense,
        }
        vertical = kernels.vertical(
            field=fields[0],
            second=fields[-1],
            n=plane.width,
            slowness=plane.slowness,
            dz=plane.dz,
            gamma=self._gamma,
            steep=self._steep,
            **shared,
        )
        sweeps, directions = [plane.rows(vertical)], len(self._turns) // 2
        for number, (direction, _) in enumerate(self._turns[:directions]):
            lines = grid_lines(plane, direction)
            arguments = dict(
                field=fields[0].array,
                second=fields[-1].array,
                points=lines.points,
                origin=lines.origin,
                n=lines.n,
                is_turn=Levels(
                    ((self._turn_of >= 0) & (self._turn_of % directions == number)).astype(np.int32)
                ),
                root=self._root.array,
                speed_squared=self._speed_squared.array,
                steep=self._steep.array,
                oblique_paths=self._oblique.array,
                fit=np.array(FITS[1 + (plane.height > 1)], np.float32),
                gives_back=gives_back,
                pole=Levels(poles[self._turn_of].view(np.float32).reshape(-1, 2)),
                weight=direction.weight / 2,
                spacing=direction.spacing,
                beta=plane.medium.beta,
                work=self._work,
                **shared,
            )
            terms = (False, True) if most_gain and not gives_back else (False,)
            calls = [kernels.oblique(**arguments, is_limiter=term) for term in terms]
            sweeps.append(Sweep(lines.count, calls, independent=True))
        return sweeps[::-1] if transposed else sweeps
