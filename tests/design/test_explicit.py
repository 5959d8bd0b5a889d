"""Blacquière's operators and their table."""

import numpy as np
import pytest

import oneway
from oneway import rsf
from oneway.design import explicit, spectra, table_files
from oneway.design.operator_table import Design, design_table
from reference import misfit, radius, ricker

KMAX = 2 * np.pi * 70 / 1200
BETWEEN = np.linspace(0, KMAX, 53)


def worst_errors(table):
    """Between the entries, and on a grid five times finer than the design's."""
    return explicit.Errors(*np.max([spectra.goal(table, k).errors(table.at(k), 30) for k in BETWEEN], axis=0))


@pytest.mark.parametrize(
    ("design", "spacings"),
    [
        (Design(), (10, 10, None)),
        (Design(angle=75), (4, 8, None)),
        (Design("smoothed", angle=20), (4, 8, None)),
        (Design(angle=50, size=21), (5, 8, 8)),
        (Design(angle=(50, 30)), (5, 8, 7)),
    ],
)
def test_operators_meet_the_budget(design, spacings):
    assert max(worst_errors(design_table(design, spacings, KMAX, 50))) < 0.006


@pytest.mark.filterwarnings("ignore:.*miss the budget")
def test_optimised_beats_smoothed_beats_truncated():
    tables = [
        design_table(Design(kind, 45, 25), (6.25, 6, 6), KMAX, 50)
        for kind in ("optimised", "smoothed", "truncated")
    ]
    for k in (0.15, 0.25, 0.35):
        best, middle, worst = (max(spectra.goal(table, k).errors(table.at(k))) for table in tables)
        assert best < middle < worst


def test_the_search_shortens_operators_and_follows_each_angle():
    sizes = spectra.sizes(design_table(Design(angle=(50, 30)), (5, 8, 7), KMAX, 50))[0]
    assert len(np.unique(sizes[:, 0])) > 2 and sizes[:, 1].mean() < sizes[:, 0].mean()


def test_the_amplitude_window_suppresses_high_wavenumbers():
    table = design_table(Design(angle=40, floor=0.05, damping=0.3), (2, 8, None), KMAX, 50)
    assert abs(explicit.spectrum(table.at(0.15), np.array([np.pi]), np.zeros(1))) < 0.057


def test_look_ups_rank_as_in_the_thesis():
    data, velocity = np.tile(ricker(0.004 * np.arange(128) - 0.3, 20), (32, 1)), np.full((32, 100), 2000)
    grid = {"dt": 0.004, "dz": 4, "dx": 8, "fmax": 60, "xpad": 0}
    exact = oneway.migrate(data, velocity, **grid)

    def error(**choices):
        return misfit(
            oneway.migrate(data, velocity, method=oneway.Kirchhoff(angle=45, **choices), **grid), exact
        )

    assert error(nk=150) < error(nk=150, lookup="statistical") < error(nk=150, lookup="nearest") / 3
    first, again, other = (error(lookup="statistical", seed=seed) for seed in (1, 1, 2))
    assert abs(first - again) < 1e-6 < abs(first - other)
    assert error(lookup="nearest") < 0.1


def test_the_thesis_impulse_is_a_hemisphere():
    data = np.zeros((90, 90, 128), np.float32)
    data[45, 45] = ricker(0.004 * np.arange(128) - 0.25, 45)
    grid = {"dt": 0.004, "dz": 6.25, "dx": 6, "dy": 6, "fmin": 20, "fmax": 80, "tpad": 0}
    image = oneway.migrate(
        data, np.full((90, 90, 56), 2000), method=oneway.Kirchhoff(angle=50, size=21), **grid
    )
    rays = [
        (np.sin(d) * np.sin(a), np.sin(d) * np.cos(a), np.cos(d))
        for d in (0.4, 0.75)
        for a in np.linspace(0, np.pi, 9)
    ]
    found = np.reshape([radius(image, (6, 6, 6.25), (270, 270, 0), ray, 250) for ray in rays], (2, 9))
    assert np.ptp(found, axis=1).max() < 0.005 * 250 and found == pytest.approx(250, rel=0.005)


def test_a_stored_table_gives_the_same_image_and_must_fit(job):
    migrate = "< data.rsf sfkirchtable vel=vel.rsf fmax=50 adapt=n"
    job(
        f"sfkirchdesign vel=vel.rsf fmax=50 > table.rsf; {migrate} table=table.rsf > a.rsf; {migrate} > b.rsf"
    )
    assert misfit(job.read("a.rsf"), job.read("b.rsf")) < 1e-5
    job.refuses(f"{migrate} table=table.rsf fmax=90", "the table ends", "fmax=")
    job(
        "sfkirchdesign dx=12 dz=10 vmin=1500 fmax=50 > other.rsf; cp table.rsf next.rsf; "
        "echo kirch_format=3 >> next.rsf"
    )
    job.refuses(f"{migrate} table=other.rsf", "dx=12", "dx=10")
    job.refuses(f"{migrate} table=next.rsf", "upgrade")
    job.refuses(f"{migrate} table=vel.rsf", "not a table")
    job("for w in amplitude phase error sizes; do sfkirchdesign table=table.rsf what=$w k=0.1 > $w.rsf; done")
    assert (
        job.read("amplitude.rsf")[64] == pytest.approx(1, abs=0.006)
        and abs(job.read("error.rsf")).max() < 0.006
    )
    assert job.read("phase.rsf")[64] == pytest.approx(1, abs=0.006)


def test_a_table_of_format_1_opens(tmp_path):
    header = "n1=2 d1=10 n2=1 n3=2 d3=0.5 kirch_format=1 kirch_dz=4 anglex=45 angley=45 budget=0.006"
    (tmp_path / "t.rsf").write_text(
        f"{header} data_format=ascii_complex in=stdin\n\f\f\x041 0i 0 0i 0 1i 0.1 0i"
    )
    with rsf.Input(tmp_path / "t.rsf") as file:
        table = table_files.read(file)
    assert table.spacings == (4, 10, None) and table.at(0.25)[0] == pytest.approx([1j, 0.1], abs=1e-6)


def test_an_unreachable_angle_says_what_is_reachable(job):
    line = "< data.rsf sfkirchtable vel=vel.rsf fmax=50 maxsize=15"
    job.refuses(f"{line} angle=85", "15 points", "is reachable")
    reachable = job.attempt(f"{line} angle=85 > a.rsf").stderr.split("; ")[1].split()[0]
    assert not job(f"{line} {reachable} > a.rsf").stderr
    job.refuses(f"{line} size=20", "odd")


def test_the_smoothed_design_does_not_ring_at_its_defaults():
    data = np.zeros((161, 128))
    data[80] = ricker(0.004 * np.arange(128) - 0.3, 20)
    x, z = np.meshgrid(5.0 * np.arange(-80, 81), 5.0 * np.arange(80), indexing="ij")

    def stray(**keys):
        method = oneway.Kirchhoff(design="smoothed", size=25, angle=45, guard=False, **keys)
        power = (
            oneway.migrate(data, np.full(x.shape, 2000), dt=0.004, dz=5, dx=5, fmax=55, method=method) ** 2
        )
        return power[abs(np.hypot(x, z) - 300) > 70].sum() / power.sum()

    assert stray() < 0.02 < stray(floor=1)
