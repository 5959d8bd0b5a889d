"""One analytic event to an image, each of a kind that a shortcut or a whole model's mean can spoil."""

import numpy as np
import pytest

import oneway
from oneway import Acquisition, Gather, Migration, Model, OnewayWarning, Ricker, Shots
from reference import correlation, dot_error, misfit, ricker

pytestmark = pytest.mark.filterwarnings("error::oneway.OnewayWarning")

GRID = {"dt": 0.004, "dz": 10, "dx": 10}


def times(count):
    return 0.004 * np.arange(count)


def wave(distances, count, velocity, freq=20):
    """From a mirrored line source."""
    return ricker(times(count) - distances[..., None] / velocity, freq) / np.sqrt(distances[..., None])


def test_a_steep_reflector_has_no_false_dips():
    normal, places, spread = (
        np.sin(np.radians([65, 25])),
        np.array([730.0, 1130, 1530]),
        10.0 * np.arange(240),
    )
    sources = np.outer(places, (1, 0))
    mirrors = sources - 2 * np.outer((sources - (2200, 500)) @ normal, normal)
    data = wave(np.hypot(spread - mirrors[:, :1], mirrors[:, 1:]), 600, 2500)
    image = oneway.migrate(data, np.full((300, 100), 2500), shots=Shots(places, spread, Ricker(20)), **GRID)
    power = abs(np.fft.rfft2(image[170:270, 20:84] * np.outer(np.hanning(100), np.hanning(64)))) ** 2
    assert np.sqrt(power[51:, 1:].sum() / power[1:50, 1:].sum()) < 0.02


@pytest.mark.parametrize("adapt", [True, False])
def test_a_flank_far_beyond_the_spread_is_imaged(adapt):
    """It lies at x = 1540 and z = 600, further from the spread than the model is deep."""
    offsets, velocity = np.arange(-100, 101, 10.0), np.full((220, 70), 2500)
    data = wave(np.hypot(offsets - 2400 * np.sin(np.pi / 3), 1200), 300, 2500)[None]
    job = {"shots": Shots([500], offsets, Ricker(20), relative=True), "fmax": 50, **GRID}
    image, full = (
        oneway.migrate(data, velocity, **job, **keys) for keys in ({"adapt": adapt}, {"aperture": 3000})
    )
    flank = np.s_[144:164, 54:66]
    assert abs(full[flank]).max() > 0.5 * abs(full).max() and misfit(image[flank], full[flank]) < 0.05


def test_a_hard_shallow_reflector_leaves_no_deep_ghost():
    offsets = np.arange(-1000, 1001, 10.0)

    def deep_peak(depth, coefficient):
        data = (
            coefficient
            * np.cos(np.pi * offsets / 2020)[:, None] ** 2
            * wave(np.hypot(offsets, 2 * depth), 500, 2000, 25)
        )
        shots = Shots([2000], offsets, Ricker(25), relative=True)
        return abs(oneway.migrate(data[None], np.full((400, 180), 2000), shots=shots, **GRID)[:, 80:]).max()

    assert deep_peak(150, 0.3) < 0.15 * deep_peak(1500, 0.02)


def test_the_border_follows_the_wavelength_on_a_fine_grid():
    """64 samples are a wavelength here."""
    offsets, velocity = np.arange(-100, 301, 20.0), np.full((150, 100), 2000)
    job = {"shots": Shots([120], offsets, Ricker(8), relative=True), "dt": 0.004, "dz": 6, "dx": 4}
    data = wave(np.hypot(offsets, 900), 220, 2000, 8)[None]
    plain, thin, wide = (oneway.migrate(data, velocity, xpad=pad, **job) for pad in (None, 64, 2000))
    assert misfit(plain, wide) < 0.04 < 0.1 < misfit(thin, wide)


def by_plane_waves_and_by_shots(model, acquisition, data):
    return (Migration(model, acquisition, encode=encode).adjoint(data) for encode in ("plane", "none"))


def test_plane_waves_invent_no_reflector_under_a_short_streamer():
    offsets = np.arange(25, 200, 12.5)
    shots = Shots(200 + 25.0 * np.arange(48), offsets, Ricker(16), relative=True)
    data = np.tile(wave(np.hypot(offsets, 800), 130, 2000, 16), (48, 1, 1))
    model, acquisition = (
        Model(np.full((180, 55), 2000), dz=10, dx=10),
        Acquisition.from_shots(shots, nt=130, dt=0.004),
    )
    waves, wanted = by_plane_waves_and_by_shots(model, acquisition, data)
    assert misfit(waves, wanted) < 0.03


def test_plane_waves_keep_a_dip_in_a_slow_basin_among_shots_on_fast_rock():
    dip, offsets, places = np.radians(40), np.arange(-100, 101, 12.5), np.arange(100, 1900, 25.0)
    distances = 2 * ((600 - places) * np.sin(dip) + 250 * np.cos(dip))[:, None]
    data = wave(np.hypot(offsets - distances * np.sin(dip), distances * np.cos(dip)), 150, 1800, 16)
    model = Model(np.where(np.arange(200)[:, None] < 90, 1800, 4000) + np.zeros(40), dz=10, dx=10)
    acquisition = Acquisition.from_shots(Shots(places, offsets, Ricker(16), relative=True), nt=150, dt=0.004)
    waves, wanted = by_plane_waves_and_by_shots(model, acquisition, data * (places < 600)[:, None, None])
    assert misfit(waves[50:70, 15:35], wanted[50:70, 15:35]) < 0.03


def test_plane_waves_take_uneven_shots_on_hills_with_their_weights_and_delays():
    random, gathers = np.random.default_rng(1), []
    for x in np.arange(400.0, 900, 20) + random.uniform(-7, 7, 25):
        spread, source = np.arange(300.0, 1000, 20), [[x, 40 + 30 * np.sin(x / 150)]]
        gathers.append(Gather(spread, source, [random.uniform(0.5, 2)], [random.uniform(0, 0.05)]))
    model = Model(np.full((130, 45), 2000), dz=10, dx=10)
    acquisition = Acquisition(gathers, nt=70, dt=0.008, wavelet=Ricker(14))
    data = Migration(model, acquisition).forward(np.tile(np.exp(-((np.arange(45) - 33) ** 2)), (130, 1)))
    waves, wanted = by_plane_waves_and_by_shots(model, acquisition, data)
    assert misfit(waves[:, 15:], wanted[:, 15:]) < 0.04
    operator = Migration(model, acquisition, encode="plane")
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 2e-5


def test_cpfd_keeps_a_flat_event_in_fast_rock_beside_slow_rock():
    velocity = np.where(np.arange(160)[:, None] < 20, 1800, 4500) + np.zeros(104)
    data, wanted = (
        np.tile(ricker(times(160) - 2000 / 4500, 18), (160, 1)),
        ricker((12.5 * np.arange(104) - 1000) / 2250, 18),
    )
    middle, papers = (
        oneway.migrate(data, velocity, dt=0.004, dz=12.5, dx=12.5, method=oneway.CPFD(reference=reference))[
            100
        ]
        for reference in ("middle", "min")
    )
    assert misfit(middle[40:], wanted[40:]) < 0.08 and misfit(papers[40:], wanted[40:]) > 0.4


def ground(x):
    return 120 + 100 * np.sin(x / 250)


@pytest.mark.parametrize("air", [340, 7500], ids=["sound", "radar"])
def test_air_above_the_ground_leaves_the_image_alone(air):
    x, places = 10.0 * np.arange(160), np.array([500.0, 900])
    data = wave(np.hypot(x - places[:, None], 900 - ground(places)[:, None] - ground(x)), 150, 2500)
    shots = Shots(np.column_stack([places, ground(places)]), np.column_stack([x, ground(x)]), Ricker(20))
    with pytest.warns(OnewayWarning, match=f"velocity {air}, which is taken for air"):
        image = oneway.migrate(
            data, np.where(10 * np.arange(60) < ground(x)[:, None], air, 2500), shots=shots, **GRID
        )
    assert misfit(image, oneway.migrate(data, np.full((160, 60), 2500), shots=shots, **GRID)) < 1e-6


def test_water_above_sunken_receivers_is_not_air():
    x = 10.0 * np.arange(100)
    velocity = np.where(10 * np.arange(60) < 100 + ground(x)[:, None], 1500, 4000)
    shots = Shots([[500, 10]], np.column_stack([x, 100 + ground(x)]), Ricker(12))
    operator = Migration(Model(velocity, dz=10, dx=10), Acquisition.from_shots(shots, nt=100, dt=0.004))
    assert operator._plan.medium.slowness[0].min() == pytest.approx(1 / 1500)


@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_oblong_bins_in_any_direction_give_a_flat_reflector(degrees):
    along, across = (one.ravel() for one in np.meshgrid(12.5 * np.arange(-40, 41), 50.0 * np.arange(-10, 11)))
    places = (along + 1j * across) * np.exp(1j * np.radians(degrees)) + (300 + 300j)
    places = places[(abs(places.real - 300) < 290) & (abs(places.imag - 300) < 290)]
    acquisition = Acquisition([Gather(np.column_stack([places.real, places.imag]))], nt=40, dt=0.004)
    operator = Migration(Model(np.full((48, 48, 16), 2500), dz=10, dx=12.5, dy=12.5), acquisition, xpad=12)
    image = operator.adjoint(np.tile(ricker(times(40) - 0.07, 25), (len(places), 1)))
    assert abs(image[21:27, 21:27] - ricker((10 * np.arange(16) - 87.5) / 1250, 25)).max() < 0.05
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 2e-5


def test_a_section_whose_spacing_changes_gives_a_flat_reflector():
    x = np.concatenate([np.arange(0, 900, 10.0), np.arange(900, 2400, 50.0)])
    operator = Migration(
        Model(np.full((240, 40), 2000), dz=10, dx=10), Acquisition([Gather(x)], nt=100, dt=0.004)
    )
    image = operator.adjoint(np.tile(ricker(times(100) - 0.2, 25), (len(x), 1)))
    assert abs(image[[45, 165, 167]] - ricker((10 * np.arange(40) - 200) / 1000, 25)).max() < 0.05


def test_a_record_that_starts_late_is_datumed_whole(sh):
    data = np.hanning(100)[:, None] * ricker(times(150) - 0.3, 20)
    sh.write("data.rsf", data, (0.004, 1.0), (12.5, 0))
    sh.write("vel.rsf", np.full((100, 80), 1500), (10, 0), (12.5, 0))
    assert not sh("< data.rsf sfcpffd vel=vel.rsf mode=datum zdatum=750 fmax=60 > deeper.rsf").stderr
    time = sh.axes("deeper.rsf")[0]
    assert (time.o, time.n) == (0, 400)
    assert abs(sh.read("deeper.rsf")[50] - ricker(time.coordinates - 0.3, 20)).max() < 0.03
    sh("< deeper.rsf sfcpffd vel=vel.rsf mode=datum zdatum=750 fmax=60 adj=n like=data.rsf > back.rsf")
    assert sh.axes("back.rsf")[0].o == 1 and misfit(sh.read("back.rsf"), data) < 0.05

    job = {"dt": 0.004, "dz": 10, "dx": 12.5, "zdatum": 750, "fmax": 60, "t0": 1.0}
    assert misfit(oneway.datum(data, np.full((100, 80), 1500), tdatum=0, **job), sh.read("deeper.rsf")) < 1e-5
    with pytest.warns(OnewayWarning, match="give tdatum=0"):
        assert oneway.datum(data, np.full((100, 80), 1500), **job).shape == data.shape


def test_the_depth_stretch_does_not_alias_slow_rock_above_fast(sh):
    z = 10 * np.arange(400)
    sh.write("vel.rsf", np.tile(np.where(z < 600, 1500, 4500), (2, 1)), (10, 0, "Depth", "m"), (10, 0))
    bursts = np.cos(2 * np.pi * 60 * times(1000)) * np.exp(-(((times(1000) - [[0.4], [1.5]]) / 0.1) ** 2))
    sh.write("time.rsf", bursts, (0.004, 0, "Time", "s"), (10, 0))
    sh("< time.rsf sfowvel what=depth vel=vel.rsf d1=10 n1=400 > depth.rsf")
    in_water, in_rock = abs(sh.read("depth.rsf")).max(axis=1)
    assert in_water < 0.02 and in_rock > 0.9  # Steps of 10 m carry 37.5 Hz in one, and 112 Hz in the other.


def test_two_passes_focus_a_diffractor_whatever_lies_below_it(sh):
    x, z = 20 * np.arange(32), 20 * np.arange(36)
    sh.write("vel.rsf", np.broadcast_to(np.where(z < 320, 1600, 4000), (32, 32, 36)), (20,), (20,), (20,))
    squares = ((x[:, None] - 320) ** 2 + (x - 320) ** 2 + 200**2)[..., None]
    sh.write(
        "data.rsf",
        ricker(0.008 * np.arange(70) - np.sqrt(squares) / 800, 8) / squares,
        (0.008,),
        (20,),
        (20,),
    )
    sh("< data.rsf sfsplit3d vel=vel.rsf fmax=18 > full.rsf")
    said = sh("< data.rsf sfkirchtable vel=vel.rsf twopass=x fmax=18 > two.rsf").stderr
    assert "twopass= needs one velocity" in said
    assert correlation(sh.read("two.rsf"), sh.read("full.rsf")) > 0.95


def test_reverse_time_migration_takes_coarse_traces_as_a_sheet(sh):
    sh.write("data.rsf", np.tile(ricker(times(130) - 0.3, 25), (31, 1)), (0.004, 0), (50, 0))
    sh.write("vel.rsf", np.full((151, 45), 2000), (10, 0), (10, 0))
    assert not sh("< data.rsf sftwoway vel=vel.rsf > image.rsf").stderr
    assert abs(sh.read("image.rsf")[65:85] - ricker((10 * np.arange(45) - 300) / 1000, 25)).max() < 0.05


def test_two_way_waves_along_the_surface_keep_their_amplitude_and_phase(sh):
    from test_shots import green

    sh.write("vel.rsf", np.full((320, 20), 2000), (10, 0), (10, 0))
    sh("< vel.rsf sftwoway mode=shot freq=20 nt=420 dt=0.004 ns=1 os=100 nh=3 dh=1000 oh=1000 > shot.rsf")
    for trace, exact in zip(
        sh.read("shot.rsf").reshape(3, 420),
        green(1000.0 * np.arange(1, 4), 420, wavelet=Ricker(20)),
        strict=True,
    ):
        assert misfit(trace, exact) < 0.05


@pytest.mark.parametrize("source", [0, 300, 1000])
def test_a_deep_event_keeps_its_image_beside_the_edge_of_the_model(source):
    """Its waves graze the border all the way down, and the source's flat ones come back from the far edge."""
    offsets, times = 10.0 * np.arange(100), 0.004 * np.arange(640)
    paths = np.hypot(offsets, 4400)[:, None]
    data = ricker(times - paths / 2000, 20) * np.hanning(102)[1:-1, None]
    model = oneway.Model(np.full((200 + source // 10, 300), 2000), dz=8, dx=10)
    shot = oneway.Shots([source], offsets, oneway.Ricker(20), relative=True)
    acquisition = oneway.Acquisition.from_shots(shot, nt=640, dt=0.004)
    full_work = {"adapt": False, "tpad": 1200, "xpad": 400, "aperture": 3000, "fmax": 56}
    found, wanted = (
        oneway.Migration(model, acquisition, **keys).migrate(data[None]) for keys in ({}, full_work)
    )
    assert misfit(found, wanted) < 0.05
