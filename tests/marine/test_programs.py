"""sfowwavelet and sfowsrme, on files with trace headers, and two-way shots under a free surface."""

import numpy as np
import pytest

import oneway
from marine_lines import Line
from oneway.examples.field_survey import write_traces
from oneway.io import segy_export
from oneway.io.segy import headers
from reference import misfit

LINE = Line.towed(is_point=True)
ORDER = np.random.default_rng(0).permutation(24 * 30)


def write_segy(sh, **changes):
    """A line at an azimuth of 53 degrees, in any order, with one wild trace that is flagged as dead."""
    sources, receivers = np.repeat(LINE.sources, 30, axis=0), LINE.receivers.reshape(-1, 3)
    words = {
        "scalco": -100,
        "scalel": 1,
        "counit": 1,
        "sdepth": 6,
        "gelev": -9,
        "trid": 1 + (np.arange(720) == 40),
    }
    for name, points in ("s", sources), ("g", receivers):
        words |= {f"{name}x": 5e7 + 80 * points[:, 0], f"{name}y": 6e8 + 60 * points[:, 0]}
    table = np.rint([np.broadcast_to((words | changes).get(name, 0), 720) for name in headers.KEYS]).T
    traces = LINE.raw().reshape(720, -1)
    traces[40] = 1
    description = segy_export.Description(LINE.time, "time", "m", [])
    write_traces(sh.folder / "line.sgy", traces[ORDER], [table[ORDER]], description)
    sh("sfowconvert from=line.sgy tfile=traces.rsf > shots.rsf")


def decibels(sh, name):
    return LINE.decibels(sh.read(name)[np.argsort(ORDER)], (np.arange(720) != 40).reshape(24, 30, 1))


def test_a_line_on_the_map_keeps_its_order_and_its_dead_traces(sh):
    write_segy(sh)
    job = "tfile=traces.rsf source=point"
    assert (
        "from the direct wave, which it fits within"
        in sh(f"< shots.rsf sfowwavelet {job} > wavelet.rsf").stderr
    )
    said = sh(
        f"cat shots.rsf | sfowsrme {job} wav=wavelet.rsf multiples=removed.rsf report=srme.png > out.rsf"
    ).stderr
    assert (
        said.count("warning") == 1
        and "1 dead and" in said
        and "point sources 6 m deep, receivers 9 m deep" in said
    )
    assert decibels(sh, "out.rsf") < -17
    assert not sh.read("removed.rsf")[np.argsort(ORDER)][40].any()
    assert misfit(sh.read("out.rsf") + sh.read("removed.rsf"), sh.read("shots.rsf")) < 1e-6
    assert (sh.folder / "srme.png").stat().st_size > 50_000
    sh.refuses(f"< shots.rsf sfowsrme {job} multiples=shots.rsf", "would overwrite")


def test_a_cluster_gives_the_same_primaries(sh):
    write_segy(sh, gwdep=np.rint(200 + 0.03 * LINE.receivers[..., 0].ravel()))
    job = "< shots.rsf sfowsrme tfile=traces.rsf source=point verb=n"
    sh(f"{job} > threads.rsf; {job} cluster=local workers=2 > cluster.rsf")
    assert misfit(sh.read("cluster.rsf"), sh.read("threads.rsf")) < 1e-5 and decibels(sh, "cluster.rsf") < -17


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sdepth": 0, "gelev": 0, "trid": 1}, "have no depth"),
        ({"selev": 120, "gelev": 118, "trid": 1}, "as on land"),
    ],
)
def test_stations_that_are_not_in_the_sea_are_refused(sh, changes, words):
    write_segy(sh, **changes)
    for program in "sfowwavelet", "sfowsrme":
        sh.refuses(f"< shots.rsf {program} tfile=traces.rsf", words, "give sz=")


def test_two_way_shots_under_a_free_surface_have_the_exact_ghost(sh):
    line = Line.towed([400], -100 - 20.0 * np.arange(10), planes=())
    oneway.Dataset(line.wavelet.samples, [oneway.rsf.Axis(100, 0.008)]).write(sh.folder / "wavelet.rsf")
    sh("sfowmodel what=constant v=1500 n1=40 n2=60 > vel.rsf")
    job = (
        "< vel.rsf sftwoway mode=shot free=y wav=wavelet.rsf nt=200 dt=0.008 ns=1 os=400 nh=10 dh=-20 oh=-100"
    )
    sh(f"{job} sz=6 rz=9 border=1500 > shot.rsf")
    assert misfit(sh.read("shot.rsf").squeeze(), line.direct()[0]) < 0.02
    sh.refuses(job, "below the model's top")
