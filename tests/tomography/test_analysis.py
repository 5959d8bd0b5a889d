"""Velocity analysis, on shots whose times are exact: flat reflectors under a constant gradient of
velocity.
"""

import sys
import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import oneway
from oneway.core.grids import Axis, Grid
from oneway.tomography.waves import moveout
from reference import changed_share, ricker

FREQ, TOP, GRADIENT = 12.0, 2000.0, 0.6
SOURCES, RECEIVERS, DEPTHS = np.arange(50, 1600, 100.0), np.arange(0, 1601, 25.0), (300, 480, 640)
TIMES = 0.008 * np.arange(130)
LIT = np.s_[..., 20:45, 4:24]


def true(nx=65):
    return TOP + GRADIENT * 25 * (np.arange(30) + 0.5) + np.zeros((nx, 1))


def traces(offsets, longest=1000):
    """Rays are circles, and reflect below the midpoint."""
    half, found = offsets[..., None] / 2, 0
    for depth, sign in zip(DEPTHS, (1, -1, 1), strict=True):
        times = (
            2
            * np.arccosh(1 + GRADIENT**2 * (half**2 + depth**2) / (2 * TOP * (TOP + GRADIENT * depth)))
            / GRADIENT
        )
        found = found + sign * ricker(TIMES - times, FREQ) / times
    return found * (offsets[..., None] <= longest)


def analysed(start, data=None, unit=1.0, fields=(), **keys):
    shots = oneway.Shots(unit * SOURCES, unit * RECEIVERS, oneway.Ricker(FREQ))
    data = traces(abs(RECEIVERS - SOURCES[:, None])) if data is None else data
    model = oneway.Model(unit * start, dz=25 * unit, dx=25 * unit, **dict(fields))
    acquisition = oneway.Acquisition.from_shots(shots, nt=len(TIMES), dt=0.008)
    found = oneway.analyse_velocity(data, model, acquisition, **{"niter": 12, "source": "point"} | keys)
    return {name: values / (unit if name == "velocity" else 1) for name, values in found.fields.items()}


def error(velocity):
    return np.sqrt(np.mean((velocity / true() - 1)[LIT] ** 2))


def wrong():
    return true() * (0.9 + 0.08 * np.linspace(-1, 1, 65)[:, None])


@pytest.mark.parametrize("rows", [1, 7])
def test_the_moveout_has_its_derivative(rows):
    random, grid = np.random.default_rng(0), Grid(z=Axis(30), y=Axis(rows), x=Axis(26))
    shape = tuple(map(len, moveout.places(grid)))
    trust = random.random((*shape, len(moveout.SLOPES))) * (np.arange(shape[2]) > 1)[:, None]
    measure = moveout.Moveout(grid, 4, trust)
    gathers, change = gaussian_filter(random.normal(size=(2, 30, 9, shape[1], 26)), (0, 1, 1, 0, 1)).astype(
        "f"
    )
    difference = (measure(gathers + 0.01 * change).value - measure(gathers - 0.01 * change).value) / 0.02
    assert np.vdot(measure(gathers).residual(), change) == pytest.approx(difference, rel=0.01)


ENGINES = pytest.mark.parametrize("engine", ["rays", pytest.param("waves", marks=pytest.mark.long)])
SILENT = pytest.mark.filterwarnings("error::oneway.OnewayWarning")
OFFSETS = abs(RECEIVERS - SOURCES[:, None])


@ENGINES
@SILENT
def test_a_wrong_start_is_mended_in_any_unit(engine):
    found = analysed(wrong(), engine=engine)["velocity"]
    assert error(found) < {"rays": 0.01, "waves": 0.02}[engine] and error(wrong()) > 0.09
    assert abs(analysed(wrong(), unit=1e-3, engine=engine)["velocity"] / found - 1).max() < 0.003


@SILENT
@pytest.mark.parametrize(
    "is_kept",
    [OFFSETS <= 500, (SOURCES[:, None] - RECEIVERS >= 250), OFFSETS >= 300],
    ids=["short spread", "streamer", "gap"],
)
def test_the_surveys_footprint_is_not_read_as_moveout(is_kept):
    data = traces(OFFSETS) * is_kept[..., None]
    assert error(analysed(true(), data)["velocity"]) < 0.01
    assert error(analysed(wrong(), data)["velocity"]) < 0.02


@pytest.mark.long
@SILENT
def test_the_wave_engine_subtracts_the_footprint_of_a_gap():
    data = traces(OFFSETS) * (OFFSETS >= 200)[..., None]
    assert error(analysed(wrong(), data, engine="waves", niter=16)["velocity"]) < 0.02


@SILENT
def test_a_hard_mute_moves_no_true_start():
    assert error(analysed(true(), mute=1100, tmute=0.1)["velocity"]) < 0.01


def bounces(strengths):
    """Of a sea floor 300 m down. Each has the polarity of a surface multiple."""
    times = [np.hypot(OFFSETS, 600 * legs)[..., None] / TOP for legs in (1, 2, 3)]
    late = 0.008 * np.arange(150)
    return sum(size * ricker(late - at, FREQ) for size, at in zip(strengths, times, strict=True))


@pytest.mark.parametrize(
    ("strengths", "delay", "warns"),
    [
        ((1, -0.3, 0.1), 0, True),
        ((1, -0.3, 0.1), 0.03, True),
        ((1, 0, 0), 0, False),
        ((1, -0.6, -0.6), 0, False),
    ],
    ids=["multiples", "with a mistimed wavelet", "none", "primaries at their times"],
)
def test_surface_multiples_are_named(strengths, delay, warns):
    shots = oneway.Shots(SOURCES, RECEIVERS, oneway.Ricker(FREQ, delay))
    acquisition = oneway.Acquisition.from_shots(shots, nt=150, dt=0.008)
    with warnings.catch_warnings(record=True, action="always") as caught:
        oneway.analyse_velocity(bounces(strengths), oneway.Model(true(), dz=25, dx=25), acquisition, niter=2)
    assert any("multiples" in str(one.message) for one in caught) == warns


@pytest.mark.filterwarnings("error::oneway.OnewayWarning")
def test_a_direct_wave_is_found_and_muted():
    direct = 30 * ricker(TIMES - OFFSETS[..., None] / TOP, FREQ) * (OFFSETS[..., None] <= 1000)
    assert error(analysed(wrong(), traces(OFFSETS) + direct)["velocity"]) < 0.01


@SILENT
def test_the_tail_of_a_far_stronger_direct_wave_is_muted_too():
    """That of a line source, whose half integral rings on."""
    omega = 2 * np.pi * np.fft.rfftfreq(1024, 0.008)[1:]
    spectra = np.fft.rfft(ricker(TIMES - 0.1, FREQ), 1024)[1:] / np.sqrt(1j * omega / (2 * np.pi * FREQ))
    spectra = spectra * np.exp(-1j * omega * (OFFSETS[..., None] / TOP - 0.1))
    direct = np.fft.irfft(np.insert(spectra, 0, 0, axis=-1))[..., :130] * (OFFSETS[..., None] <= 1000)
    assert (
        error(analysed(wrong(), traces(OFFSETS) + 150 * direct, source="line", niter=6)["velocity"]) < 0.015
    )


@SILENT
def test_the_check_does_not_favour_a_fast_start_where_few_shots_overlap():
    is_kept = (np.arange(len(SOURCES)) % 2 == 0)[:, None] & (abs(RECEIVERS - SOURCES[:, None] - 450) <= 350)
    assert error(analysed(1.1 * true(), traces(OFFSETS) * is_kept[..., None])["velocity"]) < 0.02


@pytest.mark.long
@SILENT
def test_the_wave_engine_finds_and_mutes_a_direct_wave():
    direct = 30 * ricker(TIMES - OFFSETS[..., None] / TOP, FREQ) * (OFFSETS[..., None] <= 1000)
    assert error(analysed(wrong(), traces(OFFSETS) + direct, engine="waves")["velocity"]) < 0.03
    with pytest.raises(oneway.OnewayWarning, match=r"did not flatten|start is returned"):
        analysed(wrong(), traces(OFFSETS) + direct, engine="waves", mute=1e9, niter=3)


@pytest.mark.parametrize(("fields", "vmin"), [({}, 2100), ({"epsilon": 0.02}, 2050)], ids=["rays", "waves"])
def test_limits_fixed_rock_and_anisotropy_are_kept(fields, vmin):
    fixed = np.zeros((65, 30))
    fixed[:, :4] = 1
    start = np.where(fixed, true(), 0.9 * true())
    found = analysed(start, fields=fields, fixed=fixed, vmax=2300, vmin=vmin, niter=4)
    assert np.array_equal(found["velocity"][:, :4], start[:, :4].astype("f"))
    assert all((found[name] == np.float32(value)).all() for name, value in fields.items())
    assert (found["velocity"][:, 4:].min(), found["velocity"].max()) == (vmin, 2300)


@ENGINES
def test_a_stopped_run_resumes_to_the_same_result(tmp_path, engine):
    def stop(number, _):
        if number == 3:
            raise KeyboardInterrupt

    keys = {"engine": engine, "niter": 6, "checkpoint": tmp_path / "mva.ck", "interval": 0}
    with pytest.raises(KeyboardInterrupt):
        analysed(wrong(), callback=stop, threads=1, **keys)
    with pytest.raises(oneway.OnewayError, match="belongs to another job"):
        analysed(1.01 * wrong(), **keys)
    assert np.array_equal(
        analysed(wrong(), **keys)["velocity"], analysed(wrong(), engine=engine, niter=6)["velocity"]
    )
    assert not (tmp_path / "mva.ck").exists()


@ENGINES
def test_noise_and_short_offsets_give_the_start_back(engine):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(*OFFSETS.shape, len(TIMES))), (0, 1, 2))
    for data, keys, words in (noise, {"niter": 3}, "start is returned"), (None, {"hmax": 100}, "too short"):
        with pytest.warns(oneway.OnewayWarning, match=words):
            found = analysed(wrong(), data, engine=engine, **keys)
        assert np.array_equal(found["velocity"], wrong().astype("f"))


def test_short_offsets_leave_an_earlier_report_alone(tmp_path):
    (tmp_path / "old.png").write_text("mine")
    with pytest.warns(oneway.OnewayWarning, match="without a report"):
        analysed(wrong(), hmax=100, report=tmp_path / "old.png")
    assert (tmp_path / "old.png").read_text() == "mine"


def test_a_bound_that_holds_most_of_the_model_is_named():
    with warnings.catch_warnings(record=True, action="always") as caught:
        analysed(wrong(), vmax=1900, niter=3)
    assert "end at vmax=1900" in str(caught[0].message)


def test_the_wave_engine_says_how_deep_the_offsets_tell():
    with pytest.warns(oneway.OnewayWarning, match="offsets, up to 500, are too short"):
        analysed(true(), traces(OFFSETS, longest=500), engine="waves", niter=2)


@pytest.fixture
def files(sh):
    offsets = np.arange(-1000, 1001, 25.0)
    shots = traces(abs(offsets)) * (abs(SOURCES[:, None] + offsets - 800) <= 800)[..., None]
    sh.write("shots.rsf", shots, (0.008, 0), (25, -1000), (100, 50))
    start = np.pad(wrong(), ((40, 40), (0, 0)), "edge")
    sh.write("start.rsf", start / 1000, (25, 0, "Depth", "m"), (25, -1000, "x", "m"), unit="km/s")
    return sh


def test_the_program_keeps_the_starts_grid_and_unit_and_draws_its_report(files):
    job = f"sfowmva < shots.rsf vel=start.rsf mode=shot freq={FREQ} source=point"
    said = files(f"{job} niter=12 report=after.png > vel.rsf").stderr
    assert said.count("moveout of") == 12 and "warning" not in said and "semblance is" in said
    assert error(1000 * files.read("vel.rsf")[40:-40]) < 0.02 and files.axes("vel.rsf") == files.axes(
        "start.rsf"
    )
    files(f"{job} niter=2 report=early.png > vel.rsf")
    assert 0.02 < changed_share(files.folder / "after.png", files.folder / "early.png") < 0.6


def test_the_program_needs_no_start(files):
    assert (
        "warning"
        not in files(
            f"sfowprep < shots.rsf balance=y verb=n | sfowmva freq={FREQ} source=point > vel.rsf"
        ).stderr
    )
    files("< vel.rsf sfowvel what=resample n1=30 d1=25 o1=0 n2=65 d2=25 o2=0 > lit.rsf")
    assert error(files.read("lit.rsf")) < 0.015


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("", "give freq="),
        ("freq=12 vmin=3 vmax=2", "must be below"),
        ("freq=12 vmin=1500", "use its unit"),
        ("freq=12 fixed=start.rsf", "nothing to find"),
        ("freq=12 fixed=shots.rsf", "shots.rsf"),
        ("freq=12 engine=rays epsilon=0.1", "give engine=waves"),
        ("freq=12 report=start.rsf", "would overwrite"),
        ("freq=12 report=a.jpg", ".png or .pdf"),
    ],
)
def test_bad_input_gets_one_line(files, keys, words):
    files.refuses(f"sfowmva < shots.rsf vel=start.rsf {keys}", words)


@pytest.mark.long
@pytest.mark.parametrize(
    "keys",
    [
        *({"method": name} for name in ("ffdpi", "cpfd", "pspi", "kirchhoff")),
        {"cluster": "local", "workers": 2},
    ],
    ids=str,
)
def test_every_method_and_a_cluster_find_it(keys):
    assert error(analysed(wrong(), engine="waves", **keys)["velocity"]) < 0.02


@pytest.mark.long
def test_a_cube_halves_its_error():
    sources = np.stack(np.meshgrid(np.arange(50, 1600, 150.0), np.arange(50, 800, 175.0)), -1).reshape(-1, 2)
    receivers = np.stack(np.meshgrid(np.arange(0, 1601, 40.0), np.arange(0, 801, 40.0)), -1).reshape(-1, 2)
    data = traces(np.linalg.norm(receivers - sources[:, None], axis=-1))
    start = true() * (
        0.97 + 0.08 * np.linspace(-1, 1, 65)[:, None] + 0.05 * np.linspace(-1, 1, 33)[:, None, None]
    )
    start *= 1 - 0.08 * np.linspace(0, 1, 30)
    acquisition = oneway.Acquisition.from_shots(
        oneway.Shots(sources, receivers, oneway.Ricker(FREQ)), nt=130, dt=0.008
    )
    with warnings.catch_warnings(action="ignore"):
        found = oneway.analyse_velocity(data, oneway.Model(start, dz=25, dx=25, dy=25), acquisition, niter=14)
    before, after = error(start[8:25]), error(found.fields["velocity"][8:25])
    print(before, after)
    assert after < 0.5 * before


@pytest.mark.long
def test_a_vti_line_finds_its_vertical_velocity():
    """An elliptic medium is an isotropic one that is stretched sideways."""
    data, fields = (
        traces(OFFSETS / np.sqrt(1.2)) * (OFFSETS <= 1000)[..., None],
        {"epsilon": 0.1, "delta": 0.1},
    )
    assert error(analysed(wrong(), data, fields=fields, niter=16)["velocity"]) < 0.02


@pytest.mark.long
def test_a_tti_line_finds_the_velocity_along_its_axis():
    """Under a tilted ellipse, flat reflectors have the times of an isotropic medium, stretched sideways.

    The ellipse's shear moves the reflection points, and not the times.
    """
    stretch, tilt = 1.2, np.radians(40)
    vertical = np.cos(tilt) ** 2 + stretch * np.sin(tilt) ** 2
    data = traces(OFFSETS * vertical / np.sqrt(stretch)) * (OFFSETS <= 1000)[..., None]
    fields = {"epsilon": 0.1, "delta": 0.1, "tilt": 40}
    found = analysed(wrong() / np.sqrt(vertical), data, fields=fields, niter=16)
    assert error(found["velocity"] * np.sqrt(vertical)) < 0.02
    assert (found["tilt"] == 40).all()


def test_importing_oneway_does_not_import_torch(sh):
    sh(f"""{sys.executable} -c 'import sys; from oneway import *; assert "torch" not in sys.modules'""")
