"""Gather the products of sfpadeopt, and the numbers that the thesis prints, into curves and tables."""

import numpy as np

from oneway.design.salcedo import TABLE_RATIOS, fit_basis

# The thesis's eqs. 3.4 to 3.6 and 3.10, by its tables: powers of p, and in two of them ln(1.0001 - p) last.
FORMULAS = {
    1: (1.319, 0.4981, 4.259, -6.596, 4.292),
    2: (1.018, 0.8381, -0.5324, 1.101, 0.1636),
    3: (1.018, 0.2054, 1.466, -0.8386, 0.101),
    4: (0.9996, 0.276, 1.745, -2.64, 1.74),
}


def maximum_dips(*tables):
    """The last column of each table."""
    return [rows[:, -1] for rows in tables]


def sweep_and_table(sweep, rows):
    """The curves of what=sweep, and then the maximum dips of a table."""
    return np.vstack([sweep.reshape(-1, len(rows)), rows[:, -1]])


def with_exact(*relations):
    """The real and imaginary parts of each dispersion relation, and then those of the exact one."""
    return [*(part for relation in relations for part in relation[:2]), *relations[0][2:]]


def real_with_exact(*relations):
    """The real parts alone."""
    return with_exact(*relations)[::2]


def beside_printed(rows, table):
    """Our rows, with the sigma and the maximum dip of the thesis's table."""
    return np.column_stack([rows, np.loadtxt("printed.txt")[:, 2 * table - 1 : 2 * table + 1]])


def with_formulas(rows, coefficients, table, logarithm):
    """Columns of p, the optimal sigma, our fit, and the thesis's formula."""
    basis = fit_basis(TABLE_RATIOS, coefficients.size - 1 - logarithm, logarithm)
    return np.column_stack([rows[:, :2], basis @ coefficients, basis @ FORMULAS[table]])
