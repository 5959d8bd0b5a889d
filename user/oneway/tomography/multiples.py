"""The sign of surface multiples, which both engines would take for reflections from slow rock.

The first strong reflection bounces between its reflector and the free surface. So it comes again at twice its
vertical time, with the opposite polarity, and with the moveout of the top layer. A primary that happens to
lie there has less moveout, and is not followed by a still weaker one at three times that time.
"""

from collections.abc import Callable

import numpy as np
from scipy.signal import hilbert

from oneway.core.grids import Array
from oneway.errors import warn
from oneway.imaging.preprocessing import Preprocessing
from oneway.tomography.shots import StoredShots

_STRONG = 0.5  # Of the trace's largest envelope.
_DIRECT = 1.5  # Periods for which the direct wave lasts, if no mute has removed it.
_ALIKE = 0.6  # The median correlation of a multiple with its primary, from which it is taken for one.
_FAINT, _LOUD = 0.03, 0.9  # Of the primary's amplitude.
_DECAY = 0.7  # The most that a further bounce keeps.
_UNMISTAKABLE = 0.7  # A correlation that needs no other sign. A primary's side lobe reaches 0.62.
_SIDE_LOBE = 1.3  # An event that is so much more alike without the reversal matches only by its side lobe.
_LATENESS = np.linspace(-0.8, 0.8, 33)[:, None]  # In periods: the wavelet's time may be a guess.
_WIDEST = 0.9  # The tangent of the multiple's angle. Beyond it, its phase may turn.
_MOST_SHOTS, _OFFSETS = 50, 8


def _smooth(trace: Array, times: Array) -> Callable[[Array], Array]:
    """The trace as a function of time."""
    samples = 4 * np.fft.irfft(np.fft.rfft(trace), 4 * len(trace))
    return lambda at: np.interp(at, times[0] + (times[1] - times[0]) / 4 * np.arange(len(samples)), samples)


def _echoes(traces: Array, laterals: Array, times: Array, period: float) -> Array:
    """How a shot's first strong event compares with its two next bounces, as (bounce, [correlation, size]).

    A bounce after the record's end is NaN. `laterals` are the times that the traces' offsets take along the
    surface. They rise.
    """
    envelope, echoes = abs(hilbert(traces[0])), np.zeros((2, 2, len(_LATENESS)))
    envelope *= times > laterals[0] + _DIRECT * period
    start = times[np.argmax(envelope > _STRONG * envelope.max())]
    first = times[np.argmax(envelope * (times < start + period))]
    if first < max(1.2 * laterals[0], 2 * period):
        return echoes[..., 0]
    window, lateness = period * np.linspace(-0.75, 0.75, 25), period * _LATENESS
    primary = _smooth(traces[0], times)(first + window)
    vertical = np.sqrt(((first - lateness) ** 2 - laterals[0] ** 2).clip(0))
    usual = float(np.median(vertical))
    for echo, legs in zip(echoes, (2, 3), strict=True):
        is_recorded = np.hypot(legs * usual, laterals) + period < times[-1]
        used = np.flatnonzero((laterals < _WIDEST * 2 * usual) & is_recorded)
        if not len(used):  # One bounce alone could match anything, if its time were free.
            echoes *= abs(_LATENESS[:, 0]) < 0.21
            echo[:] = np.nan
            break
        chosen = used[np.linspace(0, len(used) - 1, _OFFSETS).astype(int)]
        arrivals = np.hypot(legs * vertical, laterals[chosen, None, None]) + lateness + window
        waves = [_smooth(traces[at], times)(when) for at, when in zip(chosen, arrivals, strict=True)]
        sizes = np.linalg.norm(waves, axis=-1) / np.linalg.norm(primary) + 1e-30
        echo[:] = (
            (-1) ** (legs - 1) * (waves @ primary / (sizes * (primary @ primary))).mean(axis=0),
            sizes[0],
        )
    if -echoes[0, 0].min() > _SIDE_LOBE * echoes[0, 0].max():
        return np.zeros((2, 2))
    return echoes[..., np.nansum(echoes[:, 0], axis=0).argmax()]


def _measured(shots: StoredShots, preprocessing: Preprocessing, speed: float, period: float) -> Array:
    """The median of the shots' `_echoes`. `speed` is that at the stations."""
    times, echoes = preprocessing.time.coordinates - preprocessing.peak, []
    for stations, traces in shots.every(_MOST_SHOTS):
        muted = (traces * preprocessing.mute(stations)).astype(float)
        live = np.flatnonzero(muted.any(axis=1) & ~np.isnan(stations.offsets))
        if len(live):
            order = live[np.argsort(stations.offsets[live])]
            echoes.append(_echoes(muted[order], stations.offsets[order] / speed, times, period))
    return np.ma.median(np.ma.masked_invalid(echoes or [np.zeros((2, 2))]), axis=0).filled(np.nan)


def _are_multiples(echoes: Array) -> bool:
    (likeness, size), (next_likeness, next_size) = echoes
    if np.isnan(next_likeness):
        return bool(likeness > _UNMISTAKABLE and _FAINT < size < _LOUD)
    decays = _FAINT < size < _LOUD and size**2 / 2 < next_size < _DECAY * size
    is_alike = likeness > _ALIKE and next_likeness > _ALIKE / 2
    is_plain = min(likeness, next_likeness) > _UNMISTAKABLE  # After AGC, none decays.
    return bool((is_alike and decays) or is_plain)


def warn_of_multiples(shots: StoredShots, preprocessing: Preprocessing, speed: float, period: float) -> None:
    echoes = _measured(shots, preprocessing, speed, period)
    if _are_multiples(echoes):
        warn(
            "the shots hold surface multiples: the first strong reflection comes again at twice its time, "
            f"reversed and {echoes[0, 1]:.0%} as strong. They make the velocity too slow; "
            "remove them first with sfowsrme"
        )
