"""Picks, surfaces and tables as processors and spreadsheets write them, and the units of velocity models."""

import numpy as np
import pytest

from field_files import segy
from oneway import OnewayError, OnewayWarning
from oneway.earth import nulls
from oneway.io import picks, text
from reference import ricker

TRIPLES = [
    (cdp, t, v + 5 * (cdp - 1)) for cdp in (1, 41) for t, v in ((200, 1500), (1000, 2000), (1800, 2600))
]


def rows(pattern):
    return "".join(
        pattern.format(cdp=cdp, t=t, s=t / 1e3, v=v, first=cdp if t == 200 else "") for cdp, t, v in TRIPLES
    )


FILES = {
    "cards": "* line 7\nHANDVEL 1\n200     1500    1000    2000\n1800    2600\nhandvel       "
    "41\n200,1700,1000,2200,1800,2800\nEND\n",
    "full cards": "VFUNC 1\n200.00001500.0001000.0002000.0001800.0002600.000\nVFUNC 41\n200 1700 "
    "1000 2200 1800 2800\n",
    "SU": "cdp=1,41 \\\ntnmo=0.2,1.0,1.8 \\\nvnmo=1500,2000,2600 \\\ntnmo=0.2,1.0,1.8 "
    "\\\nvnmo=1700,2200,2800 \\\n",
    "SU by function": "# picks\ncdp=1\ntnmo=0.2,1.0,1.8\nvnmo=1500,2000,2600\n\nCDP=41 "
    "TNMO=0.2,1.0,1.8 VNMO=1700,2200,2800\n",
    "keyed": rows("  CDP= {cdp}.0\n    TIME= {t}.00   VEL={v}.00\n"),
    "keyed in a line": "Line: 7\n" + rows("cmp: {cdp} twt(ms): {t} vrms: {v}\n"),
    "keyed places": "CDP = 1\n200 1500\n1000 2000\n1800 2600\nCDP = 41\n200 1700\n1000 2200\n1800 2800\n",
    "titled": "CDP time velocity\n" + rows("{cdp} {s} {v}\n"),
    "turned": "Stacking velocities of line 7, 2019\n\nVrms (m/s);LINE;TWT (ms);cmp\n;;;\n"
    + rows("{v},0;L7;{t};{cdp}\n;;;\n"),
    "remark": "# CDP_NO  TIME_MS  VEL_RMS  VEL_INT\n" + rows("{cdp}\t{t}\t{v}\t3000\n"),
    "units below": "CDP,Time,Velocity\n#,ms,m/s\n" + rows('{cdp},{t},"{v:,}.0"\n'),
    "filled down": "CDP    TIME    VEL\n------------------\n" + rows("{first:>3} {t:7} {v:7}\n"),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
@pytest.mark.filterwarnings("error")
def test_picks_as_processors_have_them(tmp_path, content):
    (tmp_path / "picks").write_text(content.replace("\n", "\r\n"))
    found = picks.read(str(tmp_path / "picks")).columns
    times = found["time"] * (1e3 if found["time"].max() < 10 else 1)
    assert np.column_stack([found["cdp"], times, found["velocity"]]) == pytest.approx(np.array(TRIPLES))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("HANDVEL 1\n200 1500 1000\n", "do not pair up"),
        ("cdp=1,2 tnmo=1 vnmo=1500", "must be as many"),
        ("CDP=1\nTIME=200 VEL=#N/A\nTIME=300 VEL=1600\n", "line 2"),
        ("CDP time velocity\n1 200 1500\n1 300 #N/A\n", "line 3"),
    ],
)
def test_a_faulty_pick_is_never_dropped(tmp_path, content, words):
    (tmp_path / "picks").write_text(content)
    with pytest.raises(OnewayError, match=words):
        picks.read(str(tmp_path / "picks"))


@pytest.fixture
def stack(sh):
    segy(
        sh.folder / "a.sgy",
        np.ones((41, 501)),
        cdpx=500000 + 25 * np.arange(41),
        cdpy=6e6,
        cdp=1 + np.arange(41),
    )
    sh("sfowconvert from=a.sgy > stack.rsf")
    return sh


def gridded(sh, content, keys="like=stack.rsf"):
    (sh.folder / "picks.txt").write_text(content)
    assert not sh(f"sfowvel what=picks picks=picks.txt {keys} > a.rsf").stderr
    return sh.read("a.rsf")


@pytest.mark.parametrize("name", ["cards", "SU", "titled"])
def test_the_titles_and_the_grid_place_the_picks(stack, name):
    assert gridded(stack, FILES[name])[20, 250] == pytest.approx(2100)


def test_where_they_cannot_a_key_is_asked_for(stack):
    assert gridded(stack, rows("{cdp} {t} {v}\n"), "like=stack.rsf position=cdp")[20, 250] == pytest.approx(
        2100
    )
    stack.refuses("sfowvel what=picks picks=picks.txt like=stack.rsf", "position=cdp")
    stack.write("ms.rsf", np.zeros((11, 501)), (4, 0, "Time", "ms"), (25,))
    stack.write("depth.rsf", np.zeros((11, 201)), (10, 0, "Depth", "m"), (25,))
    assert gridded(stack, "100 0.2 1500\n100 1.0 2000\n100 1.8 2600\n", "like=ms.rsf")[
        4, 250
    ] == pytest.approx(2000)
    stack.refuses("sfowvel what=picks picks=picks.txt like=depth.rsf", "pickunit=")
    gridded(stack, FILES["cards"])
    stack.refuses("sfowvel what=picks picks=picks.txt like=depth.rsf", "picks in time")


@pytest.mark.parametrize(
    ("content", "keys"), [("0 6561.68\n1 6561.68\n", "unit=ft/s"), ("t,V (km/s)\n0,2\n1,2\n", "")]
)
def test_picks_keep_their_unit_of_velocity(sh, content, keys):
    sh.write(
        "stack.rsf",
        np.tile(ricker(0.004 * np.arange(120) - 0.3, 20), (41, 1)),
        (0.004, 0, "", "s"),
        (10, 0, "", "m"),
    )
    gridded(sh, content, f"like=stack.rsf {keys}")
    sh(
        "< a.rsf sfowvel what=dix | sfowvel what=depth d1=10 > vel.rsf; "
        "< stack.rsf sfcpffd vel=vel.rsf > image.rsf"
    )
    assert sh.read("image.rsf")[20].argmax() == 30


def read(tmp_path, content):
    (tmp_path / "a.txt").write_text(content, encoding="utf-8")
    return text.read_array(str(tmp_path / "a.txt")).tolist()


@pytest.mark.parametrize(
    "content",
    [
        '"1,500.5",2\n"2,600.0",3\n',
        "1.500,5;2\n2.600;3\n",
        "1'500.5\t2\n2'600\t3\n",
        "1 500,5;2\n2\N{NO-BREAK SPACE}600;3\n",
        "Survey of 12 May\n\nV;N\n;\n1500,5;2;;\n;;;\n2600;3;;\n",
        "1500.5\t\t2\n2600\t\t3 # last\n",
        "1500.5, 2,\n2600, 3,\n",
    ],
)
@pytest.mark.filterwarnings("error")
def test_text_from_spreadsheets(tmp_path, content):
    assert read(tmp_path, content) == [[1500.5, 2], [2600, 3]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2,3\n#N/A,2,3\n1,2,3\n", "line 2: '#N/A'"),
        ("1;2\n#DIV/0!;2\n", "line 2: '#DIV/0!'"),
        ("x,z\nNaN,110\n600,150\n", "line 2: 'NaN'"),
        ("1\t2\t3\n1\t\t3\n1\t2\t3\n", "line 2: a cell is empty"),
        ("1 2 3\n1 2\n1 2 3\n", "line 2: it has 2"),
        ("1,5;2\n1.5;2\n", "both decimal points and decimal commas"),
    ],
)
def test_no_row_is_dropped_in_silence(tmp_path, content, words):
    with pytest.raises(OnewayError, match=words):
        read(tmp_path, content)


def test_a_title_that_may_be_a_faulty_row_is_named(tmp_path):
    with pytest.warns(OnewayWarning, match="line 1: '3OO 110' is taken for a title"):
        assert read(tmp_path, "3OO 110\n600 150\n900 170\n") == [[600, 150], [900, 170]]


def test_map_coordinates_in_text_keep_their_precision(sh):
    places = np.column_stack([431327.69 + 0.1 * np.arange(8), 6478464.38 + 0.1 * np.arange(8)])
    np.savetxt(sh.folder / "stations.txt", places, "%.2f")
    sh("sfowconvert from=stations.txt > a.rsf")
    assert abs(sh.read("a.rsf") - places).max() < 1e-6


METRES = (10, 0, "", "m"), (10, 0, "", "m")


def test_water_takes_its_unit_from_the_header_or_says_what_it_assumed(sh):
    sh.write("vel.rsf", np.full((21, 31), 5000), *METRES)
    assert not sh("< vel.rsf sfowvel what=water floor=100 > a.rsf").stderr and sh.read("a.rsf")[10, 3] == 1500
    sh.write("vel.rsf", np.full((21, 31), 5000), (10,), (10,))
    sh.refuses("< vel.rsf sfowvel what=water floor=100", "v=")
    sh.write("vel.rsf", np.full((21, 31), 2.5), *METRES)
    assert "v= decides" in sh("< vel.rsf sfowvel what=water floor=100 > a.rsf").stderr


def test_a_sea_floor_in_elevations_or_far_away(sh):
    sh.write("vel.rsf", np.full((61, 41), 2000), *METRES)
    for content, words in (
        ("0 -100\n600 -200\n", "elevations"),
        ("431000 100\n431600 200\n", "far from the grid"),
    ):
        (sh.folder / "floor.txt").write_text(content)
        sh.refuses("< vel.rsf sfowvel what=water floor=floor.txt", words)
    (sh.folder / "floor.txt").write_text("X,Elevation\n0,-100\n600,-200\n")
    sh("< vel.rsf sfowvel what=water floor=floor.txt > a.rsf")
    assert (sh.read("a.rsf") < 1600).sum(axis=1)[[0, -1]].tolist() == [10, 20]


def test_a_short_unlabelled_step_may_be_km(sh):
    sh.write("km.rsf", np.tile([1.5, 4.5], (5, 20)), (0.01,), (0.01,))
    assert "domain=" in sh("< km.rsf sfowvel what=resample d1=0.02 > a.rsf").stderr
    assert not sh("< km.rsf sfowvel what=resample d1=0.02 domain=depth > a.rsf").stderr
    assert sh.read("a.rsf")[2, 10] == pytest.approx(2.25)


@pytest.mark.parametrize("null", [1e32, 9999999, 99999, np.nan, -999.25, np.inf, 1e-30])
def test_null_velocities_are_found(null):
    velocity = np.array([null, null, null, 340, 2000, 5000], np.float32)
    assert nulls.found_in(velocity).tolist() == [True] * 3 + [False] * 3


def test_null_velocities_are_filled_and_never_migrated(job):
    velocity = job.read("vel.rsf")
    velocity[:3] = 9999999
    job.write("holes.rsf", velocity, *METRES)
    job.refuses("< data.rsf sfcpffd vel=holes.rsf", "null", "what=fill")
    job("< holes.rsf sfowvel what=fill > full.rsf")
    assert np.array_equal(job.read("full.rsf")[0], velocity[3])


def test_dix_smooths_alike_in_any_unit_of_time(sh):
    rms = 2000 + 300 * np.linspace(0, 1, 200) + np.random.default_rng(0).normal(size=(2, 200))
    for name, time in {"seismic": (0.02, 0, "", "s"), "radar": (0.5, 0, "", "ns")}.items():
        sh.write("rms.rsf", rms, time, (10,))
        sh(f"< rms.rsf sfowvel what=dix > {name}.rsf")
    assert sh.read("radar.rsf") == pytest.approx(sh.read("seismic.rsf"), rel=1e-4)


def test_a_place_with_an_unknown_title_is_not_dropped(tmp_path):
    path = tmp_path / "picks.txt"
    path.write_text("site t v\n0 0.2 1500\n0 0.8 2000\n500 0.2 1700\n500 0.8 2200\n")
    assert picks.read(str(path)).columns["place"].ravel().tolist() == [0, 0, 500, 500]
    path.write_text("semblance t v\n0.7 0.2 1500\n0.4 0.8 2000\n")
    assert picks.read(str(path)).columns["place"].size == 0
