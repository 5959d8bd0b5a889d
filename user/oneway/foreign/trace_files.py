"""Read SEG-Y and Seismic Unix files as their owners left them.

segyio, which writes our SEG-Y, is not used here. It misreads unnormalised IBM floats and an open count of
extended text headers, and it refuses files whose headers contradict each other.
"""

import os
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oneway import streams
from oneway.errors import OnewayError, require, require_choice, warn
from oneway.foreign import headers, samples
from oneway.grids import Array

_TEXT, _REEL = 3200, 3600
_LOOKED_AT = 64  # Traces that a guess rests on.
_MEASUREMENT = {1: "m", 2: "ft"}


def _decoded_text(raw: bytes) -> str:
    plain, ebcdic = raw.decode("latin-1"), raw.decode("cp500")
    return max(plain, ebcdic, key=lambda text: sum(c == " " or (c.isascii() and c.isalnum()) for c in text))


class _Cut(NamedTuple):
    """Where each trace starts, and its number of samples."""

    starts: Array
    counts: Array
    spare: int = 0  # Bytes after the last whole trace.


class TraceFile:
    """`endian` and `kind`, a sample type, override what the file says."""

    def __init__(
        self, path: str, is_su: bool, endian: str | None, kind: str | None, positions: headers.Positions
    ) -> None:
        self.path, self.is_su, self._positions = path, is_su, positions
        self._file = open(path, "rb")  # noqa: SIM115
        self._size = os.fstat(self._file.fileno()).st_size
        self.text, self.unit, self.interval, self._header_length = "", "", 0.0, headers.LENGTH
        if kind is not None:
            require_choice("type", kind, tuple(samples.CODES.values()))
        self.kind = kind or "float32"
        if is_su:
            self._open_su(endian)
        else:
            self._open_segy(endian, kind)
        self.count, self.samples = len(self._cut.starts), int(self._cut.counts.max())
        if np.ptp(self._cut.counts):
            warn(f"the traces of {path} differ in length, so zeros pad all to {self.samples} samples")
        if self._cut.spare:
            warn(
                f"{path} is cut short: {self.count} whole traces are read, "
                f"and {self._cut.spare} more bytes are not"
            )
        if not is_su and kind is None:
            self._check_floats()

    def _bytes(self, start: int, count: int) -> bytes:
        return os.pread(self._file.fileno(), count, start)

    def _word(self, at: int, code: str, order: str | None = None) -> float:
        raw = self._bytes(at, struct.calcsize(code)).ljust(struct.calcsize(code), b"\0")
        return struct.unpack((">" if (order or self.order) == "big" else "<") + code, raw)[0]

    def _samples_in_header(self, start: int) -> int:
        return int(self._word(start + headers.OFFSETS["ns"], "H"))

    def _even_cut(self, first: int, count: int) -> _Cut | None:
        """If the traces have `count` samples each, all their headers state one length, right or wrong."""
        length = self._header_length + count * samples.size(self.kind)
        traces, spare = divmod(self._size - first, length)
        if count <= 0 or traces <= 0:
            return None
        starts = first + length * np.arange(traces)
        stated = {self._samples_in_header(start) for start in starts[:: max(traces // _LOOKED_AT, 1)]}
        if len(stated - {0}) > 1 or (stated != {count} and (spare or self.is_su)) or (spare and traces < 2):
            return None
        return _Cut(starts, np.broadcast_to(count, traces), spare)

    def _uneven_cut(self, first: int) -> _Cut | None:
        starts, counts = [], []
        while first < self._size and (count := self._samples_in_header(first)):
            starts.append(first)
            counts.append(count)
            first += self._header_length + count * samples.size(self.kind)
        return _Cut(np.array(starts), np.array(counts)) if starts and first == self._size else None

    def _find_cut(self, first: int, *counts: int) -> _Cut | None:
        cuts = [cut for count in counts if (cut := self._even_cut(first, count))]
        exact = next((cut for cut in cuts if not cut.spare), None)
        return exact or self._uneven_cut(first) or next(iter(cuts), None)

    def _open_su(self, endian: str | None) -> None:
        found = []
        for self.order in [endian] if endian else ["little", "big"]:
            if cut := self._find_cut(0, self._samples_in_header(0)):
                self._cut = cut
                values = abs(samples.decode(self._some_samples(), self.kind, self.order))
                wild = np.mean(~((values == 0) | ((values > 1e-25) & (values < 1e15))))
                numbers = abs(headers.as_rows(self._raw(slice(0, 1))[:, : headers.LENGTH], self.order)[:, :7])
                found.append(((cut.spare > 0, wild, int(numbers.max())), self.order, cut))
        require(
            found, f"{self.path} is not SU in either byte order: no trace length fits its {self._size} bytes"
        )
        found.sort(key=lambda candidate: candidate[0])
        _, self.order, self._cut = found[0]
        if len(found) > 1 and found[0][0] == found[1][0]:
            warn(
                f"{self.path} reads alike in both byte orders, and is taken as {self.order}-endian; "
                "endian= decides"
            )

    def _first_trace(self, revision: int) -> int:
        """After the extended text headers. Before revision 1, their count's bytes may hold anything."""
        stated, first = int(self._word(3504, "h")), _REEL
        if revision >= 2 and _REEL <= self._word(3520, "Q") < self._size:
            return int(self._word(3520, "Q"))
        while stated == -1 or first < _REEL + stated * _TEXT:
            text = _decoded_text(self._bytes(first, _TEXT))
            if sum(c.isascii() and c.isprintable() for c in text) < 0.9 * _TEXT:
                return (
                    _REEL + stated * _TEXT if revision and 0 < stated * _TEXT < self._size - _REEL else first
                )
            first += _TEXT
            if stated == -1 and "endtext" in text.lower():
                break
        return first

    def _open_segy(self, endian: str | None, kind: str | None) -> None:
        path = self.path
        require(
            self._size >= _REEL,
            f"{path} has {self._size} bytes, fewer than SEG-Y's file headers; for SU, give format=su",
        )
        codes = {
            order: int(self._word(3224, "H", order)) for order in ([endian] if endian else ["big", "little"])
        }
        self.order = min(codes, key=lambda order: codes[order])
        code, revision = codes[self.order], int(self._word(3500, "B"))
        require(
            kind or code != 4,
            f"{path} has sample format 4, fixed point with gain, which is obsolete and not read",
        )
        self.kind = kind or samples.CODES.get(code, "ibm")
        first = self._first_trace(revision if revision < 3 else 0)
        require(first < self._size, f"{path} has file headers, but no trace")
        stated = int(self._word(3220, "H"))
        if revision == 2:
            self._header_length *= 1 + int(self._word(3506, "H") or self._word(3506, "I"))
            stated = int(self._word(3268, "i")) or stated
        cut = self._find_cut(first, stated, self._samples_in_header(first))
        if cut is None and code not in samples.CODES and not kind:
            raise OnewayError(
                f"{path} is not SEG-Y: its sample format is {code}, and no trace length fits; for SU, "
                "give format=su"
            )
        if cut is None:
            raise OnewayError(
                f"{path} does not divide into traces: "
                f"its file header says {stated} samples of {self.kind}, its first "
                f"trace says {self._samples_in_header(first)}, and {self._size - first} bytes follow; "
                "check type= and endian="
            )
        self._cut, self.text = cut, _decoded_text(self._bytes(0, _TEXT))
        if code not in samples.CODES and not kind:
            warn(f"{path} has no valid sample format ({code}), so floats are assumed; type= decides")
        self.unit, self.interval = _MEASUREMENT.get(int(self._word(3254, "H")), ""), self._word(3216, "H")
        if revision == 2 and 0 < self._word(3272, "d") < 1e9:
            self.interval = self._word(3272, "d")

    def _check_floats(self) -> None:
        """Many programs write one kind of float under the other's code."""
        if self.kind not in ("ibm", "float32"):
            return
        raw = self._some_samples()
        ibm, ieee = (samples.decode(raw, kind, self.order) for kind in ("ibm", "float32"))
        unnormalised = samples.unnormalised_share(raw, self.order)
        if (
            self.kind == "ibm"
            and unnormalised > 0.01
            and samples.roughness(ieee) < 0.7 * samples.roughness(ibm)
        ):
            warn(
                f"{self.path} says IBM floats and is read so, but its samples look like IEEE's; "
                "try type=float32"
            )
        elif self.kind == "float32" and unnormalised == 0 and len(np.unique(ieee[ieee < 0])) > 1000:
            warn(
                f"{self.path} says IEEE floats and is read so, but its samples look like IBM's; try type=ibm"
            )

    def _raw(self, part: slice) -> Array:
        """Headers and samples, as (traces, bytes)."""
        starts, counts, size = self._cut.starts[part], self._cut.counts[part], samples.size(self.kind)
        length = self._header_length + size * int(
            self._cut.counts.max() if self._cut.counts.strides[0] else counts[0]
        )
        if not self._cut.counts.strides[0] and part.step is None:
            return np.frombuffer(self._bytes(starts[0], length * len(starts)), np.uint8).reshape(-1, length)
        traces = (
            self._bytes(start, self._header_length + size * count)
            for start, count in zip(starts, counts, strict=True)
        )
        return np.frombuffer(b"".join(trace.ljust(length, b"\0") for trace in traces), np.uint8).reshape(
            -1, length
        )

    def _some_samples(self) -> Array:
        return self._raw(slice(None, None, max(len(self._cut.starts) // _LOOKED_AT, 1)))[
            :, self._header_length :
        ]

    def _parts(self) -> Iterator[slice]:
        return streams.chunks(self.count, self.samples + 60)

    def tables(self) -> Iterator[Array]:
        """The headers, a part at a time. Seismic Unix has its own words from byte 181 on."""
        for part in self._parts():
            rows = headers.as_rows(self._raw(part)[:, : headers.LENGTH], self.order, self._positions)
            if self.is_su:
                own = [
                    at
                    for at, name in enumerate(headers.KEYS)
                    if headers.OFFSETS[name] >= 180 and name not in self._positions
                ]
                rows[:, own] = 0
            yield rows

    def first_header(self, name: str) -> int:
        offset, size = self._positions.get(name, (headers.OFFSETS[name], headers.SIZES[name]))
        return int(self._word(self._cut.starts[0] + offset, "H" if size == 2 else "i"))

    def su_steps(self) -> list[float]:
        """d1, f1, d2 and f2, as the decimal numbers that they stand for."""
        words = (self._word(180 + 4 * at, "f") if self.is_su else 0.0 for at in range(4))
        return [float(f"{word:.7g}") if 1e-30 < abs(word) < 1e30 else 0.0 for word in words]

    def traces(self, numbers: Array) -> Array:
        """These traces, in this order."""
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
        raw = np.concatenate(
            [self._raw(slice(run[0], run[-1] + 1))[:, self._header_length :] for run in runs]
        )
        return samples.decode(raw, self.kind, self.order)
