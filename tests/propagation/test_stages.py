"""Shots in stages: the cuts against pulses of known times, and whole jobs against the full work."""

import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import oneway
from oneway.core.grids import Axis, Grid, X
from oneway.earth.medium import Medium
from oneway.imaging.depth_loops import downward, store
from oneway.imaging.depth_loops.wavefields import Wavefields
from oneway.imaging.planning import plans, staging
from oneway.imaging.tasks import counted_work
from oneway.kernels.runtime.tape import Tape
from oneway.methods.plane import Plane
from oneway.propagation import cuts, least_times, stages
from oneway.propagation.stages import ShortBand
from oneway.scheduling import checkpoint
from reference import dot_error, misfit, ricker


@pytest.fixture
def however_small(monkeypatch):
    """Stages, and many grids in each, for jobs that are too small to gain by them."""
    for name in ("_SETTING_UP", "_MOVING", "_MIXING", "_IMAGING"):
        monkeypatch.setattr(staging, name, 0.0)


def rock(shape=(160, 100), dz=8, **fields):
    *_, x, z = np.indices(shape) / np.reshape(shape, (-1, *[1] * len(shape)))
    velocity = 2000 + 900 * z + 40 * np.sin(5 * x)
    return velocity, {"dz": dz, "dx": 10, **({"dy": 10} if len(shape) == 3 else {}), **fields}


def line(sources=(500, 900), method=None, fields=(), nt=220, **keys):
    velocity, steps = rock(**dict(fields))
    shots = oneway.Shots(np.array(sources), np.arange(-300, 300, 20), oneway.Ricker(14), relative=True)
    acquisition = oneway.Acquisition.from_shots(shots, nt=nt, dt=0.004)
    return oneway.Migration(oneway.Model(velocity, **steps), acquisition, method, **keys)


def cube(**keys):
    velocity, steps = rock((24, 30, 44), dz=10)
    spread = np.stack(np.meshgrid(*[np.arange(40, 200, 20)] * 2), axis=-1).reshape(-1, 2)
    shots = oneway.Shots([(150, 100)], spread, oneway.Ricker(12))
    acquisition = oneway.Acquisition.from_shots(shots, nt=70, dt=0.008)
    return oneway.Migration(oneway.Model(velocity, **steps), acquisition, xpad=14, **keys)


def noise(job):
    return np.random.default_rng(0).normal(size=job.data_shape).astype(np.float32)


def points(job):
    plan = job.job.plan
    return counted_work.shot_by_shot(plan.choices, plan.media, job.job.tasks.survey)


def strides(job):
    return {grid.z for stage in job.job.plan.lower_stages for grid in stage.grids}


ABOVE, BELOW = ShortBand(0, 400, 10, -0.3, 2.0, 0.1), ShortBand(0, 400, 4, 0.7, 1.5, 0.1)


def pulse(band, time, is_source):
    """A Ricker wavelet of 20 Hz at this time, as that band holds it."""
    omega, sign = band.omega_by_block + 1j * band.damping, 1 if is_source else -1
    square = (omega / (40 * np.pi)) ** 2
    return (
        square
        * np.exp(-square + sign * 1j * omega * (time - band.origin))
        / (1 if is_source else band.period)
    )


def crossed(spectrum, is_source):
    plane, block = (
        Plane(Medium(np.ones((1, 1, 3)), Grid(z=Axis(1), x=Axis(3))), 0),
        np.zeros(1, np.int32),
    )
    relay, field, found = cuts.Relay([ABOVE, BELOW], is_source, [plane], block), plane.field(), []
    for block[0], lanes in enumerate(spectrum):
        field.array[:] = lanes.real, lanes.imag
        Tape([relay.give(0, plane, field)]).play()
    relay.cross(0)
    for block[0] in range(BELOW.blocks):
        Tape([relay.take(1, plane, field)]).play()
        found.append(field.array[0, 2, 0] + 1j * field.array[0, 2, 1])
    return np.array(found)


@pytest.mark.parametrize("is_source", [True, False])
def test_a_cut_keeps_the_pulses_in_its_interval_and_drops_the_others(is_source):
    for time in (0.8, 1.1, 1.4):
        assert misfit(crossed(pulse(ABOVE, time, is_source), is_source), pulse(BELOW, time, is_source)) < 0.02
    kept = np.linalg.norm(pulse(BELOW, 1.1, is_source))
    for time in (0.2, 0.45, 1.75):
        assert np.linalg.norm(crossed(pulse(ABOVE, time, is_source), is_source)) < 0.03 * kept


@pytest.mark.parametrize("stride", [2, 3, 4])
def test_a_complex_product_is_interpolated_from_under_two_levels_to_its_wavelength(stride):
    visited, levels = range(12, 49, stride), np.arange(60)
    firsts, weights = stages.complex_shares(visited, 48, 0.6, 60)
    for cycles in (0.02, 0.3, 0.58):
        product, image = np.exp(2j * np.pi * cycles / stride * levels), np.zeros(60, complex)
        for level in visited:
            image[firsts[level] :][: weights.shape[1]] += weights[level] * product[level]
        assert misfit(image[12:48], product[12:48]) < 0.05 and not image[48:].any()


def test_least_times_lie_just_below_those_of_a_velocity_gradient():
    z, x, speed, rise = 10.0 * np.arange(120)[:, None], 10.0 * np.arange(300), 1800, 0.6
    slowness = np.broadcast_to(1 / (speed + rise * (z + 5)), (120, 300))[:, None].astype(np.float32)
    rays = least_times.LeastTimes(Medium(slowness, Grid(z=Axis(120, 10), x=Axis(300, 10))), X, 120, 0)
    depths = z[40 :: rays.levels]
    exact = np.arccosh(1 + rise**2 * (x**2 + depths**2) / (2 * speed * (speed + rise * depths))) / rise
    ratios = (rays.direct(0, 0)[40 // rays.levels : -1] / exact)[x < 2 * depths]
    assert ratios.min() > 0.96 and ratios.max() < 1


@pytest.mark.parametrize("data", ["reflectors", "white noise"])
def test_stages_step_under_half_the_points_for_the_same_image(data, monkeypatch):
    keys = {"sources": [1500], "fields": {"shape": (300, 180), "dz": 10}, "nt": 450}
    job, full = line(**keys), line(**keys, adapt=False, fmax=45, tpad=1200, xpad=250)
    reflectivity = np.zeros(job.image_shape)
    reflectivity[:, 20::25] = 1
    traces = full.forward(reflectivity) if data == "reflectors" else noise(job)
    image, wanted = job.adjoint(traces), full.adjoint(traces)
    assert misfit(image, wanted) < 0.05
    if data == "reflectors":
        assert (
            max(misfit(image[:, z - 10 : z + 10], wanted[:, z - 10 : z + 10]) for z in range(20, 171, 25))
            < 0.03
        )
        assert misfit(job.forward(reflectivity), traces) < 0.05
    monkeypatch.setattr(staging, "takes_stages", lambda *_: False)
    assert points(job) < points(line(**keys)) / 2


KINDS = {
    "plain": {},
    "PSPI with lags": {"method": "pspi", "lags": 3},
    "VTI and Q": {"fields": {"epsilon": 0.15, "delta": 0.05, "q": 40}, "qgain": None},
    "converted": {"fields": {"vpvs": 1.7, "dz": 4}},
    "draft with an aperture": {"draft": True, "aperture": 200},
}


@pytest.mark.parametrize("keys", KINDS.values(), ids=KINDS)
def test_stages_have_an_exact_adjoint(keys, however_small):
    job = line(**keys)
    assert len(job.job.plan.lower_stages) > 1 and max(strides(job)) > 1
    assert dot_error(job.forward, job.adjoint, job.image_shape) < 1e-5


def test_a_cube_in_stages_is_the_same_in_slabs_and_in_teams(however_small, monkeypatch):
    whole = cube(threads=1)
    assert strides(whole) >= {2} and dot_error(whole.forward, whole.adjoint, whole.image_shape) < 1e-5
    monkeypatch.setattr(plans, "_LARGE_IMAGE", 0)
    monkeypatch.setattr(downward, "SLAB_POINTS", 1)
    one, two = (cube(threads=threads).adjoint(noise(whole)) for threads in (1, 2))
    assert np.array_equal(one, two) and misfit(one, whole.adjoint(noise(whole))) < 1e-6


def test_a_shots_image_does_not_depend_on_the_shots_before_it_or_on_the_threads(however_small):
    sources = np.arange(400, 700, 35)
    one, three = (line(sources, nt=130, threads=threads) for threads in (1, 3))
    data = noise(one)
    assert one.job.plan.lower_stages and np.array_equal(one.adjoint(data), three.adjoint(data))
    assert np.array_equal(one.forward(np.ones(one.image_shape)), three.forward(np.ones(one.image_shape)))
    data[:-1] = 0
    assert misfit(one.adjoint(data), line(sources[-1:], nt=130).adjoint(data[-1:])) < 1e-6


def test_wavefields_keep_their_imaging_while_other_stages_move(however_small, monkeypatch):
    recorded, moves = [], []

    def add_to_image(self, *arguments, add=Wavefields.add_to_image):
        recorded.append(self)
        return add(self, *arguments)

    def forget_moved(self, windows, forget=downward.DownwardLoop._forget_moved):
        moves.append([new != old for new, old in zip(windows, self.windows.of_stages, strict=True)])
        forget(self, windows)

    monkeypatch.setattr(Wavefields, "add_to_image", add_to_image)
    monkeypatch.setattr(downward.DownwardLoop, "_forget_moved", forget_moved)
    job = line(np.arange(400, 700, 70), nt=170, threads=1)
    job.adjoint(noise(job))
    assert any(not all(moved) for moved in moves)  # Some stages stayed while others moved.
    assert len(recorded) == len(set(recorded))


def test_blocks_that_share_a_schedule_need_not_be_neighbours(however_small):
    job = line([700])
    image = job.adjoint(noise(job))
    schedules = next(
        stage.schedules for stage in job.job.plan.lower_stages if len(set(stage.schedules[1:])) > 1
    )
    schedules[0] = schedules[-1]  # The lowest frequencies take the grid of the highest.
    assert 0 < misfit(job.adjoint(noise(job)), image) < 0.02


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize("keys", [{}, {"lags": 2, "draft": True}], ids=["stack", "draft of gathers"])
def test_stages_have_their_gradient_whatever_is_stored(keys, however_small, monkeypatch):
    job, (velocity, steps), random = line([700], **keys), rock(), np.random.default_rng(0)
    data = job.forward(gaussian_filter(random.normal(size=job.image_shape), 1.5))
    change = 0.5 + 3 * gaussian_filter(random.normal(size=velocity.shape), 2)
    faster, slower = (job.with_model(oneway.Model(velocity + sign * change, **steps)) for sign in (1, -1))
    difference = (faster.adjoint(data).astype(float) - slower.adjoint(data)) / 2
    gradient, modelled = job.velocity_gradient(data, difference), job.forward(difference)
    assert np.vdot(gradient, change) == pytest.approx(np.vdot(difference, difference), rel=0.005)
    monkeypatch.setattr(store, "FOR_GRADIENT", 0)
    monkeypatch.setattr(store, "FOR_MODELLING", 0)
    assert misfit(job.velocity_gradient(data, difference), gradient) < 1e-5
    assert np.array_equal(job.forward(difference), modelled)


def test_a_checkpoint_goes_on_with_its_stages(however_small, tmp_path, monkeypatch):
    def save_and_stop(self, save=checkpoint.Checkpoint._save):
        save(self)
        raise InterruptedError

    whole, keys = line(), {"checkpoint": tmp_path / "state", "interval": 0, "threads": 1}
    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(checkpoint.Checkpoint, "_save", save_and_stop)
        line(**keys).adjoint(noise(whole))
    with pytest.raises(oneway.OnewayError, match="draft="):
        line(**keys, draft=True).adjoint(noise(whole))
    monkeypatch.setattr(staging, "takes_stages", lambda *_: False)
    assert np.array_equal(line(**keys).adjoint(noise(whole)), whole.adjoint(noise(whole)))


def test_a_shot_whose_cuts_would_not_fit_goes_without_stages(however_small, monkeypatch):
    assert line(memsize=400).job.plan.lower_stages
    monkeypatch.setattr(staging, "_ROOM_FOR_CUTS", 0.001)
    assert not line(memsize=400).job.plan.lower_stages


@pytest.mark.parametrize(("mean", "has_stages"), [(0.0, True), (0.1, False)])
def test_a_wavelet_with_a_mean_goes_without_stages(mean, has_stages, however_small):
    times, (velocity, steps) = 0.004 * np.arange(-40, 41), rock()
    wavelet = oneway.Wavelet(ricker(times, 14) + mean * np.exp(-((times / 0.03) ** 2)), dt=0.004, t0=times[0])
    acquisition = oneway.Acquisition(
        [oneway.Gather(np.arange(200, 800, 20), [500])], nt=220, dt=0.004, wavelet=wavelet
    )
    assert (
        bool(oneway.Migration(oneway.Model(velocity, **steps), acquisition).job.plan.lower_stages)
        == has_stages
    )


def test_a_draft_beside_a_wall_is_as_like_the_reflectivity_for_half_the_points():
    velocity, steps = rock((200, 120))
    velocity[120:, 30:90] *= 1.25
    reflectivity = np.diff(np.log(velocity), prepend=np.log(velocity[:, :1]))
    reflectivity[:, 20::18] += 0.1
    shots = oneway.Shots(
        np.arange(600, 1500, 200), np.arange(-500, 500, 20), oneway.Ricker(12), relative=True
    )
    job = oneway.Model(velocity, **steps), oneway.Acquisition.from_shots(shots, nt=280, dt=0.004)
    plain, draft = oneway.Migration(*job), oneway.Migration(*job, draft=True)
    data = plain.forward(reflectivity)
    plain_image, draft_image = plain.adjoint(data), draft.adjoint(data)
    likeness = [np.corrcoef(one.ravel(), reflectivity.ravel())[0, 1] for one in (plain_image, draft_image)]
    assert likeness[1] > likeness[0] - 0.01 and misfit(draft_image, plain_image) < 0.15
    assert points(draft) < points(plain) / 2


def section(**keys):
    velocity, steps = rock()
    acquisition = oneway.Acquisition.zero_offset(nt=200, dt=0.004)
    return oneway.Migration(oneway.Model(velocity, **steps), acquisition, fmax=30, **keys)


def one_shot(**keys):
    return line([700], nt=100, **keys)


WITHOUT_DRAFTS = {
    "zero offset": (section, {}),
    "adapt=n": (one_shot, {"adapt": False}),
    "deconvolution": (one_shot, {"condition": "deconvolution"}),
    "datum": (one_shot, {"zdatum": 80}),
    "explicit operators": (one_shot, {"method": oneway.Kirchhoff()}),
    "CPFD without stages": (one_shot, {"method": "cpfd", "tpad": 100}),
}


@pytest.mark.parametrize(("make", "keys"), WITHOUT_DRAFTS.values(), ids=WITHOUT_DRAFTS)
def test_a_draft_that_cannot_act_is_named_once_and_changes_nothing(make, keys):
    with pytest.warns(oneway.OnewayWarning, match="draft= is ignored") as warned:
        draft = make(draft=True, **keys)
    assert len(warned) == 1 and not draft.job.is_draft
    assert np.array_equal(draft.adjoint(noise(draft)), make(**keys).adjoint(noise(draft)))


@pytest.mark.filterwarnings("error::oneway.OnewayWarning")
@pytest.mark.parametrize("keys", [{"tpad": 100}, {"method": "cpfd"}], ids=["grids alone", "band alone"])
def test_a_draft_that_acts_is_silent(keys, however_small):
    draft = line(draft=True, **keys)
    assert draft.job.is_draft and points(draft) < points(line(**keys))


def test_only_the_header_of_a_true_draft_says_so(job):
    job.write("shots.rsf", np.ones((1, 3, 60)), (0.004,), (10,), (10, 150), draft="y")
    shots = "< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=20 draft=y"
    for command, is_draft in {
        shots: True,
        f"{shots} condition=deconvolution": False,
        "< data.rsf sfcpffd vel=vel.rsf draft=y": False,
    }.items():
        assert job(f"{command} > image.rsf").stderr.count("draft= is ignored") == (not is_draft)
        marks = re.findall(rb'\tdraft="(y?)"', (job.folder / "image.rsf").read_bytes())
        assert (marks[-1:] == [b"y"]) == is_draft
