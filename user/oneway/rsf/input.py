"""Read an RSF dataset from a file or a pipe, whole or a few traces at a time."""

import builtins
import contextlib
import itertools
import math
import os
import re
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Self

import numpy as np

from oneway.core import memory, streams, system
from oneway.core.grids import LONGEST_AXIS, Array, Axis
from oneway.core.input_files import InputFile
from oneway.core.shared_files import RawTraces, SharedFiles
from oneway.core.writing import identity
from oneway.errors import OnewayError, require
from oneway.rsf.descriptors import path_of
from oneway.rsf.pairs import REQUIRED, Pairs, decode, words

SEPARATOR = b"\x0c\x0c\x04"
LONGEST_HEADER = 8 * memory.MB
MOST_AXES = 9

_TYPES = {"float": "f4", "int": "i4", "complex": "c8", "uchar": "u1", "byte": "u1"}
_TYPES |= {"short": "i2", "long": "i8", "double": "f8", "char": "i1"}


def spelt_as_on_disk(name: str) -> str:
    """Text that is not UTF-8 is read as Latin-1, but a file's name keeps its bytes."""
    if not os.path.lexists(name):
        with contextlib.suppress(UnicodeError):
            if os.path.lexists(other := os.fsdecode(name.encode("latin-1"))):
                return other
    return name


def open_for_reading(path: str | os.PathLike[str]) -> IO[bytes]:
    try:
        return open(spelt_as_on_disk(os.fspath(path)), "rb", opener=system.open_to_read)
    except OSError as fault:
        raise OnewayError(f"cannot read {os.fspath(path)!r}: {fault.strerror}") from None


class _Ticket:
    """What only one thread of one process can take, even after a fork: the single byte in a pipe."""

    def __init__(self) -> None:
        self._outlet, inlet = os.pipe()
        weakref.finalize(self, os.close, self._outlet)
        os.write(inlet, b"1")
        os.close(inlet)

    def take(self) -> bool:
        return bool(os.read(self._outlet, 1))


class Input(Pairs):
    """The dataset at `path`, or on standard input. Its header's keys are read like parameters."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.name = "the input" if path is None else os.fspath(path)
        super().__init__(self.name)
        self._stream = sys.stdin.buffer if path is None else open_for_reading(path)
        try:
            require(
                not system.is_terminal(self._stream), "there is no input; give it with < or through a pipe"
            )
            self.files = {identity(self._stream.fileno())}
            self.history = decode(self._read_header())
            for line in words(self.history):
                self.scan(line)
            self._open_samples(
                path_of(self._stream.fileno()) if path is None else Path(os.path.realpath(path))
            )
            self.axes = self._read_axes()
            self._read_format()
            self._locate_samples()
        except BaseException:
            self._stream.close()
            raise
        self._consumed = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stream.close()

    def _read_header(self) -> bytes:
        header = bytearray()
        while start := self._stream.read(1):
            if start == SEPARATOR[:1] and (start := start + self._stream.read(2)) == SEPARATOR:
                break
            header += start if start.endswith(b"\n") else start + self._stream.readline(LONGEST_HEADER)
            require(
                len(header) <= LONGEST_HEADER,
                f"{self.name} is not RSF, or its header is longer than {memory.describe(LONGEST_HEADER)}; "
                "sfowconvert reads other formats",
            )
        require(header.strip(), f"{self.name} is empty: the step that makes it failed, or > overwrote it")
        return bytes(header)

    def _places(self, header: Path | None, location: Path) -> list[Path]:
        """Where the samples may be, likeliest first. A header from a pipe has no path."""
        if header is None:
            return [location]
        folder = header.parent
        places = [location, folder / location, folder / location.name]
        if not location.is_absolute():
            # The working folder may hold another dataset of the same name.
            is_own = location.name == f"{header.name}@"
            # A header sent to a subfolder names its samples from the folder where the program ran.
            return [
                *([folder / location] if is_own else []),
                *places,
                *(up / location for up in folder.parents),
            ]
        # oneway 0.1.0 wrote ./name@ with its whole path, which in a copied folder leads to the original.
        signed = re.findall(r"^(\S+)\t\S+\t([^\t]*):\t", self.history, re.MULTILINE)
        if signed and signed[-1][0] == "oneway-0.1.0":
            writer = signed[-1][1]
            for up in location.parents:
                if "/".join(up.parts[1:][-3:]) == writer:
                    return [folder / location.relative_to(up), *places]
        return places

    def _open_samples(self, header: Path | None) -> None:
        location = self.string("in")
        require(location, f"{self.name} is not RSF: it has no in=; sfowconvert reads other formats")
        if location != "stdin":
            spellings = [location]
            with contextlib.suppress(UnicodeError):
                spellings.append(os.fsdecode(location.encode("latin-1")))
            places = [place for spelling in spellings for place in self._places(header, Path(spelling))]
            tried = list(dict.fromkeys(map(os.path.abspath, places)))
            found = next(filter(os.path.exists, tried), None)
            if found is None:
                raise OnewayError(f"the samples of {self.name} are missing; tried {', '.join(tried[:3])}")
            self._stream.close()
            self._stream = open_for_reading(found)
            self.files.add(identity(found))

    def _read_axes(self) -> list[Axis]:
        counts = [self.int("n1", REQUIRED)]
        while len(counts) < MOST_AXES and (count := self.int(f"n{len(counts) + 1}")) is not None:
            counts.append(count)
        for number, n in enumerate(counts, 1):
            require(1 <= n <= LONGEST_AXIS, f"{self.name}: n{number}={n} must be from 1 to {LONGEST_AXIS}")
        while len(counts) > 1 and counts[-1] == 1:
            counts.pop()
        self.shape = tuple(reversed(counts))
        self.size = math.prod(counts)
        return [self.axis(number) for number in range(1, len(counts) + 1)]

    def _read_format(self) -> None:
        ascii_by_size = "data_format" not in self.values and self.int("esize") == 0
        form = self.string("data_format", "ascii_float" if ascii_by_size else REQUIRED).strip().lower()
        code = next((code for name, code in _TYPES.items() if name in form), None)
        require(code, f"{self.name}: data_format={form} names no sample type")
        self.dtype = np.dtype(str(code))
        self._swapped = form.startswith("xdr") and sys.byteorder == "little"
        self._tokens = self._split_text() if form.startswith("ascii") else None

    def _locate_samples(self) -> None:
        """Binary samples in a regular file are read by position. Those of pipes and text come only once."""
        descriptor = self._stream.fileno()
        self._file: InputFile | None = None
        self._traces: RawTraces | None = None
        if identity(descriptor):
            name = self._stream.name
            is_named = isinstance(name, str) and name != "<stdin>"
            self._file = InputFile(self._stream, self.name, name if is_named else path_of(descriptor))
        if self._file and self._tokens is None:
            start = self._stream.tell()
            self._require_samples((self._file.size - start) // self.dtype.itemsize, self.size)
            stored = self.dtype.newbyteorder() if self._swapped else self.dtype
            self._traces = RawTraces(self._file, start, stored, self.axes[0].n)
        self.can_seek = self._traces is not None
        self._only_pass = None if self.can_seek else _Ticket()

    def _split_text(self) -> Iterator[bytes]:
        return (token.removesuffix(b"i") for line in self._stream for token in line.split())

    def _require_samples(self, found: builtins.int, wanted: builtins.int) -> None:
        claim = " x ".join(str(axis.n) for axis in self.axes)
        require(found >= wanted, f"{self.name} is too short: it has {found} samples, its header says {claim}")

    def axis(self, number: builtins.int, need_step: builtins.bool = False) -> Axis:
        """Axis 1 is the fastest. Axes beyond the last have one sample."""
        n = self.shape[-number] if number <= len(self.shape) else 1
        need_step = need_step and n > 1
        step = self.float(f"d{number}", REQUIRED if need_step else 1.0)
        require(step or not need_step, f"{self.name}: d{number}=0, but its samples need a spacing")
        label, unit = self.string(f"label{number}", ""), self.string(f"unit{number}", "")
        return Axis(n, step or 1.0, self.float(f"o{number}", 0.0), label, unit)

    def read(self, count: builtins.int | None = None) -> Array:
        """The next `count` samples, or else the whole dataset in its shape."""
        if count is None:
            memory.require_room(self.size * self.dtype.itemsize, self.name, "window it")
            return self.read(self.size).reshape(self.shape)
        samples = np.empty(count, self.dtype)
        if self._tokens is None:
            found = self._fill(samples) // self.dtype.itemsize
            if self._swapped:
                samples.byteswap(inplace=True)
        else:
            with self._file.opened() if self._file else contextlib.nullcontext():
                found = self._parse(self._tokens, samples)
        self._require_samples(self._consumed + found, self._consumed + count)
        self._consumed += count
        return samples

    def _fill(self, samples: Array) -> builtins.int:
        """Read the next bytes into `samples`, and count them."""
        if self._traces is None:
            return self._stream.readinto(samples.view(np.uint8))  # type: ignore[union-attr]
        return self._traces.file.read_into(self._traces.start + self._consumed * samples.itemsize, samples)

    def _parse(self, tokens: Iterator[bytes], samples: Array) -> builtins.int:
        parts = samples.view(samples.real.dtype)
        try:
            numbers = list(
                map(int if parts.dtype.kind in "iu" else float, itertools.islice(tokens, parts.size))
            )
            with np.errstate(over="ignore"):
                parts[: len(numbers)] = numbers
        except (ValueError, OverflowError) as fault:
            raise OnewayError(f"{self.name} holds text that is not a sample: {fault}") from None
        return len(numbers) * samples.size // parts.size

    def start_a_pass(self) -> None:
        """Refuse a second reader of a pipe or of text, who would get what the first has left."""
        require(self._only_pass is None or self._only_pass.take(), f"{self.name} can be read only once")

    def parts(self) -> Iterator[Array]:
        """All traces, some at a time, in the file's type. If it `can_seek`, passes may run side by side."""
        self.start_a_pass()
        samples = self.axes[0].n
        for part in streams.chunks(self.size // samples, samples):
            if self._traces is None:
                yield self.read((part.stop - part.start) * samples).reshape(-1, samples)
            else:
                yield self._traces.stored(np.arange(part.start, part.stop)).astype(self.dtype, copy=False)

    def shared(self) -> SharedFiles | None:
        """The traces for another process to read. A pipe, text or a file without a name gives None."""
        return self._traces.shared() if self._traces else None

    def seek_trace(self, number: builtins.int) -> None:
        """Go on from this trace. Unless the file `can_seek`, it must lie ahead."""
        length = self.axes[0].n
        skipped = number * length - self._consumed
        if self.can_seek:
            self._consumed += skipped
        else:
            for _ in range(skipped // length):
                self.read(length)

    def traces_at(self, numbers: Array) -> Array:
        """These traces, as float32. Unless the file `can_seek`, they must rise from one call to the next."""
        if self._traces is not None:
            self._require_real()
            count, last = self.size // self.axes[0].n, int(numbers[-1])
            require(0 <= np.min(numbers) <= np.max(numbers) < count, f"{self.name} has only {count} traces")
            self._consumed = (last + 1) * self.axes[0].n
            return self._traces(numbers)
        parts = []
        for first, rows in streams.runs(numbers):
            self.seek_trace(first)
            parts.append(self.traces(rows.stop - rows.start))
        return np.concatenate(parts)

    def _require_real(self) -> None:
        require(self.dtype.kind != "c", f"{self.name} is complex, but must be real; use sfreal")

    def traces(self, count: builtins.int) -> Array:
        """The next `count` traces along axis 1, as float32."""
        self._require_real()
        with np.errstate(over="ignore"):
            return self.read(count * self.axes[0].n).astype(np.float32, copy=False).reshape(count, -1)
