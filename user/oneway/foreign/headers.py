"""Trace headers, as the table of integers that Madagascar's sfsegyread writes: one row for each trace."""

from collections.abc import Iterable, Mapping

import numpy as np

from oneway import rsf, streams
from oneway.errors import OnewayError, require
from oneway.grids import Array
from oneway.parameters import nearest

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

# noqa: SIM905
GEOMETRY = [
    "trid",
    "offset",
    "gelev",
    "selev",
    "sdepth",
    "scalel",
    "scalco",
    "sx",
    "sy",
    "gx",
    "gy",
    "counit",
    "delrt",
    "tscalar",
    "cdp",
    "cdpx",
    "cdpy",
    "iline",
    "xline",
]

Columns = dict[str, Array]
Positions = Mapping[str, tuple[int, int]]  # The offset and size of keys that are not in their usual place.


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


def table_parts(file: rsf.Input) -> Iterable[Array]:
    keys = file.axes[0].n
    require(
        file.dtype.kind in "iu" and keys >= len(KEYS),
        f"{file.name} is not a table of trace headers: that holds integers, "
        f"{len(KEYS)} or more for each trace",
    )
    parts = streams.chunks(file.size // keys, keys)
    return (file.read((part.stop - part.start) * keys).reshape(-1, keys) for part in parts)
