"""One shot on its own window of the model: its source wavefield, and the way in and out for its traces.

The source wavefield is kept conjugated. It then obeys the same step as the recorded one, and
correlation is a plain product. Its spectrum is 1; the wavelet goes with the data.
"""

import math

import numpy as np

from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.imaging.descent import step_below, tune
from oneway.imaging.plan import Shared
from oneway.kernels.native import Kernels
from oneway.kernels.tape import Sweep, complex_lanes, once
from oneway.sampling import stencil
from oneway.survey import Survey

imaging = Kernels("imaging")

_FADING_COSINE = 0.5  # The source fades out from 60 degrees to the horizontal, where 1 / kz is singular.


def _delay(cycles: Array, at: float) -> Array:
    """The Nyquist wavenumber stands for both signs."""
    return np.where(cycles == -0.5, np.cos(np.pi * at), np.exp(-2j * np.pi * cycles * at))


def point_source(plane: Plane, y: float, x: float, height: float, slowness: float) -> Array:
    """The conjugate of Green's function, i exp(i kz height) / (2 kz), as (y, x, lane).

    It solves the wave equation with a unit source at the fractional samples y and x of the padded plane.
    """
    is_3d = plane.height > 1
    cycles_y, cycles_x = np.fft.fftfreq(plane.height)[:, None], np.fft.fftfreq(plane.width)
    lateral = (2 * np.pi) ** 2 * ((cycles_y / plane.dy) ** 2 + (cycles_x / plane.dx) ** 2)
    k = plane.omega * np.float32(slowness)
    reached = np.nonzero(lateral < k.max() ** 2)
    cosine = np.sqrt(np.maximum(1 - lateral[reached].astype(np.float32)[:, None] / k**2, 0))
    fade = np.minimum(cosine / _FADING_COSINE, 1)
    size = fade * (3 - 2 * fade) / (2 * k * np.maximum(cosine, _FADING_COSINE))
    place = (
        1j / (plane.dx * (plane.dy if is_3d else 1)) * (_delay(cycles_y, y) * _delay(cycles_x, x))[reached]
    )
    spectrum = np.zeros((*lateral.shape, len(k)), np.complex64)
    spectrum[reached] = (
        size * place[:, None] * (np.exp(1j * np.float32(height) * k * cosine) if height else 1)
    )
    return np.fft.ifftn(spectrum, axes=(0, 1) if is_3d else (1,))


class Experiment:
    def __init__(self, shared: Shared, survey: Survey, shot: int, aperture: float) -> None:
        self._band = shared.band
        self.window = survey.window(shot, aperture)
        self.plane = plane = shared.plane(shared.medium.window(*self.window))
        self.source, self.receiver = (shared.method.stepper(plane, plane.field()) for _ in range(2))
        self.traces = complex_lanes(survey.traces)

        corner = np.array([0, self.window[1].start, self.window[0].start])
        self._place = survey.indices(survey.sources[shot]) - corner
        self.source_level = math.ceil(self._place[0])
        points = survey.receivers(shot)
        live = np.flatnonzero(survey.inside(points))
        self._receivers = survey.indices(points[live]) - corner
        self._injections = self._spread(live)
        self.receiver_level = min(self._injections, default=self.source_level)

    def _slowness_at(self, indices: Array) -> Array:
        slowness = self.plane.medium.slowness
        x, y = (np.rint(indices[..., at]).astype(int).clip(0, slowness.shape[-at] - 1) for at in (1, 2))
        return slowness[indices[..., 0].astype(int), y, x]

    def _spread(self, live: Array) -> dict[int, tuple[Array, ...]]:
        """For each level, the points, traces, weights and delays that put the receivers on the grid.

        A receiver between two levels is shared by both, each with the delay of its own distance.
        """
        plane, indices = self.plane, self._receivers
        receiver, nodes, weights = stencil(indices[:, 1:] + (plane.x.inside.start, plane.y.inside.start))
        points = nodes[:, 1] % plane.height * plane.pitch + nodes[:, 0] % plane.width
        depth, delay = indices[receiver, 0], (self._slowness_at(indices) * plane.dz)[receiver]
        found: dict[int, tuple[Array, ...]] = {}
        for level in map(int, np.unique([np.floor(depth), np.ceil(depth)])):
            near = abs(level - depth) < 1
            distance = level - depth[near]
            found[level] = (
                points[near].astype(np.int32),
                live[receiver[near]].astype(np.int32),
                (weights[near] * (1 - abs(distance))).astype(np.float32),
                (distance * delay[near]).astype(np.float32),
            )
        return found

    @property
    def cells_per_receiver(self) -> float:
        """From the spread's outline, as if its receivers were evenly spaced."""
        lateral = self._receivers[:, 1:]
        extents = [length for length in np.ptp(lateral, axis=0) if length > 0] if len(lateral) else []
        counts = [len(np.unique(along.round(2))) for along in lateral.T if len(along) and np.ptp(along) > 0]
        area = math.prod(length * n / max(n - 1, 1) for length, n in zip(extents, counts, strict=True))
        return float(area / len(lateral)) if extents else 1.0

    def start(self, block: int) -> None:
        """Put the source at `source_level`, and clear the receivers' wavefield."""
        plane, (z, x, y) = self.plane, self._place
        tune([self.source, self.receiver], self._band.block_omega(block))
        height, slowness = (self.source_level - z) * plane.dz, float(self._slowness_at(self._place))
        green = point_source(plane, y + plane.y.inside.start, x + plane.x.inside.start, height, slowness)
        field = self.source.field.array[:, : plane.width]
        field[:, :, 0], field[:, :, 1] = green.real, green.imag
        self.receiver.field.array[...] = 0

    def inject(self, iz: int, transposed: bool = False) -> list[Sweep]:
        if iz not in self._injections:
            return []
        kernel, entries = imaging.inject_transposed if transposed else imaging.inject, self._injections[iz]
        return [
            once(kernel(self.receiver.field.array, self.traces, len(entries[0]), *entries, self.plane.omega))
        ]

    def step_both(self, iz: int) -> list[Sweep]:
        """The two wavefields share one loading of the layer."""
        loading = set(map(id, self.plane.load_layer(iz)))
        second = [sweep for sweep in step_below(self.receiver, iz) if id(sweep) not in loading]
        return step_below(self.source, iz) + second

    def above_source(self, transposed: bool = False) -> list[list[Sweep]]:
        """The stages that bring shallower receivers down to the source's level."""
        levels = range(self.receiver_level, self.source_level)
        return [s for iz in levels for s in (self.inject(iz, transposed), self.receiver.step(iz, transposed))]
