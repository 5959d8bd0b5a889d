"""Whether a file's first axis is time or depth."""

from oneway.core import units
from oneway.core.grids import Axis
from oneway.errors import warn

DOMAINS = ("time", "depth")
_LONGEST_TIME_STEP = 0.066  # Seconds. SEG-Y holds no longer one.


def is_time(
    axis: Axis, lateral: Axis, name: str, domain: str | None = None, expected: str | None = None
) -> bool:
    """By its unit or label, or else by the user's `domain`, or else by its step.

    A short step is in seconds, or in km if the `lateral` one may be too. That doubt is said, and goes to the
    `expected` domain.
    """
    label = axis.label.lower()
    if units.is_time(axis.unit) or units.is_length(axis.unit):
        return units.is_time(axis.unit)
    if domain is not None:
        return domain == "time"
    if label.startswith(("depth", "z", "time")):
        return label.startswith("time")
    if abs(axis.d) >= _LONGEST_TIME_STEP:
        return False
    is_in_km = (
        units.metres(lateral.unit, name) == 1e3 if units.is_length(lateral.unit) else abs(lateral.d) < 1
    )
    if is_in_km:
        warn(
            f"{name} has the step {axis.d:g} and no unit, and is taken to be {expected or 'time'}; "
            "domain= decides"
        )
    return not is_in_km or expected != "depth"
