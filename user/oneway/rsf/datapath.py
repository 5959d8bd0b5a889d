"""Where Madagascar keeps the samples that belong to a header."""

import os
from pathlib import Path

from oneway.core import system
from oneway.rsf.pairs import Pairs, decode, words


def _from_file(path: Path, key: str) -> str | None:
    """The first line holds the default, and `HOST key=PREFIX` lines override it."""
    if not os.path.isfile(path):
        return None
    pairs = Pairs(str(path))
    for line in words(decode(path.read_bytes())):
        if line and ("=" in line[0] or line[0] == system.host_name()):
            pairs.scan(line)
    return pairs.string(key)


def prefix(par: Pairs, key: str = "datapath") -> str | None:
    """Text to put straight in front of a file's name."""
    return (
        par.string(key)
        or _from_file(Path(f".{key}"), key)
        or os.environ.get(key.upper())
        or _from_file(Path(os.path.expanduser(f"~/.{key}")), key)
    )


def scratch_folder(par: Pairs) -> str:
    return os.path.dirname(prefix(par, "tmpdatapath") or prefix(par) or "") or "."
