"""The parameters that every method shares."""

import os
from dataclasses import dataclass
from typing import TypedDict

from oneway.core.parameters import Group, key
from oneway.errors import require

BAND, EDGES, GEOMETRY, IMAGING, FIELD = "Frequencies", "Edges", "Geometry", "Imaging", "Field shots"
GATHERS, MEDIUM = "Places of the common-image gathers", "Attenuation and PS imaging"
LENGTH = "model's unit"


@dataclass(frozen=True)
class Settings(Group):
    adapt: bool = key(
        True,
        "Use the least band, padding, windows and grids that keep the image. A given parameter wins",
        subject=BAND,
    )
    draft: bool = key(
        False,
        "A quick image of shots on coarser grids, for trials. Steep events beside sharp contrasts suffer",
        subject=BAND,
        only="shots",
    )
    fmin: float = key(0.0, "Lowest frequency", "Hz", subject=BAND, least=0)
    fmax: float | None = key(
        None,
        "Highest frequency; the default is the wavelet's, or for zero offset what the grid carries",
        "Hz",
        subject=BAND,
    )
    xpad: int | None = key(
        None,
        "Absorbing border on each side; 0 for none. The default follows the wavelength",
        "samples",
        subject=EDGES,
        least=0,
        most=10**8,
    )
    tpad: int | None = key(
        None,
        "Padding in time; 0 for none. By default what wraps round is damped",
        "samples",
        subject=EDGES,
        least=0,
        most=10**8,
    )
    aperture: float | None = key(
        None,
        "Distance imaged beyond a shot's spread; the default is as far as a recorded wave can have gone",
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
        "Redatuming: give the wavefield in time at this depth, in place of an image",
        LENGTH,
        subject=IMAGING,
    )
    tdatum: float | None = key(
        None,
        "First time of the wavefield at zdatum=. The programs start it early enough to keep every event",
        "s",
        subject=IMAGING,
        only="datuming",
    )
    condition: str | None = key(
        None,
        "Imaging condition for shots: correlation (the default), amplitude, deconvolution, "
        "or normalised (the default for datuming)",
        subject=IMAGING,
        choices=("correlation", "amplitude", "deconvolution", "normalised"),
    )
    encode: str = key(
        "none",
        "none goes shot by shot; plane migrates plane-wave sums, which is faster where the shots are dense",
        subject=IMAGING,
        choices=("none", "plane"),
    )
    compensate: bool = key(False, "For shots: divide the image by the sources' illumination", subject=IMAGING)
    eps: float = key(
        0.01,
        "Stabilises condition=deconvolution and normalised, and compensate=",
        subject=IMAGING,
        above=0,
        only="conditions that divide",
    )
    lags: int = key(
        0,
        "Common-image gathers: subsurface half-offsets on each side, as a further axis",
        "x samples",
        subject=IMAGING,
        least=0,
    )
    ng: int | None = key(
        None, "Gathers along x; the default is all that fit", subject=GATHERS, least=1, only="lags="
    )
    dg: float | None = key(
        None,
        "The gathers' spacing in x, a multiple of the model's",
        LENGTH,
        subject=GATHERS,
        above=0,
        only="lags=",
    )
    og: float | None = key(
        None, "The first gather's x, on a trace of the model", LENGTH, subject=GATHERS, only="lags="
    )
    ngy: int | None = key(None, "In 3-D: gathers along y", subject=GATHERS, least=1, only="lags= in 3-D")
    dgy: float | None = key(
        None, "In 3-D: the gathers' spacing in y", LENGTH, subject=GATHERS, above=0, only="lags= in 3-D"
    )
    ogy: float | None = key(
        None, "In 3-D: the first gather's y", LENGTH, subject=GATHERS, only="lags= in 3-D"
    )
    source: str = key(
        "line",
        "line, or point: the data on a 2-D line are from point sources, as field data are",
        subject=FIELD,
        choices=("line", "point"),
        only="shots in 2-D",
    )
    mute: float | None = key(
        None,
        "Mute the first arrivals, up to the time tmute + offset / mute",
        "lengths per s",
        subject=FIELD,
        above=0,
        only="shots",
    )
    tmute: float | None = key(
        None,
        "The end of the mute at zero offset, after the wavelet's peak; 0 if not given",
        "s",
        subject=FIELD,
        only="shots",
    )
    taper: float | None = key(
        None,
        "Time after the mute over which the traces fade in; the default is the wavelet's period",
        "s",
        subject=FIELD,
        least=0,
        only="a mute",
    )
    hmin: float = key(
        0.0, "Least distance from source to receiver", LENGTH, subject=FIELD, least=0, only="shots"
    )
    hmax: float | None = key(
        None, "Greatest distance from source to receiver", LENGTH, subject=FIELD, least=0, only="shots"
    )
    ghost: str = key(
        "none",
        "The echoes from a free surface that the data hold: none, source, receiver or both",
        subject=FIELD,
        choices=("none", "source", "receiver", "both"),
        only="shots",
    )
    surface: float = key(0.0, "Depth of the free surface", LENGTH, subject=FIELD, only="ghost=")
    fref: float | None = key(
        None,
        "For q=: the frequency at which vel= holds; the default is the wavelet's peak",
        "Hz",
        subject=MEDIUM,
        above=0,
        only="q=",
    )
    qgain: float | str | None = key(
        30.0,
        "The most that Q compensation restores along a wave's path; none gives the exact adjoint",
        "dB",
        subject=MEDIUM,
        above=0,
        most=120,
        only="q=",
    )
    sensor: str | None = key(
        None,
        "PS imaging: the data's horizontal component. The default follows the trace headers, or is inline",
        subject=MEDIUM,
        choices=("inline", "crossline", "radial"),
        only="vs=",
    )
    sensor_azimuth: float | None = key(
        None,
        "PS imaging: the inline sensor's azimuth, clockwise from north. "
        "The default follows the receiver lines, or is along x",
        "degrees",
        subject=MEDIUM,
        least=-360,
        most=360,
        only="vs=",
    )

    def __post_init__(self) -> None:
        if isinstance(self.qgain, str) and self.qgain.lower() == "none":
            object.__setattr__(self, "qgain", None)
        super().__post_init__()
        if self.fmax is not None:
            require(self.fmax > self.fmin, f"fmax={self.fmax:g} must be above fmin={self.fmin:g}")

    def situations(self, has_shots: bool, is_3d: bool, divides: bool) -> dict[str, object]:
        return {
            "shots": has_shots,
            "shots in 2-D": has_shots and not is_3d,
            "zero offset": not has_shots,
            "datuming": self.zdatum is not None,
            "conditions that divide": divides or self.compensate,
            "lags=": self.lags,
            "lags= in 3-D": self.lags and is_3d,
            "a mute": has_shots and (self.mute or self.tmute is not None),
            "ghost=": has_shots and self.ghost != "none",
        }


class Keywords(TypedDict, total=False):
    """The keywords of `Settings` and `Resources`, as editors see them. A test holds it to them."""

    adapt: bool
    draft: bool
    fmin: float
    fmax: float | None
    xpad: int | None
    tpad: int | None
    aperture: float | None
    twoway: bool
    rz: float | None
    condition: str | None
    encode: str
    compensate: bool
    eps: float
    lags: int
    ng: int | None
    dg: float | None
    og: float | None
    ngy: int | None
    dgy: float | None
    ogy: float | None
    source: str
    mute: float | None
    tmute: float | None
    taper: float | None
    tdatum: float | None
    hmin: float
    hmax: float | None
    ghost: str
    surface: float
    fref: float | None
    qgain: float | str | None
    sensor: str | None
    sensor_azimuth: float | None
    threads: int | None
    cluster: str | None
    workers: int | None
    wait: float
    silence: float
    checkpoint: str | os.PathLike[str] | None
    interval: float
    memsize: float | None
    scratch: str | None
    progress: bool
    verb: bool | None
