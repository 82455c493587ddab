import json

import pytest


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(("costs", "seconds"), [({}, 90), ({"per_hour": 1800}, 180)])
def test_a_fixed_cost_becomes_the_travel_time_that_costs_as_much(read, costs, seconds):
    vehicle = {"id": 1, "start_index": 0, "end_index": 0, "costs": {"fixed": 90, **costs}}
    document = {
        "vehicles": [vehicle],
        "jobs": [{"id": 1, "location_index": 1}],
        "matrices": {"car": {"durations": [[0, 5], [5, 0]]}},
    }
    assert read(
        json.dumps(document), objective="minsum", fixed_cost="file"
    ).fixed_cost == pytest.approx(seconds)
