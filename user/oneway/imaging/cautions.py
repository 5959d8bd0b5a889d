"""What a job cannot keep, as far as its model, grid and method show that before the data are read."""

import numpy as np

from oneway.core.grids import Axis
from oneway.earth.fields import warn_of_exchanged_axes
from oneway.earth.medium import Medium, distinct
from oneway.earth.model import Model
from oneway.errors import warn
from oneway.imaging.conditions.basic import Condition
from oneway.io import titles
from oneway.methods.base import Method
from oneway.propagation.frequencies import Band

TOO_SHORT = 0.15  # Of a wavelet's energy. With more beyond Nyquist, an event between two levels can flip.
_SLOW_LEVELS = 0.9  # The quantile of the levels' slownesses that counts, so that a thin soil does not.
_AMPLITUDE_ANGLE, _MOST_LOSS = 40.0, 0.05  # True amplitudes are promised to this angle.


def carried_in_depth(medium: Medium, stations: int, legs: int) -> float:
    """The highest frequency, in Hz, whose image has two levels to a wavelength."""
    slowness = np.quantile(medium.slowest[min(stations, medium.grid.z.n - 1) :], _SLOW_LEVELS)
    return 0.5 / (legs * float(slowness) * medium.grid.z.d)


def depth_step_text(medium: Medium, carried: float, wavelet: str) -> str:
    return (
        f"the depth step dz={medium.grid.z.d:g} is too long for {wavelet}: it carries {carried:.3g} Hz, and "
        f"an event between two levels can lose its sign; refine vel=, or give fmax={carried:.3g}"
    )


def of_the_depth_step(medium: Medium, stations: int, condition: Condition, band: Band) -> None:
    carried, power = carried_in_depth(medium, stations, legs=2), condition.wavelet_power(band)
    if power[band.omega > 2 * np.pi * carried].sum() > TOO_SHORT * power.sum():
        warn(depth_step_text(medium, carried, "the wavelet"))


def of_extreme_rock(method: Method, medium: Medium) -> None:
    if not (medium.kind.has_false_shear and method.eta_range):
        return
    (least, most), (_, epsilons, deltas) = method.eta_range, medium.rock
    for level in np.flatnonzero(~medium.is_uniform):
        etas = (epsilons[level] - deltas[level]) / (1 + 2 * deltas[level])
        if not least <= (eta := etas.min() if etas.min() < least else etas.max()) <= most:
            warn(
                f"eta is {eta:.2g} at depth {medium.grid.z.coordinates[level]:g}, where "
                f"{type(method).__name__} misplaces dips beyond 50 degrees by over 1%; FFDPI does not"
            )
            return


def of_the_azimuth(model: Model, medium: Medium) -> None:
    """Say what is assumed of the direction in which a cube's axis leans."""
    if not (model.grid.is_3d and "azimuth" in medium.kind.parameters):
        return
    warn_of_exchanged_axes(model.header)
    if "azimuth" not in model.layers and np.ptp(distinct(model.layers.get("tilt", np.zeros(1)))):
        warn("tilt= varies, but without azimuth= the axis leans along x everywhere; azimuth=0 says so")


def of_damped_amplitudes(method: Method, medium: Medium, levels: range, name: str, hertz: float) -> None:
    """Some methods damp oblique waves a little at each step, in order to stay stable."""
    sine = np.sin(np.radians(_AMPLITUDE_ANGLE))
    nepers = 2 * np.cumsum(method.damping_by_layer(medium, 2 * np.pi * hertz, sine)[levels])
    if len(nepers) and (loss := 1 - np.exp(-nepers[-1])) > _MOST_LOSS:
        depth = medium.grid.z.coordinates[levels][np.argmax(1 - np.exp(-nepers) > _MOST_LOSS)]
        warn(
            f"condition={name}: {type(method).__name__} damps reflections at {_AMPLITUDE_ANGLE:g} degrees in "
            f"this model, by {_MOST_LOSS:.0%} at depth {depth:g} and up to {loss:.0%} below; FFDPI does not"
        )


def of_one_way_times(time: Axis) -> None:
    if titles.understood(time.label).kind == "one-way":
        warn(f'the data\'s axis "{time.label}" is taken for two-way time; for one-way time, give twoway=n')


def of_a_late_record(time: Axis, tdatum: float | None) -> None:
    if tdatum is None and time.o > 0:
        warn(
            f"the record starts at {time.o:g} s, so events that reach the datum sooner are lost; "
            "give tdatum=0"
        )
