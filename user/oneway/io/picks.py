"""Velocity picks as processing packages write them: cards, Seismic Unix's keys, keyed lists and tables."""

import re
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.errors import OnewayError, require, warn
from oneway.io import tables, text, titles

_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_CARD = re.compile(r"^[ \t]*(HANDVEL|VFUNC)\b", re.IGNORECASE | re.MULTILINE)
_KEY = r"(?<![\w-])([^\W\d_][\w-]*+(?:\s*+[(\[][\w/]++[)\]])?)\s*+"
_KEYED = re.compile(rf"{_KEY}[=:]\s*+({_NUMBER})")
_CARD_FIELD = 8  # Characters.
_PLACES = ("cdp", "iline", "xline", "east", "north", "x", "y")
_VERTICAL = ("time", "depth", "elevation")
# Of several velocities, the one that a grid in each domain takes. The empty kind is an unspecified one.
_PREFERRED = {
    "time": ("rms", "", "interval", "average", "shear"),
    "depth": ("interval", "", "rms", "average", "shear"),
}
_HEADING = 10_000  # Characters.
_LARGEST = 1e13  # No velocity or coordinate is larger, in any unit that is in use.


class Picks(NamedTuple):
    """Columns by their quantity, as `titles` names them, and the units that the file gives.

    Times are two-way, and an elevation is given as a depth. A table without titles has "first" for its time
    or depth, and "place", of (picks, 0 to 2), before that. `kind` is the velocity's, if the file tells it.
    """

    columns: dict[str, Array]
    units: dict[str, str]
    kind: str = ""
    survey_lines: int = 1  # That the file names.


def _chosen(names: list[str], domain: str | None, path: str) -> dict[str, int]:
    """For each quantity, which of these titles gives it."""
    named = [titles.understood(name) for name in names]
    quantities = {title.quantity for title in named} - {""}
    if domain is None or ("time" in quantities) != bool(quantities & {"depth", "elevation"}):
        domain = "time" if "time" in quantities else "depth"
    chosen = {}
    for quantity in sorted(quantities):
        order = _PREFERRED[domain] if quantity == "velocity" else ("", "one-way")
        ranks = {at: order.index(title.kind) for at, title in enumerate(named) if title.quantity == quantity}
        best = min(ranks.values())
        at, *rivals = (at for at, rank in ranks.items() if rank == best)
        if rivals:
            warn(f"{path}: the {quantity} is taken from '{names[at][:40]}', not '{names[rivals[0]][:40]}'")
        if quantity in ("velocity", *_VERTICAL) and (unit := titles.unknown_unit(names[at])):
            key = "unit=" if quantity == "velocity" else "pickunit="
            warn(f"{path}: '{unit}' in the title '{names[at][:40]}' is no known unit; see {key}")
        chosen[quantity] = at
    return chosen


def _titled(columns: dict[str, Array], names: dict[str, str], path: str) -> Picks:
    """The picks in these columns, read as their titles say. Both are keyed by quantity."""
    named = {quantity: titles.understood(name) for quantity, name in names.items()}
    given = {quantity: title.unit for quantity, title in named.items()}
    if "time" in named:
        columns["time"] = columns["time"] * named["time"].to_two_way
    if "elevation" in named and "depth" not in named:
        columns["depth"] = -columns.pop("elevation")
        given["depth"] = given.pop("elevation")
    elif "elevation" in named and "time" not in named:
        heights, depths = columns["elevation"], columns["depth"]
        if min(np.ptp(heights), np.ptp(heights + depths)) > 0.01 * np.ptp(depths):
            warn(
                f"{path}: '{names['depth'][:40]}' is taken to count from a flat datum, and "
                f"'{names['elevation'][:40]}' is not used; for depths below the ground, give elevations alone"
            )
        elif np.ptp(heights) and abs(datum := (heights + depths).mean()) > 0.01 * np.ptp(depths):
            warn(
                f"{path}: '{names['depth'][:40]}' is taken, which counts from the elevation {datum:.6g}; "
                f"for a grid that counts from elevation 0, give '{names['elevation'][:40]}' alone"
            )
    name = names.get("velocity", "")
    if "depth" in columns and "nmo" in name.lower():  # The interval velocity of an anisotropic medium.
        return Picks(columns, given)
    return Picks(columns, given, titles.understood(name).kind)


def _columns_of(rows: list[dict[str, float]], path: str) -> dict[str, Array]:
    require(rows, f"{path} holds no picks")
    names = set.intersection(*(set(row) for row in rows))
    if incomplete := set().union(*rows) - names:
        raise OnewayError(f"{path} gives no {min(incomplete)} for some of its picks")
    return {name: np.array([row[name] for row in rows]) for name in sorted(names)}


def _card_numbers(line: str, where: str) -> list[float]:
    """Wide numbers fill their fields, and then touch."""
    words = re.split(r"[\s,;]+", line.strip(" \t,;"))
    if any(len(word) > _CARD_FIELD + 2 for word in words) and "," not in line:
        words = [line[at : at + _CARD_FIELD].strip() for at in range(0, len(line), _CARD_FIELD)]
    for word in words:
        require(not word or text.NUMBER.fullmatch(word), f"{where}: '{word[:30]}' is not a number")
    return [float(word.lower().replace("d", "e")) for word in words if word]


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
    is_one_line = len({place[0] for _, place, _ in functions}) == 1  # Its number then stands before the CDP.
    for where, place, values in functions:
        require(values and len(values) % 2 == 0, f"{where}: the card's times and velocities do not pair up")
        keys = {"cdp": place[-1 if is_one_line and len(place) == 2 else 0]} | (
            dict(zip(("iline", "xline"), place, strict=True)) if len(place) == 2 else {}
        )
        rows += [keys | {"time": t, "velocity": v} for t, v in zip(values[::2], values[1::2], strict=True)]
    return Picks(_columns_of(rows, path), {})


def _seismic_unix(content: str, path: str) -> Picks:
    """cdp= lists the CDPs, and each has a tnmo= and a vnmo=, as sunmo takes them."""
    content = re.sub(r"#.*", "", content).replace("\\\n", " ")

    parts = re.split(r"(?<![\w.])([\w.]++)\s*+=", content)

    def lists(key: str) -> list[list[float]]:
        values = (value for name, value in zip(parts[1::2], parts[2::2], strict=True) if name.lower() == key)
        # A list ends at the first blank that has neither a comma beside it nor a number after it.
        listed = (
            re.match(r"[\s,]*+((?:[^\s,]++(?:\s*+,[\s,]*+|[ \t]++(?=[\d.]))?)*+)", value) for value in values
        )
        return [
            _card_numbers(match[1].replace('"', "") + ",", f"{path}, {key}=") for match in listed if match
        ]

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
    return Picks(_columns_of(rows, path), {}, "rms")


def _keyed(content: str, path: str, domain: str | None) -> Picks:
    """As CDP= 12, and then TIME= 200 VEL= 1500. A place holds until the next one."""
    lines = [re.split(r"#(?!N/A)|!|//", line, maxsplit=1)[0] for line in content.split("\n")]
    spellings = {titles.understood(name): name for line in lines for name, _ in _KEYED.findall(line)}
    # A key may give its unit only once, so the spelling with a unit stands for the others.
    names = list({(title.quantity, title.kind): spellings[title] for title in sorted(spellings)}.values())
    stated = {titles.understood(name).quantity for name in names}
    for title in spellings:
        alike = (other for other in spellings if (other.quantity, other.kind) == (title.quantity, title.kind))
        has_other_unit = any(other.unit not in ("", title.unit) for other in alike)
        require(
            not (title.quantity and title.unit and has_other_unit),
            f"{path} gives its {title.quantity} in two units",
        )
    if stated & {"time", "depth"} or "velocity" not in stated:  # An elevation is then the station's.
        names = [name for name in names if titles.understood(name).quantity != "elevation"]
    chosen = {quantity: names[at] for quantity, at in _chosen(names, domain, path).items()}
    wanted = {(quantity, titles.understood(name).kind) for quantity, name in chosen.items()}
    needed = chosen.keys() & {"velocity", *_VERTICAL}

    rows: list[dict[str, float]] = []
    place, pick = dict[str, float](), dict[str, float]()
    for number, line in enumerate(lines, 1):
        where, pairs = f"{path}, line {number}", _KEYED.findall(line)
        has_started = bool(rows or pick or place)
        for name in re.findall(f"{_KEY}=", _KEYED.sub("", line)) if has_started else ():
            require(not titles.understood(name).quantity, f"{where}: {name[:40]}= has no number")
        if has_started and not pairs and re.match(rf"\s*{_NUMBER}", line):  # Bare pairs under a keyed place.
            values = _card_numbers(line, where)
            require(len(values) % 2 == 0, f"{where}: its times and velocities do not pair up")
            rows += [
                place | {"time": t, "velocity": v} for t, v in zip(values[::2], values[1::2], strict=True)
            ]
        for name, value in pairs:
            quantity, _, kind = titles.understood(name)
            if quantity in _PLACES:
                place[quantity] = float(value)
            elif quantity in needed and (quantity, kind) in wanted:
                require(quantity not in pick, f"{where}: the pick before it is not complete")
                pick[quantity] = float(value)
            if "velocity" in pick and len(pick) == max(len(needed), 2):
                rows.append(place | pick)
                pick = {}
    require(not pick, f"{path} ends with a pick that is not complete")
    columns = _columns_of(rows, path)
    return _titled(
        columns, {quantity: name for quantity, name in chosen.items() if quantity in columns}, path
    )


def _untitled_places(table: tables.Table, times: Array, path: str) -> Array:
    """The columns whose titles mean nothing to us are the place, unless the picks are one function."""
    unknown = [at for at, name in enumerate(table.titles) if not titles.understood(name).quantity]
    steps = np.diff(times)
    if (steps > 0).all() or (steps < 0).all() or not (unknown or table.has_words):
        return table.rows[:, :0]
    sound = table.rows[:, [at for at in unknown if at not in table.faults]]
    require(
        0 < sound.shape[1] < 3 and len(np.unique(sound, axis=0)) < len(sound),
        f"{path} has no column whose title tells the picks' place; title one CDP or x",
    )
    return sound


def _table(content: str, path: str, domain: str | None) -> Picks:
    table = tables.parse(content, path, repeats=True)
    names, count = list(table.titles), table.rows.shape[1]
    chosen = _chosen(names, domain, path)
    require(
        "velocity" in chosen or "slowness" not in chosen, f"{path} holds slowness, but must hold velocity"
    )
    vertical = [quantity for quantity in _VERTICAL if quantity in chosen]
    if "velocity" in chosen and vertical:
        if "time" in vertical and vertical[1:] and domain:  # Only the grid's domain need be complete.
            vertical = ["time"] if domain == "time" else vertical[1:]
        needed = [quantity for quantity in chosen if quantity in ("velocity", *vertical, *_PLACES)]
        columns = {quantity: table.column(chosen[quantity]) for quantity in needed}
        if not chosen.keys() & _PLACES:
            columns["place"] = _untitled_places(table, columns[vertical[0]], path)
        picks = _titled(columns, {quantity: names[chosen[quantity]] for quantity in needed}, path)
        return picks._replace(survey_lines=table.survey_lines)

    # The columns have the usual order. What their titles do say must agree with it, and is used.
    rows = table.whole()
    usual = {"velocity": count - 1} | dict.fromkeys(_VERTICAL, count - 2)
    require(
        1 < count < 5
        and all(usual.get(quantity, min(at, count - 3)) == at for quantity, at in chosen.items()),
        f"every line of {path} must hold a place, a time or depth, and a velocity; "
        "or title its columns, as in CDP time velocity",
    )
    columns = {"velocity": rows[:, -1]} | {quantity: rows[:, at] for quantity, at in chosen.items()}
    if not vertical:
        columns["first"] = rows[:, -2]
    if len(chosen.keys() & _PLACES) < max(count - 2, 1):
        columns = {name: column for name, column in columns.items() if name not in _PLACES}
        columns["place"] = rows[:, :-2]
    return _titled(
        columns, {quantity: names[at] for quantity, at in chosen.items() if quantity in columns}, path
    )


def read(path: str, domain: str | None = None) -> Picks:
    """`domain` is the grid's, if it is known. It chooses among the columns of a file that serves both."""
    content = text.read_text(path)
    keys = [titles.understood(name).quantity for name, _ in _KEYED.findall(re.sub("#.*", "", content))]
    if _CARD.search(content):
        picks = _cards(content, path)
    elif re.search(r"\bvnmo\s*=", content, re.IGNORECASE) and not re.search(r"(?i)\b(time|twt)\s*=", content):
        picks = _seismic_unix(content, path)
    elif sum(quantity in (*_PLACES, "velocity") for quantity in keys) > 1:
        picks = _keyed(content, path, domain)
    else:
        picks = _table(content, path, domain)
    for name, column in picks.columns.items():
        if not (abs(column) < _LARGEST).all():
            raise OnewayError(f"{path} holds {abs(column).max():g} in its {name} column; remove null values")
    if (least := picks.columns["velocity"].min()) <= 0:
        raise OnewayError(f"{path} holds the velocity {least:g}; all must be positive")
    # A heading or a remark may name the unit, where no title does.
    if not picks.units.get("velocity") and len(named := titles.speed_units(content[:_HEADING])) == 1:
        picks.units["velocity"] = named.pop()
    return picks
