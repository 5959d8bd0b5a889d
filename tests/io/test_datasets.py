"""Datasets, and a survey in Python beside the same in the programs."""

import gzip
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import oneway
from field_files import segy
from oneway import Acquisition, Dataset, Migration, Model, OnewayError, OnewayWarning
from oneway.io.segy.trace_files import TraceFile
from oneway.rsf import Axis
from reference import misfit

SAMPLES = np.random.default_rng(0).normal(size=(12, 50)).astype(np.float32)
AXES = [Axis(12, 25, 100, "x", "m"), Axis(50, 0.004, 0, "Time", "s")]
PLACES = {"cdpx": 500000 + 15 * np.arange(12), "cdpy": 6000000 + 20 * np.arange(12), "cdp": 7 + np.arange(12)}


@pytest.fixture
def stack(tmp_path):
    segy(tmp_path / "stack.sgy", SAMPLES, **PLACES)
    return tmp_path / "stack.sgy"


@pytest.mark.long
def test_the_survey_in_python_is_that_of_the_programs(sh):
    page = (Path(__file__).parents[2] / "docs/examples/survey.md").read_text(encoding="utf-8")
    (sh.folder / "survey.py").write_text(re.findall("```python\n(.*?)```", page, re.DOTALL)[0])
    sh(f"""sfowmodel what=survey; {sys.executable} survey.py
        sfowconvert from=shots.sgy tfile=traces.rsf > shots.rsf
        sfowconvert from=vel.sgy domain=depth | sfowvel what=extend min1=-140 > vel.rsf
        < shots.rsf sfcpffd vel=vel.rsf tfile=traces.rsf mode=shot freq=20 source=point mute=1900 tmute=0.06 |
        sfowconvert to=programs.sgy""")
    ours, theirs = (oneway.read(sh.folder / name) for name in ("image.sgy", "programs.sgy"))
    assert misfit(ours.values, theirs.values) < 1e-6
    assert np.array_equal(*(np.concatenate([*one.headers.parts()]) for one in (ours, theirs)))
    assert len({(sh.folder / name).read_bytes()[:3600] for name in ("image.sgy", "programs.sgy")}) == 1
    assert (sh.folder / "survey.png").stat().st_size > 10_000


def test_a_stack_has_axes_headers_and_a_place(stack):
    data = oneway.read(stack)
    assert (
        data.shape == (12, 50) and data.axes[0].d == pytest.approx(25) and data.frame.origin == (500000, 6e6)
    )
    assert np.array_equal(np.asarray(data), SAMPLES) and data.headers["cdp"].tolist() == [*range(7, 19)]
    assert np.array_equal(data.traces([9, 2]), SAMPLES[[9, 2]])


def test_samples_are_read_only_when_they_are_needed(stack, monkeypatch):
    data, read = oneway.read(stack), []
    traces = TraceFile.traces
    monkeypatch.setattr(
        TraceFile, "traces", lambda self, numbers: read.extend(numbers) or traces(self, numbers)
    )
    assert "<td>Time</td><td>50</td>" in data._repr_html_() and "(12, 50)" in repr(data) and not read
    data.traces([3])
    assert read == [3]


@pytest.mark.parametrize("name", ["a.rsf", "a.sgy", "a.su", "a.npy"])
def test_what_is_written_comes_back_any_number_of_times(tmp_path, name):
    Dataset(SAMPLES, AXES).write(tmp_path / name)
    back = oneway.read(tmp_path / name)
    assert np.array_equal(back.values, SAMPLES) and np.array_equal(back.values, SAMPLES)
    assert name == "a.npy" or back.axes[1] == AXES[1]


def test_a_compressed_file_lasts_as_long_as_its_dataset(stack, tmp_path):
    (tmp_path / "a.sgy.gz").write_bytes(gzip.compress(stack.read_bytes()))
    (scratch := tmp_path / "scratch").mkdir()
    with oneway.read(tmp_path / "a.sgy.gz", scratch=str(scratch)) as data:
        assert np.array_equal(data.values, SAMPLES)
    assert sys.platform == "win32" or not any(scratch.iterdir())  # Only there has the copy a name.
    with pytest.raises(OnewayError, match="has been closed"):
        np.asarray(data)


def test_a_file_that_is_still_read_is_not_replaced_unnoticed(stack):
    data = oneway.read(stack)
    with pytest.raises(OnewayError, match="would overwrite"):
        data.write(stack)
    Dataset(2 * SAMPLES, AXES).write(stack)
    with pytest.raises(OnewayError, match="has changed"):
        np.asarray(data)


def test_xarray_keeps_the_axes_and_the_place(stack):
    pytest.importorskip("xarray")
    data = oneway.read(stack, label="Pressure", unit="Pa")
    back = Dataset.from_xarray(data.to_xarray()[2:])
    assert np.array_equal(back.values, SAMPLES[2:]) and (back.label, back.unit) == ("Pressure", "Pa")
    assert (
        back.axes[1] == data.axes[1]
        and back.axes[0].o == pytest.approx(50)
        and back.frame.coincides(data.frame)
    )
    with pytest.raises(OnewayError, match="not evenly spaced"):
        Dataset.from_xarray(data.to_xarray()[[0, 1, 5]].drop_vars("trace_headers"))
    listed = Dataset.from_xarray(data.to_xarray()[[0, 1, 5]])
    assert listed.axes[0].label == "Trace" and listed.frame is None
    assert np.array_equal(listed.headers["cdpx"], data.headers["cdpx"][[0, 1, 5]])


def test_datasets_give_datasets_and_arrays_give_arrays(job):
    data, model = oneway.read(job.folder / "data.rsf"), Model.read(job.folder / "vel.rsf")
    migration = Migration(model, Acquisition.from_headers(data, model), fmax=60)
    image = migration.migrate(data)
    job("< data.rsf sfcpffd vel=vel.rsf fmax=60 > image.rsf")
    assert misfit(image.values, job.read("image.rsf")) < 1e-6 and image.file_axes == job.axes("image.rsf")
    assert misfit(migration.migrate(data.values), image.values) < 1e-6
    assert migration.forward(image).axes == data.axes
    assert misfit(migration.invert(data, niter=1).values, migration.invert(data.values, niter=1)) < 1e-5
    with pytest.raises(OnewayError, match="the times of the data"):
        migration.migrate(oneway.read(job.folder / "data.rsf", d1=0.002))


def test_shots_in_any_order_have_an_exact_adjoint_and_keep_their_headers(tmp_path):
    random = np.random.default_rng(1)
    sources, receivers = random.permutation([(s, g) for s in (100, 250) for g in range(0, 400, 20)]).T
    segy(tmp_path / "shots.sgy", random.normal(size=(40, 64)), sx=sources, gx=receivers)
    shots, model = oneway.read(tmp_path / "shots.sgy"), Model(np.full((41, 20), 2000), dz=10, dx=10)
    migration = Migration(model, Acquisition.from_headers(shots, model, wavelet=oneway.Ricker(20)))
    image = random.normal(size=model.shape)
    modelled = migration.forward(migration.migrate(shots).with_samples(image))
    assert np.vdot(modelled.values, shots.values) == pytest.approx(
        np.vdot(migration.adjoint(shots.values), image), 1e-4
    )
    modelled.write(tmp_path / "modelled.sgy")
    assert np.array_equal(oneway.read(tmp_path / "modelled.sgy").headers["gx"], receivers)
    with pytest.warns(OnewayWarning, match="tfile= keeps them"):
        shots.write(tmp_path / "shots.rsf")


def test_a_model_in_segy_is_taken_to_be_in_depth_unless_it_says_time(tmp_path):
    segy(tmp_path / "vel.sgy", np.full((12, 50), 2000), **PLACES)
    with pytest.warns(OnewayWarning, match="taken to be in depth"):
        assert Model.read(tmp_path / "vel.sgy").axes[-1].d == 4
    Dataset(np.full((12, 50), 2000), AXES).write(tmp_path / "rms.sgy")
    with pytest.raises(OnewayError, match="is time"):
        Model.read(tmp_path / "rms.sgy")


def test_axes_that_are_given_place_the_traces(stack):
    data, model = oneway.read(stack, d2=10, o2=0), Model(np.full((12, 20), 2000), dz=10, dx=10)
    image = Migration(model, Acquisition.from_headers(data, model), fmax=50).migrate(data)
    assert (
        misfit(
            image.values, oneway.migrate(SAMPLES, model.fields["velocity"], dt=0.004, dz=10, dx=10, fmax=50)
        )
        < 1e-6
    )


def test_an_operator_on_arrays_can_be_pickled():
    migration = Migration(
        Model(np.full((12, 20), 2000), dz=10, dx=10), Acquisition.zero_offset(nt=50, dt=0.004)
    )
    assert misfit(pickle.loads(pickle.dumps(migration)).migrate(SAMPLES), migration.migrate(SAMPLES)) < 1e-6


def test_an_extended_model_keeps_its_fields_and_units(job):
    job("< vel.rsf sfowvel what=extend min1=-25 max2=420 > wide.rsf")
    model = Model.read(job.folder / "vel.rsf", epsilon=0.1).extend(top=-25, x=(None, 420))
    assert np.array_equal(model.dataset().values, job.read("wide.rsf")) and model.dataset().unit == "m/s"
    assert model.dataset().file_axes == job.axes("wide.rsf") and np.all(
        model.fields["epsilon"] == np.float32(0.1)
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda stack: oneway.read(stack.with_name("gone.sgy")), "No such file"),
        (lambda stack: oneway.read(stack, domian="depth"), "has no domian="),
        (lambda stack: oneway.read(stack, n1=7), "does not divide"),
        (lambda stack: Model.read(oneway.read(stack)), "is time"),
        (lambda stack: Dataset(SAMPLES.T, AXES), "shape"),
        (lambda stack: oneway.read(stack).write(stack.with_suffix(".jpg")), "format="),
        (lambda stack: oneway.read(stack).headers["cpd"], "nearest is cdp"),
        (lambda stack: oneway.plot(SAMPLES), "must be a Dataset"),
        (lambda stack: Acquisition.from_headers(SAMPLES, None), "must be a Dataset"),
    ],
)
def test_bad_input_names_its_cause(stack, call, cause):
    with pytest.raises(OnewayError, match=cause):
        call(stack)
