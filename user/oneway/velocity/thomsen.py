"""Conversions in VTI rock (Thomsen 1986; Alkhalifah and Tsvankin 1995).

NMO velocity² = vertical² (1 + 2 delta), horizontal² = vertical² (1 + 2 epsilon) = NMO² (1 + 2 eta).
"""

import numpy as np

from oneway.core import parameters
from oneway.core.grids import Array
from oneway.design import vti
from oneway.errors import require, require_choice, warn
from oneway.io.dataset import Dataset
from oneway.io.reading import File, has_axes
from oneway.velocity import angle_fields
from oneway.velocity.inputs import opened, opened_beside, values_of

VELOCITIES = ("vertical", "nmo", "horizontal")
PARAMETERS = ("epsilon", "eta")
NAMES = ("epsilon", "delta", "eta")
_BETWEEN = {("vertical", "nmo"): "delta", ("vertical", "horizontal"): "epsilon", ("nmo", "horizontal"): "eta"}


def _stretch(name: str, values: Array | float) -> Array:
    vti.check(name, float(np.min(values)), float(np.max(values)), designed=False)
    return 1 + 2 * np.asarray(values, float)


def _read(name: str, given: File | float, like: Dataset) -> Array:
    if not has_axes(given):
        return _stretch(name, parameters.number(name, given))
    return _stretch(name, values_of(opened_beside(given, name, like), is_velocity=False))


def _needed(known: dict[str, Array], name: str, what: str) -> Array:
    """1 + 2 times the parameter, which is given or follows from the other two."""
    if name in known:
        return known[name]
    others = [one for one in NAMES if one != name]
    require(len(known) == 2, f"what={what} needs {name}=, or {others[0]}= and {others[1]}=")
    first, second = (known[one] for one in others)
    return first * second if name == "epsilon" else first / second


def convert_anisotropy(
    field: File,
    what: str,
    *,
    given: str | None = None,
    epsilon: File | float | None = None,
    delta: File | float | None = None,
    eta: File | float | None = None,
) -> Dataset:
    """One velocity of VTI rock from another, or eta and epsilon from each other, on the same axes.

    Args:
        what: "vertical", "nmo" or "horizontal"; or "eta" of a field of epsilon, or "epsilon" of one of eta.
        given: The input's kind of velocity. The default is "nmo" for the vertical one, and else "vertical".
        epsilon, delta, eta: At most two of them, each a number or a field on the same grid.

    Example:
        >>> vertical = oneway.velocity.convert_anisotropy(stacking, "vertical", delta=0.105)
        >>> round(float(stacking.values[0, 0] / vertical.values[0, 0]), 3)
        1.1
    """
    require_choice("what", what, (*VELOCITIES, *PARAMETERS))
    source, named = opened(field, "field"), zip(NAMES, (epsilon, delta, eta), strict=True)
    angle_fields.refuse(source, what)
    values = values_of(source, is_velocity=what in VELOCITIES)
    known = {name: _read(name, one, source) for name, one in named if one is not None}
    require(len(known) < 3, "give at most two of epsilon=, delta= and eta=, because the third follows")
    if what in PARAMETERS:
        if given is not None:
            warn("given= is ignored, because it is for what=vertical, nmo or horizontal")
        other = "eta" if what == "epsilon" else "epsilon"
        require(set(known) == {"delta"}, f"what={what} reads {other} as its input, and needs delta= alone")
        found = _needed(known | {other: _stretch(other, values)}, what, what)
        return Dataset((found - 1) / 2, source.axes, label=what.capitalize(), frame=source.frame)

    given = given or ("nmo" if what == "vertical" else "vertical")
    require_choice("given", given, VELOCITIES)
    require(given != what, f"the input is the {what} velocity already; see given=")
    if (given, what) in _BETWEEN:
        return source.with_samples(values * np.sqrt(_needed(known, _BETWEEN[given, what], what)))
    return source.with_samples(values * (1 / np.sqrt(_needed(known, _BETWEEN[what, given], what))))
