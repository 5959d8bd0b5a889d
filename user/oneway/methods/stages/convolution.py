"""The fast form of explicit operators: a table, looked up for each block of frequencies, and convolved.

A layer of a cube that needs only a few of the operators is convolved with each through the Fourier
transform. That gives the same wavefield for a fraction of the work.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oneway.core.fourier_plan import plan
from oneway.core.grids import Array, ceil_div
from oneway.design.operator_table import Table
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Call, Kernels
from oneway.kernels.runtime.tape import Levels, Own, Rows, Sweep, Tape, complex_lanes, once, own_lanes
from oneway.methods.plane import Plane
from oneway.methods.stages.anisotropic_nodes import Nodes
from oneway.methods.stages.phase_shift import PhaseShift, wavenumbers
from oneway.methods.stepper import Stepper

convolution = Kernels("convolution")

DRAWS = 8  # Sets of statistically rounded operators, among which each depth step chooses.
_MOST_CONTINUATION = 1.0  # In spacings of the table.
_TAPS_FOR_A_TRANSFORM = 9  # So many products of a convolution take as long as one transform of the plane.
_CHUNK = 192  # Columns at a time, so that the rows under an operator stay in the second-level cache.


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


class _Kind(NamedTuple):
    draw: int  # The set of operators that the layer uses.
    transforms: int  # How many of them it needs, if those are few. Otherwise 0.


class Convolution(Stepper):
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

    def _node_spacing(self) -> tuple[float, float]:
        """The first node's place, and the nodes in a unit of `_places`."""
        nodes = self._lookup.slownesses
        return (0, 1) if self._lookup.nodes else (nodes[0], (len(nodes) - 1) / (np.ptp(nodes) or 1))

    @functools.cached_property
    def _few_nodes(self) -> tuple[Array, Array, Array]:
        """For each layer: how many nodes it uses if they are few, those, and the slownesses between them."""
        medium, (height, stride) = self.plane.medium, self._entries.shape[1:]
        is_square = height == stride  # The kernel keeps both sets of cosines `stride` apart.
        most = is_square * height * stride // (2 if self._octant else 1) // _TAPS_FOR_A_TRANSFORM - 1
        counts, nodes = np.zeros(medium.grid.z.n, int), np.zeros((medium.grid.z.n, max(most, 0)), np.int32)
        bounds = np.full((medium.grid.z.n, nodes.shape[1] + 1), np.finfo(np.float32).max)
        bounds[:, 0], (first, density) = 0, self._node_spacing()
        for iz, layer in enumerate(medium.slowness if height > 1 and not self._lookup.nodes else ()):
            used = np.flatnonzero(np.bincount(((layer.ravel() - first) * density + 0.5).astype(int)))
            if len(used) <= most:
                counts[iz], nodes[iz, : len(used)] = len(used), used
                bounds[iz, 1 : len(used)] = first + (used[1:] + used[:-1]) / (2 * density or 1)
        return counts, nodes, bounds

    def kinds(self) -> list[_Kind]:
        return list(map(_Kind, self._draw.tolist(), self._few_nodes[0].tolist()))

    def _by_transforms(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        """From `field`, which is spoiled, into the scratch field."""
        plane, (_, nodes, bounds), (height, stride) = self.plane, self._few_nodes, self._entries.shape[1:]
        transform, work, taps = PhaseShift(plane), self._work, np.arange(stride)
        along = 2 * np.cos(np.outer(2 * np.pi * np.arange(plane.height // 2 + 1) / plane.height, taps))
        across = 2 * np.cos(np.outer(wavenumbers(plane.width, 1.0), taps))

        def multiply(column: Own, number: int) -> Call:
            return convolution.apply_spectrum(
                column=column,
                n=plane.height,
                position=plan(plane.height).position,
                along=along.astype(np.float32),
                across=Rows(across.astype(np.float32)),
                operators=self._operators[kind.draw],
                node=Levels(nodes[:, number]),
                extents=self._extents,
                size=height * stride,
                stride=stride,
                octant=self._octant,
                scale=1 / (plane.height * plane.width),
                sums=own_lanes(height),
            )

        def pick(out: Rows, given: Rows, number: int) -> Sweep:
            own = Levels(bounds[:, number:])
            return plane.rows(
                convolution.pick(out=out, field=given, n=plane.width, slowness=plane.slowness, bounds=own)
            )

        sweeps = [plane.clear(self._scratch)] if transposed else transform.analyse(field)
        for number in range(kind.transforms):
            factor = functools.partial(multiply, number=number)
            if transposed:
                sweeps += [plane.clear(work), pick(work, field, number)]
                sweeps += [*transform.filtering(work, work, factor, True), plane.add(self._scratch, work)]
            else:
                sweeps += [
                    *transform.filtering(work, field, factor, False),
                    pick(self._scratch, work, number),
                ]
        return sweeps + transform.synthesise(self._scratch) if transposed else sweeps

    @functools.cached_property
    def _work(self) -> Rows:
        return self.plane.field()

    def _row_groups(self, transposed: bool) -> list[slice]:
        """The rows of a group can go side by side. In the transpose a row adds to all under its operator."""
        if not transposed:
            return [slice(None)]
        height, apart = self.plane.height, 2 * self._entries.shape[1] - 1
        whole = height // apart * apart  # The rows after these would wrap round onto the first.
        groups = [slice(first, whole, apart) for first in range(apart if whole else 0)]
        return groups + [slice(row, row + 1) for row in range(whole, height)]

    def _convolution(self, draw: int, field: Array, transposed: bool) -> list[Sweep]:
        """From `field` into the scratch field."""
        plane, scratch, (first, density) = self.plane, self._scratch.array, self._node_spacing()
        height, stride = self._entries.shape[1:]
        chunk = ceil_div(plane.width, ceil_div(plane.width, _CHUNK)) if height > 1 else plane.width
        pitch = (chunk + 2 * stride + 3) | 1
        partners = np.outer(np.arange(height), (1, -1)).ravel()
        rows = ((np.arange(plane.height)[:, None] + partners) % plane.height * plane.pitch).astype(np.int32)
        folded, sweeps = own_lanes(height * pitch), []
        for start, lines in itertools.product(range(0, plane.width, chunk), self._row_groups(transposed)):
            fold = (convolution.fold_transposed if transposed else convolution.fold)(
                folded=folded,
                plane=scratch if transposed else field,
                rows=Rows(rows[lines]),
                used=self._used,
                columns=((start - stride + np.arange(pitch)) % plane.width).astype(np.int32),
                pitch=pitch,
            )
            convolve = (convolution.convolve_transposed if transposed else convolution.convolve)(
                field=Rows((field if transposed else scratch)[lines, start:]),
                folded=folded.part(slice(stride, None)),
                pitch=pitch,
                n=min(chunk, plane.width - start),
                slowness=Rows(self._places.array[lines, start:]),
                first=first,
                density=density,
                operators=self._operators[draw],
                extents=self._extents,
                size=height * stride,
                stride=stride,
                octant=self._octant,
            )
            calls = [convolve, fold] if transposed else [fold, convolve]
            sweeps.append(Sweep(len(rows[lines]), calls, independent=True))
        return [plane.clear(self._scratch), *sweeps] if transposed else sweeps

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        plane, sweeps = self.plane, []
        for field in fields:
            if kind.transforms:
                sweeps += self._by_transforms(kind, field, transposed)
            else:
                sweeps += self._convolution(kind.draw, field.array, transposed)
            sweeps.append(plane.copy(field, self._scratch))
        locate = [self._lookup.nodes.locate(plane, self._places)] if self._lookup.nodes else []
        return [*locate, *plane.through_layer(fields, sweeps, transposed)]
