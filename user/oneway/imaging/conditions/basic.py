"""Imaging conditions: what is made, at each level, of the recorded wavefield R and the source wavefield S.

S is kept conjugated and without its wavelet W, which goes with the data as their `filter`.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from oneway.core.grids import Array, Axis, Grid, Window
from oneway.errors import require
from oneway.imaging.conditions.lags import Lags
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import LevelRows, Line, Rows, Sweep, aligned
from oneway.methods.plane import Plane
from oneway.propagation.frequencies import Band
from oneway.survey.wavelets import Source

imaging = Kernels("imaging")

Outputs = dict[str, Array]  # By name, each with depth as its first axis and (y, x) as its last.


def _axes(grid: Grid, lags: Lags | None) -> tuple[Axis, ...]:
    if lags is None:
        return tuple(grid)
    chosen = grid.window(lags.samples)
    return grid.z, lags.axis(grid.x), chosen.y, chosen.x


@dataclass(frozen=True)
class Condition:
    """The base, which leaves the data and the source as they are."""

    name: ClassVar[str]
    reads_traces: ClassVar[bool] = True
    divides: ClassVar[bool] = False  # By the source's wavefield.
    # Each receiver is weighed by the surface that it stands for, and each wave by its angle to that surface.
    true_amplitudes: ClassVar[bool] = False
    normalises_flux: ClassVar[bool] = False  # Stations weigh each wave by the root of its cosine.

    lags: Lags | None = field(default=None, kw_only=True)

    @property
    def takes_complex_frequencies(self) -> bool:
        return True

    @property
    def takes_other_grids(self) -> bool:
        """Whether its outputs can be interpolated from coarser grids and narrower windows."""
        return True

    @property
    def highest_frequency(self) -> float:
        """In Hz, above which its filter passes too little to matter."""
        return math.inf

    def filter(self, band: Band) -> Array:
        """The factor for the data at each frequency."""
        return np.ones(band.count)

    def response(self, band: Band) -> Array:
        """What a reflector adds to the image at each frequency, if the data resemble the wavelet."""
        return abs(self.filter(band)) ** 2

    def wavelet_power(self, band: Band) -> Array:
        """At each frequency. It is zero where no wavelet is known."""
        return np.zeros(band.count)

    def scale(self, receivers: Array, share: float) -> float:
        """The factor for a gather whose receivers lie at these fractional samples, and that has
        this `share`.
        """
        return 1.0

    @property
    def gathers(self) -> Lags | None:
        """Those that the user gets. `lags` are those that are made, which may be more."""
        return self.lags

    def outputs(self, grid: Grid) -> dict[str, tuple[Axis, ...]]:
        """The axes of each output that the tasks add up."""
        return {"image": _axes(grid, self.lags)}

    def image_axes(self, grid: Grid) -> tuple[Axis, ...]:
        """What `finish` makes of that."""
        return _axes(grid, self.gathers)

    def window(self, window: Window) -> Window:
        """The part of the outputs that lies in a window of the model."""
        return self.lags.within(window) if self.lags else window

    def layer_shapes(self, grid: Grid, window: Window) -> dict[str, tuple[int, ...]]:
        """Of one level of each output, within a window of the model."""
        outputs, lateral = self.outputs(grid), self.window(window).shape
        return {name: (*(axis.n for axis in axes[1:-2]), *lateral) for name, axes in outputs.items()}

    def partner(self, plane: Plane, source: Rows, lit: int) -> tuple[Rows, list[Sweep]]:
        """The wavefield that R is multiplied by, and the sweeps that make it from the source's.

        The recorded waves can reach `lit` points of a level.
        """
        return source, []

    def image(
        self,
        plane: Plane,
        layers: Outputs,
        receiver: Array,
        partner: Array | None,
        transposed: bool,
    ) -> list[Sweep]:
        """Fill `layers`, one level of the outputs, from the two wavefields. The transpose adds to R.

        The wavefields are the plane's interior, and `partner` has levels as its first axis.
        """
        raise NotImplementedError

    def finish(self, image: Array, transposed: bool = False) -> Array:
        """The last stage, after the stack over frequencies and gathers. It may overwrite its input."""
        return image

    def finishing_bytes(self, grid: Grid) -> float:
        return 0


@dataclass(frozen=True)
class TimeZero(Condition):
    """Exploding reflectors (Loewenthal et al. 1976): the image is R at time zero, its sum over frequencies.

    `delays` move each image point off its own level (Blacquière 1989, eq. A.5).
    """

    delays: Array | None = field(default=None, compare=False)

    name = "time zero"

    @property
    def takes_complex_frequencies(self) -> bool:
        return self.delays is None

    takes_other_grids = takes_complex_frequencies

    def image(
        self,
        plane: Plane,
        layers: Outputs,
        receiver: Array,
        partner: Array | None,
        transposed: bool,
    ) -> list[Sweep]:
        image = Rows(layers["image"])
        if self.delays is None:
            kernel = imaging.stack_transposed if transposed else imaging.stack
            return [plane.interior_rows(kernel(image=image, field=Rows(receiver), n=plane.x.n))]
        kernel = imaging.stack_delayed_transposed if transposed else imaging.stack_delayed
        delays = LevelRows(self.delays)
        return [
            plane.interior_rows(
                kernel(image=image, field=Rows(receiver), n=plane.x.n, delays=delays, omega=plane.omega)
            )
        ]


@dataclass(frozen=True)
class Correlation(Condition):
    """Sum over frequencies of R conj(W S) (Claerbout 1971). Its adjoint is Born modelling."""

    wavelet: Source
    eps: float

    name = "correlation"

    @property
    def highest_frequency(self) -> float:
        return self.wavelet.highest

    def wavelet_spectrum(self, band: Band) -> Array:
        spectrum = self.wavelet.spectrum(band.omega) / band.time.d * (band.omega > 0)
        require(abs(spectrum).max() > 1e-15, "the source wavelet has no energy from fmin to fmax")
        return spectrum

    def wavelet_power(self, band: Band) -> Array:
        return abs(self.wavelet_spectrum(band)) ** 2

    def filter(self, band: Band) -> Array:
        return self.wavelet_spectrum(band).conj()

    def image(
        self,
        plane: Plane,
        layers: Outputs,
        receiver: Array,
        partner: Array | None,
        transposed: bool,
    ) -> list[Sweep]:
        assert partner is not None
        kernel = imaging.correlate_transposed if transposed else imaging.correlate
        image, source = Rows(layers["image"]), LevelRows(partner)
        return [plane.interior_rows(kernel(image=image, field=Rows(receiver), source=source, n=plane.x.n))]


class Designature(Correlation):
    """The base of the conditions that divide the data by the wavelet. `eps` stabilises 1 / W."""

    @property
    def highest_frequency(self) -> float:
        """Where the stabilised 1 / W passes a hundredth of the wavelet."""
        return self.wavelet.falls_to(min(math.sqrt(self.eps) / 10, 0.03))

    def filter(self, band: Band) -> Array:
        """Scaled so that a wavelet, once divided by itself, peaks at 1."""
        spectrum = self.wavelet_spectrum(band)
        power = abs(spectrum) ** 2
        inverse = spectrum.conj() / (power + self.eps * power.max())
        return inverse / (band.weights * inverse * spectrum).real.sum()


class _Division(Designature):
    """R conj(S) / (local |S|² + share sum |S|²) / W, with the sum over the level."""

    takes_complex_frequencies = takes_other_grids = False  # A quotient of wavefields obeys no wave equation.
    divides = true_amplitudes = True

    def _shares(self, points: int) -> tuple[float, float]:
        """`local` and `share`, for a level of this many points."""
        raise NotImplementedError

    def partner(self, plane: Plane, source: Rows, lit: int) -> tuple[Rows, list[Sweep]]:
        partner, total, interior = plane.field(), aligned(LANES), plane.interior(source)
        local, share = self._shares(lit)
        energy = imaging.energy(total=total, source=Rows(interior), n=plane.x.n, row=Line())
        divide = imaging.divide(
            out=Rows(plane.interior(partner)),
            source=Rows(interior),
            n=plane.x.n,
            local=local,
            total=total,
            share=share,
        )
        return partner, [Sweep(plane.y.n, [energy]), Sweep(plane.y.n, [divide])]


class Deconvolution(_Division):
    """R conj(S) / (|S|² + eps mean |S|²) / W (Pestana et al. 2009, eq. 20).

    For one shot, a reflector's peak is its reflection coefficient.
    """

    name = "deconvolution"

    def _shares(self, points: int) -> tuple[float, float]:
        return 1.0, self.eps / points


class Normalised(_Division):
    """R conj(S) / sum |S|² / W (Blacquière 1989, eq. 4.10).

    A point gets the reflection coefficient times its share of the source's energy at that level, which is
    far below the coefficient. A flat reflector's sum over the level is its mean coefficient over all of the
    source's waves, in which those count as zero whose reflections miss the receivers.
    """

    name = "normalised"

    def _shares(self, points: int) -> tuple[float, float]:
        return 0.0, 1.0
