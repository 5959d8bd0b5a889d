"""The wheel on Windows' Python, under Wine. CONTRIBUTING.md says how to set that up."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from conftest import Shell
from reference import misfit

pytestmark = pytest.mark.wine

ROOT = Path(__file__).parents[2]
PIPELINES = Path(__file__).with_name("pipelines.py")
SHOTS = "< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=20 fmax=50 threads=2"
# The programs' and the flows' own tests need bash, and the manual's need Sphinx.
FOLDERS = {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} - {"cli", "flows", "windows"}
FILES = {path.name for path in ROOT.glob("tests/test_*.py")} - {"test_docs.py"}


class Wine:
    def __init__(self, python):
        self._command = [shutil.which("wine64") or "/usr/lib/wine/wine64", python]
        self._env = {
            name: value
            for name, value in os.environ.items()
            if not re.fullmatch(
                "PYTHON.*|PYTEST.*|XDG_CACHE_HOME|ONEWAY_CACHE|(TMP)?DATAPATH|RSFMEMSIZE", name
            )
        }
        # NumPy needs functions that Wine's own C library lacks. A crash must not wait for a debugger.
        self._env |= {"WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d", "WINEDEBUG": "-all"}

    def python(self, folder, *arguments):
        """What Python prints. All three streams are pipes, since it cannot use Linux's files as such."""
        result = subprocess.run(
            [*self._command, *(f"Z:{one}" if isinstance(one, Path) else one for one in arguments)],
            cwd=folder,
            env=self._env,
            input="",
            capture_output=True,
            errors="replace",
        )
        assert result.returncode == 0, result.stdout[-6000:] + result.stderr[-3000:]
        return result.stdout

    def shell(self, folder, lines, *kill_at):
        (folder / "script").write_text(lines, encoding="utf-8")
        return self.python(folder, PIPELINES, "script", *kill_at)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, so that it holds nothing of an earlier build."""
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("user", "programs", "pyproject.toml", "README.md", "LICENSE"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "."], cwd=folder, check=True
    )
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def wine(wheel):
    python = os.environ.get("ONEWAY_WINDOWS_PYTHON")
    assert python and os.path.isfile(python), "ONEWAY_WINDOWS_PYTHON must name a python.exe"
    wine = Wine(os.path.abspath(python))
    wine.python(wheel.parent, "-m", "pip", "uninstall", "--yes", "oneway")
    wine.python(wheel.parent, "-m", "pip", "install", "--no-index", wheel)
    return wine


@pytest.fixture
def linux(wheel, tmp_path_factory):
    """A shell with the programs of the same wheel."""
    target, shell = tmp_path_factory.mktemp("installed"), Shell(tmp_path_factory.mktemp("linux"))
    shell(f"{sys.executable} -m pip install --no-deps --no-index --target {target} {wheel}")
    shell.env |= {"PYTHONPATH": str(target), "PATH": f"{target / 'bin'}:{shell.env['PATH']}"}
    return shell


def test_the_tutorial_gives_the_results_of_linux(wine, linux, sh):
    lines = "".join(re.findall("```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL))
    lines += "sfowconvert from=image.sgy > back.rsf\n"
    assert wine.shell(sh.folder, lines) == "".join(linux(line).stdout for line in lines.splitlines())
    made = {path.name for path in sh.folder.iterdir()} - {"script"}
    assert made == {path.name for path in linux.folder.glob("[!.]*")}  # No draft or scratch file is left.
    assert all((sh.folder / name).read_bytes()[:8] == b"\x89PNG\r\n\x1a\n" for name in made if ".png" in name)
    names = "shots", "vel", "image", "back", "angles", "vti", "start", "found"
    misfits = {name: misfit(sh.read(f"{name}.rsf"), linux.read(f"{name}.rsf")) for name in names}
    print(misfits)
    assert misfits.pop("found") < 1e-3  # A search magnifies the differences of rounding.
    assert max(misfits.values()) < 1e-5
    assert misfit(sh.read("vti.rsf"), linux.read("angles.rsf")) > 0.1


def test_a_killed_job_resumes(wine, sh):
    shots = np.random.default_rng(0).normal(size=(60, 20, 300))
    sh.write("shots.rsf", shots, (0.004, 0, "Time", "s"), (25, -250), (25, 400))
    wine.shell(sh.folder, f"sfowmodel what=faults n1=100 n2=200 > vel.rsf\n{SHOTS} > whole.rsf")
    job = f"{SHOTS} checkpoint=state interval=0 > image.rsf"
    wine.shell(sh.folder, job, "state")
    saved = (sh.folder / "state").read_bytes()
    assert 0 < len(json.loads(saved.split(b"\n")[1])["done"]) < len(shots)
    assert not (sh.folder / "image.rsf").read_bytes()
    with pytest.raises(AssertionError, match="belongs to another job"):  # So the file is really read.
        wine.shell(sh.folder, job.replace("freq=20", "freq=21"))
    wine.shell(sh.folder, job)
    assert misfit(sh.read("image.rsf"), sh.read("whole.rsf")) < 1e-6
    assert not [*sh.folder.glob("state*"), *sh.folder.glob("*oneway*")]


@pytest.mark.parametrize("part", sorted(FOLDERS | FILES))
def test_the_library_passes_its_tests(wine, part):
    print(wine.python(ROOT, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"tests/{part}"))
