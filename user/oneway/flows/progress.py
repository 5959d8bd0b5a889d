"""How long a build of the book will take, and how far it has come."""

import math
import time
import tomllib
from collections.abc import Sequence
from pathlib import Path

_USUAL_SECONDS = 30  # Of an experiment that times.toml does not list.


def _duration(seconds: float) -> str:
    return "a minute or less" if seconds < 90 else f"{seconds / 60:.0f} minutes"


class Progress:
    """The lines that announce these experiments, from the times on two cores in the book's times.toml."""

    def __init__(self, book: Path, experiments: Sequence[Path], scale: str) -> None:
        table = tomllib.loads((book / "times.toml").read_text(encoding="utf-8"))
        seconds = table["paper"] | table.get(scale.replace("reduced", "small"), {})
        most = seconds.get("most", math.inf)
        self._names = {folder: folder.relative_to(book).as_posix() for folder in experiments}
        self._waiting = {
            folder: 0 if any(folder.glob("Fig/*")) else min(seconds.get(name, _USUAL_SECONDS), most)
            for folder, name in self._names.items()
        }
        self._begun = time.monotonic()

    def forecast(self) -> str:
        total = _duration(sum(self._waiting.values()))
        return f"{len(self._names)} experiments. Those that were never built take about {total} on two cores."

    def start(self, folder: Path) -> str:
        """The heading of the next experiment."""
        left = sum(self._waiting.values())
        del self._waiting[folder]
        number, passed = len(self._names) - len(self._waiting), int(time.monotonic() - self._begun)
        heading = f"== {self._names[folder]}"
        if len(self._names) == 1:
            return heading
        clock = f"{passed // 60}:{passed % 60:02}"
        return f"{heading} ({number} of {len(self._names)}; {clock} gone, about {_duration(left)} to go)"
