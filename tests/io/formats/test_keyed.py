import json


def test_a_depot_with_no_name_is_called_depot_among_named_stops(read):
    stops = [{"name": "a", "x": 1, "y": 2}, {"name": "b", "x": 3, "y": 4}]
    problem = read(json.dumps({"depot": {"y": 6, "x": 5}, "stops": stops}))
    (depot,) = problem.depots
    assert (problem.name(depot), problem.coords[depot].tolist()) == ("depot", [5, 6])
