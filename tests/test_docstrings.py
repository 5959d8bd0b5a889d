"""The examples in the public docstrings run as they are printed."""

import doctest
import warnings
from pathlib import Path

import numpy as np
import pytest

import oneway
from oneway.examples import field_survey, marine_survey
from oneway.rsf import Axis

PUBLIC = {
    name: getattr(oneway, name) for name in oneway.__all__ if name not in ("velocity", "processing", "marine")
}
PUBLIC |= {
    name: getattr(part, name)
    for part in (oneway.velocity, oneway.processing, oneway.marine)
    for name in part.__all__
}
WITHOUT_EXAMPLE = {"Layer", "OnewayError", "OnewayWarning"}  # Users never make these.


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    field_survey.write(folder := tmp_path_factory.mktemp("survey"))
    marine_survey.write(folder)
    return folder


@pytest.fixture(scope="module")
def names():
    """What docs/api.md says that the examples take for granted."""
    velocity, reflectivity = np.full((60, 30), 2000.0), np.zeros((60, 30))
    reflectivity[:, 20] = 1
    section = oneway.Acquisition.zero_offset(nt=100, dt=0.004)
    migration = oneway.Migration(oneway.Model(velocity, dz=10, dx=10), section, fmax=40)
    axes = [Axis(4, 25, 0, "x", "m"), Axis(251, 0.004, 0, "Time", "s")]
    stacking = oneway.Dataset(np.tile(1500 + 500 * axes[1].coordinates, (4, 1)), axes, unit="m/s")
    arrays = {"velocity": velocity, "reflectivity": reflectivity, "data": migration.forward(reflectivity)}
    return arrays | {"migration": migration, "stacking": stacking, "oneway": oneway, "np": np, "Axis": Axis}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - WITHOUT_EXAMPLE))
def test_the_examples_run(name, names, survey, monkeypatch):
    monkeypatch.chdir(survey)
    runner = doctest.DocTestRunner()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oneway.OnewayWarning)
        for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=names | {"Path": Path}):
            runner.run(example)
    assert runner.tries and not runner.failures
