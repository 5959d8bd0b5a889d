"""Shot-profile migration in plain NumPy: what the library computes for a line, without any shortcut."""

import numpy as np

from oneway.methods.layer import Layer
from oneway.methods.plane import Plane


def migrate_shot(traces, dt, source, receivers, wavelet, model, method, fmax, tpad, xpad):
    """The image (x, z) of one shot. `source` and `receivers` are columns of the model, at its top."""
    medium = model.medium(legs=1)
    plane = Plane(medium, xpad)  # The model's line, with a border on either side.
    columns, inside = np.arange(plane.width), plane.x.inside

    # Wavefields are (frequency, y, x), and a line has one sample in y.
    length = traces.shape[1] + tpad
    hertz = np.fft.rfftfreq(length, dt)
    band = (hertz > 0) & (hertz <= fmax)
    omega = 2 * np.pi * hertz[band, None, None]
    method = method.for_line_sources().prepared_for(medium, omega.max())

    # The source's wavefield is the wavelet times Green's function, -i / (2 kz). That is singular for
    # horizontal waves, so it fades out from 60 degrees on.
    kx = 2 * np.pi * np.fft.fftfreq(plane.width, plane.dx)
    k = omega * medium.slowness[0, 0, source]
    cosine = np.sqrt(np.maximum(1 - (kx / k) ** 2, 1e-12))
    fade = np.minimum(2 * cosine, 1)
    green = -1j / (2 * k * cosine) * fade**2 * (3 - 2 * fade)
    shift = np.exp(-1j * kx * (inside.start + source) * plane.dx)
    source_field = np.fft.ifft(wavelet.spectrum(omega) / dt * green * shift) / plane.dx

    # The receivers' wavefield is the spectrum of each trace, in its place.
    receiver_field = np.zeros_like(source_field)
    receiver_field[:, 0, inside.start + receivers] = np.fft.rfft(traces, length)[:, band].T

    # The border absorbs more and more towards its outer edge.
    into_border = (columns - columns.clip(inside.start, inside.stop - 1)) / plane.x.border
    absorption = np.exp(-75 * plane.dz / (plane.x.border * plane.dx) * into_border**2)

    image = np.zeros((medium.grid.x.n, medium.grid.z.n))
    for level in range(medium.grid.z.n):
        # Correlate the two wavefields at zero lag. Each frequency also stands for its negative.
        product = receiver_field * source_field.conj()
        image[:, level] = 2 / length * product.real.sum(axis=0)[0, inside]

        # A step goes back in time, as the receivers need. Conjugated, it goes forwards, for the source.
        layer = Layer(plane, level)
        layer.omega = omega
        receiver_field = absorption * method.step(receiver_field, layer)
        source_field = absorption * method.step(source_field.conj(), layer).conj()
    return image
