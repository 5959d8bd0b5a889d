"""Long runs: how time and memory grow, Dask beside threads, and the largest cases."""

from pathlib import Path

import numpy as np

from workbench import Workbench, shot_geometry, table


def everything(bench: Workbench) -> None:
    rows = []

    def measure(name: str, line: str) -> None:
        run = bench.run(f"{line} > image.rsf", measure_memory=True)
        rows.append((name, run.seconds, round(run.megabytes)))

    name, shots = bench.basin(), "sfcpffd vel=vel.rsf mode=shot freq=25"
    bench.run("< vel.rsf sfowmodel what=reflectivity > reflectivity.rsf")
    for count in (24, 240):
        bench.run(f"< reflectivity.rsf {shots} adj=n fmax=10 {shot_geometry(count)} > shots.rsf")
        measure(f"{name}, {count} shots to 60 Hz", f"< shots.rsf {shots} fmax=60")
    measure("The same with `threads=1`", f"< shots.rsf {shots} fmax=60 threads=1")
    measure("The same with `cluster=local workers=2`", f"< shots.rsf {shots} fmax=60 cluster=local workers=2")

    for count in (2000, 20_000):
        bench.run(f"sfowmodel what=salt n1=300 d1=12 n2={count} d2=12 > vel.rsf")
        bench.run(f"sfowmodel what=plate freq=15 n1=626 d1=0.008 n2={count} d2=12 > data.rsf")
        measure(f"Zero offset, {count} traces", "< data.rsf sfcpffd vel=vel.rsf")

    plane = "n2=676 n3=676 d2=20"
    bench.run(f"sfowmodel what=constant n1=8 d1=20 {plane} > vel.rsf")
    bench.run(f"sfowmodel what=plate freq=15 n1=1250 d1=0.004 at=0.1 {plane} > data.rsf")
    measure(
        "An input of 2.1 GiB, with `memsize=1000`", "< data.rsf sfsplit3d vel=vel.rsf fmax=40 memsize=1000"
    )
    table("Long runs, once each", "Job;Seconds;MB", rows)


def cube(bench: Workbench) -> None:
    plane = "n2=676 n3=676 d2=20"
    bench.run(f"sfowmodel what=salt n1=210 d1=20 {plane} > vel.rsf")
    bench.run(f"sfowmodel what=plate freq=15 n1=626 d1=0.008 width=6000 {plane} > data.rsf")
    run = bench.run("< data.rsf sfsplit3d vel=vel.rsf fmax=40 > image.rsf", measure_memory=True)
    row = "676 by 676 by 210 points, 626 samples to 40 Hz", run.seconds, round(run.megabytes)
    table("A large cube, once", "Job;Seconds;MB", [row])


def _write_unsorted(path: Path, count: int) -> None:
    """SU traces of 1000 samples, 500 to a shot, in random order."""
    names = {"names": ["sx", "gx", "ns", "dt", "samples"], "offsets": [72, 80, 114, 116, 240]}
    layout = np.dtype(names | {"formats": ["i4", "i4", "u2", "u2", "(1000,)f4"]})  # type: ignore[call-overload]
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for numbers in np.array_split(random.permutation(count), count // 10_000):
            traces = np.zeros(len(numbers), layout)
            traces["sx"], traces["gx"] = 10 * (numbers // 500), 10 * (numbers // 500 + numbers % 500)
            traces["ns"], traces["dt"], traces["samples"] = 1000, 4000, random.normal(size=1000)
            traces.tofile(file)


def unsorted(bench: Workbench) -> None:
    """The model is shallow and the band low, so that sorting and reading are most of the work."""
    rows = []
    for count in (120_000, 1_200_000):
        _write_unsorted(bench.folder / "shots.su", count)
        bench.run(
            f"sfowmodel what=gradient gradient=0.5 n1=20 d1=20 n2={count // 1000 + 260} d2=20 > vel.rsf"
        )
        convert = "sfowconvert from=shots.su tfile=traces.rsf"
        migrate = "sfcpffd vel=vel.rsf tfile=traces.rsf mode=shot freq=3 fmax=7"
        lines = {
            "Convert": f"{convert} > shots.rsf",
            "Migrate from the file": f"< shots.rsf {migrate} > image.rsf",
            "Both, through a pipe": f"rm shots.rsf*; {convert} | {migrate} > image.rsf",
        }
        for name, line in lines.items():
            run, size = bench.run(line, measure_memory=True), count * 4240 / 1e9
            rows.append((name, size, run.seconds, run.seconds / size, round(run.megabytes)))
    table("Unsorted traces, once each", "Job;GB;Seconds;Seconds for a GB;MB", rows)


def conversion(bench: Workbench) -> None:
    """SEG-Y in and out with its table of headers, at one size and at ten times that."""
    rows = []
    for count in (20_000, 200_000):
        _write_unsorted(bench.folder / "shots.su", count)
        bench.run("sfowconvert from=shots.su tfile=t.rsf | sfowconvert tfile=t.rsf to=shots.sgy")
        read = bench.time("sfowconvert from=shots.sgy tfile=t.rsf > shots.rsf")
        written = bench.time("< shots.rsf sfowconvert tfile=t.rsf to=out.sgy")
        megabytes = f"{read.megabytes:.0f} and {written.megabytes:.0f}"
        rows.append((count, read.seconds, written.seconds, written.seconds / read.seconds, megabytes))
    table("SEG-Y with 1000 samples to a trace", "Traces;Import, s;Export, s;Ratio;MB", rows)
