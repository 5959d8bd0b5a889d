"""Samples together with their axes, units, place on the map and trace headers."""

import math
import os
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from oneway import rsf
from oneway.core import memory, streams, units
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.core.parameters import shown
from oneway.core.signatures import checks_arguments
from oneway.core.storage import TraceStore
from oneway.errors import OnewayError, require
from oneway.io import exporting, selection
from oneway.io.displays import as_html
from oneway.io.labelled import alignment, conversion, header_words, roles
from oneway.io.sample_sources import ArraySamples, RsfSamples, Samples, ZeroSamples
from oneway.io.segy.arrangement import COUNTED
from oneway.io.segy.header_tables import TraceHeaders
from oneway.rsf import frames


class Dataset:
    """Traces or an image, with all that is known of them. The samples stay in their file until needed.

    `oneway.read` makes one from a file, and `numpy.asarray` gives its samples.

    Args:
        samples: An array whose last axis is time or depth.
        axes: An `oneway.rsf.Axis` for each of its axes, in the same order.
        label, unit: What the samples are, such as "Velocity" and "m/s".
        frame, headers: Those of another dataset with the same traces.

    Attributes:
        axes, shape, dtype: As for the array.
        frame: The place of the lateral axes on the map, or None.
        headers: The SEG-Y trace headers, or None. `headers["cdp"]` is one word of every trace.

    Example:
        >>> axes = [Axis(3, 25, 0, "x", "m"), Axis(100, 0.004, 0, "Time", "s")]
        >>> section = oneway.Dataset(np.zeros((3, 100)), axes)
        >>> section.shape, section.axes[-1].last
        ((3, 100), 0.396)
    """

    @checks_arguments()
    def __init__(
        self,
        samples: ArrayLike | Samples,
        axes: Sequence[Axis],
        *,
        label: str = "",
        unit: str = "",
        frame: MapFrame | None = None,
        headers: TraceHeaders | None = None,
        name: str = "the data",
    ) -> None:
        is_listed = isinstance(axes, Sequence) and all(isinstance(axis, Axis) for axis in axes)
        require(is_listed and axes, f"axes={shown(axes)} must be a list of Axis(n, d, o) from oneway.rsf")
        self.axes, self.shape = tuple(axes), tuple(axis.n for axis in axes)
        self.size = math.prod(self.shape)
        self.trace_count = self.size // self.shape[-1]
        if not isinstance(samples, Samples):
            is_complex = isinstance(samples, np.ndarray) and samples.dtype.kind == "c"
            array = np.asarray(samples) if is_complex else streams.real_array(samples, "the samples")
            require(array.shape == self.shape, f"the samples have shape {array.shape}, the axes {self.shape}")
            samples = ArraySamples(array)
        if headers is not None:
            require(
                headers.count == self.trace_count,
                f"{headers.name} has headers for {headers.count} traces, but {name} holds {self.trace_count}",
            )
        self.samples, self.dtype, self.headers, self.name = samples, samples.dtype, headers, name
        self._label, self._unit, self._frame = label, unit, frame

    @property
    def label(self) -> str:
        return self._label

    @property
    def unit(self) -> str:
        return self._unit

    @property
    def frame(self) -> MapFrame | None:
        return self._frame

    @property
    def values(self) -> Array:
        """All samples, in an array of `shape`. They are read anew at each call."""
        memory.require_room(self.size * self.dtype.itemsize, self.name, "window it")
        traces, filled = np.empty((self.trace_count, self.shape[-1]), self.dtype), 0
        for part in self.samples.parts():
            traces[filled : filled + len(part)] = part
            filled += len(part)
        return traces.reshape(self.shape)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self.values, dtype)

    def traces(self, numbers: ArrayLike) -> Array:
        """Read only some traces, which may be of a survey that is larger than the memory.

        Args:
            numbers: The traces' numbers, counted from 0 in the file's order.

        Returns:
            Float32, (trace, sample).

        Example:
            >>> oneway.read("shots.sgy").traces([0, 5, 6]).shape[0]
            3
        """
        wanted = np.ravel(np.asarray(numbers))
        require(
            wanted.dtype.kind in "iu"
            and wanted.size
            and 0 <= wanted.min() <= wanted.max() < self.trace_count,
            f"the traces of {self.name} have whole numbers from 0 to {self.trace_count - 1}",
        )
        return self.picker(rising=bool((np.diff(wanted) > 0).all()), scratch=None)(wanted)

    @checks_arguments()
    def select(
        self,
        *,
        shots: ArrayLike | slice | None = None,
        traces: ArrayLike | None = None,
        times: tuple[float | None, float | None] = (None, None),
    ) -> "Dataset":
        """A part of a file that is too large for xarray. It keeps its headers, its order and its place.

        Args:
            shots: Field records, by the header word `fldr`. Or a slice of the first axis, such as a cube's
                lines, or shots that have axes in place of headers.
            traces: A mask or the rising numbers of traces that have headers.
            times: The first and the last time or depth, in the axis's unit.

        Example:
            >>> shots = oneway.read("shots.sgy")
            >>> near = shots.select(shots=[101, 102], traces=shots.headers["offset"] < 99, times=(0, 0.4))
            >>> np.unique(near.headers["fldr"]).tolist(), near.axes[-1].last
            ([101, 102], 0.4)
        """
        require(self.dtype.kind != "c", f"{self.name} is complex, but must be real")
        if roles.is_labelled(traces) and np.asarray(traces).dtype == bool:
            traces = header_words.samples_of_traces(
                traces, [*self.axes[:-1], Axis(1)], self.headers, "traces="
            )
        down = self.axes[-1]
        kept = selection.samples_between(down, times)
        chosen, lateral = selection.traces_and_axes(self.axes[:-1], self.headers, shots, traces)
        frame = None if [axis.label for axis in lateral] == [COUNTED] else self.frame
        return Dataset(
            selection.ChosenSamples(self.samples, np.flatnonzero(chosen), down.n, kept),
            [*lateral, down.window(kept)],
            label=self.label,
            unit=self.unit,
            frame=frame,
            headers=self.headers and self.headers.part(chosen),
            name=self.name,
        )

    @checks_arguments(exporting.WriteKeys)
    def write(self, path: str | os.PathLike[str], **keywords: Any) -> None:
        """Write the file whole, or else leave what was there. The name's suffix tells the format.

        Args:
            path: It ends in .rsf, .sgy, .segy, .su, .nc, .npy or .bin.
            **keywords: Those of `sfowconvert to=`. For RSF, `tfile` names a file for the trace headers.

        Raises:
            OnewayError: If the format cannot hold the axes, or the samples are still read from this file.

        Example:
            >>> oneway.read("vel.sgy").write("vel.rsf", tfile="headers.rsf")
            >>> oneway.read("vel.rsf").axes[-1].label
            'Depth'
        """
        exporting.write(self, os.fspath(path), exporting.WriteKeys(**keywords))

    def to_xarray(self) -> Any:
        """The samples as an `xarray.DataArray`, with a coordinate for each axis. It needs the extra `xarray`.

        The place on the map and each word of the trace headers become coordinates too, and so they follow the
        samples through xarray's slicing, sorting and arithmetic.

        Example:
            >>> oneway.read("vel.sgy").to_xarray().dims
            ('Distance', 'Depth')
        """
        return conversion.from_dataset(self)

    @staticmethod
    def from_xarray(array: Any) -> "Dataset":
        """A dataset of an `xarray.DataArray`. Time or depth comes last, and x before it, by their names.

        A line or a slice that was picked from a cube keeps its place, and traces keep their headers.

        Raises:
            OnewayError: If a coordinate is not evenly spaced, and there are no trace headers.

        Example:
            >>> velocity = oneway.read("vel.sgy").to_xarray()
            >>> oneway.Dataset.from_xarray(velocity.isel(Distance=slice(10))).shape[0]
            10
        """
        return Dataset(**conversion.dataset_arguments(array))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.samples.close()

    def __repr__(self) -> str:
        extents = ", ".join(f"{axis.label} {axis.extent} {axis.unit}".strip() for axis in self.axes)
        return f"<Dataset of shape {self.shape}; {extents}>"

    def _repr_html_(self) -> str:
        """What a notebook shows. No sample is read for it."""
        facts = [self.name, f"{self.label} {self.unit}".strip(), str(self.dtype)]
        return as_html(
            "Dataset", facts + (["with trace headers"] if self.headers else []), self.axes, self.frame
        )

    # The library's own view, in which the axes are numbered from the fastest on, as in an RSF header.

    @property
    def file_axes(self) -> list[Axis]:
        return list(self.axes[::-1])

    def axis(self, number: int, need_step: bool = False) -> Axis:
        """Axes beyond the last have one sample. With `need_step`, a missing step is refused."""
        axis = self.axes[-number] if number <= len(self.axes) else Axis(1)
        require(axis.d or not need_step, f"{self.name}: d{number}=0, but its samples need a spacing")
        return axis

    @property
    def frame_in_place(self) -> MapFrame | None:
        """The `frame`, moved onto a line that was cut from a cube, whose axis 3 holds its place."""
        frame, across = self.frame, self.axis(3)
        if frame is None or len(self.axes) > 2 or not across.o:
            return frame
        return frame.moved(across.o * units.length_factor(across.unit, frame.unit, self.name))

    def states(self, stem: str, number: int) -> bool:
        """Whether a key such as d2 was given, and is not merely its default."""
        return number <= len(self.axes)

    def note(self, key: str) -> str:
        """Any other key of its header, or nothing."""
        return ""

    def reader(self) -> streams.Reader:
        require(self.dtype.kind != "c", f"{self.name} is complex, but must be real; use sfreal")
        return self.samples.reader()

    def picker(self, rising: bool, scratch: str | None) -> streams.Picker:
        """A stream goes through scratch space first, unless the numbers will be `rising`."""
        read = self.reader()
        if self.samples.can_seek:
            return self.samples.pick
        if rising:
            return streams.picking(read, self.shape[-1])
        return TraceStore.of(read, self.trace_count, self.shape[-1], scratch).read

    def with_samples(self, samples: Array | Samples, axes: Sequence[Axis] | None = None) -> "Dataset":
        """Other samples of the same kind and place. The headers stay unless the traces change."""
        axes = self.axes if axes is None else tuple(axes)
        if isinstance(samples, np.ndarray):
            samples = samples.reshape([axis.n for axis in axes])
        headers = self.headers if axes[:-1] == self.axes[:-1] else None
        return Dataset(
            samples, axes, label=self.label, unit=self.unit, frame=self.frame, headers=headers, name=self.name
        )


class RsfDataset(Dataset):
    """An RSF file. Each key of its header is read when it is needed, so a faulty one may not matter."""

    def __init__(self, file: rsf.Input, headers: TraceHeaders | None = None) -> None:
        super().__init__(RsfSamples(file), file.axes[::-1], headers=headers, name=file.name)
        self._file = file

    @property
    def label(self) -> str:
        return self._file.values.get("label", "")

    @property
    def unit(self) -> str:
        return self._file.string("unit", "")

    @property
    def frame(self) -> MapFrame | None:
        return frames.read(self._file)

    def axis(self, number: int, need_step: bool = False) -> Axis:
        return self._file.axis(number, need_step)

    def states(self, stem: str, number: int) -> bool:
        return f"{stem}{number}" in self._file.values

    def note(self, key: str) -> str:
        return self._file.string(key, "")


def accepted(given: object, name: str) -> Dataset:
    """For an argument that is a Dataset or a DataArray."""
    if roles.is_labelled(given):
        return Dataset(**conversion.dataset_arguments(alignment.in_order(given)), name="the array")
    if not isinstance(given, Dataset):
        raise OnewayError(
            f"{name}={shown(given)} must be a Dataset or an xarray.DataArray; "
            "make one with oneway.read(path) or oneway.Dataset(array, axes)"
        )
    return given


def zeros(file_axes: Sequence[Axis], **description: Any) -> Dataset:
    """A dataset that takes no memory. It stands for one that is still to be computed."""
    samples = ZeroSamples(math.prod(axis.n for axis in file_axes[1:]), file_axes[0].n)
    return Dataset(samples, file_axes[::-1], **description)
