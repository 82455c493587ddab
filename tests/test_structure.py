"""The package's modules form no circle."""

import tomllib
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
