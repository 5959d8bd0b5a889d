"""2-D complex-Padé finite-difference depth migration (Pestana, Freitas and Costa 2009).

< data.rsf sfcpfd vel=vel.rsf terms=3 theta=10 > image.rsf

It needs no Fourier transform in space. One term is too few where velocities differ twofold in a layer.
Data are (t, x) and shots (t, offset, shot); velocity and image are (z, x), in m, km or ft, and s or ms.
"""

from oneway import rsf
from oneway.cli import keys, migration, program
from oneway.core.parameters import declarations
from oneway.methods.cpfd import CPFD


@program.entry(*declarations(CPFD), *migration.KEYS, first=migration.FIRST, unlisted=migration.ONLY_3D)
def main(par: rsf.Par) -> None:
    choices = keys.values(par, declarations(CPFD))
    alpha = par.float("alpha")  # The branch cut's rotation in degrees: another name for theta=
    if "theta" in choices:
        keys.ignore(par, "alpha", "runs without theta=")
    elif alpha is not None:
        choices["theta"] = alpha
    migration.run(par, CPFD(**choices), dimensions=(2,))
