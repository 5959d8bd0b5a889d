"""The PyTorch functions, against the operator's own adjoints and against differences."""

import doctest

import numpy as np
import pytest

import oneway
from reference import misfit

torch = pytest.importorskip("torch", reason="PyTorch is not installed")
pytestmark = pytest.mark.filterwarnings("ignore::oneway.OnewayWarning")

VELOCITY = 2000 + 8.0 * np.arange(30) + np.arange(60)[:, None]


@pytest.fixture
def job():
    shots = oneway.Shots([200, 400], np.arange(0, 600, 10), oneway.Ricker(15))
    model = oneway.Model(VELOCITY, dz=10, dx=10, epsilon=0.1)
    return oneway.Migration(model, oneway.Acquisition.from_shots(shots, nt=100, dt=0.004), lags=2)


def tensors(job):
    random = np.random.default_rng(0)
    return (
        torch.tensor(random.normal(size=shape), requires_grad=True)
        for shape in (job.image_shape, job.data_shape)
    )


def test_each_is_the_others_derivative(job):
    image, data = tensors(job)
    (oneway.torch.model(job, image) * data.detach()).sum().backward()
    (oneway.torch.migrate(job, data) * image.detach()).sum().backward()
    assert image.grad.dtype == torch.float64
    assert misfit(image.grad.numpy(), job.adjoint(data.detach().numpy())) < 1e-6
    assert misfit(data.grad.numpy(), job.forward(image.detach().numpy())) < 1e-6


def test_migration_is_differentiable_in_the_velocity_and_the_data_at_once(job):
    reflectivity = np.zeros(job.image_shape)
    reflectivity[2, :, 22] = 1
    data = torch.tensor(job.forward(reflectivity), requires_grad=True)
    factor, wanted = torch.tensor(1.03, requires_grad=True), oneway.torch.migrate(job, data).detach()

    def loss(factor):
        return (
            (oneway.torch.migrate(job, data, factor * torch.tensor(VELOCITY)) - wanted)
            .double()
            .square()
            .sum()
        )

    loss(factor).backward()
    assert factor.grad.item() == pytest.approx((loss(1.032) - loss(1.028)).item() / 0.004, rel=0.05)
    faster = job.with_model(oneway.Model(1.03 * VELOCITY, dz=10, dx=10, epsilon=0.1))
    residual = faster.adjoint(data.detach().numpy()) - wanted.numpy()
    assert misfit(data.grad.numpy(), 2 * faster.forward(residual)) < 1e-4


def test_wrong_arguments_are_named(job):
    image, data = tensors(job)
    with pytest.raises(oneway.OnewayError, match="must be a tensor of floats"):
        oneway.torch.model(job, image.detach().numpy())
    with pytest.raises(oneway.OnewayError, match="the velocity has shape"):
        oneway.torch.migrate(job, data, image)


def test_the_examples_run():
    velocity, reflectivity = np.full((60, 30), 2000.0), np.zeros((60, 30))
    reflectivity[:, 20] = 1
    section = oneway.Acquisition.zero_offset(nt=100, dt=0.004)
    migration = oneway.Migration(oneway.Model(velocity, dz=10, dx=10), section, fmax=40)
    names = {"velocity": velocity, "reflectivity": reflectivity, "migration": migration, "oneway": oneway}
    failed, tried = doctest.testmod(
        oneway.torch, extraglobs=names | {"data": migration.forward(reflectivity)}
    )
    assert tried and not failed


def test_derivatives_in_the_data_are_right_in_both_modes_and_twice(job):
    image, data = (one.detach() for one in tensors(job))
    speeds = torch.tensor(1.02 * VELOCITY)

    def migrated(one):
        return oneway.torch.migrate(job, one, speeds)

    wanted = migrated(data)
    for jvp in torch.autograd.functional.jvp, lambda *given: torch.func.jvp(given[0], given[1:2], given[2:]):
        assert misfit(jvp(migrated, 2 * data, data)[1].numpy(), wanted.numpy()) < 1e-5
    curvature = torch.autograd.functional.hvp(lambda one: migrated(one).square().sum() / 2, 2 * data, data)[1]
    assert misfit(curvature.numpy(), oneway.torch.model(job, wanted, speeds).numpy()) < 1e-5
    batch = torch.func.vmap(migrated)(torch.stack([data, -data]))
    assert misfit(batch[1].numpy(), -wanted.numpy()) < 1e-5


def test_in_the_velocity_there_is_the_gradient_or_an_error(job):
    image, data = (one.detach() for one in tensors(job))
    speeds, change = torch.tensor(VELOCITY), torch.ones(VELOCITY.shape, dtype=torch.float64)

    def loss(velocity):
        return (oneway.torch.model(job, image, velocity) * data).sum()

    assert (
        misfit(torch.func.grad(loss)(speeds).numpy(), job.velocity_gradient(data.numpy(), image.numpy()))
        < 1e-5
    )
    for derivative in (
        lambda: torch.autograd.functional.jvp(loss, speeds, change),
        lambda: torch.autograd.functional.hvp(loss, speeds, change),
        lambda: torch.func.jvp(loss, (speeds,), (change,)),
    ):
        with pytest.raises(oneway.OnewayError, match="only the gradient in the velocity"):
            derivative()
