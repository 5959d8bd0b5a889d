"""The benchmark of the thesis's section 5.6, timed by the clock on the wall."""

import os
import time
from functools import partial

import numpy as np

import oneway
from oneway.flows.measures import seconds

FREQUENCIES = 17
DEPTHS = 75


def benchmark(half, threads=1, side=32):
    """The seconds, and the operations by eq. 5.12, for operators of 2 half + 1 points along each axis."""
    data = np.random.default_rng(0).normal(size=(side, side, 64))
    velocity = np.broadcast_to(np.linspace(2400, 3600, side)[:, None], (side, side, DEPTHS))
    migration = oneway.Migration(
        oneway.Model(velocity, dz=5, dx=8, dy=7),
        oneway.Acquisition.zero_offset(nt=64, dt=1 / 256),
        oneway.Kirchhoff(size=2 * half + 1, angle=30, error=3, nk=30, guard=False),
        adapt=False,
        fmin=7,
        fmax=73,
        tpad=0,
        xpad=0,
        threads=threads,
    )
    taken = seconds(partial(migration.adjoint, data), 3, time.perf_counter)
    return taken, 10 * FREQUENCIES * DEPTHS * side**2 * (half + 1) ** 2


def by_size():
    """Rows of the operator's points, 1e8 operations, seconds and Mflop/s."""
    runs = {(2 * half + 1) ** 2: benchmark(half) for half in range(2, 15, 2)}
    return [(points, flop / 1e8, taken, flop / taken / 1e6) for points, (taken, flop) in runs.items()]


def by_cores():
    """Rows of cores, seconds, speed-up and efficiency in percent."""
    counts = [count for count in (1, 2, 4, 8) if count <= os.cpu_count()]
    taken = np.array([benchmark(14, count, side=128)[0] for count in counts])
    return np.column_stack([counts, taken, taken[0] / taken, 100 * taken[0] / taken / counts])


def dot_products():
    """Rows of points and Mflop/s. One call takes many pairs, so that Python's own time does not count."""
    rows = []
    for points in (25, 81, 169, 289, 441, 625, 841):
        pairs = np.ones((2, 50_000 // points, points), np.float32)
        rows.append((points, pairs.size / seconds(partial(np.vecdot, *pairs), 200, time.perf_counter) / 1e6))
    return rows
