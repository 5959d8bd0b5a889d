"""Small jobs whose checkpoints were written by earlier versions.

Those of `JOBS`, in released_checkpoints.json, have format 1 and are from version 0.1.0. Those of
`ADAPTED_JOBS`, in released_checkpoints_2.json, have format 2 and are from version 0.2.0. Each was stopped
early, and its sum was doubled to prove that it is used. Beside it is every fifth sample of the result that
the same version gave on resuming.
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
