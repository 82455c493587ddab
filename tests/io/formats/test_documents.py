"""JSON as other programs write it. All of it is invented."""

import json

import numpy as np
import pytest

import mtsp_gpu as mtsp

TIMES = [[0, 60, None], [70, 0, 30], [90, 40, 0]]
FORBIDDEN = [[0, 60, np.inf], [70, 0, 30], [90, 40, 0]]
METRES = [[time and 10 * time for time in row] for row in TIMES]
PLACES = [(50.0, 8.0), (50.1, 8.2), (50.3, 8.1)]
WAYPOINTS = [{"location": [lon, lat]} for lat, lon in PLACES]
LOCATIONS = [{"lat": lat, "lon": lon} for lat, lon in PLACES]
CELLS = [(a, b, TIMES[a][b]) for a in range(3) for b in range(3)]
OSRM = {
    "code": "Ok",
    "durations": TIMES,
    "distances": METRES,
    "sources": WAYPOINTS,
    "destinations": WAYPOINTS,
}
REPLIES = {
    "osrm": OSRM,
    "openrouteservice": {
        "durations": TIMES,
        "distances": METRES,
        "sources": WAYPOINTS,
        "metadata": {"query": {"units": "m"}},
    },
    "valhalla": {
        "sources": [LOCATIONS],
        "targets": [LOCATIONS],
        "sources_to_targets": [
            [
                {"to_index": b, "time": row[b], "distance": row[b] and row[b] / 100}
                for b in (2, 0, 1)
            ]
            for row in TIMES
        ],
        "units": "kilometers",
    },
    "valhalla concise": {
        "sources_to_targets": {"durations": TIMES, "distances": METRES},
        "units": "meters",
    },
    "google": {
        "status": "OK",
        "rows": [
            {
                "elements": [
                    {"status": "ZERO_RESULTS"}
                    if time is None
                    else {
                        "status": "OK",
                        "duration": {"value": time},
                        "distance": {"value": 10 * time},
                    }
                    for time in row
                ]
            }
            for row in TIMES
        ],
    },
    "google routes": [
        {
            key: value
            for key, value in {
                "originIndex": a,
                "destinationIndex": b,
                "duration": time and f"{time}s",
                "distanceMeters": time and 10 * time,
                "condition": "ROUTE_NOT_FOUND" if time is None else "ROUTE_EXISTS",
            }.items()
            if value
        }
        for a, b, time in CELLS[::-1]
    ],
}


@pytest.mark.parametrize("service", REPLIES)
def test_a_reply_gives_its_times_or_its_distances(read, service):
    with pytest.warns(mtsp.InputWarning, match="durations is used"):
        problem = read(json.dumps(REPLIES[service]))
    assert (problem.matrix.tolist(), problem.units) == (FORBIDDEN, ("s", "s"))
    assert problem.coords is None or np.array_equal(problem.coords, PLACES)
    problem = read(json.dumps(REPLIES[service]), columns={"distance": "distances"})
    assert problem.matrix[0, 1] * {"m": 1, "km": 1000}[problem.units[0]] == 600


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"code": "NoSegment", "message": "far from a road"}, "NoSegment: far from a road"),
        ({"status": "REQUEST_DENIED", "rows": []}, "Google's error REQUEST_DENIED"),
        (OSRM | {"durations": TIMES[:2]}, "from every place to every place"),
        (OSRM | {"destinations": WAYPOINTS[::-1]}, "origins are not its destinations"),
        (OSRM | {"sources": [{"name": "a"}] * 3}, "lacks 'location'"),
        ({"sources_to_targets": [[3]]}, "not a well-formed Valhalla reply"),
    ],
)
def test_a_bad_reply_is_named(read, document, message):
    with pytest.raises(mtsp.InputError, match=message):
        read(json.dumps(document))


def test_vroom_with_a_matrix(read):
    request = {
        "vehicles": [
            {"id": 1, "start_index": 3, "end_index": 0, "capacity": [4, 9], "skills": [7]},
            {
                "id": 2,
                "description": "Bike",
                "start_index": 3,
                "capacity": [2, 9],
                "speed_factor": 0.5,
            },
        ],
        "jobs": [
            {"id": 5, "location_index": 2, "service": 30, "delivery": [3, 1], "skills": [7]},
            {"id": 6, "location_index": 1, "delivery": [1, 0], "time_windows": [[0, 9]]},
        ],
        "matrices": {"car": {"durations": np.arange(16).reshape(4, 4).tolist()}},
    }
    with pytest.warns(mtsp.InputWarning, match="time_windows .* dimension 2 of the capacities"):
        problem = read(json.dumps(request))
    assert (problem.depot, problem.end, problem.closed) == (0, (1, None), False)
    assert (problem.speed, problem.capacity, problem.salesman_names) == (
        (1, 0.5),
        (4, 2),
        ("1", "Bike"),
    )
    assert (problem.demand.tolist(), problem.allowed[:, 2].tolist()) == (
        [0, 0, 3, 1],
        [True, False],
    )
    assert mtsp.evaluate(problem, [[2], [3]]).lengths == (14 + 30 + 8, 13 / 0.5)


def test_vroom_with_places_needs_a_speed_for_its_service(read):
    request = json.dumps(
        {
            "vehicles": [{"id": k, "start": [8, 50], "speed_factor": k} for k in (1, 2)],
            "jobs": [{"id": 5, "location": [8.1, 50.2], "service": 30}],
        }
    )
    with pytest.warns(mtsp.InputWarning, match="give a speed"):
        read(request)
    problem = read(request, speed="36km/h")
    assert (problem.speed, problem.units) == (pytest.approx((0.01, 0.02)), ("km", "s"))
    assert problem.coords[1].tolist() == [50.2, 8.1]


def test_data_as_or_tools_users_keep_it(read):
    data = {
        "distance_matrix": np.arange(16).reshape(4, 4).tolist(),
        "locations": [[0, 0], [1, 2], [3, 4], [5, 6]],
        "time_windows": [[0, 5]] * 4,
        "demands": [0, 0, 2, 3],
        "vehicle_capacities": [3, 4],
        "num_vehicles": 2,
        "starts": [0, 1],
        "ends": [0, 0],
    }
    with pytest.warns(mtsp.InputWarning, match=r"ignore it: time_windows \([^()]*\)$"):
        problem = read(json.dumps({"data": data}))
    assert problem == mtsp.Problem(
        data["locations"],
        matrix=data["distance_matrix"],
        depot=[0, 1],
        end=0,
        demand=[0, 0, 2, 3],
        capacity=[3, 4],
        min_stops=0,
    )
    problem = read(
        json.dumps({"matrix": TIMES, "num_vehicles": 2, "depot": 1, "addresses": [*"abc"]})
    )
    assert (problem.salesmen, problem.depot, problem.names) == (2, 1, ("a", "b", "c"))
    problem = read(
        json.dumps(
            {
                "stops": LOCATIONS,
                "vehicles": [{"name": "Van", "speed": 2}, {"name": "Bike", "speed": 1}],
            }
        )
    )
    assert (problem.salesman_names, problem.speed) == (("Van", "Bike"), (2, 1))


def test_projected_geojson_is_refused(read):
    point = {
        "type": "MultiPoint",
        "coordinates": [[5e5, 5e6], [4e5, 5e6]],
        "crs": {"name": "EPSG:32632"},
    }
    with pytest.raises(mtsp.InputError, match="must be in longitude and latitude"):
        read(json.dumps(point))


def test_vroom_limits_a_vehicles_tasks(read):
    request = {
        "vehicles": [{"id": 1, "start": [8, 50], "max_tasks": 1}, {"id": 2, "start": [8, 50]}],
        "jobs": [{"id": k, "location": [8.1, 50 + k]} for k in range(3)],
    }
    assert read(json.dumps(request)).max_stops == (1, None)


@pytest.mark.parametrize("unit", ["m", "km", "mi"])
@pytest.mark.parametrize("key", ["metadata", "info"])
def test_openrouteservice_names_its_unit(read, key, unit):
    reply = {"distances": METRES, "sources": WAYPOINTS, key: {"query": {"units": unit}}}
    assert read(json.dumps(reply)).units == (unit, unit)


def test_a_google_route_of_no_length_is_not_forbidden(read):
    cells = [{"duration": "0s"}, {"destinationIndex": 1, "duration": "1s"}]
    cells += [{"originIndex": 1, "duration": "9s", "distanceMeters": 70}]
    cells += [{"originIndex": 1, "destinationIndex": 1}]
    problem = read(json.dumps(cells), columns={"distance": "distances"})
    assert problem.matrix.tolist() == [[0, 0], [70, 0]]


@pytest.mark.parametrize(
    "geometry", [{"geometry": None}, {}, {"geometry": {"type": "Point", "coordinates": []}}]
)
def test_a_feature_with_no_geometry_is_left_out_by_name(read, geometry):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [lon, lat]}}
        for lat, lon in PLACES
    ]
    features.insert(1, {"type": "Feature", "properties": {"name": "Lost"}, **geometry})
    with pytest.warns(mtsp.InputWarning, match=r"no geometry, .* feature 2 \('Lost'\)$"):
        problem = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert np.array_equal(problem.coords, PLACES)
