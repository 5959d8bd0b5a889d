"""Read SEG-Y and Seismic Unix files as their owners left them.

segyio is not used here. It misreads unnormalised IBM floats and an open count of
extended text headers, and it refuses files whose headers contradict each other.
"""

from collections.abc import Iterator

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.core.input_files import InputFile
from oneway.errors import require, warn
from oneway.io.segy import headers, revision2, samples
from oneway.io.segy.trace_layout import LOOKED_AT, TraceLayout

_MOST_WEIGHT = 100  # Powers of two. Single precision ends soon after.


class TraceFile(TraceLayout):
    """The traces and headers of one file.

    `endian` and `kind`, a sample type, override what the file says. `weighted` says whether each trace is
    multiplied by its weighting factor; the default does that for integers.
    """

    def __init__(
        self,
        file: InputFile,
        is_su: bool,
        endian: str | None,
        kind: str | None,
        positions: headers.Positions,
        weighted: bool | None = None,
    ) -> None:
        super().__init__(file, is_su, endian, kind)
        self._positions = positions
        with file.opened():
            self._is_weighted = self._takes_weights(weighted)

    def _parts(self) -> Iterator[slice]:
        return streams.chunks(self.count, self.samples + 60)

    def _exponents(self, raw: Array) -> Array:
        """N of each trace's weighting factor, 2 to the power -N."""
        at = self._positions.get("trwf", (headers.OFFSETS["trwf"],))[0]
        return np.ascontiguousarray(raw[:, at : at + 2]).view(">i2" if self.order == "big" else "<i2")[:, 0]

    def _takes_weights(self, weighted: bool | None) -> bool:
        """Programs that write floats often keep something else in those bytes."""
        if weighted is not None or self.is_su:
            return bool(weighted)
        exponents = self._exponents(self.raw(slice(None, None, max(self.count // LOOKED_AT, 1))))
        are_possible, is_integer = abs(exponents.astype(int)).max() <= _MOST_WEIGHT, "int" in self.kind
        if (is_integer and not are_possible) or (not is_integer and are_possible and np.ptp(exponents)):
            warn(
                f"{self.path} has weighting factors up to 2^-{exponents.max()}, "
                "which are not applied; weighted= decides"
            )
        return is_integer and are_possible

    def tables(self) -> Iterator[Array]:
        """The headers, a part at a time."""
        for part in self._parts():
            raw = self.raw(part)
            rows = headers.as_rows(raw[:, : headers.LENGTH], self.order, self._positions)
            if self.extensions:
                revision2.apply_extension(rows, raw[:, headers.LENGTH : 2 * headers.LENGTH], self.order)
            if self._is_weighted:
                rows[:, headers.KEYS.index("trwf")] = 0
            yield rows

    def intervals(self, stated: Array) -> Array:
        """Each trace's own, from the words that their headers have `stated`."""
        own = (stated[:1] if not stated.strides[0] else stated) % 2**16
        found = np.where((own == 0) | (abs(own - self.interval) < 1), self.interval, own)
        if self.is_fixed and self.interval and np.ptp(found):
            warn(
                f"the traces of {self.path} state several intervals, "
                f"but its fixed-length flag gives all {self.interval:g}"
            )
            found = np.array([self.interval])
        return np.broadcast_to(found, self.count)

    def su_steps(self) -> list[float]:
        """d1, f1, d2 and f2, as the decimal numbers that they stand for.

        Seismic Unix keeps them from byte 181 on, and its segywrite leaves them there in revision 0.
        """
        start = int(self.cut.starts[0]) + 180
        words = [self.word(start + 4 * at, "f") for at in range(4)]
        if not (self.is_su or (not self.revision and headers.are_su_steps(words))):
            return [0.0] * 4
        return [float(f"{word:.7g}") if 1e-30 < abs(word) < 1e30 else 0.0 for word in words]

    def traces(self, numbers: Array) -> Array:
        """These traces, in this order."""
        if len(parts := list(streams.chunks(len(numbers), self.samples + 60))) > 1:
            # Decoding takes several times the room of its result.
            return streams.collected(
                (self.traces(numbers[part]) for part in parts), (len(numbers), self.samples)
            )
        runs = [slice(first, first + rows.stop - rows.start) for first, rows in streams.runs(numbers)]
        with self.file.opened():
            raw = np.concatenate([self.raw(run) for run in runs])
        found = samples.decode(raw[:, self.header_length :], self.kind, self.order)
        if self._is_weighted:
            exponents = self._exponents(raw).astype(int)
            require(
                abs(exponents).max() <= _MOST_WEIGHT,
                f"{self.path} has the weighting factor 2^-{exponents.max()}, which cannot be; "
                "give weighted=n",
            )
            found = np.ldexp(found, -exponents[:, None]).astype(np.float32)
        return found
