"""Shot-profile imaging, on analytic data and on data from the two-way solver."""

import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.special import hankel2

import oneway
from oneway.errors import OnewayWarning
from oneway.imaging.depth_loops import store
from reference import METHODS, correlation, dot_error, misfit, ricker

GRID = {"dt": 0.004, "dz": 10.0, "dx": 10.0, "fmax": 50}
WAVELET = oneway.Ricker(15)
VELOCITY = np.full((161, 60), 2000)
OFFSETS = 10.0 * np.arange(-60, 61)
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def green(distances, nt=256, velocity=2000, wavelet=WAVELET):
    """The 2-D pressure at these distances from a point source."""
    omega = 2 * np.pi * np.fft.rfftfreq(4 * nt, 0.004)[1:]
    spectrum = -0.25j * hankel2(0, np.multiply.outer(distances, omega) / velocity) * wavelet.spectrum(omega)
    return np.fft.irfft(np.insert(spectrum, 0, 0, axis=-1))[..., :nt] / 0.004


def reflection(offsets=OFFSETS, path=800, coefficient=0.2):
    """From a flat reflector at 400 m."""
    return coefficient * green(np.hypot(offsets, path))[None]


def assert_zero_phase_at(trace, level, sign=1):
    assert np.argmax(abs(trace)) == level
    assert abs(np.angle(sign * hilbert(trace)[level], deg=True)) < 8


@every_method
@pytest.mark.parametrize("condition", ["correlation", "deconvolution", "normalised"])
def test_a_reflector_images_zero_phase_with_its_sign(method, condition):
    shots = oneway.Shots([800], OFFSETS, WAVELET, relative=True)
    image = oneway.migrate(-reflection(), VELOCITY, shots=shots, method=method, condition=condition, **GRID)
    assert_zero_phase_at(image[80], 40, -1)


@pytest.mark.parametrize("every", [1, 2])
def test_deconvolution_returns_the_reflection_coefficient(every):
    shots = oneway.Shots([800], OFFSETS[::every], WAVELET, relative=True)
    image = oneway.migrate(reflection()[:, ::every], VELOCITY, shots=shots, condition="deconvolution", **GRID)
    assert image[80, 40] == pytest.approx(0.2, rel=0.05)


def test_stations_between_points_and_below_the_surface():
    offsets = OFFSETS + np.random.default_rng(0).uniform(-2, 2, len(OFFSETS))
    receivers = np.column_stack([803.7 + offsets, 26 + 0.01 * offsets])
    data = reflection(offsets, 800 - 43 - receivers[:, 1])
    image = oneway.migrate(data, VELOCITY, shots=oneway.Shots([[803.7, 43]], receivers, WAVELET), **GRID)
    assert_zero_phase_at(image[80], 40)


@every_method
def test_born_modelling_matches_the_analytic_reflection(method):
    reflectivity, offsets = np.zeros(VELOCITY.shape), np.array([-204.0, 0, 133, 400])
    reflectivity[:, 40] = 0.2
    shots = oneway.Shots([795], offsets, WAVELET, relative=True)
    data = oneway.model(reflectivity, VELOCITY, nt=256, shots=shots, method=method, **GRID)
    tolerance = 0.1 if isinstance(method, oneway.Kirchhoff) else 0.06  # It is not exact beyond 60 degrees.
    assert misfit(data[..., 88:130], reflection(offsets)[..., 88:130]) < tolerance
    assert abs(data[..., :85]).max() < 0.1 * data.max()


@every_method
@pytest.mark.parametrize("lags", [0, 2])
def test_born_modelling_is_the_adjoint(method, lags):
    random = np.random.default_rng(1)
    velocity = random.uniform(1800, 3600, (40, 18))
    receivers = random.uniform((0, 0), (390, 50), (3, 7, 2))
    shots = oneway.Shots([[0, 0], [133, 27], [390, 60]], receivers, oneway.Ricker(20, 0.03))
    operator = oneway.linear_operator(
        velocity, nt=60, shots=shots, method=method, lags=lags, aperture=50, **GRID
    )
    assert dot_error(operator.matvec, operator.rmatvec, operator.shape[1]) < 1e-5


def test_recomputing_the_source_in_segments_changes_nothing(monkeypatch):
    reflectivity, shots = (
        np.random.default_rng(2).normal(size=VELOCITY.shape),
        oneway.Shots([[500, 15]], [300, 900], WAVELET),
    )
    kept = oneway.model(reflectivity, VELOCITY, nt=100, shots=shots, **GRID)
    monkeypatch.setattr(store, "FOR_MODELLING", 0)
    assert misfit(oneway.model(reflectivity, VELOCITY, nt=100, shots=shots, **GRID), kept) < 1e-6


def test_one_offset_for_each_shot_is_common_offset_migration():
    sources = np.arange(300, 1100, 20.0)
    data = reflection(np.array([200.0])).repeat(len(sources), 0)
    image = oneway.migrate(data, VELOCITY, shots=oneway.Shots(sources, [200], WAVELET, True), **GRID)
    assert abs(np.argmax(image[80]) - 40) <= 1


def test_gathers_focus_at_zero_lag_only_with_the_true_velocity():
    sources = np.arange(400, 1201, 40.0)
    offsets = OFFSETS[20:-20]
    data, shots = reflection(offsets).repeat(len(sources), 0), oneway.Shots(sources, offsets, WAVELET, True)
    right, wrong = (oneway.migrate(data, VELOCITY * f, shots=shots, lags=15, **GRID) for f in (1, 0.8))
    assert misfit(right[15], oneway.migrate(data, VELOCITY, shots=shots, **GRID)) < 0.005
    lagged, plain = (oneway.migrate(data, VELOCITY, shots=shots, lags=n, adapt=False, **GRID) for n in (1, 0))
    assert misfit(lagged[1], plain) < 1e-5

    def focus(gathers):
        energy = (gathers[:, 80] ** 2).sum(axis=1)
        return energy[12:19].sum() / energy.sum()

    assert focus(right) > 1.1 * focus(wrong)
    # In constant velocity, a lag is the same as moving the source one way and the receivers the other.
    moved = oneway.migrate(
        data, VELOCITY, shots=oneway.Shots(sources + 50, offsets - 100, WAVELET, True), **GRID
    )
    assert misfit(right[20, 40:120], moved[40:120]) < 0.03


def test_a_sampled_wavelet_at_another_rate_equals_the_ricker():
    sampled = oneway.Wavelet(ricker(0.001 * np.arange(-150, 151), 15), 0.001, -0.15)
    images = [
        oneway.migrate(reflection(), VELOCITY, shots=oneway.Shots([800], OFFSETS, w, True), tpad=64, **GRID)
        for w in (sampled, WAVELET)
    ]
    assert misfit(*images) < 1e-4


def test_the_aperture_bounds_the_image():
    shots = oneway.Shots([800], OFFSETS[50:71], WAVELET, relative=True)
    image = oneway.migrate(reflection()[:, 50:71], VELOCITY, shots=shots, aperture=100, **GRID)
    assert image[62:99].any() and not image[:58].any() and not image[103:].any()


def test_prestack_datuming_stacks_to_zero_offset_data():
    sources = np.arange(300, 1301, 20.0)
    offsets = OFFSETS[30:-30]
    data, shots = reflection(offsets).repeat(len(sources), 0), oneway.Shots(sources, offsets, WAVELET, True)
    trace = oneway.datum(data, VELOCITY, zdatum=204, shots=shots, **GRID)[80]
    # A 2-D point source's echo is turned by 45 degrees, so it is the envelope that peaks on time.
    assert (
        abs(np.argmax(abs(hilbert(trace))) - 2 * (400 - 204) / 2000 / 0.004) <= 1
        and trace.max() > -trace.min()
    )


def test_stations_outside_the_model_are_named():
    with pytest.raises(oneway.OnewayError, match="shot 1 is at z=0, x=5000"):
        oneway.migrate(np.ones((2, 1, 30)), VELOCITY, shots=oneway.Shots([0, 5000], [10], WAVELET), **GRID)
    with pytest.warns(OnewayWarning, match="1 of 2 traces are left out"):
        oneway.migrate(np.ones((1, 2, 30)), VELOCITY, shots=oneway.Shots([0], [-300, 10], WAVELET), **GRID)


def test_the_two_way_solver_matches_greens_function(sh):
    sh(
        "sfowmodel what=constant n1=61 n2=101 | sftwoway mode=shot freq=15 nt=200 dt=0.004 "
        "ns=1 os=403 sz=205 rz=12 nh=9 dh=97 oh=-388 > shot.rsf"
    )
    assert misfit(sh.read("shot.rsf"), green(np.hypot(97 * np.arange(-4, 5), 193), 200)) < 0.015


def test_the_two_way_solver_matches_greens_function_in_3d(sh):
    sh("sfowmodel what=constant n1=16 n2=21 n3=17 d1=15 d2=15 d3=14 > vel.rsf")
    sh("sftwoway vel=vel.rsf mode=shot freq=15 nt=70 dt=0.004 sz=150 nh=3 dh=100 nhy=2 dhy=80 > shot.rsf")
    distance = np.sqrt(150**2 + 40**2 + np.array([100, 0, 100.0]) ** 2)[:, None]
    assert (
        misfit(
            sh.read("shot.rsf"),
            np.tile(ricker(0.004 * np.arange(70) - distance / 2000, 15) / (4 * np.pi * distance), (2, 1, 1)),
        )
        < 0.03
    )


@pytest.mark.long
def test_two_way_shots_image_a_dipping_interface(sh):
    x, z = np.meshgrid(10.0 * np.arange(161), 10.0 * np.arange(70), indexing="ij")
    sh.write("vel.rsf", np.where(z < 250 + 0.2 * x, 2000, 2600), (10,), (10,))
    sh("sftwoway vel=vel.rsf mode=shot direct=n freq=15 nt=250 dt=0.004 ns=7 ds=100 os=500 nh=61 > shots.rsf")
    for program in ("sfcpffd", "sffdpi", "sfcpfd", "sfpspi", "sfkirchtable"):
        sh(f"< shots.rsf {program} vel=vel.rsf mode=shot freq=15 fmax=50 > image.rsf")
        image = sh.read("image.rsf")
        assert abs(abs(image[55:90:5]).argmax(axis=1) - (25 + 0.2 * np.arange(55, 90, 5))).max() <= 1
        assert image[70].max() == abs(image[70]).max()


def test_exploding_reflectors_and_reverse_time_migration_agree_with_one_way(sh):
    sh("sfowmodel what=gradient n1=60 n2=120 v=3000 gradient=0.3,0.2 > vel.rsf")
    sh("sfowmodel what=plate n1=60 n2=120 at=300,600 width=500 > plate.rsf")
    sh("< plate.rsf sftwoway vel=vel.rsf adj=n freq=15 nt=160 dt=0.004 > data.rsf")
    assert sh.read("data.rsf")[60].max() == pytest.approx(1, abs=0.06)
    sh("< data.rsf sftwoway vel=vel.rsf fmax=45 > rtm.rsf; < data.rsf sffdpi vel=vel.rsf > oneway.rsf")
    assert correlation(sh.read("rtm.rsf"), sh.read("oneway.rsf")) > 0.99
    assert sh.read("rtm.rsf")[60, 30] == pytest.approx(1, abs=0.06)


def test_the_two_way_solver_gives_the_same_on_two_threads(sh):
    sh("sfowmodel what=gradient n1=30 n2=60 n3=60 d1=20 d2=20 > vel.rsf")
    line = "sftwoway vel=vel.rsf mode=shot freq=8 nt=20 dt=0.008 nh=5 border=600"
    sh(f"{line} threads=1 > one.rsf; {line} threads=2 > two.rsf")
    assert sh.read("one.rsf").any() and np.array_equal(sh.read("one.rsf"), sh.read("two.rsf"))


def test_the_normalised_condition_shares_the_coefficient_over_the_level():
    offsets = 10.0 * np.arange(-240, 241)
    data = reflection(offsets, coefficient=0.2)
    shots, velocity = oneway.Shots([2400], offsets, WAVELET, relative=True), np.full((481, 50), 2000)
    level = oneway.migrate(data, velocity, shots=shots, condition="normalised", **GRID)[:, 40]
    assert level.max() < 0.002
    # The source's energy lies evenly over the sine of the angle, as 1 / cos², and fades from 60 degrees on.
    # The model's edge cuts it off at 80.5 degrees, and only reflections up to 71.6 degrees are recorded.
    sines = np.linspace(0, np.sin(np.arctan(6)), 2000)
    fade = np.minimum(2 * np.sqrt(1 - sines**2), 1)
    energy = (fade**2 * (3 - 2 * fade)) ** 2 / (1 - sines**2)
    assert level.sum() == pytest.approx(
        0.2 * energy[sines < np.sin(np.arctan(3))].sum() / energy.sum(), rel=0.08
    )
