"""A real `dask scheduler` and `dask worker` processes, each in a folder of its own.

Where the machine permits, each worker has its own network namespace, whose link can be cut.
"""

import itertools
import json
import os
import signal
import subprocess
import sys
import time

_numbers = itertools.count()


def _ip(words):
    return not subprocess.run(f"ip {words}", shell=True, capture_output=True).returncode


class Network:
    """A namespace with a bridge, for the scheduler and the client.

    Nothing in it reaches the machine's own.
    """

    def __init__(self):
        self.name, self.hosts = f"ow{os.getpid()}x{next(_numbers)}", []
        self.exists = _ip(f"netns add {self.name}") and all(
            _ip(f"-n {self.name} {words}")
            for words in (
                "link set lo up",
                "link add hub type bridge",
                "addr add 10.0.0.1/24 dev hub",
                "link set hub up",
            )
        )

    def add_host(self):
        """Returns its number, which is also the last part of its address."""
        number = len(self.hosts) + 2
        self.hosts.append(host := f"{self.name}h{number}")
        assert all(
            map(
                _ip,
                (
                    f"netns add {host}",
                    f"-n {self.name} link add port{number} type veth peer name wire netns {host}",
                    f"-n {self.name} link set port{number} master hub up",
                    f"-n {host} addr add 10.0.0.{number}/24 dev wire",
                    f"-n {host} link set wire up",
                    f"-n {host} link set lo up",
                ),
            )
        )
        return number

    def switch(self, number, state):
        assert _ip(f"-n {self.name} link set port{number} {state}")

    def close(self):
        for name in (*self.hosts, self.name):
            _ip(f"netns delete {name}")


class Cluster:
    """`shell` is the client's. `prefix` starts a command beside the scheduler."""

    def __init__(self, shell, network=None, protocol="tcp"):
        self._shell, self._network, self._protocol, self._started = shell, network, protocol, []
        self.prefix = f"ip netns exec {network.name} " if network else ""
        host, file = "10.0.0.1" if network else "127.0.0.1", shell.folder / "s.json"
        self.scheduler = self._start(self.prefix, "scheduler", host, "--port=0", f"--scheduler-file={file}")
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def _start(self, prefix, kind, host, *more, **env):
        folder = self._shell.folder / f"node{len(self._started)}"
        folder.mkdir()
        command = [*prefix.split(), sys.executable, "-m", f"distributed.cli.dask_{kind}", *more]
        command += [
            f"--host={host}",
            f"--protocol={self._protocol}",
            "--no-dashboard",
            f"--dashboard-address={host}:0",
        ]
        env = self._shell.env | {"TMPDIR": str(folder), "HOME": str(folder)} | env
        self._started.append(subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL))
        return self._started[-1]

    def worker(self, *more, threads=1, **env):
        number = self._network.add_host() if self._network else None
        prefix, host = (
            (f"ip netns exec {self._network.hosts[-1]}", f"10.0.0.{number}") if number else ("", "127.0.0.1")
        )
        process = self._start(
            prefix, "worker", host, self.address, "--no-nanny", f"--nthreads={threads}", *more, **env
        )
        process.number = number
        return process

    def harm(self, worker, way):
        """Without a network of its own, a worker that should be cut off is frozen."""
        if way == "cut" and worker.number:
            self._network.switch(worker.number, "down")
        else:
            worker.send_signal(signal.SIGKILL if way == "kill" else signal.SIGSTOP)

    def heal(self, worker):
        worker.send_signal(signal.SIGCONT)
        if worker.number:
            self._network.switch(worker.number, "up")

    def close(self):
        for process in self._started:
            process.kill()
            process.wait()
