"""Trace headers without a unit of length, beside a model in km."""

import numpy as np
import pytest

import oneway
from field_files import segy
from oneway import Acquisition, Dataset, Model, OnewayWarning
from oneway.rsf import Axis

pytestmark = pytest.mark.filterwarnings("error")

RECEIVERS = np.arange(400, 1601, 50)


def receivers(path, width, system, **scalars):
    """In km, as they are placed in a model of this many cells."""
    words = {"sx": 1000, "gx": RECEIVERS, "gelev": -20} | scalars
    segy(path, np.ones((len(RECEIVERS), 8)), reel={3255: system}, **words)
    axes = [Axis(width, 0.02, 0, "x", "km"), Axis(10, 0.01, 0, "Depth", "km")]
    model = Model.read(Dataset(np.full((width, 10), 2.0), axes, unit="km/s"))
    survey = Acquisition.from_headers(oneway.read(path), model, wavelet=oneway.Ricker(15))
    return survey.geometry[0].receivers


@pytest.mark.parametrize("width", [100, 3000])
def test_metres_are_recognised_and_kilometres_kept(tmp_path, width):
    right = pytest.approx(np.column_stack([RECEIVERS / 1000, np.full(len(RECEIVERS), 0.02)]))
    assert receivers(tmp_path / "a.sgy", width, system=1) == right
    assert receivers(tmp_path / "a.sgy", width, system=0, scalco=-1000, scalel=-1000) == right
    with pytest.warns(OnewayWarning, match="taken to be in m.*map_unit="):
        assert receivers(tmp_path / "a.sgy", width, system=0) == right
