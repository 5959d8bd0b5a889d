"""2-D complex-Padé finite-difference depth migration (Pestana, Freitas and Costa 2009).

< data.rsf sfcpfd vel=vel.rsf terms=3 theta=10 > image.rsf

It needs no Fourier transform in space. One term is too few where velocities differ twofold in a layer.
Data are (t, x) and shots (t, offset, shot); velocity and image are (z, x), in m, km or ft, and s or ms.
"""

from oneway import rsf
from oneway.cli import migration, program
from oneway.extrapolators.cpfd import CPFD


@program.entry
def main(par: rsf.Par) -> None:
    terms = par.int("terms", 3)  # Order of the Padé expansion
    alpha = par.float("alpha", 10.0)  # Rotation of the branch cut in degrees, 0 to 90
    theta = par.float("theta")  # The paper's name for alpha=
    vref = par.float("vref")  # Velocity about which the root is expanded; the default is each layer's slowest
    migration.run(par, CPFD(terms, alpha if theta is None else theta, vref), dimensions=(2,))
