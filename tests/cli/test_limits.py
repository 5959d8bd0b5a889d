"""Absurd keys are refused at once, and a job keeps to the limits of the machine that it is given."""

import logging
import shutil
import subprocess

import numpy as np
import pytest

import oneway
from oneway.core import memory, system
from oneway.flows import latex
from oneway.scheduling import links, tasks

GRID = {"dt": 0.004, "dz": 10, "dx": 10}


@pytest.mark.parametrize(
    ("wavelet", "keys", "words"),
    [
        (oneway.Ricker(0.02), {}, "freq= is in Hz"),
        (oneway.Ricker(5000), {}, "freq= is in Hz"),
        (oneway.Ricker(20, 1e4), {}, "delay="),
        (oneway.Ricker(20), {"t0": 2000}, "o1="),
        (oneway.Ricker(20), {"tpad": 10**6}, "tpad=1000000 is above the limit"),
        (oneway.Ricker(20), {"xpad": 10**6}, "xpad=1000000 is above the limit"),
        (oneway.Ricker(20), {"mute": 1.9}, "the mute leaves nothing"),
        (oneway.Ricker(20), {"tmute": 60}, "the mute leaves nothing"),
    ],
)
def test_absurd_keys(wavelet, keys, words):
    with pytest.raises(oneway.OnewayError, match=words):
        oneway.migrate(
            np.ones((1, 2, 100)),
            np.full((40, 30), 2000),
            shots=oneway.Shots([100], [200, 250], wavelet),
            **keys,
            **GRID,
        )


def test_a_mute_that_leaves_next_to_nothing_says_so():
    shots = oneway.Shots([100], 100 + 10 * np.arange(30), oneway.Ricker(20))
    with pytest.warns(oneway.OnewayWarning, match="the mute leaves 3.3%"):
        oneway.migrate(np.ones((1, 30, 100)), np.full((40, 30), 2000), shots=shots, mute=1.9, **GRID)


@pytest.mark.parametrize("keys", ["da=1e-320", "na=2e7 da=1e-7"])
def test_too_many_angles(sh, keys):
    sh.write("g.rsf", np.ones((11, 5, 30)), (10,), (25,), (25, -125))
    sh.refuses(f"< g.rsf sfowangle {keys}", "the limit is 10000")


TEXT = "ε = 0.2, Δλ ≤ 5 µs at 45°, Padé, Ρ ς ϕ, 地震"


def test_greek_and_other_letters_are_spelt_for_latex():
    assert latex.escaped(TEXT).startswith(
        r"$\epsilon$ = 0.2, $\Delta$$\lambda$ $\le$ 5 $\mu$s at 45$^\circ$, Padé, P"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_pdflatex_takes_them(tmp_path):
    body = latex.results([], {"a": TEXT + "".join(map(chr, range(0xA0, 0x3FF)))})
    (tmp_path / "r.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\fact{{a}}\end{{document}}", "utf-8"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "r.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout[-600:]


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/batch/job\n",
            {
                "batch/cpu.max": "50000 100000",
                "batch/job/cpu.max": "max 100000",
                "batch/job/memory.high": "900000000",
                "batch/job/memory.max": "max",
            },
        ),
        (
            "4:cpu,cpuacct:/job\n3:memory:/job\n",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1",
                "memory/job/memory.limit_in_bytes": "900000000",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_a_control_group_limits_threads_and_memory(tmp_path, monkeypatch, membership, files):
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(system, "GROUP_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(system, "GROUP_HIERARCHY", tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert (tasks.default_threads(), memory.limit()) == (1, 9e8)


def test_a_small_rsfmemsize_refuses_no_small_job(job):
    assert not job("RSFMEMSIZE=10 sfcpffd vel=vel.rsf < data.rsf > image.rsf").stderr


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": None,
        "silence_logs": logging.CRITICAL,
    }
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", threads_per_worker=1, scheduler_kwargs=quiet, **local
    ) as made:
        yield made


def test_an_adaptive_cluster_is_asked_for_workers(job, cluster):
    cluster.adapt(minimum=0, maximum=1, interval="200ms", wait_count=25)
    job(f"< data.rsf sfcpffd vel=vel.rsf cluster={cluster.scheduler_address} wait=30 > image.rsf")
    assert job.read("image.rsf").any()


def test_a_worker_with_another_python_is_named(cluster, monkeypatch):
    cluster.scale(1)
    monkeypatch.setattr(links, "PYTHON", "3.99")
    with pytest.raises(oneway.OnewayError, match=r"runs Python 3\.\d+, and this is 3\.99"):
        oneway.migrate(np.ones((9, 20)), np.full((9, 9), 2000), cluster=cluster.scheduler_address, **GRID)
