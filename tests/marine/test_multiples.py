"""The removal of surface multiples, against exact shots."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import oneway
from marine_lines import Line
from oneway.marine import remove_multiples, subtraction
from oneway.marine.srme import convolution, from_data
from oneway.rsf import Axis
from reference import misfit

pytestmark = pytest.mark.filterwarnings("error::oneway.OnewayWarning")
LINE = Line.towed()
UNEVEN = 50.0 * np.arange(28) + np.random.default_rng(0).uniform(-8, 8, 28)
FIXED = np.column_stack([20.0 * np.arange(50), np.zeros(50), np.full(50, 9)])
GEOMETRIES = {
    "towed": LINE,
    "point sources": replace(LINE, is_point=True),
    "the other way": Line.towed(50.0 * np.arange(24)[::-1], 87 + 20.0 * np.arange(30)),
    "uneven and missing shots": Line.towed(np.delete(UNEVEN, [5, 11, 12, 20])),
    "split spread": Line.towed(offsets=np.delete(20.0 * np.arange(-22, 23), range(19, 26))),
    "fixed spread": replace(Line.towed(10 + 40.0 * np.arange(24)), receivers=np.tile(FIXED, (24, 1, 1))),
    "coarse channels": Line.towed(offsets=-80 - 37.5 * np.arange(18)),
    "slower water": replace(LINE, speed=1470),
}


def primaries(line, traces=None, **keys):
    data, stations = line.as_files(line.raw() if traces is None else traces)
    return remove_multiples(data, source="point" if line.is_point else "line", **stations, **keys).values


@pytest.mark.parametrize("line", GEOMETRIES.values(), ids=GEOMETRIES)
def test_the_multiples_and_the_direct_wave_go_and_the_primaries_stay(line):
    found, wanted = primaries(line), line.primaries()
    assert line.decibels(found) < -19 and line.decibels(found, first=0) < -13
    assert np.vdot(found, wanted) / np.vdot(wanted, wanted) == pytest.approx(1, abs=0.03)
    assert misfit(found, wanted) < 0.1


def test_dead_channels_stay_dead_and_spoil_no_others():
    live = np.random.default_rng(1).random((24, 30, 1)) > 0.06
    live[:, 7], live[9], live[3, :2] = False, False, False
    found = primaries(LINE, LINE.raw() * live)
    assert not (found * ~live).any() and LINE.decibels(found, live) < -17


def test_a_hole_of_five_channels_is_bridged():
    live = np.ones((24, 30, 1), bool)
    live[:, 6:11] = False
    assert LINE.decibels(primaries(LINE, LINE.raw() * live), live) < -15


def test_swell_and_a_bias_pass_through_and_spoil_nothing():
    random, raw = np.random.default_rng(2), LINE.raw()
    turns, biases = random.uniform(-3, 3, (2, 24, 30, 1))
    swell = 0.05 * abs(raw).max() * (np.sin(2 * np.pi * 0.8 * LINE.time.coordinates + turns) + biases)
    assert LINE.decibels(primaries(LINE, raw + swell) - swell) < -17


@pytest.mark.parametrize(
    ("fault", "words"), [("spike", "stand far out"), ("reversed", "at offset 100 m is unlike")]
)
def test_a_spoilt_trace_is_named_and_passes_unchanged(fault, words):
    raw, live = LINE.raw(), np.ones((24, 30, 1), bool)
    if fault == "spike":
        raw[14, 20, 90], live[14, 20] = 10 * abs(raw).max(), False
    else:
        raw[:, 1], live[:, 1] = -raw[:, 1], False
    with pytest.warns(oneway.OnewayWarning, match=words):
        found = primaries(LINE, raw)
    assert LINE.decibels(found, live) < -17 and np.array_equal(found * ~live, raw.astype(np.float32) * ~live)


def test_a_true_wavelet_is_not_matched(monkeypatch):
    """Only the last check fits a gain."""
    calls, settled = [], subtraction.settled
    monkeypatch.setattr(subtraction, "settled", lambda *parts: calls.append(len(parts)) or settled(*parts))
    primaries(LINE, LINE.primaries() + LINE.multiples(), wavelet=LINE.wavelet)
    assert calls == [3]


def test_a_record_may_start_late():
    late = replace(LINE, time=Axis(195, 0.008, 0.04))
    found = np.pad(primaries(late, LINE.raw()[..., 5:]), ((0, 0), (0, 0), (5, 0)))
    assert LINE.decibels(found) < -17


def test_a_wrong_wavelet_is_matched_where_the_direct_wave_is_gone():
    wrong = oneway.Wavelet(1.25 * LINE.wavelet.samples, 0.008, t0=0.008)
    assert LINE.decibels(primaries(LINE, LINE.primaries() + LINE.multiples(), wavelet=wrong)) < -16


def test_a_guessed_wavelet_gives_way_to_that_of_the_direct_wave():
    with pytest.warns(oneway.OnewayWarning, match="differs by .* direct wave, which is used"):
        assert LINE.decibels(primaries(LINE, wavelet=oneway.Ricker(15))) < -17


def test_data_without_multiples_lose_only_their_direct_wave():
    with pytest.warns(oneway.OnewayWarning, match="little is removed"):
        assert misfit(primaries(LINE, LINE.direct() + LINE.primaries()), LINE.primaries()) < 0.03


@pytest.mark.parametrize(
    ("unit", "length", "time"), [("ft", 1 / 0.3048, 1), ("mm", 1, 1e-3), ("km", 1e-3, 1)]
)
def test_other_units_and_scales_give_the_same_primaries(unit, length, time):
    data, stations = LINE.scaled(length, time).as_files(1e12 * LINE.raw(), unit)
    keys = {} if time == 1 else {"vwater": 1500 * length / time}
    assert misfit(remove_multiples(data, **stations, **keys).values / 1e12, primaries(LINE)) < 0.02


def test_stretches_threads_and_scratch_files_keep_the_result(monkeypatch):
    whole = primaries(LINE, threads=1)
    assert np.array_equal(primaries(LINE, threads=3), whole)
    monkeypatch.setattr(convolution, "_STRETCH", 0.3)
    monkeypatch.setattr(from_data, "IN_MEMORY", 0)
    assert misfit(primaries(LINE), whole) < 1e-3


def test_a_model_states_the_sea_floor_beyond_the_ends():
    """It is too steep for the multiples of so few shots to tell it well."""
    line = Line.towed(50.0 * np.arange(10), planes=((230, 0.09, 0.4),))
    x, z = 10.0 * np.arange(-80, 60)[:, None], 5.0 * np.arange(80)
    rock = ((z + 5 - 230 - 0.09 * x) / 5).clip(0, 1)
    model = oneway.Model(1 / ((1 - rock) / 1500 + rock / 1900), dz=5, dx=10, x0=-800)
    assert line.decibels(primaries(line, model=model), first=0) < min(
        line.decibels(primaries(line), first=0) - 1, -15
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (Line.towed(offsets=-200 - 20.0 * np.arange(30)), "over two thirds of the water's depth"),
        (Line.towed(170.0 * np.arange(9)), "shots are 170 m apart"),
        (Line.towed(offsets=-80 - 55.0 * np.arange(12)), "channels are 55 m apart"),
        (Line.towed(planes=((400, 0.2, 0.4),)), "dips by 11 degrees"),
        (replace(LINE, planes=((800, 0, 0.4),)), "record ends before"),
    ],
)
def test_what_spoils_the_result_is_named(line, words):
    with warnings.catch_warnings(record=True, action="always") as caught:
        primaries(line)
    assert any(words in str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (Line.towed(50.0 * np.arange(4)), "4 shots of 30 channels are too few"),
        (replace(LINE, planes=()), "no echo from the sea floor"),
        (replace(LINE, receivers=LINE.receivers + (0, 0, 140)), "too deep for a streamer.*give vel="),
    ],
)
def test_a_line_that_cannot_predict_its_multiples_is_refused(line, words):
    noise = 1e-5 * np.random.default_rng(0).normal(size=line.direct().shape)
    with pytest.raises(oneway.OnewayError, match=words):
        primaries(line, line.raw() + noise)


@pytest.mark.long
def test_receivers_on_the_sea_floor_take_an_image():
    line = Line.towed(100.0 * np.arange(8), planes=((200, 0, 0.3), (480, 0, 0.2)))
    line = replace(line, receivers=np.tile(FIXED * (1, 1, 0) + (-150, 0, 199), (8, 1, 1)))
    model = oneway.Model(np.full((140, 60), 1500), dz=10, dx=12.5, x0=-500)
    # The sea floor's own echo is a part of the direct wave, and of its ghost.
    assert line.decibels(primaries(line, model=model), line.time.coordinates > 0.7, first=0) < -4


@pytest.mark.long
def test_a_3d_survey_takes_an_image():
    sources = np.array([(x, y, 6.0) for x in (-60, 60) for y in (-60, 60)])
    spread = np.stack(np.meshgrid(*[35.0 * np.arange(-7.5, 8)] * 2, [9]), axis=-1).reshape(-1, 3)
    line = Line(sources, np.tile(spread, (4, 1, 1)), True, ((160, 0, 0.4),), time=Axis(90, 0.008))
    data, stations = line.as_files(line.raw(), is_3d=True)
    with pytest.raises(oneway.OnewayError, match="do not lie along one line.*give vel="):
        remove_multiples(data, **stations)
    model = oneway.Model(np.full((37, 37, 20), 1500), dz=12, dx=22, dy=22, x0=-396, y0=-396)
    assert line.decibels(remove_multiples(data, model=model, **stations).values, first=0) < -4
