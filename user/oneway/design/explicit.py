"""One explicit extrapolation operator: truncated, smoothed or optimised (Blacquière 1989, chapter 3).

An operator is even in x and in y, so it is stored as one quadrant, (ny + 1, nx + 1), centre first.
Wavenumbers (u, v) are kx dx and ky dy, from 0 to pi. A 2-D operator has one row, and no dy.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.design.vti import ISOTROPIC, Rock

PASS_LIMIT = 0.85 * np.pi  # Eq. 3.49.

_STIFFNESS = 10.0  # Of the penalty that stands for the constraint of eq. 3.57.
_RIPPLE = 0.1  # Room for the peaks between the wavenumbers at which the constraint is sampled.
_VERTICAL = 100.0  # The weight of vertical waves, so that a flat event keeps its amplitude.
_NEWTON_STEPS = 100


class Errors(NamedTuple):
    amplitude: float
    phase: float
    excess: float  # Over the amplitude window.


def cosines(wavenumbers: Array, half: int) -> Array:
    """The spectrum of each pair of points, by eq. 3.51."""
    taps = np.arange(half + 1)
    return np.where(taps, 2, 1) * np.cos(np.multiply.outer(wavenumbers, taps))


def spectrum(operator: Array, u: Array, v: Array) -> Array:
    """On the grid (v, u)."""
    return cosines(v, operator.shape[0] - 1) @ operator @ cosines(u, operator.shape[1] - 1).T


def _samples(half: int, density: int) -> Array:
    return np.linspace(0, np.pi, density * (half + 2) if half else 1)


@dataclass(frozen=True)
class Goal:
    """The phase shift at wavenumber `k`, out to `edges` (u, v), with amplitude `floor` at Nyquist."""

    k: float
    dz: float
    dx: float
    dy: float | None
    edges: tuple[float, float]
    floor: float = 1.0
    rock: Rock = ISOTROPIC  # In VTI, k is omega over the horizontal velocity, and the vertical delay is k dz.

    @classmethod
    def for_angles(
        cls,
        k: float,
        spacings: tuple[float, float, float | None],
        sines: tuple[float, float],
        floor: float,
        rock: Rock = ISOTROPIC,
    ) -> "Goal":
        _, dx, dy = spacings
        u, v = (
            float(np.clip(k * sine * d, 1e-9, PASS_LIMIT))
            for sine, d in zip(sines, (dx, dy or 0), strict=True)
        )
        return cls(k, *spacings, (u, v), floor, rock)

    @property
    def octant(self) -> bool:
        return self.dx == self.dy and self.edges[0] == self.edges[1]

    def _radial(self, u: Array, v: Array) -> Array:
        return np.hypot(u / self.dx, v / (self.dy or 1))

    def _kz(self, radial: Array) -> Array:
        if self.rock == ISOTROPIC:
            return np.sqrt(self.k**2 - radial**2 + 0j)
        vertical = max(self.k, 1e-12) * self.rock.horizontal
        return self.k + vertical * (self.rock.cosine((radial / vertical) ** 2) - 1)

    def exact(self, u: Array, v: Array) -> Array:
        return np.exp(1j * self.dz * self._kz(self._radial(u, v)))

    def _transition(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        """The edge in each direction, its distance from Nyquist, and how much of that lies behind."""
        radial, outside = self._radial(u, v), np.hypot(u / self.edges[0], v / self.edges[1])
        edge = radial / np.maximum(outside, 1e-30)
        width = np.maximum(np.pi / max(self.dx, self.dy or 0) - edge, 0.1 * edge)
        return edge, width, ((radial - edge) / width).clip(0, 1)

    def window(self, u: Array, v: Array) -> Array:
        """Eq. 3.46."""
        return self.floor + (1 - self.floor) * np.cos(np.pi / 2 * self._transition(u, v)[2]) ** 2

    def smooth(self, u: Array, v: Array) -> Array:
        """Eqs. 3.45 to 3.48: beyond the edge, a cubic takes the phase and its slope to zero."""
        edge, width, t = self._transition(u, v)
        kz = np.sqrt(np.maximum(self.k**2 - edge**2, 1e-30))
        slope = -edge / kz
        if self.rock != ISOTROPIC:
            kz = self._kz(edge).real
            slope = (kz - self._kz(0.999 * edge).real) / (0.001 * edge)
        phase = self.dz * (1 - t) ** 2 * (kz * (1 + 2 * t) + slope * width * t) if self.k else 0
        return np.where(t > 0, self.window(u, v) * np.exp(1j * phase), self.exact(u, v))

    def clearance(self, u: Array, v: Array, half: int) -> Array:
        """From 0 on the edge to 1 a ripple beyond it."""
        beyond = np.hypot(u, v) * (1 - 1 / np.maximum(np.hypot(u / self.edges[0], v / self.edges[1]), 1))
        return np.minimum(beyond * half / (2 * np.pi), 1) ** 2

    def passband(self, half: int, density: int) -> tuple[Array, Array]:
        """Points that crowd towards the edge, which brings least squares close to the least maximum."""
        count = density * (2 + int(half * max(self.edges) / np.pi + 1))
        radii = np.sin(np.linspace(0, np.pi / 2, count))
        azimuths = np.linspace(0, np.pi / 2, count if self.dy else 1)[:, None]
        u, v = self.edges[0] * radii * np.cos(azimuths), self.edges[1] * radii * np.sin(azimuths)
        return u.ravel(), v.ravel()

    def errors(self, operator: Array, density: int = 12) -> Errors:
        """Eqs. 3.52 to 3.54, on finer grids than the design used."""
        ny, nx = (n - 1 for n in operator.shape)
        u, v = self.passband(max(nx, ny), density // 2)
        ratio = (cosines(v, ny) @ operator * cosines(u, nx)).sum(axis=1) / self.exact(u, v)
        u, v = _samples(nx, density), _samples(ny, density)
        excess = abs(spectrum(operator, u, v)) - self.window(u, v[:, None])
        return Errors(abs(abs(ratio) - 1).max(), abs(np.angle(ratio)).max(), excess.max())


def _transform(goal: Goal, smooth: bool, nx: int, ny: int) -> Array:
    """Eq. 3.50."""
    u, v = ((np.arange(n) + 0.5) * np.pi / n for n in (256, 256 if goal.dy else 1))
    v = v * bool(goal.dy)
    wanted = (goal.smooth if smooth else goal.exact)(u, v[:, None])
    along_y, along_x = np.cos(np.outer(np.arange(ny + 1), v)), np.cos(np.outer(u, np.arange(nx + 1)))
    return along_y @ wanted @ along_x / wanted.size


def truncated(goal: Goal, nx: int, ny: int) -> Array:
    return _transform(goal, False, nx, ny)


def smoothed(goal: Goal, nx: int, ny: int) -> Array:
    return _transform(goal, True, nx, ny)


def _basis(u: Array, v: Array, nx: int, ny: int, octant: bool) -> Array:
    products = cosines(v, ny)[:, :, None] * cosines(u, nx)[:, None, :]
    if not octant:
        return products.reshape(len(u), -1)
    rows, columns = np.triu_indices(nx + 1)
    return products[:, rows, columns] + products[:, columns, rows] * (rows != columns)


@functools.lru_cache(maxsize=8)
def _whole_spectrum(nx: int, ny: int, octant: bool) -> tuple[Array, Array, Array, Array]:
    """Points (u, v), their basis, and its mean Gram matrix."""
    u, v = (grid.ravel() for grid in np.meshgrid(_samples(nx, 6 if ny else 16), _samples(ny, 5)))
    u, v = (u[v <= u], v[v <= u]) if octant else (u, v)
    basis = _basis(u, v, nx, ny, octant)
    return u, v, basis, basis.T @ basis / len(u)


def _constrained(gram: Array, right: Array, basis: Array, limit: Array, x: Array, enough: float) -> Array:
    """Newton's method on x' gram x - 2 right' x + stiffness mean(max(|basis x| - limit, 0)²)."""
    stiffness = _STIFFNESS / len(basis)

    def cost(x: Array, values: Array) -> float:
        excess = np.maximum(np.hypot(*values.T) - limit, 0)
        return float((x * (gram @ x - 2 * right)).sum() + stiffness * excess @ excess)

    values = basis @ x
    now = cost(x, values)
    for _ in range(_NEWTON_STEPS):
        size = np.hypot(*values.T)
        over = size > limit
        rows, unit, bend = basis[over], values[over] / size[over, None], 1 - limit[over] / size[over]
        gradient = gram @ x - right + stiffness * rows.T @ (values[over] * bend[:, None])
        c, s = unit.T
        rr, ri, ii = (
            stiffness * (rows.T * weight) @ rows
            for weight in (c * c + bend * s * s, (1 - bend) * c * s, s * s + bend * c * c)
        )
        hessian = np.block([[gram + rr, ri], [ri, gram + ii]])
        step = np.linalg.solve(hessian, -gradient.T.ravel()).reshape(2, -1).T
        if -(gradient * step).sum() < enough:
            break
        change = basis @ step
        for length in 0.5 ** np.arange(20):
            if (trial := cost(x + length * step, values + length * change)) < now:
                break
        x, values, now = x + length * step, values + length * change, trial
    return x


def optimised(
    goal: Goal, nx: int, ny: int, budget: float, damping: float, guess: Array | None = None
) -> Array:
    """Least squares over the passband (eq. 3.55), with the amplitude kept under the window (eq. 3.57).

    The rest of the spectrum is drawn to the exact operator with a weight of `damping` budgets. That makes
    evanescent waves decay, which matters as much to an image as the passband does.
    """
    octant = goal.octant and nx == ny
    u, v = goal.passband(max(nx, ny), 3)
    inside, wanted = _basis(u, v, nx, ny, octant), goal.exact(u, v)
    inside[0], wanted[0] = _VERTICAL * inside[0], _VERTICAL * wanted[0]
    u, v, basis, whole_gram = _whole_spectrum(nx, ny, octant)
    window, weight = goal.window(u, v), (damping * budget) ** 2
    beyond = goal.exact(u, v) * window
    gram = inside.T @ inside / len(inside) + weight * whole_gram
    right = inside.T @ _pairs(wanted) / len(inside) + weight * basis.T @ _pairs(beyond) / len(basis)
    kept = np.triu_indices(nx + 1) if octant else np.unravel_index(np.arange(len(gram)), (ny + 1, nx + 1))
    usable = guess is not None and guess.shape == (ny + 1, nx + 1)
    start = _pairs(guess[kept]) if usable else np.linalg.solve(gram, right)  # type: ignore[index]
    operator = np.zeros((ny + 1, nx + 1), complex)
    limit = window - _RIPPLE * goal.clearance(u, v, max(nx, ny)) * window + 0.01 * budget
    operator[kept] = _constrained(gram, right, basis, limit, start, 1e-3 * budget**2) @ (1, 1j)
    return np.triu(operator) + np.triu(operator, 1).T if octant else operator


def _pairs(values: Array) -> Array:
    return np.column_stack([values.real, values.imag])
