"""A zero-offset cube takes a thin border, and with explicit operators a short period, and keeps its image."""

import numpy as np
import pytest

import oneway
from oneway.imaging import prepared_job
from reference import dot_error, misfit, ricker

MODEL = oneway.Model(np.full((32, 64, 24), 2400), dz=10, dx=10, dy=10)
SECTION = oneway.Acquisition.zero_offset(nt=80, dt=0.004)
Y, X, T = np.meshgrid(10.0 * np.arange(32), 10.0 * np.arange(64), 0.004 * np.arange(80), indexing="ij")

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")


def patch(degrees):
    """A part of a plane event, whose image lies within the model."""
    delays = (X - 500) * np.sin(np.radians(degrees)) / 1200
    return ricker(T - 0.16 - delays, 20) * np.exp(-((X - 500) ** 2 + (Y - 160) ** 2) / 70**2)


def migration(method="kirchhoff", **keys):
    return oneway.Migration(MODEL, SECTION, method, **{"fmax": 50} | keys)


@pytest.mark.parametrize("method", ["cpffd", "kirchhoff"])
def test_the_steep_border_echoes_less_than_a_wider_plain_one(method):
    data = ricker(T - 0.16, 20)  # It ends abruptly on every side.
    steep, plain, wide = (
        migration(method, tpad=120, **keys)
        for keys in ({}, {"adapt": False, "xpad": 24}, {"adapt": False, "xpad": 80})
    )
    wanted = wide.adjoint(data)
    assert steep.job.plan.padding == 16
    assert misfit(steep.adjoint(data), wanted) < 0.5 * misfit(plain.adjoint(data), wanted)


def test_the_usual_explicit_operator_takes_a_short_period_and_keeps_steep_events():
    usual, wide_angle = migration(), migration(oneway.Kirchhoff(angle=55))
    assert usual.job.plan.band.blocks < wide_angle.job.plan.band.blocks
    long, too_short = migration(tpad=600), migration(tpad=0)
    for degrees in 0, 45, 75:
        assert misfit(usual.adjoint(patch(degrees)), long.adjoint(patch(degrees))) < 0.01
    assert misfit(too_short.adjoint(patch(75)), long.adjoint(patch(75))) > 0.05


def test_a_short_period_fills_its_last_block_of_frequencies():
    assert [migration(fmax=top).job.plan.band.count % 16 > 12 for top in (20, 40)] == [True, True]


def test_a_band_of_one_frequency_keeps_its_image():
    hertz = migration(oneway.Kirchhoff(angle=50)).job.plan.band.omega[40] / (2 * np.pi)
    usual, explicit = (migration(oneway.Kirchhoff(angle=one), fmin=hertz, fmax=hertz) for one in (None, 50))
    assert misfit(usual.adjoint(patch(0)), explicit.adjoint(patch(0))) < 1e-5


@pytest.mark.parametrize(("fmin", "fmax"), [(19.3, 50.0), (0.0, 24.0)])
def test_a_short_period_keeps_a_band_that_cuts_through_the_wavelet(monkeypatch, fmin, fmax):
    band, data = {"fmin": fmin, "fmax": fmax}, patch(20)
    usual, wanted = migration(**band), migration(tpad=4000, **band).adjoint(data)
    assert misfit(usual.adjoint(data), wanted) < 0.01
    assert dot_error(usual.forward, usual.adjoint, usual.image_shape) < 1e-5
    monkeypatch.setattr(prepared_job, "weights_of_edges", lambda *_: 1.0)
    assert misfit(migration(**band).adjoint(data), wanted) > 0.025
