"""What a user can say about the places of sources and receivers, beside what their file says."""

from dataclasses import dataclass

from oneway.core.parameters import FileName, Group, key
from oneway.errors import warn
from oneway.io.segy.trace_geometry import COMPONENT_TEXT, COORDINATES


@dataclass(frozen=True)
class StationKeys(Group):
    flags: bool | None = key(
        None, "Leave out the traces that trid marks as dead or auxiliary; y if not given", only="tfile="
    )
    coordinates: str | None = key(
        None,
        "Unit of the headers' coordinates: length, arcsec or degrees; the default follows counit",
        choices=COORDINATES,
        only="tfile=",
    )
    component: str | None = key(None, COMPONENT_TEXT, only="tfile=")
    datum: bool | None = key(
        None,
        "The traces lie on the headers' datum, and not on the ground; the default follows their statics",
        only="tfile=",
    )
    elevations: str = key(
        "up",
        "Sense of the headers' elevations: up, as in the standard; or down, if gelev and selev hold depths",
        choices=("up", "down"),
        only="tfile=",
    )
    absolute: bool | None = key(
        None,
        "Receiver coordinates are positions, not offsets. "
        "The default is y for rec= and for an axis labelled Receiver",
        only="shots without tfile=",
    )
    sz: float | None = key(
        None,
        "Depth of the sources; the default is the headers', or the top of the model",
        "model's unit",
        only="shots",
    )
    rz: float | None = key(None, "Depth of the receivers", "model's unit", in_programs=False)
    topo: FileName | None = key(
        None, 'Zero offset: the ground that the traces lie on, as lines of "x z" or "x y z" in a text file'
    )

    subject = "Geometry"

    def depth(self, station: str) -> float | None:
        """Of the stations that the headers call "s" or "g"."""
        return self.sz if station == "s" else self.rz

    def warn_of_depth(self, station: str) -> None:
        """For stations whose coordinates hold their depth already."""
        if self.depth(station) is not None:
            name = "sz" if station == "s" else "rz"
            warn(f"{name}= is ignored, because it is for coordinates without a depth")
