"""What becomes of a chunk: arrays, from which a ``Solution`` is built only when it is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mtsp_gpu.analysis.remarks import DECISIVE
from mtsp_gpu.analysis.scoring import Assessment, assess
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED
from mtsp_gpu.methods.shared.ledger import Ledger
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution, solution_of
from mtsp_gpu.solve import Options, explained


def failure(problem: Any, options: Options, message: str) -> Solution:
    problem = problem if isinstance(problem, Problem) else None
    return Solution(
        problem, (), (), 0.0, "failed", message, method=options.method, seed=options.seed
    )


@dataclass
class Searched:
    """The solutions of a stack that the default method has searched."""

    ledger: Ledger
    options: Options
    details: dict[str, Any]
    interrupted: bool

    def __len__(self) -> int:
        return len(self.ledger.stack)

    @cached_property
    def _histories(self) -> list[list[tuple[float, float]]]:
        return self.ledger.histories()

    @cached_property
    def _remarkable(self) -> list[bool]:
        """Whether a far stop or a route of one stop could be worth a remark."""
        ledger, stack, best = self.ledger, self.ledger.stack, self.ledger.best
        far = (ledger.farthest >= DECISIVE * best.objective) & (stack.by_total == 0)
        lone = (best.sizes == 1).any(axis=1) & ((stack.by_total > 0) | stack.kind.form.unlike)
        return list((far | lone).tolist())

    def __getitem__(self, instance: int) -> Solution:
        ledger, best = self.ledger, self.ledger.best
        problem = ledger.stack.problem(range(len(self))[instance])
        if instance in ledger.refusals:
            return failure(problem, self.options, ledger.refusals[instance])
        routes = ledger.routes(instance)
        if best.excess[instance]:
            found = assess(problem, routes)  # For its words on what is broken.
        else:
            lengths = best.lengths[instance, : len(routes)].tolist()
            found = Assessment(routes, lengths, float(best.objective[instance]), [], 0)
        solution = solution_of(
            problem,
            found,
            float(ledger.bound[instance]),
            remarkable=self._remarkable[instance],
            history=tuple(self._histories[instance]),
            **self.details,
        )
        skipped = not ledger.searched[instance] and self.options.iterations != 0
        return explained(
            solution, NOT_SEARCHED * skipped, impossible=False, interrupted=self.interrupted
        )


class Result(NamedTuple):
    """A chunk's solutions, in consecutive parts."""

    parts: list[Searched | Sequence[Solution]]
    compile_time: float = 0.0
    interrupted: bool = False

    def solutions(self) -> Iterator[Solution]:
        return (part[place] for part in self.parts for place in range(len(part)))
