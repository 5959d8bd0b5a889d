"""scons demo | book [only=costa/salt] [scale=small] [data=FOLDER] | install [RSFROOT=FOLDER] |
presets | reference
"""

import os
import subprocess
import sys
from pathlib import Path

from SCons import Script

from oneway.cli import reference
from oneway.design import presets
from oneway.errors import OnewayError
from oneway.flows import gallery, install, typesetting
from oneway.flows.progress import Progress

BOOK = Path("book").resolve()
CHAPTERS = ("pestana", "salcedo", "costa", "blacquiere", "beyond", "velocity", "rocks")
TIMED = ("cost", "homogeneous", "methods")
ARGUMENTS = dict(Script.ARGUMENTS)
if "data" in ARGUMENTS:
    ARGUMENTS["data"] = Path(Script.GetLaunchDir(), os.path.expanduser(ARGUMENTS["data"]))
ONLY = ARGUMENTS.pop("only", "")


def build(experiments):
    """Each in a process of its own, as Madagascar's rsf.proj needs. Returns those that failed."""
    command = [sys.executable, "-m", "SCons", "-Q"]
    command += ["-c"] if Script.GetOption("clean") else ["-k"]
    command += [f"{key}={value}" for key, value in ARGUMENTS.items()]
    failed, progress = [], Progress(BOOK, experiments, ARGUMENTS.get("scale", "paper"))
    if len(experiments) > 1 and not Script.GetOption("clean"):
        print(progress.forecast(), flush=True)
    for folder in experiments:
        print(progress.start(folder), flush=True)
        # A migration takes every core, but a picture only one. Timings need the machine to themselves.
        steps = 1 if folder.name in TIMED else max(Script.GetOption("num_jobs"), 2)
        cache = {"ONEWAY_FLOW_CACHE": os.environ.get("ONEWAY_FLOW_CACHE", str(BOOK / ".cache"))}
        if subprocess.call([*command, f"-j{steps}"], cwd=folder, env=os.environ | cache):
            failed.append(str(folder.relative_to(BOOK)))
    return failed


def experiments():
    """The four papers come first."""
    found = [
        recipe.parent for name in (*CHAPTERS, "demo") for recipe in sorted(BOOK.glob(f"{name}/*/SConstruct"))
    ]
    return [folder for folder in found if folder.is_relative_to(BOOK / ONLY)]


def demo():
    if build([BOOK / "demo/salt"]):
        raise OnewayError("the demonstration failed")
    print(f"The picture is {BOOK / 'demo/salt/Fig/image.png'}")


def book():
    if not experiments():
        raise OnewayError(f"only={ONLY} is not a folder of the book")
    failed = build(experiments())
    print(f"The gallery is {gallery.write(BOOK)}")
    if failed:
        raise OnewayError(f"these failed: {', '.join(failed)}")
    print(typesetting.typeset(BOOK, CHAPTERS))


def register():
    root = ARGUMENTS.get("RSFROOT") or os.environ.get("RSFROOT")
    if not root:
        raise OnewayError("give RSFROOT=, an installed Madagascar or its source tree")
    print(install.install(Path(Script.GetLaunchDir(), os.path.expanduser(root))))


def regenerate():
    for name, keys in presets.DESIGNED.items():
        table = subprocess.check_output(["sfpadeopt", *keys.split(), "text=y"])
        (presets.TABLES / f"{name}.txt").write_bytes(table)


def alias(name, function):
    def action(target, source, env):
        try:
            function()
        except (OnewayError, OSError) as fault:
            print(f"scons: {fault}", file=sys.stderr)
            return 1
        return 0

    return Script.AlwaysBuild(Script.Alias(name, [], Script.Action(action, None)))


Script.DefaultEnvironment(tools=[])
alias("demo", demo)
alias("install", register)
alias("presets", regenerate)
alias("reference", lambda: Path("docs/parameters.md").write_text(reference.page(), encoding="utf-8"))
Script.Default(alias("book", book))
if Script.GetOption("clean"):
    if build(experiments()):
        Script.Exit(1)
    Script.Clean("book", [str(BOOK / name) for name in ("gallery.html", "book.pdf", ".cache", ".latex")])
