"""Convert SEG-Y, SU, npy, text and raw files to and from RSF.

sfowconvert from=shots.sgy what=summary
sfowconvert from=shots.sgy tfile=traces.rsf > shots.rsf
sfowconvert from=vel.sgy domain=depth > vel.rsf
sfowconvert from=vel.bin n1=300 d1=10 d2=10 unit=m/s > vel.rsf
< image.rsf sfowconvert to=image.sgy

With tfile=, the traces stay a plain list, and their headers go to that table for the migration programs.
Without it, lines, cubes and regular shots get their axes and their place on the map from the headers.
Whatever has to be assumed is said in a warning, with the key that overrides it. npz and mat files can be read
too.
"""

import contextlib
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from oneway import rsf, streams
from oneway.cli import exporting, importing, program
from oneway.errors import require, require_choice, warn
from oneway.foreign import arrays, summary, text
from oneway.foreign.arrangement import COUNTED
from oneway.foreign.trace_geometry import TraceGeometry
from oneway.grids import Axis
from oneway.rsf import datapath
from oneway.rsf.input import identity, open_for_reading

SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".npy": "npy", ".npz": "npz", ".mat": "mat"}
SUFFIXES |= {".bin": "raw", ".raw": "raw", ".dat": "raw", ".txt": "text", ".csv": "text", ".asc": "text"}


def _counts(par: rsf.Par) -> list[int]:
    counts: list[int] = []
    while (count := par.int(f"n{len(counts) + 1}")) is not None:
        counts.append(count)
    return counts


def _overridden(par: rsf.Par, axes: list[Axis]) -> list[Axis]:
    size = math.prod(axis.n for axis in axes)
    found: list[Axis] = []
    for number in range(1, 10):
        n = par.int(f"n{number}")  # Samples on an axis; the last takes what is left
        axis = axes[number - 1] if number <= len(axes) else Axis(1)
        left = size // math.prod(one.n for one in found)
        if n is None and left == 1 and number > len(axes) and f"o{number}" not in par.values:
            break
        require(
            n is None or (n > 0 and left % n == 0), f"n{number}={n} does not divide the {left} samples left"
        )
        n = n or (axis.n if number < len(axes) and left % axis.n == 0 else left)
        step = par.float(f"d{number}", axis.d)  # Step of an axis
        origin = par.float(f"o{number}", axis.o)  # Origin of an axis
        is_measured = axis.label == COUNTED and f"d{number}" in par.values
        usual = "" if is_measured else axis.label
        label = par.string(f"label{number}", usual)  # Label of an axis
        unit = par.string(f"unit{number}", axis.unit)  # Unit of an axis
        found.append(Axis(n, step, origin, label, unit))
    return found


def _write(par: rsf.Par, imported: importing.Imported, kind: str = "float") -> None:
    scale = par.float("scale", 1.0)  # Multiply the samples by this
    unit = par.string("unit")  # Unit of the samples, such as m/s
    label = par.string("label", "")  # Name of the samples
    header = imported.keys | {"label": label} | ({} if unit is None else {"unit": unit})
    axes = _overridden(par, imported.axes)
    with rsf.Output(
        axes, keys=header, program=par.program, par=par, inputs=par.files_read, kind=kind
    ) as output:
        for part in imported.parts:
            output.write(part if scale == 1 else part * scale)


def _import_traces(par: rsf.Par, path: str, form: str, endian: str | None) -> None:
    file = importing.TraceImport(par, path, form == "su", endian)
    require(file.given.what == "data" or not file.given.tfile, "tfile= goes with what=data")
    if file.given.what == "summary":
        print(*file.summary(), sep="\n")
    elif file.given.what == "data":
        _write(par, file.data())
    else:
        imported = file.coordinates()
        points = next(imported.parts)
        # Single precision would hold map coordinates only to a fraction of a metre.
        _write(
            par, imported._replace(parts=iter([points])), "double" if abs(points).max() > 2**16 else "float"
        )


def _import_array(par: rsf.Par, path: str, form: str, endian: str | None) -> None:
    transpose = par.bool("transpose", False)  # Reverse the axes of an array; else its last becomes axis 1
    if form == "raw" and not {"format", "type"} & {*par.values} and text.is_text(path):
        warn(f"{path} holds numbers as text, and is read so; format=raw reads its bytes")
        form = "text"
    if form == "text":
        array = arrays.shaped(text.read_array(path), _counts(par), path)
    elif form == "raw":
        kind = par.string("type")
        # Sample type of a raw file, float32 if not given; for SEG-Y also ibm, against its header
        array = arrays.load_raw(path, kind or "float32", endian or sys.byteorder, _counts(par))
    else:
        key = par.string("key")  # The array in an npz or mat file
        array = arrays.load(path, form, key)
    if transpose:
        array = array.T
        par.values = {k: v for k, v in par.values.items() if not (k[:1] == "n" and k[1:].isdigit())}
    parts = (array[part] for part in streams.chunks(len(array), array[0].size))
    _write(
        par,
        importing.Imported(parts, [Axis(n) for n in array.shape[::-1]], {}),
        "complex" if array.dtype.kind == "c" else "float",
    )


def _import(par: rsf.Par, path: str, form: str, endian: str | None) -> None:
    par.files_read.add(identity(path))
    (_import_traces if form in ("segy", "su") else _import_array)(par, path, form, endian)


@contextlib.contextmanager
def _draft(folder: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory(dir=folder if os.access(folder, os.W_OK) else None) as made:
        yield os.path.join(made, "input")


@program.entry(*importing.KEYS, *exporting.KEYS, first=("from", "to", "tfile", "domain", "what"))
def main(par: rsf.Par) -> None:
    origin = par.string("from")  # The file to read; RSF goes to the output. The default is the input
    target = par.string("to")  # The file to write from the RSF input; - is the output
    named = par.string("format")  # segy, su, npy, npz, mat, text or raw; the default follows the file's name
    endian = par.string("endian")  # big or little; the default is detected, or big for SEG-Y, else native
    require(not (origin and target), "give from= or to=, not both")
    form = named or SUFFIXES.get(Path(origin or target or "").suffix.lower())
    if not (origin or target or form) and par.string("what") == "summary":
        return print(*summary.lines(TraceGeometry.of_table(par.stdin()), None), sep="\n")
    require(form, "give from= or to=, and format= if the file's name does not tell it")
    require_choice("format", form, tuple(dict.fromkeys(SUFFIXES.values())))
    require_choice("endian", endian or "big", ("big", "little"))
    if origin and identity(origin):
        open_for_reading(origin).close()
        _import(par, origin, str(form), endian)
    elif not target:
        with _draft(datapath.scratch_folder(par)) as draft:
            with open(draft, "wb") as file:
                shutil.copyfileobj(open_for_reading(origin) if origin else sys.stdin.buffer, file)
            _import(par, draft, str(form), endian)
    else:
        source, folder = par.stdin(), os.path.dirname(os.path.abspath(target))
        require(identity(target) not in par.files_read - {None}, f"to={target} would overwrite the input")
        require(
            target == "-" or os.access(folder, os.W_OK),
            f"to={target}: its folder is missing or cannot be written",
        )
        with _draft(datapath.scratch_folder(par) if target == "-" else folder) as draft:
            exporting.write(par, source, draft, str(form), endian)
            if target != "-":
                return os.replace(draft, target)
            with open(draft, "rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
