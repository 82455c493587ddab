"""Which salesman gets which piece, where they differ."""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import barred, fees, time_limits
from mtsp_gpu.support.arrays import Ints

_MOST_MATCHED, _MOST_MEASURED = 64, 256
"""How many pieces are matched at once, and how many stops of each are measured. With more pieces,
they are first halved by region."""


def matched(geometry: Geometry, pieces: list[Ints], rng: np.random.Generator) -> Ints:
    """For each salesman, the number of a piece that suits him."""
    problem, chart = geometry.problem, geometry.chart
    homes = np.maximum(problem.fleet.start if problem.depots else problem.fleet.end, 0)
    centres = np.array([chart[piece if len(piece) else homes].mean(axis=0) for piece in pieces])
    order, everyone = np.zeros(len(pieces), int), np.arange(len(pieces))
    regions = [(everyone, everyone)]
    while regions:
        salesmen, own = regions.pop()
        if len(own) <= _MOST_MATCHED:
            order[salesmen] = own[_assigned(problem, salesmen, [pieces[k] for k in own], rng)]
            continue
        axis, half = np.ptp(centres[own], axis=0).argmax(), [len(own) // 2]
        salesmen = salesmen[np.argsort(chart[homes[salesmen], axis], kind="stable")]
        own = own[np.argsort(centres[own, axis], kind="stable")]
        regions += zip(np.split(salesmen, half), np.split(own, half), strict=True)
    return order


def _assigned(
    problem: Problem, salesmen: Ints, pieces: list[Ints], rng: np.random.Generator
) -> Ints:
    from scipy.optimize import linear_sum_assignment

    cost, busy = np.zeros((len(salesmen),) * 2), [k for k, own in enumerate(pieces) if len(own)]
    if busy:
        samples = [pieces[k][:: -(-len(pieces[k]) // _MOST_MEASURED)] for k in busy]
        sizes, stops = np.array(list(map(len, samples))), np.concatenate(samples)
        firsts, fleet = np.cumsum(sizes) - sizes, problem.fleet
        out, back = problem.legs(salesmen[:, None], stops)
        way = np.minimum.reduceat(out, firsts, axis=1) + np.minimum.reduceat(back, firsts, axis=1)
        if problem.mixed:  # A far piece suits a fast salesman, and one who may go far.
            way = way + np.maximum.reduceat(out + back, firsts, axis=1) + 1e-100
            way = way / fleet.speed[salesmen, None] * rng.uniform(0.8, 1.2, way.shape)
            way = way * (1 + 3 * (way > time_limits(problem)[salesmen, None]))
            if problem.objective == "minsum":
                way = way * sizes
        cost[:, busy] = (way / (way.max() or 1)) ** 2
        if (forbidden := barred(problem)) is not None:
            astray = forbidden[salesmen[:, None], stops].astype(int)
            cost[:, busy] += np.add.reduceat(astray, firsts, axis=1)
        if (fee := fees(problem)[salesmen, None]).any():
            cost[:, busy] += fee / fee.max()
        cost[:, busy] -= 1e3 * (fleet.min_stops[salesmen, None] > 0)
    return linear_sum_assignment(cost)[1]
