"""SIMD kernels: arrays in, arrays out.

The kernel modules are numba source, imported only to be compiled. The rest of the package reaches
them through `runtime`, which records their calls on a tape, and replays that without the GIL.
"""

LANES = 16
ASPECT = 2  # Levels from one column to the next, on the grid of the rays.
OFFSET_CLASSES = 16  # In a specular gather.
