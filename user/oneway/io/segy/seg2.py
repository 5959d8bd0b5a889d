"""SEG-2, the format of engineering seismographs, read through ObsPy."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from oneway.core.grids import Array
from oneway.errors import OnewayError, warn
from oneway.io.segy import headers

_LENGTHS = {"METERS": ("m", 1.0), "FEET": ("ft", 1.0), "CENTIMETERS": ("m", 0.01), "INCHES": ("ft", 1 / 12)}


def _stream(path: str, name: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            from obspy.io.seg2.seg2 import SEG2
    except ImportError:
        raise OnewayError(
            f"{name} is SEG-2, which needs ObsPy; install it with: pip install 'oneway[seg2]'"
        ) from None
    try:
        # It warns that it leaves the delay to us.
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            return SEG2().read_file(io.BytesIO(file.read()))
    except Exception as fault:  # A damaged file raises errors of many kinds.
        raise OnewayError(f"cannot read {name} as SEG-2: {fault or type(fault).__name__}") from None


def _numbers(keys: Any, name: str, count: int) -> list[float]:
    """Those that are missing are zero."""
    values: list[float] = []
    with contextlib.suppress(ValueError):
        values = [float(word) for word in str(keys.get(name, "")).split()[:count]]
    return values + [0.0] * (count - len(values))


class Seg2File:
    """As a `TraceFile`. Samples are in millivolts, where the file says how to get them."""

    is_su, text, is_fixed = False, "", False

    def __init__(self, path: str, name: str) -> None:
        self.path, traces = name, _stream(path, name)
        self._keys, self.count = [trace.stats.seg2 for trace in traces], len(traces)
        self.samples = max(len(trace.data) for trace in traces)
        self._samples = np.zeros((self.count, self.samples), np.float32)
        for row, trace in zip(self._samples, traces, strict=True):
            row[: len(trace.data)] = trace.data * (_numbers(trace.stats.seg2, "DESCALING_FACTOR", 1)[0] or 1)
        if any(len(trace.data) < self.samples for trace in traces):
            warn(f"the traces of {name} differ in length, so zeros pad all to {self.samples} samples")
        self._intervals = np.array([1e6 * trace.stats.delta for trace in traces]).round(6)
        self.interval = float(self._intervals.min())
        self.unit, self._factor = _LENGTHS.get(str(self._keys[0].get("UNITS", "")).upper(), ("", 1.0))

    def intervals(self, stated: Array) -> Array:
        return self._intervals

    def su_steps(self) -> list[float]:
        return [0.0] * 4

    def traces(self, numbers: Array) -> Array:
        return self._samples[numbers]

    def tables(self) -> Iterator[Array]:
        def column(name: str, count: int = 1) -> Array:
            return np.array([_numbers(keys, name, count) for keys in self._keys]).T

        (sx, sy, selev), (gx, gy, gelev) = (
            self._factor * column(f"{kind}_LOCATION", 3) for kind in ("SOURCE", "RECEIVER")
        )
        rows, numbers = np.zeros((self.count, len(headers.KEYS)), np.int32), 1 + np.arange(self.count)
        is_dead = [str(keys.get("TRACE_TYPE", "")).upper() == "DEAD" for keys in self._keys]
        words = {
            "tracl": numbers,
            "tracf": numbers,
            "fldr": column("SHOT_SEQUENCE_NUMBER")[0],
            "ns": self.samples,
        }
        words |= {
            "trid": np.where(is_dead, 2, 1),
            "dt": self._intervals,
            "counit": 1,
            "nvs": column("STACK")[0],
        }
        for name, values in (words | {"offset": np.copysign(np.hypot(gx - sx, gy - sy), gx - sx)}).items():
            rows[:, headers.KEYS.index(name)] = np.rint(values)
        headers.put_scaled(rows, "scalco", {"sx": sx, "sy": sy, "gx": gx, "gy": gy})
        headers.put_scaled(rows, "scalel", {"selev": selev, "gelev": gelev})
        headers.put_scaled(rows, "tscalar", {"delrt": 1e3 * column("DELAY")[0]})
        yield rows
