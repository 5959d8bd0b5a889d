"""What the Python API takes as arguments, and how it names a wrong one."""

import inspect
import typing

import numpy as np
import pytest
from test_operator import GATHERS, MODEL, RANDOM, SECTION, acquire
from test_own_methods import SplitStep

import oneway
from oneway.core.parameters import declarations
from oneway.imaging import settings
from oneway.scheduling.tasks import Resources
from reference import misfit


class Conjugated(SplitStep):
    def step_transposed(self, field, layer):
        return super().step_transposed(field.conj(), layer).conj()


class Flattening(SplitStep):
    def step(self, field, layer):
        return field[0]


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
