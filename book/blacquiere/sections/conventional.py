"""The conventional methods that the thesis compares with: NMO and stack, and ray tracing."""

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter, map_coordinates

from oneway.rsf import Axis

T = Axis(256, 0.004, 0, "Time", "s")
X = Axis(128, 8, 0, "x", "m")


def ricker(times):
    """The Ricker wavelet of 28 Hz."""
    square = (np.pi * 28 * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def with_wavelet(spikes):
    return convolve1d(spikes, ricker(T.d * np.arange(-20, 21)), mode="constant")


def cmp_stack(sources, shots, velocity):
    """Stack each trace at its midpoint, after NMO with the RMS velocity there and a stretch mute of 30%."""
    stack, fold = np.zeros((2, X.n, T.n))
    vertical_times = np.cumsum(8 / velocity, axis=1)
    rms = np.sqrt(np.cumsum(8 * velocity, axis=1) / vertical_times)
    for source, shot in zip(sources, shots, strict=True):
        for receiver, trace in zip(X.coordinates, shot, strict=True):
            midpoint = round((source + receiver) / 2 / X.d)
            nmo_velocity = np.interp(T.coordinates, vertical_times[midpoint], rms[midpoint])
            times = np.hypot(T.coordinates, (receiver - source) / nmo_velocity)
            is_kept = times <= 1.3 * T.coordinates
            stack[midpoint] += is_kept * np.interp(times, T.coordinates, trace, right=0)
            fold[midpoint] += is_kept
    return stack / np.maximum(fold, 1)


def normal_rays(velocity):
    """The x at each depth of the rays that leave the reflector at a right angle, as (ray, depth)."""
    slowness = gaussian_filter(1 / velocity, 2)
    gradient = np.gradient(slowness, 8, axis=0)
    x = np.arange(40.0, 1000, 40)
    horizontal = np.zeros_like(x)  # Each ray's horizontal slowness.
    places = []
    for depth in range(860, -1, -4):
        places.append(x)
        points = [x / 8, np.full_like(x, depth / 4)]
        local = map_coordinates(slowness, points, order=1, mode="nearest")
        slope = map_coordinates(gradient, points, order=1, mode="nearest")
        vertical = np.sqrt(local**2 - horizontal**2)
        x = x + 4 * horizontal / vertical
        horizontal = horizontal + 4 * local * slope / vertical
    return np.transpose(places[::-1])


def rays_over_model(velocity):
    """The model on a grid of 2 m, with the normal rays as dark lines."""
    fine = np.repeat(np.repeat(velocity, 4, axis=0), 2, axis=1)
    rays = np.repeat(normal_rays(velocity), 2, axis=1)
    distances = abs(2.0 * np.arange(len(fine))[:, None, None] - 3 - rays)
    fine[:, : distances.shape[-1]] *= 1 - np.exp(-((distances.min(axis=1) / 2) ** 2))
    return fine


def traced_section(velocity):
    """Zero-offset data by normal rays, bent at the syncline. Each trace takes the rays that reach it."""
    x = np.linspace(0, X.last, 20_000)
    interface = 500 * (0.22 + 0.27 * np.exp(-((((x + 4) / 1024 - 0.5) * 0.85 / 0.2) ** 2)))
    slope = np.arctan(np.gradient(interface, x))
    tilt = slope - np.arcsin(np.sin(slope) * velocity.min() / velocity.max())
    surface = x + interface * np.tan(tilt)
    times = 2 * ((350 - interface) / velocity.max() + interface / np.cos(tilt) / velocity.min())
    weights = (abs(surface - X.coordinates[:, None]) < X.d / 2) * (x[1] / X.d)
    return weights @ ricker(T.coordinates - times[:, None])
