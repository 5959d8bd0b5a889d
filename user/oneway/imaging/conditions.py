"""Imaging conditions for a source wavefield S, of wavelet W, and a recorded wavefield R.

    correlation      R conj(W S)
    deconvolution    R conj(S) / (|S|² + eps mean |S|²) / W     (Pestana et al. 2009, eq. 20)
    normalised       R conj(S) / sum |S|² / W                   (Blacquière 1989, eq. 4.10)

The mean and the sum run over a level. The division by W is stabilised with eps too.
"""

from oneway.errors import require
from oneway.extrapolators.plane import pointwise
from oneway.grids import Array
from oneway.imaging.band import Band
from oneway.imaging.experiment import Experiment, imaging
from oneway.kernels import LANES
from oneway.kernels.tape import Line, Rows, Sweep, aligned
from oneway.wavelets import Source


def wavelet_gain(wavelet: Source, band: Band, condition: str, eps: float) -> Array:
    """The filter for the data. The dividing conditions are scaled to return the reflection coefficient."""
    spectrum = wavelet.spectrum(band.omega) / band.time.d * (band.omega > 0)
    power = abs(spectrum) ** 2
    require(power.max() > 1e-30, "the source wavelet has no energy from fmin to fmax")
    if condition == "correlation":
        return spectrum.conj()
    inverse = spectrum.conj() / (power + eps * power.max())
    return inverse / (band.weights * inverse * spectrum).real.sum()


class Condition:
    """`partner` is the wavefield that R is multiplied by, once `prepare` has run at that level."""

    def __init__(self, experiment: Experiment, condition: str, eps: float) -> None:
        self._plane = plane = experiment.plane
        self._receiver = plane.interior(experiment.receiver.field)
        self.partner = source = plane.interior(experiment.source.field)
        self.prepare: list[Sweep] = []
        ny, nx = source.shape[:2]
        if condition != "correlation":
            self.partner, total = plane.interior(plane.field()), aligned(LANES)
            local, share = (1.0, eps / (ny * nx)) if condition == "deconvolution" else (0.0, 1.0)
            self.prepare = [
                Sweep(ny, [imaging.energy(total, Rows(source), nx, Line())]),
                Sweep(ny, [imaging.divide(Rows(self.partner), Rows(source), nx, local, total, share)]),
            ]

    def correlate(self, layer: Array, partner: Array, transposed: bool = False) -> Sweep:
        """`layer[h, y, x]` pairs the partner at x - h with R at x + h, for lags h centred on 0."""
        kernel = imaging.correlate_transposed if transposed else imaging.correlate
        lags, _, nx = layer.shape
        calls = [
            kernel(
                Rows(image[:, abs(h) :]),
                Rows(self._receiver[:, abs(h) + h :]),
                Rows(partner[:, abs(h) - h :]),
                nx - 2 * abs(h),
            )
            for h, image in enumerate(layer, -(lags // 2))
            if 2 * abs(h) < nx
        ]
        return self._plane.interior_rows(*calls)

    def multiply(self) -> Sweep:
        """Replace R by its product with the partner."""
        product = pointwise.multiply(Rows(self._receiver), Rows(self.partner), self._plane.x.n)
        return self._plane.interior_rows(product)
