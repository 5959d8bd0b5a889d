"""The least band, period, windows and grids that keep the image. No choice looks at the data's values."""

import logging
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oneway import memory
from oneway.errors import warn
from oneway.extrapolators import guard
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method
from oneway.grids import Axis
from oneway.imaging import routes
from oneway.imaging.band import Band
from oneway.imaging.conditions import Condition
from oneway.imaging.damped_band import DampedBand
from oneway.imaging.layouts import Layout, Prestack
from oneway.imaging.routes import FINEST, Coarsening, Limits, Route, Rung
from oneway.imaging.settings import Settings
from oneway.scheduling.threads import side_by_side

# A narrower border makes the plane periodic, with a period that other grids would change.
_LEAST_BORDER = 12
_DEEP = 240  # Levels. On a shallower line, to set up more windows costs as much as they save.


class Choices(NamedTuple):
    """`routes` has one for each block. Levels from `bottom` on are not imaged."""

    band: Band
    routes: list[Route]
    bottom: int
    aperture: float


@dataclass(frozen=True)
class Planner:
    """`stations` is the level below which there are none."""

    medium: Medium
    time: Axis
    layout: Layout
    method: Method
    condition: Condition
    settings: Settings
    stations: int

    @property
    def _images(self) -> bool:
        return self.settings.zdatum is None

    @property
    def _regrids(self) -> bool:
        return self.settings.adapt and self._images and self.condition.takes_other_grids

    @property
    def _has_border(self) -> bool:
        return self.settings.padding(self.medium.grid) >= _LEAST_BORDER

    @property
    def _longest_leg(self) -> float:
        """In seconds, from the stations to the image.

        A band-limited event rings on after the record's end.
        """
        latest = 1.1 * (self.time.last - self.layout.times(self.medium)[0]) + 8 * self.time.d
        return latest / 2 if isinstance(self.layout, Prestack) else latest

    @property
    def _top_speed(self) -> float:
        return 1 / float((self.medium.fastest / self.medium.oblique_speeds[1]).min())

    def _highest_frequency(self) -> float | None:
        settings, grid = self.settings, self.medium.grid
        if settings.fmax is not None or not settings.adapt:
            return settings.fmax
        highest = self.condition.highest_frequency
        if self._images and not isinstance(self.layout, Prestack):
            # Above this, no wave in any direction fits the grid anywhere in the model.
            corner = math.hypot(*(0.5 / axis.d for axis in grid.named.values()))
            highest = corner * self._top_speed
        return highest if highest > 1.5 * settings.fmin else None

    def _bottom(self) -> int:
        """The first level that no wave reaches within the record."""
        z, settings = self.medium.grid.z, self.settings
        if not (settings.adapt and self._images and settings.tpad is None):
            return z.n
        times = z.d * np.cumsum(self.medium.fastest[self.stations :])
        return min(self.stations + int(np.searchsorted(times, self._longest_leg)) + 2, z.n)

    def _aperture(self) -> float:
        """The layout's, but no further than the fastest wave goes within the record."""
        settings = self.settings
        if not (self._regrids and settings.tpad is None and settings.aperture is None and self._has_border):
            return self.layout.aperture
        return min(self.layout.aperture, self._longest_leg * self._top_speed)

    def _band(self, bottom: int, memsize: float | None) -> Band:
        settings, (earliest, latest) = self.settings, self.layout.times(self.medium)
        latest += 0 if self._images else self.time.last
        real = Band.choose(
            self.time, settings.fmin, self._highest_frequency(), settings.tpad, earliest, latest
        )
        remedy = "lower tpad=, or check the origins and units of time and depth"
        memory.require_room(
            64 * real.length, f"a period of {real.length * self.time.d:.3g} s", remedy, memsize
        )
        allowed = self.method._freedom().complex_frequencies and self.condition.takes_complex_frequencies
        if (
            not (settings.adapt and self._images and settings.tpad is None and allowed)
            or self.layout.has_filters
        ):
            return real
        vertical = float(self.medium.slowness[:bottom].sum(axis=0).max()) * self.medium.grid.z.d
        early = late = 0.0
        if isinstance(self.layout, Prestack):
            (first, last), (soonest, longest) = self.layout.wavelet.span, self.layout.delays
            early, late, vertical = -last, -first, 2 * vertical + longest
            late -= min(soonest, 0)
        damped = DampedBand.shorter_than(
            real,
            early,
            late,
            vertical,
            settings.fmax is None and real.omega[-1] / (2 * np.pi) > 0.99 * self.condition.highest_frequency,
        )
        fits = damped.end - damped.start < (real.length - 2) * self.time.d
        return damped if fits and damped.blocks <= 1.25 * real.blocks + 1 else real

    def choose(self, memsize: float | None, band: Band | None = None) -> Choices:
        settings, grid, bottom = self.settings, self.medium.grid, self._bottom()
        band, freedom = band or self._band(bottom, memsize), self.method._freedom()
        has_shots, has_border = isinstance(self.layout, Prestack), self._has_border
        limits = Limits(
            kind="shots" if has_shots else "zero offset in 3-D" if grid.is_3d else "zero offset",
            stations=self.stations,
            bottom=bottom,
            aperture=self._aperture(),
            opens=has_shots and settings.aperture is None and has_border and (grid.is_3d or bottom >= _DEEP),
            lateral=freedom.other_spacings and has_border,
            stride=(2 if grid.is_3d else 4) if freedom.longer_steps else 1,
        )
        if not self._regrids:
            return Choices(band, [routes.direct_route(limits)] * band.blocks, bottom, limits.aperture)
        power = self.condition.response(band.passed)
        from_here_on = np.append(np.maximum.accumulate(power[::-1])[::-1] / power.max(), 0)
        blocks = np.array([band.block_omega(block) for block in range(band.blocks)])
        powers = from_here_on[np.searchsorted(band.passed.omega, blocks[:, 0])]
        found = routes.plan_routes(self.medium, blocks[:, -1], powers, limits)
        return Choices(band, found, bottom, limits.aperture)

    def rungs(self, choices: Choices, threads: int) -> dict[Coarsening, Rung]:
        """The model on each grid that is used, with the method prepared for it."""
        band, padding, found, handovers = choices.band, self.settings.padding(self.medium.grid), {}, []
        has_sources = self.settings.adapt and isinstance(self.layout, Prestack)
        wanted = self.method._for_sources() if has_sources and not self.medium.grid.is_3d else self.method
        uses = [(block, stage) for block, route in enumerate(choices.routes) for stage in route.stages]
        lasts = routes.last_levels(choices.routes)
        media = side_by_side(lambda by: routes.coarsened(self.medium, by, lasts[by]), lasts, threads)
        for by, medium in zip(lasts, media, strict=True):
            blocks, levels = zip(
                *((block, stage.levels) for block, stage in uses if stage.by == by), strict=True
            )
            rung = Rung(by, medium, self.method)
            span = float(band.block_omega(min(blocks))[0]), float(band.block_omega(max(blocks))[-1])
            used = range(min(one.start for one in levels) // by.z, max(one[-1] for one in levels) // by.z + 1)
            method, depth = guard.prepare(wanted, rung.medium, *span, rung.padding(padding), used)
            found[by] = Rung(by, rung.medium, method)
            handovers += [] if depth is None else [depth]
        if handovers:
            warn(
                f"{type(self.method).__name__} amplifies waves in this model, "
                f"so CPFFD takes over from depth {min(handovers):g}; guard=n prevents that"
            )
        return found


def report(choices: Choices, medium: Medium) -> list[str]:
    """What was chosen, in a few lines."""
    band, z = choices.band, medium.grid.z
    low, high = band.passed.omega[[0, -1]] / (2 * np.pi)
    period = f"a period of {band.length * band.time.d:.3g} s"
    if band.damping:
        period += f", damped by {band.damping:.3g} per s"
    lines = [f"{low:.3g} to {high:.3g} Hz, as {band.count} frequencies with {period}"]
    stages = [stage for route in choices.routes for stage in route.stages]
    if any(stage.by != FINEST for stage in stages):
        share = sum(len(stage.levels) / (stage.by.y * stage.by.x) for stage in stages) / (
            len(choices.routes) * z.n
        )
        coarsest = max(stage.by for stage in stages)
        lines.append(
            f"grids up to {coarsest.x:.3g} times as coarse, with steps up to {coarsest.z} times as long, "
            f"leave {share:.0%} of the points"
        )
    reaches = sorted({stage.reach for stage in stages})
    if len(reaches) > 1:
        lines.append(f"each shot's window opens from {reaches[0]:g} to {reaches[-1]:g} beyond its stations")
    if choices.bottom < z.n:
        lines.append(
            f"the record ends before any wave returns from below depth {z.coordinates[choices.bottom]:g}"
        )
    return lines


def say(lines: list[str], verb: bool | None) -> None:
    """Through logging, which shows warnings even where nobody has set it up."""
    for line in lines if verb else ():
        logging.getLogger("oneway").warning(line)
