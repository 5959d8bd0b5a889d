"""SEG-Y, SU and text as people leave them, and what sfowconvert writes back."""

import numpy as np
import pytest
import segyio
from segyio import su

from field_files import placed, segy, traces, utm
from oneway import OnewayError, rsf
from oneway.io import text
from oneway.io.segy import samples
from reference import ricker

TIMES = 0.004 * np.arange(60)
DATA = np.array(
    [n * ricker(TIMES - 0.05 - 0.002 * n, 20) + np.sin(TIMES * 50 + n) for n in range(1, 49)], "f4"
)
LINE = {"cdpx": 10 * np.arange(48)}


def imported(sh, keys="", name="a.sgy"):
    warnings = sh(f"sfowconvert from={name} {keys} > a.rsf").stderr
    return sh.read("a.rsf"), sh.axes("a.rsf"), warnings


def words(path, *keys):
    """Coordinates come scaled."""
    with segyio.open(path, ignore_geometry=True) as file:
        scalar = file.attributes(su.scalco)[:]
        scale = np.where(scalar < 0, -1 / np.minimum(scalar, -1), np.maximum(scalar, 1))
        scaled = (su.sx, su.sy, su.gx, su.gy, su.cdpx, su.cdpy)
        return np.array([file.attributes(key)[:] * (scale if key in scaled else 1) for key in keys])


def test_ibm_floats_whether_normalised_or_not():
    raw = np.array([[0x42040000, 0xC20C0000, 0x41000000, 0x47000257, 0x41100000, 0xC276A000]], ">u4").view(
        "u1"
    )
    assert samples.decode(raw, "ibm", "big").tolist() == [[4, -12, 0, 9584, 1, -118.625]]


@pytest.mark.parametrize(
    ("code", "kind"), [(2, "i4"), (3, "i2"), (6, "f8"), (8, "i1"), (9, "i8"), (11, "u2")]
)
def test_other_sample_formats(sh, code, kind):
    segy(sh.folder / "a.sgy", abs(DATA).round(), code, kind, **LINE)
    assert np.array_equal(imported(sh)[0], abs(DATA).round())


def test_ieee_floats_marked_as_ibm(sh):
    segy(sh.folder / "a.sgy", DATA, code=1, **LINE)
    values, _, warnings = imported(sh)
    assert not np.array_equal(values, DATA) and "type=float32" in warnings
    values, _, warnings = imported(sh, "type=float32")
    assert np.array_equal(values, DATA) and not warnings


@pytest.mark.parametrize(
    "change",
    [
        {"reel": {3221: 0}},
        {"reel": {3221: 1500}},
        {"ns": 1500},
        {"reel": {3505: 2}, "between": b"notes ".ljust(6400)},
        {
            "reel": {3505: -1},
            "between": ("((Notes))".ljust(6400) + "((SEG: EndText))".ljust(3200)).encode("cp500"),
        },
        {"reel": {3501: 0, 3505: 77}},
        {"reel": {3217: 0}},
        {"trid": 4},
    ],
    ids=str,
)
def test_headers_that_disagree_or_add_text(sh, change):
    segy(sh.folder / "a.sgy", DATA, **LINE, **change)
    values, (time, x), _ = imported(sh)
    assert np.array_equal(values, DATA) and (time.d, x.d) == (0.004, 10)


def test_traces_of_several_lengths_and_a_file_that_is_cut_short(sh):
    segy(sh.folder / "a.sgy", [DATA[0], DATA[1, :40], DATA[2]], cdpx=[0, 10, 20])
    values, _, warnings = imported(sh)
    assert (
        np.array_equal(values[::2], DATA[:3:2])
        and not values[1, 40:].any()
        and "differ in length" in warnings
    )
    segy(sh.folder / "a.sgy", DATA, **LINE)
    sh("truncate -s -100 a.sgy")
    values, _, warnings = imported(sh)
    assert np.array_equal(values, DATA[:-1]) and "cut short" in warnings


def test_refusals_name_the_true_cause(sh):
    segy(sh.folder / "a.sgy", DATA, code=4)
    sh.refuses("sfowconvert from=a.sgy", "sample format 4")
    segy(sh.folder / "a.sgy", DATA, dt=0, **LINE)
    sh.refuses("sfowconvert from=a.sgy", "no sample interval")
    sh.refuses("sfowconvert from=a.sgy bytes=ilin:9", "nearest is iline")
    sh.refuses("sfowconvert from=a.sgy d1=1 tfile=a.sgy", "overwrite")
    sh("truncate -s 3600 a.sgy")
    sh.refuses("sfowconvert from=a.sgy", "no trace")


@pytest.mark.parametrize(
    ("delay", "scalar", "origin"), [(10000, -10, 1), (3, 100, 0.3), (300, -2536, 0.3), (-40, 0, -0.04)]
)
def test_the_delay_and_its_scalar(sh, delay, scalar, origin):
    segy(sh.folder / "a.sgy", DATA, delrt=delay, tscalar=scalar, **LINE)
    assert imported(sh)[1][0].o == pytest.approx(origin)


def test_traces_with_their_own_delays_share_one_axis(sh):
    delays = np.array([100, 140, 106])
    segy(
        sh.folder / "a.sgy", ricker(TIMES + delays[:, None] / 1e3 - 0.22, 20), delrt=delays, cdpx=[0, 10, 20]
    )
    values, (time, _), _ = imported(sh)
    assert abs(values - ricker(time.coordinates - 0.22, 20)).max() < 0.005 and time.n == 70


@pytest.mark.parametrize("keys", ["domain=depth", "d1=10 unit1=ft"])
def test_depth_files_in_feet(sh, keys):
    segy(sh.folder / "a.sgy", DATA, dt=10000, delrt=-500, reel={3255: 2}, **LINE)
    _, (z, x), warnings = imported(sh, keys)
    assert z == rsf.Axis(60, 10, -500, "Depth", "ft") and x.unit == "ft" and not warnings


def test_dead_traces_are_zero_and_auxiliary_ones_dropped(sh):
    trid = np.select([np.arange(48) == 0, np.arange(48) == 7], [6, 2], 1)
    segy(sh.folder / "a.sgy", DATA, trid=trid, cdpx=LINE["cdpx"] * (trid == 1))
    values, (_, x), warnings = imported(sh)
    assert (
        np.array_equal(values, (DATA * (trid == 1)[:, None])[1:])
        and (x.o, x.d) == (10, 10)
        and "1 dead and 1" in warnings
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("shape", [(48, 1024), (10, 2048), (3, 257), (1, 514)])
def test_su_in_either_byte_order(sh, order, shape):
    values = np.sin(np.arange(np.prod(shape)) / 7).reshape(shape).astype("f4")
    (sh.folder / "a.su").write_bytes(traces(values, order))
    assert np.array_equal(imported(sh, "d2=10", "a.su")[0], values.squeeze())


def test_an_su_depth_image(sh):
    (sh.folder / "a.su").write_bytes(traces(DATA, "<", d1=10, d2=12.5))
    _, (z, x), warnings = imported(sh, name="a.su")
    assert (z.d, z.label, x.d) == (10, "Depth", 12.5) and "domain=time" in warnings
    assert imported(sh, "domain=time", "a.su")[1][0].d == 0.004


def test_seconds_of_arc_are_projected_and_come_back(sh):
    north = 1000 * (54 * 3600 + 0.4 * np.arange(48))
    segy(sh.folder / "a.sgy", DATA, counit=2, scalco=-1000, cdpx=4 * 3600 * 1000, cdpy=north)
    _, (_, x), warnings = imported(sh)
    assert x.d == pytest.approx(0.4 * 111_305 / 3600, rel=1e-3) and "coordinates=length" in warnings
    sh("< a.rsf sfowconvert to=b.sgy")
    assert words(sh.folder / "b.sgy", su.cdpy)[0] == pytest.approx(north / 1000, abs=0.002)


@pytest.mark.parametrize("numbers", ["usual", "none", "elsewhere", "shuffled"])
@pytest.mark.parametrize("missing", [[], [0, 9, 10, 47]])
def test_a_rotated_cube_comes_in_and_goes_out(sh, numbers, missing):
    line, cross = np.divmod(np.delete(np.arange(48), missing), 8)
    if numbers == "shuffled":
        line, cross = (one[np.random.default_rng(0).permutation(len(line))] for one in (line, cross))
    names = {"none": (), "elsewhere": ("fldr", "cdp")}.get(numbers, ("iline", "xline"))
    header = dict(zip(names, (100 + 2 * line, 300 + cross), strict=False)) | placed(
        "cdp", 12.5 * cross, -25 * line
    )
    segy(sh.folder / "a.sgy", DATA[8 * line + cross], **header)
    values, (_, x, y), _ = imported(sh, "bytes=iline:9,xline:21" if numbers == "elsewhere" else "")
    wanted = np.where(np.isin(np.arange(48), missing)[:, None], 0, DATA)
    assert np.array_equal(values, wanted.reshape(6, 8, 60)) and (x.d, y.d) == pytest.approx(
        (12.5, 25), abs=0.002
    )

    sh("< a.rsf sfowconvert to=b.sgy")
    line, cross = np.divmod(np.arange(48), 8)
    assert (
        abs(
            words(sh.folder / "b.sgy", su.cdpx, su.cdpy) - np.divide(utm(12.5 * cross, -25 * line), 100)
        ).max()
        < 0.03
    )
    with segyio.open(sh.folder / "b.sgy") as cube:
        first, last = (1, 6) if numbers == "none" else (100, 110)
        assert (cube.ilines[0], cube.ilines[-1], len(cube.xlines)) == (first, last, 8)


def test_a_crooked_stack_keeps_its_bends(sh):
    angle = np.arange(48) / 40
    header = placed("cdp", 500 * np.sin(angle), 500 * np.cos(angle))
    segy(sh.folder / "a.sgy", DATA, cdp=np.arange(48) + 7, **header)
    assert imported(sh)[1][1].d == pytest.approx(12.5, abs=0.01)
    sh("< a.rsf sfowconvert to=b.sgy")
    east, north, cdp = words(sh.folder / "b.sgy", su.cdpx, su.cdpy, su.cdp)
    assert np.hypot(east - header["cdpx"] / 100, north - header["cdpy"] / 100).max() < 0.25 and cdp[0] == 7


def test_coordinate_files_keep_offsets_and_depths_on_a_diagonal_line(sh):
    s, g = np.repeat([500, 1000], 24), np.tile(250 + 25 * np.arange(24), 2)
    segy(sh.folder / "a.sgy", DATA, sdepth=10, gelev=-300 - g // 25, **placed("s", s) | placed("g", g))
    sh("for w in sou rec; do sfowconvert from=a.sgy what=$w > $w.rsf; done")
    assert sh.read("sou.rsf") == pytest.approx(np.array([[250, 10], [750, 10]]), abs=0.02)
    assert sh.read("rec.rsf").reshape(48, 2) == pytest.approx(
        np.column_stack([g - 250, 300 + g // 25]), abs=0.02
    )
    _, (_, offset, shot), warnings = imported(sh)
    assert "no evenly spaced" in warnings and (offset.label, shot.n) == ("Trace", 2)


@pytest.mark.parametrize(
    "saved",
    [
        "1 2.5 3\n4 5 6e0\n",
        "\ufeffx,t,v\r\n1,2.5,3\r\n\r\n4,5,6\r\n",
        "# picks\n1;2,5;3\n4;5;6 ! last\n",
        '"1"\t"2.5"\t"3"\n4\t5\t6.0D0',
    ],
)
def test_numbers_as_text(tmp_path, saved):
    (tmp_path / "a.txt").write_text(saved, encoding="utf-8")
    assert text.read_array(tmp_path / "a.txt").tolist() == [[1, 2.5, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("saved", "cause"),
    [("1 2\n3 x\n", "line 2: 'x'"), ("1 1,500\n2 2,000\n", "thousands"), ("# none", "no numbers")],
)
def test_text_that_is_doubtful_is_refused(tmp_path, saved, cause):
    (tmp_path / "a.txt").write_text(saved)
    with pytest.raises(OnewayError, match=cause):
        text.read_array(tmp_path / "a.txt")


def test_a_dat_file_of_text_is_not_read_as_bytes(sh):
    np.savetxt(sh.folder / "v.dat", np.full((101, 40), 2000.0), fmt="%7.2f")
    assert np.array_equal(imported(sh, "n1=40", "v.dat")[0], np.full((101, 40), 2000))


@pytest.mark.parametrize(
    ("z", "x", "interval", "delay", "warning"),
    [
        ((0.01, 0.5, "", "km"), (0.025, 0, "", "km"), 10000, 500, ""),
        ((0.01, -0.1, "Depth", "kft"), (25, 0, "", "ft"), 10000, -100, ""),
        ((40, 0, "Depth", "m"), (25, 0, "", "m"), 40000 - 2**16, 0, "negative"),
        ((5, 2.5, "Depth", "m"), (25, 0, "", "m"), 5000, 25, "time scalar"),
        ((0.8e-9, 0, "Time", "s"), (25, 0, "", "m"), 800, 0, "radar"),
        ((1 / 3000, 0, "Time", "s"), (25, 0, "", "m"), 333, 0, "rounded"),
    ],
)
def test_axis_1_is_exported_rightly_or_with_a_warning(sh, z, x, interval, delay, warning):
    sh.write("in.rsf", DATA, z, x)
    warnings = sh("< in.rsf sfowconvert to=a.sgy").stderr
    assert warning in warnings and bool(warnings) == bool(warning)
    assert words(sh.folder / "a.sgy", su.dt, su.delrt, su.cdpx)[:, 1].tolist() == [interval, delay, 25]
    first, factor = imported(sh)[1][0], {"km": 1e3, "kft": 1e3}.get(z[3], 1e9 if warning == "radar" else 1)
    assert (first.d, first.o) == pytest.approx((z[0] * factor, z[1] * factor), rel=1e-9)


def test_what_cannot_be_exported_is_refused(sh):
    sh.write("in.rsf", DATA, (100, 0, "Depth", "m"), (25,))
    sh.refuses("< in.rsf sfowconvert to=a.sgy", "1 to 65535")
    sh.write("in.rsf", DATA, (0.004,), (25, 3e9))
    sh.refuses("< in.rsf sfowconvert to=a.sgy", "too large")
    assert not (sh.folder / "a.sgy").exists()


@pytest.mark.parametrize(
    ("model", "shots", "first"),
    [
        ("", "sfcpffd absolute=y nh=3 oh=100 dh=50 ns=2 os=140", [140, 0, 100, 0, -40]),
        ("n3=20", "sfsplit3d nh=4 oh=-30 nhy=3 ohy=-40 ns=2 os=120 osy=90", [120, 90, 90, 50, -50]),
    ],
)
def test_shots_are_exported_with_their_stations(sh, model, shots, first):
    sh(f"sfowmodel what=constant n1=5 n2=24 {model} > v.rsf")
    sh(f"< v.rsf {shots} vel=v.rsf adj=n mode=shot freq=10 nt=20 dt=0.008 | sfowconvert to=a.sgy")
    assert words(sh.folder / "a.sgy", su.sx, su.sy, su.gx, su.gy, su.offset)[:, 0].tolist() == first


def test_a_list_of_traces_gets_its_headers_back(sh):
    header = placed("s", np.repeat([5, 90], 24)) | placed("g", np.arange(48.0) ** 1.3)
    segy(sh.folder / "a.sgy", DATA, gelev=np.arange(48), **header)
    summary = sh(
        "sfowconvert from=a.sgy tfile=t.rsf | sfowconvert tfile=t.rsf to=b.sgy; "
        "< t.rsf sfowconvert what=summary"
    )
    assert (sh.folder / "a.sgy").read_bytes()[3600:] == (sh.folder / "b.sgy").read_bytes()[3600:]
    assert (
        "0 dead" in summary.stdout
        and "2 of 24 traces, sorted by shot" in summary.stdout
        and "azimuth 58.0" in summary.stdout
    )


SAMPLES = {
    "viking_small.segy": ((4, 120, 600), 0.004, 0),
    "unit_test_shot_records_2.segy": ((2, 120, 501), 0.002, 0),
    "f3.sgy": ((23, 18, 75), 0.004, 0.004),
    "f3-withdead.sgy": ((23, 18, 75), 0.004, 0.004),
    "volve10-migvel-depth-sub3d.sgy domain=depth": ((18, 52, 226), 20, 0),
    "volve10r12-full-twt-arb.sgy": ((225, 850), 0.004, 0.004),
    "volve10r12-full-z-il10117sub.sgy": ((202, 1125), 4, 4),
    "stack.sgy": ((566, 1250), 0.002, 0),
    "delay-scalar.sgy": ((251,), 0.004, 1),
    "data.sgy": ((10, 201), 0.001, 0.3),
    "ln472_old.sgy": ((201, 751), 0.004, 0),
}


@pytest.mark.parametrize("case", SAMPLES)
def test_public_files_agree_with_segyio(sh, shared, case):
    path, (shape, step, origin) = shared / "data/segy-samples" / case.split()[0], SAMPLES[case]
    values, (first, *_), _ = imported(sh, name=shared / "data/segy-samples" / case)
    assert (values.shape, first.d, first.o) == (shape, pytest.approx(step), pytest.approx(origin))
    with segyio.open(path, ignore_geometry=True) as file:
        theirs = file.trace.raw[:]
    if case == "stack.sgy":  # segyio misreads its unnormalised floats, so they are decoded here one by one.
        stored = np.fromfile(path, ">u4", offset=3600).reshape(566, -1)[:, 60:].astype(int)
        theirs = (-1) ** (stored >> 31) * (stored & 0xFFFFFF) / 2**24 * 16.0 ** ((stored >> 24 & 127) - 64)
    ours = values.reshape(-1, first.n)
    present = ours.any(axis=1) if "withdead" in case else slice(None)
    assert np.array_equal(ours[present], theirs)

    if case not in ("data.sgy", "unit_test_shot_records_2.segy"):
        keys = {
            "viking_small.segy": (su.sx, su.gx),
            "stack.sgy": (su.gx, su.gy),
            "ln472_old.sgy": (su.gx, su.gy),
        }
        keys = keys.get(case, (su.cdpx, su.cdpy))
        sh("< a.rsf sfowconvert to=b.sgy")
        assert abs(words(sh.folder / "b.sgy", *keys)[:, present] - words(path, *keys)).max() < (
            1.1 if su.gy in keys or "withdead" in case else 0.3
        )
        if len(shape) == 3 and su.cdpx in keys:
            assert np.array_equal(
                words(sh.folder / "b.sgy", su.iline, su.xline)[:, present], words(path, su.iline, su.xline)
            )
