"""The keywords ``window`` and ``hours``, and their checks."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks, fleet
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import Keyword, Shape, unlike_where_they_differ
from mtsp_gpu.support.arrays import Array, Float, Floats

ALWAYS = 0.0, np.inf
"""The window that is open on both sides."""


def _all_open(entries: list[Any]) -> bool:
    """Whether they are a None for each row or salesman. Two of them are one pair of times."""
    return len(entries) != 2 and all(entry is None for entry in entries)


def _spans(name: str, value: Any, what: str) -> Float[Array, "entry 2"]:
    """Checked pairs of times, in which 0 and inf stand for the open sides."""
    entries = None if hasattr(value, "shape") else fleet.listed(value)
    if entries and (any(map(fleet.listed, entries)) or _all_open(entries)):
        value = [(None, None) if entry is None else entry for entry in entries]
    given = np.array(value if entries else (), object)
    for own in given.flat:
        if isinstance(own, datetime.time) or (isinstance(own, str) and ":" in own):
            raise InputError(
                f"{name} takes numbers in the unit of the lengths, such as 480 for 08:00 if those "
                f"are minutes; got {own!r}"
            )
    spans = checks.numbers(name, value)
    if entries:  # Among durations, None has been read as 0.
        spans.flat[np.flatnonzero([own is None for own in given.flat])] = np.nan
    if spans.ndim not in (1, 2) or spans.shape[-1] != 2:
        raise InputError(
            f"{name} needs an earliest and a latest time, or such a pair for each {what}; "
            f"got shape {spans.shape}"
        )
    spans = np.where(np.isfinite(spans), spans, ALWAYS).reshape(-1, 2)
    wrong = (spans < 0) | ((spans > checks.LARGEST) & (spans < np.inf))
    for number in np.flatnonzero(wrong.any(axis=1) | (spans[:, 0] > spans[:, 1]))[:1]:
        (opens, closes), which = spans[number], f" of {what} {number}" * (len(spans) > 1)
        why = "times must be from 0 to 1e100" if wrong[number].any() else "it ends before it begins"
        raise InputError(f"{name}{which} runs from {opens:.11g} to {closes:.11g}; {why}")
    return spans


class _Spans(Keyword):
    @property
    def harmless(self) -> tuple[float, float]:
        return 0.0, checks.LARGEST

    def filled(self, numbers: Floats) -> Floats:
        return np.where(np.isfinite(numbers), numbers, ALWAYS)

    def in_range(self, numbers: Floats) -> Array:
        fine = super().in_range(numbers) | (numbers == np.inf)
        return fine & (numbers[..., :1] <= numbers[..., 1:])


class _Window(_Spans):
    axes = ("row", "side")

    def checked(self, value: Any, shape: Shape) -> Float[Array, "row 2"] | None:
        if value is None:
            return None
        spans = _spans(self.name, value, "row")
        if len(spans) not in (1, shape.rows):
            raise InputError(f"window has {len(spans)} pairs of times for {shape.rows} rows")
        return None if (spans == ALWAYS).all() else np.resize(spans, (shape.rows, 2))

    def table(self, problem: Description) -> Float[Array, "row 2"]:
        return np.tile(ALWAYS, (problem.size, 1)) if problem.window is None else problem.window

    def with_extra_row(self, value: Array) -> Array:
        return np.vstack([value, ALWAYS])


class _Hours(_Spans):
    axes = ("salesman", "side")

    def stand_ins(self, numbers: Floats) -> Floats:
        table = self.filled(numbers).reshape(len(numbers), -1, 2)
        return unlike_where_they_differ(table, super().stand_ins(table)).reshape(numbers.shape)

    def checked(self, value: Any, shape: Shape) -> Any:
        if value is None:
            return None
        spans = tuple(map(tuple, _spans(self.name, value, "salesman").tolist()))
        if len(spans) not in (1, shape.salesmen):
            raise InputError(
                f"hours has {len(spans)} pairs of times for {shape.salesmen} salesmen; "
                "give one, or one per salesman"
            )
        return spans if len(set(spans)) > 1 else None if spans[0] == ALWAYS else spans[0]

    def table(self, problem: Description) -> Float[Array, "salesman 2"]:
        return np.resize(np.array(problem.hours or ALWAYS), (problem.salesmen, 2))

    def stacked(self, problems: Sequence[Description]) -> Float[Array, "instance salesman 2"]:
        spans = [np.reshape(own.hours or ALWAYS, (-1, 2)) for own in problems]
        salesman = np.arange(max(map(len, spans)))
        return np.array([own.take(salesman, axis=0, mode="clip") for own in spans])

    def differs(self, problem: Description) -> bool:
        return np.ndim(problem.hours or ()) == 2

    def salesmen_in(self, value: Any) -> int:
        return 0 if value is None else len(_spans(self.name, value, "salesman"))


WINDOW, HOURS = _Window("window"), _Hours("hours")
