"""What SEG-Y revision 2 adds to a trace: Extension 1 of its header, whose words override the others."""

import numpy as np

from oneway.core.grids import Array
from oneway.io.segy import headers

# Offsets from the extension's start.
SAMPLES, INTERVAL, HEADERS = 136, 144, 156
NAMES = (b"SEG00001", "SEG00001".encode("cp500"))
_COUNTS = {"tracl": 0, "tracr": 8, "fldr": 16, "cdp": 24}
_ELEVATIONS = {"gelev": 32, "selev": 48, "sdepth": 56, "gdel": 64, "sdel": 72, "swdep": 80, "gwdep": 88}
_COORDINATES = {"sx": 96, "sy": 104, "gx": 112, "gy": 120, "cdpx": 160, "cdpy": 168}
_RECEIVER_DEPTH, _OFFSET = 40, 128


def _are_degrees(rows: Array, coordinates: dict[str, Array]) -> bool:
    is_flagged = (rows[:, headers.KEYS.index("counit")] == 3).all()
    return bool(is_flagged) and all(
        abs(values).max() <= (360 if name.endswith("x") else 90) for name, values in coordinates.items()
    )


def apply_extension(rows: Array, raw: Array, order: str) -> None:
    """Put the words that are not zero in the extensions `raw`, (traces, 240) bytes, into the table's rows."""
    mark, names = ">" if order == "big" else "<", raw[:, 232:].tobytes()
    spellings = (*NAMES, bytes(8))
    raw = (
        raw * np.array([names[at : at + 8] in spellings for at in range(0, len(names), 8)], np.uint8)[:, None]
    )

    def words(at: int, kind: str = "f8") -> Array:
        values = np.ascontiguousarray(raw[:, at : at + 8]).view(mark + kind)[:, 0].astype(float)
        return np.where(abs(values) <= 2**31 - 1, values, 0)

    for name, values in {
        **{name: words(at, "i8") for name, at in _COUNTS.items()},
        "offset": words(_OFFSET),
    }.items():
        rows[values != 0, headers.KEYS.index(name)] = np.rint(values[values != 0])
    for scalar, places in {"scalel": _ELEVATIONS, "scalco": _COORDINATES}.items():
        found = {
            name: np.where(words(at) != 0, words(at), headers.scaled(rows, name))
            for name, at in places.items()
        }
        is_given = np.any([words(at) for at in places.values()], axis=0)
        if scalar == "scalel":
            depths = words(_RECEIVER_DEPTH)
            # The elevation is the receiver's own, so it holds the depth already, unless it is left blank.
            if not found["gelev"][depths != 0].any():
                found["gelev"] = found["gelev"] - depths
                is_given |= depths != 0
        elif is_given.any() and _are_degrees(rows, found):
            # A whole number holds degrees to ten metres at best, but seconds of arc to centimetres.
            found = {name: 3600 * values for name, values in found.items()}
            rows[:, headers.KEYS.index("counit")] = 2
            is_given = np.ones(len(rows), bool)
        changed = rows[is_given]
        headers.put_scaled(changed, scalar, {name: values[is_given] for name, values in found.items()})
        rows[is_given] = changed
