"""The parameters that every method shares."""

import os
from dataclasses import dataclass
from typing import TypedDict

from oneway.errors import require
from oneway.grids import Grid
from oneway.parameters import Group, key

BAND, EDGES, GEOMETRY, IMAGING = "Frequencies", "Edges", "Geometry", "Imaging"
LENGTH = "model's unit"


@dataclass(frozen=True)
class Settings(Group):
    fmin: float = key(0.0, "Lowest frequency", "Hz", subject=BAND, least=0)
    fmax: float | None = key(None, "Highest frequency; the default is Nyquist", "Hz", subject=BAND)
    xpad: int | None = key(
        None,
        "Absorbing border on each side: 64 in 2-D and 24 in 3-D; 0 for none",
        "samples",
        subject=EDGES,
        least=0,
        most=10**8,
    )
    tpad: int | None = key(
        None,
        "Added in time; the default avoids wrap-around, and 0 adds none",
        "samples",
        subject=EDGES,
        least=0,
        most=10**8,
    )
    aperture: float | None = key(
        None,
        "Distance imaged beyond a shot's spread; the default is the model's depth",
        LENGTH,
        subject=EDGES,
        least=0,
        only="shots",
    )
    twoway: bool = key(
        True, "Zero-offset times are two-way, so the velocity is halved", subject=GEOMETRY, only="zero offset"
    )
    rz: float | None = key(
        None, "Depth of the receivers; the default is the top of the model", LENGTH, subject=GEOMETRY
    )
    zdatum: float | None = key(
        None,
        "Datuming: give the wavefield in time at this depth, in place of an image",
        LENGTH,
        subject=IMAGING,
    )
    condition: str | None = key(
        None,
        "For shots: correlation (the default), deconvolution, or normalised (the default for datuming)",
        subject=IMAGING,
        choices=("correlation", "deconvolution", "normalised"),
    )
    eps: float = key(
        0.01, "Stabilises the conditions that divide", subject=IMAGING, above=0, only="conditions that divide"
    )
    lags: int = key(
        0, "Subsurface half-offsets on each side, as a further axis", "x samples", subject=IMAGING, least=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fmax is not None:
            require(self.fmax > self.fmin, f"fmax={self.fmax:g} must be above fmin={self.fmin:g}")

    def padding(self, grid: Grid) -> int:
        return (24 if grid.is_3d else 64) if self.xpad is None else self.xpad


class Keywords(TypedDict, total=False):
    """`Settings` and `Resources` as editors and type checkers see them. A test holds it to them."""

    fmin: float
    fmax: float | None
    xpad: int | None
    tpad: int | None
    aperture: float | None
    twoway: bool
    rz: float | None
    condition: str | None
    eps: float
    lags: int
    threads: int | None
    cluster: str | None
    workers: int | None
    checkpoint: str | os.PathLike[str] | None
    interval: float
    memsize: float | None
    scratch: str | None
    progress: bool
    verb: bool | None
