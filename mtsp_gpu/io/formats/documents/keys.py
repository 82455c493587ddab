"""What the keys of a JSON object, or the names of an archive's arrays, stand for."""

import re

from mtsp_gpu.io.tabular import headings
from mtsp_gpu.model import units

_FLEET = "(vehicles?|salesm[ae]n|drivers?|agents?|robots?|drones?|trucks?|fleet)"
ROLES = {
    "salesmen": f"(n|num|numberof|noof|nb|max)?{_FLEET}(count|size|number|num)?|m",
    "depot": "(depot|warehouse|home|base|hub|start|origin)s?"
    "(locations?|positions?|index|indices|idx|node|id)?",
    "end": "ends?(locations?|index|indices|idx|nodes?)?",
    "demand": "demands?",
    "capacity": f"{_FLEET}?(max)?capacit(y|ies)",
    "service": "service(times?|durations?)?",
    "speed": f"{_FLEET}?speeds?",
    "names": "(location|city|stop|place|node)?(names|labels)|addresses|cities|locations|places",
}
_RULES = {
    "window": "(time)?windows?|tws?",
    "hours": f"{_FLEET}((time)?windows?|shifts?|hours)|(work|working)?hours|shifts?",
    "pairs": "(pickups?(and)?deliver(y|ies))(pairs?)?|pairs|precedences?",
    "prize": "prizes?|profits?|rewards?|(drop)?penalt(y|ies)",
    "reload": "reload(times?|durations?)?",
    "max_distance": f"{_FLEET}?(max|maximum)(travel|route)?distances?|distancelimits?",
    "max_length": f"{_FLEET}?(max|maximum)(route)?(lengths?|times?|durations?)",
    "fixed_cost": f"{_FLEET}?fixedcosts?",
}
"""These count only if they are asked for."""


def plain(key: str) -> str:
    """The key's words run together in lower case, without its unit."""
    return "".join(word for word in headings.words(key) if len(word) < 2 or not units.unit_in(word))


def role_of(key: str) -> str | None:
    """The keyword of ``Problem`` that a key stands for."""
    return next((role for role, keys in ROLES.items() if re.fullmatch(keys, plain(key))), None)


def rule_of(key: str) -> str | None:
    """The same, for the rules that count only on request."""
    spellings = plain(key), "".join(headings.words(key))
    return next(
        (
            rule
            for rule, keys in _RULES.items()
            if any(re.fullmatch(keys, own) for own in spellings)
        ),
        None,
    )


def names_a_fleet(key: str) -> bool:
    """Whether its last word is one for vehicles, as in ``my_vans``."""
    last = "".join(headings.words(key)[-1:])
    return bool(re.fullmatch(f"{_FLEET}|vans|cars|couriers|uavs|technicians", last))


def names_stops(key: str) -> bool:
    words = "stops|customers|clients|jobs|orders|deliveries|tasks|visits|services|waypoints|targets"
    return bool(re.fullmatch(words, "".join(headings.words(key)[-1:])))
