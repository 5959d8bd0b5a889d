"""What a job cannot keep is announced in one line that names a key, and a job that is right stays silent."""

import warnings

import numpy as np
import pytest

import oneway
from oneway import Acquisition, Gather, Migration, Model, Ricker, Shots
from oneway.rsf import Axis
from reference import ricker

TIMES, MODEL = 0.004 * np.arange(300), Model(np.full((200, 60), 2000), dz=10, dx=10)


def said(model, acquisition, data=None, method=None, **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        operator = Migration(model, acquisition, method, **keys)
        for _ in range(0 if data is None else 2):
            operator.adjoint(data)
    return [str(one.message) for one in caught]


def dipping(x, degrees, freq=25):
    arrivals = 0.5 + (x[:, None] - 1000) * np.sin(np.radians(degrees)) / 1000
    return ricker(TIMES - arrivals, freq) * np.exp(-(((x[:, None] - 1000) / 250) ** 2))


def section(step):
    x = Axis(int(1990 / step), step)
    return x.coordinates, Acquisition.zero_offset(nt=300, dt=0.004, x=x)


def test_aliased_traces_are_announced_once_with_the_frequency_that_cures_them():
    x, acquisition = section(50)
    (line,) = said(MODEL, acquisition, dipping(x, 45))
    assert "50 apart" in line and "fmax=10" in line
    assert not said(MODEL, acquisition, dipping(x, 45), fmax=10)
    scattered = Acquisition([Gather(x[::-1])], nt=300, dt=0.004)
    assert said(MODEL, scattered, dipping(x[::-1], 45)) == [line]


@pytest.mark.parametrize(("step", "degrees"), [(50, 0), (10, 45)])
def test_traces_that_carry_their_events_are_not(step, degrees):
    x, acquisition = section(step)
    noise = np.random.default_rng(0).normal(size=(len(x), 300))
    assert not said(MODEL, acquisition, dipping(x, degrees) + 0.1 * noise) and not said(
        MODEL, acquisition, noise
    )


def test_a_cube_that_is_aliased_across_its_lines_is_announced():
    y = Axis(24, 50, 425)
    data = dipping(y.coordinates, 45)[:, None, :170].repeat(14, axis=1)
    model = Model(np.full((24, 14, 8), 2000), dz=10, dx=10, dy=50, y0=425)
    (line,) = said(model, Acquisition.zero_offset(nt=170, dt=0.004), data, xpad=2)
    assert "50 apart" in line


@pytest.mark.parametrize(("step", "count"), [(20, 0), (75, 1)])
def test_sparse_receivers_are_announced(step, count):
    offsets = np.arange(-900, 901, step)
    acquisition = Acquisition.from_shots(Shots([1000], offsets, Ricker(22), relative=True), nt=300, dt=0.004)
    lines = said(MODEL, acquisition, ricker(TIMES - np.hypot(offsets, 800)[None, :, None] / 2000, 22))
    assert len(lines) == count and all("75 apart" in line for line in lines)


@pytest.mark.parametrize(("dz", "count"), [(8, 0), (20, 1)])
def test_a_depth_step_that_is_too_long_is_announced(dz, count):
    model, x = Model(np.full((60, 30), 1500), dz=dz, dx=10), 10.0 * np.arange(60)
    shots = Acquisition.from_shots(Shots([300], x, Ricker(30)), nt=300, dt=0.004)
    flat = np.tile(ricker(TIMES - 0.3, 30), (60, 1))
    for lines in (said(model, shots), said(model, Acquisition.zero_offset(nt=300, dt=0.004), flat)):
        assert len(lines) == count and all("dz=20" in line and "fmax=18.8" in line for line in lines)


@pytest.mark.parametrize(("degrees", "count"), [(20, 0), (50, 1)])
def test_dips_beyond_an_explicit_operator_are_announced(degrees, count):
    x, acquisition = section(10)
    lines = said(MODEL, acquisition, dipping(x, degrees, 15), oneway.Kirchhoff(angle=35), fmax=40)
    assert len(lines) == count and all("angle=35" in line for line in lines)


def test_plane_waves_give_way_where_the_shots_depths_are_rough():
    depths = np.random.default_rng(0).uniform(0, 30, 40)
    shots = Shots(np.column_stack([500 + 20 * np.arange(40), depths]), [0, 20], Ricker(15), relative=True)
    (line,) = said(MODEL, Acquisition.from_shots(shots, nt=100, dt=0.004), encode="plane")
    assert "too uneven for encode=plane" in line and "one by one" in line
