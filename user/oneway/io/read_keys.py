"""What a user can say about a file that does not describe itself."""

from dataclasses import dataclass

from oneway.core import domains
from oneway.core.parameters import Group, key
from oneway.io.segy.trace_geometry import COMPONENT_TEXT, COORDINATES

OF_TRACES, OF_ARRAYS, OF_ARCHIVES = "SEG-Y, SU and SEG-2", "arrays and text", "npz, mat and netCDF files"
OF_BYTES = "SEG-Y, SU and raw files"


@dataclass(frozen=True)
class ReadKeys(Group):
    format: str | None = key(
        None, "segy, su, seg2, netcdf, npy, npz, mat, text or raw; the default follows the name"
    )
    endian: str | None = key(
        None,
        "big or little; the default is detected, or big for SEG-Y, else native",
        choices=("big", "little"),
    )
    type: str | None = key(
        None,
        "Sample type of a raw file, float32 if not given; for SEG-Y also ibm, against its header",
        only=OF_BYTES,
    )
    transpose: bool = key(False, "Reverse the axes of an array; else its last becomes axis 1", only=OF_ARRAYS)
    scale: float = key(1.0, "Multiply the samples by this")
    unit: str | None = key(None, "Unit of the samples, such as m/s")
    label: str | None = key(None, "Name of the samples")
    domain: str | None = key(
        None,
        "time or depth, which these formats cannot say; the default is time",
        choices=domains.DOMAINS,
        subject=OF_TRACES,
        only=OF_TRACES,
    )
    bytes: str | None = key(
        None,
        "Other places of header keys, counted from 1, as in iline:9,xline:21:2",
        subject=OF_TRACES,
        only=OF_TRACES,
    )
    scalco: int | None = key(
        None,
        "Scalar of the coordinates, in place of the headers'; a negative one divides",
        subject=OF_TRACES,
        only=OF_TRACES,
    )
    sources: str | None = key(
        None, "The sources by their numbers: SPS, or a table of text", subject=OF_TRACES, only=OF_TRACES
    )
    receivers: str | None = key(
        None, "The receivers by their numbers: SPS, or a table of text", subject=OF_TRACES, only=OF_TRACES
    )
    relations: str | None = key(
        None, "SPS's X records, which tie fldr and tracf to the stations", subject=OF_TRACES, only=OF_TRACES
    )
    source_word: str = key(
        "ep", "Without relations=: the header word with a source's number", subject=OF_TRACES, only=OF_TRACES
    )
    receiver_word: str | None = key(
        None,
        "Without relations=: the header word with a receiver's number",
        subject=OF_TRACES,
        only=OF_TRACES,
    )
    flags: bool = key(
        True, "Believe trid where it marks a trace as dead or auxiliary", subject=OF_TRACES, only=OF_TRACES
    )
    component: str | None = key(None, COMPONENT_TEXT, subject=OF_TRACES, only=OF_TRACES)
    weighted: bool | None = key(
        None,
        "Apply each trace's weighting factor; the default is y for integers",
        subject=OF_TRACES,
        only=OF_TRACES,
    )
    coordinates: str | None = key(
        None,
        "length, arcsec or degrees; the default follows counit",
        choices=COORDINATES,
        subject=OF_TRACES,
        only=OF_TRACES,
    )
    key: str | None = key(None, "The array in an npz, mat or netCDF file", only=OF_ARCHIVES)
    usual_domain: str = "time"  # Not public. It is assumed where neither the file nor the user says.

    subject = "Files"
