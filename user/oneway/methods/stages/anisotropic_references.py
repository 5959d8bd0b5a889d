"""PSPI and FFDPI in VTI media: references chosen over all three fields, and each point's two among them."""

from collections.abc import Callable

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.design import vti
from oneway.design.vti import Rock
from oneway.earth.medium import Medium

_SAME = 1e-5
_NEAR_ENOUGH = 0.02  # In the logarithm of a velocity. Beyond nref, no closer reference is added.
_VERTICAL_WEIGHT = 0.3  # The thin lens has taken the vertical delay, so that velocity matters least.


def _features(rocks: Array) -> Array:
    """Logarithms of what shapes the wavefront: its curvature, and its horizontal and vertical velocities."""
    velocity = -np.log(rocks[0])
    return np.stack(
        [
            velocity + np.log1p(2 * rocks[2]),
            velocity + np.log1p(2 * rocks[1]) / 2,
            _VERTICAL_WEIGHT * velocity,
        ]
    )


def _spread_out(rocks: Array, most: Array, nref: int, enclose: bool) -> tuple[Array, Array]:
    """From (3, layer, point). Each new reference is the point that lies furthest from those so far."""
    features, layers = _features(rocks), np.arange(rocks.shape[1])
    if enclose:
        chosen = [
            np.stack([rocks[0].max(axis=1), *rocks[1:].min(axis=2)]),
            np.stack([rocks[0].min(axis=1), *rocks[1:].max(axis=2)]),
        ]
    else:
        speed = features[0] + features[1]
        chosen = [rocks[:, layers, speed.argmin(axis=1)], rocks[:, layers, speed.argmax(axis=1)]]
    counts, distance = np.full(len(layers), 2), np.full(rocks.shape[1:], np.inf, np.float32)
    for number in range(2 * nref):
        if number >= 2:
            furthest = distance.argmax(axis=1)
            is_needed = (number < most) & (
                distance[layers, furthest] > (_SAME if number < nref else _NEAR_ENOUGH)
            )
            chosen.append(rocks[:, layers, furthest])
            counts += is_needed & (counts == number)
        distance = np.minimum(distance, abs(features - _features(chosen[number])[..., None]).max(axis=0))
    return np.transpose(chosen, (2, 0, 1)), counts


def _in_a_row(medium: Medium, nref: int) -> tuple[Array, Array]:
    """References in even steps of all three fields, from each layer's slowest extremes to its fastest."""
    slownesses = np.geomspace(medium.slowest, medium.fastest, nref, axis=1)
    least, most, _ = medium.thomsen_range
    thomsen = np.linspace(least, most, nref, axis=1)
    return np.dstack([slownesses, thomsen]).astype(np.float32, order="C"), np.full(len(thomsen), nref)


def choose(medium: Medium, nref: int, enclose: bool) -> tuple[Array, Array]:
    """The references, as (layer, reference, 3), and how many of them each layer uses.

    A layer whose anisotropy varies gets up to twice `nref`. With `enclose`, the first is slower than every
    point in every direction, and another faster.

    Where a tilt varies, the three fields vary each in its own way, and few points enclose another. So
    references that must enclose lie in a row.
    """
    if enclose and medium.has_varying_remainder.any():
        return _in_a_row(medium, nref)
    least, most = medium.thomsen_range[:2]
    limits, found = np.where((least == most).all(axis=1), nref, 2 * nref), []
    for part in streams.chunks(len(limits), 8 * medium.slowness[0].size):
        rocks = np.stack([layers[part] for layers in medium.rock]).reshape(3, len(limits[part]), -1)
        found.append(_spread_out(rocks, limits[part], nref, enclose))
    references, counts = map(np.concatenate, zip(*found, strict=True))
    return np.ascontiguousarray(references, np.float32), counts


def shapes(errors: tuple[Array, Array], ratios: Array, strict: bool) -> list[Array]:
    """A method's errors in isotropic rock, over the relative difference in lead that causes them."""
    p, sine = ratios.clip(0.01, 0.99), vti.FITTED_SINES[strict]
    return [
        np.interp(p, ratios, error) / abs(Rock(slowness).lead(sine) / vti.ISOTROPIC.lead(sine) - 1)
        for error, slowness in zip(errors, (1 / p, p), strict=True)
    ]


def bracket(
    rock: Rock, references: Array, strict: bool, shape: Callable[[int, Array], Array]
) -> tuple[Array, Array, Array]:
    """`kernels.media.anisotropy.bracket` in NumPy.

    `shape(side, ratio)` reads the table of the slower (0) or faster (1).
    """
    every = Rock(*references.T.astype(float)[..., None, None])
    near, far = (
        every.lead(sine / rock.horizontal**2) / rock.lead(sine / rock.horizontal**2) - 1
        for sine in vti.FITTED_SINES
    )
    apart, error = abs(near) + abs(far), far if strict else near
    is_slower, is_faster = np.maximum(near, error) < _SAME, np.minimum(near, error) > -_SAME
    low, high = (np.where(fits, apart, np.inf).argmin(axis=0) for fits in (is_slower, is_faster))
    speeds = every.horizontal.ravel()
    below = abs(np.take_along_axis(error, low[None], 0)[0]) * shape(0, speeds[low] / rock.horizontal)
    above = abs(np.take_along_axis(error, high[None], 0)[0]) * shape(1, rock.horizontal / speeds[high])
    has_low, has_high = is_slower.any(axis=0), is_faster.any(axis=0)
    only, has_both = np.select([has_low, has_high], [low, high], apart.argmin(axis=0)), has_low & has_high
    share = np.where(has_both, below / (below + above + 1e-30), has_high)
    return np.where(has_both, low, only), np.where(has_both, high, only), share
