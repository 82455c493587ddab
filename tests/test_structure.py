"""The package's modules form no circle, and its classes have names of their own."""

import ast
import tomllib
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

from tests.conftest import ROOT


def test_no_modules_import_each_other():
    """Imports inside functions count, and so do those for type checking."""
    graph = grimp.build_graph("mtsp_gpu", exclude_type_checking_imports=False, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for contract in project["tool"]["importlinter"]["contracts"]:
        for exception in contract.get("ignored_imports", ()):
            importer, imported = exception.split(" -> ")
            imports[importer].remove(imported)
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_no_public_class_name_is_defined_twice():
    homes = defaultdict(list)
    for file in (ROOT / "mtsp_gpu").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(file.relative_to(ROOT).as_posix())
    assert "Problem" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
