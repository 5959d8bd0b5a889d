"""Surface multiples that are modelled by one-way waves from an image (Pica et al. 2005).

The image gives each shot's waves at the sea surface, wherever they come up. The surface sends them down
again, and the image gives their echoes. So it needs no dense stations, but is only as good as the image.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from oneway.core.grids import Array, Axis, Grid, X, Y, Z
from oneway.earth.model import Model
from oneway.errors import OnewayWarning, require
from oneway.imaging.migration import Migration
from oneway.io.dataset import Dataset
from oneway.io.sample_sources import ComputedSamples
from oneway.marine import direct_fit, sea_floor
from oneway.marine.direct_fit import DirectWave
from oneway.marine.echoes import Echoes
from oneway.marine.shots import MarineShots, OfShot
from oneway.marine.spectra import linear_ramp, phases
from oneway.scheduling.tasks import Resources
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Gather
from oneway.survey.wavelets import Source, Wavelet

_ITERATIONS = 4  # Of least squares, in each round.
_MOST_ORDERS = 4
_LEAST_TIME_RATIO = 1.3  # The time of the earliest echo that is fitted, over that of the direct wave.
_MARGIN = 2.0  # Wavelengths, for which the waves are followed beyond a shot's stations.
_BORDER = 2.5  # Wavelengths. The image's own faults are larger than what a wider one would mend.
_DIPOLE = 0.05  # Wavelengths: the depth of the sources that stand for the surface, with their ghosts.


def echoes_of(shots: MarineShots, direct: DirectWave, wavelet: Source) -> Echoes:
    if shots.lie_on_the_floor:
        return Echoes(shots, direct.fitting, wavelet.peak, shots.depths[1])
    depths = sea_floor.found_depths(shots, shots.some(50), direct.wavelet, wavelet)
    return Echoes(shots, direct.fitting, wavelet.peak, sea_floor.least(depths))


def _as_given(points: Array, grid: Grid) -> Array:
    """Put points (z, y, x) in the order of a `Gather`."""
    return points[:, [X, Y, Z] if grid.is_3d else [X, Z]]


def _spectra_of(traces: Array, time: Axis) -> Callable[[Array], Array]:
    return lambda hertz: traces @ phases(np.outer(-2 * np.pi * time.coordinates, hertz)) * time.d


class FromImage:
    """Predicts the multiples' spectra, times the wavelet's, from an estimate of the primaries."""

    most_rounds = 3  # Each takes more of the multiples out of the image.
    has_true_scale = False

    def __init__(self, echoes: Echoes, model: Model, wavelet: Source, resources: Resources) -> None:
        shots = echoes.shots
        require(
            model.grid.z.covers(0),
            f"the model must start at the sea surface, but has depths {model.grid.z.extent}; "
            "extend it with sfowvel",
        )
        self._echoes, self._shots, self._model = echoes, shots, model
        self._spectrum = wavelet.spectrum(shots.spectra.omega) * echoes.colour
        self._wavelet = direct_fit.windowed(shots, self._spectrum)
        machine = ("threads", "cluster", "workers", "memsize", "scratch")
        self._keywords: dict[str, Any] = {name: getattr(resources, name) for name in machine}
        spacing = min(abs(axis.d) for axis in list(model.grid.named.values())[1:])
        self._keywords |= {
            "fmax": shots.spectra.top,
            "xpad": max(round(_BORDER * shots.wavelength / spacing), 12),
        }
        self._orders = min(math.ceil(shots.speed * shots.time.last / (2 * echoes.floor)) - 1, _MOST_ORDERS)
        self._image: Dataset | None = None

    def _migration(self, gathers: list[Gather], wavelet: Source, ghost: str, **more: Any) -> Migration:
        time = self._shots.time
        acquisition = Acquisition(gathers, nt=time.n, dt=time.d, t0=time.o, wavelet=wavelet)
        # A migration's warnings concern the image, which the user never sees.
        with warnings.catch_warnings(action="ignore", category=OnewayWarning):
            return Migration(self._model, acquisition, ghost=ghost, **self._keywords, **more)

    def _as_dataset(self, of_shot: OfShot, count: int) -> Dataset:
        def parts() -> Iterator[Array]:
            return map(of_shot, self._shots.numbers)

        return Dataset(ComputedSamples(parts), [Axis(count), self._shots.time])

    def _weight(self, number: int) -> Array:
        """Evens out the echoes, and leaves out those at wide angles, which no image explains."""
        shots = self._shots
        periods = (shots.time.coordinates - self._echoes.peak) * shots.frequency
        offsets = shots.stations(number).offsets[:, None] / shots.wavelength
        return linear_ramp(periods - _LEAST_TIME_RATIO * offsets) * np.sqrt(periods.clip(0), dtype=np.float32)

    def _improve_image(self, primaries: OfShot) -> Array:
        grid, every = self._model.grid, list(map(self._shots.stations, self._shots.numbers))
        gathers = [Gather(_as_given(one.receivers, grid), _as_given(one.sources, grid)) for one in every]
        data, weight = (
            self._as_dataset(of_shot, sum(len(one.receivers) for one in every))
            for of_shot in (primaries, self._weight)
        )
        with warnings.catch_warnings(action="ignore", category=OnewayWarning):
            migration = self._migration(gathers, self._wavelet, "both")
            self._image = migration.invert(data, niter=_ITERATIONS, weight=weight, start=self._image)
        return self._image.values

    def _nodes_along(self, axis: Axis, stations: Array) -> tuple[Array, Array]:
        """Even places around the stations' own, and the length of each, which fades out at both ends."""
        if axis.n == 1:
            return np.zeros(1), np.ones(1)
        margin, step = _MARGIN * self._shots.wavelength, 0.5 * self._shots.speed / self._shots.spectra.top
        low = max(stations.min() - margin, min(axis.o, axis.last))
        high = min(stations.max() + margin, max(axis.o, axis.last))
        places = np.arange(low, high, step)
        return places, step * linear_ramp((np.minimum(places - low, high - places) + step) / (margin / 2))

    def _surface(self, stations: Array) -> tuple[Array, Array]:
        """Nodes (z, y, x) of the sea surface around these stations, and the length or area of each."""
        y, widths = self._nodes_along(self._model.grid.y, stations[:, Y])
        x, lengths = self._nodes_along(self._model.grid.x, stations[:, X])
        nodes = np.stack(np.meshgrid([0.0], y, x, indexing="ij"), axis=-1).reshape(-1, 3)
        return nodes, np.outer(widths, lengths).reshape(-1, 1)

    def _multiples(self, number: int, image: Array) -> Array:
        shots, grid, stations = self._shots, self._model.grid, self._shots.stations(number)
        nodes, sizes = self._surface(np.concatenate([stations.sources, stations.receivers]))
        at_surface, depth = _as_given(nodes, grid), _DIPOLE * shots.wavelength
        dipoles, spike = (
            _as_given(nodes + (depth, 0, 0), grid),
            Wavelet(np.array([1 / shots.time.d]), shots.time.d),
        )

        def echoes(waves: Array, receivers: Array, ghost: str) -> Array:
            """The echoes of waves that the surface reflects. A dipole radiates `depth` times its strength."""
            weights = _spectra_of((waves * sizes / -depth).astype(np.float32), shots.time)
            return self._migration(
                [Gather(receivers, dipoles, weights)], spike, ghost, tpad=shots.time.n
            ).forward(image)[0]

        source = Gather(at_surface, _as_given(stations.sources, grid))
        primaries = waves = self._migration([source], self._wavelet, "source").forward(image)[0]
        for _ in range(self._orders - 1):
            waves = primaries + echoes(waves, at_surface, "source")
        return echoes(waves, _as_given(stations.receivers, grid), "both")

    def __call__(self, primaries: OfShot) -> OfShot:
        image = self._improve_image(primaries)
        multiples = self._shots.stored(lambda number: self._multiples(number, image))
        return lambda number: self._shots.spectra.of(multiples(number)) * self._spectrum
