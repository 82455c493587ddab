import csv

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io.formats.tsplib import read_tour
from mtsp_gpu.io.source import Source

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
NODES = "NODE_COORD_SECTION\n1 0 0\n3 0 9\n2 3.2 4.4\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **keywords):
        (tmp_path / "a.tsp").write_text(text)
        return mtsp.read(tmp_path / "a.tsp", **keywords)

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
        mtsp.InputWarning, match="TIME_WINDOW_SECTION .* CAPACITY, FIXED_EDGES_SECTION$"
    ):
        read(f"CAPACITY: 5\n{text}FIXED_EDGES_SECTION\n1 2\n-1\nTIME_WINDOW_SECTION\n1 0 9")


@pytest.mark.parametrize(
    ("size", "body", "message"),
    [
        (10**9, NODES, "from 1 to 2,0"),
        (4, NODES, "DIMENSION is 4, but NODE_COORD_SECTION has 3 rows"),
        (3, NODES.replace("3 0", "2 0"), "node 2 is repeated"),
        (3, NODES.replace("4.4", "x"), "row 6, column 3"),
    ],
)
def test_bad_files(read, size, body, message):
    with pytest.raises(mtsp.InputError, match=message):
        read(f"DIMENSION: {size}\nEDGE_WEIGHT_TYPE: EUC_2D\n{body}")


@pytest.mark.filterwarnings("ignore:.*FIXED_EDGES")
@pytest.mark.slow
def test_every_public_instance_reads_and_every_optimal_tour_scores_its_optimum(data):
    with (data / "tsplib/optima.csv").open() as file:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}
    scored = 0
    for path in [*data.glob("tsplib/*.tsp"), *data.glob("atsp/*.atsp")]:
        problem, tour = mtsp.read(path), path.with_suffix(".opt.tour")
        if tour.exists():
            solution = mtsp.evaluate(problem, read_tour(Source(tour), problem))
            assert solution.lower_bound <= solution.total == optima[path.stem], path
            scored += 1
    assert scored > 25


def test_a_capacity_counts_when_it_is_asked_for(read):
    text = f"DIMENSION: 3\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EUC_2D\n{NODES}"
    text += "DEMAND_SECTION\n3 5\n1 0\n2 4\n"
    with pytest.warns(mtsp.InputWarning, match='capacity="file"'):
        assert (read(text).capacity, read(text).demand) == (None, None)
    problem = read(text, capacity="file")
    assert (problem.capacity, problem.demand.tolist()) == (9, [0, 4, 5])
    assert read(text, capacity=12).capacity == 12
    with pytest.raises(mtsp.InputError, match="names no capacity"):
        read(f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n{NODES}", capacity="file")


def test_nodes_with_gaps_and_names_keep_the_files_order(read):
    problem = read(
        "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_UNIT_OF_MEASUREMENT: sec\n"
        "NODE_COORD_SECTION\n90 50.1 8.1 Old Farm\n0 50.2 8.2 Yard\n7 50.3 8.3 Quay 2\n"
        "EDGE_WEIGHT_SECTION\n0 1 2\n3 0 4\n5 6 0\n"
        "DEMAND_SECTION\n0 0\n7 2\n90 1\nDEPOT_SECTION\n0\n-1",
        capacity=3,
    )
    assert (problem.names, problem.depot) == (("Old Farm", "Yard", "Quay 2"), 1)
    assert (problem.demand.tolist(), problem.units) == ([1, 0, 2], ("s", "s"))
