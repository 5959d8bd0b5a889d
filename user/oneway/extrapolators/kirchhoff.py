"""Table-driven recursive Kirchhoff extrapolation (Blacquière 1989, chapters 3 and 5).

Each output point is a convolution with the operator for its own k = omega / v. The vertical delay
exp(i k dz) is taken out of the operators, and applied exactly, half before and half after.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from oneway.design.operator_table import Design, Spacings, Table, design_table
from oneway.errors import require, require_choice
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method, Stepper
from oneway.extrapolators.plane import Plane
from oneway.grids import Array, Grid
from oneway.kernels import LANES
from oneway.kernels.native import Call, Kernels
from oneway.kernels.tape import Rows, Sweep, Tape, complex_lanes, once

convolution = Kernels("convolution")

# How many times finer than for linear interpolation the wavenumbers must be, for the same error.
LOOKUPS = {"linear": 1, "statistical": 8, "nearest": 64}

_DRAWS = 8  # Sets of statistically rounded operators, among which each depth step chooses.
_MOST_NODES = 1024
_CHUNK = 192  # Points of a row at a time, so that the folded rows stay in the second-level cache.


def table_spacings(grid: Grid, along: str | None = None) -> Spacings:
    dz, dx, dy = grid.spacings
    return dz, dy if along == "y" else dx, dy if grid.is_3d and not along else None


@dataclass(frozen=True, kw_only=True)
class Kirchhoff(Method):
    """Operators hold `error` / `steps` in amplitude and phase, to `angle` degrees.

    They are the smallest that do so within `maxsize` points, or else have `size` points; each of these
    may be a pair for x and y. `design` is "optimised", "smoothed" or "truncated", `floor` the amplitude
    allowed at Nyquist, `damping` the weight of evanescent decay, and `nk` the table's length. `lookup` is
    "linear", "nearest" or "statistical". `along` "x" or "y" makes a 3-D job extrapolate each line by itself.
    """

    angle: float | tuple[float, ...] | None = None
    size: int | tuple[float, ...] | None = None
    maxsize: int | tuple[float, ...] | None = None
    error: float | None = None
    steps: int | None = None
    design: str = "optimised"
    floor: float = 1.0
    damping: float | None = None
    nk: int | None = None
    lookup: str = "linear"
    seed: int = 0
    along: str | None = None
    table: Table | None = None
    guard: bool = True

    scratch_fields = 2

    def __post_init__(self) -> None:
        require_choice("lookup", self.lookup, tuple(LOOKUPS))
        require_choice("along", self.along or "x", ("x", "y"))
        require(self.seed >= 0, f"seed={self.seed} must not be negative")
        self.wishes()

    def wishes(self) -> Design:
        return Design(
            self.design,
            self.angle,
            self.size,
            self.maxsize,
            self.error,
            self.steps,
            self.floor,
            self.damping,
            self.nk,
        )

    def stepper(self, plane: Plane, field: Rows) -> Stepper:
        return self.prepare(plane.medium, float(plane.omega.max())).stepper(plane, field)

    def prepare(self, medium: Medium, highest_omega: float) -> Method:
        spacings, kmax = table_spacings(medium.grid, self.along), highest_omega * float(medium.slowest.max())
        table = self.table or design_table(self.wishes(), spacings, kmax, medium.grid.z.n)
        have, need = (
            ", ".join(f"d{a}={d:.6g}" for a, d in zip("zxy", s, strict=True) if d)
            for s in (table.spacings, spacings)
        )
        fits = np.allclose([d or 0 for d in table.spacings], [d or 0 for d in spacings], rtol=1e-4, atol=0)
        require(fits, f"the table is for {have}, but the model has {need}; leave table= out to design one")
        reach = table.wavenumbers[-1]
        require(
            kmax <= reach * (1 + 1e-5),
            f"the table ends at k={reach:.4g}, but this job needs {kmax:.4g}; "
            f"use fmax={highest_omega * reach / kmax / (2 * np.pi):.4g} or a longer table",
        )
        refinement = 1 if self.table or self.nk else LOOKUPS[self.lookup]
        span = float(medium.fastest.min()), float(medium.slowest.max())
        # Rounding to a node costs a quarter of the budget at the steepest angle.
        slope = 1 / math.cos(math.radians(max(table.angles))) - 1 if self.lookup == "linear" else 1
        nodes = highest_omega * (span[1] - span[0]) * spacings[0] * slope * 2 / table.budget
        return _Tabled(self, table, refinement, np.linspace(*span, min(math.ceil(nodes) + 1, _MOST_NODES)))


@dataclass(frozen=True, eq=False)
class _Tabled(Method):
    """The method with its table, which each block of frequencies tabulates again over `slownesses`."""

    choices: Kirchhoff
    table: Table
    refinement: int
    slownesses: Array

    def for_section(self, axis: str) -> Method:
        return replace(self, choices=replace(self.choices, along=None), table=self.table.section(axis))

    def stepper(self, plane: Plane, field: Rows) -> Stepper:
        return _Stepper(plane, field, self)


def _for_folded_sums(operators: Array) -> tuple[Array, bool]:
    """The kernel adds the points on an axis of symmetry twice. Also, whether it can use the octant."""
    octant = operators.shape[1] > 1 and np.array_equal(operators, operators.swapaxes(1, 2))
    m, n = np.indices(operators.shape[1:])
    repeats = np.where(m, 1, 2) * np.where(n, 1, 2) * np.where(octant & (m == n), 2, 1)
    return np.ascontiguousarray(operators / repeats, np.complex64), octant


class _Stepper(Stepper):
    def __init__(self, plane: Plane, field: Rows, method: _Tabled) -> None:
        super().__init__(plane, field)
        self._method, choices, nodes = method, method.choices, len(method.slownesses)
        operators = method.table.without_delay()
        self._entries, self._octant = _for_folded_sums(
            operators.swapaxes(1, 2) if choices.along == "y" else operators
        )
        used = self._entries != 0
        self._entry_extents = np.column_stack(
            [(used * at).max(axis=(1, 2)) for at in np.indices(used.shape[1:])]
        )
        self._draw, self._thresholds = np.zeros(plane.medium.grid.z.n, int), np.full((1, 1, 1), 0.5)
        if choices.lookup == "statistical":
            random = np.random.default_rng(choices.seed)
            self._thresholds = (np.arange(_DRAWS)[:, None, None] + random.random((nodes, LANES))) / _DRAWS
            self._draw = random.integers(_DRAWS, size=len(self._draw))
        self._operators = complex_lanes(len(self._thresholds), nodes, self._entries[0].size)
        self._extents, self._used = np.zeros((nodes, 2), np.int32), np.zeros(1, np.int32)
        self._scratch, self._sweeps = plane.field(), dict[tuple[int, bool], Sweep]()
        self._half_lens, self._absorb = plane.half_lens(field), plane.absorb(field)

    def _convolution(self, draw: int, transposed: bool) -> Sweep:
        plane, field, nodes = self.plane, self.field.array, self._method.slownesses
        (height, stride), scratch = self._entries.shape[1:], self._scratch.array
        chunk = -(-plane.width // -(-plane.width // _CHUNK)) if height > 1 else plane.width
        pitch = (chunk + 2 * stride + 3) | 1
        partners = np.outer(np.arange(height), (1, -1)).ravel()
        rows = Rows(
            ((np.arange(plane.height)[:, None] + partners) % plane.height * plane.pitch).astype(np.int32)
        )
        folded, lookup = complex_lanes(height * pitch), (nodes[0], (len(nodes) - 1) / (np.ptp(nodes) or 1))
        table = (*lookup, self._operators[draw], self._extents, height * stride, stride, self._octant)
        calls: list[Call] = []
        for start in range(0, plane.width, chunk):
            columns = ((start - stride + np.arange(pitch)) % plane.width).astype(np.int32)
            ends, count = (rows, self._used, columns, pitch), min(chunk, plane.width - start)
            line = (folded[stride:], pitch, count, Rows(plane.slowness.array[:, start:]))
            if transposed:
                calls.append(convolution.convolve_transposed(Rows(field[:, start:]), *line, *table))
                calls.append(convolution.fold_transposed(folded, scratch, *ends))
            else:
                calls.append(convolution.fold(folded, field, *ends))
                calls.append(convolution.convolve(Rows(scratch[:, start:]), *line, *table))
        return Sweep(plane.height, calls)

    def tune(self) -> None:
        method, table = self._method, self._method.table
        k = wanted = np.outer(method.slownesses, self.plane.omega)[None]
        if method.choices.lookup != "linear":
            step = table.step / method.refinement
            index = np.floor(np.sqrt(k) / step)
            k = (step * (index + (k / step**2 - index**2 > self._thresholds * (2 * index + 1)))) ** 2
        entry, share = table.locate(k)
        # A rounded operator keeps the vertical delay of its own wavenumber.
        slip = 1 if k is wanted else np.exp(1j * (k - wanted) * self.plane.dz)[..., None]
        shares = (np.stack([1 - share, share], axis=-1) * slip).astype(np.complex64)
        # Four points share the longest of their operators, so all nodes are filled to the longest of any.
        longest = self._entry_extents[entry.min() : entry.max() + 2].max(axis=0)
        of_pairs = np.maximum(self._entry_extents[:-1], self._entry_extents[1:])
        self._extents[:] = of_pairs[entry].max(axis=(0, 2))
        self._used[0] = longest[0]
        entries = self._entries
        shape = (len(self._extents), *longest.tolist(), entries, entries[0].size, entries.shape[2])
        draws = zip(self._operators, entry.astype(np.int32), shares, strict=True)
        Tape([once(*(convolution.tabulate(out, *shape, *picks) for out, *picks in draws))]).play()

    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        plane, key = self.plane, (int(self._draw[iz]), transposed)
        if key not in self._sweeps:
            self._sweeps[key] = self._convolution(*key)
        before = [self._absorb, plane.clear(self._scratch)] if transposed else []
        after = [plane.copy(self.field, self._scratch), self._half_lens, *[self._absorb] * (not transposed)]
        return [*plane.load_layer(iz), self._half_lens, *before, self._sweeps[key], *after]
