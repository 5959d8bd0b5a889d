"""A method is a depth step and its transpose: in NumPy, and for the built-in ones also in kernels."""

import dataclasses
from collections.abc import Hashable
from typing import ClassVar, NamedTuple

import numpy as np

from oneway.core import parameters
from oneway.core.grids import Array, Window
from oneway.design import vti
from oneway.earth import kinds
from oneway.earth.medium import Medium
from oneway.earth.rock import ISOTROPIC, VTI
from oneway.errors import OnewayError, require, warn
from oneway.kernels import LANES
from oneway.kernels.runtime.tape import NOTHING, Recording, Rows, Sweep, in_python
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane
from oneway.methods.remainder import Remainder
from oneway.methods.stepper import InTurn, Stepper

_PROBED_POINTS = 32  # Along each axis, in the check of a transpose.


class Shortcuts(NamedTuple):
    """The shortcuts that `adapt` may take without harm to a method.

    Finite differences bridge the share `by_differences` of a layer's range of slowness. A method that
    `drops_flat_waves` carries none that run near the horizontal in a cube, which are the latest to arrive.
    """

    complex_frequencies: bool
    other_spacings: bool = True
    longer_steps: bool = True
    by_differences: float = 1.0
    drops_flat_waves: bool = False


class Method(parameters.Group):
    """A way to extrapolate a wavefield through one layer. Subclass it, and give `step` and `step_transposed`.

    Wavefields are complex arrays of shape (frequency, y, x), transformed in time with NumPy's sign. A step
    multiplies a plane wave by exp(+i kz dz), so that Im kz > 0 damps. The absorbing border is applied for
    you.

    Attributes:
        fields: The names of the model's fields, beside velocity, that the step reads from `layer.fields`.
        complex_frequencies: Set it to True if the step also holds for a `layer.omega` with a positive
            imaginary part. Jobs then need fewer frequencies.
        supports: The kinds of rock that the step handles: "isotropic", and "vti" if it reads `epsilon` and
            `delta` from `layer.fields` where the model has them. With "tti" too, those two and the slowness
            are the nearest VTI medium's, and the rest of a tilt is applied for you.

    Example:
        >>> class VerticalDelay(oneway.Method):
        ...     def step(self, field, layer):
        ...         return field * np.exp(1j * layer.omega * layer.slowness * layer.dz)
        ...
        ...     step_transposed = step
        >>> oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, method=VerticalDelay()).shape
        (60, 30)
    """

    fields: ClassVar[tuple[str, ...]] = ()
    complex_frequencies: ClassVar[bool] = False
    subject: ClassVar[str] = "Method"
    scratch_fields: ClassVar[int] = 16  # Wavefields that a step may hold at once, for the memory estimate.
    supports: ClassVar[tuple[str, ...]] = (ISOTROPIC.name,)
    # The anellipticities beyond which it loses steep dips where the rock varies.
    eta_range: ClassVar[tuple[float, float] | None] = None

    def __init_subclass__(cls) -> None:
        # A subclass that changes the NumPy form must not run its parent's kernels.
        if {"step", "step_transposed"} & vars(cls).keys() and "kernel_stepper" not in vars(cls):
            for name in (
                "kernel_stepper",
                "prepared_for",
                "allowed_shortcuts",
                "scratch_fields",
                "complex_frequencies",
            ):
                if name not in vars(cls):
                    setattr(cls, name, getattr(Method, name))

    def step(self, field: Array, layer: Layer) -> Array:
        """The wavefield at the bottom of the layer, from that at its top. It must be linear in `field`.

        Returns:
            A complex array of the field's shape, (frequency, y, x).
        """
        raise OnewayError(f"method={type(self).__name__} must define step(self, field, layer)")

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        """The plain transpose of `step`, without conjugation: its factors in reverse order."""
        raise OnewayError(f"method={type(self).__name__} must define step_transposed(self, field, layer)")

    def numpy_form(self) -> "Method":
        """This method, run through its NumPy `step` in place of its kernels."""
        return NumPyForm(self)

    # What follows is how the library drives a method. It is not public, and a subclass needs none of it.

    def prepared_for(self, medium: Medium, highest_omega: float) -> "Method":
        """Check the job, and return the method with whatever must be designed for it."""
        if not self.has_kernels:
            _check_transpose(self, medium, highest_omega)
            if VTI.name in self.supports and medium.kind.family == VTI:
                _check_anisotropy(self, medium, highest_omega)
        return self

    def medium_as_read(self, medium: Medium) -> Medium:
        """With only the fields that this method reads."""
        for name in set(self.fields) - set(medium.fields):
            require(False, f"method={type(self).__name__} needs the model's field {name}=")
        known = {*self.fields, "shift", *(kinds.parameters() if VTI.name in self.supports else ())}
        for name in sorted(set(medium.fields) - known):
            warn(f"the model's {name}= is ignored, because {type(self).__name__} does not read it")
        own = {name: medium.fields[name] for name in self.fields}
        thomsen = {name: own[name] for name in vti.FIELDS if name in own}
        if VTI.name in self.supports:
            others = {name: layers for name, layers in medium.fields.items() if name not in own}
            medium = dataclasses.replace(medium, fields=others | thomsen)
            kinds.require_one_of(self.supports, medium, type(self).__name__)
            medium = kinds.of_its_kind(medium)
        elif thomsen and all(one.min() > -0.5 and one.max() <= 1 for one in thomsen.values()):
            # Its step may call that of a built-in method.
            medium = kinds.of_its_kind(dataclasses.replace(medium, fields=thomsen), designed=False)
        else:
            return dataclasses.replace(medium, fields=own)
        return dataclasses.replace(medium, fields={**own, **medium.fields})

    def steepest_dip(self) -> float:
        """The angle in degrees beyond which the prepared method promises nothing."""
        return 90.0

    def damping_by_layer(self, medium: Medium, omega: float, sine: float) -> Array:
        """For each layer, the nepers by which a step damps a wave of this dip in the layer's mean rock."""
        return np.zeros(medium.grid.z.n)

    def allowed_shortcuts(self) -> Shortcuts:
        return Shortcuts(self.complex_frequencies)

    def key_situations(self, medium: Medium) -> dict[str, object]:
        """Whether each situation holds that one of the method's parameters is for."""
        return {"3-D models": medium.grid.is_3d}

    def for_line_sources(self) -> "Method":
        """What is used on a line of shots, whose sources radiate in every direction."""
        return self

    def for_a_section(self, axis: str) -> "Method":
        """The prepared 3-D method's counterpart on a 2-D section along "x" or "y"."""
        return self

    def bytes_to_design(self) -> float:
        """For the memory estimate: what preparing this method takes."""
        return 0

    def bytes_of_tables(self, medium: Medium) -> float:
        """For the memory estimate: what each stepper of the prepared method tabulates."""
        return 0

    @property
    def has_kernels(self) -> bool:
        return type(self).kernel_stepper is not Method.kernel_stepper

    def kernel_stepper(self, plane: Plane) -> Stepper:
        """The steps through an isotropic or a VTI medium."""
        return _NumPyStepper(plane, self)

    def stepper(self, plane: Plane) -> Stepper:
        """The whole steps: this method's, and what the plane's kind of medium adds to them."""
        own = self.kernel_stepper(plane)
        return InTurn(own, Remainder(plane)) if plane.medium.kind.remainder(plane.medium) else own


def _stepped(method: Method, field: Array, layer: Layer, transposed: bool) -> Array:
    step = method.step_transposed if transposed else method.step
    result = step(field, layer)
    require(
        np.shape(result) == field.shape,
        f"{type(method).__name__}.{step.__name__} returned shape {np.shape(result)}, "
        f"not the field's {field.shape}",
    )
    return result


def _probe(medium: Medium, highest_omega: float) -> Plane:
    """A small plane that samples the whole medium."""
    ny, nx = (min(axis.n, _PROBED_POINTS) for axis in (medium.grid.y, medium.grid.x))
    rows = np.linspace(0, medium.grid.y.n - 1, ny).astype(int)
    columns = np.linspace(0, medium.grid.x.n - 1, nx).astype(int)
    grid = medium.grid.window(Window(slice(0, ny), slice(0, nx)))
    plane = Plane(medium.part(np.ix_(np.arange(grid.z.n), rows, columns), grid), pad=0)
    plane.omega[:] = np.linspace(0, highest_omega, LANES + 1)[1:]
    return plane


def _check_anisotropy(method: Method, medium: Medium, highest_omega: float) -> None:
    """A subclass inherits the fields of VTI, but its own step may not use them."""
    plane = _probe(medium, highest_omega)
    thomsen = abs(plane.medium.thomsen_range[:2]).max(axis=(0, 2))
    zero = np.broadcast_to(np.float32(0), plane.medium.slowness.shape)
    fields = {**plane.medium.fields, **dict.fromkeys(vti.FIELDS, zero)}
    twin = _probe(dataclasses.replace(plane.medium, fields=fields), highest_omega)
    field = np.random.default_rng(0).normal(size=(LANES, plane.height, plane.width)) + 0j
    own, isotropic = [method.step(field.copy(), Layer(one, int(thomsen.argmax()))) for one in (plane, twin)]
    if thomsen.any() and np.array_equal(own, isotropic):
        warn(
            f"the model's epsilon= and delta= are ignored, because {type(method).__name__} does not read them"
        )


def _check_transpose(method: Method, medium: Medium, highest_omega: float) -> None:
    """A wrong transpose would model wrong data in silence. It is tried where the contrast is strongest."""
    iz, plane = int(np.argmax(medium.slowest / medium.fastest)), _probe(medium, highest_omega)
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
class NumPyForm(Method):
    """A method that runs through its NumPy steps, although it has kernels."""

    method: Method

    fields = property(lambda self: self.method.fields)
    supports = property(lambda self: self.method.supports)
    eta_range = property(lambda self: self.method.eta_range)

    def step(self, field: Array, layer: Layer) -> Array:
        return self.method.step(field, layer)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return self.method.step_transposed(field, layer)

    def prepared_for(self, medium: Medium, highest_omega: float) -> Method:
        return NumPyForm(self.method.prepared_for(medium, highest_omega))

    def steepest_dip(self) -> float:
        return self.method.steepest_dip()

    def for_line_sources(self) -> Method:
        return NumPyForm(self.method.for_line_sources())

    def damping_by_layer(self, medium: Medium, omega: float, sine: float) -> Array:
        return self.method.damping_by_layer(medium, omega, sine)

    def allowed_shortcuts(self) -> Shortcuts:
        return self.method.allowed_shortcuts()._replace(complex_frequencies=False)
