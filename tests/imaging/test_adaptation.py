"""adapt=y does less work for the same image."""

import logging

import numpy as np
import pytest

import oneway
import oneway.rsf
from oneway import Acquisition
from oneway.imaging.depth_loops.base import DepthLoop
from oneway.propagation.grid_schedules import FINEST
from reference import METHODS, Bench, correlation, dot_error, misfit, ricker

X, Z = np.meshgrid(8.0 * np.arange(160), 5.0 * np.arange(120), indexing="ij")
VELOCITY = 1800 + 1.5 * Z + 0.3 * X + 500 * (Z > 250 + 0.2 * X)
STEPS = {"dt": 0.004, "dz": 5, "dx": 8}
SHOTS = oneway.Shots([400, 803], 12.0 * np.arange(-25, 26), oneway.Ricker(15), relative=True)


def reflectors(*depths):
    return sum(np.exp(-(((Z - depth) / 6) ** 2)) for depth in depths) * np.hanning(160)[:, None]


def operator(shots=None, method="cpffd", **keys):
    acquisition = (
        Acquisition.from_shots(shots, nt=200, dt=0.004)
        if shots
        else Acquisition.zero_offset(nt=200, dt=0.004)
    )
    return oneway.Migration(oneway.Model(VELOCITY, dz=5, dx=8), acquisition, method, **keys)


def rungs(migration):
    return set(migration._plan.coarse_models)


@pytest.mark.parametrize("name", METHODS)
def test_a_section_gives_the_image_of_the_full_work(name):
    times = 0.004 * np.arange(200)
    data = ricker(times - np.hypot(0.3, (X[:, :1] - 500) / 1300), 15) + ricker(
        times - 0.3 - X[:, :1] / 8000, 15
    )
    data *= np.hanning(160)[:, None]
    lean, full = (
        oneway.migrate(data, VELOCITY, **STEPS, method=name, adapt=adapt, fmax=45) for adapt in (True, False)
    )
    assert correlation(lean, full) > 0.998
    assert lean.std() == pytest.approx(full.std(), rel=0.03)


@pytest.mark.parametrize("name", METHODS)
def test_shots_give_the_image_of_the_full_work(name):
    data = oneway.model(
        reflectors(200 + 0.1 * X, 480), VELOCITY, nt=200, **STEPS, shots=SHOTS, adapt=False, fmax=50
    )
    lean = oneway.migrate(data, VELOCITY, **STEPS, shots=SHOTS, method=name)
    full = oneway.migrate(data, VELOCITY, **STEPS, shots=SHOTS, method=name, adapt=False, fmax=55)
    assert misfit(lean, full) < 0.05


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("shots", [None, SHOTS], ids=["zero offset", "shots"])
def test_the_adjoint_is_exact_on_coarse_grids_and_complex_frequencies(name, shots):
    migration = operator(shots, name, **({} if shots else {"fmax": 45}))
    assert (len(rungs(migration)) > 1) == (name not in ("cpfd", "kirchhoff"))
    assert (migration._plan.band.damping > 0) == (name != "kirchhoff")
    assert dot_error(migration.forward, migration.adjoint, migration.image_shape) < 2e-5


@pytest.mark.parametrize(
    ("name", "shots"), [("cpffd", False), ("ffdpi", False), ("pspi", False), ("cpffd", True)]
)
def test_cubes_keep_their_image_and_their_adjoint(name, shots):
    method = METHODS[name]
    y, x, z = np.meshgrid(*(10.0 * np.arange(n) for n in (44, 48, 36)), indexing="ij")
    model, time = oneway.Model(2600 + 2 * z + 0.5 * x + 0.3 * y, dz=10, dx=10, dy=10), {"nt": 64, "dt": 0.008}
    acquisition = Acquisition.zero_offset(**time)
    if shots:
        spread = np.mgrid[100:360:20, 100:360:20].reshape(2, -1).T
        acquisition = Acquisition.from_shots(oneway.Shots([[235, 210]], spread, oneway.Ricker(14)), **time)
    lean = oneway.Migration(model, acquisition, method, fmax=None if shots else 24)
    full = oneway.Migration(
        model, acquisition, method, fmax=42 if shots else 24, adapt=False, tpad=80, xpad=40 if shots else 24
    )
    plate = ricker((z - 220 - 0.1 * x) / 1500, 10) * np.exp(-((x - 240) ** 2 + (y - 220) ** 2) / 120**2)
    data = full.forward(plate)
    assert any(by.y > 1 and by.x > 1 for by in rungs(lean))
    assert correlation(lean.adjoint(data), full.adjoint(data)) > 0.995
    assert dot_error(lean.forward, lean.adjoint, lean.image_shape) < 2e-5


def test_the_part_of_the_model_that_the_record_cannot_reach_is_left_out():
    model, x = oneway.Model(np.full((400, 30), 2000), dz=10, dx=10), oneway.rsf.Axis(41, 10, 1800)
    section = Acquisition.zero_offset(nt=64, dt=0.004, x=x)
    data = ricker(0.004 * np.arange(64) - 0.15, 20) * np.hanning(41)[:, None] ** 8
    lean, full = (oneway.Migration(model, section, adapt=adapt, fmax=50) for adapt in (True, False))
    assert not lean.adjoint(data)[:130].any() and not lean.adjoint(data)[270:].any()
    assert misfit(lean.adjoint(data), full.adjoint(data)) < 0.05
    assert dot_error(lean.forward, lean.adjoint, lean.image_shape) < 2e-5


def test_a_shot_that_the_mute_or_the_offsets_leave_empty_is_not_extrapolated(monkeypatch):
    gathers = [
        oneway.Gather([300, 320], [310]),
        oneway.Gather([900, 920], [500]),
        oneway.Gather([100], [1200]),
    ]
    shots = Acquisition(gathers, nt=100, dt=0.004, wavelet=oneway.Ricker(15))
    migration = oneway.Migration(oneway.Model(VELOCITY, dz=5, dx=8), shots, mute=900, hmax=1000, threads=1)
    started, start = [], DepthLoop.__init__
    monkeypatch.setattr(DepthLoop, "__init__", lambda *given: (started.append(given[2]), start(*given))[1])
    assert migration.adjoint(np.ones((5, 100))).any()
    assert not migration.forward(np.ones(VELOCITY.shape))[2:].any()
    assert {stations.sources[0, 2] for stations in started} == {310}


def test_a_key_that_is_given_wins():
    assert operator(SHOTS)._plan.band.passed.omega[-1] < 2 * np.pi * 55
    plan = operator(SHOTS, fmax=100, tpad=56, aperture=300)._plan
    assert plan.band.omega[-1] == pytest.approx(2 * np.pi * 100, rel=0.01)
    assert (plan.band.length, plan.band.damping) == (256, 0)
    assert {interval.reach for schedule in plan.schedules for interval in schedule.intervals} == {300}
    assert rungs(operator(SHOTS, adapt=False)) == {FINEST}


def test_verb_says_what_was_chosen(caplog):
    with caplog.at_level(logging.WARNING, "oneway"):
        operator(SHOTS)
        assert not caplog.text
        operator(SHOTS, verb=True)
    assert all(words in caplog.text for words in ("Hz", "damped by", "times as coarse"))


def test_levels_that_the_record_does_not_reach_are_left_out():
    data = np.zeros((160, 40))
    data[:] = ricker(0.004 * np.arange(40) - 0.1, 30)
    lean, full = (oneway.migrate(data, VELOCITY, **STEPS, adapt=adapt) for adapt in (True, False))
    assert not lean[:, 70:].any()
    assert misfit(lean[20:-20], full[20:-20]) < 0.05


@pytest.mark.parametrize("name", METHODS)
def test_an_impulse_in_a_lateral_gradient_leaves_no_ghosts(name):
    """The wavefront is a circle whose centre has moved towards the higher velocity."""
    x, z = np.meshgrid(10.0 * np.arange(301), 10.0 * np.arange(130), indexing="ij")
    data = np.zeros((301, 256))
    data[150] = ricker(0.004 * np.arange(256) - 0.6, 15)
    image = oneway.migrate(data, 3000 + 0.6 * (x - 1500), dt=0.004, dz=10, dx=10, method=name)
    beyond = np.hypot(x - 1500 - 5000 * (np.cosh(0.18) - 1), z) > 5000 * np.sinh(0.18) + 260
    assert abs(image[beyond]).max() < 0.01 * abs(image).max()


@pytest.mark.parametrize("name", METHODS)
def test_born_modelling_is_silent_before_the_reflection(name):
    reflectivity = np.zeros((161, 60))
    reflectivity[:, 40] = 0.2
    shots = oneway.Shots([795], [-204, 0, 133, 400], oneway.Ricker(15), relative=True)
    data = oneway.model(
        reflectivity, np.full((161, 60), 2000), nt=256, dt=0.004, dz=10, dx=10, shots=shots, method=name
    )
    # Any limit of angle has a precursor, which only the damping removes. Explicit operators go without that.
    assert abs(data[..., :78]).max() < (0.05 if name == "kirchhoff" else 0.02) * data.max()


@pytest.mark.parametrize("damping", [0.5, 3.0])
def test_a_complex_frequency_does_not_let_the_default_step_amplify(damping):
    layers = np.random.default_rng(1).uniform(1500, 4500, (1, 1, 48))
    bench = Bench(oneway.CPFFD(), layers, np.linspace(0.5, 70, 16), damping=damping)
    assert np.linalg.norm(bench.matrices(), 2, axis=(1, 2)).max() < 1 + 1e-5


@pytest.mark.long
def test_a_large_cube_is_prepared_on_several_threads_as_on_one():
    random = np.random.default_rng(5)
    velocity = 3000 + 300 * random.random((128, 128, 64))
    data = random.normal(size=(128, 128, 100))
    model = oneway.Model(velocity, dz=5, dx=8, dy=8)
    section = Acquisition.zero_offset(nt=100, dt=0.008)
    one, three = (oneway.Migration(model, section, fmax=12, threads=count) for count in (1, 3))
    assert [op.job.plan.helpers for op in (one, three)] == [1, 3] and three.job.plan.has_coarse_grids
    assert misfit(three.adjoint(data), one.adjoint(data)) < 1e-6
    data[100, 7, 3] = np.nan
    with pytest.raises(oneway.OnewayError, match="NaN at sample 3 of trace 12807"):
        three.adjoint(data)


def test_a_grid_ends_where_the_waves_leave_it():
    model = oneway.Model(1800 + 3 * Z, dz=5, dx=8)
    plan = oneway.Migration(model, Acquisition.from_shots(SHOTS, nt=200, dt=0.004))._plan
    depths = [coarse.medium.grid.z.last for coarse in plan.coarse_models.values()]
    assert min(depths) < 500 < max(depths)
