"""Tables of numbers as text, as people and spreadsheets save them."""

import re

import numpy as np

from oneway import memory
from oneway.errors import OnewayError, require
from oneway.grids import Array
from oneway.rsf.input import open_for_reading
from oneway.rsf.pairs import decode

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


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


def _cells(line: str, decimal_commas: bool) -> list[str]:
    line = line.replace("\N{MINUS SIGN}", "-").replace('"', "")
    cells = re.split(
        r"\s*[;|]\s*|\s+" if decimal_commas else r"\s*[,;|]\s*|\s+", line.strip().rstrip(",;| \t")
    )
    return [cell.replace(",", ".") for cell in cells]


def read_rows(path: str) -> list[list[float]]:
    """Titles above the numbers, blank lines and remarks after #, % or ! are skipped."""
    with open_for_reading(path) as file:
        raw = file.read()
    memory.require_room(24 * len(raw), path, "save it as npy or raw samples")
    lines = [re.split(r"[#%!]|//", line, maxsplit=1)[0] for line in decode(raw).split("\n")]
    numeric = [line for line in lines if re.match(r'\s*"?[-+\N{MINUS SIGN}]?\.?\d', line)]
    # Commas are decimal if they stand within numbers that something else separates.
    decimal_commas = any(
        re.search(r"\d,\d", line) and re.search(r'\d"?(\s*[;|]|\s)\s*"?[-+]?\d', line) for line in numeric
    )
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        cells = _cells(line, decimal_commas)
        if cells == [""]:
            continue
        bad = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
        if bad and (rows or len(bad) < len(cells) / 2):
            raise OnewayError(f"{path}, line {number}: '{bad[0][:30]}' is not a number")
        if not bad:
            rows.append([float(re.sub("[dD]", "e", cell)) for cell in cells])
    require(rows, f"{path} holds no numbers as text")
    commas = [cell for line in numeric for cell in re.split(r"[;|\s]+", line.replace('"', "")) if "," in cell]
    require(
        not (decimal_commas and all(map(_GROUPED.fullmatch, commas))),
        f"{path}: the comma in {commas[:1]} may be decimal or may mark thousands; "
        "write numbers with a point alone",
    )
    return rows


def read_array(path: str) -> Array:
    """(rows, columns) if every row is as long, and else flat."""
    rows = read_rows(path)
    if len({len(row) for row in rows}) == 1:
        return np.array(rows).squeeze() if len(rows) * len(rows[0]) > 1 else np.array(rows[0])
    return np.concatenate(rows)
