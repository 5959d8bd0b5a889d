"""Rock that absorbs, against Kjartansson's law in its exact form."""

import numpy as np
import pytest

import oneway
from reference import METHODS, dot_error, misfit

VELOCITY, FREQ, STEP, DT = 2000.0, 20.0, 10.0, 0.004


def plate(shape, dip, centre, half=250):
    """Smooth, so that it holds no wave that the grid cannot. Its normal rises towards larger x."""
    x, z = STEP * (np.indices(shape)[-2:].T - np.divide(centre, STEP)).T
    sine, cosine = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    along, across = x * cosine + z * sine, z * cosine - x * sine
    square = (across / 16) ** 2
    return (1 - 2 * square) * np.exp(-square) * np.cos(np.pi / 2 * (along / half).clip(-1, 1)) ** 2


def exploding(reflectivity, q, nt, velocity=VELOCITY, epsilon=0.0):
    """Zero-offset data by phase shift. `q` is that of each layer, and the anisotropy is elliptic."""
    *lateral, nz = reflectivity.shape
    axes, padded = tuple(range(len(lateral))), [2 * n for n in lateral]
    squares = sum(
        k**2 for k in np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n, STEP) for n in padded), indexing="ij")
    )
    omega = 2 * np.pi * np.fft.rfftfreq(2 * nt, DT)[1 : nt // 2]
    layers, field, last = np.fft.fftn(reflectivity, padded, axes), 0, None
    for level in reversed(range(nz)):
        if q[level] != last:
            gamma, last = np.arctan(1 / q[level]) / np.pi, q[level]
            k = (
                2
                * omega
                / velocity
                * (omega / (2 * np.pi * FREQ)) ** -gamma
                * (1 - 1j * np.tan(np.pi * gamma / 2))
            )
            kz = np.sqrt(k**2 - (1 + 2 * epsilon) * squares[..., None])
            shift = np.exp(-1j * (kz.real - 1j * abs(kz.imag)) * STEP)
        field = field * shift + layers[..., level, None]
    spectrum = np.fft.ifftn(field, axes=axes)[*map(slice, lateral)]
    return np.fft.irfft(np.pad(spectrum, [(0, 0)] * len(lateral) + [(1, 0)]), 2 * nt)[..., :nt]


def section(shape, nt, method="pspi", **keys):
    fields = {name: keys.pop(name) for name in ("q", "epsilon", "delta") if name in keys}
    steps = {"dy": STEP} if len(shape) == 3 else {}
    model = oneway.Model(np.full(shape, 2 * VELOCITY), dz=STEP, dx=STEP, **steps, **fields)
    keys = {"fmax": 62} | ({"fref": FREQ} if "q" in fields else {}) | keys
    return oneway.Migration(model, oneway.Acquisition.zero_offset(nt=nt, dt=DT), method, **keys)


@pytest.mark.parametrize(("dip", "epsilon"), [(0, 0), (30, 0), (50, 0), (35, 0.15)])
def test_modelling_loses_and_disperses_along_the_slanted_path(dip, epsilon):
    reflectivity, fields = (
        plate((260, 90), dip, (600, 600)),
        {"epsilon": epsilon, "delta": epsilon} if epsilon else {},
    )
    wanted, lossless = (
        exploding(reflectivity, np.full(90, q), 200, 2 * VELOCITY, epsilon) for q in (30, 1e9)
    )
    found, plain = (section((260, 90), 200, **fields, **q).forward(reflectivity) for q in ({"q": 30}, {}))
    scale = np.vdot(plain, lossless) / np.vdot(lossless, lossless)
    assert misfit(lossless, wanted) > 1
    assert misfit(found, scale * wanted) < 0.05


@pytest.mark.parametrize("turned", [0, 45, 90])
def test_modelling_in_3d_at_any_azimuth(turned):
    y, x, z = STEP * (np.indices((64, 64, 36)).T - (18, 18, 26)).T
    along = x * np.cos(np.radians(turned)) + y * np.sin(np.radians(turned))
    across = (z * np.cos(np.radians(35)) - along * np.sin(np.radians(35))) / 16
    reflectivity = (1 - 2 * across**2) * np.exp(-(across**2) - (x**2 + y**2) / 80**2)
    wanted, lossless = (exploding(reflectivity, np.full(36, q), 80, 2 * VELOCITY) for q in (15, 1e9))
    found, plain = (section(reflectivity.shape, 80, **q).forward(reflectivity) for q in ({"q": 15}, {}))
    scale = np.vdot(plain, lossless) / np.vdot(lossless, lossless)
    assert misfit(found, scale * wanted) < 0.06


def cloud(shape=(300, 110)):
    """500 m of Q = 35 over the left half."""
    q = np.full(shape, 1e5)
    q[: shape[0] // 2, 10:60] = 35
    return q


def shots(q=None, method="cpffd", **keys):
    fields = {} if q is None else {"q": q}
    model = oneway.Model(np.full((300, 110), VELOCITY), dz=STEP, dx=STEP, **fields)
    survey = oneway.Shots([900, 1300, 1700], np.arange(0, 3000, 10), oneway.Ricker(FREQ))
    return oneway.Migration(model, oneway.Acquisition.from_shots(survey, nt=420, dt=DT), method, **keys)


@pytest.mark.parametrize(
    "method",
    [
        "cpffd",
        *(pytest.param(one, marks=pytest.mark.long) for one in ("ffdpi", "pspi", "kirchhoff", "cpfd")),
    ],
)
@pytest.mark.parametrize(
    ("dip", "centre"), [(0, (1000, 800)), (0, (1500, 800)), (45, (450, 800)), (45, (1000, 800))]
)
def test_an_image_under_a_gas_cloud_is_that_without_it(method, dip, centre):
    reflectivity, lossless, lossy = (
        plate((300, 110), dip, centre),
        shots(None, method),
        shots(cloud(), method),
    )
    wanted, data = lossless.migrate(lossless.forward(reflectivity)), lossy.forward(reflectivity)
    assert misfit(lossless.migrate(data), wanted) > 0.3
    assert misfit(lossy.migrate(data), wanted) < 0.1


@pytest.mark.parametrize("dip", [0, 45])
def test_migration_restores_what_the_exact_law_lost(dip):
    reflectivity, q = plate((260, 90), dip, (600, 700)), cloud((260, 90))[0]
    lossy, lossless = (exploding(reflectivity, one, 200, 2 * VELOCITY) for one in (q, np.full(90, 1e9)))
    found = section((260, 90), 200, q=np.tile(q, (260, 1))).migrate(lossy)
    assert misfit(found, section((260, 90), 200).migrate(lossless)) < 0.05


@pytest.mark.parametrize("qgain", [12, 30])
def test_noise_grows_no_more_than_qgain_allows_even_at_sharp_edges(qgain):
    random = np.random.default_rng(0)
    q = np.where(random.random((16, 20)) < 0.5, 6, 1e5).repeat(8, axis=0).repeat(10, axis=1)
    noise = random.normal(size=(128, 400))
    found, plain = (
        section(q.shape, 400, "cpffd", **keys).migrate(noise) for keys in ({"q": q, "qgain": qgain}, {})
    )
    gains = 20 * np.log10(found.std(axis=0) / plain.std(axis=0))
    assert qgain / 2 < gains.max() < qgain + 1


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize(
    ("method", "shape", "keys"),
    [
        *((one, (50, 30), {}) for one in METHODS.values()),
        ("cpffd", (50, 30), {"epsilon": 0.1, "delta": 0.05}),
        ("ffdpi", (20, 24, 30), {}),
    ],
)
def test_the_adjoint_stays_exact(method, shape, keys):
    operator = section(
        shape, 60, method, q=np.random.default_rng(1).uniform(10, 80, shape), qgain="none", **keys
    )
    assert dot_error(operator.forward, operator.adjoint, shape) < 1e-5
    data = operator.forward(np.ones(shape))
    assert np.array_equal(operator.migrate(data), operator.adjoint(data))


@pytest.mark.parametrize("keys", [{}, {"lags": 3}, {"condition": "deconvolution"}, {"encode": "plane"}])
@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
def test_the_adjoint_of_shots_stays_exact_whatever_qgain(keys):
    model = oneway.Model(np.full((60, 40), VELOCITY), dz=STEP, dx=STEP, q=cloud((60, 40)))
    survey = oneway.Shots([200, 300, 400], np.arange(0, 600, 10), oneway.Ricker(FREQ))
    operator = oneway.Migration(model, oneway.Acquisition.from_shots(survey, nt=120, dt=DT), **keys)
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 1e-5


def test_lossy_rock_that_no_wave_meets_changes_nothing():
    reflectivity, far = plate((300, 110), 0, (1300, 400)), np.full((300, 110), 1e5)
    far[:, 70:] = 8
    data = shots().forward(reflectivity)
    assert misfit(shots(far).migrate(data)[:, :65], shots().migrate(data)[:, :65]) < 1e-3


def test_bad_values_get_one_line(job):
    line = "< data.rsf sfcpffd vel=vel.rsf"
    job.refuses(f"{line} q=0 fref=20", "q= falls to 0")
    job.refuses(f"{line} q=0.02 fref=20", "1 / Q")
    job.refuses(f"{line} q=50", "fref=")
    job.refuses(f"{line} q=50 fref=20 qgain=-3", "qgain=")
    job(f"{line} q=50 fref=20 > restored.rsf; {line} q=50 fref=20 qgain=none > adjoint.rsf")
    job(f"{line} > plain.rsf")
    assert job.read("restored.rsf").std() > job.read("plain.rsf").std() > job.read("adjoint.rsf").std()
