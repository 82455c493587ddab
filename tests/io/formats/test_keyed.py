import json

import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT


def test_a_depot_with_no_name_is_called_depot_among_named_stops(read):
    stops = [{"name": "a", "x": 1, "y": 2}, {"name": "b", "x": 3, "y": 4}]
    problem = read(json.dumps({"depot": {"y": 6, "x": 5}, "stops": stops}))
    (depot,) = problem.depots
    assert (problem.name(depot), problem.coords[depot].tolist()) == ("depot", [5, 6])


PLACES = [[0, 0], [3, 4], [6, 8]]
STOPS = [{"x": x, "y": y} for x, y in PLACES]


def test_the_nested_sample():
    with pytest.warns(mtsp.InputWarning, match="capacity"):
        problem = mtsp.read(ROOT / "tests/data/awkward/nested_stops.json", salesmen=2)
    assert (problem.name(problem.depot), problem.salesman_names) == ("Yard", ("a", "b"))
    assert mtsp.solve(problem).longest == pytest.approx(26.5266, abs=1e-4)


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(
    "document",
    [
        {"status": "ok", "data": {"day": {"stops": STOPS}}, "tags": [{"name": "a"}]},
        {"results": [{"id": 1, "points": PLACES}]},
        {"problem": {"centre": {"x": 9, "y": 9}, "customers": STOPS}, "version": 2},
        {"chargers": [{"x": 9, "y": 9}], "customers": STOPS},
        {
            "a": {
                "depot": {"position": PLACES[0]},
                "jobs": [{"position": own} for own in PLACES[1:]],
            },
            "b": 1,
        },
        {"map": {"cities": dict(zip("ABC", STOPS, strict=True))}},
        {"orders": [{"customer": {"address": {"geo": own}}} for own in STOPS]},
        [{"customer": {"address": own}} for own in STOPS],
    ],
    ids=range(8),
)
def test_stops_are_found_wherever_they_are(read, document):
    assert read(json.dumps(document)).coords.tolist() == PLACES


def test_nested_points_of_geojson_are_longitude_first(read):
    stops = [{"geometry": {"type": "Point", "coordinates": [8.5, lat]}} for lat in (50.1, 50.2)]
    problem = read(json.dumps({"data": {"features": stops}, "ok": 1}))
    assert problem.coords.tolist() == [[50.1, 8.5], [50.2, 8.5]]


def test_one_of_several_lists_has_to_be_chosen(read):
    text = json.dumps({"monday": {"stops": STOPS}, "tuesday": {"stops": STOPS[:2]}})
    with pytest.raises(mtsp.InputError, match=r"lists of places \(monday.stops, tuesday.stops"):
        read(text)
    with pytest.warns(mtsp.InputWarning, match=r"ignore it: monday\.stops"):
        assert read(text, sheet="tuesday.stops").size == 2


def test_the_rules_of_or_tools(read):
    data = {
        "time_matrix": [[0, 5, 9], [5, 0, 5], [9, 5, 0]],
        "time_windows": [[0, 99], [20, 30], [5, 15]],
        "vehicle_shifts": [[0, 50], [2, 60]],
        "pickups_deliveries": [[2, 1]],
        "demands": [0, -4, 4],
        "vehicle_capacities": [5, 5],
        "penalties": [0, 7, 8],
    }
    assert read(json.dumps(data), rules="file") == mtsp.Problem(
        matrix=data["time_matrix"],
        window=data["time_windows"],
        hours=data["vehicle_shifts"],
        pairs=[(2, 1)],
        demand=[0, 0, 4],
        capacity=5,
        prize=[0, 7, 8],
        min_stops=0,
    )


def test_new_keywords_beside_stops_count_only_on_request(read):
    rules = {"window": [[1, 9], [2, 30]], "hours": [0, 50], "prize": 1, "pairs": [["a", "b"]]}
    stops = [{"name": name, **own} for name, own in zip("ab", STOPS[1:], strict=True)]
    text = json.dumps({"depot": STOPS[0], "stops": stops, "details": "Monday", **rules})
    with pytest.warns(mtsp.InputWarning, match='rules="file"'):
        assert read(text) == mtsp.Problem(PLACES, names=["depot", "a", "b"])
    rules["window"].insert(0, None)
    assert read(text, rules="file") == mtsp.Problem(PLACES, names=["depot", "a", "b"], **rules)


def test_a_problems_own_arguments(read):
    arguments = {
        "coords": PLACES,
        "window": [None, [20, None], [5, 15]],
        "hours": [1, 90],
        "prize": [None, None, 3],
        "pairs": [[2, 1]],
        "demand": [0, 0, 1],
        "capacity": 1,
        "reload": 0,
        "objective": "makespan",
        "details": {"note": ["", "a", "b"]},
    }
    assert read(json.dumps(arguments), rules="file") == mtsp.Problem(**arguments)
    timed = {"coords": PLACES, "speed": "1km/min", "distance_unit": "km", "hours": "08:00-09:30"}
    assert read(json.dumps(timed)).hours == (480, 570)


def test_other_fields_are_kept_as_details(read):
    stops = [{**own, "phone": f"call {k}"} for k, own in enumerate(STOPS)]
    problem = read(json.dumps({"stops": stops, "notes": ["a", None, "c"]}))
    assert problem.details == {"phone": ("call 0", "call 1", "call 2"), "notes": ("a", "", "c")}


def test_a_window_beside_a_problems_arguments_is_still_on_request(read):
    window = [[0, 90], [20, 90], [5, 15]]
    text = json.dumps({"coords": PLACES, "window": window, "prize": [0, 1, 2]})
    with pytest.warns(mtsp.InputWarning, match="--window file.*--prize file"):
        assert read(text) == mtsp.Problem(PLACES)
    assert read(text, window="file", prize=None) == mtsp.Problem(PLACES, window=window)


def test_a_saved_solution_gives_its_details(tmp_path):
    problem = mtsp.Problem(PLACES, window=(0, 99), details={"note": ["", "a", "b"]})
    mtsp.evaluate(problem, [[1, 2]]).save(tmp_path / "a.json")
    found = mtsp.read(tmp_path / "a.json")
    assert (found, found.details) == (problem, problem.details)


@pytest.mark.parametrize("by_name", [False, True])
def test_a_vehicles_end_is_not_its_start(read, by_name):
    stops = {own: {"location": {"x": k, "y": 1}} for k, own in enumerate("ab")}
    van = {"speed": 1, "start_location": {"x": 5, "y": 6}, "end_location": {"x": 7, "y": 8}}
    document = {"visits": stops, "fleet": {"v": van, "w": van}}
    document = document if by_name else {key: list(own.values()) for key, own in document.items()}
    problem = read(json.dumps(document), rules="file")
    assert problem.coords[[problem.depots[0], problem.end[0]]].tolist() == [[5, 6], [7, 8]]
    assert len(problem.stops) == 2


def test_a_position_inside_lists_of_one(read):
    jobs = [{"deliveries": [{"places": [{"location": {"x": k, "y": 1}}]}]} for k in range(3)]
    assert read(json.dumps({"plan": {"jobs": jobs}})).coords[:, 0].tolist() == [0, 1, 2]
