"""Means of a symmetry axis, which its tilt and its azimuth give in degrees.

The axis is n = (sin t cos a, sin t sin a, cos t), with z down. It has no direction: n and -n are the same. So
the tensor n nᵀ is averaged, and the mean axis is its principal eigenvector. In a plane, that is the mean of
the doubled angle.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require, warn

Mean = Callable[[Array], Array]  # Linear, with weights that sum to 1. It may change the shape.

FIELDS = ("tilt", "azimuth")
UNIT = "degrees"
LARGEST = 720.0  # Degrees. Anything beyond is a null value, such as -999.

_PERIODS = {"tilt": 180.0, "azimuth": 360.0}
_USUAL_STARTS = {"tilt": (-90.0, 0.0), "azimuth": (0.0, -180.0)}  # Of the ranges in which people give them.
_ROUNDING = 1e-4  # Degrees, in single precision.
_CHUNK = 2**14  # Samples whose temporary arrays stay in the cache.


def degrees_in(unit: str) -> float | None:
    """The size of the unit in degrees, or None if it is no unit of angle."""
    name = unit.strip(" ()[]'.").lower()
    if re.fullmatch("rad(ian)?s?", name):
        return 180 / np.pi
    return 1.0 if re.fullmatch("deg(ree)?s?|°", name) else None


def in_degrees(values: Array, unit: str, name: str) -> Array:
    """Convert angles from their unit. Without one, they are in degrees."""
    size = degrees_in(unit)
    if size is None and unit.strip():
        warn(f'{name} is in "{unit}", but is taken to be in degrees; give it unit=degrees or unit=radians')
    return values if size in (None, 1) else (values * np.float64(size)).astype(np.float32)


def require_no_nulls(degrees: Array, name: str) -> None:
    """Refuse a null value, which a mean would turn into a likely angle."""
    extreme = max(float(degrees.min()), float(degrees.max()), key=abs)
    require(
        abs(extreme) <= LARGEST,
        f"{name} reaches {extreme:g} degrees; check its unit, or replace null values with sfowvel what=fill",
    )


def warn_of_radians(name: str, degrees: Array) -> None:
    """Warn of angles that never leave the range which they would have in radians."""
    largest = float(abs(degrees).max())
    if 0.1 < largest < np.radians(_PERIODS[name] / (2 if name == "tilt" else 1)) + 1e-3 and largest % 1:
        warn(f"{name}= is taken in degrees, but is at most {largest:.2g}; is it in radians?")


def _chunks(size: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, size, _CHUNK))


def _mean_of(values: Array, mean: Mean) -> Array:
    """The mean is summed in double precision, so that equal samples give equal results."""
    return np.ascontiguousarray(mean(values.astype(float)), np.float32)


def _on_branch(name: str, angles: Array, plain_mean: Array, given: Array) -> Array:
    """Add whole periods to the angles, to bring them near their plain mean and into the `given` range."""
    period = _PERIODS[name]
    offset = angles - plain_mean
    offset -= period * np.rint(offset / period)
    angles = np.where(abs(offset) < _ROUNDING, plain_mean, plain_mean + offset)
    least, most = given.min(), given.max()
    for start in _USUAL_STARTS[name]:
        if start <= least and most <= start + period:
            angles[angles < start - _ROUNDING] += period
            angles[angles > start + period + _ROUNDING] -= period
            return angles.clip(start, start + period)
    return angles


def mean_angle(name: str, degrees: Array, mean: Mean) -> Array:
    """Average one angle alone: a "tilt" with the period 180, or an "azimuth" with the period 360."""
    plain_mean = _mean_of(degrees, mean)
    if degrees.min() == degrees.max():
        return np.full_like(plain_mean, degrees.flat[0])
    to_phase = 2 * np.pi / _PERIODS[name]
    sine, cosine = (_mean_of(part(to_phase * degrees), mean) for part in (np.sin, np.cos))
    return _on_branch(name, np.arctan2(sine, cosine) / to_phase, plain_mean, degrees)


def _principal_vector(tensor: Sequence[Array]) -> tuple[Array, Array, Array]:
    """The eigenvector of the largest eigenvalue, not normalised. A closed form is far faster than LAPACK."""
    xx, yy, zz, xy, xz, yz = tensor
    third = (xx + yy + zz) / 3
    xx, yy, zz = xx - third, yy - third, zz - third
    radius = np.sqrt((xx**2 + yy**2 + zz**2 + 2 * (xy**2 + xz**2 + yz**2)) / 6)
    determinant = xx * (yy * zz - yz**2) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    cosine = (determinant / np.maximum(2 * radius**3, 1e-300)).clip(-1, 1)
    # The slight excess picks one of the eigenvectors where two eigenvalues are equal.
    largest = (2 + 1e-7) * radius * np.cos(np.arccos(cosine) / 3)

    # Each column of the adjugate of (tensor - largest) lies along the vector. The longest is the most exact.
    xx, yy, zz = xx - largest, yy - largest, zz - largest
    cxx, cyy, czz = yy * zz - yz**2, xx * zz - xz**2, xx * yy - xy**2
    cxy, cxz, cyz = xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - yz * xx
    takes_z, takes_x = czz >= np.maximum(cxx, cyy), cxx >= cyy
    rows = (cxx, cxy, cxz), (cxy, cyy, cyz), (cxz, cyz, czz)
    x, y, z = (np.where(takes_z, last, np.where(takes_x, first, second)) for first, second, last in rows)
    return x, y, z


def principal_axis(tensor: Sequence[Array]) -> tuple[Array, Array]:
    """The tilt (0 to 90) and the azimuth (0 to 360) of a tensor's axis, from its xx, yy, zz, xy, xz, yz."""
    flat = [part.ravel() for part in tensor]
    tilt, azimuth = np.empty((2, flat[0].size), np.float32)
    for chunk in _chunks(tilt.size):
        x, y, z = _principal_vector([part[chunk].astype(float) for part in flat])
        down = np.where(z < 0, -1, 1)
        tilt[chunk] = np.degrees(np.arctan2(np.sqrt(x**2 + y**2), abs(z)))
        # Adding 0 drops the sign of a zero, so that a vertical axis has the azimuth 0.
        turn = np.degrees(np.arctan2(down * y + 0.0, down * x + 0.0))
        azimuth[chunk] = np.where(turn < -_ROUNDING, turn + 360, turn.clip(0))
    return tilt.reshape(tensor[0].shape), azimuth.reshape(tensor[0].shape)


def _mean_tensor(tilt: Array, azimuth: Array, mean: Mean) -> list[Array]:
    tilt, azimuth = np.radians(tilt), np.radians(azimuth)
    x, y, z = np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)
    xx, yy, xy, xz, yz = (_mean_of(a * b, mean) for a, b in ((x, x), (y, y), (x, y), (x, z), (y, z)))
    return [xx, yy, 1 - xx - yy, xy, xz, yz]


def mean_axis(tilt: Array, azimuth: Array, mean: Mean) -> tuple[Array, Array]:
    """Average a tilt and an azimuth of one shape, as one axis."""
    given_azimuth = mean_angle("azimuth", azimuth, mean)
    if azimuth.min() == azimuth.max() or not tilt.any():  # The axes lie in one plane.
        return mean_angle("tilt", tilt, mean), given_azimuth
    new_tilt, new_azimuth = principal_axis(_mean_tensor(tilt, azimuth, mean))

    # (t, a) is also (-t, a + 180). Tilts of one sign keep it, and else the given azimuth decides.
    is_turned = abs((new_azimuth - given_azimuth + 180) % 360 - 180) > 90
    least, most = tilt.min(), tilt.max()
    is_level = new_tilt > 90 - _ROUNDING
    if least * most >= 0 and max(-least, most) <= 90:
        is_turned = np.where(is_level, is_turned, least < 0)
    new_azimuth[is_turned] += 180
    new_azimuth = np.where(new_tilt < _ROUNDING, given_azimuth, new_azimuth)  # A vertical axis has none.
    new_tilt[is_turned & ~is_level] *= -1
    return (
        _on_branch("tilt", new_tilt, _mean_of(tilt, mean), tilt),
        _on_branch("azimuth", new_azimuth, given_azimuth, azimuth),
    )


def means(fields: Mapping[str, Array], mean: Mean, is_3d: bool) -> dict[str, Array]:
    """Average the tilt and the azimuth among these fields: as one axis, if a 3-D model has both."""
    names = [name for name in FIELDS if name in fields]
    if is_3d and len(names) == 2:
        tilt, azimuth = np.broadcast_arrays(fields["tilt"], fields["azimuth"])
        return dict(zip(FIELDS, mean_axis(tilt, azimuth, mean), strict=True))
    return {name: mean_angle(name, fields[name], mean) for name in names}
