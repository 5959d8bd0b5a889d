"""sfowconvert, sfowmodel and sfowplot."""

import matplotlib.image
import numpy as np
import pytest
import segyio

import oneway
from oneway import rsf
from oneway.examples import velocities
from oneway.plots import figures

TIME = (0.004, 0.1, "Time", "s")
VALUES = np.random.default_rng(0).normal(size=(3, 5, 20)).astype("f4")


@pytest.mark.parametrize("target", ["a.sgy", "a.sgy endian=little", "a.su", "a.su endian=big"])
@pytest.mark.parametrize(
    "axes",
    [
        [(12.5, 100, "x", "m"), (25, 6543210, "y", "m")],
        [(25, -2575, "Offset", "m"), (50, 3000, "Shot", "m")],
        [(-12.192, 500, "x", "m")],
    ],
    ids=["cube", "shots", "line"],
)
def test_traces_and_their_axes_come_back(sh, target, axes):
    values = VALUES if len(axes) == 2 else VALUES[0]
    sh.write("in.rsf", values, TIME, *axes)
    sh(f"< in.rsf sfowconvert to={target}; sfowconvert from={target.split()[0]} > out.rsf")
    assert np.array_equal(sh.read("out.rsf"), values)
    assert all(a.matches(b) for a, b in zip(sh.axes("out.rsf"), sh.axes("in.rsf"), strict=True))


def test_arrays_come_back(sh):
    sh.write("in.rsf", VALUES, (), (), ())
    sh("< in.rsf sfowconvert to=a.npy; < in.rsf sfowconvert to=a.bin endian=big")
    assert np.array_equal(np.load(sh.folder / "a.npy"), VALUES)
    sh(
        "sfowconvert from=a.npy transpose=y scale=2 > a.rsf; "
        "sfowconvert from=a.bin endian=big n1=20 n2=5 d2=7 > b.rsf"
    )
    sh("< in.rsf sfowconvert to=- format=su d1=0.004 | sfowconvert format=su > c.rsf")
    assert np.array_equal(sh.read("a.rsf"), 2 * VALUES.T) and sh.axes("b.rsf")[1].d == 7
    assert np.array_equal(sh.read("b.rsf"), VALUES) and np.array_equal(sh.read("c.rsf"), VALUES)


def test_segy_with_scalers_irregular_shots_or_no_coordinates(sh):
    segyio.tools.from_array2D(sh.folder / "a.sgy", VALUES.reshape(15, 20), dt=2000)
    assert "no evenly spaced coordinates" in sh("sfowconvert from=a.sgy > bare.rsf").stderr
    assert (
        sh.read("bare.rsf") == pytest.approx(VALUES.reshape(15, 20), rel=1e-5)
        and sh.axes("bare.rsf")[0].d == 0.002
    )
    sh.refuses("sfowconvert from=a.sgy what=sou", "no coordinates")
    with segyio.open(sh.folder / "a.sgy", "r+", ignore_geometry=True) as file:
        for n in range(15):
            file.header[n].update(
                {segyio.su.scalco: -10, segyio.su.sx: 1005 * (1 + n // 5), segyio.su.gx: 300 * n * n}
            )
    sh("for w in data sou rec; do sfowconvert from=a.sgy what=$w > $w.rsf; done")
    assert sh.read("data.rsf").shape == (3, 5, 20) and sh.read("sou.rsf").ravel() == pytest.approx(
        [100.5, 201, 301.5]
    )
    assert sh.read("rec.rsf").ravel() == pytest.approx(30 * np.arange(15) ** 2)


def test_conversion_refuses_what_it_cannot_do(job):
    job("head -c 4000 data.rsf | tee junk.sgy junk.npy junk.su junk.mat > junk.bin")
    for name in ("sgy", "npy", "su", "mat"):
        job.refuses(f"sfowconvert from=junk.{name}", "junk")
    job.refuses("sfowconvert from=junk.bin n1=7", "an RSF header")
    job.refuses("sfowconvert from=junk.bin format=raw n1=7", "no multiple")
    job.refuses("sfowconvert from=gone.sgy", "No such file")
    job.refuses("< data.rsf sfowconvert to=data.rsf format=raw", "overwrite")


@pytest.mark.parametrize("name", velocities.MODELS)
def test_models_fill_any_grid(sh, name):
    sh(f"sfowmodel what={name} n1=31 n2=24 n3=9 > cube.rsf")
    cube = sh.read("cube.rsf")
    assert cube.shape == (9, 24, 31) and 1400 < cube.min() < cube.max() < 6000 and np.ptp(cube, axis=1).any()


def test_the_median_filter_works_in_each_depth_slice(sh):
    cube = np.random.default_rng(1).uniform(1, 2, (9, 10, 3)).astype("f4")
    sh.write("in.rsf", cube, (), (), ())
    sh("< in.rsf sfowmodel what=median > out.rsf")
    assert np.array_equal(sh.read("out.rsf")[4, 5], np.median(cube[1:8, 2:9], axis=(0, 1)))


def test_regridding_keeps_vertical_times(sh):
    sh("sfowmodel what=faults n1=60 d1=4 n2=9 > fine.rsf")
    sh("< fine.rsf sfowmodel what=regrid n1=24 d1=10 > coarse.rsf")
    assert (10 / sh.read("coarse.rsf")).sum(axis=1) == pytest.approx(
        (4 / sh.read("fine.rsf")).sum(axis=1), rel=1e-5
    )


def test_a_section_has_true_axes_and_a_percentile_clip():
    values = np.linspace(-100, 100, 201)[:, None] * np.ones(11)
    axes = [rsf.Axis(11, 10, 0, "Depth", "m"), rsf.Axis(201, 2, 1000, "x", "m")]
    (panel,) = figures.sections([(values, axes)], figures.Style(pclip=50)).axes
    assert (panel.get_xlim(), panel.get_ylim(), panel.get_ylabel()) == ((999, 1401), (105, -5), "Depth (m)")
    assert panel.images[0].get_clim() == (-50, 50)


def test_panels_on_scales_of_their_own_name_their_own_samples():
    axes = [rsf.Axis(3), rsf.Axis(4)]
    figure = figures.sections([(np.ones((4, 3)), axes)] * 2, figures.Style(), False, ["Velocity", "Epsilon"])
    assert [panel.images[0].colorbar.ax.get_ylabel() for panel in figure.axes] == ["Velocity", "Epsilon"]


def test_a_line_lies_over_the_picture_and_leaves_its_window():
    data = oneway.Dataset(np.ones((6, 4)), [rsf.Axis(6, 20), rsf.Axis(4, 10, 0, "Depth", "m")])
    (panel, *_), (plain, *_) = (oneway.plot(data, **keys).axes for keys in ({"line": [-50, 5, 500, 25]}, {}))
    assert panel.lines[0].get_xydata().tolist() == [[-50, 5], [500, 25]] and panel.axis() == plain.axis()
    with pytest.raises(oneway.OnewayError, match="line= needs two numbers for each"):
        oneway.plot(data, line=[1, 2, 3])


def test_wavenumbers_keep_equal_scales_at_any_height():
    axes = [rsf.Axis(5, label="kx"), rsf.Axis(5, label="ky")]
    (panel,) = figures.sections([(np.eye(5), axes)], figures.Style(size=(6, 2))).axes
    assert panel.get_aspect() == 1


def test_pictures_in_both_formats_keep_users_text_as_text(sh):
    sh(r"""sfowmodel what=french n2=20 n3=20 | sfowplot title='$\frac{ 50% <b>' > cube.png""")
    sh(
        "sfowmodel what=pinchout > v.rsf; < v.rsf sfowplot > v.pdf; "
        "< v.rsf sfowplot format=pdf more=v.rsf | cat > w"
    )
    assert matplotlib.image.imread(sh.folder / "cube.png").std() > 0.1
    assert all((sh.folder / name).read_bytes().startswith(b"%PDF") for name in ("v.pdf", "w"))
    sh.refuses("< v.rsf sfowplot color=plaid", "plaid")


def test_gain_along_the_first_axis_undoes_a_decay(sh):
    depth, flat = rsf.Axis(20, 10, 10), VALUES[0]
    rsf.write(sh.folder / "flat.rsf", flat, [depth, rsf.Axis(5)])
    rsf.write(sh.folder / "faded.rsf", flat / depth.coordinates**2, [depth, rsf.Axis(5)])
    sh("< flat.rsf sfowplot > flat.png; < faded.rsf sfowplot pow1=2 > gained.png")
    pictures = [matplotlib.image.imread(sh.folder / f"{name}.png") for name in ("flat", "gained")]
    assert abs(pictures[0] - pictures[1]).max() < 0.02
    sh.refuses("< flat.rsf sfowplot pow1=-1", "pow1")
