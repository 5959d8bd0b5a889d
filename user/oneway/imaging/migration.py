"""The prepared operator, as users see it."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import parameters, streams
from oneway.core.grids import Array, Axis
from oneway.core.shared_files import SharedFiles
from oneway.core.signatures import checks_arguments
from oneway.earth.fields import read_layers
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.imaging import other_models, results
from oneway.imaging.planning.assembly import make_job
from oneway.imaging.settings import Keywords, Settings
from oneway.imaging.solvers import least_squares
from oneway.imaging.solvers.matrices import Matrix
from oneway.io.dataset import Dataset
from oneway.io.labelled import alignment, conversion, header_words, roles
from oneway.io.sample_sources import ComputedSamples
from oneway.methods import named_method
from oneway.methods.base import Method
from oneway.scheduling import checkpoint
from oneway.scheduling.tasks import Resources
from oneway.survey.acquisition import Acquisition
from oneway.survey.data_axes import time_axis
from oneway.survey.gathers import Section


def _other_fields(model: Model) -> dict[str, Array]:
    return {name: layers for name, layers in model.layers.items() if name != "velocity"}


def _require_times(given: Dataset, wanted: Axis, name: str) -> None:
    own = time_axis(given)
    require(own.matches(wanted), f"the times of {name} are {own.extent} s, but the job's {wanted.extent} s")


class Migration(Matrix):
    """A linear operator from images to data, prepared once and applied many times.

    `forward` models data, and `migrate` images them. A `Dataset` in gives a `Dataset` out, and an array gives
    an array. An `xarray.DataArray` gives another, and its dimensions may be in any order. The solvers of
    SciPy and PyLops take the object as it is.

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

    Example:
        >>> model = oneway.Model(velocity, dz=10, dx=10)
        >>> oneway.Migration(model, oneway.Acquisition.zero_offset(nt=100, dt=0.004), "pspi", fmax=40)
        <Migration of data (60, 100) to an image (60, 30)>
    """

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
        settings, resources = (
            parameters.taken(Settings, {**keywords, "zdatum": zdatum}),
            parameters.taken(Resources, keywords),
        )
        self.job = make_job(model, acquisition, named_method(method), settings, resources)  # Not public.
        self._plan, self._header, self._shape = self.job.plan, model.header, model.shape
        self._fields, self._had_x_first = _other_fields(model), model.had_x_first
        self._acquisition, self._scratch = acquisition, resources.scratch
        self._order = acquisition.recorded.order if acquisition.recorded else None
        self._empty_data = results.empty_data(model.header, acquisition, self.job.tasks.axes)
        self.data_axes: tuple[Axis, ...] = self._empty_data.axes
        if zdatum is None:
            z, *lags, y, x = self._plan.condition.image_axes(model.grid)
            self.image_axes: tuple[Axis, ...] = (*lags, *(y, x, z)[-len(model.shape) :])
        else:
            self.image_axes = (*model.axes[:-1], self._plan.time_at_datum)
        super().__init__(*(tuple(axis.n for axis in axes) for axes in (self.image_axes, self.data_axes)))

    def __repr__(self) -> str:
        return f"<Migration of data {self.data_shape} to an image {self.image_shape}>"

    @property
    def _empty_image(self) -> Dataset:
        if self._plan.datum is not None:
            return results.empty_wavefield(self._header, self._acquisition, self._plan.time_at_datum)
        return results.empty_image(self._header, self._acquisition, self._plan.condition.gathers)

    def _warn_of_plain_order(self, shape: tuple[int, ...], name: str) -> None:
        """On a square grid, no shape tells that a plain array is in the order of the model's DataArray."""
        if self._had_x_first and len(shape) > 2 and shape[-3] == shape[-2]:
            warn(f"{name} is taken as (y, x, ...), though the model's DataArray had x first; label it too")

    def _labelled_traces(self, given: Any, axes: Sequence[Axis], name: str) -> Array:
        return header_words.samples_of_traces(
            given, axes, self._empty_data.headers if self._acquisition.recorded else None, name
        )

    def _as_data(self, given: ArrayLike | Dataset, name: str) -> Dataset:
        like = self._empty_data
        if isinstance(given, Dataset):
            require(
                (given.trace_count, given.shape[-1]) == (like.trace_count, like.shape[-1]),
                f"{name} has shape {given.shape}, but this job needs {like.shape}",
            )
            _require_times(given, time_axis(like), name)
            roles.require_same_order(given.axes, like.axes, name, "the acquisition")
            if self._acquisition.recorded and given.headers and like.headers:
                like.headers.warn_of_other_stations(given.headers, name)
            return given
        if roles.is_labelled(given):
            is_listed = np.ndim(given) == 2 and like.axes[0].label == "Gather" and like.shape[0] > 1
            axes = (Axis(like.trace_count, label="Trace"), like.axes[-1]) if is_listed else like.axes
            conversion.warn_of_another_place(given, like, name)
            return like.with_samples(self._labelled_traces(given, axes, name))
        array = streams.real_array(given, name)
        is_list = like.axes[0].label == "Gather" and array.shape == (like.trace_count, like.shape[-1])
        is_as_in_file = self._acquisition.recorded and array.squeeze().shape == tuple(
            n for n in like.shape if n > 1
        )
        require(
            array.shape == like.shape or is_list or is_as_in_file,
            f"{name} has shape {array.shape}, but this job needs {like.shape}",
        )
        if isinstance(self._acquisition.geometry, Section):
            self._warn_of_plain_order(array.shape, name)
        return like.with_samples(array)

    def _in_order(self, data: Dataset) -> streams.Reader:
        """The traces, gather by gather."""
        return self._order.reader(data, self._scratch) if self._order else data.reader()

    def traces_of(self, data: ArrayLike | Dataset) -> streams.Reader:
        """Not public. The traces, gather by gather."""
        return self._in_order(self._as_data(data, "the data"))

    def _for_the_tasks(self, data: Dataset) -> streams.Reader | SharedFiles:
        files = data.samples.shared() if self.job.resources.cluster else None
        files = self.job.left_to_workers(self._order.shared(files) if files and self._order else files)
        return files or self.job.checked(self._in_order(data))

    def _image_reader(self, given: ArrayLike | Dataset, name: str) -> streams.Reader:
        if roles.is_labelled(given):
            like = self._empty_image
            array = alignment.samples_on_axes(given, like.axes, name)
            require(array.ndim, f"{name} has shape (), but this job needs {self.image_shape}")
            conversion.warn_of_another_place(given, like, name)
            return streams.from_array(array)
        if not isinstance(given, Dataset):
            array, shape = streams.real_array(given, name), self.image_shape
            require(array.shape == shape, f"{name} has shape {array.shape}, but this job needs {shape}")
            self._warn_of_plain_order(shape, name)
            return streams.from_array(array)
        if self._plan.datum is None:
            results.require_image(given, self._header, self._plan.condition.gathers, name)
        else:
            self._header.require_same_grid(given, first=2)
            _require_times(given, self._plan.time_at_datum, name)
        return given.reader()

    def _weight_reader(self, weight: ArrayLike | Dataset, data_shape: tuple[int, ...]) -> streams.Reader:
        like = self._empty_data
        if roles.is_labelled(weight):
            axes = like.axes if np.size(weight) > like.trace_count else [*like.axes[:-1], Axis(1)]
            weight = like.with_samples(self._labelled_traces(weight, axes, "weight="), axes)
        if not isinstance(weight, Dataset):
            array = streams.real_array(weight, "weight=")
            if array.shape in (data_shape[:-1], (*data_shape[:-1], 1)):
                weight = like.with_samples(array, [*like.axes[:-1], Axis(1)])
            else:
                weight = self._as_data(array, "weight=")
        require(
            weight.trace_count == like.trace_count and weight.shape[-1] in (1, like.shape[-1]),
            f"{weight.name} must have the data's axes, or n1=1 and one value for each trace",
        )
        read = self._in_order(weight)
        return lambda count: np.broadcast_to(read(count), (count, self._acquisition.time.n))

    def _result(self, compute: Callable[[], streams.Parts], given: object, is_data: bool) -> Any:
        """Of the same kind as what was `given`."""
        with checkpoint.held(self.job.resources.checkpoint):
            parts = compute()
            if not (isinstance(given, Dataset) or roles.is_labelled(given)):
                return streams.collected(parts(), self.data_shape if is_data else self.image_shape)
            found = (self._empty_data if is_data else self._empty_image).with_samples(ComputedSamples(parts))
            return found if isinstance(given, Dataset) else found.to_xarray()

    def _image(self, data: ArrayLike | Dataset, restores: bool) -> Any:
        traces = self._as_data(data, "the data")

        def compute() -> streams.Parts:
            return self.job.execution(forward=False, restores=restores).migrate(self._for_the_tasks(traces))

        return self._result(compute, data, is_data=False)

    @overload
    def migrate(self, data: Dataset) -> Dataset: ...
    @overload
    def migrate(self, data: ArrayLike) -> Array: ...
    def migrate(self, data: ArrayLike | Dataset) -> Array | Dataset:
        """Image the data, as the programs do. Where the model has `q`, it restores the loss up to `qgain`.

        Returns:
            Float32 of `image_shape`. A `Dataset` has the model's axes and its place on the map.

        Example:
            >>> image = migration.migrate(data)
            >>> int(image[30].argmax())
            20
        """
        return self._image(data, restores=True)

    @overload
    def adjoint(self, data: Dataset) -> Dataset: ...
    @overload
    def adjoint(self, data: ArrayLike) -> Array: ...
    def adjoint(self, data: ArrayLike | Dataset) -> Array | Dataset:
        """The exact adjoint of `forward`, for solvers. In rock without losses it is `migrate`.

        Returns:
            Float32 of `image_shape`.

        Example:
            >>> back = migration.adjoint(migration.forward(reflectivity))
            >>> bool(np.isclose(np.vdot(back, reflectivity), np.vdot(data, data), rtol=1e-4))
            True
        """
        return self._image(data, restores=False)

    @overload
    def forward(self, image: Dataset) -> Dataset: ...
    @overload
    def forward(self, image: ArrayLike) -> Array: ...
    def forward(self, image: ArrayLike | Dataset) -> Array | Dataset:
        """Model data: exploding reflectors at zero offset, and Born modelling for shots.

        Returns:
            Float32 of `data_shape`. A `Dataset` has the stations in its trace headers, or in its axes.

        Example:
            >>> migration.forward(reflectivity).shape
            (60, 100)
        """
        read = self._image_reader(image, "the reflectivity" if isinstance(image, Dataset) else "the image")

        def compute() -> streams.Parts:
            parts = self.job.execution(forward=True).demigrate(read)
            return self._order.unsorted(parts(), self._scratch) if self._order else parts

        return self._result(compute, image, is_data=True)

    def with_model(self, model: Model) -> "Migration":
        """The same plan on other values of the model's fields.

        The frequencies, grids and references stay, and so does the rock at the stations. Each step is
        corrected for the change of velocity, of which the image is then a smooth function. A change of over
        15% draws a warning.

        Raises:
            OnewayError: Unless the model has the same grid and the same fields.

        Example:
            >>> faster = migration.with_model(oneway.Model(1.05 * velocity, dz=10, dx=10))
            >>> int(faster.migrate(data)[30].argmax())
            21
        """
        require(isinstance(model, Model), f"model={parameters.shown(model)} must be a oneway.Model")
        other_models.require_same_grid(model, self._header)
        other = copy.copy(self)
        other.job, other._fields = other_models.with_model(self.job, model), _other_fields(model)
        other_models.warn_if_far(other.job.plan)
        return other

    def with_velocity(self, velocity: Array) -> "Migration":
        """Not public. `with_model` for an array in the velocity's shape."""
        require(velocity.shape == self._shape, f"the velocity has shape {velocity.shape}, not {self._shape}")
        layers = read_layers(streams.from_array(velocity), self._header.grid, "the velocity", positive=True)
        return self.with_model(Model.from_layers(self._header, {"velocity": layers, **self._fields}))

    def velocity_gradient(self, data: ArrayLike | Dataset, residual: ArrayLike | Dataset) -> Array:
        """The gradient of `sum(residual * adjoint(data))` for the velocity, as `with_model` changes it.

        It is exact for any residual and any change, in the planned model and in one from `with_model`.

        Args:
            residual: It has the image's shape, lags included.

        Returns:
            Float32 in the velocity's shape, for a change of one of the velocity's own units.

        Raises:
            OnewayError: For datuming, and for the conditions that divide.

        Example:
            >>> below = np.roll(reflectivity, 1, axis=1)  # A faster rock would move the reflector there.
            >>> bool(migration.velocity_gradient(data, below).sum() > 0)
            True
        """
        other_models.require_gradient(self._plan)
        traces, read = self._as_data(data, "the data"), self._image_reader(residual, "the residual")
        with checkpoint.held(self.job.resources.checkpoint):
            execution = self.job.execution(forward=False, differentiates=True)
            layers = execution.layers_of(read, "the residual")
            found = execution.slowness_gradient(execution.tasks_with(self._for_the_tasks(traces)), layers)
        return streams.collected(
            streams.from_layers(other_models.velocity_gradient(self.job, found)), self._shape
        )

    def illumination(self) -> Array:
        """The energy that the sources send to each point of the model.

        It is scaled so that image / illumination estimates the reflection coefficient.

        Returns:
            Float32, (x, z) or (y, x, z), and nowhere negative.

        Raises:
            OnewayError: Unless the job migrates shots with condition="correlation" or "amplitude".

        Example:
            >>> shot = oneway.Shots([300], np.arange(0, 600, 10), oneway.Ricker(15))
            >>> acquisition = oneway.Acquisition.from_shots(shot, nt=100, dt=0.004)
            >>> light = oneway.Migration(oneway.Model(velocity, dz=10, dx=10), acquisition).illumination()
            >>> int(light[:, 10].argmax())
            30
        """
        self.job.planner.require_illumination("the illumination")
        return streams.collected(streams.from_layers(self.job.illumination), self._shape)

    @checks_arguments()
    def invert(
        self,
        data: ArrayLike | Dataset,
        *,
        niter: int,
        damp: float = 0.0,
        weight: ArrayLike | Dataset | None = None,
        start: ArrayLike | Dataset | None = None,
        callback: Callable[[int, float], object] | None = None,
    ) -> Any:
        """Least-squares migration: the image whose `forward` explains the data best after `niter` iterations.

        Args:
            damp: The weight of the image's distance from `start`, as a share of the operator's gain.
            weight: Multiplies the residual. It has the data's shape, or one value for each trace.
            start: The first image; zero if not given.
            callback: Is told each iteration's number, and the residual's norm over the data's.

        Returns:
            The image, as `migrate` gives it.

        Example:
            >>> image = migration.invert(data, niter=3)
            >>> bool(np.linalg.norm(migration.forward(image) - data) < 0.3 * np.linalg.norm(data))
            True
        """
        keys, traces = least_squares.Inversion(niter, damp), self._as_data(data, "the data")
        require(niter > 0, "niter=0 is the plain image, which adjoint() gives")
        shape = data.shape if isinstance(data, Dataset) else np.shape(data)
        weights = None if weight is None else self._weight_reader(weight, shape)
        first = None if start is None else self._image_reader(start, "start=")

        def compute() -> streams.Parts:
            return least_squares.solve(self.job, keys, self._in_order(traces), weights, first, callback)

        return self._result(compute, data, is_data=False)
