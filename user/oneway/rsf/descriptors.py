"""The name of a file that the shell opened for us, which no system is bound to tell."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from oneway.core import system
from oneway.core.writing import identity


def name_in_working_folder(file: tuple[int, int]) -> str | None:
    """Of the file that has this `identity`."""
    if not file[1]:  # Some of Windows' network drives give all files the number 0.
        return None
    with contextlib.suppress(OSError), os.scandir() as entries:
        return next((entry.name for entry in entries if identity(entry.name) == file), None)
    return None


def _guesses(descriptor: int, file: tuple[int, int]) -> Iterator[str]:
    yield from system.names_of(descriptor)
    if name := name_in_working_folder(file):
        yield name


def path_of(descriptor: int) -> Path | None:
    """None for a pipe, and for a file that is deleted or cannot be found."""
    file = identity(descriptor)
    if file is None:
        return None
    return next((Path(name).resolve() for name in _guesses(descriptor, file) if identity(name) == file), None)
