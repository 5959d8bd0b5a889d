"""RSF files and parameters, as the specification has them and as people save them."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oneway import OnewayError, rsf
from oneway.rsf.pairs import Pairs, decode, words

VALUES = np.arange(6).reshape(2, 3)
HEADER = 'n1=3 n2=2 d1=0.5 o1=-1 label1="Tiefe ü" unit1=m\ndata_format=native_float in=samples\n'
seeded = settings(derandomize=True, deadline=None, database=None)


def load(folder, header, samples=None):
    (folder / "samples").write_bytes(VALUES.astype("f4").tobytes() if samples is None else samples)
    (folder / "file.rsf").write_bytes(header.encode() if isinstance(header, str) else header)
    return rsf.read(folder / "file.rsf")


@pytest.mark.parametrize("form", ["native", "xdr"])
@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("float", "f4"),
        ("int", "i4"),
        ("complex", "c8"),
        ("uchar", "u1"),
        ("short", "i2"),
        ("long", "i8"),
        ("double", "f8"),
        ("char", "i1"),
    ],
)
def test_every_sample_type(tmp_path, form, name, code):
    samples = VALUES.astype((">" if form == "xdr" else "=") + code).tobytes()
    values, _ = load(tmp_path, f"{HEADER}data_format={form}_{name}", samples)
    assert values.dtype == code and np.array_equal(values, VALUES)


def test_ascii(tmp_path):
    assert np.array_equal(load(tmp_path, "n1=3 n2=2 esize=0 in=samples", b"0 1 2\n3 4 5e0\n")[0], VALUES)
    assert load(tmp_path, "n1=1 data_format=ascii_complex in=samples", b"1 -2i")[0] == 1 - 2j


@pytest.mark.parametrize(
    "saved",
    [
        HEADER.replace("\n", "\r\n").encode(),
        HEADER.replace("\n", " \t \n").encode(),
        HEADER.replace("n1=3", "n1=9 n1=3e0").encode(),
        HEADER.replace("n1=3", "n1=3 n1 = 3").encode(),
        *(HEADER.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1")),
    ],
)
def test_a_header_as_any_editor_saves_it(tmp_path, saved):
    values, axes = load(tmp_path, saved)
    assert np.array_equal(values, VALUES) and axes[0] == rsf.Axis(3, 0.5, -1, "Tiefe ü", "m")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("d1=0,5", "comma"),
        ("n1 = 2", "no spaces"),
        ("n1=2.5", "whole number"),
        ("n2=0", "n2=0"),
        ("n2=3", "too short"),
        ("n2=2000000000 n3=2000000000", "too short"),
        ("in=gone", "tried .*gone"),
        ('label1="open', "never closed"),
        ("data_format=native_quaternion", "no sample type"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, edit, message):
    with pytest.raises(OnewayError, match=message):
        load(tmp_path, HEADER + edit)


def test_sizes_beyond_32_bits(tmp_path):
    (tmp_path / "file.rsf").write_text("n1=1000 n2=3000 n3=1000 data_format=native_float in=samples")
    with open(tmp_path / "samples", "wb") as sparse:
        sparse.truncate(12 * 10**9)
    with rsf.Input(tmp_path / "file.rsf") as file:
        assert file.size == 3 * 10**9 and file.traces(2).shape == (2, 1000)


def test_large_origins_and_users_text_survive_writing(tmp_path):
    axes = [rsf.Axis(3, 1 / 3, 6543210.125, 'a "b"\nn1=9'), rsf.Axis(2, -12.5)]
    rsf.write(tmp_path / "file.rsf", VALUES, axes)
    first, second = rsf.read(tmp_path / "file.rsf")[1]
    assert (first.n, first.o, first.label, second.d) == (3, 6543210.125, "a 'b' n1=9", -12.5)


def test_parameters(tmp_path):
    (tmp_path / "my.par").write_bytes('n=1e3 flag=true title="two words" late=1\r\n'.encode("utf-16"))
    par = rsf.Par(["n=1", f"par={tmp_path}/my.par", "late=2", "list=2x7,9"])
    found = (
        par.int("n"),
        par.bool("flag"),
        par.string("title"),
        par.int("late"),
        par.floats("list"),
        par.float("no", 4),
    )
    assert found == (1000, True, "two words", 2, [7, 7, 9], 4)


@seeded
@given(st.binary(max_size=200) | st.text('n12d=" ,.e-\n', max_size=60).map(str.encode))
def test_any_text_parses_or_is_refused_in_one_line(raw):
    pairs = Pairs()
    for line in words(decode(raw)):
        pairs.scan(line)
    for key in [*pairs.values, "n1"]:
        for getter, kind in (
            (pairs.int, int),
            (pairs.float, float),
            (pairs.bool, bool),
            (pairs.floats, list),
        ):
            try:
                assert isinstance(getter(key), kind | None)
            except OnewayError as fault:
                assert "\n" not in str(fault)


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(0, 2**62), st.text(min_size=1))
def test_arguments_come_back_as_given(number, count, text):
    par = rsf.Par([f"x={number!r}", f"n={count}", f"s=<{text}>"])
    assert (par.float("x"), par.int("n"), par.string("s")) == (number, count, f"<{text}>")


@seeded
@given(st.text(max_size=50), st.floats(-1e9, 1e9), st.integers(1, 5))
def test_any_label_leaves_a_header_intact(tmp_path_factory, label, origin, n):
    path = tmp_path_factory.getbasetemp() / "any.rsf"
    rsf.write(path, np.ones(n), [rsf.Axis(n, 2, origin, label)])
    values, (axis,) = rsf.read(path)
    assert (values.sum(), axis.d, axis.o) == (n, 2, pytest.approx(origin, rel=1e-14))


def test_where_the_samples_go(sh):
    sh(
        "mkdir store; sfowmodel what=constant n1=2 n2=2 > near.rsf; "
        "sfowmodel what=constant out=stdout > packed.rsf"
    )
    sh("DATAPATH=store/x_ sfowmodel what=constant > far.rsf; sfowmodel what=constant out=chosen > named.rsf")
    sh("echo datapath=store/dot_ > .datapath; sfowmodel what=constant > dotted.rsf")
    assert sorted(os.listdir(sh.folder / "store")) == ["dot_dotted.rsf@", "x_far.rsf@"]
    assert (sh.folder / "near.rsf@").stat().st_size == 16 and (sh.folder / "chosen").exists()
    assert b'in="stdin"\n\n\x0c\x0c\x04' in (sh.folder / "packed.rsf").read_bytes()
    assert all(sh.read(f"{name}.rsf").min() == 2000 for name in ("packed", "far", "named", "dotted"))


def test_history_is_inherited_through_pipes(sh):
    sh("sfowmodel what=pinchout | sfowmodel what=median | sfowmodel what=reflectivity > out.rsf")
    assert (sh.folder / "out.rsf").read_text().count("\tsfowmodel\t") == 3


def test_a_dry_run_writes_the_header_alone(job):
    job("< data.rsf sfcpffd vel=vel.rsf --dryrun=y > image.rsf")
    assert "n1=24" in (job.folder / "image.rsf").read_text() and not (job.folder / "image.rsf@").read_bytes()


@pytest.mark.parametrize(
    ("name", "shape", "low", "high"),
    [
        ("elfgath.rsf", (128, 800), -36859, 58904),
        ("dune3D.H", (6, 96, 875), -0.50, 0.53),
        ("unscaled.HH", (21, 5, 2), 3.75e-4, 6.67e-4),
        ("teapot/seis.rsf", (357, 401), -4.67, 4.44),
        ("iwave/vp2d_20m.rsf", (391, 91), 1.5, 4.0),
    ],
)
def test_files_as_their_owners_left_them(shared, name, shape, low, high):
    values, _ = rsf.read(shared / "data/rsf-samples" / name)
    assert values.shape == shape and (values.min(), values.max()) == pytest.approx((low, high), rel=0.011)


def test_a_missing_binary_names_the_paths_tried(shared):
    with pytest.raises(OnewayError, match="missing; tried /"):
        rsf.read(shared / "data/rsf-samples/marmvel_header_only.rsf")


def test_a_copied_or_moved_folder_keeps_its_own_samples(sh):
    make = "DATAPATH=./ sfowmodel what=constant n1=2 n2=2"
    sh(f"mkdir a; (cd a; {make} v=1 > v.rsf); cp -r a copy; (cd a; {make} v=2 > v.rsf); mv a moved")
    assert 'in="./v.rsf@"' in (sh.folder / "copy/v.rsf").read_text()
    assert (sh.read("copy/v.rsf").max(), sh.read("moved/v.rsf").max()) == (1, 2)
    sh("cd moved; < ../copy/v.rsf sfowmodel what=median size=1 > seen.rsf")
    assert sh.read("moved/seen.rsf").max() == 1


def test_a_header_sent_to_a_subfolder_opens_from_there(sh):
    sh("mkdir sub; sfowmodel what=constant v=3 > sub/v.rsf; cd sub; < v.rsf sfowmodel what=median > m.rsf")
    assert sh.read("sub/m.rsf").max() == 3


def test_absolute_paths_of_the_first_release_open_in_a_copy_and_after_a_move(sh):
    (first := sh.folder / "first").mkdir()
    signature = f"oneway-0.1.0\tsfowmodel\t{'/'.join(first.parts[-3:])}:\tme@here\tMon"
    (first / "v.rsf").write_text(f'{signature}\n\n\tn1=1 data_format=native_float in="{first}/v.rsf@"\n')
    np.float32(1).tofile(first / "v.rsf@")
    sh("cp -r first copy")
    np.float32(2).tofile(first / "v.rsf@")
    assert (sh.read("first/v.rsf"), sh.read("copy/v.rsf")) == (2, 1)
    sh("mv first moved")
    assert sh.read("moved/v.rsf") == 2
