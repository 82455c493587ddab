"""The members of every instance, which stay on the device from one generation to the next.

The instances are cut into blocks, and each block's members into shards (see ``Seats``). A
generation sends a few numbers to each shard, and reads four for each member. The links come to the
host only to be reported, or to be seated anew when a stage or an aim changes.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.methods.memetic.engines import Engine
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.methods.shared.stack import resized
from mtsp_gpu.search.programs import Members, Outcome, Seats, breed, improve, shards_of_mates
from mtsp_gpu.search.state.cost import Record, Score
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Instances
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.search.state.steering import FIRST_PENALTY, Aim, Orders, Steering
from mtsp_gpu.support.arrays import Array, Float, Int, Ints, map_arrays


def newcomers(succ: Int[Array, "instance member node"]) -> Members:
    """Members on the host that have these links, and no record or steering yet."""
    one = np.ones(succ.shape[:2], np.float32)
    record = Record(succ.copy(), Score(one * NEVER, one * NEVER, one * NEVER))
    return Members(succ, record, Steering(one.copy(), one * FIRST_PENALTY, one.copy()))


class _Shard(NamedTuple):
    instances: Instances
    seats: Seats
    span: slice
    """Which of the active instances it holds."""
    first: int
    """The number of each instance's first member here."""
    lanes: int
    """How many seats each instance has here."""
    leader: int
    """The number of its block's first shard."""


@dataclass
class _Generation:
    results: list[Future[Outcome | None]] = field(default_factory=list)
    """A shard gives None if time ran out before it began."""
    dropped: bool = False


class Population:
    """The members of the active instances, as shards on the engine's devices.

    A generation may be started before the previous one has finished. Each shard then continues as
    soon as its own part of that one is done, so no worker waits for another, or for the host.
    """

    def __init__(
        self, workers: Workers, encode: Callable[[Ints, Form], Instances], *, alone: bool
    ) -> None:
        self._workers, self._encode, self._alone = workers, encode, alone
        self.engine: Engine
        self.active: Ints = np.zeros(0, int)
        self.report: Float[Array, "4 instance member"] = np.zeros((4, 0, 0), np.float32)
        self.ran = np.zeros(0, bool)
        """For each active instance, whether a member has had a generation since it was seated."""
        self._shards: list[_Shard] = []
        self._members: list[Members] = []
        self._under_way: deque[_Generation] = deque()
        self._encoded: dict[Any, Instances] = {}

    @property
    def size(self) -> int:
        return int(self.report.shape[2])

    @property
    def shards(self) -> int:
        return len(self._shards)

    @property
    def under_way(self) -> int:
        """How many generations have been started and not finished."""
        return len(self._under_way)

    def seat(
        self, engine: Engine, active: Ints, members: Members, aim: Aim, cost: Array = 0
    ) -> None:
        """Put members, with the axes instance x member, on the engine's devices."""
        self.drop()
        self.engine, self.active, self._shards, self._members = engine, active, [], []
        self.report = np.stack(np.broadcast_arrays(*members.record.score, cost)).astype(np.float32)
        self.ran = np.zeros(len(active), bool)
        backend, width, size = engine.backend, engine.plan.width, self.size
        members = _resized(members, engine.form.size)
        known, self._encoded = self._encoded, {}
        for begin in range(0, len(active), engine.room):
            block = active[begin : begin + engine.room]
            shards = -(-size // (width // len(block)))
            lanes, leader = -(-size // shards), len(self._shards)
            seat = np.minimum(
                np.arange(width if engine.fixed_width else len(block) * lanes),
                len(block) * lanes - 1,
            )
            instance, lane = np.divmod(seat.astype(np.int32), np.int32(lanes))
            held = block if self._alone else engine.filled(block)
            own_aim = map_arrays(itemgetter(block[instance]), aim)
            for first in range(0, size, lanes):
                device, number = (
                    len(self._shards) % backend.device_count,
                    np.minimum(first + lane, size - 1),
                )
                key = held.tobytes(), engine.form, backend, device
                layout = np.array([[first], [lanes], [size]], np.int32)
                seats = Seats(instance, number, layout[0], layout[1], layout[2], own_aim)
                with backend.on_worker(device):
                    if key not in self._encoded:
                        self._encoded[key] = known.get(key) or backend.to_device(
                            self._encode(held, engine.form)
                        )
                    own = map_arrays(itemgetter((begin + instance, number)), members)
                    seats, own = backend.to_device((seats, own))
                self._members.append(own)
                self._shards.append(
                    _Shard(
                        self._encoded[key],
                        seats,
                        slice(begin, begin + len(block)),
                        first,
                        lanes,
                        leader,
                    )
                )

    def start(self, orders: Orders, *, breeding: bool) -> None:
        """Start a generation. Its mates come from the last generation that is finished."""
        generation = _Generation()
        earlier = self._under_way[-1].results if self._under_way else [None] * self.shards
        for number, (shard, before) in enumerate(zip(self._shards, earlier, strict=True)):
            others = None
            if breeding:
                sources = shards_of_mates(shard.first, int(orders.shift[0]), shard.lanes, self.size)
                others = tuple(self._members[shard.leader + source].succ for source in sources)
            task = partial(
                self._run,
                self.engine,
                generation,
                shard,
                self._members[number],
                before,
                orders,
                others,
            )
            generation.results.append(self._workers.submit(self.engine.backend, number, task))
        self._under_way.append(generation)

    def _run(
        self,
        engine: Engine,
        generation: _Generation,
        shard: _Shard,
        members: Members,
        earlier: Future[Outcome | None] | None,
        orders: Orders,
        others: tuple[Array, ...] | None,
        device: int,
    ) -> Outcome | None:
        before, backend = earlier.result() if earlier else (members,), engine.backend
        if before is None or generation.dropped or self._workers.context.seconds_left <= 0:
            return None
        arguments = shard.instances, shard.seats, orders, before[0]
        if others is None:
            members, report = engine.run(improve, device, *arguments)
        else:
            others = backend.to_device(others) if backend.device_count > 1 else others
            members, report = engine.run(breed, device, *arguments, others)
        return members, backend.to_host(report)

    def finish(self, give_up: Callable[[], bool]) -> bool:
        """Wait for the oldest generation and keep its results. False if some shard did not end."""
        results, outcomes = self._under_way[0].results, []
        for result in results:
            if not self._workers.wait(result, give_up) or not (outcome := result.result()):
                break
            outcomes.append(outcome)
        for number, (members, report) in enumerate(outcomes):
            shard, self._members[number] = self._shards[number], members
            self._place(self.report.transpose(1, 2, 0), shard, report.T)
            self.ran[shard.span] = True
        if len(outcomes) < len(results):
            self.drop()
            return False
        self._under_way.popleft()
        return True

    def drop(self) -> None:
        """Forget the generations that are under way."""
        while self._under_way:
            self._under_way.pop().dropped = True

    @staticmethod
    def _place(whole: Array, shard: _Shard, part: Array) -> None:
        """Copy a shard's rows into an (instance, member, ...) array."""
        target = whole[shard.span, shard.first : shard.first + shard.lanes]
        seated = part[: len(target) * shard.lanes].reshape(
            len(target), shard.lanes, *part.shape[1:]
        )
        target[...] = seated[:, : target.shape[1]]

    def collect(self) -> Members:
        """The members on the host, as ``seat`` takes them."""
        whole = newcomers(np.zeros((len(self.active), self.size, self.engine.form.size), np.int32))
        for shard, members in zip(self._shards, self._members, strict=True):
            own = self.engine.backend.to_host(members)
            map_arrays(
                lambda target, part, shard=shard: self._place(target, shard, part), whole, own
            )
        return whole

    def records(self, instance: Ints, member: Ints) -> Int[Array, "instance node"]:
        """The links of these members' records. Instances count among the active ones, in order."""
        found = np.zeros((len(instance), self.engine.form.size), np.int32)
        for shard, members in zip(self._shards, self._members, strict=True):
            low, high = np.searchsorted(instance, (shard.span.start, shard.span.stop))
            lane = member[low:high] - shard.first
            if len(here := np.flatnonzero((lane >= 0) & (lane < shard.lanes))):
                rows = (instance[low + here] - shard.span.start) * shard.lanes + lane[here]
                found[low + here] = self.engine.backend.to_host(members.record.succ)[rows]
        return found


def _resized(members: Members, size: int) -> Members:
    record = members.record._replace(succ=resized(members.record.succ, size))
    return members._replace(succ=resized(members.succ, size), record=record)
