"""Waves that go down as P and come up as S.

Their reflection coefficient is odd in the angle of incidence, so the shots on the two sides of a reflector's
normal would cancel. With a and b the two rays' angles from the vertical, counted alike, sin a - sin b has the
sign of that angle whatever the dip. So the product of the wavefields is weighted by it. That takes only their
lateral derivatives, and is linear in the data.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Grid
from oneway.imaging.conditions.basic import Correlation, imaging
from oneway.imaging.conditions.lags import Lags
from oneway.kernels.runtime.tape import LevelRows, Rows, Sweep
from oneway.methods.plane import Plane

_RATIO_STEP = 1.2  # Between the values of vp / vs for which gathers are converted, and then interpolated.
_WIDEST_ANGLES = np.radians([60, 75])  # Between them, the P wave's angles fade out.


@dataclass(frozen=True)
class Converted(Correlation):
    """The data are the ground's motion along the unit vector `direction`, which is (y, x).

    A rise of shear impedance is positive. The gathers are made over so that a slant stack gives the P wave's
    angle. `ratios` are vp / vs at their places, as (z, y, x).
    """

    grid: Grid
    direction: tuple[float, float] = (0.0, 1.0)
    chosen: Lags | None = None
    ratios: Array | None = field(default=None, compare=False)

    name = "converted"

    @classmethod
    def of(cls, plain: Correlation, grid: Grid, ratios: Array, direction: tuple[float, float]) -> "Converted":
        """A dip moves a gather's events sideways, so gathers are made at every trace around the chosen
        ones.
        """
        if plain.lags is None:
            return cls(plain.wavelet, plain.eps, grid, direction)
        made = plain.lags.at_every_trace(plain.lags.count, grid)
        return cls(plain.wavelet, plain.eps, grid, direction, plain.lags, ratios[:, *made.samples], lags=made)

    @property
    def gathers(self) -> Lags | None:
        return self.chosen

    def weighting(
        self, plane: Plane, out: Rows, given: Array, is_source: bool, transposed: bool = False
    ) -> Sweep:
        """One wavefield's part of the weight, over the plane's interior. `given` has levels as its first
        axis.

        The transpose adds to `given`.
        """
        along_y, along_x = (
            share * (-1 if is_source else 1) / axis.d
            for share, axis in zip(self.direction, (plane.medium.grid.y, plane.medium.grid.x), strict=True)
        )
        call = (imaging.sines_transposed if transposed else imaging.sines)(
            out=Rows(plane.interior(out)),
            field=LevelRows(given[:, plane.y.inside, plane.x.inside]),
            n=plane.x.n,
            pitch=plane.pitch,
            slowness=Rows(plane.interior(plane.slowness)),
            omega=plane.omega,
            damping=plane.damping,
            along_y=along_y,
            along_x=along_x,
        )
        return Sweep(plane.y.n, [call], independent=not (transposed and along_y))

    def finishing_bytes(self, grid: Grid) -> float:
        if self.lags is None:
            return 0
        count = 2 * self.lags.count + 1
        return len(self.lags.x) * count * (48 * (grid.z.n + 64) + 40 * count)

    def finish(self, image: Array, transposed: bool = False) -> Array:
        if self.lags is None or self.chosen is None or self.ratios is None:
            return image
        if transposed:
            image = self.lags.widened(image, self.chosen)
        least, most = float(self.ratios.min()), float(self.ratios.max())
        nodes = np.geomspace(least, most, math.ceil(math.log(most / least, _RATIO_STEP) - 0.1) + 1)
        for row in range(image.shape[2]):
            own = image[-len(self.ratios) :, :, row]
            found = np.zeros_like(own)
            for ratio, hat in zip(nodes, np.eye(len(nodes)), strict=True):
                share = np.interp(self.ratios[:, None, row], nodes, hat).astype(np.float32)
                if transposed:
                    found += _to_p_angles(share * own, ratio, self.grid, transposed)
                else:
                    found += share * _to_p_angles(own, ratio, self.grid, transposed)
            own[...] = found
        return image if transposed else self.lags.narrowed(image, self.chosen)


def _to_p_angles(gathers: Array, ratio: float, grid: Grid, transposed: bool) -> Array:
    """Gathers (z, lag, x) in which the P wave's angle a has the slope tan a, as it has without conversion.

    With sin b = sin a / ratio, it lies at the wavenumber of lag (2 sin a kz + (cos a - ratio cos b) kx) over
    (cos a + ratio cos b), where kz and kx are the image's. Rosales and others (2008) give the same by angles.
    """
    (nz, count, nx), step = gathers.shape, abs(grid.x.d)
    lengths, lags = (fast_length(nz + 64), fast_length(nx + count)), step * (np.arange(count) - count // 2)
    spectrum = np.fft.fft(np.fft.rfft(gathers, lengths[0], axis=0), lengths[1]).astype(np.complex64)
    kx = 2 * np.pi * np.fft.fftfreq(lengths[1], step)
    found = np.zeros_like(spectrum)
    # So many angles that even the shortest waves of the gathers are told apart.
    angles = _WIDEST_ANGLES[1] * np.linspace(-1, 1, 4 * count + 1)
    sine, cosine = np.sin(angles), np.cos(angles)
    other = np.sqrt(ratio**2 - sine**2)
    sideways = np.exp(1j * ((cosine - other) / (cosine + other))[:, None, None] * lags[:, None] * kx).astype(
        np.complex64
    )
    fading = np.cos(np.pi / 2 * np.interp(abs(angles), _WIDEST_ANGLES, (0, 1))) ** 2
    for number, kz in list(enumerate(2 * np.pi * np.fft.rfftfreq(lengths[0], grid.z.d)))[
        1 : (lengths[0] + 1) // 2
    ]:
        stack = np.exp(1j * kz * np.outer(2 * sine / (cosine + other), lags)).astype(np.complex64)
        slopes = kz * np.tan(angles)
        widths = np.gradient(slopes) * step / (2 * np.pi) * fading * (abs(slopes) * step < np.pi)
        back = (np.exp(-1j * np.outer(lags, slopes)) * widths).astype(np.complex64)
        if transposed:
            by_angle = back.conj().T @ spectrum[number]
            found[number] = np.einsum("ah,ahx,ax->hx", stack, sideways, by_angle.conj()).conj()
        else:
            found[number] = back @ (stack[:, None] @ (sideways * spectrum[number]))[:, 0]
    return np.fft.irfft(np.fft.ifft(found)[..., :nx], lengths[0], axis=0)[:nz].astype(np.float32)
