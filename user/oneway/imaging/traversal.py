"""The one way down through the layers, and the one way up, for one gather and one block of frequencies."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from oneway import memory, survey
from oneway.extrapolators.plane import BYTES_PER_POINT, Plane, pointwise
from oneway.extrapolators.pspi import PSPI
from oneway.grids import Array, Window
from oneway.imaging.conditions import Outputs
from oneway.imaging.free_surface import FreeSurface
from oneway.imaging.plan import Plan, RegularTraces, ScatteredTraces, Spread
from oneway.imaging.stations import Receivers, SectionReceivers, Sources
from oneway.kernels.tape import Action, LevelRows, Recording, Rows, Tape, complex_lanes

SLAB_POINTS = 2**22  # The image is made a slab of levels at a time, so that no thread holds a whole one.
_SOURCE_STORE = 64 * memory.MB


def levels_kept(levels: int, points: int) -> int:
    """How many levels of the source wavefield modelling keeps at once."""
    return levels if levels * points * BYTES_PER_POINT <= _SOURCE_STORE else math.isqrt(levels) + 1


def _in_parts(levels: range, length: int) -> list[range]:
    return [levels[start : start + length] for start in range(0, len(levels), length)]


class Traversal:
    def __init__(self, plan: Plan, spread: Spread) -> None:
        self._plan, grid = plan, plan.medium.grid
        is_shot = isinstance(spread, survey.Stations)
        self.window = (
            survey.window(grid, spread, plan.aperture)
            if isinstance(spread, survey.Stations)
            else Window.whole(grid)
        )
        self._plane = plane = Plane(plan.medium.window(self.window), plan.padding)
        self._stepper = plan.method._stepper(plane)
        self._receiver = plane.field()
        self._source = plane.field() if is_shot else self._receiver
        self._sources: Sources | None = None
        self._receivers: Receivers | SectionReceivers
        self.scale = 1.0
        if isinstance(spread, RegularTraces):
            self._receivers = SectionReceivers(plane, self._receiver, spread.axes, spread.level)
        elif isinstance(spread, ScatteredTraces):
            self._receivers = Receivers(
                plane, self._receiver, spread.points, len(spread.points), spread.cells, spread.spacing
            )
        else:
            surface = plan.surface or FreeSurface(0.0, sources=False, receivers=False)
            points, signs = surface.with_receiver_ghosts(spread.receivers)
            self._receivers = Receivers(plane, self._receiver, points, len(spread.receivers), signs)
            self._sources = Sources(plane, self._source, surface.with_source_ghosts(spread))
            self.scale = plan.condition.scale(
                survey.indices(grid, spread.receivers[survey.inside(grid, spread.receivers)])
            )
        self._partner, sweeps = plan.condition.partner(plane, self._source)
        self._make_partner = Recording(sweeps)
        self._imaged = range(max((self._sources or self._receivers).top, plan.hidden), grid.z.n)
        self._top = min((self._sources or self._receivers).top, self._receivers.top)
        self._ascent: Tape | None = None

    def _start(self, block: int, spectra: Array | None) -> None:
        self._plane.omega[:] = self._plan.band.block_omega(block)
        self._stepper.tune()
        self._receivers.load(spectra)
        if self._sources:
            self._sources.tune()

    def _arrive(self, iz: int, source: bool = True, receivers: bool = True) -> list[Action]:
        """Step the source and the receivers down to level iz, and add the stations that lie there."""
        fields, stations = [], []
        if source and self._sources:
            fields += [self._source] if iz > self._sources.top else []
            stations.append((self._sources.fire(iz), iz))
        if receivers:
            fields += [self._receiver] if iz > self._receivers.top else []
            stations.append((self._receivers.exchange(iz), iz))
        return [*self._stepper.step(iz - 1, fields), *stations] if fields else stations

    def _leave(self, iz: int) -> list[Action]:
        """The transpose of the receivers' `_arrive`."""
        actions = [(self._receivers.exchange(iz, transposed=True), iz)]
        if iz > self._receivers.top:
            actions += self._stepper.step(iz - 1, [self._receiver], transposed=True)
        return actions

    def _imaging(self, first: int, layers: Outputs, partners: Array, transposed: bool = False) -> Recording:
        plane = self._plane
        inside = partners[:, plane.y.inside, plane.x.inside]
        return Recording(
            self._plan.condition.image(
                plane, first, layers, plane.interior(self._receiver), inside, transposed
            )
        )

    @functools.cached_property
    def _descent(self) -> list[tuple[range, Outputs, Tape]]:
        """For each slab: its levels, its layers, and the tape that fills them."""
        outputs = self._plan.condition.outputs(self._plane.medium.grid)
        shapes = {name: [axis.n for axis in axes[1:]] for name, axes in outputs.items()}
        depth = int(np.clip(SLAB_POINTS // sum(map(math.prod, shapes.values())), 1, len(self._imaged)))
        slab = {name: np.zeros((depth, *shape), np.float32) for name, shape in shapes.items()}
        partner = np.broadcast_to(self._partner.array, (depth, *self._partner.array.shape))
        actions = [action for iz in range(self._top, self._imaged.start) for action in self._arrive(iz)]
        slabs = []
        for levels in _in_parts(self._imaged, depth):
            image = self._imaging(levels.start, slab, partner)
            for iz in levels:
                actions += self._arrive(iz)  # Step the source, and step the receivers.
                actions += [(self._make_partner, iz), (image, iz - levels.start)]
            slabs.append(
                (levels, {name: layers[: len(levels)] for name, layers in slab.items()}, Tape(actions))
            )
            actions = []
        return slabs

    def down(self, block: int, spectra: Array) -> Iterator[tuple[range, Outputs]]:
        """Migrate the traces' spectra. Each slab of the outputs is overwritten by the next."""
        self._start(block, spectra)
        for levels, layers, tape in self._descent:
            tape.play()
            yield levels, layers

    def _scatter_upwards(self, images: Outputs) -> Iterator[Action]:
        """The source is needed from the bottom up. It is saved at the top of each part, and recomputed."""
        plane, source = self._plane, self._source
        if self._sources is None:
            parts, kept = [self._imaged], source.array[None]
        else:
            parts = _in_parts(self._imaged, levels_kept(self._imaged.stop, plane.height * plane.width))
            saved = LevelRows(complex_lanes(len(parts), plane.height, plane.pitch))
            save, restore = Recording([plane.copy(saved, source)]), Recording([plane.copy(source, saved)])
            kept = complex_lanes(len(parts[0]), plane.height, plane.pitch)
            keep = Recording([plane.copy(LevelRows(kept), self._partner)])
            for iz in range(self._top, self._imaged.start):
                yield from self._arrive(iz, receivers=False)
            for number, levels in enumerate(parts[:-1]):
                yield save, number
                yield from (action for iz in levels for action in self._arrive(iz, receivers=False))

        for number, levels in reversed(list(enumerate(parts))):
            if self._sources is not None:
                if number < len(parts) - 1:
                    yield restore, number
                for iz in levels:
                    yield from self._arrive(iz, receivers=False)
                    yield from [(self._make_partner, iz), (keep, iz - levels.start)]
            layers = {
                name: image[levels.start :, ..., self.window.y, self.window.x]
                for name, image in images.items()
            }
            scatter = self._imaging(levels.start, layers, kept, transposed=True)
            for iz in reversed(levels):
                yield scatter, iz - levels.start
                yield from self._leave(iz)
        for iz in reversed(range(self._top, self._imaged.start)):
            yield from self._leave(iz)

    def up(self, block: int, images: Outputs) -> Array:
        """The transpose of `down`: the spectra that these images, the same at every call, send to the
        receivers.
        """
        self._ascent = self._ascent or Tape(self._scatter_upwards(images))
        self._start(block, None)
        self._ascent.play()
        return self._receivers.recorded()

    def _to_datum(self, source: bool, receivers: bool) -> list[Action]:
        levels = range(self._top, int(self._plan.datum or 0) + 1)
        actions = [action for iz in levels for action in self._arrive(iz, source, receivers)]
        fields = [self._source] if source and self._sources else []
        actions += self._last_step([*fields, self._receiver] if receivers else fields)
        return [*actions, (self._make_partner, 0)]

    def _last_step(self, fields: list[Rows], transposed: bool = False) -> list[Action]:
        """From the level above the datum down to it, by PSPI, which needs no design for a thin layer."""
        iz, fraction = divmod(self._plan.datum or 0, 1)
        if not fraction:
            return []
        thin = Plane(self._plane.medium.layer(int(iz), fraction * self._plane.dz), self._plane.pad)
        thin.omega = self._plane.omega
        return PSPI()._stepper(thin).step(0, fields, transposed)

    def _multiply(self) -> list[Action]:
        """Shots give zero-offset data as the product of the two wavefields (Blacquière 1989, eq. 4.14)."""
        plane = self._plane
        receiver, partner = Rows(plane.interior(self._receiver)), Rows(plane.interior(self._partner))
        product = plane.interior_rows(pointwise.multiply(field=receiver, factors=partner, n=plane.x.n))
        return [(Recording([product]), 0)] if self._sources else []

    @functools.cached_property
    def _sinking(self) -> Tape:
        return Tape([*self._to_datum(source=True, receivers=True), *self._multiply()])

    def down_to_datum(self, block: int, spectra: Array) -> Array:
        """The wavefield at the datum, over the window."""
        self._start(block, spectra)
        self._sinking.play()
        return self._plane.interior(self._receiver)

    @functools.cached_property
    def _rising(self) -> Tape:
        actions = [*self._to_datum(source=True, receivers=False), *self._multiply()]
        actions += self._last_step([self._receiver], transposed=True)
        for iz in reversed(range(self._top, int(self._plan.datum or 0) + 1)):
            actions += self._leave(iz)
        return Tape(actions)

    def up_from_datum(self, block: int, wavefield: Array) -> Array:
        """The transpose of `down_to_datum`."""
        self._start(block, None)
        self._plane.interior(self._receiver)[...] = wavefield
        self._rising.play()
        return self._receivers.recorded()
