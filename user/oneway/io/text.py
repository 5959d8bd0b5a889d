"""Tables of numbers as text, as people and spreadsheets save them. No row is dropped in silence."""

import csv
import re
from typing import NamedTuple

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array
from oneway.errors import OnewayError, require, warn
from oneway.rsf.input import open_for_reading
from oneway.rsf.pairs import decode

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
_WITH_MARKS = re.compile(r"[-+]?\.?\d[\d.,' ]*([eEdD][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ".,' "}
# What spreadsheets and scripts write where a number is missing.
_MISSING = re.compile(r"#[A-Z/0]+[!?]?|n/?a|[-+]?nan|[-+]?inf(inity)?|null|none|-+|\?+|\*+|", re.IGNORECASE)
_ERROR_CELL = r"(?:N/A|NV|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?|WERT!|#+(?=[\t,;]|$))"
_REMARK = re.compile(rf"#(?!{_ERROR_CELL})(?<!##)|(?<![#/\w])!|(?<!\()%|//", re.IGNORECASE)
_SPELLINGS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": "'", "\u202f": "'", "\u2009": "'", "\u2019": "'"}
)


class Table(NamedTuple):
    """The numbers of a text file, row by row.

    `lines` has each row's line in the file. `titles` are the cells of the last line above the numbers.
    """

    rows: list[list[float]]
    lines: list[int]
    titles: list[str]


def is_text(path: str) -> bool:
    """Whether the file starts as numbers in text do. Binary samples hardly ever spell that many digits."""
    with open_for_reading(path) as file:
        start = decode(file.read(4096))
    plain = sum(letter in "0123456789+-.,;eE \t\n" for letter in start)
    return (
        all(letter.isprintable() or letter.isspace() for letter in start)
        and plain > 0.8 * len(start) > 0
        and any(c.isspace() for c in start)
    )


def read_text(path: str) -> str:
    with open_for_reading(path) as file:
        raw = file.read()
    memory.require_room(24 * len(raw), path, "save it as npy or raw samples")
    return decode(raw).translate(_SPELLINGS)


def _separator(numeric: list[str]) -> str | None:
    """None for blanks."""
    bare = [re.sub(r'"[^"]*"', '""', line) for line in numeric]
    for mark in ";|\t":
        if any(mark in line.strip() for line in bare):
            return mark
    # Commas that stand within numbers which blanks separate are not separators.
    inside = any(re.search(r"\d,\d", line) and re.search(r'[\d"]\s+[-+"]?\d', line) for line in bare)
    return "," if any("," in line for line in bare) and not inside else None


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None or separator not in line:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    cells = []
    for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True)):
        parts = cell.split()
        is_several = len(parts) > 1 and all(map(_WITH_MARKS.fullmatch, parts))
        is_grouped = _GROUPED[" "].fullmatch(re.split("[.,]", cell.strip())[0])
        cells += parts if is_several and not is_grouped else [cell.strip()]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _decimal_mark(cells: list[str], separator: str | None, path: str) -> str:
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
            f"{path}: the comma in {commas[0]} may be decimal or may mark thousands; "
            "write numbers with a point alone"
        )
    if not shown and separator == ";" and (points := [cell for cell in cells if "." in cell]):
        warn(f"{path}: the point in {points[0]} is taken as decimal, though it may mark thousands")
    return shown.pop() if shown else "."


def _number(cell: str, decimal: str) -> float | None:
    if decimal == "." and NUMBER.fullmatch(cell):
        return float(cell.lower().replace("d", "e"))
    whole, point, fraction = cell.partition(decimal)
    for mark in _GROUPED:
        if mark != decimal and _GROUPED[mark].fullmatch(whole):
            whole = whole.replace(mark, "")
    plain = whole + "." * bool(point) + fraction
    return float(plain.lower().replace("d", "e")) if "." not in whole and NUMBER.fullmatch(plain) else None


def _without_empty_columns(rows: list[list[str]]) -> list[list[str]]:
    """Tabs that only align the numbers, and a spreadsheet's spare columns."""
    used = {at for row in rows for at, cell in enumerate(row) if cell}
    return [[cell for at, cell in enumerate(row) if at in used] for row in rows]


def _is_a_row(cells: list[str]) -> bool:
    """Even a faulty one, and not a title."""
    numbers = sum(bool(_WITH_MARKS.fullmatch(cell)) for cell in cells)
    missing = sum(bool(_MISSING.fullmatch(cell)) for cell in cells)
    is_rule = all(set(cell) <= set("-=") for cell in cells)
    return not is_rule and (numbers + missing == len(cells) or numbers > len(cells) / 2)


def parse(content: str, path: str, repeats: bool = False, labels: bool = False) -> Table:
    """Titles above the numbers, empty rows, and remarks after #, %, ! or // are skipped.

    With `repeats`, an empty cell at the start of a row repeats the one above it. With `labels`, a column that
    holds only words is NaN.
    """
    written = content.split("\n")
    lines = [_REMARK.split(line, maxsplit=1)[0] for line in written]
    separator = _separator(
        [
            line
            for line in lines
            if re.search(r"\d", line) and not re.search(r"[A-Za-z]{2}.*[A-Za-z ]{3}", line)
        ]
        or lines
    )
    table = [(number, cells) for number, line in enumerate(lines, 1) if any(cells := _cells(line, separator))]
    first = next((at for at, (_, cells) in enumerate(table) if _is_a_row(cells)), None)
    if first is None:
        raise OnewayError(f"{path} holds no numbers as text")
    if (
        first
        and len(table[first - 1][1]) == len(table[first][1])
        and any(map(NUMBER.fullmatch, table[first - 1][1]))
    ):
        warn(
            f"{path}, line {table[first - 1][0]}: '{' '.join(table[first - 1][1])[:40]}' is taken for a title"
        )

    numbers, rows = [number for number, _ in table[first:]], [cells for _, cells in table[first:]]
    above = [line.lstrip("#%!/ ") for line in written[: numbers[0] - 1] if re.search("[A-Za-z]", line)]
    titles = _titles(above, separator, max(map(len, _without_empty_columns(rows))))
    rows = _without_empty_columns(rows)
    if repeats:
        for before, row in zip(rows, rows[1:], strict=False):
            empty = (
                next(at for at, cell in enumerate(row) if cell)
                if separator
                else max(len(before) - len(row), 0)
            )
            if 0 < empty < len(before) - 1:
                row[: empty if separator else 0] = before[:empty]
    worded = {
        at
        for at, cell in enumerate(rows[0])
        if labels
        and all(
            re.match("[A-Za-z]", "".join(row[at : at + 1])) and not _MISSING.fullmatch(row[at])
            for row in rows
        )
    }
    decimal = _decimal_mark(
        [cell for row in rows for cell in row if _WITH_MARKS.fullmatch(cell)], separator, path
    )
    found = []
    for number, row in zip(numbers, rows, strict=True):
        values = [np.nan if at in worded else _number(cell, decimal) for at, cell in enumerate(row)]
        for cell in (cell for cell, value in zip(row, values, strict=True) if value is None):
            fault = f"'{cell[:30]}' is not a number" if cell else "a cell is empty"
            raise OnewayError(f"{path}, line {number}: {fault}")
        found.append([value for value in values if value is not None])
    return Table(found, numbers, titles)


def _titles(above: list[str], separator: str | None, count: int) -> list[str]:
    """The last line that has one title for each column, with the units from a line of their own below it."""
    units = [""] * count
    for line in above[::-1]:
        joined = re.sub(r"\s+(?=[(\[])", "", line)  # A unit in brackets belongs to the word before it.
        spaced = re.split(r"\s{2,}", line.strip())
        for cells in (
            [cell for cell in _cells(line, separator) if cell] if separator else [],
            joined.split(),
            spaced,
            re.split(r"\s*[,;]\s*", line.strip()),
        ):
            if len(cells) == count:
                if not any(
                    re.fullmatch(r"[(\[]?(m?s|(k?m|ft)/s)[)\]]?", cell, re.IGNORECASE) for cell in cells
                ):
                    return [f"{cell} {unit}".strip() for cell, unit in zip(cells, units, strict=True)]
                units = cells
                break
    return []


def rectangular(table: Table, path: str) -> Array:
    """As (rows, columns)."""
    lengths = [len(row) for row in table.rows]
    usual = int(np.bincount(lengths).argmax()) if len(lengths) > 2 else max(lengths)
    for line, length in zip(table.lines, lengths, strict=True):
        require(length == usual, f"{path}, line {line}: it has {length} numbers, but other rows have {usual}")
    return np.array(table.rows)


def read_array(path: str, flat: bool = False) -> Array:
    """As (rows, columns), less an axis of one. With `flat`, the rows may differ in length."""
    table = parse(read_text(path), path)
    lengths = [len(row) for row in table.rows]
    if len(set(lengths)) > 1 and flat:
        return np.concatenate(table.rows)
    if len(set(lengths[:-1])) == 1 and len(lengths) > 2 and lengths[-1] < lengths[0]:
        warn(f"the last row of {path} is short, so all are read as one list of numbers; n1= gives it a shape")
        return np.concatenate(table.rows)
    rows = rectangular(table, path)
    return rows.squeeze() if rows.size > 1 else rows[0]
