"""The mute of an analysis whose user gave none.

A direct wave is far stronger than any reflection, and would be taken for a badly focused one.
"""

import numpy as np

from oneway.core.grids import Array
from oneway.tomography.smoothing import ramp

_SPEEDS = np.geomspace(0.7, 1.4, 36)  # Of the direct wave, over that of the start at the stations.
_OFFSETS = 1.0, 6.0  # In wavelengths. Farther out, diving waves and shallow reflections join it.
_CONTRAST = 4.0  # Of its power to that of the two periods after it.
_ENDS, _TAPER = np.linspace(0.6, 1.6, 11), 0.8  # Periods after its peak to the mute's end, and of its taper.


def direct_speed(traces: Array, offsets: Array, times: Array, speed: float, period: float) -> float | None:
    """The speed of a strong event along a straight line from time zero, or None if there is none."""
    near = (offsets > _OFFSETS[0] * speed * period) & (offsets < _OFFSETS[1] * speed * period)
    powers = np.square(traces[near], dtype=float)

    def power(speed: float, first: float, last: float) -> float:
        periods = (times - offsets[near, None] / speed) / period
        inside = (periods > first) & (periods < last)
        return float(powers[inside].sum() / max(inside.sum(), 1))

    best = max(speed * _SPEEDS, key=lambda one: power(one, -0.3, 0.4))
    return float(best) if power(best, -0.3, 0.4) > _CONTRAST * power(best, 0.9, 2.9) else None


def end_of_tail(traces: Array, offsets: Array, times: Array, speed: float, period: float) -> float:
    """The periods after a direct wave's peak at which a mute leaves less of it than of the reflections."""
    near = (offsets > _OFFSETS[0] * speed * period) & (offsets < _OFFSETS[1] * speed * period)
    if not near.any():
        return 0.0
    periods = np.arange(0, 5, 0.05)
    pairs = zip(offsets[near], traces[near], strict=True)
    aligned = np.array(
        [np.interp(offset / speed + period * periods, times, trace, 0, 0) for offset, trace in pairs]
    )
    tail, reflections = abs(aligned.mean(axis=0)), np.sqrt(np.mean(aligned[:, periods > 2] ** 2))
    left = (tail * ramp((periods - _ENDS[:, None]) / _TAPER))[:, periods < 2].max(axis=1)
    return float(min(_ENDS[left <= reflections], default=_ENDS[-1]))


def default(direct: float | None, speed: float, period: float, tail: float) -> dict[str, float]:
    """The keys of a migration. Without a direct wave, only what comes too early to be a reflection goes."""
    if direct is None:
        return {"mute": 1.25 * speed, "tmute": 0.0, "taper": 1.65 * period}
    return {"mute": direct, "tmute": max(tail, _ENDS[0]) * period, "taper": _TAPER * period}
