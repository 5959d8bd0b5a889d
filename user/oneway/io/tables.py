"""Tables whose columns have meanings, such as picks and surfaces: their titles, names and remarks."""

import re
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require, warn
from oneway.io import text, titles

_UNIT_CELL = re.compile(r"[(\[]?([mun]?s(ec)?|k?m|ft|(k?m|ft)/n?s(ec)?)[)\]]?", re.IGNORECASE)
_WRAPPED_CELL = re.compile(r'(?<![^,;\t\n])"[^\W\d_][^"\n]{0,500}+\n[^"]{1,500}+"(?![^,;\t\n])')
_FULL_WIDTH = {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # As East Asian keyboards type ASCII.
_LINE_TITLE = re.compile(
    r"(2d|seismic|survey)?[ _]?(line|profile)[ _]?(name|id|no\.?|number|#)?", re.IGNORECASE
)
_MOST_COLUMNS, _MOST_TITLE_LINES = 500, 30


class Table(NamedTuple):
    """Columns of numbers, with their titles if the file has any. Columns of words are left out.

    A column with a cell that is no number holds NaN, and has in `faults` the refusal for whoever needs it.
    """

    rows: Array
    titles: list[str]
    faults: dict[int, str]
    has_words: bool
    survey_lines: int = 1  # How many different names or numbers a column titled Line holds.

    def column(self, at: int) -> Array:
        require(at not in self.faults, self.faults.get(at, ""))
        return self.rows[:, at]

    def whole(self) -> Array:
        return np.column_stack([self.column(at) for at in range(self.rows.shape[1])])


def _is_word(cell: str) -> bool:
    return not (
        text.WITH_MARKS.fullmatch(cell) or text.MISSING.fullmatch(cell) or re.match(r"[-+.]?\d", cell)
    )


def _unwrapped(content: str) -> str:
    """A spreadsheet's quoted cell may hold line breaks. They move behind its row, to keep the count."""
    marked = _WRAPPED_CELL.sub(lambda cell: cell[0].replace("\n", "\r"), content)
    return "\n".join(line.replace("\r", " ") + "\n" * line.count("\r") for line in marked.split("\n"))


def _without_remarks(rows: list[list[str]]) -> list[list[str]]:
    """Where blanks separate the cells, a name may have several words, and a remark may follow the numbers."""
    joined = [
        [cell for at, cell in enumerate(row) if not (at and _is_word(cell) and _is_word(row[at - 1]))]
        for row in rows
    ]
    # A row's numbers end at its first word after the second of them.
    ends = []
    for row in joined:
        second = [*text.number_columns(row), len(row), len(row)][1]
        ends.append(next((at for at in range(second, len(row)) if _is_word(row[at])), len(row)))
    width = max(ends)
    if all(len(row) > width and text.number_columns(row[width:]) for row in joined):
        return joined  # The words stand between columns of numbers.
    return [row[:end] if end == width else row for row, end in zip(joined, ends, strict=True)]


def _fill_down(rows: list[list[str]], separator: str | None) -> None:
    """Empty cells at the start of a row repeat the numbers above them."""
    for before, row in zip(rows, rows[1:], strict=False):
        if separator:
            empty = next(at for at, cell in enumerate(row) if cell)
        else:  # A short row that starts with its place lacks some other cell.
            empty = len(before) - len(row) if row[0] != before[0] else 0
        if 0 < empty < len(before) - 1:
            row[: empty if separator else 0] = before[:empty]


def _title_cells(line: str, separator: str | None, used: list[int]) -> list[list[str]]:
    """The ways to cut a line into one title for each used column."""
    ways = []
    if separator and separator in line:
        cells = text.cells_of(line.lstrip("#%!/ "), separator)
        cells += [""] * (line.count(separator) + 1 - len(cells))
        placed = [cells[at] if at < len(cells) else "" for at in used]
        if len(cells) > 1 and (separator != "\t" or all(placed[1:])):  # Tabs may only align.
            ways.append(placed)
    line = re.sub(r"(?i)^(columns?|fields?|format|variables)\s*[:=]", "", line.lstrip("#%!/* \t")).strip()
    joined = re.sub(r"(?<!\s)\s++(?=[(\[])", "", line)  # A unit in brackets belongs to the word before it.
    for parts in (re.split(r"\t|\s{2,}", line), re.split("[,;|]", line), text.cells_of(joined, None)):
        cells = [cell.strip(' "') for cell in parts if cell.strip(' "')]
        spare = cells[len(used) :]  # The titles of remarks.
        has_remarks = 0 < len(spare) < 3 and not _quantities(spare) and len(_quantities(cells)) > 1
        if len(cells) == len(used) or has_remarks:
            ways.append(cells[: len(used)])
    return ways


def _quantities(cells: list[str]) -> set[str]:
    return {titles.understood(cell).quantity for cell in cells} - {""}


def _are_titles(line: str) -> bool:
    """Whether the line names two quantities, and holds no number."""
    words = _words(line)
    return not text.number_columns(words) and len(_quantities(words)) > 1


def _words(line: str) -> list[str]:
    return re.split(r"[\s,;|]+", line)[:_MOST_COLUMNS]


def _titles(cells: text.Cells, used: list[int], path: str) -> list[str]:
    """The line above the numbers that names most quantities, with the units from a line below it."""
    lines = [line for line in cells.above[::-1][:_MOST_TITLE_LINES] if len(line) < 40 * _MOST_COLUMNS]
    best, units = list[str](), [""] * len(used)
    for line in lines:
        for way in _title_cells(line, cells.separator, used):
            if not best and any(map(_UNIT_CELL.fullmatch, way)) and len(_quantities(way)) < 2:
                units = [f"({unit})" if _UNIT_CELL.fullmatch(unit) else unit for unit in way]
                break
            if not best or len(_quantities(way)) > len(_quantities(best)):
                best = way
        if len(_quantities(best)) > 1:
            break
    named = len(_quantities(_words(lines[0]))) if lines else 0
    if len(_quantities(best)) < 2 <= min(len(used), 3) <= named:
        warn(
            f"{path}: the titles '{lines[0].strip()[:60]}' do not fit its {len(used)} columns, "
            "and are not used; separate them by commas or tabs"
        )
    if not best and not any(units):
        return []
    return [f"{title} {unit}".strip() for title, unit in zip(best or [""] * len(used), units, strict=True)]


def parse(content: str, path: str, repeats: bool = False) -> Table:
    """Columns with meanings. With `repeats`, an empty cell at the start of a row repeats the one above it."""
    cells = text.split(_unwrapped(content.translate(_FULL_WIDTH)), path, _are_titles)
    rows, lines = cells.rows, cells.lines
    for line, row in zip(lines, rows, strict=True):
        require(len(row) <= _MOST_COLUMNS, f"{path}, line {line}: {len(row)} columns are too many")
    if cells.separator is None:
        rows = _without_remarks(rows)
    used = text.used_columns(rows)
    require(
        len(used) * len(rows) <= 50 * len(content), f"{path} is no table: nearly all of its cells are empty"
    )
    if repeats:
        _fill_down(rows, cells.separator)
    if cells.separator is None:
        text.require_one_length([len(row) for row in rows], lines, path)
    names = _titles(cells, used, path)
    columns = [[row[at] if at < len(row) else "" for row in rows] for at in used]
    line_names = {
        cell
        for name, column in zip(names, columns, strict=False)
        if _LINE_TITLE.fullmatch(name)
        for cell in column
        if cell
    }
    kept = [
        at
        for at, column in enumerate(columns)
        if text.number_columns(column) or not any(map(_is_word, column)) and any(column)
    ]
    has_words = len(kept) < len(columns)
    columns, names = [columns[at] for at in kept], [names[at] for at in kept if names]
    # A date or a remark does not tell the decimal mark, unless the titles leave every column in doubt.
    meant = [column for column, name in zip(columns, names, strict=False) if _quantities([name])]
    numeric = [cell for column in (meant if len(meant) > 1 else columns) for cell in column]
    decimal = text.decimal_mark([*filter(text.WITH_MARKS.fullmatch, numeric)], cells.separator, path)
    values = np.array([[text.number_in(cell, decimal) for cell in column] for column in columns]).T
    require(values.size, f"{path} holds no numbers as text")
    faults = {}
    for at in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        row_number = int(np.isnan(values[:, at]).argmax())
        faults[at] = text.fault_of(columns[at][row_number], lines[row_number], path)
    return Table(values, names, faults, has_words, len(line_names) or 1)
