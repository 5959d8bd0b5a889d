"""DataArrays are taken by the names of their dimensions, and keep their headers and their place."""

import itertools

import numpy as np
import pytest

import oneway
from field_files import segy
from oneway import Acquisition, Dataset, Migration, Model, OnewayError, OnewayWarning
from oneway.core.maps import MapFrame
from oneway.rsf import Axis
from reference import misfit

xarray = pytest.importorskip("xarray")
pytestmark = pytest.mark.filterwarnings("error::oneway.OnewayWarning")

PLACES = {"y": 500 + 25.0 * np.arange(16), "x": 100 + 25.0 * np.arange(16), "z": 15.0 * np.arange(16)}


@pytest.fixture(scope="module")
def velocity():
    y, x, z = np.meshgrid(*PLACES.values(), indexing="ij")
    return xarray.DataArray(1800 + 0.4 * x + 0.1 * y + z, PLACES, list(PLACES))


@pytest.fixture(scope="module")
def job(velocity):
    return Migration(Model(velocity), Acquisition.zero_offset(nt=40, dt=0.008), fmax=20, threads=1)


@pytest.fixture(scope="module")
def point(velocity):
    return 1.0 * ((velocity.x == 200) & (velocity.y == 800) & (velocity.z == 150)).transpose(*velocity.dims)


@pytest.mark.parametrize("dims", list(itertools.permutations("yxz")), ids="".join)
def test_a_model_takes_its_grid_and_its_order_from_the_names(velocity, dims):
    turned = velocity.transpose(*dims)
    model = Model(turned, epsilon=velocity.T / 1e4, delta=turned.values / 2e4)
    assert [(axis.o, axis.d) for axis in model.axes] == [(500, 25), (100, 25), (0, 15)]
    for name, factor in {"velocity": 1, "epsilon": 1e-4, "delta": 5e-5}.items():
        assert np.allclose(model.fields[name], factor * velocity.values)
    spaced = Model(turned, dz=15, dx=25, dy=25, x0=100, y0=500, delta=turned.values / 2e4, q=velocity[::-1])
    assert np.allclose(spaced.fields["delta"], 5e-5 * velocity.values) and np.allclose(
        spaced.fields["q"], velocity
    )


def test_other_names_and_units_give_the_same_model(velocity):
    renamed = velocity.rename(x="Easting", y="northing", z="Depth (m)").T
    renamed["Easting"] = "Easting", PLACES["x"] / 1000, {"units": "km"}
    renamed["Depth (m)"].attrs["units"] = "m"
    assert Model(renamed).fingerprint() == Model(velocity).fingerprint()


def test_spacings_that_contradict_the_coordinates_draw_a_warning(velocity):
    with pytest.warns(OnewayWarning, match="has x from 100 to 475, but the job 0 to 375"):
        Model(velocity, dz=15, dx=25, dy=25, y0=500)
    with pytest.raises(OnewayError, match="no coordinate x"):
        Model(velocity.drop_vars("x"))
    with pytest.raises(TypeError, match="needs the steps 'dz' and 'dx'"):
        Model(velocity.values, dz=10)


def test_a_migration_takes_any_order_and_gives_a_labelled_array(job, point):
    right = job.forward(point.values)
    data = job.forward(point.transpose("x", "z", "y").isel(y=slice(None, None, -1)))
    assert data.dims == ("y", "x", "Time") and np.array_equal(data, right)
    assert float(abs(data).max(["x", "Time"]).idxmax()) == 800
    in_ms = data.T.assign_coords(Time=("Time", 1000 * data.Time.values, {"units": "ms"}))
    image = job.migrate(in_ms)
    assert image.dims == ("y", "x", "z") and np.array_equal(image, job.migrate(right))
    weight = (data.x < 250).broadcast_like(data.isel(Time=0)).T
    wanted = job.invert(right, niter=1, weight=weight.transpose("y", "x").values)
    assert misfit(job.invert(data.T, niter=1, weight=weight).values, wanted) < 1e-5


def test_what_lies_elsewhere_is_refused(job, point):
    with pytest.raises(OnewayError, match="has x from 125 to 500"):
        job.forward(point.assign_coords(x=point.x + 25))
    with pytest.raises(OnewayError, match="has the dimensions"):
        job.forward(point.isel(z=slice(4)))
    square = point.assign_coords(y=PLACES["x"])
    migration = Migration(Model(2000 + square), Acquisition.zero_offset(nt=40, dt=0.008), fmax=20)
    turned = Dataset.from_xarray(square.transpose("x", "y", "z"))
    assert np.array_equal(turned.values, square.values)
    y, x, z = turned.axes
    with pytest.raises(OnewayError, match="the other way round"):
        migration.forward(Dataset(square.values, [x, y, z]))
    with pytest.raises(OnewayError, match="the other way round"):
        migration.migrate(Dataset(np.zeros(migration.data_shape), [x, y, migration.data_axes[-1]]))
    with pytest.warns(OnewayWarning, match="the model's DataArray had x first"):
        Migration(Model(2000 + square.T), Acquisition.zero_offset(nt=9, dt=0.008), fmax=20).forward(
            square.T.values
        )
    with pytest.warns(OnewayWarning, match="the dimensions a, b of the image are taken in this order"):
        migration.forward(xarray.DataArray(square.values, dims=("a", "b", "z")))


def test_one_call_follows_the_names_too(velocity, point):
    grid = {"dt": 0.008, "dz": 15, "dx": 25, "fmax": 20, "x0": 100}
    speeds, line = velocity.sel(y=800), point.sel(y=800)
    wanted = oneway.model(line.values, speeds.values, nt=40, **grid)
    assert np.array_equal(oneway.model(line.T, speeds.T, nt=40, **grid), wanted)
    assert np.array_equal(oneway.model(line[::-1], speeds, nt=40, **grid), wanted)
    with pytest.raises(OnewayError, match="has x from 0 to 375"):
        oneway.model(line.assign_coords(x=line.x - 100), speeds, nt=40, **grid)


def test_shots_keep_their_order_whatever_their_dimensions_are_called():
    model = Model(np.full((30, 12), 2000), dz=10, dx=10)
    shots = oneway.Shots([80, 120, 200], [100, 150, 170], oneway.Ricker(20))
    migration = Migration(model, Acquisition.from_shots(shots, nt=50, dt=0.004))
    data = migration.forward(xarray.DataArray(np.zeros((30, 1)) + (np.arange(12) == 9), dims=("x", "z")))
    wanted = migration.migrate(data.values)
    assert np.array_equal(migration.migrate(data.sortby("Gather", ascending=False)), wanted)
    assert np.array_equal(
        migration.migrate(xarray.DataArray(data.values.reshape(9, 50).T, dims=("t", "n"))), wanted
    )
    with pytest.warns(OnewayWarning, match="x, offset of the data are taken in this order"):
        assert np.array_equal(
            migration.migrate(xarray.DataArray(data.values, dims=("x", "offset", "t"))), wanted
        )


def test_a_date_and_a_lines_number_are_no_places():
    line = Dataset.from_xarray(
        xarray.DataArray(np.ones((3, 4)), {"time": 2020, "inline": 1200}, ("x", "tau"))
    )
    assert line.shape == (3, 4) and line.frame is None


@pytest.fixture
def shots(tmp_path):
    random = np.random.default_rng(0)
    sx, gx = np.repeat([200, 300], 20), np.tile(np.arange(0, 400, 20), 2)
    segy(tmp_path / "shots.sgy", random.normal(size=(40, 50)), sx=sx, gx=gx, fldr=sx / 100, offset=gx - sx)
    return oneway.read(tmp_path / "shots.sgy")


def test_headers_follow_their_traces_through_xarray(shots, tmp_path):
    array = shots.to_xarray()
    with xarray.set_options(keep_attrs=False):
        near = (
            (2 * array.T).where(abs(array.offset) < 100, drop=True).sortby("gx").sel(Time=slice(0.04, None))
        )
    Dataset.from_xarray(near).write(tmp_path / "near.sgy")
    back = oneway.read(tmp_path / "near.sgy")
    kept = np.flatnonzero(abs(shots.headers["offset"]) < 100)
    kept = kept[np.argsort(shots.headers["gx"][kept], kind="stable")]
    assert np.array_equal(back.values, 2 * shots.values[kept, 10:]) and back.axes[-1].o == pytest.approx(0.04)
    assert all(np.array_equal(back.headers[word], shots.headers[word][kept]) for word in ("sx", "gx", "fldr"))
    assert Dataset.from_xarray(array.mean("Trace")).headers is None


def test_sorted_traces_need_their_own_acquisition(shots):
    model, array = Model(np.full((41, 12), 2000), dz=10, dx=10), shots.to_xarray()

    def migration(data):
        return Migration(model, Acquisition.from_headers(data, model, wavelet=oneway.Ricker(20)), fmax=40)

    with pytest.warns(OnewayWarning) as said:
        oneway.errors.warn("noise may draw others")
        wanted, by_receiver = migration(shots).migrate(shots.values), array.sortby("gx")
        assert misfit(migration(by_receiver.T).migrate(by_receiver).values, wanted) < 1e-5
    assert not [one for one in said if "dimension" in str(one.message)]
    with pytest.raises(OnewayError, match="has other traces"):
        migration(shots).migrate(by_receiver)
    with pytest.warns(OnewayWarning, match="have other stations than the acquisition"):
        migration(shots).migrate(Dataset.from_xarray(by_receiver))


FRAME = MapFrame((5e5, 6e6), (60.0, 330.0), "m", numbers={"iline": (100, 0, 0.05), "xline": (7, 0.1, 0)})


@pytest.fixture
def cube():
    axes = [Axis(4, 20, 40, "y", "m"), Axis(5, 10, 30, "x", "m"), Axis(6, 5, 0, "Depth", "m")]
    return Dataset(np.arange(120.0).reshape(4, 5, 6), axes, label="Velocity", unit="m/s", frame=FRAME)


@pytest.mark.parametrize("dims", [("y", "x", "Depth"), ("Depth", "x", "y")])
@pytest.mark.parametrize("cut", [{"y": 80}, {"x": 50}, {"Depth": 10}], ids=lambda cut: "".join(cut))
def test_a_line_or_a_slice_keeps_its_place(cube, dims, cut, tmp_path):
    def places(data):
        data.write(tmp_path / "one.sgy")
        back = oneway.read(tmp_path / "one.sgy", arrange=False)
        words = [back.headers[word] for word in ("cdpx", "cdpy", "iline", "xline")]
        return {
            value: (depth, *place)
            for trace, *place in zip(back.values, *words, strict=True)
            for value, depth in zip(trace, back.axes[-1].coordinates, strict=True)
        }

    with xarray.set_options(keep_attrs=False):
        part = places(Dataset.from_xarray(1 * cube.to_xarray().transpose(*dims).sel(cut)))
    assert len(part) in (20, 24, 30) and part.items() <= places(cube).items()


def test_one_shot_keeps_its_source():
    axes = [Axis(3, 100, 200, "Shot", "m"), Axis(4, 20, -40, "Offset", "m"), Axis(6, 0.004, 0, "Time", "s")]
    shot = Dataset.from_xarray(Dataset(np.ones((3, 4, 6)), axes).to_xarray().sel(Shot=300))
    assert shot.axes == (Axis(1, 100, 300, "Shot", "m"), *axes[1:])


def test_netcdf_keeps_the_place_and_the_headers(cube, shots, sh):
    cube.write(sh.folder / "cube.nc")
    back = oneway.read(sh.folder / "cube.nc")
    assert (back.axes, back.label, back.unit) == (cube.axes, "Velocity", "m/s")
    assert back.frame.coincides(FRAME) and np.array_equal(back.values, cube.values)
    shots.to_xarray().to_netcdf(sh.folder / "shots.nc")
    sh("sfowconvert from=shots.nc tfile=t.rsf | sfowconvert tfile=t.rsf to=again.nc")
    again = Dataset.from_xarray(xarray.load_dataarray(sh.folder / "again.nc"))
    assert np.array_equal(again.values, shots.values) and np.array_equal(
        again.headers["gx"], shots.headers["gx"]
    )
    xarray.Dataset({"vp": cube.to_xarray(), "vs": cube.to_xarray() / 2}).to_netcdf(sh.folder / "two.nc")
    with pytest.raises(OnewayError, match="holds the arrays v., v.; key="):
        oneway.read(sh.folder / "two.nc")
    assert oneway.read(sh.folder / "two.nc", key="vs").values.max() == 59.5
    (sh.folder / "cut.nc").write_bytes((sh.folder / "two.nc").read_bytes()[:300])
    with pytest.raises(OnewayError, match="cannot read"):
        oneway.read(sh.folder / "cut.nc")


def test_a_field_may_run_the_other_way(velocity):
    model = Model(velocity, epsilon=velocity.isel(x=slice(None, None, -1)) / 1e4)
    assert np.allclose(model.fields["epsilon"], velocity / 1e4)
    backwards = velocity.isel(y=slice(None, None, -1))
    assert np.allclose(oneway.velocity.resample(velocity, like=backwards).values, backwards)


def test_a_line_at_any_angle_and_a_single_trace_keep_their_place(cube):
    array, along = cube.to_xarray(), xarray.DataArray([0.0, 25, 50], {"distance": [0.0, 25, 50]})
    line = Dataset.from_xarray(array.interp(x=30 + 0.6 * along, y=40 + 0.8 * along))
    assert np.allclose(line.frame.to_map(np.array([25.0, 0])), FRAME.to_map(np.array([45.0, 60])), 0, 1e-6)
    trace = Dataset.from_xarray(array.sel(x=50, y=80))
    place = trace.frame.to_map(np.array([trace.axes[0].o, 0]))
    assert np.allclose(place, FRAME.to_map(np.array([50.0, 80])), 0, 1e-6)
    assert Dataset.from_xarray(array.mean("y")).frame is None


def test_a_stack_keeps_its_scalar_and_other_units_do_not_join(tmp_path):
    for name, unit in {"m": 1, "ft": 2}.items():
        segy(
            tmp_path / f"{name}.sgy",
            np.ones((4, 9)),
            reel={3255: unit},
            sx=[1, 1, 2, 2],
            gx=[50, 70] * 2,
            scalco=-10,
        )
    metres, feet = (oneway.read(tmp_path / f"{name}.sgy").to_xarray() for name in ("m", "ft"))
    assert Dataset.from_xarray(metres.groupby("gx").mean()).headers["scalco"].tolist() == [-10, -10]
    with pytest.raises(OnewayError, match="differ in their unit"):
        Dataset.from_xarray(xarray.concat([metres, feet], "Trace", coords="different", compat="equals"))


def test_a_mask_of_other_traces_is_refused(shots):
    array = shots.to_xarray()
    assert shots.select(traces=array.offset > 150).headers["offset"].tolist() == [160, 180]
    with pytest.raises(OnewayError, match="has other traces"):
        shots.select(traces=array.sortby("offset").offset > 150)


def test_another_line_of_the_cube_is_not_taken_for_the_models(cube):
    array = cube.to_xarray()
    for cut, other in ({"y": 40}, {"y": 80}), ({"x": 30}, {"x": 50}):
        job = Migration(Model(2000 + array.sel(cut)), Acquisition.zero_offset(nt=20, dt=0.004), fmax=40)
        job.migrate(job.forward(array.sel(cut).T))
        with pytest.warns(OnewayWarning, match="the image lies elsewhere on the map"):
            job.forward(array.sel(other))
