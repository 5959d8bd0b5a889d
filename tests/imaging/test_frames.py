"""The law of frames: the same survey and earth, described in another way, give the same image."""

import warnings

import numpy as np
import pytest

import oneway
from field_files import segy
from oneway.core.maps import MapFrame
from oneway.rsf import Axis
from reference import misfit, ricker

TIMES = 0.004 * np.arange(110)


def on_map(shape, origin, azimuths, **fields):
    """A model of 2400 m/s with cells of 10 m, whose x and y point at these azimuths."""
    axes = [Axis(n, 10, unit="m") for n in shape]
    velocity = oneway.Dataset(np.full(shape, 2400.0), axes, frame=MapFrame(origin, azimuths, "m"))
    return oneway.Model.read(velocity, **fields)


def image_and_warnings(path, model, method="pspi", **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        shots = oneway.read(path)
        acquisition = oneway.Acquisition.from_headers(shots, model, wavelet=oneway.Ricker(20))
        image = oneway.Migration(model, acquisition, method, **keys).migrate(shots).values
    return image, [str(one.message) for one in caught if "sensor" in str(one.message)]


def motion(along, across):
    """Of a flat reflector, in the direction `along`: away from the source, for a fall of shear impedance."""
    offsets = np.hypot(along, across)
    return (along / np.hypot(offsets, 200))[:, None] * ricker(
        TIMES - np.hypot(offsets, 300)[:, None] / 1500, 20
    )


def test_a_line_has_one_polarity_whichever_way_the_velocity_file_runs(tmp_path):
    east = 5000 + 10.0 * np.arange(41)
    segy(tmp_path / "a.sgy", motion(east - 5150, 0), sx=5150, gx=east, sy=7000, gy=7000, trid=14)
    eastwards, silent = image_and_warnings(
        tmp_path / "a.sgy", on_map((41, 24), (5000, 7000), (90, 0), vpvs=2)
    )
    model = on_map((41, 24), (5400, 7000), (270, 180), vpvs=2)
    westwards, said = image_and_warnings(tmp_path / "a.sgy", model)
    assert misfit(westwards[::-1], eastwards) < 0.02
    assert not silent and "azimuth 90, along the receiver lines" in said[0]
    turned, silent = image_and_warnings(tmp_path / "a.sgy", model, sensor_azimuth=270)
    assert misfit(turned, -westwards) < 1e-5 and not silent
    with pytest.raises(oneway.OnewayError, match="points across the model's line"):
        image_and_warnings(tmp_path / "a.sgy", model, sensor_azimuth=0)

    channels = 41 - np.arange(41)
    segy(
        tmp_path / "b.sgy",
        motion(5150 - east, 0),
        sx=5150,
        gx=east,
        sy=7000,
        gy=7000,
        trid=14,
        tracf=channels,
    )
    assert misfit(image_and_warnings(tmp_path / "b.sgy", model)[0], westwards) < 1e-5


@pytest.mark.parametrize(("azimuth", "axes"), [(0, (90, 0)), (30, (90, 0)), (90, (0, 90))])
def test_both_components_add_up_to_one_image_at_any_azimuth_of_the_lines(tmp_path, azimuth, axes):
    """The crossline sensor points to the right of the inline one. With the other sign, the two cancel."""

    def both(azimuth, axes):
        across, along = (one.ravel() for one in np.mgrid[-150:151:20, -150:151:10])
        sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        east, north = 220 + along * sine + across * cosine, 220 + along * cosine - across * sine
        fading, total = np.cos(np.pi / 2 * (np.hypot(along, across) / 150).clip(0, 1))[:, None] ** 2, 0
        for trid, traces in ((14, motion(along, across)), (13, motion(across, along))):
            places = {"sx": 22000, "sy": 22000, "gx": 100 * east, "gy": 100 * north, "scalco": -100}
            segy(tmp_path / "a.sgy", fading * traces, trid=trid, **places)
            total += image_and_warnings(tmp_path / "a.sgy", on_map((45, 45, 16), (0, 0), axes, vpvs=2))[0]
        return total

    wanted = both(90, (90, 0))
    assert misfit(np.rot90(wanted), wanted) < 0.1
    assert misfit(both(azimuth, axes), wanted) < 0.1


def test_a_users_method_sees_the_sign_of_a_reversed_axis():
    class Drift(oneway.Method):
        """Each step moves the wavefield by one cell towards larger x."""

        def step(self, field, layer, sense=1):
            assert np.isclose(layer.kx[1], 2 * np.pi / (len(layer.kx) * layer.dx))
            return np.fft.ifft(np.fft.fft(field) * np.exp(-1j * sense * layer.kx * layer.dz))

        def step_transposed(self, field, layer):
            return self.step(field, layer, -1)

    for dx, x0 in ((10, 0), (-10, 390)):
        x = x0 + dx * np.arange(40)
        data = np.outer(x == 100, TIMES == 0)
        image = oneway.migrate(
            data, np.full((40, 9), 2000), dt=0.004, dz=10, dx=dx, x0=x0, method=Drift(), adapt=False
        )
        assert x[image[:, 8].argmax()] == 180


def test_a_velocity_that_was_found_lies_where_its_image_does(tmp_path):
    sources, offsets = (one.ravel() for one in np.mgrid[0:601:150, 0:601:40])
    traces, x = ricker(2 * TIMES - np.hypot(offsets, 800)[:, None] / 2000, 10), sources + offsets
    places = {"sx": 452000 + 0.8 * sources, "sy": 6731000 + 0.6 * sources}
    segy(tmp_path / "a.sgy", traces, dt=8000, gx=452000 + 0.8 * x, gy=6731000 + 0.6 * x, **places)
    shots, start = oneway.read(tmp_path / "a.sgy"), oneway.Model(np.full((61, 30), 1950), dz=20, dx=20)
    with warnings.catch_warnings(action="ignore"):
        acquisition = oneway.Acquisition.from_headers(shots, start, wavelet=oneway.Ricker(10))
        frame = oneway.analyse_velocity(shots, start, acquisition, niter=2).dataset().frame
    assert np.allclose(frame.to_map(np.array([1000.0, 0])), (452800, 6731600), rtol=0, atol=2)


def diffraction(source, receiver):
    times = (np.hypot(source - 300, 150) + np.hypot(receiver - 300, 150)) / 2000
    return ricker(TIMES - times[..., None], 20)


STATIONS = {
    ("Half-Offset", "Shot"): lambda h, s: (s, s + 2 * h),
    ("Offset/2", "Shot"): lambda h, s: (s, s + 2 * h),
    ("Offset 2", "Shot"): lambda h, s: (s, s + h),
    ("Offset2", "Shot"): lambda h, s: (s, s + h),
    ("Half offset", "Midpoint"): lambda h, m: (m - h, m + h),
    ("Offset", "CMP"): lambda h, m: (m - h / 2, m + h / 2),
    ("Offset", "Receiver"): lambda h, g: (g - h, g),
    ("Midpoint", "Offset"): lambda m, h: (m - h / 2, m + h / 2),
    ("Shot", "receiver position"): lambda s, g: (s, g),
}


@pytest.mark.parametrize("labels", STATIONS, ids="/".join)
@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
def test_the_labels_of_the_axes_say_where_the_stations_are(labels):
    fast, slow = (
        Axis(7, 0.01, -0.02, label, "km") if "ffset" in label else Axis(9, 0.02, 0.2, label, "km")
        for label in labels
    )
    sources, receivers = STATIONS[labels](*np.meshgrid(1000 * fast.coordinates, 1000 * slow.coordinates))
    data = oneway.Dataset(diffraction(sources, receivers), [slow, fast, Axis(110, 0.004)])
    model = oneway.Model.read(
        oneway.Dataset(np.full((60, 20), 2000.0), [Axis(60, 10, unit="m"), Axis(20, 10, unit="m")])
    )
    labelled = oneway.Acquisition.from_headers(data, model, wavelet=oneway.Ricker(20))
    gathers = [oneway.Gather([g], [s]) for s, g in zip(sources.ravel(), receivers.ravel(), strict=True)]
    listed = oneway.Acquisition(gathers, nt=110, dt=0.004, wavelet=oneway.Ricker(20))
    wanted = oneway.Migration(model, listed, adapt=False).migrate(data.values.reshape(-1, 1, 110))
    assert misfit(oneway.Migration(model, labelled, adapt=False).migrate(data).values, wanted) < 0.01


@pytest.mark.parametrize("absolute", ["y", "n"])
def test_a_given_absolute_overrides_the_labels(job, absolute):
    shots = np.random.default_rng(0).normal(size=(2, 5, 40))
    images, said = [], []
    for fast, slow in (("", ""), ("Midpoint", "Offset")):
        job.write("shots.rsf", shots, (0.004, 0, "Time", "s"), (10, 20, fast, "m"), (10, 50, slow, "m"))
        said.append(
            job(f"< shots.rsf sfpspi vel=vel.rsf mode=shot freq=20 absolute={absolute} > i.rsf").stderr
        )
        images.append(job.read("i.rsf"))
    assert images[0].any() and np.array_equal(*images)
    assert "with absolute=" in said[1] and "with absolute=" not in said[0]


def test_labels_and_values_that_contradict_the_job_draw_a_word(job):
    line, traces = "sfcpffd vel=vel.rsf", job.read("data.rsf")
    job.write("gather.rsf", traces, (0.004, 0, "One-way time", "s"), (10, 0, "Offset", "m"))
    said = job(f"< gather.rsf {line} q=50 fref=0.025 > image.rsf").stderr
    assert "twoway=n" in said and "mode=shot" in said and "fref=0.025 is taken in Hz" in said
    assert not job(f"< data.rsf {line} q=50 fref=10000 > image.rsf").stderr
    job.refuses("< data.rsf sfowmva vel=vel.rsf freq=20 vpvs=2", "vpvs=", "P waves")
    job.refuses("< vel.rsf sftwoway q=50", "q=", "lossless")
