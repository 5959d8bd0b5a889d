"""The source signature of marine shots, without its ghosts: from the direct wave, or else from the multiples.

< shots.rsf sfowwavelet tfile=traces.rsf source=point > wavelet.rsf
< shots.rsf sfowwavelet sz=6 rz=10 vwater=1490 > wavelet.rsf

The shots must be raw: no gain, and no deconvolution. The result is what wav= takes, in sfowsrme and in a
migration with ghost=both. The program says which of the two it used, and how well the wavelet fits.
"""

import numpy as np

from oneway import rsf
from oneway.cli import datasets, marine, program
from oneway.io.dataset import Dataset
from oneway.marine import find_wavelet


@program.entry(*marine.KEYS, first=marine.FIRST, unlisted=marine.UNLISTED)
def main(par: rsf.Par) -> None:
    shots = datasets.stdin(par, with_headers=True)
    wavelet = find_wavelet(shots, **marine.keywords(par))
    time = rsf.Axis(len(wavelet.samples), wavelet.dt, wavelet.t0, "Time", "s")
    datasets.write(par, Dataset(np.asarray(wavelet.samples), [time], label="Wavelet"), head="")
