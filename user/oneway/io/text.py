"""Tables of numbers as text, as people and spreadsheets save them. No row is dropped in silence.

Every pattern and loop here takes time in proportion to its input.
"""

import csv
import math
import os
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array
from oneway.core.input_files import InputFile
from oneway.errors import OnewayError, require, warn
from oneway.rsf.input import open_for_reading
from oneway.rsf.pairs import decode

NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?")
WITH_MARKS = re.compile(r"[-+]?\.?\d[\d.,' ]*([eEdD][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ".,' "}
# What spreadsheets and scripts write where a number is missing.
MISSING = re.compile(r"#[A-Z/0]+[!?]?|n/?a|[-+]?nan|[-+]?inf(inity)?|null|none|-+|\?+|\*+|", re.IGNORECASE)
_ERROR_CELL = r"(?:N/A|NV|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?|WERT!|#+(?=[\t,;]|$))"
_REMARK = re.compile(rf"(?<!#)#(?!{_ERROR_CELL})|(?<![#/\w])!|(?<!\()%|//", re.IGNORECASE)
_SPELLINGS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": "'", "\u202f": "'", "\u2009": "'", "\u2019": "'"}
)
_LETTER = r"[^\W\d_]"

_LONGEST_WORD = 10_000  # Characters with no separator between them.
_ABSURD_WORD = re.compile(rf"(?<![^\s,;|])[^\s,;|]{{{_LONGEST_WORD}}}")
_MEMORY_PER_BYTE = 48


class Cells(NamedTuple):
    """The rows of a file as text, each row's line, the lines above the first, and the separator."""

    rows: list[list[str]]
    lines: list[int]
    above: list[str]
    separator: str | None


def is_text(file: InputFile) -> bool:
    """Whether the file starts as numbers in text do. Binary samples hardly ever spell that many digits."""
    start = decode(file.read(0, 4096))
    plain = sum(letter in "0123456789+-.,;eE \t\n" for letter in start)
    return (
        all(letter.isprintable() or letter.isspace() for letter in start)
        and plain > 0.8 * len(start) > 0
        and any(c.isspace() for c in start)
    )


def read_text(path: str, opened: InputFile | None = None) -> str:
    """The whole file. One that is binary, or too large, is refused before it is read."""
    remedy = "save it as npy or raw samples"
    with opened.stream() if opened else open_for_reading(path) as file:
        size = opened.size if opened else os.fstat(file.fileno()).st_size
        memory.require_room(_MEMORY_PER_BYTE * size, path, remedy)
        parts = [file.read(2**16)]
        require("\0" not in decode(parts[0]).rstrip("\0") and parts[0][:4] != bytes(4), f"{path} is not text")
        while part := file.read(2**24):  # A pipe does not tell its size.
            parts.append(part)
            memory.require_room(_MEMORY_PER_BYTE * sum(map(len, parts)), path, remedy)
    content = decode(b"".join(parts)).translate(_SPELLINGS)
    if word := _ABSURD_WORD.search(content):
        line = content.count("\n", 0, word.start()) + 1
        raise OnewayError(f"{path}, line {line}: over {_LONGEST_WORD} characters have no separator")
    return content


def _separator_in(lines: list[str], doubts: float) -> str | None:
    """The mark that more than `doubts` of these lines hold."""
    for mark in ";|\t":
        if sum(mark in line for line in lines) > doubts:
            return mark
    # Commas that stand within numbers which blanks separate are not separators.
    inside = sum(bool(re.search(r"\d,\d", line) and re.search(r'[\d"]\s+[-+"]?\d', line)) for line in lines)
    return "," if inside <= doubts < sum("," in line for line in lines) else None


def _separator(lines: list[str]) -> str | None:
    """None for blanks. Lines without words count first, since a remark may hold any mark."""
    numeric = [re.sub(r'"[^"]*"', '""', line).strip() for line in lines if re.search(r"\d", line)]
    bare = [line for line in numeric if not re.search(f"{_LETTER}{{2}}", line)]
    if (separator := _separator_in(bare, 0)) or any(" " in line for line in bare):
        return separator
    return _separator_in(numeric, len(numeric) / 2.5)


def cells_of(line: str, separator: str | None) -> list[str]:
    if separator is None or separator not in line:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # A cell is longer than that module allows.
        fields = line.split(separator)
    cells = []
    for cell in fields:
        parts = cell.split()
        is_several = len(parts) > 1 and all(map(WITH_MARKS.fullmatch, parts))
        is_grouped = is_several and _GROUPED[" "].fullmatch(re.split("[.,]", cell.strip())[0])
        cells += parts if is_several and not is_grouped else [cell.strip()]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def decimal_mark(cells: list[str], separator: str | None, path: str) -> str:
    """A point, unless the file shows that it is a comma."""
    shown = set()
    for cell in cells:
        if "," in cell and "." in cell:
            shown.add(max(",.", key=cell.rindex))
        for mark, other in (".,", ",."):
            if mark in cell and other not in cell:
                if cell.count(mark) > 1:
                    shown.add(other)
                elif not _GROUPED[mark].fullmatch(cell):
                    shown.add(mark)
    require(
        len(shown) < 2, f"{path} has both decimal points and decimal commas; write numbers with a point alone"
    )
    if not shown and (commas := [cell for cell in cells if "," in cell]):
        raise OnewayError(
            f"{path}: the comma in {commas[0][:30]} may be decimal or may mark thousands; "
            "write numbers with a point alone"
        )
    if not shown and separator == ";" and (points := [cell for cell in cells if "." in cell]):
        warn(f"{path}: the point in {points[0][:30]} is taken as decimal, though it may mark thousands")
    return shown.pop() if shown else "."


def number_in(cell: str, decimal: str) -> float:
    """NaN if the cell holds none."""
    if decimal != "." or not NUMBER.fullmatch(cell):
        whole, point, fraction = cell.partition(decimal)
        for mark in _GROUPED:
            if mark != decimal and _GROUPED[mark].fullmatch(whole):
                whole = whole.replace(mark, "")
        cell = whole + "." * bool(point) + fraction
        if "." in whole or not NUMBER.fullmatch(cell):
            return math.nan
    value = float(cell.lower().replace("d", "e"))
    return value if abs(value) < 3e38 else math.nan  # Single precision holds no more.


def fault_of(cell: str, line: int, path: str) -> str:
    cause = "is too large" if NUMBER.fullmatch(cell) else "is not a number"
    return f"{path}, line {line}: " + (f"'{cell[:30]}' {cause}" if cell else "a cell is empty")


def used_columns(rows: list[list[str]]) -> list[int]:
    """Without tabs that only align the numbers, and without a spreadsheet's spare columns."""
    return sorted({at for row in rows for at, cell in enumerate(row) if cell})


def number_columns(cells: list[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if WITH_MARKS.fullmatch(cell)]


def _is_a_row(cells: list[str]) -> bool:
    """Even a faulty one, and not a title."""
    numbers = sum(bool(WITH_MARKS.fullmatch(cell)) for cell in cells)
    missing = sum(bool(MISSING.fullmatch(cell)) for cell in cells)
    is_rule = all(set(cell) <= set("-=") for cell in cells)
    return not is_rule and (numbers + missing == len(cells) or numbers > len(cells) / 2)


def split(content: str, path: str, are_titles: Callable[[str], bool] | None = None) -> Cells:
    """Skip titles, empty rows, and remarks after #, %, ! or //.

    With `are_titles`, which knows a line of them, a row may hold more words than numbers.
    """
    written = content.split("\n")
    lines = [_REMARK.split(line, maxsplit=1)[0] for line in written]
    separator = _separator(lines)
    table = [
        (number, cells) for number, line in enumerate(lines, 1) if any(cells := cells_of(line, separator))
    ]

    def starts_rows(at: int) -> bool:
        (line, cells), following = table[at], table[min(at + 1, len(table) - 1)][1]
        if are_titles is None or len(numbers := number_columns(cells)) < 2:
            return _is_a_row(cells)
        is_below_titles = line > 1 and are_titles(written[line - 2])
        return _is_a_row(cells) or is_below_titles or numbers == number_columns(following)

    first = next(filter(starts_rows, range(len(table))), None)
    if first is None:
        raise OnewayError(f"{path} holds no numbers as text")
    if first:
        (line, cells), row = table[first - 1], table[first][1]
        is_alike = len(cells) == len(row) and any(map(NUMBER.fullmatch, cells))
        if is_alike or (are_titles and len(number_columns(cells)) >= max(len(number_columns(row)), 2)):
            warn(f"{path}, line {line}: '{' '.join(cells)[:40]}' is taken for a title")
    above = [line for line in written[: table[first][0] - 1] if re.search(_LETTER, line)]
    numbers, rows = zip(*table[first:], strict=True)
    return Cells(list(rows), list(numbers), above, separator)


def require_one_length(lengths: list[int], lines: list[int], path: str) -> None:
    usual = int(np.bincount(lengths).argmax()) if len(lengths) > 2 else max(lengths)
    for line, length in zip(lines, lengths, strict=True):
        require(length == usual, f"{path}, line {line}: it has {length} numbers, but other rows have {usual}")


def read_array(path: str, flat: bool = False, opened: InputFile | None = None) -> Array:
    """As (rows, columns), less an axis of one. With `flat`, the rows may differ in length."""
    cells = split(read_text(path, opened), path)
    used = set(used_columns(cells.rows))
    numeric = [cell for row in cells.rows for cell in row if WITH_MARKS.fullmatch(cell)]
    decimal = decimal_mark(numeric, cells.separator, path)
    rows = []
    for line, written in zip(cells.lines, cells.rows, strict=True):
        row = [cell for at, cell in enumerate(written) if at in used]
        rows.append(np.array([number_in(cell, decimal) for cell in row]))
        if np.isnan(rows[-1]).any():
            raise OnewayError(fault_of(row[np.isnan(rows[-1]).argmax()], line, path))
    lengths = [len(row) for row in rows]
    if len(set(lengths)) > 1 and flat:
        return np.concatenate(rows)
    if len(set(lengths[:-1])) == 1 and len(lengths) > 2 and lengths[-1] < lengths[0]:
        warn(f"the last row of {path} is short, so all are read as one list of numbers; n1= gives it a shape")
        return np.concatenate(rows)
    require_one_length(lengths, cells.lines, path)
    array = np.array(rows)
    return array.squeeze() if array.size > 1 else array[0]
