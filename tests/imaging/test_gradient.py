"""The gradient with respect to the velocity, against central differences of the image."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import oneway
from oneway.imaging import other_models
from oneway.imaging.depth_loops import store
from reference import METHODS, misfit

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")

EXACT = 0.005  # What central differences in single precision leave.


class SplitStep(oneway.Method):
    def step(self, field, layer):
        lens = np.exp(0.5j * layer.omega * (layer.slowness - layer.mean) * layer.dz)
        kz = np.sqrt((layer.omega * layer.mean) ** 2 - layer.kx**2 - layer.ky**2 + 0j)
        return lens * np.fft.ifft2(np.fft.fft2(lens * field) * np.exp(1j * kz * layer.dz))

    step_transposed = step


def rock(kind, shape):
    *_, x, z = np.indices(shape) / np.reshape(shape, (-1, *[1] * len(shape)))
    lens = 300 * np.exp(-((x - 0.4) ** 2 + (z - 0.4) ** 2) / 0.05)
    return {"layered": 2000 + 600 * z, "lens": 2000 + 500 * z + 200 * x + lens}[kind]


def survey(kind, is_3d):
    if kind == "zero offset":
        return oneway.Acquisition.zero_offset(nt=120, dt=0.004)
    if is_3d:
        spread = np.stack(np.meshgrid(*[np.arange(20, 380, 20)] * 2), axis=-1).reshape(-1, 2)
        return oneway.Acquisition.from_shots(
            oneway.Shots([(150, 200)], spread, oneway.Ricker(15)), nt=60, dt=0.008
        )
    sources, receivers = np.arange(200, 800, 10) if kind == "dense" else [300, 620], np.arange(0, 1000, 10)
    if kind == "hills":
        sources, receivers = (
            [(300, 42), (620, 15)],
            np.column_stack([receivers, 30 + 25 * np.sin(receivers / 150)]),
        )
    return oneway.Acquisition.from_shots(
        oneway.Shots(sources, receivers, oneway.Ricker(15)), nt=160, dt=0.004
    )


def errors(method=None, kind="shots", model="lens", is_3d=False, fields=(), dz=10, away=0.0, **keys):
    """For a blob, for everything, and for white noise: the error over the size of the change of the image.

    The derivative is taken where the planned velocity has grown by up to the share `away`.
    """
    shape, steps = ((40, 40, 22), {"dy": 10}) if is_3d else ((100, 400 // dz), {})
    velocity, steps = rock(model, shape), {"dz": dz, "dx": 10, **steps, **dict(fields)}
    keys = {"fmax": 35} | keys
    job = oneway.Migration(oneway.Model(velocity, **steps), survey(kind, is_3d), method, **keys)
    random, reflectivity = np.random.default_rng(0), np.zeros(job.image_shape)
    reflectivity[..., 3 * shape[-1] // 4 :] = random.normal(
        size=reflectivity[..., 3 * shape[-1] // 4 :].shape
    )
    data = job.forward(gaussian_filter(reflectivity, 1.5))
    *_, x, z = np.indices(shape) / np.reshape(shape, (-1, *[1] * len(shape)))
    found = []
    blob = np.exp(-((x - 0.5) ** 2 + (z - 0.45) ** 2) / 0.03)
    if away:
        velocity = velocity * (1 + away * np.sin(7 * x + 3 * z) * random.uniform(0.8, 1, shape))
        job = job.with_model(oneway.Model(velocity, **steps))
    for change in (4 * blob, np.full(shape, 0.5), 0.5 * random.normal(size=shape)):
        faster, slower = (job.with_model(oneway.Model(velocity + sign * change, **steps)) for sign in (1, -1))
        difference = (faster.adjoint(data).astype(float) - slower.adjoint(data)) / 2
        predicted = np.vdot(job.velocity_gradient(data, difference), change)
        found.append(predicted / np.vdot(difference, difference) - 1)
    return np.abs(found)


@pytest.mark.parametrize(
    "method", [*METHODS.values(), pytest.param(SplitStep(), marks=pytest.mark.long)], ids=[*METHODS, "own"]
)
@pytest.mark.parametrize("model", ["lens", "layered"])
def test_every_method_has_its_own_gradient(method, model):
    assert errors(method, model=model).max() < EXACT


JOBS = {
    "lags": {"lags": 6},
    "sparse lags": {"lags": 6, "dg": 50},
    "zero offset": {"kind": "zero offset"},
    "plane waves": {"kind": "dense", "encode": "plane", "fmax": 20},
    "topography": {"kind": "hills", "source": "point", "mute": 1500},
    "ghosts": {"kind": "hills", "ghost": "both"},
    "true amplitudes": {"condition": "amplitude", "lags": 4},
    "compensated": {"compensate": True},
    "coarser grids": {"dz": 5, "fmax": 12, "model": "layered"},
    "VTI": {"fields": {"epsilon": 0.2, "delta": 0.05}},
    "VTI by pspi": {"method": "pspi", "fields": {"epsilon": 0.2, "delta": 0.05}},
    "TTI": {"away": 0.1, "fields": {"epsilon": 0.2, "delta": 0.05, "tilt": 50}},
    "3-D": {"is_3d": True, "xpad": 16},
    "Q": {"fields": {"q": 30}},
    "another model": {"away": 0.14, "lags": 3},
    "another model, with VTI and Q": {"away": 0.14, "fields": {"epsilon": 0.2, "delta": 0.05, "q": 30}},
    "another model, on coarser grids": {"away": 0.1, "dz": 5, "fmax": 12, "model": "layered"},
}
LONG_JOBS = {
    **{f"VTI by {name}": JOBS["VTI"] | {"method": name} for name in ("ffdpi", "cpfd", "kirchhoff")},
    **{f"3-D by {name}": JOBS["3-D"] | {"method": name} for name in ("ffdpi", "pspi")},
    "another model in 3-D": JOBS["3-D"] | {"away": 0.14},
    "a far model": {"away": 0.4},
    "3-D lags": JOBS["3-D"] | {"lags": 3},
    "3-D on coarser grids": JOBS["3-D"] | {"fmax": 18, "model": "layered"},
}


@pytest.mark.parametrize(
    "keys",
    [pytest.param(keys, id=name) for name, keys in JOBS.items()]
    + [pytest.param(keys, id=name, marks=pytest.mark.long) for name, keys in LONG_JOBS.items()],
)
def test_every_kind_of_job_has_its_gradient(keys):
    assert errors(**keys).max() < EXACT


@pytest.mark.long
def test_explicit_operators_have_their_gradient_in_3d():
    assert errors("kirchhoff", **JOBS["3-D"]).max() < EXACT


@pytest.mark.parametrize("is_rough", [False, True], ids=["smooth", "rough"])
def test_the_energy_of_gathers_times_the_squared_lag_has_its_gradient(is_rough):
    """This residual is almost orthogonal to the change of the image, so small errors show."""
    x, z = np.indices((100, 40))
    velocity, shots = 1800 + 9.0 * z, survey("shots", False)

    def model(values):
        return oneway.Model(values, dz=10, dx=10)

    data = oneway.Migration(model(1.04 * velocity), shots, fmax=35).forward(np.isin(z, (16, 30)))
    job = oneway.Migration(model(velocity), shots, lags=8, fmax=35)
    change = 6 * np.exp(-(((x - 45) / 25) ** 2) - ((z - 13) / 5) ** 2)
    squares = np.arange(-8, 9)[:, None, None] ** 2
    slopes = job.velocity_gradient(data, squares * job.adjoint(data))
    if is_rough:  # With random signs, the differences would cancel down to their rounding.
        change *= np.sign(slopes - gaussian_filter(slopes, 1)) / 6
    faster, slower = (
        np.sum(squares * job.with_model(model(velocity + sign * change)).adjoint(data).astype(float) ** 2) / 2
        for sign in (1, -1)
    )
    assert np.vdot(slopes, change) == pytest.approx((faster - slower) / 2, rel=0.01)


def small(**keys):
    job = oneway.Migration(
        oneway.Model(rock("lens", (100, 40)), dz=10, dx=10), survey("shots", False), **keys
    )
    random = np.random.default_rng(0)
    return job, random.normal(size=job.data_shape), random.normal(size=job.image_shape)


def test_recomputed_wavefields_and_more_threads_give_the_same(monkeypatch):
    job, data, residual = small(threads=1)
    wanted = job.velocity_gradient(data, residual)
    assert np.array_equal(small(threads=3)[0].velocity_gradient(data, residual), wanted)
    monkeypatch.setattr(store, "FOR_GRADIENT", 0)
    assert misfit(job.velocity_gradient(data, residual), wanted) < 1e-5


@pytest.mark.parametrize("method", METHODS)
def test_with_model_gives_the_image_of_that_model(method):
    job, data, _ = small(method=method)
    data = job.forward(np.arange(40) == np.full((100, 1), 30))
    same, other = (oneway.Model(factor * rock("lens", (100, 40)), dz=10, dx=10) for factor in (1, 1.03))
    assert misfit(job.with_model(same).adjoint(data), job.adjoint(data)) < 1e-5
    wanted = oneway.Migration(other, survey("shots", False), method).adjoint(data)
    assert misfit(job.with_model(other).adjoint(data), wanted) < 0.1 < 0.5 < misfit(job.adjoint(data), wanted)


@pytest.mark.parametrize("fields", [{}, {"epsilon": 0.2, "delta": 0.05}], ids=["isotropic", "VTI"])
@pytest.mark.parametrize("factor", [0.88, 1.14])
def test_with_model_moves_dipping_reflectors(factor, fields):
    x, z = np.indices((160, 60))
    square = (np.pi * 18 * (0.004 * np.arange(130) - 0.36)) ** 2
    data = (x[:, :1] == 80) * (1 - 2 * square) * np.exp(-square)
    section = oneway.Acquisition.zero_offset(nt=130, dt=0.004)
    planned, other = (oneway.Model(np.full(x.shape, 3000 * f), dz=10, dx=10, **fields) for f in (1, factor))
    image = oneway.Migration(planned, section, fmax=45).with_model(other).adjoint(data)
    wanted = oneway.Migration(other, section, fmax=45).adjoint(data)
    within_45_degrees = abs(x - 80) < z
    assert misfit(image[within_45_degrees], wanted[within_45_degrees]) < 0.1


def test_a_job_for_large_changes_has_the_gradient_of_smooth_ones():
    job, _, _ = small(fmax=35)
    data, velocity = job.forward(np.arange(40) == np.full((100, 1), 30)), rock("lens", (100, 40))
    job.job = other_models.for_large_changes(job.job)
    faster, slower = (job.with_velocity(velocity + change).adjoint(data) for change in (15, -15))
    difference = (faster.astype(float) - slower) / 2
    slope = 15 * job.velocity_gradient(data, difference).sum()
    assert slope == pytest.approx(np.vdot(difference, difference), rel=0.05)


def test_what_has_no_gradient_or_another_plan_is_named():
    job, data, residual = small()
    velocity = rock("lens", (100, 40))
    refusals = {
        "needs the grid": lambda: job.with_model(oneway.Model(velocity, dz=12, dx=10)),
        "needs the fields": lambda: job.with_model(oneway.Model(velocity, dz=10, dx=10, epsilon=0.1)),
        "the residual has shape": lambda: job.velocity_gradient(data, residual[1:]),
        "has no gradient": lambda: small(condition="deconvolution")[0].velocity_gradient(data, residual),
    }
    for words, call in refusals.items():
        with pytest.raises(oneway.OnewayError, match=words):
            call()
    with pytest.warns(oneway.OnewayWarning, match="by up to 30%"):
        job.with_model(oneway.Model(1.3 * velocity, dz=10, dx=10))
