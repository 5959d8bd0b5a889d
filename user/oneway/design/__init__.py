"""Operator design, in plain NumPy and SciPy: Padé coefficients and explicit operators."""
