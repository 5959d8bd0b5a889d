"""The recipe of docs/code.md for a new kind of medium, and the kernels that apply a kind's remainder."""

import numpy as np
import pytest
from scipy.linalg import expm

import oneway
from oneway.design import nearest_vti, remainder_differences
from oneway.earth import kinds
from oneway.earth.fitted_kinds import FittedKind
from oneway.errors import OnewayError
from oneway.methods.remainder import Remainder
from reference import Bench, dot_error, radius, ricker


class Sheared(FittedKind):
    """Isotropic rock in which each level is moved sideways, by `shear` times its depth."""

    name, parameters, steps = "sheared", ("shear",), {"shear": 0.02}

    def is_called_for(self, given):
        return "shear" in given

    def speed(self, z, y, x, shear):
        return np.sqrt((z + 0 * shear) ** 2 + y**2 + x**2 + 2 * shear * x * z + (shear * x) ** 2)


class ShearedFFD(oneway.CPFFD):
    supports = (*oneway.CPFFD.supports, "sheared")


@pytest.fixture
def sheared(monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", [*kinds.KINDS, Sheared()])
    shear = np.full((201, 80), 0.25)
    shear[:5] = 0
    return oneway.Model(np.full((201, 80), 2000), dz=10, dx=10, shear=shear)


def test_a_kind_that_follows_the_recipe_migrates(sheared):
    operator = oneway.Migration(sheared, oneway.Acquisition.zero_offset(nt=200, dt=0.004), ShearedFFD())
    data = np.zeros((201, 200))
    data[100] = ricker(0.004 * np.arange(200) - 0.55, 15)
    image = operator.migrate(data)
    for dip in np.radians([-45, -20, 0, 20, 45]):
        x, z = np.sin(dip), np.cos(dip)
        wanted = 550 / np.hypot(x - 0.25 * z, z)
        assert radius(image, (10, 10), (1000, 0), (x, z), wanted) == pytest.approx(wanted, rel=0.005)
    assert dot_error(operator.forward, operator.adjoint, operator.image_shape) < 1e-4


def test_a_method_that_does_not_name_the_kind_refuses_it(sheared):
    with pytest.raises(OnewayError, match="CPFFD cannot take shear="):
        oneway.Migration(sheared, oneway.Acquisition.zero_offset(nt=200, dt=0.004))


HERTZ, STEP = np.linspace(4, 50, 16), 10.0


def remainder_bench(velocity, damping=0.0, **fields):
    bench = Bench(oneway.CPFFD(), velocity, HERTZ, damping=damping, epsilon=0.24, delta=0.07, **fields)
    bench.kernel_stepper = Remainder(bench.plane)
    return bench, {
        term: layers[0] for term, layers in bench.plane.medium.kind.remainder(bench.plane.medium).items()
    }


def rational_term(sizes, slowness, b, c, beta, mu, omega):
    """The matrix of `kernels.media.remainder.rational_term`."""
    difference = np.diff(np.eye(len(sizes)), axis=0)
    on_edges = (sizes[1:] + sizes[:-1]) / (slowness[1:] + slowness[:-1]) / STEP**2
    denominator, signs = np.diag(np.sign(on_edges)).astype(complex), np.sign(on_edges)
    for i, phase in enumerate(omega * slowness[1:-1] * STEP):
        even = (b / phase**2 - beta) * np.array([[1, -1], [-1, 1]])
        odd = 0.5j * c * (1 / phase + mu * phase) * np.array([[0, 1], [-1, 0]])
        denominator[i : i + 2, i : i + 2] += signs[i : i + 2].mean() * (even + odd)
    weighted = np.sqrt(abs(on_edges))[:, None] * difference
    half = 0.5j * STEP / omega * weighted.T @ np.linalg.solve(denominator, weighted)
    return np.linalg.solve(np.eye(len(sizes)) - half, np.eye(len(sizes)) + half)


def test_the_differences_are_their_matrices():
    random = np.random.default_rng(0)
    velocity = random.uniform(2000, 3000, (1, 1, 30))
    bench, remainder = remainder_bench(velocity, tilt=random.uniform(-60, 60, velocity.shape))
    (slopes,), (cubic,) = remainder.values()
    derivative = sum(
        w * (np.eye(30, k=j) - np.eye(30, k=-j)) for j, w in enumerate(remainder_differences.derivative(), 1)
    )
    sizes = remainder_differences.rational_sizes((0.0,), nearest_vti.LINE_TERMS[1:]).ravel()
    for found, hertz in zip(bench.matrices(), HERTZ, strict=True):
        wanted = expm(derivative * (slopes[:, None] + slopes) / 2)
        for size, pole in zip(sizes, remainder_differences.poles(is_3d=False), strict=True):
            wanted = (
                rational_term(size * cubic, bench.plane.medium.slowness[0, 0], *pole, 2 * np.pi * hertz)
                @ wanted
            )
        assert abs(found - wanted).max() < 1e-3


@pytest.mark.parametrize("damping", [0.0, 0.5])
def test_the_shift_of_a_uniform_layer_is_the_remainder(damping):
    bench, remainder = remainder_bench(np.full((1, 45, 45), 2000), damping, tilt=40, azimuth=25)
    field = np.random.default_rng(0).normal(size=(45, 45, 16, 2)) @ (1, 1j)
    found = np.fft.fft2(bench.apply(field, [0]), axes=(0, 1)) / np.fft.fft2(field, axes=(0, 1))
    k = 2 * np.pi * np.fft.fftfreq(45, STEP)
    k = (k + 1j * k[:, None])[..., None]
    k0 = (2 * np.pi * HERTZ + 1j * damping) * bench.plane.medium.slowness[0, 0, 0]
    total = sum(values[0, 0] * term.at(abs(k) / k0, np.angle(k)) for term, values in remainder.items())
    propagates = abs(k) < k0.real
    assert abs(found[propagates] - np.exp((1j * k0 * STEP * total)[propagates])).max() < 1e-4
