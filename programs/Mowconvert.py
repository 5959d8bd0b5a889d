"""Convert SEG-Y, SU, SEG-2, netCDF, npy, text and raw files to and from RSF.

sfowconvert from=shots.sgy what=summary
sfowconvert from=shots.sgy tfile=traces.rsf > shots.rsf
sfowconvert from='line/*.sgy.gz' tfile=traces.rsf > shots.rsf
sfowconvert from=vel.sgy domain=depth > vel.rsf
sfowconvert from=vel.bin n1=300 d1=10 d2=10 unit=m/s > vel.rsf
< image.rsf sfowconvert to=image.sgy

With tfile=, the traces stay a plain list, and their headers go to that table for the migration programs.
Without it, lines, cubes and regular shots get their axes and their place on the map from the headers.
Whatever has to be assumed is said in a warning, with the parameter that overrides it. npz and mat files can
be read too.
"""

import os
import sys

import oneway
from oneway import rsf
from oneway.cli import datasets, keys, program
from oneway.core import axis_keys
from oneway.core.parameters import declarations
from oneway.errors import require, require_choice, warn
from oneway.io import exporting, formats, reading
from oneway.io.read_keys import ReadKeys
from oneway.io.segy import summary
from oneway.io.segy.header_tables import TraceHeaders
from oneway.rsf import datapath
from oneway.rsf.input import MOST_AXES

AXES = (
    *keys.for_each_axis("int", n="Samples on an axis; the last takes what is left"),
    *keys.for_each_axis("float", d="Step of an axis", o="Origin of an axis"),
    *keys.for_each_axis("string", label="Label of an axis", unit="Unit of an axis"),
)
WRITING = [one for one in declarations(exporting.WriteKeys) if one.name != "tfile"]


def _import(par: rsf.Par, origin: str | None) -> None:
    what = par.string("what", "data")  # data; summary, of the geometry; or the coordinates sou or rec
    table = par.string("tfile")  # The table of trace headers: written with from=, and read with to=
    require_choice("what", what, ("data", "summary", "sou", "rec"))
    require(what == "data" or not table, "tfile= goes with what=data")
    for name in formats.listed(origin) if origin else ():
        par.files.reads(name, f"from={name}")
    par.files.writes(1, "the output")
    par.output_path("tfile")
    given = keys.values(par, declarations(ReadKeys))
    given |= keys.numbered(par, (*axis_keys.SAMPLING, *axis_keys.NAMING), MOST_AXES)
    scratch = datapath.scratch_folder(par)

    if what == "data":
        with oneway.read(origin, arrange=not table, scratch=scratch, **given) as data:
            if not data.headers:
                keys.ignore(par, "tfile", "files that have trace headers")
            elif not table:
                warn(f"RSF cannot hold the trace headers of {data.name}; tfile= keeps them")
            for source in data.samples.files:
                par.files.reads(source, f"from={origin}")
            with datasets.stdout(par, data) as write:
                if table and data.headers:  # It is whole first, for the next program in a pipe.
                    data.headers.write(table, **par.further_output())
                write(data)
        return
    with reading.trace_files(origin, scratch, **given) as files:
        if what == "summary":
            return print(*files.summary(), sep="\n")
        lateral = par.int("lateral", 1)  # For what=sou and rec: 1 for x along the line, and 2 for x and y
        require(lateral in (1, 2), f"lateral={lateral} must be from 1 to 2")
        overrides, read_keys = reading.split_keywords(given)
        datasets.write(
            par, reading.overridden(files.coordinates(what == "sou", lateral), read_keys, overrides)
        )


def _export(par: rsf.Par, target: str) -> None:
    given = keys.values(par, WRITING)
    form = exporting.format_of(target, given.get("format"))
    data = datasets.stdin(par, with_headers=form in ("segy", "su", "netcdf"))
    if target == "-" or (os.path.exists(target) and os.path.samestat(os.stat(target), os.fstat(1))):
        par.files.writes(1, "the output")
        sys.stdout.buffer.writelines(exporting.encoded(data, form, exporting.WriteKeys(**given)))
    else:
        par.output_path("to")
        data.write(target, **given)


@program.entry(*declarations(ReadKeys), *WRITING, *AXES, first=("from", "to", "tfile", "domain", "what"))
def main(par: rsf.Par) -> None:
    origin = par.string("from")  # The file to read, or several, by commas or a pattern; else the input
    target = par.string("to")  # The file to write from the RSF input; - is the output
    require(not (origin and target), "give from= or to=, not both")
    if target:
        return _export(par, target)
    if origin or par.string("format"):
        return _import(par, origin)
    require(
        par.string("what") == "summary", "give from= or to=, and format= if the file's name does not tell it"
    )
    print(*summary.lines(TraceHeaders.of_table(par.stdin()).geometry(), None), sep="\n")
