"""A file's place on the map, as keys of its RSF header. docs/formats.md describes them."""

from collections.abc import Iterable

import numpy as np

from oneway.core.grids import Axis
from oneway.core.maps import MapFrame
from oneway.errors import require
from oneway.rsf.input import Input
from oneway.rsf.pairs import Pairs

NUMBERED = ("iline", "xline", "cdp")

_NAMES = (
    "map_origin",
    "map_azimuth",
    "map_unit",
    "map_centre",
    "map_path1",
    *(f"map_{name}" for name in NUMBERED),
)
_BENDS_IN_A_KEY = 16


def _listed(values: Iterable[float]) -> str:
    return ",".join(f"{value + 0.0:.13g}" for value in values)


def keys(frame: MapFrame | None, lateral: Axis) -> dict[str, object]:
    """For a file whose axis 2 is `lateral`. Every key is set or emptied, so that none is inherited."""
    found: dict[str, object] = dict.fromkeys(_NAMES, "")
    if frame is None:
        return found
    frame = _as_labelled(frame, lateral)
    found |= {
        "map_origin": _listed(frame.origin),
        "map_azimuth": _listed(frame.azimuths),
        "map_unit": frame.unit,
    }
    found |= {f"map_{name}": _listed(values) for name, values in frame.numbers.items()}
    found["map_centre"] = _listed(frame.centre or ())
    if frame.path is not None:
        starts = range(0, len(frame.path) + _BENDS_IN_A_KEY, _BENDS_IN_A_KEY)  # The last is empty.
        for number, start in enumerate(starts, 1):
            found[f"map_path{number}"] = _listed(frame.path[start : start + _BENDS_IN_A_KEY].ravel())
    return found


def _numbers(file: Pairs, name: str, key: str, count: int) -> tuple[float, ...]:
    values = tuple(file.floats(key)) if file.string(key) else ()
    require(len(values) in (0, count), f"{name}: {key}= must hold {count} numbers")
    return values


def read(file: Input) -> MapFrame | None:
    """The frame whose x and y are the axes 2 and 3, if the header has one."""
    return from_keys(file, file.name, file.axis(2))


def from_keys(file: Pairs, name: str, lateral: Axis) -> MapFrame | None:
    origin, azimuths, centre = (
        _numbers(file, name, key, 2) for key in ("map_origin", "map_azimuth", "map_centre")
    )
    if not (origin or azimuths):
        return None
    require(origin and azimuths, f"{name}: map_origin= and map_azimuth= go together")
    require(
        abs(np.sin(np.radians(azimuths[0] - azimuths[1]))) > 0.1,
        f"{name}: the two map_azimuth= are parallel",
    )
    bends, number = list[float](), 1
    while file.string(f"map_path{number}"):
        bends, number = bends + file.floats(f"map_path{number}"), number + 1
    rising = len(bends) % 3 == 0 and len(bends) != 3 and (np.diff(bends[::3]) > 0).all()
    require(rising, f"{name}: map_path1= must list x,east,north for two or more points, with x rising")
    frame = MapFrame(
        origin=(origin[0], origin[1]),
        azimuths=(azimuths[0], azimuths[1]),
        unit=file.string("map_unit", "") or lateral.unit,
        path=np.reshape(bends, (-1, 3)) if bends else None,
        centre=(centre[0], centre[1]) if centre else None,
        numbers={word: values for word in NUMBERED if (values := _numbers(file, name, f"map_{word}", 3))},
    )
    return _as_labelled(frame, lateral)


def _as_labelled(frame: MapFrame, lateral: Axis) -> MapFrame:
    """sftransp and sfwindow move the axes with their labels, and leave the keys as they are."""
    return frame.swapped() if lateral.label.lower() == "y" else frame
