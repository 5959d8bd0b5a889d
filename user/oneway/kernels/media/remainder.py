"""What a medium adds to the step of its nearest VTI medium. `methods/remainder.py` names the parts."""

from __future__ import annotations

import numpy as np

from oneway.kernels import DRIFT_REACH as REACH
from oneway.kernels.elementary import cis, times_i
from oneway.kernels.lanes import (
    Complexes,
    ComplexLanes,
    Field,
    Indices,
    Reals,
    Vectors,
    count_positive,
    inline,
    multiply_add,
    pair,
    prefetch,
)

_ZERO, _HALF, _ONE, _TWO = np.float32(0), np.float32(0.5), np.float32(1), np.float32(2)
_THREE = np.float32(3)
_EVANESCENT = np.float32(1.4)  # No wave propagates with so large an r.
_CUBIC = np.float32(0.15)  # In the drift's series. Taylor's 1/6 would damp more, and 1/8 or less amplify.
# The least omega s dx that a term takes. Below it, rounding would make W singular, and the term amplify.
_LEAST_PHASE = np.float32(0.01)
_MOST_PHASE = np.float32(4)  # In the part of W with mu, which would else give aliased waves a real pole.
_NEAR_POLE = np.float32(0.15)  # The most damping that a term takes, as a share of the frequency.


def shift(
    spectrum: Field,
    second: Field,
    both: int,
    n: int,
    along: Reals,
    across: Reals,
    is_column: int,
    terms: Complexes,
    slowness: Reals,
    omega: Vectors,
    damping: float,
    dz: float,
    scale: float,
) -> None:
    """Multiply a line of wavenumbers by scale exp(i omega s R dz), for the remainder R of a uniform layer.

    R is the real part of the sum of `terms[j]` r^n exp(i m psi), over the (n, m) of `nearest_vti.cosines`. A
    complex frequency damps by the group delay, R - r dR/dr. Far among the evanescent waves, R is left out.
    """
    r1_cos1, r3_cos1, r3_cos3, r2_cos2 = terms[0], terms[1], terms[2], terms[3]
    r4, r4_cos2, r4_cos4 = terms[4], terms[5], terms[6]
    inverse, time = 1.0 / (omega[0] * slowness[0]), slowness[0] * dz
    for i in range(n):
        k = np.complex64(complex(across[0], along[i]) if is_column else complex(along[i], across[0]))
        size = np.sqrt(k.real * k.real + k.imag * k.imag)
        factor = pair(scale, 0.0)
        if size and count_positive(_EVANESCENT - inverse * size):
            once = k * (_ONE / size)
            twice = once * once
            second_order = (r2_cos2 * twice).real
            third = (r3_cos1 * once).real + (r3_cos3 * (twice * once)).real
            fourth = r4.real + (r4_cos2 * twice).real + (r4_cos4 * (twice * twice)).real
            r = min(inverse * size, _EVANESCENT)
            delay = r * r * time
            phase = delay * omega[0] * (r * (r * fourth + third) + second_order) + (r1_cos1 * k).real * dz
            gain = delay * damping * (r * (r * (_THREE * fourth) + _TWO * third) + second_order)
            gain = min(gain, damping * time)  # No wave arrives before it set out.
            factor = cis(phase) * ((gain * (gain * _HALF + _ONE) + _ONE) * scale)
        spectrum[i] *= factor
        if both:
            second[i] *= factor


def add_term(
    sums: Reals,
    pitch: int,
    count: int,
    weights: Reals,
    is_first: int,
    scratch: Reals,
    n: int,
    layer: Reals,
    row_start: Indices,
    columns: Indices,
) -> None:
    """Add a row of one term's coefficient, times each of the `weights`, to rows that lie `pitch` apart."""
    row = layer + row_start[0]
    for i in range(n):
        scratch[i] = row[columns[i]]
    for number in range(count):
        out, weight = sums + number * pitch, weights[number]
        if is_first:
            for i in range(n):
                out[i] = weight * scratch[i]
        elif weight:
            for i in range(n):
                out[i] += weight * scratch[i]


@inline
def _drifted(start: ComplexLanes, here: Field, links: Reals, share: float) -> ComplexLanes:
    """start + share A v, at the point whose value of v and whose links are the first of these."""
    near = here[1] * links[0] - here[-1] * links[-REACH]
    near += here[2] * links[1] - here[-2] * links[1 - 2 * REACH]
    far = here[3] * links[2] - here[-3] * links[2 - 3 * REACH]
    far += here[4] * links[3] - here[-4] * links[3 - 4 * REACH]
    return (near + far) * share + start


def drift(
    field: Field,
    second: Field,
    both: int,
    points: Indices,
    origin: int,
    n: int,
    slopes: Reals,
    stencil: Reals,
    parts: int,
    links: Reals,
    work: Field,
    next_line: int,
) -> None:
    """P <- exp(A) P, `parts` times, where A = (m d/dx + d/dx m) / 2 and m has the `slopes`.

    The `stencil` has the derivative's weights, times the step. A is antisymmetric, so the series to its
    third power cannot amplify while A's norm is below 1.49. Point i of the line is `origin + points[i]`.
    """
    links = links + REACH * REACH
    for i in range(-REACH * REACH, 0):
        links[i] = _ZERO
    for i in range(n):
        for j in range(REACH):
            links[REACH * i + j] = (
                stencil[j] * _HALF * (slopes[origin + points[i]] + slopes[origin + points[i + j + 1]])
            )
    start, one, other = work + REACH, work + (n + 2 * REACH), work + (2 * n + 3 * REACH)
    for i in range(REACH):
        work[i] = start[n + i] = one[n + i] = other[n + i] = pair(0.0, 0.0)
    for number in range(1 + both):
        line = (second if number else field) + origin
        for _ in range(parts):
            for i in range(n):
                start[i] = line[points[i]]
            for i in range(n):
                one[i] = _drifted(start[i], start + i, links + REACH * i, _TWO * _CUBIC)
                prefetch(line + (next_line + points[i]))
            for i in range(n):
                other[i] = _drifted(start[i], one + i, links + REACH * i, _HALF)
            for i in range(n):
                line[points[i]] = _drifted(start[i], other + i, links + REACH * i, _ONE)


@inline
def _edge(
    sizes: Reals, slowness: Reals, left: int, right: int, spacing: float
) -> tuple[np.float32, np.float32]:
    """Between two points: the sign of A, and g."""
    size = (sizes[left] + sizes[right]) / ((slowness[left] + slowness[right]) * (spacing * spacing))
    return -_ONE if size < 0 else _ONE, np.sqrt(abs(size))


def rational_term(
    field: Field,
    second: Field,
    both: int,
    points: Indices,
    origin: int,
    n: int,
    sizes: Reals,
    slowness: Reals,
    b: float,
    c: float,
    beta: float,
    mu: float,
    spacing: float,
    omega: Vectors,
    damping: float,
    dz: float,
    roots: Reals,
    work: Field,
    next_line: int,
) -> None:
    """One Crank-Nicolson step of kz += omega s A X² / (1 - c X + b X²) along a line, where A has the `sizes`.

    With F the difference from the points to the edges between them, and W the `Pole` on the edges,

        g = sqrt(|A| / s) / dx        solve (W - i dz / (2 omega) g F F' g) u = g F P
        P += i (dz / omega) F' g u.

    W is Hermitian, and has the sign of A. So the step is unitary for any A and s, and leaves a vertical wave
    alone. Its transpose has -c. Point i of the line is `origin + points[i]`.
    """
    field, second, sizes, slowness = field + origin, second + origin, sizes + origin, slowness + origin
    real = max(omega[0], _LEAST_PHASE / (slowness[points[0]] * spacing))
    frequency = pair(real, min(real * _NEAR_POLE, damping))
    inverse, longest = 1.0 / frequency, _MOST_PHASE / real
    step, curving = times_i(inverse) * dz, inverse * inverse * b
    skewing, shortfall = times_i(inverse) * (c * _HALF), times_i(frequency) * (c * _HALF * mu)

    zero = pair(0.0, 0.0)
    tied = below = upper = partial = second_partial = zero
    sign, root = _edge(sizes, slowness, points[0], points[1], spacing)
    for i in range(n - 1):
        left, right = np.int64(points[i]), np.int64(points[i + 1])
        next_sign, next_root = _edge(sizes, slowness, right, points[i + 2], spacing)
        link, delay = _HALF * (sign + next_sign) if i < n - 2 else _ZERO, slowness[right] * spacing
        tying = (curving * (_ONE / delay) * (_ONE / delay) - beta) * link
        pivot = 1.0 / multiply_add(below, upper, tied + tying - step * (root * root) + pair(sign, -1e-6))
        partial = multiply_add(below, partial, (field[right] - field[left]) * root) * pivot
        if both:
            second_partial = (
                multiply_add(below, second_partial, (second[right] - second[left]) * root) * pivot
            )
        even = tying - step * (_HALF * root * next_root)
        odd = skewing * (link / delay) + shortfall * (min(longest, delay) * link)
        # `below` is minus the entry left of the next row's diagonal.
        tied, below, upper = tying, even + odd, (odd - even) * pivot
        work[3 * i], work[3 * i + 1], roots[i] = upper, partial, root
        if both:
            work[3 * i + 2] = second_partial
        if next_line:
            prefetch(field + (next_line + right))
            prefetch(second + (next_line + right))
        sign, root = next_sign, next_root

    u = flux = second_u = second_flux = zero
    for back in range(n - 1):
        i = n - 2 - back
        u = work[3 * i + 1] - work[3 * i] * u
        field[points[i + 1]] = multiply_add(step, u * roots[i] - flux, field[points[i + 1]])
        flux = u * roots[i]
        if both:
            second_u = work[3 * i + 2] - work[3 * i] * second_u
            second[points[i + 1]] = multiply_add(
                step, second_u * roots[i] - second_flux, second[points[i + 1]]
            )
            second_flux = second_u * roots[i]
    field[points[0]] -= step * flux
    if both:
        second[points[0]] -= step * second_flux
