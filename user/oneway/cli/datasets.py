"""A program's files as datasets."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from oneway import rsf
from oneway.core import storage, streams
from oneway.io import exporting
from oneway.io.dataset import Dataset, RsfDataset
from oneway.io.sample_sources import ComputedSamples
from oneway.io.segy.header_tables import TraceHeaders
from oneway.rsf import datapath


def headers(par: rsf.Par) -> TraceHeaders | None:
    table = par.file("tfile")
    return None if table is None else TraceHeaders.of_table(table)


def stdin(par: rsf.Par, with_headers: bool = False) -> Dataset:
    """tfile= is opened last, because the program before this one in a pipe may still be writing it."""
    file = par.stdin()
    return RsfDataset(file, headers(par) if with_headers else None)


def make_rereadable(par: rsf.Par, dataset: Dataset) -> None:
    """Copy the traces of a pipe to a scratch file."""
    if not dataset.samples.can_seek:
        shape = dataset.trace_count, dataset.shape[-1]
        store = storage.TraceStore.of(dataset.reader(), *shape, datapath.scratch_folder(par))
        numbers = [np.arange(part.start, part.stop) for part in streams.chunks(*shape)]
        dataset.samples = ComputedSamples(lambda: map(store.read, numbers), dataset.samples)


def named(par: rsf.Par, key: str) -> Dataset | None:
    file = par.file(key)
    return None if file is None else RsfDataset(file)


@contextlib.contextmanager
def stdout(par: rsf.Par, like: Dataset, **keys: object) -> Iterator[Callable[[Dataset], None]]:
    """Open the output for a dataset `like` this one, so that a fault of the output shows before the work.

    The block gets the function that writes it.
    """
    arguments = exporting.rsf_arguments(like, **keys)
    with rsf.Output(
        **arguments, history=par.history, program=par.program, par=par, inputs=par.files
    ) as output:

        def write_samples(dataset: Dataset) -> None:
            for part in dataset.samples.parts():
                output.write(part)

        yield write_samples


def write(par: rsf.Par, dataset: Dataset, **keys: object) -> None:
    with stdout(par, dataset, **keys) as write_samples:
        write_samples(dataset)
