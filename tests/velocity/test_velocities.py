"""sfowvel, against a gradient in depth, whose times and RMS velocities are known."""

import numpy as np
import pytest

import oneway
from field_files import placed, segy, utm
from reference import ricker

V0, GRADIENT = 1800.0, 0.7
TIME, X, Z = (0.004, 0, "Time", "s"), (25, 0, "x", "m"), (10, 0, "Depth", "m")
TIMES, DEPTHS = 0.004 * np.arange(500), 10.0 * np.arange(200)
INTERVAL = V0 * np.exp(GRADIENT * (TIMES + 0.002) / 2)
RMS = V0 * np.sqrt(np.expm1(GRADIENT * np.maximum(TIMES, 1e-9)) / (GRADIENT * np.maximum(TIMES, 1e-9)))
IN_DEPTH = V0 + GRADIENT * (DEPTHS + 5)


def made(sh, line):
    sh(f"{line} > out.rsf")
    return sh.read("out.rsf")


def test_dix_is_exact_on_clean_velocities_and_calm_on_noisy_ones(sh):
    noisy = RMS * (1 + 0.003 * np.random.default_rng(0).normal(size=500))
    sh.write("rms.rsf", np.array([RMS, noisy]), TIME, X)
    found = made(sh, "< rms.rsf sfowvel what=dix smooth=0.2")
    assert abs(found[0] / INTERVAL - 1).max() < 0.004 and abs(found[1] / INTERVAL - 1)[:-30].max() < 0.03
    assert "falls too fast" in sh("< rms.rsf sfowvel what=dix smooth=0 > raw.rsf").stderr
    assert made(sh, "< rms.rsf sfowvel what=dix | sfowvel what=rms")[0] == pytest.approx(RMS, rel=0.002)


def test_a_velocity_goes_to_depth_and_back(sh):
    sh.write("v.rsf", np.tile(INTERVAL / 1000, (3, 1)), (4, 0, "Time", "ms"), X, unit="km/s")
    assert made(sh, "< v.rsf sfowvel what=depth d1=10 n1=200")[1] == pytest.approx(IN_DEPTH / 1000, rel=1e-3)
    sh("mv out.rsf deep.rsf; < deep.rsf sfowvel what=time d1=0.004 n1=400 > back.rsf")
    assert (
        sh.read("back.rsf")[1] == pytest.approx(INTERVAL[:400] / 1000, rel=2e-3)
        and sh.axes("deep.rsf")[0].unit == "m"
    )


@pytest.mark.parametrize("velocity", ["time", "depth"])
def test_an_image_goes_to_depth_and_back(sh, velocity):
    sh.write(
        "v.rsf",
        np.tile(INTERVAL if velocity == "time" else IN_DEPTH, (3, 1)),
        TIME if velocity == "time" else Z,
        X,
    )
    sh.write("t.rsf", np.tile(ricker(TIMES - 0.9, 15), (3, 1)), TIME, X)
    times = 2 / GRADIENT * np.log1p(GRADIENT * DEPTHS / V0)
    assert made(sh, "< t.rsf sfowvel what=depth vel=v.rsf d1=10 n1=200")[2] == pytest.approx(
        ricker(times - 0.9, 15), abs=0.01
    )
    sh("< out.rsf sfowvel what=time vel=v.rsf d1=0.004 n1=500 > back.rsf")
    assert sh.read("back.rsf") == pytest.approx(sh.read("t.rsf"), abs=0.02)


@pytest.mark.parametrize("position", ["x", "map", "cdp"])
def test_picks_to_a_grid(sh, position):
    segy(
        sh.folder / "a.sgy",
        np.ones((41, 251)),
        cdp=100 + np.arange(41),
        **placed("cdp", 25.0 * np.arange(41)),
    )
    rows = [(x, t, 1500 + x + 1000 * t) for x in (200, 600) for t in (0.8, 0.2)]
    place = {"x": lambda x: [x], "map": lambda x: np.divide(utm(x), 100), "cdp": lambda x: [100 + x / 25]}[
        position
    ]
    np.savetxt(sh.folder / "picks.txt", [[*place(x), t, v] for x, t, v in rows], header="place t v")
    sh("sfowconvert from=a.sgy > stack.rsf")
    wanted = 1500 + (25 * np.arange(41)).clip(200, 600)[:, None] + 1000 * TIMES[:251].clip(0.2, 0.8)
    assert made(
        sh, f"sfowvel what=picks picks=picks.txt like=stack.rsf position={position}"
    ) == pytest.approx(wanted, abs=0.1)
    assert "map_azimuth" in (sh.folder / "out.rsf").read_text()


def test_picks_in_3d(sh):
    np.savetxt(
        sh.folder / "p.txt", [(x, y, 0, 2000 + x + 2 * y) for x in (0, 100) for y in (0, 60)], delimiter=","
    )
    found = made(sh, "sfowvel what=picks picks=p.txt n1=2 d1=10 n2=13 d2=10 n3=7 d3=10")[..., 1]
    assert found == pytest.approx(2000 + (10 * np.arange(13)).clip(0, 100) + 20 * np.arange(7)[:, None])


def test_smoothing_and_resampling_keep_vertical_times(sh):
    velocity = np.tile(np.where(abs(DEPTHS - 1000) < 200, 4500, 2000), (8, 1))
    sh.write("v.rsf", velocity, Z, X)
    smooth = made(sh, "< v.rsf sfowvel what=smooth smooth=60,0")
    assert (1 / smooth).sum() == pytest.approx((1 / velocity).sum(), rel=1e-5) and abs(
        np.diff(smooth)
    ).max() < 250
    coarse = made(sh, "< v.rsf sfowvel what=resample d1=25 d2=50")
    assert coarse.shape == (4, 80) and (25 / coarse[0]).sum() == pytest.approx(
        (10 / velocity[0]).sum(), rel=1e-5
    )


def test_extension_water_and_gaps(sh):
    velocity = IN_DEPTH + 10 * np.arange(4)[:, None]
    sh.write("v.rsf", velocity, Z, X)
    assert made(sh, "< v.rsf sfowvel what=extend min1=-25 max2=120") == pytest.approx(
        np.pad(velocity, ((0, 2), (3, 0)), "edge")
    )
    assert sh.axes("out.rsf")[0].o == -30
    (sh.folder / "floor.txt").write_text("0 20\n75 95\n")
    flooded = made(sh, "< v.rsf sfowvel what=water floor=floor.txt")
    assert (flooded == 1500).sum(axis=1).tolist() == [2, 4, 7, 9] and 1 / flooded[1, 4] == pytest.approx(
        0.5 / 1500 + 0.5 / velocity[1, 4]
    )
    velocity[0], velocity[2, :3] = 0, 0
    sh.write("v.rsf", velocity, Z, X)
    sh.refuses("< v.rsf sfowvel what=smooth smooth=9", "what=fill")
    filled = made(sh, "< v.rsf sfowvel what=fill")
    assert np.array_equal(filled[0], filled[1]) and filled[2, 0] == filled[2, 3]


def test_the_wrong_domain_is_refused(sh):
    sh.write("v.rsf", np.tile(IN_DEPTH, (3, 1)), Z, X)
    sh.refuses("< v.rsf sfowvel what=dix", "must be time")
    sh.refuses("< v.rsf sfowvel what=depth", "in depth already")


def test_an_s_velocity_keeps_its_water_through_every_edit(sh):
    sh.write("vel.rsf", np.full((8, 200), 2400), Z, X)
    sh("< vel.rsf sfowvel what=vs vpvs=2 | sfowvel what=water floor=200 > vs.rsf")
    wanted = np.tile(1200 * (DEPTHS >= 200), (8, 1))
    for edit in ("smooth smooth=100", "fill", "resample d1=10"):
        assert made(sh, f"< vs.rsf sfowvel what={edit}") == pytest.approx(wanted)
    assert made(sh, "< vs.rsf sfowvel what=resample d1=40") == pytest.approx(wanted[:, ::4])
    in_time = made(sh, "< vs.rsf sfowvel what=time vel=vel.rsf d1=0.004")[0]
    assert set(in_time) == {0, 1200} and 0.004 * in_time.argmax() == pytest.approx(400 / 2400, abs=0.002)
    sh.refuses("< vel.rsf sfowvel what=vs vpvs=0.5", "vs / vp")
    sh.refuses("< vs.rsf sfowvel what=time", "give vel=")


def test_q_keeps_its_total_loss_and_a_huge_one_is_no_null(sh):
    q = np.tile(np.where(abs(DEPTHS - 1000) < 255, 35, 1e6), (8, 1))
    sh.write("q.rsf", q, Z, X)
    assert np.array_equal(made(sh, "< q.rsf sfowvel what=fill field=q"), q)
    for edit, step in (("smooth smooth=100", 10), ("resample d1=40", 40)):
        found = made(sh, f"< q.rsf sfowvel field=q what={edit}")[0]
        assert step * (1 / found).sum() == pytest.approx(510 / 35, rel=1e-3)
    assert made(sh, "< q.rsf sfowvel field=q what=water floor=900")[0, :90].min() >= 1e4
    sh.write("zero.rsf", 0 * q, Z, X)
    sh.refuses("< zero.rsf sfowvel field=q what=smooth smooth=10", "falls to 0")


def test_the_colours_of_q_show_the_rock_that_absorbs():
    q = np.where(DEPTHS < 800, 1e5, np.linspace(20, 100, 200)) + np.zeros((8, 1))
    figure = oneway.plot(oneway.Dataset(q, [oneway.rsf.Axis(8), oneway.rsf.Axis(200)]))
    assert 100 <= figure.axes[0].images[0].get_clim()[1] <= 200
