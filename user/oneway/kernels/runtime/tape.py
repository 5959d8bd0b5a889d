"""Record kernel calls once, and replay them at native speed without the GIL.

A kernel handles one line of a plane. A `Sweep` runs a few kernels on line 0, then on line 1, and so on, so
that each line is fetched from memory once. A `Recording` holds the sweeps of one action, such as a depth
step, for any level. A `Tape` lists recordings with their levels: typically the whole way down. The next
block of frequencies changes the arrays' contents, and plays the same tape.

A `Team` of threads can play one tape together, by sharing out the lines of each sweep.
"""

import ctypes
import functools
import math
import struct
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from oneway.core import memory, system
from oneway.core.grids import Array
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Call, Kernel, Kernels

_ALIGNMENT = 4 * LANES
_DTYPES = {"Complexes": np.complex64, "Indices": np.int32, "Words": np.int64}
_ARGUMENT = struct.Struct("4q")  # A value, and its steps for each line, level and member of a team.
_FLOAT = struct.Struct("f28x")
_CALL, _LEVEL = struct.Struct("2q"), struct.Struct("q")
_SWEEP = struct.Struct("7q")  # As `player` reads it.
_Entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
_YIELD = system.yield_address()
_NEVER = np.zeros(1, np.int32)

_player, _pointwise = Kernels("runtime.player"), Kernels("pointwise")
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


class Own(NamedTuple):
    """An argument that is `array[member]`: scratch space, of which each member of a team has its own."""

    array: Array

    def part(self, where: Any) -> "Own":
        return Own(self.array[:, where])


class Line(NamedTuple):
    """An integer argument that is `first + line * step`."""

    first: int = 0
    step: int = 1


class Sweep(NamedTuple):
    lines: int
    calls: Sequence[Call]
    row_local: bool = False  # Each line touches only its own row, so neighbouring sweeps can merge.
    margins: tuple[int, int] = (0, 0)  # Rows of the plane that come before line 0, and after the last.
    independent: bool = False  # No line touches what another writes, as with `row_local`.


class Stopped(Exception):
    """A tape was cut short through its thread's stop flag."""


def stop_when(flag: Array) -> None:
    """Make tapes in this thread stop as soon as the int32 `flag[0]` is set."""
    _thread.flag = flag


class Team:
    """The threads with which one thread plays its tapes: `size`, counting that one."""

    def __init__(self, size: int) -> None:
        self.size, self.helpers = size, ThreadPoolExecutor(max(size - 1, 1))


def lead(team: Team) -> None:
    """The tapes that this thread makes from now on are played by the team."""
    _thread.team = team


def team_size() -> int:
    team = getattr(_thread, "team", None)
    return team.size if team else 1


def aligned(*shape: int) -> Array:
    """Zeroed float32 storage on a vector boundary."""
    size = math.prod(shape)
    storage = np.zeros(size + LANES, np.float32)
    skip = -storage.ctypes.data % _ALIGNMENT // 4
    return storage[skip : skip + size].reshape(shape)


def complex_lanes(*shape: int) -> Array:
    """Storage for a kernel's `Field`: the real parts of 16 frequencies, then the imaginary parts."""
    return aligned(*shape, 2, LANES)


def own_reals(*shape: int) -> Own:
    """The last length must be a whole number of vectors."""
    return Own(aligned(team_size(), *shape))


def own_lanes(*shape: int) -> Own:
    return Own(complex_lanes(team_size(), *shape))


def once(*calls: Call) -> Sweep:
    return Sweep(1, calls)


def copying(out: Array, values: Array) -> Call:
    """out[...] = values[level], for contiguous arrays of one type of four bytes."""
    return _pointwise.copy_words(out=out.view(np.int32), values=Levels(values.view(np.int32)), n=out.size)


def in_python(function: Callable[[int], None]) -> Sweep:
    """A sweep that calls `function(level)`. What that raises comes out of `Tape.play`.

    It is not for teams.
    """

    def entry(words: object, line: int, level: int, member: int) -> None:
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
    address, per_line, per_level, per_member = array.ctypes.data, 0, 0, 0
    if isinstance(argument, Rows):
        per_line = array.strides[0]
    elif isinstance(argument, Levels):
        per_level = array.strides[0]
    elif isinstance(argument, LevelRows):
        per_level, per_line = array.strides[:2]
    elif isinstance(argument, Own):
        per_member = array.strides[0]
    misaligned = kind in ("Field", "Vectors") and address % _ALIGNMENT
    if misaligned or array.dtype != _DTYPES.get(kind, np.float32):
        raise TypeError(f"a {array.dtype} array at {address:#x} cannot be a kernel's {kind}")
    return _ARGUMENT.pack(address, per_line, per_level, per_member)


def _encode(call: Call) -> bytes:
    kinds = call.kernel.kinds
    parts = [_CALL.pack(call.kernel.address, 2 + 4 * len(kinds))]
    for name, kind in kinds.items():
        argument = call.arguments[name]
        if kind == "float":
            parts.append(_FLOAT.pack(argument))
        elif kind != "int":
            parts.append(_pointer(kind, argument))
        elif isinstance(argument, Line):
            parts.append(_ARGUMENT.pack(argument.first, argument.step, 0, 0))
        else:
            parts.append(_ARGUMENT.pack(argument, 0, 0, 0))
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
            kind = sweep.row_local, sweep.row_local or sweep.independent
            entries.append(_SWEEP.pack(address, len(code) // 8, rows, before, sweep.lines, *kind))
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
    """Its actions may be other tapes. Make it in the thread that will play it, whose team it then has."""

    def __init__(self, actions: Iterable["Action | Repeat | Tape"]) -> None:
        self._actions = list(actions)  # Keeps the recordings alive.
        entries, levels = [], []
        for action in self._actions:
            if isinstance(action, Tape):
                entries.append(action.entries)
                levels.append(action.levels)
            elif isinstance(action, Repeat):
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
        self.entries: bytes = b"".join(entries)
        self.levels: bytes = b"".join(levels)
        self._team: Team | None = getattr(_thread, "team", None)

    @classmethod
    def of(cls, *sweeps: Sweep) -> "Tape":
        return cls([(Recording(sweeps), 0)])

    def nested(self) -> Sweep:
        """As one call on another tape, which a single thread plays."""
        sweeps, levels = (np.frombuffer(part, np.int64) for part in (self.entries, self.levels))
        flag, alone = (
            getattr(_thread, "flag", _NEVER),
            {"counters": levels, "members": 1, "member": 0, "rest": 0},
        )
        call = _player.play(sweeps=sweeps, levels=levels, count=len(levels), stop=flag, **alone)
        return once(Call(call.kernel, call.arguments | {"kept alive": self}))

    def play(self) -> None:
        flag, _thread.fault = getattr(_thread, "flag", _NEVER), None
        counters, members = (ctypes.c_int64 * 32)(), self._team.size if self._team else 1
        play, tape = _player_entry(), (self.entries, self.levels, len(self.levels) // _LEVEL.size)
        shared = *tape, flag.ctypes.data, counters, members
        helping = []
        try:
            for member in range(1, members):
                assert self._team is not None
                helping.append(self._team.helpers.submit(play, *shared, member, _YIELD))
        except RuntimeError:
            raise memory.exhausted("no further thread can start") from None
        finally:  # Those that have started must not be left alone with the arrays.
            play(*shared, 0, _YIELD)
            for helper in helping:
                if not helper.cancel():
                    helper.result()
        if _thread.fault is not None:
            raise _thread.fault
        if flag[0]:
            raise Stopped


@functools.cache
def _player_entry() -> Callable[..., None]:
    """`player.play`, with its arguments in their order. This runs for every block, so it must be quick."""
    entry = _Entry(_player.play.address)

    def address(argument: Any) -> int:
        return argument if isinstance(argument, int) else ctypes.cast(argument, ctypes.c_void_p).value or 0

    def play(*arguments: Any) -> None:
        entry(b"".join([_ARGUMENT.pack(address(one), 0, 0, 0) for one in arguments]), 0, 0, 0)

    return play
