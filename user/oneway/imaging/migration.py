"""The prepared operator. This is the one place where a job is assembled."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from oneway import parameters, streams, survey
from oneway.acquisition import Acquisition, Section
from oneway.earth import Model
from oneway.errors import require, warn
from oneway.extrapolators import named_method
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis, Grid
from oneway.imaging import adaptation, budget, routes
from oneway.imaging.adaptation import Planner
from oneway.imaging.conditioning import Conditioning, half_integration
from oneway.imaging.execution import Execution
from oneway.imaging.layouts import Layout, Prestack, ZeroOffset, level_of
from oneway.imaging.plan import Plan
from oneway.imaging.plane_waves import PlaneWaves
from oneway.imaging.settings import Keywords, Settings
from oneway.scheduling import checkpoint
from oneway.scheduling.jobs import Resources
from oneway.signatures import checks_arguments


def _taken(group: Any, keywords: Any) -> Any:
    return group(**{p.name: keywords[p.name] for p in parameters.declarations(group) if p.name in keywords})


def _lay_out(acquisition: Acquisition, grid: Grid, rank: int, settings: Settings) -> Layout:
    """`rank` is the number of axes that the model was given with."""
    if isinstance(acquisition._layout, Section):
        return ZeroOffset(acquisition._layout, grid, rank, settings)
    gathers = survey.Survey(
        acquisition, grid, (settings.hmin, math.inf if settings.hmax is None else settings.hmax)
    )
    if not gathers.most_sources:
        return ZeroOffset(gathers, grid, rank, settings)
    return PlaneWaves(gathers, settings) if settings.encode == "plane" else Prestack(gathers, settings)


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
        method = named_method(method)
        settings, self._resources = (
            _taken(Settings, {**keywords, "zdatum": zdatum}),
            _taken(Resources, keywords),
        )
        grid, time = model._grid, acquisition.time

        self._layout = layout = _lay_out(acquisition, grid, len(model.shape), settings)
        has_shots = isinstance(layout, Prestack)
        medium = model._medium(legs=2 if settings.twoway and not has_shots else 1)
        medium.check_sampling(time, model._metres)
        condition = layout.condition(medium, settings)
        for name in set(method.fields) - set(medium.fields):
            require(False, f"method={type(method).__name__} needs the model's field {name}=")
        for name in sorted(set(medium.fields) - {*method.fields, "shift"}):
            warn(f"the model's {name}= is ignored, because {type(method).__name__} does not read it")
        medium = replace(medium, fields={name: medium.fields[name] for name in method.fields})
        divides = has_shots and condition.name != "correlation"
        settings.warn_of_unused(settings.situations(has_shots, grid.is_3d, divides))
        if grid.is_3d:
            settings = replace(settings, source="line")
        method.warn_of_unused(method._situations(medium))
        self._resources.warn_of_unused(self._resources.situations)

        datum = None if settings.zdatum is None else level_of(grid.z, settings.zdatum, "zdatum")
        require(
            datum is None or datum >= layout.deepest_level,
            f"zdatum={zdatum} must be a level or more below every source and receiver; "
            "adj=n continues upwards",
        )
        hidden, conditioning = 0, None
        if isinstance(layout, Prestack):
            conditioning = Conditioning.of(settings, time, layout.wavelet.peak, medium)
        if layout.surface is not None:
            medium, hidden = layout.surface.mirrored_medium(medium, grid.z.coordinates[layout.deepest_level])
        if self._resources.checkpoint is not None and checkpoint.format_of(self._resources.checkpoint) == 1:
            # Its sum was made without adaptation, and must go on so.
            settings = replace(settings, adapt=False)
        planner = Planner(medium, time, layout, method, condition, settings, layout.deepest_level + hidden)
        choices = planner.choose(self._resources.memsize)
        band, gain = choices.band, condition.filter(choices.band.passed)
        plan = Plan(
            medium=medium,
            band=band,
            routes=choices.routes,
            shares=routes.shares(choices.routes, choices.bottom),
            bottom=choices.bottom,
            rungs={},
            scratch_fields=method.scratch_fields,
            condition=condition,
            filter=gain * half_integration(band.passed.omega)
            if has_shots and settings.source == "point"
            else gain,
            padding=settings.padding(grid),
            aperture=choices.aperture,
            datum=None if datum is None else datum + hidden,
            conditioning=conditioning,
            surface=layout.surface,
            hidden=hidden,
        )
        budget.check(plan, layout, self._resources, forward=False)
        self._plan = replace(plan, rungs=planner.rungs(choices))
        adaptation.say(adaptation.report(choices, medium) + layout.report(plan), self._resources.verb)
        self._identity: dict[str, object] = {
            "velocity": (medium.slowness, [(axis.n, axis.d, axis.o) for axis in (grid.z, grid.x, grid.y)]),
            "method": method._identity(),
            "band": (time.n, time.d, time.o, band.length),
            "choice of frequencies": (band.first, band.count),
            "padding": plan.padding,
            **{f"field {name}": values for name, values in medium.fields.items()},
        }
        if settings.adapt:
            self._identity[checkpoint.ADAPTATION] = band.damping, [str(route) for route in choices.routes]

        self.data_axes: tuple[Axis, ...] = (*layout.axes, time)
        if datum is None:
            further = condition.outputs(grid)["image"][1:-2]
            self.image_axes = (*(axis for axis in further if axis.n > 1), *model.axes)
        else:
            self.image_axes = (*model.axes[:-1], time)
        self.dimsd = self.data_shape = tuple(axis.n for axis in self.data_axes)
        self.dims = self.image_shape = tuple(axis.n for axis in self.image_axes)
        self.shape = math.prod(self.data_shape), math.prod(self.image_shape)

    def __repr__(self) -> str:
        return f"<Migration of data {self.data_shape} to an image {self.image_shape}>"

    def _stream(self, read: streams.Reader, forward: bool) -> Iterator[Array]:
        """Apply the operator to traces as they are read. The caller discards the checkpoint."""
        execution = Execution(self._plan, self._layout, self._resources, self._identity, forward)
        return execution.forward(read) if forward else execution.adjoint(read)

    def _apply(self, values: ArrayLike, name: str, forward: bool) -> Array:
        given, made = (self.image_shape, self.data_shape) if forward else (self.data_shape, self.image_shape)
        array = streams.real_array(values, name)
        listed = (
            not forward
            and array.shape == (math.prod(given[:-1]), given[-1])
            and self.data_axes[0].label == "Gather"
        )
        require(array.shape == given or listed, f"{name} has shape {array.shape}, but this job needs {given}")
        result = streams.collected(self._stream(streams.from_array(array), forward), made)
        checkpoint.discard(self._resources.checkpoint)
        return result

    def forward(self, image: ArrayLike) -> Array:
        """Model data of `data_shape`: exploding reflectors at zero offset, and Born modelling for shots."""
        return self._apply(image, "the image", forward=True)

    def adjoint(self, data: ArrayLike) -> Array:
        """Migrate the data to an image of `image_shape`."""
        return self._apply(data, "the data", forward=False)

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
