"""The factors that a depth step is made of. Each has a NumPy form and a form in kernels."""
