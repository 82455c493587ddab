"""``reload``: a salesman may go back to his depot for another load.

A reload is the depot's row between two stops of a route. It divides the route into *trips*, and
``on_board.py`` holds each of those to the capacity.
"""

from __future__ import annotations

from mtsp_gpu.errors import InputError
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.rules.base import Rule


class Reload(Rule):
    title = "reload"
    keywords = (RELOAD,)
    in_sequence = True

    def left_out(self, problem: Description) -> str:
        return "" if problem.capacity is not None else "no salesman has a capacity"

    def check(self, problem: Description) -> None:
        if problem.depot is None:
            raise InputError("reload needs a depot to go back to, and there is none")
