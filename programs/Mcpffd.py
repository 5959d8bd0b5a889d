"""2-D complex-Padé Fourier finite-difference depth migration.

< data.rsf sfcpffd vel=vel.rsf fmax=35 > image.rsf
< refl.rsf sfcpffd vel=vel.rsf adj=n nt=626 dt=0.008 > data.rsf
< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=25 > image.rsf

Data are (t, x) and shots (t, offset, shot); velocity and image are (z, x). Files may be in m, km or ft,
and s or ms. Lengths on the command line are in the unit of the model's depth axis.
"""

from oneway import rsf
from oneway.cli import migration, operators, program
from oneway.extrapolators.cpffd import CPFFD


@program.entry
def main(par: rsf.Par) -> None:
    vref = par.float("vref")  # Reference velocity, in the model's unit; the default is each layer's slowest
    migration.run(par, CPFFD(operators.read(par), vref), dimensions=(2,))
