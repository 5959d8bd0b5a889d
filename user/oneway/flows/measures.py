"""Ways to measure an image, and a method's cost."""

import time
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter1d
from scipy.signal import hilbert

import oneway
from oneway.flows.claims import exceeds
from oneway.imaging.angles import semblance


def correlation(a, b):
    a, b = np.ravel(a).astype(float), np.ravel(b).astype(float)
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


def _balanced(reference, image):
    """Every depth counts alike. The top twentieth holds no reflector."""
    strength = uniform_filter1d(reference.std(axis=0), reference.shape[1] // 8)
    return (image / strength)[:, reference.shape[1] // 20 :]


def _misfit(reference, image):
    """In percent of the reference, after the best scaling."""
    return 100 * np.sqrt(max(1 - correlation(reference, image) ** 2, 0))


def errors(reference, *images):
    return [_misfit(_balanced(reference, reference), _balanced(reference, image)) for image in images]


def likeness(one, other):
    return correlation(_balanced(other, one), _balanced(other, other))


def _steep_spectrum(image, dz, dx, dip):
    """The image's spectrum, and the part of it that belongs to steeper dips than this."""
    kx, kz = np.fft.fftfreq(len(image), dx)[:, None], np.fft.rfftfreq(image.shape[1], dz)
    spectrum = np.fft.rfft2(image * np.hanning(image.shape[1]))
    return spectrum, spectrum[abs(kx) > np.tan(np.radians(dip)) * kz]


def steep_noise(reference, image, dz, dx):
    """What the top quarter has at dips above 70 degrees and the reference has not, in percent of its
    amplitude.
    """
    top = np.s_[:, : image.shape[1] // 4]
    scale = np.vdot(reference[top], image[top]) / np.vdot(reference[top], reference[top])
    steep = _steep_spectrum((image - scale * reference)[top], dz, dx, 70)[1]
    return 100 * np.linalg.norm(steep) / np.linalg.norm(_steep_spectrum(image[top], dz, dx, 70)[0])


def steep_energy(image, dz, dx):
    """Of reflectors that dip by more than 40 degrees, below the top quarter."""
    return np.linalg.norm(_steep_spectrum(image[:, image.shape[1] // 4 :], dz, dx, 40)[1]) ** 2


def is_smaller(error, other):
    """Two errors within a twentieth of each other are too close to call."""
    return exceeds(other, error, 0.05 * max(error, other))


def is_alike(value):
    """Images are alike from a correlation of 0.98 on, and differ below 0.96."""
    return exceeds(value, 0.97, 0.01)


def is_about(found, claimed):
    """A cost agrees to within 15% of the claimed one, and differs beyond 25%."""
    return exceeds(0.2, abs(found / claimed - 1), 0.05)


def radius(image, spacings, centre, direction, near):
    """Where the envelope peaks along a ray from `centre`. All are in the order of the array's axes."""
    distances = near * np.linspace(0.75, 1.25, 501)
    places = (np.array(centre)[:, None] + np.outer(direction, distances)) / np.array(spacings)[:, None]
    low = np.maximum(places.min(axis=1).astype(int) - 12, 0)
    box = image[tuple(map(slice, low, places.max(axis=1).astype(int) + 12))]
    envelope = abs(hilbert(map_coordinates(box, places - low[:, None], order=5))) ** 4
    return (distances * envelope).sum() / envelope.sum()


def ray(dip, azimuth):
    """As (y, x, z)."""
    dip, azimuth = np.radians([dip, azimuth])
    return np.sin(dip) * np.sin(azimuth), np.sin(dip) * np.cos(azimuth), np.cos(dip)


def plate_fit(plate, image):
    """How like a flat plate its depth slice is, and the percentage of it that peaks within a sample."""
    level = abs(plate).sum(axis=(0, 1)).argmax()
    inside = plate[..., level] > 0.5
    flat = abs(image[inside].argmax(axis=-1) - level) <= 1
    return correlation(plate[..., level], image[..., level]), 100 * flat.mean()


def _fine(traces):
    """Eight samples for each."""
    count = traces.shape[-1]
    return 8 * np.fft.irfft(np.fft.rfft(traces, 2 * count), 16 * count)[..., : 8 * count]


def peaks(gather):
    """Each angle's strongest value."""
    fine = _fine(gather)
    return np.take_along_axis(fine, abs(fine).argmax(axis=1)[:, None], axis=1)[:, 0]


def velocity_error(gather, depth, angles):
    """In percent, from the curve that fits the gather's strongest event best."""
    percent = np.arange(-10, 10.1, 0.25)
    fit = semblance(gather, depth, angles, 1 + percent / 100)
    return percent[fit[:, abs(gather[0]).argmax()].argmax()]


def residual_moveout(gathers, depth):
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
    return np.median(rises)


def seconds(function, repeats=2, clock=time.process_time):
    """By default processor time, which other jobs on the machine disturb least."""
    times = []
    for _ in range(repeats):
        start = clock()
        function()
        times.append(clock() - start)
    return min(times)


def costs(velocity, methods, nt, fmax=None, **grid):
    """Each method's least processor time on the model's own grid. They take turns, to share any noise."""
    data = np.random.default_rng(0).normal(size=(*velocity.shape[:-1], nt))
    model, acquisition = oneway.Model(velocity, **grid), oneway.Acquisition.zero_offset(nt=nt, dt=0.008)
    operators = [
        oneway.Migration(model, acquisition, method, adapt=False, fmax=fmax, tpad=0, threads=1)
        for method in methods
    ]
    turns = [[seconds(partial(operator.adjoint, data), 1) for operator in operators] for _ in range(5)]
    return np.min(turns, axis=0)
