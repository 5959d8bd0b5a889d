"""Warnings that only the data can give: aliased traces, and waves that the grid or the method cannot carry.

A few lines of traces are taken aside as they are read. Nothing here changes the image.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oneway.core import streams
from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Axis, X, Y
from oneway.earth.medium import Medium
from oneway.errors import warn
from oneway.imaging import cautions
from oneway.survey import density, placed

_FEWEST_TRACES, _MOST_TRACES = 12, 192  # In one line.
_MOST_LINES = 6  # In each direction.
_SPIKY = 8.0  # Kurtosis, which is 3 for noise.
_COHERENT = 0.3  # With less of their energy above the noise, the data say nothing.
# Shares of the coherent energy that draw a warning. An event that is aliased from twice its peak frequency
# on has the first near Nyquist, and an image that is about a tenth wrong.
_NEAR_NYQUIST, _WITH_FALSE_COPIES, _TOO_STEEP = 0.015, 0.1, 0.4
# Main wavelengths of border. In a model that is only a few wide, every wave meets the border, and needs more.
_LEAST_BORDER, _LEAST_OF_NARROW, _NARROW = 1.0, 2.1, 5.0


class Line(NamedTuple):
    """The numbers of some traces, their places on an even lattice, its spacing, and the slowness there."""

    traces: Array
    places: Array
    spacing: float
    slowness: float


def _rows(points: Array, is_3d: bool, along_axes: bool) -> Iterator[tuple[Array, Array]]:
    """Straight rows of the points (y, x): their numbers, and their distances along the row."""
    if not is_3d:
        yield np.arange(len(points)), points[:, 1]
        return
    sides = None if along_axes else density.oblong_bin(points)
    turned = points if sides is None else points @ (sides / np.hypot(*sides.T)[:, None]).T
    for along, across in (turned.T, turned.T[::-1]):
        order = np.argsort(across)
        gaps = np.diff(across[order])
        rows = np.split(order, np.flatnonzero(gaps > gaps.max(initial=0) / 4) + 1)
        for row in rows[len(rows) // (2 * _MOST_LINES) :: len(rows) // _MOST_LINES + 1]:
            yield row, along[row]


def lines_of(medium: Medium, points: Array, first: int = 0, along_axes: bool = False) -> list[Line]:
    """Among the traces at these points (z, y, x), whose numbers start at `first`."""
    live, lines = np.flatnonzero(placed.inside(medium.grid, points)), []
    for row, along in _rows(points[live][:, [Y, X]], medium.grid.is_3d, along_axes) if len(live) else ():
        along, once = np.unique(along, return_index=True)
        parts = np.array_split(np.arange(len(along)), len(along) // _MOST_TRACES + 1)
        for part in parts[:: len(parts) // (_MOST_LINES + 1) + 1]:
            if len(part) < _FEWEST_TRACES:
                continue
            traces, spacing = live[row[once[part]]], float(np.median(np.diff(along[part])))
            places = np.rint((along[part] - along[part[0]]) / spacing).astype(int)
            slowness = placed.nearest_values(medium.slowness, placed.indices(medium.grid, points[traces]))
            if places[-1] < 2 * len(part):
                lines.append(Line(first + traces, places, spacing, float(np.median(slowness))))
    return lines


def _has_distinct_events(traces: Array) -> bool:
    """Badly aliased events fill all wavenumbers, as noise does. But most traces are quiet between them."""
    squares = (traces / (abs(traces).max() or 1)).astype(float) ** 2
    kurtosis = (squares**2).mean(axis=1) / (squares.mean(axis=1) ** 2 + 1e-12)
    return bool(np.median(kurtosis) > _SPIKY)


def _coherent_power(line: Line, traces: Array, time: Axis, band: slice) -> tuple[Array, float]:
    """Over (wavenumber, frequency), less the noise, which is alike at all wavenumbers; and all energy."""
    even = np.zeros((line.places[-1] + 1, time.n), np.float32)
    even[line.places] = traces / (abs(traces).max() or 1)
    from_the_end = np.minimum(np.arange(len(even)), np.arange(len(even))[::-1]) + 0.5
    even *= np.sin(np.pi / 2 * np.minimum(from_the_end / (0.15 * len(even)), 1))[:, None] ** 2
    spectra = np.fft.rfft(even, fast_length(time.n))[:, band]
    power = abs(np.fft.fft(spectra, fast_length(len(even)), axis=0)) ** 2 * float(abs(traces).max()) ** 2
    power = power.astype(float) / len(power)
    noise = 0 if _has_distinct_events(traces) else np.median(power, axis=0) / np.log(2)
    return power - noise, float(power.sum())


class Group(NamedTuple):
    """Lines that are judged together. `mute` gives a weight for each sample of their gather's traces."""

    lines: list[Line]
    first_trace: int = 0
    mute: Callable[[], Array | float] | None = None

    @property
    def traces(self) -> Array:
        return np.unique(np.concatenate([line.traces for line in self.lines]))


@dataclass(frozen=True, eq=False)
class DataChecks:
    """Compares the data with what a job can image, and gives each warning once, however often they pass.

    Attributes:
        stations: The level below which there are none.
        groups: The traces that are looked at.
        lowest, highest: The job's band, in Hz.
        steepest: The dip to which its method holds, in degrees.
        border: The samples of a plain border that is as good as the job's, if no wavelet chose that.
    """

    medium: Medium
    time: Axis
    stations: int
    groups: Sequence[Group] = ()
    lowest: float = 0.0
    highest: float = np.inf
    steepest: float = 90.0
    has_shots: bool = False
    images: bool = True
    border: float | None = None
    _said: set[str] = field(default_factory=set)

    @property
    def _groups(self) -> list[Group]:
        return [group for group in self.groups if group.lines]

    def findings(self, lines: list[Line], samples: list[Array]) -> dict[str, str]:
        """Return the warnings that these lines call for, by their kind."""
        hertz = np.fft.rfftfreq(fast_length(self.time.n), self.time.d)
        band = slice(*np.searchsorted(hertz, (self.lowest, self.highest)))
        hertz, size = hertz[band], max((float(abs(traces).max()) for traces in samples), default=0)
        if not (len(hertz) and size):
            return {}
        carried = cautions.carried_in_depth(self.medium, self.stations, legs=1)
        energy = coherent = steep = short = 0.0
        aliased, spectrum = np.zeros(len(lines)), np.zeros(len(hertz))
        for number, (line, traces) in enumerate(zip(lines, samples, strict=True)):
            power, total = _coherent_power(line, traces / np.float32(size), self.time, band)
            # In cycles for each trace spacing, so that Nyquist is a half.
            cycles, horizontal = (
                abs(np.fft.fftfreq(len(power)))[:, None],
                hertz * line.slowness * line.spacing,
            )
            if self.has_shots:  # Receivers enter as points, so each wave has a copy one cycle away.
                aliased[number] = power[1 - cycles < 0.9 * horizontal].sum() / _WITH_FALSE_COPIES
            else:
                aliased[number] = power[(cycles > 0.45) & (cycles < horizontal)].sum() / _NEAR_NYQUIST
            steep += power[
                (cycles > horizontal * np.sin(np.radians(self.steepest))) & (cycles < horizontal)
            ].sum()
            spectrum += power.sum(axis=0)
            short += power[:, hertz > carried].sum()
            energy, coherent = energy + total, coherent + power.sum()
        if coherent <= _COHERENT * energy:
            return {}

        texts = {}
        if aliased.sum() > coherent:
            line = lines[int(aliased.argmax())]
            texts["aliased"] = (
                f"the traces are {line.spacing:.4g} apart, which aliases their events into false dips; "
                f"interpolate them, or give fmax={0.5 / (line.slowness * line.spacing):.3g}"
            )
        if steep > _TOO_STEEP * coherent:
            texts["steep"] = (
                f"{min(steep / coherent, 1):.0%} of the data's energy is steeper than "
                f"angle={self.steepest:g}, and will be weak or misplaced; raise it, or use FFDPI"
            )
        if short > cautions.TOO_SHORT * coherent and self.images and not self.has_shots:
            texts["short"] = cautions.depth_step_text(self.medium, carried, "the data's wavelet")
        main = float(hertz @ spectrum.clip(0) / (spectrum.clip(0).sum() or 1))
        if self.border and main > 1e-4 * hertz.max():  # A constant is no wave.
            wavelength = 1 / (main * float(self.medium.fastest.mean()))
            _, *lateral = self.medium.grid.named.values()
            is_narrow = min(axis.n * abs(axis.d) for axis in lateral) < _NARROW * wavelength
            least = (_LEAST_OF_NARROW if is_narrow else _LEAST_BORDER) * wavelength
            if self.border * min(abs(axis.d) for axis in lateral) < least:
                texts["border"] = (
                    f"the data's waves, of {main:.3g} Hz, are too long for the absorbing border, which will "
                    f"echo them; give fmax={2.5 * main:.3g}, or a larger xpad="
                )
        return texts

    def _judge(self, group: Group, samples: Array) -> None:
        """`samples` are those of the group's traces."""
        numbers = group.traces
        if not np.isfinite(samples).all():  # The job refuses them.
            return
        if group.mute:
            samples = samples * np.asarray(group.mute())[numbers - group.first_trace]
        of_lines = [samples[np.searchsorted(numbers, line.traces)] for line in group.lines]
        for kind, text in self.findings(group.lines, of_lines).items():
            if kind not in self._said:
                self._said.add(kind)
                warn(text)

    def look_into(self, pick: streams.Picker) -> None:
        """For data that will not pass through this process."""
        for group in self._groups:
            self._judge(group, pick(group.traces))

    def tap(self, read: streams.Reader) -> streams.Reader:
        """The same traces."""
        waiting, position, kept = [(group, group.traces) for group in self._groups], 0, list[Array]()

        def read_and_listen(count: int) -> Array:
            nonlocal position
            traces, start = read(count), position
            position += count
            while waiting and waiting[0][1][0] < position:
                group, numbers = waiting[0]
                kept.append(traces[numbers[(start <= numbers) & (numbers < position)] - start])
                if numbers[-1] >= position:
                    break
                self._judge(group, np.concatenate(kept))
                del waiting[0], kept[:]
            return traces

        return read_and_listen
