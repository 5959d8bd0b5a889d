"""The mains. Each parses, checks, calls the library and writes."""

import os
import sys

from oneway.core import system

# Jobs bring their own threads. Starting BLAS's pool as well would only slow the import of NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# With less, NumPy itself would fail to load, in many lines.
if (_space := system.address_limit()) < 200 * 2**20:
    sys.exit(
        f"{os.path.basename(sys.argv[0])}: out of memory: "
        f"ulimit -v allows only {int(_space) >> 20} MB of address space"
    )
