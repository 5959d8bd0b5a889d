"""Convergence, locality, scale and frame, on seeded random jobs with one event each. --long runs more."""

from dataclasses import replace

import numpy as np
import pytest

import oneway
import random_jobs
from reference import misfit

# Cheap jobs that span the methods and modes. Coarser grids or a narrower window spoil each by 10% or more.
QUICK = (38, 58, 70, 88, 142, 177, 196, 2008, 2029)
SWEEP = (*range(200), *range(random_jobs.STEEP_SHOTS, random_jobs.STEEP_SHOTS + 100))
SWEEP += tuple(random_jobs.TILTED + seed for seed in (*range(1, 22), 54, 65, 122, 130, 187, 1052, 1073, 1080))


def seeds(quick, count):
    return [
        *quick,
        *(pytest.param(seed, marks=pytest.mark.long) for seed in range(count) if seed not in quick),
    ]


def plain_error(seed):
    """Against the full work, and whether the job warned."""
    job = random_jobs.draw(seed)
    data = job.data()
    image, warnings = job.plain_image(data)
    return misfit(image, job.full_image(data)), bool(warnings)


@pytest.mark.parametrize("seed", QUICK)
def test_a_plain_job_gives_the_image_of_the_full_work(seed):
    error, has_warned = plain_error(seed)
    assert error < 0.05 and not has_warned


@pytest.mark.long
@pytest.mark.parametrize("half", [0, 1])
def test_every_plain_job_converges_or_warns_and_few_warn(half):
    found = {seed: plain_error(seed) for seed in SWEEP[half::2]}
    print({seed: (round(float(error), 4), warned) for seed, (error, warned) in found.items()})
    assert not {seed: error for seed, (error, warned) in found.items() if error > 0.05 and not warned}
    assert sum(warned for _, warned in found.values()) < len(found) / 10


def noise(job):
    """It has every wave that the job carries, and costs no modelling."""
    operator = job.operator(job.method, **job.keys)
    return np.random.default_rng(0).normal(size=operator.data_shape).astype(np.float32)


@pytest.mark.parametrize("seed", seeds((8, 12, 37, 38, 55, 177, 2008, 2029), 40))
@pytest.mark.parametrize(
    ("length", "time"),
    [(2.0**-10, 2.0**-26), (2.0**11, 2.0**9), (2.0**-23, 2.0**-13)],
    ids=["radar", "mantle", "km"],
)
def test_other_units_give_the_same_image(seed, length, time):
    """Powers of two keep every rounding, and so every choice. The last is ultrasound, measured in km."""
    job = random_jobs.draw(seed)
    if job.sources is not None:
        job = replace(job, keys=job.keys | {"mute": 2 * job.fields["velocity"].max()})
    data, other = noise(job), job.scaled(length, time)
    image, scaled = job.plain_image(data)[0], other.plain_image(data)[0].astype(float)
    assert misfit(scaled * (np.linalg.norm(image) / np.linalg.norm(scaled)), image) < 0.002


@pytest.mark.parametrize(
    "seed", [8, 38, 1004, 2029, *(pytest.param(seed, marks=pytest.mark.long) for seed in SWEEP[5::10])]
)
def test_a_reversed_axis_gives_the_same_image(seed):
    """Windows and coarser grids start from the other end, so the two agree only as far as they converge."""
    job = random_jobs.draw(seed)
    data = job.data()
    backwards = job.reversed().plain_image(np.flip(data, -2) if job.sources is None else data)[0]
    backwards = np.flip(backwards, (0, -2) if "lags" in job.keys else -2)
    assert misfit(backwards, job.plain_image(data)[0]) < 0.05


def with_far_rock(job, factor):
    """The model goes on for as long again as any wave travels, and ends in other rock and another shot."""
    dx, reach = job.steps["dx"], job.nt * job.dt * 1.3 * job.fields["velocity"].max()
    added = int(reach / dx)
    wider = [(0, 0)] * (job.plate.ndim - 2) + [(0, 2 * added), (0, 0)]
    fields = {name: np.pad(field, wider, "edge") for name, field in job.fields.items()}
    fields["velocity"][..., -added:, :] *= factor
    return replace(job, fields=fields, plate=np.pad(job.plate, wider))


SHOT_SEEDS = [seed for seed in range(120) if "shots" in random_jobs.draw(seed).title]


@pytest.mark.parametrize(
    "seed", [38, 70, 2029, *(pytest.param(seed, marks=pytest.mark.long) for seed in SHOT_SEEDS[:16])]
)
def test_rock_that_no_wave_reaches_leaves_the_event_alone(seed):
    job = random_jobs.draw(seed)
    if job.plate.ndim == 2:
        job = replace(job, keys={"source": "point"})
    data, width = job.data(), job.plate.shape[-2]
    same, slow, fast = (with_far_rock(job, by).plain_image(data)[0][..., :width, :] for by in (1, 0.5, 1.6))
    assert misfit(slow, same) < 0.04 and misfit(fast, same) < 0.04


def test_a_deep_station_far_away_leaves_a_shot_alone():
    """The model is deep enough for windows that open with depth to pay."""
    model, times = oneway.Model(np.full((700, 260), 2000), dz=5, dx=10), 0.004 * np.arange(300)
    receivers, mirror = np.arange(400.0, 800, 10), np.array([1900, 700])
    traces = random_jobs.ricker(times - np.hypot(receivers - mirror[0], mirror[1])[:, None] / 2000, 15)
    near, far = oneway.Gather(receivers, [600]), oneway.Gather([[6500, 1000]], [[6500, 1000]])

    def image(gathers, data):
        acquisition = oneway.Acquisition(gathers, nt=300, dt=0.004, wavelet=oneway.Ricker(15))
        return oneway.Migration(model, acquisition).adjoint(data)

    assert misfit(image([near, far], np.pad(traces, ((0, 1), (0, 0)))), image([near], traces)) < 0.03
