"""The input of a command that takes saved routes too: ``check``, ``plot`` and ``--initial``."""

import warnings
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from mtsp_gpu.cli import inputs
from mtsp_gpu.cli.terminal import describe, say
from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.io import carried, reader
from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.routes import SavedRoutes, routes_for, saved_routes
from mtsp_gpu.io.source import Source
from mtsp_gpu.model.checks import MOST_SALESMEN, integer
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.problem import PER_SALESMAN, Problem
from mtsp_gpu.support.arrays import Routes


def problem_and_routes(
    flags: Namespace, routes_path: str, *, replanning: bool = False
) -> tuple[Problem, Routes]:
    """Today's problem, and the saved routes in its rows.

    What today's file, fleet and flags leave open, such as the number of salesmen, is taken from
    the file of routes.
    """
    source, stops = inputs.read_file(flags)
    fleet, file = inputs.fleet_of(flags, source), Source(routes_path)
    overrides = inputs.overrides_of(flags, stops.keywords.get("names"))
    # The routes say how many salesmen there are, so the fleet is read again once that is known.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        first = reader.with_sheets(stops, fleet, overrides)
    saved = saved_routes(file, lambda: _places_only(source, first, overrides))
    stops = _named_alike(stops, saved)
    salesmen = _salesmen(first, overrides, len(saved.routes), replanning=replanning)
    if salesmen != first.keywords.get("salesmen"):
        overrides["salesmen"] = salesmen
    reading = reader.with_sheets(stops, fleet, overrides)
    if saved.problem:
        reading = carried.with_saved_units(reading, saved.problem)
    taken = _taken(file, saved, reading, _switched_off(source) | overrides, salesmen)
    reading = reading.as_asked(source.hints.given(taken | overrides))
    note = f"; taken from {file.name}: {', '.join(taken)}" * bool(taken)
    try:
        problem = inputs.build(flags, source, reading, taken | overrides)
    except InputError as error:
        raise InputError(f"{error}{note}") from None
    if saved.problem and (
        changed := carried.changed_by_file(saved.problem, problem, reading, overrides)
    ):
        source.warn(f"today's values replace those saved in {file.name}: {', '.join(changed)}")
    offered = [own for own in reading.offers if own in taken and not isinstance(taken[own], str)]
    if kept := _unlike_the_files(flags, reading, offered, taken | overrides, problem):
        source.warn(
            f"it offers other values than those saved in {file.name}, which are kept: "
            f"{', '.join(kept)}; to take today's, give --rules file"
        )
    if not flags.quiet:
        alike = source.hints.given({own: "file" for own in offered if own not in kept})
        say(describe(source.name, problem, reading.as_asked(alike).summary) + note)
    return problem, routes_for(file, saved, problem, replanning=replanning)


def _unlike_the_files(
    flags: Namespace, reading: Reading, names: list[str], given: dict[str, Any], problem: Problem
) -> list[str]:
    """Those of the named rules that would change if today's file were asked for its own."""
    if not names:
        return []
    asked = given | dict.fromkeys(names, "file")
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            other = inputs.build(flags, Origin(""), reading, asked)
    except InputError:
        return names
    return carried.differing(names, problem, other)


def _named_alike(stops: Reading, saved: SavedRoutes) -> Reading:
    """The rows named by their ids, if a release saved the routes under those."""
    then, names = set(saved.row_names.values()), stops.keywords.get("names") or ()
    if len(then.intersection(stops.ids)) > len(then.intersection(names)):
        return stops._replace(keywords=stops.keywords | {"names": list(stops.ids)})
    return stops


def _switched_off(source: Origin) -> dict[str, None]:
    """The keywords whose role the user has given to no column."""
    columns = source.hints.columns
    return {
        name: None for name, role in inputs.COLUMN_FLAGS.items() if columns.get(role, 0) is None
    }


def _taken(
    file: Origin, saved: SavedRoutes, reading: Reading, overrides: Mapping[str, Any], salesmen: int
) -> dict[str, Any]:
    """The arguments that the file of routes adds to today's."""
    if saved.problem:
        return carried.carried_over(file, saved.problem, reading, overrides, salesmen)
    if saved.salesman_names and "salesman_names" not in {*reading.keywords, *overrides}:
        return {"salesman_names": carried.names_for(saved.salesman_names, salesmen)}
    return {}


def _salesmen(
    reading: Reading, overrides: Mapping[str, Any], saved: int, *, replanning: bool
) -> int:
    """Today's number of salesmen, which is that of the ``saved`` routes if nothing else says.

    When routes are checked, their number also replaces a bare count such as TSPLIB's VEHICLES.
    """
    if "salesmen" in overrides:
        return integer("salesmen", overrides["salesmen"], 1, MOST_SALESMEN)
    given = {**reading.keywords, **overrides}
    lengths = {own: len(listed(given.get(own)) or ()) for own in (*PER_SALESMAN, "salesman_names")}
    stated = given.get("salesmen")
    # Depots and ends that the file only marks can be shared by any larger number of salesmen.
    shared = {"depot": reading.shares_depots, "end": given.get("end") == reading.marked_ends}
    marked = [lengths.pop(own) for own in shared if shared[own] and own not in overrides]
    if max(lengths.values()) > 1:
        return max(lengths.values())
    return stated if replanning and isinstance(stated, int) else max(1, saved, *marked)


def _places_only(source: Origin, reading: Reading, overrides: Mapping[str, Any]) -> Problem:
    """A problem with today's rows and depots, and with no rule that could refuse it."""
    wanted = ("coords", "matrix", "metric", "names", "depot")
    keywords = {name: own for name, own in reading.keywords.items() if name in wanted}
    given = {name: own for name, own in overrides.items() if name in wanted}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return reader.build(Origin(source.name), Reading(keywords, ""), given | {"min_stops": 0})
