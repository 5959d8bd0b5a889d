"""Exploding-reflector imaging (Loewenthal et al. 1976): the image is the wavefield at time zero.

A job is one block of frequencies, taken through every depth.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oneway import streams
from oneway.errors import require
from oneway.grids import Array, Axis
from oneway.imaging.band import Band, conjugate
from oneway.imaging.descent import Descent, step_below, steps_to, tune
from oneway.imaging.plan import Needs, Plan, Setup, Shared, level_of, read_layers, write_layers
from oneway.kernels.native import Kernels
from oneway.kernels.tape import Rows, Sweep, Tape
from oneway.sampling import resample
from oneway.scheduling.jobs import Job, Patch

imaging = Kernels("imaging")

_OBLIQUITY = 3.0  # Time is padded for dips to 70 degrees.


@dataclass(frozen=True, eq=False)
class _Section:
    """The traces' axes (y, x) and level. `delays` move each image point off its own level."""

    axes: tuple[Axis, Axis]
    level: int
    delays: Array | None


class _Worker:
    def __init__(self, shared: Shared, section: _Section) -> None:
        self.band, self.section, self.grid = shared.band, section, shared.medium.grid
        self.plane = shared.plane()
        self.field = self.plane.field()
        self.stepper = shared.method.stepper(self.plane, self.field)
        self.interior = self.plane.interior(self.field)

    def start(self, job: Job, values: Array | float = 0.0) -> None:
        tune([self.stepper], self.band.block_omega(job.key))
        self.field.array[...] = 0
        self.interior[...] = values

    def place(self, values: Array | None, transposed: bool = False) -> Array:
        """From the traces' grid to the model's."""
        assert values is not None
        for at, (axis, model) in enumerate(zip(self.section.axes, (self.grid.y, self.grid.x), strict=True)):
            values = resample(values, at, axis, model, transposed)
        return values

    def stack(self, iz: int, layer: Array, transposed: bool = False) -> Sweep:
        arguments = (Rows(layer), Rows(self.interior), self.grid.x.n)
        if self.section.delays is None:
            kernel = imaging.stack_transposed if transposed else imaging.stack
            return self.plane.interior_rows(kernel(*arguments))
        kernel = imaging.stack_delayed_transposed if transposed else imaging.stack_delayed
        return self.plane.interior_rows(kernel(*arguments, Rows(self.section.delays[iz]), self.plane.omega))


class _Migration(_Worker):
    def __init__(self, shared: Shared, section: _Section) -> None:
        super().__init__(shared, section)
        self._descent = Descent(
            range(section.level, self.grid.z.n),
            self.grid.shape[1:],
            lambda iz, layer: [self.stack(iz, layer), *step_below(self.stepper, iz)],
        )

    def __call__(self, job: Job) -> Iterator[Patch]:
        self.start(job, self.place(job.payload))
        return (Patch((depths,), slab) for depths, slab in self._descent)


class _Modelling(_Worker):
    def __init__(self, shared: Shared, section: _Section, reflectivity: Array) -> None:
        super().__init__(shared, section)
        self._tape = Tape(
            sweep
            for iz in reversed(range(section.level, self.grid.z.n))
            for sweep in (*step_below(self.stepper, iz, True), self.stack(iz, reflectivity[iz], True))
        )

    def __call__(self, job: Job) -> Iterator[Patch]:
        self.start(job)
        self._tape.play()
        yield Patch((job.key,), self.place(self.interior, transposed=True))


class _Datuming(_Worker):
    def __init__(self, shared: Shared, section: _Section, level: float, upwards: bool) -> None:
        super().__init__(shared, section)
        self._tape, self._upwards = Tape(steps_to(self.stepper, section.level, level, upwards)), upwards

    def __call__(self, job: Job) -> Iterator[Patch]:
        assert job.payload is not None
        self.start(job, conjugate(job.payload) if self._upwards else self.place(job.payload))
        self._tape.play()
        yield Patch(
            (job.key,), conjugate(self.place(self.interior, True)) if self._upwards else self.interior
        )


def placed(axis: Axis, model: Axis, name: str) -> Axis:
    if model.n == 1 and name == "y":
        return model
    require(
        model.covers(axis.o) and model.covers(axis.last),
        f"the data ({name} {axis.extent}) reach outside the model ({name} {model.extent}); "
        "check origins and units, and that the model is (z, x); or window the data",
    )
    return replace(axis, d=model.d) if axis.n == 1 else axis


class ZeroOffset:
    """Traces lie on the axes `x` and `y`. `shift` holds each reflector's depth below its level."""

    def __init__(self, setup: Setup, x: Axis, y: Axis, shift: Array | None = None) -> None:
        self._setup, self._grid, settings = setup, setup.medium.grid, setup.settings
        require(not (settings.lags or settings.condition), "lags= and condition= need mode=shot")
        level = 0.0 if settings.rz is None else level_of(self._grid.z, settings.rz, "rz")
        require(
            level.is_integer(), f"rz={settings.rz} must be one of the model's depths for zero-offset data"
        )
        axes = placed(y, self._grid.y, "y"), placed(x, self._grid.x, "x")
        self._section = _Section(axes, int(level), None if shift is None else shift * setup.medium.slowness)
        self._shape = axes[0].n, axes[1].n

    def _plan(self, images: int) -> Plan:
        setup, grid = self._setup, self._grid
        latest = setup.travel_time(_OBLIQUITY, grid.width)
        band = Band.choose(setup.time, setup.settings, 0.0, latest + (0 if images else setup.time.last))
        finer = max(self._shape[0] * self._shape[1] // (grid.y.n * grid.x.n), 1)
        return Plan(
            setup, band, Needs((grid.y.n, grid.x.n), 1 + setup.method.scratch_fields + 2 * finer, images)
        )

    def _identity(self, *operation: object) -> dict[str, object]:
        section = self._section
        geometry = [(axis.n, axis.d, axis.o) for axis in section.axes], section.level, section.delays
        return {"mode": operation, "geometry": geometry}

    def _jobs(self, plan: Plan, read: streams.Reader, shape: tuple[int, int]) -> Iterator[Job]:
        spectra, digest = plan.read_spectra(streams.checked(read, "the data"), *shape)
        return (Job(block, spectra[block], digest) for block in range(plan.band.blocks))

    def migrate(self, read: streams.Reader) -> Iterator[Array]:
        plan, image = self._plan(1), np.zeros(self._grid.shape, np.float32)
        task = functools.partial(_Migration, plan.shared, self._section)
        plan.run(task, self._jobs(plan, read, self._shape), plan.band.blocks, image, self._identity("zo"))
        return write_layers(image)

    def model(self, read: streams.Reader) -> Iterator[Array]:
        plan = self._plan(1)
        reflectivity, blocks = read_layers(read, self._grid.shape), plan.band.blocks
        spectra = plan.spectra(blocks, *self._shape)
        task = functools.partial(_Modelling, plan.shared, self._section, reflectivity)
        identity = self._identity("zo modelling") | {"reflectivity": reflectivity}
        plan.run(task, map(Job, range(blocks)), blocks, spectra, identity)
        return plan.write_spectra(spectra, plan.band.analyse_transposed)

    def datum(self, read: streams.Reader, depth: float, upwards: bool = False) -> Iterator[Array]:
        """The wavefield at this depth, on the model's grid. `upwards` is the adjoint."""
        level = level_of(self._grid.z, depth, "zdatum")
        require(level >= self._section.level, f"zdatum={depth:g} is above the data; adj=n continues upwards")
        plan, shapes = self._plan(0), [self._shape, self._grid.shape[1:]]
        before, after = shapes[::-1] if upwards else shapes
        spectra = plan.spectra(plan.band.blocks, *after)
        task = functools.partial(_Datuming, plan.shared, self._section, level, upwards)
        identity = self._identity("datum", level, upwards)
        plan.run(task, self._jobs(plan, read, before), plan.band.blocks, spectra, identity)
        return plan.write_spectra(spectra, plan.band.synthesise)
