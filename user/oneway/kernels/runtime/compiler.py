"""Compile one numba kernel to a self-contained object file with the tape's calling convention.

Every kernel is entered as `entry(words, line, level, member)`. Argument i is an address, an integer or the
bits of a float32. Its value is `words[4i]`, plus the next three words times line, level and member.
"""

import importlib
import re

import numba
from llvmlite import binding as llvm

from oneway.kernels.lanes import OPTIONS, POINTERS

_TYPES = POINTERS | {"int": numba.int64, "float": numba.float32}


def _entry(symbol: str, target: str, kinds: list[str]) -> str:
    body, arguments = [], []
    for i, kind in enumerate(kinds):
        for word in range(4):
            body += [
                f"%at{i}.{word} = getelementptr i64, ptr %words, i64 {4 * i + word}",
                f"%word{i}.{word} = load i64, ptr %at{i}.{word}",
            ]
        body += [
            f"%for_line{i} = mul i64 %word{i}.1, %line",
            f"%for_level{i} = mul i64 %word{i}.2, %level",
            f"%for_member{i} = mul i64 %word{i}.3, %member",
            f"%on_line{i} = add i64 %word{i}.0, %for_line{i}",
            f"%on_level{i} = add i64 %on_line{i}, %for_level{i}",
            f"%int{i} = add i64 %on_level{i}, %for_member{i}",
            f"%pointer{i} = inttoptr i64 %int{i} to ptr",
            f"%bits{i} = trunc i64 %int{i} to i32",
            f"%float{i} = bitcast i32 %bits{i} to float",
        ]
        arguments.append({"int": f"i64 %int{i}", "float": f"float %float{i}"}.get(kind, f"ptr %pointer{i}"))
    return "\n".join(
        [
            f'declare void @"{target}"({", ".join(argument.split()[0] for argument in arguments)})',
            f'define void @"{symbol}"(ptr %words, i64 %line, i64 %level, i64 %member) {{',
            *body,
            f'call void @"{target}"({", ".join(arguments)})',
            "ret void }",
        ]
    )


def _with_aligned_stack(code: str) -> str:
    """Without a frame pointer, LLVM spills vectors to unaligned slots.

    One across two pages halves the speed.
    """
    return re.sub(r"^attributes #\d+ = {", r'\g<0> "frame-pointer"="all"', code, flags=re.MULTILINE)


def compile_kernel(symbol: str, machine: llvm.TargetMachine) -> tuple[dict[str, str], bytes]:
    """Each argument's kind, by name, and the machine code of `module.function`."""
    module, name = symbol.rsplit(".", 1)
    function = getattr(importlib.import_module(f"oneway.kernels.{module}"), name)
    arguments = {name: kind for name, kind in function.__annotations__.items() if name != "return"}
    kinds = list(arguments.values())
    compiled = numba.cfunc(numba.void(*(_TYPES[kind] for kind in kinds)), **OPTIONS)(function)

    code = llvm.parse_assembly(_with_aligned_stack(compiled.inspect_llvm()))
    for definition in code.functions:
        if not definition.is_declaration and definition.name != compiled.native_name:
            definition.linkage = "internal"
    entry = llvm.parse_assembly(_entry(symbol, compiled.native_name, kinds))
    entry.triple, entry.data_layout = code.triple, code.data_layout
    code.link_in(entry)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.inlining_threshold = 10_000
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(code, builder)

    # A later process loads this code without numba, so it may need nothing of numba's run time.
    needed = [f.name for f in code.functions if f.is_declaration and not f.name.startswith("llvm.")]
    if needed:
        raise RuntimeError(f"{symbol} can raise or allocate, which a kernel must not: it calls {needed}")
    return arguments, machine.emit_object(code)
