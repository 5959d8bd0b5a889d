"""What a velocity analysis costs: the two engines, and the ray engine on lines of several lengths."""

import numpy as np

from oneway import rsf
from oneway.rsf import Axis
from workbench import Workbench, table


def _line(bench: Workbench, kilometres: int) -> str:
    """The command that analyses two-way shots, 100 m apart, over a row of slow lenses."""
    axes = [Axis(61, 20, 0, "Depth", "m"), Axis(50 * kilometres + 1, 20, 0, "x", "m")]
    x, z = np.meshgrid(axes[1].coordinates, axes[0].coordinates, indexing="ij")
    lenses = 1 - 0.1 * np.sin(np.pi * x / 2000) ** 4 * np.exp(-(((z - 450) / 180) ** 2))
    reflectors = 1 + 0.03 * np.isin(z, (240, 420, 600, 780, 960))
    rsf.write(bench.folder / "earth.rsf", (1900 + 0.6 * z) * lenses * reflectors, axes)
    rsf.write(bench.folder / f"start{kilometres}.rsf", 0.9 * (1900 + 0.6 * z), axes)
    streamer = f"nt=200 dt=0.008 nh=61 dh=20 oh=-1200 ns={10 * kilometres - 12} ds=100 os=1200"
    bench.run(f"< earth.rsf sftwoway mode=shot freq=12 aperture=300 {streamer} > shots{kilometres}.rsf")
    return f"< shots{kilometres}.rsf sfowmva vel=start{kilometres}.rsf freq=12"


def engines(bench: Workbench) -> None:
    short, long = _line(bench, 5), _line(bench, 20)
    jobs = {"Rays, 38 shots": short, "Rays, 188 shots": long, "Waves, 38 shots": f"{short} engine=waves"}
    runs = bench.in_turns(*(f"{line} > found.rsf" for line in jobs.values()))
    rows = [
        (name, run.seconds, run.seconds / runs[0].seconds, run.megabytes)
        for name, run in zip(jobs, runs, strict=True)
    ]
    table("Velocity analysis", "Engine;Seconds;Over the first;Peak memory, MB", rows)
