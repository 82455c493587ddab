"""Saved routes, read for a problem whose rows may have moved or been renamed since."""

import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io.routes import routes_for, saved_routes
from mtsp_gpu.io.source import Source
from tests.oracle import CROSS


def read_back(path, solution, today):
    solution.save(path)
    file = Source(path)
    return routes_for(file, saved_routes(file, lambda: today), today)


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "geojson"])
@pytest.mark.parametrize(
    ("names", "routes"), [("hdcba", [[4, 3], [2, 1]]), ("habcx", [[1, 2], [3, 4]])]
)
def test_stops_are_found_by_name_unless_they_were_only_renamed(tmp_path, extension, names, routes):
    before = mtsp.evaluate(mtsp.Problem(CROSS, 2, names=list("habcd")), [[1, 2], [3, 4]])
    today = mtsp.Problem(CROSS, 2, names=list(names))
    assert read_back(tmp_path / f"a.{extension}", before, today) == routes


def test_an_idle_salesman_with_no_depot_comes_back_idle(tmp_path):
    problem, routes = mtsp.Problem(CROSS, 2, depot=None, min_stops=0), [[], [0, 1, 2, 3, 4]]
    assert read_back(tmp_path / "a.csv", mtsp.evaluate(problem, routes), problem) == routes
