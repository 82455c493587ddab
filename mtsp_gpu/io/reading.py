"""What every reader is given, and what it gives back."""

from __future__ import annotations

import logging
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from itertools import takewhile
from traceback import walk_stack
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.model.fleet import listed

_log = logging.getLogger("mtsp_gpu")


@dataclass(frozen=True)
class Hints:
    """What the user says about a file, where it cannot be told from the file itself."""

    columns: dict[str, str | int | None] = field(default_factory=dict)
    """For a role such as ``"lat"``, the column's heading, or its number counted from 1. None says
    that no column has that role."""
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    fleet_columns: dict[str, str | int | None] = field(default_factory=dict)
    """As ``columns``, for the roles of a fleet."""
    all_rules: bool = False
    """Every rule that the file holds is asked for."""
    asked: frozenset[str] = frozenset()
    """The keywords whose rules are asked for one by one, with ``"file"``."""
    replaced: frozenset[str] = frozenset()
    """The keywords for which the user gives values, in place of the file's."""
    has_fleet: bool = False
    visit: tuple[str, ...] = ()
    """In a list of links, the only places that are stops."""
    bases: tuple[str, ...] = ("",)
    """The depots and ends that the user names. An empty name is the file's own depot."""

    def asks_for(self, keyword: str) -> bool:
        return keyword in self.asked or (self.all_rules and keyword not in self.replaced)

    def given(self, overrides: Mapping[str, Any]) -> Hints:
        """The hints, with what a reader must know of the user's arguments for ``Problem``."""
        asked = {name for name, own in overrides.items() if isinstance(own, str) and own == "file"}
        places = [overrides.get(name) for name in ("depot", "end")]
        names = [str(item) for own in places for item in listed(own) or [own] if item is not None]
        return replace(
            self,
            asked=frozenset(asked),
            replaced=frozenset(overrides.keys() - asked),
            bases=tuple(names if "depot" in overrides else ["", *names]),
        )

    @property
    def chosen(self) -> dict[str, str | int]:
        """The roles that are given to a column."""
        return {role: column for role, column in self.columns.items() if column is not None}


class Loads(NamedTuple):
    """Demands that count only if a capacity is asked for."""

    title: str
    """What the file calls them."""
    demand: Callable[[], Any]
    """This and ``capacity`` parse only when called, so a bad cell does no harm until then."""
    capacity: Callable[[], Any] | None = None


class Offer(NamedTuple):
    """A rule in a file that counts only if it is asked for, since a release left it out.

    The user asks with ``rules="file"``, or with ``"file"`` as the value of the rule's keyword.
    """

    title: str
    """What the file calls it."""
    read: Callable[[], Mapping[str, Any]]
    """Gives the rule's keyword, and any that come with it, such as the demand of pairs. It is
    called only on request, so a bad cell does no harm until then. A value may be a ``Quantity``,
    and times may be spelled in any way that ``times.py`` knows."""
    is_asked: bool = False
    """The user has asked in another way, such as by naming its column."""

    @classmethod
    def of(cls, title: str, **keywords: Any) -> Offer:
        """For values that are parsed already."""
        return cls(title, lambda: keywords)


class Pins(NamedTuple):
    """A column that may say who is allowed to serve each row."""

    heading: str
    allowed: dict[int, list[str]]
    are_likely: bool = True
    is_a_guess: bool = True


class Reading(NamedTuple):
    """What a file holds."""

    keywords: dict[str, Any]
    """Arguments for ``Problem``."""
    understood: str
    """How the file was read, in words, such as which column gave what."""
    planar: bool = False
    """The columns are headed x and y, so they cannot be taken for latitude and longitude."""
    shares_depots: bool = False
    """The depots are marked places, with no word on how many salesmen each has."""
    doubts: tuple[tuple[str, str], ...] = ()
    """Guesses that could change the routes. Each is the keywords, split by spaces, of which any
    would settle it, and the warning to give if the user gives none of them."""
    unused: tuple[str, ...] = ()
    """What is left out although it looks like a rule. It is named in a warning."""
    units: Mapping[str, str | None] = MappingProxyType({})
    """The unit of each keyword for which the file names one."""
    loads: Loads | None = None
    on_request: Mapping[str, Any] = MappingProxyType({})
    """For a keyword, the ``Offer`` of its rule. A plain value is offered under its own name."""
    speed_factors: Sequence[float] | None = None
    """For each salesman, the factor by which the given speed is multiplied."""
    skills: Sequence[Collection[Any]] | None = None
    """For each row, the skills that its salesman must have."""
    other_names: Callable[[], Iterable[Sequence[str]]] = tuple
    """Gives the rows' names as each column of the table would have them."""
    ignored: tuple[str, ...] = ()
    """All else that is left out. It is named only in the ``summary``."""
    salesmen_at_most: bool = False
    """The file's number of salesmen is the most that may be used, so some may stay idle."""
    marked_ends: Sequence[int] = ()
    """Rows that are marked as ends, with no word on which salesman finishes at which."""
    pins: Pins | None = None
    """The column that gave ``allowed``, or could have, if only its heading suggests that."""
    ids: Sequence[str] = ()
    """An id for each row, by which it may be referred to as well as by its name."""
    names_are_guessed: bool = False
    """The names come from a column that a release left out, so digits in a fleet are still rows."""
    defaults: Mapping[str, Any] = MappingProxyType({})
    """Arguments that apply only if nothing else gives them, not even a saved solution."""
    is_of_links: bool = False
    """It lists links, so the hint ``visit`` has chosen among its places."""
    advice: str = ""
    """How to ask for what is ``unused``."""

    @property
    def offers(self) -> dict[str, Offer]:
        """Those that the file's other keywords, such as a fleet's, have not replaced."""
        return {
            name: own if isinstance(own, Offer) else Offer.of(name, **{name: own})
            for name, own in self.on_request.items()
            if self.keywords.get(name) is None
        }

    def as_asked(self, hints: Hints) -> Reading:
        """The reading, with each offer marked as asked for if it is."""
        offers = {
            name: own._replace(
                is_asked=(own.is_asked or hints.asks_for(name)) and name not in hints.replaced
            )
            for name, own in self.offers.items()
        }
        return self._replace(on_request=offers) if offers else self

    @property
    def left_out(self) -> str:
        declined = (own.title for own in self.offers.values() if not own.is_asked)
        return ", ".join((*declined, *self.unused, *self.ignored))

    @property
    def summary(self) -> str:
        """How the file was read, with everything in it that is not used."""
        taken = "".join(f"; {own.title}" for own in self.offers.values() if own.is_asked)
        return self.understood + taken + f"; not used: {self.left_out}" * bool(self.left_out)

    @property
    def rows(self) -> int:
        places = (self.keywords.get(name) for name in ("coords", "matrix"))
        return next((len(rows) for rows in places if isinstance(rows, Sized)), 0)


class Origin:
    """Where a table comes from, for the sake of messages, and how to read it."""

    def __init__(self, name: str, hints: Hints | None = None) -> None:
        self.name, self.hints = name, hints or Hints()

    def error(self, message: str, row: int | None = None, column: str | None = None) -> InputError:
        """An error that names the file and the place in it."""
        place = (
            [self.name] + [f"row {row}"] * (row is not None) + [f"column {column}"] * bool(column)
        )
        return InputError(f"{', '.join(place)}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", InputWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """The ``stacklevel`` that makes a warning show the user's own line, and not one of ours."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe(1)))
    return 1 + sum(1 for _ in takewhile(lambda name: name.startswith("mtsp_gpu."), modules))


Readers: TypeAlias = Iterator[tuple[str, Callable[[], Reading]]]
"""For each instance in a file, a label and a function that reads it. One may fail alone."""


def only_reading(origin: Origin, readers: Readers) -> Reading:
    """The reading of a file that must hold one instance."""
    first = next(readers, None)
    if first is None:
        raise origin.error("holds no problem")
    if second := next(readers, None):
        raise origin.error(
            f"holds several instances ({first[0][:30]}, {second[0][:30]}, ...); solve them as a "
            "batch or, if a column was wrongly taken to split it, give none as the instance column"
        )
    return first[1]().as_asked(origin.hints)


def logged(origin: Origin, reading: Reading) -> Reading:
    """Log how it was read. Python shows that unasked if it names columns that no warning does."""
    level = logging.WARNING if reading.ignored else logging.INFO
    _log.log(level, "%s: %s", origin.name, reading.summary)
    return reading
