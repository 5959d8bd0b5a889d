"""A model's fields, from files and arrays to layers of (z, y, x)."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from oneway.core import memory, streams, units
from oneway.core.grids import Array, Axis, Grid, Z
from oneway.core.sampling import cell_means
from oneway.earth import angles
from oneway.earth.header import ModelHeader, require_rising
from oneway.errors import require, warn
from oneway.io.dataset import Dataset
from oneway.io.labelled import roles

Change = tuple[int, Axis, Axis]  # An axis of the layers, with its old samples and its new.


def read_layers(read: streams.Reader, grid: Grid, name: str, positive: bool = False) -> Array:
    """One field, from its depth traces."""
    return streams.to_layers(streams.checked(read, name, positive), grid.shape)


def check_grid(grid: Grid, memsize: float | None = None, fields: int = 0) -> None:
    require(
        grid.z.d > 0,
        f"the depth step dz={grid.z.d:g} must be positive, with the samples from the top down; "
        "a depth is minus the elevation",
    )
    require(grid.x.d and grid.y.d, "dx and dy must not be 0")
    require(grid.x.n > 1 or not grid.is_3d, "the model has one trace along x; make it 2-D with sftransp")
    memory.require_room(
        4 * (2 + fields) * math.prod(grid.shape), "the model with its image", "window it", memsize
    )


def on_same_grid(file: Dataset, model: ModelHeader) -> Array:
    model.require_same_grid(file)
    require(file.size == math.prod(model.grid.shape), f"{file.name} has more axes than {model.name}")
    return read_layers(file.reader(), model.grid, file.name)


def field_means(name: str, layers: Array, at: int, source: Axis, target: Axis) -> Array:
    """Over the cells of another axis. Times and losses add up, so velocities and Q are averaged by their
    inverses.

    A cell that is mostly water has no S wave, and any other has that of its rock.
    """

    def means(values: Array) -> Array:
        return cell_means(values, at, source, target, hanging=at == Z)

    if name not in ("velocity", "q", "vs", "vpvs") or layers.min() < 0 or (name == "q" and not layers.all()):
        return means(layers)
    is_solid = layers > 0
    share = means(is_solid.astype(layers.dtype))
    total = means(layers if name == "vpvs" else is_solid / np.where(is_solid, layers, 1))
    found = total / np.maximum(share, 0.25) if name == "vpvs" else share / np.where(total > 0, total, 1)
    return np.where(share > 0.5, found, 0).astype(layers.dtype)


def angle_means(fields: Mapping[str, Array], changes: list[Change], is_3d: bool) -> dict[str, Array]:
    """Average the tilt and the azimuth among these fields over the cells of other axes."""

    def means(layers: Array) -> Array:
        for at, source, target in changes:
            layers = cell_means(layers, at, source, target, hanging=at == Z)
        return layers

    if not changes:
        return {name: fields[name] for name in angles.FIELDS if name in fields}
    return angles.means(fields, means, is_3d)


def header_of(file: Dataset) -> ModelHeader:
    """The grid and the place of a file whose samples need not be velocities."""
    axes = [file.axis(number, need_step=True) for number in range(1, len(file.axes) + 1)]
    return ModelHeader.of(Dataset(file.samples, axes[::-1], frame=file.frame_in_place, name=file.name))


def warn_of_exchanged_axes(model: ModelHeader) -> None:
    """Say how an azimuth is counted, where the labels put y before x."""
    lateral = model.axes[1:]
    if [roles.direction_of(axis.label) for axis in lateral] == [roles.NORTH_OR_Y, roles.EAST_OR_X]:
        first, second = (axis.label for axis in lateral)
        warn(
            f"the azimuth counts from axis 2 of {model.name} ({first}) towards its axis 3 ({second}); "
            f"one that counts from {second} is 90 degrees less it"
        )


def _on_own_grid(name: str, file: Dataset, model: ModelHeader) -> tuple[Array, list[Change]]:
    """The layers of a file that covers the model, and the changes that take them to the model's grid."""
    other = header_of(file) if name in angles.FIELDS else ModelHeader.of(file)
    given = f"{name}={file.name}"
    own = {letter: model.length(axis, file.name) for letter, axis in zip("zxy", other.axes, strict=False)}
    if file.trace_count == 1:
        own = {"z": own["z"]}
    else:
        rank = len(model.grid.named)
        require(len(own) == rank, f"{given} has {len(own)} axes, but the model {rank}")
    require_rising(own["z"], given)
    roles.require_same_order(other.axes, model.axes, given, "the model")
    require(
        not (other.frame and model.frame) or other.frame.in_unit(model.unit).coincides(model.frame),
        f"{given} lies elsewhere on the map than {model.name}",
    )
    memory.require_room(8 * file.size, file.name, "window it")
    grid = Grid(**{"x": Axis(1), **own})
    layers = read_layers(file.reader(), grid, given)
    if name == "vs" and file.unit and model.velocity_unit:
        own_unit, unit = (units.metres_per_second(one, given) for one in (file.unit, model.velocity_unit))
        layers *= own_unit / unit if own_unit and unit else 1
    changes = []
    for at, (letter, source, target) in enumerate(zip("zyx", grid, model.grid, strict=True)):
        if letter in own and not source.matches(target):
            # A layer hangs from its depth.
            cells = replace(source, o=source.o + 0.499 * source.d) if letter == "z" else source
            require(
                cells.covers(target.o + 1e-3 * target.d) and cells.covers(target.last),
                f"{given} ({letter} {source.extent}) does not cover the model "
                f"({letter} {target.extent}); see sfowvel what=extend",
            )
            changes.append((at, source, target))
    return layers, changes


def resampled(name: str, file: Dataset, model: ModelHeader) -> Array:
    """A field from a file on any grid that covers the model. A single trace holds everywhere."""
    layers, changes = _on_own_grid(name, file, model)
    for change in changes:
        layers = np.ascontiguousarray(field_means(name, layers, *change))
    return np.broadcast_to(layers, model.grid.shape)


def _are_alike(first: list[Change], second: list[Change]) -> bool:
    return len(first) == len(second) and all(
        a[0] == b[0] and a[1].matches(b[1]) for a, b in zip(first, second, strict=True)
    )


def resampled_angles(given: Mapping[str, Dataset | float], model: ModelHeader) -> dict[str, Array]:
    """The tilt and the azimuth in degrees, from numbers or from files as for `resampled`.

    They are averaged as one axis, unless they are files on two grids.
    """
    fields, changes = {}, {}
    for name, field in given.items():
        if isinstance(field, Dataset):
            require(
                field.label.strip().lower() not in set(angles.FIELDS) - {name},
                f"{name}={field.name} is labelled {field.label}; are tilt= and azimuth= exchanged?",
            )
            layers, changes[name] = _on_own_grid(name, field, model)
            fields[name] = angles.in_degrees(layers, field.unit, f"{name}={field.name}")
            angles.require_no_nulls(fields[name], f"{name}={field.name}")
        else:
            fields[name] = np.full((1, 1, 1), field, np.float32)
    first, *others = list(changes.values()) or [[]]
    if model.grid.is_3d and "azimuth" in changes and all(_are_alike(first, other) for other in others):
        fields = angle_means(fields, first, is_3d=True)
    else:  # Under one azimuth, the tilt alone gives the same mean.
        for name, own_changes in changes.items():
            fields |= angle_means({name: fields[name]}, own_changes, is_3d=False)
    return {name: np.broadcast_to(layers, model.grid.shape) for name, layers in fields.items()}
