"""The name of a file that the shell opened for us, which no system is bound to tell."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from oneway.core.writing import identity

LISTS_OF_DESCRIPTORS = ("/proc/self/fd", "/dev/fd")


def name_in_working_folder(file: tuple[int, int]) -> str | None:
    """Of the file that has this `identity`."""
    with contextlib.suppress(OSError), os.scandir() as entries:
        return next((entry.name for entry in entries if identity(entry.name) == file), None)
    return None


def _guesses(descriptor: int, file: tuple[int, int]) -> Iterator[str]:
    for folder in LISTS_OF_DESCRIPTORS:
        with contextlib.suppress(OSError):
            yield os.readlink(f"{folder}/{descriptor}")
    if request := getattr(fcntl, "F_GETPATH", None):  # On macOS.
        with contextlib.suppress(OSError):
            yield os.fsdecode(fcntl.fcntl(descriptor, request, bytes(1024)).partition(b"\0")[0])
    if name := name_in_working_folder(file):
        yield name


def path_of(descriptor: int) -> Path | None:
    """None for a pipe, and for a file that is deleted or cannot be found."""
    file = identity(descriptor)
    if file is None:
        return None
    return next((Path(name).resolve() for name in _guesses(descriptor, file) if identity(name) == file), None)
