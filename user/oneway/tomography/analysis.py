"""A whole velocity analysis: its inputs, one of the two engines, and the check of what that finds."""

import contextlib
import itertools
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import parameters, writing
from oneway.core.signatures import checks_arguments
from oneway.earth import kinds
from oneway.earth.model import Model
from oneway.earth.rock import ISOTROPIC
from oneway.errors import require, warn
from oneway.imaging import identity
from oneway.imaging.planning.reporting import say
from oneway.imaging.preprocessing import Preprocessing
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.shots import ShotTasks
from oneway.io.dataset import Dataset
from oneway.methods import named_method
from oneway.methods.base import Method
from oneway.scheduling import checkpoint, connection
from oneway.scheduling.scheduler import progress
from oneway.scheduling.tasks import Resources
from oneway.survey.acquisition import Acquisition
from oneway.tomography import check, inputs, multiples, mutes
from oneway.tomography.findings import Findings
from oneway.tomography.inputs import Mask, Scales
from oneway.tomography.options import AnalysisKeys, migration_keywords
from oneway.tomography.rays import traces
from oneway.tomography.rays.engine import RayEngine
from oneway.tomography.search import Answers
from oneway.tomography.shots import StoredShots
from oneway.tomography.survey import Survey
from oneway.tomography.trials import Change, Trials
from oneway.tomography.waves.engine import WaveEngine

_SHORTEST_OFFSETS = 2.0  # Wavelengths.
_MOST_AT_A_BOUND = 0.5  # Of the cells that may change.

Callback = Callable[[int, float], object]


def _engine_name(keys: AnalysisKeys, model: Model, is_resumed_from_0_3: bool) -> str:
    is_anisotropic = kinds.kind_of(model.medium(legs=1)) != ISOTROPIC
    has_rays = not (model.grid.is_3d or is_anisotropic)
    require(has_rays or keys.engine != "rays", "engine=rays is for isotropic 2-D lines; give engine=waves")
    require(
        not is_resumed_from_0_3 or keys.engine != "rays",
        "checkpoint= is from version 0.3.0, and needs engine=waves",
    )
    return keys.engine or ("rays" if has_rays and not is_resumed_from_0_3 else "waves")


def _read_shots(
    survey: Survey,
    data: ArrayLike | Dataset,
    shots: ShotTasks,
    start: Trials,
    scales: Scales,
    resources: Resources,
    fits_the_tail: bool,
) -> Preprocessing:
    """Store the shots in the survey, and give it a mute if it has none. Returns what prepares the traces."""
    wavelength, time = survey.wavelengths(scales.speed, scales)[0], survey.acquisition.time
    model = start.for_waves(wavelength, scales.bottom).start
    read = survey.migration(model, wavelength, 0).traces_of(data)
    survey.shots = StoredShots(
        shots.survey, time, read, max(wavelength / 2, scales.spacing), resources.scratch
    )
    if survey.keywords.get("mute") is None and survey.keywords.get("tmute") is None:
        period = 1 / shots.wavelet.main_frequency
        direct = mutes.direct_speed(*survey.shots.some(), scales.surface_speed, period)
        given = {name: value for name, value in survey.keywords.items() if value is not None}
        tail = mutes.end_of_tail(*survey.shots.some(), direct, period) if direct and fits_the_tail else 0.0
        survey.keywords = mutes.default(direct, scales.surface_speed, period, tail) | given
        chosen = " ".join(f"{name}={survey.keywords[name]:.4g}" for name in ("mute", "tmute", "taper"))
        say([f"{'a' if direct else 'no'} direct wave is found, so it takes {chosen}"], resources.verb)
    preprocessing = survey.migration(model, wavelength, 0).job.plan.preprocessing
    assert preprocessing is not None
    return replace(preprocessing, settings=parameters.taken(Settings, survey.keywords))


def _run(
    engine: RayEngine | WaveEngine, answers: Answers, resources: Resources, callback: Callback | None
) -> Findings:
    numbers = itertools.count(1)
    with progress(engine.steps, bool(resources.progress or resources.verb), engine.unit) as step:

        def advance(moveout: float) -> None:
            step()
            if callback:
                callback(next(numbers), moveout)

        return engine.run(answers, advance)


def _are_offsets_too_short(survey: Survey, wavelength: float, has_report: bool) -> bool:
    """It warns if they are."""
    longest = max(survey.shots.coverage.longest_offset, survey.shots.coverage.longest_across)
    if is_too_short := longest < _SHORTEST_OFFSETS * wavelength:
        warn(
            f"the start is returned{' without a report' * has_report}, because the offsets, up to "
            f"{longest:.4g}, are too short for waves {wavelength:.4g} long to tell the velocity"
        )
    return is_too_short


def _warn_of_bounds(trials: Trials, result: Model) -> None:
    velocities = result.layers["velocity"][trials.free > 0]
    for name, bound in zip(("vmin", "vmax"), trials.bounds, strict=True):
        if (share := np.mean(velocities == np.float32(bound))) > _MOST_AT_A_BOUND:
            warn(f"{share:.0%} of the velocities end at {name}={bound:g}, which may spoil the focus")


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
    """Migration velocity analysis: find the smooth change of velocity that focuses the shots.

    Isotropic 2-D lines take reflection tomography, and other jobs WEMVA. The result is checked by migration,
    and the start is returned if it is no better. docs/velocity.md has the methods.

    Args:
        data: The shots, as `Migration.migrate` takes them.
        model: The start, such as a `starting_model`. Its other fields are held.
        acquisition: Shots with their wavelet.
        method: As for a `Migration`.
        fixed: An array or file like the velocity, non-zero where that must not change, as in water and salt.
        report: The name of a .png or .pdf file, for a picture of the course and of the result.
        callback: Is told each iteration's number, and the gathers' residual moveout in wavelengths.
        **keywords: `engine`, `niter`, `vmin` and `vmax`, and a `Migration`'s own for the band, the field
            shots and the machine. Without `mute` or `tmute`, the direct wave is found and muted.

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
    of_migrations = migration_keywords({name: keywords[name] for name in keywords.keys() - vars(keys).keys()})
    form = None if report is None else writing.picture_format(report)
    with contextlib.ExitStack() as exits:
        exits.enter_context(checkpoint.held(resources.checkpoint))
        shots = inputs.shots_of(acquisition, model, settings)
        stored = checkpoint.header_of(resources.checkpoint)
        is_resumed_from_0_3 = stored is not None and stored.format <= 3
        keys = replace(keys, engine=_engine_name(keys, model, is_resumed_from_0_3))
        on_users_model, trials = inputs.trials_of(model, shots, fixed, keys)
        start = on_users_model.model(Change().on(model.grid))[0]  # Within the bounds.
        scales = Scales.of(trials.start, shots, acquisition.time)
        if resources.cluster == "local":  # Started once, and not for each of the many migrations.
            address = exits.enter_context(connection.connected(resources)).scheduler.address
            of_migrations = {
                name: of_migrations[name] for name in of_migrations.keys() - {"workers", "threads"}
            }
            of_migrations["cluster"] = address

        survey = Survey(acquisition, named_method(method), of_migrations, scales.speed, scales.bottom)
        preprocessing = _read_shots(survey, data, shots, trials, scales, resources, not is_resumed_from_0_3)
        wavelength = survey.wavelengths(scales.speed, scales)[-1]
        if _are_offsets_too_short(survey, wavelength, report is not None):
            return inputs.on_the_map(start, acquisition)
        # Opened now, so that a fault of it shows before the work.
        picture = (
            None if report is None else exits.enter_context(writing.replacing(report, f"report={report}"))
        )
        multiples.warn_of_multiples(
            survey.shots, preprocessing, scales.surface_speed, 1 / shots.wavelet.main_frequency
        )

        engine: RayEngine | WaveEngine
        if keys.engine == "rays":
            prepared = traces.prepared(
                survey.shots, preprocessing, shots.wavelet, shots.surface, resources.memsize
            )
            engine = RayEngine(
                prepared, trials, scales, keys.niter, max(resources.local_workers, 1), resources.memsize
            )
        else:
            engine = WaveEngine(survey, trials, scales, keys.niter, has_twins=not is_resumed_from_0_3)
        entries = identity.of_analysis(
            vars(keys) | vars(settings),
            model,
            on_users_model.free,
            survey.method,
            shots,
            acquisition.time,
            stored,
        )
        answers = Answers(engine.most_answers(), resources, entries, survey.shots.digest)
        findings = _run(engine, answers, resources, callback)

        result = on_users_model.model(findings.change.on(model.grid))[0]
        foci = check.before_and_after(survey, trials, findings.change, wavelength)
        _warn_of_bounds(on_users_model, result)
        if is_resumed_from_0_3:  # It ends as that version would have ended it.
            check.say_with_doubts(findings, *foci, resources.verb)
        is_accepted = is_resumed_from_0_3 or check.accepts(findings, *foci, resources.verb)
        if picture and form:
            from oneway.tomography.report import rendered  # Only a report waits for matplotlib.

            picture.write(rendered(form, model, result, findings, foci, is_accepted))
    return inputs.on_the_map(result if is_accepted else start, acquisition)
