"""An operator on flattened arrays, as SciPy and PyLops expect a matrix to be."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import streams
from oneway.core.grids import Array
from oneway.errors import require
from oneway.io.labelled import roles


def _shaped(vector: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = streams.real_array(vector, "the vector")
    require(
        array.size == math.prod(shape),
        f"the vector has {array.size} values, but this job needs {math.prod(shape)}",
    )
    return array.reshape(shape)


class Matrix:
    """A subclass gives `forward` and `adjoint`, between images and data of these shapes."""

    dtype = np.dtype(np.float32)
    explicit, data = False, np.float32(0)  # PyLops takes it for a sparse matrix, and asks if that is complex.

    def __init__(self, image_shape: tuple[int, ...], data_shape: tuple[int, ...]) -> None:
        self.dims = self.image_shape = image_shape
        self.dimsd = self.data_shape = data_shape
        self.shape = math.prod(data_shape), math.prod(image_shape)

    def forward(self, image: Any) -> Any:
        raise NotImplementedError

    def adjoint(self, data: Any) -> Any:
        raise NotImplementedError

    def matvec(self, vector: ArrayLike) -> Array:
        """`forward` on flattened arrays."""
        return self.forward(_shaped(vector, self.image_shape)).ravel()

    def rmatvec(self, vector: ArrayLike) -> Array:
        """`adjoint` on flattened arrays."""
        return self.adjoint(_shaped(vector, self.data_shape)).ravel()

    _matvec, _rmatvec = matvec, rmatvec

    def linear_operator(self) -> Any:
        """A SciPy `LinearOperator` on flattened arrays, for `@`, `.T`, sums and products."""
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(self.shape, matvec=self.matvec, rmatvec=self.rmatvec, dtype=self.dtype)

    @property
    def _wrapped(self) -> Any:
        """With the algebra of PyLops, if the user has imported that, and else of SciPy."""
        pylops = sys.modules.get("pylops")
        return pylops.LinearOperator(self) if pylops else self.linear_operator()

    def _applied(self, operator: Any, own: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """The product with `operator`, which knows neither this class nor xarray. `own` does its work."""
        product = operator.dot

        def dot(other: Any) -> Any:
            return own(other) if roles.is_labelled(other) else product(getattr(other, "_wrapped", other))

        return dot

    # What the sparse and the regularised solvers of PyLops use.

    @property
    def H(self) -> Any:
        adjoint = self._wrapped.H
        adjoint.dot = self._applied(adjoint, self.adjoint)
        return adjoint

    T = property(lambda self: self._wrapped.T)
    matmat = property(lambda self: self._wrapped.matmat)
    rmatmat = property(lambda self: self._wrapped.rmatmat)
    apply_columns = property(lambda self: self._wrapped.apply_columns)

    def dot(self, other: Any) -> Any:
        return self._applied(self._wrapped, self.forward)(other)

    __matmul__ = __mul__ = dot
