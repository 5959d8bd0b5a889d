"""The trace headers that a file's axes and its place on the map imply."""

import math
from collections.abc import Iterator

import numpy as np

from oneway.core import maps, streams, units
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.errors import require, warn
from oneway.io.segy import headers
from oneway.io.segy.arrangement import COUNTED

_LONG = 2**31


class GridHeaders:
    """Axes are shots if axis 2 is labelled Offset or Receiver, or if `absolute` is given. Otherwise they are
    x and y, and a further axis, such as a gather's, goes into the offset.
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
