"""The tilt and the azimuth of a symmetry axis, as inputs of the velocity tools."""

import re
from collections.abc import Mapping

import numpy as np

from oneway.core import memory, parameters
from oneway.core.grids import Array
from oneway.earth import angles, building
from oneway.errors import require, warn
from oneway.io.dataset import Dataset
from oneway.io.reading import File, has_axes
from oneway.velocity.inputs import opened_beside, values_of

Others = Mapping[str, File | float | None]  # The arguments tilt= and azimuth=.

# An azimuth comes first, because "Tilt azimuth" is one.
_HINTS = {"azimuth": r"azim|\b(azi?|phi|φ)\b", "tilt": r"tilt|\b(theta|θ)\b"}


def named_by(file: Dataset) -> str | None:
    """The angle that the file's label names, if any. With a unit of angle, a hint is enough."""
    label = re.sub(r"[\W_]+", " ", file.label.lower()).strip()
    if angles.degrees_in(file.unit):
        return next((name for name, hint in _HINTS.items() if re.search(hint, label)), None)
    match = re.fullmatch("(tilt|azimuth)( angle)?( deg(rees)?)?", label)
    return match[1] if match else None


def refuse(file: Dataset, what: str) -> None:
    """Refuse an angle as the input of this product."""
    require(
        not (named_by(file) or angles.degrees_in(file.unit)),
        f"what={what} makes no sense for an angle, and {file.name} is one; "
        "angles take what=smooth, resample, depth, time, extend and fill",
    )


def has_lost_its_label(file: Dataset, values: Array) -> bool:
    """Whether a file without label or unit, as from SEG-Y, looks like a tilt and not like a velocity."""
    if file.label or file.unit or not (abs(values) <= 90).all():
        return False
    # Null values are few, and no velocity in km/s or kft/s is as high as 30.
    return len(np.unique(values[values < 0])) > 2 or bool(values.max() >= 30)


def labelled(file: Dataset, kind: str, unit: str = angles.UNIT) -> Dataset:
    """The same samples, under a label that names this angle."""
    return Dataset(
        file.samples,
        file.axes,
        label=kind.capitalize(),
        unit=unit,
        frame=file.frame_in_place,
        headers=file.headers,
        name=file.name,
    )


def degrees_of(file: Dataset) -> Array:
    """All samples in degrees. They must hold no null value."""
    degrees = angles.in_degrees(values_of(file, is_velocity=False), file.unit, file.name)
    angles.require_no_nulls(degrees, file.name)
    return degrees


def check_others(file: Dataset, kind: str, others: Others) -> None:
    """Refuse tilt= or azimuth=, unless it is the other angle of a 3-D input."""
    for name in (name for name, given in others.items() if given is not None):
        wanted = "tilt" if name == "azimuth" else "azimuth"
        require(kind == wanted, f"{name}= goes with field={wanted}, but the input is taken for {kind}")
        require(file.axis(3).n > 1, f"{name}= is for 3-D models; a line has only a signed tilt")


def _other_angle(name: str, given: File | float, like: Dataset) -> Dataset:
    if not has_axes(given):
        return Dataset(
            np.full(like.shape[-1], parameters.number(name, given)), like.axes[-1:], name=f"{name}="
        )
    return opened_beside(given, name, like)


def _files(file: Dataset, kind: str, others: Others) -> dict[str, Dataset]:
    given = {name: _other_angle(name, other, file) for name, other in others.items() if other is not None}
    return {kind: file} | given


def averaged(file: Dataset, kind: str, others: Others, mean: angles.Mean) -> Array:
    """The mean of the file's angle in degrees, as one axis with the other angle if that is given."""
    files = _files(file, kind, others)
    if kind == "tilt" and file.axis(3).n > 1 and "azimuth" not in files:
        warn("the tilt is averaged as if its azimuth were constant; give azimuth=, as a file or a number")
    memory.require_room(48 * len(files) * file.size, file.name, "window it")
    return angles.means({name: degrees_of(one) for name, one in files.items()}, mean, is_3d=True)[kind]


def filled(file: Dataset, kind: str, others: Others, null: float | None) -> Array:
    """Give each gap its nearest angle. A gap in either angle is one in both, so that an axis stays whole."""
    gaps, degrees = np.zeros(file.shape, bool), {}
    for name, one in _files(file, kind, others).items():
        values = one.reader()(one.trace_count).reshape(one.shape)
        with np.errstate(over="ignore"):
            degrees[name] = angles.in_degrees(values, one.unit, one.name)
        gaps |= ~(abs(degrees[name]) <= angles.LARGEST)
        if name == kind or has_axes(others[name]):
            gaps |= values == null
    require(not gaps.all(), f"{file.name} holds nothing but null values")
    return building.fill_gaps(degrees[kind], gaps)
