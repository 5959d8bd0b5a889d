"""VTI through the programs: files, tables, the two-way reference and the tools."""

import shutil

import numpy as np
import pytest
from scipy.signal import hilbert

from reference import correlation, misfit, radius, vti_ray_speed

VTI = "epsilon=0.24 delta=0.07"


def test_a_number_a_trace_and_a_file_on_another_grid_agree(job):
    job.write("trace.rsf", np.full(24, 0.2), (10, 0, "Depth", "m"))
    job.write("coarse.rsf", np.full((12, 8), 0.2), (0.04, -0.04, "Depth", "km"), (0.05, -0.05, "x", "km"))
    for number, value in enumerate(("0.2", "trace.rsf", "coarse.rsf", "0")):
        job(f"< data.rsf sfcpffd vel=vel.rsf epsilon={value} > {number}.rsf")
    assert max(misfit(job.read(f"{n}.rsf"), job.read("0.rsf")) for n in (1, 2)) < 1e-3
    assert misfit(job.read("3.rsf"), job.read("0.rsf")) > 0.1


def test_bad_anisotropy_gets_one_line(job):
    line, axes = "< data.rsf sfcpffd vel=vel.rsf", ((10, 0, "Depth", "m"), (10, 0, "x", "m"))
    job.write("short.rsf", np.full((30, 24), 0.1), *axes)
    job.write("percent.rsf", np.full((40, 24), 12.0), *axes)
    job.write("nan.rsf", np.full((40, 24), np.nan), *axes)
    job.refuses(f"{line} epsilon=short.rsf", "does not cover")
    job.refuses(f"{line} epsilon=percent.rsf", "percent")
    job.refuses(f"{line} delta=nan.rsf", "delta", "NaN")
    job.refuses(f"{line} delta=none.rsf", "neither a number nor a file")
    job.refuses("< data.rsf sftwoway vel=vel.rsf epsilon=0.1 delta=0.2", "unstable")


def test_a_stored_table(job):
    keys = "epsilon=0.2 delta=0.1 fmax=40"
    job(f"sfkirchdesign vel=vel.rsf {keys} > table.rsf; sfkirchdesign vel=vel.rsf fmax=40 > plain.rsf")
    job(f"< data.rsf sfkirchtable vel=vel.rsf {keys} adapt=n table=table.rsf > stored.rsf")
    job(f"< data.rsf sfkirchtable vel=vel.rsf {keys} adapt=n > designed.rsf")
    assert misfit(job.read("stored.rsf"), job.read("designed.rsf")) < 1e-4
    assert "kirch_format=2" in job("cat table.rsf").stdout and "kirch_format=1" in job("cat plain.rsf").stdout
    job.refuses(f"< data.rsf sfkirchtable vel=vel.rsf {keys} table=plain.rsf", "epsilon")
    job.refuses("< data.rsf sfkirchtable vel=vel.rsf fmax=30 table=table.rsf", "epsilon")


def test_a_table_over_a_range_holds_between_its_nodes(sh):
    sh("sfkirchdesign dx=10 dz=10 vmin=2000 fmax=30 epsilon=0,0.2 delta=0,0.1 steps=100 > table.rsf")
    sh("sfkirchdesign table=table.rsf what=error at=0.15,0.05 > error.rsf")
    assert [axis.n for axis in sh.axes("table.rsf")[3:]] == [3, 2]
    assert 0 < abs(sh.read("error.rsf")).max() < 2 * np.pi / 1000


def test_sfpadeopt_designs_for_a_rock_and_analyses_it(sh):
    sh(f"sfpadeopt what=wide {VTI} > wide.rsf")
    for name, operator in (("own", "pade=wide.rsf"), ("plain", "preset=image")):
        sh(f"sfpadeopt what=dips {operator} {VTI} p=0.4,0.6,0.8 > {name}.rsf")
    assert (sh.read("own.rsf")[:, 1] > sh.read("plain.rsf")[:, 1] + 3).all()
    sh(f"sfpadeopt what=stability {VTI} > growth.rsf; sfpadeopt what=dispersion {VTI} > kz.rsf")
    assert sh.read("growth.rsf")[:, 1].max() == 0
    found, _, exact, _ = sh.read("kz.rsf")
    assert abs(found - exact)[:120].max() < 0.004
    # At 30 degrees, kz v / omega is the cosine over Thomsen's phase velocity.
    speed = np.sqrt((1.12 + np.sqrt(1.12**2 - 8 * 0.17 * 0.1875)) / 2)
    assert exact[100] == pytest.approx(0.75**0.5 / speed, rel=1e-5)


def test_the_two_way_wavefront(sh):
    sh("sfowmodel what=constant v=3000 n1=90 n2=221 > vel.rsf")
    sh("sfowmodel what=impulse n1=150 n2=221 at=0.45,1100 freq=15 > data.rsf")
    sh(f"< data.rsf sftwoway vel=vel.rsf {VTI} fmax=40 > image.rsf")
    for ray in np.radians([0, 25, 45, 60]):
        wanted = 675 * vti_ray_speed(ray, 0.24, 0.07)
        found = radius(sh.read("image.rsf"), (10, 10), (1100, 0), (np.sin(ray), np.cos(ray)), wanted)
        assert found == pytest.approx(wanted, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("cube", ["", "n3=31 d3=10 o3=-150"])
def test_a_two_way_shot_travels_sideways_at_the_horizontal_velocity(sh, cube):
    sh(f"sfowmodel what=constant v=2000 n1=30 n2=90 {cube} > vel.rsf")
    line = "nh=2 dh=400 oh=300 ns=1 ds=10 os=100" + (" nhy=1 ohy=0 nsy=1 osy=0" if cube else "")
    sh(f"< vel.rsf sftwoway mode=shot freq=15 nt=300 dt=0.002 {line} {VTI} > shot.rsf")
    power = abs(hilbert(sh.read("shot.rsf").reshape(2, -1))) ** 4
    near, far = power @ (0.002 * np.arange(300)) / power.sum(axis=1)
    assert 400 / (far - near) == pytest.approx(2000 * 1.48**0.5, rel=0.01)


@pytest.mark.long
def test_gathers_of_two_way_shots_are_flat_only_with_the_anisotropy(sh):
    velocity = np.where(np.arange(70) < 50, 2000.0, 2150) + np.zeros((281, 1))
    sh.write("vel.rsf", velocity, (10, 0, "Depth", "m"), (10, -1400, "x", "m"))
    spread = "nt=240 dt=0.004 ns=1 ds=1 os=0 nh=131 dh=20 oh=-1300"
    sh(f"< vel.rsf sftwoway mode=shot freq=18 {spread} direct=n {VTI} > one.rsf")
    sh.write("shots.rsf", np.tile(sh.read("one.rsf"), (31, 1, 1)), (0.004, 0), (20, -1300), (40, -600))
    sh("sfowmodel what=constant v=2000 n1=70 n2=401 o2=-2000 > smooth.rsf")

    def depths(keys):
        job = f"vel=smooth.rsf mode=shot freq=18 condition=amplitude lags=25 og=0 ng=1 {keys}"
        sh(f"< shots.rsf sfcpffd {job} | sfowangle na=5 da=10 oa=0 > angles.rsf")
        return 0.5 * np.fft.irfft(np.fft.rfft(sh.read("angles.rsf").reshape(5, 70)), 1400).argmax(axis=1)

    assert abs(depths(VTI) - 500).max() < 5
    assert np.ptp(depths("")) > 40


@pytest.mark.skipif(not shutil.which("susynlvfti"), reason="Seismic Unix is not on PATH")
@pytest.mark.parametrize("program", ["sfcpffd", "sffdpi", "sfpspi", "sfkirchtable"])
def test_seismic_unixs_dipping_reflectors_lie_in_their_place(sh, program):
    dips, starts = np.radians([0, 45, 54, 62]), (300, 1100, 2000, 2700)
    ends = [(x + 450 * np.cos(dip), 650 + 450 * np.sin(dip)) for x, dip in zip(starts, dips, strict=True)]
    planes = " ".join(
        f'ref="{x / 1e3},0.65;{u / 1e3:.5f},{z / 1e3:.5f}"' for x, (u, z) in zip(starts, ends, strict=True)
    )
    section = f"nt=701 dt=0.004 nxm=651 fxm=0 dxm=0.01 nxo=1 fxo=0 fpeak=20 v00=2 dvdz=0.5 dvdx=0.1 {VTI}"
    sh(f"susynlvfti {section} {planes} | sfowconvert format=su > raw.rsf")
    sh.write("data.rsf", sh.read("raw.rsf").reshape(651, 701), (0.004, 0), (10, 0))
    sh("sfowmodel what=gradient v=2002.5 gradient=0.5,0.1 n1=125 n2=651 > vel.rsf")
    sh(f"< data.rsf {program} vel=vel.rsf {VTI} fmax=50 > image.rsf")
    for x, end, dip in zip(starts, ends, dips, strict=True):
        normal = np.array([-np.sin(dip), np.cos(dip)])
        outside = np.add((x, 650), end) / 2 - 500 * normal
        assert radius(sh.read("image.rsf"), (10, 10), outside, normal, 500) == pytest.approx(500, abs=10)


def test_the_models_have_anisotropy(sh):
    for field in ("velocity", "epsilon", "delta"):
        sh(f"sfowmodel what=salt field={field} > {field}.rsf")
    velocity, epsilon = sh.read("velocity.rsf"), sh.read("epsilon.rsf")
    assert not epsilon[(velocity == 1500) | (velocity == 4480)].any() and epsilon.max() == pytest.approx(0.24)
    assert correlation(epsilon, sh.read("delta.rsf")) > 0.999
    sh.refuses("sfowmodel what=constant field=epsilon", "number")


def test_sfowvel_converts_velocities_and_eta(job):
    vertical, eta = job.read("vel.rsf"), 0.17 / 1.14
    job.write("epsilon.rsf", np.full(vertical.shape, 0.24), (10, 0, "Depth", "m"), (10, 0, "x", "m"))
    job(
        "< vel.rsf sfowvel what=nmo delta=0.07 > nmo.rsf; < epsilon.rsf sfowvel what=eta delta=0.07 > eta.rsf"
    )
    job("< nmo.rsf sfowvel what=horizontal given=nmo eta=eta.rsf > horizontal.rsf")
    job("< horizontal.rsf sfowvel what=vertical given=horizontal eta=eta.rsf delta=0.07 > back.rsf")
    job("< eta.rsf sfowvel what=epsilon delta=0.07 > again.rsf")
    wanted = {"nmo": vertical * 1.14**0.5, "horizontal": vertical * 1.48**0.5, "back": vertical}
    for name, values in (wanted | {"eta": eta, "again": 0.24}).items():
        assert np.allclose(job.read(f"{name}.rsf"), values, rtol=1e-5)
    job.refuses("< vel.rsf sfowvel what=nmo epsilon=0.2", "delta=")
    job.refuses("< vel.rsf sfowvel what=eta delta=0", "percent")
