"""The removal of the direct wave and the surface multiples, from its inputs to its check."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from oneway.core import parameters, streams, writing
from oneway.core.grids import Array
from oneway.core.signatures import checks_arguments
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.imaging.planning.reporting import say
from oneway.io.dataset import Dataset
from oneway.io.sample_sources import ComputedSamples
from oneway.marine import direct_fit, from_image, line_ends, signature, stated_floor, streamer, subtraction
from oneway.marine.direct_fit import DirectWave
from oneway.marine.echoes import Echoes, OfShot
from oneway.marine.from_data import FromData
from oneway.marine.options import RemovalKeys, WaterKeys
from oneway.marine.shots import MarineShots
from oneway.marine.signature import File
from oneway.marine.stated_floor import Floor
from oneway.marine.subtraction import Multiples, Predictor, Sample
from oneway.scheduling import connection
from oneway.scheduling.tasks import Resources
from oneway.survey.gathers import check_wavelet
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Source

_TRUSTED = 0.15  # The doubt up to which a prediction is subtracted as it is.
_HOPEFUL = 0.75  # The same for the first one, whose higher orders are too strong.
_LEAST_REMOVED = 0.15  # Of the energy. Primaries that happen to lie where multiples would can give as much.
_LITTLE = 0.3


def _wavelet(shots: MarineShots, direct: DirectWave, given: Source | None, resources: Resources) -> Source:
    """The one that turns the prediction into multiples. Its scale may be wrong."""
    if given is None:
        wavelet, origin = signature.best_estimate(shots, direct, resources)
        say([f"the wavelet is from {origin}"], resources.verb)
        return wavelet
    if direct.trusted and (distance := direct_fit.distance(shots, given, direct.trusted)) > _TRUSTED:
        warn(
            f"the given wavelet differs by {distance:.0%} in shape or time from that of the direct wave, "
            "which is used; sfowwavelet gives it"
        )
    return direct.trusted or given


def _multiples(echoes: Echoes, predict: Predictor, sample: Sample, wavelet: Source) -> Multiples:
    """Matched to the data only if they need it, since that takes a little of the primaries."""
    first = Multiples(echoes, predict(echoes.of), subtraction.inverse_of(echoes, wavelet))
    if predict.has_true_scale and sample.doubt(first) < _HOPEFUL:
        multiples = subtraction.settled(predict, sample, first)
        if sample.doubt(multiples) < _TRUSTED:
            return multiples
    return subtraction.settled(predict, sample, first, subtraction.gains(echoes))


def _checked(
    echoes: Echoes, predict: Predictor, sample: Sample, wavelet: Source, verb: bool | None
) -> OfShot:
    """The primaries. If no multiples are found, they are the echoes as they came."""
    if sample.is_empty:
        warn("the record ends before the sea floor's first multiple, so only the direct wave is removed")
        return echoes.of
    multiples = _multiples(echoes, predict, sample, wavelet)
    share = sample.removed_share(multiples)
    figure = f"{max(share, 0):.0%} of the energy from the first multiple on"
    causes = "the data have few surface multiples, or source=, the depths or the wavelet are wrong"
    if share < _LEAST_REMOVED:
        warn(f"little is removed, only the direct wave: the prediction explains {figure}; {causes}")
        return echoes.of
    if share < _LITTLE:
        warn(f"little is removed: {figure}; {causes}")
    say([f"the multiples were {figure}"], verb)
    return multiples.primaries


def _takes_an_image(shots: MarineShots, asked: str | None, model: Model | None) -> bool:
    objection = streamer.objection(shots)
    require(not (objection and asked == "data"), f"predict=data is for 2-D streamer lines, but {objection}")
    require(
        model or not objection, f"{objection}, so the multiples must be modelled from an image; give vel="
    )
    require(model or asked != "image", "predict=image needs vel=")
    require(
        shots.direction is not None or (model and model.grid.is_3d),
        f"{objection}, so vel= must be a 3-D model",
    )
    if objection or asked == "image":
        return True
    require(not streamer.shortage(shots), streamer.shortage(shots))
    return False


def _primaries(
    shots: MarineShots,
    given: Source | None,
    for_image: Model | None,
    floor: Floor | None,
    resources: Resources,
) -> OfShot:
    """Each shot's live traces, without the direct wave and the multiples."""
    direct = direct_fit.from_direct_wave(shots)
    say([shots.description], resources.verb)
    wavelet = _wavelet(shots, direct, given, resources)
    predict: Predictor
    if for_image is None:
        echoes, grid = streamer.laid_out(shots, direct, wavelet)
        streamer.warn_of_sampling(shots, grid)
        grid = line_ends.extended(echoes, grid, subtraction.inverse_of(echoes, wavelet), floor)
        predict, sample = FromData(echoes, grid, resources), Sample(echoes, grid.inner)
    else:
        echoes = from_image.echoes_of(shots, direct, wavelet)
        predict, sample = (
            from_image.FromImage(echoes, for_image, wavelet, resources),
            Sample(echoes, shots.numbers),
        )
    gained = _checked(echoes, predict, sample, wavelet, resources.verb)
    return lambda number: gained(number) / echoes.gain


def _removed(shots: MarineShots, primaries: OfShot) -> streams.Parts:
    """What the data lose, in their own order. Traces that were left out lose nothing."""

    def parts() -> Iterator[Array]:
        return shots.with_dead_traces(shots.traces(number) - primaries(number) for number in shots.numbers)

    return shots.order.unsorted(parts(), shots.scratch) if shots.order else parts


def separated(
    data: Dataset,
    wavelet: Source | None,
    model: Model | None,
    report: str | os.PathLike[str] | None,
    keywords: dict[str, Any],
) -> tuple[Dataset, Dataset]:
    """The primaries, and what was removed. Both read the `data` again."""
    resources = parameters.taken(Resources, keywords)
    require(
        resources.checkpoint is None, "the removal of multiples keeps no checkpoint; leave out checkpoint="
    )
    require(isinstance(model, Model | None), f"model={parameters.shown(model)} must be a oneway.Model")
    if wavelet is not None:
        check_wavelet(wavelet)
    with contextlib.ExitStack() as exits:
        # Opened now, so that a fault of it shows before the work.
        form = None if report is None else writing.picture_format(report)
        picture = (
            None if report is None else exits.enter_context(writing.replacing(report, f"report={report}"))
        )
        shots = MarineShots(data, keywords, model)
        if resources.cluster == "local":  # Started once, and not for each round.
            address = exits.enter_context(connection.connected(resources)).scheduler.address
            resources = replace(resources, cluster=address, workers=None, threads=None)
        for_image = (
            model if _takes_an_image(shots, parameters.taken(RemovalKeys, keywords).predict, model) else None
        )
        primaries = _primaries(shots, wavelet, for_image, stated_floor.stated(data, model), resources)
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
    return separated(data, wavelet, model, report, keywords | {"sou": sou, "rec": rec})[0]
