"""Complex-Padé finite differences."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.core.parameters import key
from oneway.design.pade import MOST_TERMS, STENCIL_BETA, real_coefficients
from oneway.design.presets import preset
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.kernels.runtime.tape import Levels, Recording, Rows, Sweep, complex_lanes
from oneway.methods.base import Method, Shortcuts
from oneway.methods.layer import Layer
from oneway.methods.plane import BYTES_PER_POINT, Plane
from oneway.methods.stages import false_shear
from oneway.methods.stages.correction import FASTER, Correction, pade_terms, solve_stencil, tridiagonal
from oneway.methods.stepper import Stepper, apply_in_turn, chain, symmetric

_FROM_THE_ELLIPSE = "image"
_LEAST_ROTATION = 1e-5  # Radians. Keeps a real operator's pivots away from zero.
# The error of a step grows as (delta (sqrt(H) - 1))³. Where a layer's velocities span more than these
# ratios, it is crossed in two and in three steps, which keeps flat events within about 0.1% of their depth.
_RATIOS_FOR_MORE_STEPS = (1.5, 2.8)
_EIGENVALUES = np.concatenate([np.linspace(1, 0, 385), -np.geomspace(1e-2, 1e4, 128)])


def factors(terms: int, theta: float, delta: Array) -> Array:
    """(a, b, c) of a + b / (c + H) for each term, as (..., term, 3)."""
    a, b = real_coefficients(terms)
    turn = np.exp(1j * max(np.radians(theta), _LEAST_ROTATION))
    turned = delta[..., None] * np.sqrt(turn)
    upper, lower = 2 * b + 1j * a * turned, 2 * b - 1j * a * turned
    ratio = upper / lower
    found = np.stack([ratio, (2 - 2 * ratio) * turn / lower, (2 - lower) * turn / lower], axis=-1)
    found[..., 0, :2] *= np.exp(1j * turned)
    return found


def largest_gain(terms: int, theta: float, delta: Array, highest: float) -> Array:
    """Of the product of the terms, over eigenvalues of H up to `highest`. It is at least 1."""
    a, b, c = (factors(terms, theta, delta)[..., at, None] for at in range(3))
    return abs((a + b / (c + highest * _EIGENVALUES)).prod(axis=-2)).max(axis=-1).clip(1)


class _Layers(NamedTuple):
    """For each layer: the reference slowness, a bound on the eigenvalues of H, and the steps through it."""

    references: Array
    highest: Array
    steps: Array


@dataclass(frozen=True)
class CPFD(Method):
    """Complex-Padé finite differences, in 2-D only (Pestana, Freitas and Costa 2009, eq. 12).

    With c0 the reference velocity and theta the rotation of the branch cut,

        delta = omega dz / c0              H = (c0/v)² + (c0/omega)² d²/dx²
        delta' = delta exp(i theta/2)      D = H exp(-i theta) - 1

    a step approximates exp(+i delta sqrt(H)). It is exp(i delta') times, for each term,
    (2 + m D) / (2 + m* D), where m and m* are 2b ± i a delta'.

    For theta > 0 that product amplifies some real waves, the more so the larger delta. Each step is therefore
    divided by its largest gain over the eigenvalues of H. H is real and symmetric, so the step is then a
    contraction.

    The expansion is best near H = 1. About a layer's slowest velocity, as in the paper, it misplaces and
    damps even vertical waves in rock that is twice as fast. The default is therefore the middle velocity.

    In VTI, d²/dx² is stretched to the widest ellipse within each point's wavefront. A CPFFD term, fitted at
    each point, then leads from that ellipse to the wavefront. The exact relation would carry the false shear
    wave.

    Example:
        >>> method = oneway.CPFD(terms=2)
        >>> int(oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, fmax=40, method=method)[30].argmax())
        20
    """

    terms: int = key(3, "Order of the Padé expansion", least=1, most=MOST_TERMS)
    theta: float = key(10.0, "Rotation of the branch cut", "degrees", least=0, most=90)
    vref: float | None = key(
        None,
        "Velocity about which the root is expanded; the default follows reference=",
        "model's unit",
        above=0,
    )

    beta: float = key(
        STENCIL_BETA,
        "d²/dx² is D / (1 + beta D), with D the second difference. Pestana et al. use 0",
        least=0,
        most=0.2,
    )
    reference: str = key(
        "middle",
        "middle: each layer's geometric mean of its extremes, with shorter steps where they differ much. "
        "min: its slowest velocity, as Pestana et al. have it",
        choices=("middle", "min"),
        only="jobs without vref=",
    )

    supports = ("isotropic", "vti")
    scratch_fields = 0
    eta_range = (-0.2, 0.35)
    complex_frequencies = True

    def _layers(self, medium: Medium) -> _Layers:
        if self.vref is not None or self.reference == "min":
            references = medium.references(self.vref)
            highest = float((medium.slowest / references).max()) ** 2
            return _Layers(references, np.full(len(references), highest), np.ones(len(references), int))
        ratios = medium.slowest / medium.fastest
        highest = 1.25 ** np.ceil(np.log(ratios) / np.log(1.25))  # Rounded up, so that few are distinct.
        steps = 1 + np.searchsorted(_RATIOS_FOR_MORE_STEPS, ratios)
        return _Layers(medium.slowest / np.sqrt(ratios), highest, steps)

    def _stages(self, layer: Layer) -> list[Callable[[Array], Array]]:
        reference, highest, steps = (part[layer.index].item() for part in self._layers(layer.medium))
        k = layer.omega * reference
        found = factors(self.terms, self.theta, k * layer.dz / steps)
        gain = largest_gain(self.terms, self.theta, k.real * layer.dz / steps, highest) ** steps

        ellipse = false_shear.ellipse(layer)
        squeeze = 1 / np.sqrt(1 + 2 * ellipse.epsilon)

        def term(field: Array, number: int) -> Array:
            """a + b / (c + H). Writing the quotient as (1 + beta D) u leaves a tridiagonal system."""
            a, b, c = (found[..., number, at] for at in range(3))
            inverse = 1 / ((c + (layer.slowness / reference) ** 2) * squeeze**2)
            u, difference = solve_stencil(
                self.beta + inverse / (k * layer.dx) ** 2, 2, inverse * squeeze * field
            )
            return a * field + b * squeeze * (u + self.beta * difference)

        stages: list[Callable[[Array], Array]] = [
            partial(term, number=number) for number in range(self.terms)
        ] * steps
        if layer.medium.kind.has_false_shear:
            stages += pade_terms(layer, ellipse, preset(_FROM_THE_ELLIPSE), FASTER, "2")
            stages += false_shear.stages(layer, ellipse)
        return [*stages, lambda field: field / gain]

    def step(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field, transposed=True)

    def prepared_for(self, medium: Medium, highest_omega: float) -> Method:
        require(not medium.grid.is_3d, "CPFD is a 2-D method; use CPFFD, FFDPI, PSPI or Kirchhoff")
        return self

    def key_situations(self, medium: Medium) -> dict[str, object]:
        return {"jobs without vref=": self.vref is None}

    def damping_by_layer(self, medium: Medium, omega: float, sine: float) -> Array:
        references, _, steps = self._layers(medium)
        a, b, c = np.moveaxis(
            factors(self.terms, self.theta, omega * references * medium.grid.z.d / steps), -1, 0
        )
        eigenvalues = (medium.mean / references) ** 2 * (1 - sine**2)
        own = -steps * np.log(abs((a + b / (c + eigenvalues[:, None])).prod(axis=1)))
        return own + false_shear.losses(medium, omega, sine, np.ones(len(own)))

    def allowed_shortcuts(self) -> Shortcuts:
        """All of its diffraction is by finite differences, so another grid would give another image."""
        return Shortcuts(self.complex_frequencies, other_spacings=False, longer_steps=False)

    def bytes_of_tables(self, medium: Medium) -> float:
        return medium.grid.z.n * (3 * self.terms + 1) * BYTES_PER_POINT

    def kernel_stepper(self, plane: Plane) -> Stepper:
        return _Stepper(plane, self)


class _Kind(NamedTuple):
    steps: int
    absorber_phase: int | None


class _Stepper(Stepper):
    def __init__(self, plane: Plane, method: CPFD) -> None:
        super().__init__(plane)
        self._method, layers = method, method._layers(plane.medium)
        self._references, self._steps = layers.references, layers.steps
        self._distinct, self._which = np.unique(np.column_stack(layers), axis=0, return_inverse=True)
        self._factors = complex_lanes(len(self._references), method.terms, 3)
        self._curvatures = complex_lanes(len(self._references))
        self._work = complex_lanes(2 * plane.width)
        self._absorber = false_shear.Absorber(plane) if plane.medium.kind.has_false_shear else None
        self._squeeze = self._absorber.squeeze if self._absorber else plane.reals()
        self._squeeze.array[...] = 1

    def tune(self) -> None:
        method, (references, highest, steps) = self._method, self._distinct.T
        k = np.outer(references, self.plane.frequencies)
        delta = k * self.plane.dz / steps[:, None]
        found = factors(method.terms, method.theta, delta)
        for bound in np.unique(highest):
            # The largest gain is smooth in delta, so a few values of it are enough.
            own = delta.real[highest == bound]
            nodes = np.linspace(own.min(), own.max(), 33)
            gains = largest_gain(method.terms, method.theta, nodes, bound)
            found[highest == bound, :, 0, :2] /= np.interp(own, nodes, gains)[..., None]
        lanes = np.moveaxis(found, 1, -1)[self._which]
        self._factors[..., 0, :], self._factors[..., 1, :] = lanes.real, lanes.imag
        curvatures = (1 / (k * self.plane.dx) ** 2)[self._which]
        self._curvatures[:, 0], self._curvatures[:, 1] = curvatures.real, curvatures.imag

    def kinds(self) -> list[_Kind]:
        return list(map(_Kind, self._steps.tolist(), false_shear.phases(self.plane.medium)))

    def loading(self, kind: _Kind) -> Recording:
        return self.plane.load

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        plane, stages = self.plane, []
        for number in [*range(self._method.terms)] * kind.steps:
            term = tridiagonal.helmholtz_term(
                field=field,
                n=plane.width,
                slowness=plane.slowness,
                squeeze=self._squeeze,
                factors=Levels(self._factors[:, number]),
                reference=Levels(self._references),
                curvature=Levels(self._curvatures),
                beta=self._method.beta,
                work=self._work,
            )
            stages.append(symmetric(plane.rows(term)))
        if self._absorber is None:
            return chain([*stages, symmetric(plane.absorb(field))], transposed)
        stages += Correction(plane, preset(_FROM_THE_ELLIPSE), "2").stages(
            0, field, self._absorber.ellipse, FASTER
        )
        if kind.absorber_phase is not None:
            stages += self._absorber.stages(kind.absorber_phase, field)
        return [self._absorber.find_ellipse(), *chain([*stages, symmetric(plane.absorb(field))], transposed)]
