"""The choices that earlier versions made, for checkpoints of formats 1 to 3.

Those files do not store these choices, and their sums can only be continued with the same ones. So nothing
here may change. New jobs use `adaptation`.
"""

import math
from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, Grid, X, Y, ceil_div
from oneway.design.pade import STENCIL_BETA
from oneway.design.vti import Rock
from oneway.earth.medium import Medium
from oneway.imaging.choices import Choices, Encoding
from oneway.imaging.conditions.amplitudes import receiver_cells
from oneway.imaging.conditions.basic import Condition, Deconvolution, Normalised
from oneway.imaging.planning import reach, sampling_rules
from oneway.imaging.planning.adaptation import Planner
from oneway.imaging.tasks import encoding
from oneway.imaging.tasks.plane_waves import PlaneWaveTasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.methods.base import Method, Shortcuts
from oneway.methods.cpfd import CPFD
from oneway.methods.cpffd import CPFFD
from oneway.methods.ffdpi import FFDPI
from oneway.methods.kirchhoff import Kirchhoff
from oneway.propagation import grid_schedules
from oneway.propagation.damped_frequencies import DampedBand
from oneway.propagation.frequencies import Band
from oneway.propagation.grid_schedules import GridChoice, GridSchedule, Limits, Sampling
from oneway.propagation.stages import Stage
from oneway.survey import density, placed

TAPER = 0.05


class _EvenDeconvolution(Deconvolution):
    """All of a gather's receivers had one weight."""

    true_amplitudes = False

    def scale(self, receivers: Array, share: float) -> float:
        return receiver_cells(receivers)


class _EvenNormalised(Normalised):
    true_amplitudes, scale = False, _EvenDeconvolution.scale


class _CPFFD(CPFFD):
    _eases = False


class _FFDPI(FFDPI):
    _counterturn = 0.0


class _CPFD(CPFD):
    def allowed_shortcuts(self) -> Shortcuts:
        return Shortcuts(complex_frequencies=True)


class _UnadaptedKirchhoff(Kirchhoff):
    def for_line_sources(self) -> Method:
        return self


class _AdaptedKirchhoff(Kirchhoff):
    def allowed_shortcuts(self) -> Shortcuts:
        return Shortcuts(self.is_designed_freely and self.lookup == "linear", self.is_designed_freely, False)

    def for_line_sources(self) -> Method:
        return Kirchhoff(**vars(self)).for_line_sources()


def method(today: Method, adapt: bool) -> Method:
    if type(today) is CPFFD:
        return _CPFFD(**vars(today))
    if type(today) is CPFD:
        return _CPFD(**vars(replace(today, reference="min")))
    if type(today) is FFDPI:
        return replace(today, pade=today.pade or "real")
    if type(today) is Kirchhoff:
        return (_AdaptedKirchhoff if adapt else _UnadaptedKirchhoff)(**vars(today))
    return today


def method_of_0_3(today: Method) -> Method:
    return _FFDPI(**vars(today)) if type(today) is FFDPI else today


def condition(today: Condition) -> Condition:
    """Only the chosen gathers were made."""
    if isinstance(today, Deconvolution | Normalised):
        kind = _EvenDeconvolution if isinstance(today, Deconvolution) else _EvenNormalised
        return kind(today.wavelet, today.eps, lags=today.lags)
    return replace(today, lags=today.gathers)


def border(planner: Planner) -> int:
    return (
        (24 if planner.medium.grid.is_3d else 64) if planner.settings.xpad is None else planner.settings.xpad
    )


def aperture(planner: Planner) -> float:
    if not isinstance(planner.tasks, ShotTasks):
        return math.inf
    z = planner.tasks.survey.grid.z
    return z.n * z.d if planner.settings.aperture is None else planner.settings.aperture


def _travel_time(medium: Medium, obliquity: float, width: float) -> float:
    z, slowest = medium.grid.z, float((medium.slowest / medium.oblique_speeds[0]).max())
    return min(obliquity * medium.vertical_time, math.hypot(z.n * z.d, width) * slowest)


def _times(planner: Planner) -> tuple[float, float]:
    medium, tasks, grid = planner.medium, planner.tasks, planner.medium.grid
    if not isinstance(tasks, ShotTasks):
        return 0.0, _travel_time(medium, 3.0, grid.width)
    ny, nx = tasks.window_within(aperture(planner))
    legs = 2 * _travel_time(medium, 1.75, math.hypot((ny - 1) * grid.y.d, nx * grid.x.d))
    first, last = np.add(tasks.wavelet.span, tasks.delays)
    hidden = legs if tasks.has_filters else 0.0
    return min(first, 0) - hidden, legs + last + hidden


def _band(planner: Planner, bottom: int, top_speed: float) -> Band:
    settings, medium, tasks, images = (
        planner.settings,
        planner.medium,
        planner.tasks,
        planner.settings.zdatum is None,
    )
    highest = settings.fmax
    if highest is None and settings.adapt:
        highest = planner.condition.highest_frequency
        if images and not tasks.has_shots:
            highest = math.hypot(*(0.5 / axis.d for axis in medium.grid.named.values())) * top_speed
        highest = highest if highest > 1.5 * settings.fmin else None
    earliest, latest = _times(planner)
    latest += 0 if images else planner.time.last
    real = Band.choose(planner.time, settings.fmin, highest, settings.tpad, earliest, latest)
    allowed = (
        planner.method.allowed_shortcuts().complex_frequencies and planner.condition.takes_complex_frequencies
    )
    if not (settings.adapt and images and settings.tpad is None and allowed) or tasks.has_filters:
        return real
    vertical = float(medium.slowness[:bottom].sum(axis=0).max()) * medium.grid.z.d
    early = late = 0.0
    if isinstance(tasks, ShotTasks):
        (first, last), (soonest, longest) = tasks.wavelet.span, tasks.delays
        early, late, vertical = -last, -first - min(soonest, 0), 2 * vertical + longest
    is_faint = (
        settings.fmax is None and real.omega[-1] / (2 * np.pi) > 0.99 * planner.condition.highest_frequency
    )
    damped = DampedBand.shorter_than(real, early, late, vertical, is_faint, suppression=12.0)
    fits = damped.end - damped.start < (real.length - 2) * planner.time.d
    return damped if fits and damped.blocks <= 1.25 * real.blocks + 1 else real


def _schedules(planner: Planner, band: Band, bottom: int, widest: float) -> list[GridSchedule]:
    medium, grid, shortcuts = planner.medium, planner.medium.grid, planner.method.allowed_shortcuts()
    has_shots, has_border = planner.tasks.has_shots, border(planner) >= 12
    is_cube = grid.is_3d and not has_shots
    lateral_samples = 3.0 if has_shots else 2.7 if is_cube else 4.0
    sampling = Sampling(lateral_samples, 6.0 if has_shots else 4.0, 4.5 if grid.is_3d else 5.5)

    walls = 1 + (1.0 if is_cube else 3.0) * np.clip(sampling_rules.lateral_jumps(medium) - 0.2, 0, 0.5)
    slowest = (medium.slowest / medium.oblique_speeds[0] * walls)[:bottom]
    omegas, powers = planner.tops_of_blocks(band)
    shares = np.interp(powers, (0, 0.5), (2.2 / lateral_samples, 1))
    wavelengths = 2 * np.pi / np.outer(omegas * shares, np.maximum.accumulate(slowest[::-1])[::-1])

    reaches, depths = np.full(bottom, widest), (np.arange(bottom) - planner.stations) * grid.z.d
    if has_shots and planner.settings.aperture is None and has_border and (grid.is_3d or bottom >= 240):
        for share in (0.5, 0.25):
            reaches[2.0 * depths <= share * widest] = share * widest
    stride = (2 if grid.is_3d else 4) if shortcuts.longer_steps else 1
    limits = Limits(sampling, planner.stations, reaches, shortcuts.other_spacings and has_border, stride)
    return grid_schedules.plan_schedules(grid, wavelengths, limits)


def _encoding(planner: Planner, tasks: PlaneWaveTasks) -> Encoding:
    settings, grid, sources = planner.settings, tasks.survey.grid, tasks.shots.sources
    nodes = np.rint(placed.indices(grid, sources)).astype(int).clip(0, np.array(grid.shape) - 1)
    nodes[:, 0] += planner.medium.grid.z.n - grid.z.n
    slowness = float(
        np.median(1 / Rock(*(layers[tuple(nodes.T)] for layers in planner.medium.rock)).horizontal)
    )
    wavelength = 1 / (0.3 * min(planner.condition.highest_frequency, settings.fmax or math.inf) * slowness)
    share = 1.0 if settings.lags or settings.condition == "amplitude" else 0.4
    apart = max(share * (tasks.longest_offset + grid.z.n * grid.z.d), 4 * wavelength)
    orders = np.ceil(np.minimum(1.1 * np.ptp(sources[:, [Y, X]], axis=0), apart) / tasks.spacing / 2)
    period = (2 * orders + 1) * tasks.spacing
    least = 0.9 * 2 * np.pi * 2.5 / period.max()
    return Encoding(tuple(period), tuple(orders.astype(int)), (0.9 * slowness, 1.1 * slowness), least, None)


def choose(planner: Planner, band: Band | None = None) -> Choices:
    settings, medium, tasks, grid = planner.settings, planner.medium, planner.tasks, planner.medium.grid
    adapts = settings.adapt and settings.zdatum is None
    regrids = adapts and planner.condition.takes_other_grids
    latest = 1.1 * (planner.time.last - _times(planner)[0]) + 8 * planner.time.d
    leg = latest / 2 if tasks.has_shots else latest
    top_speed = 1 / float((medium.fastest / medium.oblique_speeds[1]).min())

    bottom = (
        reach.deepest_level(medium, planner.stations, leg) if adapts and settings.tpad is None else grid.z.n
    )
    band, widest = band or _band(planner, bottom, top_speed), aperture(planner)
    if regrids and settings.tpad is None and settings.aperture is None and border(planner) >= 12:
        widest = min(widest, leg * top_speed)
    found = [grid_schedules.without_coarsening(bottom, widest)] * band.blocks
    if regrids:
        found = _schedules(planner, band, bottom, widest)
    grids = {
        coarsening: GridChoice(grid_schedules.same_width(grid, coarsening, border(planner)), STENCIL_BETA)
        for coarsening in grid_schedules.last_levels(found)
    }

    waves, blocks_in_task = _encoding(planner, tasks) if isinstance(tasks, PlaneWaveTasks) else None, 1
    if isinstance(tasks, ShotTasks):
        bounded = max(2**31 // (math.prod(tasks.window_within(aperture(planner))) * grid.z.n), 1)
        blocks_in_task = min(ceil_div(band.blocks, ceil_div(16, tasks.gathers(band, waves))), bounded)
    taper = TAPER if settings.taper is None else settings.taper
    stages = (Stage(band, found),)
    return Choices(stages, grids, bottom, widest, widest, blocks_in_task, taper, waves, is_of_0_3=True)


def scattered_traces(grid: Grid, points: Array, given: Array | None) -> tuple[object, ...]:
    """Their places, the cells that each stood for, and their spacing."""
    dy, dx = abs(grid.y.d), abs(grid.x.d)
    if given is not None:
        in_cells = (given[-1] / dy if grid.is_3d else 1.0), given[0] / dx
        return points, np.full(len(points), np.prod(in_cells)), [max(round(one, 2), 1.0) for one in in_cells]
    if grid.is_3d:
        side = np.sqrt(dx * dy)
        cells, spacing = density.over_an_area((points[:, [Y, X]] - (grid.y.o, grid.x.o)) / side)
        return points, cells, [max(round(spacing * side / step, 1), 1.0) for step in (dy, dx)]
    x = ((points[:, X] - grid.x.o) / dx).round(3)
    places, which, repeats = np.unique(x, return_inverse=True, return_counts=True)
    if len(places) == 1:
        return points, 1 / repeats[which], (1.0, 1.0)
    usual = float(np.median(np.diff(places)))
    gaps = np.pad(np.minimum(np.diff(places), 2 * max(usual, 1.0)), 1, constant_values=usual)
    return points, ((gaps[:-1] + gaps[1:]) / 2 / repeats)[which], (1.0, max(round(usual, 2), 1.0))


def plane_waves(waves: Encoding, band: Band) -> tuple[Array, Array]:
    """Their wavenumbers, and their weights at each frequency."""
    wavenumbers = encoding.wavenumbers(waves)
    omega = np.concatenate([band.block_omega(block) for block in range(band.blocks)])
    slowness, least = waves.slownesses[0] / 0.9, 2 * np.pi * 2.5 / max(waves.period)
    sines = np.hypot(*wavenumbers.T)[:, None] / np.maximum(omega * slowness, least)
    weights = np.interp(sines, (0.9, 1.1), (1, 0)).astype(np.float32)
    return wavenumbers, weights[weights.any(axis=1)]


def _largest_of_neighbours(layer: Array, axis: int) -> Array:
    padded = np.pad(np.moveaxis(layer, axis, 0), ((1, 1), (0, 0)), "edge")
    return np.moveaxis(np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1]), 0, axis)


def most_absorbing_paths(planner: Planner, gamma: Array) -> Array:
    """What limited the gain in version 0.3.0: one sum of gamma times vertical time, for every gather."""
    medium, grid, top = (
        planner.mean_medium,
        planner.medium.grid,
        planner.stations if planner.tasks.spread else 0,
    )
    sums, total = np.empty(grid.shape, np.float32), np.zeros(grid.shape[1:], np.float32)
    for level in range(grid.z.n):
        delays = gamma[level] * medium.slowness[level] * np.float32(grid.z.d * (level >= top))
        sums[level] = total + delays / 2
        total = total + delays
        for at, axis in ((Y, grid.y), (X, grid.x)):
            samples = math.tan(math.radians(60)) * grid.z.d / abs(axis.d)
            for _ in range(min(int((level + 1) * samples) - int(level * samples), axis.n - 1)):
                total = _largest_of_neighbours(total, at - 1)
    return sums * planner.tasks.legs
