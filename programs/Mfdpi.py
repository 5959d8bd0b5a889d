"""2-D depth migration by Fourier finite differences plus interpolation.

< data.rsf sffdpi vel=vel.rsf fmax=35 > image.rsf
< shots.rsf sffdpi vel=vel.rsf mode=shot freq=25 nref=6 > image.rsf

The most accurate method at steep dips in strong contrast. Its default Padé term is preset=real.
Data are (t, x) and shots (t, offset, shot); velocity and image are (z, x), in m, km or ft, and s or ms.
"""

from oneway import rsf
from oneway.cli import migration, operators, program
from oneway.extrapolators.ffdpi import FFDPI


@program.entry
def main(par: rsf.Par) -> None:
    nref = par.int("nref", 4)  # Reference velocities, in geometric steps across each layer
    vref = par.floats("vref")  # A list of reference velocities for all layers instead
    angle = par.float("angle", 60.0)  # Dip in degrees at which the two references' errors cancel
    guard = par.bool("guard", True)  # Hand over to CPFFD where the model makes this method amplify
    migration.run(par, FFDPI(nref, vref, angle, operators.read(par), guard=guard), dimensions=(2,))
