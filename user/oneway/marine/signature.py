"""The source's wavelet, from the direct wave or else from the multiples."""

import os
from typing import Any, NamedTuple

import numpy as np

from oneway.core.signatures import checks_arguments
from oneway.errors import OnewayError, warn
from oneway.imaging.planning.reporting import say
from oneway.io.dataset import Dataset, accepted
from oneway.marine import direct_fit, machine, sea_floor, subtraction
from oneway.marine.direct_fit import DirectWave
from oneway.marine.options import WaterKeys
from oneway.marine.shots import MarineShots
from oneway.marine.srme import streamer
from oneway.marine.srme.from_data import FromData
from oneway.marine.subtraction import Multiples, Sample
from oneway.scheduling.tasks import Resources
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Wavelet

File = Dataset | str | os.PathLike[str]

_MOST_SHOTS = 64
_LAST_RESORT = 0.5  # The misfit of a direct wave that serves if nothing else does.
# In periods. The inverse of a wavelet leads by its delay, and lags by its bubble's. It must not lead so far
# that it turns a multiple into its primary.
_MOST_LEAD, _CLEARANCE, _MOST_LAG, _LAG_STEP = 5.0, 1.5, 2.0, 0.2
_LEAST_EXPLAINED = 0.3  # Of the energy from the first multiple on, for the wavelet to be believed.


class Estimate(NamedTuple):
    """A wavelet in the shots' scale, and in words where it is from and how well it fits."""

    wavelet: Wavelet
    origin: str


def _from_multiples(shots: MarineShots, direct: DirectWave, resources: Resources) -> Estimate | None:
    """The one long filter that fits a prediction to the multiples is the wavelet's inverse."""
    if not sea_floor.is_found(sea_floor.depths(shots, shots.some(12), direct.wavelet, None)):
        return None
    echoes, grid = streamer.laid_out(shots, direct, None)
    middle = max(len(grid.numbers) - _MOST_SHOTS, 0) // 2
    grid = grid.part(slice(middle, middle + _MOST_SHOTS))
    predict, sample = FromData(echoes, grid, resources), Sample(echoes, grid.inner)
    if sample.is_empty:
        return None
    echo = (2 * echoes.floor / shots.speed + echoes.peak) * shots.frequency
    lags = np.arange(-np.clip(echo - _CLEARANCE, _CLEARANCE, _MOST_LEAD), _MOST_LAG, _LAG_STEP)
    filters = np.exp(-2j * np.pi * np.outer(lags, shots.spectra.hertz / shots.frequency))
    whitening = 1 / (shots.power**0.25 + 0.03)
    multiples = subtraction.settled(
        predict, sample, Multiples(echoes, predict(echoes.of), whitening), filters
    )
    if (share := sample.removed_share(multiples)) < _LEAST_EXPLAINED:
        return None
    power = np.mean(abs(sample.of(multiples.predicted) * multiples.inverse) ** 2, axis=0)
    spectrum = power / (power + 1e-3 * power.max()) / (multiples.inverse * echoes.colour)
    origin = f"the multiples, and explains {share:.0%} of the energy from the first of them on"
    return Estimate(direct_fit.windowed(shots, spectrum, keeps_bubbles=False), origin)


def best_estimate(shots: MarineShots, direct: DirectWave, resources: Resources) -> Estimate:
    """The direct wave's wavelet if it is trusted, else the multiples', and else a doubtful one."""
    origin = f"the direct wave, which it fits within {direct.misfit:.1%}"
    if direct.trusted:
        return Estimate(direct.trusted, origin)
    fault = "there is no direct wave"
    if direct.is_dull and direct.misfit < _LAST_RESORT:
        fault = "the direct wave lacks the echoes' high frequencies, as it does from arrays"
    elif direct.wavelet:
        fault = f"the direct wave is {direct.misfit:.0%} from that of any wavelet, as if clipped"
    objection = streamer.objection(shots) or streamer.shortage(shots)
    if not objection and (estimate := _from_multiples(shots, direct, resources)):
        return estimate._replace(origin=f"{estimate.origin}; {fault}")
    failure = (
        f"the multiples tell no wavelet, since {objection}"
        if objection
        else "no surface multiples tell a wavelet"
    )
    if direct.wavelet is None or direct.misfit > _LAST_RESORT:
        raise OnewayError(f"{fault}, and {failure}; check source=, sz=, rz= and vwater={shots.speed:g}")
    warn(f"{fault}, and {failure}; so the wavelet is doubtful, and a measured signature would be better")
    return Estimate(direct.wavelet, origin)


@checks_arguments(WaterKeys, StationKeys, Resources)
def find_wavelet(
    data: Dataset, *, sou: File | None = None, rec: File | None = None, **keywords: Any
) -> Wavelet:
    """The signature of marine shots without its ghosts: from the direct wave, or else from the multiples.

    Args:
        data: Raw shots, with trace headers or with axes that place them.
        sou, rec: Files of coordinates, for shots that have no trace headers.
        **keywords: `source` and `vwater`; `sz`, `rz` and the others of `Acquisition.from_headers`; and
            `threads`. With `verb` it says where the wavelet is from, and how well it fits.

    Returns:
        The wavelet that a `Migration` with `ghost="both"` and the same `source` needs.

    Raises:
        OnewayError: If the shots are not marine, or neither their direct wave nor their multiples tell one.

    Example:
        >>> wavelet = oneway.marine.find_wavelet(oneway.read("marine.sgy"), source="point")
        >>> round(wavelet.peak, 1)
        0.1
    """
    with machine.for_all_rounds(keywords) as resources:
        shots = MarineShots(accepted(data, "data"), keywords | {"sou": sou, "rec": rec})
        direct = direct_fit.from_direct_wave(shots)
        say([shots.description], resources.verb)
        wavelet, origin = best_estimate(shots, direct, resources)
    say([f"the wavelet peaks at {wavelet.peak:.3g} s; it is from {origin}"], resources.verb)
    return Wavelet(wavelet.samples * shots.scale, wavelet.dt, wavelet.t0)
