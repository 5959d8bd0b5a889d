"""Kinds of medium that are given by their phase velocity, of which TTI is one.

Each point is split into its nearest VTI medium, which any method steps through, and a remainder
(`design.nearest_vti`). The medium's fields are those two. So nothing after this module sees an angle, and
every field can be averaged over the cells of a coarser grid.
"""

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from oneway.core import cache, memory, streams
from oneway.core.grids import Array, Grid, X, Y
from oneway.design import nearest_vti, vti
from oneway.design.nearest_vti import Term
from oneway.earth import angles
from oneway.earth.medium import Medium, distinct
from oneway.earth.rock import VTI, RockKind, Vti
from oneway.errors import require, warn

# Further fields: the vertical phase velocity over the model's, and the bounds of speed over the vertical one.
_VERTICAL, _LEAST, _MOST = "vertical speed", "least speed", "most speed"
_MOST_MISFIT = {False: 0.007, True: 0.01}  # On a line, and in 3-D. The steps add errors of their own.
_SHARE_OF_DELTA, _LEAST_EPSILON = 0.6, -0.35  # At a share of 0.31, the pole is zero.
_NODES_AT_ONCE = 2048
_SHARE_OF_A_CHUNK = 16  # A point's corners and coefficients take about so many times its own memory.

Nodes = tuple[float, ...]


def _nodes(values: Array, step: float) -> Nodes:
    """Whole multiples of the step around these values, so that no point's fit depends on the others."""
    low, high = float(values.min()), float(values.max())
    return (low,) if low == high else tuple(step * np.arange(low // step, high // step + 2))


def _interpolated(table: Array, axes: tuple[Nodes, ...], values: list[Array]) -> Array:
    """The rows of a table at these values, linearly between the nodes of each of its axes."""
    first: Any = 0
    sides = []
    for number, (nodes, value) in enumerate(zip(axes, values, strict=True)):
        if len(nodes) > 1:
            place = (value - nodes[0]) / (nodes[1] - nodes[0])
            stride = math.prod(map(len, axes[number + 1 :]))
            below = place.astype(np.int32).clip(max=len(nodes) - 2)
            share = (place - below).astype(np.float32)[..., None]
            first = first + below * stride
            sides.append([(0, 1 - share), (stride, share)])
    rows: Any = 0
    for corner in itertools.product(*sides):
        weight = math.prod(share for _, share in corner)
        rows = rows + weight * table.take(first + sum(offset for offset, _ in corner), axis=0)
    return np.asarray(rows)


def _check_azimuth(given: Mapping[str, Array], is_3d: bool) -> None:
    if "azimuth" in given:
        angles.require_no_nulls(given["azimuth"], "azimuth=")
        require(
            is_3d or not given["azimuth"].any(),
            "azimuth= is for 3-D models; on a line, tilt= is positive where the axis leans towards larger x",
        )
        angles.warn_of_radians("azimuth", given["azimuth"])


@functools.lru_cache(maxsize=2)  # A velocity analysis asks for the same table at every trial.
def _table(kind: "FittedKind", axes: tuple[Nodes, ...], is_3d: bool) -> Array:
    """`nearest_vti.fit` and `speed_range` at every node."""
    nodes = np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1, 1))
    rows = []
    for part in np.array_split(nodes, nodes.shape[1] // _NODES_AT_ONCE + 1, axis=1):
        speed = functools.partial(kind.speed, **dict(zip(kind.steps, part, strict=True)))
        require(nearest_vti.is_mirrored(speed), f"a {kind.name} medium must be the same for y and -y")
        rows.append([nearest_vti.fit(speed, is_3d), nearest_vti.speed_range(speed, is_3d)])
    return np.block(rows).astype(np.float32)


@dataclass(frozen=True)
class FittedKind(Vti):
    """A kind that gives only its `speed`. If it reads the field `azimuth`, that turns it towards y."""

    steps: ClassVar[Mapping[str, float]]  # Between the fitted values of each parameter that `speed` takes.

    def speed(self, z: Any, y: Any, x: Any, **parameters: Array) -> Array:
        """The phase velocity along a unit vector, over the model's. It must be the same for y and -y."""
        raise NotImplementedError

    @property
    def family(self) -> RockKind:
        return VTI

    def remainder(self, medium: Medium) -> dict[Term, Array]:
        return {term: medium.fields[term.name] for term in nearest_vti.terms(medium.grid.is_3d)}

    def vertical_speed(self, medium: Medium) -> Array:
        return medium.fields[_VERTICAL]

    def speed_bounds(self, medium: Medium) -> tuple[Array, Array]:
        return medium.range_of(medium.fields[_LEAST])[0], medium.range_of(medium.fields[_MOST])[1]

    def slowest_thomsen(self, medium: Medium) -> Array:
        """Each layer's least delta, with an epsilon that is lower than its least.

        In a fold, delta rises where epsilon falls. A term's pole would then pass through zero, where it traps
        evanescent waves. So epsilon is lowered by a share of that rise.
        """
        least_delta = medium.thomsen_range[0, :, 1]
        epsilon, delta = map(distinct, medium.rock[1:])
        lowered = (epsilon - _SHARE_OF_DELTA * (delta - least_delta[:, None, None])).min(axis=(Y, X))
        return np.column_stack([lowered.clip(_LEAST_EPSILON), least_delta])

    def mirrored(self, medium: Medium, levels: Array, is_image: Array, grid: Grid) -> Medium:
        odd = {term.name for term in self.remainder(medium) if term.degree % 2}
        signs = np.where(is_image, -1, 1).astype(np.float32)[:, None, None]
        fields = {}
        for name, layers in medium.fields.items():
            values = distinct(layers)
            values = values[levels] if len(values) > 1 else values
            fields[name] = np.broadcast_to(values * signs if name in odd else values, grid.shape)
        return replace(medium, slowness=medium.slowness[levels], grid=grid, fields=fields)

    def _split(
        self, given: Mapping[str, Array], table: Array, axes: tuple[Nodes, ...], is_3d: bool
    ) -> tuple[dict[str, Array], float]:
        """The fields that stand for these parameters, and their largest misfit."""
        values = {name: given[name] for name in self.steps}
        rows = _interpolated(table, axes, [*values.values()])
        epsilon, delta, *sizes, misfit, least, most = np.moveaxis(rows, -1, 0)
        fields = {"epsilon": epsilon, "delta": delta, _LEAST: least, _MOST: most}
        fields[_VERTICAL] = self.speed(1.0, 0.0, 0.0, **values)
        azimuth = np.radians(given.get("azimuth", np.float32(0)))
        turn = np.cos(azimuth) + 1j * np.sin(azimuth)
        for term, size in zip(nearest_vti.cosines(is_3d), sizes, strict=True):
            turned = size * math.prod([turn] * term.harmonic)
            fields[term.name], fields[term._replace(is_sine=True).name] = turned.real, turned.imag
        return fields, float(misfit.max())

    def described(self, medium: Medium, designed: bool) -> Medium:
        is_3d = medium.grid.is_3d
        given = {name: distinct(layers) for name, layers in medium.fields.items()}
        _check_azimuth(given, is_3d)
        axes = tuple(_nodes(given[name], step) for name, step in self.steps.items())
        table = _table(self, axes, is_3d)

        # A field is stored only along the axes on which some parameter varies.
        shape = np.broadcast_shapes(*(values.shape for values in given.values()))
        names = [*vti.FIELDS, _VERTICAL, _LEAST, _MOST, *(term.name for term in nearest_vti.terms(is_3d))]
        memory.require_room(4 * len(names) * math.prod(shape), f"the {self.name.upper()} model", "window it")
        fields = {name: np.empty(shape, np.float32) for name in names}
        misfit = 0.0
        for levels in streams.chunks(shape[0], _SHARE_OF_A_CHUNK * shape[1] * shape[2]):
            part = {name: values[levels] if len(values) > 1 else values for name, values in given.items()}
            split, worst = self._split(part, table, axes, is_3d)
            misfit = max(misfit, worst)
            for name, layers in fields.items():
                layers[levels] = split[name]
        if misfit > _MOST_MISFIT[is_3d]:
            warn(
                f"this {self.name.upper()} medium is so anelliptic that the steps get a wave's speed "
                f"up to {misfit:.1%} wrong within {nearest_vti.JUDGED_DIP:g} degrees of the vertical, "
                "and can leave false events"
            )
        originals = {"velocity": medium.slowness, **given}
        return replace(
            medium,
            slowness=medium.slowness / fields[_VERTICAL],
            fields={name: np.broadcast_to(values, medium.grid.shape) for name, values in fields.items()},
            digests={name: cache.fingerprint(values) for name, values in originals.items()},
        )
