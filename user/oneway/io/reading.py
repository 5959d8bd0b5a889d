"""One function that reads every format."""

import contextlib
import math
import os
import sys
import weakref
from collections.abc import Iterator
from typing import Any, TypeGuard

import numpy as np

from oneway import rsf
from oneway.core import axis_keys, streams
from oneway.core.axis_keys import AxisKeys
from oneway.core.grids import Array, Axis
from oneway.core.input_files import Copies, InputFile
from oneway.core.parameters import shown
from oneway.core.writing import Path, identity
from oneway.errors import require, require_choice, warn
from oneway.io import arrays, formats, text
from oneway.io.dataset import Dataset, RsfDataset, accepted
from oneway.io.labelled import conversion, netcdf, roles
from oneway.io.read_keys import OF_ARCHIVES, OF_ARRAYS, OF_BYTES, OF_TRACES, ReadKeys
from oneway.io.sample_sources import ArraySamples, ComputedSamples, Samples, StoredSamples
from oneway.io.segy.arrangement import COUNTED
from oneway.io.segy.header_tables import TraceHeaders
from oneway.io.segy.importing import Source, TraceImport
from oneway.rsf.input import MOST_AXES, open_for_reading

File = Dataset | Path  # For an argument that may also be a file's name.

_TRACE_FORMATS = ("segy", "su", "seg2")


def read(
    path: Path | None,
    *,
    arrange: bool | None = None,
    tfile: Path | None = None,
    scratch: str | None = None,
    **keywords: Any,
) -> Dataset:
    """Open RSF, SEG-Y, SU, SEG-2, netCDF, npy, npz, mat, text or raw samples. Traces are read when needed.

    Args:
        path: A file, which may be compressed. Several files of traces are named by a pattern or with commas.
            None is the standard input.
        arrange: By default the traces keep their order and their headers, and get the axes of a line or a
            cube if they fill one. True sorts them onto such axes, with zeros in the gaps, and drops the
            headers. False leaves them a plain list.
        tfile: For an RSF file, the table of its trace headers.
        scratch: A folder for the content of compressed files and pipes.
        **keywords: Those of `sfowconvert from=`, such as `domain`, `bytes` and `unit`. `n1`, `d1`, `o1`,
            `label1`, `unit1` and so on override the axes, which are numbered from the last one of the array.
            Lateral axes that are given take the place of the headers.

    Returns:
        A `Dataset` with time or depth on its last axis.

    Raises:
        OnewayError: If the file cannot be read. What has to be assumed draws an `OnewayWarning`.

    Example:
        >>> shots = oneway.read("shots.sgy")
        >>> [axis.label for axis in shots.axes], int(shots.headers["fldr"].min()) > 0
        (['Trace', 'Time'], True)
    """
    require(path is None or isinstance(path, str | os.PathLike), f"path={shown(path)} must be a file's name")
    overrides, keys = split_keywords(keywords)
    name = None if path is None else os.fspath(path)
    if keys.format == "rsf" or (keys.format is None and (name or "").lower().endswith(".rsf")):
        keys.warn_of_unused(dict.fromkeys((OF_TRACES, OF_ARRAYS, OF_ARCHIVES, OF_BYTES), False))
        return overridden(_read_rsf(name, tfile), keys, overrides)
    require(tfile is None, "tfile= goes with an RSF file; other formats hold their own headers")
    with _unpacked(name, keys, scratch) as (sources, copies):
        if sources[0].form in _TRACE_FORMATS:
            dataset = TraceImport(sources, keys, overrides, copies).dataset(arrange)
        else:
            dataset = _read_array(sources, keys, overrides, copies)
        return overridden(dataset, keys, overrides)


def has_axes(given: Any) -> TypeGuard[File]:
    """Whether it has axes of its own, as a DataArray has too."""
    return isinstance(given, Dataset | str | os.PathLike) or (roles.is_labelled(given) and np.ndim(given) > 0)


def as_dataset(given: File, name: str, **keywords: Any) -> Dataset:
    """For an argument that may also be a file's name."""
    require(has_axes(given), f"{name}={shown(given)} must be a oneway.Dataset or a file's name")
    return read(given, **keywords) if isinstance(given, str | os.PathLike) else accepted(given, name)


@contextlib.contextmanager
def trace_files(name: str | None, scratch: str | None, **keywords: Any) -> Iterator[TraceImport]:
    """For what is made of the headers alone."""
    overrides, keys = split_keywords(keywords)
    with _unpacked(name, keys, scratch) as (sources, copies):
        require(
            sources[0].form in _TRACE_FORMATS, f"{sources[0].file.name} has no trace headers; leave out what="
        )
        yield TraceImport(sources, keys, overrides, copies)
        copies.remove()


def split_keywords(keywords: dict[str, Any]) -> tuple[dict[str, Any], ReadKeys]:
    overrides, others = axis_keys.split(keywords, (*axis_keys.SAMPLING, *axis_keys.NAMING))
    return overrides, ReadKeys(**others)


def _read_rsf(name: str | None, tfile: Path | None) -> Dataset:
    file, table = rsf.Input(name), None if tfile is None else rsf.Input(tfile)
    headers = None if table is None else TraceHeaders.of_table(table)
    if table is not None:
        weakref.finalize(headers, table.__exit__)
    dataset = RsfDataset(file, headers)
    weakref.finalize(dataset.samples, file.__exit__)
    if file.can_seek or name is None:
        return dataset
    return dataset.with_samples(ArraySamples(dataset.values, file.dtype))  # Text can be read only once.


def _source(name: str | None, form: str | None, copies: Copies, is_alone: bool) -> Source:
    """A pipe and a compressed file are copied first, because they cannot be read twice or out of order."""
    if name is None:
        file = copies.of_stream("the input", sys.stdin.buffer)
    elif identity((stream := open_for_reading(name)).fileno()):
        file = InputFile(stream, name, stream.name)
        weakref.finalize(file, stream.close)
    else:
        with stream:
            file = copies.of_stream(name, stream)
    content = formats.unpacked(file, copies)
    source = Source(content, formats.of(content, form))
    if source.form in _TRACE_FORMATS or not is_alone:
        file.let_go()
    return source


@contextlib.contextmanager
def _unpacked(
    given: str | None, keys: ReadKeys, scratch: str | None
) -> Iterator[tuple[list[Source], Copies]]:
    """The copies outlive the block, unless it fails."""
    require_choice("format", keys.format or "segy", tuple(dict.fromkeys(formats.SUFFIXES.values())))
    names, copies = [None] if given is None else formats.listed(given), Copies(scratch)
    try:
        sources = [_source(name, keys.format, copies, is_alone=len(names) == 1) for name in names]
        forms = sorted({source.form for source in sources})
        require(len(forms) == 1, f"from= names files of several formats: {', '.join(forms)}")
        has_traces, form = forms[0] in _TRACE_FORMATS, forms[0]
        situations = {
            OF_TRACES: has_traces,
            OF_ARRAYS: not has_traces,
            OF_ARCHIVES: form in ("npz", "mat", "netcdf"),
        }
        keys.warn_of_unused(situations | {OF_BYTES: form in ("segy", "su", "raw")})
        yield sources, copies
    except BaseException:
        copies.remove()
        raise


def _read_array(sources: list[Source], keys: ReadKeys, overrides: dict[str, Any], copies: Copies) -> Dataset:
    require(len(sources) == 1, f"from= names {len(sources)} files, but only {OF_TRACES} can be joined")
    (file, form), name, counts = sources[0], sources[0].file.name, list[int]()
    if form == "netcdf":
        require(not keys.transpose, "transpose= is not for netCDF, whose dimensions go by their names")
        return Dataset(**conversion.dataset_arguments(netcdf.load(file, keys.key)), name=name)
    while f"n{len(counts) + 1}" in overrides:
        counts.append(overrides[f"n{len(counts) + 1}"])
    if form == "raw" and not (keys.format or keys.type) and text.is_text(file):
        warn(f"{name} holds numbers as text, and is read so; format=raw reads its bytes")
        form = "text"
    array: Array | arrays.StoredArray
    if form == "text":
        array = arrays.shaped(text.read_array(name, bool(counts), file), counts, name)
    elif form == "raw":
        array = arrays.load_raw(file, keys.type or "float32", keys.endian or sys.byteorder, counts)
    else:
        array = arrays.load(file, form, keys.key)
    if keys.transpose:
        array = array.transpose()
        for number in range(1, MOST_AXES + 1):  # The counts were those of the file.
            overrides.pop(f"n{number}", None)
    samples: Samples
    if isinstance(array, arrays.StoredArray):
        samples = StoredSamples(array.traces(copies), math.prod(array.shape[:-1]))
        samples.files = frozenset([identity(file.path)] if file.path else [])
    else:
        samples = ArraySamples(array, np.float64 if form == "text" and _needs_double(array) else np.float32)
    return Dataset(samples, [Axis(n) for n in array.shape], name=name)


def _needs_double(array: Array) -> bool:
    """Single precision would hold map coordinates only to a fraction of a metre."""
    is_rounded = abs(array.astype(np.complex64) - array) > 2e-3
    return bool(is_rounded[abs(array) < 1e8].any())


def _overridden_axes(axes: list[Axis], overrides: AxisKeys) -> list[Axis]:
    """From axis 1 on. The last takes the samples that are left."""
    found: list[Axis] = []
    for number in range(1, MOST_AXES + 1):
        own = {name[:-1]: value for name, value in overrides.items() if int(name[-1]) == number}
        axis = axes[number - 1] if number <= len(axes) else Axis(1)
        left = math.prod(one.n for one in axes) // math.prod(one.n for one in found)
        if left == 1 and number > len(axes) and not {"n", "o"} & own.keys():
            break
        n = own.get("n", axis.n if number < len(axes) and left % axis.n == 0 else left)
        require(n > 0 and left % n == 0, f"n{number}={n} does not divide the {left} samples left")
        label = "" if axis.label == COUNTED and "d" in own else axis.label  # With a step, it measures.
        found.append(
            Axis(
                n,
                own.get("d", axis.d),
                own.get("o", axis.o),
                own.get("label", label),
                own.get("unit", axis.unit),
            )
        )
    for name in overrides:
        if int(name[-1]) > len(found):
            warn(f"{name}= is ignored, because there are only {len(found)} axes")
    return found


def overridden(dataset: Dataset, keys: ReadKeys, overrides: AxisKeys) -> Dataset:
    """With the axes, names and scale that the user gives."""
    if not overrides and keys.scale == 1 and keys.unit is None and keys.label is None:
        return dataset
    axes, source = _overridden_axes(dataset.file_axes, overrides), dataset.samples
    samples: Samples = source
    is_recut = axes[0].n != dataset.shape[-1]
    if keys.scale != 1 or is_recut:
        samples = ComputedSamples(
            lambda: streams.recut((part * keys.scale for part in source.parts()), axes[0].n), source
        )
        samples.dtype = np.promote_types(source.dtype, np.float32)
    return Dataset(
        samples,
        axes[::-1],
        label=dataset.label if keys.label is None else keys.label,
        unit=dataset.unit if keys.unit is None else keys.unit,
        frame=dataset.frame,
        headers=None if is_recut else dataset.headers,
        name=dataset.name,
    )
