"""What the programs take and give for each member."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from mtsp_gpu.search.state.cost import Record
from mtsp_gpu.search.state.steering import Aim, Steering
from mtsp_gpu.support.arrays import Array, Float, Int


class Members(NamedTuple):
    """What stays on the device between generations. Links are numbered from 0 in each member."""

    succ: Int[Array, "member node"]
    """Each node's successor or, in a form that is ``in_sequence``, the entries of the sequence."""
    record: Record
    steering: Steering


class Seats(NamedTuple):
    """Which member is in each row, or seat, of a shard. An instance has ``lanes`` seats in each::

    shard 0:   a0 a1 b0 b1        shard 1:   a2 a3 b2 b3        (instances a and b, two lanes)
    """

    instance: Int[Array, "member"]
    number: Int[Array, "member"]
    """The member's number within its instance. Spare seats repeat the last member."""
    first: Int[Array, "1"]
    """The number of each instance's first member in this shard."""
    lanes: Int[Array, "1"]
    members: Int[Array, "1"]
    """Of each instance, in all its shards."""
    aim: Aim


Outcome: TypeAlias = tuple[Members, Float[Array, "4 member"]]
"""The members, and all that the host reads of them: the three figures of each one's record, and
its present cost."""
