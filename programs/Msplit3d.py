"""3-D CPFFD or FFDPI depth migration, with two-way, four-way or alternating splitting.

< data.rsf sfsplit3d vel=vel.rsf fmax=40 > image.rsf
< shots.rsf sfsplit3d vel=vel.rsf mode=shot freq=15 method=ffdpi > image.rsf

Data are (t, x, y) and shots (t, hx, hy, sx, sy); velocity and image are (z, x, y), in m, km or ft, and
s or ms. Costa et al. use preset=amazonas for CPFFD, and preset=real for FFDPI.
"""

from oneway import rsf
from oneway.cli import keys, migration, operators, program
from oneway.core.parameters import declarations
from oneway.errors import require, require_choice
from oneway.methods.cpffd import CPFFD
from oneway.methods.ffdpi import FFDPI

METHOD = declarations(FFDPI, "ways", "vref", "nref", "angle", "guard")
OPERATOR = operators.with_default("fourway; with ways=2, image; with method=ffdpi, real with its pole damped")


@program.entry(
    *METHOD,
    *OPERATOR,
    *migration.KEYS,
    first=(*migration.FIRST, "method", "ways"),
    unlisted=migration.ONLY_2D,
)
def main(par: rsf.Par) -> None:
    method = par.string("method", "cpffd")
    # cpffd, or ffdpi. Only ffdpi takes nref=, angle=, guard= and a list in vref=
    require_choice("method", method, ("cpffd", "ffdpi"))
    choices, pade = keys.values(par, METHOD), operators.read(par)
    if method == "ffdpi":
        return migration.run(par, FFDPI(pade=pade, **choices), dimensions=(3,))
    keys.ignore(par, "nref angle guard", "method=ffdpi")
    vref, *more = choices.get("vref", [None])
    require(not more, "method=cpffd takes one vref=, not a list")
    migration.run(par, CPFFD(pade, vref, choices.get("ways", CPFFD.ways)), dimensions=(3,))
