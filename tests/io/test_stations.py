"""Stations from tables into the headers, from Python into SEG-Y, and with a part of a file."""

import warnings

import numpy as np
import pytest
import segyio

import oneway
from field_files import segy
from oneway import Acquisition, Dataset, Gather, Migration, Model, OnewayError, OnewayWarning, Ricker, Shots
from oneway.core.maps import MapFrame
from oneway.rsf import Axis
from reference import misfit


def stations(path):
    """(trace, source or receiver, east or north or depth), as segyio reads them."""
    with segyio.open(path, ignore_geometry=True) as file:
        word = {
            name: file.attributes(number)[:].astype(float) for name, number in segyio.tracefield.keys.items()
        }
    across, down = (
        np.where(word[name] < 0, 1 / np.maximum(-word[name], 1), np.maximum(word[name], 1))
        for name in ("SourceGroupScalar", "ElevationScalar")
    )
    depths = word["SourceDepth"] - word["SourceSurfaceElevation"], -word["ReceiverGroupElevation"]
    ends = [
        [word[f"{end}X"] * across, word[f"{end}Y"] * across, depth * down]
        for end, depth in zip(("Source", "Group"), depths, strict=True)
    ]
    return np.transpose(ends, (2, 0, 1))


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000)])
def test_modelled_shots_carry_their_stations_onto_the_map(unit, metres, tmp_path):
    axes = [
        Axis(n, d / metres, 0, name, unit) for n, d, name in ((10, 25, "y"), (12, 25, "x"), (8, 20, "Depth"))
    ]
    frame = MapFrame((5e5 / metres, 6e6 / metres), (0.0, 270.0), unit)
    model = Model.read(Dataset(np.full((10, 12, 8), 2000), axes, unit="m/s", frame=frame))
    sources, spread = np.array([(100, 100, 12.5), (200, 150, 5)]), np.array([(-50, 0, 7.25), (25, 50, 0)])
    shots = Shots(sources / metres, spread / metres, Ricker(8), relative=True)
    migration = Migration(model, Acquisition.from_shots(shots, nt=40, dt=0.008))
    reflectivity = Dataset(np.zeros(model.shape) + (np.arange(8) == 5), axes)
    data = migration.forward(reflectivity)
    data.write(tmp_path / "shots.sgy")
    x, y, z = np.array([[source, source * (1, 1, 0) + one] for source in sources for one in spread]).T
    assert np.allclose(stations(tmp_path / "shots.sgy"), np.array([5e5 - y, 6e6 + x, z]).T, 0, 0.01)
    read = oneway.read(tmp_path / "shots.sgy")
    again = Migration(model, Acquisition.from_headers(read, model, wavelet=Ricker(8)))
    assert misfit(again.migrate(read).values, migration.migrate(data).values) < 1e-3


def test_gathers_of_other_sizes_have_headers_unless_sources_fire_together():
    model = Model(np.full((30, 10), 2000), dz=10, dx=10)

    def headers(*gathers):
        migration = Migration(model, Acquisition(gathers, nt=40, dt=0.004, wavelet=Ricker(20)))
        return migration.forward(Dataset(np.zeros(model.shape), model.axes)).headers

    found = headers(Gather([50, 60], [100]), Gather([210], [200]))
    assert found["fldr"].tolist() == [1, 1, 2] and found["offset"].tolist() == [-50, -40, 10]
    assert headers(Gather([50, 60], [100, 200])) is None


def test_two_way_shots_are_the_programs(sh):
    velocity = np.where(np.arange(30) < 20, 2000, 2500) + np.zeros((50, 1))
    model = Model(velocity, dz=10, dx=10)
    model.dataset().write(sh.folder / "vel.rsf")
    sh("< vel.rsf sftwoway mode=shot freq=15 nt=90 dt=0.004 ns=1 os=200 nh=3 dh=50 oh=0 direct=n > shots.rsf")
    acquisition = Acquisition.from_shots(Shots([200], [200, 250, 300], Ricker(15)), nt=90, dt=0.004)
    found = oneway.two_way_shots(model, acquisition, direct=False)
    assert misfit(found.values[0], sh.read("shots.rsf").reshape(3, -1)) < 1e-5
    assert found.headers["offset"].tolist() == [0, 50, 100]
    delayed = Acquisition([Gather([250], [200], delays=[0.1])], nt=90, dt=0.004, wavelet=Ricker(15))
    with pytest.raises(OnewayError, match="without weights= or delays="):
        oneway.two_way_shots(model, delayed)
    with pytest.raises(OnewayError, match="the model has q"):
        oneway.two_way_shots(Model(velocity, dz=10, dx=10, q=50), acquisition)


@pytest.fixture
def records(tmp_path):
    """Three field records of four channels, without coordinates."""
    samples = np.arange(12 * 20).reshape(12, 20)
    segy(tmp_path / "raw.sgy", samples, fldr=np.repeat([11, 12, 13], 4), tracf=np.tile([1, 2, 3, 4], 3))
    return tmp_path / "raw.sgy"


def test_some_shots_and_times_keep_their_headers(records):
    whole = oneway.read(records)
    part = whole.select(shots=[13, 11], traces=whole.headers["tracf"] > 2, times=(0.008, 0.02))
    assert np.array_equal(part.values, whole.values[[2, 3, 10, 11], 2:6]) and part.axes[-1].o == 0.008
    assert part.headers["fldr"].tolist() == [11, 11, 13, 13] and np.array_equal(
        part.traces([2]), part.values[2:3]
    )
    lines = Dataset(np.ones((5, 2, 3)), [Axis(5, 20, 100, "y"), Axis(2), Axis(3)]).select(
        shots=slice(1, None, 2)
    )
    assert lines.axes[0] == Axis(2, 40, 120, "y") and lines.values.shape == (2, 2, 3)
    for wrong, fault in [({"shots": [14]}, "no field record 14"), ({"times": (1, 2)}, "leaves nothing")]:
        with pytest.raises(OnewayError, match=fault):
            whole.select(**wrong)


def place(point):
    return 500000.5 + 25 * point, 6000000.1 + point, 100 + point / 2


def sps_point(kind, revision, line, point, depth=0.0):
    start = f"{line:10.2f}{point:10.2f}  1G1{0:4}{depth:4.1f}{0:4}{0:2}{0:6.1f}"
    if revision == "001":
        start = f"{line:<16}{point:8}1G1{0:4}{depth:4.1f}{0:4}{0:2}{0:4.1f}"
    return kind + start + "{:9.1f}{:10.1f}{:6.1f}  1235959".format(*place(point))


def sps_relation(revision, record, source, first):
    if revision == "001":
        return f"X{1:6}{record:4}11{7:<16}{source:8}1{1:4}{4:4}1{3:<16}{first:8}{first + 6:8}1"
    return f"X{1:6}{record:8}11{7:10.2f}{source:10.2f}1{1:5}{4:5}1{3:10.2f}{first:10.2f}{first + 6:10.2f}1"


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize("revision", ["001", " 2.1"])
def test_sps_places_a_rolling_spread(records, revision, has_header):
    files = {
        "sources": [sps_point("S", revision, 7, point, depth=6.5) for point in (5, 7, 9)],
        "receivers": [sps_point("R", revision, line, point) for line in (2, 3) for point in range(20)],
        "relations": [sps_relation(revision, 11 + at, 5 + 2 * at, 1 + at) for at in range(3)],
    }
    for name, lines in files.items():
        assert {len(line) for line in lines} == {80}
        header = [f"H00 SPS format version num.     SPS{revision};"] * has_header
        (records.parent / name).write_text("\n".join(header + lines))
    read = oneway.read(records, **{name: str(records.parent / name) for name in files})
    read.write(records.parent / "placed.sgy")
    points = np.array([(5 + 2 * at, 1 + at + 2 * channel) for at in range(3) for channel in range(4)])
    east, north, elevation = place(points)
    wanted = np.stack([east, north, (6.5, 0) - elevation], axis=-1)
    assert np.allclose(stations(records.parent / "placed.sgy"), wanted, 0, 0.011)


def test_a_table_of_text_places_stations_by_their_numbers(records, sh):
    folder = records.parent
    (folder / "s.csv").write_text(
        "Elevation (ft),Shot,Easting (m),Northing (m)\n10,11,0,5\n20,12,50,5\n30,13,99,5\n"
    )
    (folder / "r.txt").write_text("".join(f"{n} {10 * n} 0 2\n" for n in (4, 3, 2, 1)))
    tables = {"sources": str(folder / "s.csv"), "receivers": str(folder / "r.txt"), "source_word": "fldr"}
    keys = " ".join(f"{key}={value}" for key, value in tables.items())
    sh(f"sfowconvert from={records} {keys} receiver_word=tracf tfile=t.rsf > a.rsf")
    sh("< a.rsf sfowconvert tfile=t.rsf to=a.sgy")
    assert np.allclose(stations(sh.folder / "a.sgy")[6], [(50, 5, -6.096), (30, 0, -2)])
    with pytest.raises(OnewayError, match="receiver_word= must name"):
        oneway.read(records, **tables)
    with pytest.raises(OnewayError, match="no station for 12 of the 12 traces"):
        oneway.read(records, **tables, receiver_word="cdp")
    (folder / "r.txt").write_text("Station X\n1 10\n2 20\n4 40\n")
    with pytest.warns(OnewayWarning) as said:
        assert not oneway.read(records, **tables, receiver_word="tracf").values[2::4].any()
    assert "3 of the 12 traces" in str(said[0].message) and "fldr=11 and tracf=3" in str(said[0].message)
    (folder / "r.txt").write_text("1 10\n1 20\n")
    with pytest.raises(OnewayError, match="two places for station 1"):
        oneway.read(records, **tables, receiver_word="tracf")


def test_a_table_changes_only_the_words_that_it_has(tmp_path):
    segy(tmp_path / "raw.sgy", np.ones((2, 9)), fldr=7, sy=40, gx=[100, 200], gy=40, sdepth=20, cdpx=5)
    (tmp_path / "s.csv").write_text("FFID,Station,X,Elevation\n1,7,60,12\n7,8,90,13\n")
    with pytest.warns(OnewayWarning, match="by the column Station, and not by FFID"):
        read = oneway.read(tmp_path / "raw.sgy", sources=str(tmp_path / "s.csv"), source_word="fldr")
    read.write(tmp_path / "placed.sgy")
    assert np.allclose(stations(tmp_path / "placed.sgy")[1], [(60, 40, 8), (200, 40, 0)])
    assert read.headers["offset"].tolist() == [40, 140] and read.headers["cdpx"].tolist() == [8000, 13000]


def test_an_auxiliary_trace_needs_no_station(tmp_path):
    segy(tmp_path / "raw.sgy", np.ones((3, 9)), fldr=7, tracf=[1, 2, 99], trid=[1, 1, 19])
    (tmp_path / "r.txt").write_text("Station X\n1 10\n2 20\n")
    with warnings.catch_warnings(record=True, action="always") as said:
        read = oneway.read(tmp_path / "raw.sgy", receivers=str(tmp_path / "r.txt"), receiver_word="tracf")
    assert not any("no station" in str(warning.message) for warning in said)
    assert 2 not in read.headers["trid"]
