"""The whole analysis: a scan over scalings of the start, and then a search in each stage."""

import contextlib
import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import parameters, writing
from oneway.core.grids import Array, Grid
from oneway.core.signatures import checks_arguments
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.imaging import identity
from oneway.imaging.planning.adaptation import say
from oneway.imaging.settings import Settings
from oneway.io.dataset import Dataset
from oneway.methods import named_method
from oneway.methods.base import Method
from oneway.scheduling import checkpoint, connection
from oneway.scheduling.jobs import Resources
from oneway.scheduling.scheduler import progress
from oneway.survey.acquisition import Acquisition
from oneway.tomography import inputs, mutes, stages
from oneway.tomography.inputs import Mask, Scales
from oneway.tomography.objective import Objective, Survey
from oneway.tomography.options import AnalysisKeys, migration_keywords
from oneway.tomography.outcome import Outcome
from oneway.tomography.search import Answers, descend
from oneway.tomography.shots import StoredShots
from oneway.tomography.smoothing import Spline, along_each
from oneway.tomography.trials import Change, Trials

_SCAN = math.log(1.07) * np.arange(-3, 4)  # Of the slowness's logarithm.
_SHOTS_IN_A_WAVELENGTH = 1.5  # With fewer, the gathers alias.
_SHORT_OFFSETS = 0.8  # Of the depth. They leave under 17 degrees at the bottom.

Callback = Callable[[int, float], object]


class _Analysis:
    """One run. `trials` are on the user's grid."""

    def __init__(self, survey: Survey, trials: Trials, scales: Scales, keys: AnalysisKeys) -> None:
        self.survey, self._trials, self._scales, self._keys = survey, trials, scales, keys
        self.moveouts: list[list[float]] = []

    def wavelengths(self, speed: float) -> list[float]:
        wavelet, scales, given = self.survey.acquisition.wavelet, self._scales, self.survey.keywords
        assert wavelet is not None
        own = speed / wavelet.main_frequency
        highest = min(given.get("fmax") or math.inf, 0.5 / self.survey.acquisition.time.d)
        shortest = max(
            stages.BAND[1] * speed / highest, min(_SHOTS_IN_A_WAVELENGTH * scales.spacing, 2 * own)
        )
        lengths = stages.wavelengths(own, shortest, scales.bottom - scales.top)
        longest = speed / (given.get("fmin") or math.ulp(1))  # Its main frequency must lie in the band.
        require(
            lengths[-1] <= longest, f"fmin= must be below the main frequency, {speed / lengths[-1]:.3g} Hz"
        )
        return [length for length in lengths if length <= longest]

    def working(self, wavelength: float) -> Trials:
        return self._trials.for_waves(wavelength, self.survey.bottom)

    def _objective(
        self, wavelength: float, lags: int, change: Change, limit: float
    ) -> tuple[Objective, Array]:
        trials = self.working(wavelength)
        near = change.on(trials.start.grid)
        return Objective(self.survey, trials, wavelength, lags, near, limit), near

    def _spline(self, stage: stages.Stage) -> Spline:
        grid = self._trials.start.grid
        return Spline(Grid(z=self.working(stage.wavelength).start.grid.z, y=grid.y, x=grid.x), stage.knots)

    def most_answers(self) -> int:
        """The numbers that all gradients take, whichever scaling the scan chooses."""
        courses = (
            stages.schedule(self.wavelengths(self._scales.speed * factor), self._keys.niter)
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
        (objective, near), spline = (
            self._objective(stage.wavelength, stage.lags, change, stage.limit),
            self._spline(stage),
        )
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

    def run(
        self, answers: Answers, shows_progress: bool, callback: Callback | None
    ) -> tuple[Change, Outcome]:
        change = self.scan(answers)
        course = stages.schedule(self.wavelengths(self.survey.speed), self._keys.niter)
        with progress(sum(stage.gradients for stage in course), shows_progress, "gradient") as step:

            def advance(moveout: float) -> None:
                step()
                if callback:
                    callback(sum(map(len, self.moveouts)), moveout)

            for stage in course:
                change = self.search(stage, change, answers, advance)
        objective, found = self._objective(course[-1].wavelength, stages.WIDEST_LAGS, change, 0.1)
        return change, Outcome.of(objective, found)


def _warn_of_short_offsets(shots: StoredShots, scales: Scales, wavelength: float) -> None:
    longest, depth = shots.coverage.longest_offset, scales.bottom - scales.top
    require(
        shots.coverage.longest_across <= 2 * longest,
        "the offsets run along y, but the gathers' lags along x; swap the model's axes x and y",
    )
    require(
        longest > 2 * wavelength,
        f"the offsets, up to {longest:.4g}, are too short "
        f"for waves {wavelength:.4g} long to tell the velocity",
    )
    if longest < _SHORT_OFFSETS * depth:
        warn(
            f"the offsets, up to {longest:.4g}, are too short to tell the velocity well below depth "
            f"{scales.top + longest / _SHORT_OFFSETS:.4g}; see report="
        )


def _report_format(path: str | os.PathLike[str]) -> str:
    form = os.path.splitext(path)[1][1:].lower()
    require(form in ("png", "pdf"), f"report={path} must end in .png or .pdf")
    return form


@checks_arguments(AnalysisKeys, Settings, Resources)
def analyse_velocity(
    data: ArrayLike | Dataset,
    model: Model,
    acquisition: Acquisition,
    method: Method | str | None = None,
    *,
    fixed: Mask | None = None,
    report: str | os.PathLike[str] | None = None,
    callback: Callback | None = None,
    **keywords: Any,
) -> Model:
    """Find the smooth change of velocity that focuses the shots, by wave-equation migration velocity
    analysis.

    It warns if the gathers did not flatten, or if the offsets are too short. docs/velocity.md has the method.

    Args:
        data: The shots, as `Migration.migrate` takes them.
        model: The start. It may be a fifth too slow or too fast. Its other fields are held.
        acquisition: Shots with their wavelet.
        method: As for a `Migration`.
        fixed: An array or file like the velocity, non-zero where that must not change, as in water and salt.
        report: The name of a .png or .pdf file, for a picture of the course and of the result.
        callback: Is told each gradient's number, and the gathers' residual moveout in wavelengths.
        **keywords: `niter`, `vmin` and `vmax`, and a `Migration`'s own for the band, the field shots and
            the machine. Without `mute` or `tmute`, the direct wave is looked for, and muted.

    Returns:
        The model with the velocity that was found, on the same grid and in the same unit.

    Example:
        >>> shots = oneway.Shots(np.arange(20, 600, 40), np.arange(0, 600, 10), oneway.Ricker(30))
        >>> acquisition = oneway.Acquisition.from_shots(shots, nt=120, dt=0.004)
        >>> true = oneway.Model(velocity, dz=10, dx=10)
        >>> recorded = oneway.Migration(true, acquisition).forward(reflectivity)
        >>> start = oneway.Model(0.9 * velocity, dz=10, dx=10)
        >>> found = oneway.analyse_velocity(recorded, start, acquisition, niter=8)
        >>> float(found.fields["velocity"][30, :20].mean().round(-2))
        2000.0
    """
    keys, settings, resources = (
        parameters.taken(group, keywords) for group in (AnalysisKeys, Settings, Resources)
    )
    own = migration_keywords({name: keywords[name] for name in keywords.keys() - vars(keys).keys()})
    with contextlib.ExitStack() as exits:
        exits.enter_context(checkpoint.held(resources.checkpoint))
        if report is not None:  # Opened now, so that a fault of it shows before the work.
            form, picture = (
                _report_format(report),
                exits.enter_context(writing.replacing(report, f"report={report}")),
            )
        shots = inputs.shots_of(acquisition, model, settings)
        users, trials = inputs.trials_of(model, shots, fixed, keys)
        scales = Scales.of(trials.start, shots, acquisition.time)
        if resources.cluster == "local":  # Started once, and not for each of the hundred migrations.
            own |= {"cluster": exits.enter_context(connection.connected(resources)).scheduler.address}
            own = {name: value for name, value in own.items() if name not in ("workers", "threads")}

        survey = Survey(acquisition, named_method(method), own, scales.speed, scales.bottom)
        analysis = _Analysis(survey, trials, scales, keys)
        wavelength = analysis.wavelengths(scales.speed)[0]
        read = survey.migration(analysis.working(wavelength).start, wavelength, 1).traces_of(data)
        bin_size = max(wavelength / 2, scales.spacing)
        survey.shots = StoredShots(shots.survey, acquisition.time, read, bin_size, resources.scratch)
        _warn_of_short_offsets(survey.shots, scales, wavelength)
        period = 1 / shots.wavelet.main_frequency
        if settings.mute is None and settings.tmute is None:
            direct = mutes.direct_speed(*survey.shots.some(), scales.surface_speed, period)
            survey.keywords = mutes.default(direct, scales.surface_speed, period) | own
            chosen = " ".join(f"{name}={survey.keywords[name]:.4g}" for name in ("mute", "tmute", "taper"))
            say([f"{'a' if direct else 'no'} direct wave is found, so it takes {chosen}"], resources.verb)

        stored, values = checkpoint.header_of(resources.checkpoint), vars(keys) | vars(settings)
        entries = identity.of_analysis(
            values, model, users.free, survey.method, shots, acquisition.time, stored
        )
        answers = Answers(analysis.most_answers(), resources, entries, survey.shots.digest)
        change, outcome = analysis.run(answers, bool(resources.progress or resources.verb), callback)
        found = inputs.on_the_map(users.model(change.on(model.grid))[0], acquisition)
        outcome.warn_unless_flat()
        if report is not None:
            from oneway.plots import figures
            from oneway.tomography.report import draw

            with figures.settings():
                picture.write(figures.render(draw(model, found, outcome, analysis.moveouts), form))
    return found
