"""Velocity picks as processing packages write them: cards, Seismic Unix's keys, keyed lists and tables."""

import re
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.errors import OnewayError, require
from oneway.io import text, titles

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CARD = re.compile(r"^[ \t]*(HANDVEL|VFUNC)\b", re.IGNORECASE | re.MULTILINE)
_KEYED = re.compile(rf"([A-Za-z][\w-]*(?:\s*\([\w/]+\))?)\s*[=:]\s*({_NUMBER})")
_CARD_FIELD = 8  # Characters.
_PLACES = ("cdp", "iline", "xline", "east", "north", "x", "y")


class Picks(NamedTuple):
    """Columns by their quantity, as `titles` names them, and the units that the file gives.

    A table without titles has "first" for its time or depth, and "place", of (picks, 0 to 2), before that.
    """

    columns: dict[str, Array]
    units: dict[str, str]


def _from_rows(rows: list[dict[str, float]], path: str, given: dict[str, str]) -> Picks:
    require(rows, f"{path} holds no picks")
    names = set.intersection(*(set(row) for row in rows))
    for name in set().union(*rows) - names:
        require(False, f"{path} gives no {name} for some of its picks")
    return Picks({name: np.array([row[name] for row in rows]) for name in names}, given)


def _card_numbers(line: str, where: str) -> list[float]:
    """Wide numbers fill their fields, and then touch."""
    words = re.split(r"[\s,;]+", line.strip(" \t,;"))
    if any(len(word) > _CARD_FIELD + 2 for word in words) and "," not in line:
        words = [line[at : at + _CARD_FIELD].strip() for at in range(0, len(line), _CARD_FIELD)]
    for word in words:
        require(not word or text.NUMBER.fullmatch(word), f"{where}: '{word[:30]}' is not a number")
    return [float(word) for word in words if word]


def _cards(content: str, path: str) -> Picks:
    """HANDVEL or VFUNC with a CDP, or an inline and a crossline, and then pairs of time and velocity."""
    functions: list[tuple[str, list[float], list[float]]] = []
    for number, line in enumerate(content.split("\n"), 1):
        where, card = f"{path}, line {number}", _CARD.match(line)
        if card:
            place = [float(one) for one in re.findall(_NUMBER, line[card.end() :])]
            require(place, f"{where}: {card[1]} needs its CDP")
            functions.append((where, place, []))
        elif functions and not re.match(r"\s*([*#!]|END\b|$)", line, re.IGNORECASE):
            functions[-1][2].extend(_card_numbers(line, where))
    rows = []
    for where, place, values in functions:
        require(values and len(values) % 2 == 0, f"{where}: the card's times and velocities do not pair up")
        keys = {"cdp": place[0]} | (
            dict(zip(("iline", "xline"), place, strict=True)) if len(place) == 2 else {}
        )
        rows += [keys | {"time": t, "velocity": v} for t, v in zip(values[::2], values[1::2], strict=True)]
    return _from_rows(rows, path, {})


def _seismic_unix(content: str, path: str) -> Picks:
    """cdp= lists the CDPs, and each has a tnmo= and a vnmo=, as sunmo takes them."""
    content = re.sub(r"#.*", "", content).replace("\\\n", " ")

    def lists(key: str) -> list[list[float]]:
        found = re.findall(
            rf"\b{key}\s*=\s*((?:[^\s,=]+\s*,\s*)*[^\s,=]+)(?![\w.]*\s*=)", content, re.IGNORECASE
        )
        return [_card_numbers(one, f"{path}, {key}=") for one in found]

    cdps, times, velocities = [cdp for one in lists("cdp") for cdp in one], lists("tnmo"), lists("vnmo")
    times = times or [[0.0]] * len(velocities)
    require(
        len(times) == len(velocities) == (len(cdps) or 1),
        f"{path} has {len(cdps)} CDPs, {len(times)} tnmo= and {len(velocities)} vnmo=; they must be as many",
    )
    rows = []
    for number, (own_times, own_velocities) in enumerate(zip(times, velocities, strict=True)):
        require(
            len(own_times) == len(own_velocities),
            f"{path}: tnmo= and vnmo= number {number + 1} differ in length",
        )
        place = {"cdp": cdps[number]} if cdps else {}
        rows += [place | {"time": t, "velocity": v} for t, v in zip(own_times, own_velocities, strict=True)]
    return _from_rows(rows, path, {})


def _keyed(content: str, path: str) -> Picks:
    """As CDP= 12, and then TIME= 200 VEL= 1500. A place holds until the next one."""
    rows: list[dict[str, float]] = []
    place, pick, given = dict[str, float](), dict[str, float](), dict[str, str]()
    for number, line in enumerate(content.split("\n"), 1):
        line = re.split(r"#(?!N/A)|!|//", line)[0]
        pairs = _KEYED.findall(line)
        has_started = bool(rows or pick or place)
        for name in re.findall(r"([A-Za-z][\w-]*)\s*=", _KEYED.sub("", line)) if has_started else ():
            require(not titles.understood(name).quantity, f"{path}, line {number}: {name}= has no number")
        if has_started and not pairs and re.match(rf"\s*{_NUMBER}", line):  # Bare pairs under a keyed place.
            values = _card_numbers(line, f"{path}, line {number}")
            require(len(values) % 2 == 0, f"{path}, line {number}: its times and velocities do not pair up")
            rows += [
                place | {"time": t, "velocity": v} for t, v in zip(values[::2], values[1::2], strict=True)
            ]
        for name, value in pairs:
            quantity, unit = titles.understood(name)
            if unit:
                given[quantity] = unit
            if quantity in ("time", "depth", "velocity"):
                require(quantity not in pick, f"{path}, line {number}: the pick before it is not complete")
                pick[quantity] = float(value)
            elif quantity in _PLACES:
                place = place | {quantity: float(value)}
            if "velocity" in pick and len(pick) > 1:
                rows.append(place | pick)
                pick = {}
    require(not pick, f"{path} ends with a pick that is not complete")
    return _from_rows(rows, path, given)


def _untitled_places(unknown: Array, times: Any, path: str) -> Array:
    """The columns whose titles mean nothing to us are the place, unless the picks are one function."""
    steps = np.diff(times)
    if (steps > 0).all() or (steps < 0).all():
        return unknown[:, :0]
    require(
        unknown.shape[1] < 3 and len(np.unique(unknown, axis=0)) < len(unknown),
        f"{path} has no column whose title tells the picks' place; title one CDP or x",
    )
    return unknown


def _table(content: str, path: str) -> Picks:
    table = text.parse(content, path, repeats=True, labels=True)
    rows, named = text.rectangular(table, path), [titles.understood(title) for title in table.titles]
    quantities = [title.quantity for title in named]
    if "velocity" in quantities and {"time", "depth"} & {*quantities}:
        # Of two velocities, the first is the picked one, and the second is derived from it.
        first = {quantity: quantities.index(quantity) for quantity in quantities if quantity}
        columns = {name: rows[:, at] for name, at in first.items()}
        if not set(first) & set(_PLACES):
            unknown = rows[:, [not quantity for quantity in quantities]]
            columns["place"] = _untitled_places(unknown, columns.get("time", columns.get("depth")), path)
        return Picks(columns, {name: named[at].unit for name, at in first.items()})
    require(
        1 < rows.shape[1] < 5 and np.isfinite(rows).all() and "velocity" not in quantities[:-1],
        f"every line of {path} must hold a place, a time or depth, and a velocity; "
        "or title its columns, as in CDP time velocity",
    )
    return Picks({"place": rows[:, :-2], "first": rows[:, -2], "velocity": rows[:, -1]}, {})


def read(path: str) -> Picks:
    content = text.read_text(path)
    if _CARD.search(content):
        picks = _cards(content, path)
    elif re.search(r"\bvnmo\s*=", content, re.IGNORECASE):
        picks = _seismic_unix(content, path)
    elif (
        sum(titles.understood(name).quantity in (*_PLACES, "velocity") for name, _ in _KEYED.findall(content))
        > 1
    ):
        picks = _keyed(content, path)
    else:
        picks = _table(content, path)
    if (least := picks.columns["velocity"].min()) <= 0:
        raise OnewayError(f"{path} holds the velocity {least:g}; all must be positive")
    return picks
