"""Source signatures as text, in two columns: time and amplitude."""

import os
import re
import warnings

import numpy as np

from oneway.core import units
from oneway.core.grids import Axis
from oneway.errors import OnewayWarning, require, warn
from oneway.io import text
from oneway.io.dataset import Dataset

_LONGEST_STEP = 0.05  # Seconds. Times that name no unit, and lie further apart, may well be milliseconds.
_TITLE = re.compile(
    r"""[\s#%!/"']*(?:(?:t|time|twt)(?![^\W_])[\s_/,]*(?:in\s+)?)?(?:[(\[](?P<bracketed>[^)\]]*)|(?P<bare>[^\W\d_]+))""",
    re.IGNORECASE,
)
_RSF_KEY = re.compile(rb"(^|\s)(in|n1)=")


def is_not_rsf(path: str) -> bool:
    """Whether the file is plain text. A pipe cannot be looked into, and is taken for RSF."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return not (path.endswith(".rsf") or _RSF_KEY.search(file.read(2**20)))


def _time_unit(path: str) -> str:
    """The unit in the first column's title, or nothing. A remark that names a unit is no title."""
    with warnings.catch_warnings(action="ignore", category=OnewayWarning):  # They came with the numbers.
        above = text.split(text.read_text(path), path).above
    title = _TITLE.match(above[-1]) if above else None
    unit = title and (title["bracketed"] or title["bare"] or "").strip()
    if unit and title and title["bracketed"]:
        require(units.is_time(unit), f'the times of {path} are in "{unit}", but must be in s, ms or ns')
    return unit if unit and units.is_time(unit) else ""


def read(path: str) -> Dataset:
    """Read one trace, whose times are in seconds."""
    rows, unit = text.read_array(path), _time_unit(path)
    require(
        rows.ndim == 2 and rows.shape[1] == 2,
        f"{path} must have two columns, time and amplitude, and two rows or more",
    )
    require(np.isfinite(rows).all(), f"{path} holds a number that is too large")
    times = rows[:, 0] * units.seconds(unit, path)
    step = (times[-1] - times[0]) / (len(times) - 1)
    require(
        step > 0 and abs(times - times[0] - step * np.arange(len(times))).max() < step / 4,
        f"the first column of {path} must hold times that rise evenly",
    )
    if not unit and step > _LONGEST_STEP:
        warn(f'the times of {path}, {step:g} apart, are taken in s; a first line "time (ms)" says otherwise')
    return Dataset(rows[:, 1], [Axis(len(times), float(step), float(times[0]), "Time", "s")], name=path)
