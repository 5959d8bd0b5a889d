"""The blocks of a SEG-2 file (Pullan 1990): for each trace, its keywords and its samples."""

import re
import struct
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require, warn

_DESCRIPTOR = 32  # Bytes before the keywords of a trace, and before the file's pointers.
_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK = 0x4422
_PACKED = 3
_TYPES = {1: "i2", 2: "i4", _PACKED: "i2", 4: "f4", 5: "f8"}


class Trace(NamedTuple):
    """`keywords` holds the file's too, unless the trace has its own value."""

    keywords: dict[str, str]
    samples: Array


def _keywords(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Each string follows its length, and is a keyword and its value."""
    keywords, at = {}, 0
    while at + 2 < len(block) and (length := struct.unpack_from(order + "H", block, at)[0]):
        text = block[at + 2 : at + length].partition(terminator)[0]
        if words := re.findall(r"[!-~]+", text.decode("latin-1")):
            keywords[words[0].upper()] = " ".join(words[1:])
        at += length
    return keywords


def _unpacked(words: Array) -> Array:
    """Each four samples of 20 bits are a word of four exponents, and four integers in ones' complement."""
    groups = words.astype(np.int32).reshape(-1, 5)
    exponents = groups[:, :1] >> np.array([0, 4, 8, 12]) & 0xF
    return np.ldexp(groups[:, 1:] + (groups[:, 1:] < 0), exponents).ravel()


def read(raw: bytes, name: str) -> list[Trace]:
    """The whole traces of the file that holds these bytes."""
    order = _ORDERS.get(raw[:2], "")
    require(order and len(raw) >= _DESCRIPTOR, f"{name} does not start as SEG-2 does; check format=")
    table_size, count = struct.unpack_from(order + "HH", raw, 4)
    end = _DESCRIPTOR + table_size
    require(
        0 < 4 * count <= table_size and end <= len(raw),
        f"{name} is SEG-2, but damaged or cut short: it has no pointers to its {count} traces",
    )
    starts = struct.unpack_from(f"{order}{count}I", raw, _DESCRIPTOR)
    terminator = raw[9 : 9 + raw[8]] if raw[8] in (1, 2) else b"\0"
    shared = _keywords(raw[end : min(starts)], order, terminator)
    traces, room = [], len(raw)
    for number, start in enumerate(starts, 1):
        if start + _DESCRIPTOR > len(raw):
            continue
        mark, size, _, length, code = struct.unpack_from(order + "HHIIB", raw, start)
        damaged = f"{name} is SEG-2, but its trace {number} is damaged"
        require(mark == _TRACE_MARK and size >= _DESCRIPTOR, f"{damaged}: it has no descriptor")
        require(code in _TYPES, f"{damaged}: it has the sample format {code}")
        dtype, words = np.dtype(order + _TYPES[code]), -(-length // 4) * 5 if code == _PACKED else length
        if start + size + words * dtype.itemsize > len(raw):
            continue
        room -= size + words * dtype.itemsize
        require(room >= 0, f"{damaged}: it overlaps another")
        samples = np.frombuffer(raw, dtype, words, start + size)
        keywords = shared | _keywords(raw[start + _DESCRIPTOR : start + size], order, terminator)
        traces.append(Trace(keywords, _unpacked(samples)[:length] if code == _PACKED else samples))
    require(any(len(trace.samples) for trace in traces), f"{name} is SEG-2, but holds no whole trace")
    if len(traces) < count:
        warn(f"{name} is cut short: {len(traces)} whole traces of its {count} are read")
    return traces
