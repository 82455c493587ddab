"""Other solvers, each with the best two set-ups that we have found. The first row is the depot.

Run as a module, this reads a task from standard input and writes routes to a file. It imports
nothing of mtsp-gpu, so that a peer's process pays only for its own start-up.
"""

import json
import pickle
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Routes = list[list[int]]
_FOR_SECTORS = 0.9
"""The most of OR-Tools' time that goes to its start."""
_FOR_SHIFTS = (("PARALLEL_CHEAPEST_INSERTION", 100), ("LOCAL_CHEAPEST_INSERTION", 10))
"""OR-Tools' two set-ups under windows: how it starts, and the span's weight against the travel."""


class Task(NamedTuple):
    """Lengths are scaled so that rounding them to whole numbers loses little."""

    peer: str
    coords: Any
    table: Any
    """The lengths, unless they are those between the coordinates."""
    salesmen: int
    minmax: bool
    max_stops: int | None
    loads: tuple[Any, float] | None
    """The demands and the capacity."""
    seconds: float
    began: float | None
    """When the process was started, if its start-up counts."""
    seed: int
    """An odd one takes the second set-up."""
    times: Any = None
    """If there are windows, each row's opening, closing and service."""
    makespan: bool = False
    """Whether ``minmax`` is of the finishing times."""

    @property
    def left(self) -> float:
        return max(self.seconds - (time.time() - (self.began or 0)), 0.1)

    def matrix(self) -> Any:
        if self.table is not None:
            return (self.table + 0.5).astype(np.int64)
        x, y = self.coords.T
        return (np.hypot(x[:, None] - x, y[:, None] - y) + 0.5).astype(np.int64)

    @property
    def sweeps(self) -> bool:
        return self.minmax and self.salesmen > 1 and self.table is None

    def swept(self, turn: float = 0) -> Routes:
        """Equal numbers of stops by their angle round the depot. The first begins at the widest
        gap, or a share of a sector after it."""
        angle = np.arctan2(*(self.coords[1:] - self.coords[0]).T)
        order = np.argsort(angle)
        gap = np.diff(angle[order], prepend=angle.max() - 2 * np.pi).argmax()
        gap += int(turn * len(order) / self.salesmen)
        return [own.tolist() for own in np.array_split(np.roll(order, -gap) + 1, self.salesmen)]


def lkh(task: Task) -> Routes:
    """LKH-3, with the SPECIAL setting that its report uses for these problems. For min-max, a
    sweep is a better start than any of its own."""
    from elkai import _elkai

    size = len(task.coords)
    parameters = {
        "PROBLEM_FILE": ":stdin:",
        "SALESMEN": task.salesmen,
        "MTSP_MIN_SIZE": 1,
        "MTSP_OBJECTIVE": "MINMAX" if task.minmax else "MINSUM",
        "MTSP_MAX_SIZE": task.max_stops or size,
        "RUNS": 1,
        "MAX_TRIALS": 10**8,
        "INITIAL_PERIOD": 100,
        "SEED": task.seed + 1,
        "TRACE_LEVEL": 0,
    }
    if task.table is None:
        parameters |= (
            {"CANDIDATE_SET_TYPE": "DELAUNAY", "MAX_CANDIDATES": 6},
            {"CANDIDATE_SET_TYPE": "POPMUSIC", "POPMUSIC_SOLUTIONS": 10},
        )[task.seed % 2]
        lines = [
            "TYPE : TSP",
            f"DIMENSION : {size}",
            "EDGE_WEIGHT_TYPE : EUC_2D",
            "NODE_COORD_SECTION",
        ]
        lines += [f"{number} {x} {y}" for number, (x, y) in enumerate(task.coords.tolist(), 1)]
    else:
        parameters["INITIAL_TOUR_ALGORITHM"] = ("GREEDY", "WALK")[task.seed % 2]
        lines = ["TYPE : ATSP", f"DIMENSION : {size}", "EDGE_WEIGHT_TYPE : EXPLICIT"]
        lines += ["EDGE_WEIGHT_FORMAT : FULL_MATRIX", "EDGE_WEIGHT_SECTION"]
        lines += [" ".join(map(str, row)) for row in task.matrix().tolist()]
    with tempfile.TemporaryDirectory() as folder:
        if task.sweeps:
            parameters["INITIAL_TOUR_FILE"] = file = Path(folder, "start.tour")
            file.write_text(_swept_tour(task))
        parameters |= dict.fromkeys(("TIME_LIMIT", "TOTAL_TIME_LIMIT"), task.left)
        settings = "".join(f"{name} = {value}\n" for name, value in parameters.items())
        tour = _elkai.solve_problem("SPECIAL\n" + settings, "\n".join(lines) + "\n")
    routes: Routes = []
    for node in tour[tour.index(1) :] + tour[: tour.index(1)]:
        if node == 1 or node > size:
            routes.append([])
        else:
            routes[-1].append(node - 1)
    return routes


def _swept_tour(task: Task) -> str:
    """Each sector by nearest neighbour. LKH numbers the depot's copies after the stops."""
    tour = []
    for number, left in enumerate(task.swept()):
        tour.append(len(task.coords) + number if number else 1)
        row = 0
        while left:
            row = left.pop(np.hypot(*(task.coords[left] - task.coords[row]).T).argmin())
            tour.append(row + 1)
    return "\n".join(
        ["TYPE : TOUR", f"DIMENSION : {len(tour)}", "TOUR_SECTION", *map(str, tour), "-1\n"]
    )


def ortools(task: Task) -> Routes:
    """OR-Tools with guided local search, and for min-max a span cost. Left to itself it keeps
    salesmen idle, so it starts from a sweep, with a tour of its own making through each sector."""
    if task.times is not None:
        return _shifts(task)
    matrix, start, one = task.matrix(), list[list[int]](), task._replace(salesmen=1, minmax=False)
    for sector in task.swept(task.seed % 2 / 2) if task.sweeps else ():
        rows = np.array([0, *sector])
        seconds = task.left / (task.salesmen / _FOR_SECTORS - len(start))
        tour = _routed(one, matrix[np.ix_(rows, rows)], seconds, [], guided=False)
        start.append(rows[tour[0]].tolist() if tour else sector)
    return _routed(task, matrix, None, start, guided=True) or start


def _routed(
    task: Task, matrix: Any, seconds: float | None, start: Routes, *, guided: bool
) -> Routes:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(matrix), task.salesmen, 0)
    model = pywrapcp.RoutingModel(manager)
    transit = model.RegisterTransitMatrix(matrix.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    if task.minmax:
        model.AddDimension(transit, 0, int(matrix.max()) * len(matrix), True, "length")
        model.GetDimensionOrDie("length").SetGlobalSpanCostCoefficient(100)
    elif task.salesmen > 1:
        model.AddConstantDimension(1, (task.max_stops or len(matrix)) + 1, True, "stops")
        for salesman in range(task.salesmen):
            model.GetDimensionOrDie("stops").CumulVar(model.End(salesman)).SetMin(2)
    search, first = (
        pywrapcp.DefaultRoutingSearchParameters(),
        routing_enums_pb2.FirstSolutionStrategy,
    )
    search.first_solution_strategy = (first.PATH_CHEAPEST_ARC, first.PARALLEL_CHEAPEST_INSERTION)[
        task.seed % 2
    ]
    if guided:
        search.local_search_metaheuristic = (
            routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        )
    search.time_limit.FromMilliseconds(int(1000 * max(seconds or task.left, 0.1)))
    if start:
        model.CloseModelWithParameters(search)
        first_routes = model.ReadAssignmentFromRoutes(start, True)
        found = first_routes and model.SolveFromAssignmentWithParameters(first_routes, search)
    else:
        found = model.SolveWithParameters(search)
    return _read_routes(manager, model, found)


def _shifts(task: Task) -> Routes:
    """Min-max or makespan under windows and a capacity. With a small fleet OR-Tools may find no
    start, so it may leave stops out, at a price that makes it put them back first."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    assert task.loads
    matrix, (demand, capacity), horizon = task.matrix(), task.loads, int(task.times[0, 1])
    first, weight = _FOR_SHIFTS[task.seed % 2]
    manager = pywrapcp.RoutingIndexManager(len(matrix), task.salesmen, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(matrix.tolist()))
    if demand.sum() > capacity:
        loads = model.RegisterUnaryTransitVector(demand.astype(int).tolist())
        model.AddDimension(loads, 0, int(capacity), True, "load")
    busy = model.RegisterTransitMatrix((matrix + task.times[:, 2:]).tolist())
    # Everyone starts at 0, so the span of the time is the makespan. Work is time with no waiting.
    model.AddDimension(busy, horizon, horizon, True, "time")
    if not task.makespan:
        model.AddDimension(busy, 0, horizon, True, "work")
    spanned = model.GetDimensionOrDie("time" if task.makespan else "work")
    spanned.SetGlobalSpanCostCoefficient(weight)
    for row, (opens, closes, _) in enumerate(task.times[1:].tolist(), 1):
        index = manager.NodeToIndex(row)
        model.GetDimensionOrDie("time").CumulVar(index).SetRange(opens, closes)
        model.AddDisjunction([index], 10 * weight * horizon)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = getattr(routing_enums_pb2.FirstSolutionStrategy, first)
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(int(1000 * task.left))
    routes = _read_routes(manager, model, model.SolveWithParameters(search))
    return routes if sum(map(len, routes)) == len(matrix) - 1 else []


def _read_routes(manager: Any, model: Any, found: Any) -> Routes:
    routes = []
    for salesman in range(model.vehicles() if found else 0):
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
    timed = task.times is not None
    names = "tw_early", "tw_late", "service_duration"
    times = [dict(zip(names, own, strict=True)) for own in task.times.tolist()] if timed else []
    hours = {name: times[0][name] for name in names[:2]} if timed else {}
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in task.coords.tolist()],
        clients=[
            pyvrp.Client(row, delivery=[int(demand[row])], **(times[row] if timed else {}))
            for row in range(1, len(matrix))
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(task.salesmen, capacity=[int(capacity)], **hours)],
        distance_matrices=[matrix],
        duration_matrices=[matrix * timed],
    )
    best = pyvrp.solve(data, MaxRuntime(task.left), seed=task.seed, collect_stats=False).best
    routes = [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]
    return routes + [[] for _ in range(task.salesmen - len(routes))]


PEERS = {
    "lkh": ("elkai", lkh),
    "ortools": ("ortools.constraint_solver.pywrapcp", ortools),
    "pyvrp": ("pyvrp", pyvrp),
}

if __name__ == "__main__":
    given = Task(*pickle.load(sys.stdin.buffer))
    module, solve = PEERS[given.peer]
    import_module(module)
    began = given.began or time.time()
    answer = solve(given._replace(began=began))
    Path(sys.argv[1]).write_text(json.dumps([answer, time.time() - began]))
