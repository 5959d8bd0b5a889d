"""Each artefact of docs/troubleshooting.md appears as that page says, and its key removes it.

A case returns the spoiled image, the mended one, and a measure of the artefact. With --pictures it is drawn.
"""

import warnings
from functools import partial

import numpy as np
import pytest

import oneway
from oneway.rsf import Axis
from reference import ricker

X, Z, T = Axis(160, 10, 0, "x", "m"), Axis(100, 10, 0, "Depth", "m"), Axis(300, 0.004, 0, "Time", "s")
GRID = {"dt": T.d, "dz": Z.d, "dx": X.d}
pulse = partial(ricker, freq=18)
ROCK = np.full((X.n, Z.n), 2000.0)
x, z = np.meshgrid(X.coordinates, Z.coordinates, indexing="ij")


def diffractions(points, traces=X.coordinates):
    distances = [np.hypot(traces - across, down)[:, None] for across, down in points]
    return sum(pulse(T.coordinates - r / 1000) * 300 / r for r in distances)


def migrated(data, velocity=ROCK, **keys):
    return oneway.migrate(data, velocity, **GRID, **{"fmax": 48} | keys)


def share_outside(wanted):
    return lambda image: np.linalg.norm(image[~wanted]) / np.linalg.norm(image)


def near(points, radius=90):
    return np.any([np.hypot(x - across, z - down) < radius for across, down in points], axis=0)


def split_spread(depths, sources, direct=0.0):
    """Shots over flat reflectors, and their geometry."""
    offsets = abs(X.coordinates - np.array(sources)[:, None])[..., None]
    paths = [np.hypot(offsets, 2 * depth) for depth in depths]
    data = sum(pulse(T.coordinates - path / 2000) / np.sqrt(path) for path in paths)
    data += direct * pulse(T.coordinates - offsets / 2000) / np.sqrt(offsets + 10)
    return data, oneway.Shots(sources, X.coordinates, oneway.Ricker(18))


def smiles():
    data = diffractions(points := [(500, 300), (1100, 600)])
    return migrated(data, 1.15 * ROCK), migrated(data), share_outside(near(points))


def frowns():
    data = diffractions(points := [(500, 300), (1100, 600)])
    return migrated(data, 0.85 * ROCK), migrated(data), share_outside(near(points))


def aliasing():
    sparse = oneway.Acquisition.zero_offset(nt=T.n, dt=T.d, x=Axis(32, 50))
    data = diffractions(points := [(800, 450)], 50.0 * np.arange(32))
    model = oneway.Model(ROCK, dz=10, dx=10)
    spoiled, mended = (oneway.Migration(model, sparse, fmax=fmax).migrate(data) for fmax in (48, 12))
    return spoiled, mended, share_outside(near(points, 200))


def wrap_in_time():
    data = pulse(T.coordinates[:150] - 0.15) + np.zeros((X.n, 1))
    return migrated(data, tpad=0), migrated(data), share_outside(z < 600)


def wrap_at_the_sides():
    data = pulse(T.coordinates - 0.6) * (X.coordinates == 200)[:, None]
    return migrated(data, xpad=0), migrated(data), share_outside(x < 950)


def direct_wave():
    data, shots = split_spread((400, 700), np.arange(200, 1500, 200), direct=8)
    spoiled, mended = (migrated(data, shots=shots, **keys) for keys in ({}, {"mute": 2000, "tmute": 0.07}))
    return spoiled, mended, share_outside(z > 300)


def steep_flank():
    angles = np.radians(np.linspace(-70, 70, 160))
    dome = np.column_stack([800 + 300 * np.sin(angles), 420 - 300 * np.cos(angles)])
    data, flanks = diffractions(dome), near(dome[abs(angles) > np.radians(48)], 25)
    methods = oneway.Kirchhoff(angle=25), oneway.FFDPI()
    spoiled, mended = (migrated(data, method=method) for method in methods)
    return spoiled, mended, lambda image: abs(image).max() / image[flanks].std()


def gaps():
    live = np.random.default_rng(0).random((X.n, 1)) < 0.5
    data = live * (pulse(T.coordinates - 0.3) + pulse(T.coordinates - 0.6 - X.coordinates[:, None] / 8000))
    section = oneway.Acquisition.zero_offset(nt=T.n, dt=T.d)
    migration = oneway.Migration(oneway.Model(ROCK, dz=10, dx=10), section, fmax=48)
    mended = migration.invert(data, niter=5, weight=live * np.ones(T.n))
    return migration.migrate(data), mended, share_outside((abs(z - 300) < 60) | (abs(z - 600 - x / 8) < 60))


def shadow():
    q, reflectivity = np.where((abs(x - 800) < 250) & (abs(z - 300) < 200), 15, 1e5), 1.0 * (z == 700)
    spikes = oneway.model(reflectivity, ROCK, nt=T.n, fmax=48, q=q, fref=18, **GRID)
    data = np.array([np.convolve(trace, pulse(T.d * np.arange(-25, 26)), "same") for trace in spikes])
    spoiled, mended = migrated(data), migrated(data, q=q, fref=18)
    return spoiled, mended, lambda image: abs(1 - image[80].max() / image[30].max())


CASES = {
    smiles: ("15% too fast", "The true velocity"),
    frowns: ("15% too slow", "The true velocity"),
    aliasing: ("Traces 50 m apart", "With fmax=12"),
    wrap_in_time: ("With tpad=0", "The default"),
    wrap_at_the_sides: ("With xpad=0", "The default"),
    direct_wave: ("No mute", "With mute=2000 tmute=0.07"),
    steep_flank: ("sfkirchtable angle=25", "sffdpi"),
    gaps: ("Half of the traces are dead", "With niter=5 and weight="),
    shadow: ("Q is ignored", "With q="),
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_the_key_removes_the_artefact(case, pictures, tmp_path):
    with warnings.catch_warnings(action="ignore", category=oneway.OnewayWarning):
        spoiled, mended, artefact = case()
    assert artefact(mended) < artefact(spoiled) / 2
    name = f"troubleshooting/{case.__name__.replace('_', '-')}.png"
    left, right = (oneway.Dataset(image, [X, Z]) for image in (spoiled, mended))
    style = {"legend": ",".join(CASES[case]), "shared": False, "pclip": 99.7, "width": 8}
    oneway.plot(left, more=[right], **style).savefig(tmp_path / "drawn.png", dpi=100)
    pictures(tmp_path / "drawn.png", name)
