"""The fields that are no P velocity: Q, the S velocity, and vp / vs. The last two are zero in water."""

import re
from collections.abc import Sequence

import numpy as np

from oneway.core import parameters
from oneway.core.grids import Array, Axis
from oneway.earth import angles, building, losses, nulls
from oneway.earth.fields import field_means
from oneway.errors import require, require_choice, warn
from oneway.io.dataset import Dataset
from oneway.io.reading import File
from oneway.velocity import angle_fields
from oneway.velocity.inputs import opened, opened_beside, values_of

LABELS = {"q": "Q", "vs": "S velocity", "vpvs": "Vp/Vs"}
_SPELLINGS = {"q": "q|qp|qualityfactor", "vs": "vs|s(hear)?(wave)?velocity", "vpvs": "vpvs(ratio)?"}


def kind_of(file: Dataset, field: str | None) -> str:
    """The user's word, or else that of the file's label."""
    label = re.sub("[^a-z]", "", file.label.lower())
    named = (name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, label))
    kind = field or angle_fields.named_by(file) or next(named, "velocity")
    require_choice("field", kind, ("velocity", *LABELS, *angles.FIELDS))
    require(
        field or kind in angles.FIELDS or not angles.degrees_in(file.unit),
        f"{file.name} is in {file.unit}, but its label names no angle; give field=tilt or field=azimuth",
    )
    return kind


def checked_values(file: Dataset, kind: str) -> Array:
    values = values_of(file, is_velocity=kind == "velocity")
    require(
        values.min() > 0 or (kind != "q" and values.min() == 0),
        f"{file.name} falls to {values.min():g}, which no {LABELS.get(kind)} does; what=fill mends that",
    )
    if kind == "velocity" and angle_fields.has_lost_its_label(file, values):
        warn(f"{file.name} has no label, and is taken for a velocity; for an angle, give field=tilt")
    return values


def gaps_in(values: Array, kind: str) -> Array:
    """A huge Q means no loss, and zeros on top of an S velocity are water."""
    if kind == "q":
        return ~(values > 0) | np.isinf(values)
    is_water = np.logical_and.accumulate(values == 0, axis=-1) & (kind != "velocity")
    return nulls.found_in(values) & ~is_water


def smoothed(values: Array, kind: str, axes: Sequence[Axis], widths: Sequence[float]) -> Array:
    """The sea floor stays where it is, and only rock is averaged."""
    is_water = values == 0
    if not is_water.any() and kind != "vpvs":
        return building.smooth(values, axes, widths)
    rock = building.fill_gaps(values, is_water)
    if kind == "vpvs":
        return np.where(is_water, 0, 1 / building.smooth(1 / rock, axes, widths))
    return np.where(is_water, 0, building.smooth(rock, axes, widths))


def regridded(values: Array, kind: str, old: Sequence[Axis], new: Sequence[Axis]) -> Array:
    layers = values.astype(float).T  # Depth first, as in a model.
    for at, (source, target) in enumerate(zip(old, new, strict=True)):
        layers = field_means(kind, layers, at, source, target)
    return layers.T


def flooded(values: Array, kind: str, z: Axis, floor: Array | float) -> Array:
    if kind == "q":
        return building.flood(values, z, floor, losses.LOSSLESS)
    return np.where(z.coordinates + z.d / 2 < np.asarray(floor)[..., None], 0, values)


def shear(velocity: File, vpvs: File | float) -> Dataset:
    """The S velocity, from the P velocity and their ratio. Where the ratio is zero, as in water, so is it.

    Example:
        >>> oneway.velocity.shear("vel.sgy", 2).label
        'S velocity'
    """
    file = opened(velocity)
    angle_fields.refuse(file, "vs")
    if isinstance(vpvs, int | float | np.number):
        ratios = np.asarray(parameters.number("vpvs", vpvs))
    else:
        ratios = checked_values(opened_beside(vpvs, "vpvs", file), "vpvs")
    least = np.min(ratios, where=ratios != 0, initial=np.inf) if ratios.any() else 0
    require(least > 1, f"vpvs= falls to {least:g}, but an S wave is slower than a P wave; is it vs / vp?")
    values = values_of(file) / np.where(ratios == 0, np.inf, ratios)
    return Dataset(values, file.axes, label=LABELS["vs"], unit=file.unit, frame=file.frame)
