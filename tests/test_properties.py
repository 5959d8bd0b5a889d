"""Damaged files, wild keys and random jobs: each ends in the right result or in one line.

The draws are seeded. ONEWAY_EXAMPLES=400 makes more of them than the quick default.
"""

import base64
import os
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import field_files
import oneway
from oneway.cli import reference
from reference import METHODS, misfit

seeded = settings(
    max_examples=int(os.environ.get("ONEWAY_EXAMPLES", "12")),
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
CAPS = "ulimit -v 4000000 -t 100"  # Kilobytes, and processor seconds.
MIGRATE = "sfcpffd vel=vel.rsf threads=1 memsize=1000"
_WILD = '0 -1 1 2 0.5 -0.5 1e-30 1e30 -1e30 99999999999 nan inf y x "" 1,5'
WILD = st.sampled_from(_WILD.split())


def accepted(sh, line):
    """The run, if it gave finite samples in out.rsf. If not, it must have said why in one line."""
    result = sh.attempt(f"{CAPS}; {line} > out.rsf")
    said = result.stderr.splitlines()
    assert result.returncode in (0, 1) and all(one.startswith("sf") for one in said), (line, result)
    if result.returncode:
        assert sum(": warning: " not in one for one in said) == 1, (line, said)
        assert not (sh.folder / "out.rsf").read_bytes()
    else:
        assert np.isfinite(sh.read("out.rsf")).all(), line
    return None if result.returncode else result


def with_keys(sh, name, copy, keys):
    """In a header, the last value of a key counts."""
    added = " ".join(f"{key}={value}" for key, value in keys.items())
    header, *packed = (sh.folder / name).read_bytes().partition(b"\x0c\x0c\x04")
    (sh.folder / copy).write_bytes(header + f"\n{added}\n".encode() + b"".join(packed))


def some_of(names):
    return st.dictionaries(st.sampled_from(names), WILD, min_size=1, max_size=2)


AXIS_KEYS = [f"{key}{axis}" for key in ("n", "d", "o", "unit") for axis in (1, 2, 3)]


@seeded
@given(st.sampled_from(["data", "vel"]), some_of([*AXIS_KEYS, "esize", "data_format", "in", "map_origin"]))
@pytest.mark.long
def test_any_header(job, name, keys):
    with_keys(job, f"{name}.rsf", "changed.rsf", keys)
    accepted(job, f"{MIGRATE} < data.rsf".replace(f"{name}.rsf", "changed.rsf"))


@pytest.mark.long
def test_traces_that_crowd_into_one_cell(job):
    with_keys(job, "data.rsf", "changed.rsf", {"d2": 1e-7})
    job.refuses(f"{MIGRATE} < changed.rsf", "apart in x", "units")
    with_keys(job, "data.rsf", "changed.rsf", {"d2": 0.01})
    assert "check the units" in job(f"{MIGRATE} < changed.rsf > image.rsf").stderr


def test_a_period_beyond_any_memory(job):
    with_keys(job, "data.rsf", "changed.rsf", {"o1": 1e30})
    job.refuses(f"{MIGRATE} < changed.rsf", "limit", "o1=")


# The others name files, or other machines.
NUMBERS = re.findall(r"^\| `(\w+)` \| (?:int|float|bool) ", reference.page(), re.MULTILINE)


@pytest.mark.long
@seeded
@given(st.sampled_from(["", "mode=shot freq=20 sou=sou.rsf", "mode=datum zdatum=100"]), some_of(NUMBERS))
def test_any_par_file_acts_as_its_command_line(job, mode, keys):
    job.write("sou.rsf", np.array([[200.0]]), (1, 0), (1, 0))
    words = [f"{key}={value}" for key, value in keys.items() if key not in ("niter", "memsize", "verb")]
    (job.folder / "keys.par").write_text("\n".join(words))
    line = f"{MIGRATE} {mode} < data.rsf"
    if accepted(job, f"{line} par=keys.par"):
        job(f"{line} {' '.join(words)} > direct.rsf")
        assert job.read("out.rsf") == pytest.approx(
            job.read("direct.rsf"), abs=1e-4 * float(abs(job.read("out.rsf")).max())
        )


def trace_file(sh, kind, samples):
    words = {"gx": 25 * np.arange(len(samples)), "sx": 40, "fldr": 1}
    if kind == "sgy":
        field_files.segy(sh.folder / "in.sgy", samples, **words)
    else:
        (sh.folder / "in.su").write_bytes(field_files.traces(samples, order=kind, **words))
    return sh.folder / ("in.sgy" if kind == "sgy" else "in.su")


KINDS = st.sampled_from(["sgy", "<", ">"])


@seeded
@given(KINDS, st.integers(1, 9), st.integers(8, 2100))
@pytest.mark.long
def test_any_whole_trace_file_comes_back(sh, kind, count, length):
    samples = np.random.default_rng(length).normal(size=(count, length)).astype(np.float32)
    assert accepted(sh, f"sfowconvert from={trace_file(sh, kind, samples).name} tfile=traces.rsf")
    assert (sh.read("out.rsf") == samples).all()


@seeded
@given(KINDS, st.booleans(), st.data())
@pytest.mark.long
def test_any_damaged_trace_header(sh, kind, keeps_list, draws):
    samples = np.random.default_rng(0).normal(size=(6, 40)).astype(np.float32)
    path = trace_file(sh, kind, samples)
    raw = bytearray(path.read_bytes())
    first = len(raw) - 6 * 400
    places = [first + 400 * trace + byte - 1 for trace in (0, 3) for byte, _ in field_files.WORDS.values()]
    places += [3216, 3220, 3254, 3500, 3502, 3504] * 4 * (kind == "sgy")
    for place in draws.draw(st.lists(st.sampled_from(places), min_size=1, max_size=3)):
        raw[place : place + 2] = draws.draw(
            st.sampled_from([b"\0\0", b"\xff\xff", b"\x7f\xff", b"\x80\0", b"\0\3"])
        )
    path.write_bytes(raw[: len(raw) - draws.draw(st.sampled_from([0, 0, 0, 1, 170]))])
    if result := accepted(sh, f"sfowconvert from={path.name} {'tfile=traces.rsf' * keeps_list}"):
        found, were_shifted = sh.read("out.rsf"), "put on one axis" in result.stderr
        assert were_shifted or np.isin(found[found != 0], samples).all()


TABLES = {
    "sfcpffd pade": ("sfpadeopt terms=1 alpha=10", ["pade_format", "pade_table", "terms", "alpha", "a", "b"]),
    "sfkirchtable table": (
        "sfkirchdesign dx=10 dz=10 vmin=900 fmax=30 size=9 angle=30",
        ["kirch_format", "kirch_dz", "anglex", "angley", "budget"],
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("use", TABLES)
@seeded
@given(st.data())
def test_any_damaged_table(job, use, draws):
    design, keys = TABLES[use]
    line = f"{use}=changed.rsf vel=vel.rsf fmax=30 threads=1 memsize=1000 < data.rsf"
    if not (job.folder / "table.rsf").exists():
        job(f"{design} > table.rsf; cp table.rsf changed.rsf; cp table.rsf@ whole")
        assert accepted(job, line)
    samples = np.fromfile(job.folder / "whole", np.float32)
    samples[draws.draw(st.integers(0, len(samples) - 1))] *= draws.draw(
        st.sampled_from([1, 1, np.nan, -1, 1e30])
    )
    samples.tofile(job.folder / "table.rsf@")
    with_keys(job, "table.rsf", "changed.rsf", draws.draw(some_of(AXIS_KEYS[:9] + keys) | st.just({})))
    accepted(job, line)


@settings(seeded, max_examples=5 * seeded.max_examples)
@given(st.data())
def test_any_damaged_checkpoint_is_refused_and_kept(tmp_path, draws):
    raw = bytearray(base64.b64decode((Path(__file__).parent / "checkpoint_1.base64").read_text()))
    place = draws.draw(st.integers(1, len(raw) - 1))
    if draws.draw(st.booleans()):
        del raw[place:]
    else:
        raw[place] ^= draws.draw(st.integers(1, 255))
    (tmp_path / "state").write_bytes(raw)
    data, velocity = np.arange(120.0).reshape(3, 40) % 7, np.full((3, 2), 2000)
    with pytest.raises(oneway.OnewayError, match=r"\A.*checkpoint.*\Z"):
        oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, tpad=0, xpad=0, checkpoint=tmp_path / "state")
    assert (tmp_path / "state").read_bytes() == raw


SHOT_KEYS = [{}, {"lags": 2}, {"encode": "plane"}, {"condition": "amplitude"}, {"condition": "deconvolution"}]


@st.composite
def jobs(draw):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    is_3d = draw(st.booleans())
    shape = (
        (*random.integers(2, 14, 2), random.integers(2, 12)) if is_3d else tuple(random.integers(2, 70, 2))
    )
    dz, dx = random.choice([4, 10, 25], 2)
    vti = {"epsilon": random.uniform(0, 0.2, shape), "delta": 0.05}
    tti = vti | {"tilt": random.uniform(-90, 90, shape), "azimuth": random.uniform(0, 360, shape) * is_3d}
    fields = draw(st.sampled_from([{}, {}, vti, tti]))
    velocity = random.uniform(1500, 4000) * (1 + draw(st.sampled_from([0, 0.05, 0.5])) * random.random(shape))
    model = oneway.Model(velocity, dz=dz, dx=dx, dy=dx if is_3d else None, **fields)
    time = {"nt": int(random.integers(2, 90)), "dt": 0.004, "t0": draw(st.sampled_from([0, -0.02, 0.05]))}
    keys = {"adapt": draw(st.booleans()), "fmax": random.uniform(5, 40), "memsize": 1500}
    method = draw(st.sampled_from(["cpffd", "ffdpi", "pspi"] if is_3d or fields else list(METHODS)))
    if draw(st.booleans()):
        return model, oneway.Acquisition.zero_offset(**time), method, keys
    ends = (np.array([*shape[-2::-1], min(shape[-1], 3)]) - 1) * [*[dx] * (1 + is_3d), dz]
    gathers = [
        oneway.Gather(ends * random.random((count, len(ends))), ends * random.random((1, len(ends))))
        for count in random.integers(1, 9, random.integers(1, 4))
    ]
    acquisition = oneway.Acquisition(gathers, wavelet=oneway.Ricker(15), **time)
    return model, acquisition, method, keys | draw(st.sampled_from(SHOT_KEYS))


@settings(seeded, max_examples=2 * seeded.max_examples)
@given(jobs())
def test_any_job_has_an_exact_adjoint_on_any_threads(job):
    *parts, keys = job
    with warnings.catch_warnings(action="ignore", category=oneway.OnewayWarning):
        try:
            one, three = (oneway.Migration(*parts, threads=threads, **keys) for threads in (1, 3))
        except oneway.OnewayError as fault:
            assert "\n" not in str(fault) and re.search("band|frequenc|lags|record", str(fault)), fault
            return
        random = np.random.default_rng(0)
        image, data = random.normal(size=one.image_shape), random.normal(size=one.data_shape)
        modelled, migrated = one.forward(image), one.adjoint(data)
        assert misfit(three.adjoint(data) + 1e-30, migrated + 1e-30) < 1e-4
    size = np.linalg.norm(modelled) * np.linalg.norm(data) + np.linalg.norm(migrated) * np.linalg.norm(image)
    assert abs(np.vdot(modelled, data) - np.vdot(migrated, image)) <= 1e-5 * size
