"""RSF files and Madagascar's command line, shaped like m8r's `Par`, `Input` and `Output`."""

import os
from collections.abc import Sequence

from oneway.core.grids import Array, Axis
from oneway.rsf.input import Input
from oneway.rsf.output import Output
from oneway.rsf.par import Par

__all__ = ["Axis", "Input", "Output", "Par", "read", "write"]


def read(path: str | os.PathLike[str]) -> tuple[Array, list[Axis]]:
    """The samples, with axis 1 last, and the axes, with axis 1 first."""
    with Input(path) as source:
        return source.read(), source.axes


def write(path: str | os.PathLike[str], samples: Array, axes: Sequence[Axis], **keys: object) -> None:
    """Write one packed file."""
    with Output(axes, path=path, keys=keys, complex_samples=samples.dtype.kind == "c") as output:
        output.write(samples)
