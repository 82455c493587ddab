"""Road services as they really answer: in pages, with gaps, or with an error."""

import json

import numpy as np
import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

POINTS = np.random.default_rng(0).uniform(0, 1, (8, 2))
TIMES = (np.linalg.norm(POINTS[:, None] - POINTS, axis=2) * (900 + 9 * np.arange(8))).round()
NAMES = [f"{number} High Street" for number in range(8)]


def distance_matrix(rows, columns, names=NAMES):
    return {
        "origin_addresses": [names[a] for a in rows],
        "destination_addresses": [names[b] for b in columns],
        "rows": [
            {"elements": [{"duration": {"value": TIMES[a, b]}} for b in columns]} for a in rows
        ],
        "status": "OK",
    }


def route_matrix(rows, columns):
    return [
        {"originIndex": i, "destinationIndex": j, "duration": f"{TIMES[a, b]}s"}
        for i, a in enumerate(rows)
        for j, b in enumerate(columns)
    ]


def osrm_table(rows, columns):
    return {
        "code": "Ok",
        "durations": TIMES[np.ix_(rows, columns)].tolist(),
        "sources": [{"location": POINTS[a].tolist()} for a in rows],
        "destinations": [{"location": POINTS[b].tolist()} for b in columns],
    }


def blocks(height, width):
    return [
        (range(top, min(top + height, 8)), range(left, min(left + width, 8)))
        for top in range(0, 8, height)
        for left in range(0, 8, width)
    ]


@pytest.mark.parametrize("reply", [distance_matrix, route_matrix, osrm_table])
@pytest.mark.parametrize("shape", [(4, 4), (3, 8), (3, 5)])
@pytest.mark.parametrize("by_columns", [False, True])
def test_pages_make_one_matrix(read, reply, shape, by_columns):
    order = sorted(blocks(*shape), key=lambda block: block[by_columns].start)
    pages = [reply(*block) for block in order]
    for text in (
        json.dumps(pages),
        "\n".join(map(json.dumps, pages)),
        "".join(json.dumps(page, indent=1) for page in pages),
    ):
        assert np.array_equal(read(text).matrix, TIMES)


def test_pages_of_elements_may_be_one_list(read):
    elements = [own for block in blocks(4, 4) for own in route_matrix(*block)]
    assert np.array_equal(read(json.dumps(elements)).matrix, TIMES)


def test_pages_with_addresses_may_overlap_or_repeat_an_address(read):
    parts = [[0, 1, 2, 3, 4, 5], [3, 4, 5, 6, 7], [0, 1, 2, 6, 7]]
    problem = read(json.dumps([distance_matrix(part, part) for part in parts]))
    assert (problem.matrix.tolist(), list(problem.names)) == (TIMES.tolist(), NAMES)
    twice = [*NAMES[:7], NAMES[1]]
    problem = read(json.dumps([distance_matrix(*block, twice) for block in blocks(4, 4)]))
    assert np.array_equal(problem.matrix, TIMES)


def test_a_page_that_is_missing_or_misplaced_is_noticed(read):
    with pytest.raises(mtsp.InputError, match="from '4 High Street' to '5 High"):
        read(json.dumps([distance_matrix(*block) for block in blocks(4, 4)[:3]]))
    pages = [route_matrix(*block) for block in blocks(2, 2)]
    with pytest.raises(mtsp.InputError, match="15 pages do not make a square"):
        read(json.dumps(pages[1:]))
    pages[2], pages[11] = pages[11], pages[2]
    with pytest.warns(mtsp.InputWarning, match="out of order"):
        read(json.dumps(pages))
    pages[3] = [{"error": {"code": 429, "message": "Too many", "status": "RESOURCE_EXHAUSTED"}}]
    with pytest.raises(mtsp.InputError, match=r"page 4 is .* error.* RESOURCE_EXHAUSTED: Too many"):
        read(json.dumps(pages))


@pytest.mark.parametrize(
    "reply",
    [
        {"error": {"code": 403, "message": "no key", "status": "PERMISSION_DENIED"}},
        [{"error": {"code": 403, "message": "no key", "details": [{"a": 1}]}}],
        [*route_matrix([0], [0, 1]), {"error": {"code": 500, "message": "no key"}}],
        {"destination_addresses": [], "error_message": "no key", "rows": [], "status": "DENIED"},
        {"error_code": 171, "error": "no key", "status_code": 400, "status": "Bad Request"},
        {"error": {"code": 6004, "message": "no key"}, "info": {"timestamp": 1}},
        {"error": "no key"},
        {"message": "no key"},
        {"message": "no key", "hints": [{"message": "no key", "point_index": 1}]},
    ],
)
def test_an_error_is_named_as_that(read, reply):
    with pytest.raises(mtsp.InputError, match=r"is a routing service's error.* no key$"):
        read(json.dumps(reply))


def test_a_negative_distance_is_zero():
    with pytest.warns(mtsp.InputWarning, match=r"-0\.7 from row 0 to row 1, .* counts as 0"):
        problem = mtsp.read(ROOT / "tests/data/awkward/osrm_negative.json")
    assert problem.matrix[0].tolist() == [0, 0, 500]


def test_a_missing_duration_forbids_its_link(read):
    google = distance_matrix(range(3), range(3))
    google["rows"][1]["elements"][2] = {"status": "OK"}
    valhalla = {
        "sources_to_targets": [[{"time": 9 * (a != b)} for b in range(3)] for a in range(3)]
    }
    valhalla["sources_to_targets"][1][2] = {}
    for reply in google, valhalla:
        with pytest.warns(mtsp.InputWarning, match="no figure from row 1 to row 2"):
            assert np.argwhere(np.isinf(read(json.dumps(reply)).matrix)).tolist() == [[1, 2]]
