"""Least-squares migration."""

import json
import signal

import numpy as np
import pytest
from scipy.sparse.linalg import lsqr

import oneway
from reference import METHODS, correlation, misfit

X, Z = np.meshgrid(20.0 * np.arange(120), 20.0 * np.arange(50), indexing="ij")
VELOCITY = 1800 + 0.9 * Z + 0.1 * X
TRUE = sum(
    np.exp(-(((Z - depth) / 18) ** 2)) * sign
    for depth, sign in ((200 + 0.1 * X, 1), (600, -1), (850 - 0.05 * X, 1))
)
TRUE = np.gradient(TRUE, axis=1)


def sparse_shots(method="cpffd", **keys):
    shots = oneway.Shots([500, 1200, 1900], 20.0 * np.arange(-24, 25), oneway.Ricker(12), relative=True)
    return oneway.Migration(
        oneway.Model(VELOCITY, dz=20, dx=20),
        oneway.Acquisition.from_shots(shots, nt=140, dt=0.008),
        method,
        **keys,
    )


def tiny(**keys):
    """So small that its matrix can be written out."""
    model = oneway.Model(VELOCITY[:6, :4], dz=20, dx=20)
    return oneway.Migration(model, oneway.Acquisition.zero_offset(nt=16, dt=0.016), xpad=8, **keys)


@pytest.mark.long
def test_eight_iterations_beat_eight_of_plain_lsqr():
    operator, shown = sparse_shots(), []
    data = operator.forward(TRUE)
    plain = lsqr(operator, data.ravel(), iter_lim=8, atol=0, btol=0)[0].reshape(TRUE.shape)
    found = operator.invert(data, niter=8, callback=lambda *pair: shown.append(pair))
    left = misfit(operator.forward(found), data)
    assert left < 0.6 * misfit(operator.forward(plain), data)
    assert misfit(found, TRUE) < misfit(plain, TRUE)
    numbers, misfits = np.transpose(shown)
    assert numbers.tolist() == [*range(9)] and (np.diff(misfits) < 0).all()
    assert misfits[[0, -1]] == pytest.approx([1, left], abs=1e-3)


def test_it_converges_to_the_damped_and_weighted_solution():
    operator, random = tiny(), np.random.default_rng(0)
    matrix = np.column_stack([operator.matvec(unit) for unit in np.eye(24)]).astype(float)
    data, weight, start = (
        random.normal(size=(6, 16)),
        random.uniform(0.5, 2, (6, 16)),
        random.normal(size=(6, 4)),
    )
    shown = []
    found = operator.invert(
        data, niter=60, weight=weight, start=start, damp=0.4, callback=lambda _, left: shown.append(left)
    )
    matrix, data, change = weight.reshape(-1, 1) * matrix, (weight * data).ravel(), (found - start).ravel()
    gradient = matrix.T @ (data - matrix @ found.ravel())
    # The gain that damp= is a share of is that of the first search direction.
    first = (
        operator.invert(data.reshape(6, 16) / weight, niter=1, weight=weight, start=start) - start
    ).ravel()
    assert (
        misfit(gradient, (0.4 * np.linalg.norm(matrix @ first) / np.linalg.norm(first)) ** 2 * change) < 2e-3
    )
    assert shown[-1] == pytest.approx(misfit(matrix @ found.ravel(), data), abs=1e-3)


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_datas_scale_does_not_matter(scale):
    data = np.random.default_rng(0).normal(size=(6, 16))
    assert (
        misfit(tiny().invert(data * scale, niter=3).astype(float) / scale, tiny().invert(data, niter=3))
        < 1e-4
    )


def test_a_weight_of_zero_leaves_bad_traces_out():
    operator, weight = sparse_shots(), np.ones((3, 49))
    data, weight[:, ::5] = operator.forward(TRUE), 0
    spoiled = data + 1e3 * (weight == 0)[..., None]
    assert misfit(*(operator.invert(one, niter=2, weight=weight) for one in (spoiled, data))) < 1e-5


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *((name, {}) for name in METHODS),
        ("cpffd", {"lags": 2}),
        ("cpffd", {"mute": 2000, "hmax": 400}),
        ("cpffd", {"ghost": "both", "surface": -30}),
    ],
    ids=str,
)
@pytest.mark.long
def test_every_method_and_kind_of_job_fits_its_own_data(name, keys):
    operator = sparse_shots(name, **keys)
    data = operator.forward(np.broadcast_to(TRUE, operator.image_shape))
    assert misfit(operator.forward(operator.invert(data, niter=5)), data) < 0.3


def test_cubes_fit_their_data():
    velocity = 2000 + 15.0 * np.arange(12) + np.zeros((14, 16, 1))
    grid, plate = {"dt": 0.008, "dz": 15, "dx": 15, "dy": 15}, np.zeros(velocity.shape)
    plate[4:10, 4:12, 8] = 1
    for shots in (
        None,
        oneway.Shots([[100, 100]], np.mgrid[0:200:30, 0:190:30].reshape(2, -1).T, oneway.Ricker(15)),
    ):
        data = oneway.model(plate, velocity, nt=50, shots=shots, **grid)
        found = oneway.migrate(data, velocity, shots=shots, niter=6, **grid)
        assert misfit(oneway.model(found, velocity, nt=50, shots=shots, **grid), data) < 0.2


@pytest.mark.long
def test_it_improves_a_salt_image_from_two_way_shots(sh):
    sh(
        "sfowmodel what=salt n1=70 d1=30 n2=200 d2=30 > vel.rsf; "
        "< vel.rsf sfowmodel what=reflectivity > true.rsf"
    )
    sh(
        "< vel.rsf sftwoway mode=shot direct=n freq=7 nt=300 dt=0.008 ns=6 ds=700 os=1200 nh=61 dh=30 "
        "aperture=600 > shots.rsf"
    )
    job = "< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=7 mute=1500 tmute=0.2"
    sh(f"{job} > plain.rsf; {job} niter=8 damp=0.1 > inverted.rsf")
    plain, inverted = (
        correlation(sh.read(name), sh.read("true.rsf")) for name in ("plain.rsf", "inverted.rsf")
    )
    assert inverted > plain + 0.01


@pytest.fixture
def line(sh):
    sh.write("vel.rsf", VELOCITY, (20, 0), (20, 0))
    sh.write("shots.rsf", sparse_shots().forward(TRUE), (0.008, 0), (20, -480), (700, 500))
    return sh


JOB = "sfcpffd vel=vel.rsf mode=shot freq=12 < shots.rsf"


@pytest.mark.long
def test_a_killed_run_resumes(line):
    said = line(f"{JOB} niter=6 > whole.rsf").stderr.splitlines()
    assert len(said) == 7 and said[0] == "sfcpffd: iteration 0: misfit 1.0000"
    process = line.start(f"exec {JOB} niter=99 checkpoint=state interval=0 > image.rsf")
    assert [process.stderr.readline() for _ in range(3)][-1].strip() == said[2]
    process.send_signal(signal.SIGKILL)
    process.wait()
    done = len(json.loads((line.folder / "state").read_bytes().split(b"\n")[1])["done"])
    line.refuses(f"{JOB} niter=6 checkpoint=state damp=0.1", "another job")
    line.refuses(f"{JOB} checkpoint=state", "another job")
    line.refuses(f"{JOB} niter=1 checkpoint=state", "beyond niter=")
    resumed = line(f"{JOB} niter=6 checkpoint=state threads=1 > image.rsf").stderr.splitlines()
    assert len(resumed) == 8 - done < 7
    assert misfit(line.read("image.rsf"), line.read("whole.rsf")) < 1e-3
    assert not (line.folder / "state").exists()


@pytest.mark.long
def test_a_cluster_iterates_as_threads_do(line):
    line(f"{JOB} niter=1 > threads.rsf; {JOB} niter=1 cluster=local workers=1 > cluster.rsf")
    assert misfit(line.read("cluster.rsf"), line.read("threads.rsf")) < 1e-3


@pytest.mark.long
def test_the_programs_take_weights_and_a_start_and_name_what_makes_no_sense(line):
    weight = np.random.default_rng(0).uniform(0, 1, (3, 49, 1))
    line.write("weight.rsf", weight, (1, 0), (20, -480), (700, 500))
    line.write("start.rsf", TRUE / 2, (20, 0), (20, 0))
    assert not line(f"{JOB} niter=2 weight=weight.rsf start=start.rsf verb=n > image.rsf").stderr
    wanted = sparse_shots().invert(line.read("shots.rsf"), niter=2, weight=weight, start=TRUE / 2)
    assert misfit(line.read("image.rsf"), wanted) < 1e-4
    assert "damp= is ignored" in line(f"{JOB} damp=1 > image.rsf").stderr
    line.refuses(f"{JOB} niter=2 weight=vel.rsf", "the data's axes")
    line.refuses(f"{JOB} niter=2 start=shots.rsf", "share one grid")
    line.refuses(f"{JOB} niter=2 compensate=y", "already")
    line.refuses(f"{JOB} niter=2 mode=datum zdatum=100", "datuming")
    line.refuses(f"{JOB} niter=2 adj=n", "adj=n")
    line.refuses(f"{JOB} niter=-1", "must be from 0")
