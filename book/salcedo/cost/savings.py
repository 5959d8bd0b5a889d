"""What one and two terms save over three, in operations and in processor time."""

import numpy as np

import oneway
from oneway.flows import measures, operations


def savings(velocity):
    """A row for each number of terms: its operations, and the percentages of operations and time saved."""
    methods = [oneway.CPFFD(preset) for preset in ("salcedo1", "salcedo2", "amazonas")]
    times = measures.costs(velocity, methods, 1024, dz=12, dx=12.5)
    counts = np.array([operations.ffd(len(velocity), terms) for terms in (1, 2, 3)])
    return np.column_stack(
        [[1, 2, 3], counts.round(), 100 * (1 - counts / counts[-1]), 100 * (1 - times / times[-1])]
    )
