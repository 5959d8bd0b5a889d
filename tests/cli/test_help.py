"""A help page lists what its program can use, and what it says of the defaults is true."""

import re

import numpy as np
import pytest

import oneway
from oneway import rsf
from oneway.cli import operators, selfdoc
from oneway.design.presets import preset

MANUALS = {manual.name: manual for manual in selfdoc.manuals()}
ONLY_3D = {f"{part}{axis}" for part in "ndo" for axis in ("y", "gy", "hy", "sy")}


def listed(program):
    return {parameter.name: parameter.text for parameter in MANUALS[program].parameters}


@pytest.mark.parametrize("program", ["sfcpffd", "sffdpi", "sfcpfd"])
def test_a_2d_program_lists_no_3d_parameter_but_still_knows_them(program):
    assert not listed(program).keys() & ONLY_3D
    assert MANUALS[program].unknown(ONLY_3D) == [] != MANUALS[program].unknown(["nzy"])


def test_a_3d_program_lists_them():
    assert listed("sfsplit3d").keys() >= ONLY_3D <= listed("sfkirchtable").keys()
    assert "source" in listed("sfkirchtable").keys() - listed("sfsplit3d").keys()


def test_no_entry_leans_on_its_neighbour():
    leaning = re.compile(r"likewise|^(The same|Their|Of )|the list above|keys below")
    assert [text for program in MANUALS for text in listed(program).values() if leaning.search(text)] == []


@pytest.mark.parametrize(
    ("program", "default"),
    [("sfcpffd", "image"), ("sffdpi", "real with its pole damped"), ("sfsplit3d", "fourway")],
)
def test_each_page_names_one_default_operator(program, default):
    assert f"The default is {default}" in listed(program)["preset"]
    assert "(the default)" not in listed(program)["preset"]


def test_pade_takes_a_presets_name_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert operators.read(rsf.Par(["pade=real"])) is preset("real")
    (tmp_path / "real").write_text("not a table")
    with pytest.raises(oneway.OnewayError):
        operators.read(rsf.Par(["pade=real"]))


@pytest.mark.parametrize("field", ["epsilon", "delta", "q", "vs", "vpvs"])
def test_a_field_given_to_migration_is_sent_to_the_model(field):
    model = oneway.Model(np.full((8, 8), 2000.0), dz=10, dx=10)
    with pytest.raises(oneway.OnewayError, match=rf"Model\(velocity, {field}="):
        oneway.Migration(model, oneway.Acquisition.zero_offset(nt=8, dt=0.004), **{field: 0.1})
