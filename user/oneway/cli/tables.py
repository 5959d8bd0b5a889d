"""The parameters of explicit operators, which sfkirchtable and sfkirchdesign share."""

from oneway import rsf
from oneway.design import table_files
from oneway.errors import require
from oneway.extrapolators.kirchhoff import Kirchhoff

_DESIGN_KEYS = ("design", "angle", "size", "maxsize", "error", "steps", "floor", "damping", "nk")


def read(par: rsf.Par) -> Kirchhoff:
    table = par.file("table")  # A table from sfkirchdesign, in place of a design on demand
    angle = par.floats("angle")  # Steepest dip in degrees, or two for x and y: 60 in 2-D and 50 in 3-D
    size = par.floats("size")  # Odd length in points, or two; the default is the least that meets the budget
    maxsize = par.floats("maxsize")  # Longest operator to try: 101 points in 2-D and 35 in 3-D
    error = par.float("error")  # Amplitude and phase error allowed after steps=; pi/10 if not given
    steps = par.int("steps")  # Steps that share error=; the default is the model's, and at least 50
    require(
        not table or not any(key in par.values for key in _DESIGN_KEYS),
        "table= is designed already; leave out angle=, size= and the like",
    )
    return Kirchhoff(
        angle=tuple(angle) if angle else None,
        size=tuple(size) if size else None,
        maxsize=tuple(maxsize) if maxsize else None,
        error=error,
        steps=steps,
        design=par.string("design", "optimised"),  # optimised, smoothed or truncated
        floor=par.float("floor", 1.0),  # Amplitude window: the most allowed at Nyquist, 0 to 1
        damping=par.float("damping"),  # Weight of evanescent decay: 25 in 2-D and 5 in 3-D. Less is shorter
        nk=par.int("nk"),  # Operators in the table; the default keeps interpolation within the budget
        table=table_files.read(table) if table else None,
    )
