"""Dask, checkpoints, memory, and jobs that are stopped."""

import base64
import functools
import json
import os
import re
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import oneway
from oneway.imaging.planning import adaptation, sampling_rules
from oneway.scheduling import checkpoint
from oneway.scheduling.tasks import Task
from reference import misfit
from released_jobs import ADAPTED_JOBS

SHOTS = "sfcpffd vel=vel.rsf mode=shot freq=20 fmax=50"
TIME = (0.004, 0, "Time", "s")


@pytest.fixture
def survey(sh):
    """About a second of work, in 60 jobs, and its image."""
    sh("sfowmodel what=faults n1=100 n2=200 > vel.rsf")
    sh.write("shots.rsf", np.random.default_rng(0).normal(size=(60, 20, 300)), TIME, (25, -250), (25, 400))
    sh(f"< shots.rsf {SHOTS} > whole.rsf")
    return sh


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.003)


def tasks_done(sh):
    try:
        with open(sh.folder / "state", "rb") as file:
            return len(json.loads([file.readline(), file.readline()][1])["done"])
    except FileNotFoundError:
        return 0


def interrupt(sh, line, after, number=None):
    process = sh.start(f"exec {line} checkpoint=state interval=0 > image.rsf")
    wait_for(lambda: tasks_done(sh) >= after or process.poll() is not None)
    process.send_signal(number or signal.SIGKILL)
    return process.communicate()[1], process.returncode


@pytest.mark.long
def test_resuming_after_kills_gives_the_uninterrupted_image(survey):
    for after in np.sort(np.random.default_rng(1).choice(np.arange(1, 45), 10, replace=False)):
        interrupt(survey, f"{SHOTS} < shots.rsf threads={1 + after % 2}", after)
        assert not (survey.folder / "image.rsf").read_bytes()
    assert tasks_done(survey) >= after
    survey(f"< shots.rsf {SHOTS} checkpoint=state > image.rsf")
    assert misfit(survey.read("image.rsf"), survey.read("whole.rsf")) < 1e-6
    assert not [*survey.folder.glob("state*"), *survey.folder.glob("*draft")]


def test_another_jobs_checkpoint_is_refused_and_kept(survey):
    interrupt(survey, f"{SHOTS} < shots.rsf", 5)
    saved, line = (survey.folder / "state").read_bytes(), f"< shots.rsf {SHOTS} checkpoint=state interval=0"
    for change, name in {
        "freq=21": "wavelet",
        "preset=real": "method",
        "fmax=40": "frequencies",
        "sz=5": "geometry",
    }.items():
        survey.refuses(f"{line} {change}", "another job", name)
    survey.write("shots.rsf", -survey.read("shots.rsf"), TIME, (25, -250), (25, 400))
    survey.refuses(line, "another job", "input data")
    assert (survey.folder / "state").read_bytes() == saved
    (survey.folder / "state").write_bytes(saved[:-99])
    survey.refuses(line, "damaged")


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    """Stored after the first of two jobs. Its sum was then raised by 100, to prove that it is used."""
    (tmp_path / "state").write_bytes(
        base64.b64decode((Path(__file__).parents[1] / "checkpoint_1.base64").read_text())
    )
    data, velocity = np.arange(120.0).reshape(3, 40) % 7, np.full((3, 2), 2000)
    options = {"dt": 0.004, "dz": 10, "dx": 10, "tpad": 0, "xpad": 0}
    resumed = oneway.migrate(data, velocity, checkpoint=tmp_path / "state", **options)
    assert resumed - 100 == pytest.approx(oneway.migrate(data, velocity, adapt=False, **options), abs=1e-4)


@pytest.mark.parametrize("name", ["zero offset", "gathers", "Born"])
def test_a_checkpoint_goes_on_with_its_own_choices_when_the_rules_change(tmp_path, monkeypatch, name):
    class Stop(Exception):
        pass

    def save_and_stop(self, save=checkpoint.Checkpoint._save):
        save(self)
        raise Stop

    job = functools.partial(ADAPTED_JOBS[name], threads=1)
    whole = job()
    with monkeypatch.context() as patch, pytest.raises(Stop):
        patch.setattr(checkpoint.Checkpoint, "_save", save_and_stop)
        job(checkpoint=tmp_path / "state", interval=0)
    assert checkpoint.header_of(tmp_path / "state").format == checkpoint.FORMAT
    monkeypatch.setattr(adaptation, "_SUPPRESSION", 3.0)
    monkeypatch.setattr(sampling_rules, "border", lambda *_: 14)
    assert misfit(job(), whole) > 1e-3
    assert misfit(job(checkpoint=tmp_path / "state"), whole) < 1e-5


def test_a_later_format_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "FORMAT", checkpoint.FORMAT + 1)
    newer = checkpoint.Checkpoint(
        tmp_path / "state", {checkpoint.CHOICES: "{}"}, [np.zeros((1, 1), np.float32)], 0
    )
    newer.holds(0, Task(0))
    newer.record(0)
    monkeypatch.undo()
    with pytest.raises(oneway.OnewayError, match="upgrade"):
        checkpoint.Checkpoint(tmp_path / "state", {}, [np.zeros((1, 1), np.float32)], 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_output(survey, number):
    message, status = interrupt(survey, f"{SHOTS} < shots.rsf", 2, number)
    assert (message, status) == (f"sfcpffd: stopped by {number.name}\n", 128 + number)
    assert [path.stat().st_size for path in survey.folder.glob("image.rsf*")] == [0]


@pytest.mark.long
def test_ctrl_c_on_a_local_cluster_gives_one_line(survey):
    line = f"exec {SHOTS} < shots.rsf cluster=local workers=2 checkpoint=state interval=0 > image.rsf"
    process = survey.start(line, start_new_session=True)
    wait_for(lambda: tasks_done(survey) >= 2 or process.poll() is not None)
    os.killpg(process.pid, signal.SIGINT)  # A terminal signals the workers too.
    assert (process.communicate()[1], process.returncode) == ("sfcpffd: stopped by SIGINT\n", 130)


def test_a_full_disk_and_a_closed_pipe(job):
    job.refuses("ulimit -f 2; trap '' XFSZ; < data.rsf sfcpffd vel=vel.rsf", "too large")
    job.refuses("ulimit -f 2; trap '' XFSZ; < data.rsf sfcpffd vel=vel.rsf out=stdout", "too large")
    result = job.attempt("sfowmodel what=salt | true")
    assert result.stderr == "sfowmodel: the output's reader has closed the pipe\n"


def test_an_inputs_samples_are_never_overwritten(sh):
    sh("sfowmodel what=pinchout > a.rsf; mv a.rsf b.rsf; < b.rsf sfowmodel what=reflectivity > a.rsf")
    assert sh.read("b.rsf").min() == 2400 and sh.read("a.rsf").max() < 1


@pytest.mark.parametrize("huge", ["data", "vel"])
def test_a_header_that_claims_terabytes_is_refused(job, huge):
    (job.folder / "huge").write_text(
        "n1=30000000 n2=100000 d1=0.004 d2=0.003 data_format=native_float in=stdin\n\f\f\x04"
    )
    line = "cat huge | sfcpffd vel=vel.rsf" if huge == "data" else "< data.rsf sfcpffd vel=<(cat huge)"
    job.refuses(f"ulimit -v 2000000; {line}", "memory")


def test_spectra_spill_to_disk_and_change_nothing(monkeypatch, tmp_path):
    from oneway.imaging.tasks import shots as shot_jobs
    from oneway.imaging.tasks import zero_offset

    data, velocity = np.random.default_rng(2).normal(size=(5, 9, 40)), np.full((5, 9, 6), 2000)
    grid = {"dt": 0.004, "dz": 10, "dx": 10, "dy": 10}
    shots = oneway.Shots([[20, 20], [40, 10]], [[0, 0], [50, 30]], oneway.Ricker(20))

    def results(**options):
        yield oneway.migrate(data, velocity, **grid, **options)
        yield oneway.datum(data, velocity, zdatum=30, **grid, **options)
        yield oneway.model(velocity, velocity, nt=40, shots=shots, **grid, **options)

    in_memory = list(results())
    for layout in (zero_offset.ZeroOffsetTasks, shot_jobs.ShotTasks):
        monkeypatch.setattr(layout, "spectra_in_memory", 0)
    assert max(map(misfit, results(scratch=tmp_path), in_memory)) < 1e-6
    with pytest.raises(oneway.OnewayError, match="TMPDATAPATH"):
        next(results(scratch=tmp_path / "gone"))


def test_a_refusal_names_the_coarse_copies_of_a_cube(sh):
    sh("sfowmodel what=gradient n1=60 d1=5 n2=200 n3=200 d2=5 > vel.rsf")
    sh("sfowmodel what=impulse freq=10 n1=100 n2=200 n3=200 d2=5 > data.rsf")
    line = "< data.rsf sfsplit3d vel=vel.rsf fmax=20 threads=1 memsize=130"
    assert "coarser copies with adapt=n" in sh.attempt(f"{line} > image.rsf").stderr
    assert "coarser copies" not in sh.attempt(f"{line} adapt=n > image.rsf").stderr


def test_rsfmemsize_is_honoured(job):
    job("sfowmodel what=constant n1=4000 n2=12000 > large.rsf")
    job.refuses("RSFMEMSIZE=1 sfcpffd vel=large.rsf < data.rsf", "memory", "limit is")


@pytest.mark.long
def test_parallel_runs_share_a_cold_cache(job):
    line = "ONEWAY_CACHE=cold sfkirchtable vel=vel.rsf fmax=30 < data.rsf"
    job(f"{line} > a.rsf & {line} > b.rsf; wait $!; {line} > c.rsf")
    assert max(misfit(job.read(name), job.read("c.rsf")) for name in ("a.rsf", "b.rsf")) < 1e-6


def test_a_local_cluster_gives_the_threads_image(survey):
    assert not survey(f"< shots.rsf {SHOTS} cluster=local workers=2 > image.rsf").stderr
    assert misfit(survey.read("image.rsf"), survey.read("whole.rsf")) < 1e-5


@pytest.mark.long
def test_a_worker_may_die_midway(survey):
    import distributed

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "threads_per_worker": 1}
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster) as client:
        client.write_scheduler_file(survey.folder / "scheduler.json")
        workers = client.run(os.getpid).values()
        process = survey.start(
            f"< shots.rsf {SHOTS} cluster=scheduler.json checkpoint=state interval=0 > image.rsf"
        )
        wait_for(lambda: tasks_done(survey) >= 3 or process.poll() is not None)
        os.kill(min(workers), signal.SIGKILL)
        assert process.poll() is None
        assert process.wait(200) == 0, process.communicate()[1]
        assert misfit(survey.read("image.rsf"), survey.read("whole.rsf")) < 1e-5

        data, grid = (
            survey.read("shots.rsf")[:10].reshape(200, 300),
            {"dt": 0.004, "dz": 12, "dx": 12.5, "fmax": 30},
        )
        images = (
            oneway.migrate(data, survey.read("vel.rsf"), method=oneway.Kirchhoff(), cluster=where, **grid)
            for where in (None, cluster.scheduler_address)
        )
        assert misfit(*images) < 1e-5


def test_without_dask_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(oneway.OnewayError, match=r"pip install 'oneway\[cluster\]'"):
        oneway.migrate(np.ones((3, 9)), np.full((3, 4), 2000), dt=0.004, dz=10, dx=10, cluster="local")


HUNGRY_JOBS = {
    "receivers off the grid": ("sfsplit3d rz=5", "n1=5 n2=110 n3=110", (1, 1, 250, 250, 128)),
    "a mute": ("sfsplit3d mute=2000", "n1=5 n2=110 n3=110", (1, 1, 150, 150, 500)),
    "lags": ("sfcpffd lags=100", "n1=600 d1=4 n2=300 d2=10", (1, 10, 800)),
    "explicit operators": ("sfkirchtable epsilon=0.1 angle=30", "n1=300 n2=3000", (1, 10, 128)),
}


@pytest.mark.long
@pytest.mark.parametrize("name", HUNGRY_JOBS)
def test_a_job_stays_within_the_memory_that_it_announces(sh, name):
    program, grid, shape = HUNGRY_JOBS[name]
    sh(f"sfowmodel what=gradient gradient=0.01,0.01 {grid} > vel.rsf")
    sh.write("shot.rsf", np.ones(shape, np.float32), TIME, *[(3.1, 3)] * (len(shape) - 1))
    line = f"{program} vel=vel.rsf mode=shot freq=5 fmax=3 threads=1 verb=y < shot.rsf > image.rsf"
    peak = f"import os, resource; os.system('{line}'); print(resource.getrusage(-1).ru_maxrss)"
    sh(line)  # The compiler's memory is announced only when it is needed.
    result = sh(f'{sys.executable} -S -c "{peak}"')
    announced = float(re.findall(r"at most ([\d.]+) MB", result.stderr)[-1])
    assert announced / 2 < int(result.stdout) / 1024 < announced
