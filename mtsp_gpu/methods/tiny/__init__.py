"""The proven optimum of tiny problems, by dynamic programming over sets of stops.

Up to a dozen stops these exact tables take less time than a search. Salesmen who differ are the
search's hardest case, so for them the tables go a little further where there is time. Tables of
labels, for windows and for loads that vary, are slower, and may stop short of a dozen. One problem
is a stack of one.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.tiny.sets import needs_labels, traits
from mtsp_gpu.methods.tiny.tables import Verdicts, optimum
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.rules import rules_in
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints, map_arrays
from mtsp_gpu.support.pace import slowness

_MOST_STOPS, _MOST_STOPS_IF_MIXED, _MOST_SALESMEN = 12, 15, 24
_PER_STEP, _PER_ENTRY, _PER_SPLIT = 2.5e-9, 1.5e-8, 1.3e-8
"""The seconds for a step of a path, for an entry of a table, and for a way to split a set."""
_PER_INSTANCE, _PER_INSTANCE_WITH_ORDER = 1e-5, 5e-4
"""The seconds for the rest. A rule that depends on order is asked about each instance in turn."""
_PER_LABEL_STEP, _SLOWER_BY_GAUGE = 3e-7, 3.5
"""The seconds for a step of a state's labels with one gauge, and the factor for a second gauge, for
reloads, and for tours."""
_QUICK_LABELS = 0.25
"""Labels that are expected to take more seconds than this are used only where there is time."""
_ENTRIES_PER_STATE = 16
"""A state's labels take about as much memory as this many entries of a table."""
_USUAL_SECONDS = 4.0
"""Stands in for a time limit, where the tables would go beyond a dozen stops."""
_ENTRIES_ON_CPU, _ENTRIES_ON_GPU = 2**20, 2**23
"""Instances are taken a block at a time, so that their tables have about this many entries."""


def suits(
    arrays: ProblemArrays, seconds: float | None, iterations: int | None
) -> Bool[Array, "instance"]:
    """Which instances the tables should answer. ``seconds`` is the time limit for all of them.

    With a count of iterations the answer does not depend on the clock, so that a run repeats. Nor
    does it for one problem of up to a dozen stops, which is done before a search could start.
    """
    few_salesmen = arrays.salesmen <= _MOST_SALESMEN
    found = few_salesmen & (arrays.stops <= _MOST_STOPS)
    index = np.flatnonzero(few_salesmen & (arrays.stops <= _MOST_STOPS_IF_MIXED))
    if labelled := bool(len(index)) and needs_labels(arrays):
        found[index] &= _seconds_needed(arrays, index) <= _QUICK_LABELS
    if iterations is not None or not len(index) or (len(arrays) == 1 and found[0]):
        return found
    share = (seconds or _USUAL_SECONDS) * arrays.stops[index] / arrays.stops.sum()
    needed = _seconds_needed(arrays, index) * slowness()
    if labelled:
        further = arrays.stops[index] <= _MOST_STOPS
    else:
        further = (_kinds(arrays, index, []) > 1) & ~arrays.tours[index]
    further &= needed <= share / 2
    found[index] = np.where(found[index], seconds is None or needed <= share, further)
    return found


def _kinds(arrays: ProblemArrays, index: Ints, more: list[Array]) -> Ints:
    """For each instance, how many salesmen are unlike the one before, in their traits or in these
    further tables. The first counts too."""
    salesmen = int(arrays.salesmen[index].max())
    differs = np.zeros((len(index), salesmen), bool)
    for table in more + traits(arrays, index, salesmen):
        differs |= (table != np.roll(table, 1, axis=1)).reshape(*differs.shape, -1).any(axis=2)
    return 1 + (differs & (np.arange(salesmen) < arrays.salesmen[index, None]))[:, 1:].sum(axis=1)


def settle(backend: Backend, arrays: ProblemArrays, index: Ints, context: Context) -> Verdicts:
    """Work out the tables of these instances, of which there is at least one.

    If they prove slower than expected, they stop while the instances that they have not reached
    still have half of their share of the time, for a search.
    """
    found, stops = [], int(arrays.stops[index].sum())
    stops_left = stops
    for block in _blocks(backend, arrays, index):
        with backend.float64():
            found.append(optimum(backend, arrays, block))
        stops_left -= int(arrays.stops[block].sum())
        behind = context.iterations is None and 1 - context.fraction < stops_left / stops / 2
        if behind or context.seconds_left <= 0 or context.cancelled.is_set():
            break
    return map_arrays(lambda *parts: np.concatenate(parts), *found)


def _blocks(backend: Backend, arrays: ProblemArrays, index: Ints) -> Iterator[Ints]:
    """Instances whose tables have one shape, as many at a time as the bound on memory allows."""
    shapes = np.column_stack([arrays.stops, arrays.salesmen, arrays.tours, arrays.by_total])[index]
    room = min(_ENTRIES_ON_GPU, backend.free_memory() // 128) if backend.on_gpu else _ENTRIES_ON_CPU
    room = _ENTRIES_ON_CPU // _ENTRIES_PER_STATE if needs_labels(arrays) else room
    for shape in dict.fromkeys(map(tuple, shapes.tolist())):
        alike, (stops, salesmen, *_) = index[(shapes == shape).all(axis=1)], shape
        # A block's salesmen share their paths only if they start together in all its instances.
        starts = {salesman.tobytes() for salesman in arrays.start[alike].T}
        origins = stops if arrays.tours[alike[0]] else len(starts)
        width = max(room // ((origins * stops + 3 * salesmen) << stops), 1)
        yield from (alike[first : first + width] for first in range(0, len(alike), width))


def _seconds_needed(arrays: ProblemArrays, index: Ints) -> Floats:
    """For each instance, on the reference machine."""
    stops, salesmen = arrays.stops[index] * 1.0, arrays.salesmen[index]
    starts = 1 + np.count_nonzero(np.diff(np.sort(arrays.start[index])), axis=1)
    origins, passes = np.where(arrays.tours[index], stops, starts), 2 - arrays.by_total[index]
    seconds = _PER_INSTANCE + 2**stops * (
        _PER_STEP * origins * stops**2 + _PER_ENTRY * (origins * stops + 2 * passes * salesmen)
    )
    if gauges := sum(rule.has_gauge for rule in rules_in(arrays)):
        kinds = _kinds(arrays, index, list(arrays.bases(index, int(salesmen.max()))))
        slower = _SLOWER_BY_GAUGE ** (gauges - 1 + (RELOAD in arrays.tables) + arrays.tours[index])
        seconds += _PER_LABEL_STEP * slower * kinds * 2**stops * stops**2
    if any(rule.by_order and not rule.has_gauge for rule in rules_in(arrays)):
        seconds += _PER_INSTANCE_WITH_ORDER + _PER_ENTRY * 2**stops * stops**2
    return seconds + _PER_SPLIT * passes * np.maximum(salesmen - 2, 0) * 3**stops
