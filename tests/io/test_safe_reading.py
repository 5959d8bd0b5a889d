"""A dataset gives the traces of the file that was opened, whoever reads it, or else it refuses."""

import gzip
import os
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oneway
from field_files import segy, traces
from oneway import OnewayError, rsf
from oneway.core import input_files, system
from oneway.core.storage import TraceStore
from oneway.io import arrays

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning", "ignore:.*fork:DeprecationWarning")

VALUES = np.random.default_rng(0).normal(size=(60, 50)).astype(np.float32)
IN_PLACE = ["a.rsf", "a.sgy", "a.su", "a.npy", "a.bin"]
COPIED = ["a.sgy.gz", "a.npy.gz", "fortran.npy", "pipe.su"]


def write(path, values):
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(write(path.with_suffix(""), values).read_bytes()))
    elif path.suffix == ".rsf":
        rsf.write(path, values, [rsf.Axis(n) for n in values.shape[::-1]])
    elif path.suffix == ".sgy":
        segy(path, values)
    elif path.suffix == ".npy":
        np.save(path, np.asfortranarray(values) if path.stem == "fortran" else values)
    elif path.stem == "pipe":
        if sys.platform == "win32":
            pytest.skip("Windows has no pipes in folders")
        os.mkfifo(path)
        threading.Thread(target=path.write_bytes, args=[traces(values, "<")], daemon=True).start()
    else:
        path.write_bytes(traces(values, "<") if path.suffix == ".su" else values.tobytes())
    return path


def opened(folder, name, **keywords):
    if name == "several":
        write(folder / "1.sgy", VALUES[:20]), write(folder / "2.sgy.gz", VALUES[20:45])
        write(folder / "3.sgy.gz", VALUES[45:])
        return oneway.read(f"{folder}/1.sgy,{folder}/*.gz", **keywords)
    return oneway.read(write(folder / name, VALUES), **({"n1": 50} if name == "a.bin" else {}), **keywords)


def reads_rightly(data, first):
    wanted = [np.arange(first + turn % 7, 60, 3) for turn in range(25)]
    are_right = all(np.array_equal(data.traces(some), VALUES[some]) for some in wanted)
    return are_right and np.array_equal(data.values, VALUES)


@pytest.fixture
def restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.parametrize("name", [*IN_PLACE, *COPIED, "several"])
def test_threads_share_a_dataset(tmp_path, name, restless_threads):
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(reads_rightly, [opened(tmp_path, name)] * 4, range(4)))


@pytest.mark.unix("Windows has no fork")
@pytest.mark.parametrize("name", [*IN_PLACE, *COPIED, "several"])
def test_threads_and_forked_processes_share_a_dataset(tmp_path, name, restless_threads):
    data = opened(tmp_path, name)
    if not (child := os.fork()):
        try:
            with data:  # Closing it must not take anything from the parent.
                status = int(not reads_rightly(data, 5))
            os._exit(status)
        finally:
            os._exit(2)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(reads_rightly, [data] * 4, range(4)))
    assert os.waitpid(child, 0)[1] == 0 and reads_rightly(data, 0)


@pytest.mark.unix("Windows has no fork")
def test_a_stream_has_one_reader_even_after_a_fork(tmp_path):
    (tmp_path / "a.rsf").write_bytes(b'n1=3 data_format=ascii_float in="stdin"\n\f\f\4 1 2 3')
    with rsf.Input(tmp_path / "a.rsf") as file:
        if not (child := os.fork()):
            try:
                os._exit(int(next(file.parts()).sum()))
            finally:
                os._exit(1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 6
        with pytest.raises(OnewayError, match="can be read only once"):
            next(file.parts())


def test_threads_share_a_migration_and_its_table(tmp_path, restless_threads):
    sources = np.repeat([100, 150, 200], 20)
    segy(tmp_path / "a.sgy", VALUES, sx=sources[::-1], gx=np.tile(15 * np.arange(20), 3))
    oneway.read(tmp_path / "a.sgy").write(tmp_path / "a.rsf", tfile=str(tmp_path / "t.rsf"))
    data = oneway.read(tmp_path / "a.rsf", tfile=tmp_path / "t.rsf")
    model = oneway.Model(np.linspace(1900, 2300, 32)[:, None] * np.ones(12), dz=10, dx=10)

    def prepared():
        acquisition = oneway.Acquisition.from_headers(data, model, wavelet=oneway.Ricker(20))
        return oneway.Migration(model, acquisition, threads=1, compensate=True)

    def results(migration, scale):
        image = np.asarray(migration.migrate(data))
        return image, migration.forward(scale * image), data.headers["sx"]

    alone, shared = [results(prepared(), scale) for scale in (1, 2, 3)], prepared()
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_equal(list(pool.map(results, [shared] * 3, (1, 2, 3))), alone)


@pytest.mark.parametrize("name", [*IN_PLACE, "a.sgy.gz"])
def test_a_read_may_need_many_calls_of_the_system(tmp_path, name, monkeypatch):
    """As one of over 2 GiB does."""
    read, store = system.read_some, system.write_some
    monkeypatch.setattr(system, "read_some", lambda file, at, into: read(file, at, into[:999]))
    monkeypatch.setattr(system, "write_some", lambda file, at, content: store(file, at, content[:999]))
    data = opened(tmp_path, name)
    assert np.array_equal(TraceStore.of(data.reader(), 60, 50, None).read(np.arange(60)), VALUES)


@pytest.mark.parametrize("name", IN_PLACE)
@pytest.mark.parametrize("change", ["cut", "overwritten", "renamed", "deleted"])
def test_a_changed_file_gives_what_was_opened_or_a_refusal(tmp_path, name, change, monkeypatch):
    path, newer = tmp_path / name, write(tmp_path / f"new_{name}", -VALUES)
    os.utime(write(path, VALUES), (1e9, 1e9))  # A file's clock may tick more slowly than a test runs.
    data = oneway.read(path, **({"n1": 50} if name == "a.bin" else {}))
    on_a_worker = pickle.loads(pickle.dumps(data.samples.shared()))
    assert np.array_equal(on_a_worker.read(range(60)), VALUES)
    {
        "cut": lambda: os.truncate(path, 100),
        "overwritten": lambda: path.write_bytes(newer.read_bytes()),
        "renamed": lambda: system.replace(str(newer), str(path)),
        "deleted": path.unlink,
    }[change]()
    if change == "deleted" and sys.platform == "win32" and name in os.listdir(tmp_path):
        assert np.array_equal(data.values, VALUES)
        pytest.skip("this Windows keeps the name of a deleted file until it is closed")
    refusal = f"{name} (has changed since it was opened|can no longer be read)"
    with pytest.raises(OnewayError, match=refusal):
        on_a_worker.read(range(60))
    if change in ("renamed", "deleted") and path.suffix not in (".sgy", ".su"):
        assert np.array_equal(data.values, VALUES) and data.samples.shared() is None
    else:
        with pytest.raises(OnewayError, match=refusal):
            data.traces([59])


def test_a_change_in_the_midst_of_a_read_is_refused(tmp_path, monkeypatch):
    data, read = opened(tmp_path, "a.rsf"), input_files.read_at
    monkeypatch.setattr(
        input_files, "read_at", lambda *how: os.truncate(tmp_path / "a.rsf", 900) or read(*how)
    )
    with pytest.raises(OnewayError, match="has changed since it was opened"):
        data.traces([59])


@pytest.mark.parametrize("name", [*COPIED, "several"])
def test_copies_have_no_name_that_a_kill_could_leave(tmp_path, name):
    (scratch := tmp_path / "scratch").mkdir()
    data = opened(tmp_path, name, scratch=str(scratch))
    # On Windows they have one, which the system deletes: see test_system.py.
    assert sys.platform == "win32" or not list(scratch.iterdir())
    assert np.array_equal(data.values, VALUES)
    assert np.array_equal(pickle.loads(pickle.dumps(data.samples)).pick(np.arange(60)), VALUES)


@pytest.mark.parametrize("shape", [(7,), (1, 7), (5, 7), (3, 5, 7), (2, 3, 1, 7)])
@pytest.mark.parametrize("order", "CF")
def test_arrays_are_read_in_either_order(tmp_path, shape, order, monkeypatch):
    monkeypatch.setattr(arrays, "_TILE", 250)
    values = np.arange(np.prod(shape)).reshape(shape)
    np.save(tmp_path / "a.npy", values.astype(">f8", order=order))
    assert np.array_equal(oneway.read(tmp_path / "a.npy").values, values)
    assert np.array_equal(oneway.read(tmp_path / "a.npy", transpose=True).values, values.T)
