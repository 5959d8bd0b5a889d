"""What the title of a table's column says: which quantity the column holds, and in which unit."""

import re
from typing import NamedTuple

from oneway.core import units

# The first that matches counts, so crosslines come before x, and "stacking velocity" before any short word.
_QUANTITIES = {
    "velocity": r"v|vel\w*|v(rms|nmo|stk|stack|int|p|avg)|speed|\w+vel\w*|rms|nmo",
    "xline": r"x-?l(ine)?\w*|cross-?line\w*|xl_?no",
    "iline": r"i-?l(ine)?|i(line)?_?no|in-?line\w*|subline",
    "east": r"east\w*|(cdp|cmp|utm)_?x|x_?coord\w*",
    "north": r"north\w*|(cdp|cmp|utm)_?y|y_?coord\w*",
    "cdp": r"(cdp|cmp|crp|ensemble)(_?(no|num\w*))?",
    "time": r"t|t0|tnmo|\w*time\w*|twt\w*|owt",
    "elevation": r"elev\w*|height|altitude",
    "depth": r"z|depth\w*|tvd\w*",
    "x": r"x|dist\w*|position|midpoint",
    "y": r"y",
}
_SPEED = re.compile(r"\b(k?m|ft|feet|cm|mm)\s*(/|_|per)\s*(s|sec|ms|us|ns)\b|\b(fps|mps)\b")


class Title(NamedTuple):
    """Either may be empty."""

    quantity: str
    unit: str


def understood(title: str) -> Title:
    text = title.lower().strip()
    if speed := _SPEED.search(re.sub(r"_(?=(k?m|ft|fps|mps)\b|(k?m|ft)[_/])", " ", text)):
        named = {"fps": "ft/s", "mps": "m/s"}.get(speed[0]) or f"{speed[1]}/{speed[3]}"
        return Title("velocity", named)
    joined = re.sub(r"[ _]+", "_", re.split(r"\s*[(\[]", text)[0])
    words = re.findall(r"[\wµμ]+", text.replace("_", " "))
    unit = next((word for word in words[1:] if units.is_time(word) or units.is_length(word)), "")
    for candidates in ([joined], words):
        for quantity, pattern in _QUANTITIES.items():
            if any(re.fullmatch(pattern, word) for word in candidates):
                return Title(quantity, unit)
    return Title("time" if units.is_time(unit) else "", unit)
