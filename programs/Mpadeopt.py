"""Optimise and analyse the Padé operators of Fourier finite-difference migration (Salcedo 2016).

sfpadeopt terms=1 alpha=10 > table.rsf
sfpadeopt what=stability preset=recommended text=y
sfpadeopt what=wide epsilon=0.24 delta=0.07 > vti.rsf
sfpadeopt what=error preset=amazonas p=0.5 | sfowplot > error.png

p is reference over medium velocity; dips are in degrees and errors in percent. The products are:

table         (p, optimal sigma, maximum dip) for each p. sfcpffd pade= reads it
wide, image   operators that cannot amplify, for the widest dip or the best image. pade= reads them too
dips          (p, maximum dip) of any operator
dispersion    kz v/omega over the sine of the dip: real, imaginary, exact real, exact imaginary
error         the relative error of the real part over dip
azimuth       that error over dip and azimuth, for the splitting ways=
stability     (p, growth, its sine, its angle, damping of evanescent and of propagating waves)
map           the maximum dip over (sigma, p)
sweep         the maximum dip at the optimal sigma over (p, alphas=, orders=)
fit           coefficients of sigma in rising powers of p, then that of ln(1.0001 - p)
ab, abmap     the best (a, b, dip) of the bare square root, and the dip over (a, b)
root          the terms' approximation to sqrt(1 - x), in the columns of dispersion
alpha, beta   the misfits of section 3.8, over the rotation, and over the phases of A and B
"""

import sys

import numpy as np

from oneway import rsf
from oneway.cli import keys, operators, program
from oneway.design import contractions, presets, products, salcedo, vti
from oneway.design.pade import Pade, check_ratios
from oneway.errors import require, require_choice

_OF_AN_OPERATOR = "dips dispersion error azimuth stability"
_OF_AN_EXPANSION = f"{_OF_AN_OPERATOR} table map sweep fit root alpha beta"
_ONLY_FOR = {
    "p": f"{_OF_AN_OPERATOR} table sweep fit",
    "tol": "table wide dips map sweep fit ab abmap",
    "ways": f"{_OF_AN_OPERATOR} image",
    "aspect": "azimuth",
    "damping": "wide",
    "alphas orders": "sweep",
    "degree log": "fit",
    "phases": "root",
    "printed": "alpha beta",
    "pade sigma": _OF_AN_OPERATOR,
    "terms": f"{_OF_AN_EXPANSION} wide image",
    "alpha a b": _OF_AN_EXPANSION,
}


def _product(par: rsf.Par, what: str) -> products.Product:
    given = par.floats("p")  # Reference over medium velocity, in (0, 1]: 21 values for tables, 0.5 for curves
    tol = par.float("tol", 1.0)  # The error in percent that defines the maximum dip
    ways = par.string("ways", "2")  # For what=image and azimuth: the splitting in 3-D, 2, 4 or alt
    aspect = par.float("aspect", 1.0)  # For what=azimuth: dy/dx
    damping = par.float("damping", 5.0)  # For what=wide: the phase of B in degrees
    alphas = par.floats("alphas")  # For what=sweep: rotations in degrees; the default is alpha=
    orders = par.floats("orders")  # For what=sweep: numbers of terms; the default is terms=
    degree = par.int("degree", 4)  # For what=fit: the degree of the polynomial
    logarithm = par.bool("log", False)  # For what=fit: add the logarithm
    phases = par.floats("phases")  # For what=root: turn A and B by these two angles in radians instead
    printed = par.bool("printed", False)  # For what=alpha and beta: the sign that eq. 3.9 is printed with
    epsilon = par.float("epsilon", 0.0)  # Thomsen's epsilon; p then compares horizontal velocities
    delta = par.float("delta", 0.0)  # Thomsen's delta of the medium
    rock = vti.checked_rock(epsilon, delta)
    require(
        rock == vti.ISOTROPIC or what in f"{_OF_AN_OPERATOR} wide image".split(),
        f"what={what} is isotropic; design for epsilon= and delta= with what=wide or what=image",
    )
    ratios, few = check_ratios(given or salcedo.TABLE_RATIOS), check_ratios(given or 0.5)
    expansion = operators.expansion(par)
    require(
        "preset" not in par.values or what in _OF_AN_OPERATOR.split(),
        f"what={what} takes terms= and alpha=, not preset=",
    )

    def operator() -> Pade:
        return operators.read(par) or presets.preset("image" if ways == "2" else "fourway")

    makers = {
        "table": lambda: products.sigma_table(expansion, ratios, tol),
        "wide": lambda: products.coefficients(contractions.widest(expansion.terms, tol, damping, rock)),
        "image": lambda: products.coefficients(contractions.best_image(expansion.terms, ways, rock)),
        "dips": lambda: products.dips(operator(), ratios, tol, rock),
        "dispersion": lambda: products.relation(operator(), few, rock),
        "error": lambda: products.error(operator(), few, rock),
        "azimuth": lambda: products.azimuthal_error(operator(), few, ways, aspect, rock),
        "stability": lambda: products.stability(operator(), ratios, rock),
        "map": lambda: products.dip_map(expansion, tol),
        "sweep": lambda: products.sweep(expansion, ratios, alphas, orders, tol),
        "fit": lambda: products.fit(expansion, ratios, degree, logarithm, tol),
        "ab": lambda: products.best_coefficients(tol),
        "abmap": lambda: products.coefficient_map(tol),
        "root": lambda: products.square_root(expansion, phases),
        "alpha": lambda: products.rotation_misfit(expansion, printed),
        "beta": lambda: products.phase_misfit(expansion, printed),
    }
    require_choice("what", what, tuple(makers))
    for names, used_by in _ONLY_FOR.items():
        if what not in used_by.split():
            keys.ignore(par, names, f"what={used_by.replace(' ', ', ')}")
    return makers[what]()


@program.entry(
    *operators.with_default("image, or fourway with ways=4 or alt"),
    first=("what", "terms", "alpha", "p", "text"),
)
def main(par: rsf.Par) -> None:
    what = par.string("what", "table")  # The product, such as table, dips, error or stability
    text = par.bool("text", False)  # Print a table of text instead of RSF
    values, axes, header = _product(par, what)
    if text:
        titles = str(header.get("columns", "")).replace(" ", "\t")
        return np.savetxt(sys.stdout, values.reshape(-1, axes[0].n), "%.7g", "\t", header=titles, comments="")
    with par.stdout(axes, False, **header) as output:
        output.write(values)
