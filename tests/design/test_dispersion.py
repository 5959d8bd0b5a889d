"""The kz that each method's step really has, measured on plane waves, beside the kz of its equation.

Images forgive a wrong weight, coefficient or reference, because the next term makes up for it. These do not.
"""

import numpy as np
import pytest

import oneway
from oneway.design import dispersion, presets
from reference import Bench

VELOCITY, POINTS, SPACING, STEP = 2500.0, 9600, 2.0, 2.0
CYCLES = 160


def measured(method, dips, azimuth_cycles=(0, CYCLES), points=POINTS, spacing=SPACING):
    """kz v / omega at each dip in degrees, for a wave of this many cycles along (y, x)."""
    sines = np.resize(np.sin(np.radians(dips)), 16)
    k = 2 * np.pi * np.hypot(*azimuth_cycles) / (points * spacing)
    omega, rows = k * VELOCITY / sines, points if azimuth_cycles[0] else 1
    y, x = np.indices((rows, points))
    wave = np.exp(2j * np.pi * (azimuth_cycles[0] * y + azimuth_cycles[1] * x) / points)[..., None] * np.ones(
        16
    )
    bench = Bench(method, np.full((2, rows, points), VELOCITY), omega / (2 * np.pi), STEP, spacing, spacing)
    # The stencil's lines end at the edges, which the window leaves out.
    window = np.outer(np.hanning(rows + 2)[1:-1], np.hanning(points))[..., None] ** 4
    factor = (bench.apply(wave, [0, 1]) / wave * window).sum(axis=(0, 1)) / window.sum()
    return (np.log(factor) / (2j * STEP) * VELOCITY / omega)[: len(dips)]


def error(method, dips, **more):
    return measured(method, dips, **more).real - np.cos(np.radians(dips))


@pytest.mark.parametrize("angle", [45, 55])
@pytest.mark.parametrize("references", [(1900, 2750), (2300, 2950)])
def test_ffdpis_errors_cancel_at_its_angle(angle, references):
    blended = error(oneway.FFDPI(vref=references, angle=angle), [angle])[0]
    slower, faster = (error(oneway.FFDPI(vref=[one]), [angle])[0] for one in references)
    assert slower * faster < 0
    assert abs(blended) < 0.1 * min(abs(slower), abs(faster), abs(slower + faster) / 2)


@pytest.mark.parametrize(("reference", "slowness"), [("mean", (1 / 2000 + 3 / 3000) / 4), ("min", 1 / 2000)])
def test_a_single_reference_is_the_layers_mean_slowness_or_least_velocity(reference, slowness):
    layer, hertz = np.repeat([[[2000.0, 3000, 3000, 3000]]], 8, axis=2), np.linspace(5, 50, 16)
    stepped = Bench(oneway.PSPI(0, reference=reference), layer, hertz).apply(np.ones((1, 32, 16)), [0])
    assert np.angle(stepped[0, 9]) == pytest.approx(2 * np.pi * hertz * slowness * 10, abs=1e-4)


def test_pspi_interpolates_linearly_in_velocity():
    dips = np.array([20, 35, 50])
    slower, faster = (measured(oneway.PSPI(vref=[one]), dips).real for one in (2000, 2700))
    assert slower == pytest.approx(dispersion.reference_part(0.8, np.sin(np.radians(dips))).real, abs=1e-4)
    found = measured(oneway.PSPI(vref=[2000, 2700]), dips).real
    assert found == pytest.approx(slower * 2 / 7 + faster * 5 / 7, abs=2e-4)


@pytest.mark.parametrize("name", ["image", "real", "amazonas", "wide2"])
def test_cpffd_has_the_kz_of_its_pade_terms(name):
    dips, p = np.array([20, 40, 55, 65]), np.array(0.6)
    wanted = dispersion.vertical_wavenumber(p, *presets.preset(name).at(p), np.sin(np.radians(dips)))
    assert measured(oneway.CPFFD(name, vref=p * VELOCITY), dips) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize(("terms", "steepest", "within"), [(1, 30, 3e-3), (2, 50, 3e-3), (3, 60, 2e-3)])
def test_cpfd_gains_dip_with_each_term(terms, steepest, within):
    errors = abs(error(oneway.CPFD(terms, theta=1), [20, steepest, steepest + 15]))
    assert errors[:2].max() < within < errors[2]


def test_the_rotation_damps_cpfds_evanescent_waves():
    def kept(theta):
        wave = np.exp(2j * np.pi * 800 * np.arange(POINTS) / POINTS)[None, :, None] * np.ones(16)
        bench = Bench(
            oneway.CPFD(theta=theta),
            np.full((1, 1, POINTS), VELOCITY),
            np.linspace(50, 80, 16),
            STEP,
            SPACING,
        )
        return abs(bench.apply(wave, [0] * 10)[0, POINTS // 2]).mean()

    assert kept(45) < 0.1 and kept(0) > 0.8


@pytest.mark.parametrize("lookup", ["linear", "nearest"])
def test_explicit_operators_keep_their_budget_to_their_angle(lookup):
    method = oneway.Kirchhoff(angle=50, error=0.05, steps=50, lookup=lookup)
    kz = measured(method, [20, 35, 50], azimuth_cycles=(0, 480), spacing=4.0)
    phase = 2 * np.pi * 480 / (POINTS * 4.0) / np.sin(np.radians([20, 35, 50])) * STEP
    assert (abs(kz - np.cos(np.radians([20, 35, 50]))) * phase).max() < (1e-3 if lookup == "linear" else 3e-3)


@pytest.mark.parametrize("ways", ["2", "4", "alt"])
def test_each_splitting_has_the_kz_of_its_directions(ways):
    from oneway.design import splitting

    dips, p = np.array([35, 55]), np.array(0.7)
    a, b = presets.preset("salcedo1").at(p)
    azimuth, sine = np.arctan2(2, 3), np.sin(np.radians(dips))
    wanted = dispersion.split_error(p, a, b, sine, azimuth, splitting.directions(ways, 1, 1))
    found = error(
        oneway.CPFFD("salcedo1", p * VELOCITY, ways), dips, azimuth_cycles=(4, 6), points=160, spacing=4.0
    )
    assert 100 * found / np.cos(np.radians(dips)) == pytest.approx(wanted, abs=0.25)
