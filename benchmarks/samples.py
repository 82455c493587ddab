"""The neural solvers' test sets with reloads and with pairs, through ``solve_stack``.

The published figures are means of whole sets, and we solve only a set's first instances. Instances
differ far more than solvers do, so the sample's own mean says little. The whole set's mean is
therefore estimated with a control variate: a cheap figure that is known for every instance, and
that follows the longest route closely.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import mtsp_gpu as mtsp
from benchmarks.report import Run, above
from benchmarks.rescoring import confirmed

_FEWEST = 4
"""The smallest sample. A line through fewer points says next to nothing of its own error."""


class Estimate(NamedTuple):
    """A whole set's mean, and its standard error."""

    mean: float
    error: float = 0


class Instances(NamedTuple):
    """``Problem``'s keywords: those with an entry for each instance, and those that are shared."""

    each: dict[str, Any]
    shared: dict[str, Any]

    def problem(self, number: int) -> mtsp.Problem:
        return mtsp.Problem(**{name: own[number] for name, own in self.each.items()}, **self.shared)


def estimate(values: np.ndarray, control: np.ndarray, whole: Estimate | None = None) -> Estimate:
    """The regression estimate from the values of the first instances.

    If the control is itself known only for a larger sample, ``whole`` is the estimate of its mean
    over the whole set. One infeasible answer makes the mean infinite.
    """
    if not np.isfinite([*values, *control]).all():
        return Estimate(math.inf, math.inf)
    whole, count = whole or Estimate(control.mean()), len(values)
    centre = control[:count].mean()
    spread = control[:count] - centre
    slope = spread @ values / (spread @ spread)
    residuals = values - values.mean() - slope * spread
    share = 1 / count - 1 / len(control) + (control.mean() - centre) ** 2 / (spread @ spread)
    variance = share * (residuals @ residuals) / (count - 2) + (slope * whole.error) ** 2
    return Estimate(float(values.mean() + slope * (whole.mean - centre)), math.sqrt(variance))


def _solve(
    run: Run, instances: Instances, count: int, each: float, seed: int
) -> tuple[np.ndarray, dict[str, Any]]:
    """The first instances' longest routes, infinite where infeasible, and the row's columns."""
    problems, total = list(map(instances.problem, range(count))), len(instances.each["coords"])
    mtsp.warm(problems[:1], backend=run.backend)
    began = time.perf_counter()
    found = mtsp.solve_stack(
        **{name: own[:count] for name, own in instances.each.items()},
        **instances.shared,
        time_limit=each * run.budget * count,
        backend=run.backend,
        seed=seed,
    )
    seconds = time.perf_counter() - began
    longest = np.array(
        [
            confirmed(problem, own.routes, own.objective, feasible=own.feasible)
            for problem, own in zip(problems, found, strict=True)
        ]
    )
    infeasible = int(np.isinf(longest).sum())
    return longest, {
        "n": problems[0].size - 1,
        "m": problems[0].salesmen,
        "seed": seed,
        "limit_each": each * run.budget,
        "seconds_each": seconds / count,
        "solved": f"a sample, {count} of {total}" if count < total else f"all {total}",
        "feasible": not infeasible,
        "infeasible_instances": infeasible,
        "sample_mean": float(longest.mean()),
    }


def _against(found: Estimate, record: str) -> dict[str, float]:
    return {
        "estimated_mean": found.mean,
        "standard_error": found.error,
        "record": float(record),
        "gap": above(found.mean, float(record)),
        "gap_error": 100 * found.error / float(record),
    }


def _rows(run: Run, name: str) -> list[dict[str, str]]:
    """``--only 100:5`` is 100 stops and 5 salesmen."""
    return run.chosen(row | {"instance": row["stops"]} for row in run.table(f"records/{name}.csv"))


def _sample_size(run: Run, usual: int, total: int) -> int:
    return min(max(run.sample or usual, _FEWEST), total)


def _mixed_fleets(stops: int, salesmen: int) -> Instances:
    """The test set of Liu et al. (2D-Ptr). The last row is the depot."""
    rng = np.random.RandomState(24610)
    each = {
        "coords": rng.uniform(size=(1280, stops + 1, 2)),
        "demand": rng.randint(1, 10, (1280, stops + 1)) * (np.arange(stops + 1) < stops),
        "speed": rng.uniform(0.5, 1, (1280, salesmen)),
        "capacity": rng.randint(20, 41, (1280, salesmen)),
    }
    return Instances(each, {"salesmen": salesmen, "depot": stops, "reload": 0, "min_stops": 0})


def _shared_work(instances: Instances) -> np.ndarray:
    """Roughly how long a fleet takes if all finish together. Alone, a vehicle would carry full
    loads out from the depot, and also go from stop to stop."""
    coords, demand, speed, capacity = instances.each.values()
    hauled = 2 * (np.linalg.norm(coords - coords[:, -1:], axis=2) * demand).sum(axis=1)
    trees = np.array([minimum_spanning_tree(cdist(own, own)).sum() for own in coords])
    return 1 / (speed / (hauled[:, None] / capacity + trees[:, None])).sum(axis=1)


def hcvrp(run: Run) -> None:
    """The gap is to SISR. The longer search takes a sixteenth of the sample, and its control is the
    shorter search's answer to the same instance."""
    count = _sample_size(run, 128, 1280)
    for row in _rows(run, "hcvrp"):
        instances = _mixed_fleets(int(row["stops"]), int(row["m"]))
        work = _shared_work(instances)
        for seed in run.each_seed:
            control, whole = work, None
            for size, each in (count, 0.1), (max(count // 16, _FEWEST), 2):
                longest, columns = _solve(run, instances, size, each, seed)
                control, whole = longest, estimate(longest, control, whole)
                run.add(
                    **columns,
                    **_against(whole, row["record"]),
                    above_parco=above(whole.mean, float(row["parco_sampled"])),
                )
    run.summarise("limit_each", "gap", "gap_error", "above_parco")


def _requests(stops: int, salesmen: int) -> Instances:
    """The test set of Son et al. The first half of the stops are the pickups."""
    rng = np.random.RandomState(3333)
    coords = np.hstack([rng.uniform(size=(100, 1, 2)), rng.uniform(size=(100, stops, 2))])
    pairs = [(row, row + stops // 2) for row in range(1, stops // 2 + 1)]
    return Instances({"coords": coords}, {"salesmen": salesmen, "pairs": pairs, "min_stops": 0})


def _longest_request(instances: Instances) -> np.ndarray:
    """The longest route that serves just one pair, which is a lower bound."""
    paths = instances.each["coords"][:, [(0, *pair, 0) for pair in instances.shared["pairs"]]]
    return np.linalg.norm(np.diff(paths, axis=2), axis=3).sum(axis=2).max(axis=1)


def mpdp(run: Run) -> None:
    """The gap is to DPN."""
    for row in _rows(run, "mpdp"):
        instances = _requests(int(row["stops"]), int(row["m"]))
        bounds = _longest_request(instances)
        for seed in run.each_seed:
            longest, columns = _solve(run, instances, _sample_size(run, 20, 100), 0.5, seed)
            found = _against(estimate(longest, bounds), row["record"])
            run.add(**columns, **found, mean_bound=float(bounds.mean()))
    run.summarise("limit_each", "gap", "gap_error")
