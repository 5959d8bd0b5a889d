"""What is made from a model or put into one: reflectivity, flat plates, impulses and the median filter."""

from collections.abc import Sequence

import numpy as np

from oneway.core.grids import Array, Axis, ceil_div
from oneway.core.sampling import sinc
from oneway.errors import require
from oneway.survey import wavelets


def reflectivity(impedance: Array) -> Array:
    """Blacquière's eq. A.4 along the last axis. A sample's interface is at its top."""
    found = np.zeros(impedance.shape)
    found[..., 1:] = np.diff(impedance) / (impedance[..., 1:] + impedance[..., :-1])
    return found


def coarsen(fine: Array, step: int, dz: float) -> tuple[Array, Array]:
    """Reflectivity on every `step`-th level, and each reflector's depth below its level (eq. A.5)."""
    require(step > 0, f"j1={step} must be positive")
    count = ceil_div(fine.shape[-1], step)
    level = np.minimum((np.arange(fine.shape[-1]) + step // 2) // step, count - 1)
    starts = np.searchsorted(level, np.arange(count))
    below = (np.arange(fine.shape[-1]) - step * level) * dz
    total, size, moment = (
        np.add.reduceat(part, starts, axis=-1) for part in (fine, abs(fine), abs(fine) * below)
    )
    return total, moment / np.maximum(size, 1e-30)


def _near(axis: Axis, position: float, name: str) -> Array:
    require(axis.covers(position), f"{name}={position:g} is outside its axis, {axis.extent}")
    return sinc(np.arange(axis.n) - axis.index(position))


def impulse(axes: Sequence[Axis], place: Sequence[float], freq: float | None) -> Array:
    """A spike, or along axis 1 a Ricker wavelet, at this place."""
    first = axes[0]
    found = _near(first, place[0], "at")
    if freq is not None:
        found = wavelets.sample(wavelets.Ricker(freq, place[0]), first.o, first.d, first.n)
    for axis, position in zip(axes[1:], place[1:], strict=True):
        found = np.multiply.outer(_near(axis, position, "at"), found).astype(np.float32)
    return found


def plate(axes: Sequence[Axis], place: Sequence[float], widths: Sequence[float], freq: float | None) -> Array:
    """A flat reflector or event of these lateral widths, centred at this place."""
    found = impulse(axes[:1], place[:1], freq)
    for axis, centre, width in zip(axes[1:], place[1:], widths, strict=True):
        found = np.multiply.outer(abs(axis.coordinates - centre) <= width / 2, found).astype(np.float32)
    return found


def median(model: Array, size: int) -> Array:
    """Over size by size points of each depth slice, as Costa et al. smooth the salt model."""
    from scipy.ndimage import median_filter

    require(size % 2 == 1 and 0 < size < 100, f"size={size} must be odd, from 1 to 99")
    return median_filter(model, (*[size] * (model.ndim - 1), 1), mode="nearest")
