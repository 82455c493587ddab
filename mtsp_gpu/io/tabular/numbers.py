"""Numbers as people type them: decimal commas, thousands marks, degrees and minutes."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.support.arrays import Floats

HEMISPHERES = {"lat": "NS", "lon": "EW"}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
"""By decimal mark: numbers whose thousands are marked with the other sign."""
_ANGLE = re.compile(
    r"(?P<before>[NSEW])?\s*(?P<sign>[+-])?(?P<d>\d+(?:[.,]\d+)?)\s*(?:[°º]\s*(?:(?P<m>\d+(?:[.,]\d+)?)\s*['′’]"
    r"\s*(?:(?P<s>\d+(?:[.,]\d+)?)\s*(?:[\"″”]|''))?)?)?\s*(?P<after>[NSEW])?"
)
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_POINT = re.compile(
    rf"(?:SRID=\d+;)?\s*POINT\s*(?:ZM?|M)?\s*\(\s*({_NUMBER})\s+({_NUMBER})(?:\s+{_NUMBER}){{0,2}}\s*\)",
    re.IGNORECASE,
)
_PART = rf"{_NUMBER}(?:°[\d.'′’\"″” ]*?)?(?: ?[NSEW])?"
_PAIR = re.compile(rf"[(\[]?\s*({_PART})(?:\s*[,;/]\s*|\s+)({_PART})\s*[)\]]?")
_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    text = cell.replace("\u2212", "-").removeprefix("'")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    found = {}
    for mark, other in (".,", ",."):
        if (other not in text and _PLAIN.fullmatch(text)) or _GROUPED[mark].fullmatch(text):
            found[mark] = float(text.replace(other, "").replace(mark, "."))
    return found


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def value_of(cell: str) -> float | None:
    """The cell's number, for a rough look at it. A mark that could be either is a decimal one."""
    return min(readings(cell).values(), key=abs, default=None)


def is_count(cell: str) -> bool:
    """Whether it is digits alone, and few enough of them for 64 bits."""
    return cell.isdecimal() and len(cell) < 19


def angle(cell: str, hemispheres: str) -> float | None:
    """Degrees from forms such as ``48°51'24"N``; ``hemispheres`` is "NS" or "EW"."""
    match = _ANGLE.fullmatch(cell.replace("\u2212", "-").upper())
    side = match and (match["before"] or match["after"])
    if not match or (side and (side not in hemispheres or match["sign"])):
        return None
    degrees, minutes, seconds = (float((match[part] or "0").replace(",", ".")) for part in "dms")
    if max(minutes, seconds) >= 60:
        return None
    size = degrees + minutes / 60 + seconds / 3600
    return -size if match["sign"] == "-" or side == hemispheres[1] else size


def position(cell: str) -> tuple[str, str] | None:
    """The two numbers of a cell such as ``50.01, 8.03``, ``(3 4)`` or ``POINT (8.03 50.01)``."""
    match = _POINT.fullmatch(cell) or (len(cell) < 80 and _PAIR.fullmatch(cell))
    return (match[1], match[2]) if match and not is_number(cell) else None


def seconds(cell: str) -> float | None:
    """The seconds in a duration such as ``0:05:00`` or ``1 days 02:00:00``."""
    match = _CLOCK.fullmatch(cell)
    if not match:
        return None
    days, hours, minutes, rest = (float(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + rest


def unambiguous(value: float, decimal: str | None) -> str:
    """The value as a cell. It has an exponent, so its decimal mark cannot mean thousands."""
    return f"{value:.17e}".replace(".", decimal or ".")


def parse(
    cells: Sequence[str],
    decimal: str | None,
    delimiter: str,
    error: Callable[[int, str], InputError],
) -> Floats:
    """The cells' values. ``1,234`` is settled by the other cells, or else refused."""
    if decimal != "," and delimiter != ";":
        try:
            values = np.array(cells, dtype=np.float64)
            if np.isfinite(values).all() and "_" not in "".join(cells):
                return values
        except ValueError:
            pass
    options = [readings(cell) for cell in cells]
    marks = (
        {decimal} if decimal else {mark for found in options if len(found) == 1 for mark in found}
    )
    marks = marks or _usual_mark(cells, delimiter)
    values = np.empty(len(cells))
    for index, (cell, found) in enumerate(zip(cells, options, strict=True)):
        candidates = (
            {found[mark] for mark in marks if mark in found} if marks else set(found.values())
        )
        if not candidates or not all(map(math.isfinite, candidates)):
            raise error(index, f"{cell[:40]!r} is not a number" if cell else "the value is missing")
        if len(candidates) > 1:
            low, high = sorted(candidates, key=abs)
            raise error(index, f"{cell!r} could be {low:g} or {high:g}; give the decimal mark")
        values[index] = candidates.pop()
    return values


def _usual_mark(cells: Sequence[str], delimiter: str) -> set[str]:
    """The decimal mark that the file's style implies, if no cell settles it. Empty if in doubt."""
    if not any("," in cell for cell in cells):
        return {"."} if delimiter != ";" or all("." in cell for cell in cells) else set()
    commas_only = not any("." in cell for cell in cells)
    return {","} if commas_only and delimiter == ";" else set()
