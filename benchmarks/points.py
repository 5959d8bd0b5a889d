"""Shots beside another installation: CPU time without start-up, and the points that they step.

A point is one sample of one wavefield, at one frequency, taken through one depth step.
"""

import json
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import oneway
from oneway import rsf
from oneway.core.grids import Array, Axis
from races import likeness
from workbench import Workbench, table

ONE_JOB = Path(__file__).with_name("one_job.py").resolve()


class Survey(NamedTuple):
    """`lit` is the part of the image that the shots light."""

    name: str
    sources: Array
    offsets: Array
    freq: float
    nt: int
    dt: float
    lit: tuple[slice, ...]


def _write_velocity(bench: Workbench, velocity: Array, *steps: float) -> None:
    axes = [Axis(n, step) for n, step in zip(velocity.shape[::-1], steps, strict=True)]
    rsf.write(bench.folder / "vel.rsf", velocity.astype(np.float32), axes)


def marmousi(bench: Workbench) -> Survey:
    """Its own spacing of shots decides how many share a set-up. So three stretches stand for all 240."""
    sources = np.concatenate([start + 25.0 * np.arange(16) for start in (3800, 5800, 7800)])
    offsets = -2575 + 25.0 * np.arange(96)
    return Survey(bench.basin(), sources[:, None], offsets[:, None], 25, 726, 0.004, np.s_[200:640, 25:240])


def lens(bench: Workbench) -> Survey:
    x, z = 7.5 * np.arange(700)[:, None], 7.5 * np.arange(240)
    depth = z + 120 * np.sin(x / 800) - 90 * (x > 2100 + 0.5 * z) + 70 * (x > 3800 - 0.4 * z)
    velocity = np.where(z < 90, 1700, 1900 + 130 * np.floor(depth / 200).clip(0) + 0.15 * z)
    velocity[np.hypot((x - 3000) / 700, (z - 1000) / 150) < 1] = 4300
    _write_velocity(bench, velocity, 7.5, 7.5)
    sources, offsets = 1500 + 75.0 * np.arange(24), -1000 + 20.0 * np.arange(101)
    name = "A faulted basin with a fast lens"
    return Survey(name, sources[:, None], offsets[:, None], 15, 550, 0.004, np.s_[180:450, 20:230])


def salt(bench: Workbench) -> Survey:
    bench.run("sfowmodel what=salt n1=200 d1=10 n2=600 d2=10 > vel.rsf")
    sources, offsets = 1100 + 160.0 * np.arange(24), -1000 + 20.0 * np.arange(101)
    name = "Built-in salt model, with sparse shots"
    return Survey(name, sources[:, None], offsets[:, None], 15, 626, 0.004, np.s_[100:500, 20:190])


def streamer(bench: Workbench) -> Survey:
    y, x, z = np.ogrid[0:3000:12.5, 0:4500:12.5, 0:2000:12.5]
    velocity = 1500 + 0.6 * z + 100 * np.sin(x / 900) * np.cos(y / 1100) * np.tanh(z / 400)
    _write_velocity(bench, velocity, 12.5, 12.5, 12.5)
    offsets = np.stack(np.meshgrid(100 + 25.0 * np.arange(60), 50.0 * np.arange(-3, 3)), axis=-1)
    return Survey(
        "A 3-D streamer shot", np.array([[1500.0, 1500]]), offsets.reshape(-1, 2), 10, 250, 0.008, ()
    )


SURVEYS: dict[str, Callable[[Workbench], Survey]] = {
    one.__name__: one for one in (marmousi, lens, salt, streamer)
}


def _modelled(bench: Workbench, survey: Survey) -> Array:
    """Write the shots and their job, and return the reflectivity. PSPI makes them, and CPFFD migrates."""
    velocity, model = bench.read("vel.rsf"), oneway.Model.read(bench.folder / "vel.rsf")
    reflectivity = np.diff(np.log(velocity), prepend=np.log(velocity[..., :1]))
    if model.grid.is_3d:
        reflectivity[..., 30::25] = 1
    shots = oneway.Shots(survey.sources, survey.offsets, oneway.Ricker(survey.freq), relative=True)
    acquisition = oneway.Acquisition.from_shots(shots, nt=survey.nt, dt=survey.dt)
    np.save(bench.folder / "data.npy", oneway.Migration(model, acquisition, "pspi").forward(reflectivity))
    job = {"sources": survey.sources.tolist(), "offsets": survey.offsets.tolist(), "freq": survey.freq}
    (bench.folder / "job.json").write_text(json.dumps(job | {"dt": survey.dt}))
    return reflectivity


def compare(bench: Workbench) -> None:
    other, rows = bench.options.get("release"), []
    if other is None:
        sys.exit("only=points needs release=, the folder with the other installation's programs")
    ours = f"python {ONE_JOB} job.json"
    lines = {
        "The other": f"unset PYTHONPATH; {other}/{ours}",
        "Defaults": ours,
        "`draft=y`": f"{ours} draft=True",
    }
    for name in bench.options.get("jobs", ",".join(SURVEYS)).split(","):
        survey = SURVEYS[name](bench)
        reflectivity, turns, images = _modelled(bench, survey), list[list[list[float]]](), {}
        for _ in range(bench.repeats):
            turns.append([])
            for label, line in lines.items():
                turns[-1].append([float(word) for word in bench.run(line).messages.split()[-2:]])
                images[label] = np.load(bench.folder / "image.npy")
        for number, (label, image) in enumerate(images.items()):
            gains = [turn[0][0] / turn[number][0] for turn in turns]
            change = np.linalg.norm(image - images["The other"]) / np.linalg.norm(images["The other"])
            rows.append((
                survey.name,
                label,
                statistics.median(turn[number][0] for turn in turns),
                f"{statistics.median(gains):.2f} ({min(gains):.2f} to {max(gains):.2f})",
                f"{turns[0][number][1] / 1e6:.1f}",
                f"{change:.1%}",
                f"{likeness(image, reflectivity, survey.lit):.3f}" if survey.lit else "",
            ))  # fmt: skip
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    headings = "Job;Run;CPU seconds;Times as fast;Million points a shot;Change of the image;Likeness"
    table("Shots beside the other installation", headings, rows)
