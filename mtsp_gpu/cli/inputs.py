"""From flags to the API's arguments."""

import json
from argparse import Namespace
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mtsp_gpu.analysis.replanning import renumbered
from mtsp_gpu.analysis.scoring import as_lists
from mtsp_gpu.cli.terminal import describe, say
from mtsp_gpu.errors import InputError
from mtsp_gpu.fewest import by_counting
from mtsp_gpu.io import reader, routes, stored
from mtsp_gpu.io.reading import Hints, Origin, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.fleets import with_fleet
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.headings import ROLES
from mtsp_gpu.model import units
from mtsp_gpu.model.checks import MOST_SALESMEN
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.problem import PER_SALESMAN, UNITS, Problem
from mtsp_gpu.solve import Options

FEWEST = "fewest"
_BY_COLUMN = {
    "service": "service", "groups": "group", "names": "name",
    "demand": "demand", "allowed": "allowed",
}  # fmt: skip
_AS_GIVEN = ("salesmen", "objective", "closed", "metric", "distance_unit", "time_unit")
_LISTED = ("min_stops", "max_stops", "max_length", "speed", "capacity")
"""Their flags take one value, or several with commas."""


def _number(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


def _for_every_stop(flags: Namespace, keyword: str) -> float | str | None:
    """The flag's value, if it is an amount and not a column."""
    text = getattr(flags, keyword) if keyword in ("service", "demand") else None
    if text is None or isinstance(_number(text), float):
        return text and _number(text)
    with suppress(InputError):
        return text if units.quantity(keyword, text) else None
    return None


def hints(flags: Namespace) -> Hints:
    columns = {role: getattr(flags, f"{role}_column") for role in ROLES}
    for keyword, role in _BY_COLUMN.items():
        value = getattr(flags, keyword)
        if value is not None and _for_every_stop(flags, keyword) is None:
            columns[role] = value
    columns = {
        role: None if column == "none" else column
        for role, column in columns.items()
        if column is not None
    }
    return reader.hints_of(columns, flags.layout, flags.decimal, flags.encoding, flags.sheet)


def fleet_of(flags: Namespace) -> Grid | None:
    if flags.fleet is None:
        return None
    grid = reader.fleet_in(flags.fleet, hints(flags))
    if isinstance(grid.source, Source):
        refuse_overwriting(grid.source, outputs_of(flags))
    return grid


def _overrides(flags: Namespace, names: Any) -> dict[str, Any]:
    found = {name: getattr(flags, name) for name in _AS_GIVEN if getattr(flags, name) is not None}
    for name in _LISTED:
        if (text := getattr(flags, name)) is not None:
            items = [item.strip() for item in text.split(",")]
            values = [None if item in ("", "none") else _number(item) for item in items]
            found[name] = values if len(values) > 1 else values[0]
    for name in _BY_COLUMN:
        if (value := _for_every_stop(flags, name)) is not None or getattr(flags, name) == "none":
            found[name] = value
    for name in ("depot", "end"):
        if getattr(flags, name) is not None:
            found[name] = _rows(getattr(flags, name), names)
    if flags.salesman_names is not None:
        found["salesman_names"] = [name.strip() for name in flags.salesman_names.split(",")]
    return found


def problem_of(
    flags: Namespace,
    source: Origin,
    reading: Reading,
    defaults: dict[str, Any] | None = None,
    fleet: Grid | None = None,
) -> Problem:
    """The file's problem, changed by ``defaults``, then by the fleet, and then by the flags."""
    if fleet:
        before, reading = reading.keywords, with_fleet(reading, fleet)
        changed = {
            name for name, value in reading.keywords.items() if value is not before.get(name)
        }
        defaults = {name: value for name, value in (defaults or {}).items() if name not in changed}
    overrides = (defaults or {}) | _overrides(flags, reading.keywords.get("names") or ())
    if flags.salesmen != FEWEST:
        return reader.build(source, reading, overrides)
    if flags.run[1] not in ("solve", "batch", "warm"):
        raise InputError("-m fewest is for solve and batch")
    given = reading.keywords | overrides
    if any(len(set(listed(given.get(name)) or ())) > 1 for name in PER_SALESMAN):
        raise InputError("the fewest salesmen can be found only if they are all alike")
    one = {name: own[0] for name in PER_SALESMAN if (own := listed(given.get(name)))}
    ample = {"salesmen": min(reading.rows, MOST_SALESMEN), "min_stops": 0, "salesman_names": None}
    problem = reader.build(source, reading, overrides | one | ample)
    return problem.replace(
        salesmen=by_counting(problem), min_stops=(given | one).get("min_stops", 1)
    )


def _rows(text: str, names: Any) -> Any:
    def one(item: str) -> int | str | None:
        is_row = item.lstrip("-").isdecimal() and len(item) < 19
        return int(item) if is_row else None if item == "none" else item

    if text.lower() in ("none", "centroid"):
        return None if text.lower() == "none" else "centroid"
    is_a_name = "," in text and text.casefold() in (str(name).casefold() for name in names)
    return text if is_a_name else [one(item.strip()) for item in text.split(",")]


def read_problem(
    flags: Namespace, routes_path: str | None = None, *, replanning: bool = False
) -> tuple[Problem, Any]:
    """The problem, and the routes in a second file. What the flags leave open about the problem,
    such as the number of salesmen, is taken from that file."""
    source = Source(flags.file, hints(flags))
    refuse_overwriting(source, outputs_of(flags))
    reading, found = reader.read_one(source), None
    saved = Source(routes_path) if routes_path else None
    earlier = saved and routes.stored_problem(saved)
    defaults = _defaults(flags, source, reading, saved, earlier) if saved and earlier else None
    problem = problem_of(flags, source, reading, defaults, fleet_of(flags))
    if saved:
        found = routes.read_routes(saved, problem, replanning=replanning)
        if earlier and replanning:
            found = renumbered(as_lists(found), earlier.names, problem)
        alike = not (
            isinstance(problem.depot, tuple) or problem.types.any() or problem.salesman_names
        )
        if flags.salesmen is None and alike and found:
            problem = problem.replace(salesmen=len(found))
    if not flags.quiet:
        say(describe(source.name, problem, reading.summary))
    return problem, found


def _defaults(
    flags: Namespace, source: Source, reading: Reading, saved: Source, problem: Problem
) -> dict[str, Any]:
    """The saved problem's fields, but for those whose column the user has chosen."""
    defaults = routes.carried_over(problem, reading.rows, reading.keywords.get("names"))
    # These change no route by themselves, and the file's are worth having.
    for name in ("names", "demand", *UNITS):
        if defaults.get(name) is None:
            defaults.pop(name, None)
    if reading.keywords.get("allowed") and problem.size != reading.rows:
        del defaults["allowed"]
    for keyword, role in _BY_COLUMN.items():
        own = reading.keywords.get(keyword)
        if role in source.hints.columns or getattr(flags, keyword) is not None:
            defaults.pop(keyword, None)
        elif keyword == "allowed" or own is None:
            continue
        elif not _same(own, defaults.get(keyword, own)) and not (
            keyword == "service" and problem.speed
        ):
            source.warn(
                f"its {role} column gives way to the problem saved in {saved.name}; "
                f"to use the column, name it with --{keyword}"
            )
    return defaults


def _same(own: Any, saved: Any) -> bool:
    """Either may be one number that stands for every row."""
    if isinstance(saved, np.ndarray | Real):
        return bool(np.all(np.asarray(own) == saved))
    return stored.dumps(own) == stored.dumps(saved)


def outputs_of(flags: Namespace) -> list[str]:
    """Every file that the command is to write."""
    named = [flags.output] if isinstance(flags.output, str) else flags.output or []
    return [*named, *getattr(flags, "plot", [])]


def refuse_overwriting(source: Source, outputs: list[str]) -> None:
    for path in outputs:
        if source.comes_from(Path(path).expanduser()):
            raise InputError(f"{path}: that is the input file; choose another output")


def options(flags: Namespace) -> Options:
    settings = {}
    for item in flags.set:
        name, equals, text = item.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE; got {item!r}")
        try:
            value = json.loads(text.lower())
        except ValueError:
            value = text
        settings[name.strip().replace("-", "_")] = value
    return Options.of(
        flags.method, settings, flags.time_limit, flags.iterations, flags.seed, flags.backend
    )
