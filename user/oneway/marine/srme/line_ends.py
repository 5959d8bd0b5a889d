"""The sea floor beyond the first and the last shot, which no near channel has seen.

The headers or a model may state it. If not, the multiples of those shots tell it. Their predictions are late
or early by the error of the sea floor under their last bounce, so their phase beside the data's corrects it.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from oneway.core.grids import Array
from oneway.marine.echoes import Echoes
from oneway.marine.srme.from_data import FromData
from oneway.marine.srme.stated_floor import Floor
from oneway.marine.srme.surface_grid import SurfaceGrid
from oneway.scheduling.tasks import Resources

_SHOTS, _MEASURED = 7, 6  # At each end: those that predict, and those whose multiples are compared.
_ROUNDS = 2
_AGREEMENT = 0.015  # Wavelengths.
_WORTH_IT = 6  # Samples of the sea floor that are missing.
_LEAST_COSINE = 0.45  # The cosine of the flattest multiple that is compared.
_SMOOTHING = 1.5  # Samples of the sea floor, which are a quarter of a wavelength apart.
_FAINT = 0.05  # Of the largest sum. The phase of a smaller one counts for less.


class Inverse(NamedTuple):
    """The `spectrum` of a wavelet's inverse. It `is_trusted` if the direct wave bears it out."""

    spectrum: Array
    is_trusted: bool


def _correction(
    echoes: Echoes, grid: SurfaceGrid, wavelet: Inverse, seen: float, is_start: bool, memsize: float | None
) -> Array:
    """What the sea floor lacks beyond the place to which it was `seen`. The `grid` has one end's shots."""
    shots, places = echoes.shots, grid.floor[0]
    predicted = FromData(echoes, grid, Resources(threads=1, memsize=memsize))(echoes.of)
    sums = np.zeros((3, len(places)), complex)
    paths = shots.speed * np.maximum(shots.time.coordinates - echoes.peak, shots.time.d)
    for shot in range(len(grid.numbers))[:: 1 if is_start else -1][:_MEASURED]:
        number = grid.numbers[shot]
        offsets = grid.offsets(shots, shot)[:, None]
        cosines = np.sqrt((1 - (offsets / paths) ** 2).clip(0))
        bounces = (paths * cosines / (2 * grid.depth(grid.sources[shot] + offsets / 2))).clip(2)
        last_bounce = grid.sources[shot] + offsets * (1 - 0.5 / bounces)
        bins = (
            np.rint((last_bounce - places[0]) / (places[1] - places[0])).astype(int).clip(0, len(places) - 1)
        )
        data, multiples = map(
            shots.spectra.analytic,
            (shots.spectra.of(echoes.of(number)), predicted(number) * wavelet.spectrum),
        )
        products = data * multiples.conj() * (cosines > _LEAST_COSINE) * paths
        for total, terms in zip(sums, (products, abs(products), abs(products) * cosines), strict=True):
            np.add.at(total, bins, terms)
    products, sizes, slanted = ndimage.gaussian_filter1d(sums, _SMOOTHING, mode="constant")
    # The phase is followed outwards. Where the sea floor is known, it shows a doubtful wavelet's own error.
    is_beyond = places < seen if is_start else places > seen
    outwards = np.flatnonzero(is_beyond)[:: -1 if is_start else 1]
    chain = np.append(1 if wavelet.is_trusted else products[~is_beyond].sum(), products[outwards])
    trust = abs(products) ** 2 / (abs(products) ** 2 + (_FAINT * abs(products).max()) ** 2 + 1e-300)
    turns = np.angle(chain[1:] * chain[:-1].conj()) * trust[outwards]
    cosines = (slanted.real / (sizes.real + 1e-300)).clip(_LEAST_COSINE)[outwards]
    correction = np.zeros(len(places))
    correction[outwards] = -np.cumsum(turns) / cosines * shots.wavelength / (4 * np.pi)
    return correction


def _from_statement(echoes: Echoes, grid: SurfaceGrid, floor: Floor, places: Array) -> Array | None:
    """The depths at these places, if the stated sea floor has the shape of the one that was picked."""
    along, once = np.unique(floor[0] @ echoes.shots.direction - grid.origin, return_index=True)
    differences = grid.floor[1] - np.interp(grid.floor[0], along, floor[1][once])
    shift = np.median(differences)
    if np.median(abs(differences - shift)) > _AGREEMENT * echoes.shots.wavelength:
        return None
    is_seen = (grid.floor[0][0] <= places) & (places <= grid.floor[0][-1])
    return np.where(is_seen, grid.depth(places), np.interp(places, along, floor[1][once]) + shift)


def extended(
    echoes: Echoes, grid: SurfaceGrid, wavelet: Inverse, stated: Iterable[Floor], memsize: float | None
) -> SurfaceGrid:
    """The grid with its sea floor under all receivers."""
    seen, step = grid.floor[0][[0, -1]], echoes.shots.wavelength / 4
    reach = grid.sources[[0, -1]] + grid.step * np.array(grid.columns)[[0, -1]]
    before, after = np.ceil((reach - seen) * (-1, 1) / step).clip(0).astype(int)
    places = seen[0] + step * np.arange(-before, len(grid.floor[0]) + after)
    for floor in stated:
        if (depths := _from_statement(echoes, grid, floor, places)) is not None:
            return replace(grid, floor=(places, depths))
    depths = grid.depth(places)
    for is_start, edge, count in zip((True, False), seen, (before, after), strict=True):
        end = grid.part(slice(_SHOTS) if is_start else slice(-_SHOTS, None))
        for _ in range(_ROUNDS if count > _WORTH_IT else 0):
            correction = _correction(
                echoes, replace(end, floor=(places, depths)), wavelet, edge, is_start, memsize
            )
            depths = (depths + correction).clip(step)
    return replace(grid, floor=(places, depths))
