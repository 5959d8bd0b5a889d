"""Write SEG-Y and SU. A value that does not fit its field is refused, or draws a warning."""

import math
import struct
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from oneway import __version__
from oneway.core import domains, streams, units
from oneway.core.grids import Array, Axis
from oneway.errors import OnewayError, require, warn
from oneway.io import titles
from oneway.io.segy import first_axis, headers
from oneway.io.segy.arrangement import COUNTED

_SHORT = 2**15


class Description(NamedTuple):
    """What the file headers say. `axis` is in s, ms, us or ns for time, and in `unit`, m or ft, for depth.

    `gather_size` is the number of traces in each image gather.
    """

    axis: Axis
    domain: str
    unit: str
    notes: list[str]
    gather_size: int = 1


def describe(axes: list[Axis], map_unit: str, domain: str | None, notes: list[str]) -> Description:
    first = axes[0]
    if titles.understood(first.label).quantity == "elevation":
        cause = f"axis 1 is {first.label}, but this format holds depths; sfowvel what=extend turns it"
        require(first.d > 0, cause)
        warn(f"{cause}, or else it is read back upside down")
    if domain is None:
        domain = "time" if domains.is_time(first, axes[1], "axis 1") else "depth"
    given = next((unit for unit in (map_unit, axes[1].unit, first.unit) if units.is_length(unit)), "")
    unit = units.metres_or_feet(given)
    if domain == "depth":
        own = first.unit or axes[1].unit
        return Description(first.scaled(units.length_factor(own, unit, "axis 1"), unit), domain, unit, notes)
    seconds = first.scaled(units.seconds(first.unit, "axis 1"), "s")
    fine = "ns" if seconds.d < 3e-8 else "us" if seconds.d < 1e-6 else ""
    return Description(seconds.scaled(1 / units.seconds(fine, ""), fine or "s"), domain, unit, notes)


def _interval_and_delay(description: Description, is_su: bool) -> dict[str, int]:
    axis = description.axis
    require(axis.n < 2**16, f"a trace of {axis.n} samples is too long for this format; use npy")
    require(axis.d > 0, "the step of axis 1 must be positive; use sfreverse")
    if axis.n >= _SHORT:
        warn(f"some programs read a trace length of {axis.n}, above 32767, as negative")
    if is_su and axis.unit != "s":  # It has d1 and f1 instead.
        return {"ns": axis.n, "trid": 130 if description.domain == "depth" else 1}
    scale = 1e3 if axis.unit == "s" else 1.0
    interval, delay, exact = (
        axis.d * scale * 1e3,
        axis.o * scale,
        "in d1 and f1" if is_su else "in the text header",
    )
    require(
        0.5 <= interval < 2**16 - 0.5,
        f"the step {axis.d:g} {axis.unit} is {interval:g} in this format, which holds 1 to 65535; "
        "resample axis 1",
    )
    if axis.unit in ("us", "ns"):
        warn(
            f"the step is under a microsecond, so it is written in thousandths of a {axis.unit}, "
            "as radar programs do"
        )
    if interval >= _SHORT:
        warn(
            f"the step {axis.d:g} is written as {interval:.0f}, "
            "which segyio and others read as negative; keep it to 32.767"
        )
    fitting = [10**n for n in range(1 if is_su else 5) if abs(delay) * 10**n < _SHORT - 0.5]
    whole = next((size for size in fitting if abs(delay * size - round(delay * size)) < 1e-3), None)
    scalar = -(whole or fitting[-1]) if fitting else 10 ** math.ceil(math.log10(abs(delay) / (_SHORT - 1)))
    require(scalar <= (1 if is_su else 10**4), f"this format cannot hold the origin {axis.o:g} of axis 1")
    word = round(delay * -scalar if scalar < 0 else delay / scalar)
    if (
        abs(interval - round(interval)) > 1e-3
        or abs((word / -scalar if scalar < 0 else word * scalar) - delay) > 1e-3
    ):
        warn(f"the step and origin of axis 1 are rounded to fit their fields; they are exact {exact}")
    if scalar != -1:
        warn(
            f"the origin {axis.o:g} of axis 1 needs the time scalar of SEG-Y revision 1, "
            "which some programs ignore"
        )
    return {"ns": axis.n, "dt": round(interval), "delrt": word, "tscalar": 0 if scalar == -1 else scalar}


def _with_axis(rows: Array, common: dict[str, int], shift: float | None) -> Array:
    """The rows with the words of axis 1. With a `shift`, each keeps its own delay, moved by that."""
    rows = rows[:, : len(headers.KEYS)].astype(np.int64)
    for name in common.keys() - {"delrt", "tscalar"}:
        rows[:, headers.KEYS.index(name)] = common[name]
    for name in ("ns", "dt"):  # They have no sign.
        column = rows[:, headers.KEYS.index(name)]
        column -= 2**16 * ((column >= _SHORT) & (column < 2**16))
    if shift != 0:
        delays = _first_delay(common) if shift is None else headers.scaled(rows, "delrt") + shift
        headers.put_scaled(rows, "tscalar", {"delrt": delays})
    limits = np.array([2 ** (8 * size - 1) for size in headers.SIZES.values()])
    if not ((rows.max(axis=0) < limits) & (rows.min(axis=0) >= -limits)).all():
        trace, key = np.argwhere((rows >= limits) | (rows < -limits))[0]
        raise OnewayError(
            f"{headers.KEYS[key]}={rows[trace, key]} does not fit its field of the trace header"
        )
    return rows


def _first_delay(common: dict[str, int]) -> float:
    return float(common["delrt"] * headers.factor("tscalar", np.array(common["tscalar"])))


def _blocks(
    read: streams.Reader, tables: Iterable[Array], common: dict[str, int], in_time: bool, endian: str
) -> Iterator[Array]:
    """Whole traces, as (trace, byte).

    The axis starts where the first trace does. Traces in time keep their delays after that one's.
    """
    shift, length = None, headers.LENGTH + 4 * common["ns"]
    for number, table in enumerate(tables):
        if in_time and number == 0:
            shift = round(_first_delay(common) - float(headers.scaled(table[:1], "delrt")[0]), 6)
        for part in streams.chunks(len(table), length // 4):
            block = np.empty((part.stop - part.start, length), np.uint8)
            block[:, : headers.LENGTH] = headers.as_bytes(_with_axis(table[part], common, shift), endian)
            block.view(">f4" if endian == "big" else "<f4")[:, headers.LENGTH // 4 :] = read(len(block))
            yield block


def _text(description: Description) -> str:
    axis = description.axis
    own = first_axis.OWN_LINE.format(
        domain=description.domain.upper(), step=axis.d, first=axis.o, unit=axis.unit or "NONE"
    )
    lines = [
        f"WRITTEN BY SFOWCONVERT, ONEWAY {__version__}",
        f"DOMAIN: {description.domain.upper()}. {axis.n} SAMPLES OF IEEE FLOATS IN EACH TRACE",
        own,
        "THE INTERVAL IS IN THOUSANDTHS OF "
        f"{'MS' if axis.unit == 's' else axis.unit.upper() or 'THE UNIT'}, AND THE DELAY IS THE FIRST SAMPLE",
        f"LENGTHS ARE IN {description.unit.upper() or 'AN UNKNOWN UNIT'}. DEPTH IS BELOW ELEVATION 0",
        "BYTES: CDP X 181, CDP Y 185, THEIR SCALAR 71, INLINE 189, CROSSLINE 193",
        "BYTES: SOURCE X 73, Y 77, RECEIVER X 81, Y 85, OFFSET 37, CDP 21",
        *description.notes,
    ]
    lines = [*lines[:38], *[""] * (38 - len(lines)), "SEG Y REV1", "END TEXTUAL HEADER"]
    return "".join(f"C{number:2} {line}"[:80].ljust(80) for number, line in enumerate(lines, 1))


def _axis_words(description: Description, is_su: bool) -> dict[str, int]:
    return {"dt": 0, "delrt": 0, "tscalar": 0} | _interval_and_delay(description, is_su)


def segy(
    read: streams.Reader, tables: Iterable[Array], description: Description, endian: str
) -> Iterator[Any]:
    """The file's bytes, a part at a time: revision 1, with IEEE floats."""
    common, reel = _axis_words(description, is_su=False), bytearray(400)
    words = {3213: 1, 3217: common["dt"], 3221: common["ns"], 3223: common["ns"], 3225: 5, 3503: 1}
    if 1 < description.gather_size < _SHORT:  # Sorted by CDP.
        words |= {3213: description.gather_size, 3227: description.gather_size, 3229: 2}
    for byte, value in (words | {3255: {"m": 1, "ft": 2}.get(description.unit, 0)}).items():
        struct.pack_into(">H" if endian == "big" else "<H", reel, byte - 3201, value)
    reel[3501 - 3201] = 1
    yield _text(description).encode("ascii", "replace").decode().encode("cp500") + reel
    yield from (block.data for block in _blocks(read, tables, common, description.domain == "time", endian))


def su(
    read: streams.Reader, x: Axis, tables: Iterable[Array], description: Description, endian: str, keeps: bool
) -> Iterator[Any]:
    """From byte 181 on, Seismic Unix has its own words. If the tables have those already, it `keeps` them."""
    floats, axis = ">f4" if endian == "big" else "<f4", description.axis
    axis = axis.scaled(units.seconds(axis.unit, "")) if description.domain == "time" else axis
    x = x.scaled(units.length_factor(x.unit, description.unit, "")) if units.is_length(x.unit) else x
    steps = [
        axis.d,
        axis.o,
        *((0, 0) if x.label.startswith(COUNTED) or description.gather_size > 1 else (x.d, x.o)),
    ]
    common, in_seconds = _axis_words(description, is_su=True), description.axis.unit == "s"
    for block in _blocks(
        read, map(_without_time_scalar, tables) if not keeps else tables, common, in_seconds, endian
    ):
        own = block.view(floats)[:, 45:49]
        if not keeps:
            block[:, 180 : headers.LENGTH], own[:] = 0, steps
        elif not in_seconds or own[0, 0]:
            own[:, 0] = axis.d
            own[:, 1] = axis.o if own[0, 1] or not in_seconds else 0
        yield block.data


def _without_time_scalar(table: Array) -> Array:
    """Seismic Unix has none, so its times are whole milliseconds."""
    rows = table.astype(np.int64)
    for name in headers.SCALED["tscalar"]:
        rows[:, headers.KEYS.index(name)] = np.rint(headers.scaled(table, name))
    rows[:, headers.KEYS.index("tscalar")] = 0
    return rows
