"""Where and how a job runs, with the defaults that a program takes from its surroundings."""

import os
import sys
from typing import Any

from oneway import rsf
from oneway.cli import keys
from oneway.core import memory
from oneway.core.parameters import declarations
from oneway.rsf import datapath
from oneway.rsf.pairs import Pairs
from oneway.scheduling.tasks import Resources

KEYS = declarations(Resources)
# MB. Madagascar's RSFMEMSIZE is for a program's data, and is often smaller than Python and its compiler are.
_BESIDE_THE_DATA = (memory.PROGRAM + memory.COMPILER) / memory.MB + 100


def memsize(par: rsf.Par) -> float | None:
    """The limit in MB, from memsize= or else from RSFMEMSIZE."""
    if "memsize" in par.values:
        return par.float("memsize")
    environment = Pairs("the environment")
    environment.values = {key: value for key, value in os.environ.items() if value}
    given = environment.float("RSFMEMSIZE")
    return given + _BESIDE_THE_DATA if given and given > 0 else given


def read(par: rsf.Par) -> dict[str, Any]:
    found: dict[str, Any] = {
        "scratch": datapath.scratch_folder(par),
        "progress": sys.stderr.isatty(),
    } | keys.values(par, KEYS)
    found["progress"] = found.get("verb", found["progress"])
    found["memsize"] = memsize(par)
    Resources(**found)  # Refuse a bad value before any file is read.
    return found
