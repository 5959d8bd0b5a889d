"""The rules of docs/code.md: imports point down, and the files stay small and keep to their own names."""

import ast
import graphlib
import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LIBRARY = ROOT / "user/oneway"
MODULES = {".".join(path.relative_to(LIBRARY).with_suffix("").parts): path for path in LIBRARY.rglob("*.py")}
del MODULES["__init__"]
MAINS = sorted((ROOT / "programs").glob("M*.py"))
# Python's own, on named tuples and in os.
ALLOWED = {"_replace", "_asdict", "_fields", "_make", "_exit"}


def layers():
    """From the top down, as the manual's table lists them."""
    table = (ROOT / "docs/code.md").read_text(encoding="utf-8").split("## Layers")[1].split("\n## ")[0]
    return re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "oneway":
            for alias in node.names:
                full = f"{node.module}.{alias.name}".removeprefix("oneway.")
                if not alias.name.startswith("__"):
                    is_module = full in MODULES or f"{full}.__init__" in MODULES
                    yield full if is_module or node.module == "oneway" else full.rpartition(".")[0]


def upward_imports(name, source):
    order, found = layers(), imported(ast.walk(ast.parse(source)))
    return [one for one in found if order.index(one.split(".")[0]) < order.index(name.split(".")[0])]


def foreign_private_names(source):
    """Those with a leading underscore that it uses, and does not define."""
    own, used = set(ALLOWED), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute):
            (own if isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.ImportFrom):
            used |= {alias.name for alias in node.names}
    return sorted(name for name in used - own if re.match("_[^_]", name))


def test_the_manual_lists_every_layer():
    assert sorted(layers()) == sorted({name.split(".")[0] for name in MODULES})


def test_imports_point_down():
    assert upward_imports("core.grids", "def f():\n    from oneway.io import text") == ["io.text"]
    found = {name: upward_imports(name, path.read_text(encoding="utf-8")) for name, path in MODULES.items()}
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


def test_no_modules_import_each_other():
    graph = {
        name: set(imported(ast.parse(path.read_text(encoding="utf-8")).body))
        for name, path in MODULES.items()
    }
    assert len([*graphlib.TopologicalSorter(graph).static_order()]) >= len(MODULES)


def test_no_private_name_crosses_modules():
    assert foreign_private_names("from a import _b\nc._d") == ["_b", "_d"]
    found = {
        path.name: foreign_private_names(path.read_text(encoding="utf-8"))
        for path in [*MODULES.values(), *MAINS]
    }
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize("top", ["user", "tests"])
def test_no_folder_has_over_18_modules(top):
    folders = {path.parent for path in (ROOT / top).rglob("*.py")}
    assert [folder.name for folder in folders if len([*folder.glob("*.py")]) > 18] == []


def test_no_main_has_over_120_lines():
    assert [main.name for main in MAINS if len(main.read_text(encoding="utf-8").splitlines()) > 120] == []


def test_the_manual_names_modules_that_exist():
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", (ROOT / "docs/code.md").read_text(encoding="utf-8"))
    assert len(named) > 20
    assert [one for one in named if not ((LIBRARY / one).exists() or (ROOT / one).exists())] == []


def test_the_package_list_names_every_folder():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"][
        "packages"
    ]
    folders = {".".join(path.parent.relative_to(LIBRARY.parent).parts) for path in MODULES.values()}
    assert sorted(listed) == sorted({*folders, "oneway_programs"})
