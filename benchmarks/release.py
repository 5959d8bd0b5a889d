"""The same plain commands beside another installation of oneway, such as an earlier release.

The two take turns, so that a busy spell on the machine hits both. Only their ratios mean anything.
"""

import statistics
import sys
from collections.abc import Iterator

import numpy as np

import oneway
from oneway import rsf
from workbench import LONG, Run, Workbench, correlation, shot_geometry, table

Job = tuple[str, str]  # Its name, and its command without the output.


def _migration(program: str, keys: str = "") -> str:
    return f"{program} vel=vel.rsf {keys} < data.rsf"


def _two_way_shots(bench: Workbench, keys: str) -> None:
    bench.run(f"< vel.rsf sftwoway mode=shot direct=n {keys} > data.rsf")


def start(bench: Workbench) -> Iterator[Job]:
    bench.run(
        "sfowmodel what=gradient n1=20 n2=40 > vel.rsf; sfowmodel what=impulse freq=25 n2=40 > data.rsf"
    )
    yield "A tiny job", _migration("sfcpffd")


def salt(bench: Workbench) -> Iterator[Job]:
    name = bench.salt_section()
    for program in ("sfcpffd", "sffdpi", "sfpspi", "sfkirchtable", "sfcpfd"):
        yield f"{name}, `{program} fmax=35`", _migration(program, "fmax=35")
    yield "Its modelling, `sfcpffd`", "sfcpffd vel=vel.rsf adj=n like=data.rsf fmax=35 < reference.rsf"


def plain(bench: Workbench) -> Iterator[Job]:
    for model, freq in (("faults", 20), ("salt", 15), ("pinchout", 20)):
        bench.run(f"sfowmodel what={model} n1=200 d1=10 n2=600 d2=10 > vel.rsf")
        _two_way_shots(bench, f"freq={freq} nt=626 dt=0.004 ns=24 ds=160 os=1100 nh=101 dh=20 aperture=500")
        yield f"24 shots on a 10 m grid, {model}, {freq} Hz", _migration("sfcpffd", f"mode=shot freq={freq}")


def marmousi(bench: Workbench) -> Iterator[Job]:
    name = bench.basin()
    bench.run("< vel.rsf sfowmodel what=reflectivity > reflectivity.rsf")
    keys = "mode=shot freq=25 fmax=60"
    bench.run(f"< reflectivity.rsf sfcpffd vel=vel.rsf {keys} adj=n {shot_geometry(240)} > data.rsf")
    yield f"{name}, 240 shots, `fmax=60`", _migration("sfcpffd", keys)
    yield "The same with `encode=plane`", _migration("sfcpffd", f"{keys} encode=plane")


def dense(bench: Workbench) -> Iterator[Job]:
    bench.run("sfowmodel what=faults n1=150 d1=10 n2=600 d2=10 > vel.rsf")
    keys, line = "mode=shot freq=15 fmax=40", "nt=501 dt=0.004 ns=200 ds=20 os=1000 nh=101 dh=20"
    model = f"sfpspi vel=vel.rsf {keys} adj=n aperture=500 {line}"
    bench.run(f"< vel.rsf sfowmodel what=reflectivity | {model} > data.rsf")
    yield "200 shots 20 m apart, `fmax=40 encode=plane`", _migration("sfcpffd", f"{keys} encode=plane")


def cubes(bench: Workbench) -> Iterator[Job]:
    model = "sfpspi nref=2 vel=vel.rsf adj=n"
    ricker = oneway.Ricker(14).spectrum(2 * np.pi * np.fft.rfftfreq(512, 0.008))
    for side, depths, nt in ((160, 160, 200), (256, 200, 375)):
        grid = f"n1={depths} d1=8 n2={side} d2=8 n3={side} d3=8"
        bench.run(f"sfowmodel what=syncline {grid} > vel.rsf")
        bench.run(f"< vel.rsf sfowmodel what=reflectivity | {model} fmax=40 nt={nt} dt=0.008 > data.rsf")
        spikes, axes = rsf.read(bench.folder / "data.rsf")
        rsf.write(bench.folder / "data.rsf", np.fft.irfft(np.fft.rfft(spikes, 512) * ricker)[..., :nt], axes)
        yield f"{side} by {side} by {depths} points, syncline, `fmax=37`", _migration("sfsplit3d", "fmax=37")
        bench.run(f"sfowmodel what=gradient v=2400 gradient=0.8,0.2,0.1 {grid} > vel.rsf")
        yield "The same in a velocity gradient", _migration("sfsplit3d", "fmax=37")
    bench.run("sfowmodel what=syncline n1=60 d1=12.5 n2=128 d2=12.5 n3=128 d3=12.5 > vel.rsf")
    spread = "nt=250 dt=0.004 ns=2 ds=300 nsy=2 dsy=300 nh=25 dh=25 nhy=25 dhy=25"
    bench.run(
        f"< vel.rsf sfowmodel what=reflectivity | {model} mode=shot freq=15 fmax=45 {spread} > data.rsf"
    )
    yield "Four 3-D shots, 15 Hz", _migration("sfsplit3d", "mode=shot freq=15")


GROUPS = {group.__name__: group for group in (start, salt, plain, marmousi, dense, cubes)}


def compare(bench: Workbench) -> None:
    other, rows = bench.options.get("release"), []
    if other is None:
        sys.exit("only=release needs release=, the folder with the other installation's programs")
    for group in bench.options.get("jobs", ",".join(GROUPS)).split(","):
        for name, command in GROUPS[group](bench):
            if "encode=" not in command or group == "dense":
                theirs_once: dict[str, Run] = {}  # A long run without encode= serves both of ours.
            ours = f"{command} {bench.options.get('keys', '')} > ours.rsf"
            lines = f"unset PYTHONPATH; {other}/{command.replace(' encode=plane', '')} > theirs.rsf", ours
            if lines[0] not in theirs_once:
                for line in lines:  # So that neither has to compile.
                    bench.run(line.replace(" >", " fmax=3 aperture=0 >"))
                theirs_once = {lines[0]: bench.run(lines[0], measure_memory=True)}
            runs = [[theirs_once[lines[0]], bench.run(lines[1], measure_memory=True)]]
            if runs[0][0].seconds < LONG:
                runs = [
                    [bench.run(line, measure_memory=True) for line in lines] for _ in range(bench.repeats)
                ]
            turns, last = [[run.seconds for run in turn] for turn in runs], runs[-1]
            ratios = [theirs / mine for theirs, mine in turns]
            gain = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            likeness = f"{correlation(bench.read('ours.rsf'), bench.read('theirs.rsf')):.4f}"
            seconds = statistics.median(mine for _, mine in turns)
            rows.append((name, seconds, gain, f"{last[1].megabytes / last[0].megabytes:.2f}", likeness))
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    table("Beside the other installation", "Job;Seconds;Times as fast;Memory over its;Correlation", rows)
