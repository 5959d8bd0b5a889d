"""Flow, Plot, Result, Fetch and End, on `rsf.proj` or on plain SCons."""

import functools
import importlib
import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from SCons import Script

import oneway
from oneway.errors import OnewayError
from oneway.flows import locking, public_data

Value = TypeVar("Value")
Names = str | Sequence[str] | None

_CACHE = os.environ.get("ONEWAY_FLOW_CACHE")
_PASSED = re.compile(r"ONEWAY_|NUMBA_|XDG_|MPL|OMP_|PYTHON|HOME$|LANG$|TMPDIR$|RSFMEMSIZE$")
_QUOTED_OR_JOINT = re.compile(r"""("[^"]*"|'[^']*')|(^|\|\|?|&&)\s*([\w.-]+)""")


def _option(name: str, choices: tuple[str, ...]) -> str:
    value = Script.ARGUMENTS.get(name, choices[0])
    if value not in choices:
        sys.exit(f"scons: {name}={value} is unknown; choose from {', '.join(choices)}")
    return str(value)


def chosen_scale() -> str:
    """What scale= asks for: "small", "paper" (the default) or "full". "reduced" is another name for small."""
    return _option("scale", ("paper", "small", "full", "reduced")).replace("reduced", "small")


def by_scale(small: Value, paper: Value, full: Value | None = None) -> Value:
    """The value for the scale that was chosen. Without a `full` one, the paper's serves."""
    return {"small": small, "paper": paper, "full": paper if full is None else full}[chosen_scale()]


def full_scale() -> bool:
    """Whether scale=full asks for the papers' own parameters, however long they take."""
    return chosen_scale() == "full"


@functools.cache
def _madagascar() -> Any:
    try:
        return importlib.import_module("rsf.proj") if _option("madagascar", ("y", "n")) == "y" else None
    except ImportError:
        return None


def build_by_default(targets: Any) -> None:
    """Build these under one name, or else SCons would say of each target that it is up to date."""
    alias = Script.Alias("experiment", targets)
    if alias[0] not in Script.DEFAULT_TARGETS:
        Script.Default(alias)


@functools.cache
def environment() -> Any:
    if _madagascar():
        found = _madagascar().project
    else:
        Script.DefaultEnvironment(tools=[])
        found = Script.Environment(tools=[], ENV={"PATH": os.environ["PATH"]})
    found["ENV"].update({key: value for key, value in os.environ.items() if _PASSED.match(key)})
    found.PrependENVPath("PATH", sysconfig.get_path("scripts"))
    return found


def _listed(names: Names) -> list[str]:
    return names.split() if isinstance(names, str) else list(names or ())


def files(names: Names, suffix: str = ".rsf") -> list[str]:
    return [name if "." in os.path.basename(name) else name + suffix for name in _listed(names)]


def _with_prefixes(command: str) -> str:
    """`cpffd` becomes `sfcpffd`, if there is such a program."""

    def prefixed(found: re.Match[str]) -> str:
        quoted, joint, name = found.groups()
        known = not quoted and shutil.which(f"sf{name}", path=environment()["ENV"]["PATH"])
        return f"{joint} sf{name}".lstrip() if known else found[0]

    return _QUOTED_OR_JOINT.sub(prefixed, " ".join(command.split()))


def _check_split(split: Sequence[Any], reduce: str) -> None:
    if not (isinstance(split, list | tuple) and len(split) in (0, 2, 3)) or (
        split and not isinstance(split[0], int)
    ):
        sys.exit(f"scons: split={split!r} must be [axis, length] or [axis, length, sources]")
    if not _madagascar() and reduce.split()[:1] not in (["cat"], ["add"]):
        sys.exit(f"scons: reduce={reduce!r} needs Madagascar; without it, only cat and add are known")


def Flow(
    target: Names,
    source: Names,
    command: str,
    stdin: int = 1,
    stdout: int = 1,
    shared: bool = False,
    split: Sequence[Any] = (),
    reduce: str = "cat",
    **madagascar_keys: Any,
) -> Any:
    """Make the target from the source by a command, as in `rsf.proj`.

    Without Madagascar, a flow with `split` runs whole. Results are then kept in the folder that
    ONEWAY_FLOW_CACHE names, for all experiments that ask for them in the same words. `shared` ones are kept
    even without it, two folders up.
    """
    _check_split(split, reduce)
    if madagascar_keys and not _madagascar():
        sys.exit(f"scons: Flow needs Madagascar for {'=, '.join(madagascar_keys)}=")
    command, targets, sources = _with_prefixes(command), files(target), files(source)
    if _madagascar():
        nodes = _madagascar().Flow(
            targets,
            sources or None,
            command,
            stdin=stdin,
            stdout=stdout,
            split=list(split),
            reduce=reduce,
            **madagascar_keys,
        )
    else:
        if stdout == 1 and targets[0].endswith(".rsf"):
            command += " out=stdout"
        if sources and stdin:
            command = f"< $SOURCE {command}"
        ending = {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, "")
        nodes = environment().Command(targets, sources, command + ending)
        if _CACHE or shared:
            environment().CacheDir(_CACHE or os.path.join("..", "..", ".cache"))
        else:
            Script.NoCache(nodes)
    Script.Depends(targets, Script.Value(oneway.__version__))
    build_by_default(targets)
    return nodes


def _picture(folder: str, target: str, source: Names, command: str | None, own: str) -> Any:
    source, command = (target, str(source)) if command is None else (source, command)
    if "owplot" not in command and _madagascar():
        return getattr(_madagascar(), own)(target, source, command)
    more = ",".join(f"${{SOURCES[{n}]}}" for n in range(1, len(_listed(source))))
    if more and "SOURCES" not in command:
        command += f" more={more}"
    pictures = [os.path.join(folder, f"{target}.{form}") for form in ("pdf", "png")]
    nodes = Flow(pictures, source, f"{command} format=pdf png=${{TARGETS[1]}}")
    if _madagascar() and own == "Result":
        locking.register(environment(), target, *pictures)
    return nodes


def Plot(target: str, source: Names, command: str | None = None) -> Any:
    """A picture beside the data. sfowplot draws further sources in the same figure."""
    return _picture("", target, source, command, "Plot")


def Result(target: str, source: Names, command: str | None = None) -> Any:
    """A picture in Fig, where a paper and the gallery look for it."""
    return _picture("Fig", target, source, command, "Result")


@functools.cache
def _public(name: str) -> Path | None:
    folder = Script.ARGUMENTS.get("data") or os.environ.get("ONEWAY_DATA")
    try:
        place = Path(Script.GetLaunchDir(), os.path.expanduser(folder)) if folder else None
        return public_data.find(name, place, _option("download", ("n", "y")) == "y")
    except OnewayError as fault:
        sys.exit(f"scons: {fault}")


def available(*names: str) -> bool:
    """Whether these public files are in the folder data=, or could be had with download=y."""
    return all(map(_public, names))


def Fetch(names: Names, *madagascar_arguments: Any, **keys: Any) -> None:
    """Link public files into the experiment. Others are fetched by Madagascar, where it is installed."""
    for name in _listed(names):
        if name not in public_data.FILES and _madagascar():
            _madagascar().Fetch(name, *madagascar_arguments, **keys)
        elif (path := _public(name)) is None:
            sys.exit(f"scons: {name} is missing; give data=FOLDER or download=y")
        else:
            link = f"ln -sf {shlex.quote(str(path.resolve())).replace('$', '$$')} $TARGET"
            Script.NoCache(environment().Command(name, Script.Value(public_data.FILES[name].sha256), link))


def End(**keys: Any) -> None:
    if _madagascar():
        _madagascar().End(**keys)
    Script.Clean(Script.DEFAULT_TARGETS, ["Fig", "claims"])
