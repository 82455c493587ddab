"""Join the pieces of a tour into one loop by a random walk, after Pósa's rotations (1976).

The end of one piece leads on to a node. If that takes in a whole piece, there is one piece fewer.
Otherwise the node's neighbour loses its link, and becomes the end that moves next::

    into another piece          a b, c d e   ->  a b d e, c
    into its own, two-way       a b c d e    ->  a b e d c
    into its own, one-way       a b c d e    ->  a b, and the loop c d e
"""

from __future__ import annotations

import random
from itertools import count

import numpy as np

from mtsp_gpu.support.arrays import Array, Float, Ints

_RESTLESS = 0.05
"""The share of steps that turn to another end, since one end can be trapped."""
_NEAR = 8
"""Half of the steps take one of so many shortest links, and the others take any."""


class PieceWalk:
    """Pieces that hold every node once, and no forbidden link. No step makes more of them, except
    by splitting off a loop, which any of its nodes can join to a piece again."""

    def __init__(self, lengths: Float[Array, "node node"], tour: Ints, rng: random.Random) -> None:
        allowed, self._rng = np.isfinite(lengths), rng
        self._both_ways = bool((allowed == allowed.T).all())
        self._links = [
            dict.fromkeys(own[np.argsort(row[own], kind="stable")].tolist())
            for row, own in zip(lengths, map(np.flatnonzero, allowed), strict=True)
        ]
        """Where each node may lead, the nearest first."""
        self._pieces: dict[int, Ints] = {}
        self._piece_of, self._numbers = np.zeros(len(tour), int), count()
        for piece in np.split(tour, np.flatnonzero(~allowed[tour[:-1], tour[1:]]) + 1):
            self._active = self._add(piece)
        self._lost = -1
        """The node that the active piece's end led to until the last step."""

    @property
    def gaps(self) -> int:
        """At most so many links of ``tour`` are forbidden."""
        whole = len(self._pieces) == 1 and self._is_loop(self._pieces[self._active])
        return 0 if whole else len(self._pieces)

    def tour(self) -> Ints:
        return np.concatenate(list(self._pieces.values()))

    def step(self) -> None:
        path = self._pieces[self._active]
        links = [node for node in self._links[path[-1]] if node != self._lost]
        if self._both_ways and len(path) > 1:
            links = [node for node in links if node != path[-2]]
        if not links or self._rng.random() < _RESTLESS:
            self._go_elsewhere()
        elif not any(map(self._joined, links)):
            self._displace(self._rng.choice(links[: self._rng.choice((_NEAR, len(links)))]))

    def _go_elsewhere(self) -> None:
        self._active, self._lost = self._rng.choice(list(self._pieces)), -1
        piece = self._pieces[self._active]
        if self._is_loop(piece):
            self._pieces[self._active] = np.roll(piece, self._rng.randrange(len(piece)))
        elif self._both_ways:
            self._pieces[self._active] = piece[::-1]

    def _joined(self, node: int) -> bool:
        """Lead on to the node, if that takes in the whole of another piece."""
        number = self._piece_of[node]
        if number == self._active:
            return False
        piece = self._pieces[number]
        if self._both_ways and piece[-1] == node:
            piece = piece[::-1]
        elif piece[0] != node:
            if not self._is_loop(piece):
                return False
            place = (piece == node).argmax()
            piece = np.concatenate([piece[place:], piece[:place]])
        del self._pieces[number]
        self._extend(piece)
        self._lost = -1
        return True

    def _displace(self, node: int) -> None:
        """Lead on to the node. Its neighbour loses its link to it, and is the next end to move."""
        number = int(self._piece_of[node])
        piece = self._pieces[number]
        place, self._lost = int((piece == node).argmax()), node
        if number != self._active:
            if self._both_ways and self._rng.random() < 0.5:
                piece, place = piece[::-1], len(piece) - 1 - place
            self._extend(piece[place:])
            self._pieces[number], self._active = piece[:place], number
        elif self._both_ways:
            self._pieces[number] = np.concatenate([piece[: place + 1], piece[:place:-1]])
        elif place:
            self._pieces[number] = piece[:place]
            self._add(piece[place:])
        else:
            self._go_elsewhere()

    def _is_loop(self, piece: Ints) -> bool:
        return piece[0] in self._links[piece[-1]]

    def _extend(self, nodes: Ints) -> None:
        self._pieces[self._active] = np.concatenate([self._pieces[self._active], nodes])
        self._piece_of[nodes] = self._active

    def _add(self, piece: Ints) -> int:
        number = next(self._numbers)
        self._pieces[number], self._piece_of[piece] = piece, number
        return number
