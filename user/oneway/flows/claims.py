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
from oneway.flows import latex, project, public_data
from oneway.flows.project import Names, chosen_scale, environment, files

TOO_CLOSE = "too close to call"

_CLAIMS = "claims.py"
_OUTCOMES = {"reproduced": "That passes", "differs": "That fails", TOO_CLOSE: "That does not pass"}
_numbers = itertools.count(1)
_facts: dict[str, str] = {}
_reported: list[str] = []  # The files of this experiment's claims and tables.


def exceeds(larger: float, smaller: float, margin: float) -> bool | str:
    """A verdict for `Claim`: True or False if the two differ by more than `margin`, and else TOO_CLOSE."""
    return TOO_CLOSE if abs(larger - smaller) <= margin else larger > smaller


def _verdict(outcome: Any) -> str:
    return TOO_CLOSE if isinstance(outcome, str) else "reproduced" if outcome else "differs"


def _perform(target: Any, source: Any, env: Any) -> int | None:
    inputs = (name if name in public_data.FILES else rsf.read(name)[0] for name in map(str, source))
    return env["STEP"](str(target[0]), *inputs)


def _python_step(target: str, sources: Names, run: Callable[..., int | None]) -> None:
    # SCons would pick a closure apart to sign it, and fails on arrays. A variable it leaves alone.
    action = Script.Action(_perform, "computing $TARGET")
    node = environment().Command(target, files(sources), action, STEP=run)
    # SCons cannot see inside the function, so a change to the recipe or to a helper runs it again.
    helpers = [
        str(file) for folder in sys.path if folder.startswith("..") for file in Path(folder).glob("*.py")
    ]
    helpers += [*map(str, Path().glob("*.py")), str(Path(__file__).with_name("measures.py"))]
    Script.Depends(node, ["SConstruct", *sorted(helpers), Script.Value(chosen_scale())])
    Script.NoCache(node)
    project.build_by_default(node)


def Compute(
    target: str, sources: Names, function: Callable[..., Any], *axes: rsf.Axis, **keys: object
) -> None:
    """Write `function(*arrays)`, with these axes first, as RSF. A public file is given by its name."""

    def run(path: str, *arrays: Any) -> None:
        values = np.asarray(function(*arrays))
        rsf.write(path, values, [*axes, *map(rsf.Axis, values.shape[::-1][len(axes) :])], **keys)

    _python_step(files(target)[0], sources, run)


def _cell(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def Table(target: str, source: str, columns: str) -> None:
    """The rows of `source` as text in Fig, under these comma-separated headings."""

    def run(path: str, rows: Any) -> None:
        cells = [columns.split(","), *([_cell(value) for value in row] for row in np.atleast_2d(rows))]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        Path(path).write_text("".join("  ".join(map(str.rjust, row, widths)) + "\n" for row in cells))

    _reported.append(f"Fig/{target}.txt")
    _python_step(_reported[-1], source, run)


def Fact(name: str, value: object) -> None:
    """A setting of the experiment, for a paper to quote with \\fact{name}."""
    _facts[name] = f"{value:g}" if isinstance(value, float) else str(value)


def _unmet_duty(kind: str, outcome: str, verdict: str, strict: bool) -> str | None:
    """What a control or a retest should have done instead, if anything."""
    if kind == "control" and (outcome == _verdict(True) or (strict and outcome == TOO_CLOSE)):
        return "fail"
    if kind == "retest" and strict and verdict == _verdict(False) and outcome != _verdict(True):
        return "pass"
    return None


def Claim(
    figure: str,
    claim: str,
    sources: Names,
    measure: Callable[..., Any],
    holds: Callable[..., Any],
    report: str,
    expected: bool | str | None = True,
    *,
    control: tuple[str, Names] | None = None,
    cause: str = "",
    retest: tuple[str, Names] | None = None,
    strict: bool = False,
) -> None:
    """Measure numbers from the sources, judge them, and put them into the format string `report`.

    `holds` returns True, False or TOO_CLOSE. The build fails if that is not the `expected` one. With None,
    as for timings, it only reports.

    A `control` is the name and the sources of a wrong method or setting. It goes through the same measure,
    and the build fails if it passes. The `cause` is printed unless the claim is reproduced. A `retest` is the
    name and the sources of one change that takes that cause away, and is judged in the same way.

    If it is `strict`, the control must fail clearly, and a claim that differs needs a retest that passes.
    """
    trials = {"control": control, "retest": retest}
    needed = list(
        dict.fromkeys([*files(sources), *(n for one in trials.values() if one for n in files(one[1]))])
    )

    def run(path: str, *arrays: Any) -> int:
        def judged(names: Names) -> tuple[str, str]:
            given = (arrays[needed.index(name)] for name in files(names))
            values = [float(value) for value in np.ravel(measure(*given))]
            return _verdict(holds(*values)), report.format(*values)

        verdict, measured = judged(sources)
        found = {"figure": figure, "claim": claim, "measured": measured, "verdict": verdict}
        if expected is not None and verdict != _verdict(expected):
            wanted = {True: "hold", False: "differ", TOO_CLOSE: f"be {TOO_CLOSE}"}[expected]
            print(f"{figure}: '{claim}' should {wanted}, but: {measured}", file=sys.stderr)
            return 1
        for kind, trial in trials.items():
            if trial:
                outcome, measured = judged(trial[1])
                found[kind] = f"{trial[0]}. {measured}. {_OUTCOMES[outcome]}"
                if expected is not None and (duty := _unmet_duty(kind, outcome, verdict, strict)):
                    print(
                        f"{figure}: the {kind} of '{claim}' should {duty}, but: {measured}", file=sys.stderr
                    )
                    return 1
        if cause and verdict != _verdict(True):
            found["cause"] = cause
        Path(path).write_text(json.dumps(found))
        return 0

    _reported.append(f"claims/{next(_numbers):02}.json")
    _python_step(_reported[-1], needed, run)


def Check(
    figure: str,
    claim: str,
    sources: Names,
    measure: Callable[..., Any],
    holds: Callable[..., Any],
    report: str,
    expected: bool | str | None = True,
    *,
    control: tuple[str, Names],
    cause: str = "",
    retest: tuple[str, Names] | None = None,
) -> None:
    """A strict `Claim`, as the book makes them: a verdict counts only from a check that can go either way."""
    if expected is False and not (cause and retest):
        sys.exit(f"scons: '{claim}' differs, and needs a cause and a retest")
    if expected is None:
        cause = "It was not sought, because this build's model or scale only stands in for the source's"
        retest = None
    trials: dict[str, Any] = {"control": control, "cause": cause, "retest": retest}
    Claim(figure, claim, sources, measure, holds, report, expected, **trials, strict=True)


def _write_results(target: Any, source: Any, env: Any) -> None:
    Path(str(target[0])).write_text(latex.results(map(Path, _reported), _facts), encoding="utf-8")


def End(**keys: Any) -> None:
    """End the flow. A claims.py beside it is read first, and a paper takes its numbers from results.tex."""
    if Path(_CLAIMS).exists():
        Script.SConscript(_CLAIMS)
    if _reported or _facts:
        action = Script.Action(_write_results, "writing $TARGET")
        node = environment().Command("results.tex", [*_reported, Script.Value(str(_facts))], action)
        Script.Depends(node, latex.__file__)
        Script.NoCache(node)
        project.build_by_default(node)
    project.End(**keys)
