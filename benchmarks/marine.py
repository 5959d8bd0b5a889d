"""What the removal of surface multiples costs, on lines of several lengths."""

from dataclasses import replace

import numpy as np

from oneway import rsf
from oneway.rsf import Axis
from workbench import Workbench, table

_SHOTS = 32, 320, 1600


def lengths(bench: Workbench) -> None:
    """The earth is flat, so one two-way shot serves for all."""
    axes = [Axis(100, 10, 0, "Depth", "m"), Axis(180, 10, 0, "x", "m")]
    z = axes[0].coordinates
    velocity = np.where(z < 200, 1500, 2300 + 0.6 * z) * (1 + 0.1 * np.isin(z, (450, 700)))
    rsf.write(bench.folder / "earth.rsf", np.tile(velocity, (180, 1)), axes)
    streamer = "nt=500 dt=0.004 nh=66 dh=-20 oh=-80 ns=1 os=1600 sz=7 rz=11"
    bench.run(f"< earth.rsf sftwoway mode=shot free=y freq=11 delay=0.12 {streamer} > shot.rsf")
    shot, (time, offset, *_) = rsf.read(bench.folder / "shot.rsf")
    for count in _SHOTS:
        shots = replace(offset, n=count, d=60.0, o=0.0, label="Shot")
        rsf.write(
            bench.folder / f"line{count}.rsf", np.tile(shot.squeeze(), (count, 1, 1)), [time, offset, shots]
        )
    runs = bench.in_turns(*(f"< line{count}.rsf sfowsrme sz=7 rz=11 threads=1 > out.rsf" for count in _SHOTS))
    rows = [
        (count, run.seconds, run.seconds / runs[0].seconds, run.megabytes)
        for count, run in zip(_SHOTS, runs, strict=True)
    ]
    table("SRME of 66 channels and 500 samples", "Shots;Seconds;Over the first;Peak memory, MB", rows)
