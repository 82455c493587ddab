import csv

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io.routes import read_routes
from mtsp_gpu.io.source import Source

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
NODES = "NODE_COORD_SECTION\n1 0 0\n3 0 9\n2 3.2 4.4\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.tsp").write_text(text)
        return mtsp.read(tmp_path / "a.tsp")

    return read


@pytest.mark.parametrize("diagonal", ["", "DIAG_"])
@pytest.mark.parametrize("half", ["UPPER", "LOWER"])
@pytest.mark.parametrize("way", ["ROW", "COL"])
def test_every_triangle(read, half, diagonal, way):
    cells = [(a, b) if way == "ROW" else (b, a) for a in range(4) for b in range(4)]
    weights = [
        MATRIX[r, c]
        for r, c in cells
        if (r < c if half == "UPPER" else r > c) or (diagonal and r == c)
    ]
    header = (
        f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {half}_{diagonal}{way}\n"
    )
    assert np.array_equal(
        read(f"{header}EDGE_WEIGHT_SECTION\n{' '.join(map(str, weights))}").matrix, MATRIX
    )


@pytest.mark.parametrize(
    ("kind", "length"), [("EUC_2D", 5), ("CEIL_2D", 6), ("MAN_2D", 8), ("MAX_2D", 4), ("ATT", 2)]
)
def test_every_weight_type(read, kind, length):
    assert read(f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: {kind}\n{NODES}").distance(0, 1) == length


def test_fleet_and_depot_are_honoured_and_the_rest_is_named(read):
    text = f"DIMENSION : 3\nVEHICLES : 2\nEDGE_WEIGHT_TYPE : EUC_2D\n{NODES}DEPOT_SECTION\n2\n-1\n"
    assert (read(text).salesmen, read(text).depot) == (2, 1)
    with pytest.warns(
        mtsp.InputWarning, match="CAPACITY, FIXED_EDGES_SECTION, TIME_WINDOW_SECTION"
    ):
        read(f"CAPACITY: 5\n{text}FIXED_EDGES_SECTION\n1 2\n-1\nTIME_WINDOW_SECTION\n1 0 9")


@pytest.mark.parametrize(
    ("size", "body", "message"),
    [
        (10**9, NODES, "from 1 to 2,0"),
        (4, NODES, "DIMENSION is 4, but NODE_COORD_SECTION has 3 rows"),
        (3, NODES.replace("3 0", "2 0"), "node 3 is missing or repeated"),
        (3, NODES.replace("4.4", "x"), "row 6, column 3"),
    ],
)
def test_bad_files(read, size, body, message):
    with pytest.raises(mtsp.InputError, match=message):
        read(f"DIMENSION: {size}\nEDGE_WEIGHT_TYPE: EUC_2D\n{body}")


@pytest.mark.filterwarnings("ignore:.*FIXED_EDGES")
def test_every_public_instance_reads_and_every_optimal_tour_scores_its_optimum(data):
    with (data / "tsplib/optima.csv").open() as file:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}
    scored = 0
    for path in [*data.glob("tsplib/*.tsp"), *data.glob("atsp/*.atsp")]:
        problem, tour = mtsp.read(path), path.with_suffix(".opt.tour")
        if tour.exists():
            solution = mtsp.evaluate(problem, read_routes(Source(tour), problem))
            assert solution.lower_bound <= solution.total == optima[path.stem], path
            scored += 1
    assert scored > 25
