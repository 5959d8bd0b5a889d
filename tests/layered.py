"""Shots over flat reflectors whose coefficient depends on angle, from plane waves and the WKBJ solution."""

import numpy as np

import oneway


def shot(offsets, time, freq, velocity, reflectors, across=None):
    """From a line source, or from a point if `across` gives a second axis of offsets, as ([across,]
    offset, t).

    `velocity(z)` is smooth. `reflectors` maps each depth to its coefficient as a function of the angle in
    degrees. The offsets must be multiples of their step. Down and up, WKBJ's amplitude factors cancel.
    """
    step, length = offsets[1] - offsets[0], 3 * time[0]
    count = 1024 if across is None else 192
    k = 2 * np.pi * np.fft.fftfreq(count, step)
    radial = abs(k) if across is None else np.hypot(k[:, None], k)
    omega = 2 * np.pi * np.fft.rfftfreq(length, time[1])
    used = np.flatnonzero((omega > 0) & (omega < 6.4 * np.pi * freq))
    sines = np.linspace(0, 1, 4001)
    picked = np.ix_(
        *(np.rint(axis / step).astype(int) for axis in ([offsets] if across is None else [across, offsets]))
    )
    spectra = np.zeros((*radial[picked].shape, len(omega)), complex)
    for depth, coefficient in reflectors.items():
        slowness, middles = sines / velocity(depth), velocity((np.arange(200) + 0.5) / 200 * depth)
        delay = 2 * depth * np.sqrt(middles**-2.0 - slowness[:, None] ** 2 + 1e-20).mean(axis=1)
        angle = np.degrees(np.arcsin(sines))
        fade = np.cos(np.pi / 2 * ((angle - 55) / 20).clip(0, 1)) ** 2
        strength = coefficient(angle) * fade / np.sqrt(velocity(0.0) ** -2.0 - slowness**2 + 1e-20)
        for index in used:
            size, time_down_and_up = (
                np.interp(radial / omega[index], slowness, one, right=0) for one in (strength, delay)
            )
            waves = size * np.exp(-1j * omega[index] * time_down_and_up) / (2j * omega[index])
            spectra[..., index] += np.fft.ifftn(waves)[picked] / step**radial.ndim
    return np.fft.irfft(spectra * oneway.Ricker(freq).spectrum(omega), length)[..., : time[0]] / time[1]
