"""What the title of a table's column, or the label of an axis, says: its quantity, its kind and its unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

from oneway.core import units

_LONGEST = 100  # Characters of a title that are read.
# The first that matches counts, so crosslines come before x, and "stacking velocity" before any short word.
_QUANTITIES = {
    "slowness": r"slowness",
    "velocity": r"v|v_?(rms|nmo|stk|stack|int|dix|p|s|avg|ave?)|(?!travel|level|gravel)\w*vel(?!ev)\w*|speed"
    r"|rms|nmo|\w*geschwindigkeit|vitesse|скорость|\w*速度",
    "xline": r"x-?l(ine)?\w*|cross-?line\w*|xl_?no",
    "iline": r"i-?l(ine)?|i(line)?_?no|in-?line\w*|subline",
    "east": r"east\w*|(cdp|cmp|utm)_?x|x_?coord\w*",
    "north": r"north\w*|(cdp|cmp|utm)_?y|y_?coord\w*",
    "cdp": r"(cdp|cmp|crp|ensemble)(_?(no|num\w*))?|огт",
    "time": r"t|t0|tnmo|\w*time\w*|twt\w*|owtt?|\w*zeit|temps|tiempo|tempo|время|\w*(时间|時間|走時)"
    r"|(one|1)[-_]?way",
    "elevation": r"[eé]l[eé]v\w*|height|alt(itud\w*|ura)?|m?a(m)?sl|rl|z_?up|h(ö|oe)he|cota|высота|отметка"
    r"|高程|標高|标高|海拔",
    "depth": r"z|depth\w*|tvd\w*|tiefe|teufe|profond\w*|profund\w*|глубина|深度|深さ",
    "x": r"x|dist\w*|position|midpoint",
    "y": r"y",
}
_KINDS = {
    "velocity": {
        "shear": r"v_?s|shear|s_wave",
        "interval": r"v?int|interval\w*|v?dix|int_?vel\w*|vel_?int|instantaneous"
        r"|интервальная|层速度|区間速度",
        "average": r"v?(avg|ave?)|average|avg_?vel\w*|vel_?avg",
        "rms": r"v?(rms|nmo|stk|stack(ing)?)|(rms|nmo|stk|stack)vel\w*|vel(rms|nmo|stk)|叠加速度",
    },
    "time": {"one-way": r"owtt?|(one|1)_?way\w*"},
}
_UPWARDS = re.compile(r"\b(up|upwards?|above|a\.?m?\.?s\.?l)\b")
_CYRILLIC_UNITS = {"мс": "ms", "с": "s", "м": "m", "км": "km"}
_SPEED = re.compile(
    r"\b(k?m|k?ft|feet|cm|mm|met(?:er|re)s?) ?(?:(?:/|_|per) ?([munμ]?s|[munμ]?sec|second)"
    r"|[.·*]? ?(s)\^?[-−]1)\b|\b(fps|mps)\b"
)


class Title(NamedTuple):
    """Any part may be empty. `kind` tells velocities apart, and one-way times from two-way ones."""

    quantity: str
    unit: str
    kind: str = ""

    @property
    def to_two_way(self) -> float:
        """The factor that makes its times two-way."""
        return 2.0 if self.kind == "one-way" else 1.0


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().strip()
    return re.sub(r"\b(мс|с|м|км)\b", lambda unit: _CYRILLIC_UNITS[unit[0]], text)


def speed_units(text: str) -> set[str]:
    """The units of velocity that the text names."""
    spaced = re.sub(r"_(?=(k?m|ft|fps|mps)\b|(k?m|ft)[_/])", " ", _plain(text))
    return {
        {"fps": "ft/s", "mps": "m/s"}.get(short) or f"{length}/{time or inverse_time}"
        for length, time, inverse_time, short in _SPEED.findall(spaced)
    }


def _quantity(joined: str, words: list[str]) -> str:
    for candidates in ([joined] if "_" not in joined or len(words) < 4 else [], words):
        named = {
            quantity: at
            for quantity, pattern in _QUANTITIES.items()
            for at, word in reversed([*enumerate(candidates)])
            if re.fullmatch(pattern, word)
        }
        if named:
            quantity = next(iter(named))
            # "Depth below datum elevation" is a depth, but "Z elevation" is none.
            is_depth = quantity == "elevation" and named.get("depth") == 0 and candidates[0] != "z"
            return "depth" if is_depth else quantity
    return ""


@functools.lru_cache(maxsize=256)
def understood(title: str) -> Title:
    text = _plain(title[:_LONGEST])
    joined = re.sub(r"[ _]+", "_", re.split(r"[(\[]", text)[0].strip())
    words = re.findall(r"\w+", text.replace("_", " "))
    unit = next((word for word in words[1:] if units.is_time(word) or units.is_length(word)), "")
    quantity = _quantity(joined, words)
    if speeds := speed_units(text):
        quantity, unit = "velocity", min(speeds)
    elif units.is_time(unit) and quantity in ("", "velocity") and (len(unit) > 1 or not quantity):
        quantity = "time"
    elif quantity == "velocity":
        unit = "" if units.is_time(unit) else unit  # The S of "Velocity S".
    elif quantity == "depth" and "z" in words and _UPWARDS.search(text):
        quantity = "elevation"
    phrases = [*words, *map("_".join, zip(words, words[1:], strict=False))]
    kinds = _KINDS.get(quantity, {}).items()
    kind = next((kind for kind, pattern in kinds if any(map(re.compile(pattern).fullmatch, phrases))), "")
    return Title(quantity, unit, kind)


def unknown_unit(title: str) -> str:
    """What stands in the title's brackets, if it is neither a unit nor any other word that is understood."""
    brackets = re.search(r"[(\[]([^()\[\]]+)[)\]]", title[:_LONGEST])
    if not brackets or understood(title).unit:
        return ""
    inside = brackets[1].strip()
    is_known = understood(inside).quantity or understood(title) != understood(title[: brackets.start()])
    return "" if is_known or re.match("two|2.?way|p$|down", inside.lower()) else inside
