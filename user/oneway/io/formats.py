"""Which format a file has, whatever its name says, and the files that one `from=` names."""

import bz2
import glob
import gzip
import lzma
import os
import re
import zlib
from pathlib import Path

from oneway.core.input_files import Copies, InputFile
from oneway.errors import OnewayError, require
from oneway.rsf.input import spelt_as_on_disk

SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".sg2": "seg2", ".seg2": "seg2"}
SUFFIXES |= {".npy": "npy", ".npz": "npz", ".mat": "mat", ".bin": "raw", ".raw": "raw", ".dat": "raw"}
SUFFIXES |= {".txt": "text", ".csv": "text", ".asc": "text", ".nc": "netcdf"}

_PACKERS = {b"\x1f\x8b\x08": gzip, b"BZh91AY": bz2, b"\xfd7zXZ\0": lzma}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
_START = 1024  # Bytes by which a format is known.
_SEG2 = re.compile(rb"U:\x01\x00|:U\x00\x01")

# Formats that are not read: how their files start, their suffixes, and what to do.
_TO_SEGY = "convert it to SEG-Y"
_OTHERS = {
    "a zip archive": (rb"PK\x03\x04", ".zip .xlsx", "unpack it, or save a spreadsheet as CSV"),
    "compressed by zstd": (rb"\x28\xb5\x2f\xfd", ".zst", "unpack it"),
    "a tar archive": (rb"(?s).{257}ustar", ".tar .tgz", "unpack it"),
    "HDF5, or MATLAB 7.3": (
        rb"\x89HDF\r\n|MATLAB 7\.3",
        ".h5 .hdf5",
        "save it as npy, or in MATLAB with -v7",
    ),
    "netCDF": (rb"CDF[\x01\x02\x05]\0\0", "", "give format=netcdf"),
    "SEG-D": (rb"(?s).{4}SD[123]\.\d", ".segd .sgd", _TO_SEGY),
    "miniSEED": (rb"\d{6}[DRQM][ \0]|MS\x03", ".mseed .miniseed", f"{_TO_SEGY} with ObsPy"),
    "ZGY": (rb"VBS\0[\x01-\x09]\0\0\0", ".zgy", _TO_SEGY),
    "a GSSI radar file": (rb"$^", ".dzt", _TO_SEGY),
    "a MALA radar file": (rb"$^", ".rd3 .rd7", "give format=raw with type= and n1="),
    "a Sensors & Software radar file": (rb"$^", ".dt1", _TO_SEGY),
    "a LAS well log": (rb"~V(ersion|ERSION)", ".las", "save its columns as text"),
    "a Git LFS pointer": (rb"version https://git-lfs", "", "fetch the file itself"),
    "a web page": (rb"\s*<(!DOCTYPE|!doctype|html)", ".html", "download the file itself"),
    "an RSF header": (rb"(?s)[\t\n -~]*\sin=\"", ".rsf", "the programs read it as it is"),
}


def _in_natural_order(path: str) -> list[object]:
    """shot9 comes before shot10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", path))]


def listed(given: str) -> list[str]:
    """A name, or names and patterns with commas between them."""
    if os.path.exists(spelt_as_on_disk(given)):
        return [spelt_as_on_disk(given)]
    paths = []
    for name in given.split(","):
        found = [name] if os.path.exists(name) else sorted(glob.glob(name), key=_in_natural_order)
        require(found or not re.search(r"[*?\[]", name), f"no file matches from={name}")
        paths += found or [name]
    seen: dict[str, str] = {}
    for path in paths:
        require(os.path.realpath(path) not in seen, f"from= names {path} twice")
        seen[os.path.realpath(path)] = path
    return paths


def by_name(path: str) -> str | None:
    name = Path(path.lower())
    return SUFFIXES.get((name.with_suffix("") if name.suffix in _PACKED_SUFFIXES else name).suffix)


def unpacked(file: InputFile, copies: Copies) -> InputFile:
    """The file itself, or if it is compressed its content, as one of the `copies`."""
    start, name = file.read(0, _START), file.name
    for magic, packer in _PACKERS.items():
        if start.startswith(magic) or (packer is bz2 and re.match(rb"BZh\d1AY", start)):
            try:
                with file.opened(), packer.open(file.stream()) as source:
                    return copies.of_stream(name, source)
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as fault:
                raise OnewayError(f"{name} is compressed, and is damaged or cut short: {fault}") from None
    return file


def of(file: InputFile, given: str | None) -> str:
    """The format of an unpacked file."""
    start, name = file.read(0, _START), file.name
    form = given or by_name(name)
    if _SEG2.match(start) and given != "raw":
        return "seg2"
    for kind, (magic, suffixes, remedy) in _OTHERS.items():
        is_own = form == "npz" and start.startswith(b"PK") or given in ("raw", "text") or form == "netcdf"
        is_text_header = form == "segy" and kind == "an RSF header" and not name.lower().endswith(".rsf")
        if (re.match(magic, start) and not (is_own or is_text_header)) or (
            not form and Path(name).suffix.lower() in suffixes.split()
        ):
            raise OnewayError(f"{name} is {kind}, which sfowconvert does not read; {remedy}")
    if not form:
        raise OnewayError(f"the name of {name} does not tell its format; give format=")
    return form
