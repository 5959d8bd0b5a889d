"""Units of length, time and velocity, as people write them in headers."""

import re

from oneway.errors import require

_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_METRES |= {"ft": 0.3048, "feet": 0.3048, "foot": 0.3048, "kft": 304.8, "cm": 0.01, "mm": 0.001}
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3}
_SECONDS |= {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "microsecond": 1e-6}
_SECONDS |= {"ns": 1e-9, "nsec": 1e-9, "nanosecond": 1e-9}


def _look_up(table: dict[str, float], unit: str) -> float | None:
    name = unit.strip(" ()[]'.").lower()
    return table.get(name) or (table.get(name.removesuffix("s")) if len(name) > 3 else None)


def is_time(unit: str) -> bool:
    return _look_up(_SECONDS, unit) is not None


def is_length(unit: str) -> bool:
    return _look_up(_METRES, unit) is not None


def length_factor(unit: str, wanted: str, where: str) -> float:
    """From one unit to another. Where either is missing, they are taken to agree."""
    have, want = metres(unit, where), metres(wanted, where)
    return have / want if have and want else 1.0


def metres(unit: str, where: str) -> float | None:
    """The length of the unit, or None where none is given."""
    size = _look_up(_METRES, unit)
    require(size or not unit.strip(), f'{where} is in "{unit}", but must be a length: m, km or ft')
    return size


def metres_or_feet(unit: str) -> str:
    """The unit in which trace headers hold lengths of this one, or nothing for none."""
    return unit and ("ft" if metres(unit, "the stations") in (0.3048, 304.8) else "m")


def seconds(unit: str, where: str) -> float:
    size = _look_up(_SECONDS, unit)
    require(size or not unit.strip(), f'{where} is in "{unit}", but must be a time: s, ms or ns')
    return size or 1.0


def speed_of(unit: str) -> float | None:
    """The unit in m/s, or None if it is none of velocity."""
    length, time = [*re.split(r"/| per ", unit.lower(), maxsplit=1), ""][:2]
    size, duration = _look_up(_METRES, length), _look_up(_SECONDS, time)
    return size and duration and size / duration


def metres_per_second(unit: str, where: str) -> float | None:
    speed = speed_of(unit)
    require(speed or not unit.strip(), f'{where} is in "{unit}", but must be a velocity: m/s, km/s or ft/s')
    return speed
