"""A program's further outputs are a header and a file of samples, as Madagascar's are."""

import re

import numpy as np
import pytest

import oneway
from field_files import segy
from oneway import rsf

pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")

VALUES = np.arange(6, dtype=np.float32)


def samples_of(header):
    return re.findall(r'\bin="(.*)"', header.read_bytes().decode("latin-1"))[-1]


def test_a_table_of_headers_starts_at_byte_0_of_its_samples(sh):
    """That is where sfomp and sfmpi seek from."""
    segy(sh.folder / "a.sgy", np.ones((3, 4)), gx=[10, 20, 30])
    sh("sfowconvert from=a.sgy tfile=t.rsf > a.rsf")
    oneway.read(sh.folder / "a.sgy").write(sh.folder / "b.rsf", tfile=str(sh.folder / "u.rsf"))
    for name in ("t.rsf", "u.rsf"):
        table = np.fromfile(sh.folder / samples_of(sh.folder / name), np.int32).reshape(3, 91)
        assert table[:, 23].tolist() == [10, 20, 30] and np.array_equal(sh.read(name), table)


@pytest.mark.parametrize(
    ("name", "arguments", "samples"),
    [
        ("t.rsf", [], "./t.rsf@"),
        ("t.rsf", ["datapath=sub/"], "sub/t.rsf@"),
        ("sub/t.rsf", ["datapath=./"], "sub/t.rsf@"),
        ("t.rsf", ["out=other"], "./t.rsf@"),
        ("t.rsf", ["out=stdout"], "stdin"),
    ],
)
def test_where_the_samples_go(tmp_path, monkeypatch, name, arguments, samples):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DATAPATH", "./")
    (tmp_path / "sub").mkdir()
    with rsf.Output([rsf.Axis(6)], path=name, **rsf.Par(arguments).further_output()) as output:
        output.write(VALUES)
    assert samples_of(tmp_path / name) == samples and np.array_equal(rsf.read(name)[0], VALUES)


def test_the_samples_spare_an_input_and_a_failure_leaves_the_old_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.rsf@").write_text("picks")
    par = rsf.Par(["picks=t.rsf@", "datapath=./"])
    par.input_path("picks")
    with rsf.Output([rsf.Axis(6)], path="t.rsf", **par.further_output()) as output:
        output.write(VALUES)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(oneway.OnewayError), rsf.Output([rsf.Axis(7)], path="t.rsf", packed=False) as output:
        output.write(-VALUES)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert before[tmp_path / "t.rsf@"] == b"picks" and np.array_equal(rsf.read("t.rsf")[0], VALUES)
