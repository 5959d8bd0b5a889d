"""Long runs: how time and memory grow, Dask beside threads, and the largest cases."""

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
    bench.run(f"sfowmodel what=salt n1=210 d1=20 {plane} > vel.rsf")
    bench.run(f"sfowmodel what=plate freq=15 n1=626 d1=0.008 width=6000 {plane} > data.rsf")
    measure("676 by 676 by 210 points, 626 samples to 40 Hz", "< data.rsf sfsplit3d vel=vel.rsf fmax=40")

    bench.run(f"sfowmodel what=constant n1=8 d1=20 {plane} > vel.rsf")
    bench.run(f"sfowmodel what=plate freq=15 n1=1250 d1=0.004 at=0.1 {plane} > data.rsf")
    measure(
        "An input of 2.1 GiB, with `memsize=1000`", "< data.rsf sfsplit3d vel=vel.rsf fmax=40 memsize=1000"
    )
    table("Long runs, once each", "Job;Seconds;MB", rows)
