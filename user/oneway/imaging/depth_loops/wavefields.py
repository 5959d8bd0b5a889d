"""One gather's two wavefields on one grid and window, and what the imaging condition makes of them there."""

import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from oneway.core.grids import Array, Window
from oneway.earth.medium import Medium
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.conditions.lags import LagCorrelator
from oneway.imaging.plan import Plan
from oneway.kernels import LANES
from oneway.kernels.tape import Action, Levels, Recording, Rows, Sweep, aligned
from oneway.methods.plane import Plane
from oneway.propagation import regridding
from oneway.propagation.grid_schedules import CoarseModel
from oneway.propagation.regridding import Banded, kernels


class Wavefields:
    """The source's and the receivers' wavefield on one grid and window.

    `window` is on the user's grid, within the part of the model that the whole gather uses, `whole`.

    The source's recorded waves can reach `lit` points of a level. At zero offset that is 0.
    """

    def __init__(
        self, plan: Plan, coarse_model: CoarseModel, window: Window, whole: Medium, lit: int
    ) -> None:
        self._condition, self._stride, self.window = plan.condition, coarse_model.coarsening.z, window
        self.plane = plane = Plane(coarse_model.window(window, whole), coarse_model.border, plan.band.damping)
        self.stepper = coarse_model.method.kernel_stepper(plane)
        self.receiver = plane.field()
        self.source = plane.field() if lit else self.receiver
        self.partner, sweeps = plan.condition.partner(plane, self.source, lit)
        self.make_partner = Recording(sweeps)

        # The condition fills `_own` on the plane's grid. `_layers` are the same on the user's.
        self._grid = plan.medium.grid.window(window)
        shapes = plan.condition.layer_shapes(plan.medium.grid, window)
        self._own = self._layers = {name: aligned(*shape) for name, shape in shapes.items()}
        self._is_coarse = coarse_model.coarsening.x != 1 or coarse_model.coarsening.y != 1
        if self._is_coarse and not plan.condition.lags:
            self._own = {
                name: aligned(*layer.shape[:-2], plane.y.n, plane.x.n + LANES)
                for name, layer in self._layers.items()
            }

    def step_to(self, iz: int, fields: list[Rows], transposed: bool = False) -> list[Action]:
        """To the user's level iz, from the one before it that this grid has."""
        return self.stepper.step(iz // self._stride - 1, fields, transposed)

    def uniform_groups(self, levels: range, breaks: Iterable[int]) -> Iterator[range]:
        """Cut the levels where the step that leads to them changes its kind, and before each of the
        `breaks`.
        """
        cuts = {*breaks, *((layer + 1) * self._stride for layer in self.stepper.changes)}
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
    def correlation(self) -> Recording:
        """`imaging` with the partner as it is, at any level."""
        return self.imaging(np.broadcast_to(self.partner.array, (2, *self.partner.array.shape)))

    def _refinement(self, transposed: bool) -> list[Sweep]:
        if self._own is self._layers:
            return []
        own, sweeps = self.plane.medium.grid, []
        for name, layer in self._layers.items():
            coarse = self._own[name].reshape(-1, *self._own[name].shape[-2:])
            for one, fine in zip(coarse, layer.reshape(-1, *layer.shape[-2:]), strict=True):
                sweeps += regridding.refine(
                    one, (own.y, own.x), fine, (self._grid.y, self._grid.x), transposed
                )
        return sweeps

    def imaging(self, partners: Array, transposed: bool = False) -> Recording:
        """Between the wavefields and this level's layers on the user's grid.

        `partners[level]` is multiplied by.
        """
        plane, lags = self.plane, self._condition.lags
        if lags:
            correlator = LagCorrelator(lags, plane, self.window, self._grid if self._is_coarse else None)
            return Recording(
                correlator.sweeps(self._layers["image"], self.receiver.array, partners, transposed)
            )
        inside = partners[:, plane.y.inside, plane.x.inside]
        image = self._condition.image(plane, self._own, plane.interior(self.receiver), inside, transposed)
        return Recording(
            [*self._refinement(True), *image] if transposed else [*image, *self._refinement(False)]
        )

    def spreading(
        self, images: Outputs, corner: Window, shares: Banded, transposed: bool = False
    ) -> Recording:
        """Add this level's layers to the levels of `images` that they have a share in.

        The transpose reads them.

        `images` cover the window `corner`.
        """
        own, whole = map(self._condition.window, (self.window, corner))
        y, x = (
            slice(part.start - first.start, part.stop - first.start)
            for part, first in zip(own, whole, strict=True)
        )
        sweeps = []
        for name, layer in self._layers.items():
            if not layer.size:
                continue
            image = images[name][..., y, x]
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
                sweeps.append(Sweep(len(rows), [call]))
        return Recording(sweeps)
