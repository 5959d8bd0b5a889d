"""The tilt that follows an image's layering, against planes and folds of known dip."""

import numpy as np
import pytest

import oneway
from oneway.rsf import Axis
from oneway.velocity import azimuth, tilt

X, Z = Axis(160, 12.5, 1000, "x", "m"), Axis(200, 5, 0, "Depth", "m")


def places(*axes):
    return np.meshgrid(*(axis.coordinates for axis in axes), indexing="ij")


def layers(distance, wavelength=80):
    """Ricker wavelets of uneven strength and spacing, at this distance across the layers."""
    random = np.random.default_rng(1)
    along = np.arange(distance.min() - 200, distance.max() + 200, wavelength / 200)
    centres = np.arange(along[0], along[-1], 1.5 * wavelength)
    centres += random.uniform(-0.4, 0.4, len(centres)) * wavelength
    squares = (np.pi * (along[:, None] - centres) / wavelength) ** 2
    trace = ((1 - 2 * squares) * np.exp(-squares)) @ random.uniform(0.3, 1, len(centres))
    return np.interp(distance, along, trace)


def across(dip, x=X, z=Z):
    """The distance across planes that deepen towards larger x by this angle."""
    x, z = places(x, z)
    return z * np.cos(np.radians(dip)) - x * np.sin(np.radians(dip))


def tilt_of(image, axes=(X, Z), **keys):
    return tilt(oneway.Dataset(image, axes, unit="Pa"), **keys).values


@pytest.mark.parametrize("dip", [-70, -45, -10, 10, 30, 70])
def test_planes_give_minus_their_dip(dip):
    assert abs(tilt_of(layers(across(dip))) + dip).max() < 0.2
    in_samples = tilt_of(layers(across(dip)), [Axis(X.n, 5), Z])
    assert abs(in_samples + dip).min() > 5  # The spacings matter.


def test_flat_layers_give_exactly_zero():
    assert not tilt_of(layers(across(0))).any()
    assert tilt_of(layers(across(0.1))).all()


@pytest.mark.parametrize("dip", [-70, 20, 60])
def test_four_samples_a_wavelength_are_enough(dip):
    x, z = Axis(60, 10), Axis(60, 10)
    image = np.cos(2 * np.pi * across(dip, x, z) / 40)
    assert abs(tilt_of(image, [x, z]) + dip).max() < 0.05
    along, down = (part[1:-1, 1:-1] for part in np.gradient(image))
    assert abs(np.degrees(np.arctan((along * down).sum() / (down**2).sum())) + dip) > 4  # Differences fail.


def test_a_fold_is_followed_and_the_window_scales_with_the_image():
    x, z = places(X, Z)
    image = layers(z - 150 * np.sin(2 * np.pi * x / 2000))
    truth = -np.degrees(np.arctan(150 * 2 * np.pi / 2000 * np.cos(2 * np.pi * x / 2000)))
    found = tilt_of(image)
    assert abs(found - truth).max() < 2 and np.std(found - truth) < 0.7
    assert np.std(tilt_of(image, smooth=25) - truth) < 0.4
    assert np.std(tilt_of(image, smooth=400) - truth) > 5
    specimen = tilt_of(1e-25 * image, [X.scaled(1e-5, "m"), Z.scaled(1e-5, "m")])
    assert abs(specimen - found).max() < 0.01


def test_reversed_axes_and_units_change_nothing():
    x, z = places(X, Z)
    image = layers(z - 1e-4 * x**2)
    usual, backwards = tilt_of(image), slice(None, None, -1)
    assert abs(tilt_of(image[::-1], [X.window(backwards), Z])[::-1] - usual).max() < 0.01
    assert abs(tilt_of(image[:, ::-1], [X, Z.window(backwards)])[:, ::-1] - usual).max() < 0.01
    assert tilt_of(image[::-1]).min() > 10 > -10 > usual.max()  # With x as it was, they dip the other way.
    mixed = [X.scaled(1e-3, "km"), Z.scaled(1 / 0.3048, "ft")]
    assert abs(tilt_of(image, mixed) - usual).max() < 0.01
    for smooth in 500, [500, 0.1524]:
        assert abs(tilt_of(image, mixed, smooth=smooth) - tilt_of(image, smooth=152.4)).max() < 0.01


def test_mutes_and_dead_traces_are_filled():
    x, z = places(X, Z)
    is_live = (z > 0.3 * (x - 500)) & (x != 1500)
    assert abs(tilt_of(layers(across(-25)) * is_live) - 25).max() < 0.2
    assert abs(tilt_of(layers(across(-25)) * is_live + 1e-20) - 25).max() > 0.6  # Else edges are layers.


def test_an_empty_zone_passes_smoothly_from_one_dip_to_another():
    z = places(X, Z)[1]
    found = tilt_of(layers(across(20)) * (z < 250) + 0.01 * layers(across(-20)) * (z > 750))
    assert abs(found[:, :20] + 20).max() < 1 and abs(found[:, -20:] - 20).max() < 1
    assert abs(found).max() < 20.2 and abs(np.diff(found)).max() < 2


def test_noise_is_averaged_and_a_zone_of_noise_is_filled():
    image, z = layers(across(30)), places(X, Z)[1]
    noise = np.random.default_rng(0).normal(0, image.std(), image.shape)
    assert np.sqrt(np.mean((tilt_of(image + noise) + 30) ** 2)) < 2
    assert np.sqrt(np.mean((tilt_of(image + noise, smooth=5) + 30) ** 2)) > 5
    fading = image * ((z - 400) / 200).clip(0, 1) + 0.05 * noise
    assert abs(tilt_of(fading) + 30).max() < 4


@pytest.mark.parametrize(("lean", "turn"), [(30, 0), (20, 60), (70, 135), (45, 200), (10, 300)])
def test_a_plane_in_3d(lean, turn):
    axes = [Axis(24, -20, 900, "y", "m"), Axis(30, 15, 0, "x", "m"), Axis(50, 8, 0, "Depth", "m")]
    (y, x, z), t, a = places(*axes), np.radians(lean), np.radians(turn)
    values = layers(np.sin(t) * (x * np.cos(a) + y * np.sin(a)) + z * np.cos(t), wavelength=140)
    image = oneway.Dataset(values, axes)
    assert abs(tilt(image).values - lean).max() < 0.2
    assert abs((azimuth(image).values - turn + 180) % 360 - 180).max() < 0.2
    mirrored = oneway.Dataset(values[::-1], axes)
    assert abs((azimuth(mirrored).values + turn + 180) % 360 - 180).max() < 0.2


def test_the_result_keeps_its_place_and_goes_into_a_model(sh):
    from oneway.examples import field_survey

    field_survey.write(sh.folder)
    sh("sfowconvert from=vel.sgy domain=depth > vel.rsf")
    velocity = oneway.read(sh.folder / "vel.rsf")
    velocity.with_samples(layers(across(20, *velocity.axes), 200)).write(sh.folder / "image.rsf")
    run = sh("< image.rsf sfowvel what=tilt > tilt.rsf; < tilt.rsf sfowvel what=smooth smooth=50 > soft.rsf")
    result = oneway.read(sh.folder / "soft.rsf")
    assert (result.label, result.unit, result.axes, run.stderr) == ("Tilt", "degrees", velocity.axes, "")
    assert velocity.frame and result.frame.coincides(velocity.frame)
    assert abs(oneway.Model.read(velocity, tilt=result).fields["tilt"] + 20).max() < 0.2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("< time.rsf sfowvel what=tilt", "needs an image in depth"),
        ("< image.rsf sfowvel what=azimuth", "for 3-D"),
        ("< image.rsf sfowvel what=tilt smooth=0", "must be positive"),
        ("< empty.rsf sfowvel what=tilt", "is constant"),
        ("< thin.rsf sfowvel what=tilt", "7 samples"),
    ],
)
def test_bad_input_gets_one_line(sh, line, words):
    image = layers(across(10))
    sh.write("time.rsf", image, (0.004, 0, "Time", "s"), (10,))
    for name, values in {"image": image, "empty": 0 * image, "thin": image[:3]}.items():
        sh.write(f"{name}.rsf", values, (5,), (10,))
    sh.refuses(line, words)


def test_cdp_numbers_are_no_distances():
    axes = [Axis(30, 1, 100, "CDP"), Axis(30, 10, 0, "Depth", "m")]
    with pytest.raises(oneway.OnewayError, match="counts traces"):
        oneway.velocity.tilt(oneway.Dataset(np.cos(np.indices((30, 30)).sum(axis=0)), axes))
