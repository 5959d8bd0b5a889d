"""The sign of surface multiples, which both engines would take for reflections from slow rock.

The first strong reflection bounces between its reflector and the free surface. So on the nearest trace of a
shot it comes again at twice its vertical time, with the opposite polarity, and once more at three times with
its own.
"""

import numpy as np
from scipy.signal import hilbert

from oneway.core.grids import Array
from oneway.imaging.preprocessing import Preprocessing
from oneway.tomography.shots import StoredShots

_STRONG = 0.5  # Of the trace's largest envelope.
_ALIKE = 0.6  # The median correlation of a multiple with its primary, from which it is taken for one.
_FAINT = 0.03  # Of the primary's amplitude.
_MOST_SHOTS = 200


def _echoes(trace: Array, times: Array, lateral: float, period: float) -> list[tuple[float, float]]:
    """For the first two multiples: the correlation with the first strong event, and the ratio of sizes.

    `lateral` is the time that the trace's offset takes along the surface.
    """
    envelope = abs(hilbert(trace))
    start = times[np.argmax(envelope > _STRONG * envelope.max())]
    first = times[np.argmax(envelope * (times < start + period))]
    if first < max(1.2 * lateral, 2 * period):
        return []
    fine = np.arange(times[0], times[-1], (times[1] - times[0]) / 4)
    smooth = 4 * np.fft.irfft(np.fft.rfft(trace), 4 * len(trace))[: len(fine)]
    window, found = period * np.linspace(-0.75, 0.75, 25), []
    primary = np.interp(first + window, fine[: len(smooth)], smooth)
    for order in (2, 3):
        time = np.hypot(order * np.sqrt(first**2 - lateral**2), lateral)
        if time + period < times[-1]:
            shifts = 0.1 * order * period * np.linspace(-1, 1, 9)[:, None]  # The floor may dip.
            echoes = (-1) ** (order - 1) * np.interp(time + shifts + window, fine[: len(smooth)], smooth)
            sizes = np.linalg.norm(echoes, axis=1) / np.linalg.norm(primary) + 1e-30
            likeness = echoes @ primary / (sizes * (primary @ primary))
            found.append((float(likeness.max()), float(sizes[likeness.argmax()])))
    return found


def warning(shots: StoredShots, preprocessing: Preprocessing, speed: float, period: float) -> str:
    """The warning that the shots call for, if any. `speed` is that at the stations."""
    times, found = preprocessing.time.coordinates - preprocessing.peak, []
    for stations, traces in shots.every(_MOST_SHOTS):
        muted = traces * preprocessing.mute(stations)
        offsets = np.where(muted.any(axis=1), np.nan_to_num(stations.offsets, nan=np.inf), np.inf)
        if np.isfinite(offsets.min()):
            found.append(_echoes(muted[offsets.argmin()].astype(float), times, offsets.min() / speed, period))
    first, second = ([echoes[order] for echoes in found if len(echoes) > order] for order in (0, 1))
    if 2 * len(first) <= len(found):
        return ""
    likeness, size = np.median(first, axis=0)
    if likeness < _ALIKE or size < _FAINT or (second and np.median(second, axis=0)[0] < 0):
        return ""
    return (
        f"the shots hold surface multiples: the first strong reflection comes again at twice its time, "
        f"reversed and {size:.0%} as strong. They make the velocity too slow, so remove them first"
    )
