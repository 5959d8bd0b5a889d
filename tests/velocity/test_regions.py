"""Bodies, masks, scalings and the sea floor of the headers."""

import numpy as np
import pytest

import oneway


@pytest.fixture
def model(sh):
    sh.write("vel.rsf", np.full((41, 50), 2000.0), (10, 0, "Depth", "m"), (25, 0, "x", "m"), unit="m/s")
    (sh.folder / "salt.txt").write_text("200 400\n500 100\n800 400\n")
    return sh


def test_a_body_has_its_polygons_vertical_times(model):
    model("< vel.rsf sfowvel what=body polygon=salt.txt v=4000 > salt.rsf")
    thickness = (300 - abs(25 * np.arange(41) - 500)).clip(0)
    times = (10 / model.read("salt.rsf")).sum(axis=1)
    assert np.allclose(times, (500 - thickness) / 2000 + thickness / 4000, atol=4e-4)
    model("< vel.rsf sfowvel what=mask polygon=salt.txt > mask.rsf")
    assert np.array_equal(model.read("mask.rsf") == 1, model.read("salt.rsf") > 2000.01)


def test_a_mask_holds_both_water_and_salt(model):
    model("< vel.rsf sfowvel what=mask floor=50 below=400 > mask.rsf")
    assert np.flatnonzero(model.read("mask.rsf")[0] == 0).tolist() == [*range(5, 40)]


def test_a_scaling_holds_between_its_horizons(model):
    (model.folder / "base.txt").write_text("0 200\n1000 400\n")
    model("< vel.rsf sfowvel what=scale scale=1.1 below=100 above=base.txt > faster.rsf")
    for trace, base in (0, 20), (20, 30), (40, 40):
        is_inside = (np.arange(50) >= 10) & (np.arange(50) < base)
        assert np.allclose(model.read("faster.rsf")[trace], np.where(is_inside, 2200, 2000))


def test_the_sea_floor_comes_from_the_headers(model):
    import segyio

    spec, places = segyio.spec(), np.arange(0, 1001, 50)
    spec.format, spec.samples, spec.tracecount = 5, 4.0 * np.arange(8), len(places)
    with segyio.create(model.folder / "line.sgy", spec) as file:
        for number, x in enumerate(places.tolist()):
            words = {73: 0, 81: x, 61: 1000, 65: 1000 + x, 69: -10, 71: 1, 115: 8, 117: 4000}
            file.header[number], file.trace[number] = words, np.ones(8, "f")
    model("sfowconvert from=line.sgy tfile=traces.rsf > shots.rsf")
    model("< vel.rsf sfowvel what=water tfile=traces.rsf > sea.rsf")
    depths = (10 / model.read("sea.rsf") - 10 / 2000).sum(axis=1) / (1 / 1500 - 1 / 2000)
    assert np.allclose(depths, 100 + 2.5 * np.arange(41), atol=0.1)
    water = oneway.velocity.mask(model.folder / "vel.rsf", above=oneway.read(model.folder / "line.sgy"))
    assert water.values[[0, -1]].sum(axis=1).tolist() == [10, 20]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("what=body v=4000", "give the region"),
        ("what=body v=4.5 below=100", "use its unit"),
        ("what=body v=4000 below=9000", "misses the model"),
        ("what=scale", "needs scale="),
    ],
)
def test_bad_input_gets_one_line(model, keys, words):
    model.refuses(f"< vel.rsf sfowvel {keys}", words)
