"""Make a velocity model ready for migration, and move velocities and images between time and depth.

sfowvel what=picks picks=picks.txt like=stack.rsf > rms.rsf
< rms.rsf sfowvel what=dix | sfowvel what=depth d1=10 | sfowvel what=smooth smooth=50,200 > vel.rsf
< image.rsf sfowvel what=time vel=vel.rsf d1=0.004 > image_in_time.rsf

picks         picks to a grid: HANDVEL cards, tnmo= and vnmo=, keyed lists, titled tables, or lines of "x t v"
dix, rms      RMS to interval velocity in time, and back
depth, time   an interval velocity to the other domain; or with vel=, an image
smooth        a Gaussian mean of slowness
resample      another grid, on which each cell keeps its vertical time
extend        continue the edges, out to min#= and max#=. A negative min1= reaches above elevation 0
water         a layer of water down to the sea floor, from floor= or from the trace headers
body, mask    a salt flood within a polygon or between horizons; the same region as 1, for fixed=
scale         multiply, everywhere or within such a region
fill          give zeros, NaN and huge null values their nearest true value
vertical, nmo, horizontal   one velocity of a VTI medium from another, with epsilon=, delta= or eta=
eta, epsilon  each from the other, with delta=
vs            the S velocity, with vpvs=
tilt, azimuth   the TTI symmetry axis that is normal to the layers of a depth image, in degrees.
              smooth= is the structure tensor's window, by default the image's dominant wavelength

With field=, the edits are for Q, an S velocity, vp / vs, a tilt or an azimuth.
Times are two-way, unless a title or a label says one-way. An axis 1 labelled Elevation is turned into depth.
Lengths and times are in the units of the input's axes. The place on the map is kept.
"""

from oneway import rsf, velocity
from oneway.cli import datasets, keys, models, program, regions
from oneway.core.axis_keys import SAMPLING
from oneway.earth import angles
from oneway.errors import require, require_choice
from oneway.io.dataset import Dataset
from oneway.velocity import angle_fields, thomsen

EDITS = ("dix", "rms", "depth", "time", "smooth", "resample", "extend", "fill", *regions.PRODUCTS)
CONVERSIONS = (*thomsen.VELOCITIES, *thomsen.PARAMETERS, "vs")
PRODUCTS = ("picks", *EDITS, *CONVERSIONS, *angles.FIELDS)
AXES = (
    *keys.for_each_axis("int", n="Samples on an axis of the result; the default covers the input"),
    *keys.for_each_axis("float", d="Step of an axis", o="Origin of an axis"),
    *keys.for_each_axis("string", unit="For what=picks, depth and time: the unit of an axis and of its step"),
    *keys.for_each_axis("float", min="For what=extend: the least coordinate that an axis must reach"),
    *keys.for_each_axis("float", max="For what=extend: the greatest coordinate that an axis must reach"),
)


def _from_picks(par: rsf.Par) -> Dataset:
    path = par.string("picks")  # For what=picks: the text file
    position = par.string("position")  # For picks without titles: placed by x (and y), map, cdp or lines
    pickunit = par.string("pickunit")  # Unit of picked times or depths; by default the titles' or grid's
    unit = par.string("unit")  # Unit of picked velocities, such as ft/s; the default is their title's
    require(par.input_path("picks"), "what=picks needs picks=, a text file")
    given = {"position": position, "pickunit": pickunit, "unit": unit, "domain": par.string("domain")}
    return velocity.from_picks(
        str(path), like=datasets.named(par, "like"), **given, **keys.numbered(par, (*SAMPLING, "unit"), 3)
    )


def _edited(par: rsf.Par, source: Dataset, what: str) -> Dataset:
    field = par.string("field")  # The input: velocity, q, vs, vpvs, tilt or azimuth; by default its label
    require(field in (None, "velocity") or what not in ("dix", "rms"), f"what={what} is for P velocities")
    if field in angles.FIELDS:
        source = angle_fields.labelled(source, field, source.unit)
    other = models.numbers_or_files(par, angles.FIELDS if what in ("fill", "smooth", "resample") else ())
    if what == "fill":
        null = par.float("null")  # For what=fill: a further value that marks a gap
        return velocity.fill(source, null=null, field=field, **other)
    if what == "extend":
        return velocity.extend(source, **keys.numbered(par, ("min", "max"), len(source.axes)))
    if what == "smooth":
        widths = par.floats("smooth")  # Widths along each axis, the last for the rest. For dix: one, in s
        return velocity.smooth(source, widths or (), field=field, **other)
    if what in regions.PRODUCTS:
        return regions.edited(par, source, what, field)
    domain = par.string("domain")  # time or depth, for a grid whose axis 1 has neither unit nor label
    if what == "dix":
        widths = par.floats("smooth")
        return velocity.dix(source, smooth=widths[0] if widths else None, domain=domain)
    if what == "rms":
        return velocity.rms(source, domain=domain)
    if what == "resample":
        grid = keys.numbered(par, SAMPLING, len(source.axes)) | other
        return velocity.resample(source, like=datasets.named(par, "like"), domain=domain, field=field, **grid)
    top = par.float("top", 0.0)  # For what=depth and time: the depth at which time is 0
    stretch = velocity.to_depth if what == "depth" else velocity.to_time
    axis = keys.numbered(par, (*SAMPLING, "unit"), 1)
    return stretch(source, velocity=datasets.named(par, "vel"), top=top, domain=domain, field=field, **axis)


@program.entry(*AXES, *models.TOOL_KEYS, *regions.KEYS, first=("what", "vel", "smooth", "d#"))
def main(par: rsf.Par) -> None:
    what = par.string("what")  # The product, such as picks, dix, depth, smooth or extend
    require(what, f"give what=, one of {', '.join(PRODUCTS)}")
    require_choice("what", what, PRODUCTS)
    if what == "vs":
        require(ratios := models.numbers_or_files(par, ["vpvs"]), "what=vs needs vpvs=")
        result = velocity.shear(datasets.stdin(par), **ratios)
    elif what in angles.FIELDS:
        normal = velocity.tilt if what == "tilt" else velocity.azimuth
        result = normal(datasets.stdin(par), smooth=par.floats("smooth"), domain=par.string("domain"))
    elif what in CONVERSIONS:
        given = par.string("given")  # The input's kind of velocity; nmo for what=vertical, and else vertical
        known = models.numbers_or_files(par, thomsen.NAMES)
        result = velocity.convert_anisotropy(datasets.stdin(par), what, given=given, **known)
    else:
        keys.ignore(par, "given epsilon delta eta", "conversions of anisotropy")
        result = _from_picks(par) if what == "picks" else _edited(par, datasets.stdin(par), what)
    datasets.write(par, result)
