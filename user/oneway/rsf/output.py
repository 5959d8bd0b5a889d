"""Write an RSF dataset so that it is whole or plainly absent.

Samples go to a draft that is renamed once it is complete, and the header is written last. A reader
of a failed pipe finds too few samples.
"""

import contextlib
import getpass
import math
import os
import re
import sys
import time
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from oneway import __version__
from oneway.core import system
from oneway.core.grids import Array, Axis
from oneway.core.writing import Files, Replacement, identity
from oneway.errors import require
from oneway.rsf import datapath
from oneway.rsf.descriptors import name_in_working_folder
from oneway.rsf.input import MOST_AXES, SEPARATOR
from oneway.rsf.pairs import Pairs, words

_KINDS = {"float": np.float32, "complex": np.complex64, "int": np.int32, "double": np.float64}
_LONGEST_VALUE = 900  # Madagascar reads lines into 1024 bytes.


class DryRun(Exception):
    """--dryrun=y asked for the header alone, and it has been written."""


def _pair(key: str, value: object) -> str:
    if isinstance(value, str):
        text = re.sub(r"[\x00-\x1f]", " ", value).replace('"', "'")
        return f'\t{key}="{text.encode(errors="replace")[:_LONGEST_VALUE].decode(errors="ignore")}"\n'
    return f"\t{key}={value:.15g}\n"


def _signature(program: str) -> str:
    try:
        user = getpass.getuser()
    except (ImportError, KeyError, OSError):
        user = "unknown"
    folder = "/".join(Path.cwd().parts[1:][-3:])
    fields = (f"oneway-{__version__}", program, f"{folder}:", f"{user}@{system.host_name()}", time.ctime())
    return "\t".join(re.sub(r'[="\x00-\x1f]', "_", field) for field in fields)


def _header(history: str, program: str, axes: Sequence[Axis], keys: Mapping[str, object]) -> str:
    inherited = Pairs()
    for line in words(history):
        inherited.scan(line)
    pairs: dict[str, object] = {}
    for number in range(1, MOST_AXES + 1):
        axis = axes[number - 1] if number <= len(axes) else Axis(1)
        for name in ("n", "d", "o", "label", "unit"):
            value, key = getattr(axis, name), f"{name}{number}"
            if key in inherited.values or (number <= len(axes) and value != ""):
                pairs[key] = value
    pairs |= {key: value for key, value in keys.items() if value != "" or key in inherited.values}
    lines = "".join(_pair(key, value) for key, value in pairs.items())
    return f"{history.rstrip(' ')}\n{_signature(program)}\n\n{lines}".lstrip("\n")


class Output:
    """A dataset on standard output, or in the file `path`. Use it in a `with` block.

    A file at `path` is `packed` with its samples, or else names a file of them, as Madagascar's outputs do.
    `inputs` are the job's other files, or the identities of those that must not be overwritten.
    `kind` is float, int or double.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        *,
        path: str | os.PathLike[str] | None = None,
        keys: Mapping[str, object] | None = None,
        complex_samples: bool = False,
        history: str = "",
        program: str = "oneway",
        par: Pairs | None = None,
        inputs: Files | Collection[tuple[int, int] | None] = (),
        kind: str = "float",
        packed: bool = True,
    ) -> None:
        require(len(axes) <= MOST_AXES, f"RSF holds at most {MOST_AXES} axes, not {len(axes)}")
        kind = "complex" if complex_samples else kind
        self._dtype = np.dtype(_KINDS[kind])
        self._missing = math.prod(axis.n for axis in axes)
        self._path = os.fspath(path) if path else None
        if self._path is None:
            samples = _binary_path(par or Pairs(), program, _as_files(inputs))
        else:
            samples = None if packed else _named_binary_path(self._path, par, _as_files(inputs))
        self._packed = samples is None
        form = {"data_format": f"native_{kind}"}
        text = _header(history, program, axes, {**(keys or {}), **form, "esize": self._dtype.itemsize})
        location = (samples or "stdin").replace(os.sep, "/")  # Every system reads this separator.
        text += f'\tin="{location}"\n\n'
        self._header = text.encode(errors="surrogateescape") + (SEPARATOR if self._packed else b"")
        with contextlib.ExitStack() as drafts:
            self._header_file, self._samples_file = (
                drafts.enter_context(contextlib.closing(Replacement(name, name))) if name else None
                for name in (self._path, samples)
            )
            self._drafts = drafts.pop_all()
        self._header_stream = self._header_file.stream if self._header_file else sys.stdout.buffer
        self._stream = self._samples_file.stream if self._samples_file else self._header_stream
        if (par or Pairs()).bool("--dryrun", False):
            self._finish()
            raise DryRun

    def __enter__(self) -> Self:
        return self

    def write(self, samples: Array) -> None:
        self._missing -= samples.size
        require(self._missing >= 0, "there are more samples than the axes hold")
        if self._packed:
            self._write_header()
        self._stream.write(np.ascontiguousarray(samples, self._dtype).data)

    def _write_header(self) -> None:
        header, self._header = self._header, b""
        self._header_stream.write(header)

    def _finish(self) -> None:
        if self._samples_file:
            self._samples_file.commit()
        self._write_header()
        if self._header_file:
            self._header_file.commit()
        else:
            self._header_stream.flush()

    def __exit__(self, fault: type[BaseException] | None, *details: object) -> None:
        with self._drafts:
            if fault is None:
                require(self._missing == 0, "there are fewer samples than the axes hold")
                self._finish()


def _as_files(inputs: Files | Collection[tuple[int, int] | None]) -> Files:
    if isinstance(inputs, Files):
        return inputs
    files = Files()
    for one in inputs:
        files.reads(one, "an input")
    return files


def _named_binary_path(path: str, par: Pairs | None, files: Files) -> str | None:
    """Where the samples of a further output go, or None if they follow its header.

    The data path is for the programs' outputs in the working folder, where no two have the same name.
    """
    if (os.path.exists(path) and not identity(path)) or (par and par.string("out") == "stdout"):
        return None
    header = Path(os.path.realpath(path))
    if header.parent == Path.cwd():
        chosen = f"{(par and datapath.prefix(par)) or './'}{header.name}@"
    else:
        chosen = f"{header.relative_to(Path.cwd()) if header.is_relative_to(Path.cwd()) else header}@"
    if re.search('["\n\r]', chosen) or not header.parent.is_dir():  # The second is the header's own fault.
        return None
    if not files.is_free(chosen):
        chosen += os.urandom(3).hex()
    _require_folder(chosen)
    files.writes(chosen, f"the samples of {path}")
    return chosen


def _require_folder(samples: str) -> None:
    require(
        os.path.isdir(os.path.dirname(samples) or "."),
        f"cannot write {samples}: its folder is missing; check DATAPATH",
    )


def _binary_path(par: Pairs, program: str, files: Files) -> str | None:
    """Where the samples of standard output go, or None if they follow the header."""
    require(
        not system.is_terminal(sys.stdout),
        "the output is a terminal; send it to a file with >, or into a pipe",
    )
    header = identity(sys.stdout.fileno())
    chosen = par.string("out") or par.string("--out")
    files.writes(sys.stdout.fileno(), "the output")
    if header is None or chosen == "stdout":
        return None
    if chosen:
        require(identity(chosen) != header, f"out={chosen} is the header itself; out=stdout packs the file")
        files.writes(chosen, f"out={chosen}")
    else:
        prefix, name = datapath.prefix(par) or "./", name_in_working_folder(header)
        chosen = f"{prefix}{name}@"
        if name is None or not files.is_free(chosen):
            chosen = f"{prefix}{program}{os.urandom(3).hex()}"
        _require_folder(chosen)
        files.writes(chosen, "the output's samples")
    # A relative name stays relative, as in Madagascar, so that a folder can be copied or moved.
    chosen = "./stdin" if chosen == "stdin" else chosen
    require(not re.search('["\n\r]', chosen), f"a header cannot name {chosen!r}; use out=stdout")
    return chosen
