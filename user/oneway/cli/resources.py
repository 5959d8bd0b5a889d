"""The parameters that say where and how a job runs."""

import os
import sys

from oneway import rsf
from oneway.rsf import datapath
from oneway.rsf.pairs import Pairs
from oneway.scheduling.jobs import Resources


def _memsize_from_environment() -> float | None:
    pairs = Pairs("the environment")
    pairs.values = {key: value for key, value in os.environ.items() if value}
    return pairs.float("RSFMEMSIZE")


def read(par: rsf.Par) -> Resources:
    memsize = par.float("memsize")  # Memory limit in MB; the default is RSFMEMSIZE, or else all there is
    verb = par.bool("verb")  # Show progress; the default is y on a terminal
    return Resources(
        threads=par.int("threads"),  # Threads; the default is OMP_NUM_THREADS, or all cores
        cluster=par.string("cluster"),  # Run on Dask: local, or a scheduler's address or file
        workers=par.int("workers"),  # Processes for cluster=local
        checkpoint=par.string("checkpoint"),  # File that keeps progress; the same command resumes from it
        interval=par.float("interval", 10.0),  # Least time in s between checkpoints; 0 saves every job
        memsize=_memsize_from_environment() if memsize is None else memsize,
        scratch=datapath.scratch_folder(par),
        progress=sys.stderr.isatty() if verb is None else verb,
    )
