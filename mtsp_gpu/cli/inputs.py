"""From flags to the API's arguments."""

import json
from argparse import Namespace
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mtsp_gpu.cli.terminal import describe, say
from mtsp_gpu.errors import InputError
from mtsp_gpu.io import reader, routes, stored
from mtsp_gpu.io.reading import Hints, Origin, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.headings import ROLES
from mtsp_gpu.problem import KEYWORDS, Problem
from mtsp_gpu.solve import Options

_BY_COLUMN = {"service": "service", "groups": "group", "names": "name"}
_PLAIN = [name for name in KEYWORDS if name not in ("coords", "matrix", "depot", *_BY_COLUMN)]
"""The keywords that their flags give as they are."""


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
    flags: Namespace, source: Origin, reading: Reading, defaults: dict[str, Any] | None = None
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
    refuse_overwriting(source, outputs_of(flags))
    reading, found = reader.read_one(source), None
    saved = Source(routes_path) if routes_path else None
    defaults = _defaults(flags, source, reading, saved) if saved else None
    problem = problem_of(flags, source, reading, defaults)
    if saved:
        found = routes.read_routes(saved, problem)
        if flags.salesmen is None and not isinstance(problem.depot, tuple) and found:
            problem = problem.replace(salesmen=len(found))
    if not flags.quiet:
        say(describe(source.name, problem, reading.understood))
    return problem, found


def _defaults(flags: Namespace, source: Source, reading: Reading, saved: Source) -> dict[str, Any]:
    """The saved problem's fields, but for those whose column the user has chosen."""
    problem = routes.stored_problem(saved)
    if problem is None:
        return {}
    defaults = routes.carried_over(problem, reading.rows)
    if defaults.get("names") is None:  # Names change no route, and the file's are worth having.
        defaults.pop("names", None)
    for keyword, role in _BY_COLUMN.items():
        own = reading.keywords.get(keyword)
        if role in source.hints.columns or getattr(flags, keyword) is not None:
            defaults.pop(keyword, None)
        elif own is not None and not _same(own, defaults.get(keyword, own)):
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
