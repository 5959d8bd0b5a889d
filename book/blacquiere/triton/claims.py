"""Our checks of the TRITON scheme. The thesis describes it, and shows no result of it."""

import numpy as np
from earth import BEDS, DATUM, Z, x, z
from scipy.signal import hilbert

from oneway.flows import Check

IS_LIT = (abs(x - 1950) < 550) & (z > DATUM + 40)


def share_on_the_beds(image):
    is_near = np.any([abs(z - depth) < 70 for depth in BEDS], axis=0)
    return 100 * np.sum(image[IS_LIT & is_near] ** 2) / np.sum(image[IS_LIT] ** 2)


def error_of_depth(image):
    """The root mean square for the envelope's peak, of the worse bed."""
    envelope, traces = abs(hilbert(image * (z > DATUM + 40))), IS_LIT.any(axis=1)
    peaks = [Z.d * np.where(abs(z - depth) < 100, envelope, 0).argmax(axis=1) - depth[:, 0] for depth in BEDS]
    return max(np.sqrt(np.mean(errors[traces] ** 2)) for errors in peaks)


Check(
    "tritonimage",
    "Ours: the scheme images the target's two beds, and little else.",
    "primaries-image",
    share_on_the_beds,
    lambda share: share > 85,
    "{:.0f}% of the energy lies within 70 m of them",
    control=("Without its first step", "shots-image"),
)
Check(
    "tritonimage",
    "Ours: both lie within a tenth of a wavelength, 20 m, of their depth.",
    "primaries-image",
    error_of_depth,
    lambda error: error < 20,
    "The worse is {:.0f} m off",
    control=("Without its first step", "shots-image"),
)
