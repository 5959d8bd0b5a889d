"""The rock as an S wave finds it, on the way up from a reflector that converted it."""

from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, Z
from oneway.design import vti
from oneway.earth.medium import Medium, distinct
from oneway.errors import require

FIELDS = ("vs", "vpvs")
_MOST_RATIO = 30.0  # Of the softest mud.


def _ratios(medium: Medium, fields: dict[str, Array]) -> Array:
    """vp / vs, which is infinite in water."""
    require(len(fields) == 1, "give either vs= or vpvs=")
    if "vpvs" in fields:
        ratios = np.where(fields["vpvs"] == 0, np.float32(np.inf), fields["vpvs"])
        require(
            ratios.min() > 1,
            f"vpvs= falls to {ratios.min():g}, but an S wave is slower than a P wave; is it vs / vp?",
        )
        return ratios
    require(fields["vs"].min() >= 0, f"vs= falls to {fields['vs'].min():g}, but must not be negative")
    with np.errstate(divide="ignore"):
        ratios = np.float32(1 / medium.unit) / (medium.slowness * fields["vs"])
    at = np.unravel_index(ratios.argmin(), ratios.shape)
    require(
        ratios[at] > 1,
        f"vs= is {fields['vs'][at]:g} where vel= is {fields['vs'][at] * ratios[at]:g}, at depth "
        f"{medium.grid.z.coordinates[at[Z]]:g}; an S wave is slower than a P wave",
    )
    return ratios


def upward(medium: Medium, fields: dict[str, Array]) -> Medium:
    """The S wave's medium. The rock of the sea floor stands in for the water above it."""
    ratios = _ratios(medium, fields)
    is_solid = np.isfinite(ratios)
    floor, name = is_solid.argmax(axis=Z), next(iter(fields))
    is_below = np.arange(len(ratios))[:, None, None] >= floor
    require(
        (is_solid == is_below).all(),
        f"{name}= may be zero only in water on top, since no S wave crosses a fluid",
    )
    largest = float(ratios[is_solid].max())
    require(
        largest <= _MOST_RATIO,
        f"{name}= makes vp / vs as large as {largest:.3g}; give vs= in the unit of vel=",
    )

    def solid(layers: Array) -> Array:
        if not floor.any() or distinct(layers).size == 1:
            return layers
        return np.where(is_below, layers, np.take_along_axis(layers, floor[None], Z))

    own = {name: solid(layers) for name, layers in medium.fields.items()}
    if medium.kind.fields:
        own |= _sv_fields(solid(ratios), own["epsilon"], own["delta"])
    return replace(medium, slowness=solid(ratios * medium.slowness), fields=own)


def _sv_fields(ratios: Array, epsilon: Array, delta: Array) -> dict[str, Array]:
    """In weak VTI an SV wave has V² = vs² (1 + 2 sigma sin² cos²), with sigma = (vp / vs)² (epsilon - delta)
    (Thomsen 1986). That is the law of a P wave with no epsilon, and sigma for its delta.
    """
    sigma, (least, most) = ratios**2 * (epsilon - delta), vti.RANGES["delta"]
    extreme = float(sigma.min() if sigma.min() < least else sigma.max())
    require(
        least <= extreme <= most,
        f"(vp / vs)² (epsilon - delta) reaches {extreme:.2g}, "
        f"but the S wave's step holds from {least:g} to {most:g}",
    )
    return {"epsilon": np.broadcast_to(np.float32(0), sigma.shape), "delta": sigma}
