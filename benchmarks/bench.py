"""./run bench [only=salt,shots,cube,steps,start,presets] [data=FOLDER] [repeats=3]

Whole programs beside the peers that are on PATH, then the kernels beside scipy.fft. data= names a folder
with the public files; without it, built-in models stand in. devito= names a Python that has Devito.

only= also takes large, largecube and unsorted (long runs), convert, memory (the estimate beside the peak),
cluster, scaling (threads; it uses py-spy), lags, gathers (with least squares), vti, tti, losses, gradient,
velocity and marine.

`only=release release=FOLDER [jobs=salt,plain] [keys=adapt=n]` compares with the programs in that folder.
`only=points release=FOLDER [jobs=marmousi,lens,salt,streamer]` does so for shots, in CPU time and points.
"""

import os
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Before NumPy loads: the peak is that of one core.

import accuracy
import cluster
import estimates
import features
import kernels
import large
import marine
import points
import races
import release
import scaling
import tomography
from workbench import Workbench

PARTS = {
    "salt": races.salt,
    "shots": races.shots,
    "cube": races.cube,
    "steps": kernels.steps,
    "start": races.start,
    "presets": accuracy.presets,
    "large": large.everything,
    "largecube": large.cube,
    "scaling": scaling.everything,
    "lags": features.lags,
    "unsorted": large.unsorted,
    "convert": large.conversion,
    "memory": estimates.compare,
    "cluster": cluster.compare,
    "gathers": features.gathers,
    "vti": features.anisotropy,
    "tti": features.tilted_axis,
    "losses": features.losses,
    "gradient": features.gradient,
    "velocity": tomography.engines,
    "marine": marine.lengths,
    "release": release.compare,
    "points": points.compare,
}


def main() -> None:
    given = dict(argument.partition("=")[::2] for argument in sys.argv[1:])
    names = given.pop("only", "salt,shots,cube,steps,start,presets").split(",")
    data, repeats = given.pop("data", os.environ.get("ONEWAY_DATA")), given.pop("repeats", "3")
    if (
        given.keys() - {"release", "jobs", "keys", "devito"}
        or not set(names) <= set(PARTS)
        or not repeats.isdigit()
    ):
        sys.exit(__doc__)
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Workbench(Path(folder), Path(data).resolve() if data else None, int(repeats), given))


if __name__ == "__main__":
    main()
