"""Angle gathers whose moveout is that of a flat reflector in a wrong constant velocity."""

import numpy as np
import pytest

import oneway
from oneway.rsf import Axis
from reference import ricker

ANGLES, DEPTHS = np.arange(-40, 41, 4.0), 5.0 * np.arange(200)


@pytest.fixture
def gathers(sh):
    def write(*ratios):
        tangents = np.tan(np.radians(ANGLES))[:, None, None]
        events = (
            ricker(DEPTHS - depth * np.sqrt(1 + (1 - ratio**-2) * tangents**2), 1 / 50)
            for depth, ratio in zip((300, 700), ratios, strict=True)
        )
        sh.write(
            "angles.rsf", sum(events) + np.zeros((6, 1)), (5, 0, "Depth", "m"), (50, 0), (4, -40, "Angle")
        )
        return sh

    return write


def test_flattening_brings_each_event_to_its_depth_at_zero_angle(gathers):
    sh = gathers(0.94, 1.06)
    sh("< angles.rsf sfowangle what=flatten > flat.rsf")
    for name, least, most in ("angles.rsf", 4, 9), ("flat.rsf", 0, 1):
        misses = [sh.read(name)[..., at - 20 : at + 20].argmax(axis=-1) - 20 for at in (60, 140)]
        assert least <= np.abs(misses).max() <= most


def test_flat_gathers_stay(gathers):
    sh = gathers(1, 1)
    sh("< angles.rsf sfowangle what=flatten > flat.rsf")
    assert abs(sh.read("flat.rsf") - sh.read("angles.rsf")).max() < 0.03


def test_a_reversal_of_polarity_is_no_moveout():
    avo = 1 - 6 * np.sin(np.radians(ANGLES))[:, None, None] ** 2 + np.zeros((3, 1))
    axes = [Axis(21, 4, -40, "Angle"), Axis(3), Axis(200, 5)]
    flat = oneway.Dataset(avo * ricker(DEPTHS - 600, 1 / 60), axes)
    assert abs(oneway.processing.flatten(flat).values - flat.values).max() < 0.03


def test_a_partial_stack_takes_both_signs_of_the_angle(gathers):
    sh = gathers(0.94, 1.06)
    sh("< angles.rsf sfowangle what=stack amin=20 amax=30 > far.rsf")
    assert np.allclose(
        sh.read("far.rsf"), sh.read("angles.rsf")[[3, 4, 5, 15, 16, 17]].mean(axis=0), atol=1e-6
    )
    sh.refuses("< angles.rsf sfowangle what=stack amin=50", "no angle's size lies")
    sh.refuses("< far.rsf sfowangle what=flatten", "labelled as the angle")
