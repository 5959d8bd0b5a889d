"""The course of an analysis: from long waves and a smooth change of velocity to short waves and a detailed
one.

Every length is a number of wavelengths, so the same job in other units takes the same course.
"""

import math
from typing import NamedTuple

import numpy as np

SAMPLES = 10  # Of the working grid in a wavelength. An image has half the wavelength, at twice the frequency.
BAND = 0.27, 2.0  # Times the stage's main frequency.
ROW_STEP = 3  # In 3-D, gathers are made on every third row.
WIDEST_LAGS = (
    12  # Samples. They hold the blur of a velocity that is a tenth off, some eight wavelengths down.
)

# In wavelengths. Longer waves make a streamer's velocity too fast, and shorter ones cost much and add little.
_DEPTH_AT_FIRST, _DEPTH_AT_LAST = 15.0, 24.0
_LONGEST = 3.0  # Times the wavelet's own. It has too little power beyond.
_RATIO = 1.6  # Between the wavelengths of neighbouring stages.


class Stage(NamedTuple):
    """The change of velocity is a spline with `knots` so far apart in depth and sideways.

    `lags` are on each side, in samples. No coefficient moves by more than `limit`, in the slowness's
    logarithm, since the objective has a false minimum where the energy has left the lags.
    """

    wavelength: float
    knots: tuple[float, float]
    lags: int
    limit: float
    gradients: int


def wavelengths(own: float, shortest: float, depth: float) -> list[float]:
    """Longest first. `own` is the wavelet's, and `shortest` is what the band and the stations allow."""
    last = max(min(max(depth / _DEPTH_AT_LAST, own), _LONGEST * own), shortest)
    first = max(min(depth / _DEPTH_AT_FIRST, _LONGEST * own), last)
    return np.geomspace(last, first, round(math.log(first / last, _RATIO)) + 1)[::-1].tolist()


def schedule(lengths: list[float], gradients: int | None) -> list[Stage]:
    """If the number of `gradients` is given, the stages share it."""
    first = lengths[0]
    stages = [
        Stage(first, (4.5 * first, math.inf), WIDEST_LAGS, 0.1, 5),
        Stage(first, (2 * first, 3.5 * first), 10, 0.15, 13),
        Stage(first, (0.8 * first, 1.4 * first), 6, 0.15, 26 if len(lengths) == 1 else 14),
        *(Stage(length, (0.8 * length, 1.4 * length), 8, 0.15, 14) for length in lengths[1:]),
    ]
    if gradients is None:
        return stages
    ends = np.cumsum([0, *(stage.gradients for stage in stages)])
    counts = np.diff(np.rint(ends * gradients / ends[-1])).astype(int).tolist()
    return [stage._replace(gradients=count) for stage, count in zip(stages, counts, strict=True) if count]
