"""The one guard for every file that is written: none replaces another of the job, or is left half made."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterator
from typing import IO

from oneway.core import system
from oneway.errors import OnewayError, require

Path = str | os.PathLike[str]
Place = tuple[int, int] | tuple[int, int, str]

DRAFT, LOCK = ".oneway-draft", ".oneway-lock"  # Added to a file's name.


def identity(file: int | Path) -> tuple[int, int] | None:
    """What names a regular file, whatever path or descriptor leads to it."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _places(file: int | Path) -> set[Place]:
    """The file, if there is one, and its name in its folder, which it may have only later.

    A device, such as /dev/null, may serve any number of purposes, and has none.
    """
    found: set[Place] = set()
    with contextlib.suppress(OSError, ValueError):
        status = os.stat(file)
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            return found
        if status.st_ino or stat.S_ISREG(status.st_mode):  # Windows gives all pipes the number 0.
            found.add((status.st_dev, status.st_ino))
    if not isinstance(file, int):
        with contextlib.suppress(OSError, ValueError):
            folder, name = os.path.split(os.path.realpath(file))
            status = os.stat(folder)
            found.add((status.st_dev, status.st_ino, name))
    return found


class Files:
    """Those that one job reads and writes, in any order. Each is described as in "vel=vel.rsf"."""

    def __init__(self) -> None:
        self._read: dict[Place, str] = {}
        self._written: dict[Place, str] = {}

    def reads(self, file: int | Path | tuple[int, int] | None, description: str) -> None:
        """`file` may also be its `identity`."""
        for place in () if file is None else [file] if isinstance(file, tuple) else _places(file):
            if place in self._written:
                raise _overwriting(self._written[place], description)
            self._read.setdefault(place, description)

    def _user_of(self, file: int | Path) -> str | None:
        users = (
            known.get(place) for place in _with_companions(file) for known in (self._read, self._written)
        )
        return next(filter(None, users), None)

    def is_free(self, file: Path) -> bool:
        return self._user_of(file) is None

    def writes(self, file: int | Path, description: str) -> None:
        """Say so before anything is written. It may be said again."""
        if (user := self._user_of(file)) not in (None, description):
            raise _overwriting(description, str(user))
        self._written |= dict.fromkeys(_with_companions(file), description)


def _with_companions(file: int | Path) -> set[Place]:
    if isinstance(file, int) or not _places(file):
        return _places(file)
    return _places(file).union(*(_places(os.path.realpath(file) + end) for end in (DRAFT, LOCK)))


def _overwriting(writer: str, victim: str) -> OnewayError:
    return OnewayError(f"{writer} would overwrite {victim}; choose another name")


def _locked(path: str, description: str) -> int:
    """A descriptor of this file, which no other run holds. A killed run holds nothing."""
    while True:
        try:
            descriptor = system.open_locked(path)
        except BlockingIOError:
            raise OnewayError(
                f"{description} is in use by another run; wait for it, or choose another name"
            ) from None
        if identity(descriptor) == identity(path):  # Its last holder may have removed it meanwhile.
            return descriptor
        os.close(descriptor)


@contextlib.contextmanager
def reserved(path: Path, description: str) -> Iterator[None]:
    """Keep other runs away from a file that is written again and again."""
    lock = os.path.realpath(path) + LOCK
    try:
        descriptor = _locked(lock, description)
    except OSError:
        raise OnewayError(f"{description}: its folder is missing or cannot be written") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock)
        os.close(descriptor)


class Replacement:
    """A new content for `path`, written to `stream`. The old content stays until `commit`.

    Symbolic and hard links are written through, and so are pipes and devices, which cannot wait.
    """

    def __init__(self, path: Path, description: str) -> None:
        self._target, self._draft = os.path.realpath(path), ""
        try:
            if os.path.exists(path) and not identity(path):
                self.stream: IO[bytes] = open(path, "wb")  # noqa: SIM115
                return
            if os.path.exists(path) and not os.access(path, os.W_OK):
                raise OnewayError(f"cannot write {description}: it is protected")
            self.stream = open(_locked(self._target + DRAFT, description), "wb")  # noqa: SIM115
        except OSError as fault:
            raise OnewayError(f"cannot write {description}: {fault.strerror}") from None
        self._draft = self._target + DRAFT
        self.stream.truncate()  # What a killed run left.

    def commit(self, durable: bool = False) -> None:
        """If it is `durable`, it also survives a loss of power."""
        self.stream.flush()
        if self._draft:
            if durable:
                os.fsync(self.stream.fileno())
            os.close(os.dup(self.stream.fileno()))  # Network file systems report a full disk on closing.
            if identity(self._target) and os.stat(self._target).st_nlink > 1:
                self._copy_into_place()
            else:
                with contextlib.suppress(OSError):
                    shutil.copymode(self._target, self._draft)
                system.replace(self._draft, self._target)
                self._draft = ""
        self.close()

    def _copy_into_place(self) -> None:
        """A new file would not be that of the other links. Room is taken before the old content goes."""
        with open(self._draft, "rb") as source, open(self._target, "r+b") as target:
            old, new = (os.fstat(file.fileno()).st_size for file in (target, source))
            try:
                if new > old:
                    system.take_room(target.fileno(), new)
            except OSError:
                target.truncate(old)
                raise
            shutil.copyfileobj(source, target)
            target.truncate()

    def close(self) -> None:
        """Without a commit, what was written is dropped."""
        draft, self._draft = self._draft, ""
        with contextlib.suppress(OSError):
            if draft:
                os.unlink(draft)
        with contextlib.suppress(OSError):
            self.stream.close()


@contextlib.contextmanager
def replacing(path: Path, description: str, durable: bool = False) -> Iterator[IO[bytes]]:
    """The file is whole at the end of the block, or else as it was."""
    with contextlib.closing(Replacement(path, description)) as replacement:
        yield replacement.stream
        replacement.commit(durable)


def picture_format(report: Path) -> str:
    form = os.path.splitext(report)[1][1:].lower()
    require(form in ("png", "pdf"), f"report={report} must end in .png or .pdf")
    return form
