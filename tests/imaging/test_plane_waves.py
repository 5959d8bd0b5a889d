"""encode=plane gives the image of the shots that it sums."""

import itertools
from collections import Counter

import numpy as np
import pytest

import oneway
from oneway.core import storage
from oneway.imaging.execution import Execution
from oneway.imaging.tasks import counted_work, encoding
from oneway.imaging.tasks.plane_waves import PlaneWaveTasks
from oneway.propagation import injection
from reference import correlation, dot_error, misfit

X, Z = np.meshgrid(10.0 * np.arange(180), 10.0 * np.arange(60), indexing="ij")
MODEL, TIME = oneway.Model(2000 + Z + 0.2 * X, dz=10, dx=10), {"nt": 100, "dt": 0.008}
REFLECTIVITY = np.exp(-(((Z - 250 - 0.1 * X) / 10) ** 2)) - np.exp(-(((Z - 520) / 10) ** 2))
WAVELET = oneway.Ricker(14)


def line(kind):
    random, sources = np.random.default_rng(3), np.arange(500.0, 1500, 20)
    if kind == "fixed":
        return oneway.Acquisition.from_shots(
            oneway.Shots(sources, np.arange(600.0, 1400, 20), WAVELET), **TIME
        )
    if kind == "towed":
        return oneway.Acquisition.from_shots(
            oneway.Shots(sources, np.arange(-400.0, -30, 20), WAVELET, relative=True), **TIME
        )
    gathers = []
    for x in random.permutation(sources + random.uniform(-6, 6, len(sources))):
        offsets = np.arange(-300.0, random.uniform(100, 300), 20)
        receivers = np.column_stack([x + offsets + random.uniform(-3, 3, len(offsets)), 0 * offsets + 7])
        gathers.append(oneway.Gather(sources=[[x, 5]], receivers=receivers))
    return oneway.Acquisition(gathers, wavelet=WAVELET, **TIME)


@pytest.mark.parametrize(
    "kind", ["towed", *(pytest.param(kind, marks=pytest.mark.long) for kind in ("fixed", "irregular"))]
)
def test_the_image_is_that_of_the_shots_and_the_adjoint_is_exact(kind):
    shots, waves = (oneway.Migration(MODEL, line(kind), encode=encode) for encode in ("none", "plane"))
    data = shots.forward(REFLECTIVITY)
    found, wanted = waves.adjoint(data), shots.adjoint(data)
    assert misfit(found, wanted) < 0.05
    assert dot_error(waves.forward, waves.adjoint, waves.image_shape) < 2e-5


@pytest.mark.long
def test_a_carpet_of_shots_in_3d(monkeypatch):
    monkeypatch.setattr(encoding, "_MARGIN", 0.3)
    y, x, z = np.meshgrid(*(20.0 * np.arange(n) for n in (20, 22, 20)), indexing="ij")
    model, time = oneway.Model(2500 + z + 0.3 * x, dz=20, dx=20, dy=20), {"nt": 40, "dt": 0.016}
    sources, spread = (
        np.mgrid[80:360:40, 60:330:50].reshape(2, -1).T,
        np.mgrid[100:320:40, 100:320:40].reshape(2, -1).T,
    )
    acquisition = oneway.Acquisition.from_shots(oneway.Shots(sources, spread, oneway.Ricker(9)), **time)
    shots, waves = (
        oneway.Migration(model, acquisition, encode=encode, xpad=12) for encode in ("none", "plane")
    )
    data = shots.forward(np.exp(-(((z - 300) / 20) ** 2)))
    assert correlation(waves.adjoint(data)[..., 8:], shots.adjoint(data)[..., 8:]) > 0.98
    assert dot_error(waves.forward, waves.adjoint, waves.image_shape) < 2e-5


@pytest.mark.long
def test_field_keys_and_lags_apply_to_the_sums():
    keys = {"mute": 2200, "tmute": 0.05, "hmax": 300, "lags": 2, "source": "point"}
    shots, waves = (
        oneway.Migration(MODEL, line("towed"), encode=encode, **keys) for encode in ("none", "plane")
    )
    data = oneway.Migration(MODEL, line("towed")).forward(REFLECTIVITY)
    assert correlation(waves.adjoint(data), shots.adjoint(data)) > 0.98
    assert dot_error(waves.forward, waves.adjoint, waves.image_shape) < 2e-5


@pytest.mark.parametrize(("count", "encodes"), [(3, False), (150, True)])
def test_only_shots_that_outnumber_their_waves_are_summed(monkeypatch, count, encodes):
    monkeypatch.undo()
    shots = oneway.Shots(100 + 10 * np.arange(count), [0, 20], WAVELET, relative=True)
    operator = oneway.Migration(MODEL, oneway.Acquisition.from_shots(shots, **TIME), encode="plane")
    assert isinstance(operator.job.tasks, PlaneWaveTasks) == encodes


def long_line(count, spacing=20.0, depth=12, order=None):
    """A model and a survey with a short moving spread, whose receivers lie at two depths."""
    x = 10.0 * np.arange(round(count * spacing / 10) + 30)
    model = oneway.Model(np.repeat(2000 + 100 * np.sin(x[:, None] / 300), depth, axis=1), dz=10, dx=10)
    sources = 130 + spacing * (np.arange(count) if order is None else order)
    spread = [(offset, 5 * (offset % 40 == 0)) for offset in range(-120, 120, 20)]
    shots = oneway.Shots(sources, spread, oneway.Ricker(20), relative=True)
    return model, oneway.Acquisition.from_shots(shots, nt=32, dt=0.008)


class CountingDelay(oneway.Method):
    """A cheap step, which counts the points that it is given."""

    complex_frequencies = True
    work = Counter()

    def step(self, field, layer):
        self.work["stepped"] += field.size
        return field * np.complex64(1j)

    step_transposed = step


def counted_migration(model, acquisition, **keys):
    """The operator, and the work of each kind that it takes to prepare it and to migrate."""
    work = CountingDelay.work = Counter()
    with pytest.MonkeyPatch.context() as patch:

        def count(owner, name, kind, size):
            function = getattr(owner, name)

            def counting(*arguments, **keywords):
                work[kind] += size(*arguments, **keywords)
                return function(*arguments, **keywords)

            patch.setattr(owner, name, counting)

        count(np, "unique", "sorted", lambda values, **_: len(values))
        count(np, "union1d", "sorted", lambda first, second: len(first) + len(second))
        count(np, "tensordot", "summed", lambda weights, shots, _: len(weights) * shots.size)
        count(injection.kernels, "radiate", "radiated", lambda count, n, **_: count * n)
        operator = oneway.Migration(model, acquisition, method=CountingDelay(), threads=1, fmax=30, **keys)
        work["stepped"] = 0  # Not the check of the method's transpose.
        operator.adjoint(np.zeros(operator.data_shape, np.float32))
    return operator, work


@pytest.mark.parametrize("is_shuffled", [False, pytest.param(True, marks=pytest.mark.long)])
def test_every_kind_of_work_grows_in_proportion_to_the_line(is_shuffled):
    def work(count):
        order = np.random.default_rng(0).permutation(count) if is_shuffled else None
        return counted_migration(*long_line(count, order=order), encode="plane")[1]

    short, long = work(200), work(600)
    growth = {kind: long[kind] / short[kind] for kind in ("sorted", "summed", "radiated", "stepped")}
    assert max(growth.values()) < 3.6, growth  # The square would be 9.


@pytest.mark.parametrize(("count", "spacing", "encodes"), [(20, 20, False), (60, 40, False), (200, 5, True)])
def test_plane_waves_step_no_more_points_than_the_shots_would(monkeypatch, count, spacing, encodes):
    survey = long_line(count, spacing, depth=28)
    forced = counted_migration(*survey, encode="plane")[1]["stepped"]
    monkeypatch.undo()
    shots, by_shots = counted_migration(*survey)
    chosen, by_choice = counted_migration(*survey, encode="plane")
    assert isinstance(chosen.job.tasks, PlaneWaveTasks) == encodes
    assert by_choice["stepped"] == min(forced, by_shots["stepped"])
    predicted = counted_work.shot_by_shot(
        shots.job.plan.choices, [shots.job.plan.medium], shots.job.tasks.survey
    )
    assert predicted == pytest.approx(by_shots["stepped"], rel=0.1)


def test_strips_and_a_scratch_file_keep_the_image_and_the_adjoint(monkeypatch):
    survey = long_line(170, depth=16)
    operator = oneway.Migration(*survey, encode="plane", method="pspi")
    data = operator.forward(np.random.default_rng(0).normal(size=operator.image_shape))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "zeros", lambda shape, room, folder: storage.DiskArray(shape, folder))
        image = operator.adjoint(data)
        assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 2e-5
    monkeypatch.setattr(encoding, "_SOURCE_REACH", 1000)
    whole = oneway.Migration(*survey, encode="plane", method="pspi")
    assert operator.job.plan.choices.encoding.source_reach
    assert not whole.job.plan.choices.encoding.source_reach
    assert misfit(image, whole.adjoint(data)) < 0.01


def test_a_long_line_has_its_whole_window_on_a_reversed_axis():
    model, acquisition = long_line(100)
    backwards = oneway.Model(np.full(model.shape, 2000), dz=10, dx=-10, x0=10 * (model.shape[0] - 1))
    forwards = oneway.Model(np.full(model.shape, 2000), dz=10, dx=10)
    data = oneway.Migration(forwards, acquisition).forward(np.ones(model.shape) * (np.arange(12) == 9))
    turned, wanted = (
        oneway.Migration(way, acquisition, encode="plane").adjoint(data) for way in (backwards, forwards)
    )
    assert misfit(turned[::-1], wanted) < 0.02


@pytest.mark.parametrize("began_with_waves", [False, True])
def test_a_checkpoint_goes_on_in_the_way_that_it_was_begun(monkeypatch, tmp_path, began_with_waves):
    def prepared(saves_work, **keys):
        monkeypatch.setattr(PlaneWaveTasks, "saves_work", lambda *_: saves_work)
        return oneway.Migration(*long_line(12), encode="plane", threads=1, **keys)

    def stop_after_three(execution, data):
        yield from itertools.islice(tasks_with(execution, data), 3)
        raise KeyboardInterrupt

    data = np.random.default_rng(0).normal(size=(12, 12, 32))
    tasks_with = Execution.tasks_with
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Execution, "tasks_with", stop_after_three)
        prepared(began_with_waves, checkpoint=tmp_path / "state", interval=0).adjoint(data)
    resumed = prepared(not began_with_waves, checkpoint=tmp_path / "state")
    assert isinstance(resumed.job.tasks, PlaneWaveTasks) == began_with_waves
    assert misfit(resumed.adjoint(data), prepared(began_with_waves).adjoint(data)) < 1e-5


def test_sparse_shots_get_a_warning():
    shots = oneway.Shots(np.arange(300.0, 1500, 200), [0, 20], WAVELET, relative=True)
    with pytest.warns(oneway.OnewayWarning, match="200 apart, too sparse"):
        oneway.Migration(MODEL, oneway.Acquisition.from_shots(shots, **TIME), encode="plane")


def test_what_cannot_be_summed_is_refused():
    blended = oneway.Acquisition(
        [oneway.Gather(sources=[300, 400], receivers=[350])], wavelet=WAVELET, **TIME
    )
    for acquisition, keys, words in [
        (oneway.Acquisition.zero_offset(**TIME), {}, "needs mode=shot"),
        (line("fixed"), {"condition": "deconvolution"}, "needs condition=correlation"),
        (blended, {}, "one source each"),
    ]:
        with pytest.raises(oneway.OnewayError, match=words):
            oneway.Migration(MODEL, acquisition, encode="plane", **keys)
