"""The axes, units and place on the map of what a job makes. They are known before the job is planned."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.earth.header import ModelHeader
from oneway.errors import require
from oneway.imaging.conditions.lags import Lags
from oneway.io import dataset
from oneway.io.dataset import Dataset
from oneway.io.segy.header_tables import TraceHeaders
from oneway.io.stations import in_a_model
from oneway.survey import placed
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Section, Shots


def _image_axes(model: ModelHeader, lags: Lags | None) -> list[Axis]:
    names = ("Depth", "x", "y")
    axes = [replace(axis, label=axis.label or name) for axis, name in zip(model.axes, names, strict=False)]
    if lags is None:
        return axes
    places = [axis.window(samples) for axis, samples in zip(axes[1:], lags.samples[::-1], strict=False)]
    return [axes[0], *places, replace(lags.axis(model.grid.x), unit=model.unit)]


def image_frame(model: ModelHeader, acquisition: Acquisition) -> MapFrame | None:
    """A model without a place on the map takes that of the data."""
    return model.frame or (acquisition.recorded.frame if acquisition.recorded else None)


def empty_image(model: ModelHeader, acquisition: Acquisition, lags: Lags | None = None) -> Dataset:
    return dataset.zeros(_image_axes(model, lags), frame=image_frame(model, acquisition), name="the image")


def empty_wavefield(model: ModelHeader, acquisition: Acquisition, time: Axis) -> Dataset:
    """At a datum. It keeps the data's unit of time, unless it starts earlier."""
    recorded = acquisition.recorded
    if recorded and (time.n, time.o) == (recorded.data.time.n, recorded.data.time.o):
        time = recorded.data.axes[0]
    axes = [time, *_image_axes(model, None)[1:]]
    return dataset.zeros(axes, frame=image_frame(model, acquisition), name="the wavefield")


def _station_headers(model: ModelHeader, acquisition: Acquisition, count: int) -> TraceHeaders | None:
    """For stations that were given in Python. A header has room for one source."""
    geometry = acquisition.geometry
    if isinstance(geometry, Section) or not (
        isinstance(geometry, Shots) or all(len(np.atleast_1d(one.sources)) < 2 for one in geometry)
    ):
        return None

    def gathers() -> Iterator[tuple[Array, Array]]:
        return (
            (one.sources[:, ::-1], one.receivers[:, ::-1])
            for one in placed.unchecked(acquisition, model.grid)
        )

    return in_a_model.trace_headers(gathers, count, model.frame or MapFrame(unit=model.unit))


def empty_data(model: ModelHeader, acquisition: Acquisition, lateral: Sequence[Axis] = ()) -> Dataset:
    """Like the file that the acquisition was made from. If there was none, the traces have `lateral` axes."""
    recorded = acquisition.recorded
    if recorded is None:
        headers = _station_headers(model, acquisition, math.prod(axis.n for axis in lateral))
        frame = model.frame if isinstance(acquisition.geometry, Section) else None
        return dataset.zeros([acquisition.time, *lateral[::-1]], frame=frame, headers=headers)
    is_list = recorded.order is not None
    axes = recorded.data.written(fewest=3 if acquisition.wavelet and not is_list else 2)
    frame = recorded.data.frame or (None if is_list else model.frame)
    return dataset.zeros(axes, frame=frame, headers=recorded.headers)


def require_image(given: Dataset, model: ModelHeader, lags: Lags | None, name: str) -> None:
    model.require_same_grid(given, window=lags.samples if lags else None)
    size = dataset.zeros(_image_axes(model, lags)).size
    require(
        given.size == size,
        f"{name} has {'more' if given.size > size else 'fewer'} axes than the image; see lags=",
    )
