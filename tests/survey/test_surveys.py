"""Surveys as they are recorded: lists of traces, the map, topography, and what field shots need."""

import shutil

import numpy as np
import pytest
import segyio
from scipy.signal import hilbert
from segyio import su
from test_import import words
from test_shots import GRID, OFFSETS, VELOCITY, WAVELET, assert_zero_phase_at, green

import oneway
from field_files import placed, segy, utm
from oneway import rsf
from oneway.io.segy.header_tables import TraceHeaders
from oneway.plots.figures import Style
from oneway.plots.headers import draw
from reference import changed_share, correlation, dot_error, misfit, ricker

TIMES = 0.004 * np.arange(200)


def peak_and_phase(trace, z0=0, dz=10):
    """Of the strongest event: the depth at which its envelope peaks, and its phase there in degrees."""
    fine = hilbert(np.fft.irfft(np.fft.rfft(trace), 20 * len(trace)))
    at = np.argmax(abs(fine))
    return z0 + dz * at / 20, np.angle(fine[at], deg=True)


def point_source_echo(sources, receivers, depth, dip=0.0):
    """From the plane z = depth + dip x, at 2000 m/s. Points are (x, y, z)."""
    normal = np.array([-dip, 0, 1]) / np.hypot(1, dip)
    images = sources - 2 * ((sources - (0, 0, depth)) @ normal)[:, None] * normal
    distance = np.linalg.norm(receivers - images, axis=1)[:, None]
    return 0.2 * ricker(TIMES - distance / 2000, 20) / (4 * np.pi * distance)


@pytest.fixture
def land(sh):
    """A crooked, ragged line over hills, sorted by midpoint, above a reflector at 350 + 0.1 x."""

    def ground(x):
        return np.column_stack([x, 70 * np.sin(x / 170), -50 - 35 * np.sin(x / 210)])

    random = np.random.default_rng(0)
    pairs = np.array(
        [(s, g) for s in np.arange(205, 1400, 60) for g in np.arange(50, 1560, 15) if abs(s - g) < 450]
    )
    pairs = pairs[random.random(len(pairs)) > 0.03]
    pairs = pairs[np.argsort(pairs.sum(axis=1))]
    sources, receivers = ground(pairs[:, 0]) + (0, 0, 8), ground(pairs[:, 1])
    dead = random.random(len(pairs)) < 0.03
    data = np.where(dead[:, None], np.nan, point_source_echo(sources, receivers, 350, 0.1))
    header = placed("s", *sources.T[:2]) | placed("g", *receivers.T[:2]) | {"trid": 1 + dead, "scalel": -10}
    segy(
        sh.folder / "shots.sgy",
        data,
        selev=80 - 10 * sources[:, 2],
        sdepth=80,
        gelev=-10 * receivers[:, 2],
        **header,
    )
    # The model runs the other way along the line.
    segy(
        sh.folder / "vel.sgy",
        np.full((161, 70), 2000),
        dt=10000,
        delrt=-100,
        **placed("cdp", 1600 - 10.0 * np.arange(161)),
    )
    sh("sfowconvert from=vel.sgy domain=depth > vel.rsf; sfowconvert from=shots.sgy tfile=t.rsf > shots.rsf")
    return sh


LAND = "sfcpffd vel=vel.rsf tfile=t.rsf mode=shot freq=20 fmax=55 source=point"


def test_a_crooked_land_line_goes_from_segy_to_segy(land):
    warnings = land(
        f"cat shots.rsf | sfowconvert to=- format=su | sfowconvert format=su tfile=u.rsf | {LAND} > image.rsf"
    ).stderr
    assert "up to 70.0 m off the model's line" in warnings and "dead" in warnings
    image = land.read("image.rsf")
    for x in (500, 700, 900, 1100):
        depth, phase = peak_and_phase(image[(1600 - x) // 10], z0=-100)
        assert abs(depth - (350 + 0.1 * x)) < 3 and abs(phase) < 10
    land(f"< shots.rsf {LAND} > seekable.rsf; < image.rsf sfowconvert to=image.sgy")
    assert misfit(land.read("seekable.rsf"), image) < 1e-5
    exported, given = (
        words(land.folder / name, su.cdpx, su.cdpy, su.delrt) for name in ("image.sgy", "vel.sgy")
    )
    assert abs(exported - given).max() < 0.05


@pytest.mark.parametrize("keys", ["mute=2500 tmute=0.1 hmax=300 hmin=30", "mode=zo", "mode=datum zdatum=100"])
def test_modelling_takes_the_same_list_and_is_its_adjoint(land, keys):
    table = land.read("t.rsf")
    table[:, 35] = np.random.default_rng(1).integers(0, 30, len(table))  # delrt
    table[0, 35] = 0
    with oneway.rsf.Output(
        [oneway.rsf.Axis(91), oneway.rsf.Axis(len(table))], path=land.folder / "t.rsf", kind="int"
    ) as file:
        file.write(table)
    line = "sfcpffd vel=vel.rsf tfile=t.rsf fmax=20" if keys == "mode=zo" else f"{LAND} fmax=20 {keys}"
    first, shape = ((0.004,), (161, 200)) if "datum" in keys else ((10, -100), (161, 70))
    if "datum" in keys:
        table[:, 35] = 0
        with oneway.rsf.Output(
            [oneway.rsf.Axis(91), oneway.rsf.Axis(len(table))], path=land.folder / "t.rsf", kind="int"
        ) as file:
            file.write(table)

    def forward(values):
        land.write("in.rsf", values, first, (10,))
        land(f"< in.rsf {line} adj=n nt=200 dt=0.004 > modelled.rsf")
        return land.read("modelled.rsf")

    def adjoint(values):
        values.astype("f4").tofile(land.folder / "modelled.rsf@")
        land(f"< modelled.rsf {line} > image.rsf")
        return land.read("image.rsf")

    assert dot_error(forward, adjoint, shape) < 1e-5


def test_stations_above_the_model_and_a_table_for_other_data_are_refused(land):
    land("sfowconvert from=vel.sgy domain=depth o1=0 > low.rsf; sfowmodel what=impulse freq=20 > other.rsf")
    assert "extend it with sfowvel" in land.attempt(f"< shots.rsf {LAND} vel=low.rsf > a.rsf").stderr
    land.refuses(f"< other.rsf {LAND}", "has headers for", "201")
    land.refuses(f"< shots.rsf {LAND} tfile=vel.rsf", "not a table of trace headers")
    land.refuses("< shots.rsf sfcpffd vel=vel.rsf", "counts traces", "tfile=")
    land.refuses("< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=20", "counts traces", "tfile=")


@pytest.mark.long
def test_pictures_of_a_survey(land):
    land(
        "for k in map elevation; do < t.rsf sfowplot kind=$k vel=vel.rsf > $k.png; done; "
        "< t.rsf sfowplot kind=map > bare.png"
    )
    land("< vel.rsf sfowmodel what=reflectivity | sfowplot vel=vel.rsf > overlay.png")
    land("< vel.rsf sfowmodel what=reflectivity | sfowplot > plain.png")
    assert 0 < changed_share(land.folder / "map.png", land.folder / "bare.png") < 0.6  # The model's line.
    assert changed_share(land.folder / "overlay.png", land.folder / "plain.png") > 0.3  # Its colours.

    table = rsf.Input(land.folder / "t.rsf")
    geometry, figure = (
        TraceHeaders.of_table(table).geometry(),
        draw(TraceHeaders.of_table(rsf.Input(land.folder / "t.rsf")), None, "elevation", None, Style()),
    )
    drawn = np.concatenate([marks.get_offsets()[:, 1] for marks in figure.axes[0].collections])
    heights = -np.concatenate([geometry.depths(station)[geometry.live] for station in "sg"])
    assert (drawn.min(), drawn.max()) == pytest.approx((heights.min(), heights.max()), abs=0.1)


def test_zero_offset_traces_over_hills_image_at_their_true_depth(sh):
    x = np.random.default_rng(0).permutation(np.arange(0, 1600, 12.5))
    z = -50 - 35 * np.sin(x / 310)
    segy(
        sh.folder / "a.sgy",
        ricker(TIMES - (400 - z[:, None]) / 1000, 15),
        cdpx=10 * x,
        scalco=-10,
        gelev=-100 * z,
        scalel=-100,
    )
    sh("sfowmodel what=constant n1=70 o1=-100 n2=161 > vel.rsf")
    sh("sfowconvert from=a.sgy tfile=t.rsf | sfcpffd vel=vel.rsf tfile=t.rsf > image.rsf")
    assert sh.read("image.rsf")[50:110, 50] == pytest.approx(1, abs=0.04)


def test_coordinate_files_take_ragged_and_unsorted_shots(sh):
    random = np.random.default_rng(0)
    sx, gx = random.choice([150, 260], 30), random.integers(0, 400, 30)
    segy(sh.folder / "a.sgy", random.normal(size=(30, 50)), sx=sx, gx=gx)
    sh(
        "sfowmodel what=gradient n1=20 n2=41 > vel.rsf; for w in data sou rec; "
        "do sfowconvert from=a.sgy what=$w > $w.rsf; done"
    )
    line = "< data.rsf sfcpffd vel=vel.rsf mode=shot freq=20"
    sh(
        f"{line} sou=sou.rsf rec=rec.rsf > a.rsf; sfowconvert from=a.sgy tfile=t.rsf > data.rsf; "
        f"{line} tfile=t.rsf > b.rsf"
    )
    assert misfit(sh.read("a.rsf"), sh.read("b.rsf")) < 1e-5


def cube(sh, name, values, x, y, azimuth, feet=False, **more):
    """On the grid of x and y, whose middle is the same place at any azimuth."""
    across, along = np.meshgrid(x, y)
    east, north = np.divide(utm(across.ravel(), along.ravel(), azimuth), 0.3048 if feet else 1)
    lines, crosses = np.indices(across.shape).reshape(2, -1)
    header = {
        "cdpx": east / 10,
        "cdpy": north / 10,
        "scalco": -10,
        "iline": 500 + lines,
        "xline": 20 + 2 * crosses,
    }
    segy(
        sh.folder / name,
        values(*np.divide(utm(across.ravel(), along.ravel(), azimuth, (0, 0)), 100)),
        reel={3255: 1 + feet},
        **header,
        **more,
    )


@pytest.mark.parametrize(
    ("azimuth", "feet", "listed"),
    [(58, False, False), (238, True, False), (148, False, False), (20, False, False), (20, True, True)],
)
def test_a_cube_meets_its_model_through_the_map(sh, azimuth, feet, listed):
    def dipping(east, north):
        """The zero-offset times of the plane z = 150 + 0.2 east - 0.1 north."""
        return ricker(TIMES[:80] - ((150 + 0.2 * east - 0.1 * north) / np.sqrt(1.05) / 1000)[:, None], 20)

    cube(sh, "data.sgy", dipping, np.arange(-240, 241, 12.0), np.arange(-240, 241, 16.0), azimuth, feet)
    cube(
        sh,
        "vel.sgy",
        lambda east, north: np.full((len(east), 30), 2000),
        np.arange(-348, 349, 12.0),
        np.arange(-352, 353, 16.0),
        58,
        dt=8000,
    )
    table = "tfile=t.rsf" if listed else ""
    sh(f"sfowconvert from=vel.sgy domain=depth > vel.rsf; sfowconvert from=data.sgy {table} > data.rsf")
    sh(f"< data.rsf sfsplit3d vel=vel.rsf fmax=55 {table} | sfowconvert to=image.sgy")
    with segyio.open(sh.folder / "image.sgy") as file:
        assert (file.ilines[[0, -1]].tolist(), file.xlines[[0, -1]].tolist()) == ([500, 544], [20, 136])
        image = segyio.tools.cube(file).reshape(-1, 30)
    east, north = words(sh.folder / "image.sgy", su.cdpx, su.cdpy) - np.divide(utm(0), 100)[:, None]
    middle = np.flatnonzero(np.hypot(east, north) < 70)
    depths = [peak_and_phase(trace, dz=8)[0] for trace in image[middle]]
    assert depths == pytest.approx(150 + 0.2 * east[middle] - 0.1 * north[middle], abs=3)
    assert np.median(image[middle].max(axis=1)) == pytest.approx(1, abs=0.12)


@pytest.mark.long
def test_3d_shots_from_a_table_equal_those_on_axes(sh):
    sh(
        "sfowmodel what=gradient n1=12 n2=16 n3=14 > vel.rsf; "
        "sfowmodel what=plate n1=12 n2=16 n3=14 > refl.rsf"
    )
    line = "sfsplit3d vel=vel.rsf mode=shot freq=25"
    sh(
        f"< refl.rsf {line} adj=n nt=40 dt=0.004 nh=4 nhy=3 ns=2 nsy=2 dsy=25 > shots.rsf; "
        f"< shots.rsf {line} > a.rsf"
    )
    sh(f"< shots.rsf sfowconvert to=a.sgy; sfowconvert from=a.sgy tfile=t.rsf | {line} tfile=t.rsf > b.rsf")
    assert misfit(sh.read("b.rsf"), sh.read("a.rsf")) < 1e-4


def test_point_source_data_image_as_line_source_data_do():
    stations = np.column_stack([OFFSETS, 0 * OFFSETS, 0 * OFFSETS])
    points = point_source_echo(0 * stations, stations, 400)[None]
    lines = 0.2 * green(np.hypot(OFFSETS, 800), 200, wavelet=oneway.Ricker(20))[None]
    shots = oneway.Shots([800], OFFSETS, oneway.Ricker(20), relative=True)
    wanted, found, plain = (
        oneway.migrate(data, VELOCITY, shots=shots, source=source, **GRID)[80]
        for data, source in ((lines, "line"), (points, "point"), (points, "line"))
    )
    assert misfit(found[25:], wanted[25:]) < 0.04 and 38 < abs(peak_and_phase(plain)[1]) < 50


def test_the_mute_and_the_range_of_offsets():
    data, shots = (
        np.random.default_rng(0).normal(size=(1, 121, 200)),
        oneway.Shots([800], OFFSETS, oneway.Ricker(15, 0.02), True),
    )
    opening = ((TIMES - 0.02 - 0.1 - abs(OFFSETS[:, None]) / 1500) / 0.08).clip(0, 1)
    by_hand = (
        data * np.sin(np.pi / 2 * opening) ** 2 * ((abs(OFFSETS) >= 100) & (abs(OFFSETS) <= 450))[:, None]
    )
    keys = {"shots": shots, "aperture": 2000, **GRID}
    found = oneway.migrate(data, VELOCITY, mute=1500, tmute=0.1, taper=0.08, hmin=100, hmax=450, **keys)
    assert misfit(found, oneway.migrate(by_hand, VELOCITY, **keys)) < 1e-4


@pytest.mark.parametrize("ghost", ["source", "receiver", "both"])
def test_ghosts_are_modelled_and_leave_the_image_zero_phase(ghost):
    def echo(source_sign, receiver_sign):
        return (
            source_sign
            * receiver_sign
            * 0.2
            * green(np.hypot(OFFSETS, 800 - 13 * source_sign - 27 * receiver_sign))
        )

    sources, receivers = (1, -1) if ghost != "receiver" else (1,), (1, -1) if ghost != "source" else (1,)
    data = sum(echo(one, other) for one in sources for other in receivers)[None]
    shots = oneway.Shots([[800, 13]], np.column_stack([OFFSETS, 27 + 0 * OFFSETS]), WAVELET, relative=True)
    operator = oneway.linear_operator(VELOCITY, nt=256, shots=shots, ghost=ghost, **GRID)
    assert_zero_phase_at(operator.rmatvec(data.ravel()).reshape(VELOCITY.shape)[80, 15:], 25)
    reflectivity = np.zeros(VELOCITY.shape)
    reflectivity[:, 40] = 0.2
    modelled = (operator @ reflectivity.ravel()).reshape(data.shape)
    assert misfit(modelled[:, 40:81, 80:130], data[:, 40:81, 80:130]) < 0.07
    assert dot_error(operator.matvec, operator.rmatvec, VELOCITY.size) < 1e-5


def test_ghosts_need_stations_below_the_surface():
    with pytest.raises(oneway.OnewayError, match="below the free surface"):
        oneway.linear_operator(VELOCITY, nt=9, shots=oneway.Shots([9], [0], WAVELET), ghost="both", **GRID)


@pytest.mark.parametrize(
    ("time", "x", "z", "velocity", "unit"),
    [((0.8, 0, "", "ns"), 0.5, 0.04, 0.1, "m/ns"), ((2e-5, 0, "", "s"), 12.5, 0.015, 1500, "m/s")],
    ids=["radar", "chirp"],
)
def test_very_fine_sampling(sh, time, x, z, velocity, unit):
    sh.write("data.rsf", np.tile(ricker(np.arange(100) - 50.0, 0.05), (60, 1)), time, (x, 0, "", "m"))
    sh.write("vel.rsf", np.full((60, 70), velocity), (z, 0, "", "m"), (x, 0, "", "m"), unit=unit)
    sh("< data.rsf sfcpffd vel=vel.rsf > image.rsf")
    assert correlation(sh.read("image.rsf")[30], ricker(np.arange(70) - 50.0, 0.05)) > 0.999


@pytest.mark.skipif(not shutil.which("susynlv"), reason="Seismic Unix is not on PATH")
def test_seismic_unixs_shots_image_zero_phase(sh):
    shots = "nt=301 dt=0.004 nxs=15 fxs=0.6 dxs=0.1 nxo=81 fxo=-0.8 dxo=0.02"
    shots += ' v00=2 dvdz=0.5 fpeak=20 ref="-1,0.6;4,0.6"'
    sh("sfowmodel what=gradient v=2002.5 gradient=0.5 n1=100 n2=321 o2=-300 > vel.rsf")
    sh(f"susynlv {shots} | sfowconvert format=su tfile=t.rsf > shots.rsf; < shots.rsf {LAND} > image.rsf")
    depth, phase = peak_and_phase(sh.read("image.rsf")[160])
    assert abs(depth - 600) < 3 and abs(phase) < 5
