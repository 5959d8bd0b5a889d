"""The other programs: their inputs, their command lines, and their images as our arrays.

Making the inputs is not timed, so sfzomig3 gets its spectra for free.
"""

import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import resample_poly

from oneway import Ricker, rsf
from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array
from workbench import THREADS, Run, Workbench

# Byte offsets in an SU trace header.
_FIELDS = {"tracl": (0, "i4"), "fldr": (8, "i4"), "tracf": (12, "i4"), "trid": (28, "i2")}
_FIELDS |= {"offset": (36, "i4"), "scalco": (70, "i2"), "sx": (72, "i4"), "gx": (80, "i4"), "gy": (84, "i4")}
_FIELDS |= {"ns": (114, "u2"), "dt": (116, "u2"), "trwf": (168, "i2"), "d1": (180, "f4"), "d2": (188, "f4")}


class Contender(NamedTuple):
    name: str
    line: str
    threads: int
    image: Callable[[], Array]
    seconds: Callable[[Run], float] = lambda run: run.seconds
    program: str | None = None  # If it is not the first word of the name.

    @property
    def installed(self) -> bool:
        return shutil.which(self.name.split()[0] if self.program is None else self.program) is not None


def _write_su(bench: Workbench, name: str, values: Array, **headers: Any) -> None:
    fields = _FIELDS | {"samples": (240, f"({values.shape[-1]},)f4")}
    offsets, formats = zip(*fields.values(), strict=True)
    traces = np.zeros(values.shape[:-1], {"names": [*fields], "offsets": offsets, "formats": formats})
    numbers = 1 + np.arange(traces.size).reshape(traces.shape)
    usual = {
        "samples": values,
        "ns": values.shape[-1],
        "fldr": 1,
        "trid": 1,
        "scalco": -1000,
        "tracl": numbers,
    }
    for key, value in (usual | {"trwf": values.shape[-2]} | headers).items():
        traces[key] = value
    traces.tofile(bench.folder / name)


def _read_su(bench: Workbench, name: str) -> Array:
    raw = (bench.folder / name).read_bytes()
    return np.frombuffer(raw, "f4").reshape(-1, 60 + int.from_bytes(raw[114:116], "little"))[:, 60:]


def _millimetres(positions: Array) -> Array:
    return np.rint(1000 * positions)


class Peers:
    """For data.rsf over vel.rsf."""

    def __init__(self, bench: Workbench) -> None:
        self.bench = bench
        self.data, (self.t, *self.lateral) = rsf.read(bench.folder / "data.rsf")
        self.velocity, (self.z, self.x, *self.y) = rsf.read(bench.folder / "vel.rsf")
        np.moveaxis(self.velocity, -1, 0).tofile(bench.folder / "vel.bin")

    def _velocity(self) -> dict[str, Any]:
        """Returns the headers that place its columns."""
        places = {"gx": _millimetres(self.x.coordinates), "d2": self.x.d}
        if self.y:
            places["gy"] = _millimetres(self.y[0].coordinates)[:, None]
        _write_su(self.bench, "vel.su", self.velocity, d1=self.z.d, **places | {"trid": 130})
        return places

    def _section(self) -> None:
        places = self._velocity()
        _write_su(self.bench, "data.su", self.data, dt=round(1e6 * self.t.d), d1=self.t.d, **places)

    def seismic_unix(self, program: str) -> Contender:
        self._section()
        line = f"{program} < data.su vfile=vel.bin nz={self.z.n} dz={self.z.d} dx={self.x.d} > peer.su"
        return Contender(program, line, 1, lambda: _read_su(self.bench, "peer.su"))

    def _on_the_grid(self) -> tuple[Array, Array]:
        """The shots with a trace at every column of their spread, and those traces' offsets."""
        offsets, ratio = self.lateral[0], round(self.lateral[0].d / self.x.d)
        filled = resample_poly(self.data, ratio, 1, axis=1)[:, : ratio * (offsets.n - 1) + 1]
        return filled, offsets.o + self.x.d * np.arange(filled.shape[1])

    def _wavelet(self, freq: float) -> Array:
        return Ricker(freq).spectrum(2 * np.pi * np.fft.rfftfreq(self.t.n, self.t.d))

    def migr_shots(self, freq: float, fmax: float, aperture: float, keys: str = "opl=25") -> Contender:
        """Its source is a spike, so the data are correlated with the wavelet first."""
        self._velocity()
        (data, offsets), shots = self._on_the_grid(), self.lateral[1].coordinates[:, None]
        data = np.fft.irfft(np.fft.rfft(data) * self._wavelet(freq).conj(), self.t.n)
        places = {"sx": _millimetres(shots), "gx": _millimetres(shots + offsets), "d2": self.x.d}
        places["fldr"] = 1 + np.arange(len(shots))[:, None]
        _write_su(self.bench, "dense.su", data, dt=round(1e6 * self.t.d), d1=self.t.d, **places)
        files = f"file_shot=dense.su file_vel=vel.su file_image=peer.su nxmax={self.x.n} ntmax={self.t.n}"
        pad = round(aperture / self.x.d)
        line = f"migr {files} imc=0 select=4 {keys} fmax={fmax} ixa={pad} ixb={pad} ntap=20 writeafter=9999"
        return Contender(
            f"migr {keys}, to {aperture:g} m", line, THREADS, lambda: _read_su(self.bench, "peer.su")
        )

    def sfsrmig3(self, references: int, freq: float, fmax: float) -> Contender:
        """It takes both wavefields over the whole model, as spectra."""
        (data, offsets), shots = self._on_the_grid(), self.lateral[1]
        freqs = np.fft.rfftfreq(self.t.n, self.t.d)
        kept = (freqs > 0) & (freqs <= fmax)
        source, receivers = np.zeros((2, shots.n, kept.sum(), 1, self.x.n), np.complex64)
        for number, x in enumerate(shots.coordinates):
            source[number, :, 0, round(float(self.x.index(x)))] = self._wavelet(freq)[kept]
            columns = np.rint(self.x.index(x + offsets)).astype(int)
            receivers[number, :, 0][:, columns] = np.fft.rfft(data[number])[:, kept].T
        plane, band = [self.x, rsf.Axis(1)], rsf.Axis(int(kept.sum()), freqs[1], freqs[1])
        rsf.write(self.bench.folder / "source.rsf", source, [*plane, band, shots])
        rsf.write(self.bench.folder / "receivers.rsf", receivers, [*plane, band, shots])
        rsf.write(self.bench.folder / "slowness.rsf", 1 / self.velocity.T[:, None], [*plane, self.z])
        line = "sfsrmig3 < source.rsf rwf=receivers.rsf slo=slowness.rsf cig=lags.rsf verb=n tmx=20"
        line += f" pmx={fast_length(self.x.n) - self.x.n} nrmax={references} dtmax=0.00005 > peer.rsf"
        name = f"sfsrmig3 nrmax={references}"
        return Contender(name, line, THREADS, lambda: self.bench.read("peer.rsf").reshape(self.z.n, -1).T)

    def devito(self, freq: float, aperture: float) -> Contender:
        """devito= names a Python that has it."""
        offsets, sources = (axis.coordinates for axis in self.lateral)
        numbers = self.x.d, self.z.d, self.t.d, freq, aperture
        arrays: dict[str, Any] = {"velocity": self.velocity, "data": self.data, "sources": sources - self.x.o}
        np.savez(self.bench.folder / "job.npz", offsets=offsets, numbers=numbers, **arrays)
        script, python = Path(__file__).with_name("reverse_time.py"), self.bench.options.get("devito", "")
        line = f"DEVITO_LANGUAGE=openmp DEVITO_LOGGING=ERROR {python} {script} job.npz peer.npy"
        name = "Devito, reverse time"
        return Contender(name, line, THREADS, lambda: np.load(self.bench.folder / "peer.npy"), program=python)

    def sumigpreffd(self, freq: float, fmax: float, aperture: float) -> Contender:
        offsets, shots = (axis.coordinates for axis in self.lateral)
        places = {"sx": _millimetres(shots)[:, None], "gx": _millimetres(shots[:, None] + offsets)}
        _write_su(self.bench, "data.su", self.data, dt=round(1e6 * self.t.d), offset=offsets, **places)
        # Its model starts at the first receiver.
        first = round(float(self.x.index(shots[0] + offsets[0])))
        self.velocity[first:].T.tofile(self.bench.folder / "vel.bin")
        grid = f"nxo={self.x.n - first} nz={self.z.n} dx={self.x.d} dz={self.z.d} nxshot={len(shots)}"
        band = f"fmax={freq} f1=0.5 f2=2 f3={fmax - 2} f4={fmax}"
        pad = round(aperture / self.x.d)
        line = f"sumigpreffd < data.su vfile=vel.bin {grid} {band} lpad={pad} rpad={pad} > peer.su"
        before = ((first, 0), (0, 0))
        return Contender("sumigpreffd", line, 1, lambda: np.pad(_read_su(self.bench, "peer.su"), before))

    def migr(self, fmax: float, keys: str = "opl=25") -> Contender:
        self._section()
        files = f"file_shot=data.su file_vel=vel.su file_image=peer.su nxmax={self.x.n} ntmax={self.t.n}"
        line = f"migr {files} zomigr=1 imc=4 select=4 {keys} fmax={fmax}"
        return Contender(f"migr {keys}", line, THREADS, lambda: _read_su(self.bench, "peer.su"))

    def migr3d(self, fmin: float, fmax: float, keys: str = "method=1", pads: bool = False) -> Contender:
        """Timed without the design of its table. If it `pads`, its record has as many zeros as samples."""
        name, data = f"cube{pads:d}.su", np.pad(self.data, ((0, 0), (0, 0), (0, pads * self.t.n)))
        _write_su(self.bench, name, data, dt=round(1e6 * self.t.d), d1=self.t.d, **self._velocity())
        axes = zip("zxy", (self.z, self.x, *self.y), strict=True)
        grid = " ".join(f"n{name}v={axis.n} d{name}v={axis.d}" for name, axis in axes)
        span = f"vmin={self.velocity.min()} vmax={self.velocity.max()} fmin={fmin} fmax={fmax}"
        files = f"file_shot={name} file_vel=vel.bin file_image=peer.bin vx=1 vy=2 vz=3"

        def image() -> Array:
            layers = np.fromfile(self.bench.folder / "peer.bin", "f4").reshape(-1, *self.velocity.shape[:2])
            return np.moveaxis(layers[: self.z.n], 0, -1)

        def without_table(run: Run) -> float:
            return run.seconds - float(re.findall(r"time for tables\s*: ([\d.]+)", run.messages)[0])

        line = f"migr3d {files} {grid} {span} zomigr=1 {keys} oplx=21 alpha=50 verbose=1"
        line += " weight=1e-3"  # With its default weight, the image overflows.
        return Contender(f"migr3d {keys}{', padded' * pads}", line, 1, image, without_table)

    def sfzomig3(self, references: int, fmin: float, fmax: float) -> Contender:
        freqs = np.fft.rfftfreq(self.t.n, self.t.d)
        kept = (freqs >= fmin) & (freqs <= fmax)
        plane = [self.x, *(self.y or [rsf.Axis(1)])]
        band = rsf.Axis(int(kept.sum()), freqs[1], freqs[kept][0])
        spectra = np.moveaxis(np.fft.rfft(self.data)[..., kept], -1, 0)
        for name, values, last in [
            ("spectra", spectra, band),
            ("slowness", np.moveaxis(1 / self.velocity, -1, 0), self.z),
        ]:
            rsf.write(self.bench.folder / f"{name}.rsf", values.reshape(last.n, -1, self.x.n), [*plane, last])
        line = f"sfzomig3 < spectra.rsf slo=slowness.rsf nrmax={references} dtmax=0.00005 > peer.rsf"

        def image() -> Array:
            return np.moveaxis(self.bench.read("peer.rsf"), 0, -1).reshape(self.velocity.shape)

        return Contender(f"sfzomig3 nrmax={references}", line, THREADS, image)
