"""Write SEG-Y, through segyio, and SU. A value that does not fit its field is refused, or draws a warning."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from oneway import __version__, maps, streams, units
from oneway.errors import require, warn
from oneway.foreign import first_axis, headers
from oneway.foreign.arrangement import COUNTED
from oneway.grids import Array, Axis
from oneway.maps import MapFrame

_SHORT, _LONG = 2**15, 2**31


class Description(NamedTuple):
    """What the file headers say. `axis` is in s, ms, us or ns for time, and in `unit`, m or ft, for depth."""

    axis: Axis
    domain: str
    unit: str
    notes: list[str]


def describe(axes: list[Axis], map_unit: str, domain: str | None, notes: list[str]) -> Description:
    first = axes[0]
    if domain is None:
        named = units.is_length(first.unit) or first.label.lower().startswith(("depth", "z"))
        timed = units.is_time(first.unit) or first.label.lower().startswith("time")
        domain = "depth" if named or not (timed or first.d < 0.066) else "time"
    given = next((unit for unit in (map_unit, axes[1].unit, first.unit) if units.is_length(unit)), "")
    unit = given and ("ft" if units.metres(given, "") in (0.3048, 304.8) else "m")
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


class GridHeaders:
    """The trace headers that a file's axes imply.

    Axes are shots if axis 2 is labelled Offset or Receiver, or if `absolute` is given. Otherwise they are x
    and y, and a further axis, such as a gather's, goes into the offset.
    """

    def __init__(
        self,
        axes: list[Axis],
        frame: MapFrame | None,
        unit: str,
        absolute: bool | None,
        depths: tuple[float, float],
    ) -> None:
        label = axes[1].label.lower()
        self._shape, self._depths = [axis.n for axis in axes[:0:-1]], depths
        self._axes = [
            axis.scaled(units.length_factor(axis.unit, unit, "")) if units.is_length(axis.unit) else axis
            for axis in axes[1:]
        ]
        self._frame = (frame or MapFrame()).in_unit(unit)
        self._shots = absolute is not None or label.startswith(("offset", "receiver"))
        self._absolute = label.startswith("receiver") if absolute is None else absolute
        self._3d_shots = self._shots and (
            axes[2].label.lower().endswith(" y") or axes[3].n > 1 or axes[4].n > 1
        )
        self._has_y = not axes[2].label.lower().startswith(("subsurface", "angle", "reflection", "offset"))
        self._swapped = frame is None and label == "y"
        self._placed = not (
            axes[1].label.startswith((COUNTED, "Receiver")) and axes[1].d == 1 and not axes[1].unit
        )
        if not self._placed:
            warn(
                "the axes only count the traces, so no coordinates are written; "
                "tfile= gives them their headers"
            )
        corners = np.ravel_multi_index(np.ix_(*([0, n - 1] for n in self._shape)), self._shape).ravel()
        largest = max(abs(places).max() for places in self._stations(corners)) + (
            0 if self._frame.path is None else abs(self._frame.path).max()
        )
        require(largest < _LONG, "the coordinates are too large for this format")
        self._scale = 10 ** int(np.clip(math.log10((_LONG - 1) / max(largest, 1)), 0, 3))
        self._numbers = {name: abc for name, abc in self._frame.numbers.items() if self._are_whole(name, abc)}

    def _are_whole(self, name: str, abc: tuple[float, ...]) -> bool:
        x, y = self._axes[:2]
        steps = (
            abc[0] + abc[1] * x.o + abc[2] * y.o,
            abc[1] * x.d * (x.n > 1),
            abc[2] * y.d * (y.n > 1 and self._has_y),
        )
        whole = all(abs(step - round(step)) < 0.01 / n for step, n in zip(steps, (1, x.n, y.n), strict=True))
        if not whole and name != "cdp":
            warn(f"the grid no longer lies on whole {name} numbers, so they are counted from 1")
        return whole

    def _coordinates(self, traces: Array) -> list[Array]:
        indices = np.unravel_index(traces, self._shape)[::-1]
        return [axis.o + axis.d * index for axis, index in zip(self._axes, indices, strict=True)]

    def _stations(self, traces: Array) -> tuple[Array, Array]:
        """Sources and receivers, on the map."""
        a, b, c, d, *_ = self._coordinates(traces)
        if not self._shots:
            source = receiver = np.column_stack([b, a] if self._swapped else [a, b * self._has_y])
        else:
            source, receiver = (
                np.column_stack(pair)
                for pair in (([c, d], [a, b]) if self._3d_shots else ([b, 0 * b], [a, 0 * a]))
            )
            receiver = receiver if self._absolute else source + receiver
        places = [self._frame.to_map(points) * self._placed for points in (source, receiver)]
        if self._frame.centre is not None:
            metres = units.length_factor(self._frame.unit, "m", "")
            places = [3600 * maps.unproject(one * metres, self._frame.centre) for one in places]
        return places[0], places[1]

    def rows(self, traces: Array) -> Array:
        source, receiver = self._stations(traces)
        (a, b, c, *_), nx, ny = self._coordinates(traces), self._axes[0].n, self._axes[1].n
        words = {"tracl": traces + 1, "tracr": traces + 1, "trid": 1, "scalco": -self._scale}
        words["counit"] = 1 if self._frame.centre is None else 2
        for name, places in {"s": source, "g": receiver, "cdp": (source + receiver) / 2}.items():
            words[f"{name}x"], words[f"{name}y"] = (places * self._scale).T
        if self._shots:
            run = nx * ny if self._3d_shots else nx
            along = a - (c if self._3d_shots else b) * self._absolute
            across = (b - self._coordinates(traces)[3] * self._absolute) * self._3d_shots
            words |= {
                "fldr": traces // run + 1,
                "tracf": traces % run + 1,
                "offset": np.copysign(np.hypot(along, across), along),
            }
            words |= {
                "scalel": -100,
                "sdepth": 100 * max(self._depths[0], 0),
                "selev": -100 * min(self._depths[0], 0),
                "gelev": -100 * self._depths[1],
            }
        else:
            line = traces // nx % ny + 1 if self._has_y else 1
            words |= {
                "iline": line,
                "xline": traces % nx + 1,
                "cdp": traces % nx + 1,
                "offset": c if self._has_y else b,
            }
            words |= {
                name: n0 + nx_step * a + ny_step * b * self._has_y
                for name, (n0, nx_step, ny_step) in self._numbers.items()
            }
            words["fldr"] = words["iline"]
        rows = np.zeros((len(traces), len(headers.KEYS)))
        for name, values in words.items():
            rows[:, headers.KEYS.index(name)] = values
        return np.rint(rows)

    def tables(self) -> Iterator[Array]:
        parts = streams.chunks(math.prod(self._shape), 4 * len(headers.KEYS))
        return (self.rows(np.arange(part.start, part.stop)) for part in parts)


def _complete(tables: Iterable[Array], description: Description, is_su: bool) -> Iterator[Array]:
    """Each trace's header, with the words of axis 1."""
    common = {"dt": 0, "delrt": 0, "tscalar": 0} | _interval_and_delay(description, is_su)
    limits = np.array([2 ** (8 * size - 1) for size in headers.SIZES.values()])
    for table in tables:
        rows = table[:, : len(headers.KEYS)].astype(np.int64)
        for name, value in common.items():
            rows[:, headers.KEYS.index(name)] = (
                value - 2**16 if value >= _SHORT and name in ("ns", "dt") else value
            )
        for trace, key in np.argwhere((rows >= limits) | (rows < -limits))[:1]:
            require(
                False, f"{headers.KEYS[key]}={rows[trace, key]} does not fit its field of the trace header"
            )
        yield from rows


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


def write_segy(
    path: str,
    read: streams.Reader,
    count: int,
    tables: Iterable[Array],
    description: Description,
    endian: str,
) -> None:
    import segyio

    spec = segyio.spec()
    spec.format, spec.endian, spec.samples, spec.tracecount = 5, endian, range(description.axis.n), count
    known = [
        at for at, name in enumerate(headers.KEYS) if headers.OFFSETS[name] < 218
    ]  # Beyond, segyio's differ.
    with segyio.create(path, spec) as file:
        file.text[0] = _text(description).encode("ascii", "replace")
        for number, row in enumerate(_complete(tables, description, is_su=False)):
            words = row.tolist()
            file.header[number] = {
                headers.OFFSETS[headers.KEYS[at]] + 1: words[at] for at in known if words[at]
            }
            file.trace[number] = read(1)[0]
        field = segyio.BinField
        file.bin.update(
            {
                field.Interval: words[headers.KEYS.index("dt")],
                field.IntervalOriginal: 0,
                field.Traces: 1,
                field.AuxTraces: 0,
                field.MeasurementSystem: {"m": 1, "ft": 2}.get(description.unit, 0),
                field.SEGYRevision: 1,
                field.TraceFlag: 1,
            }
        )


def su_traces(
    read: streams.Reader, x: Axis, tables: Iterable[Array], description: Description, endian: str
) -> Iterator[bytes]:
    floats, axis = ">f4" if endian == "big" else "<f4", description.axis
    axis = axis.scaled(units.seconds(axis.unit, "")) if description.domain == "time" else axis
    x = x.scaled(units.length_factor(x.unit, description.unit, "")) if units.is_length(x.unit) else x
    steps = [axis.d, axis.o, *((0, 0) if x.label.startswith(COUNTED) else (x.d, x.o))]
    own_words = np.array(steps, floats).tobytes().ljust(60, b"\0")
    layout = headers.layout(endian)
    for row in _complete(tables, description, is_su=True):
        yield np.array(tuple(row), layout).tobytes()[:180] + own_words + read(1).astype(floats).tobytes()
