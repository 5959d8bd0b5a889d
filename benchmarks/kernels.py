"""Depth steps on one core, beside a scipy.fft pair of the same shape and the core's peak."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.fft

import oneway
from oneway.extrapolators.method import Method
from oneway.kernels import LANES
from workbench import Workbench, table


def _seconds(function: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def _peak() -> float:
    """In Gflop/s: what BLAS reaches on a large single-precision product."""
    matrix = np.ones((1500, 1500), np.float32)
    return 2 * len(matrix) ** 3 / _seconds(lambda: matrix @ matrix, 5) / 1e9


def _pair(shape: tuple[int, ...]) -> float:
    field, axes = np.ones((LANES, *shape), np.complex64), range(1, len(shape) + 1)

    def there_and_back() -> None:
        scipy.fft.ifftn(scipy.fft.fftn(field, axes=axes), axes=axes)

    return 1e9 * _seconds(there_and_back, 5 + 10**7 // field.size) / field.size


def _step(method: Method, shape: tuple[int, ...], depths: int, repeats: int) -> float:
    """With imaging. The difference between a deep and a shallow job leaves out their set-up."""
    random = np.random.default_rng(0)
    blocks = 8 if len(shape) == 1 else 1
    data = random.normal(size=(*shape, 2 * LANES * blocks + 2)).astype(np.float32)
    # A smooth model that differs at every point and depth, so that nothing can be reused.
    phase = sum(np.ix_(*(np.linspace(0, 6, n) for n in (*shape, depths))))
    velocity = (3000 + 600 * np.sin(phase)).astype(np.float32)
    grid = {
        "dt": 0.008,
        "dz": 5,
        "dx": 8,
        "dy": 8,
        "fmin": 1e-3,
        "fmax": 62.4,
        "tpad": 0,
        "xpad": 0,
        "threads": 1,
    }
    deep, shallow = (
        _seconds(partial(oneway.migrate, data, velocity[..., :n], method=method, **grid), repeats)  # type: ignore[arg-type]
        for n in (depths, depths // 5)
    )
    return 1e9 * (deep - shallow) / (depths - depths // 5) / (np.prod(shape) * LANES * blocks)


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
        step = _step(method, shape, {line: 1000, small: 200, wide: 40}[shape], bench.repeats)
        # Only what has a standard count: one FFT pair, or Blacquière's eq. 5.12.
        flop = 10 * (11 ** len(shape) if method is table_21 else np.log2(np.prod(shape)))
        counted = method is table_21 or isinstance(method, oneway.CPFFD)
        share = f"{100 * flop / step / peak:.0f}%" if counted else ""
        rows.append((name, " by ".join(map(str, shape)), step, step / _pair(shape), share))
    title = f"Nanoseconds per point, frequency and step, on one core whose peak is {peak:.0f} Gflop/s"
    table(title, "Step;Points;ns;Over the scipy.fft pair;Share of peak", rows)
