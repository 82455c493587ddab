from collections import Counter

import numpy as np
from hypothesis import given

from mtsp_gpu import Problem
from mtsp_gpu.search.breeding import edge_assembly
from mtsp_gpu.search.breeding.ports import twins
from mtsp_gpu.search.state.cost import cost_of
from mtsp_gpu.search.state.tours import lay_out
from tests import oracle
from tests.search.bench import Bench, close

OFFSPRING = edge_assembly.Offspring(children=32, cuts=24, adopted=4)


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
    cycles = edge_assembly.alternating_cycles(
        bench.graph, twins(bench.graph, succ), twins(bench.graph, mate), bench.key
    )
    assert (of_ports(cycles.own), of_ports(cycles.other)) == (of_links(succ), of_links(mate))
    for label in np.unique(cycles.label):
        port, walked = label, set()
        while port not in walked:
            walked |= {port, cycles.own[port]}
            port = cycles.other[cycles.own[port]]
        assert walked == set(np.flatnonzero(cycles.label == label))


@given(oracle.problems(most=40))
def test_a_child_is_whole_and_no_dearer(problem):
    bench = Bench(problem)
    child = edge_assembly.cross(
        bench.graph,
        bench.params,
        OFFSPRING,
        bench.layout,
        twins(bench.graph, mates(bench)),
        bench.key,
    )
    bench.agrees(child.succ, child.totals)
    assert (
        cost_of(bench.graph, bench.params, child.totals)
        <= cost_of(bench.graph, bench.params, bench.layout.totals)
    ).all()


def test_one_crossing_takes_every_gain_that_the_mate_has():
    angles = np.arange(40) * np.pi / 20
    bench = Bench(Problem(np.c_[np.cos(angles), np.sin(angles)], objective="minsum"), seed=1)
    parents = [list(range(1, 40)), list(range(1, 40))]
    for parent, first in ((0, 3), (1, 12), (0, 20), (1, 30)):
        parents[parent][first : first + 2] = first + 2, first + 1
    bench.local = np.array([bench.encoding.links([route]) for route in parents])
    layout = lay_out(bench.graph, (bench.local + np.int32([[0], [64]])).ravel())
    child = edge_assembly.cross(
        bench.graph, bench.params, OFFSPRING, layout, twins(bench.graph, mates(bench)), bench.key
    )
    close(child.totals.length[:, 0], [80 * np.sin(np.pi / 40) * bench.encoding.scale] * 2)
