"""A folder in which command lines are run and timed, and the inputs that several benchmarks share."""

import os
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from oneway import rsf
from oneway.core.grids import Array
from oneway.flows import public_data

THREADS = 2
LONG = 20  # Seconds. Such runs are not repeated.

# A child inherits its parent's peak memory, so a small process stands between them.
_MEASURE = """
import os, resource, sys
status = os.system(sys.argv[1])
open("peak", "w").write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(status != 0)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    messages: str
    spread: str = "one run"


def _median(runs: Sequence[Run]) -> Run:
    spread = "one run" if runs[0] is runs[-1] else f"{runs[0].seconds:.3g} to {runs[-1].seconds:.3g}"
    return runs[len(runs) // 2]._replace(spread=spread)


@dataclass(frozen=True)
class Workbench:
    folder: Path
    data: Path | None
    repeats: int
    options: dict[str, str]

    def run(self, line: str, measure_memory: bool = False) -> Run:
        path = f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}"
        env = os.environ | {"PATH": path, "DATAPATH": f"{self.folder}/", "OMP_NUM_THREADS": str(THREADS)}
        command = [sys.executable, "-S", "-c", _MEASURE, line] if measure_memory else ["sh", "-ec", line]
        start = time.perf_counter()
        done = subprocess.run(command, cwd=self.folder, env=env, input="", capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(f"{line}\nfailed: {done.stderr[-1000:]}")
        return Run(
            seconds, int((self.folder / "peak").read_text()) / 1024 if measure_memory else 0, done.stderr
        )

    def in_turns(self, *lines: str, look: Callable[[int], object] = lambda number: None) -> list[Run]:
        """The median runs of commands that take turns, so that a change of the machine's load meets them all.

        The first run of each warms the caches, and counts alone if it is long. After it, `look` is given
        the line's number, before another overwrites its output.
        """
        firsts = []
        for number, line in enumerate(lines):
            firsts.append(self.run(line, measure_memory=True))
            look(number)
        runs: list[list[Run]] = [[] for _ in lines]
        for _ in range(max(self.repeats, 1)):
            for line, first, own in zip(lines, firsts, runs, strict=True):
                own.append(first if first.seconds > LONG else self.run(line, measure_memory=True))
        return [_median(sorted(own)) for own in runs]

    def time(self, line: str) -> Run:
        return self.in_turns(line)[0]

    def read(self, name: str) -> Array:
        return rsf.read(self.folder / name)[0]

    def public(self, name: str) -> bool:
        """Link a public file here, if there is one."""
        found = public_data.find(name, self.data, download=False)
        if found and not (self.folder / name).exists():
            (self.folder / name).symlink_to(found)
        return found is not None

    def salt_section(self) -> str:
        """data.rsf, vel.rsf and reference.rsf, to 35 Hz."""
        model, data = "segsalt2d_vp_300x1290.mat", "segsalt2d_zo_1290x626.sgy"
        if real := self.public(model) and self.public(data):
            self.run(f"sfowconvert from={model} transpose=y scale=0.3048 d1=12.192 d2=12.192 > vel.rsf")
            self.run(f"sfowconvert from={data} d2=12.192 > data.rsf")
        else:
            self.run("sfowmodel what=salt n1=300 d1=12.192 n2=1290 d2=12.192 > vel.rsf")
            model = "sftwoway vel=vel.rsf adj=n freq=14 nt=626 dt=0.008"
            self.run(f"< vel.rsf sfowmodel what=reflectivity | {model} > data.rsf")
        if real and self.data and (self.data / "salt_reference.rsf").exists():
            (self.folder / "reference.rsf").symlink_to(self.data / "salt_reference.rsf")
        else:
            self.run("< data.rsf sfpspi vel=vel.rsf nref=56 fmax=35 > reference.rsf")
        return "SEG/EAGE salt" if real else "Built-in salt model"

    def basin(self) -> str:
        """vel.rsf, on 12.5 by 12 m."""
        name, grid = "marmousi1_vp_4m_751x2301.npz", "n1=250 d1=12 n2=736 d2=12.5"
        if not self.public(name):
            self.run(f"sfowmodel what=faults {grid} > vel.rsf")
            return "Built-in faulted model"
        self.run(f"sfowconvert from={name} transpose=y d1=4 d2=4 | sfowmodel what=regrid {grid} > vel.rsf")
        return "Marmousi"


def shot_geometry(count: int) -> str:
    """Marmousi's, or with fewer than its 240 shots spread over the same line."""
    return f"nt=726 dt=0.004 nh=96 dh=25 oh=-2575 ns={count} ds={6000 / count} os=3000"


def correlation(a: Array, b: Array) -> float:
    a, b = a.ravel().astype(complex), b.ravel().astype(complex)
    found = np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)
    return float(abs(found) if a.imag.any() else found.real)


def error(image: Array, wanted: Array) -> str:
    """In the L2 norm, once the image has its best scale."""
    return f"{np.sqrt(max(1 - correlation(image, wanted) ** 2, 0)):.1%}"


SUBSALT = np.s_[400:1000, 170:]


def salt_score(image: Array, reference: Array) -> str:
    return f"{correlation(image, reference):.4f} / {correlation(image[SUBSALT], reference[SUBSALT]):.4f}"


def table(title: str, headings: str, rows: Sequence[Sequence[object]]) -> None:
    lines = [headings.split(";"), ["---"] * (headings.count(";") + 1), *rows]
    cells = [[f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in cells), sep="\n", flush=True)
