"""The checkpoints that each release wrote go on to the result that it would have given."""

import base64
import json
import zlib
from pathlib import Path

import numpy as np
import pytest

import oneway
from reference import misfit
from released_jobs import ADAPTED_JOBS, JOBS, JOBS_WITH_CHOICES


@pytest.fixture
def error_on_resuming(tmp_path):
    def resume(job, samples, name, **keys):
        stored = json.loads((Path(__file__).parents[1] / samples).read_text())[name]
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
