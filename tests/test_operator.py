"""The prepared operator, its parts, and methods that users write."""

import inspect
import re
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.linalg import lsqr

import oneway
from oneway import rsf
from oneway.extrapolators import guard, kirchhoff
from oneway.imaging import band, settings
from oneway.parameters import declarations
from oneway.scheduling.jobs import Resources
from reference import correlation, dot_error, misfit, radius, ricker
from test_shots import OFFSETS, VELOCITY, WAVELET, assert_zero_phase_at, reflection

EXAMPLE = re.search(
    r"class SplitStep.*?\n\n\n", (Path(__file__).parents[1] / "docs/api.md").read_text(), re.DOTALL
)[0]
exec(EXAMPLE)
SplitStep = globals()["SplitStep"]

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


def test_a_method_reads_the_fields_that_it_names():
    class Lossy(SplitStep):
        fields = ("loss",)

        def lens(self, field, layer):
            return super().lens(field, layer) * np.exp(-layer.fields["loss"] * layer.dz)

    loss = np.zeros((120, 30))
    loss[:, 5:15] = 0.005
    model = oneway.Model(np.full(loss.shape, 2000), dz=10, dx=10, loss=loss)
    data = np.tile(ricker(0.004 * np.arange(60) - 0.2, 25), (120, 1))
    assert oneway.Migration(model, SECTION, Lossy()).adjoint(data)[60, 20] == pytest.approx(
        np.exp(-0.5), abs=0.02
    )
    with pytest.warns(oneway.OnewayWarning, match="loss= is ignored"):
        oneway.Migration(model, SECTION)
    with pytest.raises(oneway.OnewayError, match="needs the model's field loss="):
        oneway.Migration(MODEL, SECTION, Lossy())


def test_a_second_application_plans_and_designs_nothing(monkeypatch):
    operator = oneway.Migration(MODEL, SECTION, "kirchhoff", fmax=40)
    image = RANDOM.normal(size=operator.image_shape)
    first = operator.adjoint(operator.forward(image))
    for owner, name in ((guard, "prepare"), (kirchhoff, "design_vti_table"), (band.Band, "choose")):
        monkeypatch.setattr(owner, name, None)
    assert misfit(operator.adjoint(operator.forward(image)), first) < 1e-6


def test_scipy_and_pylops_drive_the_operator():
    import pylops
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


def test_the_example_method_is_short_and_finds_the_wavefront():
    assert len(EXAMPLE.strip().splitlines()) <= 30
    data = np.zeros((161, 128))
    data[80] = ricker(0.004 * np.arange(128) - 0.4, 15)
    image = oneway.migrate(
        data, np.full((161, 90), 3000), dt=0.004, dz=10, dx=10, fmax=45, method=SplitStep()
    )
    for dip in np.radians([0, 30, 50]):
        assert radius(image, (10, 10), (800, 0), (np.sin(dip), np.cos(dip)), 600) == pytest.approx(
            600, rel=0.006
        )


def test_the_example_method_images_and_models_a_shot():
    operator = oneway.Migration(
        oneway.Model(VELOCITY, dz=10, dx=10),
        acquire([oneway.Gather(800 + OFFSETS, [800])], 256),
        SplitStep(),
        fmax=50,
    )
    assert_zero_phase_at(operator.adjoint(reflection())[80], 40)
    reflectivity = np.zeros(VELOCITY.shape)
    reflectivity[:, 40] = 0.2
    assert misfit(operator.forward(reflectivity)[0, 30:91, 88:130], reflection()[0, 30:91, 88:130]) < 0.06


@pytest.mark.parametrize("acquisition", [SECTION, acquire(GATHERS)], ids=["zero offset", "shots"])
@pytest.mark.parametrize("zdatum", [None, 83])
def test_the_example_method_has_its_adjoint(acquisition, zdatum):
    assert adjoint_error(oneway.Migration(MODEL, acquisition, SplitStep(), fmax=40, zdatum=zdatum)) < 1e-5


def test_the_example_method_works_in_3d():
    model = oneway.Model(RANDOM.uniform(2000, 2050, (9, 11, 8)), dz=10, dx=10, dy=12)
    own, built_in = (
        oneway.Migration(model, SECTION, one, fmax=40, xpad=4, adapt=False)
        for one in (SplitStep(), oneway.PSPI(1))
    )
    data = RANDOM.normal(size=own.data_shape)
    assert correlation(own.adjoint(data), built_in.adjoint(data)) > 0.999 and adjoint_error(own) < 1e-5


def test_a_method_from_a_script_runs_on_dask(sh):
    (sh.folder / "job.py").write_text(
        f"import numpy as np\nimport oneway\n{EXAMPLE}"
        "if __name__ == '__main__':\n"
        "    data, velocity = np.random.default_rng(0).uniform(2000, 3000, (2, 30, 40))\n"
        "    job = dict(dt=0.004, dz=10, dx=10, method=SplitStep())\n"
        "    a, b = (oneway.migrate(data, velocity, cluster=where, **job) for where in (None, 'local'))\n"
        "    print(abs(a - b).max() / abs(a).max())\n"
    )
    assert float(sh(f"{sys.executable} job.py").stdout) < 1e-5


def test_a_subclass_of_a_built_in_method_runs_its_own_step():
    class Halved(oneway.CPFFD):
        def step(self, field, layer):
            return super().step(field, layer) / 2

        def step_transposed(self, field, layer):
            return super().step_transposed(field, layer) / 2

    data = RANDOM.normal(size=(40, 60))
    own, plain = (
        oneway.Migration(MODEL, SECTION, one, fmax=30, tpad=0).adjoint(data) for one in (Halved(), "cpffd")
    )
    assert misfit(own[:, 3] * 8, plain[:, 3]) < 0.01


class Conjugated(SplitStep):
    def step_transposed(self, field, layer):
        return super().step_transposed(field.conj(), layer).conj()


class Flattening(SplitStep):
    def step(self, field, layer):
        return field[0]


def test_what_a_users_step_raises_reaches_the_caller():
    class Failing(SplitStep):
        def lens(self, field, layer):
            return super().lens(field, layer) if field.shape[2] < 40 else {}["mine"]

    with pytest.raises(KeyError, match="mine"):
        oneway.Migration(MODEL, SECTION, Failing()).adjoint(np.ones((40, 60)))


def test_numpy_scalars_and_the_names_of_methods():
    data, velocity = RANDOM.normal(size=(20, 32)), RANDOM.uniform(2000, 2500, (20, 10))
    plain = oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, xpad=8, tpad=4, method=oneway.FFDPI(3))
    numbers = {
        "dz": np.int32(10),
        "dx": np.array(10.0),
        "xpad": np.int64(8),
        "tpad": np.uint8(4),
        "twoway": np.True_,
    }
    found = oneway.migrate(data, velocity, dt=np.float64(0.004), method=oneway.FFDPI(np.int16(3)), **numbers)
    assert misfit(found, plain) < 1e-6
    named, made = (
        oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, method=one)
        for one in ("ffdpi", oneway.FFDPI())
    )
    assert misfit(named, made) < 1e-6


def migrating(**change):
    return lambda: oneway.migrate(
        **{"data": np.ones((4, 9)), "velocity": np.full((4, 3), 2000), "dt": 0.004, "dz": 10, "dx": 10}
        | change
    )


WRONG = {
    **{
        f"{name}=": migrating(**{name: "many"})
        for name in inspect.signature(oneway.migrate).parameters
        if name not in ("data", "velocity", "checkpoint", "scratch", "weight", "start")
    },
    "weight=": migrating(weight="many", niter=1),
    "start=": migrating(start="many", niter=1),
    "checkpoint=": migrating(checkpoint=3),
    "scratch=": migrating(scratch=3),
    "xpad=2.5": migrating(xpad=2.5),
    "fmax=nan": migrating(fmax=np.nan),
    "lags=None": migrating(lags=None),
    "nearest is fmax=": migrating(fmx=3),
    "CPFFD\\(vref": migrating(vref=2000),
    "write FFDPI\\(\\)": migrating(method=oneway.FFDPI),
    "the data": migrating(data=[[1, 2], [3]]),
    "'dz'": lambda: oneway.Model(np.ones((3, 3)), dx=1),
    "q= has shape": lambda: oneway.Model(np.ones((3, 3)), dz=1, dx=1, q=[1, 2]),
    "model=": lambda: oneway.Migration(np.ones((3, 3)), SECTION),
    "acquisition=": lambda: oneway.Migration(MODEL, GATHERS),
    "nt=": lambda: oneway.Acquisition.zero_offset(nt=2.5, dt=1),
    "gathers=": lambda: acquire([1, 2]),
    "need wavelet=": lambda: oneway.Migration(MODEL, oneway.Acquisition(GATHERS, nt=9, dt=0.004)),
    "all gathers have sources": lambda: oneway.Migration(MODEL, acquire([GATHERS[0], oneway.Gather([3])])),
    "weights=": lambda: oneway.Migration(MODEL, acquire([oneway.Gather([3], [4, 5], weights=[1, 2, 3])])),
    "wavelet=": lambda: oneway.Shots([1], [2], 25),
    "needs wavelet": lambda: oneway.Shots([1], [2]),
    "freq=": lambda: oneway.Ricker("high"),
    "nref=": lambda: oneway.FFDPI(nref="4"),
    "no nrefs=": lambda: oneway.PSPI(nrefs=4),
    "vref=": lambda: oneway.CPFFD(vref=[1, 2]),
    "pade=": lambda: oneway.CPFFD(3),
    "table=": lambda: oneway.Kirchhoff(table="table.rsf"),
    "x=": lambda: MODEL.window(x=3),
    "the image has shape": lambda: oneway.Migration(MODEL, SECTION).forward(np.ones((18, 40))),
    "not the transpose": lambda: oneway.Migration(MODEL, SECTION, Conjugated()),
    "returned shape": lambda: oneway.Migration(MODEL, SECTION, Flattening()),
    "must define step": lambda: oneway.Migration(MODEL, SECTION, oneway.Method()),
}


@pytest.mark.parametrize("words", WRONG)
def test_a_wrong_argument_names_itself(words):
    with pytest.raises(oneway.OnewayError, match=words) as caught:
        WRONG[words]()
    assert "\n" not in str(caught.value)


def test_editors_and_help_see_the_declared_keywords():
    declared = {p.name: p.annotation for group in (settings.Settings, Resources) for p in declarations(group)}
    assert typing.get_type_hints(settings.Keywords) | {"zdatum": float | None} == declared
    for function in (oneway.Migration, oneway.migrate, oneway.model, oneway.datum, oneway.linear_operator):
        listed = inspect.signature(function).parameters
        assert listed.keys() >= declared.keys() and listed["eps"].default == 0.01
        assert all(one.kind != one.VAR_KEYWORD for one in listed.values())
    assert set(dir(oneway)) >= set(oneway.__all__) and all(
        getattr(oneway, name).__doc__ for name in oneway.__all__
    )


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
