"""A few members of one problem, for trying kernels on."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.methods.memetic.population import newcomers
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.search.programs import Seats, enter
from mtsp_gpu.search.state.cost import Params, SoftLimits
from mtsp_gpu.search.state.steering import Aim, Orders
from mtsp_gpu.search.state.tours import lay_out
from mtsp_gpu.search.state.trials import Tournaments, Trials
from mtsp_gpu.support.arrays import map_arrays
from tests import oracle


def params(members, balanced=True, temperature=1.0):
    one = np.ones(members, np.float32)
    return Params(
        one == balanced,
        one * 0.05,
        one * (2 if balanced else 1e30),
        one * 1e30,
        one * 0,
        one * 100,
        one * temperature,
        one * 0,
        SoftLimits(one * 30, one * 0, np.ones(2, np.float32)),
    )


@dataclass
class Bench:
    problem: object
    members: int = 2
    seed: int = 0
    temperature: float = 1.0

    def __post_init__(self):
        self.encoding, self.backend = Encoding(Geometry(self.problem)), NumpyBackend()
        self.problem = self.encoding.problem
        starts = Starts(self.encoding.geometry, np.random.default_rng(self.seed), 2)
        self.local = np.array(
            [self.encoding.links(routes) for routes in islice(starts, self.members)]
        )
        self.key = np.arange(self.members, dtype=np.uint32) + self.seed
        self.graph, succ = enter(
            self.backend,
            self.encoding.form,
            self.encoding.instances(),
            np.zeros(self.members, np.int32),
            self.local,
            self.key,
        )
        self.layout = lay_out(self.graph, succ)
        self.params = params(
            self.members, self.problem.objective == "minmax", self.temperature * self.encoding.unit
        )
        self.table = oracle.distances(self.problem)

    def trials(self, tournaments=4, size=8):
        return Trials.of(self.graph, self.params, Tournaments(tournaments, size))

    def walk(self, succ, member=0):
        """Each route's nodes from its head on, checked to cover every node once."""
        routes = []
        for head in self.graph.head[member, : self.graph.salesmen[member]].tolist():
            routes.append([head])
            while succ[routes[-1][-1]] != head:
                routes[-1].append(int(succ[routes[-1][-1]]))
                assert len(routes[-1]) <= self.encoding.count
        base = member * self.encoding.form.size
        assert sorted(node - base for route in routes for node in route) == list(
            range(self.encoding.count)
        )
        return routes

    def rows(self, nodes):
        return [
            int(self.encoding.rows[node % self.encoding.form.size])
            for node in nodes[bool(self.encoding.heads) :]
        ]

    def salesman(self, route):
        """Of a route of nodes."""
        if not self.encoding.form.tagged:
            return route[0] % self.encoding.form.size if self.encoding.heads else 0
        tag = self.graph.tags.ravel()[self.graph.head.ravel() == route[0]][0]
        return tag % self.encoding.form.size - self.encoding.count

    def lengths(self, routes):
        """Of routes of nodes, in the kernels' units."""
        lengths = [
            oracle.length(self.problem, self.table, self.salesman(route), self.rows(route))
            for route in routes
        ]
        return np.array(lengths) * self.encoding.scale

    def breaks(self, routes):
        groups = [self.problem.group_ids[self.rows(route)] for route in routes]
        runs = sum(1 + np.count_nonzero(np.diff(labels)) for labels in groups if len(labels))
        if (allowed := self.problem.allowed) is not None:
            runs += sum((~allowed[self.salesman(own), self.rows(own)]).sum() for own in routes)
        return runs - len(set(self.problem.group_ids[self.problem.stops]))

    def agrees(self, succ, totals):
        """Assert that the totals are those of the links."""
        for member in range(self.members):
            routes = self.walk(succ, member)
            close(totals.length[member, : len(routes)], self.lengths(routes))
            assert totals.stops[member, : len(routes)].tolist() == [
                len(self.rows(route)) for route in routes
            ]
            if (load := totals.cargo.get("load")) is not None:
                demands = [self.problem.demands[self.rows(route)].sum() for route in routes]
                shares = load[member, : len(routes)] / max(load[member].sum(), 1)
                close(shares * sum(demands), demands)
            if (service := totals.cargo.get("travel")) is not None:
                times = [self.problem.service_times[self.rows(route)].sum() for route in routes]
                close(service[member, : len(routes)], np.multiply(times, self.encoding.scale))
            assert totals.breaks[member] == self.breaks(routes)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=0.02)


def generation(bench, step, succ):
    """A program's arguments for the bench's members: cold, and with the total as their aim."""
    number, one = np.arange(bench.members, dtype=np.int32), np.ones(bench.members, np.float32)
    aim, size = Aim(one < 0, one * 1e30, one < 0, one * 0, one), np.array([bench.members], np.int32)
    orders = Orders(
        bench.key[:1] + step,
        size // 2,
        one[:2] * 0,
        one[:2],
        one[:1],
        one[:1] > 0,
        one[:2],
        one[:2],
        one[:1] * 0,
    )
    members = map_arrays(lambda part: part[0], newcomers(succ[None]))
    return (
        bench.encoding.instances(),
        Seats(number * 0, number, size * 0, size, size, aim),
        orders,
        members,
    )


def summed(changes, trial, routes):
    return np.bincount(changes.route[:, trial], changes.longer[:, trial], 32)[:routes]
