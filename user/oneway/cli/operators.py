"""The three ways to name a Padé operator."""

import numpy as np

from oneway import rsf
from oneway.cli import expansions
from oneway.design import pade_files, presets, salcedo
from oneway.design.pade import RATIOS, Pade
from oneway.errors import require


def read(par: rsf.Par) -> Pade | None:
    name = par.string("preset")
    # image (the default), image2, wide, wide2, fourway, real, amazonas, salcedo1 to 3, or recommended
    table = par.file("pade")  # A table from sfpadeopt
    sigma = par.string("sigma")  # With terms=: optimal (the default), or a polynomial c0,c1,... in p
    spelled_out = any(key in par.values for key in ("terms", "alpha", "a", "b", "sigma"))
    ways_given = (name is not None) + (table is not None) + spelled_out
    require(ways_given <= 1, "give only one of preset=, pade=, or terms= alpha= a= b= sigma=")
    if name is not None:
        return presets.preset(name)
    if table is not None:
        return pade_files.read(table)
    if not spelled_out:
        return None
    if sigma in (None, "optimal"):
        return salcedo.optimal_operator(expansions.read(par))
    return expansions.read(par).operator(np.polyval(par.floats("sigma")[::-1], RATIOS))
