import mtsp_gpu as mtsp
from mtsp_gpu.io.stored import to_document


def test_a_document_without_its_problem_keeps_the_times_that_need_one():
    solution = mtsp.evaluate(mtsp.Problem([(0, 0), (3, 4)], speed=2), [[1]])
    document = to_document(solution, with_problem=False)
    assert (document["distances"], document["arrivals"]) == ([10], [[2.5]])
    assert "problem" not in document
