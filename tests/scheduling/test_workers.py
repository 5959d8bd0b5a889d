"""A real scheduler and workers that are unfit, absent, killed, frozen or cut off."""

import contextlib
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import oneway
from clusters import Cluster, Network
from reference import misfit

resource = pytest.importorskip("resource", reason="these tests need Unix's signals and limits")

JOB = "sfcpffd vel=vel.rsf cluster=s.json < data.rsf"
SHOTS = "sfcpffd vel=vel.rsf mode=shot freq=20 < shots.rsf"
TRIALS = int(os.environ.get("ONEWAY_CLUSTER_TRIALS", 1))


@pytest.fixture
def cluster(job):
    with contextlib.closing(Cluster(job)) as started:
        yield started


@pytest.fixture
def survey(sh):
    sh("sfowmodel what=faults n1=60 n2=120 > vel.rsf")
    sh.write(
        "shots.rsf", np.random.default_rng(0).normal(size=(90, 20, 200)), (0.004, 0), (20, -200), (10, 250)
    )
    sh(f"{SHOTS} > whole.rsf")
    return sh


def wait_for_progress(client, jobs):
    """Reads the progress bar."""
    said = ""
    while not any(f" {done}/90" in said[-200:] for done in range(jobs, 91)):
        said += (letter := client.stderr.read(1))
        assert letter, said


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("raise ImportError('absent')", "cannot import oneway"),
        ("__version__ = '99'", "has version 99"),
        ("edited = True", "other code"),
    ],
)
def test_an_unfit_worker_is_named_even_if_it_joins_late(job, cluster, change, words):
    other = shutil.copytree(Path(oneway.__file__).parent, job.folder / "other/oneway")
    with open(other / "__init__.py", "a") as file:
        print(change, file=file)
    client = job.start(f"{JOB} > image.rsf")
    assert "no workers; waiting" in client.stderr.readline()
    cluster.worker(PYTHONPATH=str(other.parent))
    said = client.communicate(timeout=100)[1]
    assert client.returncode == 1 and said.count("\n") == 1
    assert "the worker at tcp://127.0.0.1" in said and words in said


@pytest.mark.long
def test_waiting_ends_at_its_limit_or_with_the_scheduler(job, cluster):
    assert "no worker came within wait=1 s" in job.attempt(f"{JOB} wait=1 > image.rsf").stderr
    client = job.start(f"{JOB} > image.rsf")
    assert "no workers; waiting" in client.stderr.readline()
    cluster.scheduler.kill()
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


def test_a_local_cluster_works_inside_a_notebooks_event_loop():
    import asyncio

    async def cell():
        job = np.eye(20, 32), np.full((20, 10), 2000.0)
        return [
            oneway.model(job[0][:, :10], job[1], nt=32, dt=0.004, dz=10, dx=10, **keys)
            for keys in ({}, {"cluster": "local", "workers": 1})
        ]

    assert misfit(*asyncio.run(cell())) < 1e-6


@pytest.mark.long
@pytest.mark.parametrize("trial", range(TRIALS))
def test_workers_that_are_killed_frozen_and_cut_off_leave_the_image_as_it_is(survey, trial):
    """Some come back and finish jobs that others have done meanwhile. Odd trials keep a checkpoint."""
    random = np.random.default_rng(trial)
    with (
        contextlib.closing(Network()) as network,
        contextlib.closing(Cluster(survey, network.exists and network)) as cluster,
    ):
        workers = [cluster.worker() for _ in range(4)]
        keys = "cluster=s.json silence=3 verb=y" + (" checkpoint=state interval=0.2" if trial % 2 else "")
        client = survey.start(f"exec {cluster.prefix}{SHOTS} {keys} > image.rsf")
        moments = np.sort(random.integers(5, 60, 3))
        for worker, way, moment in zip(
            workers, random.permutation(["kill", "freeze", "cut"]), moments, strict=False
        ):
            wait_for_progress(client, moment)
            cluster.harm(worker, way)
        if trial % 3 == 0:
            time.sleep(4.5)
            for worker in workers:
                cluster.heal(worker)
        said = client.communicate(timeout=150)[1]
    assert client.returncode == 0 and "Traceback" not in said, said
    assert misfit(survey.read("image.rsf"), survey.read("whole.rsf")) < 1e-6


@pytest.mark.long
def test_a_frozen_scheduler_gives_one_line(job, cluster):
    client = job.start(f"{JOB} silence=2 > image.rsf")
    assert "no workers; waiting" in client.stderr.readline()
    cluster.scheduler.send_signal(signal.SIGSTOP)
    said = client.communicate(timeout=100)[1]
    assert client.returncode == 1 and said.count("\n") == 1 and "the scheduler is gone" in said


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_task_runs_on_after_the_client_is_stopped(job, cluster, number):
    import distributed

    job("sfowmodel what=gradient n1=2000 n2=4000 gradient=0.1,0.01 > vel.rsf")
    cluster.worker()
    client = job.start(
        "exec sfpspi nref=200 guard=n adapt=n vel=vel.rsf cluster=s.json < data.rsf > image.rsf"
    )
    with distributed.Client(cluster.address, set_as_default=False) as watcher:

        def is_working():
            found = watcher.run(lambda dask_worker: [task.key for task in dask_worker.state.executing])
            return any(key.startswith("work") for keys in found.values() for key in keys)

        while not is_working():
            assert client.poll() is None
            time.sleep(0.1)
        client.send_signal(number)
        assert "Traceback" not in client.communicate()[1]
        for _ in range(50):
            if not is_working():
                break
            time.sleep(0.1)
        assert not is_working()
        assert watcher.run(lambda: len(sys.modules["oneway.scheduling.remote"]._sessions)).popitem()[1] == 0


@pytest.mark.long
def test_a_full_disk_on_a_worker_does_no_harm_and_a_small_memory_is_named(job, cluster):
    worker = cluster.worker(ONEWAY_CACHE="cache")
    psutil.Process(worker.pid).rlimit(resource.RLIMIT_FSIZE, (64, 64))
    job(f"sfpspi nref=0 vel=vel.rsf < data.rsf > whole.rsf; sfpspi nref=0 {JOB[8:]} > image.rsf")
    assert misfit(job.read("image.rsf"), job.read("whole.rsf")) < 1e-6
    worker.kill()
    cluster.worker("--memory-limit=140MB")
    said = job.attempt(f"{JOB} > image.rsf").stderr
    assert "its limit is 133.5 MB" in said and "Traceback" not in said


@pytest.mark.long
def test_the_scheduler_holds_no_data_and_the_client_fetches_one_sum(job, cluster, monkeypatch):
    from oneway.scheduling import links

    fetched, fetch = [], links.Link.fetch

    async def counted(*given):
        fetched.append(await fetch(*given))
        return fetched[-1]

    monkeypatch.setattr(links.Link, "fetch", counted)
    cluster.worker(threads=4)
    scheduler = psutil.Process(cluster.scheduler.pid)
    shots = oneway.Shots(np.linspace(100, 300, 24), np.linspace(0, 390, 1000), oneway.Ricker(3))
    data, before = np.ones((24, 1000, 1000), np.float32), scheduler.memory_info().rss
    oneway.migrate(data, np.full((40, 4), 2000), dt=0.004, dz=10, dx=10, shots=shots, cluster=cluster.address)
    peak = int(Path(f"/proc/{scheduler.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    assert peak - before < data.nbytes / 8
    assert [len(one[0]) for one in fetched if one] == [24]


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is needed to make certificates")
def test_a_run_over_tls(job):
    job("openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=oneway -keyout key.pem -out cert.pem")
    plain, tls = dict(job.env), "DASK_DISTRIBUTED__COMM__TLS__"
    job.env[f"{tls}CA_FILE"] = str(job.folder / "cert.pem")
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        job.env |= {
            f"{tls}{role}__{part.upper()}": str(job.folder / f"{part}.pem") for part in ("cert", "key")
        }
    with contextlib.closing(Cluster(job, protocol="tls")) as cluster:
        cluster.worker()
        assert cluster.address.startswith("tls://")
        job(f"{JOB} > image.rsf; sfcpffd vel=vel.rsf < data.rsf > whole.rsf")
        job.env = plain
        job.refuses(JOB, "cannot reach the scheduler")
    assert misfit(job.read("image.rsf"), job.read("whole.rsf")) < 1e-6
