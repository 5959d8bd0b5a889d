"""Public functions whose keywords come from declared parameters, and whose wrong arguments are named."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from oneway.core import parameters
from oneway.errors import OnewayError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# The programs take these beside all other parameters.
_MODEL_FIELDS = ("epsilon", "delta", "tilt", "azimuth", "q", "vs", "vpvs")


class ArgumentError(OnewayError, TypeError):
    """A call that Python itself would refuse."""


def _spelled_out(signature: inspect.Signature, groups: tuple[type, ...]) -> inspect.Signature:
    own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
    shared = [
        inspect.Parameter(p.name, inspect.Parameter.KEYWORD_ONLY, default=p.default, annotation=p.annotation)
        for group in groups
        for p in parameters.declarations(group)
        if p.name not in signature.parameters
    ]
    return signature.replace(parameters=[*own, *shared])


def checks_arguments(*groups: type) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """The function's `**keywords` are the parameters of these groups, and `help` lists them one by one."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)
        if groups:
            signature = _spelled_out(signature, groups)
        takes_any = any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values())

        @functools.wraps(function)
        def checked(*values: Arguments.args, **named: Arguments.kwargs) -> Result:
            for name in named:
                if name == "vref" and groups:
                    raise ArgumentError("vref= belongs to the method, as in method=CPFFD(vref=...)")
                if name not in signature.parameters and not takes_any:
                    if name in _MODEL_FIELDS and groups:
                        raise ArgumentError(
                            f"{name}= belongs to the model, as in Model(velocity, {name}=...)"
                        )
                    nearest = parameters.nearest(name, signature.parameters)
                    raise ArgumentError(f"unknown option {name}; the nearest is {nearest}=")
            try:
                signature.bind(*values, **named)
            except TypeError as fault:
                raise ArgumentError(f"{function.__qualname__.removesuffix('.__init__')}: {fault}") from None
            return function(*values, **named)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate
