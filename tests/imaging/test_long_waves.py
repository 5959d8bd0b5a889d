"""Low frequencies get no more work than they need, and a border that is as wide as they are long."""

import numpy as np
import pytest

import oneway
from reference import misfit, ricker


@pytest.mark.parametrize("top", [2, 4, 8, 16, 40])
@pytest.mark.parametrize("nt", [100, 400])
@pytest.mark.parametrize("has_shots", [False, True])
@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
def test_the_default_takes_no_more_blocks_of_frequencies_than_the_plain_band(top, nt, has_shots):
    model = oneway.Model(1500 + 30.0 * np.arange(60) + np.zeros((100, 1)), dz=10, dx=10)
    acquisition = oneway.Acquisition.zero_offset(nt=nt, dt=0.008)
    if has_shots:
        shots = oneway.Shots([500], [400, 600], oneway.Ricker(top / 2.5))
        acquisition = oneway.Acquisition.from_shots(shots, nt=nt, dt=0.008)
    adapted, plain = (
        oneway.Migration(model, acquisition, fmax=top, adapt=adapt).job.plan.band for adapt in (True, False)
    )
    assert adapted.blocks <= plain.blocks


def diffraction_of_3_hertz(n, dt):
    x = 800 / n * np.arange(n)
    distances = np.sqrt((x[:, None] - 400) ** 2 + (x - 100) ** 2 + 1500**2)[..., None]
    data = ricker(np.arange(0, 2.4, dt) - 2 * distances / 3000, 3) / distances
    return data, np.full((n, n, 40), 3000), {"dt": dt, "dz": 50, "dx": x[1], "dy": x[1]}


@pytest.mark.filterwarnings("error")
def test_the_border_of_a_cube_follows_the_wavelength():
    data, velocity, steps = diffraction_of_3_hertz(48, 0.016)
    wide = oneway.migrate(data, velocity, fmax=9, xpad=160, **steps)
    assert misfit(oneway.migrate(data, velocity, xpad=16, **steps), wide) > 0.1
    assert misfit(oneway.migrate(data, velocity, **steps), wide) < 0.05


def test_a_border_that_cannot_follow_it_draws_a_word():
    data, velocity, steps = diffraction_of_3_hertz(48, 0.004)
    with pytest.warns(oneway.OnewayWarning, match="too long for the absorbing border.*fmax="):
        oneway.migrate(data, velocity, **steps)
