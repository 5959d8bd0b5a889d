"""The keywords of SEG-2 that bear on samples, times and places."""

import gzip
import importlib.util
import warnings
from pathlib import Path

import numpy as np
import pytest

import oneway
from field_files import seg2
from oneway import OnewayError, OnewayWarning

pytestmark = pytest.mark.filterwarnings("error")

DATA = np.random.default_rng(0).integers(-999, 999, (4, 24)).astype("f4")
SPREAD = {"SOURCE_LOCATION": -4, "RECEIVER_LOCATION": [0, 2, 4, 6]}


@pytest.fixture
def read(tmp_path):
    def written_and_read(samples=DATA, keys=(), **keywords):
        seg2(tmp_path / "a.dat", samples, **SPREAD | keywords)
        return oneway.read(tmp_path / "a.dat", **dict(keys))

    return written_and_read


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["i2", "i4", "f4", "f8"])
def test_sample_formats(read, order, kind):
    assert np.array_equal(read(order=order, kind=kind).values, DATA)


def test_obspy_reads_its_field_records_alike(tmp_path):
    """One has samples of 20 bits."""
    package = importlib.util.find_spec("obspy")
    records = package and sorted(Path(package.origin).parent.glob("io/seg2/tests/data/*.seg2*"))
    if not records:
        pytest.skip("ObsPy's sample files are not installed")
    with warnings.catch_warnings(action="ignore"):
        from obspy.io.seg2.seg2 import SEG2

        for record in records:
            with (gzip.open if record.suffix == ".gz" else open)(record, "rb") as file:
                traces = SEG2().read_file(file)
            blows = [one.data * one.stats.calib / int(one.stats.seg2.get("STACK", 1)) for one in traces]
            assert oneway.read(record, arrange=False).values == pytest.approx(np.array(blows), rel=1e-6)


@pytest.mark.parametrize("date", ["25/JUN/2021", "06/25/2021", "2021-06-25", "?"])
def test_the_date_does_not_matter(read, date):
    data = read(shared=[f"ACQUISITION_DATE {date}", "ACQUISITION_TIME 24:15:00"])
    assert np.array_equal(data.values, DATA)


def test_radar_times_are_kept(read):
    radar = {"SAMPLE_INTERVAL": 9.76563e-11, "DELAY": -8e-9}
    time = read(**radar).axes[-1]
    assert (time.d * 1e9, time.o * 1e9) == pytest.approx((0.0976563, -8))
    time = read(keys={"unit1": "ns"}, **radar).axes[-1]
    assert (time.d, time.o, time.unit) == (pytest.approx(0.0976563), pytest.approx(-8), "ns")
    with pytest.warns(OnewayWarning, match="one axis"):
        values = read(SAMPLE_INTERVAL=1e-10, DELAY=[0, 0, 0, 3e-10]).values
    assert values[3, 3:] == pytest.approx(DATA[3], abs=0.01)


def test_samples_are_those_of_one_blow(read):
    stacks = np.array([1, 2, 8, 0])
    summed = DATA * np.maximum(stacks, 1)[:, None] * 4
    assert np.array_equal(read(summed, STACK=stacks, DESCALING_FACTOR=0.25, FIXED_GAIN="36 DB").values, DATA)
    gains = ["0 DB", "20 DB", "40", None]
    assert read(DATA * [[1], [10], [100], [1]], FIXED_GAIN=gains).values == pytest.approx(DATA)
    with pytest.warns(OnewayWarning, match="1 traces .* POLARITY"):
        assert np.array_equal(read(DATA * [[1], [-1], [1], [1]], POLARITY=[1, -1, 1, None]).values, DATA)


@pytest.mark.parametrize(
    ("name", "unit", "size"),
    [("Metres", "m", 1), ("CENTIMETERS", "m", 0.01), ("INCHES", "ft", 1 / 12), ("NONE", "", 1)],
)
def test_places_and_their_units(read, name, unit, size):
    data = read(shared=[f"UNITS {name}"], RECEIVER_LOCATION="120, 240, 360", DATUM=480)
    geometry = data.headers.geometry()
    assert geometry.unit == unit and geometry.places("g")[0] == pytest.approx([120 * size, 240 * size])
    assert (geometry.depths("g")[0], geometry.datum_depths("g")[0]) == pytest.approx(
        (-360 * size, -480 * size)
    )


def test_decimal_commas_and_numbers_of_traces(read):
    data = read(
        SAMPLE_INTERVAL="0,00025", CHANNEL_NUMBER=[5, 6, 7, 9], STATIC_CORRECTIONS="0.002 0.003 0.005"
    )
    assert data.axes[-1].d == 0.00025 and data.headers["tracf"].tolist() == [5, 6, 7, 9]
    assert data.headers["tstat"][0] == 5


def test_kinds_of_traces_and_of_sensors(read):
    with pytest.warns(OnewayWarning, match="2 dead and 1 auxiliary"):
        values = read(TRACE_TYPE=["SEISMIC_DATA", "UPHOLE", "TEST_DATA", "DEAD"]).values
    assert values.any(axis=1).tolist() == [True, False, False, False]
    with pytest.warns(OnewayWarning, match="components vertical, crossline"):
        read(RECEIVER=["VERTICAL_GEOPHONE 1", "SH_HORIZONTAL_GEOPHONE 1"] * 2)


@pytest.mark.parametrize(
    ("silent", "named", "words"),
    [
        ({"SKEW": -0.00002}, {"SKEW": -0.003}, "SKEW"),
        ({"DELAY": "0.01 s"}, {"DELAY": "soon"}, "DELAY"),
        ({"shared": ["UNITS FEET"]}, {"shared": ["UNITS YARDS"]}, "unit2="),
        ({"TRACE_TYPE": "RADAR_DATA"}, {"TRACE_TYPE": "PILOT"}, "TRACE_TYPE PILOT"),
        ({"SOURCE_LOCATION": "3 0"}, {"SOURCE_LOCATION": "3 112"}, "x and y"),
        ({"SOURCE_LOCATION": "3.5"}, {"SOURCE_LOCATION": "3,5"}, "decimal point"),
        ({"SOURCE_LOCATION": None, "TRACE_TYPE": "RADAR_DATA"}, {"SOURCE_LOCATION": None}, "no SOURCE_LOC"),
        ({}, {"RECEIVER_LOCATION": [2, 4, None, 8]}, "1 traces .* no RECEIVER_LOCATION"),
    ],
)
def test_what_is_not_used_or_is_doubtful_is_named(read, silent, named, words):
    read(**silent)
    with pytest.warns(OnewayWarning, match=words):
        read(**named)


def test_a_cut_record_gives_its_whole_traces(tmp_path):
    path = tmp_path / "a.dat"
    seg2(path, DATA, **SPREAD)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.warns(OnewayWarning, match="cut short: 3 whole"):
        assert np.array_equal(oneway.read(path).values, DATA[:3])
    seg2(path, DATA, SAMPLE_INTERVAL=None)
    with pytest.raises(OnewayError, match="SAMPLE_INTERVAL"):
        oneway.read(path)
