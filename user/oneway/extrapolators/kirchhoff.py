"""Table-driven recursive Kirchhoff extrapolation (Blacquière 1989, chapters 3 and 5).

Each output point is a convolution with the operator for its own k = omega / v. The vertical delay
exp(i k dz) is taken out of the operators, and applied exactly, half before and half after.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oneway.design.operator_table import Design, Spacings, Table, design_table
from oneway.errors import require, require_choice
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method, Stepper
from oneway.extrapolators.plane import Plane
from oneway.grids import Array, Grid
from oneway.kernels import LANES
from oneway.kernels.native import Call, Kernels
from oneway.kernels.tape import Rows, Sweep, complex_lanes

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


def _taps(operators: Array) -> tuple[Array, Array, bool]:
    """The (m, n) of each tap, those of small operators first, and the coefficients of the kernel's sums."""
    octant = operators.shape[1] == operators.shape[2] > 1 and np.array_equal(
        operators, operators.swapaxes(1, 2)
    )
    m, n = np.triu_indices(operators.shape[1]) if octant else np.indices(operators.shape[1:]).reshape(2, -1)
    first_use = np.where(
        operators[:, m, n] != 0, (operators != 0).sum(axis=(1, 2))[:, None], operators[0].size
    )
    order = np.argsort(first_use.min(axis=0), kind="stable")
    m, n = m[order], n[order]
    # Points on an axis of symmetry are summed twice.
    repeats = np.where(m, 1, 2) * np.where(n, 1, 2) * np.where(octant & (m == n), 2, 1)
    return np.array([m, n]), operators[:, m, n] / repeats.astype(np.float32), bool(octant)


class _Stepper(Stepper):
    def __init__(self, plane: Plane, field: Rows, method: _Tabled) -> None:
        super().__init__(plane, field)
        self._method, choices, nodes = method, method.choices, method.slownesses
        operators = method.table.without_delay()
        (m, n), self._entries, octant = _taps(operators.swapaxes(1, 2) if choices.along == "y" else operators)
        draws = _DRAWS if choices.lookup == "statistical" else 1
        random = np.random.default_rng(choices.seed) if draws > 1 else None
        self._draw = (
            random.integers(draws, size=plane.medium.grid.z.n)
            if random
            else np.zeros(plane.medium.grid.z.n, int)
        )
        jitter = random.random((len(nodes), LANES)) if random else 0.5
        self._thresholds = [(draw + jitter) / draws for draw in range(draws)]
        self._operators = complex_lanes(draws, len(nodes), len(m))
        self._lengths = np.zeros(len(nodes), np.int32)
        self._scratch = plane.field()

        reach, chunk = int(n.max()), _CHUNK if m.max() else plane.width
        pitch = (chunk + 2 * reach + 3) | 1
        offsets = (
            np.column_stack([m * pitch + n, m * pitch - n, n * pitch + m, n * pitch - m]) + reach
        ).astype(np.int32)
        partners = np.outer(np.arange(m.max() + 1), (1, -1)).ravel()
        rows = Rows(
            ((np.arange(plane.height)[:, None] + partners) % plane.height * plane.pitch).astype(np.int32)
        )
        lookup = (nodes[0], (len(nodes) - 1) / (np.ptp(nodes) or 1))
        folded = complex_lanes(2, (m.max() + 1) * pitch)

        def sweep(operators: Array, transposed: bool) -> Sweep:
            calls: list[Call] = []
            for start in range(0, plane.width, chunk):
                columns = ((start - reach + np.arange(pitch)) % plane.width).astype(np.int32)
                line = (min(chunk, plane.width - start), Rows(plane.slowness.array[:, start:]), *lookup)
                taps = (folded[int(transposed)], *line, operators, self._lengths, len(m), offsets, octant)
                ends = (rows, len(partners) // 2, columns, pitch)
                if transposed:
                    calls.append(convolution.convolve_transposed(Rows(field.array[:, start:]), *taps))
                    calls.append(convolution.fold_transposed(folded[1], self._scratch.array, *ends))
                else:
                    calls.append(convolution.fold(folded[0], field.array, *ends))
                    calls.append(convolution.convolve(Rows(self._scratch.array[:, start:]), *taps))
            return Sweep(plane.height, calls)

        self._sweep = functools.cache(lambda draw, transposed: sweep(self._operators[draw], transposed))
        self._half_lens, self._absorb = plane.lens(field, 0.5), plane.absorb(field)

    def tune(self) -> None:
        method, table = self._method, self._method.table
        k = np.outer(method.slownesses, self.plane.omega)
        self._lengths[:] = 0
        for operators, threshold in zip(self._operators, self._thresholds, strict=True):
            if method.choices.lookup == "linear":
                found = table.interpolate(self._entries, k)
            else:
                step = table.step / method.refinement
                index = np.floor(np.sqrt(k) / step)
                rounded = (step * (index + (k / step**2 - index**2 > threshold * (2 * index + 1)))) ** 2
                slip = np.exp(1j * (rounded - k) * self.plane.dz)
                found = table.interpolate(self._entries, rounded) * slip[..., None]
            operators[:, :, 0], operators[:, :, 1] = found.real.swapaxes(1, 2), found.imag.swapaxes(1, 2)
            used: Any = found.any(axis=1)
            np.maximum(self._lengths, used.shape[1] - used[:, ::-1].argmax(axis=1), out=self._lengths)

    def step(self, iz: int, transposed: bool) -> list[Sweep]:
        plane, convolve = self.plane, self._sweep(int(self._draw[iz]), transposed)
        before = [self._absorb, plane.clear(self._scratch)] if transposed else []
        after = [plane.copy(self.field, self._scratch), self._half_lens, *[self._absorb] * (not transposed)]
        return [plane.load_layer(iz), self._half_lens, *before, convolve, *after]
