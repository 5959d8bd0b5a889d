"""The prepared operator, as users see it."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from oneway import parameters, streams
from oneway.acquisition import Acquisition
from oneway.earth import Model
from oneway.errors import require
from oneway.extrapolators import named_method
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis
from oneway.imaging import inversion
from oneway.imaging.assembly import Assembly
from oneway.imaging.settings import Keywords, Settings
from oneway.scheduling import checkpoint
from oneway.scheduling.jobs import Resources
from oneway.signatures import checks_arguments


def _taken(group: Any, keywords: Any) -> Any:
    return group(**{p.name: keywords[p.name] for p in parameters.declarations(group) if p.name in keywords})


class Migration:
    """A linear operator from images to data, prepared once and applied many times.

    `forward` models data, and `adjoint` migrates them. SciPy's and PyLops's solvers take the object as it is.

    Args:
        model: The `Model`. The image has its grid.
        acquisition: The `Acquisition`.
        method: A `Method`, or one of "cpffd" (the default), "ffdpi", "cpfd", "pspi" and "kirchhoff".
        zdatum: With this depth the operator does datuming. In place of an image, `adjoint` gives the
            zero-offset wavefield there, as ([y,] x, t).
        **keywords: The band, the edges, the imaging condition and the machine; see docs/parameters.md.

    Attributes:
        image_axes, data_axes: The axes of the two spaces, in the order of their arrays' own. An image is
            ([lag,] [y,] x, z).
        image_shape, data_shape: Their shapes. PyLops knows them as `dims` and `dimsd`.
        shape, dtype: The sizes of (data, image), and float32.
    """

    dtype = np.dtype(np.float32)

    @checks_arguments(Settings, Resources)
    def __init__(
        self,
        model: Model,
        acquisition: Acquisition,
        method: Method | str | None = None,
        *,
        zdatum: float | None = None,
        **keywords: Unpack[Keywords],
    ) -> None:
        require(isinstance(model, Model), f"model={parameters.shown(model)} must be a oneway.Model")
        require(
            isinstance(acquisition, Acquisition),
            f"acquisition={parameters.shown(acquisition)} must be a oneway.Acquisition",
        )
        settings, resources = _taken(Settings, {**keywords, "zdatum": zdatum}), _taken(Resources, keywords)
        self._assembly = Assembly(model, acquisition, named_method(method), settings, resources)
        self._plan, self._layout, self._shape = self._assembly.plan, self._assembly.layout, model.shape

        self.data_axes: tuple[Axis, ...] = (*self._layout.axes, acquisition.time)
        if zdatum is None:
            z, *lags, y, x = self._plan.condition.outputs(model._grid)["image"]
            self.image_axes: tuple[Axis, ...] = (*lags, *(y, x, z)[-len(model.shape) :])
        else:
            self.image_axes = (*model.axes[:-1], acquisition.time)
        self.dimsd = self.data_shape = tuple(axis.n for axis in self.data_axes)
        self.dims = self.image_shape = tuple(axis.n for axis in self.image_axes)
        self.shape = math.prod(self.data_shape), math.prod(self.image_shape)

    def __repr__(self) -> str:
        return f"<Migration of data {self.data_shape} to an image {self.image_shape}>"

    def _stream(self, read: streams.Reader, forward: bool) -> Iterator[Array]:
        """Apply the operator to traces as they are read. The caller discards the checkpoint."""
        execution = self._assembly.execution(forward)
        return execution.forward(read) if forward else execution.adjoint(read)

    def _reader(self, values: ArrayLike, name: str, is_data: bool) -> streams.Reader:
        shape, array = self.data_shape if is_data else self.image_shape, streams.real_array(values, name)
        is_list = (
            is_data
            and self.data_axes[0].label == "Gather"
            and array.shape == (math.prod(shape[:-1]), shape[-1])
        )
        require(
            array.shape == shape or is_list, f"{name} has shape {array.shape}, but this job needs {shape}"
        )
        return streams.from_array(array)

    def _collected(self, parts: Iterator[Array], shape: tuple[int, ...]) -> Array:
        result = streams.collected(parts, shape)
        checkpoint.discard(self._assembly.resources.checkpoint)
        return result

    def forward(self, image: ArrayLike) -> Array:
        """Model data of `data_shape`: exploding reflectors at zero offset, and Born modelling for shots."""
        return self._collected(
            self._stream(self._reader(image, "the image", is_data=False), True), self.data_shape
        )

    def adjoint(self, data: ArrayLike) -> Array:
        """Migrate the data to an image of `image_shape`."""
        return self._collected(
            self._stream(self._reader(data, "the data", is_data=True), False), self.image_shape
        )

    def illumination(self) -> Array:
        """For shots: the stack that a reflection coefficient of 1 would give everywhere, in the
        model's shape.
        """
        self._assembly.require_illumination("the illumination")
        return streams.collected(streams.from_layers(self._assembly.illumination), self._shape)

    @checks_arguments()
    def invert(
        self,
        data: ArrayLike,
        *,
        niter: int,
        damp: float = 0.0,
        weight: ArrayLike | None = None,
        start: ArrayLike | None = None,
        callback: Callable[[int, float], object] | None = None,
    ) -> Array:
        """Least-squares migration: the image whose `forward` explains the data best after `niter` iterations.

        Args:
            damp: The weight of the image's distance from `start`, as a share of the operator's gain.
            weight: Multiplies the residual. It has the data's shape, or one value for each trace.
            start: The first image; zero if not given.
            callback: Is told each iteration's number, and the residual's norm over the data's.
        """
        keys, read = inversion.Inversion(niter, damp), self._reader(data, "the data", is_data=True)
        require(niter > 0, "niter=0 is the plain image, which adjoint() gives")
        weights = None
        if weight is not None:
            weight = streams.real_array(weight, "weight=")
            if weight.shape in (np.shape(data)[:-1], (*np.shape(data)[:-1], 1)):
                weight = np.broadcast_to(weight.reshape(-1, 1), (weight.size, self.data_shape[-1])).reshape(
                    np.shape(data)
                )
            weights = self._reader(weight, "weight=", is_data=True)
        first = None if start is None else self._reader(start, "start=", is_data=False)
        return self._collected(
            inversion.solve(self._assembly, keys, read, weights, first, callback), self.image_shape
        )

    def _vector(self, vector: ArrayLike, shape: tuple[int, ...]) -> Array:
        array = streams.real_array(vector, "the vector")
        require(
            array.size == math.prod(shape),
            f"the vector has {array.size} values, but this job needs {math.prod(shape)}",
        )
        return array.reshape(shape)

    def matvec(self, vector: ArrayLike) -> Array:
        """`forward` on flattened arrays."""
        return self.forward(self._vector(vector, self.image_shape)).ravel()

    def rmatvec(self, vector: ArrayLike) -> Array:
        """`adjoint` on flattened arrays."""
        return self.adjoint(self._vector(vector, self.data_shape)).ravel()

    _matvec, _rmatvec, explicit = matvec, rmatvec, False  # As pylops.LinearOperator looks for them.

    def linear_operator(self) -> Any:
        """A SciPy `LinearOperator` on flattened arrays, for `@`, `.T`, sums and products."""
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(self.shape, matvec=self.matvec, rmatvec=self.rmatvec, dtype=self.dtype)
