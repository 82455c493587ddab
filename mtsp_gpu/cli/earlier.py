"""Match a batch's instances with its results so far, which an earlier release may have written.

The results hold only each problem's fingerprint. So where that differs from today's, the ways in
which a release read the same file are tried, until one gives that fingerprint.
"""

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from pathlib import PurePath
from typing import Any, NamedTuple

from mtsp_gpu.batch.journal import Entry, fingerprint
from mtsp_gpu.cli.instances import BatchInputs, Place
from mtsp_gpu.errors import InputWarning
from mtsp_gpu.io.reading import Reading
from mtsp_gpu.problem import Problem

DIFFERENT = "its problem was different, or an earlier release read it wrongly"
_Stored = Mapping[str, Collection[str | None]]
"""The results' fingerprints, by each name without its folder, which may have moved."""


class Match(NamedTuple):
    """What is known of an instance before it is solved."""

    mark: str | None
    """Its fingerprint, or a stored one of the same problem. None if it cannot be read."""
    left_out: str = ""
    pins: str = ""
    """The heading of a column that may name who serves each stop."""
    difference: str = ""
    """If the results have another problem under its name, how that differs."""


def matched(instances: BatchInputs, before: Mapping[str, Entry]) -> dict[Place, Match]:
    """One release ignored a column such as ``pinned``, and the next took it for salesmen. Neither
    was wrong, so ``instances`` is set to go on as the results began."""
    stored = defaultdict(set)
    for name, entry in before.items():
        stored[PurePath(name).name].add(entry.fingerprint)
    found = _matches(instances, stored)
    in_doubt = [place for place, own in found.items() if own.pins and own.difference]
    for uses_pins in (True, False) if in_doubt and not instances.flags.redo_changed else ():
        instances.uses_pins = uses_pins
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            other = _matches(instances, stored)
        if settled := [own for own in in_doubt if other[own].mark and not other[own].difference]:
            warnings.warn(
                f"the results so far {'take' if uses_pins else 'do not take'} column "
                f"{found[settled[0]].pins} to name salesmen, so this batch goes on in that way; "
                "to choose, give that column or none as --allowed",
                InputWarning,
                stacklevel=2,
            )
            return other
    instances.uses_pins = None
    return found


def _matches(instances: BatchInputs, stored: _Stored) -> dict[Place, Match]:
    found = {}
    for place, problem, reading in instances.with_readings():
        if isinstance(problem, str) or reading is None:
            found[place] = Match(None)
            continue
        match = Match(
            fingerprint(problem), reading.left_out, reading.pins.heading if reading.pins else ""
        )
        known = stored.get(PurePath(place.item).name, ())
        if known and match.mark not in known:
            marks = ((fingerprint(problem, **own), why) for own, why in _as_read(problem, reading))
            mark, why = next((own for own in marks if own[0] in known), (None, DIFFERENT))
            match = match._replace(difference=why) if why else match._replace(mark=mark)
        found[place] = match
    return found


def _as_read(problem: Problem, reading: Reading) -> Iterator[tuple[dict[str, Any], str]]:
    """The fields as a release may have had them, and what was wrong with that, if anything.

    The rows may have been named from another column, and a limit on distance kept as one on length
    where the two are the same. Neither changes a route.
    """
    ways: list[tuple[dict[str, Any], str]] = [({}, "")]
    if reading.salesmen_at_most and problem.min_stops == 0:
        all_out = (
            "it was solved with every vehicle sent out, although the file only says how many are "
            "available (--min-stops 1 goes on in that way)"
        )
        just_one = (
            "it was solved for one salesman, not the file's number (-m 1 goes on in that way)"
        )
        ways += [({"min_stops": 1}, all_out), ({"min_stops": 1, "salesmen": 1}, just_one)]
    if problem.max_length is None and problem.speed is None and not problem.service_times.any():
        ways.append(({"max_length": problem.max_distance, "max_distance": None}, ""))
    added = (problem.names or ())[reading.rows :]  # Such as that of the centroid.
    for names in chain([problem.names, None], ([*own, *added] for own in reading.other_names())):
        for changes, fault in ways:
            yield changes | {"names": names}, fault
