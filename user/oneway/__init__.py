"""One-way wave-equation depth migration. The public names are those in `__all__` here and in `oneway.rsf`."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from oneway.api import datum, linear_operator, migrate, model
    from oneway.errors import OnewayError
    from oneway.extrapolators.cpfd import CPFD
    from oneway.extrapolators.cpffd import CPFFD
    from oneway.extrapolators.ffdpi import FFDPI
    from oneway.extrapolators.kirchhoff import Kirchhoff
    from oneway.extrapolators.pspi import PSPI
    from oneway.survey import Shots
    from oneway.wavelets import Ricker, Wavelet

__version__ = "0.2.0"

__all__ = [
    "CPFD",
    "CPFFD",
    "FFDPI",
    "PSPI",
    "Kirchhoff",
    "OnewayError",
    "Ricker",
    "Shots",
    "Wavelet",
    "datum",
    "linear_operator",
    "migrate",
    "model",
]

_HOMES = {"OnewayError": "errors", "Shots": "survey", "Ricker": "wavelets", "Wavelet": "wavelets"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a program loads only what it runs."""
    if name not in __all__:
        raise AttributeError(f"module 'oneway' has no attribute {name!r}")
    home = _HOMES.get(name) or ("api" if name.islower() else f"extrapolators.{name.lower()}")
    return getattr(importlib.import_module(f"oneway.{home}"), name)
