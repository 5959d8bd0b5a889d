"""The thesis's claims about full 3-D and two-pass migration: Figs. 6.3.1 to 6.3.4."""

import numpy as np

from oneway.flows import Check, Flow, chosen_scale
from oneway.flows.measures import correlation, plate_fit, radius, ray

SMALL = chosen_scale() == "small"
COARSE = 2 if SMALL else 1


def spread_of_radius(image):
    """How much the radius of 300 m varies with azimuth at a dip of 35 degrees, in percent."""
    rays = [ray(35, azimuth) for azimuth in range(0, 91, 15)]
    return (
        100 * np.ptp([radius(image, (6, 6, 6.25), (270, 270, 0), direction, 300) for direction in rays]) / 300
    )


Flow("diamond", "pulse constant", "split3d vel=${SOURCES[1]} ways=2 vref=1000 fmin=20 fmax=80")
Check(
    "fig6-3-1b",
    "The depth slice is a circle.",
    "sphere",
    spread_of_radius,
    lambda spread: spread < 0.5,
    "The radius varies with azimuth by {:.2f}%",
    control=("CPFFD with two-way splitting, from half the velocity", "diamond"),
)

Flow("split", "data vel", f"split3d vel=${{SOURCES[1]}} fmax={70 / COARSE} tpad={64 // COARSE}")
FIT = "Its slice correlates {:.3f} with the square; {:.0f}% of the square is within a sample of its depth"
Check(
    "fig6-3-2e",
    "The square comes back flat, and at its true size.",
    "square full",
    plate_fit,
    lambda likeness, flat: likeness > 0.96 and flat > 98,
    FIT,
    expected=None if SMALL else True,
    control=("Two passes", "square xfirst"),
)
for figure, image in [("fig6-3-3a", "xfirst"), ("fig6-3-4a", "yfirst")]:
    Check(
        figure,
        "Two-pass migration does not recover the square as full 3-D does.",
        f"square {image} full",
        lambda square, image, full: (*plate_fit(square, image), plate_fit(square, full)[0]),
        lambda likeness, flat, full: likeness < full - 0.02,
        FIT,
        control=("Another full 3-D method, sfsplit3d", "square split full"),
    )
Check(
    "fig6-3-4a",
    "The two-pass image depends on the direction of the first pass.",
    "xfirst yfirst",
    correlation,
    lambda likeness: likeness < 0.97,
    "The two correlate {:.3f}",
    control=("Two full 3-D methods", "full split"),
)
