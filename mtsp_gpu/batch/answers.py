"""A chunk's results. They are arrays, from which a ``Solution`` is built when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.analysis.bounds import verified
from mtsp_gpu.analysis.remarks import DECISIVE
from mtsp_gpu.analysis.scoring import Scores, assessment
from mtsp_gpu.batch.old_pickles import migrated
from mtsp_gpu.methods.shared.best_routes import BestRoutes, histories
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.prize import PRIZE, tally
from mtsp_gpu.solution import Solution, solution_of
from mtsp_gpu.solve import Options, explained
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints


def failure(problem: Any, options: Options, message: str) -> Solution:
    problem = problem if isinstance(problem, Problem) else None
    return Solution(
        problem, (), (), 0.0, "failed", message, method=options.method, seed=options.seed
    )


@dataclass
class Searched:
    """The solutions of a stack that the default method has searched or proven.

    A pickled ``Solutions`` holds these, so a change to the fields needs a migration.
    """

    problem: Callable[[int], Problem]
    scores: Scores
    bound: Floats
    searched: Bool[Array, "instance"]
    remarkable: Bool[Array, "instance"]
    """Whether the routes could be worth a remark, which takes time to look into."""
    refusals: dict[int, str]
    improvements: list[tuple[float, Ints, Floats]]
    options: Options
    details: dict[str, Any]
    interrupted: bool
    impossible: bool = False
    """Whether it is proven that none of the instances can meet its limits."""
    richest: Bool[Array, "instance"] | None = None
    """Where it is proven that no routes collect more prize. None stands for everywhere."""
    skipped: Bool[Array, "instance row"] | None = None
    """None, as is ``collected``, unless some stops have prizes."""
    collected: Floats | None = None

    @classmethod
    def of(
        cls,
        best: BestRoutes,
        options: Options,
        details: dict[str, Any],
        *,
        unlike: bool,
        interrupted: bool = False,
        impossible: bool = False,
    ) -> Searched:
        scores, by_total = best.scores, best.arrays.by_total
        decided = np.where(best.arrays.by_finish, best.bound, best.farthest)
        far_stop = (decided >= DECISIVE * scores.objective) & ~by_total
        lone_stop = (scores.visits.sizes == 1).any(axis=1)
        return cls(
            best.arrays.problem,
            scores,
            verified(best.bound * best.richest, best.attained, scores.fees, scores.total),
            best.searched,
            far_stop | (lone_stop & (by_total | unlike)) | (scores.fees > 0) | ~best.richest,
            best.refusals,
            best.improvements,
            options,
            details,
            interrupted,
            impossible,
            best.richest,
            *(
                tally(best.arrays, scores.visits.order)
                if PRIZE in best.arrays.tables
                else (None, None)
            ),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(migrated(state))

    def __len__(self) -> int:
        return len(self.bound)

    @cached_property
    def _histories(self) -> list[list[tuple[float, float]]]:
        return histories(self.improvements, len(self))

    def __getitem__(self, instance: int) -> Solution:
        problem = self.problem(range(len(self))[instance])
        if instance in self.refusals:
            return failure(problem, self.options, self.refusals[instance])
        solution = solution_of(
            problem,
            assessment(problem, self.scores, instance),
            float(self.bound[instance]),
            richest=self.richest is None or self.richest[instance],
            remarkable=self.remarkable[instance],
            history=tuple(self._histories[instance]),
            **self.details,
        )
        skipped = not self.searched[instance] and self.options.iterations != 0
        return explained(
            solution,
            NOT_SEARCHED * skipped,
            impossible=self.impossible,
            interrupted=self.interrupted,
        )


class Result(NamedTuple):
    """A chunk's solutions, in parts. Each part comes with its problems' places in the chunk."""

    parts: list[tuple[Ints, Searched | Sequence[Solution]]]
    compile_time: float = 0.0
    interrupted: bool = False

    @classmethod
    def of(
        cls, part: Searched | Sequence[Solution], compile_time: float = 0, interrupted: bool = False
    ) -> Result:
        return cls([(np.arange(len(part)), part)], compile_time, interrupted)

    @classmethod
    def joined(cls, pieces: list[tuple[Ints, Result]]) -> Result:
        """From the results of some pieces of the chunk, each with its places in the chunk."""
        return cls(
            [(places[own], part) for places, piece in pieces for own, part in piece.parts],
            sum(piece.compile_time for _, piece in pieces),
            any(piece.interrupted for _, piece in pieces),
        )

    def solutions(self) -> Iterator[Solution]:
        """In the chunk's order."""
        sources = {
            place: (part, number)
            for places, part in self.parts
            for number, place in enumerate(places.tolist())
        }
        return (part[number] for part, number in map(sources.__getitem__, range(len(sources))))
