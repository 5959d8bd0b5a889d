"""The mains. Each parses, checks, calls the library and writes."""

import os

# Jobs bring their own threads. Starting BLAS's pool as well would only slow the import of NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
