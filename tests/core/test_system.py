"""What each system does in its own way has the same result on all of them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from oneway import OnewayError, rsf
from oneway.core import cache, memory, system, writing
from oneway.core.input_files import read_at, write_at
from oneway.rsf.descriptors import path_of

ALL_BYTES = bytes(range(256)) + b"\r\n\x1a\n"  # Text mode would change the last four.


def python(code, *arguments, **options):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], **options)


def program(name, *arguments, **options):
    return python(f"from oneway_programs.M{name} import main; main()", *arguments, **options)


def test_reading_and_writing_by_position_change_no_byte_and_leave_the_position(tmp_path):
    content, back = np.frombuffer(ALL_BYTES, np.uint8), np.zeros(300, np.uint8)
    with system.scratch_file(str(tmp_path), buffering=0) as file:
        file.write(b"abc")
        write_at(file.fileno(), 10, content)
        assert read_at(file.fileno(), 10, back) == len(content) and file.tell() == 3
    assert back[: len(content)].tobytes() == ALL_BYTES and not [*tmp_path.iterdir()]


def test_a_kill_leaves_no_scratch_file_and_no_lock(tmp_path):
    code = """import sys; from oneway.core import system, writing
file = system.scratch_file(sys.argv[1])
with writing.reserved(sys.argv[1] + "/state", "state"):
    print(flush=True), input()"""
    with python(code, tmp_path) as holder:
        assert holder.stdout.readline()
        with (
            pytest.raises(OnewayError, match="in use by another run"),
            writing.reserved(tmp_path / "state", ""),
        ):
            pass
        holder.kill()
    with writing.reserved(tmp_path / "state", ""):
        pass
    assert not [*tmp_path.iterdir()]


def test_a_file_has_one_writer_and_is_replaced_under_its_reader(tmp_path):
    (path := tmp_path / "скорость é").write_bytes(b"old")
    with open(path, "rb", opener=system.open_to_read) as reader:
        assert path_of(reader.fileno()) == path.resolve()
        with writing.replacing(path, "it") as stream:
            stream.write(ALL_BYTES)
            with pytest.raises(OnewayError, match="in use by another run"):
                writing.Replacement(path, "it")
        assert (reader.read(), path.read_bytes()) == (b"old", ALL_BYTES)
    assert [*tmp_path.iterdir()] == [path]


def test_hard_links_are_written_through_without_posix_fallocate(tmp_path, monkeypatch):
    """As on macOS."""
    monkeypatch.delattr(os, "posix_fallocate", raising=False)
    (tmp_path / "a").write_bytes(b"old")
    os.link(tmp_path / "a", tmp_path / "b")
    with open(tmp_path / "a", "r+b") as file:
        system.take_room(file.fileno(), 10)
    assert (tmp_path / "b").read_bytes() == b"old" + bytes(7)
    with writing.replacing(tmp_path / "a", "a") as stream:
        stream.write(ALL_BYTES)
    assert (tmp_path / "b").read_bytes() == ALL_BYTES


def test_the_cache_lies_where_the_system_keeps_caches(tmp_path, monkeypatch):
    monkeypatch.delenv("ONEWAY_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.folder() == tmp_path / "oneway"
    monkeypatch.delenv("XDG_CACHE_HOME")
    if sys.platform == "win32":
        assert cache.folder() == Path(os.environ["LOCALAPPDATA"], "oneway/Cache")
    else:
        assert cache.folder() == Path.home() / ".cache/oneway"


def test_the_machine_has_memory_and_cores():
    assert 2**28 < memory.limit() < 2**50 and system.cores() >= 1
    assert memory.own_pages(5000)[:] == bytes(5000)


@pytest.mark.unix("Windows needs them")
def test_the_libraries_for_windows_are_not_imported_elsewhere():
    code = """import sys; from oneway.core import cache, memory
cache.folder(), memory.limit(), print({"psutil", "platformdirs"} & set(sys.modules))"""
    assert python(code).communicate()[0] == b"set()\n"


def test_a_program_passes_every_byte_through_its_pipes(tmp_path):
    values = np.frombuffer(ALL_BYTES, "<i4").astype(np.float32)
    values[-1] = np.frombuffer(ALL_BYTES[-4:], "<f4")[0]
    rsf.write(tmp_path / "a.rsf", values, [rsf.Axis(len(values))])
    converter = program("owconvert", "to=-", "format=raw")
    assert converter.communicate((tmp_path / "a.rsf").read_bytes()) == (values.tobytes(), b"")


def test_a_program_says_that_its_reader_has_gone():
    with program("owmodel", "what=faults") as modeller:
        modeller.stdout.close()
        assert modeller.stderr.read().strip() == b"sfowmodel: the output's reader has closed the pipe"


def test_the_null_device_is_no_terminal():
    modeller = program("owmodel", "what=faults", stdout=subprocess.DEVNULL)
    assert (modeller.communicate()[1], modeller.returncode) == (b"", 0)
