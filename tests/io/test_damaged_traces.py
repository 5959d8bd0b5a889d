"""Mutated and cut SEG-Y, SU and SEG-2 files give a result or a one-line refusal, and take little memory."""

import re
import struct
import tracemalloc
import warnings

import numpy as np
import pytest

import oneway
from field_files import WORDS, extended_segy, patched, placed, seg2, segy, traces
from oneway import OnewayError, OnewayWarning
from oneway.io import reading

COUNT = 12
DATA = np.random.default_rng(0).normal(size=(COUNT, 16))
NODES = np.arange(COUNT)
SHOTS = {"sx": NODES // 4 * 50, "gx": NODES // 4 * 50 + 25 * (NODES % 4), "offset": 25 * (NODES % 4)}
CUBE = placed("cdp", 25 * (NODES % 4), 25 * (NODES // 4)) | {"iline": NODES // 4 + 1, "xline": NODES % 4 + 1}
REEL = [(at, "h") for at in (3216, 3220, 3224, 3248, 3254, 3500, 3502, 3504, 3506, 3508)]
REEL += [(3268, "i"), (3272, "d"), (3512, "q"), (3520, "q"), (3528, "i")]
TRACE = [(byte - 1, code.lower()) for byte, code in WORDS.values()]
EXTENSION = [(240 + at, "d") for at in (32, 40, 96, 112, 128, 144, 160, 168)] + [(376, "i"), (396, "h")]
WHOLE = [0, 1, -1, 2, 3, 4, 25, 130, 256, 512, 513, 3600, 10000, -10000, 32767, -32768, 2**31 - 1, -(2**31)]
REAL = [0, 1e-300, 1e-20, 1e-8, 0.5, -1, 90, 1e6, 2e9, 1e20, 1e38, np.inf, np.nan]
TEXTS = [b"0", b"-1", b"1e9", b"1e-14", b"9e999", b"nan", b"2e9 2e9", b",", b"-2e9", b"1 2 3 4", b""]


def original(path, kind):
    """Write a sound file. The result is where its traces start, and the words of one."""
    if kind == "su":
        path.write_bytes(traces(DATA, d1=0.004, d2=25.0, **SHOTS))
        return 0, TRACE
    if kind == "seg2":
        keywords = dict.fromkeys(("DELAY", "DATUM", "STACK", "FIXED_GAIN", "SOURCE_LOCATION"), "1.000000")
        seg2(path, DATA, SAMPLE_INTERVAL="0.001000", RECEIVER_LOCATION=[f"{x:f}" for x in NODES], **keywords)
        return 0, []
    if kind == "extended":
        extended_segy(path, DATA, {161: 12.5 * NODES, 145: 4000})
        patched(path, **{f"at_{3997 + (480 + 4 * 16) * trace}": ("H", 1) for trace in NODES})
        return 3600, TRACE + EXTENSION
    if kind == "ragged":
        segy(path, [trace[: 5 + at] for at, trace in enumerate(DATA)], 3, "i2", cdpx=10 * NODES)
    else:
        segy(path, DATA, **{"shots": SHOTS, "cube": CUBE, "line": placed("cdp", 25 * NODES)}[kind])
    return 3600, TRACE


def mutated(raw, first, words, random):
    def put(at, code):
        value = random.choice(REAL if code in "fd" else WHOLE)
        packed = struct.pack(">" + code, value) if code in "fd" else struct.pack(">q", value)
        raw[at : at + struct.calcsize(code)] = packed[-struct.calcsize(code) :]

    raw, length = bytearray(raw), (len(raw) - first) // COUNT
    for action in random.integers(8, size=random.integers(1, 5)):
        if action == 0 and random.random() < 0.5:
            del raw[random.integers(len(raw) + 1) :]
        elif action <= 1:
            for at in random.integers(max(first - 400, 0), max(len(raw), first) + 1, random.integers(1, 30)):
                raw[at : at + 1] = random.bytes(1)
        elif not words and action == 2:
            put(2 * random.integers(60), "h")
        elif not words:
            keyword = random.choice([b"DELAY", b"INTERVAL", b"LOCATION", b"DATUM", b"STACK", b"GAIN"])
            text = rb"\1 " + TEXTS[random.integers(len(TEXTS))].ljust(8)
            raw = bytearray(re.sub(b"(%s) .{8}" % keyword, text, raw, count=random.integers(3)))
        elif action <= 3 and first:
            put(*REEL[random.integers(len(REEL))])
        else:  # One word of one trace, of the first, or of all.
            at, code = words[random.integers(len(words))]
            chosen = [[random.integers(COUNT)], [0], NODES][random.integers(3)]
            put(first + length * chosen[0] + at, code)
            word = raw[first + length * chosen[0] + at :][: struct.calcsize(code)]
            for trace in chosen:
                raw[first + length * trace + at : first + length * trace + at + len(word)] = word
    return raw


def use(path, form, way):
    if way < 3:
        with oneway.read(path, format=form, arrange=[None, True, False][way]) as data:
            assert data.size < 10**6 and data.values.shape == data.shape
            if data.headers:
                data.headers.geometry()
        return
    with reading.trace_files(str(path), None, format=form) as files:
        files.summary() if way == 3 else files.coordinates(of_sources=False, lateral=1)


def fuzz(path, kind, seeds):
    first, words = original(path, kind)
    raw, form = path.read_bytes(), kind if kind in ("su", "seg2") else "segy"
    results = 0
    tracemalloc.start()
    try:
        for seed in seeds:
            path.write_bytes(mutated(raw, first, words, np.random.default_rng(seed)))
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", OnewayWarning)
                try:
                    use(path, form, seed % 5)
                    results += 1
                except OnewayError as refusal:
                    assert "\n" not in str(refusal), seed
                except Exception as fault:
                    raise AssertionError(f"seed {seed}") from fault
            assert tracemalloc.get_traced_memory()[1] < 10**8, seed
    finally:
        tracemalloc.stop()
    assert results > len(seeds) / 4  # The mutations do reach beyond the first checks.


def test_an_absurd_count_of_extra_headers_takes_no_memory(tmp_path):
    original(tmp_path / "a.sgy", "extended")
    patched(tmp_path / "a.sgy", at_3509=("H", 65535))
    tracemalloc.start()
    try:
        assert oneway.read(tmp_path / "a.sgy").values == pytest.approx(DATA)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


KINDS = ["line", "cube", "shots", "ragged", "extended", "su", "seg2"]


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_files(tmp_path, kind):
    fuzz(tmp_path / "a", kind, range(20))


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_many_damaged_files(tmp_path, kind):
    fuzz(tmp_path / "a", kind, range(20, 2000))
