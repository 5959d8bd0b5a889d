"""The prepared operator, its model and its acquisition."""

import numpy as np
import pytest
from scipy.sparse.linalg import lsqr
from test_shots import WAVELET

import oneway
from oneway import rsf
from oneway.methods import guard, kirchhoff
from oneway.propagation import frequencies
from reference import dot_error, misfit, ricker

RANDOM = np.random.default_rng(0)
MODEL = oneway.Model(RANDOM.uniform(1800, 2600, (40, 18)), dz=10, dx=10)
SECTION = oneway.Acquisition.zero_offset(nt=60, dt=0.004)
GATHERS = [
    oneway.Gather(
        [30, 90, 144], [[50, 0], [310, 33], [200, 4]], weights=[1, 2j, -1], delays=[0, 0.03, -0.01]
    ),
    oneway.Gather([[20, 7], [390, 50], [211, 0], [70, 0], [71, 0]], [120]),
]


def acquire(gathers, nt=60):
    return oneway.Acquisition(gathers, nt=nt, dt=0.004, wavelet=WAVELET)


def adjoint_error(operator):
    return dot_error(operator.forward, operator.adjoint, operator.image_shape)


def test_shapes_and_axes():
    operator = oneway.Migration(MODEL, acquire(GATHERS), lags=2)
    assert (operator.image_shape, operator.data_shape, operator.shape) == ((5, 40, 18), (8, 60), (480, 3600))
    assert [(axis.n, axis.d, axis.o) for axis in operator.image_axes] == [
        (5, 10, -20),
        (40, 10, 0),
        (18, 10, 0),
    ]
    assert oneway.Migration(MODEL, acquire(GATHERS[:1] * 2)).data_shape == (2, 3, 60)
    assert oneway.Migration(MODEL, SECTION, zdatum=50).image_shape == (40, 60)


@pytest.mark.parametrize(
    "keywords", [{}, {"condition": "deconvolution"}, {"condition": "normalised", "lags": 1}, {"zdatum": 77}]
)
def test_ragged_gathers_with_several_sources_keep_the_adjoint(keywords):
    assert adjoint_error(oneway.Migration(MODEL, acquire(GATHERS), fmax=50, **keywords)) < 1e-5


def test_ragged_gathers_are_the_sum_of_their_own_migrations():
    data = RANDOM.normal(size=(8, 60))
    whole, *parts = (
        oneway.Migration(MODEL, acquire(some), tpad=80, adapt=False)
        for some in (GATHERS, GATHERS[:1], GATHERS[1:])
    )
    assert misfit(whole.adjoint(data), parts[0].adjoint(data[:3]) + parts[1].adjoint(data[3:])) < 1e-5


def test_several_sources_give_the_weighted_and_delayed_sum_of_their_shots():
    sources, receivers, reflectivity = (
        [[100, 0], [307, 26]],
        np.arange(0, 400, 30),
        RANDOM.normal(size=(40, 18)),
    )
    reflectivity[:, :4] = 0

    def spectra(*gathers):
        operator = oneway.Migration(MODEL, acquire(gathers, 128), tpad=0, fmin=2, fmax=60, aperture=400)
        return np.fft.rfft(operator.forward(reflectivity))

    hertz = np.fft.rfftfreq(128, 0.004)
    first, second = spectra(*(oneway.Gather(receivers, [source]) for source in sources))
    wanted = 2 * first + (0.5 - 1j) * np.exp(-2j * np.pi * hertz * 0.05) * second
    assert misfit(spectra(oneway.Gather(receivers, sources, [2, 0.5 - 1j], [0, 0.05])), wanted) < 1e-4

    def weights(hertz):
        return [2 + 0 * hertz, (0.5 - 1j) * np.exp(-2j * np.pi * hertz * 0.05)]

    assert misfit(spectra(oneway.Gather(receivers, sources, weights)), wanted) < 1e-4


@pytest.mark.parametrize("spacing", [4, 10, 23])
def test_scattered_zero_offset_traces_keep_a_flat_events_amplitude(spacing):
    x = np.arange(5, 1190, spacing) + RANDOM.uniform(-0.1, 0.1, len(range(5, 1190, spacing))) * spacing
    acquisition = oneway.Acquisition([oneway.Gather(RANDOM.permutation(x))], nt=100, dt=0.004)
    operator = oneway.Migration(oneway.Model(np.full((120, 30), 2000), dz=10, dx=10), acquisition)
    image = operator.adjoint(np.tile(ricker(0.004 * np.arange(100) - 0.2, 15), (len(x), 1)))
    assert image[45:75, 20] == pytest.approx(1, abs=0.03) and adjoint_error(operator) < 1e-5


def test_a_models_fields_are_windowed_resampled_and_fingerprinted_alike():
    ramp = np.arange(6.0)[:, None] + np.zeros(4)
    model = oneway.Model(np.tile([1000, 3000, 2000, 2000], (6, 1)), dz=5, dx=10, x0=100, q=ramp, rho=2)
    part = model.window(x=slice(2, 5), z=slice(1, None))
    assert part.axes[0].o == 120 and part.shape == (3, 3) and part.fields["q"][:, 0].tolist() == [2, 3, 4]
    coarse = model.resample(dz=10, dx=20)
    assert coarse.fields["velocity"][1] == pytest.approx([1500, 2000]) and coarse.fields["q"][
        1
    ] == pytest.approx(2)
    assert coarse.fields["rho"] == pytest.approx(2)
    other = oneway.Model(model.fields["velocity"], dz=5, dx=10, x0=100, q=ramp, rho=3)
    assert model.fingerprint() == model.window().fingerprint() != other.fingerprint()


def test_a_second_application_plans_and_designs_nothing(monkeypatch):
    operator = oneway.Migration(MODEL, SECTION, "kirchhoff", fmax=40)
    image = RANDOM.normal(size=operator.image_shape)
    first = operator.adjoint(operator.forward(image))
    for owner, name in ((guard, "prepare"), (kirchhoff, "design_vti_table"), (frequencies.Band, "choose")):
        monkeypatch.setattr(owner, name, None)
    assert misfit(operator.adjoint(operator.forward(image)), first) < 1e-6


def test_scipy_and_pylops_drive_the_operator():
    pylops = pytest.importorskip("pylops")
    from pylops.optimization.basic import cgls

    operator = oneway.Migration(MODEL, SECTION, fmax=50)
    data = operator.forward(RANDOM.random(operator.image_shape) > 0.98).ravel()
    wrapped = pylops.LinearOperator(operator)
    solutions = (
        lsqr(operator, data, iter_lim=15)[0],
        cgls(operator, data, niter=15)[0],
        cgls(wrapped, data, niter=15)[0],
    )
    assert max(misfit(operator.matvec(solution.ravel()), data) for solution in solutions) < 0.1
    assert pylops.utils.dottest(wrapped * pylops.Diagonal(np.ones(operator.shape[1], "f4")), rtol=1e-3)


def test_a_section_may_have_axes_of_its_own():
    acquisition = oneway.Acquisition.zero_offset(nt=60, dt=0.004, x=rsf.Axis(10, 10, 100))
    data = np.zeros((40, 60))
    data[10:20] = RANDOM.normal(size=(10, 60))
    assert (
        misfit(
            oneway.Migration(MODEL, acquisition).adjoint(data[10:20]),
            oneway.Migration(MODEL, SECTION).adjoint(data),
        )
        < 1e-5
    )


@pytest.mark.parametrize("method", ["ffdpi", "pspi"])
@pytest.mark.parametrize("steps", [1, 3])
def test_references_that_round_to_one_value_count_once(method, steps):
    """The velocity varies by a few steps of single precision, as in the tail of a smooth lens."""
    plain = np.full((60, 30), 2400, np.float32)
    varied = plain.copy()
    varied[20:40, 5:15] -= steps * np.spacing(np.float32(2400))
    flat = np.zeros_like(plain)
    flat[:, 25] = 1
    section = oneway.Acquisition.zero_offset(nt=80, dt=0.004)
    wanted, found = (
        oneway.Migration(oneway.Model(velocity, dz=8, dx=10), section, method, fmax=40).forward(flat)
        for velocity in (plain, varied)
    )
    assert misfit(found, wanted) < 1e-3
