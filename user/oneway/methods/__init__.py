"""One module per method: its equation, its NumPy form and its fast form. `method` is their base."""

import importlib

from oneway.core.parameters import shown
from oneway.errors import require
from oneway.methods.base import Method

_CLASSES = {"cpffd": "CPFFD", "ffdpi": "FFDPI", "cpfd": "CPFD", "pspi": "PSPI", "kirchhoff": "Kirchhoff"}


def named_method(method: object) -> Method:
    """The method itself, or the built-in one of this name with its defaults."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        require(False, f"method= needs an instance; write {method.__name__}()")
    name = "cpffd" if method is None else str(method).lower()
    require(
        name in _CLASSES, f"method={shown(method)} is unknown; give a Method, or one of {', '.join(_CLASSES)}"
    )
    return getattr(importlib.import_module(f"{__name__}.{name}"), _CLASSES[name])()
