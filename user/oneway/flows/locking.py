"""`scons lock`, `view` and `test` for our pictures, beside those that `rsf.proj` makes with vplot."""

import os
import shutil
import subprocess
import sys
from typing import Any

import numpy as np
from SCons import Script

_VIEWERS = ("evince", "okular", "xpdf", "gv", "xdg-open", "open")
_TOLERANCE = 0.01  # The rms difference of the pixels, on a scale from 0 to 1.


def _view(target: Any, source: Any, env: Any) -> int:
    viewer = next(filter(shutil.which, _VIEWERS), None)
    if viewer is None or not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        print(f"There is no display or no PDF viewer. The picture is {source[0].abspath}")
        return 0
    return subprocess.call([viewer, source[0].abspath])


def _compare(target: Any, source: Any, env: Any) -> int:
    """Madagascar's own test passes any PDF file, so the pixels of its PNG twin are compared."""
    from matplotlib.image import imread

    if not os.path.exists(env["LOCKED"]):
        print(f"There is no locked picture {env['LOCKED']}")
        return 0
    new, old = imread(str(source[0])), imread(env["LOCKED"])
    if new.shape == old.shape and np.sqrt(np.mean((new - old) ** 2)) <= _TOLERANCE:
        return 0
    print(f"{source[0]} differs from {env['LOCKED']}", file=sys.stderr)
    return 1


def register(project: Any, name: str, pdf: str, png: str) -> None:
    locked = [os.path.join(project.figdir, os.path.basename(picture)) for picture in (pdf, png)]
    project.InstallAs(locked, [pdf, png])
    project.Alias(f"{name}.lock", locked)
    project.lock += locked
    project.view.append(project.Command(f"{name}.view", pdf, Script.Action(_view, None)))
    test = project.Command(f".test_{name}", png, Script.Action(_compare, "testing $SOURCE"), LOCKED=locked[1])
    project.Alias(f"{name}.test", test)
    project.test.append(test)
    project.rest.append(name)
