"""What the revisions of SEG-Y allow, several files as one survey, and the way there and back."""

import gzip
import struct

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from test_import import DATA, LINE, imported

from field_files import patched, seg2, segy
from oneway.io.segy import headers
from reference import ricker
from test_properties import seeded

LENGTH = 240 + 4 * 60


def test_each_trace_has_its_own_interval(sh):
    intervals, trid = np.array([1000, 4000, 2000, 4000]), [4, 1, 1, 1]  # A time break comes first.
    data = ricker(np.outer(intervals, np.arange(200)) / 1e6 - 0.3, 20)
    segy(sh.folder / "a.sgy", data, reel={3217: 4000}, trid=trid, cdpx=[0, 10, 20, 30])
    for number, interval in enumerate(intervals):
        patched(sh.folder / "a.sgy", **{f"at_{3717 + 1040 * number}": ("H", interval)})
    values, (time, _), warnings = imported(sh)
    assert time.d == 0.002 and "resampled" in warnings
    assert abs(values - ricker(time.coordinates - 0.3, 20)).max() < 0.005
    patched(sh.folder / "a.sgy", at_3503=("H", 1))
    values, (time, _), warnings = imported(sh)
    assert time.d == 0.004 and "fixed-length flag" in warnings


def test_the_fixed_length_flag_overrides_the_traces_counts(sh):
    segy(sh.folder / "a.sgy", DATA, reel={3503: 1}, ns=7 * np.arange(48), **LINE)
    assert np.array_equal(imported(sh)[0], DATA)


def test_the_weighting_factor_is_applied_once(sh):
    exponents = 4 + np.arange(48) % 3
    segy(sh.folder / "a.sgy", np.rint(DATA * 2.0 ** exponents[:, None]), 3, "i2", trwf=exponents, **LINE)
    assert abs(imported(sh)[0] - DATA).max() <= 2**-5
    assert abs(imported(sh, "weighted=n")[0]).max() > 16 * abs(DATA).max()
    sh("sfowconvert from=a.sgy tfile=t.rsf | sfowconvert tfile=t.rsf to=b.sgy")
    assert abs(imported(sh, "weighted=y", "b.sgy")[0] - DATA).max() <= 2**-5


@pytest.mark.parametrize(("records", "count", "fixed"), [(2, 48, 1), (2, 0, 0), (-1, 48, 1), (-1, 0, 0)])
def test_trailers_are_no_traces(sh, records, count, fixed):
    segy(sh.folder / "a.sgy", DATA, reel={3501: 0x200, 3503: fixed}, **LINE)
    patched(sh.folder / "a.sgy", at_3513=("Q", count), at_3529=("i", records))
    with open(sh.folder / "a.sgy", "ab") as file:
        file.write(b"((Notes))".ljust(3200) + b"((SEG: EndText))".ljust(3200, b"\0"))
    values, _, warnings = imported(sh)
    assert np.array_equal(values, DATA) and not warnings


@pytest.mark.parametrize("counts", [[1] * 48, [2] + [1] * 47, [1] * 40 + [3] + [1] * 7])
def test_extra_trace_headers_and_the_coordinates_of_extension_1(sh, counts):
    segy(sh.folder / "a.sgy", DATA, reel={3501: 0x200})
    patched(sh.folder / "a.sgy", at_3507=("I", max(counts)))
    raw = (sh.folder / "a.sgy").read_bytes()
    parts = [raw[:3600]]
    for number, count in enumerate(counts):
        trace, first = raw[3600 + LENGTH * number :][:LENGTH], bytearray(232) + b"SEG00001"
        struct.pack_into(">H2xdd", first, 156, count, 500000.125 + 12.5 * number, 6e6)
        parts += [trace[:240], first, (bytes(232) + b"PRIVATE1") * (count - 1), trace[240:]]
    (sh.folder / "a.sgy").write_bytes(b"".join(parts))
    values, (_, x), _ = imported(sh)
    assert np.array_equal(values, DATA) and (x.o, x.d) == pytest.approx((500000.125, 12.5), abs=0.01)


@pytest.mark.parametrize("padding", ["\0", "\n", " "])
@pytest.mark.parametrize("code", ["ascii", "cp500"])
def test_open_ended_text_headers_with_any_padding(sh, padding, code):
    text = "((Notes))".ljust(3200, padding) + "((SEG: EndText))".ljust(3200, padding)
    segy(sh.folder / "a.sgy", DATA, reel={3505: -1}, between=text.encode(code), **LINE)
    assert np.array_equal(imported(sh)[0], DATA)


@pytest.mark.parametrize("table", ["", "tfile=t.rsf"])
def test_what_segywrite_leaves_from_byte_181_on_is_no_coordinate(sh, table):
    x = 1000 + 25 * np.arange(48)
    segy(sh.folder / "a.sgy", DATA, reel={3501: 0}, sx=x, gx=x, d1=0.004, d2=25.0)
    assert "East: 1000 to 2175" in " ".join(sh("sfowconvert from=a.sgy what=summary").stdout.split())
    _, (time, axis), _ = imported(sh, table)
    assert time.d == 0.004 and (table or (axis.o, axis.d) == (1000, 25))


@seeded
@given(seed=st.integers(0, 10**6), form=st.sampled_from(["sgy", "su"]), delayed=st.booleans())
def test_import_and_export_return_every_sample_and_header_word(sh, seed, form, delayed):
    random = np.random.default_rng(seed)
    count, samples = random.integers(2, 40), random.integers(2, 90)
    raw = random.integers(0, 256, (count, 240 + 4 * samples), dtype=np.uint8)
    raw[:, 240:].view(">f4")[:] = random.normal(size=(count, samples))
    fixed = {"ns": samples, "dt": 2000, "delrt": 120 * delayed, "trid": 1, "counit": 1}
    fixed |= {"tscalar": random.choice([0, 1, -10])} if form == "sgy" else {}
    for name, value in fixed.items():
        raw[:, headers.OFFSETS[name] :][:, :2].view(">i2")[:] = value
    if form == "su":
        raw[:, 180:188].view(">f4")[:] = 0.002, 0
    segy(sh.folder / "a.sgy", np.zeros((1, samples)), dt=2000)
    reel = (sh.folder / "a.sgy").read_bytes()[:3600] if form == "sgy" else b""
    (sh.folder / f"a.{form}").write_bytes(reel + raw.tobytes())
    sh(f"sfowconvert from=a.{form} endian=big tfile=t.rsf | sfowconvert tfile=t.rsf endian=big to=b.{form}")
    assert (sh.folder / f"b.{form}").read_bytes()[len(reel) :] == raw.tobytes()


def test_export_keeps_each_traces_delay_and_the_meaning_of_its_statics(sh):
    table = np.zeros((4, 91), np.int32)
    for name, values in {"delrt": [0, 0, 2000, 2000], "sstat": 120, "tscalar": -10, "unass1": 77}.items():
        table[:, headers.KEYS.index(name)] = values
    (sh.folder / "t.rsf").write_bytes(
        b'n1=91 n2=4 data_format=native_int in="stdin"\n\f\f\4' + table.tobytes()
    )
    sh.write("a.rsf", DATA[:4], (0.004, 4.0, "Time", "s"), (1,))  # Windowed, so that tenths no longer fit.
    sh("< a.rsf sfowconvert tfile=t.rsf to=a.sgy")
    with segyio.open(sh.folder / "a.sgy", ignore_geometry=True) as file:
        assert [file.attributes(byte)[:].tolist() for byte in (109, 99, 215, 233)] == [
            [4000, 4000, 4200, 4200],
            [12] * 4,
            [1] * 4,
            [77] * 4,
        ]


def test_several_files_are_one_survey_whether_packed_or_not(sh):
    for number, part in ((9, slice(0, 20)), (10, slice(20, 30)), (11, slice(30, 48))):
        segy(sh.folder / f"line{number}.sgy", DATA[part], cdpx=LINE["cdpx"][part] + 100)
    sh("gzip line10.sgy")
    for names in ("'line*'", "line9.sgy,line10.sgy.gz,line11.sgy"):
        values, (_, x), warnings = imported(sh, name=names)
        assert np.array_equal(values, DATA) and (x.o, x.d) == (100, 10) and not warnings
    sh(
        "sfowconvert from='line*' tfile=t.rsf > list.rsf; "
        "cat line10.sgy.gz | sfowconvert format=segy > piped.rsf"
    )
    assert np.array_equal(sh.read("list.rsf"), DATA) and np.array_equal(sh.read("piped.rsf"), DATA[20:30])
    sh.refuses("sfowconvert from=line9.sgy,./line9.sgy", "twice")
    sh.refuses("sfowconvert from='none*.sgy'", "no file matches")
    sh("truncate -s -200 line10.sgy.gz")
    sh.refuses("sfowconvert from=line10.sgy.gz", "compressed", "cut short")


def test_seg2_records_are_one_survey(sh):
    keywords = {"SAMPLE_INTERVAL": "0.0000625", "DELAY": -0.005, "DESCALING_FACTOR": 0.5}
    keywords["RECEIVER_LOCATION"] = 1.5 * np.arange(24)
    seg2(sh.folder / "1.dat", DATA[:24], SOURCE_LOCATION=-3.25, **keywords)
    seg2(sh.folder / "2.dat", DATA[24:], SOURCE_LOCATION=40, **keywords)
    values, (time, _), _ = imported(sh, "tfile=t.rsf", "'*.dat'")
    assert np.array_equal(values, DATA / 2) and (time.d, time.o, time.unit) == (62.5e-6, -0.005, "s")
    summary = " ".join(sh("< t.rsf sfowconvert what=summary").stdout.split())
    assert "2 of 24 traces" in summary and "East: -3.25 to 40 m" in summary


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.sgy", b"PK\3\4", "zip"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "MATLAB 7.3"),
        ("a.sgy", b"version https://git-lfs.github.com/spec/v1", "LFS"),
        ("a.segd", b"\0\1\x80\x58", "SEG-D"),
        ("a.dzt", b"\xff\0", "GSSI"),
        ("a.bin.gz", gzip.compress(b"\x89HDF\r\n\x1a\n", mtime=0), "HDF5"),
    ],
)
def test_formats_that_are_not_read_are_named(sh, name, start, words):
    (sh.folder / name).write_bytes(start + bytes(5000))
    sh.refuses(f"sfowconvert from={name}", words)


def test_the_fields_of_a_matlab_struct(sh):
    savemat(sh.folder / "scan.mat", {"scan": {"echoes": DATA, "rate": 1e8}})
    sh.refuses("sfowconvert from=scan.mat", "scan.echoes")
    assert np.array_equal(imported(sh, "key=scan.echoes", "scan.mat")[0], DATA)
