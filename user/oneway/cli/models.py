"""The keys that name a model's fields."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from oneway import rsf
from oneway.cli import datasets
from oneway.core.parameters import FileName, Group, declarations, key
from oneway.design import vti
from oneway.earth import kinds
from oneway.earth.model import Model
from oneway.errors import OnewayError, require
from oneway.io.dataset import Dataset


@dataclass(frozen=True)
class ModelKeys(Group):
    vel: FileName | None = key(
        None, "True interval velocity (z, x[, y]). Sample iz holds from z[iz] to z[iz] + dz"
    )
    epsilon: str | None = key(
        None,
        "VTI: Thomsen's epsilon, as a number or a file that covers the model; 0 if not given. "
        "vel= is then the vertical velocity",
    )
    delta: str | None = key(
        None, "VTI: Thomsen's delta, as a number or a file that covers the model; 0 if not given"
    )
    tilt: str | None = key(
        None,
        "TTI: the symmetry axis's angle from the vertical in degrees, as a number or a file that covers the "
        "model; positive where it leans towards larger x going down. vel=, epsilon= and delta= are about it",
    )
    azimuth: str | None = key(
        None,
        "TTI: where the axis leans, in degrees from the model's x towards its y, as a number or a file that "
        "covers the model; 0 if not given",
        only="3-D",
    )
    q: str | None = key(
        None,
        "Attenuation: the quality factor Q, as a number or a file that covers the model. "
        "From 10000 on, nothing is attenuated",
    )
    vs: str | None = key(
        None, "PS imaging: the S velocity, as a number or a file that covers the model; 0 in water"
    )
    vpvs: str | None = key(
        None, "PS imaging: the ratio vp/vs in place of vs=, as a number or a file that covers the model"
    )

    subject = "Model"


@dataclass(frozen=True)
class ToolKeys(Group):
    """The fields that sfowvel reads beside its input."""

    vel: FileName | None = key(
        None, "For what=depth and time: the interval velocity, in either domain, that stretches an image"
    )
    like: FileName | None = key(None, "For what=picks and resample: a file whose grid the result takes")
    epsilon: str | None = key(None, "Thomsen's epsilon: a number, or a file on the input's grid")
    delta: str | None = key(None, "Thomsen's delta: a number, or a file on the input's grid")
    eta: str | None = key(
        None, "The anellipticity (epsilon - delta) / (1 + 2 delta): a number, or a file on the input's grid"
    )
    vpvs: str | None = key(None, "For what=vs: the ratio vp/vs, as a number or a file on the input's grid")
    tilt: str | None = key(
        None, "For field=azimuth in 3-D: its tilt in degrees, as a number or a file on the input's grid"
    )
    azimuth: str | None = key(
        None, "For field=tilt in 3-D: its azimuth in degrees, as a number or a file on the input's grid"
    )

    subject = "Other fields"


P_FIELDS = (*vti.FIELDS, "tilt", "azimuth", "q")
FIELDS = (*P_FIELDS, "vs", "vpvs")
KEYS, TOOL_KEYS = declarations(ModelKeys), declarations(ToolKeys)
LOSSLESS_P_KEYS = declarations(ModelKeys, "vel", *vti.FIELDS)
P_KEYS = declarations(ModelKeys, "vel", *P_FIELDS)
REFUSED_TILT = dict.fromkeys(("tilt", "azimuth"), f"this program takes no tilted axis; {kinds.TAKERS}")


def numbers_or_files(par: rsf.Par, names: Sequence[str] = vti.FIELDS) -> dict[str, Dataset | float]:
    """Those of the keys that are given, each as its number or its opened file."""
    found: dict[str, Dataset | float] = {}
    for name in names:
        if (given := par.string(name)) is not None:
            try:
                found[name] = value = float(given)
            except ValueError:
                require(os.path.exists(given), f"{name}={given} is neither a number nor a file")
                found[name] = datasets.named(par, name) or 0.0
            else:
                if name in (*vti.FIELDS, "eta"):
                    vti.check(name, value, value, designed=False)
    return found


def read(
    par: rsf.Par,
    velocity: Dataset | None = None,
    length_unit: str = "",
    memsize: float | None = None,
    shift: Dataset | None = None,
    names: Sequence[str] = vti.FIELDS,
    check_unit: bool = True,
) -> Model:
    """The model that the keys name.

    `velocity` takes the place of vel=. `names` are the other fields that the program knows.
    """
    velocity = velocity or datasets.named(par, "vel")
    if velocity is None:
        raise OnewayError("vel= is missing; name the velocity model")
    fields = numbers_or_files(par, names) | ({"shift": shift} if shift else {})
    model = Model.from_files(velocity, fields, length_unit, memsize)
    if check_unit:
        model.check_unit()
    return model
