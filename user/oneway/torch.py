"""Modelling and migration as PyTorch functions, so that they can be part of a network or of a loss.

It needs the extra `torch`. The work is done by a `Migration`, on the processor and in single precision.
Tensors may be of any type and on any device, and the results are of the same.

Derivatives in the data and in the reflectivity are exact in both modes, and to any order. In the velocity
there is the gradient alone: a forward derivative or a second one raises an error.
"""

from typing import Any

from oneway.core import parameters
from oneway.core.grids import Array
from oneway.errors import OnewayError, require
from oneway.imaging.migration import Migration


class _Missing(OnewayError, ModuleNotFoundError):
    """As any missing module, for those who try the import."""


class _NoDerivative(OnewayError, NotImplementedError):
    """As PyTorch's own error for a derivative that a function lacks."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(
            "oneway.torch has only the gradient in the velocity, and no forward or second derivative there; "
            "take differences of the function or of its gradient"
        )


try:
    import torch
except ImportError:
    raise _Missing("oneway.torch needs PyTorch; install oneway with its extra torch") from None

__all__ = ["migrate", "model"]


def _array(tensor: Any) -> Array:
    return tensor.detach().to("cpu", torch.float32).numpy()


def _like(tensor: Any, array: Array) -> Any:
    return torch.from_numpy(array).to(tensor.device, tensor.dtype)


class _Operator:
    """A migration in one call's velocity. Under `torch.func`, only a function's `forward` can read that."""

    def __init__(self, migration: Migration) -> None:
        self._planned = migration
        self._changed: Migration | None = None

    def at(self, velocity: Any) -> Migration:
        if velocity is not None and self._changed is None:
            self._changed = self._planned.with_velocity(_array(velocity))
        return self._changed or self._planned


class _Gradient(torch.autograd.Function):
    """The velocity's gradient of `sum(image * adjoint(data))`, which refuses a derivative of its own."""

    @staticmethod
    def forward(operator: _Operator, data: Any, image: Any, velocity: Any) -> Any:
        return _like(velocity, operator.at(velocity).velocity_gradient(_array(data), _array(image)))

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Any) -> None:
        pass

    @staticmethod
    def backward(context: Any, *changes: Any) -> Any:
        raise _NoDerivative

    jvp = backward


class _Linear(torch.autograd.Function):
    """Modelling, or its adjoint. Each is the other's derivative, to any order."""

    @staticmethod
    def forward(operator: _Operator, is_adjoint: bool, given: Any, velocity: Any) -> Any:
        migration = operator.at(velocity)
        return _like(given, (migration.adjoint if is_adjoint else migration.forward)(_array(given)))

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Any) -> None:
        context.operator, context.is_adjoint, given, velocity = inputs
        context.set_materialize_grads(False)  # So that a velocity that does not change has no tangent.
        context.save_for_backward(None if velocity is None else given, velocity)
        context.save_for_forward(velocity)

    @staticmethod
    def backward(context: Any, residual: Any) -> tuple[Any, ...]:
        (given, velocity), by_given, by_velocity = context.saved_tensors, None, None
        if residual is not None and context.needs_input_grad[2]:
            by_given = _Linear.apply(context.operator, not context.is_adjoint, residual, velocity)
        if residual is not None and context.needs_input_grad[3]:
            data, image = (given, residual) if context.is_adjoint else (residual, given)
            by_velocity = _Gradient.apply(context.operator, data, image, velocity)
        return None, None, by_given, by_velocity

    @staticmethod
    def jvp(context: Any, *changes: Any) -> Any:
        if changes[3] is not None:
            raise _NoDerivative
        return _Linear.apply(context.operator, context.is_adjoint, changes[2], *context.saved_tensors)

    @staticmethod
    def vmap(batch: Any, dims: tuple[Any, ...], operator: _Operator, is_adjoint: bool, *tensors: Any) -> Any:
        require(dims[3] is None, "vmap takes a batch of data or of images, but only one velocity")
        members = tensors[0].unbind(dims[2])
        return torch.stack([_Linear.apply(operator, is_adjoint, one, tensors[1]) for one in members]), 0


def _check(migration: Migration, velocity: Any, **tensors: Any) -> None:
    require(isinstance(migration, Migration), f"migration={parameters.shown(migration)} must be a Migration")
    for name, tensor in (tensors | ({} if velocity is None else {"velocity": velocity})).items():
        if not (isinstance(tensor, torch.Tensor) and tensor.is_floating_point()):
            raise OnewayError(f"{name}={parameters.shown(tensor)} must be a tensor of floats")


def model(migration: Migration, reflectivity: Any, velocity: Any = None) -> Any:
    """`migration.forward`, differentiable in the reflectivity and in the velocity, as `migrate` is.

    Returns:
        A tensor of the migration's `data_shape`.

    Example:
        >>> image = torch.tensor(reflectivity, requires_grad=True)
        >>> oneway.torch.model(migration, image).square().sum().backward()
        >>> int(image.grad[30].argmax())
        20
    """
    _check(migration, velocity, reflectivity=reflectivity)
    return _Linear.apply(_Operator(migration), False, reflectivity, velocity)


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
    _check(migration, velocity, data=data)
    shape = migration.data_shape
    # A gradient comes back in that shape. Flat and listed traces can take it, but transposed ones must not.
    if (
        data.numel() == migration.shape[0]
        and (data.squeeze().ndim < len(shape))
        and data.shape[-1] % shape[-1] == 0
    ):
        data = data.reshape(shape)
    return _Linear.apply(_Operator(migration), True, data, velocity)
