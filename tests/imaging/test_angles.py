"""Angle gathers, true amplitudes and illumination."""

import functools

import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.special import hankel2

import layered
import oneway
from oneway import rsf
from oneway.imaging.angles import semblance
from oneway.rsf import Axis
from reference import METHODS, changed_share, correlation, dot_error, misfit, ricker

REFLECTORS = {
    300: lambda angle: 0.2 - 0.35 * np.sin(np.radians(angle)) ** 2,
    600: lambda angle: -0.1 + 0.4 * np.sin(np.radians(angle)) ** 2,
}
OFFSETS, TIME, ANGLES = 20.0 * np.arange(-80, 81), (300, 0.004), np.arange(0, 41, 5)
DEPTHS = 10.0 * np.arange(80)


def gradient(z):
    return 2000 + 0.8 * z


@functools.cache
def analytic_shot():
    return layered.shot(OFFSETS, TIME, 20, gradient, REFLECTORS)


def angle_gather(spacing=40, ratio=1.0, method="cpffd", data=None, angles=ANGLES, **keys):
    """At x = 0, as (angle, z)."""
    places = np.arange(-800, 801, spacing)
    model = oneway.Model(np.tile(ratio * gradient(DEPTHS + 5), (501, 1)), dz=10, dx=10, x0=-2500)
    shots = oneway.Shots(places, OFFSETS, oneway.Ricker(20), relative=True)
    acquisition = oneway.Acquisition.from_shots(shots, nt=TIME[0], dt=TIME[1])
    operator = oneway.Migration(
        model, acquisition, method, condition="amplitude", lags=25, og=0, ng=1, **keys
    )
    gathers = operator.adjoint(
        np.broadcast_to(analytic_shot() if data is None else data, operator.data_shape)
    )
    lags, _, depth = operator.image_axes
    return oneway.AngleTransform(lags, depth, angles).forward(gathers)[:, 0]


def amplitude_error(gather):
    return max(abs(gather[:, depth // 10] - wanted(ANGLES)).max() for depth, wanted in REFLECTORS.items())


def peak_depths(gather, near):
    fine = np.fft.irfft(np.fft.rfft(gather), 20 * gather.shape[1])
    z = np.arange(fine.shape[1]) / 2
    return z[np.where(abs(z - near) < 70, fine, 0).argmax(axis=1)]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *(
            pytest.param(name, {}, marks=[pytest.mark.long] * (name in ("cpfd", "kirchhoff")))
            for name in METHODS
        ),
        ("cpffd", {"adapt": False, "fmax": 60}),
        ("cpffd", {"encode": "plane"}),
    ],
)
def test_a_reflectors_peak_is_its_coefficient_at_that_angle(name, keys):
    assert amplitude_error(angle_gather(method=name, **keys)) < 0.01


@pytest.mark.long
def test_the_amplitudes_do_not_depend_on_the_shots_spacing():
    assert misfit(angle_gather(40)[:, [30, 60]], angle_gather(20)[:, [30, 60]]) < 0.03


def test_sparse_shots_are_quieter_than_with_deconvolution():
    model = oneway.Model(np.tile(gradient(DEPTHS + 5), (501, 1)), dz=10, dx=10, x0=-2500)
    shots = oneway.Acquisition.from_shots(
        oneway.Shots(np.arange(-800, 801, 400), OFFSETS, oneway.Ricker(20), relative=True), nt=300, dt=0.004
    )
    data, noise = np.broadcast_to(analytic_shot(), (5, 161, 300)), {}
    for condition in ("amplitude", "deconvolution"):
        image = oneway.Migration(model, shots, condition=condition).adjoint(data)[150:350]
        noise[condition] = image[:, 5:22].std() / image[:, 30].mean()
    assert noise["amplitude"] < min(noise["deconvolution"] / 2, 0.1)


@pytest.mark.long
def test_point_sources_give_the_same_coefficients():
    line = layered.shot(OFFSETS, TIME, 20, gradient, REFLECTORS, across=np.zeros(1))[0]
    assert amplitude_error(angle_gather(data=line, source="point")) < 0.012


@pytest.mark.parametrize("ratio", [0.95, 1.0, 1.05])
def test_gathers_curve_as_theory_says(ratio):
    """The wave of ray parameter p is imaged where the model's vertical delay equals the true one."""
    angles, z = np.arange(0, 36, 5), np.arange(0.25, 800, 0.5)
    gather = angle_gather(ratio=ratio, angles=angles)
    found = peak_depths(gather, 300 * ratio)
    for angle, depth in zip(angles, found, strict=True):
        p = np.sin(np.radians(angle)) / (ratio * gradient(depth))
        true, used = (np.cumsum(np.sqrt((scale * gradient(z)) ** -2.0 - p**2)) for scale in (1, ratio))
        assert depth == pytest.approx(np.interp(np.interp(300, z, true), used, z), abs=2)
    assert (found[-1] - found[0]) * np.sign(ratio - 1) > 5 or np.ptp(found) < 1.1
    ratios = np.linspace(0.9, 1.1, 41)
    best = semblance(gather, Axis(80, 10), angles, ratios)[:, round(30 * ratio)].argmax()
    assert ratios[best] == pytest.approx(ratio, abs=0.011)


def dipping_gather(dip, offsets):
    """A coefficient of 0.2 at every angle is the wave of a mirrored source.

    The reflector is at z = 400 at x = 0.
    """
    places, omega = np.arange(-500, 1101, 20), 2 * np.pi * np.fft.rfftfreq(512, 0.004)[1:130]
    normal = np.array([-np.sin(np.radians(dip)), np.cos(np.radians(dip))])
    mirrored = np.outer(places, (1, 0)) + 2 * np.outer(400 * normal[1] - places * normal[0], normal)
    distances = np.hypot((places - mirrored[:, 0])[:, None] + offsets, mirrored[:, 1:])
    spectra = (
        0.2 * -0.25j * hankel2(0, distances[..., None] * omega / 2000) * oneway.Ricker(20).spectrum(omega)
    )
    data = np.fft.irfft(np.pad(spectra, ((0, 0), (0, 0), (1, 0))), 512)[..., :300] / 0.004
    shots = oneway.Shots(places, offsets, oneway.Ricker(20), relative=True)
    model = oneway.Model(np.full((501, 64), 2000), dz=10, dx=10, x0=-2000)
    operator = oneway.Migration(
        model,
        oneway.Acquisition.from_shots(shots, nt=300, dt=0.004),
        condition="amplitude",
        lags=25,
        og=0,
        ng=1,
    )
    return oneway.AngleTransform(*operator.image_axes[::2], np.arange(-40, 41)).forward(
        operator.adjoint(data)
    )[:, 0]


def test_a_dipping_reflector_has_its_true_angles_and_amplitudes():
    """Uncorrected, it would be short by sqrt(1 - tan² angle tan² dip): 9% at 30 degrees."""
    assert dipping_gather(35, 20.0 * np.arange(-70, 91))[10:-10, 40] == pytest.approx(0.2, abs=0.01)
    # At 20 degrees of dip, an offset of 400 (tan 45 - tan -5) = 435 reflects at 25 degrees.
    # One offset alone gives a curved event, which turns at its own angle.
    angles = np.arange(15, 36)
    envelopes = abs(hilbert(dipping_gather(20, np.array([425.0, 435, 445]))[40 + angles])) ** 4
    curvature, slope, _ = np.polyfit(angles, envelopes @ np.arange(64) / envelopes.sum(axis=1), 2)
    assert -slope / (2 * curvature) == pytest.approx(25, abs=1)


@pytest.mark.long
def test_true_amplitudes_in_three_dimensions():
    offsets, reflector = 25.0 * np.arange(-22, 23), {200: REFLECTORS[300]}
    data = layered.shot(offsets, (80, 0.008), 10, gradient, reflector, across=offsets)
    spread = np.stack(np.meshgrid(offsets, offsets), axis=-1).reshape(-1, 2)
    places = np.mgrid[-400:401:50, -400:401:50].reshape(2, -1).T
    model = oneway.Model(
        np.tile(gradient(10 + 20 * np.arange(20)), (81, 81, 1)), dz=20, dx=25, dy=25, x0=-1000, y0=-1000
    )
    shots = oneway.Acquisition.from_shots(
        oneway.Shots(places, spread, oneway.Ricker(10), relative=True), nt=80, dt=0.008
    )
    operator = oneway.Migration(
        model, shots, condition="amplitude", lags=12, og=0, ogy=0, ng=1, ngy=1, aperture=100, xpad=12
    )
    gathers = operator.adjoint(np.broadcast_to(data.reshape(-1, 80), operator.data_shape))
    found = oneway.AngleTransform(operator.image_axes[0], operator.image_axes[-1], ANGLES).forward(gathers)
    assert found[:7, 0, 0, 10] == pytest.approx(reflector[200](ANGLES[:7]), abs=0.01)


def small(is_3d=False, method="cpffd", **keys):
    shape, places = ((20, 24, 30), [[100, 90], [143, 120]]) if is_3d else ((90, 60), [[300, 3], [523, 14]])
    velocity = 2400 + 12.0 * np.arange(shape[-1]) + 6 * np.arange(shape[-2])[:, None] + np.zeros(shape)
    spread = (
        np.random.default_rng(0).uniform(-60, 60, (30, 2))
        if is_3d
        else np.column_stack([np.linspace(-250, 250, 26), np.linspace(0, 22, 26)])
    )
    shots = oneway.Shots(places, spread, oneway.Ricker(12), relative=True)
    model = oneway.Model(velocity, dz=10, dx=10, dy=10 if is_3d else None)
    return oneway.Migration(model, oneway.Acquisition.from_shots(shots, nt=90, dt=0.008), method, **keys)


@pytest.mark.parametrize("is_3d", [False, True])
@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.long
def test_chosen_gathers_are_those_of_the_whole_line(is_3d, adapt):
    places = {"og": 30, "dg": 70, "ng": 3} | ({"ogy": 50, "dgy": 40} if is_3d else {})
    whole, chosen, stack = (
        small(is_3d, adapt=adapt, fmax=30, **keys) for keys in ({"lags": 4}, {"lags": 4, **places}, {})
    )
    data = stack.forward(np.random.default_rng(1).normal(size=stack.image_shape))
    every = whole.adjoint(data)
    assert misfit(chosen.adjoint(data), every[:, 5::4, 3:18:7] if is_3d else every[:, 3:18:7]) < 1e-5
    assert chosen.image_axes[-2].coordinates.tolist() == [30, 100, 170]
    assert correlation(every[4], stack.adjoint(data)) > (0.995 if adapt else 0.999999)


@pytest.mark.parametrize("is_3d", [False, True])
@pytest.mark.parametrize(
    "keys",
    [
        {"lags": 3, "dg": 50},
        {"condition": "amplitude"},
        {"condition": "amplitude", "lags": 3, "dg": 40, "compensate": True},
        {"condition": "amplitude", "lags": 2, "og": 50, "adapt": False, "fmax": 30},
        {"compensate": True, "method": "pspi"},
    ],
    ids=str,
)
def test_the_adjoints_are_exact(is_3d, keys):
    operator = small(is_3d, **keys)
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 2e-5


def test_the_angle_transforms_adjoint_is_exact():
    transform = oneway.AngleTransform(Axis(41, 5, -100), Axis(50, 10), np.linspace(-30, 45, 11))
    assert dot_error(transform.forward, transform.adjoint, (41, 3, 50)) < 1e-6


@pytest.mark.parametrize("condition", ["correlation", "amplitude"])
def test_compensation_makes_a_stack_the_reflection_coefficient(condition):
    """The receivers are wide enough for the waves that matter."""
    flat = {200: lambda angle: 0.2 + 0 * angle, 500: lambda angle: 0.2 + 0 * angle}
    data = np.tile(layered.shot(OFFSETS, TIME, 20, lambda z: 2000 + 0 * z, flat), (3, 1, 1))
    shots = oneway.Shots([-40, 0, 40], OFFSETS, oneway.Ricker(20), relative=True)
    model = oneway.Model(np.full((341, 60), 2000), dz=10, dx=10, x0=-1700)
    acquisition = oneway.Acquisition.from_shots(shots, nt=300, dt=0.004)
    operator = oneway.Migration(model, acquisition, condition=condition, compensate=True)
    assert operator.adjoint(data)[165:176, [20, 50]] == pytest.approx(0.2, rel=0.08)
    light = operator.illumination()
    assert light[170, 20] / light[170, 50] == pytest.approx(
        2.5, rel=0.08
    )  # A line source's energy falls as 1 / r.


@pytest.mark.long
def test_the_programs_make_and_draw_angle_gathers(sh):
    sh("sfowmodel what=gradient v=2004 gradient=0.8,0 n1=80 n2=501 o2=-2500 > vel.rsf")
    sh.write("shots.rsf", np.tile(analytic_shot(), (41, 1, 1)), (0.004, 0), (20, -1600), (40, -800))
    job = "< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=20 condition=amplitude lags=25 og=-100 dg=100 ng=3"
    assert not sh(f"{job} illumination=light.rsf > gathers.rsf; < gathers.rsf sfowangle > angles.rsf").stderr
    sh(f"{job} cluster=local workers=2 checkpoint=state | sfowangle oa=0 da=5 na=9 > piped.rsf")
    _, x, angle = sh.axes("angles.rsf")
    assert (x.coordinates.tolist(), angle.extent, angle.unit) == ([-100, 0, 100], "-50 to 50", "degrees")
    assert misfit(sh.read("piped.rsf"), sh.read("angles.rsf")[50:91:5]) < 1e-3
    assert amplitude_error(sh.read("piped.rsf")[:, 1]) < 0.01
    assert sh.read("light.rsf").shape == (501, 80)
    sh("< angles.rsf sfowangle adj=y > back.rsf")
    assert sh.axes("back.rsf") == sh.axes("gathers.rsf")
    energy = (sh.read("angles.rsf").astype(float) ** 2).sum()
    assert np.vdot(sh.read("back.rsf"), sh.read("gathers.rsf")) == pytest.approx(energy, rel=1e-4)
    bent = [
        np.roll(trace, abs(angle - 50) // 6, axis=-1) for angle, trace in enumerate(sh.read("angles.rsf"))
    ]
    rsf.write(sh.folder / "other.rsf", np.array(bent), sh.axes("angles.rsf"))
    for keys in ("kind=gathers", "kind=ava cut1=300,600 cut2=0", "kind=moveout"):
        sh(f"< angles.rsf sfowplot {keys} > picture.png")
        sh(f"< other.rsf sfowplot {keys} > other.png")
        assert changed_share(sh.folder / "picture.png", sh.folder / "other.png") > 0.003
    sh.refuses("< vel.rsf sfowangle", "last axis")
    sh.refuses("< gathers.rsf sfowangle oa=-90", "within 80 degrees")
    sh.refuses(f"{job} dg=25", "multiple of the model's spacing")
    sh.refuses(f"{job} og=3", "one of the model's traces")
    sh.refuses(f"{job} ng=100", "too many")
    sh.refuses(f"{job} illumination=vel.rsf", "would overwrite vel=")
    sh.refuses(f"{job} condition=deconvolution compensate=y", "condition=correlation or amplitude")


@pytest.mark.parametrize(
    ("lags", "words"), [(Axis(7, 5, -15), "too few"), (Axis(41, 40, -800), "too coarse")]
)
def test_lags_that_cannot_give_the_angles_draw_a_warning(lags, words):
    gathers = np.tile(ricker((DEPTHS - 400) / 1000, 15), (lags.n, 1))
    with pytest.warns(oneway.OnewayWarning, match=words):
        oneway.AngleTransform(lags, Axis(80, 10), [0, 45]).forward(gathers)


def test_keys_for_gathers_and_shots_are_named_elsewhere(job):
    assert "dg= is ignored" in job("< data.rsf sfcpffd vel=vel.rsf dg=20 > a.rsf").stderr
    for key in ("condition=amplitude", "compensate=y", "illumination=light.rsf"):
        job.refuses(f"< data.rsf sfcpffd vel=vel.rsf {key}", "mode=shot")
    with pytest.warns(oneway.OnewayWarning, match="only relative"):
        shots = oneway.Shots([100], [50, 150], oneway.Ricker(9))
        oneway.migrate(
            np.ones((1, 2, 30)),
            np.full((30, 9), 2000),
            dt=0.004,
            dz=10,
            dx=10,
            shots=shots,
            condition="amplitude",
        )


@pytest.mark.parametrize("ghost", ["source", "receiver", "both"])
def test_true_amplitudes_divide_out_the_ghosts(ghost):
    """The shots are sums of mirrored point sources, over a reflector of 0.2 at 500 m."""
    offsets, times = 15.0 * np.arange(-60, 61), 0.006 * np.arange(200)
    sources, receivers = ((1,) if ghost == other else (1, -1) for other in ("receiver", "source"))
    shot = 0
    for down in sources:
        for up in receivers:
            path = np.hypot(offsets, 1000 - 10 * down - 15 * up)[:, None]
            shot += down * up * 0.2 * ricker(times - path / 1500, 12) / (4 * np.pi * path)
    places = [(x, 10) for x in range(-600, 601, 60)]
    shots = oneway.Shots(places, [(h, 15) for h in offsets], oneway.Ricker(12), relative=True)
    model = oneway.Model(np.full((201, 70), 1500), dz=10, dx=15, x0=-1500)
    acquisition = oneway.Acquisition.from_shots(shots, nt=200, dt=0.006)
    keys = {"condition": "amplitude", "ghost": ghost, "source": "point"}
    operator = oneway.Migration(model, acquisition, lags=16, og=0, ng=1, **keys)
    gathers = operator.adjoint(np.broadcast_to(shot, operator.data_shape))
    lags, _, depth = operator.image_axes
    angles = oneway.AngleTransform(lags, depth, np.arange(0, 31, 10)).forward(gathers)
    assert angles[:, 0, 50] == pytest.approx(0.2, rel=0.08)
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 1e-4
    light = [
        oneway.Migration(model, acquisition, **keys | {"ghost": one}).illumination()
        for one in (ghost, "none")
    ]
    assert light[0][100, 50] == pytest.approx(light[1][100, 50], rel=0.02)
