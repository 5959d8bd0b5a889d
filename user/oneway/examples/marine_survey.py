"""A made-up streamer line for the marine tutorial, with an air gun's wavelet, ghosts and surface multiples.

Two-way finite differences model it under a free surface. A gain and a filter make its line sources points.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from oneway.core.grids import Array, Axis
from oneway.earth.model import Model
from oneway.examples.field_survey import require_free, write_traces
from oneway.io import segy_export
from oneway.io.segy import headers
from oneway.scheduling.tasks import thread_count
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Shots
from oneway.survey.placed import PlacedSurvey
from oneway.survey.wavelets import Wavelet
from oneway.twoway.experiments import Solver

_TIME = Axis(225, 0.008, 0, "Time", "s")
_WATER, _SOURCE_DEPTH, _STREAMER_DEPTH = 1490.0, 7.0, 11.0
_SOURCES, _OFFSETS = 1400 + 50.0 * np.arange(36), -100 - 20.0 * np.arange(56)


def _floor(x: Array) -> Array:
    return 205 + 0.015 * (x - 1600) + 8 * np.sin(x / 190)


def velocity() -> Model:
    """Water over a hard floor, and sediments that grow faster with depth, with three thin beds."""
    x, z = 10.0 * np.arange(330)[:, None], 10.0 * np.arange(100) + 5
    rock = 2500 + 0.5 * (z - 200) + 0 * x
    beds = 380 + 0.025 * x, 790 - 70 * np.exp(-(((x - 1900) / 450) ** 2)), 920 + 0 * x
    for depth, contrast in zip(beds, (0.08, 0.07, 0.08), strict=True):
        rock *= 1 + contrast * np.exp(-(((z - depth) / 16) ** 2))
    below = ((z - _floor(x)) / 10 + 0.5).clip(0, 1)
    return Model(1 / ((1 - below) / _WATER + below / rock), dz=10, dx=10)


def air_gun() -> Wavelet:
    """A pulse 24 ms after the record starts, and its bubbles, through causal filters."""
    pulses, step = np.zeros(400), 0.002
    pulses[12 + 55 * np.arange(4)] = 0.3 ** np.arange(4)
    for order, corner, kind in (3, 6, "high"), (8, 17, "low"):
        pulses = signal.sosfilt(signal.butter(order, corner, kind, fs=1 / step, output="sos"), pulses)
    return Wavelet(pulses / abs(pulses).max(), step)


def _traces() -> Array:
    model, wavelet = velocity(), air_gun()
    sources, receivers = (
        np.column_stack([places, np.full_like(places, depth)])
        for places, depth in ((_SOURCES, _SOURCE_DEPTH), (_OFFSETS, _STREAMER_DEPTH))
    )
    acquisition = Acquisition.from_shots(
        Shots(sources, receivers, wavelet, relative=True), nt=_TIME.n, dt=_TIME.d
    )
    solver = Solver(
        model.medium(legs=1), _TIME, wavelet.highest, threads=thread_count(None), has_free_surface=True
    )
    traces = np.concatenate(
        list(solver.shots(PlacedSurvey(acquisition, model.grid), aperture=200, direct=False))
    )
    omega = 2 * np.pi * np.fft.rfftfreq(2 * _TIME.n, _TIME.d)
    traces = np.fft.irfft(np.fft.rfft(traces, 2 * _TIME.n) * np.sqrt(1j * omega))[:, : _TIME.n]
    times = np.maximum(_TIME.coordinates - wavelet.peak, 0.1)
    straight, ghost = (
        np.hypot(_OFFSETS, _STREAMER_DEPTH + side * _SOURCE_DEPTH)[:, None] for side in (-1, 1)
    )
    green = [np.exp(-1j * omega * path / _WATER) / (4 * np.pi * path) for path in (straight, ghost)]
    direct = np.fft.irfft((green[0] - green[1]) * wavelet.spectrum(omega))[:, : _TIME.n] / _TIME.d
    return traces / (_WATER * np.sqrt(2 * np.pi * times)) + np.tile(direct, (len(_SOURCES), 1))


def write(folder: Path) -> None:
    """marine.sgy, whose line runs east."""
    require_free(folder, "marine.sgy")
    shots, channels = np.divmod(np.arange(len(_SOURCES) * len(_OFFSETS)), len(_OFFSETS))
    words: dict[str, Any] = {"fldr": 1 + shots, "tracf": 1 + channels, "trid": 1, "counit": 1}
    words |= {"sx": _SOURCES[shots], "gx": _SOURCES[shots] + _OFFSETS[channels], "offset": _OFFSETS[channels]}
    words |= {"sdepth": 10 * _SOURCE_DEPTH, "gelev": -10 * _STREAMER_DEPTH, "scalco": 1, "scalel": -10}
    words |= {"swdep": np.rint(10 * _floor(words["sx"])), "gwdep": np.rint(10 * _floor(words["gx"]))}
    table = np.array([np.broadcast_to(words.get(name, 0), len(shots)) for name in headers.KEYS]).T
    description = segy_export.Description(_TIME, "time", "m", ["A SYNTHETIC STREAMER LINE"])
    write_traces(folder / "marine.sgy", _traces(), [table], description)
