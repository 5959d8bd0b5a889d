"""Velocity models in m/s, as functions of position in the unit cube, so that any grid can hold them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.design import vti
from oneway.errors import require, require_choice

Shape = Callable[[Array, Array, Any], Array]  # Of (z, x, y), each from 0 to 1. A 2-D model is y = 0.5.


def _bump(*distances: Any) -> Array:
    return np.exp(-sum(distance**2 for distance in distances))


def _beds(depth: Array, count: int) -> Array:
    """Irregular steps between -1 and 1."""
    return np.sin(np.floor(depth * count) ** 2 * 1.7)


def salt(z: Array, x: Array, y: Any) -> Array:
    """A fast sheet with a steep crest and a stepped base, in faulted sediments."""
    sag = 0.1 * z * np.sin(5 * x + 2 * y) - 0.12 * (1 - z) * z * _bump((x - 0.5) / 0.2, (y - 0.5) / 0.3)
    depth = z - sag + 0.035 * (x > 0.72 - 0.22 * z) * (z > 0.1) + 0.03 * (x < 0.2 + 0.25 * z) * (z > 0.1)
    sediment = 1700 + 1500 * np.floor(depth * 9) / 9 + 110 * _beds(depth, 9)
    outline = 1 - ((x - 0.55) / 0.3) ** 2 - ((y - 0.5) / 0.34) ** 2
    middle = 0.44 + 0.9 * np.maximum(0.48 - x, 0) ** 1.3
    crest = 0.24 * _bump((x - 0.52) / 0.045, (y - 0.5) / 0.12) + 0.03 * _bump(
        (x - 0.7) / 0.02, (y - 0.45) / 0.2
    )
    thickness = np.sqrt(np.maximum(outline, 0))
    inside = (z > middle - 0.11 * thickness - crest) & (z < middle + (0.1 + 0.04 * (x > 0.56)) * thickness)
    return np.where(z < 0.04, 1500, np.where(inside & (outline > 0), 4480, sediment))


def faults(z: Array, x: Array, y: Any) -> Array:
    """Thin beds and three curved normal faults, over an unconformity and an anticline with a slow lens."""
    depth = z + 0.12 * x * (z > 0.02) * np.sqrt(z) + 0.02 * (y - 0.5) * z
    for top in (0.42, 0.54, 0.66):
        beyond = x - (top + 0.12 * z + 0.2 * z**2)
        depth = depth - (beyond > 0) * 0.085 * np.sqrt(z) * (0.3 + np.exp(-np.maximum(beyond, 0) / 0.12))
    cover = 1600 + 2900 * np.floor(depth * 36).clip(0) / 36 + 650 * depth * _beds(depth, 36)
    folded = z + 0.13 * _bump((x - 0.66) / 0.15, (y - 0.5) / 0.4)
    lens = (abs(folded - 0.93) < 0.012) & (z < 0.825)
    basement = np.where(lens, 2600, 3900 + 450 * _beds(folded, 24))
    floor = 0.78 - 0.1 * x
    return np.where(z < 0.015, 1500, np.where(z < floor - 0.045, cover, np.where(z < floor, 5200, basement)))


def pinchout(z: Array, x: Array, y: Any) -> Array:
    """After Blacquière's Fig. 6.2.1: a wedge that thins to nothing, under a dipping bed."""
    top, base = 0.2 + 0.12 * x, 0.72
    wedge = np.minimum(0.46 + 0.4 * x, base)
    return np.select([z < top, z < wedge, z < base], [2400, 2700, 3000], 3400) + 0 * y


def syncline(z: Array, x: Array, y: Any) -> Array:
    """After Fig. 6.3.2: a trough that runs askew to both axes."""
    across = (x - 0.5) * 0.85 + (y - 0.5) * 0.55
    return np.where(z < 0.22 + 0.27 * _bump(across / 0.2), 2400, 3600)


def french(z: Array, x: Array, y: Any) -> Array:
    """After Fig. 6.3.5 and French (1974): two domes, and a fault slope askew to both axes."""
    slope = 0.16 * np.clip((0.42 - x + 0.3 * (y - 0.5)) / 0.16, 0, 1)
    domes = sum(
        0.14 * np.maximum(1 - ((x - a) / 0.15) ** 2 - ((y - b) / 0.15) ** 2, 0)
        for a, b in ((0.56, 0.33), (0.72, 0.66))
    )
    return np.select([z < 0.42 - slope - domes, z < 0.56], [1880, 2900], 3800)


def block(z: Array, x: Array, y: Any) -> Array:
    """A fast block beside a slow one."""
    return np.where(x < 0.2, 2000, 2600) + 0 * z


def _compaction(velocity: Array) -> Array:
    """Sediments grow anisotropic as they compact. Water, salt and the hardest rocks are isotropic."""
    return np.interp(velocity, (1500, 2600, 3400, 4400), (0, 1, 1, 0))


class Model(NamedTuple):
    shape: Shape
    axes: tuple[Axis, ...]  # The usual grid, in metres.
    anisotropy: Callable[[Array], Array] = _compaction  # From velocity to a share of the peak, 0 to 1.


MODELS = {
    "salt": Model(salt, (Axis(150, 24), Axis(640, 24))),
    "faults": Model(faults, (Axis(250, 12), Axis(736, 12.5))),
    "block": Model(block, (Axis(120, 10), Axis(400, 10)), lambda velocity: 1.0 * (velocity > 2000)),
    "pinchout": Model(pinchout, (Axis(256, 4), Axis(128, 8))),
    "syncline": Model(syncline, (Axis(100, 5), Axis(128, 8), Axis(128, 7))),
    "french": Model(french, (Axis(120, 6.5), Axis(192, 6.5), Axis(128, 10))),
}


_PEAKS = {"epsilon": 0.24, "delta": 0.07}


def usual_axes(name: str) -> tuple[Axis, ...]:
    return MODELS[name].axes if name in MODELS else (Axis(101, 10), Axis(201, 10))


def sections(
    name: str, axes: Sequence[Axis], field: str, peak: float | None, v: float, slopes: Sequence[float] | None
) -> Iterator[Array]:
    """One field of a model, as (x, z) for each y. A "constant" has the velocity `v`, and a "gradient" adds
    `slopes` along z, x and y. Epsilon and delta reach `peak`.
    """
    require_choice("field", field, ("velocity", *_PEAKS))
    model = MODELS.get(name)
    require(model or field == "velocity", f"what={name} has no field={field}; give {field}= a number instead")
    if field in _PEAKS:
        peak = _PEAKS[field] if peak is None else peak
        vti.check(field, peak, peak, designed=False)
    along_z, along_x, along_y = [*((slopes or [0.5, 0.25]) if name == "gradient" else []), 0, 0, 0][:3]
    z, x, y = [*axes, Axis(1)][:3]
    for row, position in enumerate(y.coordinates):
        if model:
            section = model.shape(
                np.arange(z.n) / z.n, (np.arange(x.n)[:, None] + 0.5) / x.n, (row + 0.5) / y.n
            )
        else:
            section = v + along_z * z.coordinates + along_x * x.coordinates[:, None] + along_y * position
        require(section.min() > 0, f"the velocity falls to {section.min():g}; change v= or gradient=")
        yield (peak or 0) * model.anisotropy(section) if model and field in _PEAKS else section
