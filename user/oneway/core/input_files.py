"""Files that are read by position, so that threads and forked processes can share them."""

import contextlib
import errno
import io
import os
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from oneway.core import system
from oneway.core.grids import Array
from oneway.errors import OnewayError, require

_MOST_IN_A_CALL = 2**30  # Bytes. Systems move less than 2 GiB at a time.


def _bytes_of(array: Array) -> Array:
    assert array.flags.c_contiguous
    return array.reshape(-1).view(np.uint8)


def read_at(descriptor: int, start: int, into: Array) -> int:
    """Fill an array from byte `start` on, and return the bytes read. They are fewer only at the file's end.

    Every read by position goes through here. It neither uses nor moves the descriptor's own position.
    """
    target, done = _bytes_of(into), 0
    while done < len(target):
        count = system.read_some(descriptor, start + done, target[done : done + _MOST_IN_A_CALL].data)
        if not count:
            break
        done += count
    return done


def write_at(descriptor: int, start: int, values: Array) -> None:
    """The inverse of `read_at`."""
    source, done = _bytes_of(values), 0
    while done < len(source):
        done += system.write_some(descriptor, start + done, source[done : done + _MOST_IN_A_CALL].data)


def _version(status: os.stat_result) -> tuple[int, int, int]:
    """What tells a file from a changed one. The device is left out, since machines number it differently."""
    return status.st_ino, status.st_size, status.st_mtime_ns


class InputFile:
    """A regular file as it was when it was opened. Reading gives that content, or is refused.

    `name` is what the user knows it as. While it holds `stream`, it outlasts a renaming or a deletion.
    After `let_go`, and once it is pickled, it is opened anew at `path` for each read.
    """

    def __init__(self, stream: IO[bytes], name: str, path: str | os.PathLike[str] | None) -> None:
        status = os.fstat(stream.fileno())
        self.name, self.size = name, status.st_size
        self.path = None if path is None else os.path.realpath(path)
        self._version = _version(status)
        self._stream: IO[bytes] | None = stream
        self._start = 0
        self._descriptors: dict[tuple[int, int], int] = {}  # By process and thread, within `opened`.

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_stream": None, "_descriptors": {}}

    def let_go(self) -> None:
        """Close the stream. A survey may have more files than a process can hold open."""
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()

    def is_at_its_path(self) -> bool:
        """Whether another process would find this very file."""
        try:
            return self.path is not None and _version(os.stat(self.path)) == self._version
        except OSError:
            return False

    def _open(self) -> int:
        require(self.path, f"{self.name} has been closed; read it again")
        try:
            return system.open_to_read(str(self.path), wait=False)
        except OSError as fault:
            raise OnewayError(f"{self.name} can no longer be read: {fault.strerror}") from None

    def _require_unchanged(self, descriptor: int) -> None:
        if _version(os.fstat(descriptor)) != self._version:
            raise OnewayError(
                f"{self.name} has changed since it was opened; run again once nothing writes to it"
            ) from None

    @contextlib.contextmanager
    def opened(self) -> Iterator[int]:
        """A descriptor for many reads. A change is refused at the end, before what was read is used."""
        thread = os.getpid(), threading.get_ident()
        if thread in self._descriptors:
            yield self._descriptors[thread]
            return
        stream = self._stream
        descriptor = self._open() if stream is None or stream.closed else os.dup(stream.fileno())
        self._descriptors[thread] = descriptor
        try:
            self._require_unchanged(descriptor)
            try:
                yield descriptor
            finally:  # A change also explains any fault that was found in the content.
                self._require_unchanged(descriptor)
        finally:
            del self._descriptors[thread]
            os.close(descriptor)

    def read_into(self, start: int, into: Array) -> int:
        """As `read_at`."""
        with self.opened() as descriptor:
            try:
                return read_at(descriptor, self._start + start, _bytes_of(into)[: max(self.size - start, 0)])
            except OSError as fault:
                raise OnewayError(f"cannot read {self.name}: {fault.strerror}") from None

    def read(self, start: int, count: int) -> bytes:
        """So many bytes, or as many as the file has from `start` on."""
        content = np.empty(max(min(count, self.size - start), 0), np.uint8)
        return content[: self.read_into(int(start), content)].tobytes()

    def stream(self) -> IO[bytes]:
        """A file object with a position of its own, for libraries that want one."""
        return io.BufferedReader(_Cursor(self))


class _Cursor(io.RawIOBase):
    def __init__(self, file: InputFile) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._file.size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = self._file.read_into(self._position, np.frombuffer(buffer, np.uint8))
        self._position += count
        return count


class _Copy(InputFile):
    """`size` bytes of a scratch file, from `start` on. Nobody else can change them."""

    def __init__(self, owner: "Copies", stream: IO[bytes], name: str, start: int, size: int) -> None:
        super().__init__(stream, name, None)
        self._owner = owner  # Which closes the stream when it goes.
        self._start, self.size = start, size

    def __reduce__(self) -> tuple[Any, ...]:
        """No path leads to it, so its content travels."""
        return _copy_of, (self.read(0, self.size), self.name)

    def let_go(self) -> None:
        """Keep the stream open, since it is the only way to the copy."""

    def _require_unchanged(self, descriptor: int) -> None:
        pass


def _copy_of(content: bytes, name: str) -> InputFile:
    return Copies(None).add(name, [(0, np.frombuffer(content, np.uint8))])


class Copies:
    """The content of pipes and compressed files, in one nameless file, which not even a kill leaves behind.

    It goes with the last of the copies, or at `remove`.
    """

    def __init__(self, folder: str | None) -> None:
        self._folder = folder if folder and os.access(folder, os.W_OK) else None
        self._stream: IO[bytes] | None = None
        self._size = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """Each copy travels by itself."""
        return Copies, (None,)

    def add(self, name: str, pieces: Iterable[tuple[int, Array]]) -> InputFile:
        """A copy that is made of these pieces, each at its own byte."""
        start = self._size
        if self._stream is None:
            self._stream = system.scratch_file(self._folder, buffering=0)
            weakref.finalize(self, self._stream.close)
        for offset, piece in pieces:
            try:
                write_at(self._stream.fileno(), start + offset, piece)
            except OSError as fault:
                raise OnewayError(
                    f"cannot keep a copy of {name} in {self._folder or tempfile.gettempdir()}: "
                    f"{fault.strerror}; point TMPDATAPATH at a larger disk"
                ) from None
            self._size = max(self._size, start + offset + piece.nbytes)
        return _Copy(self, self._stream, name, start, self._size - start)

    def of_stream(self, name: str, source: IO[bytes]) -> InputFile:
        def pieces() -> Iterator[tuple[int, Array]]:
            offset = 0
            while piece := source.read(2**20):
                yield offset, np.frombuffer(piece, np.uint8)
                offset += len(piece)

        return self.add(name, pieces())

    def remove(self) -> None:
        if self._stream is not None:
            self._stream.close()
