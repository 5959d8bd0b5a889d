"""A program's command line, and the files that it names."""

import builtins
import os
import sys
from collections.abc import Sequence
from typing import Any

from oneway.core.grids import Axis
from oneway.core.writing import Files, identity
from oneway.errors import require, warn
from oneway.rsf.input import LONGEST_HEADER, Input, open_for_reading, spelt_as_on_disk
from oneway.rsf.output import Output
from oneway.rsf.pairs import Pairs, decode, words


class Par(Pairs):
    """Arguments of the form key=value. `par=FILE` reads more of them from a file."""

    def __init__(self, arguments: Sequence[str] | None = None, program: str | None = None) -> None:
        super().__init__()
        self.program = program or os.path.basename(sys.argv[0])
        self.files_read: set[tuple[int, int] | None] = set()
        self.history = ""
        self.files = Files()
        self.files.reads(identity(0), "the input")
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
            self._note({identity(file.fileno())}, f"par={path}")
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

    def _note(self, identities: set[tuple[int, int] | None], description: str) -> None:
        self.files_read |= identities
        for one in identities:
            self.files.reads(one, description)

    def input_path(self, key: str) -> str | None:
        """The name of a file that is no dataset. No output may then replace it."""
        path = self.string(key)
        if path:
            self._note({identity(spelt_as_on_disk(path))}, f"{key}={path}")
        return path

    def output_path(self, key: str) -> str | None:
        """The name of a further output, which must not be any other file of the job."""
        path = self.string(key)
        if path is not None:
            require(path, f"{key}= names no file")
            self.files.writes(1, "the output")
            self.files.writes(path, f"{key}={path}")
        return path

    def dataset(self, path: str, key: str) -> Input:
        """One of the datasets that `key=` names."""
        source = Input(path)
        self._note(source.files, f"{key}={path}")
        return source

    def stdin(self) -> Input:
        """The dataset on standard input. The output inherits its history."""
        source = Input()
        self._note(source.files, "the input")
        self.history = source.history
        return source

    def file(self, key: str) -> Input | None:
        """The dataset that `key=` names, if it is given."""
        path = self.string(key)
        return None if path is None else self.dataset(path, key)

    def further_output(self) -> dict[str, Any]:
        """The arguments of `Output` for a file that a key names. Madagascar can split only unpacked ones."""
        return {"program": self.program, "par": self, "inputs": self.files, "packed": False}

    def stdout(self, axes: Sequence[Axis], complex_samples: builtins.bool = False, **keys: object) -> Output:
        """Open every input first, so that none is overwritten."""
        for one in self.files_read:
            self.files.reads(one, "an input")
        return Output(
            axes,
            keys=keys,
            complex_samples=complex_samples,
            history=self.history,
            program=self.program,
            par=self,
            inputs=self.files,
        )
