"""Ways to measure an image, and a method's cost."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter1d
from scipy.signal import hilbert

import oneway
from oneway.core.grids import Array
from oneway.flows.claims import exceeds
from oneway.imaging.angles import semblance
from oneway.rsf import Axis


def correlation(a: Array, b: Array) -> float:
    a, b = np.ravel(a).astype(float), np.ravel(b).astype(float)
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


def _balanced(reference: Array, image: Array, region: Array | None) -> Array:
    """The image, scaled so that every depth counts alike, less the top twentieth, which has no reflector."""
    strength = uniform_filter1d(reference.std(axis=0), reference.shape[1] // 8)
    below_top = np.s_[:, reference.shape[1] // 20 :]
    balanced = (image / strength)[below_top]
    return balanced if region is None else balanced[region[below_top]]


def misfit(reference: Array, image: Array) -> float:
    """In percent of the reference, after the best scaling."""
    return 100 * np.sqrt(max(1 - correlation(reference, image) ** 2, 0))


def errors(reference: Array, *images: Array, region: Array | None = None) -> list[float]:
    """Each image's misfit to the reference, in percent. `region` is a mask of the points that count."""
    balanced = _balanced(reference, reference, region)
    return [misfit(balanced, _balanced(reference, image, region)) for image in images]


def likeness(one: Array, other: Array, region: Array | None = None) -> float:
    """The correlation of two images. `region` is a mask of the points that count."""
    return correlation(_balanced(other, one, region), _balanced(other, other, region))


def _steep_spectrum(image: Array, dz: float, dx: float, dip: float) -> tuple[Array, Array]:
    """The image's spectrum, and the part of it that belongs to steeper dips than this."""
    kx, kz = np.fft.fftfreq(len(image), dx)[:, None], np.fft.rfftfreq(image.shape[1], dz)
    spectrum = np.fft.rfft2(image * np.hanning(image.shape[1]))
    return spectrum, spectrum[abs(kx) > np.tan(np.radians(dip)) * kz]


def steep_noise(reference: Array, image: Array, dz: float, dx: float) -> float:
    """What the top quarter has at dips above 70 degrees and the reference has not, in percent of its
    amplitude.
    """
    top = np.s_[:, : image.shape[1] // 4]
    scale = np.vdot(reference[top], image[top]) / np.vdot(reference[top], reference[top])
    steep = _steep_spectrum((image - scale * reference)[top], dz, dx, 70)[1]
    return 100 * np.linalg.norm(steep) / np.linalg.norm(_steep_spectrum(image[top], dz, dx, 70)[0])


def steep_energy(image: Array, dz: float, dx: float) -> float:
    """Of reflectors that dip by more than 40 degrees, below the top quarter."""
    return np.linalg.norm(_steep_spectrum(image[:, image.shape[1] // 4 :], dz, dx, 40)[1]) ** 2


def is_smaller(error: float, other: float) -> bool | str:
    """Two errors within a twentieth of each other are too close to call."""
    return exceeds(other, error, 0.05 * max(error, other))


def is_alike(value: float) -> bool | str:
    """Images are alike from a correlation of 0.98 on, and differ below 0.96."""
    return exceeds(value, 0.97, 0.01)


def is_about(found: float, claimed: float) -> bool | str:
    """A cost agrees to within 15% of the claimed one, and differs beyond 25%."""
    return exceeds(0.2, abs(found / claimed - 1), 0.05)


def radius(
    image: Array, spacings: Sequence[float], centre: Sequence[float], direction: Sequence[float], near: float
) -> float:
    """Where the envelope peaks along a ray from `centre`. All are in the order of the array's axes."""
    distances = near * np.linspace(0.75, 1.25, 501)
    places = (np.array(centre)[:, None] + np.outer(direction, distances)) / np.array(spacings)[:, None]
    low = np.maximum(places.min(axis=1).astype(int) - 12, 0)
    box = image[tuple(map(slice, low, places.max(axis=1).astype(int) + 12))]
    envelope = abs(hilbert(map_coordinates(box, places - low[:, None], order=5))) ** 4
    return (distances * envelope).sum() / envelope.sum()


def ray(dip: float, azimuth: float) -> tuple[float, float, float]:
    """As (y, x, z)."""
    dip, azimuth = np.radians([dip, azimuth])
    return np.sin(dip) * np.sin(azimuth), np.sin(dip) * np.cos(azimuth), np.cos(dip)


def plate_fit(plate: Array, image: Array) -> tuple[float, float]:
    """How like a flat plate its depth slice is, and the percentage of it that peaks within a sample."""
    level = abs(plate).sum(axis=(0, 1)).argmax()
    inside = plate[..., level] > 0.5
    flat = abs(image[inside].argmax(axis=-1) - level) <= 1
    return correlation(plate[..., level], image[..., level]), 100 * flat.mean()


def _fine(traces: Array) -> Array:
    """Eight samples for each."""
    count = traces.shape[-1]
    return 8 * np.fft.irfft(np.fft.rfft(traces, 2 * count), 16 * count)[..., : 8 * count]


def peaks(gather: Array) -> Array:
    """Each angle's strongest value."""
    fine = _fine(gather)
    return np.take_along_axis(fine, abs(fine).argmax(axis=1)[:, None], axis=1)[:, 0]


def velocity_error(gather: Array, depth: Axis, angles: Array) -> float:
    """In percent, from the curve that fits the gather's strongest event best."""
    percent = np.arange(-10, 10.1, 0.25)
    fit = semblance(gather, depth, angles, 1 + percent / 100)
    return percent[fit[:, abs(gather[0]).argmax()].argmax()]


def residual_moveout(gathers: Array, depth: Axis) -> float:
    """How much higher the last quarter of the angles lies than the first: the median over windows of 400 m.

    The windows lie from 600 to 1800 m, where both quarters are recorded.
    """
    quarter = len(gathers) // 4
    near, far = _fine(gathers[:quarter].mean(axis=0)), _fine(gathers[-quarter:].mean(axis=0))
    step = depth.d / 8
    shifts, rises = np.arange(-round(60 / step), round(60 / step) + 1), []
    for top in (600, 1000, 1400):
        window = np.s_[:, round(top / step) : round((top + 400) / step)]
        fits = [(near[window] * np.roll(far, shift, axis=1)[window]).sum(axis=1) for shift in shifts]
        rises.append(step * shifts[np.argmax(fits, axis=0)])
    return float(np.median(rises))


def seconds(
    function: Callable[[], object], repeats: int = 2, clock: Callable[[], float] = time.process_time
) -> float:
    """By default processor time, which other jobs on the machine disturb least."""
    times = []
    for _ in range(repeats):
        start = clock()
        function()
        times.append(clock() - start)
    return min(times)


def costs(velocity: Array, methods: Sequence[Any], nt: int, fmax: float | None = None, **grid: Any) -> Array:
    """Each method's least processor time on the model's own grid. They take turns, to share any noise."""
    data = np.random.default_rng(0).normal(size=(*velocity.shape[:-1], nt))
    model, acquisition = oneway.Model(velocity, **grid), oneway.Acquisition.zero_offset(nt=nt, dt=0.008)
    operators = [
        oneway.Migration(model, acquisition, method, adapt=False, fmax=fmax, tpad=0, threads=1)
        for method in methods
    ]
    turns = [[seconds(partial(operator.adjoint, data), 1) for operator in operators] for _ in range(5)]
    return np.min(turns, axis=0)
