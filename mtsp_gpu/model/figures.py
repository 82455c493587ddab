"""Figures with the precision that a person would give them."""

import math

from mtsp_gpu.model.units import SECONDS


def number(value: float, digits: int = 7) -> str:
    """To so many digits, or whole if it has more. Thousands are marked."""
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def rounded(value: float, unit: str) -> str:
    """Such as ``570 m``, ``14.1 km``, ``4 min 30 s`` or ``3 h 47 min``."""
    if not math.isfinite(value):
        return "forbidden"  # Only a forbidden link makes a figure infinite.
    if unit in SECONDS:
        return _duration(value * SECONDS[unit]) if value else f"0 {unit}"
    if unit == "km" and 0 < value < 0.995:
        return f"{number(1000 * value if value < 0.1 else round(1000 * value, -1), 2)} m"
    return f"{number(value, (2 if value < 10 else 3) if unit else 4)} {unit}".rstrip()


def _duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{number(seconds, 2)} s"
    if seconds < 599.5:
        minutes, rest = divmod(round(seconds), 60)
        return f"{minutes} min" + f" {rest:02} s" * bool(rest)
    hours, minutes = divmod(int((seconds + 30) // 60), 60)
    if not hours:
        return f"{minutes} min"
    return f"{number(hours)} h" + f" {minutes:02} min" * bool(minutes)
