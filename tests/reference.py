"""Analytic answers, plain NumPy twins and measures that the tests share."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.signal import hilbert

import oneway
from oneway.core.grids import Axis, Grid
from oneway.earth import kinds
from oneway.earth.medium import Medium
from oneway.kernels.runtime.tape import Tape
from oneway.methods import guard
from oneway.methods.plane import Plane

METHODS = {
    "cpffd": oneway.CPFFD(),
    "ffdpi": oneway.FFDPI(),
    "cpfd": oneway.CPFD(),
    "pspi": oneway.PSPI(),
    "kirchhoff": oneway.Kirchhoff(),
}
METHODS_3D = {
    **{f"cpffd-{ways}": oneway.CPFFD(ways=ways) for ways in ("2", "4", "alt")},
    **{f"ffdpi-{ways}": oneway.FFDPI(ways=ways) for ways in ("2", "4", "alt")},
    "pspi": oneway.PSPI(),
    "kirchhoff": oneway.Kirchhoff(angle=40),
}


def ricker(times, freq):
    square = (np.pi * freq * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def correlation(a, b):
    a, b = np.ravel(a).astype(float), np.ravel(b).astype(float)
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


def misfit(found, wanted):
    return np.linalg.norm(np.ravel(found - wanted)) / np.linalg.norm(np.ravel(wanted))


def changed_share(first, second):
    """Of the pixels of two pictures of one size."""
    from matplotlib.image import imread

    return (abs(imread(first) - imread(second)).max(axis=-1) > 0.05).mean()


def dot_error(forward, adjoint, shape, seed=0):
    """The data are half the modelled ones, so the products are too large for their rounding to matter."""
    random = np.random.default_rng(seed)
    model = random.normal(size=shape).astype(np.float32)
    modelled = forward(model).astype(float)
    data = (modelled + modelled.std() * random.normal(size=modelled.shape)).astype(np.float32)
    left, right = np.vdot(modelled, data), np.vdot(model, adjoint(data).astype(float))
    return abs(left - right) / abs(left)


def radius(image, spacings, centre, direction, near):
    """Where the envelope peaks along a ray from `centre`. All are in the order of the array's axes."""
    distances = near * np.linspace(0.7, 1.3, 1201)
    places = (np.array(centre)[:, None] + np.outer(direction, distances)) / np.array(spacings)[:, None]
    envelope = abs(hilbert(map_coordinates(image, places, order=5))) ** 4
    return (distances * envelope).sum() / envelope.sum()


def vti_ray_speed(direction, epsilon, delta):
    """Over the vertical velocity, in radians from the vertical. The front is the plane waves' envelope."""
    normals = np.radians(np.linspace(-89, 89, 3561))
    sin2, cos2 = np.sin(normals) ** 2, np.cos(normals) ** 2
    a, c = (1 + 2 * epsilon) * sin2, cos2
    squares = (a + c + np.sqrt((a - c) ** 2 + 4 * (1 + 2 * delta) * sin2 * cos2)) / 2
    return (np.sqrt(squares) / np.maximum(np.cos(normals - direction), 1e-9)).min()


def tti_ray_speed(ray, epsilon, delta, tilt, azimuth=0):
    """Over the velocity along the axis. `ray` is a unit vector ([y,] x, z), and angles are in degrees."""
    tilt, azimuth = np.radians([tilt, azimuth])
    axis = np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])
    return vti_ray_speed(np.arccos(min(abs(axis[-len(ray) :] @ ray), 1)), epsilon, delta)


def phase_shift(data, velocity, dt, dz, dx, nz):
    """Gazdag's migration on a periodic grid, in float64."""
    spectrum = np.fft.fft(np.fft.rfft(data), axis=0)
    omega, kx = 2 * np.pi * np.fft.rfftfreq(data.shape[1], dt), 2 * np.pi * np.fft.fftfreq(len(data), dx)
    kz = np.sqrt((2 * omega / velocity) ** 2 - kx[:, None] ** 2 + 0j)
    levels = (np.fft.ifft(spectrum * np.exp(1j * kz * dz * iz), axis=0) for iz in range(nz))
    return np.stack([np.fft.irfft(level, data.shape[1])[:, 0] for level in levels], axis=1)


class Bench:
    """A method's raw steps through velocity layers (z, y, x), at 16 frequencies."""

    def __init__(self, method, layers, hertz, dz=10.0, dx=10.0, dy=10.0, pad=0, damping=0.0, **thomsen):
        grid = Grid(
            **{name: Axis(n, d) for name, n, d in zip("zyx", np.shape(layers), (dz, dy, dx), strict=True)}
        )
        medium = Medium((1 / np.asarray(layers)).astype(np.float32), grid)
        if thomsen:
            fields = {name: np.float32(values) + 0 * medium.slowness for name, values in thomsen.items()}
            medium = kinds.of_its_kind(replace(medium, fields=fields))
        self.plane = Plane(medium, pad, damping)
        self.plane.omega[:] = 2 * np.pi * np.asarray(hertz)
        self._field = self.plane.field()
        self.method, _ = guard.prepare(
            method, medium, 0.0, float(self.plane.omega.max()), pad, range(len(layers))
        )
        self.kernel_stepper = self.method.stepper(self.plane)
        self.kernel_stepper.tune()

    def apply(self, values, levels, transposed=False):
        """`values` is complex, (y, x, frequency)."""
        self._field.array[...] = 0
        interior = self.plane.interior(self._field)
        interior[:, :, 0], interior[:, :, 1] = values.real, values.imag
        Tape(
            action for iz in levels for action in self.kernel_stepper.step(iz, [self._field], transposed)
        ).play()
        return interior[:, :, 0] + 1j * interior[:, :, 1]

    def matrices(self, iz=0):
        """Of one step, as (frequency, out, in)."""
        shape = self.plane.medium.grid.shape[1:]
        units = np.eye(np.prod(shape)).reshape(-1, *shape, 1)
        return np.array([self.apply(unit, [iz]).reshape(-1, 16) for unit in units]).T


def small_survey(has_shots, is_3d):
    """For dot tests: a section, or three shots on a line of ten receivers."""
    if not has_shots:
        return oneway.Acquisition.zero_offset(nt=60, dt=0.004)
    points = np.arange(20, 220, 20.0)
    points = np.column_stack([points, 40 + 0 * points]) if is_3d else points
    shots = oneway.Shots(points[3:6], points, oneway.Ricker(20))
    return oneway.Acquisition.from_shots(shots, nt=60, dt=0.004)
