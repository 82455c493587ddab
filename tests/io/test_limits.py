import io
import json

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io import limits
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid

RECORD = {"name": 'a "b", [c] \\', "x": 1, "y": 2}
KINDS = {
    "csv": lambda n: "name,x,y\r\n\r\n" + '"a,\nb",1,2\r\n' * n,
    "spaces": lambda n: "1   2\n" * n,
    "utf-16": lambda n: ("x\ty\n" + "1\t2\n" * n).encode("utf-16"),
    "records": lambda n: json.dumps({"stops": [RECORD] * n}, indent=1),
    "keywords": lambda n: json.dumps({"coords": [[1, 2]] * n}),
    "lines": lambda n: (json.dumps(RECORD) + "\n") * n,
}


def never(_):
    raise AssertionError("the whole file was loaded")


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    monkeypatch.setattr(limits, "_SMALL", 0)
    monkeypatch.setattr(limits, "_BLOCK", 37)
    monkeypatch.setattr(grid, "MOST_LINES", 100)
    monkeypatch.setattr(grid, "MOST_CELLS", 500)


@pytest.mark.parametrize("kind", KINDS)
def test_too_many_rows_are_refused_unloaded(read, kind, monkeypatch):
    assert read(KINDS[kind](99)).size == 99
    monkeypatch.setattr(Source, "data", property(never))
    with pytest.raises(mtsp.InputError, match="past the limit"):
        read(KINDS[kind](120))


def test_so_are_too_many_cells_and_nodes(read, monkeypatch):
    array = io.BytesIO()
    np.save(array, np.zeros((2_000_001, 2), np.uint8))
    monkeypatch.setattr(Source, "data", property(never))
    monkeypatch.setattr(limits, "_BLOCK", 1000)
    for content, message in (
        (("1," * 29 + "1\n") * 30, "past the limit"),
        ("DIMENSION: 20001\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n", "1 to 20,000"),
        (array.getvalue(), "past the limit"),
    ):
        with pytest.raises(mtsp.InputError, match=message):
            read(content)
