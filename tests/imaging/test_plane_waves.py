"""encode=plane gives the image of the shots that it sums."""

import numpy as np
import pytest

import oneway
from oneway.imaging.jobs import encoding
from oneway.imaging.jobs.plane_waves import PlaneWaveJobs
from reference import correlation, dot_error, misfit

X, Z = np.meshgrid(10.0 * np.arange(180), 10.0 * np.arange(60), indexing="ij")
MODEL, TIME = oneway.Model(2000 + Z + 0.2 * X, dz=10, dx=10), {"nt": 100, "dt": 0.008}
REFLECTIVITY = np.exp(-(((Z - 250 - 0.1 * X) / 10) ** 2)) - np.exp(-(((Z - 520) / 10) ** 2))
WAVELET = oneway.Ricker(14)


@pytest.fixture(autouse=True)
def however_few_the_shots(monkeypatch):
    """So small a survey would go shot by shot."""
    monkeypatch.setattr(PlaneWaveJobs, "saves_work", lambda *_: True)


def line(kind):
    random, sources = np.random.default_rng(3), np.arange(500.0, 1500, 20)
    if kind == "fixed":
        return oneway.Acquisition.from_shots(
            oneway.Shots(sources, np.arange(600.0, 1400, 20), WAVELET), **TIME
        )
    if kind == "towed":
        return oneway.Acquisition.from_shots(
            oneway.Shots(sources, np.arange(-400.0, -30, 20), WAVELET, relative=True), **TIME
        )
    gathers = []
    for x in random.permutation(sources + random.uniform(-6, 6, len(sources))):
        offsets = np.arange(-300.0, random.uniform(100, 300), 20)
        receivers = np.column_stack([x + offsets + random.uniform(-3, 3, len(offsets)), 0 * offsets + 7])
        gathers.append(oneway.Gather(sources=[[x, 5]], receivers=receivers))
    return oneway.Acquisition(gathers, wavelet=WAVELET, **TIME)


@pytest.mark.parametrize(
    "kind", ["towed", *(pytest.param(kind, marks=pytest.mark.long) for kind in ("fixed", "irregular"))]
)
def test_the_image_is_that_of_the_shots_and_the_adjoint_is_exact(kind):
    shots, waves = (oneway.Migration(MODEL, line(kind), encode=encode) for encode in ("none", "plane"))
    data = shots.forward(REFLECTIVITY)
    found, wanted = waves.adjoint(data), shots.adjoint(data)
    assert misfit(found, wanted) < 0.05
    assert dot_error(waves.forward, waves.adjoint, waves.image_shape) < 2e-5


@pytest.mark.long
def test_a_carpet_of_shots_in_3d(monkeypatch):
    monkeypatch.setattr(encoding, "_MARGIN", 0.3)
    y, x, z = np.meshgrid(*(20.0 * np.arange(n) for n in (20, 22, 20)), indexing="ij")
    model, time = oneway.Model(2500 + z + 0.3 * x, dz=20, dx=20, dy=20), {"nt": 40, "dt": 0.016}
    sources, spread = (
        np.mgrid[80:360:40, 60:330:50].reshape(2, -1).T,
        np.mgrid[100:320:40, 100:320:40].reshape(2, -1).T,
    )
    acquisition = oneway.Acquisition.from_shots(oneway.Shots(sources, spread, oneway.Ricker(9)), **time)
    shots, waves = (
        oneway.Migration(model, acquisition, encode=encode, xpad=12) for encode in ("none", "plane")
    )
    data = shots.forward(np.exp(-(((z - 300) / 20) ** 2)))
    assert correlation(waves.adjoint(data)[..., 8:], shots.adjoint(data)[..., 8:]) > 0.98
    assert dot_error(waves.forward, waves.adjoint, waves.image_shape) < 2e-5


@pytest.mark.long
def test_field_keys_and_lags_apply_to_the_sums():
    keys = {"mute": 2200, "tmute": 0.05, "hmax": 300, "lags": 2, "source": "point"}
    shots, waves = (
        oneway.Migration(MODEL, line("towed"), encode=encode, **keys) for encode in ("none", "plane")
    )
    data = oneway.Migration(MODEL, line("towed")).forward(REFLECTIVITY)
    assert correlation(waves.adjoint(data), shots.adjoint(data)) > 0.98
    assert dot_error(waves.forward, waves.adjoint, waves.image_shape) < 2e-5


@pytest.mark.parametrize(("count", "encodes"), [(3, False), (150, True)])
def test_only_shots_that_outnumber_their_waves_are_summed(monkeypatch, count, encodes):
    monkeypatch.undo()
    shots = oneway.Shots(100 + 10 * np.arange(count), [0, 20], WAVELET, relative=True)
    operator = oneway.Migration(MODEL, oneway.Acquisition.from_shots(shots, **TIME), encode="plane")
    assert isinstance(operator.job.jobs, PlaneWaveJobs) == encodes


def test_sparse_shots_get_a_warning():
    shots = oneway.Shots(np.arange(300.0, 1500, 200), [0, 20], WAVELET, relative=True)
    with pytest.warns(oneway.OnewayWarning, match="200 apart, too sparse"):
        oneway.Migration(MODEL, oneway.Acquisition.from_shots(shots, **TIME), encode="plane")


def test_what_cannot_be_summed_is_refused():
    blended = oneway.Acquisition(
        [oneway.Gather(sources=[300, 400], receivers=[350])], wavelet=WAVELET, **TIME
    )
    for acquisition, keys, words in [
        (oneway.Acquisition.zero_offset(**TIME), {}, "needs mode=shot"),
        (line("fixed"), {"condition": "deconvolution"}, "needs condition=correlation"),
        (blended, {}, "one source each"),
    ]:
        with pytest.raises(oneway.OnewayError, match=words):
            oneway.Migration(MODEL, acquisition, encode="plane", **keys)
