"""Two-way shots in lossy rock, by a modeller that shares nothing with the migration. Models are (x, z)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

BORDER = 24  # Cells that absorb, on each side.


def _depth_in_border(shape):
    """0 in the model, and 1 at the outer edge."""
    x, z = (np.pad(np.zeros(n), BORDER, "linear_ramp", end_values=1) for n in shape)
    return np.maximum(x[:, None], z)


def _ricker(times, freq):
    square = (np.pi * freq * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def constant_q_shots(velocity, q, reflectivity, step, sources, freq, nt, dt):
    """Singly scattered pressure along the top, as (shot, x, t). Each frequency is one Helmholtz equation."""
    border = _depth_in_border(velocity.shape)
    velocity, q, reflectivity = (np.pad(one, BORDER, "edge") for one in (velocity, q, reflectivity))
    # The compact nine-point form, of the fourth order: (L + M k²) u = M f.
    along_z, along_x = (sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n)) for n in velocity.shape[::-1])
    plain = sparse.kronsum(along_z, along_x)
    laplacian, mean = (
        (plain + sparse.kron(along_x, along_z) / 6) / step**2,
        sparse.eye(velocity.size) + plain / 12,
    )
    top = np.arange(velocity.size).reshape(velocity.shape)[BORDER:-BORDER, BORDER]
    impulses = np.zeros((velocity.size, len(sources)), complex)
    impulses[top[np.rint(np.divide(sources, step)).astype(int)], np.arange(len(sources))] = 1

    gamma, omegas = np.arctan(1 / q) / np.pi, 2 * np.pi * np.fft.rfftfreq(nt, dt)
    wavelet = np.fft.rfft(_ricker(dt * nt * np.fft.fftfreq(nt), freq))
    spectra = np.zeros((len(sources), len(top), len(omegas)), complex)
    for number in np.flatnonzero((omegas > 0) & (omegas < 2 * np.pi * 2.6 * freq)):
        omega = omegas[number]
        k = omega / velocity * (1j * omega / (2 * np.pi * freq)) ** -gamma / np.cos(np.pi * gamma / 2)
        absorbing = (k - 0.4j / step * border**2) ** 2
        solve = splu((laplacian + mean @ sparse.diags(absorbing.ravel())).tocsc(), "MMD_AT_PLUS_A", 0.0).solve
        scattered = solve(mean @ ((2j * k * reflectivity).reshape(-1, 1) * solve(mean @ impulses)))
        spectra[..., number] = wavelet[number] * scattered[top].T
    return np.fft.irfft(spectra, nt)
