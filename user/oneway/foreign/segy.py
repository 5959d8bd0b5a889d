"""SEG-Y and Seismic Unix files."""

import math
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import segyio
from segyio import BinField, TraceField

from oneway import streams, units
from oneway.errors import OnewayError, require, warn
from oneway.grids import Array, Axis

_FORMAT_CODES = {1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16}
_SU_HEADER = 240
_SU_STEPS = 180  # Bytes into the header: SU's floats d1, f1, d2 and f2.


def _byte_order(path: str, is_su: bool) -> str:
    with open(path, "rb") as file:
        start, size = file.read(3600), os.fstat(file.fileno()).st_size
    fits = []
    for order in ("little", "big") if is_su else ("big", "little"):
        number = int.from_bytes(start[114:116] if is_su else start[3224:3226], order)
        if (number and size % (_SU_HEADER + 4 * number) == 0) if is_su else number in _FORMAT_CODES:
            fits.append(order)
    require(fits, f"{path} is not {'SU' if is_su else 'SEG-Y'} in either byte order, or is cut short")
    return fits[0]


def _even(values: Array, label: str, unit: str, slack: float) -> Axis | None:
    """The axis that these coordinates lie on, within their rounding."""
    step = (values[-1] - values[0]) / max(len(values) - 1, 1)
    axis = Axis(len(values), step or 1.0, values[0], label, unit)
    return axis if (step or len(values) == 1) and abs(axis.coordinates - values).max() <= slack else None


def _lattice(fast: Array, slow: Array, labels: tuple[str, str], unit: str, slack: float) -> list[Axis] | None:
    """Two axes, if `slow` changes only after each whole run of `fast`."""
    run = int(np.argmax(abs(slow - slow[0]) > slack)) or len(slow)
    if len(slow) % run or run == 1:
        return None
    fast, slow = fast.reshape(-1, run), slow.reshape(-1, run)
    axes = _even(fast[0], labels[0], unit, slack), _even(slow[:, 0], labels[1], unit, slack)
    repeats = np.ptp(fast, axis=0).max() <= 2 * slack and np.ptp(slow, axis=1).max() <= 2 * slack
    return [axes[0], axes[1]] if repeats and axes[0] and axes[1] else None


class Reader:
    def __init__(self, path: str, is_su: bool, endian: str | None = None) -> None:
        self._path, self._is_su = path, is_su
        self._order = endian or _byte_order(path, is_su)
        try:
            opener: Any = segyio.su.open if is_su else segyio.open
            self._file = opener(path, ignore_geometry=True, endian=self._order)
        except (RuntimeError, ValueError, IndexError, OSError) as fault:
            raise OnewayError(f"cannot read {path}: {fault}") from None
        scalar = self._header(TraceField.SourceGroupScalar)
        self._scale = np.where(scalar < 0, 1 / np.maximum(-scalar, 1), np.maximum(scalar, 1))
        self.unit = "" if is_su else {1: "m", 2: "ft"}.get(self._file.bin[BinField.MeasurementSystem], "")

    def _header(self, field: int) -> Array:
        return self._file.attributes(field)[:].astype(float)

    def _point(self, x: int, y: int) -> Array:
        return np.column_stack([self._header(x), self._header(y)]) * self._scale[:, None]

    @property
    def sources(self) -> Array:
        return self._point(TraceField.SourceX, TraceField.SourceY)

    @property
    def receivers(self) -> Array:
        return self._point(TraceField.GroupX, TraceField.GroupY)

    def _su_steps(self) -> Array:
        kind = np.dtype("<f4" if self._order == "little" else ">f4")
        return (
            np.nan_to_num(np.fromfile(self._path, kind, 4, offset=_SU_STEPS)) if self._is_su else np.zeros(4)
        )

    def first_axis(self) -> Axis | None:
        header, count = self._file.header[0], len(self._file.samples)
        micro = header[TraceField.TRACE_SAMPLE_INTERVAL] or (
            0 if self._is_su else self._file.bin[BinField.Interval]
        )
        if micro:
            return Axis(count, micro % 2**16 / 1e6, header[TraceField.DelayRecordingTime] / 1e3, "Time", "s")
        step, origin = map(float, self._su_steps()[:2])
        return Axis(count, step, origin) if step else None

    @property
    def shape(self) -> tuple[int, int]:
        return self._file.tracecount, len(self._file.samples)

    def lateral_axes(self) -> list[Axis] | None:
        """Regular shots, a regular cube, or a regular line, if the headers describe one."""
        sources, receivers, slack = self.sources, self.receivers, 1.01 * float(self._scale.max())
        offsets = receivers - sources
        if sources.any() and np.ptp(offsets, axis=0).max() > 2 * slack and receivers.any():
            return (
                _lattice(offsets[:, 0], sources[:, 0], ("Offset", "Shot"), self.unit, slack)
                if not np.ptp(receivers[:, 1])
                else None
            )
        ensembles = np.zeros(1) if self._is_su else self._point(TraceField.CDP_X, TraceField.CDP_Y)
        both = (sources + receivers) / 2 if sources.any() and receivers.any() else sources + receivers
        points = ensembles if ensembles.any() else both
        x, y = points[:, 0], points[:, 1]
        if x.any() or y.any():
            cube = _lattice(x, y, ("x", "y"), self.unit, slack) or _lattice(
                y, x, ("y", "x"), self.unit, slack
            )
            line = _even(np.hypot(x - x[0], y - y[0]), "Distance", self.unit, 2 * slack)
            return cube or ([line] if line else None)
        step, origin = map(float, self._su_steps()[2:])
        return [Axis(len(x), step, origin, "x")] if step else None

    def traces(self) -> Iterator[Array]:
        return (self._file.trace.raw[part] for part in streams.chunks(*self.shape))


def _headers(axes: Sequence[Axis], is_su: bool) -> Iterator[dict[int, int]]:
    """Axes 2 and 3 are offset and shot if axis 2 is labelled so, and else x and y."""
    first, x, y = axes[:3]
    in_time = units.is_time(first.unit) or (not first.unit and first.d < 0.066)
    # SEG-Y keeps depth steps in thousandths.
    seconds = units.seconds(first.unit, "axis 1") if in_time else 1e-3
    interval, delay = first.d * seconds * 1e6, first.o * seconds * 1e3
    if is_su and not in_time:
        interval = delay = 0
    require(first.n < 2**16, f"a trace of {first.n} samples is too long for this format; use npy")
    require(
        0 <= interval < 2**16 and abs(delay) < 2**15, "this format cannot hold the step or origin of axis 1"
    )
    if abs(interval - round(interval)) > 1e-3 or abs(delay - round(delay)) > 1e-3:
        warn("this format holds the step and origin of axis 1 as whole numbers, so they are rounded")
    metres = [1e3 if axis.unit.lower() == "km" else 1 for axis in (x, y)]
    largest = sum(max(abs(axis.o), abs(axis.last)) * size for axis, size in zip((x, y), metres, strict=True))
    scale = 10 ** int(np.clip(math.log10(2**31 / max(largest, 1)), 0, 3))
    require(largest < 2**31, "the coordinates are too large for this format")
    for number in range(math.prod(axis.n for axis in axes[1:])):
        across, along = (x.o + number % x.n * x.d) * metres[0], (y.o + number // x.n % y.n * y.d) * metres[1]
        shots = x.label.lower().startswith("offset")
        source, receiver = ((along, 0.0), (along + across, 0.0)) if shots else ((across, along),) * 2
        places = [TraceField.SourceX, TraceField.SourceY, TraceField.GroupX, TraceField.GroupY]
        header = {
            field: round(value * scale) for field, value in zip(places, (*source, *receiver), strict=True)
        }
        yield header | {
            TraceField.TRACE_SEQUENCE_LINE: number + 1,
            TraceField.FieldRecord: number // x.n + 1,
            TraceField.CDP: number % x.n + 1,
            TraceField.offset: round(receiver[0] - source[0]),
            TraceField.SourceGroupScalar: -scale,
            TraceField.DelayRecordingTime: round(delay),
            TraceField.TRACE_SAMPLE_COUNT: first.n,
            TraceField.TRACE_SAMPLE_INTERVAL: round(interval),
        }


def write_segy(path: str, read: streams.Reader, axes: Sequence[Axis], endian: str) -> None:
    spec = segyio.spec()
    spec.format, spec.endian = 5, endian
    spec.samples, spec.tracecount = range(axes[0].n), math.prod(axis.n for axis in axes[1:])
    with segyio.create(path, spec) as file:
        for number, header in enumerate(_headers(axes, is_su=False)):
            file.header[number], file.trace[number] = header, read(1)[0]
        system = {"m": 1, "km": 1, "ft": 2}.get(axes[1].unit.lower(), 0)
        file.bin.update(
            {BinField.Interval: header[TraceField.TRACE_SAMPLE_INTERVAL], BinField.MeasurementSystem: system}
        )


def su_traces(read: streams.Reader, axes: Sequence[Axis], endian: str) -> Iterator[bytes]:
    short = {TraceField.SourceGroupScalar, TraceField.DelayRecordingTime}
    short |= {TraceField.TRACE_SAMPLE_COUNT, TraceField.TRACE_SAMPLE_INTERVAL}
    kind, x = "<f4" if endian == "little" else ">f4", axes[1]
    steps = np.array([axes[0].d, axes[0].o, x.d, x.o], kind).tobytes()
    for header in _headers(axes, is_su=True):
        raw = bytearray(_SU_HEADER)
        raw[_SU_STEPS : _SU_STEPS + len(steps)] = steps
        for field, value in header.items():
            size = 2 if field in short else 4
            raw[field - 1 : field - 1 + size] = value.to_bytes(size, endian, signed=value < 0)  # type: ignore[arg-type]
        yield bytes(raw) + read(1).astype(kind).tobytes()
