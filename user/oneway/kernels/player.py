"""The loop that replays a tape."""

from __future__ import annotations

from oneway.kernels.lanes import Indices, Words, invoke, swap_float_mode, words_at

# Evanescent waves decay into denormal numbers, which some processors handle a hundred times slower.
_FLUSH_DENORMALS = 0x9FC0
# A sweep's entry on the tape. Its lines are `lines` of a plane's `rows`, from row `first` on.
_CALLS, _LENGTH, _ROWS, _FIRST, _LINES, _ROW_LOCAL, _ENTRY = range(7)


def play(sweeps: Words, levels: Words, count: int, stop: Indices) -> None:
    """Neighbouring sweeps that each keep to one row make a single pass over the plane.

    A recorded call is (the kernel's address, the call's length in words, its arguments).
    """
    mode = swap_float_mode(_FLUSH_DENORMALS)
    start = 0
    while start < count and not stop[0]:
        head, end = sweeps + start * _ENTRY, start + 1
        while head[_ROW_LOCAL] and head[_ROWS] > 1 and end < count:
            after = sweeps + end * _ENTRY
            if not after[_ROW_LOCAL] or after[_ROWS] != head[_ROWS]:
                break
            end += 1
        for row in range(head[_ROWS]):
            for index in range(start, end):
                sweep = sweeps + index * _ENTRY
                calls, line, at = words_at(sweep[_CALLS]), row - sweep[_FIRST], 0
                while at < sweep[_LENGTH] and 0 <= line < sweep[_LINES]:
                    invoke(calls[at], calls + (at + 2), line, levels[index])
                    at += calls[at + 1]
        start = end
    swap_float_mode(mode)
