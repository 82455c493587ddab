"""Other solvers, for problems in the plane with the first row as the depot.

All three use one core, so each runs once per core with its own seed or start, and the best counts.
Their clocks, like ours, leave out imports.
"""

import multiprocessing
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from cpu_fallback import usable_cores
from mtsp_gpu import Problem
from mtsp_gpu.support.arrays import Floats, Routes

_OVERRUN, _GRACE = 1.25, 10.0
"""After this many times its limit, and these seconds more, a peer is stopped with no answer."""


class Task(NamedTuple):
    """The coordinates are scaled so that rounding them to whole lengths loses little."""

    coords: Floats
    salesmen: int
    minmax: bool
    max_stops: int | None
    seconds: float
    seed: int
    loads: tuple[Floats, float] | None
    """The demands and the capacity."""

    def matrix(self) -> Any:
        x, y = self.coords.T
        return (np.hypot(x[:, None] - x, y[:, None] - y) + 0.5).astype(np.int64)


def lkh(task: Task) -> Routes:
    """LKH-3, with the SPECIAL setting that its report uses for these problems."""
    from elkai import _elkai

    size = len(task.coords)
    parameters = [
        "SPECIAL",
        "PROBLEM_FILE = :stdin:",
        f"SALESMEN = {task.salesmen}",
        "MTSP_MIN_SIZE = 1",
        f"MTSP_OBJECTIVE = {'MINMAX' if task.minmax else 'MINSUM'}",
        f"MTSP_MAX_SIZE = {task.max_stops or size}",
        "RUNS = 1",
        "MAX_TRIALS = 100000000",
        f"TIME_LIMIT = {task.seconds}",
        f"TOTAL_TIME_LIMIT = {task.seconds}",
        "INITIAL_PERIOD = 100",
        f"SEED = {task.seed + 1}",
        "TRACE_LEVEL = 0",
    ]
    nodes = [f"{number} {x} {y}" for number, (x, y) in enumerate(task.coords.tolist(), 1)]
    problem = [
        "TYPE : TSP",
        f"DIMENSION : {size}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
        "NODE_COORD_SECTION",
        *nodes,
    ]
    tour = _elkai.solve_problem("\n".join(parameters) + "\n", "\n".join(problem) + "\n")
    routes: Routes = []
    for node in tour[tour.index(1) :] + tour[: tour.index(1)]:
        if node == 1 or node > size:
            routes.append([])
        else:
            routes[-1].append(node - 1)
    return routes


def ortools(task: Task) -> Routes:
    """OR-Tools as its routing guide sets up min-max: a span cost of 100 and guided local search."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    began, matrix = time.perf_counter(), task.matrix()
    manager = pywrapcp.RoutingIndexManager(len(matrix), task.salesmen, 0)
    model = pywrapcp.RoutingModel(manager)
    transit = model.RegisterTransitMatrix(matrix.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    if task.minmax:
        model.AddDimension(transit, 0, int(matrix.max()) * len(matrix), True, "length")
        model.GetDimensionOrDie("length").SetGlobalSpanCostCoefficient(100)
    else:
        model.AddConstantDimension(1, (task.max_stops or len(matrix)) + 1, True, "stops")
        for salesman in range(task.salesmen):
            model.GetDimensionOrDie("stops").CumulVar(model.End(salesman)).SetMin(2)
    search, starts = (
        pywrapcp.DefaultRoutingSearchParameters(),
        routing_enums_pb2.FirstSolutionStrategy,
    )
    search.first_solution_strategy = (starts.PATH_CHEAPEST_ARC, starts.PARALLEL_CHEAPEST_INSERTION)[
        task.seed % 2
    ]
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(
        max(int(1000 * (task.seconds - time.perf_counter() + began)), 100)
    )
    found, routes = model.SolveWithParameters(search), []
    for salesman in range(task.salesmen if found else 0):
        index, route = found.Value(model.NextVar(model.Start(salesman))), []
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = found.Value(model.NextVar(index))
        routes.append(route)
    return routes


def pyvrp(task: Task) -> Routes:
    """PyVRP, for min-sum. It has no way to forbid an idle vehicle. So, unless there are demands,
    every edge between two stops is made longer by the same amount: using another vehicle always
    pays, and nothing else changes."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    matrix = task.matrix()
    demand, capacity = task.loads or (np.ones(len(matrix)), task.max_stops or len(matrix))
    matrix[1:, 1:] += 2 * matrix.max() * (task.loads is None)
    np.fill_diagonal(matrix, 0)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in task.coords.tolist()],
        clients=[pyvrp.Client(row, delivery=[int(demand[row])]) for row in range(1, len(matrix))],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(task.salesmen, capacity=[int(capacity)])],
        distance_matrices=[matrix],
        duration_matrices=[matrix * 0],
    )
    best = pyvrp.solve(data, MaxRuntime(task.seconds), seed=task.seed, collect_stats=False).best
    routes = [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]
    return routes + [[] for _ in range(task.salesmen - len(routes))]


_PEERS: dict[str, tuple[str, Callable[[Task], Routes]]] = {
    "lkh": ("elkai", lkh),
    "ortools": ("ortools.constraint_solver.pywrapcp", ortools),
    "pyvrp": ("pyvrp", pyvrp),
}


def _timed(peer: str, task: Task) -> tuple[Routes, float]:
    module, solve = _PEERS[peer]
    import_module(module)
    began = time.perf_counter()
    return solve(task), time.perf_counter() - began


def best_on_every_core(
    peer: str, problem: Problem, seconds: float, seed: int
) -> tuple[list[Routes], float]:
    """Every answer that has a route per salesman, and the longest time taken."""
    scale = 1 if problem.metric == "euc_2d" else 1e5 / np.ptp(problem.points, axis=0).max()
    task = Task(
        problem.points * scale,
        problem.salesmen,
        problem.objective == "minmax",
        problem.sizes[1] if problem.max_stops else None,
        seconds,
        seed,
        None if problem.capacity is None else (problem.demands, problem.fleet.capacity[0]),
    )
    cores, allowed = usable_cores(), _OVERRUN * seconds + _GRACE
    deadline, answers = time.perf_counter() + allowed, []
    with multiprocessing.get_context("spawn").Pool(cores) as pool:
        for result in [
            pool.apply_async(_timed, (peer, task._replace(seed=seed * cores + core)))
            for core in range(cores)
        ]:
            result.wait(max(deadline - time.perf_counter(), 0))
            answers += [result.get()] if result.ready() else []
    complete = [routes for routes, _ in answers if len(routes) == problem.salesmen]
    return complete, max((spent for _, spent in answers), default=allowed)
