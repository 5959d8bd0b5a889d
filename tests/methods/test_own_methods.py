"""Methods that users write, starting from the example in docs/examples/method.md."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from test_operator import GATHERS, MODEL, RANDOM, SECTION, acquire, adjoint_error
from test_shots import OFFSETS, VELOCITY, assert_zero_phase_at, reflection

import oneway
from oneway.core import cache
from reference import correlation, misfit, radius, ricker

EXAMPLE = re.search(
    r"class SplitStep.*?\n(?=```)",
    (Path(__file__).parents[2] / "docs/examples/method.md").read_text(encoding="utf-8"),
    re.DOTALL,
)[0]
exec(EXAMPLE)
SplitStep = globals()["SplitStep"]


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


def test_what_a_users_step_raises_reaches_the_caller():
    class Failing(SplitStep):
        def lens(self, field, layer):
            return super().lens(field, layer) if field.shape[2] < 40 else {}["mine"]

    with pytest.raises(KeyError, match="mine"):
        oneway.Migration(MODEL, SECTION, Failing()).adjoint(np.ones((40, 60)))


class PassesOn(oneway.CPFFD):
    def step(self, field, layer):
        return super().step(field, layer)

    def step_transposed(self, field, layer):
        return super().step_transposed(field, layer)


class NamesItsFields(PassesOn):
    fields = ("epsilon", "delta")


class Wraps(oneway.Method):
    fields = ("epsilon", "delta")

    def step(self, field, layer):
        return oneway.CPFFD().step(field, layer)

    def step_transposed(self, field, layer):
        return oneway.CPFFD().step_transposed(field, layer)


VTI_JOB = {"dt": 0.004, "dz": 10, "dx": 10, "fmax": 30, "tpad": 0, "xpad": 8, "epsilon": 0.25, "delta": 0.1}


@pytest.mark.parametrize("method", [PassesOn(), NamesItsFields(), Wraps(), Wraps().numpy_form()])
@pytest.mark.filterwarnings("error::oneway.OnewayWarning")
def test_a_method_that_builds_on_ours_keeps_the_anisotropy(method):
    data, velocity = RANDOM.normal(size=(30, 40)), 2000 + np.arange(30)[:, None] + np.zeros(12)
    own, wanted = (oneway.migrate(data, velocity, method=one, **VTI_JOB) for one in (method, "cpffd"))
    assert misfit(own, wanted) < 1e-3


def test_a_subclass_whose_step_ignores_the_anisotropy_is_told():
    class Isotropic(oneway.PSPI):
        shift, lens = SplitStep.shift, SplitStep.lens
        step, step_transposed = SplitStep.step, SplitStep.step_transposed

    with pytest.warns(oneway.OnewayWarning, match="epsilon= and delta= are ignored"):
        oneway.migrate(np.ones((30, 40)), np.full((30, 12), 2000), method=Isotropic(), **VTI_JOB)


def test_a_checkpoint_knows_a_subclass_by_its_helpers_attributes_and_fields(tmp_path):
    def identity(strength=0.5, power=1, epsilon=0.1):
        class Faded(PassesOn):
            share = strength

            def fade(self, field):
                return field * self.share**power

        model = oneway.Model(np.full((30, 12), 2000), dz=10, dx=10, epsilon=epsilon)
        return cache.fingerprint(
            list(
                oneway.Migration(model, SECTION, Faded(), checkpoint=tmp_path / "state").job.identity.items()
            )
        )

    assert identity() == identity()
    assert len({identity(), identity(strength=0.6), identity(power=2), identity(epsilon=0.2)}) == 4
