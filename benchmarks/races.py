"""Whole processes, beside the peers that are installed."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from oneway.core.grids import Array
from peers import Contender, Peers
from workbench import THREADS, Workbench, correlation, error, salt_score, shot_geometry, table

LIT = np.s_[200:640, 25:240]  # Of the basin: from 2.5 to 8 km along it, and from 0.3 to 2.9 km down.


def _ours(bench: Workbench, command: str, keys: str, threads: int = THREADS) -> Contender:
    line = f"{command} < data.rsf vel=vel.rsf {keys} threads={threads} > image.rsf"
    return Contender(command, line, threads, lambda: bench.read("image.rsf"))


def _race(
    bench: Workbench,
    title: str,
    ours: Sequence[Contender],
    peers: Sequence[Contender],
    score: Callable[[Array], str],
) -> None:
    contenders, rows = [*ours, *(peer for peer in peers if peer.installed)], []
    scores = list[str]()
    runs = bench.in_turns(
        *(one.line for one in contenders),
        look=lambda number: scores.append(score(contenders[number].image())),
    )
    for one, run, scored in zip(contenders, runs, scores, strict=True):
        seconds, megabytes = one.seconds(run), round(run.megabytes)
        ratio = seconds / runs[0].seconds
        rows.append((f"`{one.name}`", one.threads, seconds, run.spread, ratio, megabytes, scored))
    table(title, "Program;Threads;Seconds;Spread;Ratio;MB;Image", rows)
    if absent := [peer.name for peer in peers if not peer.installed]:
        print(f"Not on PATH: {', '.join(absent)}")


def salt(bench: Workbench) -> None:
    name, peers, reference = bench.salt_section(), Peers(bench), bench.read("reference.rsf")

    def score(image: Array) -> str:
        own = image[:, : reference.shape[1]]
        return f"{salt_score(own, reference)}; {error(own, reference)}"

    ours = [_ours(bench, "sfcpffd", "", threads) for threads in (THREADS, 1)]
    theirs = [peers.seismic_unix(program) for program in ("sumigffd", "sumigpspi")]
    _race(bench, f"{name}, all frequencies", ours, theirs, score)
    commands = ("sffdpi", "sfcpffd", "sfpspi", "sfkirchtable", "sfcpfd")
    ours = [_ours(bench, command, "fmax=35") for command in commands]
    theirs = [peers.migr(35), peers.migr(35, "opl=25 alpha=50 filter=0"), peers.sfzomig3(5, 0, 35)]
    _race(bench, f"{name}, to 35 Hz", ours, theirs, score)


def likeness(image: Array, reflectivity: Array, lit: tuple[slice, ...] = LIT) -> float:
    """The correlation with the true reflectivity, in the image's own band, where the shots light it.

    Programs differ in their source's phase and in their gain with depth, which this forgives.
    """
    parts = [values[lit] / values[lit].std(axis=0).clip(1e-30) for values in (image, reflectivity)]
    spectra = [np.fft.rfft(part) for part in parts]
    sizes = [gaussian_filter1d(np.sqrt(np.mean(abs(spectrum) ** 2, axis=0)), 3) for spectrum in spectra]
    shaped = np.fft.irfft(spectra[1] * sizes[0] / sizes[1], parts[0].shape[1])
    return correlation(hilbert(parts[0]), hilbert(shaped))


def shots(bench: Workbench) -> None:
    """Our command is the plain one. The peers are told a band and an aperture, which they need.

    An aperture of 1000 m drops recorded flanks, so each side also runs with the other's choice.
    """
    name, keys = bench.basin(), "mode=shot freq=25"
    bench.run("< vel.rsf sfowmodel what=reflectivity > reflectivity.rsf")
    reflectivity = bench.read("reflectivity.rsf")

    def race(count: int, commands: Sequence[str], theirs: Callable[[Peers], list[Contender]]) -> None:
        bench.run(f"< vel.rsf sftwoway {keys} aperture=1000 direct=n {shot_geometry(count)} > data.rsf")
        ours = [_ours(bench, "sfcpffd", keys, threads) for threads in (THREADS, 1)]
        ours += [_ours(bench, command, keys) for command in commands]
        title = f"{name}, {count} shots"
        _race(bench, title, ours, theirs(Peers(bench)), lambda image: f"{likeness(image, reflectivity):.3f}")

    settings = (1000,), (4000,), (3750, "opl=51 alpha=80")
    others = "sfcpffd fmax=60 aperture=1000", "sfcpffd draft=y", "sffdpi"
    race(
        20,
        others,
        lambda peers: [*(peers.migr_shots(25, 60, *one) for one in settings), peers.devito(25, 1000)],
    )
    # These take many seconds for each shot.
    race(2, (), lambda peers: [peers.sfsrmig3(2, 25, 60), peers.sumigpreffd(25, 60, 1000)])


def cube(bench: Workbench) -> None:
    grid, keys = "n1=100 d1=5 n2=128 d2=8 n3=128 d3=8", "fmin=20 fmax=70"
    bench.run(f"sfowmodel what=syncline {grid} > vel.rsf")
    model = "sftwoway vel=vel.rsf adj=n freq=30 nt=128 dt=0.004 refine=1"
    bench.run(f"sfowmodel what=plate {grid} at=350 width=400 | {model} > data.rsf")
    bench.run(_ours(bench, "sfpspi nref=2", f"{keys} adapt=n xpad=128 tpad=1500").line)
    reference, peers = bench.read("image.rsf"), Peers(bench)
    # migr3d pads neither time nor space, so ours also run without. Their tables are cached by then.
    commands = (
        "sfsplit3d",
        "sfkirchtable",
        "sfsplit3d tpad=0 xpad=0",
        "sfkirchtable size=21 angle=50 tpad=0 xpad=0",
    )
    ours = [_ours(bench, command, keys, 1) for command in commands]
    ours += [_ours(bench, command, keys) for command in commands[:2]]
    theirs = [
        peers.migr3d(20, 70),
        *(peers.migr3d(20, 70, f"method={kind}", pads=True) for kind in (1, 2)),
        peers.sfzomig3(2, 20, 70),
    ]
    _race(bench, "128 by 128 by 100 points, 20 to 70 Hz", ours, theirs, lambda image: error(image, reference))


def start(bench: Workbench) -> None:
    bench.run(
        "sfowmodel what=gradient n1=20 n2=40 > vel.rsf; sfowmodel what=impulse freq=25 n2=40 > data.rsf"
    )
    job = "sfcpffd < data.rsf vel=vel.rsf > image.rsf"
    design = "sfkirchdesign dx=8 dy=8 dz=5 vmin=2400 fmax=70 size=21 angle=50 steps=100 > table.rsf"
    cold = "XDG_CACHE_HOME=$(mktemp -d -p $PWD)"
    lines = {
        "Help page": "sfcpffd || true",
        "A tiny job": job,
        "The same, compiling its kernels first": f"{cold} {job}",
        "A table of 21 by 21 points, to 50 degrees": f"{cold} {design}",
        "One of Salcedo's tables": "sfpadeopt terms=3 alpha=25 > table.rsf",
    }
    table("Start-up", "Job;Seconds", [(name, bench.time(line).seconds) for name, line in lines.items()])
