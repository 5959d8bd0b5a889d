"""A program's command line, and the files that it names."""

import builtins
import os
import sys
from collections.abc import Sequence

from oneway.errors import require, warn
from oneway.grids import Axis
from oneway.rsf.input import LONGEST_HEADER, Input, identity, open_for_reading
from oneway.rsf.output import Output
from oneway.rsf.pairs import Pairs, decode, words


class Par(Pairs):
    """Arguments of the form key=value. `par=FILE` reads more of them from a file."""

    def __init__(self, arguments: Sequence[str] | None = None, program: str | None = None) -> None:
        super().__init__()
        self.program = program or os.path.basename(sys.argv[0])
        self.files_read: set[tuple[int, int] | None] = set()
        self._history = ""
        arguments = list(sys.argv[1:] if arguments is None else arguments)
        self._refuse_spaces(arguments, "")
        for argument in arguments:
            key, equals, value = argument.partition("=")
            if key == "par":
                self._include(value)
            elif not equals:
                warn(f"ignoring '{argument}': arguments have the form key=value")
            else:
                quoted = len(value) > 1 and value[0] == value[-1] == '"'
                self.values[key] = value[1:-1] if quoted else value

    @staticmethod
    def _refuse_spaces(line: list[str], origin: str) -> None:
        for at, word in enumerate(line):
            key, equals, _ = word.partition("=")
            shown = " ".join(line[max(at - 1, 0) : at + 2]) if not key else word
            require(
                not equals or (key and key == key.strip()),
                f"{origin}'{shown}' sets nothing; write key=value with no spaces around =",
            )

    def _include(self, path: str) -> None:
        with open_for_reading(path) as file:
            self.files_read.add(identity(file.fileno()))
            raw = file.read(LONGEST_HEADER + 1)
        require(len(raw) <= LONGEST_HEADER, f"par={path} is too long for a parameter file")
        for line in words(decode(raw)):
            remark = next((at for at, word in enumerate(line) if word.startswith("#")), len(line))
            self._refuse_spaces(line[:remark], f"{path}: ")
            for word in line[remark:]:
                if "=" in word[1:]:
                    warn(f"{path}: # starts no comment in Madagascar, so {word} is read")
            require(not any(word.startswith("par=") for word in line), f"{path}: par= files do not nest")
            self.scan(line)

    def stdin(self) -> Input:
        """The dataset on standard input. The output inherits its history."""
        source = Input()
        self.files_read |= source.files
        self._history = source.history
        return source

    def file(self, key: str) -> Input | None:
        """The dataset that `key=` names, if it is given."""
        path = self.string(key)
        if path is None:
            return None
        source = Input(path)
        self.files_read |= source.files
        return source

    def stdout(self, axes: Sequence[Axis], complex_samples: builtins.bool = False, **keys: object) -> Output:
        """Open every input first, so that none is overwritten."""
        return Output(
            axes,
            keys=keys,
            complex_samples=complex_samples,
            history=self._history,
            program=self.program,
            par=self,
            inputs=self.files_read,
        )
