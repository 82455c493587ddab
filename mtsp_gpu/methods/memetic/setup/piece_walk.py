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
        self._allowed, self._all_two_way = allowed, bool((allowed == allowed.T).all())
        self._links, self._opposite = _nearest_first(lengths), _nearest_first(lengths.T)
        self._backwards = False
        """Whether every piece and link is turned round, so that the pieces' beginnings move."""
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
        return np.concatenate(list(self._pieces.values()))[:: -1 if self._backwards else 1]

    def step(self) -> None:
        path = self._pieces[self._active]
        links = [node for node in self._links[path[-1]] if node != self._lost]
        if self._all_two_way and len(path) > 1:
            links = [node for node in links if node != path[-2]]
        if not links or self._rng.random() < _RESTLESS:
            self._go_elsewhere()
        elif not any(map(self._joined, links)):
            self._displace(self._rng.choice(links[: self._rng.choice((_NEAR, len(links)))]))

    def _turn_round(self) -> None:
        self._pieces = {number: piece[::-1] for number, piece in self._pieces.items()}
        self._links, self._opposite = self._opposite, self._links
        self._allowed, self._backwards = self._allowed.T, not self._backwards

    def _go_elsewhere(self) -> None:
        if self._rng.random() < 0.5:
            self._turn_round()
        self._active, self._lost = self._rng.choice(list(self._pieces)), -1
        piece = self._pieces[self._active]
        if self._is_loop(piece):
            self._pieces[self._active] = np.roll(piece, self._rng.randrange(len(piece)))
        elif self._rng.random() < 0.5 and self._is_two_way(piece):
            self._pieces[self._active] = piece[::-1]

    def _joined(self, node: int) -> bool:
        """Lead on to the node, if that takes in the whole of another piece."""
        number = self._piece_of[node]
        if number == self._active:
            return False
        piece = self._pieces[number]
        if piece[-1] == node and self._is_two_way(piece):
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
            gained, left = piece[place:], piece[:place]
            if (
                len(gained) > 1
                and self._rng.random() < 0.5
                and self._is_two_way(piece[: place + 1])
            ):
                gained, left = piece[place::-1], piece[place + 1 :]
            self._extend(gained)
            self._pieces[number], self._active = left, number
        elif self._is_two_way(np.append(piece[place + 1 :], node)):
            self._pieces[number] = np.concatenate([piece[: place + 1], piece[:place:-1]])
        elif place:
            self._pieces[number] = piece[:place]
            self._add(piece[place:])
        else:
            self._go_elsewhere()

    def _is_two_way(self, nodes: Ints) -> bool:
        return self._all_two_way or bool(self._allowed[nodes[1:], nodes[:-1]].all())

    def _is_loop(self, piece: Ints) -> bool:
        return bool(self._allowed[piece[-1], piece[0]])

    def _extend(self, nodes: Ints) -> None:
        self._pieces[self._active] = np.concatenate([self._pieces[self._active], nodes])
        self._piece_of[nodes] = self._active

    def _add(self, piece: Ints) -> int:
        number = next(self._numbers)
        self._pieces[number], self._piece_of[piece] = piece, number
        return number


def _nearest_first(lengths: Float[Array, "node node"]) -> list[list[int]]:
    """Where each node may lead."""
    allowed = map(np.flatnonzero, np.isfinite(lengths))
    return [
        own[np.argsort(row[own], kind="stable")].tolist()
        for row, own in zip(lengths, allowed, strict=True)
    ]
