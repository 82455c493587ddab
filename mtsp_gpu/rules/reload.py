"""``reload``: a salesman may go back to his depot for another load.

A reload is the depot's row between two stops of a route. It divides the route into *trips*, and
``on_board.py`` holds each of those to the capacity.
"""

from __future__ import annotations

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.rules.base import Rule
from mtsp_gpu.support.arrays import Array, Bool, Ints


def trips_are_like_routes(arrays: ProblemArrays, index: Ints) -> Bool[Array, "instance"]:
    """Whether a bound on a route's distance holds for each of its trips. It does not where a route
    goes on to an end of its own, and the earlier trips only go back to the depot."""
    if RELOAD not in arrays.tables:
        return np.ones(len(index), bool)
    start, end = arrays.start[index], arrays.end[index]
    return ((end == start) | (end == NOWHERE)).all(axis=1)


class Reload(Rule):
    title = "reload"
    keywords = (RELOAD,)
    in_sequence = True

    def left_out(self, problem: Description) -> str:
        return "" if problem.capacity is not None else "no salesman has a capacity"

    def check(self, problem: Description) -> None:
        if problem.depot is None:
            raise InputError("reload needs a depot to go back to, and there is none")
