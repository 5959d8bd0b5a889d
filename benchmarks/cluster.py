"""A Dask scheduler and two workers on loopback: who holds what, what travels, and the time beside threads."""

import contextlib
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from workbench import Workbench, shot_geometry, table

# Runs a program, and counts what its sockets receive.
_COUNTED = """
import os, runpy, shutil, socket, sys
received, receive = [0], socket.socket.recv_into
def counted(*arguments):
    received[0] += (size := receive(*arguments))
    return size
socket.socket.recv_into = counted
leave = os._exit
os._exit = lambda status: (print("received", received[0], file=sys.stderr, flush=True), leave(status))
sys.argv.pop(0)
runpy.run_path(shutil.which(sys.argv[0]), run_name="__main__")
"""


@contextlib.contextmanager
def _cluster(bench: Workbench, threads: int) -> Iterator[int]:
    """Writes scheduler.json, and gives the scheduler's process number."""
    file = bench.folder / "scheduler.json"
    file.unlink(missing_ok=True)

    def start(kind: str, *more: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", f"--scheduler-file={file}", *more]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        return subprocess.Popen(command, cwd=bench.folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port=0")]
    try:
        while not file.exists() and processes[0].poll() is None:
            time.sleep(0.1)
        processes += [
            start("worker", "--no-nanny", "--memory-limit=0", f"--nthreads={threads}") for _ in range(2)
        ]
        yield processes[0].pid
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _peak_megabytes(process: int) -> int:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[0]) // 1024


def compare(bench: Workbench) -> None:
    name, shots, rows = bench.basin(), "sfcpffd vel=vel.rsf mode=shot freq=25", []
    (bench.folder / "counted.py").write_text(_COUNTED)
    bench.run("< vel.rsf sfowmodel what=reflectivity > reflectivity.rsf")
    for count in (48, 480):
        bench.run(f"< reflectivity.rsf {shots} adj=n fmax=5 {shot_geometry(count)} > {count}.rsf")
    for count, threads, keys in (
        (48, 1, ""),
        (480, 1, ""),
        (480, 10, ""),
        (480, 1, "checkpoint=saved interval=2"),
    ):
        with _cluster(bench, threads) as scheduler:
            job = f"{shots} fmax=10 cluster=scheduler.json {keys} < {count}.rsf > image.rsf"
            run = bench.run(f"{sys.executable} counted.py {job}", measure_memory=True)
            images = int(re.findall(r"received (\d+)", run.messages)[0]) / bench.read("image.rsf").nbytes
            rows.append((count, 2 * threads, keys, _peak_megabytes(scheduler), round(run.megabytes), images))
    table(f"{name}, to 10 Hz", "Shots;Worker threads;Keys;Scheduler, MB;Client, MB;Received, in images", rows)

    job = f"{shots} fmax=60 < 48.rsf > image.rsf"
    with _cluster(bench, 1):
        lines = f"{job} threads=2", f"{job} cluster=scheduler.json"
        turns = [[bench.run(line).seconds for line in lines] for _ in range(bench.repeats + 1)][1:]
    times = [(on_threads, on_dask, on_dask / on_threads) for on_threads, on_dask in turns]
    table("48 shots to 60 Hz, in turns", "Two threads, seconds;Two workers, seconds;Ratio", times)
