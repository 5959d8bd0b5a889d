"""Write a dataset as RSF, SEG-Y, SU, netCDF, npy or raw samples."""

import io
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from oneway import rsf
from oneway.core import domains, streams, units, writing
from oneway.core.grids import Array
from oneway.core.parameters import FileName, Group, key
from oneway.errors import require, require_choice, warn
from oneway.io import formats, segy_export
from oneway.io.grid_headers import GridHeaders
from oneway.io.labelled import netcdf
from oneway.io.segy import headers
from oneway.rsf import datapath, frames
from oneway.rsf.pairs import Pairs

if TYPE_CHECKING:
    from oneway.io.dataset import Dataset

_FROM_AXES = "SEG-Y and SU whose headers are made from the axes"


@dataclass(frozen=True)
class WriteKeys(Group):
    format: str | None = key(None, "rsf, segy, su, netcdf, npy or raw; the default follows the name")
    endian: str | None = key(None, "The default is big for SEG-Y, and else native", choices=("big", "little"))
    domain: str | None = key(None, "Of axis 1; the default follows its unit", choices=domains.DOMAINS)
    tfile: FileName | None = key(None, "A further file for the trace headers", only="RSF")
    absolute: bool | None = key(
        None,
        "Export: axis 2 holds receiver positions, or with n offsets; the default follows its label",
        only=_FROM_AXES,
    )
    sz: float = key(0.0, "Export: the depth of the sources of shots", only=_FROM_AXES)
    rz: float = key(0.0, "Export: the depth of the receivers of shots", only=_FROM_AXES)

    subject = "SEG-Y and SU"


def rsf_arguments(dataset: "Dataset", **more: object) -> dict[str, Any]:
    """The arguments of `rsf.Output` that describe the dataset, with `more` keys for its header."""
    kinds = {"complex64": "complex", "float64": "double", "int32": "int"}
    keys = {"label": dataset.label, "unit": dataset.unit, **frames.keys(dataset.frame, dataset.axis(2))}
    return {"axes": dataset.file_axes, "keys": keys | more, "kind": kinds.get(dataset.dtype.name, "float")}


def _without_su_words(rows: Array) -> Array:
    """In SEG-Y they would pass for coordinates."""
    rows[:, headers.KEYS.index("cdpx") :] = 0
    return rows


def _lines_of_text(dataset: "Dataset") -> list[str]:
    """What the text header says of the other axes and of the samples."""
    lines = [
        f"AXIS {number}: {axis.label} {axis.n} SAMPLES, {axis.extent} {axis.unit}"
        for number, axis in enumerate(dataset.file_axes[1:], 2)
    ]
    if dataset.frame and not dataset.headers:
        lines.append(f"AXIS 2 RUNS AT AZIMUTH {dataset.frame.azimuths[0]:.3f}")
    if dataset.label or dataset.unit:
        lines.append(f"SAMPLES: {dataset.label} {dataset.unit}")
    return lines


def _reordered(dataset: "Dataset", grid: GridHeaders) -> streams.Reader:
    """The traces, gather by gather. A pipe goes through a scratch file."""
    pick = dataset.picker(rising=False, scratch=datapath.scratch_folder(Pairs("the export")))
    return streams.in_order(lambda written: pick(grid.order(written)))


def _trace_file(dataset: "Dataset", form: str, keys: WriteKeys) -> Iterator[Any]:
    axes = [dataset.axis(number) for number in range(1, max(len(dataset.axes), 5) + 1)]
    frame, table = dataset.frame, dataset.headers
    map_unit = table.unit if table else frame.unit if frame else ""
    description = segy_export.describe(axes, map_unit, keys.domain, _lines_of_text(dataset))
    speed, length = units.speed_of(dataset.unit), units.metres(description.unit, "")
    if speed and length and speed != length:
        warn(
            f"the samples are in {dataset.unit}, but this format implies {description.unit}/s; "
            f"read them with unit={dataset.unit}"
        )
    rows: Iterable[Array]
    if table is None:
        own_unit = axes[1].unit if units.is_length(axes[1].unit) else ""
        factor = units.length_factor(own_unit, description.unit, "")
        depths = keys.sz * factor, keys.rz * factor
        grid = GridHeaders(axes, frame, description.unit, keys.absolute, depths)
        description = description._replace(notes=description.notes + grid.notes, gather_size=grid.gather_size)
        rows = grid.tables()
        read = _reordered(dataset, grid) if grid.is_reordered else dataset.reader()
    else:
        rows, read = table.parts(), dataset.reader()
    is_from_su = table is not None and table.has_su_words
    if form == "su":
        return segy_export.su(read, axes[1], rows, description, keys.endian or sys.byteorder, is_from_su)
    if is_from_su:
        rows = map(_without_su_words, rows)
    return segy_export.segy(read, rows, description, keys.endian or "big")


def _array_file(dataset: "Dataset", form: str, endian: str | None) -> Iterator[Any]:
    dtype = dataset.dtype.newbyteorder("<" if (endian or sys.byteorder) == "little" else ">")
    if form == "npy":
        header, layout = io.BytesIO(), {"descr": dtype.str, "fortran_order": False, "shape": dataset.shape}
        np.lib.format.write_array_header_1_0(header, layout)
        yield header.getvalue()
    for part in dataset.samples.parts():
        yield np.ascontiguousarray(part, dtype).data


def format_of(path: str, given: str | None) -> str:
    suffix = os.path.splitext(path)[1].lower()
    form = given or ("rsf" if suffix == ".rsf" else formats.SUFFIXES.get(suffix))
    require(form, f"the name {path} tells no format that can be written; give format=")
    return str(form)


def encoded(dataset: "Dataset", form: str, keys: WriteKeys) -> Iterator[Any]:
    """The bytes of a file that is not RSF, a part at a time."""
    require_choice("format", form, ("segy", "su", "netcdf", "npy", "raw"))
    has_traces = form in ("segy", "su")
    keys.warn_of_unused({"RSF": False, _FROM_AXES: has_traces and dataset.headers is None})
    if form == "netcdf":
        return iter([netcdf.encoded(dataset)])
    return _trace_file(dataset, form, keys) if has_traces else _array_file(dataset, form, keys.endian)


def _write_rsf(dataset: "Dataset", path: str, keys: WriteKeys) -> None:
    keys.warn_of_unused({_FROM_AXES: False})
    require(dataset.headers or not keys.tfile, f"{dataset.name} has no trace headers for tfile=")
    lost = None if keys.tfile else dataset.headers
    if lost and (dataset.frame is None or lost.geometry().has_depths):
        warn(f"RSF cannot hold the trace headers of {dataset.name}; tfile= keeps them in a file of their own")
    with rsf.Output(path=path, **rsf_arguments(dataset)) as output:
        for part in dataset.samples.parts():
            output.write(part)
        if dataset.headers and keys.tfile:
            dataset.headers.write(keys.tfile)


def write(dataset: "Dataset", path: str, keys: WriteKeys) -> None:
    form, files = format_of(path, keys.format), writing.Files()
    for source in dataset.samples.files:
        files.reads(source, f"the samples of {dataset.name}, which are still read from there")
    files.writes(path, path)
    if form == "rsf":
        if keys.tfile:
            files.writes(keys.tfile, f"tfile={keys.tfile}")
        return _write_rsf(dataset, path, keys)
    parts = encoded(dataset, form, keys)
    with writing.replacing(path, path) as file:
        file.writelines(parts)
