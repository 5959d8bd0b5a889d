"""2-D and 3-D table-driven recursive Kirchhoff depth migration (Blacquière 1989).

< data.rsf sfkirchtable vel=vel.rsf fmax=35 > image.rsf
< data.rsf sfkirchtable vel=vel.rsf angle=50 size=21 fmin=20 fmax=70 > image.rsf

The operators are designed on demand, and cached. Data are (t, x[, y]); shots are (t, offset, shot) or
(t, hx, hy, sx, sy); velocity and image are (z, x[, y]). Files may be in m, km or ft, and s or ms.
"""

from dataclasses import replace
from functools import partial

from oneway import rsf
from oneway.cli import migration, program, tables
from oneway.imaging import two_pass


@program.entry
def main(par: rsf.Par) -> None:
    lookup = par.string("lookup", "linear")  # Between table entries: linear, nearest or statistical
    seed = par.int("seed", 0)  # For lookup=statistical
    guard = par.bool("guard", True)  # Hand over to CPFFD where the model makes this method amplify
    first = par.string("twopass")  # x or y: migrate lines along it in time, then those across it in depth
    vtime = par.float("vtime")  # For twopass=: the time migration's velocity; the default is the rms
    method = replace(tables.read(par), lookup=lookup, seed=seed, guard=guard)
    migrator = partial(two_pass.migrate, first=first, velocity=vtime) if first else None
    migration.run(par, method, dimensions=(2, 3), migrator=migrator)
