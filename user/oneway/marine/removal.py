"""The removal of the direct wave and the surface multiples, from its inputs to its check."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from oneway.core import parameters, streams, writing
from oneway.core.grids import Array
from oneway.core.signatures import checks_arguments
from oneway.earth.model import Model
from oneway.errors import OnewayError, require, warn
from oneway.imaging.planning.reporting import say
from oneway.io.dataset import Dataset, accepted
from oneway.io.sample_sources import ComputedSamples
from oneway.marine import direct_fit, from_image, machine, signature, subtraction
from oneway.marine.direct_fit import DirectWave
from oneway.marine.echoes import Echoes
from oneway.marine.options import RemovalKeys, WaterKeys
from oneway.marine.shots import MarineShots, OfShot
from oneway.marine.signature import File
from oneway.marine.srme import end_shots, line_ends, stated_floor, streamer
from oneway.marine.srme.from_data import FromData
from oneway.marine.subtraction import Multiples, Predictor, Sample
from oneway.scheduling.tasks import Resources
from oneway.survey.gathers import check_wavelet
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Source

_TRUSTED = 0.15  # The doubt up to which a prediction is subtracted as it is.
_HOPEFUL = 0.75  # The same for the first one, whose higher orders are too strong.
_SAME_WAVELET = 0.15
_CHANCE = 0.15  # Of the energy. Primaries that happen to lie where multiples would can explain as much.
_LITTLE = 0.3


def _wavelet(
    shots: MarineShots, direct: DirectWave, given: Source | None, resources: Resources
) -> tuple[Source, float]:
    """Choose the wavelet for the prediction. The factor brings it to the scale of the shots."""
    if given is None:
        wavelet, origin = signature.best_estimate(shots, direct, resources)
        say([f"the wavelet is from {origin}"], resources.verb)
        return wavelet, 1.0
    if direct.trusted is None:
        return given, 1 / shots.scale
    if (distance := direct_fit.distance(shots, given, direct.trusted)) > _SAME_WAVELET:
        warn(
            f"the given wavelet differs by {distance:.0%} in shape or time from that of the direct wave, "
            "which is used; sfowwavelet gives it"
        )
    return direct.trusted, 1.0


def _multiples(echoes: Echoes, predict: Predictor, sample: Sample, inverse: Array) -> Multiples:
    """Predict the multiples. They are matched only if they need it, since that costs primaries."""
    first = Multiples(echoes, predict(echoes.of), inverse)
    if predict.has_true_scale and sample.doubt(first) < _HOPEFUL:
        multiples = subtraction.settled(predict, sample, first)
        if multiples.is_settled and sample.doubt(multiples) < _TRUSTED:
            return multiples
    return subtraction.settled(predict, sample, first, subtraction.gains(echoes))


def _checked(
    echoes: Echoes, predict: Predictor, sample: Sample, inverse: Array, verb: bool | None
) -> Multiples | None:
    """The multiples, or None if there seem to be none. It says how much they were."""
    if sample.is_empty:
        warn("the record ends before the sea floor's first multiple, so only the direct wave is removed")
        return None
    multiples = _multiples(echoes, predict, sample, inverse)
    share = sample.removed_share(multiples)
    figure = f"{max(0, share):.0%} of the energy from the first multiple on"
    causes = (
        "the data are noisy or have few surface multiples, or the depths, the unit or the wavelet are wrong"
    )
    if not share >= _CHANCE:
        warn(f"little is removed, only the direct wave: the prediction explains {figure}; {causes}")
        return None
    if share < _LITTLE:
        warn(f"little is removed: {figure}; {causes}")
    elif predict.has_true_scale and not multiples.is_settled:
        warn(f"the multiples still changed after {predict.most_rounds} rounds, so the late ones are doubtful")
    say([f"the multiples were {figure}"], verb)
    return multiples


def _takes_an_image(shots: MarineShots, asked: str | None, model: Model | None) -> bool:
    """Whether an image is to predict the multiples. It refuses a survey that neither way suits."""
    objection = streamer.objection(shots, allows_depth=asked == "data")
    require(not (objection and asked == "data"), f"predict=data is for 2-D streamer lines, but {objection}")
    if not (objection or asked == "image"):
        shortage = streamer.shortage(shots)
        require(not shortage, shortage)
        return False
    if model is None:
        reason = (
            f"{objection}, so the multiples must be modelled from an image" if objection else "predict=image"
        )
        raise OnewayError(f"{reason}; give vel=")
    is_3d = shots.direction is None
    require(model.grid.is_3d == is_3d, f"the survey is {2 + is_3d}-D, so vel= must be too")
    return True


def _primaries(
    data: Dataset,
    shots: MarineShots,
    given: Source | None,
    model: Model | None,
    asked: str | None,
    resources: Resources,
) -> OfShot:
    """Each shot's live traces, without the direct wave and the multiples."""
    takes_an_image = _takes_an_image(shots, asked, model)
    direct = direct_fit.from_direct_wave(shots, given)
    say([shots.description], resources.verb)
    wavelet, factor = _wavelet(shots, direct, given, resources)
    if model and takes_an_image:
        echoes = from_image.echoes_of(shots, direct, wavelet)
        modelling = from_image.FromImage(echoes, model, wavelet, resources)
        inverse = subtraction.inverse_of(echoes, wavelet)
        multiples = _checked(echoes, modelling, Sample(echoes, shots.numbers), inverse, resources.verb)
        gained = multiples.primaries if multiples else echoes.of
    else:
        echoes, grid = streamer.laid_out(shots, direct, wavelet)
        streamer.warn_of_sampling(shots, grid)
        inverse = subtraction.inverse_of(echoes, wavelet) / factor
        known = line_ends.Inverse(inverse, is_trusted=direct.trusted is not None)
        grid = line_ends.extended(echoes, grid, known, stated_floor.stated(data, model), resources.memsize)
        convolution = FromData(echoes, grid, resources)
        multiples = _checked(echoes, convolution, Sample(echoes, grid.inner), inverse, resources.verb)
        gained = end_shots.primaries(multiples, grid) if multiples else echoes.of
    return shots.stored(lambda number: gained(number) / echoes.gain)


def _removed(shots: MarineShots, primaries: OfShot) -> streams.Parts:
    """What the data lose, in their own order. Traces that were left out lose nothing."""

    def parts() -> Iterator[Array]:
        return shots.with_dead_traces(lambda number: shots.traces(number) - primaries(number))

    return shots.order.unsorted(parts(), shots.scratch) if shots.order else parts


def separated(
    data: Dataset,
    wavelet: Source | None,
    model: Model | None,
    report: str | os.PathLike[str] | None,
    keywords: dict[str, Any],
) -> tuple[Dataset, Dataset]:
    """The primaries, which read the `data` again, and what was removed."""
    require(isinstance(model, Model | None), f"model={parameters.shown(model)} must be a oneway.Model")
    if wavelet is not None:
        check_wavelet(wavelet)
    asked = parameters.taken(RemovalKeys, keywords).predict
    with contextlib.ExitStack() as exits:
        form = None if report is None else writing.picture_format(report)
        # Opened now, so that a fault of it shows before the work.
        picture = (
            None if report is None else exits.enter_context(writing.replacing(report, f"report={report}"))
        )
        resources = exits.enter_context(machine.for_all_rounds(keywords))
        shots = MarineShots(data, keywords, model)
        primaries = _primaries(data, shots, wavelet, model, asked, resources)
        if picture and form:
            from oneway.marine.report import rendered  # Only a report waits for matplotlib.

            picture.write(rendered(form, shots, primaries))
    removed = _removed(shots, primaries)

    def kept() -> Iterator[Array]:
        read = data.reader()
        return (read(len(part)) - part for part in removed())

    return data.with_samples(ComputedSamples(kept, data.samples)), data.with_samples(ComputedSamples(removed))


@checks_arguments(RemovalKeys, WaterKeys, StationKeys, Resources)
def remove_multiples(
    data: Dataset,
    *,
    wavelet: Source | None = None,
    model: Model | None = None,
    report: str | os.PathLike[str] | None = None,
    sou: File | None = None,
    rec: File | None = None,
    **keywords: Any,
) -> Dataset:
    """Surface-related multiple elimination (SRME): marine shots less their direct wave and multiples.

    They keep their ghosts, their order and their headers. docs/marine.md has the method and its limits.

    Args:
        data: Raw shots, with trace headers or with axes that place them.
        wavelet: The signature without its ghosts. It is needed only where `find_wavelet` finds none.
        model: 3-D surveys and receivers on the sea floor need one, to model their multiples from an image. A
            2-D streamer line takes only the sea floor beyond its ends from it.
        report: The name of a .png or .pdf file, for a picture of a shot and of the nearest traces.
        sou, rec: Files of coordinates, for shots that have no trace headers.
        **keywords: `source`, `vwater` and `predict`; `sz`, `rz` and the others of `Acquisition.from_headers`;
            and those of the machine, such as `threads`, `cluster` and `verb`.

    Raises:
        OnewayError: If the shots are not marine, are too few, or have no echo from the sea floor.

    Example:
        >>> shots = oneway.read("marine.sgy")
        >>> primaries = oneway.marine.remove_multiples(shots, source="point")
        >>> primaries.shape == shots.shape
        True
    """
    return separated(accepted(data, "data"), wavelet, model, report, keywords | {"sou": sou, "rec": rec})[0]
