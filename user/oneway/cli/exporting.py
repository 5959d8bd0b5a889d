"""sfowconvert's way out: from RSF to SEG-Y, SU, npy or raw samples."""

import sys
from dataclasses import dataclass

import numpy as np

from oneway import rsf, streams, units
from oneway.cli import keys
from oneway.errors import require, require_choice
from oneway.foreign import export, first_axis, headers
from oneway.parameters import Group, declarations, key
from oneway.rsf import frames


@dataclass(frozen=True)
class ExportKeys(Group):
    absolute: bool | None = key(
        None, "Export: axis 2 holds receiver positions, or with n offsets; the default follows its label"
    )
    sz: float = key(0.0, "Export: the depth of the sources of shots")
    rz: float = key(0.0, "Export: the depth of their receivers")

    subject = "SEG-Y and SU"


KEYS = declarations(ExportKeys)


def _traces(par: rsf.Par, source: rsf.Input, path: str, form: str, endian: str | None) -> None:
    axes = [source.axis(number) for number in range(1, max(len(source.axes), 5) + 1)]
    frame, table, domain = frames.read(source), par.file("tfile"), par.string("domain")
    require_choice("domain", domain or "time", first_axis.DOMAINS)
    count, map_unit = (
        source.size // axes[0].n,
        table.string("map_unit", "") if table else frame.unit if frame else "",
    )
    notes = [
        f"AXIS {n}: {axis.label} {axis.n} SAMPLES, {axis.extent} {axis.unit}"
        for n, axis in enumerate(source.axes[1:], 2)
    ]
    if frame and not table:
        notes.append(f"AXIS 2 RUNS AT AZIMUTH {frame.azimuths[0]:.3f}")
    if source.string("label"):
        notes.append(f"SAMPLES: {source.string('label')} {source.string('unit', '')}")
    description = export.describe(axes, map_unit, domain, notes)
    if table is None:
        given, factor = (
            keys.read(par, ExportKeys),
            units.length_factor(axes[1].unit if units.is_length(axes[1].unit) else "", description.unit, ""),
        )
        tables = export.GridHeaders(
            axes, frame, description.unit, given.absolute, (given.sz * factor, given.rz * factor)
        ).tables()
    else:
        tables = iter(headers.table_parts(table))
        listed = table.size // table.axes[0].n
        require(listed == count, f"{table.name} has headers for {listed} traces, but the input holds {count}")
    if form == "segy":
        return export.write_segy(path, source.traces, count, tables, description, endian or "big")
    with open(path, "wb") as file:
        file.writelines(
            export.su_traces(source.traces, axes[1], tables, description, endian or sys.byteorder)
        )


def write(par: rsf.Par, source: rsf.Input, path: str, form: str, endian: str | None) -> None:
    require_choice("format", form, ("segy", "su", "npy", "raw"))
    if form in ("segy", "su"):
        return _traces(par, source, path, form, endian)
    dtype = source.dtype.newbyteorder("<" if (endian or sys.byteorder) == "little" else ">")
    with open(path, "wb") as file:
        if form == "npy":
            np.lib.format.write_array_header_1_0(
                file, {"descr": dtype.str, "fortran_order": False, "shape": source.shape}
            )
        file.writelines(
            source.read(part.stop - part.start).astype(dtype).data for part in streams.chunks(source.size, 1)
        )
