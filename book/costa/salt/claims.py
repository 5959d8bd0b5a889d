"""The paper's claims about the impulse responses in salt: Figs. 11 and 13."""

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.signal import hilbert

from oneway.flows import Check, Compute, Flow, Table, chosen_scale
from oneway.flows.measures import correlation, is_alike, is_smaller, misfit

STEP, FREQ = {"small": (80, 4), "paper": (40, 8), "full": (20, 15)}[chosen_scale()]
LEVEL = 2240 // STEP

for image, method in [("four", "split3d preset=amazonas ways=4"), ("reference", "pspi nref=12")]:
    Flow(image, "data vel", f"{method} vel=${{SOURCES[1]}} twoway=n fmax={2.5 * FREQ}")

Check(
    "fig11",
    "Alternating splitting looks like four-way.",
    "alt four",
    lambda image, four: correlation(image[..., LEVEL], four[..., LEVEL]),
    is_alike,
    "At 2240 m they correlate {:.3f}",
    expected=None if chosen_scale() == "small" else True,
    control=("Two-way splitting", "two four"),
)

# The roundness of the outer wavefront depends on how it is measured, and so gets no verdict.
AZIMUTHS = np.radians(np.arange(-90, 270, 5))
STRONG_HALF = np.arange(len(AZIMUTHS)) < len(AZIMUTHS) // 2


def outer_radii(image):
    """The outer wavefront's radius at each azimuth, at a depth of 2240 m."""
    radii = np.arange(0, 4000, 10)
    places = len(image) // 2 + np.array([np.sin(AZIMUTHS), np.cos(AZIMUTHS)])[..., None] * radii / STEP
    rays = abs(hilbert(map_coordinates(image[..., LEVEL], places)))[:, :-20]
    return (radii[:-20] * (rays > 0.4 * rays[:, 200:].max(axis=1, keepdims=True))).max(axis=1)


def swings(image, reference):
    """How much larger the radius is along the axes than along the diagonals, in percent of the reference's.

    By means and by medians over all azimuths, and then over the strong half.
    """
    percent = 100 * outer_radii(image) / outer_radii(reference)
    turn = np.cos(4 * AZIMUTHS)
    return [
        round(average(percent[kept & (turn > 0.7)]) - average(percent[kept & (turn < -0.7)]), 1)
        for kept in (True, STRONG_HALF)
        for average in (np.mean, np.median)
    ]


Compute("swings", "two alt reference", lambda two, alt, pspi: [swings(two, pspi), swings(alt, pspi)])
Table("roundness", "swings", "all: mean,all: median,strong half: mean,strong half: median")

# One change at a time, always on a grid of 80 m, where reverse time is cheap enough to be a second judge.
plane = "n2=169 n3=169 d2=80"
Flow("coarse-vel", None, f"owmodel what=salt n1=53 d1=80 {plane} | owmodel what=median size=3")
Flow("coarse-data", None, f"owmodel what=impulse freq=4 at=1.1 n1=50 d1=0.032 {plane}")
for image, method in [
    ("pspi", "pspi nref=12"),
    ("rtm", "twoway"),
    ("split", "pspi nref=1"),
    ("cpffd", "split3d preset=amazonas"),
    ("unturned", "split3d terms=3 alpha=10 sigma=1,0,0,1"),
    ("interpolated", "split3d method=ffdpi preset=amazonas nref=10 adapt=n"),
    ("ten", "split3d method=ffdpi preset=real nref=10 ways=2"),
    ("damped", "split3d method=ffdpi nref=10 ways=2"),
    ("two", "split3d method=ffdpi preset=real nref=2 ways=2"),
]:
    Flow(f"coarse-{image}", "coarse-data coarse-vel", f"{method} vel=${{SOURCES[1]}} twoway=n fmax=10")


def misfits(reference, *images):
    return [misfit(reference, image) for image in images]


def by_two_judges(pspi, rtm, *images):
    """The misfits to both. The second leaves out the top 1200 m, where two-way waves also run sideways."""
    return np.round([misfits(pspi, *images), misfits(rtm[..., 15:], *(cube[..., 15:] for cube in images))], 1)


CHANGES = ("cpffd", "unturned", "interpolated", "ten", "damped", "two")
Compute("judged", [f"coarse-{image}" for image in ("pspi", "rtm", *CHANGES)], by_two_judges)
Table("causes", "judged", "CPFFD,at 10 degrees,10 references,FFDPI,damped pole,2 references")
Check(
    "fig13",
    "It is hard to tell without reverse-time migration, but CPFFD is believed to be more reliable than "
    "FFDPI with 10 references.",
    "reference alt ffdpi",
    misfits,
    is_smaller,
    "The error is {:.1f}%, against {:.1f}% for FFDPI with the paper's real pole",
    expected=False,
    control=("Split-step in place of CPFFD, on a grid of 80 m", "coarse-pspi coarse-split coarse-ten"),
    cause="CPFFD has one reference, the lowest velocity of a layer, which can be under half that of salt. "
    "In the table of changes, FFDPI loses most of its lead with two references. A smaller rotation does not "
    "help CPFFD, and reverse time as the judge gives the same order",
    retest=(
        "CPFFD's three terms and splitting, interpolated between 10 references, on a grid of 80 m",
        "coarse-pspi coarse-interpolated coarse-ten",
    ),
)
