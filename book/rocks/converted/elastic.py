"""Two-way elastic shots, by a modeller that shares nothing with the migration. Models are (x, z)."""

import numpy as np

BORDER = 24  # Cells that absorb, on each side.


def _derivative(field, axis, ahead):
    """Per cell, to the fourth order, half a cell ahead of each point or behind it."""
    first, second, third, fourth = (np.roll(field, shift - ahead, axis) for shift in (2, 1, 0, -1))
    return np.float32(9 / 8) * (third - second) - np.float32(1 / 24) * (fourth - first)


def elastic_shot(vp, vs, density, step, source, freq, nt, dt, substeps=4):
    """Of an explosion, by Virieux's (1986) staggered grid: the velocities along x and z at the top, as
    (2, x, t).
    """
    ramps = (np.pad(np.zeros(n, np.float32), BORDER, "linear_ramp", end_values=1) for n in vp.shape)
    sponge = np.exp(-0.12 * np.maximum.outer(*ramps) ** 2)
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
