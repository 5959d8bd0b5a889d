"""3-D CPFFD or FFDPI depth migration, with two-way, four-way or alternating splitting.

< data.rsf sfsplit3d vel=vel.rsf fmax=40 > image.rsf
< shots.rsf sfsplit3d vel=vel.rsf mode=shot freq=15 method=ffdpi > image.rsf

Data are (t, x, y) and shots (t, hx, hy, sx, sy); velocity and image are (z, x, y), in m, km or ft, and
s or ms. With ways=4 or alt, the default for CPFFD is preset=fourway; Costa et al. use preset=amazonas.
"""

from oneway import rsf
from oneway.cli import migration, operators, program
from oneway.errors import require, require_choice
from oneway.extrapolators.cpffd import CPFFD
from oneway.extrapolators.ffdpi import FFDPI


@program.entry
def main(par: rsf.Par) -> None:
    method = par.string("method", "cpffd")  # cpffd or ffdpi
    ways = par.string("ways", "alt")  # 2: along x and y. 4: and both diagonals. alt: each pair in turn
    vref = par.floats("vref")  # The reference velocity for all layers, or for ffdpi a list
    nref = par.int("nref", 4)  # For ffdpi: reference velocities, in geometric steps across each layer
    angle = par.float("angle", 60.0)  # For ffdpi: dip in degrees at which the references' errors cancel
    guard = par.bool("guard", True)  # For ffdpi: hand over to CPFFD where the model makes it amplify
    require_choice("method", method, ("cpffd", "ffdpi"))
    require(method == "ffdpi" or len(vref or ()) < 2, "method=cpffd takes one vref=, not a list")
    pade = operators.read(par)
    if method == "cpffd":
        migration.run(par, CPFFD(pade, vref[0] if vref else None, ways), dimensions=(3,))
    else:
        migration.run(par, FFDPI(nref, vref, angle, pade, ways, guard), dimensions=(3,))
