"""Small jobs whose checkpoints were written by earlier versions.

Those of `JOBS`, in released_checkpoints.json, have format 1 and are from version 0.1.0. Those of
`ADAPTED_JOBS`, in released_checkpoints_2.json, have format 2 and are from version 0.2.0. Those of
`JOBS_WITH_CHOICES`, in released_checkpoints_3.json, have format 3 and are from version 0.3.0. Each was
stopped early, and its sum was changed to prove that it is used. Beside it is every fifth sample of the
result that the same version gave on resuming. That version could not read its own plane waves back, so
their result is with that one fault mended.
"""

from functools import partial

import numpy as np

import oneway

VELOCITY = 2000 + 37.0 * (np.arange(24).reshape(6, 4) % 5)
DATA = np.sin(np.arange(240.0) ** 2).reshape(6, 40)
SHOTS = oneway.Shots([[10, 3], [40, 0]], [0, 17, 50], oneway.Ricker(30))
GRID = {"dt": 0.004, "dz": 10, "dx": 10}

JOBS = {
    "zero offset": partial(oneway.migrate, DATA, VELOCITY, method=oneway.FFDPI(3, [1900, 2300]), **GRID),
    "modelling": partial(oneway.model, DATA[:, :4], VELOCITY, nt=40, **GRID),
    "datum": partial(oneway.datum, DATA, VELOCITY, zdatum=20, fmax=60, **GRID),
    "shots": partial(oneway.migrate, DATA.reshape(2, 3, 40), VELOCITY, shots=SHOTS, lags=1, **GRID),
    "Born": partial(
        oneway.model, DATA[:, :4], VELOCITY, nt=40, shots=SHOTS, method=oneway.Kirchhoff(angle=30), **GRID
    ),
    "prestack datum": partial(oneway.datum, DATA.reshape(2, 3, 40), VELOCITY, shots=SHOTS, zdatum=20, **GRID),
}

X, Z = np.meshgrid(5.0 * np.arange(40), 4.0 * np.arange(32), indexing="ij")
FINE = 2600 + 3 * Z + X
TRACES = np.sin(np.arange(40 * 48.0) ** 2).reshape(40, 48)
LINE = oneway.Shots(np.arange(40.0, 160, 15), np.arange(-30.0, 31, 15), oneway.Ricker(18), relative=True)
CARPET = oneway.Shots([[40, 45], [50, 30]], np.mgrid[20:70:10, 20:60:10].reshape(2, -1).T, oneway.Ricker(18))
CUBE = FINE[:18, None, :20] + np.arange(18)[:, None]
STEPS = {"dt": 0.006, "dz": 4, "dx": 5}
GATHERS = TRACES.reshape(8, 5, 48)

ADAPTED_JOBS = {
    "zero offset": partial(oneway.migrate, TRACES, FINE, **STEPS),
    "modelling": partial(oneway.model, TRACES[:, :32], FINE, nt=48, fmax=60, method="pspi", **STEPS),
    "datum": partial(oneway.datum, TRACES, FINE, zdatum=30, fmax=50, **STEPS),
    "shots": partial(oneway.migrate, GATHERS, FINE, shots=LINE, **STEPS),
    "VTI": partial(oneway.migrate, GATHERS, FINE, shots=LINE, method="ffdpi", epsilon=0.1, **STEPS),
    "field keys": partial(oneway.migrate, GATHERS, FINE, shots=LINE, mute=3000, tmute=0.01, **STEPS),
    "gathers": partial(oneway.migrate, GATHERS, FINE, shots=LINE, lags=2, dg=50, **STEPS),
    "plane waves": partial(oneway.migrate, GATHERS, FINE, shots=LINE, encode="plane", **STEPS),
    "Born": partial(oneway.model, TRACES[:, :32], FINE, nt=48, shots=LINE, method="kirchhoff", **STEPS),
    "least squares": partial(oneway.migrate, GATHERS, FINE, shots=LINE, niter=3, **STEPS),
    "3-D shots": partial(oneway.migrate, TRACES.reshape(2, 20, 48), CUBE, shots=CARPET, dy=5, **STEPS),
}


class Delay(oneway.Method):
    """A user's method, which a checkpoint knows by its code."""

    def step(self, field, layer):
        return field * np.exp(1j * layer.omega * layer.slowness * layer.dz)

    step_transposed = step


def prepared(model, **keys):
    return oneway.Migration(model, oneway.Acquisition.from_shots(LINE, nt=48, dt=0.006), **keys)


def gradient(**keys):
    migration = prepared(oneway.Model(FINE, dz=4, dx=5), **keys)
    faster = migration.with_model(oneway.Model(1.02 * FINE, dz=4, dx=5))
    return faster.velocity_gradient(GATHERS, TRACES[:, :32])


def analysis(**keys):
    """Of a flat reflector at 200 m, under 2000 m/s."""
    sources, receivers = np.arange(20.0, 600, 80), np.arange(0.0, 600, 15)
    times = np.hypot(receivers - sources[:, None], 400)[..., None] / 2000
    square = (np.pi * 30 * (0.004 * np.arange(110) - times)) ** 2
    data = np.round((1 - 2 * square) * np.exp(-square), 3)
    shots = oneway.Acquisition.from_shots(
        oneway.Shots(sources, receivers, oneway.Ricker(30)), nt=110, dt=0.004
    )
    start = oneway.Model(np.full((40, 20), 1850.0), dz=15, dx=15)
    return oneway.analyse_velocity(data, start, shots, niter=3, **keys).fields["velocity"]


SHOT_JOB = partial(oneway.migrate, GATHERS, FINE, shots=LINE, **STEPS)
SAMPLED = oneway.Wavelet(np.array([-0.25, -0.5, 0.25, 1, 0.25, -0.5, -0.25]), dt=0.006, t0=-0.018)
BURIED = oneway.Shots([[50, 8], [110, 8]], [[x, 6] for x in range(20, 180, 8)], SAMPLED)
DENSE = oneway.Shots(np.arange(50.0, 550, 5), np.arange(-40.0, 41, 10), oneway.Ricker(18), relative=True)
DENSE_GATHERS, WIDE = np.sin(np.arange(100 * 9 * 24.0) ** 2).reshape(100, 9, 24), np.full((120, 12), 1500.0)

JOBS_WITH_CHOICES = {
    **{name: ADAPTED_JOBS[name] for name in ADAPTED_JOBS if name not in ("datum", "VTI", "plane waves")},
    "plane waves": partial(oneway.migrate, DENSE_GATHERS, WIDE, shots=DENSE, encode="plane", **STEPS),
    "Padé table": partial(SHOT_JOB, method=oneway.CPFFD(pade="wide").numpy_form()),
    "datum": partial(oneway.datum, TRACES, FINE, zdatum=30, fmax=80, **STEPS),
    "VTI": partial(SHOT_JOB, method=oneway.FFDPI(nref=3), epsilon=0.1),
    "lags": partial(SHOT_JOB, lags=2),
    "amplitudes": partial(SHOT_JOB, lags=2, og=25, dg=50, ng=3, condition="amplitude", source="point"),
    "ghosts": partial(oneway.migrate, TRACES.reshape(2, 20, 48), FINE, shots=BURIED, ghost="both", **STEPS),
    "Q": partial(SHOT_JOB, q=8, qgain=6),
    "Q at zero offset": partial(oneway.migrate, TRACES, FINE, q=10, fref=20, qgain=10, **STEPS),
    "Q and a division": partial(SHOT_JOB, q=8, qgain=6, condition="deconvolution", eps=0.1),
    "converted waves": partial(SHOT_JOB, vpvs=2),
    "explicit cube": partial(
        oneway.migrate, TRACES.reshape(5, 8, 48), CUBE[:5, :8], method="kirchhoff", dy=5, fmax=60, **STEPS
    ),
    "own method": partial(SHOT_JOB, method=Delay()),
    "gradient": gradient,
    "analysis": analysis,
    "analysis with a mute": partial(analysis, mute=2500, tmute=0.02, vmax=2400.0, source="point"),
}
