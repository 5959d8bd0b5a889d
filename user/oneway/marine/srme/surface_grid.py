"""Even nodes along the sea surface of a 2-D line, and the way of each shot onto their offsets and back."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from oneway.core.grids import Array, X, Y
from oneway.marine.shots import MarineShots
from oneway.marine.spectra import linear_ramp, phases
from oneway.survey.placed import PlacedGather

SIDES = (-1, 1)  # Of the source, along the line.
_SAMPLES = 2.0, 3.2  # In the shortest wavelength: the least that the nodes have, and the most that they need.
_KERNEL, _NUGGET = 1.2, 1e-4  # In channel spacings: a Gaussian that carries waves to 0.85 of Nyquist.
_HOLE = 8.0  # Times the share of a wave that least squares cannot tell: from 1.5 on, it has no say.
_MOST_GAP = 1.5  # Times the usual one, and three nodes more. A wider one is left to other shots.
_LEAST_GHOSTS, _MOST_SPREADING = 0.3, 2.0  # These bound the gain of a trace that is moved into the gap.


@functools.lru_cache(maxsize=16)
def _weights(old: tuple[float, ...], new: tuple[float, ...]) -> tuple[Array, Array]:
    """The weights of an interpolation between places that are given in spacings of the old ones.

    The first are those of least squares, which fade out in a hole. The second, of straight lines, fill that.
    """
    known, wanted = np.array(old), np.clip(new, min(old), max(old))

    def covariance(places: Array) -> Array:
        return np.exp(-0.5 * ((known[:, None] - places) / _KERNEL) ** 2)

    smooth = np.linalg.solve(covariance(known) + _NUGGET * np.eye(len(known)), covariance(wanted)).T
    in_holes = linear_ramp(_HOLE * (1 - (smooth * covariance(wanted).T).sum(axis=1)) - 0.5)[:, None]
    order = np.argsort(known)
    straight = np.array([np.interp(wanted, known[order], order == one) for one in range(len(known))]).T
    smooth = np.where(abs(smooth) > 1e-6, smooth, 0) * (1 - in_holes)
    return smooth.astype(np.float32), (straight * in_holes).astype(np.float32)


def _signed_offsets(shots: MarineShots, stations: PlacedGather) -> Array:
    along = (stations.receivers - stations.sources)[:, [Y, X]] @ shots.direction
    return np.where(along < 0, -1, 1) * stations.offsets


def _smooth_floor(places: Array, depths: Array, wavelength: float) -> tuple[Array, Array]:
    """Even places and their depths, from picks that may be missing or wild."""
    order = np.argsort(places)[np.isfinite(depths[np.argsort(places)])]
    places, depths = places[order], depths[order]
    usual = ndimage.median_filter(depths, 5, mode="nearest")
    depths = np.where(abs(depths - usual) > wavelength / 4, usual, depths)
    even = np.arange(places[0], places[-1] + wavelength / 4, wavelength / 4)
    return even, ndimage.gaussian_filter1d(np.interp(even, places, depths), 1.0, mode="nearest")


@dataclass(frozen=True, eq=False)
class SurfaceGrid:
    """Node 0 lies at the first source. Each shot is held at the same `columns`, its offsets in nodes.

    Attributes:
        numbers: The shots' numbers, in their order along the line, which all other arrays have.
        sources: Their distances from node 0.
        nearest, farthest: Each shot's offsets on either of its `SIDES`, or NaN if it has no traces there.
        channels, step: The spacing of the receivers, and that of the nodes.
        origin: The place of node 0 along the shots' `direction`.
        floor: Places along the line, and the water's depth there.
    """

    numbers: Array
    sources: Array
    nearest: Array
    farthest: Array
    channels: float
    step: float
    origin: float
    floor: tuple[Array, Array]

    @classmethod
    def of(cls, shots: MarineShots, depths: Array) -> "SurfaceGrid":
        """Lay out the shots. `depths` are the water's, under each one's nearest midpoint."""
        sources, middles, spacings = np.zeros((3, len(shots.numbers)))
        nearest, farthest = np.full((2, len(shots.numbers), 2), np.nan)
        for at, number in enumerate(shots.numbers):
            stations = shots.stations(number)
            offsets = np.unique(_signed_offsets(shots, stations))
            sources[at] = stations.sources[0, [Y, X]] @ shots.direction
            middles[at] = sources[at] + offsets[abs(offsets).argmin()] / 2
            spacings[at] = np.median(np.diff(offsets)) if len(offsets) > 1 else np.nan
            for side, distances in enumerate((-offsets[offsets < 0], offsets[offsets >= 0])):
                if len(distances):
                    nearest[at, side], farthest[at, side] = distances.min(), distances.max()
        channels, shortest = float(np.nanmedian(spacings)), shots.speed / shots.spectra.top
        step = channels / math.ceil(channels * _SAMPLES[0] / shortest)
        step *= max(math.floor(shortest / _SAMPLES[1] / step), 1)
        order, first = np.argsort(sources, kind="stable"), sources.min()
        floor = _smooth_floor(middles - first, depths, shots.wavelength)
        numbers = np.array(shots.numbers)[order]
        return cls(
            numbers, sources[order] - first, nearest[order], farthest[order], channels, step, first, floor
        )

    @functools.cached_property
    def columns(self) -> range:
        behind, ahead = np.ceil(np.nan_to_num(self.farthest).max(axis=0) / self.step - 1e-3).astype(int)
        return range(-behind, ahead + 1)

    @property
    def longest(self) -> int:
        """The longest offset, in nodes."""
        return max(-self.columns[0], self.columns[-1])

    @functools.cached_property
    def gap(self) -> float:
        """The usual offset of a shot's nearest trace."""
        return float(np.median(np.nanmin(self.nearest, axis=1)))

    @functools.cached_property
    def first_offsets(self) -> Array:
        """For each side of each shot, the offset from which it is held: zero, if its gap is filled."""
        return np.where(self.nearest <= _MOST_GAP * self.gap + 3 * self.step, 0, self.nearest)

    @functools.cached_property
    def overhangs(self) -> Array:
        """How far each shot's receivers reach beyond the first and the last source."""
        ends = self.sources[:, None] + SIDES * np.nan_to_num(self.farthest)
        return abs(ends - ends.clip(self.sources[0], self.sources[-1])).sum(axis=1)

    @property
    def inner(self) -> list[int]:
        """The numbers of the half of the shots, or more, whose receivers lie best among the sources."""
        return self.numbers[self.overhangs <= np.median(self.overhangs)].tolist()

    def part(self, shots: slice) -> "SurfaceGrid":
        names = "numbers", "sources", "nearest", "farthest"
        return replace(self, **{name: getattr(self, name)[shots] for name in names})

    def offsets(self, shots: MarineShots, shot: int) -> Array:
        """The offsets of one shot's live traces, with their sign along the line."""
        return _signed_offsets(shots, shots.stations(self.numbers[shot]))

    def depth(self, places: Array) -> Array:
        return np.interp(places, *self.floor)

    def echo_path(self, middles: Array, offsets: Array) -> Array:
        """The length of the way to the sea floor and back."""
        return np.hypot(offsets, 2 * self.depth(middles))

    def middles(self, shots: Array | int, side: int, offsets: Array) -> Array:
        """The midpoints of the traces at these offsets. One in the gap has the nearest trace's."""
        return self.sources[shots] + SIDES[side] * np.maximum(offsets, self.nearest[shots, side]) / 2

    def _resampled(
        self, spectra: Array, old: Array, new: Array, spacing: float, shot: int, k: Array
    ) -> Array:
        """Interpolate one shot's spectra from the signed offsets `old` to `new`."""
        distances = abs(new[:, None] - old)
        if distances.min(axis=1).max() < 1e-3 * spacing:
            return spectra[distances.argmin(axis=1)]
        before, after = (np.outer(self.echo_path(self.sources[shot] + h / 2, h), k) for h in (old, new))

        def interpolated(weights: Array, moveout: float) -> Array:
            flat = (spectra * phases(moveout * before)).view(np.float32)
            return (weights @ flat).view(np.complex64) * phases(-moveout * after)

        # Less half the echo's moveout, the events' dips lie about zero. Across a hole only flat ones carry.
        smooth, straight = _weights(*(tuple(np.round(offsets / spacing, 3)) for offsets in (old, new)))
        return interpolated(smooth, 0.5) + (interpolated(straight, 1) if straight.any() else 0)

    def _in_the_gap(
        self, shots: MarineShots, spectrum: Array, shot: int, side: int, offsets: Array, peak: float
    ) -> Array:
        """Traces at these offsets, from the nearest one's spectrum, by their moveouts in water."""
        times = np.maximum(shots.time.coordinates - peak, shots.time.d / 4)
        nearest, others = self.nearest[shot, side] / shots.speed, offsets[:, None] / shots.speed
        there = np.sqrt(times**2 + nearest**2 - others**2)
        # Each of two shallow ghosts weakens a wave by the cosine of its angle.
        ghosts = (1 - (others / times) ** 2).clip(_LEAST_GHOSTS) / (1 - (nearest / there) ** 2).clip(
            _LEAST_GHOSTS
        )
        vertical = 2 * self.depth(self.middles(shot, side, offsets[0])) / shots.speed
        gain = (
            np.sqrt(np.minimum(there / times, _MOST_SPREADING))
            * ghosts
            * linear_ramp(5 * times / vertical - 2)
        )
        return shots.spectra.at_times(spectrum, there + peak) * gain.astype(np.float32)

    def held(self, shots: MarineShots, shot: int, traces: Array, peak: float) -> Array:
        """One shot's spectra at the `columns`, with its gap filled, and flattened on the sea floor's echo."""
        recorded, k = self.offsets(shots, shot), shots.wavenumbers
        spectra, held = shots.spectra.of(traces), np.zeros((len(self.columns), len(k)), np.complex64)
        # The side with the nearer trace comes last, and so decides zero offset.
        for side in np.argsort(-self.nearest[shot])[: np.isfinite(self.nearest[shot]).sum()]:
            sign = SIDES[side]
            on_side = np.flatnonzero(recorded >= 0 if sign > 0 else recorded < 0)
            offsets = self.step * np.arange(self.columns.stop if sign > 0 else 1 - self.columns.start)
            in_gap = np.count_nonzero(offsets < self.nearest[shot, side] - 1e-3 * self.step)
            parts = []
            if in_gap:
                closest = spectra[on_side[abs(recorded[on_side]).argmin()]]
                parts.append(
                    shots.spectra.of(self._in_the_gap(shots, closest, shot, side, offsets[:in_gap], peak))
                )
            if in_gap < len(offsets):
                parts.append(
                    self._resampled(
                        spectra[on_side], recorded[on_side], sign * offsets[in_gap:], self.channels, shot, k
                    )
                )
            flattening = phases(np.outer(self.echo_path(self.middles(shot, side, offsets), offsets), k))
            held[sign * np.arange(len(offsets)) - self.columns.start] = np.concatenate(parts) * flattening
        return held

    def as_recorded(self, shots: MarineShots, shot: int, spectra: Array) -> Array:
        """One shot's spectra at its receivers, from those at the `columns`."""
        recorded = self.offsets(shots, shot)
        return self._resampled(
            spectra, self.step * np.array(self.columns), recorded, self.step, shot, shots.wavenumbers
        )
