"""The keys of a velocity analysis."""

from dataclasses import dataclass
from typing import Any

from oneway.core.parameters import Group, key
from oneway.errors import require

# The keys of a migration that an analysis decides for itself.
DECIDED = (
    "adapt",
    "draft",
    "twoway",
    "zdatum",
    "tdatum",
    "condition",
    "compensate",
    "eps",
    "lags",
    "ng",
    "dg",
    "og",
    "ngy",
    "dgy",
    "ogy",
    "qgain",
    "sensor",
    "sensor_azimuth",
)


@dataclass(frozen=True)
class AnalysisKeys(Group):
    engine: str | None = key(
        None,
        "rays: reflection tomography, the default for isotropic 2-D lines. waves: WEMVA, for all models",
        choices=("rays", "waves"),
    )
    niter: int | None = key(
        None, "Iterations; the default is 12 for rays, and 44 or a few more for waves", least=2, most=10**4
    )
    vmin: float | None = key(None, "The least velocity that the result may have", "vel='s unit", above=0)
    vmax: float | None = key(None, "The greatest velocity that the result may have", "vel='s unit", above=0)

    subject = "Velocity analysis"


def migration_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    """For each of the many migrations. The checkpoint and the progress belong to the whole."""
    decided = min(keywords.keys() & set(DECIDED), default=None)
    require(not decided, f"{decided}= is not for a velocity analysis, which makes its own gathers")
    return {
        name: value
        for name, value in keywords.items()
        if name not in ("checkpoint", "interval", "progress", "verb")
    }
