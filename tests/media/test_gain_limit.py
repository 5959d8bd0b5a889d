"""qgain= bounds the gain along each wave's own path, and all that was lost below it comes back."""

import numpy as np
import pytest

import oneway

SPEED, STEP, DT, HERTZ = 2000.0, 10.0, 0.004, 30.0
DECIBELS = 20 / np.log(10)
pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")


def q_that_loses(decibels, path):
    """At HERTZ, over this distance."""
    return np.pi * HERTZ * path / SPEED * DECIBELS / decibels


def gain_of_a_plane_wave(q, dip, azimuth=None, column=None, **keys):
    """In dB, for a wave of HERTZ that is continued down to 600 m. The plane is periodic."""
    width, nt = q.shape[-2], 125
    wavenumber = 2 * np.pi * HERTZ / SPEED * np.sin(np.radians(dip))
    turned = np.radians(azimuth or 0)
    step = 2 * np.pi * max(round(dip / 6), 1) / (width * wavenumber * np.cos(turned)) if dip else STEP
    places = step * np.indices(q.shape[:-1])
    along = places[-1] * np.cos(turned) + places[0] * np.sin(turned) * (azimuth is not None)
    data = np.cos(2 * np.pi * HERTZ * DT * np.arange(nt) + wavenumber * along[..., None])
    model = oneway.Model(np.full(q.shape, SPEED), dz=STEP, dx=step, dy=step, q=q)
    keys |= {"fmin": HERTZ - 1, "fmax": HERTZ + 1, "fref": HERTZ, "xpad": 0, "tpad": 0, "twoway": False}
    job = oneway.Migration(model, oneway.Acquisition.zero_offset(nt=nt, dt=DT), "pspi", zdatum=600, **keys)
    sizes = job.migrate(data).std(axis=-1)
    return DECIBELS * np.log((sizes.mean() if column is None else sizes[column]) / data.std())


@pytest.mark.parametrize("dip", [0, 24, 42, 50])
@pytest.mark.parametrize("lost", [15, 26, 60])
def test_a_wave_gets_back_its_own_loss_up_to_the_limit(dip, lost):
    q = np.full((64, 62), q_that_loses(lost, 600 / np.cos(np.radians(dip))))
    assert gain_of_a_plane_wave(q, dip) == pytest.approx(min(lost, 29), abs=1.2)


@pytest.mark.parametrize(("dip", "azimuth", "lost"), [(42, 0, 26), (42, 45, 26), (48, 45, 60)])
def test_in_3d_too(dip, azimuth, lost):
    q = np.full((48, 48, 62), q_that_loses(lost, 600 / np.cos(np.radians(dip))))
    assert gain_of_a_plane_wave(q, dip, azimuth) == pytest.approx(min(lost, 29), abs=1.5)


def test_a_gas_cloud_does_not_use_up_the_gain_of_the_steep_waves_beside_it():
    q = np.full((256, 62), q_that_loses(24, 600))
    q[:60, 2:22] = 4
    assert gain_of_a_plane_wave(q, 0, column=slice(95, 115)) == pytest.approx(24, abs=1.5)


def reflection(q, source_depth, receiver_depth, top=0.0, **keys):
    """The amplitude at 700 m of a flat reflector that was modelled in this Q, over that without loss."""
    depths, amplitudes = np.arange(top, 800, STEP), []
    receivers = [(x, receiver_depth) for x in np.arange(300, 900, STEP)]
    shots = oneway.Shots([(600, source_depth)], receivers, oneway.Ricker(HERTZ))
    for fields in ({"q": np.tile(q(depths), (120, 1))}, {}):
        model = oneway.Model(np.full((120, len(depths)), SPEED), dz=STEP, dx=STEP, z0=top, **fields)
        acquisition = oneway.Acquisition.from_shots(shots, nt=250, dt=DT)
        job = oneway.Migration(model, acquisition, fmin=HERTZ - 4, fmax=HERTZ + 2, **keys)
        amplitudes.append(job.migrate(job.forward(np.tile(depths == 700, (120, 1))))[60, depths == 700][0])
    return DECIBELS * np.log(amplitudes[0] / amplitudes[1])


def test_attenuation_above_the_stations_uses_up_no_gain():
    def q(z):
        return np.where(z < 0, 4, q_that_loses(22, 1400))

    assert abs(reflection(q, 0, 0, top=-400)) < 1


def test_one_leg_may_have_all_of_the_gain():
    """Receivers in a well lie below the medium that absorbs."""

    def q(z):
        return np.where(z < 400, q_that_loses(22, 400), 1e5)

    assert abs(reflection(q, 0, 450)) < 1.5
    assert reflection(q, 0, 450, qgain=12) == pytest.approx(-10, abs=2)


def test_each_trace_counts_from_its_own_elevation():
    """The traces of a hill are 300 m above those of the valley, and no gain may go uncounted."""
    x = np.arange(0, 2400, STEP)
    gather = oneway.Gather(np.column_stack([x, np.interp(x, (900, 1500), (0, 300))]))
    acquisition, velocity = oneway.Acquisition([gather], nt=250, dt=DT), np.full((240, 80), SPEED)
    noise = np.random.default_rng(0).normal(size=(240, 250))
    lossy, plain = (
        oneway.Migration(
            oneway.Model(velocity, dz=STEP, dx=STEP, **fields), acquisition, fmin=25, fmax=45, **keys
        ).migrate(noise)
        for fields, keys in (({"q": 10}, {"fref": HERTZ, "qgain": 15}), ({}, {}))
    )
    for columns in (slice(10, 70), slice(170, 230)):
        assert 12 < DECIBELS * np.log(lossy[columns, 60:].std() / plain[columns, 60:].std()) < 16


@pytest.mark.parametrize("condition", ["correlation", "amplitude", "deconvolution", "normalised"])
def test_noise_rises_by_the_limit_under_every_imaging_condition(condition):
    shots = oneway.Shots([500], np.arange(0, 1000, STEP), oneway.Ricker(20))
    acquisition, velocity = oneway.Acquisition.from_shots(shots, nt=230, dt=DT), np.full((100, 70), SPEED)
    noise = np.random.default_rng(0).normal(size=(1, 100, 230))
    lossy, plain = (
        oneway.Migration(
            oneway.Model(velocity, dz=STEP, dx=STEP, **fields), acquisition, condition=condition, **keys
        )
        .migrate(noise)[30:70, 60:]
        .std()
        for fields, keys in (({"q": 10}, {"qgain": 20}), ({}, {}))
    )
    assert 16 < DECIBELS * np.log(lossy / plain) < 21
