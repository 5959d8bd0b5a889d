"""The checkpoints that each release wrote go on to the result that it would have given."""

import base64
import dataclasses
import json
import re
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import oneway
from oneway.core.grids import Axis
from oneway.core.parameters import declarations, key
from oneway.imaging import identity
from oneway.imaging.conditions.lags import Lags
from oneway.imaging.settings import Settings
from oneway.methods.base import NumPyForm
from reference import misfit
from released_jobs import ADAPTED_JOBS, JOBS, JOBS_WITH_CHOICES


@pytest.fixture
def error_on_resuming(tmp_path):
    def resume(job, samples, name, **keys):
        if name in ("Padé table", "own method") and sys.version_info[:2] != (3, 11):
            pytest.skip(
                "a checkpoint knows a method in NumPy by its bytecode, and this one's is Python 3.11's"
            )
        stored = json.loads((Path(__file__).parents[1] / samples).read_text(encoding="utf-8"))[name]
        (tmp_path / "state").write_bytes(zlib.decompress(base64.b64decode(stored["checkpoint"])))
        return misfit(job(checkpoint=tmp_path / "state", **keys).ravel()[::5], np.array(stored["result"]))

    return resume


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.filterwarnings("ignore:nref= is ignored")
def test_every_kind_of_checkpoint_of_format_1_resumes(error_on_resuming, name):
    assert error_on_resuming(JOBS[name], "released_checkpoints.json", name) < 1e-4


@pytest.mark.parametrize("name", ADAPTED_JOBS)
def test_every_kind_of_checkpoint_of_format_2_resumes(error_on_resuming, name):
    with pytest.warns(oneway.OnewayWarning, match="is from version 0.2.0"):
        assert error_on_resuming(ADAPTED_JOBS[name], "released_checkpoints_2.json", name) < 1e-4


@pytest.mark.parametrize("name", JOBS_WITH_CHOICES)
@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
def test_every_kind_of_checkpoint_of_format_3_resumes(error_on_resuming, name):
    assert error_on_resuming(JOBS_WITH_CHOICES[name], "released_checkpoints_3.json", name) < 1e-4


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
def test_an_analysis_resumes_however_its_numbers_are_spelt(error_on_resuming, tmp_path):
    name = "analysis with a mute"
    job = JOBS_WITH_CHOICES[name]
    assert error_on_resuming(job, "released_checkpoints_3.json", name, mute=2500.0, vmax=2400) < 1e-4
    with pytest.raises(oneway.OnewayError, match="belongs to another job"):
        error_on_resuming(job, "released_checkpoints_3.json", name, mute=2501)

    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        job(checkpoint=tmp_path / "new", interval=0, callback=stop)
    with pytest.raises(oneway.OnewayError, match="belongs to another job"):
        job(checkpoint=tmp_path / "new", mute=2501)
    assert np.array_equal(job(checkpoint=tmp_path / "new", mute=2500.0, vmax=2400), job())


@pytest.fixture
def renamed():
    names = {}

    def rename(kind):
        names[kind] = kind.__name__
        kind.__name__ = kind.__qualname__ = "Renamed"

    yield rename
    for kind, name in names.items():
        kind.__name__ = kind.__qualname__ = name


@pytest.mark.parametrize("name", ["amplitudes", "ghosts", "VTI", "Padé table", "analysis with a mute"])
@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
def test_renamed_classes_and_new_parameters_orphan_no_checkpoint(
    error_on_resuming, renamed, monkeypatch, name
):
    for kind in (Lags, Settings, Axis, NumPyForm, oneway.Ricker, oneway.Wavelet, oneway.CPFFD, oneway.FFDPI):
        renamed(kind)
    for kind in (Settings, oneway.CPFFD, oneway.FFDPI):
        field = dataclasses.fields(dataclasses.make_dataclass("Later", [("later", int, key(0, "New"))]))[0]
        field.init = False
        monkeypatch.setitem(kind.__dataclass_fields__, "later", field)
        monkeypatch.setattr(kind, "later", 0, raising=False)
    assert error_on_resuming(JOBS_WITH_CHOICES[name], "released_checkpoints_3.json", name) < 1e-4


def test_every_parameter_that_changes_a_sum_is_in_the_identity():
    """A new parameter fails here until imaging/identity.py names it."""
    source = (
        Path(identity.__file__).read_text(encoding="utf-8").partition("# The spellings of earlier formats")[0]
    )
    # These act after the sum, or through the medium, the stations, the condition and the choices.
    elsewhere = {"compensate", "twoway", "zdatum", "tdatum", "condition", "sensor_azimuth"}
    names = {declared.name for declared in declarations(Settings)} - elsewhere
    assert not {name for name in names if not re.search(rf'settings\.{name}\b|"{name}"', source)}
