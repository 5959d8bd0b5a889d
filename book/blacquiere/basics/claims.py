"""What chapter 1 of the thesis says that migration does."""

from functools import partial

import numpy as np
from events import T, X, every
from scipy.signal import hilbert

from oneway.flows import Check, Compute, Flow
from oneway.flows.measures import correlation, radius


def radius_error(image):
    """The largest distance from the semicircle of 400 m, over dips to one radian."""
    directions = [(np.sin(dip), np.cos(dip)) for dip in np.linspace(-1, 1, 9)]
    return max(abs(radius(image, (5, 5), (500, 0), direction, 400) - 400) for direction in directions)


def peak(image):
    """The x and z of the envelope's largest value."""
    return 5 * np.array(np.unravel_index(abs(hilbert(image)).argmax(), image.shape))


Check(
    "fig1-2-2",
    "The image of one pulse lies at one distance from its trace.",
    "pulse-image",
    radius_error,
    lambda miss: miss < 2,
    "To 57 degrees, its radius is within {:.1f} m of 400 m",
    control=("The ellipse of an offset", "ellipse"),
)

Flow("fast", None, "owmodel what=constant v=2200 n1=120 d1=5 n2=201 d2=5")
Flow("overmigrated", "hyperbola fast", "kirchtable vel=${SOURCES[1]} fmax=70 angle=70")
Check(
    "fig1-2-6",
    "Migration collapses the hyperbola to its apex.",
    "hyperbola-image",
    peak,
    lambda x, z: np.hypot(x - 500, z - 300) <= 5,
    "The peak is at ({:.0f}, {:.0f}) m, for a diffractor at (500, 300) m",
    control=("A velocity that is 10% too high", "overmigrated"),
)

Compute("every2", "row40", partial(every, 2), T, X)
Flow("every2-image", "every2 vel", "kirchtable vel=${SOURCES[1]} fmax=70 angle=70")
Check(
    "fig1-2-11",
    "Coarser sampling distorts the image.",
    "row40-image every4-image every8-image",
    lambda fine, *images: [correlation(fine, image) for image in images],
    lambda first, second: 0.99 > first > second,
    "The correlation with the unaliased image is {:.3f}, and {:.2f} for traces 40 m apart",
    control=(
        "Traces 10 m apart in place of 20 m, which is close enough",
        "row40-image every2-image every8-image",
    ),
)
Check(
    "fig1-2-12",
    "With an offset, the image lies where the distances to source and receiver have one sum.",
    "ellipse",
    lambda image: [radius(image, (5, 5), (x, 0), (0, 1), 380) for x in (500, 700)],
    lambda middle, focus: max(abs(middle - 403.1), abs(focus - 361.1)) < 3,
    "Its depth is {:.1f} m at the midpoint and {:.1f} m at a focus, where it should be 403.1 and 361.1 m",
    control=("The circle of zero offset", "pulse-image"),
)
Check(
    "fig1-4-2a",
    "The image at a depth is the extrapolated wavefield at time zero.",
    "at300 hyperbola-image",
    lambda field, image: correlation(field[:, 0], image[:, 60]),
    lambda likeness: likeness > 0.999,
    "At the diffractor's depth they correlate {:.4f}",
    control=("The wavefield 60 m higher", "at240 hyperbola-image"),
)
