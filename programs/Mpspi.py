"""2-D and 3-D depth migration by phase shift, split-step, or phase shift plus interpolation.

< data.rsf sfpspi vel=vel.rsf nref=5 > image.rsf
< data.rsf sfpspi vel=vel.rsf nref=1 reference=min > image.rsf

Data are (t, x[, y]); shots are (t, offset, shot) or (t, hx, hy, sx, sy); velocity and image are
(z, x[, y]). Files may be in m, km or ft, and s or ms.
"""

from oneway import rsf
from oneway.cli import keys, migration, program
from oneway.core.parameters import declarations
from oneway.methods.pspi import PSPI


@program.entry(*declarations(PSPI), *migration.KEYS, first=migration.FIRST)
def main(par: rsf.Par) -> None:
    migration.run(par, keys.read(par, PSPI), dimensions=(2, 3))
