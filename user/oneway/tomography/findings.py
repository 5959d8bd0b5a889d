"""What an engine has reached, in the form that the check and the report take."""

from collections.abc import Callable
from typing import NamedTuple

from oneway.core.grids import Array, Axis
from oneway.tomography.trials import Change

SHOWN_GATHERS = 7


class Gathers(NamedTuple):
    """Common-image gathers (z, gather, trace) before and after, at these `places` along x."""

    z: Axis
    places: Array
    panels: tuple[Array, Array]
    caption: str


class Held(NamedTuple):
    """Where the data hold the velocity, as (z, x) at these coordinates, in the section at `y`."""

    z: Array
    y: float
    x: Array
    is_held: Array


class Findings(NamedTuple):
    """The `change` of the start, and for each stage the residual moveout at each of its steps.

    With an `objection`, the data cannot tell the velocity. A `doubt` leaves it to the check.
    """

    change: Change
    moveouts: list[list[float]]
    gathers: Callable[[], Gathers]
    held: Held
    objection: str = ""
    doubt: str = ""
