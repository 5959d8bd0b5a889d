"""The least conditioning that a migration needs, trace by trace: gain, deconvolution and a band-pass."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.ndimage import median_filter, uniform_filter1d

from oneway.core import streams
from oneway.core.grids import Array, Axis
from oneway.core.parameters import Group, key
from oneway.core.signatures import checks_arguments
from oneway.errors import require, warn
from oneway.io.dataset import Dataset, accepted
from oneway.io.sample_sources import ComputedSamples
from oneway.survey.data_axes import time_axis

_NEIGHBOURS = 10  # On either side, with which a trace's strength is compared.
_CHECKED = 400  # Traces from the start of the file, on which the result is judged.
_SPOILT = 0.6  # Of the neighbours' likeness before.


@dataclass(frozen=True)
class Conditioning(Group):
    """The steps are taken in this order, and the AGC once more at the end."""

    tpow: float = key(
        0.0,
        "Gain by this power of time, to 1 at the end; 2 undoes spreading and some attenuation",
        least=-10,
        most=10,
    )
    kill: float | None = key(
        None,
        "Set a trace to zero if it is this many times as strong as its neighbours, or holds NaN",
        above=1,
    )
    agc: float | None = key(None, "Automatic gain control: the length of its window", "s", above=0)
    decon: float | None = key(None, "Wiener deconvolution: the length of its filter", "s", above=0)
    gap: float | None = key(
        None, "Predictive deconvolution: its gap. Without one it is spiking", "s", above=0, only="decon="
    )
    white: float = key(0.01, "Prewhitening, as a share of the power", above=0, most=1, only="decon=")
    band: Sequence[float] | None = key(None, "Zero-phase band-pass: its four corners", "Hz", least=0)
    balance: bool = key(False, "Give every trace the same root-mean-square amplitude")
    verb: bool = key(True, "Say what was killed, and how the band and the likeness of neighbours changed")

    subject = "Conditioning"

    def check(self, time: Axis) -> None:
        self.warn_of_unused({"decon=": self.decon})
        record = time.n * time.d
        for name, least, most in (("agc", 4, 4), ("decon", 2, 0.5), ("gap", 0.5, 0.5)):
            seconds = getattr(self, name)
            require(
                seconds is None or least * time.d <= seconds <= most * record,
                f"{name}={seconds or 0:g} must be in s, from {least * time.d:.3g} to {most * record:.3g}",
            )
        if self.band is not None:
            corners = list(self.band)
            is_sound = len(corners) == 4 and corners == sorted(corners) and corners[0] < corners[3]
            require(is_sound, "band= needs four frequencies that rise, as in band=10,16,42,55")
            require(
                corners[1] < 0.5 / time.d and corners[3] > 1 / record,
                f"band= must be in Hz, and meet the data's {1 / record:.3g} to {0.5 / time.d:.3g} Hz",
            )


def _strengths(traces: Array) -> Array:
    return np.sqrt(np.mean(traces**2, axis=-1, keepdims=True))


def _gained(traces: Array, window: int) -> Array:
    """Each sample over the root-mean-square of the live samples around it."""
    power, live = (
        uniform_filter1d(values, window, mode="constant") for values in (traces**2, 1.0 * (traces != 0))
    )
    return traces / (np.sqrt(power.clip(0) / live.clip(1 / window)) + 1e-6 * _strengths(traces) + 1e-300)


def _deconvolved(traces: Array, length: int, gap: int, white: float) -> Array:
    """Each trace less what its samples from `gap` before on predict of it."""
    size = fft.next_fast_len(traces.shape[1] + gap + length, real=True)
    spectra = fft.rfft(traces, size)
    filters = np.zeros((len(traces), gap + length))
    filters[:, 0] = 1
    for row, correlation in zip(filters, fft.irfft(abs(spectra) ** 2, size), strict=True):
        if correlation[0] > 0:
            column = np.append((1 + white) * correlation[0], correlation[1:length])
            row[gap:] = -solve_toeplitz(column, correlation[gap : gap + length])
    return fft.irfft(spectra * fft.rfft(filters, size), size)[:, : traces.shape[1]]


def _filtered(traces: Array, corners: Sequence[float], step: float) -> Array:
    size = fft.next_fast_len(2 * traces.shape[1], real=True)
    ramps = np.interp(fft.rfftfreq(size, step), np.add(corners, (-1e-9, 0, 0, 1e-9)), (0, 1, 1, 0))
    return fft.irfft(fft.rfft(traces, size) * np.sin(np.pi / 2 * ramps) ** 2, size)[:, : traces.shape[1]]


def _conditioned(traces: Array, time: Axis, keys: Conditioning) -> Array:
    """The steps after the gain and the killing. What was muted before a trace's first sample stays so."""
    is_begun = np.logical_or.accumulate(traces != 0, axis=1)
    window = round((keys.agc or 0) / time.d) | 1
    if keys.agc:
        traces = _gained(traces, window)
    if keys.decon:
        traces = _deconvolved(
            traces, round(keys.decon / time.d), max(round((keys.gap or 0) / time.d), 1), keys.white
        )
    if keys.band:
        traces = _filtered(traces, keys.band, time.d)
    traces = traces * is_begun
    if keys.agc and (keys.decon or keys.band):
        traces = _gained(traces, window)
    return traces / (_strengths(traces) + 1e-300) if keys.balance else traces


def _without_wild_traces(parts: Iterator[Array], ratio: float, killed: list[int]) -> Iterator[Array]:
    """A trace is given out once its later neighbours have come. Each part's count is added to `killed`."""
    before, waiting = np.zeros(0), next(parts)
    while len(waiting):
        following = next(parts, waiting[:0])
        strengths = _strengths(waiting)[:, 0]
        around = np.concatenate([before, strengths, _strengths(following[:_NEIGHBOURS])[:, 0]])
        usual, is_live = np.full(len(around), np.inf), np.isfinite(around) & (around > 0)
        usual[is_live] = median_filter(around[is_live], 2 * _NEIGHBOURS + 1, mode="mirror")
        is_wild = ~np.isfinite(strengths) | (
            strengths > ratio * usual[len(before) : len(before) + len(waiting)]
        )
        killed.append(int(is_wild.sum()))
        yield np.where(is_wild[:, None], 0, waiting)
        before, waiting = strengths[-_NEIGHBOURS:], following


def _likeness(traces: Array) -> float:
    """How alike neighbours are at their best shift: noise has little of it. Every time counts alike."""
    live = traces[traces.any(axis=1) & np.isfinite(traces).all(axis=1)]
    if len(live) < 2:
        return 0.0
    evened = _gained(live, live.shape[1] // 5 | 1)
    spectra = fft.rfft(evened / np.linalg.norm(evened, axis=1, keepdims=True), 2 * live.shape[1])
    return float(np.median(fft.irfft(spectra[1:] * spectra[:-1].conj()).max(axis=1)))


def _band(traces: Array, step: float) -> str:
    power = np.cumsum((abs(fft.rfft(np.nan_to_num(traces, posinf=0, neginf=0))) ** 2).sum(axis=0))
    ends = np.searchsorted(power, np.multiply(power[-1], (0.1, 0.9)))
    low, high = fft.rfftfreq(traces.shape[1], step)[ends]
    return f"{low:.3g} to {high:.3g} Hz"


def _judge(before: Array, after: Array, step: float, verb: bool) -> None:
    first, last = _likeness(before), _likeness(after)
    figures = f"the correlation of neighbouring traces went from {first:.2f} to {last:.2f}"
    if last < _SPOILT * first:
        warn(f"{figures}, so noise has been raised; check band=, or give more white= or a gap=")
    elif verb:
        bands = f"most of the power lay from {_band(before, step)}, and now lies from {_band(after, step)}"
        logging.getLogger("oneway").warning(f"{bands}; {figures}")


def _parts(data: Dataset, time: Axis, keys: Conditioning) -> Iterator[Array]:
    read = (
        data.reader()
        if keys.kill
        else streams.checked(data.reader(), f"{data.name} (kill= removes such traces)")
    )
    gain = (np.maximum(time.coordinates, time.d / 2) / max(time.last, time.d)) ** keys.tpow
    parts = (read(part.stop - part.start) * gain for part in streams.chunks(data.trace_count, 8 * time.n))
    killed, checked = list[int](), list[tuple[Array, Array]]()
    for traces in _without_wild_traces(parts, keys.kill, killed) if keys.kill else parts:
        result = _conditioned(traces, time, keys)
        if (room := _CHECKED - sum(len(pair[0]) for pair in checked)) > 0:
            checked.append((traces[:room] / gain, result[:room]))
        yield result.astype(np.float32)
    if keys.kill and keys.verb:
        logging.getLogger("oneway").warning(f"{sum(killed)} of {data.trace_count} traces were killed")
    before, after = map(np.concatenate, zip(*checked, strict=True))
    _judge(before, after, time.d, keys.verb)


@checks_arguments(Conditioning)
def condition(data: Dataset, **keywords: Any) -> Dataset:
    """Gain, deconvolve and filter field traces. The work is done as the result is read.

    Args:
        **keywords: `tpow`, `kill`, `agc`, `decon`, `gap`, `white`, `band`, `balance` and `verb`, as for
            `sfowprep`. Times are in seconds.

    Example:
        >>> shots = oneway.processing.condition(oneway.read("shots.sgy"), agc=0.5, band=[5, 10, 40, 50])
        >>> shots.headers is not None
        True
    """
    data = accepted(data, "data")
    keys, time = Conditioning(**keywords), time_axis(data)
    keys.check(time)
    require(
        keys.tpow or keys.kill or keys.agc or keys.decon or keys.band or keys.balance,
        "give at least one of tpow=, kill=, agc=, decon=, band= and balance=",
    )
    return data.with_samples(ComputedSamples(lambda: _parts(data, time, keys)))
