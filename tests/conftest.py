import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

DOCS = Path(__file__).parents[1] / "docs"
SHARED = Path(__file__).parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the long sweeps")
    parser.addoption("--wine", action="store_true", help="also test the wheel on Windows' Python, under Wine")
    parser.addoption("--pictures", action="store_true", help="replace the manual's pictures by today's")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--long"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]


def pytest_runtest_setup(item):
    if item.get_closest_marker("wine") and not item.config.getoption("--wine"):
        pytest.skip("needs --wine, and a Windows Python in ONEWAY_WINDOWS_PYTHON")
    if (mark := item.get_closest_marker("unix")) and sys.platform == "win32":
        pytest.skip(mark.args[0])


@pytest.fixture(autouse=True)
def plane_waves_however_few_the_shots(monkeypatch):
    """The tests' surveys are so small that encode=plane would go shot by shot, and so not be tested."""
    from oneway.imaging.tasks.plane_waves import PlaneWaveTasks

    monkeypatch.setattr(PlaneWaveTasks, "saves_work", lambda *_: True)


@pytest.fixture
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data are not in ../shared")
    return SHARED


@pytest.fixture
def pictures(request):
    """A function that takes a picture that a test drew, and its name under docs, where it must be shown."""

    def offer(drawn, name):
        assert drawn.stat().st_size > 5000
        if request.config.getoption("--pictures"):
            shutil.copy(drawn, DOCS / name)
        assert (DOCS / name).exists(), "run ./run pictures"

    return offer


class Shell:
    """Runs command lines in a folder of its own, with the installed programs on the path."""

    hears_of_compiling = False

    def __init__(self, folder):
        self.folder = folder
        self.env = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(folder),
        }
        self.env.setdefault("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
        for name in ("DATAPATH", "TMPDATAPATH", "RSFMEMSIZE"):
            self.env.pop(name, None)

    def start(self, line, **options):
        if sys.platform == "win32":
            pytest.skip("its command lines need bash")
        options = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        } | options
        command = ["bash", "-o", "pipefail", "-ec", line]
        return subprocess.Popen(command, cwd=self.folder, env=self.env, errors="replace", **options)

    def attempt(self, line):
        process = self.start(line)
        out, err = process.communicate(timeout=200)
        if not self.hears_of_compiling:  # Which test is the first to need a kernel is a matter of chance.
            err = re.sub(r"^sf\w+: compiling kernels .*\n", "", err, flags=re.MULTILINE)
        return subprocess.CompletedProcess(line, process.returncode, out, err)

    def __call__(self, line):
        result = self.attempt(line)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr
        return result

    def refuses(self, line, *words):
        """One line that holds these words, status 1, and no output."""
        result = self.attempt(f"{line} > refused.out")
        assert result.returncode == 1, result.stderr
        assert result.stderr.startswith("sf") and result.stderr.count("\n") == 1, result.stderr
        assert all(word in result.stderr for word in words), result.stderr
        assert not (self.folder / "refused.out").read_bytes()
        assert not [*self.folder.glob("refused.out?*")]

    def read(self, name):
        from oneway import rsf

        return rsf.read(self.folder / name)[0]

    def axes(self, name):
        from oneway import rsf

        return rsf.read(self.folder / name)[1]

    def write(self, name, values, *axes, **keys):
        """Each axis is the arguments of an Axis after n, fastest first."""
        from oneway import rsf

        found = [rsf.Axis(n, *rest) for n, rest in zip(values.shape[::-1], axes, strict=True)]
        rsf.write(self.folder / name, values, found, **keys)


@pytest.fixture
def sh(tmp_path):
    return Shell(tmp_path)


@pytest.fixture
def job(sh):
    """data.rsf and vel.rsf, small and laterally varying."""
    import numpy as np

    random = np.random.default_rng(0)
    sh.write("data.rsf", random.normal(size=(40, 64)), (0.004, 0, "Time", "s"), (10, 0, "x", "m"))
    velocity = np.linspace(1800, 2600, 40)[:, None] + 10 * np.arange(24)
    sh.write("vel.rsf", velocity, (10, 0, "Depth", "m"), (10, 0, "x", "m"), unit="m/s")
    return sh
