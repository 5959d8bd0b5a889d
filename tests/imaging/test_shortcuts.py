"""Each quicker way to an image, beside the slower way that it replaces."""

import numpy as np
import pytest

import oneway
from oneway.imaging.planning import plans
from oneway.methods.stages import convolution
from reference import Bench, dot_error, misfit, ricker

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")


@pytest.mark.parametrize("lags", [3, 20])
@pytest.mark.parametrize("places", [{}, {"og": 130, "ng": 45}])
@pytest.mark.parametrize("freq", [6, 25])  # The first has coarser grids and longer steps.
def test_gathers_at_every_trace_are_those_at_every_other(lags, places, freq):
    velocity = 2000 + 10 * np.arange(50) + 0.5 * np.arange(93)[:, None]
    shots = oneway.Shots([300, 600], np.arange(-200, 201, 20), oneway.Ricker(freq), relative=True)
    job = oneway.Model(velocity, dz=5, dx=10), oneway.Acquisition.from_shots(shots, nt=100, dt=0.004)
    dense = oneway.Migration(*job, lags=lags, **places)
    sparse = oneway.Migration(*job, lags=lags, dg=20, og=places.get("og", 0), ng=23)
    data = np.random.default_rng(0).normal(size=dense.data_shape)
    assert misfit(dense.adjoint(data)[:, :45:2], sparse.adjoint(data)) < 1e-5
    assert dot_error(dense.forward, dense.adjoint, dense.image_shape) < 1e-5


@pytest.mark.parametrize("dy", [10.0, 13.0])
@pytest.mark.parametrize("transposed", [False, True])
def test_few_operators_go_through_the_transform_and_give_the_convolution(monkeypatch, dy, transposed):
    random = np.random.default_rng(0)
    layers, field = random.choice([2000.0, 3000], (2, 24, 27)), random.normal(size=(24, 27, 16, 2)) @ (1, 1j)
    layers[1] = 2400

    def stepped():
        bench = Bench(oneway.Kirchhoff(size=17, angle=30), layers, np.linspace(4, 40, 16), dy=dy, pad=3)
        return [kind.transforms for kind in bench.kernel_stepper.kinds()], bench.apply(
            field, [0, 1], transposed
        )

    counts, found = stepped()
    monkeypatch.setattr(convolution, "_TAPS_FOR_A_TRANSFORM", 10**6)
    none, wanted = stepped()
    assert (counts, none) == ([2, 1], [0, 0]) and misfit(found, wanted) < 1e-5


@pytest.mark.parametrize("transposed", [False, True])
def test_several_operators_give_the_convolution_on_a_plane_of_two_chunks(monkeypatch, transposed):
    random, shape = np.random.default_rng(0), (12, 110)
    layers = [random.choice(np.linspace(2000, 3000, count), shape) for count in (3, 4)]
    field = random.normal(size=(*shape, 16, 2)) @ (1, 1j)

    def stepped(taps_for_a_transform):
        monkeypatch.setattr(convolution, "_TAPS_FOR_A_TRANSFORM", taps_for_a_transform)
        bench = Bench(oneway.Kirchhoff(angle=40), layers, np.linspace(4, 40, 16))
        counts = [kind.transforms for kind in bench.kernel_stepper.kinds()]
        return counts, bench.apply(field, [0, 1], transposed)

    (counts, found), (none, wanted) = stepped(1), stepped(10**6)
    assert (counts, none) == ([3, 4], [0, 0]) and misfit(found, wanted) < 1e-5


def diffractions(source, receivers, point, velocity, times, freq):
    paths = np.linalg.norm(np.append(source, 0) - point) + np.linalg.norm(
        np.pad(receivers, ((0, 0), (0, 1))) - point, axis=1
    )
    return ricker(times - paths[:, None] / velocity, freq)[None]


@pytest.mark.long
def test_a_3d_shot_steps_on_a_coarser_grid_than_its_product_and_keeps_a_steep_event():
    spread = np.stack(np.meshgrid(np.arange(30, 260, 15), np.arange(130, 380, 15)), axis=-1).reshape(-1, 2)
    shots = oneway.Shots([(100, 250)], spread, oneway.Ricker(12))
    model = oneway.Model(np.full((50, 70, 26), 2000), dz=10, dx=10, dy=10)
    job = model, oneway.Acquisition.from_shots(shots, nt=90, dt=0.008)
    data = diffractions(
        np.array([100, 250]), spread, np.array([500, 250, 180]), 2000, 0.008 * np.arange(90), 12
    )
    plain = oneway.Migration(*job, xpad=100, tpad=300)  # Only the grids will differ.
    assert plain.job.plan.choices.product_spacing < 0.8 and plain.job.plan.has_coarse_grids
    full = oneway.Migration(*job, adapt=False, xpad=100, tpad=300).adjoint(data)
    assert misfit(plain.adjoint(data)[..., 10:], full[..., 10:]) < 0.02
    assert dot_error(plain.forward, plain.adjoint, plain.image_shape) < 1e-5


def test_a_window_narrows_with_depth_and_keeps_the_farthest_event():
    offsets, times = np.arange(0, 801, 20), 0.004 * np.arange(300)
    shots = oneway.Shots([2000], offsets, oneway.Ricker(15), relative=True)
    model = oneway.Model(np.full((500, 130), 2000), dz=10, dx=10)
    job = model, oneway.Acquisition.from_shots(shots, nt=300, dt=0.004)
    plain, wide = oneway.Migration(*job), oneway.Migration(*job, aperture=5000)
    assert len(plain.job.plan.choices.reaches) > 1
    for x, z in (1400, 350), (3200, 400), (2600, 1000):  # Each arrives near the record's end.
        paths = np.hypot(2000 - x, z) + np.hypot(2000 + offsets - x, z)
        data = (ricker(times - paths[:, None] / 2000, 15) * np.hanning(len(offsets))[:, None])[None]
        assert misfit(plain.adjoint(data), wide.adjoint(data)) < 0.02


# A zero-offset cube takes a thin border, and with explicit operators a short period.
CUBE = oneway.Model(np.full((32, 64, 24), 2400), dz=10, dx=10, dy=10)
SECTION = oneway.Acquisition.zero_offset(nt=80, dt=0.004)
Y, X, T = np.meshgrid(10.0 * np.arange(32), 10.0 * np.arange(64), 0.004 * np.arange(80), indexing="ij")


def patch(degrees):
    """A part of a plane event, whose image lies within the model."""
    delays = (X - 500) * np.sin(np.radians(degrees)) / 1200
    return ricker(T - 0.16 - delays, 20) * np.exp(-((X - 500) ** 2 + (Y - 160) ** 2) / 70**2)


def cube_job(method="kirchhoff", **keys):
    return oneway.Migration(CUBE, SECTION, method, **{"fmax": 50} | keys)


@pytest.mark.parametrize("method", ["cpffd", "kirchhoff"])
def test_the_steep_border_echoes_less_than_a_wider_plain_one(method):
    data = ricker(T - 0.16, 20)  # It ends abruptly on every side.
    steep, plain, wide = (
        cube_job(method, tpad=120, **keys)
        for keys in ({}, {"adapt": False, "xpad": 24}, {"adapt": False, "xpad": 80})
    )
    wanted = wide.adjoint(data)
    assert steep.job.plan.padding == 16
    assert misfit(steep.adjoint(data), wanted) < 0.5 * misfit(plain.adjoint(data), wanted)


def test_the_usual_explicit_operator_takes_a_short_period_and_keeps_steep_events():
    usual, wide_angle = cube_job(), cube_job(oneway.Kirchhoff(angle=55))
    assert usual.job.plan.band.blocks < wide_angle.job.plan.band.blocks
    long, too_short = cube_job(tpad=600), cube_job(tpad=0)
    for degrees in 0, 45, 75:
        assert misfit(usual.adjoint(patch(degrees)), long.adjoint(patch(degrees))) < 0.01
    assert misfit(too_short.adjoint(patch(75)), long.adjoint(patch(75))) > 0.05


def test_a_short_period_fills_its_last_block_of_frequencies():
    assert [cube_job(fmax=top).job.plan.band.count % 16 > 12 for top in (20, 40)] == [True, True]


def test_a_band_of_one_frequency_keeps_its_image():
    hertz = cube_job(oneway.Kirchhoff(angle=50)).job.plan.band.omega[40] / (2 * np.pi)
    band = {"fmin": hertz - 0.01, "fmax": hertz + 0.01}
    usual, explicit = (cube_job(oneway.Kirchhoff(angle=one), **band) for one in (None, 50))
    assert misfit(usual.adjoint(patch(0)), explicit.adjoint(patch(0))) < 1e-5


@pytest.mark.parametrize(("fmin", "fmax"), [(19.3, 50.0), (0.0, 24.0)])
def test_a_short_period_keeps_a_band_that_cuts_through_the_wavelet(monkeypatch, fmin, fmax):
    band, data = {"fmin": fmin, "fmax": fmax}, patch(20)
    usual, wanted = cube_job(**band), cube_job(tpad=4000, **band).adjoint(data)
    assert misfit(usual.adjoint(data), wanted) < 0.01
    assert dot_error(usual.forward, usual.adjoint, usual.image_shape) < 1e-5
    monkeypatch.setattr(plans, "weights_of_edges", lambda *_: 1.0)
    assert misfit(cube_job(**band).adjoint(data), wanted) > 0.025
