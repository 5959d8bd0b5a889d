"""Transverse isotropy with a vertical axis (VTI), in Alkhalifah's (1998) acoustic approximation.

With v the vertical velocity, Thomsen's (1986) epsilon and delta, and s = v k / omega,

    kz² = (omega/v)² (1 - (1 + 2 epsilon) s²) / (1 - 2 (epsilon - delta) s²).

Beyond its pole this turns real again, which is a false shear wave. So the denominator is held at the value
that it has where the true wave turns evanescent, and all that lies beyond decays.
"""

from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require

FIELDS = ("epsilon", "delta")
RANGES = {"epsilon": (-0.1, 0.5), "delta": (-0.2, 0.35)}  # For which the operators are designed and tested.
# A Padé term is fitted at these squared sines, which are 1 where the faster medium's wave turns evanescent.
FITTED_SINES = (0.3, 0.7)
# Limits for the ratio of the errors there, which keep the pole away from real waves. Above 1, it is negative.
LEAST_RATIO, MOST_RATIO = 0.1, 1.6


def phase_speed(epsilon: Any, delta: Any, square: Any) -> Any:
    """A plane wave's velocity over that along the axis, for the squared sine of its angle from the axis."""
    elliptical = 1 + 2 * epsilon * square
    root = np.sqrt(elliptical**2 - 8 * (epsilon - delta) * square * (1 - square))
    return np.sqrt((elliptical + root) / 2)


class Rock(NamedTuple):
    """Numbers or arrays. `slowness` is the vertical one."""

    slowness: Any = 1.0
    epsilon: Any = 0.0
    delta: Any = 0.0

    @property
    def horizontal(self) -> Any:
        """The horizontal velocity."""
        return np.sqrt(1 + 2 * self.epsilon) / self.slowness

    def cosine(self, square: Any) -> Array:
        """kz over omega times the slowness, where (k / omega)² is `square`. Its imaginary part damps."""
        sine, stretch = square / self.slowness**2, 1 + 2 * self.epsilon
        held = sine / np.maximum(stretch * abs(sine), 1)
        root = np.sqrt((1 - stretch * sine) / (1 - 2 * (self.epsilon - self.delta) * held) + 0j)
        return root.real + 1j * abs(root.imag)

    def lead(self, square: Any) -> Array:
        """By how much an oblique wave's delay across a unit of depth is shorter than the vertical one's.

        It goes on rising among the evanescent waves, so that it always tells a faster rock from a slower.
        """
        cosine = self.cosine(square)
        return self.slowness * (1 - cosine.real + cosine.imag)

    def wavenumber(self, sine: Any) -> Any:
        """k / omega of the plane wave whose dip has this sine. Sines above 1 continue it in proportion."""
        return sine * self.slowness / phase_speed(self.epsilon, self.delta, np.minimum(sine**2, 1))


ISOTROPIC = Rock()


def fitted_term(faster: Rock, slower: Rock) -> tuple[Array, Array]:
    """G and H of G q² / (1 - H q²), which equals the difference of their `lead`s at two q = k / omega."""
    top = np.maximum(faster.horizontal, slower.horizontal) ** 2
    near, far = (sine / top for sine in FITTED_SINES)
    low, high = (np.maximum(faster.lead(one) - slower.lead(one), 0) / one for one in (near, far))
    ratio = (low / (high + 1e-30)).clip(LEAST_RATIO, MOST_RATIO)
    pole = (1 - ratio) / (far - ratio * near)
    return (low * (1 - pole * near) + high * (1 - pole * far)) / 2, pole


def isotropic_term(p: Any) -> tuple[Array, Array]:
    """What `fitted_term` makes of A and B between isotropic rocks whose velocities have the ratio p.

    A Padé operator's own A and B over these are what its design adds: damping, and the best trade over all
    dips. They multiply G and H, so that every operator serves VTI, and one that cannot amplify stays so.
    """
    p = np.clip(p, 1e-3, 0.999)
    size, pole = fitted_term(ISOTROPIC, Rock(1 / p))
    return size / (1 - p), pole


def slower_neighbour(rock: Rock, p: Any) -> Rock:
    """The reference of a layer in which `rock` lies beside one whose horizontal velocity is p times its own.

    That neighbour is isotropic, unless it would then be faster vertically.
    """
    epsilon, delta = min(rock.epsilon, 0), min(rock.delta, 0)
    share = np.clip((p**2 * (1 + 2 * rock.epsilon) - 1) / (2 * rock.epsilon), 0, 1) if rock.epsilon > 0 else 0
    epsilon, delta = epsilon + share * (rock.epsilon - epsilon), delta + share * (rock.delta - delta)
    return Rock(np.sqrt(1 + 2 * epsilon) / (np.maximum(p, 1e-3) * rock.horizontal), epsilon, delta)


def check(name: str, low: float, high: float, designed: bool = True) -> None:
    """Refuse values from `low` to `high` that have no sense, or that leave the `designed` range."""
    require(np.isfinite(low + high), f"{name}= holds NaN or infinity")
    largest = max(low, high, key=abs)
    require(
        abs(largest) <= 1,
        f"{name}= reaches {largest:g}, but is a fraction; if that is percent, divide it by 100",
    )
    require(
        1 + 2 * low > 0,
        f"{name}= falls to {low:g}, but 1 + 2 {name} must be positive: it is a squared ratio of velocities",
    )
    if designed:
        least, most = RANGES[name]
        outside = low if low < least - 1e-6 else high
        require(
            least - 1e-6 <= outside <= most + 1e-6,
            f"{name}= reaches {outside:g}, "
            f"outside the range from {least:g} to {most:g} that the operators are designed for",
        )


def checked_rock(epsilon: float, delta: float) -> Rock:
    check("epsilon", epsilon, epsilon)
    check("delta", delta, delta)
    return Rock(1.0, epsilon, delta)
