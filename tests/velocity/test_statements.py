"""What a table's titles and a model's labels state is followed or named, and so is an impossible velocity."""

import numpy as np
import pytest

import oneway
from field_files import segy
from oneway import Dataset, Model, OnewayError, OnewayWarning, velocity
from oneway.core.maps import MapFrame
from oneway.io import titles
from oneway.rsf import Axis

pytestmark = pytest.mark.filterwarnings("error")

X, TIME, DEPTH = Axis(11, 100, 0, "x", "m"), Axis(101, 0.02, 0, "Time", "s"), Axis(31, 10, 0, "Depth", "m")


def field(values, *axes, **description):
    return Dataset(np.broadcast_to(values, [axis.n for axis in axes]), axes, **description)


STACK, SECTION = field(0, X, TIME), field(0, X, DEPTH)


@pytest.fixture
def grid(tmp_path):
    def gridded(content, like=STACK, **keywords):
        (tmp_path / "picks.txt").write_text(content, encoding="utf-8")
        return velocity.from_picks(tmp_path / "picks.txt", like=like, **keywords)

    return gridded


@pytest.mark.parametrize(
    ("title", "meaning"),
    [
        ("Travel time (ms)", ("time", "ms", "")),
        ("One-way time [s]", ("time", "s", "one-way")),
        ("One-way", ("time", "", "one-way")),
        ("NMO time (ms)", ("time", "ms", "")),
        ("Int. velocity (km s-1)", ("velocity", "km/s", "interval")),
        ("VEL_RMS_FT_S", ("velocity", "ft/s", "rms")),
        ("Vs (mm/µs)", ("velocity", "mm/μs", "shear")),
        ("Скорость, м/с", ("velocity", "m/s", "")),
        ("Depth below sea level (ft)", ("depth", "ft", "")),
        ("Depth from datum elevation", ("depth", "", "")),
        ("Z (m, positive up)", ("elevation", "m", "")),
        ("Höhe", ("elevation", "", "")),
    ],
)
def test_titles(title, meaning):
    assert titles.understood(title) == meaning


TABLES = {
    "empty column": "Vrms (ft/s),Time (ms),x,Remark\n5000,500,100,\n7000,1500,100,\n",
    "empty column within": "Time (ms);Remark;Vrms (ft/s)\n500;;5000\n1500;;7000\n",
    "index": ",Vrms (ft/s),Time (ms),Remark\n0,5000,500,\n1,7000,1500,\n",
    "blanks": "Vrms (ft/s) Time (ms) Remark\n5000 500\n7000 1500\n",
    "one remark": "Time (ms),Vrms (ft/s),Note\n500,5000,\n1500,7000,weak\n",
    "remarks with numbers": "Time (ms),Vrms (ft/s),Note\n500,5000,12.05.2020\n1500,7000,see 2; redo\n",
    "remarks after blanks": "Time(ms) Vrms(ft/s) Note\n500 5000 top of unit 2\n1500 7000\n",
    "names of two words": "Name  Time (ms)  Vrms (ft/s)\nSea bed  500  5000\nChalk  1500  7000\n",
    "mostly names": "層,Time (ms),Note,Vrms (ft/s),Кто\n海底,500,弱い,5000,Иван\n基盤,1500,,7000,Пётр\n",
    "wrapped cells": '"Time\n(ms)",Note,"Vrms\n(ft/s)"\n500,"weak,\nredo",5000\n1500,,7000\n',
    "full width": "Time (ms),Vrms (ft/s)\n５００,５０００．０\n1500,7000\n",
    "lists with blanks": "# ft/s\ntnmo=0.5 1.5 vnmo=5000 7000\n",
    "one-way": "OWT (ms),Vrms (ft/s)\n250,5000\n750,7000\n",
    "both times": "OWT (ms),TWT (ms),Vrms (ft/s)\n250,500,5000\n750,1500,7000\n",
    "interval first": "Time (s),Vint (ft/s),Vrms (ft/s)\n0.5,,5000\n1.5,7810,7000\n",
    "S first": "Time (s),Vs (ft/s),Vp (ft/s)\n0.5,2000,5000\n1.5,3000,7000\n",
    "a remark below the titles": "Vrms (ft/s),Time (ms)\n# by hand, twice\n5000,500\n7000,1500\n",
    "half understood": "OWT (ms),Nopeus\n# in ft/s\n250,5000\n750,7000\n",
    "cards": "* velocities in ft/s\nHANDVEL 1\n500 5000 1500 7000\n",
    "keyed": "CDP=1 ELEV=12\nOWT=250 VINT=5000 VRMS(ft/s)=5000\nOWT=750 VINT=7810 VRMS=7000\n",
}


@pytest.mark.parametrize("content", TABLES.values(), ids=TABLES)
def test_every_table_gives_the_same_function(grid, content):
    result = grid(content)
    assert result.unit == "ft/s"
    assert result.values[3, [0, 25, 50, 75]] == pytest.approx([5000, 5000, 6000, 7000])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("t,V1 (m/s),V2 (m/s)\n0.5,1500,1600\n1,2000,2100\n", "taken from 'V1"),
        ("t,v\nabout 0.5,1500\n1,2000\n", "line 2: 'about"),
        ("Time (samples),v\n100,1500\n400,2000\n", "'samples'"),
        ("x stacking velocity time\n0 0.5 1500\n0 1 2000\n", "do not fit"),
    ],
)
def test_a_title_that_is_not_followed_is_named(grid, content, words):
    with pytest.warns(OnewayWarning, match=words):
        grid(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("t,Vrms,Vint\n0.5,#N/A,1500\n1,2000,2400\n", "line 2: '#N/A'"),
        ("x t v\n0 0.2 1500\n0 0.4\n0 0.6 1700\n", "line 3"),
        ("well,t,v\nA,0.2,1500\nA,1,2000\nB,0.2,1600\nB,1,2100\n", "place"),
        ("t,slowness\n0.2,200\n1,100\n", "slowness"),
        ("a,time,b,c\n0,0.2,1,1500\n0,1,1,2000\n", "title its columns"),
    ],
)
def test_doubtful_tables_are_refused(grid, content, words):
    with pytest.raises(OnewayError, match=words):
        grid(content)


def test_the_kind_of_velocity_goes_from_the_title_through_the_tools(grid):
    both = "Time (s),Depth (m),Vint,Vrms\n0.5,100,1500,1500\n1,200,2500,2062\n"
    assert grid(both, SECTION).values[0, -1] == 2500
    rms, interval = grid(both), grid("t,Vint\n0.5,1500\n1,2500\n")
    assert velocity.to_depth(velocity.dix(rms)).label == interval.label == "Interval velocity"
    for wrong_step in (lambda: velocity.dix(interval), lambda: velocity.to_depth(rms)):
        with pytest.warns(OnewayWarning, match="what=dix"):
            wrong_step()
    with pytest.warns(OnewayWarning, match="RMS velocity"):
        Model.read(field(2000 + DEPTH.coordinates, X, DEPTH, label="RMS velocity"))


def test_an_axis_of_one_way_time(grid):
    one_way = grid("TWT,v\n0,2000\n2,3000\n", field(0, X, Axis(101, 0.02, 0, "One-way time", "s")))
    assert one_way.values[0, 25] == pytest.approx(2500)
    assert velocity.to_depth(field(2000, *one_way.axes)).axes[-1].last == pytest.approx(4000)


def test_picks_in_elevations(grid):
    rows = "0,2000\n-300,2600\n"
    assert grid(f"Elevation,v\n{rows}", SECTION).values[0] == pytest.approx(2000 + 2 * DEPTH.coordinates)
    with pytest.raises(OnewayError, match="elevation"):
        grid(f"z,v\n{rows}", SECTION)


def test_scattered_points_are_triangulated_and_functions_are_not(grid):
    random = np.random.default_rng(0)
    x, z = random.uniform(-150, 1150, 300), random.uniform(-80, 380, 300)
    for places in (x, x.round(-1)):
        rows = "".join(f"{a} {b} {1000 + a + 4 * b}\n" for a, b in zip(places, z, strict=True))
        wanted = 1000 + X.coordinates[:, None] + 4 * DEPTH.coordinates
        assert grid(f"x depth v\n{rows}", SECTION).values == pytest.approx(wanted, rel=1e-4)
    horizon = "".join(f"{a} {1 + np.sin(a / 200) / 2} {2000 + a}\n" for a in X.coordinates)
    assert grid(horizon).values == pytest.approx(2000 + X.coordinates[:, None] + 0 * TIME.coordinates)
    with pytest.warns(OnewayWarning, match="one pick at each place"):
        grid("x z v\n0 10 1000\n500 200 2000\n900 50 1200\n", SECTION)


def test_of_several_lines_on_the_map_the_nearest_is_kept(grid):
    section = field(0, X, DEPTH, frame=MapFrame((5e5, 6e6), (90, 0), "m"))

    def gridded(sites):
        rows = "".join(f"{5e5 + x},{6e6 + y},{z},{2000 + y}\n" for x, y in sites for z in (0, 300))
        return grid(f"Easting,Northing,Depth,v\n{rows}", section).values

    with pytest.warns(OnewayWarning, match="12 of 18 are left out"):
        assert gridded([(x + y / 50, y) for y in (0, 500, 1000) for x in (0, 500, 1000)]) == pytest.approx(
            2000
        )
    with pytest.warns(OnewayWarning, match="up to 500 m off"):
        gridded([(0, 500), (1000, 500)])
    assert gridded([(0, 0), (500, 90), (1000, -60)])[5] == pytest.approx(2090)  # One crooked line.


def test_picks_of_two_lines_or_analyses_are_not_merged_in_silence(grid):
    rows = "{0},0,0.5,1500\n{0},0,1.5,2500\n{1},0,0.6,1900\n{1},0,1.6,2900\n"
    for names in ("AB", "78"):
        with pytest.warns(OnewayWarning, match="of 2 lines"):
            grid("Line,x,t,v\n" + rows.format(*names))
    grid("Line,x,t,v\n" + rows.format(*"AA"))
    for content in ("t,v\n0.5,1500\n1,2000\n0.5,1700\n", "t,Vrms\n0.5,1500\n0.5,1700\n1,2000\n"):
        with pytest.warns(OnewayWarning, match="1500 and 1700"):
            grid(content)
    step = grid("z,v\n0,1500\n105,1500\n105,2000\n300,2000\n", SECTION)
    assert step.values[0, 10:12] == pytest.approx([1500, 2000])


def test_depths_and_elevations_from_different_levels_are_named(grid):
    with pytest.warns(OnewayWarning, match="'Depth' is taken, which counts from the elevation 100"):
        assert grid("Elevation,Depth,v\n100,0,2000\n-200,300,2600\n", SECTION).values[0, 0] == 2000
    grid("Elevation,Depth,v\n0,0,2000\n-300,300,2600\n", SECTION)


def test_a_null_pick_is_not_taken_for_another_unit(grid):
    with pytest.warns(OnewayWarning, match="null values"):
        grid("t,v (m/s)\n0.5,1600\n1,99999\n1.5,2400\n")


def test_scattered_points_in_a_cube(grid):
    points = np.random.default_rng(0).uniform(-20, 60, (400, 3))
    rows = "".join(f"{x} {y} {z} {1000 + x + 2 * y + 4 * z}\n" for x, y, z in points)
    y, x, z = np.mgrid[:30:10, :40:10, :50:10]
    result = grid(f"x y z v\n{rows}", None, n1=5, d1=10, n2=4, d2=10, n3=3, d3=10)
    assert result.values == pytest.approx(1000 + x + 2 * y + 4 * z, rel=1e-4)


@pytest.mark.parametrize("along", ["cdpx", "cdpy"])
def test_picks_by_cdp_on_a_cube(grid, tmp_path, along):
    line, bin_ = np.divmod(np.arange(30), 6)
    places = {name: 5e5 + 25 * (bin_ if name == along else line) for name in ("cdpx", "cdpy")}
    places["cdpy"] += 1e6
    numbers = {"cdp": 101 + 10 * line + bin_, "iline": 1 + line, "xline": 1 + bin_}
    segy(tmp_path / "cube.sgy", np.ones((30, 51)), **numbers, **places)
    cube, sites = oneway.read(tmp_path / "cube.sgy"), {(0, 0): 2000, (0, 5): 2200, (3, 1): 2400, (4, 5): 2600}
    by_cdp = "".join(f"HANDVEL {101 + 10 * i + j}\n100 {v}\n" for (i, j), v in sites.items())
    by_lines = "".join(f"VFUNC {1 + i} {1 + j}\n100 {v}\n" for (i, j), v in sites.items())
    values = grid(by_cdp, cube).values
    assert [values[site][0] for site in sites] == pytest.approx([*sites.values()])
    assert grid(by_lines, cube).values == pytest.approx(values)
    rows = "".join(
        f"{places['cdpx'][6 * i + j]},{places['cdpy'][6 * i + j]},0.1,{v}\n" for (i, j), v in sites.items()
    )
    for names in ("x,y", "east,north"):
        assert grid(f"{names},t,v\n{rows}", cube).values == pytest.approx(values)
    assert grid(by_cdp, cube, n2=2).values[0] == pytest.approx(values[0, :2])
    with pytest.raises(OnewayError, match="whole cube"):
        grid(by_cdp + "HANDVEL 109\n100 2000\n", cube)


def test_cards_that_name_their_line_before_the_cdp(grid):
    stack = field(0, X, TIME, frame=MapFrame(unit="m", numbers={"cdp": (1, 0.01, 0)}))
    assert grid("VFUNC 7 1\n500 2000\nVFUNC 7 11\n500 3000\n", stack).values[5, 0] == pytest.approx(2500)


def test_the_units_of_the_axes(grid):
    rows, keys = "100 0 2000\n100 2000 2000\n", {"n1": 501, "d1": 4, "n2": 5, "d2": 25}
    in_time = grid(rows, None, unit1="ms", unit2="m", **keys)
    assert velocity.to_depth(in_time).axes[-1].last == pytest.approx(2000)
    in_km = velocity.to_depth(in_time, unit1="km", d1=0.01)
    assert (in_km.axes[-1].last, in_km.unit, in_km.values.max()) == (2, "m/s", pytest.approx(2000))
    assert velocity.to_time(in_km, unit1="ms", d1=8).axes[-1].last == pytest.approx(2000, abs=8.1)
    assert grid(rows, unit1="ms").axes[-1] == Axis(101, 20, 0, "Time", "ms")
    with pytest.warns(OnewayWarning, match="unit1="):
        grid(rows, None, domain="time", **keys)
    titled = grid("x (km),Depth (ft),V (km/s)\n0,0,2\n0,900,3\n", None, **keys)
    assert [axis.unit for axis in titled.axes] == ["km", "ft"]


@pytest.mark.parametrize(
    ("speeds", "unit", "depth", "length", "likely"),
    [
        ((5000, 14000), "", 3000, "m", "ft/s"),
        ((5000, 12000), "m/s", 3, "km", "ft/s"),
        ((1.5, 4.5), "", 3000, "m", "km/s"),
        ((1500, 4500), "km/s", 3000, "m", "m/s"),
        ((1500, 4500), "", 3, "km", "m/s"),
        ((5000, 20000), "", 30000, "ft", None),
        ((0.033, 0.3), "m/ns", 20, "m", None),
        ((1e8, 3e8), "", 20, "m", None),
        ((1.48, 12.9), "mm/us", 100, "mm", None),
        ((40, 120), "", 10, "m", None),
        ((340, 340), "m/s", 500, "m", None),
        ((5.8, 13.7), "", 2900, "km", None),
        ((5000, 14000), "", 3000, "", None),
        ((1, 2), "", 3, "", None),
    ],
)
def test_a_velocity_that_no_medium_has_is_named(speeds, unit, depth, length, likely):
    axes = Axis(3, depth / 20, unit=length), Axis(21, depth / 20, label="Depth", unit=length)
    model = field(np.linspace(*speeds, 21), *axes, unit=unit)
    for use in (Model.read, lambda model: velocity.smooth(model, 0)):
        if likely:
            with pytest.warns(OnewayWarning, match=f"unit={likely}"):
                use(model)
        else:
            use(model)


def test_picks_in_feet_are_named_and_so_is_their_migration(grid, job):
    with pytest.warns(OnewayWarning, match="unit=ft/s"):
        grid("tnmo=0,1,2 vnmo=7800,9000,12000")
    grid("tnmo=0,1,2 vnmo=7800,9000,12000", unit="ft/s")
    job.write("feet.rsf", 4 * job.read("vel.rsf"), (10, 0, "", "m"), (10, 0, "", "m"))
    assert job("< data.rsf sfpspi vel=feet.rsf > image.rsf").stderr.count("unit=ft/s") == 1


@pytest.mark.parametrize("rising", [True, False])
@pytest.mark.parametrize("label", ["Elevation", "height", "Z (up)", "標高"])
def test_an_axis_of_elevations_is_turned_into_depth(label, rising):
    axis = Axis(31, 10, -250, label, "m") if rising else Axis(31, -10, 50, label, "m")
    depths = -50 + 10 * np.arange(31)
    speeds, q = (field(top - axis.coordinates, X, axis) for top in (2000, 100))
    with pytest.warns(OnewayWarning, match="counts upwards"):
        model, edited = Model.read(speeds, q=q, other=q), velocity.extend(speeds)
    assert model.axes[-1] == edited.axes[-1] == Axis(31, 10, -50, "Depth", "m")
    assert model.fields["velocity"][0] == pytest.approx(2000 + depths) == edited.values[0]
    assert model.fields["q"][0] == pytest.approx(100 + depths) == model.fields["other"][0]
    with pytest.raises(OnewayError, match="must be depth"):
        model.header.require_same_grid(speeds)


def test_elevations_are_not_exported_as_depths_in_silence(tmp_path):
    with pytest.warns(OnewayWarning, match="upside down"):
        field(2000, X, Axis(31, 10, -300, "Elevation", "m")).write(tmp_path / "rising.sgy")
    with pytest.raises(OnewayError, match="what=extend"):
        field(2000, X, Axis(31, -10, 0, "Elevation", "m")).write(tmp_path / "falling.sgy")


def test_an_unlabelled_axis_that_may_count_upwards_is_named():
    falling, reversed_ = Axis(31, -10, 0, "z", "m"), Axis(31, 10, -300, "z", "m")
    for use in (Model.read, velocity.to_time, lambda model: velocity.add_water(model, 50)):
        with pytest.raises(OnewayError, match="label1=Elevation; only if its first sample is the deepest"):
            use(field(2000, X, falling))
    with pytest.warns(OnewayWarning, match="label1=Elevation"):
        Model.read(field(2000 - 3 * reversed_.coordinates, X, reversed_))
    Model.read(field(3000 + 3 * reversed_.coordinates, X, reversed_))
    with pytest.warns(OnewayWarning, match="labelled Time"):
        Model.read(field(2000, X, Axis(31, 10, 0, "Time")))
