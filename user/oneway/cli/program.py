"""The frame of every main: the help page, one-line errors, signals and a quick exit."""

import contextlib
import errno
import gc
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from oneway import rsf
from oneway.cli import resources
from oneway.cli.selfdoc import Manual
from oneway.core import memory, system
from oneway.core.parameters import Parameter
from oneway.core.writing import identity
from oneway.errors import OnewayError, OnewayWarning, warn
from oneway.rsf.output import DryRun


class _Signalled(BaseException):
    pass


def _raise(number: int, frame: object) -> None:
    raise _Signalled(signal.Signals(number))


def _wants_help() -> bool:
    arguments = sys.argv[1:]
    if arguments:
        return arguments[0] in ("-h", "--help")
    return sys.stdin is None or sys.stdin.isatty() or not sys.stdin.buffer.peek(1)  # type: ignore[union-attr]


def _say(name: str, message: object) -> None:
    line = "".join(letter if letter.isprintable() else " " for letter in str(message))
    print(f"{name}: {line}", file=sys.stderr, flush=True)


def _run(body: Callable[[rsf.Par], None], manual: Manual, refused: Mapping[str, str]) -> None:
    if _wants_help():
        sys.stdout.write(manual.page())
    else:
        par = rsf.Par(program=manual.name)
        if key := min(refused.keys() & par.values.keys(), default=None):
            raise OnewayError(f"{key}= cannot be used: {refused[key]}")
        for line in manual.unknown(list(par.values)):
            warn(line)
        memsize = resources.memsize(par) if manual.has("memsize") else None
        with contextlib.suppress(DryRun), memory.held_to(memsize):
            body(par)
            for key in [key for key in par.values if manual.has(key) and key not in par.asked]:
                warn(f"{key}= is ignored, because the other keys leave no use for it")
    sys.stdout.flush()


@dataclass(frozen=True)
class Program:
    """Call it to run it. `declared` are its shared parameters, and `first` those that a first run needs.

    `refused` has the reason against each parameter of other programs that it would be wrong to ignore.
    `unlisted` are declared ones that this program has no use for, and that its help page leaves out.
    """

    body: Callable[[rsf.Par], None]
    declared: Sequence[Parameter]
    first: Sequence[str]
    refused: Mapping[str, str]
    unlisted: Sequence[str]

    @property
    def manual(self) -> Manual:
        return Manual.of(Path(self.body.__code__.co_filename), self.declared, self.first, self.unlisted)

    def __call__(self) -> NoReturn:
        gc.freeze()
        # Always buffered: under PYTHONUNBUFFERED, a write to a full disk could fall short in silence.
        sys.stdout = open(1, "w", encoding="utf-8", newline="\n", closefd=False)  # noqa: SIM115
        manual = self.manual
        warnings.showwarning = lambda message, *where, **more: _say(manual.name, f"warning: {message}")
        warnings.simplefilter("default", OnewayWarning)
        notes = logging.StreamHandler()
        notes.setFormatter(logging.Formatter(f"{manual.name}: %(message)s"))
        logging.getLogger("oneway").addHandler(notes)
        logging.getLogger("oneway").setLevel(
            logging.INFO if sys.stderr.isatty() or "verb=y" in sys.argv else logging.WARNING
        )
        # A long silence at the start would look like a hang, so this is said even into a log.
        logging.getLogger("oneway.compiling").setLevel(
            logging.WARNING if "verb=n" in sys.argv else logging.INFO
        )
        for number in system.STOP_SIGNALS:
            signal.signal(number, _raise)
        status, message = 1, ""
        length = os.fstat(1).st_size if identity(1) not in (None, identity(2)) else None
        try:
            _run(self.body, manual, self.refused)
            status = 0
        except OnewayError as fault:
            message = str(fault)
        except OSError as fault:
            message = f"cannot use {fault.filename or 'the output'}: {fault.strerror or fault}"
            if system.is_broken_pipe(fault):
                message = "the output's reader has closed the pipe"
            elif fault.errno == errno.ENOMEM:
                message = str(memory.exhausted("the system has none left"))
        except MemoryError:
            message = str(memory.exhausted("an array cannot be made"))
        except _Signalled as stop:
            status, message = 128 + stop.args[0], f"stopped by {stop.args[0].name}"
        if message:
            with contextlib.suppress(OSError):
                if length is not None:  # Take back whatever reached the file on standard output.
                    os.ftruncate(1, length)
            _say(manual.name, message)
        if "multiprocessing.resource_tracker" in sys.modules and not status:
            sys.exit(status)  # A local cluster's helpers are cleaned up on the way out.
        os._exit(status)  # The interpreter's teardown would be a tenth of a small job.


def entry(
    *declared: Parameter,
    first: Sequence[str] = (),
    refused: Mapping[str, str] | None = None,
    unlisted: Sequence[str] = (),
) -> Callable[[Callable[[rsf.Par], None]], Program]:
    return lambda body: Program(body, declared, first, refused or {}, unlisted)
