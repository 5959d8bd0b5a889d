"""Design, store and analyse the table of explicit operators that sfkirchtable reads.

sfkirchdesign vel=vel.rsf fmax=70 angle=50 > table.rsf
sfkirchdesign dx=8 dy=8 dz=5 vmin=2400 fmax=70 size=21 > table.rsf
sfkirchdesign table=table.rsf what=error k=0.2 > error.rsf

Spectra are over kx, or (kx, ky) in 3-D, in radians per unit of length. what=sizes gives (points along x,
points along y, amplitude error, phase error, excess over the window) for each operator. For VTI without vel=,
epsilon= and delta= each take a number or a range, such as epsilon=0,0.2.
"""

import numpy as np

from oneway import rsf
from oneway.cli import models, program, tables
from oneway.design import spectra, table_files, vti
from oneway.design.operator_table import Design, Table
from oneway.design.vti_tables import design_vti_table
from oneway.earth import kinds
from oneway.errors import require, require_choice
from oneway.methods.kirchhoff import table_for, table_spacings
from oneway.rsf.pairs import REQUIRED


def _designed(par: rsf.Par, wishes: Design) -> Table:
    legs = 1 + par.bool("twoway", True)  # For zero-offset data, which halve the velocity; n for shots
    omega = 2 * np.pi * par.float("fmax", REQUIRED)  # Highest frequency in Hz
    require(omega > 0, "fmax= must be positive")
    if par.string("vel"):
        medium = kinds.of_its_kind(models.read(par).medium(legs))
        return table_for(medium, wishes, table_spacings(medium.grid), omega, medium.grid.z.n)
    dz = par.float("dz", REQUIRED)  # Without vel=: the depth step
    dx = par.float("dx", REQUIRED)  # Without vel=: the spacing in x
    dy = par.float("dy")  # Without vel=: the spacing in y, for a 3-D table
    vmin = par.float("vmin", REQUIRED)  # Without vel=: the lowest velocity
    require(min(dz, dx, vmin, dx if dy is None else dy) > 0, "dz=, dx=, dy= and vmin= must be positive")
    ranges = [par.floats(name) or [0.0] for name in vti.FIELDS]
    least, most = np.array([(min(values), max(values)) for values in ranges]).T
    kmax = omega * legs / (vmin * vti.checked_rock(*least).horizontal)
    vti.checked_rock(*most)
    return design_vti_table(wishes, (dz, dx, dy), kmax, 0, least, most)


@program.entry(
    *tables.KEYS, *models.LOSSLESS_P_KEYS, first=("vel", "fmax", "angle", "what"), refused=models.REFUSED_TILT
)
def main(par: rsf.Par) -> None:
    what = par.string("what", "table")  # table, sizes, or at k= the amplitude, phase or (phase) error
    require_choice("what", what, ("table", "sizes", *spectra.KINDS))
    method = tables.read(par)
    method.warn_of_unused(
        {"designs without size=": not method.size, "design=optimised": method.design == "optimised"}
    )
    table = method.table or _designed(par, method.wishes())
    if what == "table":
        values, axes, keys = table.operators, table_files.axes(table), table_files.keys(table)
    elif what == "sizes":
        (values, axes), keys = spectra.sizes(table), {}
    else:
        k = par.float("k")  # Wavenumber omega/v of the spectra; the default is the middle of the table
        exact = par.bool("exact", False)  # The spectra of the phase shift itself, for comparison
        n = par.int("n", 129)  # Samples of the spectra along each axis
        at = par.floats("at")  # Epsilon and delta of the spectra; the default is the table's last
        (values, axes), keys = spectra.spectrum(table, what, k, n, exact, at), {}
    with par.stdout(axes, complex_samples=what == "table", **keys) as output:
        output.write(values)
