"""Modelling and migration as PyTorch functions, so that they can be part of a network or of a loss.

It needs the extra `torch`. The work is done by a `Migration`, on the processor and in single precision.
Tensors may be of any type and on any device, and the results are of the same.
"""

from typing import Any

from oneway.core import parameters
from oneway.core.grids import Array
from oneway.errors import OnewayError, require
from oneway.imaging.migration import Migration


class _Missing(OnewayError, ModuleNotFoundError):
    """As any missing module, for those who try the import."""


try:
    import torch
except ImportError:
    raise _Missing("oneway.torch needs PyTorch; install it with: pip install 'oneway[torch]'") from None

__all__ = ["migrate", "model"]


def _array(tensor: Any) -> Array:
    return tensor.detach().to("cpu", torch.float32).numpy()


def _like(tensor: Any, array: Array) -> Any:
    return torch.from_numpy(array).to(tensor.device, tensor.dtype)


def _check(migration: Migration, **tensors: Any) -> None:
    require(isinstance(migration, Migration), f"migration={parameters.shown(migration)} must be a Migration")
    for name, tensor in tensors.items():
        require(
            isinstance(tensor, torch.Tensor) and tensor.is_floating_point(),
            f"{name}={parameters.shown(tensor)} must be a tensor of floats",
        )


class _Linear(torch.autograd.Function):
    """Modelling, or its adjoint. Each is the other's derivative, to any order."""

    @staticmethod
    def forward(context: Any, migration: Migration, is_adjoint: bool, given: Any) -> Any:
        context.other = migration, not is_adjoint
        return _like(given, (migration.adjoint if is_adjoint else migration.forward)(_array(given)))

    @staticmethod
    def backward(context: Any, residual: Any) -> tuple[Any, ...]:
        return None, None, _Linear.apply(*context.other, residual)


class _InVelocity(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, migration: Migration, data: Any, velocity: Any) -> Any:
        context.migration = migration.with_velocity(_array(velocity))
        context.save_for_backward(data, velocity)
        return _like(data, context.migration.adjoint(_array(data)))

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, residual: Any) -> tuple[Any, ...]:
        (data, velocity), migration, by_data, by_velocity = (
            context.saved_tensors,
            context.migration,
            None,
            None,
        )
        if context.needs_input_grad[1]:
            by_data = _like(data, migration.forward(_array(residual)).reshape(data.shape))
        if context.needs_input_grad[2]:
            by_velocity = _like(velocity, migration.velocity_gradient(_array(data), _array(residual)))
        return None, by_data, by_velocity


def model(migration: Migration, reflectivity: Any) -> Any:
    """`migration.forward`, differentiable in the reflectivity.

    Returns:
        A tensor of the migration's `data_shape`.

    Example:
        >>> image = torch.tensor(reflectivity, requires_grad=True)
        >>> oneway.torch.model(migration, image).square().sum().backward()
        >>> int(image.grad[30].argmax())
        20
    """
    _check(migration, reflectivity=reflectivity)
    return _Linear.apply(migration, False, reflectivity)


def migrate(migration: Migration, data: Any, velocity: Any = None) -> Any:
    """`migration.adjoint`, differentiable in the data and in the velocity.

    Args:
        velocity: It takes the place of the model's, as in `Migration.with_model`. The other fields stay.

    Returns:
        A tensor of the migration's `image_shape`.

    Example:
        >>> speeds = torch.tensor(velocity, requires_grad=True)
        >>> oneway.torch.migrate(migration, torch.tensor(data), speeds)[:, 21].sum().backward()
        >>> bool(speeds.grad.sum() > 0)  # A faster rock would move the reflector to level 21.
        True
    """
    _check(migration, data=data, **({} if velocity is None else {"velocity": velocity}))
    if velocity is not None:
        return _InVelocity.apply(migration, data, velocity)
    return _Linear.apply(
        migration, True, data.reshape(migration.data_shape) if data.numel() == migration.shape[0] else data
    )
