"""A method is a depth step and its transpose: in NumPy, and for the built-in ones also in kernels."""

import dataclasses
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from oneway import parameters
from oneway.errors import OnewayError, require
from oneway.extrapolators.layer import Layer
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.plane import Plane
from oneway.extrapolators.stepper import Stepper
from oneway.grids import Array, Window
from oneway.kernels import LANES
from oneway.kernels.tape import NOTHING, Recording, Rows, Sweep, in_python

_PROBED_POINTS = 32  # Along each axis, in the check of a transpose.


class Freedom(NamedTuple):
    """What `adapt` may change without harm to a method."""

    complex_frequencies: bool
    other_spacings: bool = True
    longer_steps: bool = True


class Method(parameters.Group):
    """A way to extrapolate a wavefield through one layer. Subclass it, and give `step` and `step_transposed`.

    Wavefields are complex arrays of shape (frequency, y, x), transformed in time with NumPy's sign. A step
    multiplies a plane wave by exp(+i kz dz), so that Im kz > 0 damps. The absorbing border is applied for
    you.

    Attributes:
        fields: The names of the model's fields, beside velocity, that the step reads from `layer.fields`.
        complex_frequencies: Set it to True if the step also holds for a `layer.omega` with a positive
            imaginary part. Jobs then need fewer frequencies.
    """

    fields: ClassVar[tuple[str, ...]] = ()
    complex_frequencies: ClassVar[bool] = False
    subject: ClassVar[str] = "Method"
    scratch_fields: ClassVar[int] = 16  # Wavefields that a step may hold at once, for the memory estimate.
    _knows_vti: ClassVar[bool] = False  # It reads epsilon and delta, if the model has them.
    _etas: ClassVar[tuple[float, float] | None] = (
        None  # Beyond them it loses steep dips where the rock varies.
    )

    def __init_subclass__(cls) -> None:
        # A subclass that changes the NumPy form must not run its parent's kernels.
        if {"step", "step_transposed"} & vars(cls).keys() and "_stepper" not in vars(cls):
            for name in (
                "_stepper",
                "_prepare",
                "_freedom",
                "scratch_fields",
                "complex_frequencies",
                "_knows_vti",
            ):
                if name not in vars(cls):
                    setattr(cls, name, getattr(Method, name))

    def step(self, field: Array, layer: Layer) -> Array:
        """The wavefield at the bottom of the layer, from that at its top. It must be linear in `field`."""
        raise OnewayError(f"method={type(self).__name__} must define step(self, field, layer)")

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        """The plain transpose of `step`, without conjugation: its factors in reverse order."""
        raise OnewayError(f"method={type(self).__name__} must define step_transposed(self, field, layer)")

    def numpy_form(self) -> "Method":
        """This method, run through its NumPy `step` in place of its kernels."""
        return _NumPyForm(self)

    def _prepare(self, medium: Medium, highest_omega: float) -> "Method":
        """Check the job, and return the method with whatever must be designed for it."""
        if type(self)._stepper is Method._stepper:
            _check_transpose(self, medium, highest_omega)
        return self

    def _freedom(self) -> Freedom:
        return Freedom(self.complex_frequencies)

    def _situations(self, medium: Medium) -> dict[str, object]:
        """Whether each situation holds that one of the method's parameters is for."""
        return {"3-D models": medium.grid.is_3d}

    def _for_sources(self) -> "Method":
        """What `adapt` uses on a line of shots, whose sources radiate in every direction."""
        return self

    def _for_section(self, axis: str) -> "Method":
        """The prepared 3-D method's counterpart on a 2-D section along "x" or "y"."""
        return self

    def _identity(self) -> object:
        """What a checkpoint records: the choices that differ from the defaults, so that more can be added."""
        changed = sorted(vars(self).items())
        if dataclasses.is_dataclass(self):
            chosen = [(f.name, getattr(self, f.name), f.default) for f in dataclasses.fields(self)]
            changed = [(name, value) for name, value, default in chosen if repr(value) != repr(default)]
        if type(self)._stepper is Method._stepper:
            changed.append(
                (
                    "code",
                    [_code(getattr(step, "__code__", None)) for step in (self.step, self.step_transposed)],
                )
            )
        return type(self).__name__, changed

    def _design_bytes(self) -> float:
        """For the memory estimate: what preparing this method takes."""
        return 0

    def _table_bytes(self, medium: Medium) -> float:
        """For the memory estimate: what each stepper of the prepared method tabulates."""
        return 0

    def _stepper(self, plane: Plane) -> Stepper:
        return _NumPyStepper(plane, self)


def _code(code: Any) -> object:
    """What a function computes, without the addresses that differ from run to run."""
    if not hasattr(code, "co_code"):
        return sorted(map(repr, code)) if isinstance(code, frozenset) else code
    return [code.co_code, code.co_names, [_code(constant) for constant in code.co_consts]]


def _stepped(method: Method, field: Array, layer: Layer, transposed: bool) -> Array:
    step = method.step_transposed if transposed else method.step
    result = step(field, layer)
    require(
        np.shape(result) == field.shape,
        f"{type(method).__name__}.{step.__name__} returned shape {np.shape(result)}, "
        f"not the field's {field.shape}",
    )
    return result


def _check_transpose(method: Method, medium: Medium, highest_omega: float) -> None:
    """A wrong transpose would model wrong data in silence. It is tried where the contrast is strongest."""
    iz = int(np.argmax(medium.slowest / medium.fastest))
    ny, nx = (min(axis.n, _PROBED_POINTS) for axis in (medium.grid.y, medium.grid.x))
    rows = np.linspace(0, medium.grid.y.n - 1, ny).astype(int)
    columns = np.linspace(0, medium.grid.x.n - 1, nx).astype(int)
    grid = medium.grid.window(Window(slice(0, ny), slice(0, nx)))
    plane = Plane(medium.part(np.ix_(np.arange(grid.z.n), rows, columns), grid), pad=0)
    plane.omega[:] = np.linspace(0, highest_omega, LANES + 1)[1:]
    a, b = np.random.default_rng(0).normal(size=(2, LANES, plane.height, plane.width, 2)) @ (1, 1j)
    down = _stepped(method, a.copy(), Layer(plane, iz), transposed=False)
    up = _stepped(method, b.copy(), Layer(plane, iz), transposed=True)
    name = type(method).__name__
    require(
        np.isfinite(down + up).all(),
        f"{name}'s step gives NaN or infinity; is a square root's argument complex?",
    )
    require(
        abs((b * down).sum() - (a * up).sum()) <= 1e-3 * np.linalg.norm(down),
        f"{name}.step_transposed is not the transpose of its step: reverse the factors, "
        "and conjugate nothing",
    )


class _NumPyStepper(Stepper):
    def __init__(self, plane: Plane, method: Method) -> None:
        super().__init__(plane)
        self._method = method

    def loading(self, kind: Hashable) -> Recording:
        return NOTHING

    def sweeps(self, kind: Hashable, field: Rows, transposed: bool) -> list[Sweep]:
        lanes = np.moveaxis(field.array[:, : self.plane.width], -1, 0)

        def step(iz: int) -> None:
            values = lanes[..., 0] + 1j * lanes[..., 1]
            values = _stepped(self._method, values, Layer(self.plane, iz), transposed)
            lanes[..., 0], lanes[..., 1] = values.real, values.imag

        sweeps = [in_python(step), self.plane.absorb(field)]
        return sweeps[::-1] if transposed else sweeps


@dataclasses.dataclass(frozen=True)
class _NumPyForm(Method):
    method: Method

    _knows_vti = property(lambda self: self.method._knows_vti)

    def step(self, field: Array, layer: Layer) -> Array:
        return self.method.step(field, layer)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return self.method.step_transposed(field, layer)

    def _prepare(self, medium: Medium, highest_omega: float) -> Method:
        return _NumPyForm(self.method._prepare(medium, highest_omega))

    def _freedom(self) -> Freedom:
        return self.method._freedom()._replace(complex_frequencies=False)
