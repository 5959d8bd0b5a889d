"""Tilted transverse isotropy (TTI), as a kind of medium."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from oneway.core.grids import Array
from oneway.design import vti
from oneway.earth import angles
from oneway.earth.fitted_kinds import FittedKind
from oneway.earth.medium import Medium, distinct
from oneway.earth.rock import VTI, RockKind
from oneway.errors import warn

# The most epsilon - delta, each from a tilt on.
_LIMITS_ON_A_LINE = (10, 0.3), (60, 0.25)
_LIMITS_IN_3D = (10, 0.3), (45, 0.2)


def _warn_of_anellipticity(medium: Medium) -> None:
    """Warn beyond the epsilon - delta up to which impulses keep their accuracy at dips to 45 degrees."""
    epsilon, delta, tilt = (distinct(medium.fields[name]) for name in (*vti.FIELDS, "tilt"))
    for least_tilt, most in _LIMITS_IN_3D if medium.grid.is_3d else _LIMITS_ON_A_LINE:
        excess = float(np.where(abs(tilt) > least_tilt, epsilon - delta, 0).max())
        if excess > most + 1e-6:
            warn(
                f"epsilon= exceeds delta= by {excess:.2g} where the tilt is over {least_tilt} degrees; "
                f"beyond {most}, dips of 45 degrees can be misplaced by over 1%"
            )
            return


@dataclass(frozen=True)
class Tti(FittedKind):
    """Transverse isotropy about an axis that leans by `tilt` degrees towards the `azimuth`.

    It is the acoustic medium of `design.vti`, turned. The velocity is the one along the axis.
    """

    name, parameters = "tti", (*vti.FIELDS, "tilt", "azimuth")
    steps: ClassVar[Mapping[str, float]] = {"epsilon": 0.025, "delta": 0.025, "tilt": 2.0}

    def is_called_for(self, given: Set[str]) -> bool:
        return "tilt" in given and VTI.is_called_for(given)

    def speed(self, z: Any, y: Any, x: Any, **parameters: Array) -> Array:
        tilt = np.radians(parameters["tilt"])
        along_the_axis = z * np.cos(tilt) + x * np.sin(tilt)
        return vti.phase_speed(parameters["epsilon"], parameters["delta"], 1 - along_the_axis**2)

    def described(self, medium: Medium, designed: bool) -> Medium:
        VTI.described(medium, designed)
        tilt = distinct(medium.fields["tilt"])
        angles.require_no_nulls(tilt, "tilt=")
        angles.warn_of_radians("tilt", tilt)
        if abs(tilt).max() > 90:  # That keeps the table short.
            wrapped = np.broadcast_to((tilt + 90) % 180 - 90, medium.grid.shape)
            medium = replace(medium, fields={**medium.fields, "tilt": wrapped})
        _warn_of_anellipticity(medium)
        return super().described(medium, designed)


TTI: RockKind = Tti()
