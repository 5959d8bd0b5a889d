"""Tilts and azimuths are averaged as axes: alone, in a model, and by the velocity tools."""

import numpy as np
import pytest

import oneway
from oneway import velocity
from oneway.core.maps import MapFrame
from oneway.earth import angles
from oneway.rsf import Axis


def pairs(values):
    return (values[..., ::2] + values[..., 1::2]) / 2


def vector(tilt, azimuth):
    t, a = np.radians(tilt, dtype=float), np.radians(azimuth, dtype=float)
    return np.stack([np.sin(t) * np.cos(a), np.sin(t) * np.sin(a), np.cos(t)], axis=-1)


def apart(first, second):
    """The largest angle between two fields of axes, in degrees."""
    return np.degrees(np.arcsin(np.linalg.norm(np.cross(first, second), axis=-1).max().clip(0, 1)))


def field(down, rank=2, step=5, **description):
    """These values repeated down to 120 m, in every trace."""
    axes = [Axis(4, 20, 0, name, "m") for name in "yx"[3 - rank :]] + [
        Axis(120 // step, step, 0, "Depth", "m")
    ]
    shape = [axis.n for axis in axes]
    return oneway.Dataset(np.broadcast_to(np.resize(np.float32(down), shape[-1]), shape), axes, **description)


@pytest.mark.parametrize(
    ("name", "given", "mean"),
    [
        ("tilt", [88, -86], -89),
        ("tilt", [-10, 30], 10),
        ("tilt", [2, 170], 176),
        ("azimuth", [350, 4], 357),
        ("azimuth", [356, 10], 3),
        ("azimuth", [-170, 160], 175),
        ("azimuth", [370, 400], 385),
    ],
)
def test_one_angle_is_averaged_across_its_wrap_and_keeps_its_range(name, given, mean):
    assert angles.mean_angle(name, np.float32(given), pairs) == pytest.approx([mean], abs=1e-3)


@pytest.mark.parametrize("least", [-90, 0])
def test_the_mean_axis_is_the_tensors_eigenvector(least):
    random = np.random.default_rng(0)
    tilt, azimuth = np.float32(random.uniform([[least], [0]], [[90], [360]], (2, 60000)))

    def threes(values):
        return values.reshape(-1, 3, *values.shape[1:]).mean(axis=1)

    n = vector(tilt, azimuth)
    truth = np.linalg.eigh(threes(n[:, :, None] * n[:, None]))[1][..., -1]
    new_tilt, new_azimuth = angles.mean_axis(tilt, azimuth, threes)
    assert apart(vector(new_tilt, new_azimuth), truth) < 0.05  # Some eigenvalues nearly tie.
    assert (
        least <= new_tilt.min() <= new_tilt.max() <= 90 and 0 <= new_azimuth.min() <= new_azimuth.max() <= 360
    )
    assert apart(vector(threes(tilt), threes(azimuth)), truth) > 80


def test_what_is_constant_comes_back_exactly():
    tilt = np.float32([0, 33.3, -33.3, 90, -90, 120, 0.01, 12]).repeat(2)
    azimuth = np.float32([77, 0, 360, 271.7, 10, 180, 45, 359.9]).repeat(2)
    for kept in slice(None), slice(4), slice(4, 6), slice(6, 10), slice(8, 10):
        found = angles.mean_axis(tilt[kept], azimuth[kept], pairs)
        assert np.array_equal(found, [tilt[kept][::2], azimuth[kept][::2]])
    assert np.array_equal(angles.mean_angle("tilt", tilt, pairs), tilt[::2])


def test_a_signed_tilt_stays_signed():
    tilt = np.float32([-30, -10, 10, 30])
    assert np.allclose(angles.mean_axis(tilt, np.full(4, 40.0), pairs), [[-20, 20], [40, 40]])
    found = angles.mean_axis(tilt, np.float32([359, 1, 359, 1]), pairs)
    assert np.allclose(found[0], [-20, 20], atol=0.01) and (np.cos(np.radians(found[1])) > 0.999).all()


def test_a_model_resamples_its_axis():
    wrapped = field([88, -86]).values
    line = oneway.Model(field(2000).values, dz=5, dx=20, tilt=wrapped, other=wrapped).resample(dz=10)
    assert np.allclose(line.fields["tilt"], -89) and np.allclose(line.fields["other"], 1)
    assert (line.dataset("tilt").label, line.dataset("tilt").unit) == ("Tilt", "degrees")
    both = {"tilt": field([30, -30], 3).values, "azimuth": field([20, 200], 3).values}
    cube = oneway.Model(field(2000, 3).values, dz=5, dx=20, dy=20, **both).resample(dz=10, dx=30).fields
    assert apart(vector(cube["tilt"], cube["azimuth"]), vector(30, 20)) < 1e-3


def test_a_model_reads_angles_on_other_grids_and_in_radians():
    line, cube = field(2000, step=10), field(2000, 3, step=10)
    radians = field(np.radians([88, -86]), unit="rad")
    assert np.allclose(oneway.Model.read(line, tilt=radians).fields["tilt"], -89)
    assert np.allclose(oneway.Model.read(line, tilt=field([0.5], step=10)).fields["tilt"], 0.5)
    for tilt, azimuth, truth in [
        (field([30, -30], 3), field([20, 200], 3), (30, 20)),
        (field([88, -86], 3), 50, (-89, 50)),
        (90, field([10, 194], 3), (90, 12)),
        (field(25, 3, step=20), field([350, 4], 3), (25, 357)),
    ]:
        found = oneway.Model.read(cube, tilt=tilt, azimuth=azimuth).fields
        assert apart(vector(found["tilt"], found["azimuth"]), vector(*truth)) < 1e-3
    with pytest.raises(oneway.OnewayError, match="what=fill"):
        oneway.Model.read(line, tilt=field([10, -999]))
    with pytest.warns(oneway.OnewayWarning, match="taken to be in degrees"):
        oneway.Model.read(line, tilt=field(10, unit="m/s"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("steps", [{}, {"dz": 5, "dx": 20}])
def test_data_arrays_give_degrees(steps):
    pytest.importorskip("xarray")
    speed = field(2000, unit="m/s").to_xarray()
    for tilt in field(np.pi / 6, unit="radians").to_xarray(), field(30).values:
        assert np.allclose(oneway.Model(speed, tilt=tilt, **steps).fields["tilt"], 30)


@pytest.mark.parametrize(
    ("given", "description", "keys", "mean"),
    [
        ([88, -86], {"label": "Tilt"}, {}, -89),
        ([88, -86], {}, {"field": "tilt"}, -89),
        (np.radians([88, -86]), {"label": "TTI theta", "unit": "radians"}, {}, -89),
        ([350, 4], {"label": "Tilt azimuth", "unit": "deg"}, {}, 357),
    ],
)
def test_the_tools_average_across_the_wrap(given, description, keys, mean):
    file = field(given, **description)
    smoothed, coarse = velocity.smooth(file, 10, **keys), velocity.resample(file, d1=10, **keys)
    assert np.allclose(smoothed.values[:, 8:-8], mean, atol=0.01) and np.allclose(coarse.values, mean)
    assert smoothed.unit == coarse.unit == "degrees" and coarse.label in ("Tilt", "Azimuth")
    assert abs(np.mean(given) - mean) > 80


def test_the_program_takes_both_angles_as_one_axis(sh):
    field([30, -30], 3, label="Tilt").write(sh.folder / "t.rsf")
    field([20, 200], 3).write(sh.folder / "a.rsf")
    for edit in "what=resample d1=10", "what=smooth smooth=10":
        sh(f"< t.rsf sfowvel {edit} azimuth=a.rsf > t2.rsf")
        sh(f"< a.rsf sfowvel {edit} field=azimuth tilt=t.rsf > a2.rsf")
        assert apart(vector(sh.read("t2.rsf"), sh.read("a2.rsf")), vector(30, 20)) < 1e-3
    sh("< t.rsf sfowvel what=resample d1=10 > alone.rsf")
    assert not sh.read("alone.rsf").any()


def test_stretches_and_extensions_keep_the_angles(sh):
    field([89] * 12 + [-89] * 6 + [0] * 6).write(sh.folder / "t.rsf")
    field(2000).write(sh.folder / "v.rsf")
    sh("< t.rsf sfowvel what=time vel=v.rsf d1=0.001 field=tilt | sfowvel what=depth vel=v.rsf > back.rsf")
    assert np.array_equal(sh.read("back.rsf"), sh.read("t.rsf"))
    sh("< t.rsf sfowvel what=time vel=v.rsf d1=0.001 > image.rsf")
    assert len(np.unique(sh.read("image.rsf"))) > 10  # As an image, it is interpolated through the wrap.
    sh("< t.rsf sfowvel what=extend min1=-10 field=tilt | sfowvel what=fill > taller.rsf")
    assert np.array_equal(sh.read("taller.rsf"), np.pad(sh.read("t.rsf"), [(0, 0), (2, 0)], "edge"))


def test_only_nulls_are_gaps_in_an_angle():
    holed = field([0, -20, np.nan, -999.25, 89, -89, 1e30, 55, 7, 7, 7, 7], step=10, label="Tilt")
    assert velocity.fill(holed, null=55).values[0, :9].tolist() == [0, -20, -20, 89, 89, -89, -89, 7, 7]
    assert velocity.fill(holed, field="velocity").values[0, 0] == 89
    tilt, azimuth = field([10, -20, -20, -20], 3, label="Tilt"), field([np.nan] + [200] * 23, 3)
    assert velocity.fill(tilt, azimuth=azimuth).values[0, 0, 0] == -20
    assert velocity.fill(tilt, azimuth=0, null=0).values[0, 0, 0] == 10


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("< t.rsf sfowvel what=dix", "no sense for an angle"),
        ("< t.rsf sfowvel what=water floor=20", "no sense for an angle"),
        ("< t.rsf sfowvel what=body v=20 below=20", "no sense for an angle"),
        ("< v.rsf sfowvel what=scale scale=2 field=azimuth", "no sense for an angle"),
        ("< t.rsf sfowvel what=nmo delta=0.1", "no sense for an angle"),
        ("< t.rsf sfowvel what=vs vpvs=2", "no sense for an angle"),
        ("< t.rsf sfowvel what=tilt", "no sense for an angle"),
        ("< t.rsf sfowvel what=time", "give vel="),
        ("< t.rsf sfowvel what=smooth smooth=9 azimuth=10", "for 3-D"),
        ("< v.rsf sfowvel what=smooth smooth=9 azimuth=10", "goes with field=tilt"),
        ("< v.rsf sfowvel what=smooth smooth=9 field=tilt", "what=fill"),
        ("< unnamed.rsf sfowvel what=smooth smooth=9", "give field=tilt or field=azimuth"),
    ],
)
def test_bad_input_gets_one_line(sh, line, words):
    field(20, label="Tilt").write(sh.folder / "t.rsf")
    field(2000).write(sh.folder / "v.rsf")
    field(20, unit="degrees").write(sh.folder / "unnamed.rsf")
    sh.refuses(line, words)


def test_a_tilt_that_has_lost_its_label_is_not_edited_as_a_velocity_in_silence():
    tilts = oneway.Dataset(np.linspace(-20, 40, 30).reshape(6, 5), [Axis(6, 10), Axis(5, 10)])
    with pytest.raises(oneway.OnewayError, match="field=tilt"):
        oneway.velocity.fill(tilts)
    with pytest.warns(oneway.OnewayWarning, match="field=tilt"):
        oneway.velocity.smooth(tilts.with_samples(abs(tilts.values) + 1), 20)


def test_a_cubes_tilt_alone_is_averaged_with_a_warning():
    tilts = oneway.Dataset(np.arange(64.0).reshape(4, 4, 4), [Axis(4, 10)] * 3, label="Tilt")
    with pytest.warns(oneway.OnewayWarning, match="give azimuth="):
        oneway.velocity.smooth(tilts, 20)


def test_a_line_from_a_cube_and_its_tilt_keep_one_place_when_smoothed(tmp_path):
    axes = [Axis(1, 25, 500, "y", "m"), Axis(8, 25, 0, "x", "m"), Axis(6, 10, 0, "Depth", "m")]
    frame, smoothed = MapFrame((5e5, 6e6), (0.0, 270.0), "m"), {}
    for label, value in (("Velocity", 2000), ("Tilt", 20)):
        oneway.Dataset(np.full((1, 8, 6), value), axes, label=label, frame=frame).write(tmp_path / "line.rsf")
        place = oneway.read(tmp_path / "line.rsf").frame_in_place
        smoothed[label] = oneway.velocity.smooth(tmp_path / "line.rsf", 20)
    assert place != frame
    assert oneway.Model.read(smoothed["Velocity"], tilt=smoothed["Tilt"]).header.frame.coincides(place)
