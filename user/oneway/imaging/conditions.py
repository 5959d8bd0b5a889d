"""Imaging conditions: what is made, at each level, of the recorded wavefield R and the source wavefield S.

S is kept conjugated and without its wavelet W, which goes with the data as their `filter`.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from oneway.errors import require
from oneway.extrapolators.plane import Plane
from oneway.grids import Array, Axis, Grid, X, Y
from oneway.imaging.band import Band
from oneway.kernels import LANES
from oneway.kernels.native import Kernels
from oneway.kernels.tape import LevelRows, Line, Rows, Sweep, aligned
from oneway.wavelets import Source

imaging = Kernels("imaging")

Outputs = dict[str, Array]  # By name, each with depth as its first axis and (y, x) as its last.


@dataclass(frozen=True)
class Condition:
    """The base, which leaves the data and the source as they are."""

    name: ClassVar[str]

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

    def scale(self, receivers: Array) -> float:
        """The factor for a gather whose receivers lie at these fractional samples."""
        return 1.0

    def outputs(self, grid: Grid) -> dict[str, tuple[Axis, ...]]:
        return {"image": tuple(grid)}

    def partner(self, plane: Plane, source: Rows) -> tuple[Rows, list[Sweep]]:
        """The wavefield that R is multiplied by, and the sweeps that make it from the source's."""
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

    def finish(self, outputs: Outputs) -> Outputs:
        """The last stage, after the stack over frequencies and gathers."""
        return outputs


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
    """Sum over frequencies of R conj(W S) (Claerbout 1971). Its adjoint is Born modelling.

    Lag h pairs S at x - h with R at x + h.
    """

    wavelet: Source
    lags: int
    eps: float

    name = "correlation"

    @property
    def highest_frequency(self) -> float:
        return self.wavelet.highest

    def _spectrum(self, band: Band) -> Array:
        spectrum = self.wavelet.spectrum(band.omega) / band.time.d * (band.omega > 0)
        require(abs(spectrum).max() > 1e-15, "the source wavelet has no energy from fmin to fmax")
        return spectrum

    def filter(self, band: Band) -> Array:
        return self._spectrum(band).conj()

    def outputs(self, grid: Grid) -> dict[str, tuple[Axis, ...]]:
        lags = Axis(2 * self.lags + 1, grid.x.d, -self.lags * grid.x.d, "Subsurface half-offset", grid.x.unit)
        return {"image": (grid.z, lags, grid.y, grid.x)}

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
        calls = [
            kernel(
                image=Rows(layers["image"][self.lags + h, :, abs(h) :]),
                field=Rows(receiver[:, abs(h) + h :]),
                source=LevelRows(partner[:, :, abs(h) - h :]),
                n=plane.x.n - 2 * abs(h),
            )
            for h in range(-self.lags, self.lags + 1)
            if 2 * abs(h) < plane.x.n
        ]
        return [plane.interior_rows(*calls)]


class _Division(Correlation):
    """R conj(S) / (local |S|² + share sum |S|²) / W, with the sum over the level. `eps` stabilises 1 / W."""

    takes_complex_frequencies = takes_other_grids = False  # A quotient of wavefields obeys no wave equation.

    @property
    def highest_frequency(self) -> float:
        """Where the stabilised 1 / W passes a hundredth of the wavelet."""
        return self.wavelet.falls_to(min(math.sqrt(self.eps) / 10, 0.03))

    def _shares(self, points: int) -> tuple[float, float]:
        """`local` and `share`, for a level of this many points."""
        raise NotImplementedError

    def filter(self, band: Band) -> Array:
        """Scaled so that a wavelet, once divided by itself, peaks at 1."""
        spectrum = self._spectrum(band)
        power = abs(spectrum) ** 2
        inverse = spectrum.conj() / (power + self.eps * power.max())
        return inverse / (band.weights * inverse * spectrum).real.sum()

    def scale(self, receivers: Array) -> float:
        """The cells that each receiver stands for, if they are evenly spaced within their outline."""
        area, spread = 1.0, False
        for along in (receivers[:, Y], receivers[:, X]):
            if len(along) and np.ptp(along) > 0:
                count = len(np.unique(along.round(2)))
                area, spread = area * np.ptp(along) * count / max(count - 1, 1), True
        return area / len(receivers) if spread else 1.0

    def partner(self, plane: Plane, source: Rows) -> tuple[Rows, list[Sweep]]:
        partner, total, interior = plane.field(), aligned(LANES), plane.interior(source)
        local, share = self._shares(math.prod(interior.shape[:2]))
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

    A point gets the reflection coefficient times its share of the source's energy at that level. The peak is
    therefore far below the coefficient: it is a flat reflector's sum over the level's points that equals it.
    """

    name = "normalised"

    def _shares(self, points: int) -> tuple[float, float]:
        return 0.0, 1.0


FOR_SHOTS = {condition.name: condition for condition in (Correlation, Deconvolution, Normalised)}
