"""SEG-Y's records of text, in ASCII or EBCDIC, and the stanzas that they hold."""

import re

from oneway.io.segy import headers

LENGTH = 3200

_SIZED_STANZA = re.compile(r"\(\([^():]+:[^():]+:[^():]*:\s*(\d{1,12})\s*\)\)")
# The words that place a trace, by their names in a Layout stanza.
_LAYOUT_NAMES = {"iline": "iline", "xline": "xline", "cdp": "cdp", "cdp_x": "cdpx", "cdp_y": "cdpy"}
_LAYOUT_NAMES |= {"sht_x": "sx", "sht_y": "sy", "rec_x": "gx", "rec_y": "gy", "co_scal": "scalco"}
_LAYOUT_NAMES |= {"relev": "gelev", "selev": "selev", "sdepth": "sdepth", "ed_scal": "scalel"}
_LAYOUT_NAMES |= {"offset": "offset", "delay": "delrt", "trctype": "trid"}


def decoded(raw: bytes) -> str:
    plain, ebcdic = raw.decode("latin-1"), raw.decode("cp500")
    return max(plain, ebcdic, key=lambda text: sum(c == " " or (c.isascii() and c.isalnum()) for c in text))


def is_text(raw: bytes) -> bool:
    """Whether this is a whole record of text, with any padding."""
    text = decoded(raw).translate(dict.fromkeys(map(ord, "\0\r\n\t\x85")))
    return (
        len(raw) == LENGTH and sum(not (c.isascii() and c.isprintable()) for c in text) <= 0.1 * len(text) > 0
    )


def is_last(raw: bytes) -> bool:
    """Whether this record ends the extended text headers."""
    return "endtext" in (raw.decode("latin-1") + raw.decode("cp500")).lower().replace(" ", "")


def stated_records(raw: bytes) -> int:
    """The records that a stanza fills, if this one starts it and names its size, as binary ones do."""
    name = _SIZED_STANZA.match(raw.decode("latin-1")) or _SIZED_STANZA.match(raw.decode("cp500"))
    return -(-(name.end() + int(name[1])) // LENGTH) if name else 0


def moved_words(raw: bytes) -> headers.Positions:
    """The words that a Layout stanza among these records puts in other bytes than the standard does."""
    stanza = re.search(
        r"(?is)\(\(\s*SEG\s*:\s*Layout(.*?)(<extension|</segy-layout|$)", raw.decode("latin-1")
    )
    moved = {}
    for entry in re.findall(r"<entry\s([^<>]*)>", stanza[1] if stanza else ""):
        attributes = dict(re.findall(r"""\b([\w-]+)\s*=\s*["']([^"']*)""", entry))
        name, byte = _LAYOUT_NAMES.get(attributes.get("name", "")), attributes.get("byte", "")
        if name and re.fullmatch("[0-9]{1,3}", byte) and int(byte) - 1 != headers.OFFSETS[name]:
            size = {"2": 2, "4": 4}.get(attributes.get("type", "")[-1:], headers.SIZES[name])
            moved[name] = int(byte) - 1, size
    return moved
