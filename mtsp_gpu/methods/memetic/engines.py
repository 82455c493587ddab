"""The programs that search a stack, on the best backend that is to be had at each moment."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import NEIGHBOURS
from mtsp_gpu.backends import Backend
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering.upgrade import Choice, Loaded, Upgrade, compiled, upgrade_for
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.plan import Plan, batch_room, needed_bytes, plan_for, within_memory
from mtsp_gpu.methods.shared.encoding import blank
from mtsp_gpu.methods.shared.kind import Kind, stand_ins
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.search.programs import Members, Seats, breed, improve
from mtsp_gpu.search.starting.insertion import Built, InsertionRequest, insert
from mtsp_gpu.search.starting.shares import share
from mtsp_gpu.search.starting.survey import Places, survey
from mtsp_gpu.search.state.cost import Record, Score
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.steering import Aim, Orders, Steering
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.support.arrays import Ints


class Engine(NamedTuple):
    """A backend, and its programs for one plan."""

    backend: Backend
    plan: Plan
    programs: dict[Callable[..., Any], list[Callable[..., Any]]] | None = None
    """None for NumPy, which has nothing to prepare and takes arrays of any width."""

    @property
    def form(self) -> Form:
        return self.plan.recipe.form

    @property
    def fixed_width(self) -> bool:
        """Whether its programs take only arrays of the sizes that they were prepared for."""
        return self.programs is not None

    @property
    def room(self) -> int:
        """How many instances of a batch a program holds. Their members share its seats."""
        return _room(self.plan) if self.fixed_width else self.plan.width

    def filled(self, index: Ints) -> Ints:
        """Instances of a batch, with the last repeated if a program needs a fixed number."""
        return np.pad(index, (0, self.room - len(index)), "edge") if self.fixed_width else index

    def has(self, kernel: Callable[..., Any]) -> bool:
        return self.programs is None or kernel in self.programs

    def run(self, kernel: Callable[..., Any], device: int, *arguments: Any) -> Any:
        """Run a kernel's program. The calling thread must be that device's worker."""
        if self.programs is None:
            return self.backend.compile(kernel, _static(kernel, self.plan), *arguments)(*arguments)
        return self.programs[kernel][device](*arguments)


def _room(plan: Plan) -> int:
    """How many instances a compiled program holds. A GPU could seat more large instances than a
    chunk ever has, so this is capped at the chunk's size, rounded up to a power of two."""
    return min(plan.width, 1 << (batch_room(plan.recipe.form) - 1).bit_length())


def _static(kernel: Callable[..., Any], plan: Plan) -> Any:
    form = plan.recipe.form
    if kernel is survey:
        return Form(
            form.size, 0, form.measure, form.axes, form.directed, open=form.open
        ), NEIGHBOURS
    return replace(form, unlike=False) if kernel in (insert, share) else plan.recipe


class Job(NamedTuple):
    """All that decides which programs a search needs."""

    kind: Kind
    settings: MemeticSettings
    alone: bool
    """True for one problem, and false for a batch."""

    @classmethod
    def of(cls, kind: Kind, settings: MemeticSettings, *, alone: bool) -> Job:
        usual: dict[str, Any] = {"members": None, "selection": True, "varied_starts": True}
        breeding = settings.breeding and settings.members != 1
        return cls(
            kind._replace(total_only=False), replace(settings, breeding=breeding, **usual), alone
        )

    @property
    def dense(self) -> bool:
        """Whether array programs set it up. For one problem, the host is ten times quicker."""
        return self.kind.dense and not self.alone

    def plan(self, *, on_gpu: bool, compiles: bool) -> Plan:
        return plan_for(
            self.kind, self.settings, on_gpu=on_gpu, compiles=compiles, alone=self.alone
        )

    def choice(self, plan: Plan) -> Choice:
        """The plan's programs. A search can begin without the ``later`` ones, with simpler first
        routes and no breeding."""
        sets_up = self.dense
        needed: list[Any] = [improve, *[insert, survey] * sets_up]
        later: list[Any] = [
            *[breed] * (self.settings.breeding and self.kind.suits_breeding),
            *[share] * sets_up,
        ]
        examples = _examples(plan.recipe.form, plan.width, 1 if self.alone else _room(plan))
        programs = [
            Program(each, _static(each, plan), examples[each]) for each in (*needed, *later)
        ]
        return Choice(plan, programs, len(needed), needed_bytes(plan))

    def choices(self, on_gpu: bool, compiles: bool) -> Iterator[Choice]:
        """The best plan, then narrower ones for a device that is short of memory, then the plans of
        more general forms that could search this one."""
        plan = self.plan(on_gpu=on_gpu, compiles=compiles)
        for halvings in range(plan.width.bit_length()):
            yield self.choice(plan._replace(width=plan.width >> halvings))
        for form in stand_ins(self.kind.form):
            other = self._replace(kind=self.kind._replace(form=form))
            if other.dense == self.dense:
                yield other.choice(other.plan(on_gpu=on_gpu, compiles=compiles))

    def upgrade(self) -> Upgrade:
        return upgrade_for(self, self.choices)


def _examples(form: Form, width: int, room: int) -> dict[Callable[..., Any], tuple[Any, ...]]:
    """Arguments that each program can safely be run on: ``width`` seats and ``room`` instances."""
    zero, one = np.zeros(width, np.int32), np.ones(width, np.float32)
    links = np.arange(form.size, dtype=np.int32)
    links[:3] = (0, 2, 1) if form.in_sequence else (1, 0, 2)
    succ, hops = (
        np.broadcast_to(links, (width, form.size)),
        np.broadcast_to(one[:, None], (width, form.size)),
    )
    instances, key, yes = blank(form, room), zero.astype(np.uint32), one > 0
    seats = Seats(zero, zero, zero[:1], zero[:1] + 1, zero[:1] + 1, Aim(yes, one, yes, one, one))
    pair = np.ones(2, np.float32)
    orders = Orders(key[:1], zero[:1], pair, pair, one[:1], yes[:1], pair, pair, one[:1])
    members = Members(succ, Record(succ, Score(one, one, one)), Steering(one, one, one))
    request = InsertionRequest(zero, key, one, one, yes)
    places = Places(
        np.broadcast_to(0.0, (room, form.axes or 1, form.size)),
        np.broadcast_to(0.0, instances.matrix.shape),
        instances.salesmen,
        instances.count,
    )
    return {
        improve: (instances, seats, orders, members),
        breed: (instances, seats, orders, members, (succ,) * 3),
        survey: (places,),
        insert: (instances, request, succ),
        share: (instances, request, zero, Built(succ, hops, hops)),
    }


class Engines:
    """Hands out the best engine that is ready, which may change in the course of a search."""

    def __init__(
        self, stack: Stack, settings: MemeticSettings, context: Context, *, alone: bool
    ) -> None:
        self.context, self.job = context, Job.of(stack.kind, settings, alone=alone)
        plan = self.job.plan(on_gpu=False, compiles=False)
        # With a count of iterations, no instance's routes may depend on the others' sizes.
        if alone or context.iterations is None:
            plan = plan._replace(recipe=plan.recipe._replace(form=stack.tight_form))
        self.eager = Engine(context.backend, plan)
        self._engine: Engine | None = None
        self._loaded: Loaded | None = None
        if context.tiered and not context.small_job:
            context.upgrade = self.job.upgrade()

    @property
    def outdone(self) -> bool:
        """Whether a better engine is ready than the one last handed out."""
        return self.context.faster() is not self._loaded

    def current(self) -> Engine:
        """The engine to use now. Only a search with a fixed backend waits here for compiling."""
        context, backend = self.context, self.context.backend
        if (loaded := context.faster()) is not self._loaded:
            self._engine, self._loaded = Engine(*loaded) if loaded else self.eager, loaded
            context.move_to(self._engine.backend)
        elif self._engine is None and not (backend.compiles or backend.on_gpu):
            self._engine = self.eager
        elif self._engine is None:
            plan = self.job.plan(on_gpu=backend.on_gpu, compiles=backend.compiles)
            self._engine = self._prepared(backend, within_memory(plan, backend.free_memory()))
        return self._engine

    def narrow(self, error: Exception) -> None:
        """After running out of memory, go on with shards half as wide. Raises any other error."""
        engine, upgrade = self._engine or self.eager, self.context.upgrade
        if upgrade and self._loaded and engine.backend.is_out_of_memory(error):
            upgrade.ran_out_of_memory(self._loaded)  # Compiling here would overrun the time limit.
            return
        if engine.plan.width == 1 or not engine.backend.is_out_of_memory(error):
            raise error
        plan = engine.plan._replace(width=engine.plan.width // 2)
        self._engine = (
            self._prepared(engine.backend, plan)
            if engine.fixed_width
            else engine._replace(plan=plan)
        )

    def _prepared(self, backend: Backend, plan: Plan) -> Engine:
        while True:
            try:
                with self.context.compiling():
                    return Engine(*compiled(backend, self.job.choice(plan)))
            except Exception as error:
                if plan.width == 1 or not backend.is_out_of_memory(error):
                    raise
                plan = plan._replace(width=plan.width // 2)
