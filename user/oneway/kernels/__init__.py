"""SIMD kernels: arrays in, arrays out.

The kernel modules are numba source, imported only to be compiled. The rest of the package reaches
them through `native.Kernels`, records their calls for a `tape.Tape`, and replays it without the GIL.
"""

LANES = 16
