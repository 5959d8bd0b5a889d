"""What a notebook needs: pictures in the user's own axes, objects that show themselves, and PyLops."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import oneway
from oneway import Acquisition, Dataset, Model, OnewayError
from oneway.rsf import Axis
from reference import misfit

AXES = [Axis(4, 20, 40, "y", "m"), Axis(5, 10, 30, "x", "m"), Axis(6, 5, 0, "Depth", "m")]
IMAGE = Dataset(np.sin(np.arange(120.0)).reshape(4, 5, 6), AXES)
VELOCITY = Dataset(2000 + np.arange(120.0).reshape(4, 5, 6), AXES, unit="m/s")
SHOTS = oneway.Shots([(40, 60), (60, 80)], [(30, 40), (70, 100)], oneway.Ricker(15))


def test_a_cube_is_tinted_slice_by_slice_in_the_users_axes():
    figure = Figure()
    panels = figure.subplots(1, 3)
    assert oneway.plot(IMAGE, over=VELOCITY, ax=panels, cut1=[10], cut2=[40], cut3=[100]) is figure
    for layer, cube in enumerate((IMAGE.values, VELOCITY.values)):
        for panel, plane in zip(panels, (cube[3].T, cube[:, 1].T, cube[..., 2]), strict=True):
            assert np.array_equal(panel.images[layer].get_array(), plane)
    assert [panel.yaxis_inverted() for panel in panels] == [True, True, False]
    with pytest.raises(OnewayError, match="has 3 panels, but ax= gives 1"):
        oneway.plot(IMAGE, ax=panels[0])


def test_lines_and_slices_from_xarray_are_drawn_by_their_names():
    pytest.importorskip("xarray")
    cube, (left, right) = IMAGE.to_xarray(), Figure().subplots(1, 2, sharey=True)
    for panel in left, right:
        oneway.plot(cube.sel(x=40).T, ax=panel, title="A crossline")
    assert (right.get_xlabel(), right.get_title(), right.yaxis_inverted()) == ("y (m)", "A crossline", True)
    (panel,) = oneway.plot(cube.sel(Depth=10).T).axes
    assert (
        np.array_equal(panel.images[0].get_array(), IMAGE.values[..., 2])
        and panel.get_title() == "Depth = 10 m"
    )


def test_an_acquisition_has_a_map():
    acquisition = Acquisition.from_shots(SHOTS, nt=50, dt=0.004)
    figure = oneway.plot(acquisition, over=VELOCITY)
    receivers, sources = (marks.get_offsets().tolist() for marks in figure.axes[0].collections)
    assert (sources, receivers) == ([[40, 60], [60, 80]], [[30, 40], [70, 100]])
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.warns(oneway.OnewayWarning, match=r"taken for \(x, y\)"):
        oneway.plot(acquisition, ax=Figure().subplots())


def test_objects_show_their_axes_and_units():
    model, acquisition = Model.read(VELOCITY), Acquisition.from_shots(SHOTS, nt=50, dt=0.004)
    row = "<td>x</td><td>5</td><td>10</td><td>30 to 70</td><td>m</td>"
    assert row in IMAGE._repr_html_() and row in model._repr_html_()
    assert "velocity 2000 to 2119 m/s" in model._repr_html_()
    assert "2 shots" in acquisition._repr_html_() and "0 to 0.196" in acquisition._repr_html_()
    assert repr(acquisition) == "<Acquisition: 2 shots, a wavelet of 15 Hz; times 0 to 0.196 s>"


def solvers():
    import pylops
    from pylops.optimization import basic, leastsquares, sparsity

    rough, few = [pylops.Laplacian((20, 10), dtype="float32")], {"niter": 2}
    norm = {"eigsdict": {"niter": 2, "tol": 0.5}}
    return {
        "cgls": lambda one, y: basic.cgls(one, y, **few),
        "lsqr": lambda one, y: basic.lsqr(one, y, **few),
        "ista": lambda one, y: sparsity.ista(one, y, alpha=0.1, eps=1e-3, **few),
        "fista": lambda one, y: sparsity.fista(one, y, eps=1e-3, **few, **norm),
        "irls": lambda one, y: sparsity.irls(one, y, nouter=2, kind="model", iter_lim=2),
        "omp": lambda one, y: sparsity.omp(one, y, niter_outer=2, niter_inner=2),
        "bregman": lambda one, y: sparsity.splitbregman(
            one, y, rough, niter_outer=1, niter_inner=1, epsRL1s=[0.1], iter_lim=2
        ),
        "regularized": lambda one, y: leastsquares.regularized_inversion(
            one, y, rough, epsRs=[0.1], iter_lim=2
        ),
        "normal": lambda one, y: leastsquares.normal_equations_inversion(
            one, y, rough, epsRs=[0.1], maxiter=2
        ),
        "preconditioned": lambda one, y: leastsquares.preconditioned_inversion(one, y, rough[0], iter_lim=2),
    }


def test_the_solvers_of_pylops_take_a_migration_as_it_is():
    pylops = pytest.importorskip("pylops")
    model = Model(np.full((20, 10), 2000), dz=10, dx=10)
    job = oneway.Migration(model, Acquisition.zero_offset(nt=30, dt=0.004), fmax=40, threads=1)
    data = job.forward(np.zeros((20, 1)) + (np.arange(10) == 6)).ravel()
    for name, solve in solvers().items():
        found = []
        for operator in job, pylops.LinearOperator(job):
            np.random.seed(0)  # Its power iteration starts from noise.
            found.append(solve(operator, data)[0].ravel())
        assert found[1].any() and misfit(*found) < 1e-3, name
    assert misfit((2 * pylops.aslinearoperator(job)).adjoint() @ data, 2 * job.rmatvec(data)) < 1e-6
