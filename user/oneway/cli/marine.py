"""The keys that the programs for marine shots share."""

from typing import Any

from oneway import rsf
from oneway.cli import geometry, keys, resources
from oneway.core.parameters import declarations
from oneway.imaging.settings import Settings
from oneway.marine.options import WaterKeys

_MACHINE = tuple(one for one in resources.KEYS if one.name not in ("checkpoint", "interval"))
KEYS = (*declarations(WaterKeys), *geometry.KEYS, *declarations(Settings, "rz"), *_MACHINE)
FIRST, UNLISTED = ("tfile", "source", "sz", "rz"), ("topo", "datum")


def keywords(par: rsf.Par) -> dict[str, Any]:
    """The library's keywords. What a program assumes is said unless verb=n, for the user to check."""
    machine = resources.read(par)
    notes = {"verb": machine.get("verb", True)}
    return keys.values(par, declarations(WaterKeys)) | geometry.keywords(par, True) | machine | notes
