"""The paper's claims about the wavefronts of Figs. 2 to 6, and about the cost of splitting."""

import numpy as np

import oneway
from oneway.design.splitting import schedule
from oneway.flows import TOO_CLOSE, Check, Compute, Fact, Flow, Table, chosen_scale, operations
from oneway.flows.measures import costs, is_about, radius, ray

SMALL = chosen_scale() == "small"
SIZE = 0.5 if SMALL else 1
RADIUS = 1400 * SIZE
CENTRE = 1850 * SIZE

Flow("control", "data vel", "split3d vref=1875 ways=2 vel=${SOURCES[1]} twoway=n fmax=65 tpad=64 adapt=n")
ONE_TERM = "Two-way CPFFD with one term"


def radii(image):
    """The error of the wavefront's radius in percent, as (dips of 10 to 50 degrees, azimuths)."""
    rays = [[ray(dip, azimuth) for azimuth in range(0, 91, 15)] for dip in range(10, 51, 10)]
    lengths = [
        [radius(image, (12.5, 12.5, 10), (CENTRE, CENTRE, 0), direction, RADIUS) for direction in row]
        for row in rays
    ]
    return 100 * (np.array(lengths) / RADIUS - 1)


def spreads(*images):
    """How much each image's radius varies with azimuth, at a dip of 50 degrees."""
    return [np.ptp(radii(image)[-1]) for image in images]


def strength_of_axes(image):
    """The wavefront's rms amplitude at 60 degrees along the axes, in percent of that along the diagonals."""
    y, x = 12.5 * np.indices(image.shape[:2]) - CENTRE
    ring = abs(np.hypot(x, y) - RADIUS * np.sin(np.radians(60))) < 150
    turn = np.cos(4 * np.arctan2(y, x))
    level = image[..., round(RADIUS / 20)]
    return 100 * level[ring & (turn > 0.7)].std() / level[ring & (turn < -0.7)].std()


SPREADS = "At a dip of 50 degrees the radius varies by {:.2f}%, against {:.2f}% for "
Check(
    "fig2",
    "Two-way splitting is out of round, unlike phase shift.",
    "two exact",
    spreads,
    lambda two, exact: two > max(1, 10 * exact),
    SPREADS + "phase shift",
    control=("Four-way splitting", "four exact"),
)
Check(
    "fig2",
    "Two-way splitting loses amplitude along the axes, and alternating splitting does not.",
    "two alt",
    lambda *images: [strength_of_axes(image) for image in images],
    lambda two, alt: two < 90 < alt < 110,
    "At a dip of 60 degrees the axes have {:.0f}% of the diagonals' amplitude, "
    "against {:.0f}% with alternating splitting",
    expected=None if SMALL else True,
    control=("Phase shift in place of two-way splitting", "exact alt"),
)
Check(
    "fig3",
    "Four-way splitting restores the circle that two-way loses.",
    "four two",
    spreads,
    lambda four, two: four < two / 4,
    SPREADS + "two-way CPFFD",
    control=(ONE_TERM, "control two"),
)
Check(
    "fig4",
    "Alternating is as round as four-way splitting.",
    "alt four",
    spreads,
    lambda alt, four: abs(alt - four) < 0.1,
    SPREADS + "four-way CPFFD",
    control=(ONE_TERM, "control four"),
)
Check(
    "fig5",
    "Two-way FFDPI is rounder than two-way CPFFD.",
    "ffdpi2 two",
    spreads,
    lambda ffdpi, cpffd: ffdpi < cpffd / 2,
    SPREADS + "two-way CPFFD",
    control=(ONE_TERM, "control two"),
)
Check(
    "fig6",
    "FFDPI looks round with either splitting: to within 0.5%.",
    "ffdpialt ffdpi2",
    spreads,
    lambda alt, two: max(alt, two) < 0.5,
    SPREADS + "two-way FFDPI",
    control=(ONE_TERM, "control ffdpi2"),
)
Check(
    "refitted",
    "Ours: refitted coefficients keep the radius within 0.5% to 50 degrees, at every azimuth.",
    "default alt",
    lambda *images: [abs(radii(image)).max() for image in images],
    lambda ours, paper: ours < min(0.5, paper),
    "It is within {:.2f}%, against {:.2f}% with the paper's coefficients",
    control=(ONE_TERM, "control alt"),
)


def section_along_x(weight, beta):
    """FFDPI's image in 2-D, by the symbol of its step. The slower reference has this `weight`.

    With no weight, it is the image of phase shift.
    """
    kx = 2 * np.pi * np.fft.fftfreq(512, 12.5)
    k = 2 * np.pi * np.fft.rfftfreq(256, 0.004)[1:67, None] / 2500
    difference = 4 * np.sin(12.5 * kx / 2) ** 2
    sine_squared = difference / (1 - beta * difference) / (12.5 * k) ** 2

    def ffd(p):
        phase = -10 * k * (1 - p) * sine_squared / 2 / (1 - (1 + p + p**2) * sine_squared / 4)
        shift = np.exp(10j * (np.sqrt((k / p) ** 2 - kx**2 + 0j) + k - k / p))
        return shift * (1 + 0.5j * phase) / (1 - 0.5j * phase)

    step = ffd(1) if weight is None else weight * ffd(0.9) + (1 - weight) * ffd(1.1)
    square = (np.pi * 25 * (0.004 * np.arange(256) - 0.56)) ** 2
    ricker = np.fft.rfft((1 - 2 * square) * np.exp(-square))[1:67, None]
    levels = [np.fft.ifft((ricker * step**level).sum(axis=0)).real for level in range(170)]
    return np.fft.fftshift(np.transpose(levels), axes=0)


def lags_in_a_section(weight, beta):
    """How far that image's wavefront is behind at dips of 30, 40 and 50 degrees, in percent."""
    rays = [ray(dip, 0)[1:] for dip in (30, 40, 50)]
    exact, ffdpi = (
        np.array([radius(image, (12.5, 10), (3200, 0), direction, 1400) for direction in rays])
        for image in (section_along_x(None, 0), section_along_x(weight, beta))
    )
    return 100 * (exact - ffdpi) / 1400


def lags_along_x(image, exact):
    return (radii(exact) - radii(image))[2:, 0]


def lags_by_weight():
    return [
        (weight, *(round(lags_in_a_section(weight, beta)[-1], 2) for beta in (0.1, 0)))
        for weight in (0.5, 0.7, 0.9)
    ]


Compute("lags", "ffdpi2 exact", lags_along_x)
Compute("lags-none", "default exact", lags_along_x)
Compute("lags-plain", None, lambda: lags_in_a_section(0.9, 0))
Compute("lags-by-weight", None, lags_by_weight)
Table(
    "lag",
    "lags-by-weight",
    "weight of the slower reference,lag with the compact stencil (%),with the plain one (%)",
)
Check(
    "fig5",
    "The wavefront of FFDPI lags slightly behind the true one, from about 35 degrees on.",
    "lags",
    np.asarray,
    lambda *lags: min(lags[1:]) > 0.1,
    "Along x it lags by {:.2f}%, {:.2f}% and {:.2f}% of the radius, at dips of 30, 40 and 50 degrees",
    expected=None if SMALL else False,
    control=("Our refitted CPFFD, which has the right radius", "lags-none"),
    cause="A lag needs weights that favour the slower reference, and grows with the paper's plain stencil, "
    "as the table of lags shows. The paper gives no weights, and ours cancel the two references' errors",
    retest=("The plain stencil and a weight of 0.9, in 2-D", "lags-plain"),
)

PLANE = 676**2  # The points of a layer in the paper's salt model.


def cpffd_operations(ways):
    """The mean count for a depth step of three terms, over the directions that sfsplit3d takes in turn."""
    return np.mean([operations.ffd(PLANE, 3, len(directions)) for directions in schedule(ways, 20, 20)])


def relative_costs(velocity):
    """Operations and times of the three splittings and of FFDPI, over those of two-way CPFFD."""
    splittings = ("2", "4", "alt")
    counts = np.array([*map(cpffd_operations, splittings), operations.ffdpi(PLANE, 10, 10, 2)])
    methods = [oneway.CPFFD("amazonas", ways=ways) for ways in splittings]
    times = costs(velocity, [*methods, oneway.FFDPI(10, ways="2")], 128, dz=80, dx=80, dy=80)
    return np.array([counts / counts[0], times / times[0]])


Flow("salt", None, "owmodel what=salt n1=48 d1=80 n2=128 d2=80 n3=128")
Compute("times", "salt", relative_costs)
Table("cost", "times", "two-way,four-way,alternating,FFDPI")
for ways in ("2", "4", "alt"):
    Compute(f"count-{ways}", None, lambda ways=ways: [cpffd_operations(ways)])
Check(
    "cost",
    "Alternating splitting costs about as much as two-way.",
    "count-alt count-2",
    np.divide,
    lambda ratio: is_about(ratio, 1),
    "It takes {:.2f} times the operations",
    control=("Four-way splitting in place of alternating", "count-4 count-2"),
)
Check(
    "cost",
    "Four-way splitting costs about twice as much as alternating.",
    "count-4 count-alt",
    np.divide,
    lambda ratio: is_about(ratio, 2),
    "It takes {:.2f} times the operations",
    expected=TOO_CLOSE,
    control=("Two-way splitting", "count-2 count-alt"),
    cause="The tridiagonal systems double, but the Fourier transforms do not",
)

# The paper timed its own FFDPI, so these two counts get no verdict.
for name, corrected in [("ffdpi-all", 10), ("ffdpi-nearest", 2)]:
    Fact(name, f"{operations.ffdpi(PLANE, 10, corrected, 2) / cpffd_operations('alt'):.1f}")
