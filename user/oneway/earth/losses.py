"""Rock that absorbs, by the constant-Q law of Kjartansson (1979).

With gamma = arctan(1 / Q) / pi, a wave's velocity is v (f / fref)^gamma, and it loses tan(pi gamma / 2)
nepers in each radian. That is close to 1 / (2 Q).
"""

import numpy as np

from oneway.core.grids import Array
from oneway.earth.medium import distinct
from oneway.errors import require

LEAST_Q = 4.0  # With less, a wave is gone within a wavelength.
LOSSLESS = 1e4  # From this Q on, a thousand wavelengths lose under a third.


def gamma_of(q: Array) -> Array:
    least = float(distinct(q).min())
    hint = "; if that is 1 / Q, invert it" if 0 < least < 1 else ""
    require(
        least >= LEAST_Q,
        f"q= falls to {least:g}, but must be {LEAST_Q:g} or more, and large where nothing is lost{hint}",
    )
    own = distinct(q)
    return np.broadcast_to(
        np.where(own < LOSSLESS, np.arctan(1 / own) / np.pi, 0).astype(np.float32), q.shape
    )
