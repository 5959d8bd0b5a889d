"""2-D depth migration by Fourier finite differences plus interpolation (FFDPI), poststack and prestack.

< data.rsf sffdpi vel=vel.rsf fmax=35 > image.rsf
< shots.rsf sffdpi vel=vel.rsf mode=shot freq=25 nref=6 > image.rsf

It keeps steep dips beside a strong contrast, as at salt. preset=real gives the undamped term of Costa et al.
Data are (t, x) and shots (t, offset, shot); velocity and image are (z, x), in m, km or ft, and s or ms.
"""

from oneway import rsf
from oneway.cli import keys, migration, operators, program
from oneway.core.parameters import declarations
from oneway.methods.ffdpi import FFDPI

METHOD = declarations(FFDPI, "nref", "vref", "angle", "guard")


@program.entry(
    *METHOD,
    *operators.with_default("real with its pole damped, which has no name"),
    *migration.KEYS,
    first=migration.FIRST,
    unlisted=migration.ONLY_3D,
)
def main(par: rsf.Par) -> None:
    migration.run(par, FFDPI(pade=operators.read(par), **keys.values(par, METHOD)), dimensions=(2,))
