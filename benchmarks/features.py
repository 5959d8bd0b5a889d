"""What gathers, least squares, anisotropy, losses and the gradient cost, beside the plain job."""

import time

import numpy as np

import oneway
from oneway import rsf
from workbench import THREADS, Run, Workbench, shot_geometry, table


def _in_turns(bench: Workbench, *lines: str) -> list[Run]:
    return bench.in_turns(*(f"{line} > out.rsf" for line in lines))


def gathers(bench: Workbench) -> None:
    name, shots = bench.basin(), "sfcpffd vel=vel.rsf mode=shot freq=15"
    bench.run("< vel.rsf sfowmodel what=reflectivity > reflectivity.rsf")
    model, migrate = f"< reflectivity.rsf {shots} adj=n {shot_geometry(12)}", f"< shots.rsf {shots}"
    bench.run(
        f"{model} > shots.rsf; {model.replace(shot_geometry(12), shot_geometry(120))} fmax=5 > many.rsf"
    )
    lines = migrate, f"{migrate} lags=40 dg=125", model, f"{migrate} niter=1", f"{migrate} niter=4"
    stack, lags, modelling, one, four = _in_turns(bench, *lines)
    start = bench.time(f"{migrate} fmax=1 aperture=0 > out.rsf").seconds
    iteration, pair = (four.seconds - one.seconds) / 3, stack.seconds + modelling.seconds
    many = [
        bench.run(f"< many.rsf {shots} {keys} > out.rsf", measure_memory=True).megabytes
        for keys in ("lags=40 dg=125", "niter=1")
    ]
    rows = [
        ("81 lags at every tenth trace, over the stack", lags.seconds / stack.seconds),
        ("An iteration, over a modelling and a migration", iteration / pair),
        ("The same, less their start-up", iteration / (pair - 2 * start)),
        ("Memory of the gathers, 120 shots over 12", many[0] / lags.megabytes),
        ("Memory of least squares, 120 shots over 12", many[1] / one.megabytes),
        ("Memory of 4 iterations over 1", four.megabytes / one.megabytes),
    ]
    table(f"{name}, 12 shots", "Measure;Ratio", rows)


def lags(bench: Workbench) -> None:
    name, shots, rows = bench.basin(), "sfcpffd vel=vel.rsf mode=shot freq=25", []
    for count in (10, 40):
        bench.run(f"< vel.rsf {shots} adj=n fmax=5 {shot_geometry(count)} > shots.rsf")
        stack, gathers = _in_turns(bench, f"< shots.rsf {shots}", f"< shots.rsf {shots} lags=20")
        rows.append((count, stack.seconds, gathers.seconds, gathers.seconds / stack.seconds))
    table(f"{name}, 41 lags at every trace", "Shots;Stack, s;Gathers, s;Ratio", rows)


def losses(bench: Workbench) -> None:
    name, shots, rows = bench.basin(), "vel=vel.rsf mode=shot freq=25", []
    velocity, axes = rsf.read(bench.folder / "vel.rsf")
    rsf.write(bench.folder / "q.rsf", velocity / 30, axes)
    bench.run(f"< vel.rsf sfcpffd {shots} adj=n fmax=5 {shot_geometry(10)} > shots.rsf")
    bench.run("sfowmodel what=salt n1=105 d1=20 n2=120 n3=120 d2=20 > cube.rsf")
    bench.run("sfowmodel what=plate freq=10 n1=300 d1=0.008 n2=120 n3=120 d2=20 > data.rsf")
    jobs = {
        f"`{program}`, ten shots": (f"< shots.rsf {program} {shots}", "q=q.rsf")
        for program in ("sfcpffd", "sffdpi", "sfpspi", "sfcpfd", "sfkirchtable")
    }
    jobs["`sfsplit3d`, a cube at zero offset"] = "< data.rsf sfsplit3d vel=cube.rsf fmax=25", "q=60 fref=10"
    jobs["`sfcpffd`, the shots with `vpvs=2`"] = f"< shots.rsf sfcpffd {shots}", "vpvs=2"
    for title, (job, keys) in jobs.items():
        plain, other = _in_turns(bench, job, f"{job} {keys}")
        rows.append((title, plain.seconds, other.seconds / plain.seconds))
    table(f"{name}, with Q that changes at every point", "Job;Plain, seconds;Time ratio", rows)


def gradient(bench: Workbench) -> None:
    """Within one process, since a search makes its operator once."""
    name, rows = bench.basin(), []
    model = oneway.Model.read(bench.folder / "vel.rsf")
    shots = oneway.Shots(
        np.arange(3000, 9000, 500), np.arange(-2575, -199, 25), oneway.Ricker(12), relative=True
    )
    acquisition = oneway.Acquisition.from_shots(shots, nt=363, dt=0.008)
    for method, lags in (
        ("cpffd", 0),
        ("cpffd", 16),
        ("ffdpi", 0),
        ("pspi", 0),
        ("cpfd", 0),
        ("kirchhoff", 0),
    ):
        operator = oneway.Migration(model, acquisition, method, lags=lags, threads=THREADS)
        data, times = np.random.default_rng(0).normal(size=operator.data_shape), []
        for _ in range(bench.repeats + 1):
            start = time.perf_counter()
            image, middle = operator.adjoint(data), time.perf_counter()
            operator.velocity_gradient(data, image)
            times.append((middle - start, time.perf_counter() - middle))
        migration, derivative = np.median(times[1:], axis=0)
        rows.append(
            (f"{method}{f', {2 * lags + 1} lags' if lags else ''}", migration, derivative / migration)
        )
    table(f"{name}, the gradient of 12 shots", "Method;Migration, seconds;Gradient over migration", rows)


def anisotropy(bench: Workbench) -> None:
    line, cube = "what=faults n1=250 d1=12 n2=736 d2=12.5", "what=salt n1=105 d1=20 n2=240 n3=240 d2=20"
    rows = []

    def compare(name: str, job: str) -> None:
        plain, vti = _in_turns(bench, job, f"{job} epsilon=epsilon.rsf delta=delta.rsf")
        field = bench.read("velocity.rsf").nbytes / 2**20
        rows.append(
            (name, plain.seconds, vti.seconds / plain.seconds, vti.megabytes - plain.megabytes, 2 * field)
        )

    def make(model: str) -> None:
        for field in ("velocity", "epsilon", "delta"):
            bench.run(f"sfowmodel {model} field={field} > {field}.rsf")

    make(line)
    keys = "vel=velocity.rsf mode=shot freq=15"
    bench.run(f"< velocity.rsf sfcpffd {keys} adj=n fmax=5 {shot_geometry(12)} > data.rsf")
    for program in ("sfcpffd", "sffdpi", "sfpspi", "sfcpfd", "sfkirchtable"):
        compare(f"`{program}`, 12 shots", f"< data.rsf {program} {keys}")
    make(cube)
    bench.run("sfowmodel what=plate freq=10 n1=300 d1=0.008 n2=240 n3=240 d2=20 > data.rsf")
    compare("`sfsplit3d`, zero offset", "< data.rsf sfsplit3d vel=velocity.rsf fmax=25")
    table(
        "VTI beside isotropic rock", "Job;Isotropic, seconds;Time ratio;Further MB;The two fields, MB", rows
    )


def tilted_axis(bench: Workbench) -> None:
    line, cube = "what=faults n1=250 d1=12 n2=736 d2=12.5", "what=salt n1=105 d1=20 n2=240 n3=240 d2=20"
    rows = []

    def make(model: str) -> None:
        """Folds tilt the axis by up to 40 degrees either way, and in a cube their strike turns."""
        for field in ("velocity", "epsilon", "delta"):
            bench.run(f"sfowmodel {model} field={field} > {field}.rsf")
        velocity, axes = rsf.read(bench.folder / "velocity.rsf")
        *lateral, z = np.indices(velocity.shape)
        rsf.write(bench.folder / "tilt.rsf", 40 * np.sin(lateral[-1] / 40 + z / 100), axes)
        rsf.write(bench.folder / "azimuth.rsf", 60 * np.sin(lateral[0] / 50), axes)

    def compare(name: str, job: str, constant: str, folded: str) -> None:
        job += " epsilon=epsilon.rsf delta=delta.rsf"
        vti, *tilted = _in_turns(bench, job, f"{job} {constant}", f"{job} {folded}")
        ratios = [run.seconds / vti.seconds for run in tilted]
        rows.append((name, vti.seconds, *ratios, tilted[-1].megabytes - vti.megabytes))

    make(line)
    keys = "vel=velocity.rsf mode=shot freq=15"
    bench.run(f"< velocity.rsf sfcpffd {keys} adj=n fmax=5 {shot_geometry(12)} > data.rsf")
    for program in ("sfcpffd", "sffdpi", "sfpspi"):
        compare(f"`{program}`, 12 shots", f"< data.rsf {program} {keys}", "tilt=30", "tilt=tilt.rsf")
    make(cube)
    bench.run("sfowmodel what=plate freq=10 n1=300 d1=0.008 n2=240 n3=240 d2=20 > data.rsf")
    for program in ("sfsplit3d", "sfpspi"):
        job = f"< data.rsf {program} vel=velocity.rsf fmax=25"
        compare(f"`{program}`, a cube", job, "tilt=30 azimuth=25", "tilt=tilt.rsf azimuth=azimuth.rsf")
    table("TTI beside VTI", "Job;VTI, seconds;One tilt, time ratio;Folds, time ratio;Further MB", rows)
