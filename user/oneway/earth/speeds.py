"""Warnings about a velocity that is not what it is taken for: in another unit, or of another kind."""

from collections.abc import Sequence

import numpy as np

from oneway.core import units
from oneway.core.grids import Array, Axis
from oneway.errors import warn
from oneway.io import titles

LABELS = {"rms": "RMS velocity", "interval": "Interval velocity", "average": "Average velocity"}

# All in m/s. The softest soils are faster than the first, and radar waves lie between the last two.
_SLOWEST, _IN_CRUST, _IN_MANTLE, _IN_DIAMOND, _RADAR, _LIGHT = 15.0, 9e3, 1.4e4, 2e4, 1e7, 3.1e8
_SPECIMEN, _LITHOSPHERE = 5.0, 2e5  # Depths in metres, between which a model is of the crust.
_STRAY_SHARE = 0.01  # Fewer samples tell nothing of the unit.
_USUAL_UNITS = ("m/s", "ft/s", "km/s", "m/ns", "cm/ns")


def _is_possible(values: Array, speed: float, depth: float | None) -> bool:
    """Whether some medium has these velocities. `speed` is their unit in m/s, and `depth` is in metres."""
    fastest, limit = float(values.max()) * speed, _IN_MANTLE
    # A few null values do not make a radar survey.
    if fastest > _RADAR and np.count_nonzero(values > _RADAR / speed) > 0.9 * np.count_nonzero(values > 0):
        limit = _LIGHT
    elif depth is not None and depth < _LITHOSPHERE:
        limit = _IN_DIAMOND if depth < _SPECIMEN else _IN_CRUST
    if fastest <= limit:
        return fastest > _SLOWEST
    return bool(np.count_nonzero(values > limit / speed) < _STRAY_SHARE * values.size)


def check_unit(values: Array, unit: str, axes: Sequence[Axis], name: str) -> None:
    """Warn of velocities that no medium has. Without a `unit`, they are in the axes' length per second.

    `axes` start with time or depth. Where nothing has a unit, nothing can be known.
    """
    first, end = axes[0], max(abs(axes[0].o), abs(axes[0].last))
    length = next((axis.unit for axis in axes if units.is_length(axis.unit)), "")
    taken = unit or f"{length}/s"
    if not (speed := units.speed_of(taken)):
        return

    def is_possible(speed: float) -> bool:
        if units.is_time(first.unit):
            depth = end * units.seconds(first.unit, name) * float(values.mean()) * speed / 2
            return _is_possible(values, speed, depth)
        is_depth = units.is_length(first.unit) or titles.understood(first.label).quantity != "time"
        metres = units.metres(length, name) if is_depth else None
        return _is_possible(values, speed, metres and end * metres)

    if is_possible(speed):
        return
    candidates = (f"{length}/{first.unit}", *_USUAL_UNITS)
    likely = next(
        (other for other in candidates if (size := units.speed_of(other)) and is_possible(size)), ""
    )
    remedy = (
        f"if it is in {likely}, give it unit={likely}" if likely else "check its unit, and its null values"
    )
    warn(f"{name} reaches {values.max():.5g} {taken}, which no medium does at such depths; {remedy}")


def kind_of(label: str) -> str:
    """The kind of velocity in `LABELS` that the label names, if any. An NMO velocity may be of any kind."""
    kind = titles.understood(label).kind
    return kind if kind in LABELS and "nmo" not in label.lower() else ""


def check_kind(values: Array, vertical: int, label: str, wanted: str, name: str) -> None:
    """Warn if the label names another kind of velocity than the `wanted` one.

    Where the values do not vary along their `vertical` axis, all kinds are the same.
    """
    if (kind := kind_of(label)) not in ("", wanted) and np.ptp(values, axis=vertical).any():
        remedy = {"rms": "sfowvel what=dix converts it", "interval": "leave out what=dix"}
        warn(
            f"{name} is labelled '{label}', but is taken for an {LABELS[wanted].replace('Int', 'int')}; "
            f"{remedy.get(kind, 'convert it first')}, or change its label="
        )
