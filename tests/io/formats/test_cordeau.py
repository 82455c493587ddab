import pytest

import mtsp_gpu as mtsp

pytestmark = pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
ROWS = "1 0 0 0 0\n2 3 4 1 5\n3 6 8 2 5\n"


@pytest.mark.parametrize(("kind", "depot"), [(0, 0), (4, 0), (2, 2), (6, 2)])
def test_the_type_says_whether_the_depot_comes_first_or_last(read, kind, depot):
    problem = read(f"{kind} 2 2 1\n90 10\n{ROWS}")
    assert (problem.depots, problem.max_length) == ((depot, depot), 90)


@pytest.mark.parametrize("kind", [1, 3, 5, 7])
def test_the_other_types_are_refused(read, kind):
    with pytest.raises(mtsp.InputError, match=f"type {kind}"):
        read(f"{kind} 2 2 1\n90 10\n{ROWS}")
