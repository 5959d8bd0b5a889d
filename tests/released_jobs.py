"""Small jobs whose checkpoints, in released_checkpoints.json, were written by version 0.1.0.

Each was stopped after its first job, and its sum was doubled to prove that it is used. Beside it is every
fifth sample of the result that version 0.1.0 gave on resuming.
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
