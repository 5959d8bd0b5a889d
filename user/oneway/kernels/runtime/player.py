"""The loop that replays a tape, alone or as one member of a team of threads."""

from __future__ import annotations

from oneway.kernels.lanes import (
    Indices,
    Words,
    count_up,
    flush_denormals,
    inline,
    invoke,
    latest,
    restore_float_mode,
    words_at,
)

# A sweep's entry on the tape. Its lines are `lines` of a plane's `rows`, from row `first` on.
_CALLS, _LENGTH, _ROWS, _FIRST, _LINES, _ROW_LOCAL, _INDEPENDENT, _ENTRY = range(8)
_TAKEN, _DONE = 0, 16  # The team's two counters of parts, in different lines of the cache.
_PARTS_FOR_A_MEMBER = 4
_SPINS = 2000  # A member that has waited so long offers its core to another thread.


@inline
def _end_of_pass(sweeps: Words, start: int, count: int) -> int:
    """Neighbouring sweeps that each keep to one row make a single pass over the plane."""
    head, end = sweeps + start * _ENTRY, start + 1
    while head[_ROW_LOCAL] and head[_ROWS] > 1 and end < count:
        after = sweeps + end * _ENTRY
        if not after[_ROW_LOCAL] or after[_ROWS] != head[_ROWS]:
            break
        end += 1
    return end


@inline
def _run_row(sweep: Words, row: int, level: int, member: int) -> None:
    """A recorded call is (the kernel's address, the call's length in words, its arguments)."""
    calls, line, at = words_at(sweep[_CALLS]), row - sweep[_FIRST], 0
    while at < sweep[_LENGTH] and 0 <= line < sweep[_LINES]:
        invoke(calls[at], calls + (at + 2), line, level, member)
        at += calls[at + 1]


def play(
    sweeps: Words,
    levels: Words,
    count: int,
    stop: Indices,
    counters: Words,
    members: int,
    member: int,
    rest: int,
) -> None:
    """Each pass is cut into parts, which are numbered through the whole tape and taken as members come free.

    A part starts when all parts of the earlier passes are done. So the team never waits for a member that
    holds no part. `rest` is the address of sched_yield.
    """
    # Evanescent waves decay into denormal numbers, which some processors handle a hundred times slower.
    mode = flush_denormals()
    start, first_part, part = 0, 0, count_up(counters + _TAKEN) if members > 1 else 0
    while start < count and not stop[0]:
        head, end = sweeps + start * _ENTRY, _end_of_pass(sweeps, start, count)
        rows = head[_ROWS]
        parts = min(rows, _PARTS_FOR_A_MEMBER * members) if members > 1 and head[_INDEPENDENT] else 1
        while part < first_part + parts:
            spins = 0
            while members > 1 and latest(counters + _DONE) < first_part:
                spins += 1
                if stop[0]:
                    restore_float_mode(mode)
                    return
                if spins > _SPINS:
                    invoke(rest, counters, 0, 0, 0)
            for row in range(rows * (part - first_part) // parts, rows * (part - first_part + 1) // parts):
                for index in range(start, end):
                    _run_row(sweeps + index * _ENTRY, row, levels[index], member)
            if members > 1:
                count_up(counters + _DONE)
                part = count_up(counters + _TAKEN)
            else:
                part += 1
        start, first_part = end, first_part + parts
    restore_float_mode(mode)
