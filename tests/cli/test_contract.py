"""The command-line contract of the migration programs."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest

import oneway
from reference import correlation, dot_error, misfit, ricker

ROOT = Path(__file__).parents[2]
MAINS = sorted((ROOT / "programs").glob("M*.py"))
MIGRATE = "< data.rsf sfcpffd vel=vel.rsf"
TIME, X, Z = (0.004, 0, "Time", "s"), (10, 0, "x", "m"), (10, 0, "Depth", "m")


def migrated(sh, line=MIGRATE):
    sh(f"{line} > image.rsf")
    return sh.read("image.rsf")


@pytest.mark.parametrize("main", MAINS, ids=lambda path: path.stem)
def test_the_help_page_lists_every_parameter(sh, main):
    page = sh(f"sf{main.stem[1:]}").stdout
    assert all(title in page for title in ("NAME", "SYNOPSIS", "PARAMETERS", "VERSION"))
    program = importlib.import_module(f"oneway_programs.{main.stem}").main
    keys = {
        *re.findall(r'par\.\w+\(\s*"(\w+)"', main.read_text()),
        *(p.name for p in program.declared if p.in_programs and p.name not in program.unlisted),
    }
    assert len(keys) > 3 and not {key for key in keys if f" {key}=" not in page}
    if main.stem in ("Mcpffd", "Mfdpi", "Mpspi"):
        assert {"vel", "fmax", "aperture", "checkpoint", "tfile", "vref"} <= keys


@pytest.mark.parametrize(
    ("line", "method"),
    [
        ("sfcpffd", oneway.CPFFD()),
        ("sfcpffd terms=3 alpha=45 sigma=1,0,0,1", oneway.CPFFD("amazonas")),
        ("sffdpi vref=1700,2200,2900", oneway.FFDPI(vref=[1700, 2200, 2900])),
        ("sfcpfd terms=2 theta=5", oneway.CPFD(2, 5)),
        ("sfpspi nref=1 reference=min", oneway.PSPI(1, reference="min")),
        ("sfkirchtable angle=45", oneway.Kirchhoff(angle=45)),
    ],
)
def test_programs_equal_the_library(job, line, method):
    wanted = oneway.migrate(
        job.read("data.rsf"), job.read("vel.rsf"), dt=0.004, dz=10, dx=10, fmax=60, method=method
    )
    assert misfit(migrated(job, f"cat data.rsf | {line} vel=vel.rsf fmax=60"), wanted) < 1e-5
    assert job.axes("image.rsf") == job.axes("vel.rsf")


@pytest.mark.parametrize(
    ("time", "x", "z", "scale", "unit"),
    [
        ((4, 0, "", "MS"), (0.01, 0, "", "km"), Z, 1, "m/s"),
        (TIME, X, (0.01, 0, "", "Km"), 1e-3, "km/s"),
        (TIME, X, Z, 1e-3, "km/s"),
        (TIME, (10 / 0.3048, 0, "", "ft"), Z, 1 / 0.3048, "ft/sec"),
        ((0.004,), (0.01,), (0.01,), 1e-3, ""),
    ],
)
def test_units_are_converted(job, time, x, z, scale, unit):
    wanted = migrated(job)
    job.write("data.rsf", job.read("data.rsf"), time, x)
    job.write("vel.rsf", job.read("vel.rsf") * scale, z, z[:1] + (0, "", *z[3:]), unit=unit)
    assert misfit(migrated(job), wanted) < 1e-3


def test_a_forced_reference_is_in_the_models_unit(job):
    wanted = migrated(job, f"{MIGRATE} vref=1500")
    job.write("vel.rsf", job.read("vel.rsf") / 1000, Z, X, unit="km/s")
    assert misfit(migrated(job, f"{MIGRATE} vref=1.5"), wanted) < 1e-3


def test_data_are_placed_by_their_coordinates(job):
    data, velocity, east = job.read("data.rsf"), job.read("vel.rsf"), 6_543_210.5
    data[:7] = data[30:] = 0
    job.write("data.rsf", data, TIME, X)
    wanted = migrated(job)
    job.write("data.rsf", data[29:6:-1], TIME, (-10, east + 290))
    job.write("vel.rsf", velocity, Z, (10, east))
    assert misfit(migrated(job), wanted) < 1e-5
    job.write("vel.rsf", velocity[::-1], Z, (-10, east + 390))
    assert misfit(migrated(job)[::-1], wanted) < 1e-3


@pytest.mark.parametrize("spacing", [4, 25])
def test_another_trace_spacing_keeps_the_amplitude(sh, spacing):
    sh.write(
        "data.rsf", np.tile(ricker(0.004 * np.arange(100) - 0.2, 15), (900 // spacing, 1)), TIME, (spacing, 3)
    )
    sh("sfowmodel what=constant n1=40 n2=91 > vel.rsf")
    assert migrated(sh)[35:55, 20] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("shared_keys", "modelling"),
    [
        ("", "nt=50 dt=0.004 ot=0.02 nx=23 dx=13 ox=31"),
        ("rz=30 twoway=n shift=shift.rsf", "like=data.rsf"),
        ("mode=shot freq=20 sz=14 rz=7", "nt=50 dt=0.004 nh=9 dh=17 ns=2 ds=100"),
        ("mode=shot freq=20 absolute=y", "nt=50 dt=0.004 nh=9 dh=17"),
        ("mode=shot wav=wav.rsf sou=sou.rsf rec=rec.rsf", "nt=50 dt=0.004"),
        ("mode=datum zdatum=123", "nx=23 dx=13 ox=31"),
    ],
)
def test_the_adjoint_holds_through_files(job, shared_keys, modelling):
    random = np.random.default_rng(0)
    job.write("shift.rsf", random.uniform(-5, 5, (40, 24)), Z, X)
    job.write("wav.rsf", random.normal(size=30), (0.003,))
    job.write("sou.rsf", np.array([[100, 0], [207, 33]]), (), ())
    job.write("rec.rsf", random.uniform((0, 0), (390, 40), (2, 5, 2)), (), (), ())
    line, first, shape = (
        f"sfcpffd vel=vel.rsf {shared_keys}",
        *((TIME, (40, 50)) if "datum" in shared_keys else (Z, (40, 24))),
    )

    def forward(values):
        job.write("in.rsf", values, first, X)
        job(f"< in.rsf {line} adj=n {modelling} > modelled.rsf")
        return job.read("modelled.rsf")

    def adjoint(values):
        values.astype("f4").tofile(job.folder / "modelled.rsf@")
        return migrated(job, f"< modelled.rsf {line}")

    assert dot_error(forward, adjoint, shape) < 1e-5


def test_offsets_positions_and_coordinate_files_agree(job):
    traces, line = job.read("data.rsf")[None, :11], "< shot.rsf sfcpffd vel=vel.rsf mode=shot freq=20"
    job.write("shot.rsf", traces, TIME, (20, -100), (1, 200))
    wanted = migrated(job, line)
    job.write("shot.rsf", traces, TIME, (0.02, 0.1, "", "km"), (1, 200))
    assert misfit(migrated(job, f"{line} absolute=y"), wanted) < 1e-5
    job.write("shot.rsf", traces[:, ::-1], TIME, (), ())
    job.write("sou.rsf", np.array([200]), ())
    job.write("rec.rsf", np.arange(300, 99, -20), ())
    assert misfit(migrated(job, f"{line} sou=sou.rsf rec=rec.rsf"), wanted) < 1e-5
    job.write("rec.rsf", np.arange(300, 99, -10), ())
    job.refuses(f"{line} sou=sou.rsf rec=rec.rsf", "21 receivers", "11 traces")


def test_a_single_line_of_3d_shots_keeps_its_place(sh):
    sh("sfowmodel what=constant n1=8 n2=12 n3=12 > vel.rsf; sfowmodel what=plate n1=8 n2=12 n3=12 > refl.rsf")
    sh(
        "< refl.rsf sfsplit3d vel=vel.rsf mode=shot adj=n freq=30 nt=20 dt=0.004 nh=3 "
        "nhy=3 osy=70 > shots.rsf"
    )
    power = migrated(sh, "< shots.rsf sfsplit3d vel=vel.rsf mode=shot freq=30")[:, 5, 4] ** 2
    assert np.average(np.arange(12), weights=power) == pytest.approx(7, abs=0.2)


def test_the_sub_sample_shift_puts_a_reflector_between_levels(sh):
    sh.write("fine.rsf", np.tile(np.where(np.arange(400) < 203, 2000, 3000), (80, 1)), (1,), (10,))
    sh.write("density.rsf", np.tile(np.where(np.arange(400) < 203, 1, 2), (80, 1)), (1,), (10,))
    sh("for w in reflectivity shift; do < fine.rsf sfowmodel what=$w den=density.rsf j1=10 > $w.rsf; done")
    sh("sfowmodel what=constant n1=40 n2=80 > vel.rsf")
    sh("< reflectivity.rsf sfkirchtable vel=vel.rsf adj=n shift=shift.rsf nt=400 dt=0.001 fmax=60 > data.rsf")
    assert (
        sh.read("reflectivity.rsf")[0, 20] == pytest.approx(0.5) and sh.read("data.rsf")[40].argmax() == 203
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("vel=gone.rsf", ["gone.rsf", "No such file"]),
        ("fmax=abc", ["fmax=abc"]),
        ("fmax=3,5", ["comma"]),
        ("fmin=200", ["Nyquist"]),
        ("fmin=30 fmax=20", ["fmax=20"]),
        ("mode=stack", ["mode=stack"]),
        ("mode=shot", ["freq="]),
        ("mode=datum", ["zdatum="]),
        ("mode=datum zdatum=9000", ["outside"]),
        ("freq=20", ["mode=shot"]),
        ("preset=best", ["preset=best", "amazonas"]),
        ("preset=real terms=2", ["only one"]),
        ("terms=0", ["terms"]),
        ("alpha=91", ["alpha=91"]),
        ("pade=vel.rsf", ["not a Padé table"]),
        ("vref=2", ["vref=2"]),
        ("threads=0", ["threads=0"]),
        ("xpad=-1", ["xpad=-1"]),
        ("tpad=90000000 memsize=2000", ["limit", "tpad="]),
        ("memsize=10", ["memsize="]),
        ("adj=maybe", ["adj=maybe"]),
        ("par=gone.par", ["gone.par"]),
        ("fmax = 30", ["no spaces"]),
        ("out=data.rsf", ["overwrite"]),
        ("checkpoint=vel.rsf", ["would overwrite vel="]),
        ("cluster=nowhere", ["cluster=nowhere"]),
    ],
)
def test_a_bad_parameter_is_one_line(job, arguments, words):
    job.refuses(f"{MIGRATE} {arguments}", *words)
    assert job.read("vel.rsf").size and job.read("data.rsf").size


@pytest.mark.parametrize(
    ("name", "value"), [("vel", 0), ("vel", -5), ("vel", np.nan), ("data", np.nan), ("data", np.inf)]
)
def test_a_bad_sample_is_located(job, name, value):
    values = job.read(f"{name}.rsf")
    values[7, 3] = value
    job.write(f"{name}.rsf", values, Z if name == "vel" else TIME, X)
    job.refuses(MIGRATE, "sample 3 of trace 7")


@pytest.mark.parametrize(
    ("scale", "z", "x", "words"),
    [
        (1e-3, (10,), (10,), "km/s on a grid in metres"),
        (1, (0.01, 0, "", "km"), (0.01, 0, "", "km"), "m/s on a grid in km"),
        (1, (10, 0, "Distance"), (10, 0, "Depth"), "transposed"),
        (1, TIME, X, "must be a length"),
        (1, Z, (10, 1000), "outside the model"),
        (1, (-10, 230), X, "must be positive"),
    ],
)
def test_a_model_that_makes_no_sense_is_refused(job, scale, z, x, words):
    job.write("vel.rsf", job.read("vel.rsf") * scale, z, x)
    job.refuses(MIGRATE, words)


def test_short_empty_and_missing_input(job):
    job.refuses("head -c 5000 data.rsf | sfcpffd vel=vel.rsf", "too short")
    job.refuses("sfcpffd vel=vel.rsf", "empty")
    job.refuses("< data.rsf sfcpffd", "vel= is missing")
    job.refuses("< vel.rsf sfcpffd vel=vel.rsf adj=n", "nt=")


def test_the_wrong_dimensions_name_the_right_program(job):
    job(
        "sfowmodel what=constant n1=5 n2=40 n3=4 > cube.rsf; "
        "sfowmodel what=impulse n2=9 n3=4 freq=20 > data3.rsf"
    )
    job.refuses("< data.rsf sfsplit3d vel=vel.rsf", "sfcpffd")
    job.refuses("< data3.rsf sffdpi vel=cube.rsf", "sfsplit3d")
    job.refuses("< data3.rsf sfcpffd vel=vel.rsf", "sfsplit3d")


def test_unknown_keys_warn_and_forwarded_ones_do_not(job):
    assert "fmx= is unknown and ignored; the nearest key is fmax=" in job(f"{MIGRATE} fmx=3 > a.rsf").stderr
    assert not job(f"{MIGRATE} mod=a dat=b niter=3 --readwrite=y > a.rsf").stderr
    job(f"{MIGRATE} > plain.rsf")
    assert misfit(job.read("a.rsf"), job.read("plain.rsf")) < 1e-5, "that niter= is sfconjgrad's"
    assert "100%" in job(f"{MIGRATE} verb=y > a.rsf").stderr


def test_dead_traces_give_a_finite_image(job):
    job.write("shots.rsf", np.zeros((2, 5, 64)), TIME, (10, -20), (50, 100))
    assert not migrated(
        job, "< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=20 condition=deconvolution"
    ).any()


def test_migration_imports_neither_scipy_nor_numba(job):
    job(f"{MIGRATE} > warm.rsf")
    imported = job(f"PYTHONPROFILEIMPORTTIME=1 {MIGRATE} > a.rsf").stderr
    assert "llvmlite" in imported and not re.search(r"\| +(scipy|numba|matplotlib)\b", imported)


@pytest.mark.long
def test_it_runs_where_the_cache_cannot_be_written_and_for_avx2(job):
    target = "NUMBA_CPU_NAME=haswell" if "avx2" in Path("/proc/cpuinfo").read_text() else ""
    job.hears_of_compiling = True
    result = job(f"{target} ONEWAY_CACHE=/dev/null/cache {MIGRATE} > cold.rsf")
    assert "compiling" in result.stderr and correlation(job.read("cold.rsf"), migrated(job)) > 1 - 1e-9


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (f"{MIGRATE} aperture=9 eps=1 sz=5 absolute=y delay=1 interval=3 nt=99 nh=4 dx=11", None),
        (f"{MIGRATE} mode=shot freq=20 twoway=n eps=1 nx=3", "twoway eps nx"),
        ("< vel.rsf sfcpffd vel=vel.rsf adj=n like=data.rsf dt=0.002 ny=4", "dt ny"),
        ("< data.rsf sfpspi vel=vel.rsf vref=2000,2400 nref=3 reference=min", "nref reference"),
        ("< data.rsf sfcpfd vel=vel.rsf theta=5 alpha=7", "alpha"),
        ("< data.rsf sfkirchtable vel=vel.rsf fmax=30 seed=3 vtime=2000", "seed vtime"),
        ("< data.rsf sftwoway vel=vel.rsf fmax=20 direct=n aperture=3 sz=4", "direct aperture sz"),
        ("sfkirchdesign vel=vel.rsf fmax=30 dx=3 k=0.1", "dx k"),
        ("sfpadeopt what=dips p=0.5 aspect=2 degree=3", "aspect degree"),
        ("sfowmodel what=pinchout v=3 freq=9 j1=2", "v freq j1"),
        ("< vel.rsf sfowplot cut1=3 columns=1", "cut1 columns"),
    ],
)
def test_a_key_without_effect_draws_a_warning(job, line, keys):
    keys = keys or "aperture eps sz absolute delay interval nt nh dx"
    warned = re.findall(r"warning: (\w+)=\S* is ignored", job(f"{line} > out").stderr)
    assert sorted(warned) == sorted(keys.split())


def test_modelling_keys_that_agree_with_the_data_pass_in_silence(job):
    assert not job(f"{MIGRATE} nt=64 dt=0.004 nx=40 dx=10 like=data.rsf > a.rsf").stderr


def test_two_pass_migration_honours_the_shift(sh):
    sh("sfowmodel what=constant n1=30 n2=12 n3=12 > vel.rsf")
    sh("sfowmodel what=plate freq=20 n1=80 n2=12 n3=12 at=0.203 > data.rsf")
    sh.write("shift.rsf", np.full((12, 12, 30), 3.0), Z, X, X)
    line = "< data.rsf sfkirchtable vel=vel.rsf twopass=x angle=20 fmax=60 xpad=0"
    shifted, plain = migrated(sh, f"{line} shift=shift.rsf")[6, 6, 20], migrated(sh, line)[6, 6, 20]
    assert (shifted, plain) == pytest.approx((1, ricker(0.003, 20)), abs=0.02)


def test_a_help_page_starts_with_the_keys_of_a_first_run(sh):
    listing = sh("sfcpffd").stdout.partition("PARAMETERS")[2]
    assert re.findall(r"^ {10}\w+ +(\w+)=", listing, re.MULTILINE)[:3] == ["vel", "mode", "freq"]
    assert "Frequencies:" in listing and "[Hz] Lowest frequency" in listing
