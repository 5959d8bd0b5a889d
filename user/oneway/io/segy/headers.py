"""Trace headers, as the table of integers that Madagascar's sfsegyread writes: one row for each trace."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from oneway.core.grids import Array
from oneway.core.parameters import nearest
from oneway.errors import OnewayError, require

# The 240 bytes of SEG-Y revision 1, in their order and by their size, under Seismic Unix's names.
_RUNS = (
    (4, "tracl tracr fldr tracf ep cdp cdpt"),
    (2, "trid nvs nhs duse"),
    (4, "offset gelev selev sdepth gdel sdel swdep gwdep"),
    (2, "scalel scalco"),
    (4, "sx sy gx gy"),
    (2, "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute ns dt gain igc igi corr"),
    (2, "sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils lcf hcf lcs hcs"),
    (2, "year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
    (4, "cdpx cdpy iline xline shnum"),
    (2, "shsca tval"),
    (4, "tconst4"),
    (2, "tconst2 tunits device tscalar stype"),
    (4, "sendir"),
    (2, "unknown"),
    (4, "smeas4"),
    (2, "smeas2 smeasu"),
    (4, "unass1 unass2"),
)
SIZES = {name: size for size, names in _RUNS for name in names.split()}
KEYS = list(SIZES)
OFFSETS = dict(zip(KEYS, np.cumsum([0, *SIZES.values()]).tolist(), strict=False))
LENGTH = 240
DEPTH_DATA = 25  # A value of trid, from revision 2 on.

# The words that each scalar applies to.
SCALED = {
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "tscalar": ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute"),
}
GEOMETRY = [*SCALED, *SCALED["scalco"], *SCALED["scalel"][:5], "tstat", "delrt", "dt", "trid", "fldr"]
GEOMETRY += ["offset", "counit", "cdp", "iline", "xline"]
_TIME_SCALARS = (1, 10, 100, 1000, 10000)

Columns = dict[str, Array]
Positions = Mapping[str, tuple[int, int]]  # The offset and size of keys that are not in their usual place.


def factor(name: str, scalar: Array) -> Array:
    """SEG-Y's scalars multiply, or divide if they are negative. In revision 0 the time's may be anything."""
    if name == "tscalar":
        scalar = np.where(np.isin(abs(scalar), _TIME_SCALARS), scalar, 1)
    size = np.maximum(abs(scalar), 1).astype(float)
    return np.where(scalar < 0, 1 / size, size)


def scaled(rows: Array, name: str) -> Array:
    """One word of a table's rows, times its scalar."""
    scalar = next(scalar for scalar, names in SCALED.items() if name in names)
    return rows[:, KEYS.index(name)] * factor(scalar, rows[:, KEYS.index(scalar)])


def put_scaled(rows: Array, scalar: str, new: Mapping[str, Array | float], usual: int | None = None) -> None:
    """Set these words, and keep the values of the others that share their scalar.

    A row keeps its scalar, or takes the `usual` one, if that holds them. Else it gets the coarsest that does,
    or the finest that fits.
    """
    columns, at = [KEYS.index(name) for name in SCALED[scalar]], KEYS.index(scalar)
    values = np.column_stack(
        [np.broadcast_to(new.get(name, scaled(rows, name)), len(rows)) for name in SCALED[scalar]]
    )
    candidates = [
        rows[:, at].copy() if usual is None else np.full(len(rows), usual),
        *(np.full(len(rows), one) for one in (1, -10, -100, -1000, -10000, 10, 100, 1000, 10000)),
    ]
    best, limit = np.full(len(rows), np.inf), 2 ** (8 * SIZES[SCALED[scalar][0]] - 1) - 0.5
    for candidate in candidates:
        step = factor(scalar, candidate)[:, None]
        words = np.rint(values / step)
        miss = np.where(
            (abs(words) < limit).all(axis=1), abs(words * step - values).max(axis=1).round(6), np.inf
        )
        better = np.flatnonzero(miss < best)
        rows[better[:, None], columns] = words[better]
        rows[better, at], best[better] = candidate[better], miss[better]


def are_su_steps(words: Sequence[float]) -> bool:
    """Whether bytes 181 to 196, read as four floats, are Seismic Unix's d1, f1, d2 and f2.

    Those are round decimal numbers, which coordinates and line numbers all but never are.
    """
    is_round = [word == 0 or (1e-9 < abs(word) < 1e8 and np.float32(f"{word:.6g}") == word) for word in words]
    return (
        all(is_round)
        and (words[0] > 0 or words[2] > 0)
        and all(np.float32(f"{word:.4g}") == word for word in words[:1])
    )


def chosen_positions(text: str | None) -> Positions:
    """From "iline:9,xline:21:2". Bytes count from 1, as in the standard."""
    found = {}
    for item in text.split(",") if text else ():
        name, *numbers = item.split(":")
        require(name in SIZES, f"bytes={item} names no header key; the nearest is {nearest(name, KEYS)}")
        if not (1 <= len(numbers) <= 2 and all(number.isdecimal() for number in numbers)):
            raise OnewayError(f"bytes={item} must be key:byte, or key:byte:size")
        byte, size = int(numbers[0]), int(numbers[-1]) if len(numbers) > 1 else SIZES[name]
        require(
            size in (2, 4) and 1 <= byte <= LENGTH + 1 - size,
            f"bytes={item} must name 2 or 4 bytes within 1 to 240",
        )
        found[name] = byte - 1, size
    return found


def layout(order: str, positions: Positions | None = None) -> np.dtype[np.void]:
    """Of one header, in the byte order "big" or "little"."""
    places = {name: (OFFSETS[name], SIZES[name]) for name in KEYS} | dict(positions or {})
    formats = [f"{'>' if order == 'big' else '<'}i{size}" for _, size in places.values()]
    offsets = [offset for offset, _ in places.values()]
    return np.dtype({"names": KEYS, "formats": formats, "offsets": offsets, "itemsize": LENGTH})


def as_rows(raw: Array, order: str, positions: Positions | None = None) -> Array:
    """From (traces, 240) bytes."""
    records = np.ascontiguousarray(raw).view(layout(order, positions))[:, 0]
    return records.astype([(name, np.int32) for name in KEYS]).view(np.int32).reshape(len(raw), -1)


def as_bytes(rows: Array, order: str) -> Array:
    """The inverse of `as_rows`."""
    records = np.ascontiguousarray(rows, np.int32).view([(name, np.int32) for name in KEYS])[:, 0]
    return records.astype(layout(order)).view(np.uint8).reshape(len(rows), LENGTH)


def columns(tables: Iterable[Array], count: int) -> Columns:
    """The keys that geometry needs, from successive parts of a table. A constant one takes no memory."""
    found: Columns = {}
    filled = 0
    for rows in tables:
        for name in GEOMETRY:
            values = rows[:, KEYS.index(name)]
            column = found.setdefault(name, np.broadcast_to(values[0], count))
            if not column.flags.writeable and (values != column[0]).any():
                column = found[name] = column.copy()
            if column.flags.writeable:
                column[filled : filled + len(rows)] = values
        filled += len(rows)
    return found


def without_su_words(found: Columns) -> Columns:
    """From byte 181 on, Seismic Unix has words of its own."""
    return {
        name: np.broadcast_to(np.int32(0), len(one)) if OFFSETS[name] >= 180 else one
        for name, one in found.items()
    }
