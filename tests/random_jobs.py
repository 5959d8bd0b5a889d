"""Seeded jobs whose image holds one event: a plate of any dip to 75 degrees, in a random model and survey.

The survey stands where the plate's normal ray reaches the surface, so the event is always recorded. Lengths
are drawn in wavelengths of the wavelet's peak.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

import oneway
from reference import ricker

ROCKS = ("constant", "depth gradient", "oblique gradient", "lens", "sea floor", "block")
METHODS = ("cpffd",) * 4 + ("ffdpi", "ffdpi", "pspi", "pspi", "cpfd", "kirchhoff")
MODES = ("zero offset",) * 3 + ("shots",) * 4 + ("gathers", "plane waves", "deconvolution")
STEEP_SHOTS = 1000  # The seeds from this one on draw those.
TILTED = 2000  # Added to a seed, it gives that job a TTI medium.
STEEPEST_RAY = np.radians(76)


@dataclass(frozen=True)
class Job:
    """`fields` start with the velocity. `sources` and `offsets` are None at zero offset."""

    title: str
    fields: dict
    steps: dict
    plate: np.ndarray
    method: str
    keys: dict
    freq: float
    nt: int
    dt: float
    sources: np.ndarray | None = None
    offsets: np.ndarray | None = None

    def scaled(self, length, time):
        """The same job in other units."""
        return replace(
            self,
            fields=self.fields | {"velocity": self.fields["velocity"] * length / time},
            steps={name: step * length for name, step in self.steps.items()},
            keys={
                name: value * length / time if name == "mute" else value for name, value in self.keys.items()
            },
            freq=self.freq / time,
            dt=self.dt * time,
            sources=None if self.sources is None else self.sources * length,
            offsets=None if self.offsets is None else self.offsets * length,
        )

    def reversed(self):
        """The same earth and survey, in a model whose x runs backwards."""
        last = (self.plate.shape[-2] - 1) * self.steps["dx"]
        return replace(
            self,
            fields={name: np.flip(field, -2) for name, field in self.fields.items()},
            steps=self.steps | {"dx": -self.steps["dx"], "x0": last},
            plate=np.flip(self.plate, -2),
        )

    def operator(self, method=None, **keys):
        acquisition = oneway.Acquisition.zero_offset(nt=self.nt, dt=self.dt)
        if self.sources is not None:
            shots = oneway.Shots(self.sources, self.offsets, oneway.Ricker(self.freq), relative=True)
            acquisition = oneway.Acquisition.from_shots(shots, nt=self.nt, dt=self.dt)
        return oneway.Migration(oneway.Model(**self.fields, **self.steps), acquisition, method, **keys)

    def full_work(self):
        """The keys that take no shortcut."""
        shape = self.plate.shape
        keys = {"adapt": False, "fmax": 3.4 * self.freq, "tpad": 3 * self.nt, "xpad": 280}
        if len(shape) == 3:
            keys |= {"tpad": 2 * self.nt, "xpad": 56}
        return keys if self.sources is None else keys | {"aperture": shape[-2] * abs(self.steps["dx"])}

    def data(self):
        with warnings.catch_warnings(action="ignore"):
            keys = self.full_work() | {"tpad": self.nt, "xpad": 24 if self.plate.ndim == 3 else 100}
            data = self.operator(oneway.PSPI(4, guard=False), **keys).forward(self.plate)
        if self.sources is not None:
            return data
        length = 2 * self.nt
        wavelet = np.fft.rfft(np.fft.fftshift(ricker(self.dt * np.arange(-self.nt, self.nt), self.freq)))
        return np.fft.irfft(np.fft.rfft(data, length) * wavelet)[..., : self.nt]

    def plain_image(self, data):
        """And the warnings that the job drew."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            image = self.operator(self.method, **self.keys).migrate(data)
        return image, [str(one.message) for one in caught]

    def full_image(self, data):
        with warnings.catch_warnings(action="ignore"):
            keys = self.keys | self.full_work() | {"encode": "none"}
            return self.operator(self.method, **keys).migrate(data)


def _rock(random, kind, depth):
    """The velocity over that of the surface, as a function of x from the plate's centre, and of z."""
    rise, tilt = random.uniform(0.1, 0.6) / depth, random.uniform(-0.12, 0.12) / depth
    place, level, change = (
        random.uniform(-1.5, 1.5) * depth,
        random.uniform(0.3, 0.6) * depth,
        random.random(),
    )

    def lens(x, z):
        return 1 + (0.35 * change - 0.15) * np.exp(
            -((x - place) ** 2 + 4 * (z - level) ** 2) / (0.6 * depth) ** 2
        )

    def sea_floor(x, z):
        return 1 + (0.1 + 0.5 * change) * (z > level + 0.1 * depth * np.sin((x - place) / depth))

    def block(x, z):
        """It lies behind the plate, where no ray of the event goes."""
        return (1 + rise * z / 2) * np.where((x > 1.2 * depth) & (z > level), 0.7 + 1.3 * change, 1)

    return {
        "constant": lambda x, z: 1 + 0 * (x + z),
        "depth gradient": lambda x, z: 1 + rise * z + 0 * x,
        "oblique gradient": lambda x, z: 1 + rise * z + 2 * depth * tilt * np.tanh(x / (2 * depth)),
        "lens": lambda x, z: lens(x, z) * (1 + rise * z / 2),
        "sea floor": sea_floor,
        "block": block,
    }[kind]


def _normal_ray(speed, depth, dip):
    """Where it reaches the surface, and after how many periods; None if it runs too flat on the way."""
    x, time, step = 0.0, 0.0, depth / 200
    slowness = -np.sin(dip) / speed(0, depth)
    for z in depth - step * (np.arange(200) + 0.5):
        sine = slowness * speed(x, z)
        if abs(sine) > np.sin(STEEPEST_RAY):
            return None
        path = step / np.sqrt(1 - sine**2)
        slowness += path * (1 / speed(x + 0.25, z) - 1 / speed(x - 0.25, z)) / 0.5
        x, time = x + sine * path, time + path / speed(x, z)
    return x, time


def _smooth_medium(random, depth):
    """The velocity over that of the surface: a gradient in any direction, and a few broad lenses."""
    rise, tilt = random.uniform(0, 1.2) ** 2 / depth, random.uniform(-0.25, 0.25)
    lenses = random.uniform((-0.2, -2, 0, 0.25), (0.2, 1.5, 1.5, 0.8), (random.integers(0, 6), 4))

    def speed(x, z):
        bumps = (
            size * np.exp(-((x / depth - at) ** 2 + 2 * (z / depth - level) ** 2) / width**2)
            for size, at, level, width in lenses
        )
        return (1 + rise * z) * np.exp(tilt * np.tanh(x / (2 * depth)) + sum(bumps))

    return speed


def _draw_steep_shots(seed):
    """Shots over a steep plate in a smooth, deep model. A third have Q, converted waves or both."""
    random, ray = np.random.default_rng(seed), None
    method = str(random.choice(("cpffd",) * 3 + ("ffdpi", "pspi")))
    while ray is None:
        dip, depth = np.radians(random.uniform(30, 75)), random.uniform(2.5, 9)
        speed = _smooth_medium(random, depth)
        ray = _normal_ray(speed, depth, dip)
    kind = random.choice(["P"] * 6 + ["Q", "PS", "PS and Q"])
    ratio = random.uniform(1.6, 2.2) if "PS" in kind else 1
    (emergence, periods), shot = ray, None
    if "PS" in kind:  # Nothing is converted along the normal, so the P wave comes from 25 degrees above it.
        dip, incidence = min(dip, np.radians(60)), np.radians(25)
        while not (up := _normal_ray(speed, depth, dip + np.arcsin(np.sin(incidence) / ratio))):
            dip -= 0.05
        (emergence, periods), (shot, _) = up, _normal_ray(speed, depth, dip - incidence)
    dx, dz = 1 / random.uniform(8, 26 / ratio, 2) / (1 + ratio) * 2
    length, spread, margin = random.uniform((0.1, 0.2, 0.1), (0.8, 2, 0.6)) * depth
    x = np.arange(emergence - spread - margin, max(emergence + spread, length, shot or 0) + margin, dx)[
        :, None
    ]
    z = np.arange(0, depth * random.uniform(1.1, 1.5) + length, dz)
    velocity, freq = random.uniform(1500, 3500), random.uniform(8, 40)
    fields = {"velocity": velocity * speed(x, z + dz / 2)}
    if "Q" in kind:
        fields["q"] = random.uniform(25, 120) * speed(x, z)
    if "PS" in kind:
        fields["vpvs"] = np.full_like(fields["velocity"], ratio)

    wavelength, dt = velocity / freq, 1 / freq / random.uniform(8, 14)
    nt = int(((1 + ratio) * (periods + length / 2 + spread / 4) + 2) * random.uniform(1, 2.2) / (freq * dt))
    spacing = random.uniform(0.1, 0.19) / ratio
    offsets = np.arange(-spread, spread, spacing)
    offsets = offsets[offsets * random.choice([-1, 0, 1]) >= 0]
    sources = emergence - x[0, 0] - offsets.mean() / 2 + random.uniform(-0.3, 0.6) * np.array([depth])
    sources = sources.clip(dx - offsets.min(), np.ptp(x) - offsets.max() - dx)
    if shot is not None:
        offsets, sources = offsets + emergence - shot, np.array([shot - x[0, 0]])
    title = f"{seed}: {method}, steep shots, {kind}, {np.degrees(dip):.0f} degrees"
    steps, plate = (
        {"dz": dz * wavelength, "dx": dx * wavelength},
        _plate(x, z - depth, dip, length, max(dx, dz)),
    )
    points = sources[:, None] * wavelength, offsets[:, None] * wavelength
    return Job(title, fields, steps, plate, method, {}, freq, nt, dt, *points)


def _plate(x, z, dip, length, thickness):
    along, across = x * np.cos(dip) - z * np.sin(dip), x * np.sin(dip) + z * np.cos(dip)
    return np.exp(-((across / thickness) ** 2)) * np.cos(np.pi / 2 * (along / length).clip(-1, 1)) ** 2


def _tilted(job, random):
    """The job in shale whose axis has one tilt, or is folded. A method that takes no tilt makes way."""
    shape = job.plate.shape
    *lateral, z = (np.indices(shape).T / shape).T
    epsilon, is_folded = random.uniform(0.05, 0.25), random.random() < 0.7
    share = np.tanh(random.choice([4, 100]) * (z + 0.02))
    fold = is_folded * np.sin(random.uniform(2, 9) * lateral[-1] + random.uniform(-3, 3) * z)
    fields = {name: job.fields[name] for name in ("velocity", "q") if name in job.fields} | {
        "epsilon": epsilon * share,
        "delta": random.uniform(-0.1, 0.9) * epsilon * share,
        "tilt": random.uniform(-45, 45) + random.uniform(10, 40) * fold,
    }
    if len(shape) == 3:
        fields["azimuth"] = random.uniform(0, 360) + 30 * is_folded * lateral[0]
    method = {"cpfd": "cpffd", "kirchhoff": "pspi"}.get(job.method, job.method)
    title = f"{job.title}; {method} in TTI{', folded' * is_folded}"
    return replace(job, title=title, fields=fields, method=method)


def draw(seed):
    if seed >= TILTED:
        return _tilted(draw(seed - TILTED), np.random.default_rng(seed))
    if seed >= STEEP_SHOTS:
        return _draw_steep_shots(seed)
    random = np.random.default_rng(seed)
    kind, method, mode = (str(random.choice(options)) for options in (ROCKS, METHODS, MODES))
    is_3d = random.random() < 0.1 and method != "cpfd" and mode in ("zero offset", "shots")
    is_small = is_3d or mode == "plane waves"
    is_vti, ray = random.random() < 0.2, None
    while ray is None:
        dip, depth = np.radians(random.uniform(0, 75)), random.uniform(*((1.5, 2) if is_small else (2.5, 6)))
        speed = _rock(random, kind, depth)
        ray = _normal_ray(speed, depth, dip)
    emergence, periods = ray

    velocity, freq = random.uniform(1500, 3500), random.uniform(8, 40)
    dx, dz = 1 / random.uniform(10, 13 if is_small else 22), 1 / random.uniform(11, 14 if is_small else 22)
    length = random.uniform(0.5, 1) * depth
    spread = random.uniform(0.4, 1 if is_3d else 1.8) * depth
    margin = random.uniform(0.2, 0.6 if is_3d else 2) * depth
    x = np.arange(min(emergence, 0) - spread - margin, max(emergence + spread, length) + margin, dx)[:, None]
    z = np.arange(0, depth * random.uniform(1.6, 2.2), dz)
    plate = _plate(x, z - depth, dip, length, max(dx, dz))
    fields = {"velocity": velocity * speed(x, z + dz / 2)}
    if is_vti:
        epsilon = random.uniform(0.03, 0.25)
        share = np.tanh(2 * z / depth) + 0 * x
        fields |= {"epsilon": epsilon * share, "delta": random.uniform(-0.2, 0.9) * epsilon * share}

    wavelength, dt = velocity / freq, 1 / freq / random.uniform(8, 16)
    steps = {"dz": dz * wavelength, "dx": dx * wavelength}
    middle = np.array([emergence - x[0, 0]])
    if is_3d:
        y = dx * np.arange(-24, 25)[:, None, None]
        fields = {name: np.repeat(field[None], len(y), axis=0) for name, field in fields.items()}
        fields["velocity"] = fields["velocity"] * (1 + 0.02 * y * (kind != "constant"))
        plate = plate * np.cos(np.pi / 2 * y / y.max()) ** 2
        steps["dy"], middle = steps["dx"], np.append(middle, y.max())
    nt = int((2 * periods + length + spread / 2 + 2) * random.uniform(1.05, 1.7) / (freq * dt))
    title = (
        f"{seed}: {method}, {mode}, {kind}{', VTI' * is_vti}{', 3-D' * is_3d}, {np.degrees(dip):.0f} degrees"
    )
    keys = {
        "gathers": {"lags": 8},
        "plane waves": {"encode": "plane"},
        "deconvolution": {"condition": "deconvolution"},
    }.get(mode, {})
    job = Job(title, fields, steps, plate, method, keys, freq, nt, dt)
    if mode == "zero offset":
        return job

    spacing = random.uniform(0.1, 0.19)
    offsets = np.arange(-spread if random.random() < 0.6 else 2 * spacing, spread, spacing)[:, None]
    shifts = random.uniform(0.2, 0.6) * np.arange(-1, 2)[:, None][: random.integers(1, 3)]
    if mode == "plane waves":
        shifts = random.uniform(0.03, 0.07) * np.arange(-16, 17)[:, None]
        shifts = shifts[abs(shifts[:, 0]) < margin + spread / 2]
    sources = middle + shifts - offsets.mean() / 2 * np.array([1, 0][: len(middle)])
    if is_3d:
        sources = sources[:1] * (1, 0) + (0, middle[1])
        offsets = np.stack(np.meshgrid(offsets, spacing * np.arange(-8, 9)), axis=-1).reshape(-1, 2)
    sources[:, 0] = sources[:, 0].clip(-offsets.min(initial=0) + dx, np.ptp(x) - offsets[:, 0].max() - dx)
    return replace(job, sources=np.unique(sources, axis=0) * wavelength, offsets=offsets * wavelength)
