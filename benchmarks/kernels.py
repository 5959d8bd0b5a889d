"""Depth steps on one core, beside a scipy.fft pair of the same shape and the core's peak."""

import math
import timeit
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy.fft

import oneway
from oneway.core.grids import Array
from oneway.kernels import LANES
from oneway.methods.base import Method
from workbench import Workbench, table


def _seconds(functions: Sequence[Callable[[], object]], repeats: int) -> Array:
    """The best time of each. They take turns, so that a busy spell on the machine hits them all."""
    times = [[timeit.timeit(function, number=1) for function in functions] for _ in range(repeats + 1)]
    return np.min(times, axis=0)


def _peak() -> float:
    """In Gflop/s: what BLAS reaches on a large single-precision product."""
    matrix = np.ones((1500, 1500), np.float32)
    return 2 * len(matrix) ** 3 / _seconds([lambda: matrix @ matrix], 20)[0] / 1e9


def _pairs(shape: tuple[int, ...], count: int) -> None:
    field, axes = np.ones((LANES, *shape), np.complex64), range(1, len(shape) + 1)
    for _ in range(count):
        scipy.fft.ifftn(scipy.fft.fftn(field, axes=axes), axes=axes)


def _step(method: Method, shape: tuple[int, ...], depths: int, repeats: int) -> tuple[float, float]:
    """A step with imaging, and the FFT pair. A deep job less a shallow one leaves out their set-up."""
    random = np.random.default_rng(0)
    blocks = 8 if len(shape) == 1 else 1
    data = random.normal(size=(*shape, 2 * LANES * blocks + 2)).astype(np.float32)
    # A smooth model that differs at every point and depth, so that nothing can be reused.
    phase = sum(np.ix_(*(np.linspace(0, 6, n) for n in (*shape, depths))))
    velocity = (3000 + 600 * np.sin(phase)).astype(np.float32)
    grid: dict[str, Any] = {"dt": 0.008, "dz": 5, "dx": 8, "dy": 8, "fmin": 1e-3, "fmax": 62.4}
    migrate = partial(oneway.migrate, data, method=method, tpad=0, xpad=0, threads=1, **grid)
    jobs = [partial(migrate, velocity[..., :n]) for n in (depths, depths // 5)]
    count = (depths - depths // 5) * blocks
    deep, shallow, pairs = _seconds([*jobs, partial(_pairs, shape, count)], repeats)
    points = count * LANES * math.prod(shape)
    return 1e9 * (deep - shallow) / points, 1e9 * pairs / points


def steps(bench: Workbench) -> None:
    table_21 = oneway.Kirchhoff(size=21, angle=50, steps=50, guard=False)
    line, small, wide = (1536,), (128, 128), (720, 720)
    cases: list[tuple[str, Method, tuple[int, ...]]] = [
        ("CPFFD, one term", oneway.CPFFD(), line),
        ("CPFFD, two terms", oneway.CPFFD("image2"), line),
        ("CPFD, three terms", oneway.CPFD(), line),
        ("FFDPI", oneway.FFDPI(guard=False), line),
        ("PSPI", oneway.PSPI(guard=False), line),
        ("Kirchhoff, 21 points", table_21, line),
        *((f"CPFFD, ways={ways}", oneway.CPFFD(ways=ways), small) for ways in ("2", "alt", "4")),
        *((f"CPFFD, ways={ways}", oneway.CPFFD(ways=ways), wide) for ways in ("2", "alt")),
        ("Kirchhoff, 21 by 21", table_21, small),
    ]
    peak, rows = _peak(), []
    for name, method, shape in cases:
        step, pair = _step(method, shape, {line: 500, small: 100, wide: 30}[shape], 3 * bench.repeats)
        # Only what has a standard count: one FFT pair, or Blacquière's eq. 5.12.
        flop = 10 * (11 ** len(shape) if method is table_21 else np.log2(np.prod(shape)))
        counted = method is table_21 or isinstance(method, oneway.CPFFD)
        share = f"{100 * flop / step / peak:.0f}%" if counted else ""
        rows.append((name, " by ".join(map(str, shape)), step, step / pair, share))
    title = f"Nanoseconds per point, frequency and step, on one core whose peak is {peak:.0f} Gflop/s"
    table(title, "Step;Points;ns;Over the scipy.fft pair;Share of peak", rows)
