"""What field shots need before imaging: a mute, weights, and corrections for point sources and crooked lines.

Each is linear in the traces, and comes with its transpose.
"""

from dataclasses import dataclass

import numpy as np

from oneway.core.grids import Array, Axis, X, Y
from oneway.core.sampling import read_between, read_between_transposed
from oneway.earth.medium import Medium
from oneway.errors import require, warn
from oneway.imaging.conditions.basic import Condition
from oneway.imaging.conditions.converted import Converted
from oneway.imaging.settings import Settings
from oneway.survey import density, placed, spreading
from oneway.survey.placed import PlacedGather

_NEGLIGIBLE_DELAY = 0.02  # Samples.
_LEAST_LEFT = 0.05


def half_integration(omega: Array) -> Array:
    """1 / sqrt(i omega): the 45 degrees by which a line source's wave lags a point source's, and
    its spectrum.
    """
    return np.where(omega.real > 0, 1 / np.sqrt(1j * np.where(omega == 0, 1, omega)), 0)


@dataclass(frozen=True, eq=False)
class Preprocessing:
    """The wavelet peaks at time `peak`, and a mute fades in over `taper`."""

    settings: Settings
    condition: Condition
    medium: Medium
    time: Axis
    peak: float
    taper: float

    @property
    def mutes(self) -> bool:
        return self.settings.mute is not None or self.settings.tmute is not None

    def mute(self, stations: PlacedGather) -> Array | float:
        settings = self.settings
        if not self.mutes:
            return 1.0
        end = (settings.tmute or 0.0) + np.nan_to_num(stations.offsets[:, None]) / (settings.mute or np.inf)
        opening = (self.time.coordinates - self.peak - end) / max(self.taper, 1e-6 * self.time.d)
        return np.sin(np.pi / 2 * opening.clip(0, 1).astype(np.float32)) ** 2

    def silences(self, stations: PlacedGather) -> bool:
        """Whether the mute and the range of offsets leave nothing of this gather."""
        offsets, settings = stations.offsets[~np.isnan(stations.receivers[:, X])], self.settings
        if not (len(offsets) and self.mutes):
            return not len(offsets)
        return (settings.tmute or 0.0) + offsets.min() / (
            settings.mute or np.inf
        ) >= self.time.last - self.peak

    def check_mute(self, gathers: placed.PlacedSurvey) -> None:
        """A velocity in km/s, or a time in ms, removes all or nearly all of the data."""
        if not self.mutes:
            return
        units = "mute= is in the model's lengths per s, and tmute= in s"
        require(not all(map(self.silences, gathers)), f"the mute leaves nothing of any trace; {units}")
        chosen = [gathers[number] for number in range(0, len(gathers), len(gathers) // 8 + 1)]
        ends = np.concatenate([one.offsets for one in chosen]) / (self.settings.mute or np.inf)
        ends = ends[~np.isnan(ends)] + (self.settings.tmute or 0.0) + self.peak
        left = ((self.time.last - ends) / (self.time.n * self.time.d)).clip(0, 1)
        if len(left) and left.mean() < _LEAST_LEFT:
            warn(f"the mute leaves {left.mean():.1%} of the samples; {units}")

    def _spreading(self, squares: Array | None) -> Array | float:
        """A point source's wave has spread across the line too, by sqrt(2 pi v² t)."""
        if squares is None or self.settings.source != "point":
            return 1.0
        return np.sqrt(squares * (2 * np.pi * np.maximum(self.time.coordinates - self.peak, 0)))

    def _recorded_samples(self, stations: PlacedGather, squares: Array | None) -> Array | None:
        """A receiver at distance c across the line hears at sqrt(t² + c²/v²) what arrives on it at t."""
        if squares is None or stations.across is None:
            return None
        times = self.time.coordinates - self.peak
        later = (np.sqrt(times**2 + stations.across[:, None] ** 2 / squares) - abs(times)) / self.time.d
        return np.arange(self.time.n) + later if later.max() > _NEGLIGIBLE_DELAY else None

    def _true_amplitudes(self, stations: PlacedGather) -> Array | float:
        """The cells that each trace stands for. Fluxes add the shot's share, and roots of slowness."""
        if not self.condition.true_amplitudes:
            return 1.0
        grid, weights = self.medium.grid, np.zeros((len(stations.receivers), 1))
        if not (live := placed.inside(grid, stations.receivers)).any():
            return weights
        weights[live, 0] = density.lattice(grid, stations.receivers[live])[0] / abs(grid.x.d * grid.y.d)
        if self.condition.normalises_flux:
            at_source, at_receivers = (
                placed.nearest_values(self.medium.slowness, placed.indices(grid, points)).astype(float)
                for points in (stations.sources, stations.receivers[live])
            )
            weights[live, 0] *= stations.share * np.sqrt(at_source * at_receivers)
        return weights

    def _inline_part(self, stations: PlacedGather) -> Array | float:
        """The radial component points away from the source. Its inline part has no jump at zero offset."""
        if not (isinstance(self.condition, Converted) and self.settings.sensor == "radial"):
            return 1.0
        along = (stations.receivers - stations.sources.mean(axis=0))[:, [Y, X]] @ self.condition.direction
        return np.nan_to_num(along / np.maximum(stations.offsets, 1e-30))[:, None]

    def _corrections(self, stations: PlacedGather) -> tuple[Array | None, Array | None]:
        """The weight of each sample, and the fractional sample at which each time was recorded."""
        squares = None
        if self.settings.source == "point" or stations.across is not None:
            squares = spreading.mean_square_velocity(self.medium, stations, self.time.coordinates - self.peak)
        weights = np.asarray(
            self.mute(stations)
            * self._spreading(squares)
            * self._true_amplitudes(stations)
            * self._inline_part(stations),
            np.float32,
        )
        return weights if weights.ndim else None, self._recorded_samples(stations, squares)

    def apply(self, traces: Array, stations: PlacedGather) -> Array:
        weights, samples = self._corrections(stations)
        traces = traces if weights is None else traces * weights
        return traces if samples is None else read_between(traces, samples)

    def transposed(self, traces: Array, stations: PlacedGather) -> Array:
        weights, samples = self._corrections(stations)
        traces = traces if samples is None else read_between_transposed(traces, samples, self.time.n)
        return traces if weights is None else traces * weights
