"""Record kernel calls once, and replay them at native speed without the GIL.

A kernel handles one line of a plane. A `Sweep` runs a few kernels on line 0, then on line 1, and so on, so
that each line is fetched from memory once. A `Recording` holds the sweeps of one action, such as a depth
step, for any level. A `Tape` lists recordings with their levels: typically the whole way down. The next
block of frequencies changes the arrays' contents, and plays the same tape.
"""

import ctypes
import math
import struct
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.kernels import LANES
from oneway.kernels.native import Call, Kernel, Kernels

_ALIGNMENT = 4 * LANES
_DTYPES = {"Complexes": np.complex64, "Indices": np.int32, "Words": np.int64}
_ARGUMENT = struct.Struct("3q")  # A value, its step for each line, and its step for each level.
_FLOAT = struct.Struct("f20x")
_CALL, _LEVEL = struct.Struct("2q"), struct.Struct("q")
_SWEEP = struct.Struct("6q")  # As `player` reads it.
_Entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
_NEVER = np.zeros(1, np.int32)

_player = Kernels("player")
_thread = threading.local()


class Rows(NamedTuple):
    """An argument that is `array[line]`."""

    array: Array


class Levels(NamedTuple):
    """An argument that is `array[level]`."""

    array: Array


class LevelRows(NamedTuple):
    """An argument that is `array[level, line]`."""

    array: Array


class Line(NamedTuple):
    """An integer argument that is `first + line * step`."""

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


def in_python(function: Callable[[int], None]) -> Sweep:
    """A sweep that calls `function(level)`. What that raises comes out of `Tape.play`."""

    def entry(words: object, line: int, level: int) -> None:
        if _thread.fault is None:
            try:
                function(level)
            except BaseException as fault:  # It cannot pass through the native player.
                _thread.fault = fault

    callback = _Entry(entry)
    kernel = Kernel("python", ctypes.cast(callback, ctypes.c_void_p).value or 0, {})
    return once(Call(kernel, {"kept alive": callback}))


def _pointer(kind: str, argument: Any) -> bytes:
    array = argument if isinstance(argument, np.ndarray) else argument.array
    address, per_line, per_level = array.ctypes.data, 0, 0
    if isinstance(argument, Rows):
        per_line = array.strides[0]
    elif isinstance(argument, Levels):
        per_level = array.strides[0]
    elif isinstance(argument, LevelRows):
        per_level, per_line = array.strides[:2]
    misaligned = kind in ("Field", "Vectors") and address % _ALIGNMENT
    if misaligned or array.dtype != _DTYPES.get(kind, np.float32):
        raise TypeError(f"a {array.dtype} array at {address:#x} cannot be a kernel's {kind}")
    return _ARGUMENT.pack(address, per_line, per_level)


def _encode(call: Call) -> bytes:
    kinds = call.kernel.kinds
    parts = [_CALL.pack(call.kernel.address, 2 + 3 * len(kinds))]
    for name, kind in kinds.items():
        argument = call.arguments[name]
        if kind == "float":
            parts.append(_FLOAT.pack(argument))
        elif kind != "int":
            parts.append(_pointer(kind, argument))
        elif isinstance(argument, Line):
            parts.append(_ARGUMENT.pack(argument.first, argument.step, 0))
        else:
            parts.append(_ARGUMENT.pack(argument, 0, 0))
    return b"".join(parts)


class Recording:
    """Sweeps in the form that the player reads."""

    def __init__(self, sweeps: Iterable[Sweep] = ()) -> None:
        self._sweeps = [sweep for sweep in sweeps if sweep.calls]  # Keeps every recorded array alive.
        codes = [b"".join(map(_encode, sweep.calls)) for sweep in self._sweeps]
        self._words = np.frombuffer(b"".join(codes), np.int64).copy()
        address, entries = self._words.ctypes.data, []
        for sweep, code in zip(self._sweeps, codes, strict=True):
            before, after = sweep.margins
            rows = before + sweep.lines + after
            entries.append(_SWEEP.pack(address, len(code) // 8, rows, before, sweep.lines, sweep.row_local))
            address += len(code)
        self.entries, self.count = b"".join(entries), len(entries)


NOTHING = Recording()

Action = tuple[Recording, int]  # With the level at which it is played.


class Repeat(NamedTuple):
    """The same recordings `times` over.

    Their levels go on as they do from the `first` turn to the `second`.
    """

    first: Sequence[Action]
    second: Sequence[Action]
    times: int


class Tape:
    def __init__(self, actions: Iterable[Action | Repeat]) -> None:
        self._actions = list(actions)  # Keeps the recordings alive.
        entries, levels = [], []
        for action in self._actions:
            if isinstance(action, Repeat):
                turns = [
                    [level for recording, level in turn for _ in range(recording.count)]
                    for turn in action[:2]
                ]
                first, second = np.array(turns, np.int64)
                entries.append(b"".join([recording.entries for recording, _ in action.first]) * action.times)
                levels.append((first + np.arange(action.times)[:, None] * (second - first)).tobytes())
            else:
                entries.append(action[0].entries)
                levels.append(_LEVEL.pack(action[1]) * action[0].count)
        self._sweeps, self._levels = (
            np.frombuffer(b"".join(parts), np.int64).copy() for parts in (entries, levels)
        )

    @classmethod
    def of(cls, *sweeps: Sweep) -> "Tape":
        return cls([(Recording(sweeps), 0)])

    def play(self) -> None:
        flag, _thread.fault = getattr(_thread, "flag", _NEVER), None
        call = _player.play(sweeps=self._sweeps, levels=self._levels, count=len(self._levels), stop=flag)
        _Entry(call.kernel.address)(_encode(call)[_CALL.size :], 0, 0)
        if _thread.fault is not None:
            raise _thread.fault
        if flag[0]:
            raise Stopped
