"""Tables of trace headers that are split into parts, or that are too large for the memory."""

import re
import tracemalloc

import numpy as np
import pytest

import oneway
from field_files import placed, segy
from oneway import OnewayError, OnewayWarning, rsf
from oneway.core import memory
from oneway.io.dataset import zeros
from oneway.io.segy.header_tables import TraceHeaders
from oneway.io.segy.headers import KEYS
from oneway.survey import gathers

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")

MODEL = oneway.Model(np.full((101, 8), 2000.0), dz=10, dx=10)
SOURCES = np.repeat([200, 400, 600, 800], 9)
RECEIVERS = SOURCES + np.tile(50 * np.arange(-4, 5), 4)
TIME = rsf.Axis(16, 0.008)


def acquisition(table, model=MODEL, shots=True):
    data = zeros([TIME, rsf.Axis(table.count)], headers=table)
    return oneway.Acquisition.from_headers(data, model, wavelet=oneway.Ricker(20) if shots else None)


def receivers(table, **keywords):
    return np.concatenate([gather.receivers[:, 0] for gather in acquisition(table, **keywords).geometry])


def imported(folder, **words):
    segy(folder / "a.sgy", np.ones((36, 4)), **words)
    oneway.read(folder / "a.sgy", arrange=False).headers.write(folder / "t.rsf")
    return folder / "t.rsf"


def window(path, traces, has_notes=True, change=0):
    """As sfwindow makes it, which passes on the keys of the header."""
    with rsf.Input(path) as whole:
        rows, history = whole.read()[traces] + change, whole.history * has_notes
    axes, part = [rsf.Axis(91), rsf.Axis(len(rows))], path.with_name("part.rsf")
    with rsf.Output(axes, path=part, history=history, kind="int") as output:
        output.write(rows)
    return TraceHeaders.of_table(rsf.Input(part))


def in_degrees(prefix, x):
    return {f"{prefix}x": 3600e3 * (5 + x / 2e4), f"{prefix}y": 3600e3 * 80, "scalco": -1000, "counit": 2}


@pytest.mark.parametrize("shots", [True, False])
@pytest.mark.parametrize("on_map", [placed, in_degrees])
def test_the_parts_of_a_survey_lie_where_they_do_in_the_whole(tmp_path, on_map, shots):
    path = imported(tmp_path, **on_map("s", SOURCES) | on_map("g", RECEIVERS))
    keywords = {"shots": shots, "model": oneway.Model(np.full((301, 8), 2000.0), dz=10, dx=10, x0=-1000)}
    whole = receivers(window(path, slice(None)), **keywords)
    parts = [receivers(window(path, part), **keywords) for part in (slice(9), slice(9, 27), slice(27, None))]
    assert abs(np.concatenate(parts) - whole).max() < 1e-3
    with pytest.warns(OnewayWarning, match="map_origin= .* alike for all parts of a survey"):
        alone = receivers(window(path, slice(27, None), has_notes=False), **keywords)
    assert abs(alone - whole[27:]).min() > 100


def test_a_part_that_was_moved_lies_along_its_own_line(tmp_path):
    path = imported(tmp_path, **placed("s", SOURCES) | placed("g", RECEIVERS))
    part = window(path, slice(27, None), change=500_000 * np.isin(KEYS, ["sy", "gy"]))
    assert abs(receivers(part) - 50 * np.arange(9)).max() < 0.02


def test_a_packed_table_that_was_split_from_byte_0_is_refused(tmp_path):
    axes = [rsf.Axis(91), rsf.Axis(36)]
    rows = rsf.read(imported(tmp_path, sx=SOURCES, gx=RECEIVERS))[0]
    with rsf.Output(axes, path=tmp_path / "packed.rsf", kind="int") as output:
        output.write(rows)
    assert np.array_equal(receivers(TraceHeaders.of_table(rsf.Input(tmp_path / "packed.rsf"))), RECEIVERS)
    (tmp_path / "part.rsf").write_text('n1=91 n2=9 data_format=native_int in="packed.rsf"')
    with pytest.raises(OnewayError, match="sfomp splits a packed file"):
        receivers(TraceHeaders.of_table(rsf.Input(tmp_path / "part.rsf")))


def table_of(count, **words):
    """Each word is a function of the traces' numbers."""

    def parts():
        for first in range(0, count, 5000):
            numbers = np.arange(first, min(first + 5000, count))
            rows = np.zeros((len(numbers), 91), np.int32)
            for name, word in words.items():
                rows[:, KEYS.index(name)] = word(numbers)
            yield rows

    return TraceHeaders.noted(parts, count, "t.rsf", {})


def test_stations_do_not_depend_on_the_pieces_in_which_they_are_placed(monkeypatch):
    words = {"sx": lambda n: 100 * (n * 7 % 5), "gx": lambda n: n * 13 % 900, "gelev": lambda n: -(n % 3)}
    table, numbers = table_of(200, **words, trid=lambda n: 1 + (n // 20 == 1)), np.r_[:20, 40:200]
    monkeypatch.setattr(gathers, "_PIECE", 16)
    for source, gather in zip(range(0, 500, 100), acquisition(table).geometry, strict=True):
        traces = numbers[words["sx"](numbers) == source]
        assert gather.sources.tolist() == [[source, 0]]
        assert np.array_equal(gather.receivers, np.column_stack([words["gx"](traces), traces % 3]))


LAND = {"sx": lambda n: 1 + n // 2000, "gx": lambda n: n % 1000}


def test_the_stations_are_lean_and_count_in_the_estimate():
    def estimate(survey):
        migration = oneway.Migration(MODEL, survey, threads=1)
        return migration.job.execution(forward=False).memory

    few = acquisition(table_of(2000, **LAND))
    tracemalloc.start()
    many = acquisition(table_of(200_000, **LAND))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 12 * 200_000
    assert estimate(many) - estimate(few) > 0.9 * held


def test_a_table_that_cannot_fit_is_refused_before_it_is_read():
    unbounded = memory.limit()
    seen = []
    table = table_of(10**7, **LAND, fldr=lambda n: seen.append(n) or 0)
    refusal = re.escape("10000000 traces of t.rsf needs") + ".*raise memsize="
    with memory.held_to(200):
        assert len(acquisition(table_of(4000, **LAND))) == 2
    with pytest.raises(OnewayError, match=refusal), memory.held_to(200):
        acquisition(table)
    assert len(seen) == 1
    assert memory.limit() == unbounded > 200 * memory.MB


def test_a_program_holds_its_table_to_memsize(job):
    for name, keys, size in (("t", "n1=91 data_format=native_int", 364), ("d", "n1=2 d1=0.01", 8)):
        (job.folder / f"{name}.rsf").write_text(f"data_format=native_float {keys} n2=10000000 in={name}.bin")
        with open(job.folder / f"{name}.bin", "wb") as samples:
            samples.truncate(size * 10**7)
    job.refuses("sfpspi < d.rsf tfile=t.rsf vel=vel.rsf mode=shot freq=20 memsize=200", "t.rsf", "memsize=")
