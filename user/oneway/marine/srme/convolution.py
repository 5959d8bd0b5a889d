"""The surface multiples of a stretch of shots, one block of frequencies at a time.

A multiple is a recorded wave that the sea surface sends down again at some node, and that goes on from
there as a primary. Summed over the nodes, that is a product of two matrices for each frequency (Verschuur et
al. 1992).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from oneway.core.grids import Array
from oneway.marine.spectra import linear_ramp, phases
from oneway.marine.srme.surface_grid import SIDES, SurfaceGrid
from oneway.scheduling.tasks import Patch, Task

BLOCK = 16  # Frequencies.
PREDICTED = "predicted"  # The total, as (block and shot, column, frequency and its two parts).
_FADING = 5  # Nodes, at the longest offsets.
_STRETCH = 1.5  # Spreads. A longer one takes more memory, and a shorter one repeats its neighbours' work.
_LEAST_COSINE = 0.3  # The least cosine that a wave is given.
_NOTCH = 0.15  # Of a ghost's peak, under which it is not divided out.


class Bounce(NamedTuple):
    """What the sea surface does to a wave. It is followed for `margin` nodes beyond a shot's stations.

    `depths` are those of the sources and the receivers, and `wavenumbers` the water's, in whole blocks.
    """

    depths: tuple[float, float]
    wavenumbers: Array
    margin: int

    def factor(self, k: Array, count: int, step: float) -> Array:
        """From a recorded wave to line sources of spectrum 1, for the transform over `count` nodes.

        Two traces that are convolved have four ghosts, so two are divided out.
        """
        sines = abs(2 * np.pi * fft.fftfreq(count, step)) / k[:, None]
        kz = k[:, None] * np.sqrt(np.maximum(1 - sines**2, _LEAST_COSINE**2))
        factor = 0.5j * step * kz * linear_ramp((1.1 - sines) / 0.2)
        for depth in self.depths:
            ghost, floor = np.sin(kz * depth), _NOTCH * linear_ramp(kz * depth / np.pi * 2 - 1)
            factor *= ghost / (ghost**2 + floor**2)
        return factor.astype(np.complex64)


class Stretch(NamedTuple):
    """Neighbouring `shots`, and those `around` them whose traces they need."""

    shots: range
    around: range


def stretches(grid: SurfaceGrid, margin: int) -> list[Stretch]:
    """Cut the line into stretches of about the same length."""
    count = math.ceil(np.ptp(grid.sources) / (_STRETCH * grid.longest * grid.step) + 1e-9)
    edges = np.searchsorted(
        grid.sources, np.linspace(grid.sources[0], grid.sources[-1], count + 1)[:-1]
    ).tolist()
    reach, found = grid.step * (np.array(grid.columns)[[0, -1]] + (-margin - 1, margin + 1)), []
    for start, stop in zip(edges, [*edges[1:], len(grid.sources)], strict=True):
        if start < stop:
            first, last = np.searchsorted(grid.sources, grid.sources[[start, stop - 1]] + reach).tolist()
            found.append(
                Stretch(range(start, stop), range(max(first - 2, 0), min(last + 2, len(grid.sources))))
            )
    return found


def _cubic(known: Array, wanted: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """Four neighbours and their weights, for a cubic through rising places.

    Each wanted place has only those from its `first` to its `last`, and beyond them the cubic holds.
    """
    wanted = wanted.clip(known[first], known[last])
    near = (np.searchsorted(known, wanted, "right")[:, None] + np.arange(-2, 2)).clip(
        first[:, None], last[:, None]
    )
    before, left, right, after = known[near].T
    width, tiny = right - left, 1e-300
    t = (wanted - left) / (width + tiny)
    # The slopes come from the next neighbours, which stays calm where shots are missing.
    start, end = (
        t * (1 - t) ** 2 * width / (right - before + tiny),
        -(t**2) * (1 - t) * width / (after - left + tiny),
    )
    blend = t**2 * (3 - 2 * t)
    return near, np.column_stack([-start, 1 - blend - end, blend + start, end])


def _held_traces(grid: SurfaceGrid, around: range) -> tuple[Array, Array, Array]:
    """These shots' traces, by offset and then by midpoint: their offsets in nodes, midpoints and rows."""
    offsets, parts = grid.step * np.arange(grid.longest + 1), []
    for side, sign in enumerate(SIDES):
        first, last = (ends[around, side, None] for ends in (grid.first_offsets, grid.farthest))
        shots, columns = np.nonzero((first - grid.step / 2 < offsets) & (offsets < last + 0.99 * grid.step))
        rows = shots * len(grid.columns) + sign * columns - grid.columns.start
        parts.append((columns, grid.middles(around.start + shots, side, offsets[columns]), rows))
    columns, middles, rows = map(np.concatenate, zip(*parts, strict=True))
    # A split spread has each trace twice, by reciprocity.
    halves = np.rint(2 * (middles - middles.min()) / grid.step + 0.01)
    once = np.unique(columns * (halves.max() + 1) + halves, return_index=True)[1]
    return columns[once], middles[once], rows[once]


class _Table:
    """A trace for each of some pairs of nodes, by reciprocity and by interpolation at each offset."""

    def __init__(self, grid: SurfaceGrid, around: range, first: Array, second: Array) -> None:
        apart, lower = abs(first - second), np.minimum(first, second)
        span, is_recorded = int(np.ptp(lower)) + 1, apart <= grid.longest
        pairs, numbers = np.unique((apart * span + lower - lower.min())[is_recorded], return_inverse=True)
        self._entries = np.full(apart.shape, len(pairs), np.int32)  # The one after the last is zero.
        self._entries[is_recorded] = numbers
        columns, starts = np.divmod(pairs, span)
        middles = grid.step * (starts + lower.min() + columns / 2)
        self._paths = grid.echo_path(middles, grid.step * columns).astype(np.float32)
        held_columns, places, rows = _held_traces(grid, around)
        first_held, after_held = (np.searchsorted(held_columns, columns, side) for side in ("left", "right"))
        # Each offset's places are moved beyond those of the one before, so that one search serves all.
        shift = 2 * (abs(places).max() + abs(middles).max()) + grid.step
        near, weights = _cubic(
            places + shift * held_columns,
            middles + shift * columns,
            first_held.clip(max=len(rows) - 1),
            after_held - 1,
        )
        weights *= (linear_ramp((grid.longest + 1 - columns) / _FADING) * (first_held < after_held))[:, None]
        weights, rows = weights.astype(np.float32), rows[near]
        shape = len(pairs), len(around) * len(grid.columns)
        self._weights = sparse.csr_array(
            (weights.ravel(), rows.ravel(), 4 * np.arange(len(pairs) + 1)), shape
        )

    def __call__(self, held: Array, k: Array) -> Array:
        """The spectra, with the frequency first, from those that the shots hold as (row, frequency, part)."""
        flat = (self._weights @ held.reshape(-1, 2 * len(k))).view(np.complex64)
        entries = np.zeros((len(k), len(flat) + 1), np.complex64)
        np.multiply(flat.T, phases(np.outer(-k.astype(np.float32), self._paths)), out=entries[:, :-1])
        return entries.take(self._entries, axis=1)


class _Product:
    """A stretch's two tables. A source between two nodes takes its share of the multiples of both."""

    def __init__(self, grid: SurfaceGrid, bounce: Bounce, stretch: Stretch) -> None:
        self._grid, self._bounce = grid, bounce
        places = np.round(grid.sources[stretch.shots] / grid.step, 2)
        nodes, ends = np.unique([np.floor(places), np.ceil(places)], return_inverse=True)
        self._ends, self._shares = ends.reshape(2, -1), (places % 1).astype(np.float32)[:, None]
        nodes, columns = nodes.astype(int)[:, None], np.array(grid.columns)
        bounces = nodes + np.arange(columns[0] - bounce.margin, columns[-1] + bounce.margin + 1)
        receivers = nodes + columns
        rows, across = (np.arange(one.min(), one.max() + 1) for one in (receivers, bounces))
        self._recorded = _Table(grid, stretch.around, nodes, bounces)
        self._primaries = _Table(grid, stretch.around, across[:, None], rows)
        self._shots, self._bounces, self._receivers = (
            np.arange(len(nodes))[:, None],
            bounces - across[0],
            receivers - rows[0],
        )
        from_the_ends = np.minimum(np.arange(bounces.shape[1]), np.arange(bounces.shape[1])[::-1])
        self._fading = linear_ramp((from_the_ends + 1) / (bounce.margin / 2))

    def __call__(self, data: Array, primaries: Array, k: Array) -> Array:
        """The multiples of a wavelet of spectrum 1, as (shot, column, frequency)."""
        width = len(self._fading)
        count = fft.next_fast_len(width + 2 * self._bounce.margin)
        waves = fft.fft(self._recorded(data, k) * self._fading, count)
        waves *= self._bounce.factor(k, count, self._grid.step)[:, None]
        table = self._primaries(primaries, k)
        sources = np.zeros((len(k), len(self._shots), table.shape[1]), np.complex64)
        sources[:, self._shots, self._bounces] = fft.ifft(waves)[..., :width]
        left, right = ((sources @ table)[:, self._shots, self._receivers][:, self._ends]).swapaxes(0, 1)
        return np.moveaxis(left + self._shares * (right - left), 0, -1)


class Convolver:
    """Does the tasks of one thread. A key is a stretch and a block, and a payload the shots `around` it.

    That holds the data and then the primaries, each as `SurfaceGrid.held` gives them.
    """

    def __init__(self, grid: SurfaceGrid, bounce: Bounce) -> None:
        self._grid, self._bounce, self._last = grid, bounce, dict[Stretch, _Product]()

    def __call__(self, task: Task) -> Iterator[Patch]:
        (stretch, block), shots = task.key, len(self._grid.sources)
        assert task.payload is not None
        if stretch not in self._last:
            self._last = {stretch: _Product(self._grid, self._bounce, stretch)}
        k = self._bounce.wavenumbers[block * BLOCK : (block + 1) * BLOCK]
        multiples = np.ascontiguousarray(self._last[stretch](task.payload[0], task.payload[1], k))
        rows = slice(block * shots + stretch.shots.start, block * shots + stretch.shots.stop)
        yield Patch(PREDICTED, (rows,), multiples.view(np.float32))
