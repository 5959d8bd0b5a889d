"""What field shots need before imaging: a mute, weights, and corrections for point sources and crooked lines.

Each is linear in the traces, and comes with its transpose.
"""

from dataclasses import dataclass

import numpy as np

from oneway import survey
from oneway.extrapolators.medium import Medium
from oneway.grids import Array, Axis, X, Z
from oneway.imaging import density
from oneway.imaging.settings import Settings
from oneway.sampling import read_between, read_between_transposed
from oneway.survey import Stations

_NEGLIGIBLE_DELAY = 0.02  # Samples.


def half_integration(omega: Array) -> Array:
    """1 / sqrt(i omega): the 45 degrees by which a line source's wave lags a point source's, and
    its spectrum.
    """
    return np.where(omega.real > 0, 1 / np.sqrt(1j * np.where(omega == 0, 1, omega)), 0)


@dataclass(frozen=True, eq=False)
class Conditioning:
    """`profile` is the model's mean velocity at each depth of `z`. The wavelet peaks at time `peak`."""

    settings: Settings
    time: Axis
    peak: float
    z: Axis
    profile: Array
    medium: Medium

    @classmethod
    def of(cls, settings: Settings, time: Axis, peak: float, medium: Medium) -> "Conditioning":
        return cls(settings, time, peak, medium.grid.z, 1 / medium.mean.astype(float), medium)

    def _rms_velocity(self, stations: Stations) -> Array:
        """From the sources' depth down, at each time of the traces."""
        top = int(np.clip(self.z.index(stations.sources[:, Z].mean()), 0, self.z.n - 1))
        velocity = self.profile[top:]
        times = np.cumsum(2 * self.z.d / velocity)
        # The square of the NMO velocity, over the vertical one.
        moveout = velocity * (1 + 2 * self.medium.thomsen_range[2, top:, 1])
        return np.interp(
            self.time.coordinates - self.peak, times, np.sqrt(np.cumsum(2 * self.z.d * moveout) / times)
        )

    @property
    def mutes(self) -> bool:
        return self.settings.mute is not None or self.settings.tmute is not None

    def mute(self, stations: Stations) -> Array | float:
        settings = self.settings
        if not self.mutes:
            return 1.0
        end = (settings.tmute or 0.0) + np.nan_to_num(stations.offsets[:, None]) / (settings.mute or np.inf)
        opening = (self.time.coordinates - self.peak - end) / max(settings.taper, 1e-6 * self.time.d)
        return np.sin(np.pi / 2 * opening.clip(0, 1)) ** 2

    def silences(self, stations: Stations) -> bool:
        """Whether the mute and the range of offsets leave nothing of this gather."""
        offsets, settings = stations.offsets[~np.isnan(stations.receivers[:, X])], self.settings
        if not (len(offsets) and self.mutes):
            return not len(offsets)
        return (settings.tmute or 0.0) + offsets.min() / (
            settings.mute or np.inf
        ) >= self.time.last - self.peak

    def _spreading(self, stations: Stations) -> Array | float:
        """A point source's wave has spread across the line too, by sqrt(2 pi v² t) (Bleistein 1986)."""
        if self.settings.source != "point":
            return 1.0
        return self._rms_velocity(stations) * np.sqrt(
            2 * np.pi * np.maximum(self.time.coordinates - self.peak, 0)
        )

    def _recorded_samples(self, stations: Stations) -> Array | None:
        """A receiver at distance c across the line hears at sqrt(t² + c²/v²) what arrives on the
        line at t.
        """
        if stations.across is None:
            return None
        times = self.time.coordinates - self.peak
        later = np.hypot(times, stations.across[:, None] / self._rms_velocity(stations)) - abs(times)
        return (
            np.arange(self.time.n) + later / self.time.d
            if later.max() > _NEGLIGIBLE_DELAY * self.time.d
            else None
        )

    def _true_amplitudes(self, stations: Stations) -> Array | float:
        """The surface that each trace and its shot stand for, and the roots of the slownesses there."""
        if self.settings.condition != "amplitude":
            return 1.0
        grid, weights = self.medium.grid, np.zeros((len(stations.receivers), 1))
        if (live := survey.inside(grid, stations.receivers)).any():
            at_source, at_receivers = (
                survey.nearest_values(self.medium.slowness, survey.indices(grid, points))
                for points in (stations.sources, stations.receivers[live])
            )
            cells = density.lattice(grid, stations.receivers[live])[0] / abs(grid.x.d * grid.y.d)
            weights[live, 0] = stations.share * cells * np.sqrt(at_source * at_receivers)
        return weights

    def _weights(self, stations: Stations) -> Array | None:
        weights = np.asarray(
            self.mute(stations) * self._spreading(stations) * self._true_amplitudes(stations), np.float32
        )
        return weights if weights.ndim else None

    def apply(self, traces: Array, stations: Stations) -> Array:
        weights, samples = self._weights(stations), self._recorded_samples(stations)
        traces = traces if weights is None else traces * weights
        return traces if samples is None else read_between(traces, samples)

    def transposed(self, traces: Array, stations: Stations) -> Array:
        weights, samples = self._weights(stations), self._recorded_samples(stations)
        traces = traces if samples is None else read_between_transposed(traces, samples, self.time.n)
        return traces if weights is None else traces * weights
