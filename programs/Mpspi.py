"""2-D and 3-D depth migration by phase shift, split-step, or phase shift plus interpolation.

< data.rsf sfpspi vel=vel.rsf nref=5 > image.rsf
< data.rsf sfpspi vel=vel.rsf nref=1 reference=min > image.rsf

Data are (t, x[, y]); shots are (t, offset, shot) or (t, hx, hy, sx, sy); velocity and image are
(z, x[, y]). Files may be in m, km or ft, and s or ms.
"""

from oneway import rsf
from oneway.cli import migration, program
from oneway.extrapolators.pspi import PSPI


@program.entry
def main(par: rsf.Par) -> None:
    nref = par.int("nref", 5)  # Reference velocities for each layer. 1 is split-step, and 0 phase shift
    vref = par.floats("vref")  # A list of reference velocities for all layers instead
    reference = par.string("reference", "mean")  # For nref=0 or 1: mean slowness, or min velocity
    guard = par.bool("guard", True)  # Hand over to CPFFD where the model makes this method amplify
    migration.run(par, PSPI(nref, vref, reference, guard), dimensions=(2, 3))
