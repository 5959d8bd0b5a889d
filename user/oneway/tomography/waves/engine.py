"""The course of the wave engine: a scan over scalings of the start, and then a search in each stage."""

import math
from collections.abc import Callable

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.errors import require, warn
from oneway.tomography import stages
from oneway.tomography.findings import Findings
from oneway.tomography.inputs import Scales
from oneway.tomography.search import Answers, descend
from oneway.tomography.smoothing import Spline, along_each
from oneway.tomography.survey import Survey
from oneway.tomography.trials import Change, Trials
from oneway.tomography.waves import outcome
from oneway.tomography.waves.objective import Objective

_SCAN = math.log(1.07) * np.arange(-3, 4)  # Of the slowness's logarithm.
_SHORT_OFFSETS = 0.8  # Of the depth. They leave under 17 degrees at the bottom.


class WaveEngine:
    """One run. `trials` are on the user's grid. Version 0.3.0 made no twins, and its checkpoints go on so."""

    unit = "gradient"

    def __init__(
        self, survey: Survey, trials: Trials, scales: Scales, gradients: int | None, has_twins: bool
    ) -> None:
        self.survey, self._trials, self._scales, self._gradients = survey, trials, scales, gradients
        self._has_twins, self.moveouts = has_twins, list[list[float]]()
        self.steps = sum(
            stage.gradients for stage in stages.schedule(self.wavelengths(scales.speed), gradients)
        )
        coverage = survey.shots.coverage
        require(
            coverage.longest_across <= 2 * coverage.longest_offset,
            "the offsets run along y, but the gathers' lags along x; swap the model's axes x and y",
        )
        if (seen := coverage.longest_offset / _SHORT_OFFSETS) < scales.bottom - scales.top:
            warn(
                f"the offsets, up to {coverage.longest_offset:.4g}, are too short to tell the velocity well "
                f"below depth {scales.top + seen:.4g}; see report="
            )

    def wavelengths(self, speed: float) -> list[float]:
        return self.survey.wavelengths(speed, self._scales)

    def working(self, wavelength: float) -> Trials:
        return self._trials.for_waves(wavelength, self.survey.bottom)

    def _objective(
        self, wavelength: float, lags: int, change: Change, limit: float
    ) -> tuple[Objective, Array]:
        trials = self.working(wavelength)
        near = change.on(trials.start.grid)
        has_twin = self._has_twins and bool(self.moveouts)  # The first stage's image is no reflectivity yet.
        return Objective(self.survey, trials, wavelength, lags, near, limit, has_twin), near

    def _spline(self, stage: stages.Stage) -> Spline:
        grid = self._trials.start.grid
        return Spline(Grid(z=self.working(stage.wavelength).start.grid.z, y=grid.y, x=grid.x), stage.knots)

    def most_answers(self) -> int:
        """The numbers that all gradients take, whichever scaling the scan chooses."""
        courses = (
            stages.schedule(self.wavelengths(self._scales.speed * factor), self._gradients)
            for factor in np.exp(-_SCAN)
        )
        grid, depth = self._trials.start.grid, 1.2 * (self.survey.bottom - self._trials.start.grid.z.o)

        def coefficients(stage: stages.Stage) -> int:
            lateral = (
                abs(axis.last - axis.o) / stage.knots[1] + 5 for axis in (grid.y, grid.x) if axis.n > 1
            )
            return math.ceil((depth / stage.knots[0] + 5) * math.prod(lateral))

        return len(_SCAN) + max(
            sum(one.gradients * (coefficients(one) + 2) for one in course) for course in courses
        )

    def scan(self, answers: Answers) -> Change:
        """The scaling that focuses best. The search could not leap so far."""
        wavelength = self.wavelengths(self._scales.speed)[0]
        objective, zero = self._objective(wavelength, stages.WIDEST_LAGS, Change(), float(_SCAN.max()))

        def spreads() -> Array:
            return np.array([objective.moveout.spread(objective.gathers(zero + one)) for one in _SCAN])

        change = Change(float(_SCAN[answers.next(len(_SCAN), spreads).argmin()]))
        self.survey.speed = self._scales.speed * math.exp(-change.constant)
        return change

    def search(
        self, stage: stages.Stage, change: Change, answers: Answers, advance: Callable[[float], object]
    ) -> Change:
        objective, near = self._objective(stage.wavelength, stage.lags, change, stage.limit)
        spline = self._spline(stage)
        matrices, size = spline.matrices(objective.grid), math.prod(spline.shape)
        self.moveouts.append([])

        def computed(coefficients: Array) -> Array:
            moveout, value, gradient = objective(
                near + along_each(matrices, coefficients.reshape(spline.shape))
            )
            return np.concatenate([[moveout, value], along_each(matrices, gradient, transposed=True).ravel()])

        def answered(coefficients: Array) -> tuple[float, Array]:
            answer = answers.next(size + 2, lambda: computed(coefficients))
            self.moveouts[-1].append(float(answer[0]))
            advance(float(answer[0]))
            return float(answer[1]), answer[2:]

        return change.with_spline(spline, descend(answered, size, stage.limit, stage.gradients))

    def run(self, answers: Answers, advance: Callable[[float], object]) -> Findings:
        """`advance` is told the residual moveout at each gradient."""
        change = self.scan(answers)
        course = stages.schedule(self.wavelengths(self.survey.speed), self._gradients)
        for stage in course:
            change = self.search(stage, change, answers, advance)
        objective = self._objective(course[-1].wavelength, stages.WIDEST_LAGS, change, 0.1)[0]
        return outcome.findings(objective, change, self.moveouts)
