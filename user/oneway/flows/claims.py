"""Steps written in Python, and the checks of a paper's claims."""

import itertools
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from SCons import Script

from oneway import rsf
from oneway.flows.project import Names, environment, files, full_scale

_numbers = itertools.count(1)


def _perform(target: Any, source: Any, env: Any) -> int | None:
    return env["STEP"](str(target[0]), *(rsf.read(str(node))[0] for node in source))


def _python_step(target: str, sources: Names, run: Callable[..., int | None]) -> None:
    # SCons would pick a closure apart to sign it, and fails on arrays. A variable it leaves alone.
    action = Script.Action(_perform, "computing $TARGET")
    node = environment().Command(target, files(sources), action, STEP=run)
    # SCons cannot see inside the function, so a change to the recipe or to a helper runs it again.
    helpers = [
        str(file) for folder in sys.path if folder.startswith("..") for file in Path(folder).glob("*.py")
    ]
    Script.Depends(node, ["SConstruct", *sorted(helpers), Script.Value(full_scale())])
    Script.NoCache(node)
    Script.Default(node)


def Compute(
    target: str, sources: Names, function: Callable[..., Any], *axes: rsf.Axis, **keys: object
) -> None:
    """Write `function(*arrays)`, with these axes first, as RSF."""

    def run(path: str, *arrays: Any) -> None:
        values = np.asarray(function(*arrays))
        rsf.write(path, values, [*axes, *map(rsf.Axis, values.shape[::-1][len(axes) :])], **keys)

    _python_step(files(target)[0], sources, run)


def Table(target: str, source: str, columns: str) -> None:
    """The rows of `source` as text in Fig, under these comma-separated headings."""

    def run(path: str, rows: Any) -> None:
        cells = [columns.split(","), *([f"{value:.4g}" for value in row] for row in np.atleast_2d(rows))]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        Path(path).write_text("".join("  ".join(map(str.rjust, row, widths)) + "\n" for row in cells))

    _python_step(f"Fig/{target}.txt", source, run)


def Claim(
    figure: str,
    claim: str,
    sources: Names,
    measure: Callable[..., Any],
    holds: Callable[..., Any],
    report: str,
    expected: bool | None = True,
) -> None:
    """Measure numbers from the sources, judge them, and put them into the format string `report`.

    The build fails if the verdict is not the `expected` one. With None, for timings, it only reports.
    """

    def run(path: str, *arrays: Any) -> int:
        values = [float(value) for value in np.ravel(measure(*arrays))]
        verdict, measured = bool(holds(*values)), report.format(*values)
        if expected not in (None, verdict):
            print(
                f"{figure}: '{claim}' should {'hold' if expected else 'differ'}, but: {measured}",
                file=sys.stderr,
            )
            return 1
        found = {"figure": figure, "claim": claim, "measured": measured}
        Path(path).write_text(json.dumps(found | {"verdict": "reproduced" if verdict else "differs"}))
        return 0

    _python_step(f"claims/{next(_numbers):02}.json", sources, run)
