"""A tilted axis, against exact wavefronts and travel times, and under the laws of frame and stability."""

import numpy as np
import pytest
from scipy.signal import hilbert

import oneway
from oneway.errors import OnewayWarning
from reference import (
    METHODS,
    METHODS_3D,
    Bench,
    dot_error,
    misfit,
    radius,
    ricker,
    small_survey,
    tti_ray_speed,
)

GRID = {"dt": 0.004, "dz": 10.0, "dx": 10.0}
SHALE = {"epsilon": 0.24, "delta": 0.07}
NAMES = ("cpffd", "ffdpi", "pspi")
BOTH = {name: METHODS[name] for name in NAMES} | {
    f"3-D {name}": METHODS_3D[name] for name in ("cpffd-alt", "ffdpi-alt", "pspi")
}
HERTZ = np.linspace(4, 60, 16)


def shale(shape, setting, **given):
    """3000 m/s along the axis. The first four columns are the same, isotropic, or of the opposite tilt."""
    fields = {
        name: np.full(shape, float(value)) for name, value in ({"velocity": 3000} | SHALE | given).items()
    }
    if setting == "beside isotropic rock":
        for name, values in fields.items():
            values[..., :4, :] = 2000 * (name == "velocity")
    if setting == "beside the opposite tilt":
        fields["tilt"][..., :4, :] *= -1
    return fields


def rough(shape, is_3d, seed=4):
    limits = {"velocity": (2000, 3500), "epsilon": (0, 0.2), "delta": (-0.05, 0.05), "tilt": (-90, 90)}
    random = np.random.default_rng(seed)
    return {
        name: random.uniform(*span, shape) for name, span in (limits | {"azimuth": (0, 360 * is_3d)}).items()
    }


def wavefront_error(method, fields, tilt, thomsen=SHALE):
    data = np.zeros((301, 200))
    data[150] = ricker(0.004 * np.arange(200) - 0.55, 15)
    image, errors = oneway.migrate(data, method=method, **fields, **GRID), []
    for dip in np.radians([-45, -30, -15, 0, 15, 30, 45]):
        ray = np.sin(dip), np.cos(dip)
        wanted = 825 * tti_ray_speed(ray, tilt=tilt, **thomsen)
        errors.append(radius(image, (10, 10), (1500, 0), ray, wanted) / wanted - 1)
    return np.abs(errors).max()


SETTINGS = ("uniform", "beside isotropic rock", "beside the opposite tilt")


@pytest.mark.parametrize(("setting", "tilt"), [*zip(SETTINGS, (30, 45, -20), strict=True)])
@pytest.mark.parametrize("name", NAMES)
def test_an_impulse_lies_on_the_exact_wavefront(name, setting, tilt):
    assert wavefront_error(name, shale((301, 135), setting, tilt=tilt), tilt) < 0.005


def test_without_the_tilt_it_does_not():
    assert wavefront_error("cpffd", shale((301, 135), "uniform"), 30) > 0.05


@pytest.mark.long
@pytest.mark.parametrize("thomsen", [(0.24, 0.07), (0.1, 0.1), (0.05, 0.15), (0.3, 0.05)], ids=str)
@pytest.mark.parametrize("tilt", [-75, -45, -10, 20, 35, 60, 90])
def test_other_tilts_and_shales(tilt, thomsen):
    thomsen = dict(zip(SHALE, thomsen, strict=True))
    for name in NAMES:
        for setting in SETTINGS[1:]:
            assert (
                wavefront_error(name, shale((301, 140), setting, tilt=tilt, **thomsen), tilt, thomsen) < 0.01
            )


def test_a_wave_crosses_the_place_where_the_tilt_changes_sign():
    """By Fermat's principle it takes the least time over the points of that plane."""
    fields = shale((301, 120), "uniform", tilt=35)
    fields["tilt"][165:] *= -1
    data = np.zeros((301, 200))
    data[150] = ricker(0.004 * np.arange(200) - 0.55, 15)

    def time(x, z, tilt):
        length = np.hypot(x, z)
        return length / (1500 * tti_ray_speed((x / length, z / length), tilt=tilt, **SHALE))

    for name in NAMES:
        image = oneway.migrate(data, method=name, **fields, **GRID)
        for dip in np.radians([25, 35, 45]):
            ray = np.array([np.sin(dip), np.cos(dip)])
            x, z = ray * radius(image, (10, 10), (1500, 0), ray, 880)
            least = min(time(145, at, 35) + time(x - 145, z - at, -35) for at in np.arange(20, z, 10))
            assert least == pytest.approx(0.55, rel=0.01)


CUBES = [
    ("cpffd", SETTINGS[1], 45, 25),
    *(
        pytest.param(name, setting, tilt, azimuth, marks=pytest.mark.long)
        for name in NAMES
        for setting, tilt, azimuth in zip(SETTINGS, (45, 25, 60), (200, 110, -65), strict=True)
    ),
]


@pytest.mark.parametrize(("name", "setting", "tilt", "azimuth"), CUBES)
def test_the_wavefront_in_3d(name, setting, tilt, azimuth):
    data = np.zeros((61, 75, 50), np.float32)
    data[30, 39] = ricker(0.008 * np.arange(50) - 0.25, 15)
    grid = {"dt": 0.008, "dz": 15, "dx": 20, "dy": 24, "twoway": False, "fmax": 40}
    fields = shale((61, 75, 72), setting, tilt=tilt, azimuth=azimuth)
    image = oneway.migrate(data, method=name, **fields, **grid)
    for dip in np.radians([25, 45]):
        for turn in np.radians(np.arange(0, 360, 40)):
            ray = np.sin(dip) * np.sin(turn), np.sin(dip) * np.cos(turn), np.cos(dip)
            wanted = 750 * tti_ray_speed(ray, tilt=tilt, azimuth=azimuth, **SHALE)
            assert radius(image, (24, 20, 15), (720, 780, 0), ray, wanted) == pytest.approx(wanted, rel=0.015)


def diffraction_times(x, place, depth, tilt):
    """From the surface at these x to a point below."""
    rays = np.column_stack([place - np.asarray(x, float), np.full(len(x), depth)])
    lengths = np.hypot(*rays.T)
    return lengths / [2500 * tti_ray_speed(ray, tilt=tilt, **SHALE) for ray in rays / lengths[:, None]]


@pytest.mark.parametrize("keys", [{}, {"encode": "plane"}, {"niter": 3}], ids=str)
def test_shots_focus_a_diffractor_in_its_place(keys):
    receivers, sources = np.arange(0, 1601, 10), np.arange(300, 1301, 20 if "encode" in keys else 200)
    down, up = (diffraction_times(x, 800, 600, 35) for x in (sources, receivers))
    data = ricker(0.004 * np.arange(260) - (down[:, None] + up)[..., None], 15)
    job = {"shots": oneway.Shots(sources, receivers, oneway.Ricker(15)), **SHALE, **GRID, **keys}

    def miss(**tilt):
        envelope = abs(hilbert(oneway.migrate(data, np.full((161, 80), 2500), **job, **tilt)))
        return np.hypot(*np.subtract(np.unravel_index(envelope.argmax(), envelope.shape), (80, 60)))

    assert miss(tilt=35) == 0 and miss() > 5


def test_a_reflection_is_modelled_on_time_from_stations_between_levels():
    """Each leg is the exact ray, and the reflection point is where their sum is least."""
    places, offsets = np.arange(300, 1500, 4.0), np.array([-600, 0, 600])
    down = [diffraction_times([900], place, 688, 45)[0] for place in places]
    times = [
        min(down + np.array([diffraction_times([900 + h], p, 688, 45)[0] for p in places])) for h in offsets
    ]
    reflectivity = np.zeros((181, 40))
    reflectivity[:, 35] = 1
    shots = oneway.Shots([(900, 12)], np.column_stack([900 + offsets, 12 + 0 * offsets]), oneway.Ricker(12))
    grid = {"dt": 0.001, "dz": 20, "dx": 10, "nt": 900, "tilt": 45}
    [traces] = oneway.model(reflectivity, np.full((181, 40), 2500), shots=shots, **SHALE, **grid)
    assert 0.001 * abs(hilbert(traces)).argmax(axis=1) == pytest.approx(times, abs=0.002)


def test_a_source_moves_sideways_on_its_way_to_the_first_level():
    """So a coarse depth step, with the source far above a level, gives the shot of a fine one."""

    def shot(dz):
        reflectivity = np.zeros((121, 440 // dz))
        reflectivity[80, 400 // dz] = 1
        shots = oneway.Shots([(500, 4)], np.arange(200, 1000, 10), oneway.Ricker(20))
        velocity, grid = np.full(reflectivity.shape, 2500), GRID | {"dz": dz, "nt": 200, "adapt": False}
        traces = oneway.model(reflectivity, velocity, shots=shots, tilt=45, **SHALE, **grid)
        return traces / np.linalg.norm(traces)

    with pytest.warns(OnewayWarning, match="depth step"):
        assert misfit(shot(40), shot(4)) < 0.05


def test_a_ghost_sees_the_mirrored_tilt():
    """Its vertical wave drifts one way up to the surface and back down, so it stays over its source."""
    reflectivity, receivers = np.zeros((161, 80)), np.arange(300, 1300, 10)
    reflectivity[110, 70] = 1
    job = {"nt": 250, "tilt": 40, **SHALE, **GRID}
    shots = oneway.Shots([(800, 200)], receivers, oneway.Ricker(20))
    plain, ghosted = (
        oneway.model(reflectivity, np.full((161, 80), 2500), shots=shots, ghost=ghost, **job)[0, 80]
        for ghost in ("none", "source")
    )
    bounces = np.arange(600, 1200, 2.0)
    path = min(diffraction_times(bounces, 800, 200, 40) + diffraction_times(bounces, 1100, 700, 40))
    wanted = path + diffraction_times([1100], 1100, 700, 40)[0]
    envelope = abs(hilbert(ghosted - plain)) ** 4
    assert np.average(0.004 * np.arange(250), weights=envelope) == pytest.approx(wanted, abs=0.002)


def test_attenuation_follows_each_rays_time():
    """In uniform Q a wave loses pi f t / Q nepers, whatever its path."""
    reflectivity = np.zeros((201, 70))
    reflectivity[100, 60] = 1
    job = {"nt": 300, "tilt": 35, **SHALE, **GRID}
    velocity = np.full((201, 70), 2500)
    plain, lossy = (oneway.model(reflectivity, velocity, **job, **q) for q in ({}, {"q": 50, "fref": 20}))
    traces = np.array([50, 75, 100, 125, 150])
    spectra = [abs(np.fft.rfft(data[traces], 500)[:, 40]) for data in (plain, lossy)]
    wanted = np.pi * 20 * 2 * diffraction_times(10 * traces, 1000, 600, 35) / 50
    assert np.log(spectra[0] / spectra[1]) == pytest.approx(wanted, rel=0.1)


MODES = {
    "zero offset": {},
    "shots": {},
    "datum": {"zdatum": 75},
    "lags": {"lags": 3},
    "plane waves": {"encode": "plane"},
    "amplitude": {"condition": "amplitude"},
    "Q": {"qgain": None},
}


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize(
    ("name", "mode"),
    [*((name, "shots") for name in BOTH), *(("cpffd", mode) for mode in MODES if mode != "shots")],
)
def test_the_adjoint_is_exact(name, mode):
    is_3d = "3-D" in name
    fields = rough((9, 24, 14) if is_3d else (40, 14), is_3d) | ({"q": 30} if mode == "Q" else {})
    for field in list(fields.values())[:5]:
        field[..., 3:6] = field.flat[0]
    model = oneway.Model(**fields, dz=10, dx=10, dy=10 if is_3d else None)
    acquisition = small_survey(mode not in ("zero offset", "datum"), is_3d)
    operator = oneway.Migration(model, acquisition, BOTH[name], xpad=12, fmax=40, **MODES[mode])
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 1e-4


@pytest.mark.parametrize("name", [*NAMES, "kirchhoff"])
def test_zero_tilt_gives_the_vti_image_to_the_bit(name):
    fields, data = rough((40, 20), is_3d=False), np.random.default_rng(0).normal(size=(40, 50))
    untilted = {name: fields[name] for name in ("velocity", *SHALE)} | {"method": name, **GRID}
    image = oneway.migrate(data, **untilted)
    assert (oneway.migrate(data, tilt=0 * fields["tilt"], azimuth=0, **untilted) == image).all()


def test_a_half_turn_of_the_axis_changes_nothing():
    fields, data = shale((60, 30), SETTINGS[1], tilt=0), np.random.default_rng(0).normal(size=(60, 50))
    vti, turned = (oneway.migrate(data, **fields | {"tilt": tilt}, adapt=False, **GRID) for tilt in (0, 180))
    assert misfit(turned, vti) < 1e-3


@pytest.mark.parametrize("is_uniform", [True, False])
def test_a_cube_in_other_frames_gives_the_same_image(is_uniform):
    """By PSPI, since the order of CPFFD's split terms changes flat waves in any medium."""
    y, x, z = np.indices((36, 40, 24))
    tilt, azimuth = 30 + (not is_uniform) * (x - y) / 2, 25 + (not is_uniform) * y
    data = np.zeros((36, 40, 50))
    data[16, 22] = ricker(0.004 * np.arange(50) - 0.1, 20)
    job = {"dt": 0.004, "dz": 10, "adapt": False, "fmax": 50, "xpad": 20, "method": "pspi", **SHALE}
    velocity = np.full(tilt.shape, 3000)

    def image(change, azimuth, **steps):
        angles = {"tilt": change(tilt), "azimuth": change(azimuth)}
        return change(oneway.migrate(change(data), change(velocity), **angles, **steps, **job))

    plain = image(np.copy, azimuth, dx=10, dy=12)
    assert misfit(image(lambda a: a[::-1], azimuth, dx=10, dy=-12), plain) < 0.01
    assert misfit(image(lambda a: a[:, ::-1], azimuth, dx=-10, dy=12), plain) < 0.01
    assert misfit(image(lambda a: a.swapaxes(0, 1), 90 - azimuth, dx=12, dy=10), plain) < 0.01
    assert misfit(image(lambda a: a[::-1], azimuth, dx=10, dy=12), plain) > 0.2


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize(("name", "dz"), [("cpffd", 10), ("cpffd", 60), ("3-D cpffd-alt", 10)])
def test_no_step_can_amplify_with_random_tilts(name, dz):
    is_3d = "3-D" in name
    fields = rough((2, 6, 8) if is_3d else (2, 1, 48), is_3d) | {"epsilon": 0.4}
    bench = Bench(BOTH[name], fields.pop("velocity"), HERTZ, dz=dz, **fields)
    for iz in (0, 1):
        assert np.linalg.norm(bench.matrices(iz), 2, axis=(1, 2)).max() < 1 + 1e-4


@pytest.mark.parametrize("layers", [200, 1], ids=["rough", "vertical channels"])
@pytest.mark.parametrize("lateral", [(1, 96), (12, 16)], ids=["line", "cube"])
@pytest.mark.parametrize(
    "hertz", [np.geomspace(1e-5, 100, 16), np.linspace(100, 2000, 16)], ids=["low", "aliased"]
)
def test_no_tilt_amplifies_complex_frequencies(lateral, layers, hertz):
    fields = rough((layers, *lateral), is_3d=lateral[0] > 1)
    fields = {name: np.resize(values, (200, *lateral)) for name, values in fields.items()}
    field = np.random.default_rng(0).normal(size=(*lateral, 16, 2)) @ (1, 1j)
    bench = Bench(oneway.CPFFD(), fields.pop("velocity"), hertz, damping=3, **fields)
    before, after = (np.linalg.norm(one, axis=(0, 1)) for one in (field, bench.apply(field, range(200))))
    assert (after < before).all()


@pytest.mark.parametrize(("most", "length"), [(5, 1000), (10, 1000), (20, 2000), (45, 3000)])
@pytest.mark.parametrize("name", NAMES)
def test_a_flat_event_under_folds_keeps_its_strength(name, most, length):
    """Without fmax= the band starts at zero frequency, where the differences are least well conditioned."""
    data = np.tile(ricker(0.004 * np.arange(300) - 0.8, 18), (301, 1))
    tilt = most * np.sin(2 * np.pi * 10 * np.indices((301, 130))[0] / length)
    image = oneway.migrate(data, np.full(tilt.shape, 2000), method=name, tilt=tilt, **SHALE, **GRID)
    assert 0.8 < abs(image).max() < 2.5


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("layers", [1000, 1], ids=["rough", "vertical channels"])
def test_energy_stays_bounded_over_a_thousand_steps(name, layers):
    fields = {key: np.resize(one, (1000, 1, 48)) for key, one in rough((layers, 1, 48), False).items()}
    field = np.random.default_rng(0).normal(size=(1, 48, 16, 2)) @ (1, 1j)
    found = Bench(METHODS[name], fields.pop("velocity"), HERTZ, **fields).apply(field, range(1000))
    assert (np.linalg.norm(found, axis=1) < 1.5 * np.linalg.norm(field, axis=1)).all()


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize("tilt", [15, 45])
def test_strong_anellipticity_leaves_no_false_event(tilt):
    data = np.zeros((301, 200))
    data[150] = ricker(0.004 * np.arange(200) - 0.55, 15)
    image = oneway.migrate(data, **shale((301, 200), "uniform", tilt=tilt, epsilon=0.4, delta=0), **GRID)
    assert abs(image[:, 115:]).max() < 0.02 * abs(image).max()
