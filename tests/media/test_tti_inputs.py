"""What a tilted model refuses and warns of, and how it reaches workers, checkpoints and own methods."""

import pickle
import warnings

import numpy as np
import pytest

import oneway
from oneway.earth import kinds
from oneway.errors import OnewayError, OnewayWarning
from oneway.rsf import Axis
from reference import (
    misfit,
)

GRID = {"dt": 0.004, "dz": 10.0, "dx": 10.0}
SHALE = {"epsilon": 0.24, "delta": 0.07}


def small_job(**keys):
    return oneway.migrate(np.ones((10, 20)), np.full((10, 10), 2000), **SHALE | keys, **GRID)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tilt": 30, "method": "cpfd"}, "CPFD cannot take tilt=; sfpspi"),
        ({"tilt": 30, "method": "kirchhoff"}, "Kirchhoff cannot take tilt=; sfpspi"),
        ({"tilt": 30, "vpvs": 2}, "PS imaging cannot take tilt="),
        ({"tilt": 30, "azimuth": 20}, "azimuth= is for 3-D"),
        ({"tilt": 3000}, "tilt= reaches 3000"),
        ({"tilt": np.nan}, "tilt=nan"),
        ({"tilt": 30, "epsilon": 0.7}, "outside the range"),
    ],
    ids=str,
)
def test_what_cannot_take_the_tilt_refuses_it(keys, words):
    with pytest.raises(OnewayError, match=words):
        small_job(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tilt": 0.52}, "is it in radians"),
        ({"tilt": 30, "epsilon": None, "delta": None}, "tilt= is ignored"),
        ({"azimuth": 30}, "azimuth= is ignored"),
        ({"tilt": 45, "epsilon": 0.4}, "exceeds delta= by 0.33"),
        ({"tilt": 45, "epsilon": 0.5, "delta": -0.15}, "speed up to .*% wrong"),
    ],
    ids=str,
)
def test_a_doubtful_tilt_draws_a_warning(keys, words):
    with pytest.warns(OnewayWarning, match=words):
        small_job(**keys)


def cube_job(labels=("y", "x"), **fields):
    axes = [*(Axis(6, 10, 0, label, "m") for label in labels), Axis(6, 10, 0, "Depth", "m")]
    tilts = oneway.Dataset(np.arange(216.0).reshape(6, 6, 6) / 5, axes, label=fields.pop("label", "Tilt"))
    model = oneway.Model.read(oneway.Dataset(np.full((6, 6, 6), 2000), axes), **SHALE, tilt=tilts, **fields)
    return oneway.Migration(model, oneway.Acquisition.zero_offset(nt=20, dt=0.004))


def test_a_doubtful_azimuth_is_named():
    with warnings.catch_warnings(action="error"):
        cube_job(azimuth=5)
    for keys, words in (
        ({}, "without azimuth="),
        ({"azimuth": 2.09}, "in radians"),
        ({"azimuth": 30, "labels": ("x", "y")}, "counts from axis 2"),
    ):
        with pytest.warns(OnewayWarning, match=words):
            cube_job(**keys)
    with pytest.raises(OnewayError, match="exchanged"):
        cube_job(azimuth=30, label="Azimuth")


def test_a_dataset_in_radians_is_converted():
    tilts = oneway.Dataset(np.full((6, 5), 0.5), [Axis(6, 10), Axis(5, 10)], unit="radians")
    model = oneway.Model(np.full((6, 5), 2000), dz=10, dx=10, tilt=tilts)
    assert model.fields["tilt"] == pytest.approx(28.648, abs=1e-3)


def test_a_constant_tilt_is_sent_to_workers_as_numbers():
    model = oneway.Model(np.full((20, 20, 20), 2000), dz=10, dx=10, dy=10, tilt=30, **SHALE)
    medium = kinds.of_its_kind(model.medium(legs=1))
    sent = pickle.dumps(medium)
    assert len(sent) < 2 * medium.slowness.nbytes
    assert all((pickle.loads(sent).fields[name] == layers).all() for name, layers in medium.fields.items())


def test_a_checkpoint_knows_the_models_own_fields_and_not_their_fit(tmp_path):
    def identity(tilt):
        model = oneway.Model(np.full((10, 10), 2000), dz=10, dx=10, tilt=tilt, **SHALE)
        section = oneway.Acquisition.zero_offset(nt=20, dt=0.004)
        entries = oneway.Migration(model, section, checkpoint=tmp_path / "job").job.identity
        return {name: entry for name, entry in entries.items() if name.startswith(("field", "velocity"))}

    one, other = identity(30), identity(-20)
    assert [name for name in one if one[name] != other[name]] == ["field tilt"]


def test_a_method_that_names_the_tilt_gets_it_as_it_is():
    class Own(oneway.PSPI):
        fields = ("tilt",)

        def step(self, field, layer):
            assert (layer.fields["tilt"] == 30).all()
            return super().step(field, layer)

    assert misfit(small_job(tilt=30, method=Own(), adapt=False), small_job(method="pspi", adapt=False)) < 1e-3
