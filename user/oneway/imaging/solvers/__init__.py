"""Least squares: our own solver, and the operator as other libraries' solvers know it."""
