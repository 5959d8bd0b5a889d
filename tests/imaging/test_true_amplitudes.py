"""A reflection coefficient of 0.2 comes back as 0.2, on the surveys that the field gives."""

import numpy as np
import pytest

import oneway
from oneway import Acquisition, Migration, Model, OnewayWarning, Ricker, Shots
from reference import dot_error, ricker

pytestmark = pytest.mark.filterwarnings("error::oneway.OnewayWarning")
WAVELET, ANGLES, TIMES = Ricker(16), np.arange(0, 41, 10), 0.008 * np.arange(130)
TIME = {"nt": 130, "dt": 0.008}


def point_source(distances):
    return 0.2 * ricker(TIMES - distances[..., None] / 2000, 16) / (4 * np.pi * distances[..., None])


def hills(x):
    return 90 + 70 * np.sin(x / 200)


def constant(nx=200, **fields):
    return Model(np.full((nx, 56), 2000), dz=10, dx=12.5, **fields)


def gather(model, shots, data, x=1250, method=None, angles=ANGLES, **keys):
    """As (angle, z)."""
    acquisition = Acquisition.from_shots(shots, nt=data.shape[-1], dt=0.008)
    operator = Migration(model, acquisition, method, condition="amplitude", lags=22, og=x, ng=1, **keys)
    return oneway.AngleTransform(*operator.image_axes[::2], angles).forward(operator.adjoint(data))[:, 0]


def over_hills(sources, receivers):
    """The reflector is at 480 m."""
    points = [np.column_stack([x, hills(x)]) for x in (sources, receivers)]
    distances = np.hypot(receivers - sources[:, None], 960 - hills(sources)[:, None] - hills(receivers))
    return Shots(*points, WAVELET), point_source(distances)


def test_angle_gathers_over_hills():
    shots, data = over_hills(np.arange(550, 1951, 25.0), np.arange(100, 2400, 20.0))
    found = gather(constant(), shots, data, angles=np.arange(-40, 41, 10), source="point")
    assert found[:, 48] == pytest.approx(0.2, abs=0.012)


def test_deconvolution_over_hills_and_its_adjoint():
    shots, data = over_hills(np.array([1250.0]), np.arange(0, 2480, 20.0))
    operator = Migration(
        constant(), Acquisition.from_shots(shots, **TIME), condition="deconvolution", source="point"
    )
    assert operator.adjoint(data)[[80, 90, 100, 110, 120], 48] == pytest.approx(0.2, abs=0.012)
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 2e-5


def test_the_adjoint_is_exact_over_hills_in_3d():
    y, x = np.mgrid[20:200:20, 20:220:20].reshape(2, -1)
    points = np.column_stack([x, y, 10 + 0.2 * x + 0.1 * y])
    acquisition = Acquisition.from_shots(Shots(points[[22, 25, 52, 55]], points, WAVELET), nt=30, dt=0.008)
    model = Model(np.full((22, 24, 14), 2500), dz=10, dx=10, dy=10)
    operator = Migration(
        model, acquisition, condition="amplitude", lags=3, ng=2, ngy=2, dg=70, dgy=70, xpad=8
    )
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 2e-5


UNEVEN = np.concatenate([np.arange(-1000, 0, 10.0), np.arange(0, 1000, 35.0)])


def test_uneven_receivers_keep_the_coefficient():
    data = point_source(np.hypot(UNEVEN, 800))[None]
    shots = Shots([1250], UNEVEN, WAVELET, relative=True)
    job = {"dt": 0.008, "dz": 10, "dx": 12.5, "condition": "deconvolution", "source": "point"}
    image = oneway.migrate(data, np.full((200, 56), 2000), shots=shots, **job)
    assert image[[85, 115], 40] == pytest.approx(0.2, abs=0.012)


@pytest.mark.parametrize(("ghost", "signs"), [("both", (2, 2)), ("source", (2, 1)), ("receiver", (1, 2))])
def test_deconvolution_divides_the_ghosts_out(ghost, signs):
    offsets = np.arange(-900, 901, 12.5)
    pairs = [(a, b) for a in (1, -1)[: signs[0]] for b in (1, -1)[: signs[1]]]
    data = sum(a * b * point_source(np.hypot(offsets, 800 - 8 * a - 12 * b)) for a, b in pairs)
    shots = Shots([[1250, 8]], np.column_stack([offsets, 0 * offsets + 12]), WAVELET, relative=True)
    acquisition = Acquisition.from_shots(shots, **TIME)
    operator = Migration(constant(), acquisition, condition="deconvolution", source="point", ghost=ghost)
    assert operator.adjoint(data[None])[[100, 115], 40] == pytest.approx(0.2, abs=0.015)


def flat_survey(offsets):
    return Shots(np.arange(550, 1951, 50.0), offsets, WAVELET, relative=True)


def test_point_sources_do_not_feel_rock_beyond_the_spread():
    offsets, velocity = np.arange(-1000, 1001, 20.0), np.full((700, 56), 2000)
    velocity[400:] = 4000
    data = np.tile(point_source(np.hypot(offsets, 960)), (29, 1, 1))
    found = gather(Model(velocity, dz=10, dx=12.5, x0=-500), flat_survey(offsets), data, source="point")
    assert found[:4, 48] == pytest.approx(0.2, abs=0.01)


def test_the_spreading_of_a_point_source_holds_at_far_offsets_in_a_gradient():
    """A ray in the velocity v0 + k z is an arc, and its sigma is the offset over the ray parameter."""
    from oneway.survey import spreading
    from oneway.survey.placed import PlacedGather

    v0, k, depth, p = 1500, 1.2, 800, np.linspace(0.05, 0.8, 9) / 2460
    top, bottom = (np.sqrt(1 - (p * v) ** 2) for v in (v0, v0 + k * depth))
    offsets, arrivals = 2 * (top - bottom) / (p * k), 2 / k * np.log(2460 / v0 * (1 + top) / (1 + bottom))
    medium = Model(np.tile(v0 + k * (5 + 10 * np.arange(200)), (300, 1)), dz=10, dx=10).medium(1)
    stations = PlacedGather.plain(np.zeros((1, 3)), np.outer(offsets, (0, 0, 1)))
    found = np.diag(spreading.mean_square_velocity(medium, stations, arrivals)) * arrivals
    assert np.sqrt(found) == pytest.approx(np.sqrt(offsets / p), rel=0.01)


def vti_shot(offsets, epsilon, delta):
    """The exact reflection from 400 m of a line source, summed over plane waves at complex frequencies."""
    t, k = np.fft.fftfreq(512, 1 / 4.096), 2 * np.pi * np.fft.fftfreq(1024, 10)[:, None]
    omega = 2 * np.pi * np.fft.rfftfreq(512, 0.008) - 1j
    sines = (2000 * k / omega) ** 2
    kz = np.sqrt((omega / 2000) ** 2 * (1 - (1 + 2 * epsilon) * sines) / (1 - 2 * (epsilon - delta) * sines))
    kz = np.where(kz.imag > 0, -kz, kz)
    waves = (
        0.2 * np.fft.rfft(ricker(t, 16) * np.exp(-t)) * np.exp(-800j * kz) / (20j * kz) * (abs(sines) < 1.2)
    )
    return np.fft.irfft(np.fft.ifft(waves, axis=0)[np.rint(offsets / 10).astype(int)])[:, :130] * np.exp(
        t[:130]
    )


def test_a_slower_trace_in_vti_does_not_dim_oblique_reflections_elsewhere():
    offsets, velocity = np.arange(-1200, 1201, 20.0), np.full((308, 50), 2000.0)
    data = np.tile(vti_shot(offsets, 0.15, -0.12), (29, 1, 1))

    def peaks(method=None):
        model = Model(velocity, dz=10, dx=12.5, x0=-650, epsilon=0.15, delta=-0.12)
        return gather(model, flat_survey(offsets), data, method=method)[:, 35:46].max(axis=1)

    uniform = peaks()
    velocity[0] *= 0.9
    assert peaks() == pytest.approx(uniform, abs=0.008) and uniform[:4] == pytest.approx(0.2, abs=0.01)


def test_a_method_that_damps_oblique_waves_says_so():
    velocity = np.where(np.arange(200)[:, None] < 10, 1500, 3500) + np.zeros(150)
    acquisition = Acquisition.from_shots(flat_survey([0, 20]), nt=300, dt=0.008)
    with pytest.warns(OnewayWarning, match="condition=amplitude: CPFFD damps"):
        Migration(Model(velocity, dz=10, dx=12.5), acquisition, condition="amplitude")
    Migration(Model(velocity, dz=10, dx=12.5), acquisition, oneway.FFDPI(guard=False), condition="amplitude")
