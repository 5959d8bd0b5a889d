"""A grid and a first velocity for shots that come without a model, from the moveout in their CMP gathers.

The velocity rises linearly with depth. Such a medium has two numbers, and they are chosen by the semblance
that its normal moveout gathers, as in stacking-velocity analysis.
"""

import math
import warnings
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from oneway.core import streams
from oneway.core.grids import Array, Axis, X, Z
from oneway.core.signatures import checks_arguments
from oneway.earth.model import Model
from oneway.errors import OnewayWarning, require
from oneway.io.dataset import Dataset, accepted
from oneway.io.reading import File
from oneway.processing import without_model
from oneway.survey import placed
from oneway.survey.gathers import check_wavelet
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Source
from oneway.tomography import inputs
from oneway.tomography.rays import traces

_GATHERS, _FOLD = 12, 64  # CMP gathers along the line, and the traces nearest to each.
_SPEED_STEP = 0.025
_MOST_STRETCH = 1.4
_GROWTHS = np.linspace(0, 1.4, 29)  # The logarithm of the velocity at the record's end over that at the top.
_LEVELS, _COLUMNS = 8, 6  # In the wavelength at the top.


def _gathers(read: streams.Reader, survey: placed.PlacedSurvey) -> tuple[Array, Array]:
    """Traces (gather, trace, t) around some midpoints, and their offsets."""
    middles = np.concatenate([(gather.receivers[:, X] + gather.sources[0, X]) / 2 for gather in survey])
    offsets = np.concatenate([gather.offsets for gather in survey])
    places = np.quantile(middles, np.linspace(0.1, 0.9, _GATHERS))
    chosen = np.array([np.argsort(abs(middles - place), kind="stable")[:_FOLD] for place in places])
    wanted, kept, start = np.unique(chosen), [], 0
    for count in survey.sizes.tolist():
        kept.append(read(count)[wanted[(start <= wanted) & (wanted < start + count)] - start])
        start += count
    return np.concatenate(kept)[np.searchsorted(wanted, chosen)], offsets[chosen]


def _semblance(samples: Array, offsets: Array, slowness: Array, period: float) -> Array:
    """The panel (slowness, vertical time). Times and the `period` are in samples, and every fourth is taken.

    Only products of traces at unlike offsets count, so that neither noise nor a short spread scores.
    """
    times, panel = np.arange(1.0, samples.shape[-1], 4), []
    is_far = (offsets > np.median(offsets, axis=1, keepdims=True))[..., None]
    for value in slowness:
        arrivals = np.hypot(times, value * offsets[..., None])
        is_live = (arrivals < _MOST_STRETCH * times) & (arrivals < samples.shape[-1] - 1)
        moved = np.take_along_axis(samples, np.rint(arrivals * is_live).astype(int), axis=-1) * is_live
        near, far = (moved * ~is_far).sum(axis=1), (moved * is_far).sum(axis=1)
        panel.append((near * far.conj()).real.sum(axis=0))
    panel = gaussian_filter1d(panel, period / 8, axis=1).clip(0)
    return panel / (panel.max(axis=0) + 0.3 * panel.max(axis=0).mean() + 1e-30)


def _linear_law(samples: Array, offsets: Array, rate: float, hertz: float) -> tuple[float, float]:
    """The velocity at the top, and the logarithm of its growth until the record's end."""
    length, period, longest = samples.shape[-1], rate / hertz, float(offsets.max())
    # From a moveout of half a period at early times, to one that takes the far traces off the record.
    logarithms = np.arange(math.log(period / longest), math.log(2 * length / longest), _SPEED_STEP)
    panel = _semblance(samples, offsets, np.exp(logarithms), period)
    growths = _GROWTHS[:, None] * np.linspace(1e-3, 1, panel.shape[1]) + 1e-9
    falls = 0.5 * np.log(np.expm1(2 * growths) / (2 * growths)) / _SPEED_STEP  # Of the RMS slowness.
    rows = np.arange(len(panel))[:, None, None] - falls
    merits = map_coordinates(
        panel, [rows, np.broadcast_to(np.arange(panel.shape[1]), rows.shape)], order=1
    ).sum(axis=-1)
    first, growth = np.unravel_index(merits.argmax(), merits.shape)
    require(merits.max() > 0, "the shots show no moveout from which to take a velocity; give vel=")
    return rate * math.exp(-logarithms[first]), float(_GROWTHS[growth])


def _axis(first: float, last: float, step: float, label: str, unit: str) -> Axis:
    """With a round step, of at most this one."""
    decade = 10.0 ** math.floor(math.log10(step))
    step = decade * max(factor for factor in (1, 1.25, 2, 2.5, 4, 5, 8) if factor * decade <= step * 1.001)
    start = math.floor(first / step + 1e-6)
    return Axis(math.ceil(last / step) - start + 1, step, start * step, label, unit)


@checks_arguments(StationKeys)
def starting_model(
    data: Dataset, *, wavelet: Source, sou: File | None = None, rec: File | None = None, **keywords: Any
) -> Model:
    """A start for `analyse_velocity` on a 2-D line: a grid under its stations, and a linear gradient.

    Args:
        data: The shots, with trace headers or with axes that place them.
        wavelet: What the sources emit.
        sou, rec: Files of coordinates, for shots that have no trace headers.
        **keywords: As for `Acquisition.from_headers`.

    Returns:
        A model as deep as the record reaches, in the stations' unit and at their place on the map.

    Example:
        >>> start = oneway.starting_model(oneway.read("shots.sgy"), wavelet=oneway.Ricker(20))
        >>> start.axes[-1].unit
        'm'
    """
    data = accepted(data, "data")
    check_wavelet(wavelet)
    with warnings.catch_warnings(action="ignore", category=OnewayWarning):  # They come again, for the start.
        acquisition, survey = without_model.stations(data, wavelet, keywords | {"sou": sou, "rec": rec})
    assert acquisition.recorded is not None
    order, time = acquisition.recorded.order, acquisition.time
    points = np.concatenate([part for gather in survey for part in (gather.sources, gather.receivers)])
    across = max(float(abs(gather.across).max()) if gather.across is not None else 0.0 for gather in survey)
    require(
        across < np.ptp(points[:, X]) / 4, "the stations do not lie along a line; a 3-D survey needs vel="
    )
    gathers, offsets = _gathers(
        streams.checked(order.reader(data, None) if order else data.reader(), "the data"), survey
    )
    require(
        gathers.any() and offsets.max() > 0, "the shots have no offsets or no samples to take a velocity from"
    )

    hertz = traces.main_frequency(gathers[gathers.any(axis=-1)], time.d)
    analytic = traces.Analytic(time, wavelet, hertz, (0, math.inf))
    top_speed, growth = _linear_law(np.array([*map(analytic, gathers)]), offsets, analytic.rate, hertz)

    depths, unit = np.where(points[:, Z] == without_model.NO_DEPTH, 0, points[:, Z]), survey.grid.z.unit
    record = time.last - wavelet.peak
    ground = float(np.median(depths))
    wavelength = top_speed / wavelet.main_frequency
    gradient = 2 * growth / record
    bottom = ground + top_speed * (math.expm1(growth) / gradient if growth else record / 2)
    z = _axis(
        min(depths.min(), 0 if abs(ground) < wavelength else math.inf),
        bottom,
        wavelength / _LEVELS,
        "Depth",
        unit,
    )
    x = _axis(points[:, X].min(), points[:, X].max(), wavelength / _COLUMNS, "x", unit)
    profile = top_speed + gradient * (z.coordinates + z.d / 2 - ground).clip(0)
    velocity = Dataset(np.tile(profile, (x.n, 1)), [x, z], label="Velocity", unit=unit and f"{unit}/s")
    return inputs.on_the_map(Model.read(velocity), acquisition)
