"""sfowvel's conversions in VTI rock (Thomsen 1986; Alkhalifah and Tsvankin 1995).

NMO velocity² = vertical² (1 + 2 delta), horizontal² = vertical² (1 + 2 epsilon) = NMO² (1 + 2 eta).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway import rsf, streams
from oneway.cli import keys, models
from oneway.design import vti
from oneway.errors import require
from oneway.grids import Array
from oneway.parameters import Group, declarations, key

VELOCITIES = ("vertical", "nmo", "horizontal")
PARAMETERS = ("epsilon", "eta")
_NAMES = ("epsilon", "delta", "eta")


@dataclass(frozen=True)
class ThomsenKeys(Group):
    given: str | None = key(
        None, "The input's kind of velocity; nmo for what=vertical, and else vertical", choices=VELOCITIES
    )
    epsilon: str | None = key(None, "Thomsen's epsilon: a number, or a file on the input's grid")
    delta: str | None = key(None, "Thomsen's delta, likewise")
    eta: str | None = key(None, "The anellipticity (epsilon - delta) / (1 + 2 delta), likewise")

    subject = "Anisotropy"


KEYS = declarations(ThomsenKeys)


def _stretch(name: str, values: Array | float) -> Array:
    vti.check(name, float(np.min(values)), float(np.max(values)), designed=False)
    return 1 + 2 * np.asarray(values, float)


def _read(name: str, file: rsf.Input | float, like: rsf.Input) -> Array:
    if isinstance(file, float):
        return _stretch(name, file)
    require(
        len(file.axes) in (1, len(like.axes))
        and all(a.matches(b) for a, b in zip(file.axes, like.axes, strict=False)),
        f"{name}={file.name} must have the input's grid, or be one of its traces",
    )
    return _stretch(
        name, streams.checked(file.traces, file.name)(file.size // file.shape[-1]).reshape(file.shape)
    )


def _needed(known: dict[str, Array], name: str, what: str) -> Array:
    """1 + 2 times the parameter, which is given or follows from the other two."""
    if name in known:
        return known[name]
    others: Sequence[str] = [one for one in _NAMES if one != name]
    require(len(known) == 2, f"what={what} needs {name}=, or {others[0]}= and {others[1]}=")
    first, second = (known[one] for one in others)
    return first * second if name == "epsilon" else first / second


def convert(par: rsf.Par, what: str, values: Array, source: rsf.Input) -> tuple[Array, dict[str, object]]:
    """The input's `values` as `what`, and the keys for its header."""
    known = {name: _read(name, file, source) for name, file in models.anisotropy(par, _NAMES).items()}
    require(len(known) < 3, "give at most two of epsilon=, delta= and eta=, because the third follows")
    if what in PARAMETERS:
        keys.ignore(par, "given", "what=vertical, nmo or horizontal")
        other = "eta" if what == "epsilon" else "epsilon"
        require(set(known) == {"delta"}, f"what={what} reads {other} as its input, and needs delta= alone")
        found = _needed(known | {other: _stretch(other, values)}, what, what)
        return (found - 1) / 2, {"label": what.capitalize(), "unit": ""}
    given = keys.read(par, ThomsenKeys).given or ("nmo" if what == "vertical" else "vertical")
    require(given != what, f"the input is the {what} velocity already; see given=")
    first, second = sorted((VELOCITIES.index(given), VELOCITIES.index(what)))
    ratio = np.sqrt(_needed(known, {(0, 1): "delta", (0, 2): "epsilon", (1, 2): "eta"}[first, second], what))
    return values * (ratio if what == VELOCITIES[second] else 1 / ratio), {}
