"""2-D and 3-D table-driven recursive Kirchhoff depth migration (Blacquière 1989).

< data.rsf sfkirchtable vel=vel.rsf fmax=35 > image.rsf
< data.rsf sfkirchtable vel=vel.rsf angle=50 size=21 fmin=20 fmax=70 > image.rsf

The operators are designed on demand, and cached. Data are (t, x[, y]); shots are (t, offset, shot) or
(t, hx, hy, sx, sy); velocity and image are (z, x[, y]). Files may be in m, km or ft, and s or ms.
"""

from dataclasses import replace
from functools import partial

from oneway import rsf
from oneway.cli import keys, migration, program, tables
from oneway.core.parameters import declarations
from oneway.imaging import two_pass
from oneway.methods.kirchhoff import Kirchhoff

METHOD = declarations(Kirchhoff, "lookup", "seed", "guard")


@program.entry(*tables.KEYS, *METHOD, *migration.KEYS, first=(*migration.FIRST, "angle"))
def main(par: rsf.Par) -> None:
    method, two_passes = replace(tables.read(par), **keys.values(par, METHOD)), None
    first = par.string("twopass")  # x or y: migrate lines along it in time, then those across it in depth
    if first:
        vtime = par.float("vtime")  # For twopass=: one velocity for the first pass, in place of the model's
        two_passes = partial(two_pass.migrate, method=method, first=first, velocity=vtime)
    migration.run(par, method, dimensions=(2, 3), other=two_passes)
