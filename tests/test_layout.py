"""The rules of docs/contributing.md that import-linter cannot see through the lazy stubs."""

import ast
import importlib
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

PACKAGES = ("dpp_env", "dpp_solver", "dpp_agents", "dpp_training", "dpp_cli")


def sources():
    for package in PACKAGES:
        folder = Path(importlib.import_module(package).__file__).parent
        for file in folder.rglob("*.py"):
            parts = file.relative_to(folder.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__"), file


MODULES = dict(sources())


def imports(module, suffix=".py"):
    """(module, name) for each import, also inside functions and for types alone."""
    file = MODULES[module].with_suffix(suffix)
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(file.read_bytes() if file.exists() else "")):
        if isinstance(node, ast.ImportFrom):
            target = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((target, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)


def homes(module, name):
    """The modules that an import reaches. A whole lazy package reaches all that it lists."""
    if f"{module}.{name}" in MODULES:
        module, name = f"{module}.{name}", None
    if module not in MODULES:
        return set()
    listed = [entry for entry in imports(module, ".pyi") if name in (None, entry[1])]
    return set().union(*(homes(*entry) for entry in listed)) if listed else {module}


def test_there_is_no_import_circle():
    graph = nx.DiGraph()
    for module in MODULES:
        for entry in imports(module):
            graph.add_edges_from((module, home) for home in homes(*entry))
    assert graph.has_edge("dpp_solver._solution", "dpp_env._game.game")
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_a_folder_is_entered_only_through_its_stub():
    deep = []
    for module in MODULES:
        for target, name in imports(module):
            reached = f"{target}.{name}" if f"{target}.{name}" in MODULES else target
            folder = reached.split(".")[:2]
            if reached in MODULES and reached.count(".") > 1 and folder != module.split(".")[:2]:
                listed = ".".join(folder), reached.split(".", 2)[2]
                if listed not in imports(listed[0], ".pyi"):
                    deep.append((module, reached))
    assert deep == []


def test_folders_and_files_stay_small():
    counts = Counter(file.parent for file in MODULES.values() if file.stem != "__init__")
    assert [folder for folder, count in counts.items() if count > 16] == []
    assert [name for name, file in MODULES.items() if file.read_bytes().count(b"\n") > 400] == []


@pytest.mark.parametrize("package", [name for name in MODULES if any(imports(name, ".pyi"))])
def test_no_module_hides_a_name_in_a_stub(package):
    names = [name for target, name in imports(package, ".pyi") if target != package]
    assert [name for name in names if f"{package}.{name}" in MODULES] == []


@pytest.mark.parametrize("package", PACKAGES[:-1])
def test_old_homes_lead_to_the_new(package):
    for old, (_, names) in importlib.import_module(f"{package}._moved").MOVED.items():
        alias = importlib.import_module(f"{package}.{old}")
        assert f"{package}.{old}" not in MODULES
        for entry in names.split():
            assert getattr(alias, entry.split(">")[0]).__name__ == entry.split(">")[-1]
