"""One gather's two wavefields on one grid and window, and what the imaging condition makes of them there."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from oneway.core.grids import Array, Axis, Window
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.conditions.converted import Converted
from oneway.imaging.conditions.lags import LagCorrelator
from oneway.imaging.plan import Plan
from oneway.imaging.planning.windows import Windows
from oneway.kernels import LANES
from oneway.kernels.runtime.tape import Action, Levels, Recording, Rows, Sweep, aligned
from oneway.methods import gain_limit
from oneway.methods.changed import Changed
from oneway.methods.gain_limit import Paths
from oneway.methods.losses import Loss
from oneway.methods.plane import Plane, pointwise
from oneway.methods.stepper import InTurn, Stepper, TwoWays
from oneway.propagation import regridding
from oneway.propagation.grid_schedules import DepthInterval
from oneway.propagation.regridding import Banded, kernels

Kept = TypeVar("Kept")


def _finer(own: Axis, users: Axis, spacing: float) -> Axis:
    """Over the same extent with `spacing` times the interval, or the user's axis if that is hardly finer."""
    if abs(own.d * spacing / users.d) < 1.15:
        return users
    return replace(own, n=int((own.n - 1) / spacing) + 1, d=own.d * spacing)


def _at_any_level(field: Rows) -> Array:
    return np.broadcast_to(field.array, (2, *field.array.shape))


def plane_of(plan: Plan, windows: Windows, interval: DepthInterval) -> Plane:
    """The plane on which a gather visits these levels."""
    medium = plan.coarse_models[interval.coarsening].window(windows.of(interval), windows.media[0])
    return Plane(medium, windows.border(interval), plan.choices.stages[interval.stage].band.damping)


class Wavefields:
    """The source's and the receivers' wavefield on one grid and window.

    The source's recorded waves can reach `lit` points of a level. At zero offset that is 0. `shares` are
    those of each visited level in the image, for the product's real part and perhaps for its imaginary one.
    """

    def __init__(
        self, plan: Plan, windows: Windows, interval: DepthInterval, lit: int, shares: list[Banded]
    ) -> None:
        coarse_model, window = plan.coarse_models[interval.coarsening], windows.of(interval)
        self.stage, self.shares, self.window = interval.stage, shares, window
        self._condition, self._stride = plan.condition, coarse_model.coarsening.z
        self.coarse_model, self._changes = coarse_model, set[int]()
        self.plane = plane = plane_of(plan, windows, interval)
        self.receiver_plane, self.slowness = plane, plane.medium.slowness
        if coarse_model.up:
            self.receiver_plane = Plane(
                coarse_model.up.window(window, windows.media[-1]), plane.pad, plane.damping
            )
            self.receiver_plane.omega = plane.omega
        if coarse_model.changed is not None:
            self.slowness = coarse_model.changed[:, *coarse_model.part_under(window)]
        self.receiver = plane.field()
        self.source = plane.field() if lit else self.receiver
        self.kept: dict[str, Any] = {}  # What `once` has made.
        self._paths: Paths | None = None
        self.changed_stepper: Changed | None = None
        self.losses: tuple[Loss, ...] = ()  # The source's and the receivers'.
        self.stepper = self._stepper(plan)
        self.partner, sweeps = plan.condition.partner(plane, self.source, lit)
        self.make_partner = Recording(sweeps)

        self._grid = grid = plan.medium.grid.window(window)
        self._is_coarse = coarse_model.coarsening.x != 1 or coarse_model.coarsening.y != 1
        self._product_plane, own, spacing = plane, plane.medium.grid, plan.choices.product_spacing
        if self._is_coarse and spacing < 1 and not plan.condition.lags:
            finer = replace(own, y=_finer(own.y, grid.y, spacing), x=_finer(own.x, grid.x, spacing))
            self._product_plane = Plane(replace(plane.medium, grid=finer), pad=0)

        # The condition fills `_own` on the grid of the product. `_layers` are the same on the user's.
        shapes, product = plan.condition.layer_shapes(plan.medium.grid, window), self._product_plane
        self._own = self._layers = {name: aligned(*shape) for name, shape in shapes.items()}
        if self._is_coarse and not plan.condition.lags:
            self._own = {name: aligned(product.y.n, product.x.n + LANES) for name in shapes}
        lags = plan.condition.lags
        self._correlator = lags and LagCorrelator(lags, plane, window, grid if self._is_coarse else None)

    def _stepper(self, plan: Plan) -> Stepper:
        model, attenuation = self.coarse_model, plan.attenuation
        down = up = self.planned_stepper = model.method.stepper(self.plane)
        if model.changed is not None:
            down = up = self.changed_stepper = Changed(down, self.slowness, plan.has_exact_gradient)
        if model.up:
            up = model.up.method.stepper(self.receiver_plane)
        if attenuation is None or model.gamma is None:
            return down if up is down else TwoWays(down, up, self.receiver)

        part = model.part_under(self.window)
        gamma = model.gamma[:, *part]
        paths = None
        if model.shared_paths is not None:
            paths = Paths(*[model.shared_paths[:, *part]] * 2)
        elif attenuation.most_gain:
            paths = self._paths = Paths(*np.zeros((2, *self.plane.medium.grid.shape), np.float32))
        of_source = attenuation
        if plan.condition.divides:  # The division restores what the source's wavefield has lost.
            of_source = attenuation._replace(
                sense=1.0, most_gain=attenuation.most_gain * (not attenuation.gives_back)
            )
        down_loss = Loss(self.plane, gamma, paths, of_source, model.highest_omega)
        if up is down and of_source == attenuation:
            self.losses = down_loss, down_loss
            return InTurn(down, down_loss)
        up_loss = Loss(self.receiver_plane, gamma, paths, attenuation, model.highest_omega)
        self.losses = down_loss, up_loss
        return TwoWays(InTurn(down, down_loss), InTurn(up, up_loss), self.receiver)

    def once(self, name: str, record: Callable[[], Kept]) -> Kept:
        """Make something that depends on these wavefields alone, and keep it for every later gather."""
        if name not in self.kept:
            self.kept[name] = record()
        return self.kept[name]

    def start_paths(self, sources: Array | None, receivers: Array) -> None:
        """Let the gain of Q compensation be limited along the paths from these points."""
        if self._paths:
            legs = zip(self.losses, (sources, receivers), strict=True)
            sums = [(loss.sums, points) for loss, points in legs if points is not None]
            gain_limit.trace(self._paths, self.plane.medium.grid, sums)

    def step_to(self, iz: int, fields: list[Rows], transposed: bool = False) -> list[Action]:
        """To the user's level iz, from the one before it that this grid has."""
        return self.stepper.step(iz // self._stride - 1, fields, transposed)

    def also_changes_at(self, layers: Iterable[int]) -> None:
        """From now on, the step through each of these layers leads to a new group of levels."""
        self._changes |= set(layers)

    def uniform_groups(self, levels: range, breaks: Iterable[int]) -> Iterator[range]:
        """Cut the levels where the step that leads to them changes its kind, and before each of the
        `breaks`.
        """
        cuts = {*breaks, *((layer + 1) * self._stride for layer in (*self.stepper.changes, *self._changes))}
        edges = [levels.start, *sorted(cut for cut in cuts if cut in levels[1:]), levels.stop]
        return (range(start, stop, levels.step) for start, stop in itertools.pairwise(edges))

    def transfer(
        self, other: "Wavefields", source: bool, receiver: bool, transposed: bool = False
    ) -> Recording:
        """From this grid to the other."""
        pairs = [(self.source, other.source)] if source else []
        pairs += [(self.receiver, other.receiver)] if receiver else []
        return Recording(
            s
            for own, out in pairs
            for s in regridding.transfer(self.plane, own, other.plane, out, transposed)
        )

    @functools.cached_property
    def _weighted(self) -> Rows:
        """For converted waves: one wavefield, times its part of their weight."""
        return self.plane.field()

    @functools.cached_property
    def loading(self) -> list[Recording]:
        """What the condition needs of the model, for the layer below a level."""
        return [self.plane.load, self.receiver_plane.load] if isinstance(self._condition, Converted) else []

    def layer_below(self, iz: int) -> list[Action]:
        return [(recording, iz // self._stride) for recording in self.loading]

    def _turning(self, field: Rows, sign: int) -> Recording:
        return Recording([self.plane.rows(pointwise.turn(field=field, n=self.plane.width, sign=sign))])

    def add_to_image(self, images: Outputs, corner: Window) -> list[Recording]:
        """`imaging` with the partner as it is, and then `spreading`. They can be played at any level."""
        condition, spreadings = self._condition, self.spreading(images, corner)
        if isinstance(condition, Converted):
            weighted, source, receiver = (
                self._weighted,
                _at_any_level(self.source),
                _at_any_level(self.receiver),
            )
            products = [
                [
                    Recording([condition.weighting(self.plane, weighted, source, is_source=True)]),
                    self.imaging(_at_any_level(weighted)),
                ],
                [
                    Recording(
                        [condition.weighting(self.receiver_plane, weighted, receiver, is_source=False)]
                    ),
                    self.imaging(source, field=weighted),
                ],
            ]
        else:
            products = [[self.imaging(_at_any_level(self.partner))]]
        parts = [[one for product in products for one in (*product, spreading)] for spreading in spreadings]
        if len(parts) == 1:
            return parts[0]
        # The imaginary part of a product is the real part of -i times it.
        return [*parts[0], self._turning(self.receiver, -1), *parts[1], self._turning(self.receiver, 1)]

    def feeding(
        self, readings: list[Recording], products: list[Recording], fields: list[Rows]
    ) -> Callable[[int, int], list[Action]]:
        """The transpose of `add_to_image`, as the actions for a level of the image and one of a store.

        `readings` are the transposed `spreading`, and the `products` add what they read to the `fields`.
        """
        turns = [[self._turning(field, sign) for field in fields] for sign in (1, -1)] * (len(readings) > 1)

        def actions(iz: int, kept: int) -> list[Action]:
            real, *imaginary = ([(reading, iz), *((one, kept) for one in products)] for reading in readings)
            if not imaginary:
                return real
            there, back = ([(turn, 0) for turn in own] for own in turns)
            return [*real, *there, *imaginary[0], *back]

        return actions

    def scattering(self, partners: Array) -> list[Recording]:
        """Scatter the source's wavefield, `partners` at each level, off the image into the receivers'."""
        condition = self._condition
        if not isinstance(condition, Converted):
            return [self.imaging(partners, transposed=True)]
        weighted, receiver = self._weighted, _at_any_level(self.receiver)
        return [
            Recording(
                [self.plane.clear(weighted), condition.weighting(self.plane, weighted, partners, True)]
            ),
            self.imaging(_at_any_level(weighted), transposed=True),
            Recording([self.plane.clear(weighted)]),
            self.imaging(partners, transposed=True, field=weighted),
            Recording([condition.weighting(self.receiver_plane, weighted, receiver, False, transposed=True)]),
        ]

    def _within(self, image: Array, corner: Window) -> Array:
        """This window's part of an image that covers the window `corner`."""
        own, whole = map(self._condition.window, (self.window, corner))
        pairs = zip(own, whole, strict=True)
        y, x = (slice(part.start - first.start, part.stop - first.start) for part, first in pairs)
        return image[..., y, x]

    def _refinement(self, transposed: bool) -> list[Sweep]:
        if self._own is self._layers:
            return []
        own, sweeps = self._product_plane.medium.grid, []
        for name, layer in self._layers.items():
            axes, fine_axes = (own.y, own.x), (self._grid.y, self._grid.x)
            sweeps += regridding.refine(self._own[name], axes, layer, fine_axes, transposed)
        return sweeps

    def _product(self, partners: Array, transposed: bool, receiver: Rows) -> list[Sweep]:
        plane = self._product_plane
        inside, recorded = (
            partners[:, plane.y.inside, plane.x.inside],
            plane.interior(receiver),
        )
        return self._condition.image(plane, self._own, recorded, inside, transposed)

    @functools.cached_property
    def _finer_fields(self) -> tuple[Rows, Rows]:
        return self._product_plane.field(), self._product_plane.field()

    def _finer_product(self, partners: Array, transposed: bool, field: Rows) -> list[Sweep]:
        """A product has the sum of its factors' wavenumbers, so both are interpolated first."""
        plane, finer, (receiver, partner) = self.plane, self._product_plane, self._finer_fields
        matrices = regridding.between_planes(plane, finer)
        source = regridding.resampling(plane, Levels(partners), partner.array, *matrices, transposed=False)
        recorded = regridding.resampling(plane, field.array, receiver.array, *matrices, transposed)
        product = self._product(_at_any_level(partner), transposed, receiver)
        return (
            [source, finer.clear(receiver), *product, recorded]
            if transposed
            else [source, recorded, *product]
        )

    def imaging(
        self, partners: Array, transposed: bool = False, field: Rows | None = None, mirrored: bool = False
    ) -> Recording:
        """Image one level: multiply the receivers' wavefield by the source's, and sum over frequencies.

        `partners` has the conjugated source wavefield of each level, as the condition weighs it. The
        transpose scatters that off the image. Another `field` may take the receivers' place, and if it is on
        the source's side, the lags are `mirrored`.
        """
        field = field or self.receiver
        if self._correlator:
            layer = self._layers["image"][:: -1 if mirrored else 1]
            return Recording(self._correlator.sweeps(layer, field.array, partners, transposed))
        product = self._product if self._product_plane is self.plane else self._finer_product
        image = product(partners, transposed, field)
        return Recording(
            [*self._refinement(True), *image] if transposed else [*image, *self._refinement(False)]
        )

    def spreading(self, images: Outputs, corner: Window, transposed: bool = False) -> list[Recording]:
        """Add this level's layers to the levels of `images` that they have a share in.

        The transpose reads them. `images` cover the window `corner`. There is one recording for each part of
        the `shares`.
        """
        return [self._spreading(images, corner, shares, transposed) for shares in self.shares]

    def _spreading(self, images: Outputs, corner: Window, shares: Banded, transposed: bool) -> Recording:
        sweeps = []
        for name, layer in self._layers.items():
            if not layer.size:
                continue
            image = self._within(images[name], corner)
            # As (sweep, line, x). The longer of the lags and the rows goes inside one sweep.
            planes, first = (one if one.ndim == 3 else one[None] for one in (layer, image[0]))
            if len(planes) > planes.shape[1]:
                planes, first = planes.swapaxes(0, 1), first.swapaxes(0, 1)
            for rows, image_rows in zip(planes, first, strict=True):
                call = (kernels.gather_rows if transposed else kernels.scatter_rows)(
                    out=Rows(rows),
                    out_pitch=0,
                    count=1,
                    values=Rows(image_rows),
                    pitch=image.strides[0] // image.itemsize,
                    n=layer.shape[-1],
                    firsts=Levels(shares.firsts),
                    weights=Levels(shares.weights),
                    taps=shares.weights.shape[1],
                )
                sweeps.append(Sweep(len(rows), [call], independent=True))
        return Recording(sweeps)
