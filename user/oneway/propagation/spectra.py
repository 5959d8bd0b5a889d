"""Whole datasets to and from their spectra, a few traces at a time.

Spectra are stored as rows of one SIMD vector: every trace of block 0, then every trace of block 1, and so on.
"""

import functools
import hashlib
from collections.abc import Callable, Iterator

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.core.storage import Total
from oneway.errors import OnewayError
from oneway.propagation.frequencies import Band
from oneway.scheduling.threads import side_by_side


def parts(traces: int, band: Band) -> Iterator[slice]:
    """A few traces at a time, because their transforms take many times their own room."""
    return streams.chunks(traces, band.length + (band.passed.length * 3 if band.damping else 0))


def read(
    source: streams.Reader, traces: int, band: Band, spectra: Total, threads: int, gain: Array | float = 1.0
) -> str:
    """Fill `spectra`, and return a digest of the samples."""
    seen = hashlib.sha256()

    def samples_of(part: slice) -> Array:
        samples = np.ascontiguousarray(source(part.stop - part.start))
        seen.update(samples.data)
        return samples

    analyse = functools.partial(band.analyse, gain=gain)
    analysed = side_by_side(analyse, map(samples_of, parts(traces, band)), threads)
    for part, blocks in zip(parts(traces, band), analysed, strict=True):
        for block, packed in enumerate(blocks):
            spectra[block * traces + part.start : block * traces + part.stop] = packed
    return seen.hexdigest()


def write(
    spectra: Total, first: int, traces: int, band: Band, to_time: Callable[[Array], Array]
) -> Iterator[Array]:
    """The traces whose spectra start at row `first`."""
    for part in parts(traces, band):
        starts = first + traces * np.arange(band.blocks)
        yield finite(to_time(np.stack([spectra[start + part.start : start + part.stop] for start in starts])))


def finite(traces: Array) -> Array:
    if not np.isfinite(traces).all():
        raise OnewayError("the result overflowed; scale the input down, or use an operator that cannot grow")
    return traces
