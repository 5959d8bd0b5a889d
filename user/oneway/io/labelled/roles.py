"""What the name of an axis says of its direction."""

import re
import sys
from collections.abc import Sequence
from typing import Any

from oneway.core.grids import Axis
from oneway.errors import require

DOWN, EAST_OR_X, NORTH_OR_Y = "z", "x", "y"
LATERAL = EAST_OR_X, NORTH_OR_Y

_NAMES = {
    DOWN: r"[tz]|twtt?|tvd\w*|(two.way.)?(travel)?time|depth|elevation|altitude|height|samples?",
    EAST_OR_X: r"x|distance|east(ing)?|(cdp|cmp|utm).?x|x.?line|cross.?line",
    NORTH_OR_Y: r"y|north(ing)?|(cdp|cmp|utm).?y|in?.?line",
}


def is_labelled(given: object) -> bool:
    """Whether it is a DataArray. Nobody can have one without xarray, so this does not import that."""
    return isinstance(given, getattr(sys.modules.get("xarray"), "DataArray", ()))


def direction_of(name: object) -> str:
    """One of the three directions, or nothing. A unit may follow the name."""
    bare = re.sub(r"[ _]*[(\[].*|_(k?m|ft|[mun]?s)$", "", str(name).strip().lower())
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, bare)), "")


def only(names: Sequence[Any], role: str) -> Any:
    """The one name that has this role, or None."""
    found = [name for name in names if direction_of(name) == role]
    return found[0] if len(found) == 1 else None


def require_same_order(given: Sequence[Axis], wanted: Sequence[Axis], name: str, other: str) -> None:
    """On a square grid, nothing but their labels tells that x and y are exchanged."""
    own, usual = ([axis for axis in axes if direction_of(axis.label) in LATERAL] for axes in (given, wanted))
    directions = [[direction_of(axis.label) for axis in axes] for axes in (own, usual)]
    require(
        len(set(directions[0])) < 2 or directions[0] != directions[1][::-1],
        f"{name} has its axes {' and '.join(axis.label for axis in own)} the other way round from {other}; "
        "transpose it",
    )
