"""The cuts between stages, where a wavefield is cut to a shorter time and gets fewer frequencies.

Going to time, multiplying by a window w, and transforming back is one matrix. Between the complex frequencies
a and b it holds the transform of w at a - b, so it is a band. The source's wavefield is kept conjugated, and
its time runs backwards.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Kernel
from oneway.kernels.runtime.tape import (
    Action,
    Recording,
    Rows,
    Sweep,
    Tape,
    aligned,
    complex_lanes,
    own_lanes,
)
from oneway.methods.plane import Plane, pointwise
from oneway.propagation import regridding
from oneway.propagation.frequencies import Band
from oneway.propagation.stages import ShortBand

# The band's half width, in cycles over the time of a fade. There the window's transform has its first zero.
_REACH = 1.5
_CORNER = 0.27  # The high-pass filter's corner, as a share of the band's top.


class Mixture(NamedTuple):
    """One block of frequencies, as a sum of the others from `first` on with these (other, lane) `weights`."""

    first: int
    weights: Array


def _window(below: ShortBand, hertz: Array) -> Array:
    """The transform of a box about the band's origin, whose edges fade as a cosine."""
    length = below.end - below.start + below.fade
    fading = hertz * below.fade
    edges = np.pi / 4 * (np.sinc(fading + 0.5) + np.sinc(fading - 0.5))
    return length * np.sinc(hertz * length) * edges


def _complex_omega(band: Band | ShortBand) -> Array:
    return band.omega_by_block.ravel() + 1j * band.damping


def _factors(above: Band | ShortBand, below: ShortBand, is_source: bool) -> Array:
    """The factor of each frequency above. The receivers' wavefield has the weights of the sum over them."""
    omega = _complex_omega(above)
    sign = -1 if is_source else 1
    factors = np.exp(sign * 1j * omega * (below.origin - above.origin))
    if isinstance(above, Band):
        # A source has no wavelet, and its longest waves last too long. They go to the receivers' side.
        high_pass = (omega / (omega + 1j * _CORNER * below.highest)) ** 2
        factors *= high_pass**-sign * (omega.real * above.period > 1)
        factors[above.count :] = 0
    return factors / (above if is_source else below).period


@functools.lru_cache(maxsize=64)
def mixtures(above: Band | ShortBand, below: ShortBand, is_source: bool, transposed: bool) -> list[Mixture]:
    """The matrix that takes one wavefield from the frequencies `above` a cut to those `below`.

    It has one mixture for each block below, or if it is `transposed` for each block above.
    """
    factors = _factors(above, below, is_source)
    reach = 2 * np.pi * _REACH / below.fade
    wanted, given = map(_complex_omega, (above, below) if transposed else (below, above))
    blocks = []
    for start in range(0, len(wanted), LANES):
        lanes = slice(start, start + LANES)
        apart = given[:, None] - wanted[lanes]
        near = np.flatnonzero((abs(apart.real) < reach).any(axis=1))
        weights = _window(below, apart[near] / (2 * np.pi)) * (abs(apart[near].real) < reach)
        weights *= factors[lanes] if transposed else factors[near, None]
        vectors = complex_lanes(len(near))
        vectors[:, 0], vectors[:, 1] = weights.real, weights.imag
        blocks.append(Mixture(int(near[0]) if len(near) else 0, vectors))
    return blocks


class Relay:
    """Carries all blocks of one wavefield across the cuts between stages.

    `bands` has one band for each stage, and `planes` one plane for each cut, on which the blocks lie there.
    Each block `take`s the wavefield at one end of a stage, and `give`s it at the other. When all have, it can
    `cross` to the next stage. `block[0]` says which block a tape is played for.

    On the way `upwards` everything is transposed. If it `keeps` what has crossed, a stage can be done again.
    """

    def __init__(
        self,
        bands: Sequence[Band | ShortBand],
        is_source: bool,
        planes: Sequence[Plane],
        block: Array,
        upwards: bool = False,
        keeps: bool = False,
    ) -> None:
        self._bands = bands
        self._is_source = is_source
        self._planes = planes
        self._block = block
        self._upwards = upwards
        points = max((plane.height * plane.pitch for plane in planes), default=0)
        blocks = max(band.blocks for band in bands)
        room = aligned(blocks + 1, points * 2 * LANES)
        views = [
            room[:, : plane.height * plane.pitch * 2 * LANES].reshape(-1, plane.height, plane.pitch, 2, LANES)
            for plane in planes
        ]
        self._given = [view[:-1] for view in views]
        self._passing = [Rows(view[-1]) for view in views]
        self._crossed = self._given
        if keeps:
            self._crossed = [
                complex_lanes(band.blocks, plane.height, plane.pitch)
                for band, plane in zip(bands[1:], planes, strict=True)
            ]
        self._crossings: dict[int, Tape] = {}

    def _cut_at(self, stage: int, is_end: bool) -> int | None:
        """The number of the cut where the wavefield enters or leaves a stage, if there is one."""
        number = stage if is_end != self._upwards else stage - 1
        return number if 0 <= number < len(self._planes) else None

    def _copy(self, kernel: Kernel, plane: Plane, blocks: Array, field: Rows) -> Sweep:
        pitch = blocks.strides[0] // blocks.strides[2]
        return plane.rows(
            kernel(blocks=Rows(blocks[0]), field=field, n=plane.width, block=self._block, pitch=pitch)
        )

    def take(self, stage: int, plane: Plane, field: Rows) -> Action:
        number = self._cut_at(stage, is_end=False)
        if number is None:  # Nothing comes from below the image.
            return Recording([plane.clear(field)] if self._upwards else []), 0
        held, passing = self._planes[number], self._passing[number]
        if held.padded_axes == plane.padded_axes:
            return Recording([self._copy(pointwise.release, held, self._crossed[number], field)]), 0
        release = self._copy(pointwise.release, held, self._crossed[number], passing)
        return Recording([release, *self._transfer(held, passing, plane, field)]), 0

    def give(self, stage: int, plane: Plane, field: Rows) -> Action:
        number = self._cut_at(stage, is_end=True)
        if number is None:
            return Recording(), 0
        held, passing = self._planes[number], self._passing[number]
        if held.padded_axes == plane.padded_axes:
            return Recording([self._copy(pointwise.hold, held, self._given[number], field)]), 0
        hold = self._copy(pointwise.hold, held, self._given[number], passing)
        return Recording([*self._transfer(plane, field, held, passing), hold]), 0

    def _transfer(self, old: Plane, field: Rows, new: Plane, out: Rows) -> list[Sweep]:
        if self._upwards:
            return regridding.transfer(new, out, old, field, transposed=True)
        return regridding.transfer(old, field, new, out)

    def cross(self, stage: int) -> None:
        number = self._cut_at(stage, is_end=True)
        if number is not None:
            if number not in self._crossings:
                self._crossings[number] = Tape.of(self._crossing(number))
            self._crossings[number].play()

    def _crossing(self, number: int) -> Sweep:
        """Mix each row aside, and then put it in the place of the one that was given."""
        plane, given = self._planes[number], self._given[number]
        above, below = self._bands[number : number + 2]
        matrix = mixtures(above, below, self._is_source, self._upwards)
        aside = own_lanes(len(matrix), plane.width)
        mixing, copying = [], []
        for block, (first, weights) in enumerate(matrix):
            row = aside.part(block)
            mixing.append(
                regridding.kernels.mix_frequencies(
                    out=row,
                    values=Rows(given[0]),
                    pitch=given.strides[0] // given.itemsize,
                    n=plane.width,
                    first=first,
                    count=len(weights),
                    weights=weights,
                )
            )
            copying.append(pointwise.copy(out=Rows(self._crossed[number][block]), field=row, n=plane.width))
        return plane.rows(*mixing, *copying)
