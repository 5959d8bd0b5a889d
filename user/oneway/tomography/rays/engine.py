"""The course of the ray engine: a scan, Gauss-Newton steps, and a guard."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from oneway.core.grids import Array
from oneway.kernels import ASPECT
from oneway.tomography.findings import SHOWN_GATHERS, Findings, Gathers, Held
from oneway.tomography.inputs import Scales
from oneway.tomography.rays import phases, scan
from oneway.tomography.rays.fans import Fans, Layout
from oneway.tomography.rays.traces import Traces
from oneway.tomography.rays.update import KNOTS, Course, Update
from oneway.tomography.search import Answers
from oneway.tomography.smoothing import Spline, along_each
from oneway.tomography.trials import Change, Trials

_LEVELS_IN_A_WAVELENGTH = 8
_KNOTS_IN_DEPTH = 14  # At most, in units of the picks' spacing, which is otherwise a wavelength.
# First nearly a function of depth alone; then in detail; then also with classes that lie far apart.
_STAGES = Course(4, 3, 40), Course(4, 1, 4), Course(8, 1, 4)
_STEPS = 12
_SCANNED = 3  # The scan takes every third column.
_ROUNDS_OF_DIPS = 3
_LEAST_AGREEMENT = 0.2  # Noise alone can be brought to about half of it.
_SHORTEST_OFFSETS = 0.3  # Of the depth of the shallower reflectors.
_HELD = 0.3  # The data's weight on a coefficient, over the penalty's, from which they hold it.


class RayEngine:
    """One run on these traces. `trials` are on the user's grid."""

    unit = "step"

    def __init__(
        self,
        traces: Traces,
        trials: Trials,
        scales: Scales,
        steps: int | None,
        threads: int,
        memsize: float | None,
    ) -> None:
        self.wavelength = scales.speed / traces.hertz
        depth = scales.bottom - scales.top
        step = self.wavelength / _LEVELS_IN_A_WAVELENGTH
        x = np.concatenate([traces.sources, traces.receivers])[:, 1]
        self._trials = trials.resampled(
            step, ASPECT * step, scales.bottom, (x.min() - depth / 4, x.max() + depth / 4)
        )
        self._grid, self._scales = self._trials.start.grid, scales
        self._layout = Layout(traces, self._grid, threads, memsize)
        spacing = round(max(self.wavelength, depth / _KNOTS_IN_DEPTH) / (ASPECT * step))
        self._spline = Spline(
            self._grid, (KNOTS[0] * spacing * ASPECT * step, KNOTS[1] * spacing * ASPECT * step)
        )
        self._matrices = self._spline.matrices(self._grid)
        self._update = Update(self._layout, self._spline, spacing)
        self._shape = self._spline.shape[::2]
        self._flat = np.zeros(self._grid.shape[::2], np.float32)
        self._stages = np.array_split(np.arange(steps or _STEPS), len(_STAGES))

    @property
    def steps(self) -> int:
        return sum(map(len, self._stages))

    @property
    def _answer_size(self) -> int:
        return 1 + 2 * math.prod(self._shape) + self._flat.size

    def most_answers(self) -> int:
        return math.prod(self._shape) + self.steps * self._answer_size

    def _shoot(self, coefficients: Array, trials: Trials | None = None) -> tuple[Fans, Array]:
        """The fans for this change, and the share of a further one that each cell would take."""
        model, free = (trials or self._trials).model(along_each(self._matrices, coefficients[:, None]))
        fans = self._layout.shoot(model.medium(legs=1).slowness[:, 0])
        return fans, np.ascontiguousarray(free[:, 0], np.float32)

    def _gathers(self, fans: Fans, dips: Array, stride: int = 1) -> Array:
        return phases.evened(*self._layout.gathers(fans, dips, stride))

    def _scan(self) -> Array:
        unbounded = replace(self._trials, bounds=(0.0, math.inf))  # Clipped models would be no scalings.
        all_fans = (self._shoot(np.full(self._shape, scaling), unbounded)[0] for scaling in scan.SCALINGS)
        agreements = [
            phases.agreement_by_level(self._gathers(fans, self._flat, _SCANNED)) for fans in all_fans
        ]
        z, midpoints = self._grid.z, self._layout.midpoints.clip(0, self._grid.x.n - 1)
        lit = np.s_[:, 0, midpoints[0] : midpoints[-1] + 1]
        slowness, free = self._trials.start.medium(legs=1).slowness[lit], self._trials.free[lit]
        top, bottom = float(self._layout.stations[:, 0].mean()), float(z.index(self._scales.bottom))
        profile = scan.best_profile(
            agreements, slowness.mean(axis=1, dtype=float), free.mean(axis=1), top, bottom
        )
        return np.repeat(profile(z.index(self._spline.centres(0))), self._shape[1])

    def _step(self, coefficients: Array, dips: Array, course: Course) -> Array:
        fans, free = self._shoot(coefficients)
        gathers = self._gathers(fans, dips)
        step = self._update(coefficients, gathers, fans, dips, free, course)
        parts = (
            step.scatter / (2 * np.pi),
            step.coefficients,
            step.firmness,
            phases.dips_of(gathers, fans.slowness),
        )
        return np.concatenate([np.ravel(part) for part in parts])

    def _with_own_dips(self, coefficients: Array, dips: Array, rounds: int) -> Array:
        fans = self._shoot(coefficients)[0]
        for _ in range(rounds):
            dips = phases.dips_of(self._gathers(fans, dips), fans.slowness)
        return self._gathers(fans, dips)

    def _objection(self, gathers: Array) -> str:
        agreement, longest = phases.agreement(gathers), float(self._layout.offsets.max())
        sums = np.cumsum(phases.agreement_by_level(gathers)[0].clip(0))
        depth = self._grid.z.coordinates[np.searchsorted(sums, sums[-1] / 4)] - self._scales.top
        if agreement < _LEAST_AGREEMENT:
            return (
                f"the offset classes agree only by {agreement:.2f} in any velocity that was tried, "
                "so the shots show no reflection; check the geometry, the wavelet and mute="
            )
        if longest < _SHORTEST_OFFSETS * depth:
            return f"the offsets, up to {longest:.4g}, are too short for reflectors {depth:.4g} deep"
        return ""

    def run(self, answers: Answers, advance: Callable[[float], object]) -> Findings:
        """`advance` is told the residual moveout before each step."""
        size = math.prod(self._shape)
        coefficients, dips = answers.next(size, self._scan).reshape(self._shape), self._flat
        moveouts: list[list[float]] = []
        for course, numbers in zip(_STAGES, self._stages, strict=True):
            moveouts.append([])
            for _ in numbers:
                answer = answers.next(
                    self._answer_size, functools.partial(self._step, coefficients, dips, course)
                )
                coefficients, firmness = answer[1 : 1 + 2 * size].reshape(2, *self._shape)
                dips = answer[1 + 2 * size :].reshape(dips.shape).astype(np.float32)
                moveouts[-1].append(float(answer[0]))
                advance(float(answer[0]))

        after = self._with_own_dips(coefficients, dips, 0)
        grid, lit = self._grid, self._layout.midpoints[[0, -1]].clip(0, self._grid.x.n - 1)
        columns = np.linspace(lit[0], lit[1], SHOWN_GATHERS + 2)[1:-1].astype(int)

        def gathers() -> Gathers:
            before = self._with_own_dips(np.zeros(self._shape), self._flat, _ROUNDS_OF_DIPS)
            caption = f"Offsets from {self._layout.offsets.min():.4g} to {self._layout.offsets.max():.4g}"
            return Gathers(
                grid.z,
                grid.x.coordinates[columns],
                (before[:, columns].real, after[:, columns].real),
                caption,
            )

        is_held = along_each(self._matrices, firmness[:, None])[:, 0] > _HELD
        return Findings(
            Change().with_spline(self._spline, coefficients),
            moveouts,
            gathers,
            Held(grid.z.coordinates, grid.y.o, grid.x.coordinates, is_held),
            self._objection(after),
        )
