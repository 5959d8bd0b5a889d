"""The trace headers that a file's axes and its place on the map imply."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from oneway.core import maps, streams, units
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.errors import require, warn
from oneway.io.segy import headers
from oneway.io.segy.arrangement import COUNTED

_LONG = 2**31
_GATHER_LABELS = ("subsurface", "angle", "reflection", "lag", "time lag", "time shift")


def _offset_scale(gather: Axis) -> int:
    """What a gather's coordinates are multiplied by, so that whole numbers tell its traces apart."""

    def are_whole(scale: int) -> bool:
        return bool(abs(gather.coordinates * scale - np.rint(gather.coordinates * scale)).max() < 1e-3)

    scales = [10**n for n in range(10) if abs(gather.coordinates).max() * 10**n < _LONG - 1]
    distinct = [scale for scale in scales if len(np.unique(np.rint(gather.coordinates * scale))) == gather.n]
    name = f"the {gather.label or 'gather'} axis"
    require(distinct, f"the offset word cannot hold {name}, {gather.extent}; rescale it with sfput")
    scale = next(filter(are_whole, distinct[:3]), distinct[0]) if distinct[0] > 1 else 1
    if scale > 1:
        step = f"{1 / scale:g} {gather.unit}".strip()
        warn(f"the offset word holds whole numbers, so it has {name} in steps of {step}")
    if not are_whole(scale):
        warn(f"{name} is rounded in the offset word, which holds whole numbers")
    return scale


def on_map(frame: MapFrame, points: Array) -> Array:
    """The points' places: in the frame's unit, or in seconds of arc if it came from those."""
    places = frame.to_map(points)
    if frame.centre is None:
        return places
    return 3600 * maps.unproject(places * units.length_factor(frame.unit, "m", ""), frame.centre)


def finest_scale(largest: float, digits: int = 4) -> int:
    """What lengths up to `largest` are multiplied by, to keep at most these `digits` in a header word."""
    require(largest < _LONG, "the coordinates are too large for this format")
    return 10 ** int(np.clip(math.log10((_LONG - 1) / max(largest, 1)), 0, digits))


def place_words(source: Array, receiver: Array, scale: int, frame: MapFrame) -> dict[str, Any]:
    """The words for stations that are `on_map`, and for their midpoints."""
    words: dict[str, Any] = {"scalco": -scale, "counit": 1 if frame.centre is None else 2}
    for name, places in {"s": source, "g": receiver, "cdp": (source + receiver) / 2}.items():
        words[f"{name}x"], words[f"{name}y"] = (places * scale).T
    return words


def as_rows(words: Mapping[str, Any], count: int) -> Array:
    rows = np.zeros((count, len(headers.KEYS)))
    for name, values in words.items():
        rows[:, headers.KEYS.index(name)] = values
    return np.rint(rows)


class GridHeaders:
    """Axes are shots if axis 2 is labelled Offset or Receiver, or if `absolute` is given. Otherwise they are
    x and y, and a further axis, such as a gather's, goes into the offset.

    The traces of each gather are written together, as other programs expect. `order` says which they are.
    """

    def __init__(
        self,
        axes: list[Axis],
        frame: MapFrame | None,
        unit: str,
        absolute: bool | None,
        depths: tuple[float, float],
    ) -> None:
        labels = [axis.label.lower() for axis in axes]
        self._shots = absolute is not None or labels[1].startswith(("offset", "receiver"))
        self._is_sorted = self._shots or labels[1].startswith(_GATHER_LABELS)
        if not self._shots:  # The axes become x, y and the gather's.
            if self._is_sorted:
                axes = [axes[0], *axes[2:4], axes[1], *axes[4:]]
            elif labels[2].startswith((*_GATHER_LABELS, "offset", "half")):
                axes = [*axes[:2], Axis(1), *axes[2:]]
        label = axes[1].label.lower()
        self._shape, self._depths = [axis.n for axis in axes[:0:-1]], depths
        self._axes = [
            axis.scaled(units.length_factor(axis.unit, unit, "")) if units.is_length(axis.unit) else axis
            for axis in axes[1:]
        ]
        self._frame = (frame or MapFrame()).in_unit(unit)
        self._absolute = label.startswith("receiver") if absolute is None else absolute
        self._3d_shots = self._shots and (
            axes[2].label.lower().endswith(" y") or axes[3].n > 1 or axes[4].n > 1
        )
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
        finest = min((abs(axis.d) for axis in self._axes[:2] if axis.n > 1), default=1)
        self._scale = finest_scale(largest, 4 if finest < 0.1 else 3)
        steps = finest * self._scale
        if self._placed and self._frame.centre is None and steps < 10 and abs(steps - round(steps)) > 0.01:
            warn(
                f"the traces are {finest:g} {unit} apart, and their headers round that to {1 / self._scale:g}"
            )
        self._numbers = {name: abc for name, abc in self._frame.numbers.items() if self._are_whole(name, abc)}
        self.gather_size = 1 if self._shots else self._axes[2].n
        self._offset_scale = _offset_scale(self._axes[2]) if self.gather_size > 1 else 1
        if self.gather_size > 1:
            self._keep_numbers_of_a_lattice()
            if any(axis.n > 1 for axis in self._axes[3:]):
                warn("the trace headers hold one axis of a gather, so those after it only repeat them")

    def _keep_numbers_of_a_lattice(self) -> None:
        """Programs find gathers by their two line numbers, only one of which may change along each axis."""
        steps = {"xline": (0, 1, 0), "iline": (0, 0, 1)} | self._numbers
        changes = np.array(
            [
                [abs(steps[name][at] * axis.d) > 0.5 for at, axis in enumerate(self._axes[:2], 1)]
                if name in self._numbers
                else steps[name][1:]
                for name in ("iline", "xline")
            ]
        )
        if any(axis.n > 1 and changes[:, at].sum() != 1 for at, axis in enumerate(self._axes[:2])):
            warn("the gathers do not run along inlines or crosslines, so those are counted from 1")
            self._numbers = {name: abc for name, abc in self._numbers.items() if name == "cdp"}

    @property
    def notes(self) -> list[str]:
        """Lines for the text header."""
        if self.gather_size == 1:
            return []
        gather = self._axes[2]
        return [f"SORTED BY GATHER. OFFSET = {self._offset_scale} X {gather.label} {gather.unit}"]

    @property
    def is_reordered(self) -> bool:
        return self.gather_size > 1 and not self._is_sorted

    def order(self, written: Array) -> Array:
        """The numbers of the traces at these places of the written file, where x is the fastest axis."""
        places = self._axes[0].n * self._axes[1].n
        place, member = np.divmod(written, self.gather_size)
        return place % places + places * (member + self.gather_size * (place // places))

    def _are_whole(self, name: str, abc: tuple[float, ...]) -> bool:
        x, y = self._axes[:2]
        steps = (
            abc[0] + abc[1] * x.o + abc[2] * y.o,
            abc[1] * x.d * (x.n > 1),
            abc[2] * y.d * (y.n > 1),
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
            source = receiver = np.column_stack([b, a] if self._swapped else [a, b])
        else:
            source, receiver = (
                np.column_stack(pair)
                for pair in (([c, d], [a, b]) if self._3d_shots else ([b, 0 * b], [a, 0 * a]))
            )
            receiver = receiver if self._absolute else source + receiver
        return on_map(self._frame, source) * self._placed, on_map(self._frame, receiver) * self._placed

    def rows(self, written: Array) -> Array:
        traces = self.order(written)
        source, receiver = self._stations(traces)
        (a, b, c, *_), nx, ny = self._coordinates(traces), self._axes[0].n, self._axes[1].n
        words = place_words(source, receiver, self._scale, self._frame)
        words |= {"tracl": written + 1, "tracr": written + 1, "trid": 1}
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
            words |= {
                "iline": traces // nx % ny + 1,
                "xline": traces % nx + 1,
                "cdp": traces % nx + 1,
                "cdpt": written % self.gather_size + 1 if self.gather_size > 1 else 0,
                "offset": c * self._offset_scale,
            }
            words |= {
                name: n0 + nx_step * a + ny_step * b for name, (n0, nx_step, ny_step) in self._numbers.items()
            }
            words["fldr"] = words["iline"]
        return as_rows(words, len(traces))

    def tables(self) -> Iterator[Array]:
        parts = streams.chunks(math.prod(self._shape), 4 * len(headers.KEYS))
        return (self.rows(np.arange(part.start, part.stop)) for part in parts)
