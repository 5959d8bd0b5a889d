"""Find where the traces of a SEG-Y or Seismic Unix file lie, even if its headers contradict each other."""

import re
import struct
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.core.input_files import InputFile
from oneway.errors import OnewayError, require, require_choice, warn
from oneway.io.segy import headers, revision2, samples, text_headers

_TEXT, _REEL = text_headers.LENGTH, 3600
_TAPE_LABEL = 128
_MOST_STANZAS = 2**22  # Bytes that are searched for a layout.
LOOKED_AT = 64  # Traces that a guess rests on.
_MEASUREMENT = {1: "m", 2: "ft"}


class _Cut(NamedTuple):
    """Where each trace starts, its number of samples, and where those start if headers differ in size."""

    starts: Array
    counts: Array
    spare: int = 0  # Bytes after the last whole trace.
    sample_starts: Array | None = None
    longest: int = 0


class TraceLayout:
    """Where the traces of `file` lie, and their format. `endian` and `kind` override what it says."""

    def __init__(self, file: InputFile, is_su: bool, endian: str | None, kind: str | None) -> None:
        self.file, self.path, self.is_su = file, file.name, is_su
        with file.opened():
            self._inspect(endian, kind)

    def _inspect(self, endian: str | None, kind: str | None) -> None:
        path, is_su, self._size = self.path, self.is_su, self.file.size
        self.is_fixed, self.revision, self.extensions = False, 0, 0
        self.text, self.unit, self.interval, self.header_length = "", "", 0.0, headers.LENGTH
        self.polarity = 0  # 1 if a rise in pressure is negative, and 2 if it is positive.
        self.moved_words: headers.Positions = {}
        if kind is not None:
            require_choice("type", kind, tuple(samples.CODES.values()))
        self.kind = kind or "float32"
        if is_su:
            self._open_su(endian)
        else:
            self._open_segy(endian, kind)
        self.count, self.samples = len(self.cut.starts), int(self.cut.counts.max())
        if np.ptp(self.cut.counts):
            warn(f"the traces of {path} differ in length, so zeros pad all to {self.samples} samples")
        if self.cut.spare:
            warn(
                f"{path} is cut short: {self.count} whole traces are read, "
                f"and {self.cut.spare} more bytes are not"
            )
        if not is_su and kind is None:
            self._check_floats()
        if not is_su:
            self._check_statements()

    def word(self, at: int, code: str, order: str | None = None) -> float:
        raw = self.file.read(at, struct.calcsize(code)).ljust(struct.calcsize(code), b"\0")
        return struct.unpack((">" if (order or self.order) == "big" else "<") + code, raw)[0]

    def _samples_in_header(self, start: int) -> int:
        extended = self.word(start + headers.LENGTH + revision2.SAMPLES, "I") if self.extensions else 0
        return int(extended or self.word(start + headers.OFFSETS["ns"], "H"))

    def _own_header_length(self, start: int) -> int:
        """The file header has the most extensions that a trace has, and the first of them says how many."""
        own = self.word(start + headers.LENGTH + revision2.HEADERS, "H") if self.extensions else 0
        return headers.LENGTH * (1 + int(own)) if 0 < own < self.extensions else self.header_length

    def _even_cut(self, first: int, count: int) -> _Cut | None:
        """If the traces have `count` samples each, all their headers state one length, right or wrong."""
        length = self.header_length + count * samples.size(self.kind)
        traces, spare = divmod(self._size - first, length)
        if count <= 0 or traces <= 0:
            return None
        starts = first + length * np.arange(traces)
        looked_at = starts[:: max(traces // LOOKED_AT, 1)]
        if any(self._own_header_length(start) != self.header_length for start in looked_at):
            return None
        if self.is_fixed and not spare and count == self._stated_samples:
            return _Cut(starts, np.broadcast_to(count, traces), longest=count)
        stated = {self._samples_in_header(start) for start in looked_at}
        if len(stated - {0}) > 1 or (stated != {count} and (spare or self.is_su)) or (spare and traces < 2):
            return None
        return _Cut(starts, np.broadcast_to(count, traces), spare, longest=count)

    def _uneven_cut(self, first: int) -> _Cut | None:
        """A last trace that is not whole is spare, if those before it leave no doubt of the layout."""
        starts, counts, sample_starts = [], [], []
        while first < self._size and (
            count := self._samples_in_header(first) or self._stated_samples * bool(self.extensions)
        ):
            end = first + self._own_header_length(first) + count * samples.size(self.kind)
            if end > self._size:
                break
            starts.append(first)
            counts.append(count)
            sample_starts.append(first + self._own_header_length(first))
            first = end
        spare, is_varied = self._size - first, len(starts) > 8 and len(set(counts)) > 1
        if not starts or (spare and not (is_varied and spare < first // len(starts) * 2 and not self.is_su)):
            return None
        return _Cut(np.array(starts), np.array(counts), spare, np.array(sample_starts), max(counts))

    def _find_cut(self, first: int, *counts: int) -> _Cut | None:
        cuts = [cut for count in counts if (cut := self._even_cut(first, count))]
        exact = next((cut for cut in cuts if not cut.spare), None)
        return exact or self._uneven_cut(first) or next(iter(cuts), None)

    def _open_su(self, endian: str | None) -> None:
        found, self._stated_samples = [], 0
        for self.order in [endian] if endian else ["little", "big"]:
            if cut := self._find_cut(0, self._samples_in_header(0)):
                self.cut = cut
                values = abs(samples.decode(self._some_samples(), self.kind, self.order))
                wild = np.mean(~((values == 0) | ((values > 1e-25) & (values < 1e15))))
                numbers = abs(headers.as_rows(self.raw(slice(0, 1))[:, : headers.LENGTH], self.order)[:, :7])
                found.append(((cut.spare > 0, wild, int(numbers.max())), self.order, cut))
        require(
            found, f"{self.path} is not SU in either byte order: no trace length fits its {self._size} bytes"
        )
        found.sort(key=lambda candidate: candidate[0])
        _, self.order, self.cut = found[0]
        if len(found) > 1 and found[0][0] == found[1][0]:
            warn(
                f"{self.path} reads alike in both byte orders, and is taken as {self.order}-endian; "
                "endian= decides"
            )

    def _file_word(self, at: int, code: str, order: str | None = None) -> float:
        """A word of the binary header. `at` counts from the start of the text header."""
        return self.word(self._label + at, code, order)

    def _first_trace(self) -> int:
        """After the extended text headers. Before revision 1, their count's bytes may hold anything."""
        stated, offset = int(self._file_word(3504, "h")), int(self._file_word(3520, "Q"))
        start = first = self._label + _REEL
        if self.revision == 2 and start <= offset < self._size:
            return offset
        while stated == -1 or first < start + stated * _TEXT:
            block = self.file.read(first, _TEXT)
            if stated == -1 and text_headers.is_last(block):
                return first + _TEXT
            records = text_headers.stated_records(block) if stated == -1 else 0
            if not (records or text_headers.is_text(block) or (stated == -1 and block == bytes(_TEXT))):
                is_counted = self.revision and 0 < stated * _TEXT < self._size - start
                return start + stated * _TEXT if is_counted else first
            first += _TEXT * (records or 1)
        return first

    def _find_order_and_revision(self, endian: str | None) -> None:
        """The sample format's code is small in the right byte order. Revision 2 also has a mark of it."""
        mark = self.file.read(self._label + 3296, 4)
        require(
            mark != b"\2\1\4\3",
            f"{self.path} has its bytes swapped in pairs, which is not read; write it big- or little-endian",
        )
        codes = {order: self._file_word(3224, "H", order) for order in ("big", "little")}
        marked = {b"\1\2\3\4": "big", b"\4\3\2\1": "little"}.get(mark)
        self.order = endian or min(
            codes, key=lambda order: (codes[order] not in samples.CODES, order != marked, codes[order])
        )
        major, minor = self.file.read(self._label + 3500, 2)
        if marked == "little" and major < minor == 2:  # Some programs swap the two, as if they were one word.
            major, minor = minor, major
        self.revision, self._minor_revision = major if major < 3 else 0, minor

    def _count_extensions(self, first: int) -> int:
        """The count of extra trace headers. It has four bytes in revision 2.0, and two in 2.1."""
        count = int(self._file_word(3506, "H"))
        is_named = self.file.read(first + 2 * headers.LENGTH - 8, 8) in revision2.NAMES
        if not count and self.order == "big" and (is_named or not self._minor_revision):
            return int(self._file_word(3508, "H"))
        return count

    def _leave_out_trailers(self, first: int) -> None:
        """Revision 2 may end with records of text. Their count is -1 if they were not counted."""
        records, traces = int(self._file_word(3528, "i")), int(self._file_word(3512, "Q"))
        length = self.header_length + self._stated_samples * samples.size(self.kind)
        spare = self._size - first - traces * length
        if 0 < records * _TEXT < self._size - first:
            self._size -= records * _TEXT
        elif records == -1 and traces and spare >= 0 and (self.is_fixed or spare % _TEXT == 0):
            self._size = first + traces * length
        elif records == -1:
            while self._size - first > _TEXT and text_headers.is_text(
                self.file.read(self._size - _TEXT, _TEXT)
            ):
                self._size -= _TEXT

    def _open_segy(self, endian: str | None, kind: str | None) -> None:
        path = self.path
        has_label = re.match(rb"[ \d]{4}SY\d\.\dRECORD", self.file.read(0, _TAPE_LABEL))
        self._label = _TAPE_LABEL if has_label else 0
        require(
            self._size >= self._label + _REEL,
            f"{path} has {self._size} bytes, fewer than SEG-Y's file headers; for SU, give format=su",
        )
        self._find_order_and_revision(endian)
        code, revision = int(self._file_word(3224, "H")), self.revision
        require(
            kind or code != 4,
            f"{path} has sample format 4, fixed point with gain, which is obsolete and not read",
        )
        self.kind = kind or samples.CODES.get(code, "ibm")
        first = self._first_trace()
        require(first < self._size, f"{path} has file headers, but no trace")
        self._stated_samples, self.is_fixed = (
            int(self._file_word(3220, "H")),
            self.revision > 0 and self._file_word(3502, "H") == 1,
        )
        if revision == 2:
            self.extensions = self._count_extensions(first)
            self.header_length *= 1 + self.extensions
            self._stated_samples = max(int(self._file_word(3268, "i")), 0) or self._stated_samples
            self._leave_out_trailers(first)
            stanzas = self.file.read(self._label + _REEL, min(first - self._label - _REEL, _MOST_STANZAS))
            self.moved_words = text_headers.moved_words(stanzas)
        stated = self._stated_samples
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
        self.cut, self.text = cut, text_headers.decoded(self.file.read(self._label, _TEXT))
        if cut.sample_starts is not None:  # Only Extension 1 is used, and the stated most may be absurd.
            self.header_length = min(self.header_length, 2 * headers.LENGTH)
        if code not in samples.CODES and not kind:
            warn(f"{path} has no valid sample format ({code}), so floats are assumed; type= decides")
        self.unit, self.interval = (
            _MEASUREMENT.get(int(self._file_word(3254, "H")), ""),
            self._file_word(3216, "H"),
        )
        if revision == 2 and 1e-9 < self._file_word(3272, "d") < 1e9:
            self.interval = self._file_word(3272, "d")
        if self.extensions:
            self.interval = self._extended_interval(first) or self.interval
        self.polarity = int(self._file_word(3256, "H"))

    def _extended_interval(self, start: int) -> float:
        interval = self.word(start + headers.LENGTH + revision2.INTERVAL, "d")
        return interval if 1e-9 < interval < 1e9 else 0.0

    def exact_intervals(self) -> Array:
        """Each trace's interval by its Extension 1, or 0 where that gives none."""
        if not self.extensions or (self.is_fixed and self._extended_interval(self.cut.starts[0])):
            return np.broadcast_to(self.interval if self.extensions else 0.0, self.count)
        with self.file.opened():
            return np.array([self._extended_interval(start) for start in self.cut.starts])

    def _check_statements(self) -> None:
        """Name what the binary header states, and the traces do not bear out or migration cannot use."""
        stated = int(self._file_word(3512, "Q")) if self.revision == 2 else 0
        if stated not in (0, self.count) and not self.cut.spare:
            warn(f"{self.path} states {stated} traces, but holds {self.count}, which are read")
        low, high, duration = (self._file_word(at, "h") for at in (3232, 3234, 3236))
        if self._file_word(3248, "h") == 1 and min(low, high, duration) > 0:
            warn(
                f"{self.path} states that its traces are not correlated with their sweep of "
                f"{low:g} to {high:g} Hz; correlate them before migration"
            )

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

    def raw(self, part: slice) -> Array:
        """Headers and samples, as (traces, bytes)."""
        starts, counts, size = self.cut.starts[part], self.cut.counts[part], samples.size(self.kind)
        length = self.header_length + size * self.cut.longest
        if not self.cut.counts.strides[0] and part.step is None:
            return np.frombuffer(self.file.read(starts[0], length * len(starts)), np.uint8).reshape(
                -1, length
            )
        sample_starts = starts + self.header_length
        if self.cut.sample_starts is not None:
            sample_starts = self.cut.sample_starts[part]
        with self.file.opened():
            traces = [
                self.file.read(start, min(own - start, self.header_length)).ljust(self.header_length, b"\0")
                + self.file.read(own, size * count)
                for start, own, count in zip(starts, sample_starts, counts, strict=True)
            ]
        return np.frombuffer(b"".join(trace.ljust(length, b"\0") for trace in traces), np.uint8).reshape(
            -1, length
        )

    def _some_samples(self) -> Array:
        return self.raw(slice(None, None, max(len(self.cut.starts) // LOOKED_AT, 1)))[:, self.header_length :]
