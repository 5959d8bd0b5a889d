"""Marine shots by the method of images, which is exact where only the density changes, at dipping planes."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import signal, special

import oneway
from oneway.rsf import Axis

_FINER = 8


def air_gun(dt, count):
    pulses = np.zeros(count * _FINER)
    pulses[np.rint((0.03 + 0.1 * np.arange(3)) / dt * _FINER).astype(int)] = 0.3 ** np.arange(3)
    for order, corner, kind in (2, 7, "high"), (8, 19, "low"):
        pulses = signal.sosfilt(signal.butter(order, corner, kind, fs=_FINER / dt, output="sos"), pulses)
    return pulses[::_FINER] / abs(pulses).max()


def _mirrored(points, depth, slope):
    """Points (x, y, z), in the plane z = depth + slope x."""
    normal = np.array([-slope, 0, 1]) / np.hypot(1, slope)
    return points - 2 * ((points - (0, 0, depth)) @ normal)[..., None] * normal


@dataclass(frozen=True)
class Line:
    """`planes` are (depth, slope, coefficient). Sources are (shot, 3), and receivers (shot, channel, 3)."""

    sources: np.ndarray
    receivers: np.ndarray
    is_point: bool = False
    planes: tuple = ((200, 0.03, 0.4), (510, -0.04, 0.12), (730, 0.02, -0.1))
    speed: float = 1500.0
    time: Axis = field(default_factory=lambda: Axis(200, 0.008, 0, "Time", "s"))

    @classmethod
    def towed(cls, shots=None, offsets=None, **keys):
        shots = 50.0 * np.arange(24) if shots is None else np.asarray(shots, float)
        offsets = -80 - 20.0 * np.arange(30) if offsets is None else np.asarray(offsets, float)
        sources = np.column_stack([shots, 0 * shots, 6 + 0 * shots])
        return cls(
            sources, sources[:, None] + np.column_stack([offsets, 0 * offsets, 3 + 0 * offsets]), **keys
        )

    @property
    def wavelet(self):
        return oneway.Wavelet(air_gun(self.time.d, 100), self.time.d)

    def _arrivals(self, images):
        """The traces of (strength, sources) pairs, each with its ghost at the source."""
        length = 2 * self.time.n
        omega = 2 * np.pi * np.fft.rfftfreq(length, self.time.d).clip(1e-3)
        spikes = np.zeros((*self.receivers.shape[:2], length * _FINER))
        shots, channels = np.indices(spikes.shape[:2])
        for strength, sources in images:
            paths = np.linalg.norm(self.receivers - sources[:, None], axis=-1)
            sizes = strength / (4 * np.pi * paths) if self.is_point else strength / np.sqrt(8 * np.pi * paths)
            whole, share = np.divmod(paths / (self.speed * self.time.d) * _FINER, 1)
            for at, part in (whole, 1 - share), (whole + 1, share):
                is_heard = at < 0.6 * spikes.shape[-1]
                spikes[shots, channels, at.astype(int) * is_heard] += sizes * part * is_heard
        spectra = np.fft.rfft(spikes)[..., : len(omega)]
        return spectra if self.is_point else spectra / np.sqrt(1j * omega / self.speed)

    def _traces(self, spectra):
        return np.fft.irfft(spectra * np.fft.rfft(self.wavelet.samples, 2 * self.time.n))[..., : self.time.n]

    def _images(self, bounces):
        """Of the waves with so many reflections from below, and all their ghosts."""
        for planes in itertools.product(self.planes, repeat=bounces):
            if 2 * sum(plane[0] for plane in planes) > 1.15 * self.speed * self.time.last:
                continue
            for sign in 1, -1:
                strength, sources = -sign, self.sources * (1, 1, -sign)
                for depth, slope, coefficient in planes:
                    strength, sources = -strength * coefficient, _mirrored(sources * (1, 1, -1), depth, slope)
                yield from ((strength, sources), (-strength, sources * (1, 1, -1)))

    def direct(self):
        images = (1, self.sources), (-1, self.sources * (1, 1, -1))
        if self.is_point:
            return self._traces(self._arrivals(images))
        k = 2 * np.pi * np.fft.rfftfreq(2 * self.time.n, self.time.d).clip(1e-3) / self.speed
        paths = [
            np.linalg.norm(self.receivers - sources[:, None], axis=-1)[..., None] for _, sources in images
        ]
        return self._traces(-0.25j * (special.hankel2(0, k * paths[0]) - special.hankel2(0, k * paths[1])))

    def primaries(self):
        return self._traces(self._arrivals(self._images(1)))

    def multiples(self):
        return self._traces(self._arrivals(itertools.chain(*map(self._images, range(2, 8)))))

    def raw(self):
        return self.direct() + self.primaries() + self.multiples()

    def as_files(self, traces, unit="m", is_3d=False):
        """The shots, and the keywords that place them."""
        columns = [0, 1, 2] if is_3d else [0, 2]
        shots, channels = (Axis(n, unit=unit) for n in traces.shape[:2])
        coordinate = Axis(len(columns), label="Coordinate")
        sou = oneway.Dataset(self.sources[:, columns], [shots, coordinate], unit=unit)
        rec = oneway.Dataset(self.receivers[..., columns], [shots, channels, coordinate], unit=unit)
        return oneway.Dataset(traces, [shots, channels, self.time]), {"sou": sou, "rec": rec}

    def scaled(self, length, time):
        """The same stations in other units. Only the files may be asked of it."""
        stations = {"sources": self.sources * length, "receivers": self.receivers * length}
        return replace(self, **stations, time=replace(self.time, d=self.time.d * time))

    def decibels(self, found, live=True, first=8):
        """The error of these primaries over the multiples, with a gain, where a migration uses them.

        The shots before the `first` have multiples that bounce where no shot has been.
        """
        offsets = np.linalg.norm((self.receivers - self.sources[:, None])[..., :2], axis=-1)[..., None]
        times = self.time.coordinates
        weights = times * (times - self.wavelet.peak > 1.5 * offsets / self.speed) * live
        weights[:first] = 0
        errors = np.sum(weights * (np.reshape(found, weights.shape) - self.primaries()) ** 2)
        return 10 * np.log10(errors / np.sum(weights * self.multiples() ** 2))
