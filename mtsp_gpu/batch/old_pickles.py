"""Open a ``Solutions`` that release 0.1.0 pickled. It held the whole state of the search.

Such a pickle also names ``Stack``, ``Kind``, ``Form`` and ``Fleet`` in their modules, and
``stacked.inputs.Instances``. Nothing is read from the first four but ``Stack``'s own fields.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.analysis import scoring
from mtsp_gpu.support.arrays import Array


class Ledger:
    """What ``BestRoutes`` was."""


class _Scores(NamedTuple):
    nodes: Array
    sizes: Array
    lengths: Array
    excess: Array
    objective: Array
    total: Array


Scores = _Scores

# The pickles look for those two in a module that is gone.
sys.modules.setdefault("mtsp_gpu.methods.shared.ledger", sys.modules[__name__])


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of a ``Searched``, from those of today or of that release."""
    if "ledger" not in state:
        return state
    ledger = vars(state["ledger"])
    stack, old = vars(ledger["stack"]), ledger["best"]
    is_stop = np.arange(old.nodes.shape[1]) < (stack["count"] - stack["heads"])[:, None]
    order = np.where(is_stop, np.take_along_axis(stack["rows"], old.nodes, 1), -1)
    return {
        "problem": stack["problem"],
        "scores": scoring.Scores(
            scoring.Visits(order, old.sizes),
            old.lengths,
            old.excess,
            old.objective,
            old.total,
            np.zeros(len(order)),
            old.lengths.max(axis=1),
            np.zeros(len(order)),
        ),
        "remarkable": np.ones(len(order), bool),
        **{name: ledger[name] for name in ("bound", "searched", "refusals", "improvements")},
        **{name: state[name] for name in ("options", "details", "interrupted")},
    }
