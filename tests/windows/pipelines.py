"""Run the command lines of a script on Windows, joined by real pipes as cmd.exe joins them.

Wine's own cmd.exe passes a pipe's content through a file, and so would not test pipes.

    python pipelines.py SCRIPT          runs each line, and stops at the first that fails
    python pipelines.py SCRIPT FILE     kills the script's one program as soon as FILE exists
"""

import contextlib
import shlex
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import psutil


def redirected(words, sign, mode, files):
    """Take `sign` and the name after it out of the words, and open that file."""
    if sign not in words:
        return None
    at = words.index(sign)
    _, name = words.pop(at), words.pop(at)
    return files.enter_context(open(name, mode))  # noqa: SIM115


def start(line):
    """The processes of one line."""
    processes, commands = [], [shlex.split(part) for part in line.split(" | ")]
    for words in commands:
        with contextlib.ExitStack() as files:
            source = redirected(words, "<", "rb", files) or subprocess.DEVNULL
            target = redirected(words, ">", "wb", files) or redirected(words, ">>", "ab", files)
            if words[0] == "echo":
                target.write(" ".join(words[1:]).encode() + b" \r\n")  # As cmd.exe writes it.
                continue
            if processes:
                source = files.enter_context(processes[-1].stdout)
            if words is not commands[-1]:
                target = subprocess.PIPE
            program = Path(sysconfig.get_path("scripts"), f"{words[0]}.exe")
            processes.append(subprocess.Popen([program, *words[1:]], stdin=source, stdout=target))
    return processes


def kill_once_it_has_made(process, path):
    while not path.exists():
        assert process.poll() is None, "the job ended first"
        time.sleep(0.01)
    # The program is a launcher, whose child does the work.
    children = psutil.Process(process.pid).children(recursive=True)
    for child in children:
        child.kill()
    process.wait()


def main(script, awaited=None):
    for line in Path(script).read_text(encoding="utf-8").splitlines():
        processes = start(line)
        if awaited:
            kill_once_it_has_made(*processes, Path(awaited))
        elif any([process.wait() for process in processes]):  # noqa: C419
            sys.exit(f"failed: {line}")


if __name__ == "__main__":
    main(*sys.argv[1:])
