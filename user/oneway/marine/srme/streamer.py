"""Whether a survey is a 2-D streamer line that can predict its own multiples, and how well."""

import numpy as np

from oneway.core.grids import Z
from oneway.errors import warn
from oneway.marine import sea_floor
from oneway.marine.direct_fit import DirectWave
from oneway.marine.echoes import Echoes
from oneway.marine.shots import MarineShots
from oneway.marine.srme.surface_grid import SurfaceGrid
from oneway.survey.wavelets import Source

_FEWEST_SHOTS, _FEWEST_CHANNELS = 8, 8
_STEEPEST_FLOOR = 0.12  # The sine of its usual dip.
_WIDEST_GAP = 2 / 3  # Of the water's depth.
_SPARSEST_SHOTS, _SPARSEST_CHANNELS, _MOST_SLANT = 1.5, 0.45, 0.1  # Wavelengths.


def objection(shots: MarineShots, allows_depth: bool = False) -> str:
    """Why the survey is no such line, or nothing."""
    if shots.direction is None:
        return "the stations do not lie along one line"
    if shots.lie_on_the_floor and not allows_depth:
        return f"the receivers lie {shots.with_unit(shots.depths[1])} deep, which is too deep for a streamer"
    return ""


def shortage(shots: MarineShots) -> str:
    """Why the line is too small, or nothing."""
    count = len(shots.numbers)
    channels = np.median([len(shots.stations(number).receivers) for number in shots.some(9)])
    if count >= _FEWEST_SHOTS and channels >= _FEWEST_CHANNELS:
        return ""
    least = f"{_FEWEST_SHOTS} of each"
    return f"{count} shots of {channels:.0f} channels are too few to predict multiples, which takes {least}"


def laid_out(shots: MarineShots, direct: DirectWave, wavelet: Source | None) -> tuple[Echoes, SurfaceGrid]:
    """The line's echoes, and its grid with the sea floor that they show."""
    depths = sea_floor.found_depths(shots, shots.numbers, direct.wavelet, wavelet)
    peak = wavelet.peak if wavelet else sea_floor.GUESSED_PEAK / shots.frequency
    echoes = Echoes(shots, direct.fitting, peak, sea_floor.least(depths))
    return echoes, SurfaceGrid.of(shots, depths)


def warn_of_sampling(shots: MarineShots, grid: SurfaceGrid) -> None:
    depth, wavelength = float(np.median(grid.depth(grid.sources))), shots.with_unit(shots.wavelength)
    if grid.gap > _WIDEST_GAP * depth:
        warn(
            f"the nearest offset, {shots.with_unit(grid.gap)}, is over two thirds of the water's depth, "
            f"{shots.with_unit(depth)}; the missing traces are guessed, so more of the multiples may stay"
        )
    spacings = {
        "shots": (np.median(np.diff(grid.sources)), _SPARSEST_SHOTS),
        "channels": (grid.channels, _SPARSEST_CHANNELS),
    }
    for name, (spacing, most) in spacings.items():
        if spacing > most * shots.wavelength:
            warn(
                f"the {name} are {shots.with_unit(spacing)} apart, which is too sparse for waves "
                f"{wavelength} long; more of the multiples will stay"
            )
    slope = (
        float(np.median(abs(np.diff(grid.floor[1]) / np.diff(grid.floor[0]))))
        if len(grid.floor[0]) > 1
        else 0
    )
    if slope > _STEEPEST_FLOOR:
        warn(
            f"the sea floor dips by {np.degrees(np.arcsin(min(slope, 1))):.0f} degrees, which the "
            "missing traces follow poorly; more of the multiples will stay, above all in the first shots"
        )
    depths = np.concatenate([shots.stations(number).receivers[:, Z] for number in shots.some(9)])
    if (slant := np.ptp(np.quantile(depths, (0.1, 0.9)))) > _MOST_SLANT * shots.wavelength:
        warn(
            f"the receivers' depths differ by {shots.with_unit(slant)}, but all are taken at "
            f"{shots.with_unit(shots.depths[1])}; more of the multiples will stay"
        )
