"""python reverse_time.py job.npz image.npy: acoustic reverse-time migration of shots, with Devito.

It runs in any Python that has Devito, so it reads and writes plain arrays. The source's wavefield is kept in
memory at the data's sampling, and each shot has its own window, as in our programs.
"""

import sys

import devito as dv
import numpy as np

BORDER, ORDER = 30, 8


def main(path: str, output: str) -> None:
    job = np.load(path)
    velocity, data, sources, offsets = (job[name] for name in ("velocity", "data", "sources", "offsets"))
    dx, dz, dt, freq, aperture = job["numbers"]
    every = int(np.ceil(dt * velocity.max() / (0.5 * min(dx, dz))))
    lead = round(1.2 / freq / dt)  # Samples before the wavelet's peak.
    samples, step = data.shape[-1] + lead, dt / every
    low, high = min(offsets.min(), 0) - aperture, max(offsets.max(), 0) + aperture
    shape = int((high - low) / dx) + 2 * BORDER, velocity.shape[1] + 2 * BORDER
    grid = dv.Grid(shape, ((shape[0] - 1) * dx, (shape[1] - 1) * dz))
    speed, damping, image = (dv.Function(name=name, grid=grid) for name in ("speed", "damping", "image"))
    ramps = [
        (np.clip(BORDER - np.minimum(np.arange(n), np.arange(n)[::-1]), 0, None) / BORDER) ** 2 for n in shape
    ]
    damping.data[:] = 150 * np.add.outer(*ramps)
    down, up = (
        dv.TimeFunction(name=name, grid=grid, time_order=2, space_order=ORDER) for name in ("down", "up")
    )
    sparse_time = dv.ConditionalDimension("kept_time", parent=grid.time_dim, factor=every)
    kept = dv.TimeFunction(name="kept", grid=grid, save=samples, time_dim=sparse_time, space_order=0)
    shot = dv.SparseTimeFunction(name="shot", grid=grid, npoint=1, nt=samples * every)
    traces = dv.SparseTimeFunction(name="traces", grid=grid, npoint=len(offsets), nt=samples * every)

    def wave(field: dv.TimeFunction, before: dv.TimeFunction, after: dv.TimeFunction) -> dv.Eq:
        change = (speed * step) ** 2 * field.laplace - damping * step * (field - before)
        return dv.Eq(after, 2 * field - before + change)

    forward = [wave(down, down.backward, down.forward), shot.inject(down.forward, shot), dv.Eq(kept, down)]
    backward = [wave(up, up.forward, up.backward), traces.inject(up.backward, traces)]
    operators = dv.Operator(forward), dv.Operator([*backward, dv.Eq(image, image + kept * up)])
    square = (np.pi * freq * (step * np.arange(samples * every) - lead * dt)) ** 2
    shot.data[:, 0] = (1 - 2 * square) * np.exp(-square)
    margin = shape[0]
    padded = np.pad(velocity, ((margin, margin), (BORDER, BORDER)), "edge")
    stack = np.zeros(padded.shape, np.float32)
    for x, gather in zip(sources, data, strict=True):
        first = round((x + low) / dx) - BORDER
        window = slice(margin + first, margin + first + shape[0])
        speed.data[:], image.data[:], down.data[:], up.data[:] = padded[window], 0, 0, 0
        for points, places in ((shot, x), (traces, x + offsets)):
            points.coordinates.data[:, 0], points.coordinates.data[:, 1] = places - first * dx, BORDER * dz
        traces.data[:] = np.fft.irfft(np.fft.rfft(np.pad(gather, ((0, 0), (lead, 0)))), samples * every).T
        for operator in operators:
            operator(time_m=1, time_M=samples * every - 2)
        stack[window] += image.data
    np.save(output, stack[margin:-margin, BORDER:-BORDER])


if __name__ == "__main__":
    main(*sys.argv[1:])
