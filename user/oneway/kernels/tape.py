"""Record kernel calls once, and replay them at native speed without the GIL.

A kernel handles one line of a plane. A `Sweep` runs a few kernels on line 0, then on line 1, and so
on, so that each line is fetched from memory once. A `Tape` is a list of sweeps: typically every
depth step of one frequency block. The next block changes the arrays' contents and replays it.
"""

import ctypes
import math
import struct
import threading
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from oneway.grids import Array
from oneway.kernels import LANES
from oneway.kernels.native import Call, Kernels

_ALIGNMENT = 4 * LANES
_DTYPES = {"Complexes": np.complex64, "Indices": np.int32, "Words": np.int64}
_PAIR, _FLOAT = struct.Struct("qq"), struct.Struct("f12x")  # An argument is a value and its step per line.
_player = Kernels("player")
_thread = threading.local()


class Rows(NamedTuple):
    """An argument that is `array[line]`."""

    array: Array


class Line(NamedTuple):
    """An argument that is `first + line * step`."""

    first: int = 0
    step: int = 1


class Sweep(NamedTuple):
    lines: int
    calls: Sequence[Call]
    row_local: bool = False  # Each line touches only its own row, so neighbouring sweeps can merge.
    margins: tuple[int, int] = (0, 0)  # Rows of the plane that come before line 0, and after the last.


class Stopped(Exception):
    """A tape was cut short through its thread's stop flag."""


def stop_when(flag: Array) -> None:
    """Make tapes in this thread stop as soon as the int32 `flag[0]` is set."""
    _thread.flag = flag


def aligned(*shape: int) -> Array:
    """Zeroed float32 storage on a vector boundary."""
    size = math.prod(shape)
    storage = np.zeros(size + LANES, np.float32)
    skip = -storage.ctypes.data % _ALIGNMENT // 4
    return storage[skip : skip + size].reshape(shape)


def complex_lanes(*shape: int) -> Array:
    """Storage for a kernel's `Field`: the real parts of 16 frequencies, then the imaginary parts."""
    return aligned(*shape, 2, LANES)


def once(*calls: Call) -> Sweep:
    return Sweep(1, calls)


class Tape:
    """Recording holds the GIL. A call or an argument that recurs, as the same object, is encoded once."""

    def __init__(self, sweeps: Iterable[Sweep]) -> None:
        self._sweeps = list(sweeps)  # Keeps every recorded array alive.
        self._encoded: dict[int, bytes] = {}
        code, start, open_rows = bytearray(), 0, 0
        for lines, calls, row_local, (before, after) in self._sweeps:
            rows = before + lines + after
            if not (row_local and rows == open_rows > 1):
                start = len(code)
                code += _PAIR.pack(0, 0)
            span = _PAIR.pack(before, lines)
            for call in calls:
                code += span
                code += self._encoded.get(id(call)) or self._encode(call)
            _PAIR.pack_into(code, start, rows, len(code) // 8)
            open_rows = rows * row_local
        self._words = np.frombuffer(code, np.int64)
        self._encoded.clear()

    def _encode(self, call: Call) -> bytes:
        parts = [_PAIR.pack(call.kernel.address, 4 + 2 * len(call.arguments))]
        for kind, argument in zip(call.kernel.kinds, call.arguments, strict=True):
            if kind == "float":
                parts.append(_FLOAT.pack(argument))
            elif kind == "int":
                parts.append(_PAIR.pack(*argument) if isinstance(argument, Line) else _PAIR.pack(argument, 0))
            else:
                parts.append(self._encoded.get(id(argument)) or self._pointer(kind, argument))
        code = self._encoded[id(call)] = b"".join(parts)
        return code

    def _pointer(self, kind: str, argument: Array | Rows) -> bytes:
        array, step = (
            (argument.array, argument.array.strides[0]) if isinstance(argument, Rows) else (argument, 0)
        )
        address = array.ctypes.data
        misaligned = kind in ("Field", "Vectors") and address % _ALIGNMENT
        if misaligned or array.dtype != _DTYPES.get(kind, np.float32):
            raise TypeError(f"a {array.dtype} array at {address:#x} cannot be a kernel's {kind}")
        code = self._encoded[id(argument)] = _PAIR.pack(address, step)
        return code

    def play(self) -> None:
        flag = getattr(_thread, "flag", _NEVER)
        arguments = (ctypes.c_int64 * 6)(self._words.ctypes.data, 0, self._words.size, 0, flag.ctypes.data, 0)
        _Entry(_player.play.address)(arguments, 0)
        if flag[0]:
            raise Stopped


_NEVER = np.zeros(1, np.int32)
_Entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)
