"""Two small two-way modellers that share nothing with the migration. Models are (x, z), with square cells."""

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


def _derivative(field, axis, ahead):
    """Per cell, to the fourth order, half a cell ahead of each point or behind it."""
    first, second, third, fourth = (np.roll(field, shift - ahead, axis) for shift in (2, 1, 0, -1))
    return np.float32(9 / 8) * (third - second) - np.float32(1 / 24) * (fourth - first)


def elastic_shot(vp, vs, density, step, source, freq, nt, dt, substeps=4):
    """Of an explosion, by Virieux's (1986) staggered grid: the velocities along x and z at the top, as
    (2, x, t).
    """
    sponge = np.exp(-0.12 * _depth_in_border(vp.shape) ** 2).astype(np.float32)
    vp, vs, density = (np.pad(one, BORDER, "edge").astype(np.float32) for one in (vp, vs, density))
    rate, lead = np.float32(dt / substeps / step), round(1.2 / freq / dt)

    def between(field, *axes):
        for axis in axes:
            field = (field + np.roll(field, -1, axis)) / 2
        return field

    full, rigidity = rate * density * vp**2, rate * density * vs**2
    cross, shear = full - 2 * rigidity, between(rigidity, 0, 1)
    light_x, light_z = (rate / between(density, axis) for axis in (0, 1))
    vx, vz, xx, zz, xz = fields = np.zeros((5, *vp.shape), np.float32)
    at, traces = (BORDER + round(source / step), BORDER), []
    for number in range(-lead * substeps, nt * substeps):
        if number >= 0 and number % substeps == 0:
            along, down = (vx + np.roll(vx, 1, 0))[:, BORDER], vz[:, BORDER] + vz[:, BORDER - 1]
            traces.append([along[BORDER:-BORDER] / 2, down[BORDER:-BORDER] / 2])
        stretch_x, stretch_z = _derivative(vx, 0, 0), _derivative(vz, 1, 0)
        xx += full * stretch_x + cross * stretch_z
        zz += cross * stretch_x + full * stretch_z
        xz += shear * (_derivative(vx, 1, 1) + _derivative(vz, 0, 1))
        # The stress grows by the wavelet's integral, so that the pressure's source is the wavelet.
        time = number * dt / substeps
        fields[2:4, *at] -= 1e9 * time * np.exp(-((np.pi * freq * time) ** 2))
        vx += light_x * (_derivative(xx, 0, 1) + _derivative(xz, 1, 0))
        vz += light_z * (_derivative(xz, 0, 0) + _derivative(zz, 1, 1))
        fields *= sponge
    return np.moveaxis(traces, 0, -1)
