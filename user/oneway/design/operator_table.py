"""Explicit operators over wavenumber k = omega / v (Blacquière 1989, section 3.5).

The error of linear interpolation grows as dk² / k, so the entries are evenly spaced in sqrt(k).
"""

import io
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from oneway.core import cache
from oneway.core.grids import Array, Axis
from oneway.design import explicit, vti
from oneway.design.vti import ISOTROPIC, Rock
from oneway.errors import OnewayError, require, require_choice, warn

KINDS = ("optimised", "smoothed", "truncated")
TOTAL_ERROR = np.pi / 10  # Berkhout's, in amplitude and in phase, after all steps.
MOST_ENTRIES = 20_000

_DESIGN_SHARE = 0.7  # Of the budget. The rest is left for interpolation.
_FEWEST_STEPS = 50
# Below this k dx a wavelength spans 40 points. Only very long operators could hold a tight budget there,
# so the default one is that of the fewest steps.
_LONG_WAVES = 0.16

Spacings = tuple[float, float, float | None]  # dz, dx, and dy in 3-D.


@dataclass(frozen=True, eq=False)
class Table:
    """Explicit operators for a range of wavenumbers.

    `operators[j]` is the quadrant for k = (j step)². `angles` are those that it was designed for.
    """

    operators: Array
    step: float
    spacings: Spacings
    angles: tuple[float, float]
    budget: float

    @property
    def thomsen_axes(self) -> tuple[Axis, Axis]:
        """The values of epsilon and delta that it has operators for."""
        return Axis(1), Axis(1)

    @property
    def count(self) -> int:
        """Of wavenumbers."""
        return len(self.operators) // math.prod(axis.n for axis in self.thomsen_axes)

    @property
    def wavenumbers(self) -> Array:
        """Of each operator."""
        return (self.step * (np.arange(len(self.operators)) % self.count)) ** 2

    def mixture(self, entry: Array, share: Array, epsilon: Any, delta: Any) -> tuple[Array, Array]:
        """From what `locate` gives, the operators to interpolate between and their shares, on a new
        last axis.
        """
        return np.stack([entry, entry + 1], axis=-1), np.stack([1 - share, share], axis=-1)

    def without_delay(self) -> Array:
        """Divided by exp(i k dz). What is left changes slowly with k, and interpolates well."""
        delay = np.exp(-1j * self.wavenumbers * self.spacings[0])
        return (self.operators * delay[:, None, None]).astype(np.complex64)

    def locate(self, k: Any) -> tuple[Array, Array]:
        """The entry below each wavenumber, and the share that the one above takes in interpolation."""
        index = np.minimum((np.sqrt(k) / self.step).astype(int), self.count - 2)
        return index, (k / self.step**2 - index**2) / (2 * index + 1)

    def section(self, axis: str) -> "Table":
        """The 2-D table for wavefields that vary along this axis alone."""
        operators = self.operators.swapaxes(1, 2) if axis == "y" and self.spacings[2] else self.operators
        return replace(self, operators=2 * operators.sum(axis=1, keepdims=True) - operators[:, :1])

    def at(self, k: float, rock: Rock = ISOTROPIC) -> Array:
        entries, shares = self.mixture(*self.locate(k), np.array(rock.epsilon), np.array(rock.delta))
        return np.tensordot(shares, self.without_delay()[entries], 1) * np.exp(1j * k * self.spacings[0])


def _both(value: object) -> tuple[float, float]:
    values = np.atleast_1d(np.asarray(value, float))
    require(len(values) in (1, 2), f"give one value, or one for x and one for y, not {len(values)}")
    return float(values[0]), float(values[-1])


@dataclass(frozen=True)
class Design:
    """What is asked of a table's operators.

    `angle`, `size` and `maxsize` are one value, or a pair for x and y. The keys of sfkirchdesign.
    """

    kind: str = "optimised"
    angle: float | tuple[float, ...] | None = None
    size: int | tuple[float, ...] | None = None
    maxsize: int | tuple[float, ...] | None = None
    error: float | None = None
    steps: int | None = None
    floor: float | None = None
    damping: float | None = None
    nk: int | None = None

    @property
    def nyquist_amplitude(self) -> float:
        """Only its window damps a smoothed operator's evanescent waves, which would otherwise ring."""
        return (0.3 if self.kind == "smoothed" else 1.0) if self.floor is None else self.floor

    def __post_init__(self) -> None:
        require_choice("design", self.kind, KINDS)
        for angle in _both(45 if self.angle is None else self.angle):
            require(0 < angle < 90, f"angle={angle:g} must be above 0 and below 90 degrees")
        for name in ("size", "maxsize"):
            for size in _both(3 if getattr(self, name) is None else getattr(self, name)):
                require(size % 2 == 1 and 3 <= size <= 255, f"{name}={size:g} must be odd, from 3 to 255")
        require(self.error is None or self.error > 0, f"error={self.error} must be positive")
        require(self.steps is None or self.steps > 0, f"steps={self.steps} must be positive")
        require(self.damping is None or self.damping > 0, f"damping={self.damping} must be positive")
        require(0 <= self.nyquist_amplitude <= 1, f"floor={self.floor} must be from 0 to 1")
        require(
            self.nk is None or 2 <= self.nk <= MOST_ENTRIES, f"nk={self.nk} must be from 2 to {MOST_ENTRIES}"
        )


class _Designer:
    def __init__(
        self,
        design: Design,
        spacings: Spacings,
        kmax: float,
        budget: float,
        angles: tuple[float, float],
        rock: Rock,
    ):
        self.rock = rock
        self.design, self.spacings, self.budget, self.angles = design, spacings, budget, angles
        sine, cosine = math.sin(steepest := math.radians(max(*angles, 20))), math.cos(steepest)
        self.step = math.sqrt((1 - _DESIGN_SHARE) * 2 * budget * cosine**3 / (spacings[0] * sine**2))
        self.step = (
            math.sqrt(kmax) / (design.nk - 1) if design.nk else min(self.step, 0.05 / math.sqrt(spacings[1]))
        )
        self.count = design.nk or math.ceil(math.sqrt(kmax) / self.step) + 1
        require(
            self.count <= MOST_ENTRIES, f"the table would need {self.count} operators; lower angle= or fmax="
        )
        is_3d = spacings[2] is not None
        limits = _both(design.size or design.maxsize or (35 if is_3d else 101))
        nx, ny = int(limits[0]) // 2, int(limits[1]) // 2 * is_3d
        require(nx * ny <= 40**2, "a 3-D operator may have at most 81 by 81 points")
        # An operator's length in metres grows with its angle.
        aspect = angles[1] / angles[0] * spacings[1] / (spacings[2] or math.inf)
        scales = range(1, math.ceil(max(nx, ny / aspect if is_3d else 0)) + 1)
        ladder = [(min(n, nx), min(math.ceil(n * aspect), ny)) for n in scales]
        self.largest = nx, ny
        damping = design.damping or (5.0 if is_3d else 25.0)
        # From the cheapest to the most accurate. At the size limit, damping is given up for accuracy.
        self.rungs = [
            (size, damping) for size in ([] if design.size else dict.fromkeys(ladder)) if size != (nx, ny)
        ]
        self.rungs += [((nx, ny), damping / 3**n) for n in range(5 if design.kind == "optimised" else 1)]

    def goal(self, index: int) -> explicit.Goal:
        """A little wider than its own angle, to serve the wavenumbers between it and the next."""
        sines = np.sin(np.radians(self.angles))
        sines = np.minimum(sines * (1 + 1 / max(index, 1)), sines + (1 - sines) / 4)
        return explicit.Goal.for_angles(
            (index * self.step) ** 2, self.spacings, tuple(sines), self.design.nyquist_amplitude, self.rock
        )

    def attempt(self, index: int, rung: int, guess: Array | None = None) -> tuple[Array, float]:
        """An operator, and its worst error as a share of what the design may spend."""
        goal, (size, damping) = self.goal(index), self.rungs[rung]
        if self.design.kind == "optimised":
            operator = explicit.optimised(goal, *size, self.budget, damping, guess)
        else:
            operator = getattr(explicit, self.design.kind)(goal, *size)
        errors, allowed = goal.errors(operator), self.budget
        if goal.k * self.spacings[1] < _LONG_WAVES and not (self.design.error or self.design.steps):
            allowed = max(allowed, TOTAL_ERROR / _FEWEST_STEPS)
        share = max(max(errors) / allowed, errors.excess / self.budget) / _DESIGN_SHARE
        # At a given size, damping must not cost the accuracy that mere smoothing has.
        rival = (
            self.design.size
            and self.design.kind == "optimised"
            and goal.errors(explicit.smoothed(goal, *size))
        )
        return operator, max(share, 1.001) if rival and max(errors) > max(rival) / 2 else share

    def smallest(self, index: int, rung: int, guess: Array | None) -> tuple[Array, float, int]:
        """Search from the last entry's size, which is nearly right (Fig. 3.4.1)."""
        operator, error = self.attempt(index, rung, guess)
        while error <= 1 and rung > 0 and (smaller := self.attempt(index, rung - 1))[1] <= 1:
            (operator, error), rung = smaller, rung - 1
        while error > 1 and rung < len(self.rungs) - 1:
            rung += 1
            operator, error = self.attempt(index, rung)
        return operator, error, rung

    def operators(self) -> tuple[Array, Array]:
        """And each one's error. A search stops at the first wavenumber that it cannot serve."""
        nx, ny = self.largest
        found, errors = np.zeros((self.count, ny + 1, nx + 1), np.complex64), np.zeros(self.count)
        operator, rung, extent = None, 0, (0, 0)
        for index in range(self.count):
            turn = np.exp(1j * (2 * index - 1) * self.step**2 * self.spacings[0])
            operator, errors[index], rung = self.smallest(
                index, rung, None if operator is None else operator * turn
            )
            found[index, : operator.shape[0], : operator.shape[1]] = operator
            extent = max(extent, operator.shape)
            if errors[index] > 1 and not self.design.size:
                break
        return found[:, : extent[0], : extent[1]], errors

    def cached_operators(self) -> tuple[Array, Array]:
        sources = [Path(file).read_bytes() for file in (__file__, explicit.__file__, vti.__file__)]
        design = replace(self.design, angle=self.angles), self.budget, self.rock
        name = f"table-{cache.fingerprint(design, self.spacings, self.step, self.count, sources)}"
        if (content := cache.load(name)) is None:
            buffer = io.BytesIO()
            for array in self.operators():
                np.save(buffer, array)
            cache.store(name, content := buffer.getvalue())
        buffer = io.BytesIO(content)
        return np.load(buffer), np.load(buffer)


def design_table(
    design: Design, spacings: Spacings, kmax: float, steps: int, rock: Rock = ISOTROPIC
) -> Table:
    """Without an `angle`, the usual one is lowered as far as the budget and the size limit demand."""
    budget = (design.error or TOTAL_ERROR) / (design.steps or max(steps, _FEWEST_STEPS))
    require(1e-6 <= budget < 1, f"error= over steps= is {budget:.2g}, but must be from 1e-6 to 1")
    asked = _both(design.angle or (60 if spacings[2] is None else 50))
    designer = _Designer(design, spacings, kmax, budget, asked, rock)
    operators, errors = designer.cached_operators()
    largest = " x ".join(str(2 * n + 1) for n in designer.largest if n)
    missed = f"{largest} points miss the budget of {budget:.2g} at {max(asked):g} degrees"
    worst = errors.max() * _DESIGN_SHARE * budget
    if design.size and worst > budget:
        warn(f"{missed}: their error reaches {worst:.2g} a step; leave size= out to have it chosen")
    while not design.size and errors.max() > 1:
        lower = 5 * math.ceil(max(designer.angles) / 5) - 5
        if lower < 5:
            raise OnewayError(
                f"{missed}, and at any angle; raise error= or maxsize=, or use design=optimised"
            )
        designer = _Designer(
            design, spacings, kmax, budget, (min(asked[0], lower), min(asked[1], lower)), rock
        )
        operators, errors = designer.cached_operators()
    if designer.angles != asked:
        reach = f"{missed}; angle={max(designer.angles):g} is reachable"
        require(design.angle is None, f"{reach}, or raise maxsize= or error=")
        warn(f"{reach}, and is used")
    return Table(operators, designer.step, spacings, designer.angles, budget)
