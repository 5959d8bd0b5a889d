"""The library's depth loop for shots computes what the one page of `plain_loop` does."""

import inspect
from pathlib import Path

import numpy as np
import pytest

import oneway
from plain_loop import migrate_shot
from reference import METHODS, misfit

X, Z = np.meshgrid(10.0 * np.arange(48), 8.0 * np.arange(24), indexing="ij")
MODEL = oneway.Model(2000 + 1.5 * Z + 0.6 * X + 300 * (Z > 60 + 0.2 * X), dz=8, dx=10)
SOURCES, RECEIVERS = np.array([9, 30]), np.arange(3, 46, 2)
WAVELET, DT = oneway.Ricker(18, delay=0.03), 0.004
KEYS = {"fmax": 45, "tpad": 50, "xpad": 20}


@pytest.mark.parametrize("name", METHODS)
def test_the_image_without_shortcuts_is_that_of_the_plain_loop(name):
    method, data = METHODS[name], np.random.default_rng(0).normal(size=(2, len(RECEIVERS), 70))
    shots = oneway.Shots(10.0 * SOURCES, 10.0 * RECEIVERS, WAVELET)
    acquisition = oneway.Acquisition.from_shots(shots, nt=70, dt=DT)
    library = oneway.Migration(MODEL, acquisition, method=method, adapt=False, aperture=1000, **KEYS)
    plain = sum(
        migrate_shot(traces, DT, source, RECEIVERS, WAVELET, MODEL, method, **KEYS)
        for traces, source in zip(data, SOURCES, strict=True)
    )
    assert misfit(library.adjoint(data), plain) < 5e-4


def test_the_manual_shows_the_loop_that_is_tested():
    page = (Path(__file__).parents[1] / "docs/code.md").read_text(encoding="utf-8")
    assert f"```python\n{inspect.getsource(migrate_shot)}```" in page
