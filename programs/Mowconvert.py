"""Convert SEG-Y, SU, npy and raw files to and from RSF.

sfowconvert from=line.sgy d2=12.192 unit2=m > data.rsf
sfowconvert from=vel.bin n1=300 d1=10 d2=10 unit=m/s > vel.rsf
< image.rsf sfowconvert to=image.sgy

The byte order of SEG-Y and SU is detected, and evenly spaced lines, cubes and shots get their axes from
the trace headers. For other shots, what=sou and what=rec write the files that sou= and rec= take.
npz and mat files can be read too.
"""

import contextlib
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from oneway import rsf, streams
from oneway.cli import program
from oneway.errors import require, require_choice, warn
from oneway.foreign import arrays
from oneway.grids import Array, Axis
from oneway.rsf.input import identity, open_for_reading

SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".npy": "npy", ".npz": "npz", ".mat": "mat"}
SUFFIXES |= {".bin": "raw", ".raw": "raw", ".dat": "raw"}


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
        axis, left = (
            (axes[number - 1] if number <= len(axes) else Axis(1)),
            size // math.prod(a.n for a in found),
        )
        if n is None and left == 1 and number > len(axes) and f"o{number}" not in par.values:
            break
        require(
            n is None or (n > 0 and left % n == 0), f"n{number}={n} does not divide the {left} samples left"
        )
        n = n or (axis.n if number < len(axes) and left % axis.n == 0 else left)
        step = par.float(f"d{number}", axis.d)  # Step of an axis
        origin = par.float(f"o{number}", axis.o)  # Origin of an axis
        label = par.string(f"label{number}", axis.label)  # Label of an axis
        unit = par.string(f"unit{number}", axis.unit)  # Unit of an axis
        found.append(Axis(n, step, origin, label, unit))
    return found


def _read_traces(
    par: rsf.Par, path: str, form: str, endian: str | None
) -> tuple[Iterable[Array], list[Axis]]:
    from oneway.foreign import segy

    what = par.string("what", "data")  # From SEG-Y or SU: data, or the coordinates sou or rec
    lateral = par.int("lateral", 1)  # For what=sou and rec: 1 for x alone, 2 for x and y
    require_choice("what", what, ("data", "sou", "rec"))
    require_choice("lateral", lateral, (1, 2))
    file = segy.Reader(path, form == "su", endian)
    count, samples = file.shape
    per_shot = int(np.argmax((file.sources != file.sources[0]).any(axis=1))) or count
    whole_shots = count % per_shot == 0 and not np.ptp(file.sources.reshape(-1, per_shot, 2), axis=1).any()
    if what != "data":
        require(file.sources.any() or file.receivers.any(), f"{path} has no coordinates in its headers")
        require(whole_shots, f"the shots of {path} differ in length; pad them with dead traces")
        points = (file.sources[::per_shot] if what == "sou" else file.receivers)[:, :lateral]
        if abs(points).max() > 2**20:
            warn("RSF holds coordinates this large only to a fraction of a unit")
        return [points], [Axis(lateral), *[Axis(per_shot)] * (what == "rec"), Axis(count // per_shot)]
    first, others = file.first_axis(), file.lateral_axes()
    require(first or "d1" in par.values, f"{path} gives no sample interval; give d1=")
    if others is None and "d2" not in par.values:
        warn(f"{path} has no evenly spaced coordinates; give d2= and o2=, or for shots use what=sou and rec")
    plain = [Axis(per_shot), Axis(count // per_shot)] if whole_shots and per_shot > 1 else [Axis(count)]
    return file.traces(), [first or Axis(samples), *(others or plain)]


def _import(par: rsf.Par, path: str, form: str, endian: str | None) -> None:
    key = par.string("key")  # The array in an npz or mat file
    kind = par.string("type", "float32")  # Sample type of a raw file
    transpose = par.bool("transpose", False)  # Reverse the axes of an array; else its last becomes axis 1
    scale = par.float("scale", 1.0)  # Multiply the samples by this
    unit = par.string("unit", "")  # Unit of the samples, such as m/s
    label = par.string("label", "")  # Name of the samples
    par.files_read.add(identity(path))
    is_complex = False
    if form in ("segy", "su"):
        parts, axes = _read_traces(par, path, form, endian)
    else:
        array = (
            arrays.load_raw(path, kind, endian or sys.byteorder, _counts(par))
            if form == "raw"
            else arrays.load(path, form, key)
        )
        array, is_complex = array.T if transpose else array, array.dtype.kind == "c"
        parts = (array[part] for part in streams.chunks(len(array), array[0].size))
        axes = [Axis(n) for n in array.shape[::-1]]
        par.values = {
            k: v for k, v in par.values.items() if not (transpose and k[:1] == "n" and k[1:].isdigit())
        }
    with par.stdout(_overridden(par, axes), is_complex, unit=unit, label=label) as output:
        for part in parts:
            output.write(part if scale == 1 else part * scale)


def _export(source: rsf.Input, path: str, form: str, endian: str | None) -> None:
    from oneway.foreign import segy

    require_choice("format", form, ("segy", "su", "npy", "raw"))
    axes = [source.axis(number) for number in range(1, max(len(source.axes), 3) + 1)]
    if form == "segy":
        return segy.write_segy(path, source.traces, axes, endian or "big")
    with open(path, "wb") as file:
        if form == "su":
            return file.writelines(segy.su_traces(source.traces, axes, endian or sys.byteorder))
        dtype = source.dtype.newbyteorder("<" if (endian or sys.byteorder) == "little" else ">")
        if form == "npy":
            np.lib.format.write_array_header_1_0(
                file, {"descr": dtype.str, "fortran_order": False, "shape": source.shape}
            )
        file.writelines(
            source.read(part.stop - part.start).astype(dtype).data for part in streams.chunks(source.size, 1)
        )


@contextlib.contextmanager
def _draft(folder: str | None) -> Iterator[str]:
    with tempfile.TemporaryDirectory(dir=folder) as made:
        yield os.path.join(made, "draft")


@program.entry(first=("from", "to"))
def main(par: rsf.Par) -> None:
    origin = par.string("from")  # The file to read; RSF goes to the output. The default is the input
    target = par.string("to")  # The file to write from the RSF input; - is the output
    named = par.string("format")  # segy, su, npy, npz, mat or raw; the default follows the file's name
    endian = par.string("endian")  # big or little; the default is detected, or big for SEG-Y, else native
    require(not (origin and target), "give from= or to=, not both")
    form = named or SUFFIXES.get(Path(origin or target or "").suffix.lower())
    require(form, "give from= or to=, and format= if the file's name does not tell it")
    require_choice("format", form, tuple(dict.fromkeys(SUFFIXES.values())))
    require_choice("endian", endian or "big", ("big", "little"))
    if origin:
        open_for_reading(origin).close()
        _import(par, origin, str(form), endian)
    elif not target:
        with _draft(None) as draft:
            with open(draft, "wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
            _import(par, draft, str(form), endian)
    else:
        source = par.stdin()
        require(identity(target) not in par.files_read - {None}, f"to={target} would overwrite the input")
        with _draft(None if target == "-" else os.path.dirname(os.path.abspath(target))) as draft:
            _export(source, draft, str(form), endian)
            if target != "-":
                return os.replace(draft, target)
            with open(draft, "rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
