"""What holds a job back on many cores: Python's lock, and a cube's rows shared between threads."""

import shutil
import time

import numpy as np

from oneway import rsf
from workbench import THREADS, Workbench, table

_SAMPLES_A_SECOND = 200


def _share_under_the_lock(bench: Workbench, threads: int) -> tuple[float, float]:
    """The run's seconds, and the share of them in which some thread holds the GIL."""
    job = f"sfcpffd vel=vel.rsf mode=shot freq=25 threads={threads}"
    spy = f"py-spy record --gil --nonblocking -r {_SAMPLES_A_SECOND} -f raw -o held.txt -p $!"
    start = time.perf_counter()
    bench.run(f"{job} < shots.rsf > image.rsf & sleep 0.1; {spy} || true; wait")
    seconds = time.perf_counter() - start
    samples = sum(int(line.split()[-1]) for line in (bench.folder / "held.txt").read_text().splitlines())
    return seconds, samples / _SAMPLES_A_SECOND / seconds


def interpreter(bench: Workbench) -> None:
    if not shutil.which("py-spy"):
        print("Not on PATH: py-spy")
        return
    name, count = bench.basin(), 240
    axes = [rsf.Axis(726, 0.004), rsf.Axis(96, 25, -2575), rsf.Axis(count, 25, 3000)]
    rsf.write(bench.folder / "shots.rsf", np.random.default_rng(0).normal(size=(count, 96, 726)), axes)
    rows = []
    for threads in (THREADS, 1):
        seconds, share = _share_under_the_lock(bench, threads)
        rows.append((threads, seconds, f"{share:.1%}", 1000 * seconds * share / count))
    table(f"{name}, {count} shots", "Threads;Seconds;Under the GIL;Under it for a shot, ms", rows)


def teams(bench: Workbench) -> None:
    plane = "n2=300 n3=300 d2=20"
    bench.run(f"sfowmodel what=salt n1=210 d1=20 {plane} > vel.rsf")
    bench.run(f"sfowmodel what=plate freq=15 n1=64 d1=0.008 {plane} > data.rsf")
    rows = []
    for program in ("sfsplit3d", "sfkirchtable"):
        job = f"< data.rsf {program} vel=vel.rsf tpad=0 fmin=1 fmax=31.3"
        one, two = bench.in_turns(f"{job} threads=1 > image.rsf", f"{job} threads=2 > image.rsf")
        rows.append((f"`{program}`", one.seconds, two.seconds, one.seconds / two.seconds))
    table("300 by 300 by 210 points, one block of 16 frequencies", "Program;One thread, s;Two, s;Gain", rows)


def everything(bench: Workbench) -> None:
    interpreter(bench)
    teams(bench)
