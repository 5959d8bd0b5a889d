"""Source wavelets, as continuous Fourier transforms, so that any sampling can use them."""

from dataclasses import dataclass

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.core.parameters import Group, number
from oneway.errors import require


@dataclass(frozen=True)
class Ricker(Group):
    """A zero-phase wavelet of peak frequency `freq` in Hz, with amplitude 1 at time `delay`.

    Example:
        >>> oneway.Ricker(20, delay=0.1).peak
        0.1
    """

    freq: float
    delay: float = 0.0

    def __post_init__(self) -> None:
        for name in ("freq", "delay"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        require(self.freq > 0, f"freq={self.freq:g} must be positive")

    @property
    def span(self) -> tuple[float, float]:
        return self.delay - 1.3 / self.freq, self.delay + 1.3 / self.freq

    @property
    def main_frequency(self) -> float:
        return self.freq

    peak_frequency = main_frequency

    @property
    def highest(self) -> float:
        """The frequency at which the spectrum has fallen to 3% of its peak."""
        return 2.5 * self.freq

    def falls_to(self, share: float) -> float:
        """The frequency above which the spectrum stays under this share of its peak."""
        ratios = np.linspace(1, 8, 701)
        return float(self.freq * ratios[ratios**2 * np.exp(1 - ratios**2) > share][-1])

    @property
    def peak(self) -> float:
        return self.delay

    def spectrum(self, omega: Array) -> Array:
        square = (omega / (2 * np.pi * self.freq)) ** 2
        return 2 / (np.sqrt(np.pi) * self.freq) * square * np.exp(-square - 1j * omega * self.delay)


@dataclass(frozen=True, eq=False)
class Wavelet(Group):
    """A wavelet sampled every `dt` seconds from time `t0`.

    Example:
        >>> oneway.Wavelet(np.array([-0.5, 1, -0.5]), dt=0.004, t0=-0.004).peak
        0.0
    """

    samples: Array
    dt: float
    t0: float = 0.0

    def __post_init__(self) -> None:
        streams.real_array(self.samples, "the wavelet's samples")
        for name in ("dt", "t0"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        require(np.ndim(self.samples) == 1, "the wavelet must be a single trace")
        require(np.isfinite(self.samples).all(), "the wavelet holds NaN or infinity")
        require(np.any(self.samples), "the wavelet is zero everywhere")
        require(self.dt > 0, f"the wavelet's time step dt={self.dt:g} must be positive")

    @property
    def _times(self) -> Array:
        return self.t0 + self.dt * np.arange(len(self.samples))

    @property
    def span(self) -> tuple[float, float]:
        size = np.abs(self.samples)
        alive = self._times[size > 1e-5 * size.max()]
        return float(alive[0]), float(alive[-1])

    @property
    def main_frequency(self) -> float:
        """In Hz: the peak frequency of the Ricker wavelet that has the same root-mean-square frequency."""
        length = 4 * len(self.samples)
        power = np.abs(np.fft.rfft(np.asarray(self.samples, float), length)) ** 2
        mean_square = np.average(np.fft.rfftfreq(length, self.dt) ** 2, weights=power)
        return float(f"{np.sqrt(mean_square / 1.25):.5g}")

    @property
    def peak_frequency(self) -> float:
        """In Hz, where its spectrum is largest. A spike has no peak, and gives its main frequency."""
        length = 16 * len(self.samples)
        peak = float(np.abs(np.fft.rfft(self.samples, length)).argmax() / (length * self.dt))
        return peak if peak > 0.1 * self.main_frequency else self.main_frequency

    @property
    def highest(self) -> float:
        return self.falls_to(0.03)

    def falls_to(self, share: float) -> float:
        length = 4 * len(self.samples)
        size = np.abs(np.fft.rfft(self.samples, length))
        return float(np.flatnonzero(size > share * size.max())[-1] / (length * self.dt))

    @property
    def peak(self) -> float:
        """The time of its largest sample."""
        return float(self._times[np.argmax(np.abs(self.samples))])

    def spectrum(self, omega: Array) -> Array:
        times = self._times
        transform = np.array([np.exp(-1j * one * times) @ self.samples for one in omega])
        return self.dt * transform * (omega * self.dt <= np.pi * (1 + 1e-6))


Source = Ricker | Wavelet


def sample(wavelet: Source, start: float, dt: float, count: int, derivative: int = 0) -> Array:
    """The wavelet, or a derivative of it, at `count` times from `start` on."""
    first, last = wavelet.span
    length = 2 * int((max(last, start + count * dt) - min(first, start)) / dt + 1)
    omega = 2 * np.pi * np.fft.rfftfreq(length, dt)
    spectrum = wavelet.spectrum(omega) * (1j * omega) ** derivative * np.exp(1j * omega * start)
    return np.fft.irfft(spectrum, length)[:count] / dt
