"""The error of the steps in time, which can be removed exactly (Stork 2013; Koene et al. 2018).

At the frequency nu, second differences over dt solve the true equation for omega = (2/dt) sin(nu dt/2), in
any model. So what goes in is moved from omega to nu, and what comes out is moved back.
"""

from collections.abc import Callable

import numpy as np

from oneway.core import streams
from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Axis
from oneway.core.sampling import REACH, stencil
from oneway.survey import wavelets

_OVERSAMPLING = 4  # Of the spectrum, so that a short sinc can read between its samples.


def _true_frequency(nu: Array, dt: float) -> Array:
    return 2 / dt * np.sin(nu * dt / 2)


def source(wavelet: wavelets.Source, clock: Axis, derivative: int) -> Array:
    """The wavelet, or a derivative of it, as the mesh must emit it at the times of its `clock`."""
    first, last = wavelet.span
    length = 2 * int((max(last, clock.last) - min(first, clock.o)) / clock.d + 2)
    nu = 2 * np.pi * np.fft.rfftfreq(length, clock.d)
    omega = _true_frequency(nu, clock.d)
    spectrum = wavelet.spectrum(omega) * (1j * omega) ** derivative * np.exp(1j * nu * clock.o)
    return np.fft.irfft(spectrum, length)[: clock.n] / clock.d


def _moved(traces: Array, time: Axis, origin: Callable[[Array], tuple[Array, Array]]) -> Array:
    """`origin` gives, for each frequency, the one whose value it takes, and a weight."""
    from scipy.sparse import csr_array

    length = fast_length(_OVERSAMPLING * time.n + 4 * REACH)
    new = 2 * np.pi * np.fft.rfftfreq(length, time.d)
    (old, weights), middle = origin(new), time.n // 2
    point, nodes, taps = stencil((old / new[1])[:, None])
    known = (nodes[:, 0] >= 0) & (nodes[:, 0] < len(new))
    reading = csr_array((taps[known], (point[known], nodes[known, 0])), (len(new), len(new)))
    # About the record's middle, a spectrum is smoothest.
    centred = np.exp(1j * new * middle * time.d)
    back = weights * np.exp(1j * (new - old) * time.o - 1j * old * middle * time.d)
    result = np.empty(traces.shape, np.float32)
    for part in streams.chunks(len(traces), length):
        spectra = (reading @ (np.fft.rfft(traces[part], length) * centred).T).T
        result[part] = np.fft.irfft(spectra * back, length)[:, : time.n]
    return result


def removed(traces: Array, time: Axis, dt: float) -> Array:
    """From what a mesh with this step has recorded."""
    return _moved(
        traces, time, lambda omega: (2 / dt * np.arcsin(np.minimum(omega * dt / 2, 1)), omega * dt < 2)
    )


def added(traces: Array, time: Axis, dt: float) -> Array:
    """For a mesh that runs them back to time zero, where it sums over nu in place of omega."""
    return _moved(traces, time, lambda nu: (_true_frequency(nu, dt), np.cos(nu * dt / 2)))
