"""The rules for how coarse a grid and how thin a border may be, each with its derivation.

tests/imaging/test_laws.py holds the images that they give to those of the full work, one event at a time.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array, Grid, X, Y
from oneway.design.pade import STENCIL_BETA
from oneway.design.vti import Rock
from oneway.earth.medium import Medium
from oneway.propagation.grid_schedules import Coarsening, GridChoice, Sampling, same_width

# An image's wavenumber is the sum of its wavefields', so it reaches k = omega / v at zero offset and 2 k
# for shots. It is interpolated to the model's grid by filters that hold to about 0.7 of Nyquist, so a
# wavelength needs 2 / 0.7 samples at zero offset and twice that for shots. Each block is sampled for its
# highest frequency and a vertical reflector, which leaves room to round the lateral numbers down.
SECTION = Sampling(lateral_samples=4.0, depth_steps=4.0, grid_range=5.5)
CUBE = Sampling(lateral_samples=3.2, depth_steps=4.0, grid_range=4.5)
# An error of phase also moves a term's pole, and with it the source's evanescent waves that leak past that.
SHOTS = Sampling(lateral_samples=5.0, depth_steps=6.0, grid_range=5.5, phase_error=0.0025)
# Converted waves are weighted by a difference of five points, which is 3% short at this sampling.
CONVERTED = replace(SHOTS, lateral_samples=6.5)
SHOTS_3D = replace(SHOTS, grid_range=4.5, phase_error=0.012)

# Each wavefield alone needs no more than a zero-offset one. So in smooth rock the two can step on that grid,
# and be interpolated to one that carries their product. On a line, that takes as long as it saves.
SHOTS_BEFORE_THE_PRODUCT = replace(SHOTS_3D, lateral_samples=3.6)

# In a draft, steep events alias a little, but a stack is as like the reflectivity as before.
_SAMPLES_OF_A_DRAFT = 4.0
STEPS_OF_A_DRAFT = 2.6  # So few are enough only for the complex product of the lower stages.

# Frequencies where the wavelet has under this share of its peak power may alias more, down to
# `_FEWEST_SAMPLES`, which still carry each wavefield.
_FULL_POWER = 0.2
_FEWEST_SAMPLES = 3.0

_SMOOTH_JUMP = 0.05  # In the slowness's logarithm, from one trace to the next. A larger one is a wall.

# The absorbing border reflects the waves whose lateral wavelength is long beside its width, which are the
# steep ones. In 3-D each wavelength of border costs an area, and less of a wave meets any one edge.
_BORDER_WAVELENGTHS = {2: 8.0, 3: 3.0}
_LEAST_BORDER = {2: 64, 3: 24}  # Samples. Where no wavelet is known, waves are taken to span ten of them.
STEEP_WIDTH = 2 / 3  # Of those widths, which a border with the steep profile needs.
# A wave that runs down beside the model's edge grazes the border, which reflects it unless it is wider than
# the wave's Fresnel zone. A border soon begins to damp, so room inside the model counts for more.
_FRESNEL_ZONES, _WORTH_OF_ROOM = {2: 3.2, 3: 2.6}, 1.25


def for_job(has_shots: bool, is_3d: bool) -> Sampling:
    if has_shots:
        return SHOTS_3D if is_3d else SHOTS
    return CUBE if is_3d else SECTION


def for_a_varying_tilt(sampling: Sampling) -> Sampling:
    """The sampling of shots with shorter steps. Long ones cost the steep events under a fold 5% or more."""
    return replace(sampling, depth_steps=1.5 * sampling.depth_steps)


def for_a_draft(sampling: Sampling) -> Sampling:
    """The sampling with fewer lateral samples, and without its rules for walls and differences."""
    samples = min(sampling.lateral_samples, _SAMPLES_OF_A_DRAFT)
    return replace(sampling, lateral_samples=samples, phase_error=math.inf, wall_weight=0.0)


def lateral_jumps(medium: Medium) -> Array:
    """The largest change of the horizontal slowness's logarithm between neighbours, in each layer."""
    jumps = np.zeros(medium.grid.z.n)
    for part in streams.chunks(medium.grid.z.n, medium.slowness[0].size):
        rock = Rock(*(layers[part] for layers in medium.rock))
        logarithms = np.log(medium.kind.horizontal_slowness(rock))
        for axis in (Y, X):
            steps = abs(np.diff(logarithms, axis=axis))
            jumps[part] = np.maximum(jumps[part], steps.max(axis=(Y, X), initial=0))
    return jumps


def slowest_waves(medium: Medium) -> Array:
    """The largest slowness of each layer, in any direction."""
    return medium.slowest / medium.oblique_speeds[0]


def slowest_beside_walls(medium: Medium, sampling: Sampling) -> Array:
    """The slowness that each layer's grid must carry."""
    if not sampling.wall_weight:
        return slowest_waves(medium)
    excess = np.clip(lateral_jumps(medium) - _SMOOTH_JUMP, 0, 0.5)
    return slowest_waves(medium) * (1 + sampling.wall_weight * excess)


def contrasts(medium: Medium) -> Array:
    """The difference in slowness between each layer's slowest waves and its fastest."""
    is_uniform = medium.is_uniform & ~medium.has_varying_remainder
    return np.where(is_uniform, 0, slowest_waves(medium) - medium.fastest / medium.oblique_speeds[1])


def _samples_for_differences(omegas: Array, spread: float, error: float) -> Array:
    """The samples in a wavelength that keep the finite differences' `error` of phase.

    They supply the phase by which a layer's fastest rock differs from its reference: for a wave at 60
    degrees, about omega (slowest - fastest) dz. With `stencil_beta`, their relative error in k² is up to
    (k dx)⁴ / 1400, and the term's pole makes that about three times as much in phase.

    `spread` is the sum of the `contrasts` times dz, for each wavefield, by the share that its method leaves
    to differences.
    """
    return 2 * np.pi * (3 * omegas * spread / (1400 * error)) ** 0.25


def _spread(medium: Medium, bottom: int, legs: float) -> float:
    return legs * float(contrasts(medium)[:bottom].sum()) * medium.grid.z.d


def needed_samples(omegas: Array, powers: Array, sampling: Sampling, spread: float) -> Array:
    """The samples in a wavelength, for blocks up to `omegas`, where the wavelet has `powers` of its peak."""
    usual = sampling.lateral_samples
    samples = np.maximum(usual, _samples_for_differences(omegas, spread, sampling.phase_error))
    return samples * np.interp(powers, (0, _FULL_POWER), (min(_FEWEST_SAMPLES / usual, 1), 1))


def steps_before_the_product(medium: Medium, bottom: int, omega: float, legs: float) -> bool:
    """Whether shots up to this frequency need finer grids for their product than for anything else."""
    needed = _samples_for_differences(np.array(omega), _spread(medium, bottom, legs), SHOTS_3D.phase_error)
    is_smooth = lateral_jumps(medium)[:bottom].max() <= _SMOOTH_JUMP
    return bool(is_smooth and needed < SHOTS.lateral_samples / 1.15)


def shortest_wavelengths(
    medium: Medium, bottom: int, omegas: Array, powers: Array, sampling: Sampling, legs: float
) -> Array:
    """The shortest wavelength that the grids must carry at each level and below, as (block, level).

    A wavelength that needs more than `sampling`'s samples is given as a shorter one. `legs` counts the
    wavefields, each with the share of its phase that its method leaves to finite differences.
    """
    slowest_below = np.maximum.accumulate(slowest_beside_walls(medium, sampling)[:bottom][::-1])[::-1]
    samples = needed_samples(omegas, powers, sampling, _spread(medium, bottom, legs))
    return 2 * np.pi / np.outer(omegas * samples / sampling.lateral_samples, slowest_below)


def stencil_beta(factor: float) -> float:
    """The beta that gives a grid `factor` times as coarse as the model's the same second derivative.

    D / (1 + beta D) is too large by the share (beta - 1/12) (k dx)² - (k dx)⁴ / 240. The first term is made
    that of the model's grid, and then the second is evened out up to k dx = 1.25.
    """
    same_first_term = 1 / 12 + (STENCIL_BETA - 1 / 12) / factor**2
    return same_first_term + 0.83 * 1.25**2 / 240 * (1 - factor**-4)


def border(grid: Grid, wavelength: float, is_steep: bool) -> int:
    """The default border, in samples of the model, for a job whose main waves are this long."""
    lateral = list(grid.named.values())[1:]
    rank = len(grid.named)
    samples = _BORDER_WAVELENGTHS[rank] * wavelength / min(abs(axis.d) for axis in lateral)
    # Waves that are longer than the model is large hold no image of it.
    most = max(4 * max(axis.n for axis in grid.named.values()), _LEAST_BORDER[rank])
    return math.ceil(np.clip(samples, _LEAST_BORDER[rank], most) * (STEEP_WIDTH if is_steep else 1))


def border_of_an_edge_station(grid: Grid, wavelength: float, depth: float) -> float:
    """The width of border that a station on the model's edge needs, to image so far below it."""
    return _FRESNEL_ZONES[len(grid.named)] * math.sqrt(wavelength * depth)


def border_beside(room: Array, at_the_edge: float) -> Array:
    """The width of border that stations need, which have this much `room` inside the model."""
    return (at_the_edge - _WORTH_OF_ROOM * room.clip(0)).clip(0)


@dataclass(frozen=True)
class Borders:
    """Chooses the absorbing border of each grid.

    `finest` is the border on the model's grid. Unless it `is_given`, coarser grids may have wider ones.
    A default one is `room` times the usual. Shots near the model's edge need `beside_edges` samples.
    """

    grid: Grid
    sampling: Sampling
    finest: int
    is_given: bool
    room: int = 1
    is_steep: bool = False
    beside_edges: int = 0

    def widest(self, coarsening: Coarsening) -> GridChoice:
        """The `choice` whose border suits every shot."""
        return replace(self, finest=max(self.finest, self.beside_edges)).choice(coarsening)

    def choice(self, coarsening: Coarsening) -> GridChoice:
        """Choose a grid's border and beta. A coarser grid has as many of its longer waves in its border."""
        samples = same_width(self.grid, coarsening, self.finest)
        factor = coarsening.lateral(self.grid)
        if not self.is_given and factor > 1:
            wavelengths = _BORDER_WAVELENGTHS[len(self.grid.named)]
            samples = max(samples, math.ceil(wavelengths * self.sampling.lateral_samples))
        return GridChoice(samples, stencil_beta(factor), self.is_steep)
