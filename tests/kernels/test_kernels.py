"""Each fast kernel against its plain NumPy twin."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oneway
from oneway.core import cache, system
from oneway.core.fourier_plan import fast_length
from oneway.design import explicit, presets
from oneway.design.operator_table import Design, design_table
from oneway.design.pade import STENCIL_BETA, real_coefficients
from oneway.kernels.runtime.native import Kernels
from reference import METHODS, METHODS_3D, Bench, dot_error, misfit

HERTZ = np.linspace(4, 60, 16)
OMEGA = 2 * np.pi * HERTZ


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 16, 2)) @ (1, 1j)


def shifted(field, velocity, dz=10):
    ky, kx = (2 * np.pi * np.fft.fftfreq(n, 10) for n in field.shape[:2])
    kz = np.sqrt((OMEGA / velocity) ** 2 - (ky[:, None] ** 2 + kx**2)[..., None] + 0j)
    return np.fft.ifft2(np.fft.fft2(field, axes=(0, 1)) * np.exp(1j * kz * dz), axes=(0, 1))


def second_difference(centre):
    return np.eye(len(centre), k=1) + np.eye(len(centre), k=-1) - np.diag(centre)


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 2), (1, 45), (1, 250), (1, 1440), (1, 1536), (6, 20), (27, 16)]
)
def test_the_phase_shift(shape):
    field = noise(*shape)
    found = Bench(oneway.PSPI(0), np.full((1, *shape), 2113.0), HERTZ).apply(field, [0])
    assert misfit(found, shifted(field, 2113)) < 2e-5


def test_fast_lengths():
    assert [fast_length(n) for n in (1, 7, 11, 129, 1418)] == [1, 8, 12, 135, 1440]


def test_the_pade_step():
    velocity, field = np.random.default_rng(1).uniform(2100, 4500, 30), noise(1, 30)
    p, lens = 2000 / velocity, np.exp(5j * OMEGA * (1 / velocity[:, None] - 1 / 2000))
    wanted = shifted(field * lens, 2000)[0]
    root = np.pad(np.sqrt((1 - p) * velocity), 1, "edge")
    stencil = second_difference(2 + 0.85 * (root[2:] + root[:-2] - 2 * root[1:-1]) / root[1:-1])
    for a, b in zip(*(c.T for c in presets.preset("salcedo2").at(p)), strict=True):
        g = np.sqrt(a) * root[1:-1] / 10
        for lane, omega in enumerate(OMEGA):
            t = STENCIL_BETA + b * (velocity / omega / 10) ** 2 - 5j * g**2 / omega
            u = np.linalg.solve(np.eye(30) + t[:, None] * stencil, g * wanted[:, lane])
            wanted[:, lane] += 10j / omega * g * (stencil @ u)
    found = Bench(oneway.CPFFD("salcedo2", 2000), velocity[None, None], HERTZ).apply(field, [0])
    assert misfit(found[0], wanted * lens) < 1e-3


def test_pestanas_step():
    velocity, field, one = np.random.default_rng(2).uniform(2000, 4500, 30), noise(1, 30), np.eye(30)
    stencil, wanted = second_difference(np.full(30, 2)), field[0].copy()
    for lane, k in enumerate(OMEGA / velocity.min()):
        curvature = np.linalg.solve(one + STENCIL_BETA * stencil, stencil) / (10 * k) ** 2
        d = np.diag((velocity.min() / velocity) ** 2) + curvature - one
        for a, b in zip(*real_coefficients(2), strict=True):
            m = 2 * b + 10j * k * a
            wanted[:, lane] = np.linalg.solve(
                2 * one + m.conjugate() * d, (2 * one + m * d) @ wanted[:, lane]
            )
        wanted[:, lane] *= np.exp(10j * k)
    assert (
        misfit(
            Bench(oneway.CPFD(2, 0, reference="min"), velocity[None, None], HERTZ).apply(field, [0])[0],
            wanted,
        )
        < 2e-3
    )


def test_interpolation_between_references():
    velocity, field = np.linspace(2000, 3000, 30)[:, None], noise(1, 30)
    lens, share = np.exp(5j * OMEGA / velocity), (velocity - 2000) / 1000
    low, high = (shifted(field * lens, v) * np.exp(-10j * OMEGA / v) for v in (2000, 3000))
    found = Bench(oneway.PSPI(2), velocity.T[None], HERTZ).apply(field, [0])
    assert misfit(found, lens * (low * (1 - share) + high * share)) < 1e-4


TWINS = {
    **{name: (method, (1, 30)) for name, method in METHODS.items()},
    **{f"3-D {name}": (method, (10, 12)) for name, method in METHODS_3D.items()},
    "both sides": (oneway.CPFFD("amazonas", vref=2600), (1, 30)),
    "forced ffdpi": (oneway.FFDPI(vref=[2200, 2500, 3100]), (1, 30)),
    "forced cpfd": (oneway.CPFD(2, 5, vref=2400), (1, 30)),
    "split-step": (oneway.PSPI(1), (6, 10)),
    "phase shift": (oneway.PSPI(0, reference="min"), (1, 30)),
    "lines along y": (oneway.Kirchhoff(angle=40, along="y"), (10, 12)),
}


@pytest.mark.parametrize(("method", "shape"), TWINS.values(), ids=TWINS)
@pytest.mark.parametrize("transposed", [False, True])
def test_the_fast_form_equals_the_numpy_form(method, shape, transposed):
    layers, field = np.random.default_rng(4).uniform(2000, 3500, (3, *shape)), noise(*shape)
    layers[2] = 2500
    fast, plain = (
        Bench(form, layers, HERTZ, dy=13, pad=3).apply(field, range(3), transposed)
        for form in (method, method.numpy_form())
    )
    # The kernels round the ratio p, or the slowness, to the nodes of a table.
    assert misfit(fast, plain) < (1e-4 if isinstance(method, oneway.PSPI) else 3e-3)


def test_a_kernel_takes_only_its_own_names():
    with pytest.raises(TypeError, match=r"missing the arguments \['n'\], and does not have \['count'\]"):
        Kernels("pointwise").clear(field=None, count=3)


@pytest.mark.parametrize(("shape", "dy"), [((1, 27), None), ((10, 15), 10.0), ((9, 200), 13.0)])
def test_space_variant_convolution(shape, dy):
    velocity, field = np.random.default_rng(3).choice([2000.0, 3000], shape), noise(*shape)
    table = design_table(Design(angle=30), (10.0, 10.0, dy), 0.2, 50)
    lens, wanted = np.exp(5j * OMEGA / velocity[..., None]), np.zeros_like(field)
    v, u = (2 * np.pi * np.fft.fftfreq(n) for n in shape)
    for speed in (2000, 3000):
        response = np.stack(
            [explicit.spectrum(table.at(k), u, v) * np.exp(-10j * k) for k in OMEGA / speed], axis=-1
        )
        whole = np.fft.ifft2(np.fft.fft2(field * lens, axes=(0, 1)) * response, axes=(0, 1))
        wanted[velocity == speed] = (whole * lens)[velocity == speed]
    found = Bench(oneway.Kirchhoff(table=table), velocity[None], HERTZ, dy=dy or 10).apply(field, [0])
    assert misfit(found, wanted) < 1e-5


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    name=st.sampled_from(["cpffd", "ffdpi", "cpfd", "pspi"]),
    shape=st.tuples(st.integers(1, 40), st.integers(1, 12)),
    nt=st.integers(2, 70),
    pads=st.tuples(st.integers(0, 9), st.integers(0, 9)),
    seed=st.integers(0, 99),
)
def test_linearity_and_the_adjoint_on_random_grids(name, shape, nt, pads, seed):
    random = np.random.default_rng(seed)
    grid = {
        "dt": 0.004,
        "dz": random.uniform(3, 20),
        "dx": random.uniform(5, 30),
        "xpad": pads[0],
        "tpad": pads[1],
    }
    operator = oneway.linear_operator(random.uniform(1500, 4500, shape), nt=nt, method=METHODS[name], **grid)
    a, b = random.normal(size=(2, operator.shape[0]))
    assert misfit(operator.rmatvec(a - 3 * b), operator.rmatvec(a) - 3 * operator.rmatvec(b)) < 1e-4
    assert dot_error(operator.matvec, operator.rmatvec, operator.shape[1], seed) < 1e-4


def test_a_damaged_cache_entry_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("ONEWAY_CACHE", str(tmp_path))
    cache.store("entry", b"content")
    assert cache.load("entry") == b"content"
    (tmp_path / "entry").write_bytes((tmp_path / "entry").read_bytes()[:-1])
    assert cache.load("entry") is None


@pytest.mark.unix("Windows has no owners and modes in a file's status")
def test_the_cache_loads_nothing_that_another_could_have_written(tmp_path, monkeypatch):
    monkeypatch.setenv("ONEWAY_CACHE", str(tmp_path))
    for name in ("open", "renamed", "own"):
        cache.store(name, b"code")
    (tmp_path / "open").chmod(0o664)
    (tmp_path / "renamed").rename(tmp_path / "other")
    assert [cache.load(name) for name in ("open", "other", "own")] == [None, None, b"code"]
    stranger = os.stat_result((0o100644, 0, 0, 1, os.geteuid() + 1, 0, 0, 0, 0, 0))
    assert not system.is_safe_from_others(stranger)


def test_the_cache_drops_its_oldest_entries_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("ONEWAY_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_MOST_BYTES", 2500)
    (tmp_path / "notes.txt").write_bytes(bytes(5000))
    names = [f"table-{cache.fingerprint(number)}" for number in range(4)]
    for age, name in enumerate(names):
        cache.store(name, bytes(1000))
        os.utime(tmp_path / name, (age, age))
    assert {path.name for path in tmp_path.iterdir()} == {"notes.txt", *names[2:]}


def test_a_disabled_compiler_is_named(job):
    job.refuses("ONEWAY_CACHE=empty NUMBA_DISABLE_JIT=1 sfcpffd vel=vel.rsf < data.rsf", "NUMBA_DISABLE_JIT")


@pytest.mark.parametrize(
    ("triple", "words"),
    [
        ("aarch64-unknown-linux-gnu", ["fpcr", "#0x1000000"]),
        ("x86_64-unknown-linux-gnu", ["ldmxcsr", "40896"]),
    ],
)
def test_denormal_numbers_are_flushed_on_both_kinds_of_processor(triple, words):
    from llvmlite import binding, ir

    from oneway.kernels.lanes import swap_float_mode

    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    module = ir.Module()
    module.triple = triple
    builder = ir.IRBuilder(
        ir.Function(module, ir.FunctionType(ir.IntType(64), []), "flush").append_basic_block()
    )
    builder.ret(swap_float_mode(builder, None))
    machine = binding.Target.from_triple(triple).create_target_machine()
    assembly = machine.emit_assembly(binding.parse_assembly(str(module))).lower()
    assert all(word in assembly for word in words), assembly
