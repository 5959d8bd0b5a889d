"""Ways to measure an image, and a method's cost."""

import time

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.signal import hilbert

import oneway


def correlation(a, b):
    a, b = np.ravel(a).astype(float), np.ravel(b).astype(float)
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


def against_first(reference, *images):
    """Correlations below the top quarter, where the methods differ and the shots' footprint has faded."""
    below = np.s_[..., reference.shape[-1] // 4 :]
    return [correlation(reference[below], image[below]) for image in images]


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


def seconds(function, repeats=2, clock=time.process_time):
    """By default processor time, which other jobs on the machine disturb least."""
    times = []
    for _ in range(repeats):
        start = clock()
        function()
        times.append(clock() - start)
    return min(times)


def costs(velocity, methods, nt=256, **grid):
    data = np.random.default_rng(0).normal(size=(*velocity.shape[:-1], nt))
    options = {"dt": 0.008, "tpad": 0, "threads": 1, **grid}
    return np.array(
        [seconds(lambda m=m: oneway.migrate(data, velocity, method=m, **options)) for m in methods]
    )
