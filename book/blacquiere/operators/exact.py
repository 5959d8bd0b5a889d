"""The exact extrapolation operator in wavenumber and in space, and what sampling does to it."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import hankel1

from oneway.rsf import Axis

K = 0.15  # Radians per metre: 48 Hz at 2000 m/s.
KX = Axis(401, 0.003, -0.6, "kx", "rad/m")
T = Axis(256, 0.004, 0, "Time", "s")
HIGHEST = 144  # The sample at 70 Hz, in a transform of twice the length.


def ricker(times, freq):
    square = (np.pi * freq * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def phase_shift(dz):
    return np.exp(1j * dz * np.sqrt(K**2 - KX.coordinates**2 + 0j))


def rayleigh(k, dz, x):
    """The phase shift in space (eq. 2.65), sampled without a limit on its band."""
    r = np.hypot(x, dz)
    return 0.5j * k * dz / r * hankel1(1, k * r)


def sampled_spectra(dx):
    """The amplitudes of steps of 10 and 2.5 m that are sampled every dx, and of the second unsampled."""
    x = dx * np.arange(-20_000 / dx, 20_000 / dx + 1)
    spectra = [dx * np.cos(np.outer(KX.coordinates, x)) @ rayleigh(K, dz, x) for dz in (10, 2.5)]
    return abs(np.array([*spectra, phase_shift(2.5)]))


def diffraction(dx):
    """A diffraction from 200 m. Its traces are means of traces 2.5 m apart, against aliasing of the data."""
    r = np.hypot(2.5 * np.arange(-160, 160), 200)[:, None]
    return (ricker(T.coordinates - r / 1000, 25) * 200 / r).reshape(-1, int(dx / 2.5), T.n).mean(axis=1)


def extrapolated(dx, data):
    """Continue the data down 100 m in steps of 10 m, with the sampled operator."""
    x = dx * np.arange(len(data))
    spectra = np.fft.rfft(data, 2 * T.n)
    spectra[:, 0] = spectra[:, HIGHEST:] = 0
    for index, freq in enumerate(np.fft.rfftfreq(2 * T.n, T.d)[1:HIGHEST], 1):
        taps = dx * rayleigh(2 * np.pi * freq / 1000, 10, x)
        step = toeplitz(taps, taps)
        for _ in range(10):
            spectra[:, index] = step @ spectra[:, index]
    return np.fft.irfft(spectra)[:, : T.n]


def shifted(dx, data):
    """Continue the data down the same 100 m by phase shift, which has no operator to alias."""
    k = 2 * np.pi * np.fft.rfftfreq(2 * T.n, T.d) / 1000
    kx = 2 * np.pi * np.fft.fftfreq(4 * len(data), dx)
    spectra = np.fft.rfft2(data, (len(kx), 2 * T.n)) * np.exp(100j * np.sqrt(k**2 - kx[:, None] ** 2 + 0j))
    spectra[:, 0] = spectra[:, HIGHEST:] = 0
    return np.fft.irfft2(spectra)[: len(data), : T.n]
