"""What is measured in specular gathers (z, x, offset class): dips, agreement, and phases between classes."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, maximum_filter1d

from oneway.core import streams
from oneway.core.grids import Array
from oneway.kernels import ASPECT, OFFSET_CLASSES

_APART = abs(np.subtract.outer(range(OFFSET_CLASSES), range(OFFSET_CLASSES)))
_FAINT = 0.02  # Of the mean energy. Fainter peaks are not picked.
_HALF_WINDOW = 7  # Levels on either side of a pick.
_LEAST_SCATTER = 0.05  # Radians. Even exact data are not trusted beyond it.


def evened(gathers: Array, folds: Array) -> Array:
    """The gathers over their fold, with a floor at each level, so that a class of few traces stays faint."""
    usual = folds.sum(axis=(1, 2), keepdims=True) / (np.count_nonzero(folds, axis=(1, 2), keepdims=True) + 1)
    return gathers * (1 / (folds + np.float32(0.3) * usual.astype(np.float32) + np.float32(1e-9)))


def agreement_by_level(gathers: Array) -> tuple[Array, Array]:
    """The sum of the products of classes that share no trace, and the most that it could be."""
    products = gaussian_filter1d((gathers.swapaxes(1, 2) @ gathers.conj()).real, 3, axis=0)
    sizes = np.sqrt(np.einsum("zcc->zc", products))
    return np.einsum("zcd,cd->z", products, _APART > 1), np.einsum("zc,zd,cd->z", sizes, sizes, _APART > 1)


def agreement(gathers: Array) -> float:
    """The classes' normalised correlation: 1 for flat gathers, and 0 for noise."""
    products, most = agreement_by_level(gathers)
    return float(products.sum() / (most.sum() or 1))


def dips_of(gathers: Array, slowness: Array) -> Array:
    """dz/dx of the reflectors, from the phase of the stack. The `slowness` is in radians for each level.

    An ordinary migration's dips would follow its smiles.
    """
    stack = gathers.sum(axis=-1)
    turns = np.zeros((2, *stack.shape), np.complex64)
    turns[0, :-1], turns[1, :, :-1] = stack[1:] * stack[:-1].conj(), stack[:, 1:] * stack[:, :-1].conj()
    down, sideways = gaussian_filter(turns, (0, 6, 8))
    trust = abs(sideways) / (abs(sideways) + 0.03 * abs(sideways).mean() + 1e-30)
    dips = -np.angle(sideways) / ASPECT / np.maximum(np.angle(down), 0.5 * slowness)
    return (trust * dips.clip(-1, 1)).astype(np.float32, "C")


class Picks(NamedTuple):
    """Points (level, column) in the order of x, and at each the local products of every two classes."""

    points: Array
    products: Array


def picks_of(gathers: Array, spacing: int) -> Picks:
    """The peaks of the envelope in every `spacing`-th column. Elsewhere, stretch would read as moveout."""
    energy = gaussian_filter((gathers.real**2 + gathers.imag**2).sum(axis=-1), (1, 0.7 * spacing))[
        :, ::spacing
    ]
    is_peak = (energy == maximum_filter1d(energy, 5, axis=0)) & (energy > _FAINT * energy.mean())
    points = np.argwhere(is_peak.T)[:, ::-1] * (1, spacing)

    sides = np.array([_HALF_WINDOW, 2 * spacing])
    down, sideways = np.ogrid[-sides[0] : sides[0] + 1, -sides[1] : sides[1] + 1]
    roots = np.exp(-((down / 2.4) ** 2 + (sideways / (0.7 * spacing)) ** 2) / 4).astype(np.float32)
    padded = np.pad(gathers, [(side, side) for side in (*sides, 0)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, roots.shape, axis=(0, 1))
    products = np.zeros((len(points), OFFSET_CLASSES, OFFSET_CLASSES), np.complex64)
    for part in streams.chunks(len(points), 8 * OFFSET_CLASSES * roots.size):
        near = (windows[*points[part].T] * roots).reshape(-1, OFFSET_CLASSES, roots.size)
        products[part] = near @ near.conj().swapaxes(1, 2)
    return Picks(points, products)


def weights_of(products: Array, is_lit: Array, farthest: int) -> tuple[Array, float]:
    """The weight of the phase between each two classes, up to `farthest` apart, and the phases' scatter.

    Strong and coherent pairs count most, and outliers little. The weights are over the phases' variance.
    """
    sizes, squares = np.sqrt(np.einsum("pcc->pc", products).real), np.angle(products) ** 2
    most, is_near = sizes[:, :, None] * sizes[:, None], (_APART > 0) & (farthest >= _APART)
    strength = most / (most + 0.5 * (most**2).sum() / (most.sum() or 1) + 1e-30)
    coherence = abs(products) / (most + 1e-9 * most.max(initial=0) + 1e-30)
    weights = plain = strength * coherence**4 * (is_near & is_lit[:, :, None] & is_lit[:, None])
    if not plain.any():
        return plain, 0.0
    variance = np.average(squares, weights=plain)
    for _ in range(3):
        weights = plain / (1 + squares / (4 * variance + 1e-9)) ** 2
        variance = 2 * np.average(squares, weights=weights)
    return weights * (OFFSET_CLASSES / is_near.sum() / (variance + _LEAST_SCATTER**2)), float(
        np.sqrt(variance)
    )
