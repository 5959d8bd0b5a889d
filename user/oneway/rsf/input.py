"""Read an RSF dataset from a file or a pipe, whole or a few traces at a time."""

import builtins
import contextlib
import functools
import itertools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Self

import numpy as np

from oneway.core import memory, streams
from oneway.core.descriptors import path_of
from oneway.core.grids import LONGEST_AXIS, Array, Axis
from oneway.core.shared_files import RawTraces, SharedFiles
from oneway.core.writing import identity
from oneway.errors import OnewayError, require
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
        return open(spelt_as_on_disk(os.fspath(path)), "rb")
    except OSError as fault:
        raise OnewayError(f"cannot read {os.fspath(path)!r}: {fault.strerror}") from None


class Input(Pairs):
    """The dataset at `path`, or on standard input. Its header's keys are read like parameters."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.name = "the input" if path is None else os.fspath(path)
        super().__init__(self.name)
        self._stream = sys.stdin.buffer if path is None else open_for_reading(path)
        try:
            require(not self._stream.isatty(), "there is no input; give it with < or through a pipe")
            self.files = {identity(self._stream.fileno())}
            self.history = decode(self._read_header())
            for line in words(self.history):
                self.scan(line)
            self._open_samples(
                path_of(self._stream.fileno()) if path is None else Path(os.path.realpath(path))
            )
            self.axes = self._read_axes()
            self._read_format()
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
        if self._tokens is None and identity(self._stream.fileno()):
            left = os.fstat(self._stream.fileno()).st_size - self._stream.tell()
            self._require_samples(left // self.dtype.itemsize, self.size)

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
            found = self._stream.readinto(samples.view(np.uint8)) // self.dtype.itemsize  # type: ignore[union-attr]
            if self._swapped:
                samples.byteswap(inplace=True)
        else:
            found = self._parse(self._tokens, samples)
        self._require_samples(self._consumed + found, self._consumed + count)
        self._consumed += count
        return samples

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

    @functools.cached_property
    def can_seek(self) -> builtins.bool:
        return self._tokens is None and identity(self._stream.fileno()) is not None

    def shared(self) -> SharedFiles | None:
        """The traces for another process to read. A pipe, text or a file without a name gives None."""
        if not self.can_seek or self.dtype.kind == "c":
            return None
        name, descriptor = self._stream.name, self._stream.fileno()
        found = name if isinstance(name, str) and name != "<stdin>" else path_of(descriptor)
        if found is None or identity(path := os.path.realpath(found)) != identity(descriptor):
            return None
        start = self._stream.tell() - self._consumed * self.dtype.itemsize
        dtype = self.dtype.newbyteorder() if self._swapped else self.dtype
        return SharedFiles.of([path], RawTraces(path, start, dtype, self.axes[0].n))

    def seek_trace(self, number: builtins.int) -> None:
        """Go on from this trace. Unless the file `can_seek`, it must lie ahead."""
        length = self.axes[0].n
        skipped = number * length - self._consumed
        if self.can_seek and skipped:
            self._stream.seek(skipped * self.dtype.itemsize, os.SEEK_CUR)
            self._consumed += skipped
        else:
            for _ in range(skipped // length):
                self.read(length)

    def traces_at(self, numbers: Array) -> Array:
        """These traces, as float32. Unless the file `can_seek`, they must rise from one call to the next."""
        found = []
        for neighbours in streams.consecutive(numbers):
            self.seek_trace(int(neighbours[0]))
            found.append(self.traces(len(neighbours)))
        return np.concatenate(found)

    def traces(self, count: builtins.int) -> Array:
        """The next `count` traces along axis 1, as float32."""
        require(self.dtype.kind != "c", f"{self.name} is complex, but must be real; use sfreal")
        with np.errstate(over="ignore"):
            return self.read(count * self.axes[0].n).astype(np.float32, copy=False).reshape(count, -1)
