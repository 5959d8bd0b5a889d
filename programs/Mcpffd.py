"""2-D complex-Padé Fourier finite-difference (CPFFD) depth migration, poststack and prestack.

< data.rsf sfcpffd vel=vel.rsf fmax=35 > image.rsf
< refl.rsf sfcpffd vel=vel.rsf adj=n nt=626 dt=0.008 > data.rsf
< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=25 > image.rsf

Data are (t, x) and shots (t, offset, shot); velocity and image are (z, x). Files may be in m, km or ft,
and s or ms. Lengths on the command line are in the unit of the model's depth axis.
"""

from oneway import rsf
from oneway.cli import keys, migration, operators, program
from oneway.core.parameters import declarations
from oneway.methods.cpffd import CPFFD

METHOD = declarations(CPFFD, "vref")


@program.entry(
    *METHOD,
    *operators.with_default("image"),
    *migration.KEYS,
    first=migration.FIRST,
    unlisted=migration.ONLY_3D,
)
def main(par: rsf.Par) -> None:
    migration.run(par, CPFFD(pade=operators.read(par), **keys.values(par, METHOD)), dimensions=(2,))
