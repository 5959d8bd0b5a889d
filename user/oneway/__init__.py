"""One-way wave-equation depth migration. The public names are those in `__all__` here and in `oneway.rsf`.

Start with `migrate`, or with `Migration` for an operator that is applied many times.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from oneway.acquisition import Acquisition, Gather, Shots
    from oneway.api import datum, linear_operator, migrate, model
    from oneway.earth import Model
    from oneway.errors import OnewayError, OnewayWarning
    from oneway.extrapolators.cpfd import CPFD
    from oneway.extrapolators.cpffd import CPFFD
    from oneway.extrapolators.ffdpi import FFDPI
    from oneway.extrapolators.kirchhoff import Kirchhoff
    from oneway.extrapolators.layer import Layer
    from oneway.extrapolators.method import Method
    from oneway.extrapolators.pspi import PSPI
    from oneway.imaging.angles import AngleTransform
    from oneway.imaging.migration import Migration
    from oneway.wavelets import Ricker, Wavelet

__version__ = "0.2.0"

__all__ = [
    "CPFD",
    "CPFFD",
    "FFDPI",
    "PSPI",
    "Acquisition",
    "AngleTransform",
    "Gather",
    "Kirchhoff",
    "Layer",
    "Method",
    "Migration",
    "Model",
    "OnewayError",
    "OnewayWarning",
    "Ricker",
    "Shots",
    "Wavelet",
    "datum",
    "linear_operator",
    "migrate",
    "model",
]

_HOMES = {
    "acquisition": ("Acquisition", "Gather", "Shots"),
    "api": ("datum", "linear_operator", "migrate", "model"),
    "earth": ("Model",),
    "errors": ("OnewayError", "OnewayWarning"),
    "imaging.angles": ("AngleTransform",),
    "imaging.migration": ("Migration",),
    "wavelets": ("Ricker", "Wavelet"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # Or else a type checker would accept any name.

    def __getattr__(name: str) -> object:
        """Import on first use, so that a program loads only what it runs."""
        if name not in __all__:
            raise AttributeError(f"module 'oneway' has no attribute {name!r}")
        home = next(
            (module for module, names in _HOMES.items() if name in names), f"extrapolators.{name.lower()}"
        )
        return getattr(importlib.import_module(f"oneway.{home}"), name)
