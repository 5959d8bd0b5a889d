"""Complex-Padé finite differences."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from oneway.design.pade import MOST_TERMS, STENCIL_BETA, real_coefficients
from oneway.design.presets import preset
from oneway.errors import require
from oneway.extrapolators import false_shear
from oneway.extrapolators.correction import FASTER, Correction, pade_terms, solve_stencil, tridiagonal
from oneway.extrapolators.layer import Layer
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method
from oneway.extrapolators.plane import BYTES_PER_POINT, Plane
from oneway.extrapolators.stepper import Stepper, apply_in_turn, chain
from oneway.grids import Array
from oneway.kernels.tape import Levels, Recording, Rows, Sweep, complex_lanes
from oneway.parameters import key

_FROM_THE_ELLIPSE = "image"
_LEAST_ROTATION = 1e-5  # Radians. Keeps a real operator's pivots away from zero.
_EIGENVALUES = np.concatenate([np.linspace(1, 0, 129), -np.geomspace(1e-2, 1e4, 128)])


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


@dataclass(frozen=True)
class CPFD(Method):
    """Complex-Padé finite differences, in 2-D only (Pestana, Freitas and Costa 2009, eq. 12).

    With c0 the reference velocity and theta the rotation of the branch cut,

        delta = omega dz / c0              H = (c0/v)² + (c0/omega)² d²/dx²
        delta' = delta exp(i theta/2)      D = H exp(-i theta) - 1

    a step approximates exp(+i delta sqrt(H)). It is exp(i delta') times, for each term,
    (2 + m D) / (2 + m* D), where m and m* are 2b ± i a delta'.

    For theta > 0 that product amplifies some real waves, the more so the larger delta. Each step is therefore
    divided by its largest gain over H <= 1. H is real and symmetric, so the step is then a contraction.

    In VTI, d²/dx² is stretched to the widest ellipse within each point's wavefront. A CPFFD term, fitted at
    each point, then leads from that ellipse to the wavefront. The exact relation would carry the false shear
    wave.
    """

    terms: int = key(3, "Order of the Padé expansion", least=1, most=MOST_TERMS)
    theta: float = key(10.0, "Rotation of the branch cut", "degrees", least=0, most=90)
    vref: float | None = key(
        None,
        "Velocity about which the root is expanded; the default is each layer's slowest",
        "model's unit",
        above=0,
    )

    beta: float = key(
        STENCIL_BETA,
        "d²/dx² is D / (1 + beta D), with D the second difference. Pestana et al. use 0",
        least=0,
        most=0.2,
    )

    scratch_fields, _knows_vti, _etas = 0, True, (-0.2, 0.35)
    complex_frequencies = True

    def _stages(self, layer: Layer) -> list[Callable[[Array], Array]]:
        reference = layer.slowest if self.vref is None else layer.slowness_of(self.vref)
        k = layer.omega * reference
        found = factors(self.terms, self.theta, k * layer.dz)
        gain = largest_gain(self.terms, self.theta, k.real * layer.dz, _highest(layer._medium, self.vref))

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
        ]
        if layer._medium.is_vti:
            stages += pade_terms(layer, ellipse, preset(_FROM_THE_ELLIPSE), FASTER, "2")
            stages += false_shear.stages(layer)
        return [*stages, lambda field: field / gain]

    def step(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return apply_in_turn(self._stages(layer), field, transposed=True)

    def _prepare(self, medium: Medium, highest_omega: float) -> Method:
        require(not medium.grid.is_3d, "CPFD is a 2-D method; use CPFFD, FFDPI, PSPI or Kirchhoff")
        return self

    def _table_bytes(self, medium: Medium) -> float:
        return medium.grid.z.n * (3 * self.terms + 1) * BYTES_PER_POINT

    def _stepper(self, plane: Plane) -> Stepper:
        return _Stepper(plane, self)


def _highest(medium: Medium, vref: float | None) -> float:
    """The largest eigenvalue of H in any layer."""
    return float((medium.slowest / medium.references(vref)).max()) ** 2


class _Stepper(Stepper):
    def __init__(self, plane: Plane, method: CPFD) -> None:
        super().__init__(plane)
        self._method, self._references = method, plane.medium.references(method.vref)
        self._distinct, self._which = np.unique(self._references, return_inverse=True)
        self._highest = _highest(plane.medium, method.vref)
        self._factors = complex_lanes(len(self._references), method.terms, 3)
        self._curvatures = complex_lanes(len(self._references))
        self._work = complex_lanes(2 * plane.width)
        self._absorber = false_shear.Absorber(plane) if plane.medium.is_vti else None
        self._squeeze = self._absorber.squeeze if self._absorber else plane.reals()
        self._squeeze.array[...] = 1

    def tune(self) -> None:
        method, k = self._method, np.outer(self._distinct, self.plane.frequencies)
        delta = k * self.plane.dz
        found = factors(method.terms, method.theta, delta)
        # The largest gain is smooth in delta, so a few values of it are enough.
        nodes = np.linspace(delta.real.min(), delta.real.max(), 33)
        gains = largest_gain(method.terms, method.theta, nodes, self._highest)
        found[..., 0, :2] /= np.interp(delta.real, nodes, gains)[..., None]
        lanes = np.moveaxis(found, 1, -1)[self._which]
        self._factors[..., 0, :], self._factors[..., 1, :] = lanes.real, lanes.imag
        curvatures = (1 / (k * self.plane.dx) ** 2)[self._which]
        self._curvatures[:, 0], self._curvatures[:, 1] = curvatures.real, curvatures.imag

    def kinds(self) -> list[int | None]:
        return false_shear.phases(self.plane.medium)

    def loading(self, kind: int | None) -> Recording:
        return self.plane.load

    def sweeps(self, kind: int | None, field: Rows, transposed: bool) -> list[Sweep]:
        plane, stages = self.plane, []
        for number in range(self._method.terms):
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
            stages.append([plane.rows(term)])
        if self._absorber is None:
            return chain([*stages, [plane.absorb(field)]], transposed)
        stages += Correction(plane, preset(_FROM_THE_ELLIPSE), "2").stages(
            0, field, self._absorber.ellipse, FASTER
        )
        if kind is not None:
            stages += self._absorber.stages(kind, field)
        return [self._absorber.find_ellipse(), *chain([*stages, [plane.absorb(field)]], transposed)]
