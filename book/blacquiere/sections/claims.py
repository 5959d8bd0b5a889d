"""The thesis's claims about its 2-D examples: Figs. 6.2.1, 6.2.4 and A.1."""

import numpy as np
from conventional import T, X, with_wavelet

from oneway.flows import Check, Compute, Flow
from oneway.flows.measures import correlation, radius
from oneway.rsf import Axis

Z = Axis(256, 4)
INNER = slice(30, 98)  # The traces away from the ends.


def depth_error_and_spread(image):
    """The flat reflector's largest error in depth, and its amplitude's rms variation in percent."""
    amplitudes = image[INNER].max(axis=1)
    return abs(4 * image[INNER].argmax(axis=1) - 860).max(), 100 * amplitudes.std() / amplitudes.mean()


Compute("layered", "vel", lambda velocity: np.tile(1 / np.mean(1 / velocity, axis=0), (X.n, 1)), Z, X)
Flow("layered-image", "data layered", "kirchtable vel=${SOURCES[1]} fmin=10 fmax=70 size=19 angle=45")
Check(
    "fig6-2-1d",
    "The reflector comes back at its depth, with constant amplitude.",
    "image",
    depth_error_and_spread,
    lambda miss, spread: miss <= 4 and spread < 5,
    "Away from the ends, its depth is within {:.0f} m, and its amplitude varies by {:.1f}% rms",
    control=("Flat layers with the mean slowness of each depth", "layered-image"),
)


def resolved_interfaces(trace):
    """The levels of the interfaces that have no other within a wavelength, and so give an event each."""
    levels = 1 + np.flatnonzero(np.diff(trace))
    return [level for level in levels if np.sum(abs(levels - level) < 22) == 1]


def largest_depth_error(image, velocity):
    return max(
        abs(radius(image, (8, 4), (8 * trace, 4 * top - 160), (0, 1), 160) - 160)
        for trace in range(24, 105, 5)
        for top in resolved_interfaces(velocity[trace])
    )


Compute("fast", "vel", lambda velocity: 1.03 * velocity, Z, X)
Flow(
    "hurried",
    "shots fast",
    """kirchtable vel=${SOURCES[1]} mode=shot absolute=y freq=28 fmax=70 condition=normalised
    mute=2000 tmute=0.04 taper=0.03""",
)
Check(
    "fig6-2-4c",
    "Prestack migration puts every interface at its depth, where it is a wavelength from the next.",
    "prestack vel",
    largest_depth_error,
    lambda miss: miss < 6,
    "It is at most {:.1f} m off, on a grid of 4 m",
    control=("A velocity that is 3% too high", "hurried vel"),
)

Flow(
    "few-dips",
    "floor trough",
    "kirchtable vel=${SOURCES[1]} adj=n fmax=80 nt=256 dt=0.004 angle=15 size=5 error=30 guard=n",
)
Compute("narrow", "few-dips", with_wavelet, T, X)
Check(
    "figA-1",
    "Table-driven modelling resembles finite differences; ray tracing leaves over twice as much unexplained.",
    "differences table rays",
    lambda reference, *others: [correlation(reference[INNER], other[INNER]) for other in others],
    lambda table, rays: 1 - table < (1 - rays) / 2,
    "They correlate {:.3f}, against {:.3f} for rays",
    control=("Operators that reach only 15 degrees", "differences narrow rays"),
)
