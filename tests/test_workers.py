"""A real scheduler and workers, on loopback, that are unfit, absent or lost."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import oneway

JOB = "sfcpffd vel=vel.rsf cluster=s.json < data.rsf"
LOOPBACK = [
    "--host=127.0.0.1",
    "--no-dashboard",
    "--dashboard-address=127.0.0.1:0",
    "--scheduler-file=s.json",
]


@pytest.fixture
def start(job):
    started = []

    def one(kind, *more, **env):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *LOOPBACK, *more]
        started.append(
            subprocess.Popen(command, cwd=job.folder, env=job.env | env, stderr=subprocess.DEVNULL)
        )
        return started[-1]

    one.scheduler = one("scheduler", "--port=0")
    while not ((job.folder / "s.json").exists() and (job.folder / "s.json").stat().st_size):
        assert one.scheduler.poll() is None
        time.sleep(0.1)
    yield one
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("raise ImportError('absent')", "cannot import oneway"),
        ("__version__ = '99'", "has version 99"),
        ("edited = True", "other code"),
    ],
)
def test_an_unfit_worker_is_named_even_if_it_joins_late(job, start, change, words):
    other = shutil.copytree(Path(oneway.__file__).parent, job.folder / "other/oneway")
    with open(other / "__init__.py", "a") as file:
        print(change, file=file)
    client = job.start(f"{JOB} > image.rsf")
    assert "no workers; waiting" in client.stderr.readline()
    start("worker", "--no-nanny", "--nthreads=1", PYTHONPATH=str(other.parent))
    said = client.communicate(timeout=100)[1]
    assert client.returncode == 1 and said.count("\n") == 1
    assert "the worker at tcp://127.0.0.1" in said and words in said


def test_waiting_ends_at_its_limit_or_with_the_scheduler(job, start):
    assert "no worker came within wait=1 s" in job.attempt(f"{JOB} wait=1 > image.rsf").stderr
    client = job.start(f"{JOB} > image.rsf")
    assert "no workers; waiting" in client.stderr.readline()
    start.scheduler.kill()
    said = client.communicate(timeout=100)[1]
    assert client.returncode == 1 and said.count("\n") == 1 and "the scheduler is gone" in said


def test_a_local_cluster_works_from_a_plain_script(sh):
    (sh.folder / "user.py").write_text(
        "import numpy as np, oneway\n"
        "job = np.eye(20, 32), np.full((20, 10), 2000.0)\n"
        "a, b = (oneway.migrate(*job, dt=0.004, dz=10, dx=10, **keys)\n"
        "        for keys in ({}, {'cluster': 'local', 'workers': 1}))\n"
        "print(abs(a - b).max() < 1e-5 * abs(a).max())\n"
    )
    assert sh(f"{sys.executable} user.py").stdout == "True\n"
