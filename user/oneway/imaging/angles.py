"""From subsurface offset to reflection angle (Sava and Fomel 2003), and what angle gathers say of
the velocity.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import memory, streams
from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Axis
from oneway.core.parameters import shown
from oneway.core.signatures import checks_arguments
from oneway.core.storage import TraceStore
from oneway.errors import require, warn
from oneway.imaging.conditions.lags import taper
from oneway.io.dataset import Dataset
from oneway.io.labelled import alignment, roles

_STEEPEST = 80.0  # Degrees.
_BLURRIEST = 0.4  # The lags must tell apart angles that differ by this share of the widest.


def _by_name(gathers: Any, lags: Axis | None) -> Any:
    """A DataArray as (lag or angle, ..., z), with its lags in the order of their axis."""
    if not roles.is_labelled(gathers):
        return gathers
    gathers = alignment.in_order(gathers)
    gathers = gathers.transpose(*sorted(gathers.dims, key=lambda dim: bool(roles.direction_of(dim))))
    return gathers.sortby(gathers.dims[0], ascending=lags.d > 0) if lags else gathers


class AngleTransform:
    """The slant stack that turns subsurface-offset gathers into angle gathers, with its adjoint.

    A(z, angle) is the sum over the lags h of I(z + h tan(angle), h), with the outer lags tapered. In 2-D the
    angle is half of that between the two rays, whatever the reflector's dip. It is positive where the
    receiver lies at a larger x than the source.

    Args:
        lags, depth: The first and last of a `Migration`'s `image_axes`, in one unit of length.
        angles: In degrees.

    Example:
        >>> transform = oneway.AngleTransform(Axis(21, 10, -100), Axis(30, 10), np.arange(-30, 31))
        >>> transform.forward(np.zeros((21, 5, 30))).shape
        (61, 5, 30)
    """

    @checks_arguments()
    def __init__(self, lags: Axis, depth: Axis, angles: ArrayLike) -> None:
        for name, axis in {"lags": lags, "depth": depth}.items():
            require(isinstance(axis, Axis), f"{name}={shown(axis)} must be an Axis(n, d, o) from oneway.rsf")
        self.lags, self.depth, self.angles = (
            lags,
            depth,
            np.ravel(streams.real_array(angles, "angles=")).astype(float),
        )
        require(
            lags.n > 2 and lags.d and lags.covers(0),
            f"the lags ({lags.extent}) must be three or more, around zero",
        )
        require(depth.d > 0, "the depth step must be positive")
        require(
            abs(self.angles).max() <= _STEEPEST, f"the angles must lie within {_STEEPEST:g} degrees of zero"
        )
        shifts = np.outer(np.tan(np.radians(self.angles)), lags.coordinates) / depth.d
        self._length = fast_length(depth.n + math.ceil(abs(shifts).max()) + 8)
        memory.require_room(12 * self._length * shifts.size, "the slant stack", "ask for fewer angles")
        turns, weights = np.arange((self._length + 1) // 2) / self._length, taper(lags.coordinates)
        # Nyquist has no shift.
        self._matrices = np.zeros((self._length // 2 + 1, *shifts.shape), np.complex64)
        for matrix, turn in zip(self._matrices, turns, strict=False):
            matrix[...] = weights * np.exp(2j * np.pi * turn * shifts)
        self._power = np.zeros(len(self._matrices))

    def apply(self, gathers: ArrayLike, count: int, adjoint: bool) -> Array:
        given = streams.real_array(gathers, "the gathers")
        require(
            given.ndim > 1 and (len(given), given.shape[-1]) == (count, self.depth.n),
            f"the gathers have shape {given.shape}, but must be ({count}, ..., {self.depth.n})",
        )
        require(np.isfinite(given).all(), "the gathers hold NaN or infinity")
        flat, made = given.reshape(count, -1, self.depth.n), self.lags.n if adjoint else len(self.angles)
        result = np.empty((made, *flat.shape[1:]), np.float32)
        for part in streams.chunks(flat.shape[1], max(count, made) * self._length):
            spectra = np.fft.rfft(flat[:, part].astype(np.float32), self._length).transpose(2, 0, 1)
            if adjoint:
                spectra = (self._matrices.swapaxes(1, 2) @ np.ascontiguousarray(spectra.conj())).conj()
            else:
                self._power += (abs(spectra[:, int(np.rint(self.lags.index(0)))]).astype(float) ** 2).sum(
                    axis=1
                )
                spectra = self._matrices @ np.ascontiguousarray(spectra)
            result[:, part] = np.fft.irfft(spectra.transpose(1, 2, 0), self._length)[..., : self.depth.n]
        return result.reshape(made, *given.shape[1:])

    def in_parts(self, gathers: Dataset, adjoint: bool, scratch: str | None) -> Iterator[Array]:
        """Not public. The traces of `apply`, for a file of any size.

        The lag is the slowest axis, so each gather is spread over the whole file, and goes through scratch.
        """
        given, made = (self.lags.n, len(self.angles))[:: -1 if adjoint else 1]
        pick, places, levels = gathers.picker(False, scratch), gathers.trace_count // given, self.depth.n
        results = TraceStore(made * places, levels, scratch)
        for part in streams.chunks(places, levels * max(given, made) // 4 + 1):
            read, written = (
                (places * np.arange(count)[:, None] + np.arange(places)[part]).ravel()
                for count in (given, made)
            )
            results.write(
                written, self.apply(pick(read).reshape(given, -1, levels), given, adjoint).reshape(-1, levels)
            )
        for part in streams.chunks(made * places, levels):
            yield results.read(np.arange(part.start, part.stop))

    def warn_of_sampling(self) -> None:
        """From the wavelengths at zero lag, in all that was transformed since the last call."""
        power, self._power = self._power, np.zeros_like(self._power)
        if not power.any():
            return
        usual, short = (
            self._length * self.depth.d / np.searchsorted(np.cumsum(power) / power.sum(), (0.5, 0.9)).clip(1)
        )
        widest, longest = abs(self.angles).max(), abs(self.lags.coordinates).max()
        blur, carried = np.degrees(np.arctan(usual / (2 * longest))), short / (2 * abs(self.lags.d))
        if blur > _BLURRIEST * max(widest, 20):
            needed = usual / (2 * np.tan(np.radians(_BLURRIEST * max(widest, 20)))) / abs(self.lags.d)
            warn(
                f"the lags are too few: they blur the angles by {blur:.0f} degrees; "
                f"migrate with lags={math.ceil(needed)} or more"
            )
        if carried < np.sin(np.radians(widest)):
            warn(
                f"the lags are too coarse: {abs(self.lags.d):g} apart, they alias beyond "
                f"{np.degrees(np.arcsin(carried)):.0f} degrees; migrate on a finer grid in x, "
                "or ask for smaller angles"
            )

    def forward(self, gathers: ArrayLike) -> Array:
        """From (lag, ..., z) to (angle, ..., z). It warns if the lags are too few or too coarse."""
        result = self.apply(_by_name(gathers, self.lags), self.lags.n, adjoint=False)
        self.warn_of_sampling()
        return result

    def adjoint(self, gathers: ArrayLike) -> Array:
        """From (angle, ..., z) to (lag, ..., z)."""
        return self.apply(_by_name(gathers, None), len(self.angles), adjoint=True)


def moveout_samples(depth: Axis, angles: Array, ratios: Array | float) -> Array:
    """Where each angle has the event of each depth, as fractional samples (angle, z).

    `ratios` are those of the migration's velocity to the true one. A flat reflector that is imaged at depth z
    at normal incidence lies at z sqrt(1 + (1 - 1/ratio²) tan² angle) (Biondi and Symes 2004). Depth counts
    from 0, or from the top of a model that starts above that.
    """
    top, squares = min(depth.o, 0), np.tan(np.radians(angles))[:, None] ** 2
    stretch = np.sqrt(np.maximum(1 + (1 - ratios**-2) * squares, 0))
    return (top + stretch * (depth.coordinates - top) - depth.o) / depth.d


def semblance(
    gather: Array, depth: Axis, angles: Array, ratios: Array, window: int = 9, with_avo: bool = False
) -> Array:
    """How well the gather (angle, z) follows the curve of each of these `ratios`, as (ratio, z).

    `with_avo`, the amplitude may be any A + B sin²(angle), so that a reversal of polarity is no moveout.
    """
    from scipy.ndimage import map_coordinates, uniform_filter1d

    found, trend = [], np.sin(np.radians(angles)) ** 2
    trend = with_avo * (trend - trend.mean()) / (trend.std() or 1)
    rows = np.broadcast_to(np.arange(len(gather))[:, None], gather.shape)
    for ratio in ratios:
        samples = moveout_samples(depth, angles, ratio)
        flat = map_coordinates(gather.astype(float), [rows, samples], order=3)
        explained = flat.mean(axis=0) ** 2 + (trend @ flat / len(flat)) ** 2
        coherent, total = (uniform_filter1d(one, window) for one in (explained, (flat**2).mean(axis=0)))
        found.append(coherent / (total + 0.01 * total.max() + 1e-300))
    return np.array(found).clip(0)
