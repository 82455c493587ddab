"""A set of small numbers for each trial, as bits. Counting bits ranks the numbers with no sort."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.select import pick, rows
from mtsp_gpu.support.arrays import Array, Bool, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

_BITS = 16
"""The bits used in each word. Using half of an int32 avoids its sign bit."""


class BitSets(NamedTuple):
    """Number ``i`` is bit ``i % 16`` of word ``i // 16``."""

    words: Int[Array, "word trial"]
    before: Int[Array, "word trial"]
    """How many numbers the earlier words hold."""
    count: Int[Array, "trial"]
    """The size of each set. It is less than the count of numbers given only if one came twice."""

    @classmethod
    def of(
        cls,
        backend: Backend,
        limit: int,
        number: Int[Array, "row trial"],
        wanted: Bool[Array, "row trial"],
    ) -> BitSets:
        """The wanted numbers, which are below ``limit``, a multiple of 16."""
        xp, trials = backend.xp, number.shape[1]
        cell = number // _BITS * trials + rows(backend, trials, 0)
        bit = wanted.astype("int32") << (number % _BITS)
        words = xp.zeros(limit // _BITS * trials, dtype="int32")
        words = backend.put_add(words, *backend.keep((cell, bit))).reshape(-1, trials)
        held = backend.keep(_ones(words))
        so_far = backend.cumsum(held, 0)
        return backend.keep(cls(words, so_far - held, so_far[-1]))

    def below(self, backend: Backend, number: Int[Array, "row trial"]) -> Int[Array, "row trial"]:
        """How many of each trial's numbers are lower than these."""
        word, before = (backend.keep(pick(backend, part, number // _BITS)) for part in self[:2])
        return before + _ones(word & ((1 << (number % _BITS)) - 1))

    def unpacked(
        self, backend: Backend, members: int
    ) -> tuple[Bool[Array, "member number trial"], Int[Array, "member number trial"]]:
        """For every number, whether it is in the set, and ``below``."""
        word, before = (
            backend.keep(part.reshape(len(part), members, 1, -1).swapaxes(0, 1))
            for part in self[:2]
        )
        bit, shape = 1 << rows(backend, _BITS), (members, -1, word.shape[-1])
        held, below = (word & bit) > 0, before + _ones(word & (bit - 1))
        return held.reshape(shape), below.reshape(shape)


def _ones(word: Array) -> Array:
    """The set bits among the lowest 16, added up in pairs, then fours, eights and sixteens."""
    word = (word & 0x5555) + ((word >> 1) & 0x5555)
    word = (word & 0x3333) + ((word >> 2) & 0x3333)
    word = (word + (word >> 4)) & 0x0F0F
    return (word + (word >> 8)) & 0x1F
