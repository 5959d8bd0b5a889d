"""What raw traces hold beside their waves: swell, a bias, spikes and noisy channels.

A prediction would spread each of them over its neighbours, so it is made without them.
"""

import numpy as np
from scipy import fft, ndimage

from oneway.core.grids import Array, Axis
from oneway.marine.spectra import linear_ramp

_LOW_CUT = 0.1, 0.2  # Of the waves' frequency. Below that, two ghosts have left nothing of them.
_SMOOTHING = 0.01  # Of the frequencies up to Nyquist.
_NEIGHBOURS, _WILD = 11, 3.5  # A trace is wild if it is so many times as strong as so many around it.


def without_swell(traces: Array, time: Axis, frequency: float) -> Array:
    """Remove what is far slower than waves of this frequency. A cosine transform has no jump at the ends."""
    shares = np.arange(time.n) / (2 * time.n * time.d * frequency)
    return fft.idct(fft.dct(traces) * linear_ramp((shares - _LOW_CUT[0]) / (_LOW_CUT[1] - _LOW_CUT[0])))


def rough_frequency(traces: Array, time: Axis) -> float:
    """The frequency at which the traces' slope has most power. Swell has little slope."""
    power = np.median(fft.dct(np.diff(traces, prepend=traces[:, :1])) ** 2, axis=0)
    peak = ndimage.gaussian_filter1d(power.astype(float), max(_SMOOTHING * time.n, 1)).argmax()
    return max(int(peak), 1) / (2 * time.n * time.d)


def are_wild(traces: Array) -> Array:
    """Find the traces that stand out from their neighbours, by their largest sample or their power."""
    sizes = np.array(
        [abs(traces).max(axis=1), np.linalg.norm(traces, axis=1), np.median(abs(traces), axis=1)]
    )
    usual = ndimage.median_filter(sizes, (1, _NEIGHBOURS), mode="mirror")
    # Steady noise shows in the median, but only counts if it is a good part of the trace.
    is_steady = (sizes[2] > _WILD * usual[2]) & (sizes[2] > 0.05 * usual[0])
    return (sizes[:2] > _WILD * usual[:2]).any(axis=0) & (usual[0] > 0) | is_steady
