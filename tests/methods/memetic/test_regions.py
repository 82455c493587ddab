"""Routes that are cut from a few long tours cannot honour most rules."""

import numpy as np
import pytest

from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic import regions
from tests import oracle


@pytest.mark.parametrize(
    ("keywords", "suits"),
    [
        ({}, True),
        ({"service": 2, "max_stops": 15}, True),
        ({"groups": np.arange(31) // 3}, False),
        ({"demand": 1, "capacity": 12}, False),
        ({"allowed": {1: 0}}, False),
        ({"max_distance": 900}, False),
        ({"fixed_cost": 5, "objective": "minsum", "min_stops": 0}, False),
        ({"speed": [1, 2, 3]}, False),
        ({"max_length": [700, 800, 900]}, False),
        ({"max_stops": [5, 10, 20]}, False),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else None,
)
def test_regions_take_only_the_rules_that_they_can_honour(keywords, suits, monkeypatch):
    monkeypatch.setattr(regions, "_FEWEST_STOPS", 1)
    monkeypatch.setattr(regions, "_SHORTEST_ROUTE", 1)
    assert regions.suits(oracle.uniform(30, **keywords), Context(iterations=1)) == suits
