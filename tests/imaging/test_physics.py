"""Zero-offset imaging against analytic answers, for every method."""

import numpy as np
import pytest

import oneway
from oneway.errors import OnewayWarning
from reference import METHODS, Bench, correlation, dot_error, misfit, phase_shift, radius, ricker

GRID = {"dt": 0.004, "dz": 10.0, "dx": 10.0}
TIMES = 0.004 * np.arange(256)
HERTZ = np.linspace(2, 70, 16)
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def impulse(nx, at, time, freq=15):
    data = np.zeros((nx, len(TIMES)))
    data[at] = ricker(TIMES - time, freq)
    return data


def rough(shape, seed=0):
    return np.random.default_rng(seed).uniform(1500, 4500, shape)


@pytest.mark.parametrize("name", ["cpffd", "ffdpi", "pspi"])
def test_constant_velocity_is_the_exact_phase_shift(name):
    data = np.random.default_rng(1).normal(size=(60, 75))
    image = oneway.migrate(
        data, np.full((60, 30), 2000), method=METHODS[name], xpad=0, tpad=0, adapt=False, **GRID
    )
    assert misfit(image, phase_shift(data, 2000, nz=30, **GRID)) < 1e-3


@pytest.mark.parametrize(
    "method",
    [
        *METHODS.values(),
        oneway.CPFFD(vref=1500),
        oneway.CPFFD(vref=2200),
        oneway.FFDPI(vref=[1200, 2400, 3600]),
    ],
    ids=[*METHODS, "low", "three-quarters", "forced"],
)
def test_an_impulse_lies_on_its_wavefront(method):
    image = oneway.migrate(impulse(301, 150, 0.6), np.full((301, 130), 3000), method=method, **GRID)
    for dip in np.radians([0, 15, 30, 45]):
        assert radius(image, (10, 10), (1500, 0), (np.sin(dip), np.cos(dip)), 900) == pytest.approx(
            900, rel=0.006
        )


def test_a_reference_faster_than_the_medium_is_corrected_too():
    image = oneway.migrate(
        impulse(301, 150, 0.6), np.full((301, 130), 3000), method=oneway.CPFFD(vref=3400), **GRID
    )
    assert radius(image, (10, 10), (1500, 0), (0.5, 0.75**0.5), 900) == pytest.approx(900, rel=0.005)


@every_method
def test_the_wavefront_in_a_lateral_gradient_is_the_analytic_circle(method):
    v0, slope, time = 3000, 0.6, 0.3
    velocity = (v0 + slope * 10 * (np.arange(301) - 150))[:, None].repeat(130, 1)
    image = oneway.migrate(impulse(301, 150, 2 * time), velocity, method=method, **GRID)
    centre, size = 1500 + v0 / slope * (np.cosh(slope * time) - 1), v0 / slope * np.sinh(slope * time)
    for dip in np.radians([-40, -20, 0, 20, 40]):
        assert radius(image, (10, 10), (centre, 0), (np.sin(dip), np.cos(dip)), size) == pytest.approx(
            size, rel=0.006
        )


@every_method
@pytest.mark.parametrize("sign", [1, -1])
def test_a_flat_reflector_keeps_its_depth_amplitude_and_sign(method, sign):
    velocity = np.tile(np.where(np.arange(70) < 20, 2000, 3000), (200, 1))
    data = np.tile(sign * ricker(TIMES - (0.2 + 0.2), 15), (200, 1))
    trace = oneway.migrate(data, velocity, method=method, **GRID)[100]
    assert np.argmax(abs(trace)) == 50
    assert trace[50] == pytest.approx(sign, abs=0.02)
    assert trace[47] == pytest.approx(trace[53], abs=0.02)


def test_a_time_origin_is_honoured():
    data, velocity = impulse(64, 32, 0.5), np.full((64, 70), 2000)
    late = oneway.migrate(data[:, 75:], velocity, t0=0.3, **GRID)
    assert misfit(late, oneway.migrate(data, velocity, **GRID)) < 0.02


@pytest.mark.parametrize(
    "method", [*METHODS.values(), oneway.PSPI(0), oneway.PSPI(1), oneway.CPFFD("amazonas", 2500)]
)
@pytest.mark.parametrize("shape", [(1, 9), (37, 20)])
def test_modelling_is_the_adjoint(method, shape):
    options = {"method": method, "t0": 0.013, "fmin": 3, "fmax": 60, **GRID}
    velocity = rough(shape)
    forward = lambda m: oneway.model(m, velocity, nt=51, **options)  # noqa: E731
    assert dot_error(forward, lambda d: oneway.migrate(d, velocity, **options), shape) < 1e-5


LAYERS = {
    "wall": np.where(abs(np.arange(60) - 30) < 12, 4480.0, 1500.0),
    "random": rough(60),
    "comb": np.where(np.arange(60) % 2, 6000.0, 1000.0),
}


@pytest.mark.parametrize("layer", LAYERS.values(), ids=LAYERS)
@pytest.mark.parametrize(
    "method", [*map(oneway.CPFFD, (None, "image2", "wide", "wide2")), oneway.CPFD(), oneway.CPFD(1, 45)]
)
@pytest.mark.parametrize("dz", [3.0, 25.0])
def test_a_step_cannot_amplify(method, layer, dz):
    matrices = Bench(method, layer[None, None], HERTZ, dz=dz).matrices()
    assert np.linalg.norm(matrices, 2, axis=(1, 2)).max() <= 1 + 1e-5


def test_the_recommended_preset_does_amplify():
    matrices = Bench(oneway.CPFFD("recommended"), LAYERS["wall"][None, None], HERTZ).matrices()
    assert np.linalg.norm(matrices, 2, axis=(1, 2)).max() > 1.001


LONG_MODELS = {
    "random": rough((1000, 1, 96)),
    "blocks": rough((100, 1, 12)).repeat(10, 0).repeat(8, 2),
    "columns": rough((1, 1, 96)).repeat(1000, 0),
    "channels": np.tile(3000 + 1500 * np.sin(np.arange(96) / 10), (1000, 1, 1)),
    "wall": np.tile(np.where(abs(np.arange(96) - 48) < 20, 4480.0, 1500.0), (1000, 1, 1)),
}


@every_method
@pytest.mark.parametrize("model", LONG_MODELS)
@pytest.mark.filterwarnings("ignore:.*takes over")
def test_energy_stays_bounded_over_a_thousand_steps(method, model):
    bench = Bench(method, LONG_MODELS[model], np.linspace(3.3, 57, 16), pad=16)
    field = np.random.default_rng(2).normal(size=(1, 96, 16, 2)) @ (1, 1j)
    start = (abs(field) ** 2).sum(axis=(0, 1))
    for top in range(0, 1000, 100):
        field = bench.apply(field, range(top, top + 100))
        assert ((abs(field) ** 2).sum(axis=(0, 1)) < 4 * start).all()


@pytest.mark.parametrize("method", [oneway.PSPI, oneway.FFDPI, oneway.Kirchhoff])
def test_the_methods_that_can_amplify_stay_bounded_by_themselves_in_layered_rock(method):
    """Without the guard, so that CPFFD cannot stand in."""
    x, z = np.arange(96), np.arange(1000)[:, None, None]
    layers = 2600 + 500 * np.sin((z + 0.6 * x) / 9) + 4 * x
    bench = Bench(method(guard=False), layers, np.linspace(3.3, 40, 16), pad=16)
    field = np.random.default_rng(2).normal(size=(1, 96, 16, 2)) @ (1, 1j)
    assert (np.linalg.norm(bench.apply(field, range(1000)), axis=1) < np.linalg.norm(field, axis=1)).all()


def test_the_guard_says_when_it_takes_over_and_keeps_the_adjoint():
    velocity, options = LONG_MODELS["columns"][:300, 0].T, {"fmax": 60, "tpad": 0, **GRID}
    with pytest.warns(OnewayWarning, match="CPFFD takes over"):
        operator = oneway.linear_operator(velocity, nt=64, method=oneway.PSPI(), **options)
        assert dot_error(operator.matvec, operator.rmatvec, velocity.size) < 1e-5
        guarded = operator @ np.ones(velocity.size)
    bare = oneway.model(np.ones(velocity.shape), velocity, nt=64, method=oneway.PSPI(guard=False), **options)
    assert abs(bare).max() > 10 * abs(guarded).max()


@every_method
def test_nothing_wraps_round_in_space(method):
    data, velocity = impulse(120, 3, 0.5), np.full((120, 70), 2000)
    image, wide, bare = (
        oneway.migrate(data, velocity, method=method, xpad=n, **GRID) for n in (None, 900, 0)
    )
    # Waves within a few degrees of the horizontal cross a border in one step, and leave a faint ghost.
    assert abs(image[80:]).max() < 0.02 * abs(image).max()
    assert misfit(image, wide) < 0.04 < 0.3 < misfit(bare, wide)


@every_method
def test_nothing_wraps_round_in_time(method):
    data, velocity = np.tile(ricker(TIMES[:64] - 0.12, 25), (100, 1)), np.full((100, 120), 2000)
    image, periodic = (oneway.migrate(data, velocity, method=method, tpad=pad, **GRID) for pad in (None, 0))
    assert abs(image[:, 30:]).max() < 0.01
    assert abs(periodic[:, 30:]).max() > 0.9


def test_late_events_do_not_wrap_into_a_short_record():
    reflectivity = np.zeros((100, 120))
    reflectivity[:, 110] = 1
    job = {"velocity": np.full((100, 120), 2000), "nt": 64, "fmax": 60, "adapt": False, **GRID}
    padded, periodic = (oneway.model(reflectivity, tpad=pad, **job) for pad in (None, 0))
    assert abs(periodic).max() > 0.3  # Without padding, the event does wrap round.
    assert abs(padded).max() < 0.05 * abs(periodic).max()


@every_method
def test_threads_agree_to_rounding(method):
    data, velocity = np.random.default_rng(3).normal(size=(50, 200)), rough((50, 30))
    one, two = (oneway.migrate(data, velocity, method=method, threads=n, fmax=70, **GRID) for n in (1, 2))
    assert misfit(two, one) < 1e-6


@every_method
@pytest.mark.parametrize("depth", [200, 234])
def test_datuming_moves_an_event_by_its_vertical_time(method, depth):
    data = np.tile(ricker(TIMES - 0.6, 15), (200, 1))
    moved = oneway.datum(data, np.full((200, 40), 2000), zdatum=depth, method=method, **GRID)
    assert abs(moved[100] - ricker(TIMES - 0.6 + depth / 1000, 15)).max() < 0.02


def test_migrating_from_a_datum_gives_the_same_image():
    velocity = 2000 + 5 * np.arange(120)[:, None] + 5 * np.arange(70)
    data = impulse(120, 60, 0.5)
    lower = oneway.migrate(oneway.datum(data, velocity, zdatum=200, **GRID), velocity[:, 20:], **GRID)
    assert correlation(lower[:, 8:], oneway.migrate(data, velocity, **GRID)[:, 28:]) > 0.999


def test_least_squares_migration_fits_the_data():
    from scipy.sparse.linalg import lsqr

    velocity = 2000 + 10 * np.arange(40)[:, None] + np.zeros(30)
    operator = oneway.linear_operator(velocity, nt=100, fmax=50, **GRID)
    data = operator @ (np.random.default_rng(4).random(velocity.size) > 0.98)
    assert misfit(operator @ lsqr(operator, data, iter_lim=20)[0], data) < 0.05


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"data": np.ones((9, 20))}, "shape"),
        ({"data": np.ones((10, 20), complex)}, "real numbers"),
        ({"velocity": np.ones(10)}, "shape"),
        ({"velocity": np.full((2, 10, 8), 2000)}, "dy="),
        ({"fmx": 3}, "unknown option fmx"),
        ({"dt": -0.004}, "time step"),
        ({"data": np.full((10, 20), 3e38)}, "overflowed"),
    ],
)
def test_the_library_names_what_is_wrong(change, words):
    with pytest.raises(oneway.OnewayError, match=words):
        oneway.migrate(**{"data": np.ones((10, 20)), "velocity": np.full((10, 8), 2000), **GRID, **change})


@pytest.mark.parametrize(
    "form", [lambda method: method, lambda method: method.numpy_form()], ids=["fast", "numpy"]
)
def test_a_datum_between_levels_of_a_varying_layer(form):
    velocity = np.linspace(1990, 2010, 200)[:, None] + np.zeros(10)
    data = np.tile(ricker(TIMES - 0.6, 15), (200, 1))
    moved = oneway.datum(data, velocity, zdatum=28, method=form(oneway.CPFFD()), fmax=50, **GRID)
    assert abs(moved[100] - ricker(TIMES - 0.6 + 0.028, 15)).max() < 0.02


def test_the_plain_stencil_of_cpfd_has_the_dispersion_of_a_second_difference():
    hertz, kx = np.linspace(45, 60, 16), 2 * np.pi * 8 / 640
    wave = np.sin(kx * 10 * (1 + np.arange(319)))[None, :, None] * np.ones(16)
    for beta in (0.0, 0.1):
        bench = Bench(oneway.CPFD(terms=4, theta=0, beta=beta), np.full((1, 1, 319), 2000), hertz, dz=1.0)
        found = np.angle((bench.apply(wave, [0]) * wave)[0, 100:220].sum(axis=0))
        difference = 4 * np.sin(5 * kx) ** 2
        kz = np.sqrt((2 * np.pi * hertz / 2000) ** 2 - difference / (1 - beta * difference) / 100)
        assert found == pytest.approx(kz, rel=1e-3)


def test_ffdpi_with_a_complex_pole_of_ones_own_stays_bounded():
    x, z = np.meshgrid(10.0 * np.arange(160), 10.0 * np.arange(90), indexing="ij")
    model = oneway.Model(2000 + 0.5 * z + 2000 * (abs(x - 800) < z / 2), dz=10, dx=10)
    data = ricker(0.004 * np.arange(200) - 0.5, 20) * np.exp(-(((x[:, :1] - 700) / 30) ** 2))
    section = oneway.Acquisition.zero_offset(nt=200, dt=0.004)
    own, usual = (
        oneway.Migration(model, section, oneway.FFDPI(**keys)).adjoint(data)
        for keys in ({"pade": "amazonas"}, {})
    )
    assert abs(own).max() < 1.5 * abs(usual).max()
