"""Two-way acoustic TTI waves, by a modeller that shares nothing with the migration. Models are (x, z).

The equations are the self-adjoint pair of Zhang, Zhang and Zhang (2011). With the derivatives A along the
bedding and B along the axis of symmetry, and with ' for the transpose,

    -p_tt / v² = (1 + 2 epsilon) A'A p + sqrt(1 + 2 delta) B'B q,
    -q_tt / v² = sqrt(1 + 2 delta) A'A p + B'B q.

They are stable for any tilt if epsilon >= delta. In isotropic rock, p and q are both the pressure.
"""

import numpy as np

BORDER = 20  # Cells that absorb, on each side.


def _derivative(count, step):
    """The Fourier derivative as a matrix. An odd count leaves no Nyquist wave, which would have no slope."""
    wavenumbers = 2 * np.pi * np.fft.fftfreq(count, step)
    return np.fft.ifft(1j * wavenumbers * np.fft.fft(np.eye(count))).real.T.astype(np.float32)


def _ricker(time, freq):
    square = (np.pi * freq * time) ** 2
    return (1 - 2 * square) * np.exp(-square)


def pressures(rock, reflectivity, step, source, freq, nt, dt, substeps=4):
    """Yield the incident and the singly scattered pressure, as (2, x, z), at each of the nt times.

    `rock` holds the velocity along the axis, epsilon, delta and the tilt. The tilt is in degrees, and is
    positive where the axis leans towards larger x as it goes down. `source` is (x, z).
    """
    nx, nz = reflectivity.shape
    pads = [(BORDER, BORDER + 1 - count % 2) for count in (nx, nz)]
    ramp = np.pad(np.zeros((nx, nz), np.float32), pads, "linear_ramp", end_values=1)
    tick = dt / substeps
    velocity, epsilon, delta, tilt, reflectivity = (
        np.pad(np.float32(field), pads, "edge") for field in (*rock, reflectivity)
    )
    travel = velocity * tick
    sponge = np.exp(-0.4 * travel / step * ramp**2)
    by_x, by_z = (_derivative(count, step) for count in velocity.shape)
    sine, cosine = np.sin(np.radians(tilt)), np.cos(np.radians(tilt))
    stiffness, coupling = 1 + 2 * epsilon, np.sqrt(1 + 2 * delta)

    def curvature(field, towards_x, towards_z):
        """The second derivative in this direction: -A'A or -B'B."""
        slope = towards_x * (by_x @ field) + towards_z * (field @ by_z.T)
        return by_x @ (towards_x * slope) + (towards_z * slope) @ by_z.T

    # Both are (p or q, incident or scattered, x, z). `change` is that of the fields over one tick.
    fields, change = np.zeros((2, 2, 2, *velocity.shape), np.float32)
    at = tuple(BORDER + round(place / step) for place in source)
    for number in range(-round(1.2 / freq / tick), nt * substeps):
        if number >= 0 and number % substeps == 0:
            yield fields[:, :, BORDER : BORDER + nx, BORDER : BORDER + nz].mean(axis=0)
        bedding, axial = curvature(fields[0], cosine, -sine), curvature(fields[1], sine, cosine)
        before = change[0, 0].copy()
        change[0] += travel**2 * (stiffness * bedding + coupling * axial)
        change[1] += travel**2 * (coupling * bedding + axial)
        change[:, 0, *at] += (travel[at] / step) ** 2 * _ricker(number * tick, freq)
        # A reflector is a source of 2 r p_t / v, which returns the wavelet with its phase unchanged.
        change[:, 1] += travel / step * reflectivity * (before + change[0, 0])
        change *= sponge
        fields += change
        fields *= sponge


def tilted_shot(rock, reflectivity, step, source, freq, nt, dt):
    """Singly scattered pressure along the top, as (x, t), from a source on the top at x = `source`."""
    waves = pressures(rock, reflectivity, step, (source, 0), freq, nt, dt)
    return np.transpose([scattered[:, 0] for _, scattered in waves])
