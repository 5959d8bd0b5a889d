"""Trace headers that would mislead: components, datums, wild coordinates and words in the wrong place."""

import numpy as np
import pytest
from test_import import DATA, imported

from field_files import segy
from oneway import rsf
from oneway.rsf import frames
from reference import misfit, ricker

TIMES, X = 0.004 * np.arange(120), 10.0 * np.arange(61)
MIGRATE = "< a.rsf sfcpffd vel=vel.rsf tfile=t.rsf fmax=45"


def test_components_are_never_summed(sh):
    pressure, shear = (ricker(TIMES - np.hypot(X - 300, 400)[:, None] / v, 20) for v in (2000, 1200))
    data, places = np.stack([pressure, shear], 1).reshape(-1, 120), {"sx": 300, "gx": X.repeat(2)}
    segy(sh.folder / "a.sgy", data, trid=np.tile([11, 14], 61), **places)
    sh.write("vel.rsf", np.full((61, 41), 2000), (10,), (10,))
    sh.refuses("sfowconvert from=a.sgy", "pressure, inline", "component=")
    assert np.array_equal(imported(sh, "component=inline")[0], shear.astype("f4"))
    assert "component=" in imported(sh, "tfile=t.rsf")[2]
    sh.refuses(f"{MIGRATE} mode=shot freq=20", "component=")
    sh(f"{MIGRATE} mode=shot freq=20 component=pressure > image.rsf")
    assert abs(abs(sh.read("image.rsf")[30]).argmax() - 20) <= 1

    segy(sh.folder / "a.sgy", data, trid=1, **places)
    imported(sh, "tfile=t.rsf")
    assert "2 to a place" in sh(f"{MIGRATE} mode=shot freq=20 > image.rsf").stderr


@pytest.mark.parametrize("datum", [0, 100])
def test_a_datumed_stack_stays_on_its_datum(sh, datum):
    ground = 100 + 40 * np.sin(X / 100)
    heights = {"gelev": ground, "selev": ground, "gdel": datum, "sdel": datum, "tstat": datum - ground}
    segy(sh.folder / "a.sgy", np.tile(ricker(TIMES - 0.3, 20), (61, 1)), cdpx=X, cdpy=1, **heights)
    sh.write("vel.rsf", np.full((61, 61), 2000), (10, -200), (10,))
    imported(sh, "tfile=t.rsf")
    assert "datum=n" in sh(f"{MIGRATE} > flat.rsf").stderr and not sh(f"{MIGRATE} datum=n > bent.rsf").stderr
    flat, bent = (10 * sh.read(name)[15:46].argmax(axis=1) - 200 for name in ("flat.rsf", "bent.rsf"))
    assert (flat == 300 - datum).all() and np.ptp(bent) > 40


@pytest.mark.parametrize("wild", [600, 5000, 10**8])
def test_one_wild_receiver_does_not_turn_a_line(sh, wild):
    sx, images = np.repeat([300, 400, 500, 600], 10), []
    sh.write("vel.rsf", np.full((40, 30), 2000), (10,), (25,))
    for north in (0, wild):
        places = {
            "sx": sx,
            "gx": sx + np.tile(25 * np.arange(10) - 100, 4),
            "gy": north * (np.arange(40) == 17),
        }
        segy(sh.folder / "a.sgy", np.tile(ricker(TIMES - 0.2, 20), (40, 1)), **places)
        imported(sh, "tfile=t.rsf")
        sh(f"{MIGRATE} mode=shot freq=20 > image.rsf")
        images.append(sh.read("image.rsf"))
    assert misfit(*images) < 0.15


INLINE, CROSSLINE = (one.ravel() for one in np.mgrid[1:7, 1:9])
EAST, NORTH = 500000 + 25 * CROSSLINE, 6000000 + 25 * INLINE


@pytest.mark.parametrize(
    "east", [EAST * (np.arange(48) > 2), EAST + 60 * (np.arange(48) == 20)], ids=["blank", "wild"]
)
def test_a_few_bad_coordinates_do_not_hide_a_cube(sh, east):
    segy(sh.folder / "a.sgy", DATA, cdpx=east, cdpy=NORTH * (east > 0), iline=INLINE, xline=CROSSLINE)
    values, (_, x, y), warnings = imported(sh)
    assert np.array_equal(values, DATA.reshape(6, 8, 60)) and (x.o, x.d, y.d) == (500025, 25, 25)
    assert "blank or wild" in warnings


def test_one_wild_coordinate_does_not_hide_a_line_but_a_gap_stays_a_gap(sh):
    east = 500000 + 25 * np.arange(48)
    segy(sh.folder / "a.sgy", DATA, cdpx=east * (np.arange(48) != 9), cdpy=6e6)
    values, (_, x), _ = imported(sh)
    assert np.array_equal(values, DATA) and x.d == 25
    segy(sh.folder / "a.sgy", DATA, cdpx=east + 50 * (np.arange(48) > 45), cdpy=6e6)
    assert imported(sh)[1][1].n == 50


@pytest.mark.parametrize("swapped", [True, False])
def test_line_numbers_are_not_taken_for_coordinates(sh, swapped):
    stations = {"sx": EAST, "sy": NORTH, "gx": EAST, "gy": NORTH} | (
        {"iline": EAST, "xline": NORTH} if swapped else {}
    )
    segy(sh.folder / "a.sgy", DATA, cdpx=INLINE, cdpy=CROSSLINE, **stations)
    _, (_, x, y), warnings = imported(sh)
    assert (x.d, y.d) == (25, 25) and "bytes=" in warnings


def test_a_stack_that_carries_its_stations_is_still_a_stack(sh):
    x, half = 500000 + 25 * np.arange(48), np.tile([0, 12, 25, 12], 12)
    segy(sh.folder / "a.sgy", DATA, cdpx=x, sx=x - half, gx=x + half, cdp=1 + np.arange(48))
    _, (_, axis), warnings = imported(sh)
    assert axis.d == 25 and not warnings


def test_overriding_a_unit_moves_both_coordinates_and_the_map(sh):
    segy(sh.folder / "a.sgy", DATA, cdpx=EAST, cdpy=NORTH)
    _, (_, x, y), _ = imported(sh, "unit2=ft")
    assert x.unit == y.unit == frames.read(rsf.Input(sh.folder / "a.rsf")).unit == "ft"


@pytest.mark.parametrize("title", ["", "Line 7\nelevation (m);X (m)\n"])
def test_zero_offset_takes_its_topography_from_a_text_file(sh, title):
    ground = -60 - 40 * np.sin(X / 150)
    rows = [f"{-z};{x}" if title else f"{x} {z}" for x, z in zip(X, ground, strict=True)]
    (sh.folder / "ground.txt").write_text(title + "\n".join(rows))
    sh.write("a.rsf", ricker(TIMES - (200 - ground[:, None]) / 1000, 15), (0.004,), (10,))
    sh.write("vel.rsf", np.full((61, 45), 2000), (10, -120), (10,))
    assert not sh("< a.rsf sfcpffd vel=vel.rsf topo=ground.txt fmax=40 > image.rsf").stderr
    assert (sh.read("image.rsf")[12:49].argmax(axis=1) == 32).all()
