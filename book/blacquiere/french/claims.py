"""The thesis's claims about the French model: Figs. 6.3.5 and A.5."""

import numpy as np
from lines import COARSE, T, Y, Z, with_wavelet

from oneway.flows import Check, Compute, Flow
from oneway.flows.measures import correlation, plate_fit
from oneway.rsf import Axis

band = f"fmax={80 / COARSE} tpad={128 // COARSE}"

Flow("two", "data vel", f"kirchtable twopass=x vtime=2790 vel=${{SOURCES[1]}} {band}")
Flow("split", "data vel", f"split3d vel=${{SOURCES[1]}} {band}")
Check(
    "fig6-3-5d",
    "The rectangle comes back flat, and at its true size.",
    "rectangle image",
    plate_fit,
    lambda likeness, flat: likeness > 0.9 and flat > 98,
    "Its slice correlates {:.3f} with the rectangle, and {:.0f}% is within a sample of its depth",
    control=("Two passes", "rectangle two"),
)
Check(
    "fig6-3-5d",
    "Ours: sfsplit3d gives the same image.",
    "image split",
    correlation,
    lambda likeness: likeness > 0.95,
    "The two correlate {:.3f}",
    control=("Two passes", "image two"),
)

STRIP = Axis(48 // COARSE, 6.5 * COARSE, 0, "x", "m")  # With no border it is periodic, and so has no ends.
Compute("ridge", "vel-c", lambda line: np.repeat(line[:, None], STRIP.n, axis=1), Z, STRIP, Y)
Flow(
    "ridge-spikes",
    "ridge",
    f"owmodel what=reflectivity | kirchtable vel=$SOURCE {band} angle=50 xpad=0 adj=n nt={T.n} dt={T.d}",
)
Compute("ridge-c", "ridge-spikes", lambda cube: with_wavelet(cube[:, STRIP.n // 2]), T, Y)
Check(
    "figA-5c",
    "3-D modelling shows energy from out of the plane, which 2-D modelling lacks.",
    "cube-c line-c",
    lambda cube, line: 100 * (1 - correlation(cube, line) ** 2),
    lambda share: share > 10,
    "{:.0f}% of the line's energy is not in the 2-D data",
    control=("A model that repeats this line along x", "ridge-c line-c"),
)
