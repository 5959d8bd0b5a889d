"""Splitting and explicit operators in 3-D."""

import numpy as np
import pytest

import oneway
from oneway.design import splitting
from reference import METHODS_3D, Bench, correlation, dot_error, misfit, radius, ricker

every_method = pytest.mark.parametrize("method", METHODS_3D.values(), ids=METHODS_3D)


def radii(method, dips, dx=12.5, dy=12.5):
    """Over azimuth, as fractions of the true radius, in a smaller copy of Costa's homogeneous test."""
    nx, ny = int(1500 / dx) | 1, int(1500 / dy) | 1
    data = np.zeros((ny, nx, 100), np.float32)
    data[ny // 2, nx // 2] = ricker(0.004 * np.arange(100) - 0.28, 25)
    options = {"dt": 0.004, "dz": 10, "dx": dx, "dy": dy, "twoway": False, "fmax": 65, "tpad": 20}
    image = oneway.migrate(data, np.full((ny, nx, 90), 2500), method=method, **options)
    centre, found = (ny // 2 * dy, nx // 2 * dx, 0), []
    for dip in np.radians(dips):
        rays = [
            (np.sin(dip) * np.sin(a), np.sin(dip) * np.cos(a), np.cos(dip))
            for a in np.radians([0, 22.5, 45, 90, 135])
        ]
        found.append([radius(image, (dy, dx, 10), centre, ray, 700) / 700 for ray in rays])
    return np.array(found)


def test_alternating_is_as_round_as_four_way_and_two_way_is_not():
    two, four, alternating = (
        radii(oneway.CPFFD(vref=1875, ways=ways), [30, 50]) for ways in ("2", "4", "alt")
    )
    assert abs(four - 1).max() < 0.005 and abs(alternating - 1).max() < 0.005
    assert np.ptp(alternating[1]) < np.ptp(four[1]) + 0.001
    assert np.ptp(two[1]) > 0.01


@pytest.mark.long
@pytest.mark.parametrize(
    "method",
    [oneway.CPFFD(vref=1875), oneway.FFDPI(vref=[2250, 2750]), oneway.Kirchhoff(angle=55)],
    ids=["cpffd", "ffdpi", "kirchhoff"],
)
def test_unequal_spacings_keep_the_impulse_round(method):
    assert abs(radii(method, [0, 45], dy=10) - 1).max() < 0.005


@pytest.mark.parametrize("ways", splitting.WAYS)
@pytest.mark.parametrize("dy", [1, 0.3, 1.4, 5])
def test_split_directions_sum_to_the_laplacian(ways, dy):
    steps, azimuths = splitting.schedule(ways, 1, dy), np.linspace(0, np.pi, 7)
    total = sum(d.weight * np.cos(azimuths - d.azimuth) ** 2 for step in steps for d in step) / len(steps)
    assert total == pytest.approx(1) and all(d.weight > 0 for step in steps for d in step)


@every_method
@pytest.mark.parametrize("prestack", [False, True])
def test_modelling_is_the_adjoint(method, prestack):
    random = np.random.default_rng(0)
    shots = (
        oneway.Shots([[33, 41, 7], [120, 0, 0]], random.uniform(0, 90, (5, 2)), oneway.Ricker(20))
        if prestack
        else None
    )
    options = {"nt": 30, "dt": 0.004, "dz": 8, "dx": 10, "dy": 10 if prestack else 9, "fmax": 50, "xpad": 5}
    operator = oneway.linear_operator(
        random.uniform(2000, 4000, (11, 14, 7)), method=method, shots=shots, **options
    )
    assert dot_error(operator.matvec, operator.rmatvec, operator.shape[1]) < 1e-5


@pytest.mark.parametrize("ways", splitting.WAYS)
def test_a_split_step_cannot_amplify(ways):
    bench = Bench(
        oneway.CPFFD(ways=ways),
        np.random.default_rng(1).uniform(1500, 4500, (2, 8, 10)),
        np.linspace(2, 70, 16),
        dy=13,
    )
    assert max(np.linalg.norm(bench.matrices(iz), 2, axis=(1, 2)).max() for iz in (0, 1)) <= 1 + 1e-5


@every_method
@pytest.mark.parametrize("thickness", [1, 300])
@pytest.mark.filterwarnings("ignore:.*takes over")
def test_energy_stays_bounded_on_rough_models(method, thickness):
    random = np.random.default_rng(2)
    layers = (
        random.uniform(1500, 4500, (300 // thickness, 12, 12)).repeat(thickness, 0).repeat(2, 1).repeat(2, 2)
    )
    field = random.normal(size=(24, 24, 16, 2)) @ (1, 1j)
    after = Bench(method, layers, np.linspace(3, 50, 16), pad=8).apply(field, range(300))
    assert ((abs(after) ** 2).sum(axis=(0, 1)) < 4 * (abs(field) ** 2).sum(axis=(0, 1))).all()


@pytest.mark.parametrize("name", ["cpffd-2", "cpffd-alt", "ffdpi-4", "kirchhoff"])
def test_a_model_constant_along_y_gives_the_2d_image(name):
    x, z = np.meshgrid(np.arange(80), np.arange(40), indexing="ij")
    velocity, options = np.where(z > 10 + 0.2 * x, 3200, 2400), {"dt": 0.004, "dz": 10, "dx": 10, "fmax": 45}
    data = ricker(0.004 * np.arange(90) - 0.2 - 0.002 * abs(x[:, :1] - 40), 15)
    cube = oneway.migrate(
        np.tile(data, (72, 1, 1)), np.tile(velocity, (72, 1, 1)), dy=10, method=METHODS_3D[name], **options
    )
    line = oneway.migrate(data, velocity, method=name.split("-")[0], **options)
    assert misfit(cube[36], line) < 0.13 and cube[36].std() == pytest.approx(line.std(), rel=0.03)


@pytest.mark.long
def test_shots_from_the_two_way_solver_image_at_the_true_depth(sh):
    y, x, z = np.meshgrid(20.0 * np.arange(41), 20.0 * np.arange(45), 10.0 * np.arange(40), indexing="ij")
    sh.write("vel.rsf", np.where(z < 160 + 0.1 * x + 0.1 * y, 2400, 3000), (10,), (20,), (20,))
    sh("sftwoway vel=vel.rsf mode=shot direct=n freq=16 nt=130 dt=0.004 ns=2 ds=80 nh=39 nhy=39 > shots.rsf")
    assert sh.read("shots.rsf").shape == (2, 39, 39, 130)
    for program in ("sfsplit3d", "sfkirchtable", "sfpspi"):
        sh(f"< shots.rsf {program} vel=vel.rsf mode=shot freq=16 fmax=40 > image.rsf")
        assert (
            abs(
                sh.read("image.rsf")[19, 18:25:2].argmax(axis=1) - (16 + 3.8 + 0.2 * np.arange(18, 25, 2))
            ).max()
            <= 1.5
        )


@pytest.mark.long
def test_full_3d_brings_back_a_plate_that_two_pass_blurs(sh):
    grid = "n1=50 n2=64 n3=64 d1=10 d2=16 d3=14"
    sh(f"sfowmodel what=syncline {grid} > vel.rsf")
    sh(f"sfowmodel what=plate {grid} at=350,504,441 width=320,280 > plate.rsf")
    sh("< plate.rsf sftwoway vel=vel.rsf adj=n freq=14 nt=90 dt=0.008 refine=1 > data.rsf")
    images = {}
    for name, line in {
        "full": "sfkirchtable",
        "x": "sfkirchtable twopass=x vtime=3150",
        "y": "sfkirchtable twopass=y vtime=3150",
        "split": "sfsplit3d",
    }.items():
        sh(f"< data.rsf {line} vel=vel.rsf fmax=35 tpad=20 > image.rsf")
        images[name] = sh.read("image.rsf")
    plate = sh.read("plate.rsf")[..., 35]
    fit = {name: correlation(image[..., 35], plate) for name, image in images.items()}
    assert fit["full"] > 0.9 and fit["full"] > max(fit["x"], fit["y"]) + 0.02
    assert abs(images["full"][25:39, 25:39].argmax(axis=-1) - 35).max() <= 1
    assert correlation(images["full"], images["split"]) > 0.95


def diagonal_wave_error(ways, cycles):
    """Of kz in percent, for a plane wave that dips about 45 degrees along the diagonal, at p = 0.75."""
    n, nt, dt = 64, 256, 0.002
    k = 2 * np.pi * np.sqrt(2) * cycles / n / 10
    freq = round(k * np.sqrt(2) * 2500 / (2 * np.pi) * nt * dt) / (nt * dt)
    lateral = 2 * np.pi * cycles / n * np.add.outer(np.arange(n), np.arange(n))[..., None]
    data = np.cos(lateral + 2 * np.pi * freq * dt * np.arange(nt))
    job = {"dt": dt, "dz": 2, "dx": 10, "dy": 10, "twoway": False, "xpad": 0, "tpad": 0, "fmax": freq + 1}
    method = oneway.CPFFD(vref=1875, ways=ways)
    image = oneway.migrate(data, np.full((n, n, 9), 2500), method=method, fmin=freq - 1, **job)
    wave = np.einsum("y,x,yxz->z", np.hanning(n), np.hanning(n), image * np.exp(-1j * lateral))
    return 100 * (np.unwrap(np.angle(wave))[8] / 16 / np.sqrt((2 * np.pi * freq / 2500) ** 2 - k**2) - 1)


def test_the_diagonals_help_down_to_three_points_in_a_wavelength():
    """11, 15 and 18 cycles are 4.1, 3.0 and 2.5 points."""
    assert [diagonal_wave_error("alt", cycles) for cycles in (11, 15, 18)] == pytest.approx(
        [0.25, 2.44, 4.51], abs=0.2
    )
    assert [diagonal_wave_error("2", cycles) for cycles in (11, 18)] == pytest.approx([2.1, 2.2], abs=0.2)
