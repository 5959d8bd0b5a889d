"""TTI from the command line, and on sections that Seismic Unix modelled."""

import shutil

import numpy as np
import pytest

import oneway
from reference import misfit, radius

SHALE = "epsilon=0.24 delta=0.07"


@pytest.fixture
def job(sh):
    sh("sfowmodel what=constant v=2000 n1=40 n2=60 > vel.rsf")
    sh.write("data.rsf", np.random.default_rng(0).normal(size=(60, 80)), (0.004, 0), (10, 0))
    return sh


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
def test_a_file_of_tilts_on_another_grid_gives_pythons_image(job):
    job.write("tilt.rsf", np.full((8, 6), -30), (100, 0), (100, 0))
    job(f"< data.rsf sfcpffd vel=vel.rsf {SHALE} tilt=tilt.rsf fmax=30 > image.rsf 2> messages")
    keys = {"dt": 0.004, "dz": 10, "dx": 10, "fmax": 30, "epsilon": 0.24, "delta": 0.07}
    wanted = oneway.migrate(job.read("data.rsf"), job.read("vel.rsf"), tilt=-30, **keys)
    assert misfit(job.read("image.rsf"), wanted) < 1e-5


@pytest.mark.parametrize(
    "line", ["< data.rsf sfcpfd", "< data.rsf sfkirchtable", "< data.rsf sftwoway", "sfkirchdesign fmax=30"]
)
def test_the_other_programs_refuse_a_tilt_and_name_one_that_takes_it(job, line):
    job.refuses(f"{line} vel=vel.rsf {SHALE} tilt=30", "tilt=", "sfpspi")


@pytest.mark.skipif(not shutil.which("susynlvfti"), reason="Seismic Unix is not on PATH")
@pytest.mark.parametrize("tilt", [-45, 15, 30, 45])
def test_seismic_unixs_dipping_reflectors_lie_in_their_place(sh, tilt):
    dips, starts = np.radians([-45, -25, 0, 25, 45]), (1900, 2600, 3300, 4000, 4700)
    lines = [
        np.array([x, 850]) + np.outer([-225, 225], [np.cos(dip), np.sin(dip)])
        for x, dip in zip(starts, dips, strict=True)
    ]
    planes = " ".join('ref="{:.5f},{:.5f};{:.5f},{:.5f}"'.format(*ends.ravel() / 1e3) for ends in lines)
    section = f"nt=601 dt=0.004 nxm=671 fxm=0 dxm=0.01 nxo=1 fxo=0 fpeak=20 v00=2 dvdz=0.5 dvdx=0.1 {SHALE}"
    sh(f"susynlvfti {section} angxs={tilt} {planes} | sfowconvert format=su > raw.rsf")
    sh.write("data.rsf", sh.read("raw.rsf").reshape(671, 601), (0.004, 0), (10, 0))
    # Its velocity is the vertical phase velocity, and ours the one along the axis.
    square = np.sin(np.radians(tilt)) ** 2
    ellipse = 1 + 0.48 * square
    ratio = np.sqrt((ellipse + np.sqrt(ellipse**2 - 8 * 0.17 * square * (1 - square))) / 2)
    sh(
        f"sfowmodel what=gradient v={2002.5 / ratio} gradient={0.5 / ratio},{0.1 / ratio} "
        "n1=125 n2=671 > vel.rsf"
    )

    def worst_miss(command):
        sh(f"< data.rsf {command} vel=vel.rsf {SHALE} fmax=50 > image.rsf")
        normals = np.column_stack([-np.sin(dips), np.cos(dips)])
        return max(
            abs(radius(sh.read("image.rsf"), (10, 10), ends.mean(axis=0) - 500 * normal, normal, 500) - 500)
            for ends, normal in zip(lines, normals, strict=True)
        )

    misses = [worst_miss(f"{program} tilt={tilt}") for program in ("sfcpffd", "sffdpi", "sfpspi")]
    print(misses)
    assert max(misses) < 12 and worst_miss("sfpspi") > 30
