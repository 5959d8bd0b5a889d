"""Files that are bare arrays: npy, npz, MATLAB and raw samples."""

import math
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from oneway.core.grids import Array
from oneway.errors import OnewayError, require


def _numeric(array: Array, path: str) -> Array:
    require(array.dtype.kind in "fiubc" and array.size and array.ndim, f"{path} holds no array of numbers")
    return array


def _leaves(prefix: str, named: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The field b of a MATLAB struct a is named a.b."""
    for name, value in named.items():
        if getattr(value, "size", 0) == 1 and value.dtype.names:
            yield from _leaves(
                f"{prefix}{name}.", {field: value.flat[0][field] for field in value.dtype.names}
            )
        else:
            yield prefix + name, value


def load(path: str, form: str, key: str | None) -> Array:
    try:
        if form == "npy":
            return _numeric(np.load(path, mmap_mode="r"), path)
        if form == "npz":
            named = np.load(path)
        else:
            from scipy.io import loadmat

            named = dict(_leaves("", {k: v for k, v in loadmat(path).items() if not k.startswith("__")}))
        require(key in named or (key is None and len(named) == 1), f"give key= as one of: {', '.join(named)}")
        return _numeric(named[key or next(iter(named))], path)
    except OnewayError:
        raise
    except (ValueError, TypeError, EOFError, IndexError, NotImplementedError, zipfile.BadZipFile) as fault:
        raise OnewayError(f"cannot read {path} as {form}: {fault}") from None


def load_raw(path: str, kind: str, endian: str, counts: Sequence[int]) -> Array:
    """`counts` are n1, n2 and so on. The axis after the last one given takes the rest of the file."""
    try:
        dtype = np.dtype(kind).newbyteorder("<" if endian == "little" else ">")
    except TypeError:
        raise OnewayError(f"type={kind} is unknown; give float32, float64, int16 or the like") from None
    require(dtype.kind in "fiuc", f"type={kind} is not a number")
    require(counts and min(counts) > 0, "a raw file needs a positive n1=")
    size, unit = os.path.getsize(path), math.prod(counts) * dtype.itemsize
    require(
        size and size % unit == 0,
        f"{path} has {size} bytes, which is no multiple of the {unit} that n1=... describe",
    )
    if size > unit:
        counts = [*counts, size // unit]
    return np.memmap(path, dtype, "r").reshape(*counts[::-1])


def shaped(numbers: Array, counts: Sequence[int], path: str) -> Array:
    """Numbers from text keep their lines as axis 1, unless `counts` gives n1, n2 and so on."""
    if not counts:
        return numbers
    unit = math.prod(counts)
    require(
        min(counts) > 0 and numbers.size % unit == 0,
        f"{path} has {numbers.size} numbers, which is no multiple of the {unit} that n1=... describe",
    )
    return numbers.reshape(*counts[::-1]) if numbers.size == unit else numbers.reshape(-1, *counts[::-1])
