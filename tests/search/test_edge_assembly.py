from collections import Counter
from itertools import product

import numpy as np
from hypothesis import given

from mtsp_gpu import Problem
from mtsp_gpu.search import edge_assembly
from mtsp_gpu.search.pricing import cost_of
from mtsp_gpu.search.tours import lay_out
from tests import oracle
from tests.search.bench import Bench, close


def of_links(succ):
    return Counter(tuple(sorted(pair)) for pair in enumerate(succ.tolist()))


def of_ports(twin):
    return Counter(
        (port // 2, other // 2) for port, other in enumerate(twin.tolist()) if port < other
    )


def mates(bench):
    return (
        bench.local[::-1] + np.arange(2, dtype=np.int32)[:, None] * bench.encoding.form.size
    ).ravel()


@given(oracle.problems(most=40))
def test_cycles_alternate_and_together_make_the_other_parent(problem):
    bench = Bench(problem)
    succ, mate = bench.layout.succ, mates(bench)
    cycles = edge_assembly.alternating_cycles(bench.graph, succ, mate, bench.key)
    assert (of_ports(cycles.own), of_ports(cycles.other)) == (of_links(succ), of_links(mate))
    for label in np.unique(cycles.label):
        port, walked = label, set()
        while port not in walked:
            walked |= {port, cycles.own[port]}
            port = cycles.other[cycles.own[port]]
        assert walked == set(np.flatnonzero(cycles.label == label))


def test_a_subtour_is_spliced_in_at_the_cheapest_place():
    rng = np.random.default_rng(3)
    for _ in range(10):
        bench = Bench(Problem(rng.random((7, 2))), members=1)
        succ = np.arange(64, dtype=np.int32)
        succ[:7] = [1, 2, 3, 0, 5, 6, 4]
        twin = edge_assembly.alternating_cycles(bench.graph, succ, succ, bench.key).own
        assert not edge_assembly.orient(bench.graph, twin)[1][0]
        joined, whole = edge_assembly.orient(bench.graph, edge_assembly.splice(bench.graph, twin))
        d = np.array(bench.table)
        splices = [
            d[a, x] + d[succ[a], y] - d[a, succ[a]] - d[x, y]
            for a, b in product(range(4), range(4, 7))
            for x, y in ((b, succ[b]), (succ[b], b))
        ]
        assert whole[0]
        close(
            bench.lengths(bench.walk(joined)),
            (d[range(7), succ[:7]].sum() + min(splices)) * bench.encoding.scale,
        )


@given(oracle.problems(most=40))
def test_a_child_is_whole_and_no_dearer(problem):
    bench = Bench(problem)
    child = edge_assembly.cross(
        bench.graph, bench.tariff, bench.layout.succ, mates(bench), bench.key, 4
    )
    loads = lay_out(bench.graph, child).loads
    bench.agrees(child, loads)
    assert (
        cost_of(bench.graph, bench.tariff, loads)
        <= cost_of(bench.graph, bench.tariff, bench.layout.loads)
    ).all()


def test_a_child_can_beat_both_parents():
    angles = np.arange(20) * np.pi / 10
    bench = Bench(Problem(np.c_[np.cos(angles), np.sin(angles)], objective="minsum"))
    parents = [list(range(1, 20)), list(range(1, 20))]
    parents[0][3:5], parents[1][12:14] = (5, 4), (14, 13)
    bench.local = np.array([bench.encoding.links([route]) for route in parents])
    succ = (bench.local + np.int32([[0], [64]])).ravel()
    child = edge_assembly.cross(bench.graph, bench.tariff, succ, mates(bench), bench.key, 4)
    close(bench.lengths(bench.walk(child)), 40 * np.sin(np.pi / 20) * bench.encoding.scale)
