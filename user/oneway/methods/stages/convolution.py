"""The fast form of explicit operators: a table, looked up for each block of frequencies, and convolved.

A layer of a cube that needs only a few of the operators is convolved with each through the Fourier
transform. That gives the same wavefield for a fraction of the work.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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
_TAPS_FOR_A_TRANSFORM = 16  # So many taps of a quadrant take as long as one operator does by transforms.
_CHUNK = 96  # Columns at a time, so that the rows under an operator stay in the second-level cache.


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
        self._extents, self._used = np.zeros((nodes, 2), np.int32), np.zeros(2, np.int32)
        self._ring_places = np.zeros(plane.width + 2 * self._entries.shape[2], np.int32)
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
        for axis, extents in enumerate(self._entry_extents.T):
            self._extents[:, axis] = extents[entries].max(axis=(0, 2, 3))
        last_m, last_n = self._extents.max(axis=0).tolist()
        self._used[:] = last_m, last_n
        self._ring_places[:] = np.arange(len(self._ring_places)) % (2 * last_n + 1) * (last_m + 1)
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
        usual_taps = int(np.median((self._entry_extents + 1).prod(axis=1)))
        most = is_square * usual_taps // _TAPS_FOR_A_TRANSFORM
        counts, nodes = np.zeros(medium.grid.z.n, int), np.zeros((medium.grid.z.n, most), np.int32)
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

    @functools.cached_property
    def _cosines(self) -> tuple[Array, Array]:
        """The spectra of the pairs of taps along y and along x, for `apply_spectrum`."""
        plane, taps = self.plane, np.arange(self._entries.shape[2])
        along = 2 * np.cos(np.outer(2 * np.pi * np.arange(plane.height // 2 + 1) / plane.height, taps))
        across = 2 * np.cos(np.outer(wavenumbers(plane.width, 1.0), taps))
        return along.astype(np.float32), across.astype(np.float32)

    def _factor(self, draw: int, number: int) -> Callable[[Own], Call]:
        """The call that multiplies a column of wavenumbers by one of the layer's few operators."""
        plane, (height, stride), (along, across) = self.plane, self._entries.shape[1:], self._cosines
        return lambda column: convolution.apply_spectrum(
            column=column,
            n=plane.height,
            position=plan(plane.height).position,
            along=along,
            across=Rows(across),
            operators=self._operators[draw],
            node=Levels(self._few_nodes[1][:, number]),
            extents=self._extents,
            size=height * stride,
            stride=stride,
            octant=self._octant,
            scale=1 / (plane.height * plane.width),
            sums=own_lanes(height),
        )

    def _pick(self, out: Rows, field: Rows, number: int) -> Sweep:
        """Copy the points that use one of the layer's few operators."""
        plane, bounds = self.plane, Levels(self._few_nodes[2][:, number:])
        return plane.rows(
            convolution.pick(out=out, field=field, n=plane.width, slowness=plane.slowness, bounds=bounds)
        )

    def _by_transforms(self, kind: _Kind, field: Rows) -> list[Sweep]:
        """Convolve the whole field with each operator, and keep the points that use it."""
        transform, scratch = PhaseShift(self.plane), self._scratch
        factors = [self._factor(kind.draw, number) for number in range(kind.transforms)]
        *others, last = range(kind.transforms)
        sweeps = transform.analyse(field)
        for number in others:
            out = self._work if number else scratch
            sweeps += transform.filtering(out, field, factors[number], transposed=False)
            sweeps += [self._pick(scratch, out, number)] if number else []
        # The spectrum is not needed again, so the last operator is applied in place.
        sweeps += transform.filtering(field, field, factors[last], transposed=False)
        return sweeps + [self._pick(field, scratch, number) for number in others]

    def _by_transforms_transposed(self, kind: _Kind, field: Rows) -> list[Sweep]:
        plane, transform, total, work = self.plane, PhaseShift(self.plane), self._scratch, self._work
        sweeps = [plane.clear(total)]
        for number in range(kind.transforms):
            sweeps += [plane.clear(work), self._pick(work, field, number)]
            sweeps += transform.filtering(work, work, self._factor(kind.draw, number), transposed=True)
            sweeps.append(plane.add(total, work))
        return [*sweeps, *transform.synthesise(total), plane.copy(field, total)]

    @functools.cached_property
    def _work(self) -> Rows:
        return self.plane.field()

    def _row_groups(self) -> list[slice]:
        """In the transpose a row adds to all under its operator. The rows of a group can go side by side."""
        height, apart = self.plane.height, 2 * self._entries.shape[1] - 1
        whole = height // apart * apart  # The rows after these would wrap round onto the first.
        groups = [slice(first, whole, apart) for first in range(apart if whole else 0)]
        return groups + [slice(row, row + 1) for row in range(whole, height)]

    @functools.cached_property
    def _row_pairs(self) -> Array:
        """For each row y, where the rows y + m and y - m start, in turn."""
        plane, distances = self.plane, np.outer(np.arange(self._entries.shape[1]), (1, -1)).ravel()
        return ((np.arange(plane.height)[:, None] + distances) % plane.height * plane.pitch).astype(np.int32)

    @functools.cached_property
    def _chunks(self) -> list[tuple[slice, Array]]:
        """Each chunk's columns, and the columns under their operators, which wrap round the plane."""
        width, (height, stride) = self.plane.width, self._entries.shape[1:]
        length = ceil_div(width, ceil_div(width, _CHUNK)) if height > 1 else width
        reached = np.arange((length + 2 * stride) | 1, dtype=np.int32) - stride
        return [
            (slice(start, min(start + length, width)), (start + reached) % width)
            for start in range(0, width, length)
        ]

    def _operators_of(self, draw: int, rows: slice, columns: slice) -> dict[str, Any]:
        """The arguments from which a kernel finds the operator of each of these points."""
        first, density = self._node_spacing()
        return {
            "n": columns.stop - columns.start,
            "slowness": Rows(self._places.array[rows, columns]),
            "first": first,
            "density": density,
            "operators": self._operators[draw],
            "extents": self._extents,
            "size": self._entries[0].size,
            "stride": self._entries.shape[2],
            "octant": self._octant,
        }

    def _directly(self, draw: int, field: Rows) -> list[Sweep]:
        plane, ring = self.plane, own_lanes(2 * self._entries[0].size)
        sweeps = [plane.copy(self._scratch, field)]
        for chunk, columns in self._chunks:
            convolve = convolution.convolve(
                out=Rows(field.array[:, chunk]),
                plane=self._scratch.array,
                rows=Rows(self._row_pairs),
                columns=columns,
                used=self._used,
                ring=ring,
                places=self._ring_places,
                **self._operators_of(draw, slice(None), chunk),
            )
            sweeps.append(Sweep(plane.height, [convolve], independent=True))
        return sweeps

    def _directly_transposed(self, draw: int, field: Rows) -> list[Sweep]:
        plane, (height, stride), pitch = self.plane, self._entries.shape[1:], len(self._chunks[0][1])
        folded, sweeps = own_lanes(height * pitch), [plane.clear(self._scratch)]
        for (chunk, columns), rows in itertools.product(self._chunks, self._row_groups()):
            spread = convolution.convolve_transposed(
                field=Rows(field.array[rows, chunk]),
                folded=folded.part(slice(stride, None)),
                pitch=pitch,
                **self._operators_of(draw, rows, chunk),
            )
            unfold = convolution.fold_transposed(
                folded=folded,
                plane=self._scratch.array,
                rows=Rows(self._row_pairs[rows]),
                used=self._used,
                columns=columns,
                pitch=pitch,
            )
            sweeps.append(Sweep(len(self._row_pairs[rows]), [spread, unfold], independent=True))
        return [*sweeps, plane.copy(field, self._scratch)]

    def _convolution(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        if kind.transforms == 1:  # One even operator for the whole layer is its own transpose.
            return PhaseShift(self.plane).filter(field, self._factor(kind.draw, 0))
        if kind.transforms:
            return (self._by_transforms_transposed if transposed else self._by_transforms)(kind, field)
        return (self._directly_transposed if transposed else self._directly)(kind.draw, field)

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        plane = self.plane
        sweeps = [sweep for field in fields for sweep in self._convolution(kind, field, transposed)]
        locate = [self._lookup.nodes.locate(plane, self._places)] if self._lookup.nodes else []
        return [*locate, *plane.through_layer(fields, sweeps, transposed)]
