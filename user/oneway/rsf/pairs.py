"""The key=value text of headers and par files, and its values as numbers and switches."""

import builtins
import codecs
import math
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from oneway.errors import OnewayError

REQUIRED: Any = object()
_NONE: Any = None

Value = TypeVar("Value")
Default = TypeVar("Default")

_WORD = re.compile(r'(?:[^\s"]|"[^"]*(?:"|$))+')
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_REPEAT = re.compile(r"([0-9]{1,4})[x*](.+)")
_SWITCHES = dict.fromkeys(("y", "yes", "1", "true", "t", "on"), True)
_SWITCHES |= dict.fromkeys(("n", "no", "0", "false", "f", "off"), False)


def decode(raw: bytes) -> str:
    """Text as any editor saves it, with plain line ends."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", "replace")
    elif len(raw) > 3 and b"\0\0" in (raw[0:4:2], raw[1:4:2]):
        text = raw.decode("utf-16-le" if raw[0] else "utf-16-be", "replace")
    else:
        # Line by line, because a history can hold the work of several editors.
        text = "".join(map(_decode_line, raw.splitlines(keepends=True)))
    return re.sub(r"\r+\n?", "\n", text).replace("\ufeff", "").replace("\x1a", "")


def _decode_line(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def words(text: str) -> Iterator[list[str]]:
    """Each line's words. Double quotes keep spaces inside a word."""
    return (_WORD.findall(line) for line in text.split("\n"))


def _unquote(value: str) -> str:
    return value[value.index('"') + 1 : value.rindex('"')] if value.count('"') > 1 else value


def _number(text: str) -> float:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[-+]?[0-9.]*,[0-9]+([eE][-+]?[0-9]+)?", text):
        raise ValueError("has a comma; write one number, with a decimal point and no thousands separator")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a finite number")
    return float(text)


def _count(text: str) -> int:
    if not _number(text).is_integer():
        raise ValueError("is not a whole number")
    return int(text) if text.isdecimal() else int(_number(text))


def _switch(text: str) -> bool:
    if text.lower() not in _SWITCHES:
        raise ValueError("is neither y nor n")
    return _SWITCHES[text.lower()]


def _numbers(text: str) -> list[float]:
    numbers = []
    for item in text.split(","):
        repeat = _REPEAT.fullmatch(item)
        numbers += [_number(repeat[2])] * int(repeat[1]) if repeat else [_number(item)]
    if not numbers:
        raise ValueError("is an empty list")
    return numbers


class Pairs:
    """The last value of each key. A doubtful pair is an error only when its key is asked for."""

    def __init__(self, origin: str = "") -> None:
        self.values: dict[str, str] = {}
        self.asked: set[str] = set()
        self._doubts: dict[str, str] = {}
        self._origin = f"{origin}: " if origin else ""

    def scan(self, line: list[str]) -> None:
        for before, word, after in zip(["", *line], line, [*line[1:], ""], strict=False):
            key, equals, value = word.partition("=")
            if equals and key and (value or not _NUMBER.fullmatch(after)):
                self.values[key] = _unquote(value)
                self._doubts.pop(key, None)
                if value.count('"') % 2:
                    self._doubts[key] = f"the quote in {word[:60]} is never closed"
            elif equals:
                key, value = key or before, value or after
                if self.values.get(key) != _unquote(value):
                    self._doubts[key] = f"'{key} = {value}' sets nothing; write it with no spaces around ="

    def _get(self, key: str, default: Default, convert: Callable[[str], Value]) -> Value | Default:
        self.asked.add(key)
        if key in self._doubts:
            raise OnewayError(self._origin + self._doubts[key])
        if key not in self.values:
            if default is REQUIRED:
                raise OnewayError(f"{self._origin}{key}= is missing")
            return default
        try:
            return convert(self.values[key])
        except ValueError as fault:
            raise OnewayError(f"{self._origin}{key}={self.values[key][:60]} {fault}") from None

    def string(self, key: str, default: Default = _NONE) -> str | Default:
        return self._get(key, default, str)

    def floats(self, key: str, default: Default = _NONE) -> list[builtins.float] | Default:
        return self._get(key, default, _numbers)

    def int(self, key: str, default: Default = _NONE) -> builtins.int | Default:
        return self._get(key, default, _count)

    def float(self, key: str, default: Default = _NONE) -> builtins.float | Default:
        return self._get(key, default, _number)

    def bool(self, key: str, default: Default = _NONE) -> builtins.bool | Default:
        return self._get(key, default, _switch)
