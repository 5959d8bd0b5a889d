"""P-to-S shots, on data from rays that obey Snell's law."""

import numpy as np
import pytest
from scipy.signal import hilbert

import oneway
from field_files import segy
from reference import METHODS, dot_error, misfit, ricker

VP, VS, FREQ, STEP, DT, NT = 2400.0, 1200.0, 15.0, 8.0, 0.004, 330
SHAPE, CENTRE = (250, 80), np.array([1000.0, 400.0])
RECEIVERS = np.arange(0, 2000, 8.0)


def rays(source, dip):
    """The motion along x, from a plane through CENTRE that deepens with x. Shear impedance rises there.

    The ground moves as in Aki and Richards' convention: with the wave along the plane, times a coefficient
    that is then negative and grows as the sine of twice the angle.
    """
    along = np.array([np.cos(np.radians(dip)), np.sin(np.radians(dip))])
    points = CENTRE + np.arange(-900, 900, 0.5)[:, None] * along
    points = points[points[:, 1] > 20]
    down = np.hypot(points[:, 0] - source, points[:, 1])
    up = np.hypot(points[:, 0] - RECEIVERS[:, None], points[:, 1])
    best = (down / VP + up / VS).argmin(axis=1)
    down, up, at = down[best], up[np.arange(len(best)), best], points[best]
    sine = (at - (source, 0)) @ along / down
    size = (
        -sine * (1 - sine**2) * at[:, 1] / up / np.sqrt(down + up / 2) * (best > 0) * (best < len(points) - 1)
    )
    pulses = ricker(DT * np.arange(NT) - (down / VP + up / VS)[:, None], FREQ)
    # A line source's field lags its wavelet by 45 degrees.
    spectrum = np.fft.rfft(size[:, None] * pulses, 2 * NT)
    spectrum[:, 1:] /= np.sqrt(1j * np.arange(1, NT + 1))
    return np.fft.irfft(spectrum)[:, :NT]


def operator(sources, method="cpffd", fields=None, **keys):
    model = oneway.Model(np.full(SHAPE, VP), dz=STEP, dx=STEP, **(fields or {"vs": VS}))
    shots = oneway.Shots(sources, RECEIVERS, oneway.Ricker(FREQ))
    return oneway.Migration(model, oneway.Acquisition.from_shots(shots, nt=NT, dt=DT), method, **keys)


def peak(trace):
    """The depth of the envelope's peak, and the cosine of the phase there."""
    fine = hilbert(np.fft.irfft(np.fft.rfft(trace), 16 * len(trace)))
    at = abs(fine).argmax()
    return at * STEP / 16, np.cos(np.angle(fine[at]))


@pytest.mark.parametrize(
    ("method", "dip"),
    [
        ("cpffd", 0),
        ("cpffd", 25),
        *(pytest.param(one, -20, marks=pytest.mark.long) for one in ("ffdpi", "pspi", "kirchhoff", "cpfd")),
    ],
)
def test_shots_on_both_sides_of_the_normal_give_one_depth_and_polarity(method, dip):
    """Nearer to the normal, the coefficient changes so fast within a Fresnel zone that rays no longer
    hold.
    """
    for angle in (-32, -24, 24, 32):
        source = CENTRE[0] + CENTRE[1] * np.tan(np.radians(dip + angle))
        image = operator([source], method).migrate(rays(source, dip)[None])
        depth, cosine = peak(image[125])
        assert abs(depth - CENTRE[1]) < STEP / 2
        # An explicit operator fades steep waves, which turns a single shot's phase.
        assert cosine > (0.8 if method == "kirchhoff" else 0.9)


@pytest.mark.parametrize(("dip", "angle"), [(0, -35), (0, 20), (20, -15), (20, 35), (-25, 12)])
def test_angle_gathers_have_the_p_waves_angle(dip, angle):
    """A plane wave meets the reflector at `angle`, and its S wave leaves by Snell's law."""
    down, up = np.radians(angle - dip), np.arcsin(np.sin(np.radians(angle)) * VS / VP) + np.radians(dip)
    x, fading = RECEIVERS - CENTRE[0], np.hanning(len(RECEIVERS)) ** 0.5
    delays = 0.3 + x * np.sin(down) / VP
    times = 0.3 + CENTRE[1] * np.cos(down) / VP + (x * np.sin(up) + CENTRE[1] * np.cos(up)) / VS
    data = fading[:, None] * ricker(DT * np.arange(NT) - times[:, None], FREQ)
    acquisition = oneway.Acquisition(
        [oneway.Gather(RECEIVERS, RECEIVERS, fading, delays)], nt=NT, dt=DT, wavelet=oneway.Ricker(FREQ)
    )
    job = oneway.Migration(
        oneway.Model(np.full(SHAPE, VP), dz=STEP, dx=STEP, vs=VS), acquisition, lags=24, og=1000, ng=1
    )
    lags, _, depth = job.image_axes
    angles = np.arange(-55, 56)
    gather = oneway.AngleTransform(lags, depth, angles).forward(job.migrate(data[None]))[:, 0]
    found = angles[abs(hilbert(gather))[:, round(CENTRE[1] / STEP) - 8 :].max(axis=1).argmax()]
    assert abs(found - angle) <= 2


def test_the_plain_image_is_that_of_the_full_work_in_any_units():
    data = rays(800, 15)[None]
    plain = operator([800], fields={"vpvs": 2, "q": 80}).migrate(data)
    full = operator(
        [800], fields={"vs": VS, "q": 80}, adapt=False, fmax=50, tpad=1000, xpad=250, aperture=2000
    )
    assert misfit(plain, full.migrate(data)) < 0.05
    model = oneway.Model(np.full(SHAPE, VP * 1e5), dz=STEP / 1e3, dx=STEP / 1e3, vpvs=2, q=80)
    shots = oneway.Shots([0.8], RECEIVERS / 1e3, oneway.Ricker(FREQ * 1e8))
    small = oneway.Migration(model, oneway.Acquisition.from_shots(shots, nt=NT, dt=DT / 1e8)).migrate(data)
    assert misfit(small / small.astype(float).std(), plain / plain.std()) < 1e-3


def test_the_radial_component_gives_the_inline_ones_image():
    inline = rays(804, 15)[None]
    radial = inline * np.sign(RECEIVERS - 804)[:, None]
    assert misfit(operator([804], sensor="radial").migrate(radial), operator([804]).migrate(inline)) < 1e-5


def test_the_headers_choose_the_horizontal_component(sh):
    inline, places = rays(800, 0), {"sx": 800, "gx": RECEIVERS.repeat(2)}
    both = np.stack([inline[::-1], inline], axis=1).reshape(-1, NT)
    segy(sh.folder / "both.sgy", both, trid=np.tile([12, 14], len(RECEIVERS)), **places)
    sh.write("vel.rsf", np.full(SHAPE, VP), (STEP,), (STEP,))
    line = f"< a.rsf sfcpffd vel=vel.rsf vs=vs.rsf tfile=t.rsf mode=shot freq={FREQ}"
    sh("sfowconvert from=both.sgy tfile=t.rsf > a.rsf; < vel.rsf sfowvel what=vs vpvs=2 > vs.rsf")
    sh(f"{line} > image.rsf")
    assert misfit(sh.read("image.rsf"), operator([800]).migrate(inline[None])) < 1e-4
    sh.refuses(f"{line} component=vertical", "horizontal component")


def test_in_3d_the_two_components_turn_with_the_survey():
    random, receivers = np.random.default_rng(0), np.stack(np.meshgrid(*[np.arange(0, 240, 10)] * 2), axis=-1)
    model = oneway.Model(np.full((24, 24, 16), VP), dz=10, dx=10, dy=10, vs=VS)
    data, images = random.normal(size=(24, 24, 80)), []
    for source, sensor, own in (((80, 130), "inline", data), ((130, 80), "crossline", data.swapaxes(0, 1))):
        shots = oneway.Shots([source], receivers.reshape(-1, 2), oneway.Ricker(FREQ))
        job = oneway.Migration(
            model, oneway.Acquisition.from_shots(shots, nt=80, dt=DT), "pspi", sensor=sensor
        )
        images.append(job.migrate(own.reshape(1, -1, 80)))
    assert misfit(images[1].swapaxes(0, 1), images[0]) < 1e-3


def test_an_sv_wave_in_vti_rock_has_its_own_anisotropy():
    """The exact phase velocity of Thomsen (1986) gives the times of a flat reflector, slope by slope."""
    epsilon, delta, slopes = 0.12, 0.06, np.linspace(-0.85, 0.85, 801) / VP
    c11, c33, c55 = VP**2 * (1 + 2 * epsilon), VP**2, VS**2
    coupling = (c33 - c55) * (c33 * (1 + 2 * delta) - c55)
    along_p, along_s = c11 * slopes**2 - 1, c55 * slopes**2 - 1
    middle = (c33 * along_p + c55 * along_s - coupling * slopes**2) / (2 * c33 * c55)
    root = np.sqrt(middle**2 - along_p * along_s / (c33 * c55))
    intercepts = CENTRE[1] * (np.sqrt(-middle - root) + np.sqrt(root - middle))
    offsets = -np.gradient(intercepts, slopes)
    times, sines = (
        np.interp(RECEIVERS - 500, offsets, one) for one in (intercepts + slopes * offsets, slopes * VP)
    )
    data = -sines[:, None] * ricker(DT * np.arange(NT) - times[:, None], FREQ)
    right, isotropic = (
        peak(operator([500], "pspi", {"vs": VS} | fields).migrate(data[None])[115])[0]
        for fields in ({"epsilon": epsilon, "delta": delta}, {})
    )
    assert abs(right - CENTRE[1]) < STEP / 2 and abs(isotropic - CENTRE[1]) > 1.5 * STEP


@pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")
@pytest.mark.parametrize(
    ("method", "shape", "fields", "keys"),
    [
        *((one, (50, 30), {}, {}) for one in METHODS.values()),
        ("cpffd", (50, 30), {"epsilon": 0.1, "delta": 0.05, "q": 40}, {"ghost": "source"}),
        ("cpffd", (50, 30), {}, {"lags": 4}),
        ("cpffd", (50, 30), {}, {"encode": "plane"}),
        ("ffdpi", (20, 24, 16), {}, {}),
        ("ffdpi", (20, 24, 16), {}, {"sensor": "crossline"}),
    ],
)
def test_the_adjoint_is_exact(method, shape, fields, keys):
    ratios = np.broadcast_to(np.linspace(2.4, 1.8, shape[-1]), shape)
    steps, sources, receivers = {}, [(150, 10), (200, 10), (250, 10)], np.arange(0, 500, 10)
    if len(shape) == 3:
        steps, sources = {"dy": 10}, [(100, 90)]
        receivers = np.stack(np.meshgrid(*[np.arange(0, 200, 10)] * 2), axis=-1).reshape(-1, 2)
    model = oneway.Model(np.full(shape, VP), dz=10, dx=10, vpvs=ratios, **steps, **fields)
    shots = oneway.Acquisition.from_shots(
        oneway.Shots(sources, receivers, oneway.Ricker(FREQ)), nt=100, dt=DT
    )
    job = oneway.Migration(model, shots, method, **keys)
    assert dot_error(job.forward, job.adjoint, job.image_shape) < 1e-5


@pytest.mark.parametrize(
    ("fields", "keys", "words"),
    [
        ({"vs": 2500}, {}, "an S wave is slower than a P wave"),
        ({"vpvs": 0.5}, {}, "is it vs / vp"),
        ({"vs": 1.2}, {}, "in the unit of vel="),
        ({"vs": VS, "vpvs": 2}, {}, "either vs= or vpvs="),
        ({"vs": np.tile(VS * (np.arange(80) > 20), (250, 1))}, {}, "above the sea floor"),
        ({"vs": np.tile(VS * (np.arange(80) != 20), (250, 1))}, {}, "no S wave crosses a fluid"),
        ({"vs": VS}, {"condition": "deconvolution"}, "condition=correlation"),
        ({"vs": VS}, {"sensor": "crossline"}, "on a 2-D line"),
    ],
)
def test_bad_values_are_refused(fields, keys, words):
    with pytest.raises(oneway.OnewayError, match=words):
        operator([800], fields=fields, **keys)
