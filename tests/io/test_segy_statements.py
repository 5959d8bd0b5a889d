"""What a SEG-Y file states in its headers is used, checked or named."""

import numpy as np
import pytest

import oneway
from field_files import extended_segy, patched, placed, segy
from oneway import OnewayError, OnewayWarning

pytestmark = pytest.mark.filterwarnings("error")

DATA = np.random.default_rng(0).normal(size=(12, 20)).astype("f4")
LINE = {"cdpx": 1000 + 25 * np.arange(12)}
SOURCES, RECEIVERS = np.repeat([200, 300], 6), np.tile(50 + 100 * np.arange(6), 2)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.sgy"


@pytest.mark.parametrize("survey", [0, 1, 18, 1170])
def test_the_survey_type_is_no_count_of_headers(path, survey):
    segy(path, DATA, reel={3501: 0x201, 3509: survey}, **LINE)
    assert np.array_equal(oneway.read(path).values, DATA)
    extended_segy(path, DATA, {}, **LINE)
    patched(path, at_3502=("B", 1), at_3507=("H", 1), at_3509=("H", survey))
    assert np.array_equal(oneway.read(path).values, DATA)


def test_revision_2_1_that_counts_its_extensions_as_2_0_does(path):
    extended_segy(path, DATA, {}, **LINE)
    patched(path, at_3502=("B", 1))
    assert np.array_equal(oneway.read(path).values, DATA)


@pytest.mark.parametrize(("keys", "step"), [({}, 5), ({"domain": "depth"}, 5), ({"unit1": "km"}, 0.005)])
def test_revision_2_gives_depth_steps_in_whole_units(path, keys, step):
    segy(path, DATA, reel={3501: 0x200}, dt=5, trid=25, **LINE)
    depth = oneway.read(path, **keys).axes[-1]
    assert (depth.label, depth.d, depth.unit) == ("Depth", step, keys.get("unit1", "m"))
    patched(path, at_3273=("d", 5.25))
    assert oneway.read(path, **keys).axes[-1].d == pytest.approx(1.05 * step)


@pytest.mark.parametrize(("revision", "interval", "step"), [(2, 5000, 5), (2, 250, 250), (1, 10, 0.01)])
def test_a_doubtful_depth_step_is_named(path, revision, interval, step):
    segy(path, DATA, reel={3501: revision << 8}, dt=interval, **LINE)
    with pytest.warns(OnewayWarning, match="d1= decides"):
        assert oneway.read(path, domain="depth").axes[-1].d == step
    assert oneway.read(path, domain="depth", d1=7).axes[-1].d == 7


@pytest.mark.parametrize(
    ("elevation", "depth", "z"), [(-30, 30, 30), (-30, 0, 30), (0, 30, 30), (95, 5, -95)]
)
def test_the_depth_of_a_receiver_counts_once(path, elevation, depth, z):
    extended_segy(path, DATA, {33: elevation, 41: depth}, **LINE)
    assert (oneway.read(path).headers.geometry().depths("g") == z).all()


def test_degrees_in_extension_1_keep_their_precision(path):
    extended_segy(path, DATA, {161: 5.2, 169: 60 + 12.5 / 111_412 * np.arange(12)}, counit=3)
    with pytest.warns(OnewayWarning, match="projected"):
        north = oneway.read(path).headers.geometry().places("cdp")[:, 1]
    assert np.diff(north) == pytest.approx(12.5, abs=0.05)


def test_each_trace_has_the_interval_of_its_extension_1(path):
    intervals = np.tile([62.5, 31.25], 6)
    extended_segy(path, np.sin(np.outer(intervals, np.arange(80)) / 200), {145: intervals}, dt=0, **LINE)
    with pytest.warns(OnewayWarning, match="resampled"):
        data = oneway.read(path)
    assert data.axes[-1].d == 31.25e-6
    assert abs(data.values - np.sin(data.axes[-1].coordinates / 200e-6))[:, 20:60].max() < 0.01


def test_interpolated_traces_keep_their_kind(path):
    segy(path, DATA, reel={3501: 0x200}, trid=[12, 12 + 2**14] * 5 + [12, 2 + 2**14], **LINE)
    with pytest.warns(OnewayWarning, match="1 dead"):
        data = oneway.read(path)
    assert data.headers.geometry().components == ["vertical"] and not data.values[-1].any()


def test_a_tape_label_and_a_binary_stanza_are_passed_over(path):
    picture = (b"((ACME:Map:image/png:4000))" + bytes(range(200)) * 20).ljust(6400, b"\0")
    between = picture + b"((SEG:EndText))".ljust(3200)
    segy(path, DATA, reel={3501: 0x201, 3505: -1}, between=between, **LINE)
    path.write_bytes(b"   1SY2.1RECORDB2".ljust(128) + path.read_bytes())
    assert np.array_equal(oneway.read(path).values, DATA)


def test_a_layout_stanza_that_moves_a_word_is_named(path):
    def write(byte):
        layout = f'((SEG:Layout:text/xml))<segy-layout><entry name="cdp_x" byte="{byte}" type="coor4"/>'
        segy(path, DATA, reel={3501: 0x201, 3505: 1}, between=layout.encode().ljust(3200), fldr=LINE["cdpx"])

    write(181)
    oneway.read(path)
    write(9)
    with pytest.warns(OnewayWarning, match="bytes=cdpx:9:4"):
        oneway.read(path)
    assert oneway.read(path, bytes="cdpx:9:4").axes[0].d == 25


def test_bytes_swapped_in_pairs_are_refused(path):
    segy(path, DATA, reel={3297: 0x0102, 3299: 0x0304, 3501: 0x200}, **LINE)
    assert np.array_equal(oneway.read(path).values, DATA)
    path.write_bytes(np.frombuffer(path.read_bytes(), "u2").byteswap().tobytes())
    with pytest.raises(OnewayError, match="swapped in pairs"):
        oneway.read(path)


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ({3519: 12}, {3519: 20}, "states 20 traces"),
        ({3249: 2, 3233: 8, 3235: 80, 3237: 9000}, {3249: 1}, "not correlated"),
        ({3257: 1}, {3257: 2}, "opposite polarities"),
    ],
)
def test_what_the_binary_header_contradicts_is_named(path, right, wrong, words):
    other = path.with_name("b.sgy")
    for file in (path, other):
        segy(file, DATA, reel={3501: 0x200} | right, **LINE)
    oneway.read(f"{path},{other}")
    segy(other, DATA, reel={3501: 0x200} | right | wrong, **LINE)
    with pytest.warns(OnewayWarning, match=words):
        oneway.read(f"{path},{other}")


@pytest.mark.parametrize("scalar", [-10, 10, 3])
def test_offsets_that_contradict_the_coordinates_are_named(path, scalar):
    segy(path, DATA, sx=SOURCES, gx=RECEIVERS, offset=RECEIVERS - SOURCES, scalco=scalar)
    with pytest.warns(OnewayWarning, match="offset word.*scalco="):
        headers = oneway.read(path).headers
    with pytest.warns(OnewayWarning, match="offset word"):  # As migration and the summary of a table do.
        headers.geometry()
    assert np.array_equal(oneway.read(path, scalco=1).headers.geometry().places("g")[:, 0], RECEIVERS)


@pytest.mark.parametrize(
    "words",
    [
        placed("s", SOURCES) | placed("g", RECEIVERS, 20) | {"offset": SOURCES - RECEIVERS},
        {"sx": SOURCES, "gx": RECEIVERS, "scalco": -100, "offset": (RECEIVERS - SOURCES) / 100},
        {"sx": SOURCES, "gx": RECEIVERS},
        {"sx": SOURCES, "gx": SOURCES, "offset": np.tile(10 * np.arange(6), 2)},
    ],
    ids=["nominal", "rounded", "blank", "angles"],
)
def test_offsets_that_contradict_nothing_are_silent(path, words):
    segy(path, DATA, **words)
    oneway.read(path)
