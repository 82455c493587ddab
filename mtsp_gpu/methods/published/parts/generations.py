"""Run a method's generations on the device, several in each call."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mtsp_gpu.backends import Backend
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Graph, Instances
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.support.arrays import Array, map_arrays

State = TypeVar("State")
_ELEMENTS_PER_CALL = {True: 3_000_000, False: 200_000}
"""How many array elements one call handles, which takes about 0.1 s. The key is whether the backend
compiles."""


class _Call(NamedTuple):
    generation: Callable[..., Any]
    static: Hashable
    form: Form
    members: int
    trips: int


class GaStage(NamedTuple):
    """``generation(graph, static, given, state, key)`` gives the next state."""

    generation: Callable[..., Any]
    static: Hashable
    work: int
    """Roughly how many array elements a generation handles."""
    members: int = 1
    """How many members the graph has."""
    most: int = 256
    """The most generations that may pass before the method sees their state."""


def evolve(
    context: Context,
    incumbent: Incumbent,
    encoding: Encoding,
    stage: GaStage,
    given: Any,
    state: State,
    until: float = 1.0,
) -> Iterator[State]:
    """Yield the state on the host after each call, until the share ``until`` of the budget is
    spent."""
    backend = context.backend
    fixed = backend.to_device((encoding.instances(), given))
    key = np.random.default_rng(context.seed).integers(2**32, size=1, dtype=np.uint32)
    example = (*fixed, state, key, np.zeros(2, np.int32))

    def trips(compiles: bool) -> int:
        """The generations in a call. It is a power of two, so that few programs are compiled."""
        wanted = min(_ELEMENTS_PER_CALL[compiles] // stage.work, stage.most, 256 if compiles else 8)
        return 1 << max(0, wanted.bit_length() - 1)

    def program_for(compiles: bool) -> Program:
        static = _Call(
            stage.generation, stage.static, encoding.form, stage.members, trips(compiles)
        )
        return Program(_generations, static, example)

    def most() -> int:
        program.latest()
        return trips(program.compiles)

    program = context.compile_for(program_for)
    for span in incumbent.rounds(context, most, until):
        state = program.run(*fixed, state, key, np.array([span.start % 2**30, len(span)], np.int32))
        yield backend.to_host(state)


def _generations(
    backend: Backend,
    call: _Call,
    instances: Instances,
    given: Any,
    state: State,
    key: Array,
    span: Array,
) -> State:
    """``span`` is the number of the first generation, and how many to run."""
    graph = Graph.of(backend, call.form, instances, backend.xp.zeros(call.members, dtype="int32"))

    def advance(trip: Array, old: State) -> State:
        new = call.generation(graph, call.static, given, old, fold(key, span[:1] + trip))
        return map_arrays(lambda a, b: backend.xp.where(trip < span[1], a, b), new, old)

    return backend.loop(call.trips, advance, state)


def keys(graph: Graph, key: Array, count: int) -> Array:
    """A key for each of ``count`` members."""
    return fold(key, graph.backend.xp.arange(count, dtype="int32"))
