"""From flags to the API's arguments."""

import json
import re
from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtsp_gpu.cli.arguments import LISTED
from mtsp_gpu.cli.terminal import describe, say
from mtsp_gpu.errors import InputError
from mtsp_gpu.fewest import by_counting
from mtsp_gpu.io import depots, reader
from mtsp_gpu.io.keywords import OFFERED
from mtsp_gpu.io.positions import BASES, Position
from mtsp_gpu.io.reading import Hints, Origin, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.headings import ROLES
from mtsp_gpu.model import units
from mtsp_gpu.model.checks import MOST_SALESMEN
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.problem import PER_SALESMAN, UNITS, Problem
from mtsp_gpu.solve import Options

FEWEST = "fewest"
COLUMN_FLAGS = {
    "service": "service", "groups": "group", "names": "name",
    "demand": "demand", "allowed": "allowed", "window": "window", "prize": "prize",
}  # fmt: skip
"""The keywords whose flags may name a column, each with that column's role."""
_AS_GIVEN = ("salesmen", "objective", "closed", "metric", *UNITS)
"""The keywords whose flags need no parsing here."""


def _number(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


def _for_every_stop(flags: Namespace, keyword: str) -> float | str | None:
    """The flag's value, if it is an amount and not a column."""
    text = getattr(flags, keyword) if keyword in (*units.DIMENSIONS, "prize") else None
    if text is None or isinstance(_number(text), float):
        return text and _number(text)
    if text == "file" and keyword in OFFERED:
        return "file"
    if keyword == "window":
        return text if re.match(r"\W*\d|(before|after|from|until|by) \d", text) else None
    with suppress(InputError):
        return text if units.quantity(keyword, text) else None
    return None


def hints(flags: Namespace) -> Hints:
    columns = {role: getattr(flags, f"{role}_column") for role in ROLES}
    for keyword, role in COLUMN_FLAGS.items():
        value = getattr(flags, keyword)
        if value is not None and _for_every_stop(flags, keyword) is None:
            columns[role] = value
    visit = flags.visit
    if visit is not None and not depots.is_a_file(visit, ()):
        visit = visit.split(",")
    found = reader.hints_of(
        _with_none({role: column for role, column in columns.items() if column is not None}),
        flags.layout,
        flags.decimal,
        flags.encoding,
        flags.sheet,
        _with_none(_assignments("--fleet-column", "ROLE=COLUMN", flags.fleet_column)),
        flags.rules,
        visit,
    )
    given = {name: getattr(flags, name) for name in (*OFFERED, "capacity")}
    given |= {name: _for_every_stop(flags, name) for name in ("window", "prize")}
    given = {name: text for name, text in given.items() if text is not None}
    for name in BASES:
        if (text := getattr(flags, name)) is not None:
            given[name] = [
                item.strip() for item in text.split(",") if item.strip() != "none"
            ] or None
    return replace(found.given(given), has_fleet=bool(flags.fleet or flags.fleet_sheet))


def _with_none(columns: Mapping[str, str]) -> dict[str, str | None]:
    return {role: None if column == "none" else column for role, column in columns.items()}


def _assignments(flag: str, form: str, items: Sequence[str]) -> dict[str, str]:
    """Parse a repeated flag such as ``--set``."""
    found = {}
    for item in items:
        name, equals, text = item.partition("=")
        if not equals:
            raise InputError(f"{flag} takes {form}; got {item!r}")
        found[name.strip().replace("-", "_")] = text
    return found


def fleet_of(flags: Namespace, stops: Source | None = None) -> reader.Sheets | None:
    """The fleet's tables, which may be in the workbook of the ``stops``."""
    own = stops.hints if stops else hints(flags)
    sheets = reader.fleet_sheets(flags.fleet, flags.fleet_sheet, own, stops)
    if sheets and isinstance(source := sheets[0][1].source, Source):
        refuse_overwriting(source, outputs_of(flags))
    return sheets


def overrides_of(flags: Namespace, names: Any = None) -> dict[str, Any]:
    """The arguments of ``Problem`` that the flags give. ``names`` are those of the file's rows."""
    found = {name: getattr(flags, name) for name in _AS_GIVEN if getattr(flags, name) is not None}
    if flags.salesmen == FEWEST:
        del found["salesmen"]
    for name in LISTED:
        if (text := getattr(flags, name)) is not None:
            items = [item.strip() for item in text.split(",")]
            values = [None if item in ("", "none") else _number(item) for item in items]
            found[name] = values if len(values) > 1 else values[0]
    if flags.hours is not None:
        # Each is a list, so that two deadlines are not taken for the two sides of one window.
        spans = [[item] for item in flags.hours.split(",")]
        found["hours"] = {"file": "file", "none": None}.get(flags.hours, spans)
    if flags.pairs is not None:
        found["pairs"] = _pairs(flags.pairs, names or ())
    for name in COLUMN_FLAGS:
        if (value := _for_every_stop(flags, name)) is not None or getattr(flags, name) == "none":
            found[name] = value
    for name in BASES:
        if depots.is_a_file(text := getattr(flags, name), names or ()):
            refuse_overwriting(Source(text), outputs_of(flags))
            found[name] = depots.positions_in(name, text, hints(flags))
        elif text is not None:
            found[name] = _rows(name, text, names or (), by_name=flags.visit is not None)
    if flags.salesman_names is not None:
        found["salesman_names"] = [name.strip() for name in flags.salesman_names.split(",")]
    return found


def _row(flag: str, item: str, names: Sequence[str]) -> int | str:
    """Digits mean a row, unless there is no such row and they are a name."""
    if not (item.lstrip("-").isdecimal() and len(item) < 19):
        return item
    if item not in names:
        return int(item)
    if not 0 <= int(item) < len(names):
        return item
    if names[int(item)] != item:
        Origin(f"--{flag} {item}").warn(
            f"that is row {item}, counted from 0, whose name is {names[int(item)]}; the one "
            f"named {item} is row {list(names).index(item)}"
        )
    return int(item)


def _pairs(text: str, names: Sequence[str]) -> Any:
    if text in ("file", "none"):
        return None if text == "none" else text
    pairs = [item.split(":") for item in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"--pairs takes FIRST:SECOND, several with commas, or file; got {text!r}")
    stops = [[item.strip() for item in pair] for pair in pairs]
    return [[own if own in names else _row("pairs", own, ()) for own in pair] for pair in stops]


def _rows(keyword: str, text: str, names: Sequence[str], *, by_name: bool) -> Any:
    """Parse ``--depot`` or ``--end``. Numbers with a decimal point are a position."""

    def one(item: str) -> int | str | None:
        return None if item == "none" else item if by_name else _row(keyword, item, names)

    if text.lower() in ("none", "centroid"):
        return None if text.lower() == "none" else "centroid"
    items, known = [item.strip() for item in text.split(",")], {str(n).casefold() for n in names}
    if "," in text and text.casefold() in known:
        return text
    are_numbers = all(re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", item) for item in items)
    if are_numbers and "." in text and len(items) in (2, 3) and not known.issuperset(items):
        return Position.of(keyword, items)
    return list(map(one, items))


def problem_of(
    flags: Namespace, source: Origin, reading: Reading, fleet: reader.Sheets | None
) -> tuple[Problem, Reading]:
    """The file's problem, changed by the fleet and then by the flags; and how it was read."""
    overrides = overrides_of(flags, reading.keywords.get("names"))
    reading = reader.with_sheets(reading, fleet, overrides)
    return build(flags, source, reading, overrides), reading


def build(flags: Namespace, source: Origin, reading: Reading, overrides: dict[str, Any]) -> Problem:
    """With ``-m fewest``, the problem has the fewest salesmen that counting does not rule out."""
    if flags.salesmen != FEWEST or flags.run[1] in ("check", "plot"):
        return reader.build(source, reading, overrides)
    if flags.run[1] == "cluster":
        raise InputError("-m fewest is for solve and batch")
    reading, overrides = reading._replace(keywords=_of_one(reading.keywords)), _of_one(overrides)
    for name in PER_SALESMAN:
        own = (reading.keywords | overrides).get(name)
        if listed(own.value if isinstance(own, units.Quantity) else own):
            raise InputError("the fewest salesmen can be found only if they are all alike")
    ample = {"salesmen": min(reading.rows, MOST_SALESMEN), "min_stops": 0, "salesman_names": None}
    problem = reader.build(source, reading, overrides | ample)
    min_stops = (reading.keywords | overrides).get("min_stops", 1)
    return problem.replace(salesmen=by_counting(problem), min_stops=min_stops)


def _of_one(keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords with one value in place of each list that is the same for every salesman."""
    lists = {name: listed(keywords.get(name)) for name in PER_SALESMAN}
    return keywords | {
        name: own[0] for name, own in lists.items() if own and all(x == own[0] for x in own)
    }


def read_file(flags: Namespace) -> tuple[Source, Reading]:
    source = Source(flags.file, hints(flags))
    refuse_overwriting(source, outputs_of(flags))
    return source, reader.read_one(source)


def read_problem(flags: Namespace) -> Problem:
    """The problem of a command that takes one file. How it was read is printed."""
    source, reading = read_file(flags)
    problem, reading = problem_of(flags, source, reading, fleet_of(flags, source))
    if not flags.quiet:
        say(describe(source.name, problem, reading.summary))
    return problem


def outputs_of(flags: Namespace) -> list[str]:
    """Every file that the command is to write."""
    named = [flags.output] if isinstance(flags.output, str) else flags.output or []
    return [*named, *getattr(flags, "plot", [])]


def refuse_overwriting(source: Source, outputs: list[str]) -> None:
    for path in outputs:
        if source.comes_from(Path(path).expanduser()):
            raise InputError(f"{path}: that is the input file; choose another output")


def options(flags: Namespace) -> Options:
    settings: dict[str, Any] = _assignments("--set", "NAME=VALUE", flags.set)
    for name, text in settings.items():
        with suppress(ValueError):
            settings[name] = json.loads(text.lower())
    return Options.of(
        flags.method, settings, flags.time_limit, flags.iterations, flags.seed, flags.backend
    )
