"""SIMD kernels: arrays in, arrays out.

The kernel modules are numba source, imported only to be compiled. The rest of the package reaches
them through `runtime`, which records their calls on a tape, and replays that without the GIL.
"""

LANES = 16
ASPECT = 2  # Levels from one column to the next, on the grid of the rays.
OFFSET_CLASSES = 16  # In a specular gather.
ARRIVAL = 7  # Numbers in the record of a ray's arrival.
# After a pick's level and column come the ranges of the traces and of the stations that can reach it.
FIRST_TRACE, LAST_TRACE, FIRST_STATION, LAST_STATION = range(2, 6)
DRIFT_REACH = 4  # Of the first derivative in `remainder.drift`, in points on each side.
