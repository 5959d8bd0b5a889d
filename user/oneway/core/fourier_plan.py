"""The passes, twiddle factors and output order of the FFT in `fourier`."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, ceil_div

_POINTS_IN_L1 = 200


class Plan(NamedTuple):
    passes: Array
    twiddles: Array
    position: Array  # Of wavenumbers 0 to n, the last being 0 again.


def _radices(n: int) -> list[int] | None:
    found = []
    for radix in (8, 6, 4, 2, 3, 5):
        while n % radix == 0:
            found.append(radix)
            n //= radix
    # The last pass needs no twiddles, which saves most on the largest radix.
    return found[::-1] if n == 1 else None


@functools.lru_cache(maxsize=1024)
def fast_length(n: int) -> int:
    """The first length from n on with no prime factor above 5."""
    odd_parts = (3**threes * 5**fives for threes in range(8) for fives in range(6))
    return min(odd << (ceil_div(n, odd) - 1).bit_length() for odd in odd_parts)


@functools.cache
def plan(n: int) -> Plan:
    radices = _radices(n)
    if radices is None:
        raise ValueError(f"{n} has a prime factor above 5")
    stages, twiddles = [], [np.ones(1, complex)]
    position, remaining, gap = np.zeros(n, np.int32), np.arange(n), n
    for radix in radices:
        gap //= radix
        stages.append((radix, gap, sum(map(len, twiddles))))
        twiddles.append(np.exp(-2j * np.pi * np.outer(range(gap), range(radix)) / (gap * radix)).ravel())
        position += remaining % radix * gap
        remaining //= radix

    def depth_first(level: int, start: int, length: int) -> list[tuple[int, ...]]:
        """Finish each piece that fits the first-level cache before starting on the next."""
        if length <= _POINTS_IN_L1:
            return [(*stage, start, length) for stage in stages[level:]]
        piece = stages[level][1]
        pieces = (depth_first(level + 1, at, piece) for at in range(start, start + length, piece))
        return [(*stages[level], start, length), *itertools.chain(*pieces)]

    passes = np.array(depth_first(0, 0, n), np.int32).reshape(-1, 5)
    return Plan(passes, np.concatenate(twiddles).astype(np.complex64), np.append(position, position[0]))
