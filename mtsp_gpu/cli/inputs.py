"""From flags to the API's arguments."""

import json
from argparse import Namespace
from contextlib import suppress
from typing import Any

from mtsp_gpu.cli.terminal import describe, say
from mtsp_gpu.errors import InputError
from mtsp_gpu.io import reader, routes
from mtsp_gpu.io.headings import ROLES
from mtsp_gpu.io.source import Hints, Reading, Source
from mtsp_gpu.problem import Problem
from mtsp_gpu.solve import Options

_PLAIN = ("salesmen", "objective", "closed", "metric", "min_stops", "max_stops", "max_length")
_BY_COLUMN = {"service": "service", "groups": "group", "names": "name"}


def _number(text: str) -> float | None:
    with suppress(ValueError):
        return float(text)
    return None


def hints(flags: Namespace) -> Hints:
    columns = {role: getattr(flags, f"{role}_column") for role in ROLES}
    for keyword, role in _BY_COLUMN.items():
        value = getattr(flags, keyword)
        if value not in (None, "none") and not (
            keyword == "service" and _number(value) is not None
        ):
            columns[role] = value
    columns = {role: column for role, column in columns.items() if column is not None}
    return reader.hints_of(columns, flags.layout, flags.decimal, flags.encoding, flags.sheet)


def problem_of(
    flags: Namespace, source: Source, reading: Reading, defaults: dict[str, Any] | None = None
) -> Problem:
    """The file's problem, changed by ``defaults`` and then by the flags."""
    overrides = (defaults or {}) | {
        name: getattr(flags, name) for name in _PLAIN if getattr(flags, name) is not None
    }
    overrides |= {keyword: None for keyword in _BY_COLUMN if getattr(flags, keyword) == "none"}
    if flags.service and _number(flags.service) is not None:
        overrides["service"] = _number(flags.service)
    if flags.depot is not None:
        overrides["depot"] = _depot(flags.depot, reading.keywords.get("names") or ())
    return reader.build(source, reading, overrides)


def _depot(text: str, names: Any) -> Any:
    def one(item: str) -> int | str:
        return int(item) if item.lstrip("-").isdecimal() and len(item) < 19 else item

    if text.lower() in ("none", "centroid"):
        return None if text.lower() == "none" else "centroid"
    is_a_name = "," in text and text.casefold() in (str(name).casefold() for name in names)
    return text if is_a_name else [one(item.strip()) for item in text.split(",")]


def read_problem(flags: Namespace, routes_path: str | None = None) -> tuple[Problem, Any]:
    """The problem, and the routes in a second file. What the flags leave open about the problem,
    such as the number of salesmen, is taken from that file."""
    source = Source(flags.file, hints(flags))
    reading, found, defaults = reader.read_one(source), None, {}
    if routes_path:
        saved = Source(routes_path)
        defaults = routes.settings_in(saved)
        if defaults.get("depot") == len(reading.keywords.get("coords", ())) > 0:
            defaults["depot"] = "centroid"  # It was added as a last row, which the file lacks.
    problem = problem_of(flags, source, reading, defaults)
    if routes_path:
        found = routes.read_routes(saved, problem)
        if flags.salesmen is None and not isinstance(problem.depot, tuple) and found:
            problem = problem.replace(salesmen=len(found))
    if not flags.quiet:
        say(describe(source.name, problem, reading.understood))
    return problem, found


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
