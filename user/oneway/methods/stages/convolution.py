"""The fast form of explicit operators: a table, looked up for each block of frequencies, and convolved."""

from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, ceil_div
from oneway.design.operator_table import Table
from oneway.kernels import LANES
from oneway.kernels.native import Call, Kernels
from oneway.kernels.tape import Rows, Sweep, Tape, complex_lanes, once
from oneway.methods.plane import Plane
from oneway.methods.stages.anisotropic_nodes import Nodes
from oneway.methods.stepper import Stepper

convolution = Kernels("convolution")

DRAWS = 8  # Sets of statistically rounded operators, among which each depth step chooses.
_MOST_CONTINUATION = 1.0  # In spacings of the table.
_CHUNK = 192  # Points of a row at a time, so that the folded rows stay in the second-level cache.


class Lookup(NamedTuple):
    """How the table is read. Each block of frequencies tabulates it again over the nodes `slownesses`.

    In VTI those are horizontal slownesses, and `nodes` says which rock each is, and which points use it.
    """

    kind: str
    refinement: int
    seed: int
    slownesses: Array
    nodes: Nodes | None


def _for_folded_sums(operators: Array) -> tuple[Array, bool]:
    """The kernel adds the points on an axis of symmetry twice. Also, whether it can use the octant."""
    octant = operators.shape[1] > 1 and np.array_equal(operators, operators.swapaxes(1, 2))
    m, n = np.indices(operators.shape[1:])
    repeats = np.where(m, 1, 2) * np.where(n, 1, 2) * np.where(octant & (m == n), 2, 1)
    return np.ascontiguousarray(operators / repeats, np.complex64), octant


class Convolution(Stepper):
    """A layer's kind is the set of operators that it draws."""

    def __init__(self, plane: Plane, table: Table, lookup: Lookup, along_y: bool) -> None:
        super().__init__(plane)
        self._table, self._lookup, nodes = table, lookup, len(lookup.slownesses)
        operators = table.without_delay()
        self._entries, self._octant = _for_folded_sums(operators.swapaxes(1, 2) if along_y else operators)
        used = self._entries != 0
        self._entry_extents = np.column_stack(
            [(used * at).max(axis=(1, 2)) for at in np.indices(used.shape[1:])]
        )
        self._draw, self._thresholds = np.zeros(plane.medium.grid.z.n, int), np.full((1, 1, 1), 0.5)
        if lookup.kind == "statistical":
            random = np.random.default_rng(lookup.seed)
            self._thresholds = (np.arange(DRAWS)[:, None, None] + random.random((nodes, LANES))) / DRAWS
            self._draw = random.integers(DRAWS, size=len(self._draw))
        self._operators = complex_lanes(len(self._thresholds), nodes, self._entries[0].size)
        self._extents, self._used = np.zeros((nodes, 2), np.int32), np.zeros(1, np.int32)
        self._scratch, self._places = plane.field(), plane.reals() if lookup.nodes else plane.slowness

    def tune(self) -> None:
        table = self._table
        k = wanted = np.outer(self._lookup.slownesses, self.plane.omega)[None]
        if self._lookup.kind != "linear":
            step = table.step / self._lookup.refinement
            index = np.floor(np.sqrt(k) / step)
            k = (step * (index + (k / step**2 - index**2 > self._thresholds * (2 * index + 1)))) ** 2
        entry, share = table.locate(k)
        if self.plane.damping:
            # The line between two entries continues to complex k. At the longest waves they lie too close for
            # that.
            loss = self.plane.damping * self._lookup.slownesses[:, None]
            share = share + 1j * np.minimum(loss / (table.step**2 * (2 * entry + 1)), _MOST_CONTINUATION)
        # A rounded operator keeps the vertical delay of its own wavenumber.
        slip = 1 if k is wanted else np.exp(1j * (k - wanted) * self.plane.dz)[..., None]
        nodes = self._lookup.nodes
        epsilon, delta = nodes.rocks.T[1:, :, None] if nodes else np.zeros((2, 1, 1))
        entries, shares = table.mixture(entry, share, epsilon, delta)
        # Four points share the longest of their operators, so all nodes are filled to the longest of any.
        for axis, extents in enumerate(self._entry_extents.T):
            self._extents[:, axis] = extents[entries].max(axis=(0, 2, 3))
        last_m, last_n = self._extents.max(axis=0).tolist()
        self._used[0] = last_m
        calls = [
            convolution.tabulate(
                operators=operators,
                nodes=len(self._extents),
                last_m=last_m,
                last_n=last_n,
                table=self._entries,
                size=self._entries[0].size,
                stride=self._entries.shape[2],
                entries=entries[draw].astype(np.int32),
                shares=(shares * slip)[draw].astype(np.complex64),
                count=entries.shape[-1],
            )
            for draw, operators in enumerate(self._operators)
        ]
        Tape.of(once(*calls)).play()

    def kinds(self) -> list[int]:
        return self._draw.tolist()

    def _convolution(self, draw: int, field: Array, transposed: bool) -> Sweep:
        """From `field` into the scratch field."""
        plane, nodes, scratch = self.plane, self._lookup.slownesses, self._scratch.array
        height, stride = self._entries.shape[1:]
        first, density = (0, 1) if self._lookup.nodes else (nodes[0], (len(nodes) - 1) / (np.ptp(nodes) or 1))
        chunk = ceil_div(plane.width, ceil_div(plane.width, _CHUNK)) if height > 1 else plane.width
        pitch = (chunk + 2 * stride + 3) | 1
        partners = np.outer(np.arange(height), (1, -1)).ravel()
        rows = ((np.arange(plane.height)[:, None] + partners) % plane.height * plane.pitch).astype(np.int32)
        folded = complex_lanes(height * pitch)
        calls: list[Call] = []
        for start in range(0, plane.width, chunk):
            fold = (convolution.fold_transposed if transposed else convolution.fold)(
                folded=folded,
                plane=scratch if transposed else field,
                rows=Rows(rows),
                used=self._used,
                columns=((start - stride + np.arange(pitch)) % plane.width).astype(np.int32),
                pitch=pitch,
            )
            convolve = (convolution.convolve_transposed if transposed else convolution.convolve)(
                field=Rows((field if transposed else scratch)[:, start:]),
                folded=folded[stride:],
                pitch=pitch,
                n=min(chunk, plane.width - start),
                slowness=Rows(self._places.array[:, start:]),
                first=first,
                density=density,
                operators=self._operators[draw],
                extents=self._extents,
                size=height * stride,
                stride=stride,
                octant=self._octant,
            )
            calls += [convolve, fold] if transposed else [fold, convolve]
        return Sweep(plane.height, calls)

    def sweeps(self, kind: int, field: Rows, transposed: bool) -> list[Sweep]:
        plane = self.plane
        lens, absorb = plane.half_lens(field), plane.absorb(field)
        convolve = [self._convolution(kind, field.array, transposed), plane.copy(field, self._scratch)]
        locate = [self._lookup.nodes.locate(plane, self._places)] if self._lookup.nodes else []
        if transposed:
            return [*locate, absorb, lens, plane.clear(self._scratch), *convolve, lens]
        return [*locate, lens, *convolve, lens, absorb]
