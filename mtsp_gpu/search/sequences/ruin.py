"""Choose each trial's runs, and the stops that it takes out of them.

As in SISR (Christiaens and Vanden Berghe, 2020), strings of stops are removed from the routes that
pass near a seed. Stops that are left out nearby are listed for insertion with them.
"""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.search.sequences.paths import Network
from mtsp_gpu.search.sequences.whole import Whole
from mtsp_gpu.search.state.order_rules import NODE, RELOADS
from mtsp_gpu.search.state.random import below, draws, fold, uniform
from mtsp_gpu.search.state.select import NEVER, cheapest, pick, repeated, rows, total
from mtsp_gpu.search.state.trials import Trials
from mtsp_gpu.support.arrays import Array, Bool, Int

ROOM = 4
"""How many places a run may grow by."""
_SEEDS = 4
"""So many stops are drawn, and the seed is one that breaks a rule, if any does."""
_PASSED_OVER = 0.1
"""The chance that a neighbour of the seed is ignored, for variety."""
_SPARE = 0.3
"""The chance that the last run is on a short route, wherever that may be."""
_MOST_STRINGS = 4
_SPLIT, _LONGEST_GAP = 0.4, 4
"""The chance that a string leaves some stops in its middle, and how many that can be."""
_AT_RANDOM = 0.5
"""The chance that the stops are inserted in a random order, and not by an urgency."""
_RELOADS_DROPPED = 0.3
"""The chance that a run loses the reloads that came before its removed stops."""


class RunRanges(NamedTuple):
    """Ranges of positions that do not overlap. One of fewer than two places is unused."""

    begin: Int[Array, "run trial"]
    size: Int[Array, "run trial"]
    centre: Int[Array, "run trial"]
    route: Int[Array, "run trial"]

    @property
    def end(self) -> Int[Array, "run trial"]:
        return self.begin + self.size - 1

    def enclose(self, position: Int[Array, "entry trial"]) -> Bool[Array, "entry run trial"]:
        return (self.begin < position[:, None]) & (position[:, None] < self.end)


class RuinedRuns(NamedTuple):
    runs: RunRanges
    listed: Int[Array, "entry trial"]
    """The stops to insert, in order, padded with the sink."""
    before: Int[Array, "place run trial"]
    after: Int[Array, "place run trial"]
    """The runs' entries with and without those stops, padded with the sink."""
    size: Int[Array, "run trial"]


def sink_of(trials: Trials) -> Int[Array, "trial"]:
    """The last node of each trial's member, which is padding and is at the last position."""
    return (trials.member + 1) * trials.graph.form.size - 1


def urgencies(network: Network) -> Array:
    """A row of values at the nodes for each order of insertion."""
    graph, xp = network.graph, network.graph.backend.xp
    far = graph.between(graph.head[:, :1], graph.nodes()).reshape(-1)
    found = [far, *(table.astype("float32") for table in graph.carried().values())]
    for rule in graph.form.order_rules:
        found += rule.urgencies(xp, network.tables[rule.name])
    return xp.stack(found)


def ruin(
    trials: Trials,
    network: Network,
    whole: Whole,
    urgency: Array,
    key: Int[Array, "trial"],
    shape: tuple[int, int],
) -> RuinedRuns:
    """``shape`` is the number of runs and the most stops to insert."""
    graph, backend = trials.graph, trials.graph.backend
    near = _near_seed(trials, network, whole, fold(key, 0))
    runs = _runs(trials, whole, near, fold(key, 1), shape[0])
    listed = _strings(trials, whole, runs, fold(key, 2), shape[1])
    if graph.form.prize_rule:
        listed = _with_left_out(trials, whole, near, listed, fold(key, 3))
    if graph.form.bundle_rule:
        listed = _with_mates(trials, network, whole, runs, listed)
    listed = _in_order(trials, network, urgency, listed, fold(key, 4), shape[1])
    return backend.keep(
        RuinedRuns(runs, listed, *_copies(trials, network, whole, runs, listed, fold(key, 5)))
    )


def any_stop(trials: Trials, u: Array) -> Array:
    graph = trials.graph
    heads = 2 * trials.each(graph.salesmen)
    return trials.member * graph.form.size + heads + below(u, trials.each(graph.count) - heads)


def _near_seed(
    trials: Trials, network: Network, whole: Whole, key: Array
) -> Int[Array, "rank trial"]:
    """The seed, a mate of it if it has one, and its neighbours."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    drawn = backend.keep(any_stop(trials, draws(backend, key, _SEEDS)))
    troubled = backend.take(whole.troubled, backend.take(whole.places.position, drawn))
    seed = backend.keep(pick(backend, drawn, cheapest(backend, (~troubled).astype("float32"))))
    rank = rows(backend, graph.instances.near.shape[-1])
    near = graph.neighbour(trials.member, seed, rank)
    near = xp.where(
        (rank > 0) & (uniform(fold(fold(key, _SEEDS), rank)) < _PASSED_OVER), seed, near
    )
    if rule := graph.form.bundle_rule:
        mate = rule.mates(backend, network.tables[rule.name], seed)[:1]
        near = xp.concatenate([near[:1], mate, near[1:]])
    return backend.keep(near)


def _runs(trials: Trials, whole: Whole, near: Array, key: Array, count: int) -> RunRanges:
    """Each run lies round the first candidate that the earlier runs do not hold."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    u, span = draws(backend, key, 6 + count), graph.form.span - ROOM
    drawn = trials.member * graph.form.routes + below(u[:3], trials.each(graph.salesmen))
    short = pick(backend, drawn, cheapest(backend, backend.take(whole.routes.length, drawn)))
    start, end = backend.take(whole.start, short), backend.take(whole.end, short)
    spare = start + below(u[3], end - start + 1)
    anywhere = trials.member * graph.form.size + below(u[4], trials.each(whole.served))
    candidates = backend.keep(
        xp.concatenate([backend.take(whole.places.position, near), xp.stack([spare, anywhere])])
    )
    is_spare = rows(backend, len(candidates)) == len(near)
    free, found = backend.take(whole.places.route, candidates) >= 0, list[RunRanges]()
    for number in range(count):
        wanted = free & (is_spare | (u[5] > _SPARE)) if number == count - 1 else free
        row = cheapest(backend, 2 - free.astype("float32") - wanted.astype("float32"))
        centre, used = pick(backend, candidates, row), pick(backend, free, row)
        centre = backend.keep(xp.where(used, centre, anywhere))
        route = backend.take(whole.places.route, centre)
        low, high = backend.take(whole.start, route), backend.take(whole.end, route)
        for other in found:
            low = xp.where(other.end < centre, xp.maximum(low, other.end + 1), low)
            high = xp.where(other.begin > centre, xp.minimum(high, other.begin - 1), high)
        wish = centre - span // 4 - below(u[6 + number], span // 2)
        begin = xp.maximum(xp.minimum(wish, high - span + 1), low)
        size = xp.where(used, xp.minimum(high - begin + 1, span), 1)
        found.append(backend.keep(RunRanges(xp.where(used, begin, centre), size, centre, route)))
        free = backend.keep(free & ((candidates < found[-1].begin) | (candidates > found[-1].end)))
    return backend.keep(RunRanges(*map(xp.stack, zip(*found, strict=True))))


def _strings(trials: Trials, whole: Whole, runs: RunRanges, key: Array, most: int) -> Array:
    """Strings of about equal length from the first few runs, padded with the sink."""
    backend, xp, form = trials.graph.backend, trials.graph.backend.xp, trials.graph.form
    u, entry = draws(backend, key, 2), rows(backend, most)
    count = most - below(u[0] * u[0], most)
    if form.bundle_rule:  # The mates will need room too.
        count = count - count // 3
    if form.prize_rule:
        room = trials.each(trials.graph.count - whole.served)
        count = xp.maximum(below(u[0], 2 * most // 3 + 1), count - room)
    strings = 1 + below(u[1], min(len(runs.begin), _MOST_STRINGS))
    place = backend.keep(
        ((entry.astype("float32") + 0.5) / strings.astype("float32")).astype("int32")
    )
    run = backend.keep(entry - place * strings)
    length = (((count - run).astype("float32") - 0.5) / strings.astype("float32")).astype(
        "int32"
    ) + 1
    begin, end, centre = (pick(backend, own, run) for own in (runs.begin, runs.end, runs.centre))
    offset, split, cut = (uniform(fold(fold(key, 2 + each), run)) for each in range(3))
    gap = xp.where(split < _SPLIT, 1 + below(split / _SPLIT, _LONGEST_GAP), 0)
    gap = xp.maximum(xp.minimum(gap, end - begin - 1 - length), 0)
    first = xp.maximum(
        xp.minimum(centre - below(offset, length + gap), end - length - gap), begin + 1
    )
    position = first + place + xp.where(place > below(cut, length - 1), gap, 0)
    position = backend.keep(xp.where((entry < count) & (position < end), position, sink_of(trials)))
    return backend.keep(backend.take(whole.places.node, position))


def _with_left_out(trials: Trials, whole: Whole, near: Array, listed: Array, key: Array) -> Array:
    """Fill the list up with the stops left out near the seed, and then with any others."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    sink, places = sink_of(trials), whole.places
    left_out = (backend.take(places.route, backend.take(places.position, near)) < 0) & (
        near != sink
    )
    left_out = backend.keep(left_out & ((rows(backend, len(near)) == 0) | (near != near[0])))
    number, vacancy = (backend.cumsum(own.astype("int32"), 0) for own in (left_out, listed == sink))
    nearby = total(backend, near[:, None], left_out[:, None] & (number[:, None] == vacancy))
    served = trials.each(whole.served)
    pool = trials.each(graph.count) - served
    drawn = trials.member * graph.form.size + served + below(draws(backend, key, len(listed)), pool)
    drawn = backend.take(places.node, xp.where(pool > 0, drawn, sink))
    return backend.keep(
        xp.where(listed != sink, listed, xp.where(vacancy <= number[-1], nearby, drawn))
    )


def _with_mates(
    trials: Trials, network: Network, whole: Whole, runs: RunRanges, listed: Array
) -> Array:
    """After each stop, those of its mates that are in the runs or left out."""
    backend, xp, rule = trials.graph.backend, trials.graph.backend.xp, trials.graph.form.bundle_rule
    assert rule
    mates = rule.mates(backend, network.tables[rule.name], listed)[: len(listed) - 1]
    both = backend.keep(
        xp.concatenate([listed[None], mates]).swapaxes(0, 1).reshape(-1, listed.shape[1])
    )
    position = backend.keep(backend.take(whole.places.position, both))
    free = runs.enclose(position).any(axis=1) | (backend.take(whole.places.route, position) < 0)
    return backend.keep(xp.where(free, both, sink_of(trials)))


def _in_order(
    trials: Trials, network: Network, urgency: Array, listed: Array, key: Array, most: int
) -> Int[Array, "entry trial"]:
    """The first ``most`` different stops, sorted for insertion. A bundle stays together."""
    backend, xp, form = trials.graph.backend, trials.graph.backend.xp, trials.graph.form
    sink, u = sink_of(trials), draws(backend, key, 2)
    valid = listed != sink
    if form.prize_rule or form.bundle_rule:
        valid = backend.keep(valid & ~repeated(backend, listed))
        valid = valid & (backend.cumsum(valid.astype("int32"), 0) <= most)
    leader, turn = listed, 0
    if rule := form.bundle_rule:
        leader, turn = rule.turn(backend, network.tables[rule.name], listed)
    # A stop's own number, and not its number among all the members, keeps members independent.
    chance = uniform(fold(fold(key, 2), leader - trials.member * form.size))
    urgent = backend.take(urgency, below(u[1], len(urgency)) * urgency.shape[1] + leader)
    value = xp.where(valid, xp.where(u[0] < _AT_RANDOM, chance, urgent * (1 + chance / 8)), -NEVER)
    value, tie = backend.keep(
        (value, (leader - trials.member * form.size) * 64 + xp.minimum(turn + 0 * leader, 63))
    )
    entry = rows(backend, len(listed))
    sooner = (tie[:, None] < tie) | ((tie[:, None] == tie) & (entry[:, None] < entry))
    rank = ((value[:, None] > value) | ((value[:, None] == value) & sooner)).sum(
        axis=0, dtype="int32"
    )
    chosen = backend.keep(rank)[:, None] == rows(backend, most)
    return backend.keep(
        total(backend, backend.keep(xp.where(valid, listed, sink))[:, None], chosen)
    )


def _copies(
    trials: Trials, network: Network, whole: Whole, runs: RunRanges, listed: Array, key: Array
) -> tuple[Array, Array, Array]:
    """The runs as they are, the same without the listed stops, and the sizes of those."""
    backend, xp, form = trials.graph.backend, trials.graph.backend.xp, trials.graph.form
    place, sink = rows(backend, form.span, 2), sink_of(trials)
    position = backend.keep(backend.take(whole.places.position, listed))
    inside = backend.keep(runs.enclose(position))
    sooner = (inside[:, None] & (position[:, None] < position)[:, :, None]).sum(
        axis=0, dtype="int32"
    )
    # From this place on, the shortened run has passed over the stop.
    passed = backend.keep(xp.where(inside, position[:, None] - runs.begin - sooner, form.span))
    source = runs.begin + place + sum((own <= place).astype("int32") for own in passed)
    used = runs.size > 1
    source = backend.keep(xp.where(used & (source <= runs.end), source, sink))
    before = backend.take(
        whole.entry, xp.where(used & (place < runs.size), runs.begin + place, sink)
    )
    after = backend.take(whole.entry, source)
    if (
        form.reloads
    ):  # A reload before a removed stop passes to the next stop, unless it is dropped.
        trip, is_stop = backend.keep(
            (backend.take(whole.trip, source), backend.take(network.is_stop, after & NODE))
        )
        passes = draws(backend, key, len(runs.begin)) > _RELOADS_DROPPED
        reload = (after[1:] >= RELOADS) | (passes & (trip[1:] != trip[:-1]))
        reload = (reload & is_stop[1:] & is_stop[:-1]).astype("int32")
        after = xp.concatenate([after[:1], (after[1:] & NODE) + reload * RELOADS])
    return before, after, runs.size - inside.sum(axis=0, dtype="int32")
