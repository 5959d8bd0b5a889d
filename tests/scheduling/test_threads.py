"""Threads take separate jobs or share the rows of one, and the result does not notice."""

import warnings

import numpy as np
import pytest

import oneway
from oneway.imaging.depth_loops import base, downward
from oneway.imaging.planning import plans
from oneway.scheduling.checkpoint import Checkpoint
from oneway.scheduling.threads import Threads
from reference import misfit

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")


def rough(*shape):
    return np.random.default_rng(0).uniform(2000, 2600, shape)


def line(sources=(300, 400, 500, 600, 700), nx=100, **keys):
    shots = oneway.Shots(sources, np.arange(-200, 201, 20), oneway.Ricker(15), relative=True)
    acquisition = oneway.Acquisition.from_shots(shots, nt=80, dt=0.004)
    return oneway.Migration(oneway.Model(rough(nx, 20), dz=10, dx=10), acquisition, **keys)


def cube(method=None, velocity=None, shot=False, fields=(), **keys):
    velocity = rough(30, 26, 10) if velocity is None else velocity
    acquisition = oneway.Acquisition.zero_offset(nt=40, dt=0.004)
    if shot:
        spread = np.stack(np.meshgrid(*[np.arange(20, 230, 30)] * 2), axis=-1).reshape(-1, 2)
        shots = oneway.Shots([(120, 140)], spread, oneway.Ricker(15))
        acquisition = oneway.Acquisition.from_shots(shots, nt=40, dt=0.004)
    model = oneway.Model(velocity, dz=10, dx=10, dy=10, **dict(fields))
    return oneway.Migration(model, acquisition, method, **{"fmax": 30, "xpad": 12} | keys)


def both_ways(job):
    random = np.random.default_rng(1)
    return job.adjoint(random.normal(size=job.data_shape)), job.forward(random.normal(size=job.image_shape))


JOBS = {
    "shots": line,
    "gathers": lambda **keys: line(lags=4, **keys),
    "plane waves": lambda **keys: line(np.arange(250, 750, 10), encode="plane", **keys),
    "cube": lambda **keys: cube(oneway.CPFFD(ways="4"), **keys),
    "cube by ffdpi": lambda **keys: cube("ffdpi", **keys),
    "cube by convolution": lambda **keys: cube(oneway.Kirchhoff(angle=30), **keys),
    "cube in VTI": lambda **keys: cube(fields={"epsilon": rough(30, 26, 10) / 1e4}, **keys),
    "3-D shot": lambda **keys: cube(shot=True, **keys),
    "3-D shot that divides": lambda **keys: cube(shot=True, condition="deconvolution", **keys),
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_any_number_of_threads_gives_the_same_bits(job):
    alone = both_ways(job(threads=1))
    for threads in (2, 7):
        for found, wanted in zip(both_ways(job(threads=threads)), alone, strict=True):
            assert wanted.any() and np.array_equal(found, wanted)


def test_the_illumination_has_the_same_bits_whether_or_not_a_job_waits(monkeypatch):
    # The weights of these shots make their patches double, with bits that single precision drops.
    shots = oneway.Shots((100, 150, 200), 15 * np.arange(20), oneway.Ricker(20))
    acquisition = oneway.Acquisition.from_shots(shots, nt=50, dt=0.004)

    def illumination(threads):
        model = oneway.Model(rough(32, 12), dz=10, dx=10)
        return oneway.Migration(model, acquisition, threads=threads).illumination()

    alone = illumination(1)
    start = Threads.__init__

    def always_waiting(pool, task, staffing, collect, *others):
        start(pool, task, staffing, lambda patches, is_next: collect(patches, False), *others)

    monkeypatch.setattr(Threads, "__init__", always_waiting)
    assert np.array_equal(illumination(2), alone)


def test_a_cube_with_one_block_has_a_team():
    job = cube(threads=3, tpad=0)
    assert job.job.plan.band.blocks == 1
    assert job.job.execution(forward=False).staffing[:2] == (1, 3)


def test_a_large_image_is_made_in_slabs_and_is_the_same(monkeypatch):
    velocity = np.broadcast_to(np.linspace(3000, 5000, 40), (30, 26, 40))
    whole = cube(velocity=velocity, fmax=20)
    data = np.random.default_rng(0).normal(size=whole.data_shape)
    monkeypatch.setattr(plans, "_LARGE_IMAGE", 0)
    monkeypatch.setattr(downward, "SLAB_POINTS", 1)
    jobs = [cube(velocity=velocity, fmax=20, threads=threads) for threads in (1, 3)]
    assert jobs[0].job.plan.in_slabs and jobs[0].job.plan.has_coarse_grids and not whole.job.plan.in_slabs
    one, three = (job.adjoint(data) for job in jobs)
    assert np.array_equal(one, three) and misfit(one, whole.adjoint(data)) < 1e-6


def test_neighbouring_shots_share_their_set_up_and_keep_their_own_images(monkeypatch):
    sources, made, start = np.arange(1000, 1060, 3.0), [], base.DepthLoop.__init__
    job = line(sources, nx=300, threads=1)
    data = np.random.default_rng(0).normal(size=job.data_shape)
    alone = sum(line([x], nx=300).adjoint(shot[None]) for x, shot in zip(sources, data, strict=True))
    monkeypatch.setattr(base.DepthLoop, "__init__", lambda *given: made.append(start(*given)))
    with warnings.catch_warnings(action="ignore"):
        assert misfit(job.adjoint(data), alone) < 1e-5
    assert 1 < len(made) < len(sources) / 3


def test_where_memory_is_short_fewer_jobs_run_at_once():
    def staffing(**keys):
        execution = line(nx=4000, lags=100, threads=8, **{"aperture": 1e5} | keys).job.execution(
            forward=False
        )
        return execution.staffing.tasks, execution.memory / 2**20

    jobs, megabytes = staffing()
    assert jobs == 8 and 1 <= staffing(memsize=megabytes / 2)[0] < 5


def test_a_checkpoint_with_another_reference_frequency_names_it(tmp_path):
    acquisition = oneway.Acquisition.zero_offset(nt=40, dt=0.004)
    model = oneway.Model(rough(20, 10), dz=10, dx=10, q=50)
    path = tmp_path / "saved"
    jobs = [oneway.Migration(model, acquisition, fref=fref, checkpoint=path).job for fref in (20, 25)]
    identities = [job.execution(forward=False)._identity for job in jobs]
    totals = [np.zeros((1, 1), np.float32)]
    Checkpoint(path, identities[0], totals, 0).record()
    with pytest.raises(oneway.OnewayError, match="its q= or fref= differs"):
        Checkpoint(path, identities[1], totals, 0)
