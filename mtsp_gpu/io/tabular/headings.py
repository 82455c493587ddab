"""Tell what a column holds from its heading."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

from mtsp_gpu.io.reading import Origin
from mtsp_gpu.model.units import SECONDS, unit_in
from mtsp_gpu.support.text import composed

_HEADINGS = {
    "x": (
        "x xcoord xcoordinate coordx coordinatex posx xpos positionx xposition pointx easting east"
    ),
    "y": (
        "y ycoord ycoordinate coordy coordinatey posy ypos positiony yposition pointy "
        "northing north"
    ),
    "z": "z zcoord zcoordinate coordz coordinatez posz zpos positionz zposition pointz",
    "lat": ("lat latitude lattitude latitud latitudine breite breitengrad enlem широта 纬度 緯度"),
    "lon": (
        "lon lng long longitude longtitude longitud longitudine lange laenge langengrad "
        "laengengrad boylam долгота 经度 経度"
    ),
    "from": "from origin source start fromid originid fromnode",
    "to": "to destination dest target end toid destinationid tonode",
    "distance": (
        "distance dist length cost weight km distancekm miles meters metres duration "
        "time traveltime minutes"
    ),
    "name": (
        "name stopname label title stop city town place location site customer address "
        "nom nombre ort stadt id stopid nodeid node"
    ),
    "group": "group groups groupid groupname cluster clusterid",
    "service": "service servicetime serviceduration serviceminutes processingtime dwelltime",
    "demand": "demand demands",
    "allowed": "allowed allowedsalesmen allowedvehicles alloweddrivers pinned pinnedto",
    "skills": "skills skill requires requiredskills",
    "oneway": "oneway directed",
    "end": "isend isfinish",
    "depot": "isdepot depot depotflag ishome isbase",
    "instance": "instance instanceid instancename problem problemid",
}
ON_REQUEST_ROLES = (
    "opens", "closes", "window", "date", "prize", "pair", "kind",
    "to_lat", "to_lon", "to_x", "to_y", "direction",
)  # fmt: skip
"""A column has one of these only if the user gives it that role, or asks for the role's rule."""
ROLES = (*_HEADINGS, *ON_REQUEST_ROLES)
_NOT_COORDINATES = (
    "zip zipcode postcode postal plz pin phone tel telephone mobile fax house number no id year "
    "age price cost amount revenue sales quantity qty count demand weight volume load capacity "
    "population priority rating score time date duration minutes"
)
_RULES = (
    "demand weight load volume quantity qty capacity capacitie window tw ready due deadline "
    "earliest latest open opening close closing priority skill require alt altitude elevation "
    "height speed vehicle driver salesman salesmen pickup delivery dropoff duration depot shift "
    "break prize profit reward penalty optional predecessor precedence"
)
"""Words that suggest a rule, without a final s."""
_RULE_ROLES = ("z", "service", "demand", "allowed", "skills", "end", "oneway", "instance", "group")
_OF_PAIRS = ("from", "to", "distance")
_ENDS_OF_LINKS = ("u v", "i j", "src dst", "tail head", "node1 node2", "nodea nodeb")
_RANKED = ("name", "depot", "demand", "allowed", "skills", "oneway", *_OF_PAIRS)
"""Roles that several columns may fit: the heading listed first wins."""
_BY_WORD = ("lat", "lon", "x", "y", "service", "demand", "name", "skills", *_OF_PAIRS)
"""Roles that one word of a heading may give, as in ``pickup_lat`` or ``Service min``."""
_WHEREABOUTS = ("address", "city", "town", "place", "location")
"""These name a row only if no column such as ``shop_name`` does."""
OTHERS_NAMES = "group cluster country state region county street file driver vehicle instance"
"""With one of these words, a heading such as ``street_name`` does not name the row itself."""


def words(heading: str) -> list[str]:
    """``"Latitude (°N)"`` gives ``["latitude"]``, and ``"latDeg"`` gives ``["lat", "deg"]``."""
    return list(_words(heading))


@lru_cache(4096)
def _words(heading: str) -> tuple[str, ...]:
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", heading[:100]) if not unicodedata.combining(c)
    )
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain))
    return tuple(re.findall(r"[^\W_]+", plain.casefold()))


def roles_in(
    source: Origin,
    header: Sequence[str],
    line: int,
    can_be: Callable[[str, int], bool] | None = None,
) -> dict[str, int]:
    """The column of each role that the row names, the user's choices first.

    ``can_be`` says whether a column's cells suit a role. Given that, two columns that both suit one
    role are an error.
    """
    parts, roles = [words(heading) for heading in header], chosen_columns(source, header)
    # A user who names one pair of coordinates does not want the other.
    unwanted = {"x": ("lat", "lon"), "lat": ("x", "y", "z")}
    skipped = {role for chosen in roles for role in unwanted.get(chosen, ())}
    if source.hints.layout in ("pairs", "graph"):  # A link may say where its two ends are.
        skipped |= {"x", "y", "z", "lat", "lon"}
    rivals = {}
    for role in _HEADINGS:
        if role in source.hints.columns or role in skipped:
            continue
        if role in _OF_PAIRS and has_places(roles):
            continue
        free = {column: own for column, own in enumerate(parts) if column not in roles.values()}
        found = _suggested(role, free)
        while can_be and (unfit := [column for column in found if not can_be(role, column)]):
            free = {column: own for column, own in free.items() if column not in unfit}
            found = _suggested(role, free)
        if found:
            roles[role] = found[0]
        if can_be and len(found) > 1 and role not in _RANKED:
            rivals[role] = found
    if source.hints.layout in ("pairs", "graph") and not roles.keys() & {"from", "to"}:
        ends = _ends_of_links(parts)
        roles = {role: own for role, own in roles.items() if own not in ends.values()} | ends
    for role, found in rivals.items():
        if has_places(roles) and not (role in "xyz" and "lat" in roles and "lon" in roles):
            both = " and ".join(repr(header[column]) for column in found[:2])
            raise source.error(f"columns {both} could both be {role}; say which", line)
    return roles


def _ends_of_links(parts: Sequence[list[str]]) -> dict[str, int]:
    """Headings such as u and v, which mean from and to only in what is known to list links."""
    joined = ["".join(own) for own in parts]
    for first, second in map(str.split, _ENDS_OF_LINKS):
        if first in joined and second in joined:
            return {"from": joined.index(first), "to": joined.index(second)}
    return {}


def _suggested(role: str, parts: dict[int, list[str]]) -> list[int]:
    """The columns whose headings suggest the role, best first. ``parts`` has each one's words."""
    names = _HEADINGS[role].split()
    joined = {column: re.sub(r"deg(rees)?$", "", "".join(own)) for column, own in parts.items()}
    found = sorted((c for c in parts if joined[c] in names), key=lambda c: names.index(joined[c]))
    if role not in _BY_WORD or (found and joined[found[0]] not in _WHEREABOUTS):
        return found
    short = [c for c in parts if len(parts[c]) <= (6 if role in _OF_PAIRS else 3)]
    return [c for c in short if _has_word(role, parts[c], names, strict=bool(found))] or found


def _has_word(role: str, parts: list[str], names: list[str], *, strict: bool) -> bool:
    """``strict`` is for when another column could have the role, so this one must be better."""
    if role == "service":  # "Service min" is a time, "Service type" is not.
        return parts[:1] == ["service"] and ("time" in parts or unit_in(" ".join(parts)) in SECONDS)
    if role in ("from", "to"):  # "Distance from A to B" is neither.
        others = ("starting", "departure") if role == "from" else ("ending", "arrival")
        return bool(parts) and parts[0] in (*names, *others)
    if role == "skills":  # "Needed skills" lists them, "Skill level" does not.
        return bool(parts) and parts[-1] in names
    if role == "name" and strict and set(parts) & set(OTHERS_NAMES.split()):
        return False
    return bool(set(parts) & set(names[:1] if role in ("x", "y", "name", "demand") else names))


def chosen_columns(source: Origin, header: Sequence[str]) -> dict[str, int]:
    """The user's columns that are in this row, or are given by number."""
    folded, roles = [composed(heading).casefold() for heading in header], {}
    for role, column in source.hints.chosen.items():
        name = composed(str(column)).strip().casefold()
        if name in folded and not name.isdecimal():
            roles[role] = folded.index(name)
        elif name.isdecimal() and int(name) > 0:
            roles[role] = int(name) - 1
    return roles


def is_turned_off(source: Origin, heading: str) -> bool:
    """Whether the heading suggests a role that the user wants no column to have."""
    off = source.hints.columns.keys() - source.hints.chosen.keys()
    return any(_suggested(role, {0: words(heading)}) for role in off & _HEADINGS.keys())


def is_no_coordinate(heading: str) -> bool:
    """Whether it names numbers of another kind, such as postcodes or prices."""
    return bool(set(words(heading)) & set(_NOT_COORDINATES.split()))


@lru_cache(64)
def coordinates_among(header: tuple[str, ...]) -> dict[str, int]:
    """The columns that are headed like coordinates, such as ``lat2`` or ``dest_lat``."""
    parts = {column: words(heading.rstrip("0123456789")) for column, heading in enumerate(header)}
    found = {role: _suggested(role, parts) for role in ("x", "y", "lat", "lon")}
    return {role: columns[0] for role, columns in found.items() if columns}


def is_height(heading: str) -> bool:
    return bool(set(words(heading)) & {"alt", "altitude", "elevation", "height", "depth"})


def is_kind(heading: str) -> bool:
    """Whether the column says what each row is, such as a depot or a customer."""
    return words(heading)[-1:] in (["type"], ["kind"], ["role"], ["category"])


@lru_cache(1024)  # A table of many instances asks again for each.
def sounds_like_a_rule(heading: str) -> bool:
    """Whether it suggests something that routes should keep to."""
    parts = words(heading)
    return bool({word.removesuffix("s") for word in parts} & set(_RULES.split())) or any(
        _suggested(role, {0: parts}) for role in _RULE_ROLES
    )


def could_be_a_flag(heading: str) -> bool:
    """Whether a heading for ``allowed`` does not mention salesmen, so it could ask yes or no."""
    return words(heading) in (["pinned"], ["allowed"])


def is_skills(heading: str) -> bool:
    return words(heading)[-1:] in (["skill"], ["skills"], ["requires"])


def has_places(roles: dict[str, int]) -> bool:
    return {"x", "y"} <= roles.keys() or {"lat", "lon"} <= roles.keys()


def has_pairs(roles: dict[str, int]) -> bool:
    return {"from", "to", "distance"} <= roles.keys()
