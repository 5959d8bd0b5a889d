"""The normal to the layering of a depth image, by its structure tensor.

The tensor is the local mean of g gᵀ, where g is the image's gradient, and its principal eigenvector is normal
to the layers. Arrays are ([y,] x, z). Steps and widths are listed in that order, and in one unit of length.
"""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from oneway.core import memory, parameters
from oneway.core.grids import Array, Axis
from oneway.core.sampling import cell_means
from oneway.earth import angles
from oneway.earth.fields import header_of, warn_of_exchanged_axes
from oneway.earth.header import ModelHeader, require_rising
from oneway.errors import require
from oneway.io import titles
from oneway.io.dataset import Dataset
from oneway.io.reading import File
from oneway.velocity import angle_fields
from oneway.velocity.inputs import is_in_time, opened, values_of

Tensor = dict[tuple[int, int], Array]  # Its upper triangle, by the numbers of the array's axes.

# In samples. The derivative of this Gaussian is exact to 0.1% at 4 samples a wavelength, and takes 7 samples.
_NARROWEST, _FEWEST_SAMPLES = 0.9, 7
_COUNTS = "cdp|cmp|line|bin|station|shot"  # In the label of an axis whose numbers are no distances.
_EMPTY = 1e-6  # Of the mean energy. A weaker zone has no layering of its own.
_NOISE, _CLEAR = 0.2, 0.5  # Of the strongest layering. Between them, a zone's own takes over from the fill.


def _dominant_wavelength(image: Array, steps: Array) -> float:
    """The wavelength across the layers, from the peak of the power spectrum along each axis."""
    from scipy import fft

    wavenumbers = []
    for at, step in enumerate(steps):
        others = tuple(other for other in range(image.ndim) if other != at)
        power = (abs(fft.rfft(image, axis=at)) ** 2).sum(axis=others, dtype=float)
        cycles = fft.rfftfreq(image.shape[at], abs(step))
        # Only the peak counts: neither the floor of white noise, nor a slow background down the traces.
        weights = (power - np.median(power)).clip(0) ** 2 * (cycles if at == image.ndim - 1 else 1)
        wavenumbers.append(np.average(cycles, weights=weights) if weights.any() else 0)
    return 1 / max(math.hypot(*wavenumbers), 1 / max(abs(steps) * image.shape))


def _gradient(image: Array, steps: Array, wavelength: float) -> tuple[list[Array], list[int]]:
    """The gradient where the image's edges do not spoil it, and the margin that this leaves on each axis.

    All components are derivatives of one blurred image, and a blur does not turn a plane.
    """
    from scipy import ndimage

    # A blur of one length on all axes leaves noise without a direction.
    blur = np.clip(_NARROWEST * abs(steps).max(), wavelength / 10, wavelength / 4)
    sigmas = np.minimum(blur / abs(steps), np.array(image.shape) / 32).clip(_NARROWEST)
    margins = [int(4 * sigma) for sigma in sigmas]
    inside = tuple(slice(margin, -margin) for margin in margins)
    gradient = []
    for order, step in zip(np.eye(image.ndim, dtype=int), steps, strict=True):
        derivative = ndimage.gaussian_filter(image, sigmas, order, radius=margins)[inside]
        gradient.append(derivative * np.float32(wavelength / step))

    # The edge of a mute or of a dead trace is no layer. But in an image of spikes, edges are all there is.
    is_muted = ndimage.minimum_filter1d(image == 0, 3)
    is_clear = ~ndimage.maximum_filter(is_muted, [2 * margin + 3 for margin in margins])[inside]
    energy = np.sum([part**2 for part in gradient], axis=0)
    if energy.sum(where=is_clear) > 0.05 * energy.sum():
        gradient = [part * is_clear for part in gradient]
    return gradient, margins


def _coarser(values: Array, shape: Sequence[int]) -> Array:
    """The means of fewer cells, which span the same extent."""
    for at, (old, new) in enumerate(zip(values.shape, shape, strict=True)):
        if old != new:
            values = cell_means(values, at, Axis(old, new), Axis(new, old), hanging=True)
    return values


def _finer(values: Array, shape: Sequence[int]) -> Array:
    """Linear interpolation onto more cells, which span the same extent."""
    for at, (old, new) in enumerate(zip(values.shape, shape, strict=True)):
        if old != new:
            places = ((np.arange(new) + 0.5) * old / new - 0.5).clip(0, old - 1)
            first = places.astype(int)
            share = (places - first).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1 - at))
            values = values.take(first, at) * (1 - share) + values.take(first + 1, at, mode="clip") * share
    return values


def _filled(values: Array, weight: Array, extents: Array) -> Array:
    """Where the weight is below 1, blend in the weighted mean of ever wider surroundings."""
    from scipy.ndimage import gaussian_filter

    if values.size == 1:
        return values
    steps = np.where(np.array(values.shape) > 1, extents / values.shape, np.inf)
    shape = [
        (n + 1) // 2 if step < 1.5 * steps.min() else n for n, step in zip(values.shape, steps, strict=True)
    ]
    total, share = (gaussian_filter(_coarser(part, shape), 0.7) for part in (weight * values, weight))
    surroundings = _filled(total / np.maximum(share, 1e-30), share, extents)
    return weight * values + (1 - weight) * _finer(surroundings, values.shape)


def _structure_tensor(gradient: Sequence[Array], steps: Array, widths: Array, wavelength: float) -> Tensor:
    """The tensor with its empty zones filled, on as coarse a grid as its window allows."""
    from scipy.ndimage import gaussian_filter

    extents = abs(steps) * gradient[0].shape
    shape = np.ceil(extents / np.maximum(np.minimum(widths, wavelength) / 4, abs(steps)) - 1e-6).astype(int)

    def windowed(values: Array, width: Array | float) -> Array:
        return gaussian_filter(values, np.minimum(width / extents, 1) * shape)

    pairs = itertools.combinations_with_replacement(range(len(gradient)), 2)
    tensor = {(a, b): _coarser(gradient[a] * gradient[b], shape.tolist()) for a, b in pairs}

    # A gain keeps a strong reflector from ruling its weak neighbours, but stops short of the noise between.
    energy = np.sum([part for (a, b), part in tensor.items() if a == b], axis=0)
    level = windowed(energy, wavelength / 3) + 0.3 * windowed(energy, wavelength) + _EMPTY * energy.mean()
    tensor = {pair: windowed(part / np.maximum(level, 1e-30), widths) for pair, part in tensor.items()}

    # Noise has no direction, so what is left without the isotropic part measures the layering.
    isotropic = np.mean([part for (a, b), part in tensor.items() if a == b], axis=0)
    tensor = {(a, b): part - (a == b) * isotropic for (a, b), part in tensor.items()}
    strength = np.sqrt(np.sum([(1 if a == b else 2) * part**2 for (a, b), part in tensor.items()], axis=0))
    require(strength.any(), "the image has no layering within its edges, so it tells no tilt")
    weight = ((strength / strength.max() - _NOISE) / (_CLEAR - _NOISE)).clip(0, 1)
    weight = weight**2 * (3 - 2 * weight)
    return {
        pair: _filled(part / np.maximum(strength, 1e-30), weight, extents) for pair, part in tensor.items()
    }


def _widths(smooth: float | Sequence[float], header: ModelHeader) -> Array:
    """The user's widths, each in the unit of its own axis, in the order and the unit of the steps."""
    given = [parameters.number("smooth", width) for width in np.ravel(smooth)]
    require(given and min(given) > 0, "smooth= must be positive")
    rank = len(header.grid.named)
    widths = [
        width * header.factor(axis.unit, "smooth=")
        for width, axis in zip(given[:rank], header.axes, strict=False)
    ]
    return np.array((widths + widths[-1:] * rank)[:rank][::-1])


def _normal(kind: str, image: File, smooth: float | Sequence[float] | None, domain: str | None) -> Dataset:
    """The tilt or the azimuth of the normal to the layers."""
    file = opened(image, "image")
    angle_fields.refuse(file, kind)
    require(
        not is_in_time(file, domain, expected="depth"),
        f"what={kind} needs an image in depth, but {file.name} is in time; see what=depth vel=",
    )
    header = header_of(file)
    if titles.understood(file.axis(1).label).quantity != "depth":
        require_rising(header.grid.z, file.name)
    require(kind == "tilt" or header.grid.is_3d, "what=azimuth is for 3-D images; a line has a signed tilt")
    if kind == "azimuth":
        warn_of_exchanged_axes(header)
    axes = list(header.grid.named.values())[::-1]
    for axis in file.file_axes[1:]:
        require(
            axis.unit.strip() or abs(axis.d) != 1 or not re.search(_COUNTS, axis.label.lower()),
            f"the axis {axis.label} of {file.name} counts traces, but a dip needs distances; "
            "set its step and unit with sfput",
        )
    require(
        min(axis.n for axis in axes) >= _FEWEST_SAMPLES,
        f"what={kind} needs {_FEWEST_SAMPLES} samples or more on each axis of {file.name}",
    )
    widths = None if smooth is None else _widths(smooth, header)
    memory.require_room(64 * file.size, file.name, "window it")
    values = values_of(file, is_velocity=False).reshape([axis.n for axis in axes])
    require(values.min() < values.max(), f"{file.name} is constant, so it tells no tilt")
    values = values / abs(values).max()  # Or else its squares may leave the range of single precision.

    steps = np.array([axis.d for axis in axes], float)
    wavelength = _dominant_wavelength(values - values.mean(), steps)
    gradient, margins = _gradient(values, steps, wavelength)
    inner_shape = gradient[0].shape
    coarse = _structure_tensor(
        gradient, steps, np.full(len(axes), wavelength) if widths is None else widths, wavelength
    )
    del gradient
    tensor = {pair: _finer(part, inner_shape) for pair, part in coarse.items()}
    if header.grid.is_3d:
        y, x, z = range(3)
        both = angles.principal_axis(
            [tensor[pair] for pair in ((x, x), (y, y), (z, z), (y, x), (x, z), (y, z))]
        )
        degrees = both[angles.FIELDS.index(kind)]
    else:
        x, z = range(2)
        degrees = np.degrees(np.arctan2(2 * tensor[x, z], tensor[z, z] - tensor[x, x])) / 2
    degrees = np.pad(degrees, [(margin, margin) for margin in margins], "edge")
    return angle_fields.labelled(file, kind).with_samples(degrees)


def tilt(image: File, *, smooth: float | Sequence[float] | None = None, domain: str | None = None) -> Dataset:
    """The tilt of a symmetry axis that is normal to the layers of a depth image, for TTI migration.

    Zones that are muted or empty are filled smoothly from their surroundings.

    Args:
        smooth: The standard deviation of the structure tensor's window along depth, x and y, each in its
            axis's unit. The last length serves for the axes after it. The default is the image's dominant
            wavelength.
        domain: "depth", for an axis 1 that does not say so.

    Returns:
        Degrees from the vertical, on the image's axes. In 2-D, layers that deepen towards larger x give a
        negative tilt. In 3-D it is from 0 to 90, and `azimuth` gives its direction.

    Example:
        >>> x, z = np.mgrid[:600:10, :400:10]
        >>> image = oneway.Dataset(np.cos((z - x) / 15), [Axis(60, 10), Axis(40, 10)])
        >>> round(float(oneway.velocity.tilt(image).values.mean()))
        -45
    """
    return _normal("tilt", image, smooth, domain)


def azimuth(
    image: File, *, smooth: float | Sequence[float] | None = None, domain: str | None = None
) -> Dataset:
    """The azimuth that goes with the `tilt` of a 3-D image. Give both the same arguments.

    Returns:
        Degrees from x towards y, from 0 to 360. The axis leans that way as it goes down, which is up dip.

    Example:
        >>> y, x, z = np.mgrid[:200:10, :200:10, :400:10]
        >>> image = oneway.Dataset(np.cos((z + y) / 15), [Axis(20, 10), Axis(20, 10), Axis(40, 10)])
        >>> round(float(oneway.velocity.azimuth(image).values.mean()))
        90
    """
    return _normal("azimuth", image, smooth, domain)
