"""Register the programs with a Madagascar installation or source tree.

Both get small launchers for this Python environment, so the package itself stays where pip put it.
"""

import json
import shlex
import sys
import unicodedata
from pathlib import Path

from oneway import __version__
from oneway.cli.selfdoc import Manual, default_text, help_text, manuals
from oneway.core.parameters import Parameter
from oneway.errors import require

_MARK = "# Written by oneway."

_TREE_RECIPE = f"""{_MARK}
import sys

sys.path.append("../../framework")
import bldutil

targets = bldutil.UserSconsTargets()
targets.py = {{names!r}}

try:
    Import("env root bindir libdir pkgdir")
except Exception:
    targets.build_all(bldutil.Debug(), False, "../..", None, None, None)
else:
    targets.build_all(env.Clone(), True, "../..", bindir, libdir, pkgdir)
"""


def _start(manual: Manual) -> list[str]:
    return [sys.executable, "-P", "-c", f"from oneway_programs.M{manual.name[2:]} import main; main()"]


def _write(files: dict[Path, str]) -> None:
    for path in files:
        ours = not path.exists() or _MARK.encode() in path.read_bytes()
        require(ours, f"{path} exists and is not oneway's; move it away first")
    for path, text in files.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        path.chmod(0o755 if text.startswith("#!") else 0o644)


def _kind(parameter: Parameter) -> str:
    return {"floats": "float", "file": "string"}.get(parameter.kind, parameter.kind)


def _registration(manual: Manual) -> str:
    source = f"user/oneway/M{manual.name[2:]}.py"
    lines = [
        f"program = rsf.doc.rsfprog({manual.name!r}, {source!r}, {manual.summary!a})",
        *(
            f"program.par({p.name!r}, rsf.doc.rsfpar({_kind(p)!r}, {default_text(p)!r}, '', "
            f"{help_text(p)!a}))"
            for p in manual.parameters
        ),
        f"program.version({__version__!r})",
        f"program.synopsis({manual.synopsis!a}, {manual.comments!a})",
        f"rsf.doc.progs[{manual.name!r}] = program",
    ]
    return "\n".join(lines)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return letters.replace("'", "").replace("\\", "")


def _literal(value: object) -> str:
    """In double quotes, because a single one would break the scraper's output."""
    return json.dumps(value) if isinstance(value, str) else repr(value)


def _scrapable(manual: Manual) -> str:
    """A launcher that Madagascar's scraper can read: it matches text, and cannot follow imports."""
    listed = ""
    for p in manual.parameters:
        arguments = f'"{p.name}"' if p.default is None else f'"{p.name}", {_literal(p.default)}'
        listed += (
            f"    par.{_kind(p)}({arguments})  # {_plain(p.text)}{f' ({_plain(p.unit)})' if p.unit else ''}\n"
        )
    return (
        f"#!/usr/bin/env python3\n'''{_plain(manual.summary)}\n\n{_plain(manual.comments)}\n'''\n{_MARK}\n"
        f"import os\nimport sys\n\n\ndef documentation(par):\n{listed}\n\n"
        f"os.execv({sys.executable!r}, {_start(manual)!r} + sys.argv[1:])\n"
    )


def install(root: Path) -> str:
    """Returns what was done."""
    found = manuals()
    if (root / "framework" / "bldutil.py").exists():
        folder = root / "user" / "oneway"
        recipe = _TREE_RECIPE.format(names=" ".join(manual.name[2:] for manual in found))
        _write({folder / "SConstruct": recipe} | {folder / f"M{m.name[2:]}.py": _scrapable(m) for m in found})
        return f"Wrote {folder}. Now run scons install in {root}."
    registries = [*root.glob("lib*/python*/*-packages/rsf/prog.py"), *root.glob("lib/rsf/prog.py")]
    require(registries, f"{root} is neither an installed Madagascar nor its source tree; check RSFROOT=")
    documentation = "\n\n".join([f"{_MARK}\nimport rsf.doc", *map(_registration, found)]) + "\n"
    launchers = {
        root / "bin" / m.name: f'#!/bin/sh\n{_MARK}\nexec {shlex.join(_start(m))} "$@"\n' for m in found
    }
    _write(launchers | {registry.with_name("sfoneway.py"): documentation for registry in registries})
    for registry in registries:
        if "import rsf.sfoneway\n" not in (text := registry.read_text()):
            registry.write_text(f"{text}\nimport rsf.sfoneway\n")
    return f"Installed {len(found)} programs in {root}."
