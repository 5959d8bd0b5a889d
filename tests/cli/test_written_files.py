"""No output replaces another file of its job, and a write that fails leaves the old file."""

import os
import stat
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_large_jobs import SHOTS, interrupt, survey, tasks_done, wait_for  # noqa: F401

import oneway
from field_files import segy
from oneway.core import writing
from test_properties import seeded

MIGRATE = "sfcpffd vel=vel.rsf mode=shot freq=20 fmax=25 xpad=12"
# Each command, the files that it reads, and its keys that name outputs.
COMMANDS = [
    ("sfowconvert from=a.sgy", ["a.sgy"], ["out", "tfile"]),
    ("sfowconvert format=segy < a.sgy", ["a.sgy"], ["out", "tfile"]),
    ("sfowconvert from=b.sgy,a.sgy", ["a.sgy", "b.sgy"], ["out", "tfile"]),
    ("sfowconvert format=segy tfile=t.rsf < list.rsf", ["t.rsf", "list.rsf", "list.rsf@"], ["to"]),
    (
        f"{MIGRATE} par=keys.par < shots.rsf",
        ["shots.rsf", "vel.rsf", "keys.par"],
        ["out", "illumination", "checkpoint"],
    ),
    ("sfowvel what=picks picks=picks.txt like=list.rsf", ["picks.txt", "list.rsf@"], ["out"]),
    ("sfowvel what=water v=1500 floor=picks.txt < vel.rsf", ["picks.txt", "vel.rsf"], ["out"]),
]


@pytest.fixture
def files(sh):
    for name in "ab":
        segy(sh.folder / f"{name}.sgy", np.ones((12, 30)), cdpx=25 * np.arange(12) + 300 * (name == "a"))
    sh(
        "sfowconvert from=a.sgy tfile=t.rsf > list.rsf; echo threads=1 > keys.par; "
        "echo 0.05 1600 > picks.txt; mkdir sub"
    )
    sh.write("vel.rsf", np.full((20, 10), 2000), (10,), (10,))
    sh.write("shots.rsf", np.ones((2, 3, 30)), (0.004,), (10,), (10, 50))
    return sh


def spelt(sh, name, way):
    """Another name for the same file."""
    alias = sh.folder / "alias"
    alias.unlink(missing_ok=True)
    if way == "link" or (way == "hard link" and not (sh.folder / name).exists()):
        alias.symlink_to(name)
    elif way == "hard link":
        alias.hardlink_to(sh.folder / name)
    return {"plain": name, "dots": f"sub/../{name}", "absolute": str(sh.folder / name)}.get(way, "alias")


@seeded
@given(st.data())
def test_no_two_file_arguments_that_name_one_file_lose_data(files, data):
    command, inputs, outputs = data.draw(st.sampled_from(COMMANDS))
    key, way = (
        data.draw(st.sampled_from(outputs)),
        data.draw(st.sampled_from(["plain", "dots", "absolute", "link", "hard link"])),
    )
    others = [other for other in outputs if other != key]
    victim = data.draw(st.sampled_from([*inputs, *others, *(["result.rsf"] if key != "to" else [])]))
    if victim in others:
        command, victim = f"{command} {victim}=new", "new"
    before = {name: (files.folder / name).read_bytes() for name in inputs}
    result = files.attempt(f"{command} {key}={spelt(files, victim, way)} > result.rsf")
    assert result.returncode == 1 and result.stderr.count("\n") - result.stderr.count("warning") == 1, (
        result.stderr
    )
    assert {name: (files.folder / name).read_bytes() for name in inputs} == before
    assert not [*files.folder.glob("*.oneway-*"), *files.folder.glob("new")]


@pytest.mark.parametrize("key", ["tfile", "out"])
def test_a_file_on_standard_input_is_not_overwritten(files, key):
    files.refuses(f"sfowconvert format=segy {key}=a.sgy < a.sgy", "would overwrite the input")


def test_a_second_output_may_take_the_name_of_the_usual_samples(files):
    files("sfowconvert from=a.sgy tfile=c.rsf@ > c.rsf")
    assert files.read("c.rsf").shape == (12, 30) and files.read("c.rsf@").shape == (12, 91)


def test_links_and_pipes_are_written_through(files):
    files(
        "< list.rsf sfowconvert tfile=t.rsf to=whole.sgy; echo old > sub/c.sgy; chmod 640 sub/c.sgy; "
        "ln -s sub/c.sgy c.sgy"
    )
    files(
        "echo old > d.sgy; ln d.sgy e.sgy; mkfifo p.sgy; cat p.sgy > piped & for f in c d p; "
        "do sfowconvert < list.rsf tfile=t.rsf to=$f.sgy; done; wait"
    )
    whole = (files.folder / "whole.sgy").read_bytes()
    assert all((files.folder / name).read_bytes() == whole for name in ("sub/c.sgy", "e.sgy", "piped"))
    assert (files.folder / "c.sgy").is_symlink() and stat.S_ISFIFO((files.folder / "p.sgy").stat().st_mode)
    assert stat.S_IMODE((files.folder / "sub/c.sgy").stat().st_mode) == 0o640


@pytest.mark.parametrize("name", ["old.sgy", "old.su", "old.npy"])
def test_a_write_that_is_cut_short_fails_and_leaves_the_old_file(files, name):
    files.write("large.rsf", np.ones((200, 200)), (0.004,), (25,))
    files(f"< large.rsf sfowconvert to={name}")
    size = (files.folder / name).stat().st_size
    files(f"echo old > {name}")
    files.refuses(f"ulimit -f {(size - 1) // 1024}; < large.rsf sfowconvert to={name}", "too large")
    assert (files.folder / name).read_text() == "old\n" and not [*files.folder.glob("*draft")]


def test_two_runs_cannot_write_one_file(tmp_path):
    with writing.replacing(tmp_path / "a", "a") as first:
        first.write(b"first")
        with (
            pytest.raises(oneway.OnewayError, match="in use by another run"),
            writing.replacing(tmp_path / "a", "a"),
        ):
            pass
    assert (tmp_path / "a").read_bytes() == b"first"


def test_a_checkpoint_belongs_to_one_running_job_and_one_band(survey):  # noqa: F811
    waiting = survey.start(f"exec {SHOTS} checkpoint=state > first.rsf", stdin=subprocess.PIPE)
    wait_for((survey.folder / "state.oneway-lock").exists)
    survey.refuses(f"< shots.rsf {SHOTS} checkpoint=state", "in use by another run")
    waiting.kill(), waiting.communicate()
    interrupt(survey, f"{SHOTS} < shots.rsf", 2)
    survey.refuses(f"< shots.rsf {SHOTS} fmin=0.1 checkpoint=state", "another job", "frequencies")
    assert tasks_done(survey) >= 2


def test_names_need_not_be_utf8(files):
    name = os.fsdecode(b"s\xedsmica")
    files(
        f"cp a.sgy {name}.sgy; sfowconvert from={name}.sgy > {name}.rsf; "
        f"< {name}.rsf sfowvel what=fill > b.rsf"
    )
    assert files.read("b.rsf").shape == (12, 30)


def test_without_a_list_of_descriptors_files_are_still_found(job):
    """As on a system without /dev/stdin, /dev/fd and /proc."""
    blind = "from oneway.core import system; system.LISTS_OF_DESCRIPTORS = ()"
    job("< data.rsf sfcpffd vel=vel.rsf > image.rsf")
    job(
        f"< image.rsf {sys.executable} -c '{blind}; from oneway_programs.Mowplot import main; main()' > a.pdf"
    )
    assert (job.folder / "a.pdf").read_bytes().startswith(b"%PDF")
