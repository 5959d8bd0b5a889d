"""SEG-2, the format of engineering seismographs and of radars: what its keywords say of each trace."""

import re
from collections.abc import Iterator, Mapping
from types import MappingProxyType

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array
from oneway.core.input_files import InputFile
from oneway.errors import require, warn
from oneway.io.segy import headers, seg2_blocks

_LENGTHS = {"METER": ("m", 1.0), "M": ("m", 1.0), "CENTIMETER": ("m", 0.01), "CM": ("m", 0.01)}
_LENGTHS |= {"FEET": ("ft", 1.0), "FOOT": ("ft", 1.0), "FT": ("ft", 1.0), "INCHE": ("ft", 1 / 12)}
_LENGTHS |= {"NONE": ("", 1.0), "": ("", 1.0)}
# SEG-Y's trid for each TRACE_TYPE, and for each kind of RECEIVER of seismic data.
_TYPES = {"": 1, "SEISMIC_DATA": 1, "RADAR_DATA": 1, "DEAD": 2, "TEST_DATA": 3, "UPHOLE": 5}
_SENSORS = {"HYDROPHONE": 11, "VERTICAL_GEOPHONE": 12}
_SENSORS |= {"SH_HORIZONTAL_GEOPHONE": 13, "SV_HORIZONTAL_GEOPHONE": 14}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?")
_DECIMAL_COMMA = re.compile(r"(?<![^ ])([-+]?\d+),(\d+(?:E[-+]?\d+)?)(?![^ ])")
_LARGEST = 2**31 - 1


def _numbers(text: str) -> list[float]:
    """Those that the text starts with. A unit may follow them."""
    numbers = []
    for word in _DECIMAL_COMMA.sub(r"\1.\2", text.upper()).replace(",", " ").split():
        if not (_NUMBER.fullmatch(word) and abs(float(word)) <= _LARGEST):
            break
        numbers.append(float(word))
    return numbers


class Seg2File:
    """As a `TraceFile`. Samples are the millivolts of one blow, where the file says how to get them.

    `delays` are in ms, and intervals in microseconds, as in SEG-Y.
    """

    is_su, text, revision, polarity = False, "", 0, 0
    moved_words: headers.Positions = MappingProxyType({})

    def __init__(self, file: InputFile) -> None:
        name = file.name
        traces = seg2_blocks.read(file.read(0, file.size), name)
        self.path, self.count = name, len(traces)
        self._keywords = [trace.keywords for trace in traces]
        self._read_times()
        self._read_samples(traces)
        self._read_places()
        self._rows = self._table()

    def _words(self, keyword: str) -> list[str]:
        """The first word of each trace's value."""
        return [keywords.get(keyword, "").upper().partition(" ")[0] for keywords in self._keywords]

    def _columns(self, keyword: str, count: int) -> Array:
        """The numbers of a keyword, as (count, traces). Those that are missing are zero."""
        columns, unread = np.zeros((count, self.count)), ""
        for at, keywords in enumerate(self._keywords):
            numbers = _numbers(text := keywords.get(keyword, ""))[:count]
            columns[: len(numbers), at] = numbers
            unread = unread or ("" if numbers else text)
        if unread:
            warn(f'{self.path} has {keyword} "{unread[:40]}", which is no usable number, and is ignored')
        return columns

    def _column(self, keyword: str) -> Array:
        return self._columns(keyword, 1)[0]

    def _read_times(self) -> None:
        seconds = self._column("SAMPLE_INTERVAL")
        require((seconds > 1e-15).all(), f"{self.path} has a trace without a positive SAMPLE_INTERVAL")
        self._intervals = np.array([float(f"{1e6 * step:.12g}") for step in seconds])
        self.interval = float(self._intervals.min())
        self.delays = np.array([float(f"{1e3 * delay:.12g}") for delay in self._column("DELAY")])
        skews = abs(self._column("SKEW"))
        if (skews > seconds).any():  # Instruments differ in whether DELAY holds it already.
            warn(
                f"{self.path} has a SKEW of up to {skews.max():g} s, more than a sample, "
                "which is not added to its DELAY; o1= gives the first time"
            )

    def _gains(self) -> Array:
        """What each trace is multiplied by. DESCALING_FACTOR allows for the amplifier's gain already."""
        descaling, is_reversed = self._column("DESCALING_FACTOR"), self._column("POLARITY") < 0
        if not descaling.all():
            decibels = self._column("FIXED_GAIN").clip(-400, 400)
            descaling = np.where(descaling != 0, descaling, 10 ** (-decibels / 20))
        if is_reversed.any():
            warn(f"{is_reversed.sum()} traces of {self.path} have POLARITY -1, so their sign is reversed")
        self._stacks = self._column("STACK")
        return np.where(is_reversed, -descaling, descaling) / np.maximum(self._stacks, 1)

    def _read_samples(self, traces: list[seg2_blocks.Trace]) -> None:
        self.samples = max(len(trace.samples) for trace in traces)
        memory.require_room(4 * self.count * self.samples, self.path, "check that it is not damaged")
        self._samples = np.zeros((self.count, self.samples), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for row, trace, gain in zip(self._samples, traces, self._gains(), strict=True):
                row[: len(trace.samples)] = trace.samples * gain
        if any(len(trace.samples) < self.samples for trace in traces):
            warn(f"the traces of {self.path} differ in length, so zeros pad all to {self.samples} samples")

    def _trace_codes(self) -> Array:
        """As SEG-Y's trid."""
        types = self._words("TRACE_TYPE")
        if unknown := sorted(set(types) - _TYPES.keys()):
            warn(f"{self.path} has the unknown TRACE_TYPE {unknown[0][:40]}, which is taken for data")
        codes = np.array([_TYPES.get(kind, 1) for kind in types])
        return np.where(codes == 1, [_SENSORS.get(kind, 1) for kind in self._words("RECEIVER")], codes)

    def _read_places(self) -> None:
        """One number is the distance along the line, and three are x, y and the elevation."""
        self._codes, stated = self._trace_codes(), self._words("UNITS")[0]
        spelling = stated.removesuffix("S").replace("METRE", "METER")
        if spelling not in _LENGTHS:
            warn(f"{self.path} has the unknown UNITS {stated[:40]}; unit2= gives the unit of length")
        self.unit, factor = _LENGTHS.get(spelling, ("", 1.0))
        self._datum = factor * self._column("DATUM")
        is_live, places, counts = ~np.isin(self._codes, (2, 3, 5)), {}, {}
        for keyword in ("SOURCE_LOCATION", "RECEIVER_LOCATION"):
            texts = [keywords.get(keyword, "") for keywords in self._keywords]
            places[keyword] = factor * self._columns(keyword, 3)
            counts[keyword] = np.array([len(_numbers(text)) for text in texts])
            if places[keyword][1, counts[keyword] == 2].any():
                warn(f"{self.path} has two numbers in {keyword}, which are taken for x and y, not x and z")
            if any(map(_DECIMAL_COMMA.fullmatch, texts)):
                warn(f"{self.path} has a comma in {keyword}, which is taken for a decimal point")
        self._sources, self._receivers = places.values()
        self._has_sources = counts["SOURCE_LOCATION"].any()
        is_profile = not self._has_sources and "RADAR_DATA" in self._words("TRACE_TYPE")
        if any(numbers.any() for numbers in counts.values()) and not is_profile:
            for keyword, numbers in counts.items():
                if missing := (numbers[is_live] == 0).sum():
                    warn(f"{missing} traces of {self.path} have no {keyword}, so their headers have 0 there")

    def _table(self) -> Array:
        (sx, sy, selev), (gx, gy, gelev) = self._sources, self._receivers
        rows, numbers = np.zeros((self.count, len(headers.KEYS)), np.int32), 1 + np.arange(self.count)
        channels = self._column("CHANNEL_NUMBER")
        words: Mapping[str, Array | int] = {
            "tracl": numbers,
            "tracf": np.where(channels > 0, channels, numbers),
            "fldr": self._column("SHOT_SEQUENCE_NUMBER"),
            "cdp": self._column("CDP_NUMBER"),
            "cdpt": self._column("CDP_TRACE"),
            "trid": self._codes,
            "nvs": self._stacks,
            "offset": np.copysign(np.hypot(gx - sx, gy - sy), gx - sx) * self._has_sources,
            "counit": 1,
            "ns": self.samples,
            "dt": self._intervals,
        }
        for name, values in words.items():
            rows[:, headers.KEYS.index(name)] = np.rint(values).clip(-_LARGEST, _LARGEST)
        headers.put_scaled(rows, "scalco", {"sx": sx, "sy": sy, "gx": gx, "gy": gy})
        elevations = {"selev": selev, "gelev": gelev, "sdel": self._datum, "gdel": self._datum}
        headers.put_scaled(rows, "scalel", elevations)
        sstat, gstat, tstat = 1e3 * self._columns("STATIC_CORRECTIONS", 3)
        headers.put_scaled(
            rows, "tscalar", {"delrt": self.delays, "sstat": sstat, "gstat": gstat, "tstat": tstat}
        )
        return rows

    def exact_intervals(self) -> Array:
        return self._intervals

    def su_steps(self) -> list[float]:
        return [0.0] * 4

    def traces(self, numbers: Array) -> Array:
        return self._samples[numbers]

    def tables(self) -> Iterator[Array]:
        yield self._rows.copy()
