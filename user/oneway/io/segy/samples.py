"""SEG-Y's sample formats."""

import numpy as np

from oneway.core.grids import Array

CODES = {1: "ibm", 2: "int32", 3: "int16", 5: "float32", 6: "float64", 7: "int24", 8: "int8", 9: "int64"}
CODES |= {10: "uint32", 11: "uint16", 12: "uint64", 15: "uint24", 16: "uint8"}


def size(kind: str) -> int:
    return {"ibm": 4, "int24": 3, "uint24": 3}.get(kind) or np.dtype(kind).itemsize


def decode(raw: Array, kind: str, order: str) -> Array:
    """From (traces, bytes) to float32."""
    mark, raw = ">" if order == "big" else "<", np.ascontiguousarray(raw)
    with np.errstate(over="ignore", invalid="ignore"):
        if kind == "ibm":
            # sign x fraction / 2^24 x 16^(exponent - 64), which holds for unnormalised numbers too.
            words = raw.view(f"{mark}u4").astype(np.uint32)
            exponents = (words >> 24 & 0x7F).astype(np.int32)
            values = np.ldexp((words & 0xFFFFFF).astype(np.float32), 4 * exponents - 280)
            return np.negative(values, out=values, where=words >> 31 == 1)
        if kind.endswith("24"):
            whole = raw.reshape(len(raw), -1, 3) @ np.array(
                [65536, 256, 1] if order == "big" else [1, 256, 65536]
            )
            return (whole - (whole >> 23 << 24) if kind == "int24" else whole).astype(np.float32)
        return raw.view(np.dtype(kind).newbyteorder(mark)).astype(np.float32)  # type: ignore[arg-type]


def roughness(traces: Array) -> float:
    """Of a decoding. Seismic traces are smooth, and a wrong format or byte order makes them jump."""
    if not np.isfinite(traces).all() or abs(traces).max() > 1e30:
        return np.inf
    values = traces.astype(float)
    return float(abs(np.diff(values, 2)).sum() / (abs(values).sum() or 1))


def unnormalised_share(raw: Array, order: str) -> float:
    """Of the nonzero words, read as IBM floats.

    True ones seldom start with a 0; of IEEE's, one in 16 seems to.
    """
    words = np.ascontiguousarray(raw).view(">u4" if order == "big" else "<u4")
    words = words[words << 1 != 0]
    return float(np.mean(words >> 20 & 0xF == 0)) if words.size else 0.0
