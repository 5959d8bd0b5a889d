"""Section 5.5: the cost of reverse-time migration, by the thesis's own formulas and example."""

from functools import partial

import numpy as np

from oneway.flows import Check, Compute

PLANE = 500 * 100
LEVELS = 150
OPERATORS = 400
QUADRANT = 13**2  # Of an operator of 25 by 25 points.


def work(finer):
    """The operations of reverse time over the table's, if its grid and time step are so much finer.

    A frequency stands for four samples.
    """
    return [9 * finer**4 * 4 / (10 * QUADRANT)]


def memory(finer):
    """The megabytes of the table-driven method, and the gigabytes of reverse time."""
    return 4 * (6 * PLANE + 2 * OPERATORS * QUADRANT) / 1e6, 4 * 3 * finer**3 * PLANE * LEVELS / 1e9


for finer in (2, 5):
    Compute(f"work{finer}", None, partial(work, finer))
    Compute(f"memory{finer}", None, partial(memory, finer))

TWICE = "Reverse time on a grid that is twice as fine, where the thesis takes five times"
Check(
    "reverse-time",
    "Reverse-time migration takes of the order of ten times the operations (section 5.5).",
    "work5",
    np.asarray,
    lambda ratio: 5 < ratio < 20,
    "It takes {:.1f} times as many",
    control=(TWICE, "work2"),
)
Check(
    "reverse-time",
    "The table-driven method needs 1.7 MB of memory, and reverse time over 10 GB.",
    "memory5",
    np.asarray,
    lambda table, reverse: round(table, 1) == 1.7 and reverse > 10,
    "The thesis's formulas give {:.2f} MB for the first and {:.2f} GB for the second",
    control=(TWICE, "memory2"),
)
