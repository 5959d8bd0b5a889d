"""The parameters of sfowvel that name a region of a model, and the products that take one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from oneway import rsf, velocity
from oneway.cli import datasets
from oneway.core.grids import Axis
from oneway.core.parameters import FileName, Group, declarations, key
from oneway.errors import OnewayError, require
from oneway.io import dataset
from oneway.io.dataset import Dataset
from oneway.velocity.regions import Horizon

PRODUCTS = ("water", "body", "mask", "scale")
_POINTS = 'a depth, or a text file of "x z" or "x y z"'


@dataclass(frozen=True)
class RegionKeys(Group):
    v: float | None = key(None, "The velocity of what=body, or of what=water, whose default is 1500 m/s")
    floor: str | None = key(None, f"For what=water and mask: the sea floor, as {_POINTS}")
    tfile: FileName | None = key(
        None, "For what=water and mask: trace headers whose swdep and gwdep give the sea floor"
    )
    polygon: str | None = key(
        None, 'For what=body, mask and scale: a text file of the region\'s corners, as "x z"'
    )
    below: str | None = key(None, f"For what=body, mask and scale: the region's top, as {_POINTS}")
    above: str | None = key(None, f"For what=body, mask and scale: the region's base, as {_POINTS}")
    scale: float | None = key(None, "For what=scale: the factor")

    subject = "Regions"


KEYS = declarations(RegionKeys)


def _horizon(par: rsf.Par, name: str) -> Horizon | None:
    given = par.string(name)
    try:
        return None if given is None else float(given)
    except ValueError:
        return str(par.input_path(name))


def _sea_floor(par: rsf.Par) -> Horizon | None:
    headers, floor = datasets.headers(par), _horizon(par, "floor")
    require(headers is None or floor is None, "give either floor= or tfile=")
    return (
        floor
        if headers is None
        else dataset.zeros([Axis(1), Axis(headers.count)], headers=headers, name="tfile=")
    )


def edited(par: rsf.Par, source: Dataset, what: str, field: str | None) -> Dataset:
    if what == "water":
        if (floor := _sea_floor(par)) is None:
            raise OnewayError("what=water needs floor= or tfile=")
        return velocity.add_water(source, floor, v=par.float("v"), domain=par.string("domain"), field=field)
    region: dict[str, Any] = {name: _horizon(par, name) for name in ("below", "above")}
    region["polygon"] = par.input_path("polygon")
    if what == "mask":
        floor = _sea_floor(par)
        if floor is None:
            return velocity.mask(source, **region)
        water = velocity.mask(source, above=floor)
        if all(part is None for part in region.values()):
            return water
        return water.with_samples(np.maximum(water.values, velocity.mask(source, **region).values))
    name = "v" if what == "body" else "scale"
    if (value := par.float(name)) is None:
        raise OnewayError(f"what={what} needs {name}=")
    edit = velocity.add_body if what == "body" else velocity.scale
    return edit(source, value, **region)
