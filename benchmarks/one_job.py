"""python one_job.py JOB.json [KEY=VALUE ...]: one migration of shots, by whichever oneway this Python has.

It prints its CPU seconds without start-up, and the points that a shot steps. It writes image.npy.
"""

import ast
import json
import sys
import time
from pathlib import Path

import numpy as np

import oneway
from oneway.imaging.depth_loops.downward import DownwardLoop
from oneway.kernels import LANES

_COUNTED_SHOTS = 8


def points_of_a_shot(migration: oneway.Migration) -> float:
    """Counted on the planes themselves, which every release has."""
    plan, counts = migration.job.plan, []
    survey = list(getattr(migration.job, "tasks" if hasattr(migration.job, "tasks") else "jobs").survey)
    for stations in survey[:: len(survey) // _COUNTED_SHOTS + 1]:
        loop, samples = DownwardLoop(plan, stations), 0
        for schedule in getattr(plan.choices, "all_schedules", plan.schedules):
            for interval in schedule.intervals:
                plane, is_lower = loop.on(interval).plane, getattr(interval, "stage", 0) > 0
                samples += plane.height * plane.width * (len(interval.levels) - is_lower)
        counts.append(2 * LANES * samples)
    return float(np.mean(counts))


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text())
    keys = {name: ast.literal_eval(value) for name, value in (word.split("=") for word in sys.argv[2:])}
    model, wavelet, data = oneway.Model.read("vel.rsf"), oneway.Ricker(job["freq"]), np.load("data.npy")

    def migration(sources: list[list[float]]) -> oneway.Migration:
        shots = oneway.Shots(np.array(sources), np.array(job["offsets"]), wavelet, relative=True)
        acquisition = oneway.Acquisition.from_shots(shots, nt=data.shape[-1], dt=job["dt"])
        return oneway.Migration(model, acquisition, threads=1, **keys)

    if not model.grid.is_3d:  # Load the kernels. A cube takes so long that they do not count.
        migration(job["sources"][:1]).adjoint(data[:1])
    start = time.process_time()
    whole = migration(job["sources"])
    np.save("image.npy", whole.adjoint(data))
    print(time.process_time() - start, points_of_a_shot(whole), file=sys.stderr)


if __name__ == "__main__":
    main()
