"""Floating-point operations for one point, frequency and depth step, in the textbook form of each method.

A verdict on cost rests on these counts, since a time would change with the machine and its load.
"""

import math

PRODUCT, SUM, QUOTIENT = 6, 2, 11  # Of complex numbers.

# A Crank-Nicolson step: the three-point right-hand side, the elimination, and the way back.
TRIDIAGONAL = (3 * PRODUCT + 2 * SUM) + (QUOTIENT + 3 * PRODUCT + 2 * SUM) + (PRODUCT + SUM)


def fourier_transform(points: int) -> float:
    return 5 * math.log2(points)


def ffd(points: int, terms: int, directions: int = 1) -> float:
    """There and back, the phase shift, the lens, and the terms."""
    return 2 * fourier_transform(points) + 2 * PRODUCT + terms * directions * TRIDIAGONAL


def ffdpi(points: int, references: int, corrected: float, directions: int) -> float:
    """One term. At each point, so many of the references are `corrected` and weighted."""
    shifts = fourier_transform(points) + references * (PRODUCT + fourier_transform(points))
    return shifts + corrected * (PRODUCT + directions * TRIDIAGONAL + 2 * SUM)
