"""One-way wave-equation depth migration. The public names are those in `__all__`.

Start with `read`, `Model.read` and `Migration` for files, or with `migrate` for arrays.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from oneway import marine, processing, velocity
    from oneway.api import datum, linear_operator, migrate, model
    from oneway.earth.model import Model
    from oneway.errors import OnewayError, OnewayWarning
    from oneway.imaging.angles import AngleTransform
    from oneway.imaging.migration import Migration
    from oneway.io.dataset import Dataset
    from oneway.io.reading import read
    from oneway.methods.base import Method
    from oneway.methods.cpfd import CPFD
    from oneway.methods.cpffd import CPFFD
    from oneway.methods.ffdpi import FFDPI
    from oneway.methods.kirchhoff import Kirchhoff
    from oneway.methods.layer import Layer
    from oneway.methods.pspi import PSPI
    from oneway.plots.drawing import plot
    from oneway.survey.acquisition import Acquisition
    from oneway.survey.gathers import Gather, Shots
    from oneway.survey.wavelets import Ricker, Wavelet
    from oneway.tomography.analysis import analyse_velocity
    from oneway.tomography.start import starting_model
    from oneway.twoway.shots import two_way_shots

__version__ = "0.4.0"

__all__ = [
    "CPFD",
    "CPFFD",
    "FFDPI",
    "PSPI",
    "Acquisition",
    "AngleTransform",
    "Dataset",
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
    "analyse_velocity",
    "datum",
    "linear_operator",
    "marine",
    "migrate",
    "model",
    "plot",
    "processing",
    "read",
    "starting_model",
    "two_way_shots",
    "velocity",
]

_HOMES = {
    "survey.acquisition": ("Acquisition",),
    "survey.gathers": ("Gather", "Shots"),
    "io.dataset": ("Dataset",),
    "io.reading": ("read",),
    "plots.drawing": ("plot",),
    "tomography.analysis": ("analyse_velocity",),
    "tomography.start": ("starting_model",),
    "twoway.shots": ("two_way_shots",),
    "api": ("datum", "linear_operator", "migrate", "model"),
    "earth.model": ("Model",),
    "methods.base": ("Method",),
    "errors": ("OnewayError", "OnewayWarning"),
    "imaging.angles": ("AngleTransform",),
    "imaging.migration": ("Migration",),
    "survey.wavelets": ("Ricker", "Wavelet"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # Or else a type checker would accept any name.

    def __getattr__(name: str) -> object:
        """Import on first use, so that a program loads only what it runs."""
        if name == "torch":  # It is not in `__all__`, so that `import *` needs no PyTorch.
            return importlib.import_module("oneway.torch")
        if name not in __all__:
            raise AttributeError(f"module 'oneway' has no attribute {name!r}")
        if name in ("marine", "processing", "velocity"):
            return importlib.import_module(f"oneway.{name}")
        home = next((module for module, names in _HOMES.items() if name in names), f"methods.{name.lower()}")
        return getattr(importlib.import_module(f"oneway.{home}"), name)
