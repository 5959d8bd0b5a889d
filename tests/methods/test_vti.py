"""VTI in the one-way methods, against the exact wavefront and their NumPy forms."""

import numpy as np
import pytest

import oneway
from oneway.errors import OnewayError
from reference import (
    METHODS,
    METHODS_3D,
    Bench,
    dot_error,
    misfit,
    radius,
    ricker,
    small_survey,
    vti_ray_speed,
)

GRID = {"dt": 0.004, "dz": 10.0, "dx": 10.0}
HERTZ = np.linspace(4, 60, 16)
BOTH = {**METHODS, **{f"3-D {name}": METHODS_3D[name] for name in ("cpffd-alt", "ffdpi-alt", "pspi")}}


def rock(shape, epsilon, delta, beside, neighbour=2000):
    """3000 m/s. `beside` makes the first four columns isotropic, with the `neighbour`'s velocity."""
    fields = [np.full(shape, value) for value in (3000.0, epsilon, delta)]
    for field, value in zip(fields, (neighbour, 0, 0) if beside else (), strict=False):
        field[..., :4, :] = value
    return dict(zip(("velocity", "epsilon", "delta"), fields, strict=True))


def rough(shape, seed=4, epsilon=(0, 0.2), delta=(-0.05, 0.05)):
    random = np.random.default_rng(seed)
    limits = {"velocity": (2000, 3500), "epsilon": epsilon, "delta": delta}
    return {name: random.uniform(*span, shape) for name, span in limits.items()}


def impulse_image(method, epsilon, delta, beside, neighbour=2000):
    data = np.zeros((301, 200))
    data[150] = ricker(0.004 * np.arange(200) - 0.55, 15)
    return oneway.migrate(data, method=method, **rock((301, 110), epsilon, delta, beside, neighbour), **GRID)


def wavefront_error(method, epsilon, delta, beside, neighbour=2000):
    image, errors = impulse_image(method, epsilon, delta, beside, neighbour), []
    for ray in np.radians([0, 20, 35, 45, 55]):
        wanted = 825 * vti_ray_speed(ray, epsilon, delta)
        errors.append(radius(image, (10, 10), (1500, 0), (np.sin(ray), np.cos(ray)), wanted) / wanted - 1)
    return abs(np.array(errors)).max()


@pytest.mark.parametrize("beside", [False, True])
@pytest.mark.parametrize("name", METHODS)
def test_an_impulse_lies_on_the_vti_wavefront(name, beside):
    assert wavefront_error(name, 0.24, 0.07, beside) < 0.01


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.long
def test_a_layer_may_vary_in_its_anisotropy_alone(name):
    assert wavefront_error(name, 0.24, 0.07, beside=True, neighbour=3000) < 0.01


def test_adaptation_follows_the_fastest_and_the_slowest_direction():
    shot = oneway.Acquisition.from_shots(oneway.Shots([2000], [2000], oneway.Ricker(15)), nt=150, dt=0.004)

    def plan(**thomsen):
        return oneway.Migration(oneway.Model(np.full((400, 200), 2000), dz=10, dx=10, **thomsen), shot)._plan

    def points(plan):
        return sum(
            len(interval.levels) / interval.coarsening.x
            for schedule in plan.schedules
            for interval in schedule.intervals
        )

    assert plan(epsilon=0.4, delta=0.3).aperture == pytest.approx(1.8**0.5 * plan().aperture)
    assert points(plan(epsilon=-0.1, delta=-0.2)) > 1.1 * points(plan())


@pytest.mark.parametrize("thomsen", [(0.05, 0.15), (0, 0.3), (0.3, -0.1), (0.4, 0.3), (-0.1, -0.2)], ids=str)
@pytest.mark.parametrize("name", ["cpffd", "ffdpi", "pspi"])
def test_other_rocks(name, thomsen):
    assert wavefront_error(name, *thomsen, beside=True) < 0.01


@pytest.mark.parametrize("name", ["ffdpi", "pspi"])
@pytest.mark.parametrize("thomsen", [(0.4, -0.2), (-0.1, 0.3)], ids=str)
def test_the_corners_of_the_range(name, thomsen):
    assert wavefront_error(name, *thomsen, beside=True) < 0.01


@pytest.mark.parametrize("thomsen", [(0.4, -0.2), (-0.1, 0.3)], ids=str)
def test_cpffd_warns_of_those_corners(thomsen):
    with pytest.warns(oneway.OnewayWarning, match="eta is .* FFDPI"):
        oneway.migrate(np.ones((10, 20)), **rock((10, 10), *thomsen, beside=True), **GRID)


def test_the_false_shear_wave_is_damped():
    """Without the absorber it has 60% of the wavefront's peak."""
    image = impulse_image("cpffd", 0.3, -0.1, beside=True)
    x, z = np.indices(image.shape)
    assert abs(image[np.hypot((x - 150) / 1.2, z) < 55]).max() < 0.12 * abs(image).max()


@pytest.mark.long
@pytest.mark.parametrize("name", ["cpffd", "ffdpi"])
def test_the_wavefront_in_3d(name):
    data = np.zeros((101, 105, 90), np.float32)
    data[50, 54] = ricker(0.004 * np.arange(90) - 0.17, 25)
    grid = {"dt": 0.004, "dz": 10, "dx": 12.5, "dy": 12.5, "twoway": False, "fmax": 65}
    image = oneway.migrate(data, method=name, **rock((101, 105, 70), 0.24, 0.07, beside=True), **grid)
    for dip in np.radians([0, 30, 55]):
        wanted = 510 * vti_ray_speed(dip, 0.24, 0.07)
        for azimuth in np.radians([0, 22.5, 45, 90]):
            ray = np.sin(dip) * np.sin(azimuth), np.sin(dip) * np.cos(azimuth), np.cos(dip)
            assert radius(image, (12.5, 12.5, 10), (625, 675, 0), ray, wanted) == pytest.approx(
                wanted, rel=0.01
            )


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("transposed", [False, True])
def test_the_fast_form_equals_the_numpy_form(name, transposed):
    shape = (10, 12) if "3-D" in name else (1, 30)
    fields, field = rough((5, *shape)), np.random.default_rng(0).normal(size=(*shape, 16, 2)) @ (1, 1j)
    for layers in fields.values():
        layers[2] = layers[2].mean()
    velocity = fields.pop("velocity")
    fast, plain = (
        Bench(form, velocity, HERTZ, dy=13, pad=3, **fields).apply(field, range(5), transposed)
        for form in (BOTH[name], BOTH[name].numpy_form())
    )
    assert misfit(fast, plain) < 3e-3


MODES = {
    "zero offset": {},
    "datum": {"zdatum": 95},
    "shots": {"lags": 2},
    "plane waves": {"encode": "plane"},
    "amplitude": {"condition": "amplitude"},
}


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize(
    ("name", "mode"),
    [*((name, "shots") for name in BOTH), *(("cpffd", mode) for mode in MODES if mode != "shots")],
)
def test_the_adjoint_is_exact(name, mode):
    is_3d = "3-D" in name
    fields = rough((9, 24, 14) if is_3d else (40, 14))
    model = oneway.Model(fields.pop("velocity"), dz=10, dx=10, dy=10 if is_3d else None, **fields)
    acquisition = small_survey(mode not in ("zero offset", "datum"), is_3d)
    operator = oneway.Migration(model, acquisition, BOTH[name], xpad=12, fmax=40, **MODES[mode])
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 1e-4


@pytest.mark.parametrize("name", METHODS)
def test_zero_anisotropy_gives_the_isotropic_image(name):
    velocity, data = rough((40, 20))["velocity"], np.random.default_rng(0).normal(size=(40, 50))
    keys = {"method": name, "threads": 1, **GRID}
    plain = oneway.migrate(data, velocity, **keys)
    assert (oneway.migrate(data, velocity, epsilon=0, delta=0 * velocity, **keys) == plain).all()


@pytest.mark.parametrize("name", ["cpffd", "cpfd"])
def test_a_trace_of_anisotropy_changes_the_image_by_as_little(name):
    velocity, data = rough((40, 20))["velocity"], np.random.default_rng(0).normal(size=(40, 50))
    plain = oneway.migrate(data, velocity, method=name, **GRID)
    assert misfit(oneway.migrate(data, velocity, method=name, epsilon=1e-5, **GRID), plain) < 5e-3


@pytest.mark.parametrize("name", ["cpffd", "cpfd", "3-D cpffd-alt"])
def test_no_step_can_amplify_anywhere_in_the_range(name):
    fields = rough((5, 6, 8) if "3-D" in name else (1, 1, 48), epsilon=(-0.1, 0.5), delta=(-0.2, 0.35))
    bench = Bench(BOTH[name], fields.pop("velocity"), HERTZ, **fields)
    for iz in (0, 1, 4) if "3-D" in name else (0,):
        assert np.linalg.norm(bench.matrices(iz), 2, axis=(1, 2)).max() < 1 + 1e-4


def test_no_rock_amplifies_complex_frequencies():
    """Where delta exceeds epsilon, a term's pole can be negative, and so lie among the lowest of them."""
    hertz, field = np.geomspace(0.02, 30, 16), np.random.default_rng(0).normal(size=(1, 96, 16, 2)) @ (1, 1j)
    for thomsen in ((0, 0.3), (-0.1, 0.35), (0.03, 0.2), (0.5, -0.2), (-0.1, -0.2)):
        fields = {key: one.T[:, None] for key, one in rock((96, 200), *thomsen, beside=True).items()}
        bench = Bench(METHODS["cpffd"], fields.pop("velocity") / 2, hertz, dx=40, damping=3, **fields)
        assert (np.linalg.norm(bench.apply(field, range(200)), axis=1) < np.linalg.norm(field, axis=1)).all()


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("layers", [1000, 1], ids=["rough", "vertical channels"])
def test_energy_stays_bounded_over_a_thousand_steps(name, layers):
    fields = {key: np.resize(one, (1000, 1, 48)) for key, one in rough((layers, 1, 48)).items()}
    field = np.random.default_rng(0).normal(size=(1, 48, 16, 2)) @ (1, 1j)
    found = Bench(METHODS[name], fields.pop("velocity"), HERTZ, **fields).apply(field, range(1000))
    assert (np.linalg.norm(found, axis=1) < 1.5 * np.linalg.norm(field, axis=1)).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"epsilon": 24}, "percent"),
        ({"delta": -0.6}, "1 \\+ 2 delta"),
        ({"epsilon": np.nan}, "epsilon=nan"),
        ({"epsilon": 0.7}, "outside the range"),
        ({"delta": np.zeros((3, 4))}, "delta"),
    ],
)
def test_values_without_sense_are_refused(keys, words):
    with pytest.raises(OnewayError, match=words):
        oneway.migrate(np.ones((10, 20)), np.full((10, 10), 2000), **keys, **GRID)
