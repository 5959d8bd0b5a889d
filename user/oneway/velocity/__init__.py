"""Make a velocity ready for migration, and move velocities and images between time and depth.

These are the products of `sfowvel`. Each takes a `Dataset` or a file's name, and gives a `Dataset`. Times are
two-way. Lengths and times are in the units of the input's axes, and the place on the map is kept.
"""

from oneway.velocity.editing import add_water, extend, fill, resample, smooth
from oneway.velocity.layering import azimuth, tilt
from oneway.velocity.picking import from_picks
from oneway.velocity.regions import add_body, mask, scale
from oneway.velocity.rock_fields import shear
from oneway.velocity.thomsen import convert_anisotropy
from oneway.velocity.time_and_depth import dix, rms, to_depth, to_time

__all__ = [
    "add_body",
    "add_water",
    "azimuth",
    "convert_anisotropy",
    "dix",
    "extend",
    "fill",
    "from_picks",
    "mask",
    "resample",
    "rms",
    "scale",
    "shear",
    "smooth",
    "tilt",
    "to_depth",
    "to_time",
]
