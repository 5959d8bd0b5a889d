"""The SEG/EAGE salt data against their reference image."""

import numpy as np
import pytest

from oneway import rsf
from reference import correlation

SUBSALT = np.s_[400:1000, 170:]


def score(sh, shared):
    image, reference = sh.read("image.rsf"), rsf.read(shared / "data/salt_reference.rsf")[0]
    return correlation(image, reference), correlation(image[SUBSALT], reference[SUBSALT])


@pytest.mark.parametrize(
    ("program", "least"),
    [
        ("sfcpffd", (0.993, 0.970)),
        ("sffdpi", (0.998, 0.99)),
        ("sfpspi", (0.998, 0.99)),
        ("sfkirchtable", (0.995, 0.968)),
        ("sfcpfd", (0.985, 0.9)),
    ],
)
def test_scores(sh, shared, program, least):
    assert not sh(
        f"< {shared}/data/salt_data.rsf {program} vel={shared}/data/salt_vel.rsf fmax=35 > image.rsf"
    ).stderr
    assert np.greater_equal(score(sh, shared), least).all()


def test_from_the_original_files(sh, shared):
    sh(
        f"sfowconvert from={shared}/data/segsalt2d_vp_300x1290.mat transpose=y d1=40 "
        "d2=40 unit1=ft unit2=ft unit=ft/s > vel.rsf"
    )
    sh(
        f"sfowconvert from={shared}/data/segsalt2d_zo_1290x626.sgy d2=12.192 unit2=m "
        "| sfcpffd vel=vel.rsf fmax=35 > image.rsf"
    )
    assert np.greater_equal(score(sh, shared), (0.993, 0.970)).all()
