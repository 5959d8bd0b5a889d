"""Load kernels as cached machine code. numba is imported only when one has to be compiled."""

import functools
import json
import logging
import os
import sys
import threading
from pathlib import Path
from typing import Any, NamedTuple

from oneway.core import cache, memory
from oneway.errors import require

_lock = threading.Lock()


class Kernel(NamedTuple):
    name: str
    address: int
    kinds: dict[str, str]  # Of its arguments, by name and in their order.

    def __call__(self, **arguments: Any) -> "Call":
        """Describe a call, for a tape to make later. The names must be the kernel's own."""
        if arguments.keys() != self.kinds.keys():
            missing = [name for name in self.kinds if name not in arguments]
            unknown = [name for name in arguments if name not in self.kinds]
            raise TypeError(f"{self.name} is missing the arguments {missing}, and does not have {unknown}")
        return Call(self, arguments)


class Call(NamedTuple):
    kernel: Kernel
    arguments: dict[str, Any]


class Kernels:
    """The functions of one module of `oneway.kernels`, each loaded when it is first named."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Kernel:
        if name.startswith("_"):
            raise AttributeError(name)
        with _lock:
            kernel = _loader().load(f"{self._module}.{name}")
        setattr(self, name, kernel)
        return kernel


class _Loader:
    def __init__(self) -> None:
        try:
            from llvmlite import binding as llvm
        except OSError:
            if (
                "libllvmlite" in str(sys.exception())
                and memory.limit() < 4 * memory.PROGRAM + memory.COMPILER
            ):
                raise memory.exhausted("LLVM cannot be loaded") from None
            raise

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        # numba's own switches choose another target, such as AVX2 on a machine with AVX-512.
        chosen = os.environ.get("NUMBA_CPU_NAME")
        processor = chosen or llvm.get_host_cpu_name()
        features = os.environ.get(
            "NUMBA_CPU_FEATURES", "" if chosen else llvm.get_host_cpu_features().flatten()
        )
        self._machine = llvm.Target.from_default_triple().create_target_machine(
            cpu=processor, features=features, opt=3, reloc="static", codemodel="jitdefault", jit=True
        )
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), self._machine)
        self._object_file = llvm.ObjectFileRef.from_data
        sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
        self._key = cache.fingerprint(
            self._machine.triple, processor, features, llvm.llvm_version_info, sources
        )
        self._loaded: dict[str, Kernel] = {}
        self._announced = False

    def load(self, symbol: str) -> Kernel:
        if symbol not in self._loaded:
            entry = f"{symbol}-{self._key}"
            signature, _, code = (cache.load(entry) or self._compile(symbol, entry)).partition(b"\n")
            self._engine.add_object_file(self._object_file(code))
            self._engine.finalize_object()
            address = self._engine.get_function_address(symbol)
            self._loaded[symbol] = Kernel(symbol, address, json.loads(signature))
        return self._loaded[symbol]

    def _compile(self, symbol: str, entry: str) -> bytes:
        require(
            os.environ.get("NUMBA_DISABLE_JIT", "0") in ("0", ""),
            "the kernels cannot be compiled while NUMBA_DISABLE_JIT is set; unset it for one run",
        )
        memory.require_room_to_compile()
        if not self._announced:
            logging.getLogger("oneway.compiling").info(
                "compiling kernels for this processor, once; that takes some seconds"
            )
            self._announced = True
        from oneway.kernels.runtime.compiler import compile_kernel

        kinds, code = compile_kernel(symbol, self._machine)
        content = json.dumps(kinds).encode() + b"\n" + code
        cache.store(entry, content)
        return content


_loader = functools.cache(_Loader)
