"""The memory estimate beside the true peak, over seeded random jobs.

jobs= is their number, or a range such as 10,20.
"""

import random
import re
from typing import NamedTuple

from oneway.core import cache, memory
from workbench import Workbench, table

_UNITS = {"MB": 1, "GB": 1024}


class Job(NamedTuple):
    """`data` makes data.rsf. It is empty for modelling, which reads the velocity as its reflectivity."""

    grid: str
    data: str
    command: str


def _options(draw: random.Random, has_shots: bool) -> str:
    choices = ["", "", "adapt=n", "checkpoint=saved", "epsilon=epsilon.rsf delta=0.05", "niter=1"]
    if has_shots:
        choices += ["lags=12", "lags=20 dg=100 condition=amplitude", "encode=plane", "compensate=y"]
        choices += ["condition=deconvolution", "rz=15 sz=15 ghost=both mute=2000"]
    return draw.choice(choices)


def _random_job(number: int) -> Job:
    """Bands are narrow, so that large jobs are soon done."""
    draw = random.Random(number)
    is_3d, has_shots, is_large = number % 2, number // 2 % 2, number % 5 > 1
    nz, nt = draw.choice((30, 60, 120)), draw.choice((100, 200, 400))
    if is_3d:
        side = draw.randint(*(380, 560) if is_large else (60, 200))
        plane, program = (
            f"n2={side} n3={side} d2=10",
            draw.choice(("sfsplit3d", "sfsplit3d", "sfpspi nref=2")),
        )
        program = (
            draw.choice((program, "sfsplit3d method=ffdpi", "sfkirchtable angle=30"))
            if not is_large
            else program
        )
        half = draw.randint(10, side // 5)
        spread = f"nh={2 * half} dh=21 oh={-21 * half} nhy={2 * half} dhy=21 ohy={-21 * half} "
        spread += f"ns=2 ds=20 os={5 * side} nsy=2 dsy=20 osy={5 * side}"
    else:
        side, nz = draw.randint(*(30_000, 60_000) if is_large else (500, 5000)), 8 * nz
        plane, program = (
            f"n2={side} d2=10",
            draw.choice(("sfcpffd", "sffdpi", "sfcpfd", "sfpspi", "sfkirchtable")),
        )
        half = draw.randint(50, min(side // 5, 2000))
        spread = f"nh={2 * half} dh=21 oh={-21 * half} ns=4 ds=20 os={5 * side}"
    band, options = f"fmax={draw.choice((4, 8, 12))}", _options(draw, bool(has_shots))
    if is_large and "lags=12" in options:
        options += " dg=100"
    keys = f"vel=vel.rsf {band} threads={draw.choice((1, 2, 4))}" + (" mode=shot freq=5" if has_shots else "")
    time = f"nt={nt} dt=0.008 {spread if has_shots else ''}"
    grid = f"n1={nz} d1=10 {plane}"
    if draw.random() < 0.3 and not re.search("niter|lags", options):
        return Job(grid, "", f"{program} {keys} {options} adj=n {time} < vel.rsf")
    data = f"sfowmodel what=plate freq=5 n1={nt} d1=0.008 {plane}"
    if has_shots:
        cheapest = "freq=0.5 fmax=1 aperture=0 xpad=0"
        data = f"sfpspi nref=0 vel=vel.rsf mode=shot {cheapest} adj=n {time} < vel.rsf"
    return Job(grid, data, f"{program} {keys} {options} < data.rsf")


def _kernels() -> set[str]:
    return {file.name for file in cache.folder().glob("*") if not file.name.startswith("table")}


def compare(bench: Workbench) -> None:
    rows = []
    for number in range(*map(int, bench.options.get("jobs", "50").split(","))):
        job = _random_job(number)
        bench.run(f"rm -f *.rsf*; sfowmodel what=salt {job.grid} > vel.rsf")
        if "epsilon" in job.command:
            bench.run(f"sfowmodel what=salt {job.grid} field=epsilon > epsilon.rsf")
        if job.data:
            bench.run(f"{job.data} > data.rsf")
        before = _kernels()
        run = bench.run(f"{job.command} verb=y > out.rsf", measure_memory=True)
        size, unit = re.findall(r"at most ([\d.]+) (\w+) of memory", run.messages)[-1]
        estimate = float(size) * _UNITS[unit] + (_kernels() != before) * memory.COMPILER / memory.MB
        shown = re.sub(r"vel=vel.rsf |<.*| nh=.*", "", job.command)
        rows.append(
            (number, job.grid, shown, round(run.megabytes), round(estimate), estimate / run.megabytes)
        )
        print(*rows[-1], round(run.seconds, 1), flush=True)
    table("The memory estimate", "Job;Grid;Command;Peak, MB;Estimate, MB;Ratio", rows)
    for name, least in (("all jobs", 0), ("those above 500 MB", 500)):
        if ratios := [row[5] for row in rows if row[3] > least]:
            print(f"Estimate over peak, for {name} ({len(ratios)}): {min(ratios):.2f} to {max(ratios):.2f}")
