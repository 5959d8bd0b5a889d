"""The loop that replays a tape."""

from __future__ import annotations

from oneway.kernels.lanes import Indices, Words, invoke, swap_float_mode

# Evanescent waves decay into denormal numbers, which some processors handle a hundred times slower.
_FLUSH_DENORMALS = 0x9FC0


def play(words: Words, length: int, stop: Indices) -> None:
    """A sweep is (lines, end, calls...), and a call is (first line, lines, address, size, arguments...)."""
    mode = swap_float_mode(_FLUSH_DENORMALS)
    sweep = 0
    while sweep < length and not stop[0]:
        lines, end = words[sweep], words[sweep + 1]
        for line in range(lines):
            call = sweep + 2
            while call < end:
                if 0 <= line - words[call] < words[call + 1]:
                    invoke(words[call + 2], words + (call + 4), line - words[call])
                call += words[call + 3]
        sweep = end
    swap_float_mode(mode)
