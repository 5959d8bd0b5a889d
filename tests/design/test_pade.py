"""Salcedo's optimisation, and the operators that go beyond it."""

import re

import numpy as np
import pytest

from oneway import rsf
from oneway.design import dispersion, pade_files, presets, salcedo, splitting
from oneway.design.pade import Expansion
from reference import misfit

TABLES = [Expansion(1, 10), Expansion(2, 27), Expansion(3, 25), Expansion(1, 10, (0.448,), (0.445,))]
RATIOS = np.linspace(0.05, 0.99, 1881)


def test_the_check_of_section_3_2():
    assert dispersion.dips(presets.preset("amazonas"), np.array([0.5])) == pytest.approx(38.94, abs=0.1)


@pytest.mark.long
def test_all_rows_of_the_thesis_tables(shared):
    text = next((shared / "papers").glob("000_*")).read_text()
    rows = re.findall(r"^([01][.,]\d+)\t(\d[.,]?\d*)\t(\d\d[.,]?\d*)\s*$", text, re.MULTILINE)
    printed = np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows]).reshape(4, 21, 3)
    for expansion, table in zip(TABLES, printed, strict=True):
        assert salcedo.optimal_sigma(expansion, table[:, 0])[1] == pytest.approx(table[:, 2], abs=1)


def test_the_optimum_is_a_maximum_at_the_edge_of_a_cliff():
    (sigma,), (dip,) = salcedo.optimal_sigma(TABLES[0], np.array([0.4]))
    around = salcedo.dip_map(TABLES[0], np.array([0.4]), sigma + np.linspace(-0.2, 0.2, 41))
    assert (
        dip == pytest.approx(63.4, abs=0.5)
        and around.max() <= dip + 1e-6
        and around[0, 19:22].min() < dip - 10
    )


def test_the_best_real_coefficients():
    assert salcedo.optimal_coefficients()[:2] == pytest.approx((0.448, 0.445), abs=0.005)


def test_the_searches_of_section_3_8():
    printed, corrected = (salcedo.rotation_misfit(TABLES[3], sign) for sign in (True, False))
    assert salcedo.ROTATIONS[[printed.argmin(), corrected.argmin()]] == pytest.approx([0.01, 0.73])


@pytest.mark.parametrize("name", ["wide", "wide2"])
def test_the_wide_presets_hold_between_their_nodes(name):
    dips = dispersion.dips(presets.preset(name), RATIOS)
    assert dips.min() >= 69 and dips[RATIOS >= 0.75].min() >= 74


@pytest.mark.long
@pytest.mark.parametrize("name", presets.DESIGNED)
def test_designed_presets_cannot_grow_and_are_what_sfpadeopt_makes(sh, name):
    shipped = presets.preset(name)
    assert not shipped.a.imag.any() and shipped.a.real.min() >= 0 and shipped.b.imag.max() <= 0
    assert dispersion.stability(shipped, RATIOS[::40]).growth.max() < 1e-12
    sh(f"sfpadeopt {presets.DESIGNED[name]} > table.rsf")
    with rsf.Input(sh.folder / "table.rsf") as table:
        made = pade_files.read(table)
    p, sine = RATIOS[::40, None], np.linspace(0, 0.9, 20)
    fresh, old = (dispersion.vertical_wavenumber(p, *one.at(p), sine) for one in (made, shipped))
    assert abs(fresh - old).max() < 2e-3


def test_the_stability_report_finds_the_recommended_operators_growth():
    report = dispersion.stability(presets.preset("recommended"), np.array([0.4, 0.6]))
    assert (report.growth > 0.002).all() and (report.angle > 20).all() and (report.angle < 45).all()
    assert (report.evanescent_damping > 0).all()


def test_four_directions_need_their_own_coefficients():
    def worst(name, ways):
        (a,), (b,) = presets.preset(name).at(np.array([0.75]))
        split = splitting.directions(ways, 1, 1)
        return abs(
            dispersion.split_error(0.75, a, b, np.sin(np.pi / 3), np.linspace(0, np.pi, 37), split)
        ).max()

    assert worst("fourway", "4") < 1.5 < 4 < worst("salcedo1", "4") < worst("salcedo1", "2")


def test_a_table_drives_sfcpffd(job):
    job("sfpadeopt terms=2 alpha=27 > table.rsf; < data.rsf sfcpffd vel=vel.rsf pade=table.rsf > a.rsf")
    job("< data.rsf sfcpffd vel=vel.rsf terms=2 alpha=27 > b.rsf")
    assert job.read("table.rsf").shape == (21, 3) and misfit(job.read("a.rsf"), job.read("b.rsf")) < 1e-4


def test_tables_of_format_1_open(sh):
    """Written out by hand, so that a change of the writer cannot hide a break."""
    common = "data_format=ascii_float in=stdin pade_format=1"
    (sh.folder / "sigma.rsf").write_text(
        f'n1=3 n2=2 {common} pade_table="sigma" terms=1 alpha=0 a="0.4" b="0.5"\n\f\f\x040.2 1 60 0.6 2 70'
    )
    (sh.folder / "free.rsf").write_text(
        f'n1=5 n2=2 {common} pade_table="coefficients"\n\f\f\x040.2 .4 0 .5 0 0.6 .4 0 1 0'
    )
    for name in ("sigma.rsf", "free.rsf"):
        with rsf.Input(sh.folder / name) as table:
            assert np.ravel(pade_files.read(table).at(np.array([0.4]))) == pytest.approx([0.4, 0.75])


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "shape"),
    [
        ("what=dips preset=wide p=0.5,0.7", (2, 2)),
        ("what=dispersion p=0.25,0.5", (2, 4, 401)),
        ("what=error preset=real", (360,)),
        ("what=azimuth ways=alt aspect=0.8", (181, 81)),
        ("what=stability terms=2 alpha=20 sigma=1,0,0,1", (21, 6)),
        ("what=map", (99, 401)),
        ("what=sweep alphas=0,30 orders=1,2 p=0.3,0.4,0.5", (2, 2, 3)),
        ("what=fit degree=3 log=y", (5,)),
        ("what=abmap", (200, 200)),
        ("what=root phases=0.01,0.02", (4, 401)),
        ("what=beta", (157, 157)),
    ],
)
def test_each_product_is_finite_and_can_be_drawn(sh, arguments, shape):
    sh(f"sfpadeopt {arguments} > out.rsf; < out.rsf sfowplot > out.png")
    assert sh.read("out.rsf").shape == shape and np.isfinite(sh.read("out.rsf")).all()


def test_text_output(sh):
    header, row = sh("sfpadeopt terms=1 alpha=10 p=0.4 text=y").stdout.splitlines()
    assert header.split() == ["p", "sigma", "dip"] and float(row.split()[2]) == pytest.approx(63.4, abs=0.5)


@pytest.mark.parametrize(
    "bad", ["p=0", "p=1.2", "terms=0", "alpha=-1", "alpha=95", "tol=0", "what=x", "a=0.5,0.5 terms=1"]
)
def test_bad_values_are_refused(sh, bad):
    sh.refuses(f"sfpadeopt {bad}", "terms" if "terms" in bad else bad)
