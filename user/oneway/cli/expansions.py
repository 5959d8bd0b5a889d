"""The parameters of a Padé expansion."""

from oneway import rsf
from oneway.design.pade import Expansion


def read(par: rsf.Par) -> Expansion:
    return Expansion.of(
        par.int("terms"),  # Padé terms; 1 if not given
        par.float("alpha"),  # Rotation of the branch cut in degrees, 0 to 90; 10 if not given
        par.floats("a"),  # Real Padé numerators, one for each term, in place of the classic ones
        par.floats("b"),  # Real Padé denominators, one for each term, in place of the classic ones
    )
