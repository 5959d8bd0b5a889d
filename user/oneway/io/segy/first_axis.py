"""The first axis of a SEG-Y or SU file.

The standard has one interval and one delay, and cannot say of what.
"""

import re

import numpy as np

from oneway.core import units
from oneway.core.grids import Axis
from oneway.errors import require, warn
from oneway.io.segy.file_sets import FileSet
from oneway.io.segy.headers import DEPTH_DATA

# The line of the text header in which sfowconvert gives the axis exactly.
OWN_LINE = "AXIS 1: {domain} STEP {step:.12g} FIRST {first:.12g} UNIT {unit}"
_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"
_OWN = re.compile(rf"AXIS 1: (TIME|DEPTH) STEP {_NUMBER} FIRST {_NUMBER} UNIT (\w+)")
_SAYS_DEPTH = re.compile(r"\bDepth min:|domain\W+depth|depth domain", re.IGNORECASE)
_SU_DEPTH_RANGE = 130  # A value of trid.
_LEAST_THOUSANDTHS = 1000  # Where a depth step may be in whole units, a smaller number is taken to be so.
_LEAST_USUAL = 100  # A smaller number of thousandths is doubted, and so is a larger one of whole units.


def _guessed_domain(file: FileSet, interval: float, trid: int, usual: str) -> str:
    step = file.su_steps()[0]
    if file.is_su or step:
        if not step or abs(step - interval / 1e6) <= 1e-6 or step < 1e-6:
            return "time"
        if interval and trid != _SU_DEPTH_RANGE:
            warn(
                f"{file.path} has d1={step:g} beside dt={interval:g}, and is taken to be in depth; "
                "domain=time uses dt"
            )
        return "depth"
    if trid == DEPTH_DATA:
        if file.revision < 2:
            warn(f"{file.path} is taken to be in depth, as its trid of {trid} says; domain= decides")
        return "depth"
    if _SAYS_DEPTH.search(file.text):
        warn(f"{file.path} is taken to be in depth, as its text header says; domain= decides")
        return "depth"
    if usual == "depth":
        warn(f"{file.path} does not say whether it is in time or depth, and is taken to be in depth")
        return "depth"
    first = file.traces(np.array([0]))
    if first.min() > 300 and first.max() < 30_000:
        warn(
            f"{file.path} looks like a velocity, and is taken to be in time; if it is in depth, "
            "give domain=depth"
        )
    return "time"


def _depth_interval(file: FileSet, interval: float, trid: int) -> float:
    """The depth step in thousandths of the length unit, as is the custom. Revision 2 asks for whole units."""
    if file.revision == 2 or (trid == DEPTH_DATA and not file.is_su):
        is_whole = interval < _LEAST_THOUSANDTHS
        is_doubtful = interval >= _LEAST_USUAL
    else:
        is_whole, is_doubtful = False, interval < _LEAST_USUAL
    if is_doubtful:
        unit = file.unit or "units"
        taken = f"whole {unit}" if is_whole else f"thousandths, so {interval / 1e3:g} {unit}"
        warn(f"the depth step {interval:g} of {file.path} is taken to be in {taken}; d1= decides")
    return interval * 1e3 if is_whole else interval


def read(
    file: FileSet,
    interval: float,
    delay: float,
    trid: int,
    domain: str | None,
    unit: str | None,
    has_step: bool,
    usual_domain: str,
) -> tuple[Axis, float]:
    """The axis that has this interval and starts at this delay, and the size of one unit of delay on it.

    `domain` and `unit` are the user's, if given. The interval is in thousandths of the unit, and for seconds
    in millionths.
    """
    own = _OWN.search(file.text)
    if unit and domain is None:
        domain = "time" if units.is_time(unit) else "depth" if units.is_length(unit) else None
    if own and domain in (None, own[1].lower()) and abs(float(own[2]) * _scale(own[4]) * 1e3 - interval) <= 1:
        domain, unit, scale = own[1].lower(), own[4].replace("NONE", "").lower(), _scale(own[4])
        first = float(own[3]) if abs(float(own[3]) * scale - delay) <= 1 else delay / scale
        return Axis(file.samples, float(own[2]), first, domain.capitalize(), unit), 1 / scale
    domain = domain or _guessed_domain(file, interval, trid, usual_domain)
    unit = unit or ("s" if domain == "time" else file.unit)
    step, first = file.su_steps()[:2]
    if step and (domain == "depth" or not interval or abs(step - interval / 1e6) <= 1e-6):
        origin = first or (delay / _scale(unit) if domain == "time" else 0.0)
        return Axis(file.samples, step, origin, domain.capitalize(), unit), 1 / _scale(
            unit
        ) if domain == "time" else 0.0
    require(interval or has_step, f"{file.path} gives no sample interval; give d1=")
    scale = _scale(unit)
    if domain == "depth" and not has_step:
        interval = _depth_interval(file, interval, trid)
    elif file.is_seg2 and interval < 1 and units.is_time(unit):  # Radar, whose times are truly in seconds.
        scale = 1e3 * units.seconds(unit, "")
    return Axis(
        file.samples, (interval or 1) / (1e3 * scale), delay / scale, domain.capitalize(), unit
    ), 1 / scale


def _scale(unit: str) -> float:
    """Units of delay in one of the axis."""
    return (
        1e3 if units.is_time(unit) and units.seconds(unit, "") == 1 else 1e3 if unit.lower() == "km" else 1.0
    )
