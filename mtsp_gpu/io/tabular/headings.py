"""Tell what a column holds from its heading."""

import re
import unicodedata
from collections.abc import Sequence

from mtsp_gpu.io.reading import Origin
from mtsp_gpu.model.units import SECONDS, unit_in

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
    "end": "isend isfinish",
    "depot": "isdepot depot depotflag ishome isbase",
    "instance": "instance instanceid instancename problem problemid",
}
ROLES = tuple(_HEADINGS)
_NOT_COORDINATES = (
    "zip zipcode postcode postal plz pin phone tel telephone mobile fax house number no id year "
    "age price cost amount revenue sales quantity qty count demand weight volume load capacity "
    "population priority rating score time date duration minutes"
)
_MATTERS = frozenset(
    [
        "demand",
        "weight",
        "load",
        "volume",
        "quantity",
        "qty",
        "capacity",
        "capacitie",
        "window",
        "tw",
        "ready",
        "due",
        "deadline",
        "earliest",
        "latest",
        "open",
        "opening",
        "close",
        "closing",
        "priority",
        "skill",
        "require",
        "alt",
        "altitude",
        "elevation",
        "height",
        "speed",
        "vehicle",
        "driver",
        "salesman",
        "salesmen",
        "pickup",
        "delivery",
        "duration",
        "depot",
        "shift",
        "break",
    ]
)
_OF_PAIRS = ("from", "to", "distance")
_RANKED = ("name", "depot", "demand", "allowed", *_OF_PAIRS)
"""Roles that several columns may fit: the heading listed first wins."""
_BY_WORD = ("lat", "lon", "x", "y", "service", "demand", "name", *_OF_PAIRS)
"""Roles that one word of a heading may give, as in ``pickup_lat`` or ``Service min``."""
_WHEREABOUTS = ("address", "city", "town", "place", "location")
"""These name a row only if no column such as ``shop_name`` does."""
_OTHERS_NAMES = "group cluster country state region county street file driver vehicle instance"


def words(heading: str) -> list[str]:
    """``"Latitude (°N)"`` gives ``["latitude"]``, and ``"latDeg"`` gives ``["lat", "deg"]``."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", heading[:100]) if not unicodedata.combining(c)
    )
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain))
    return re.findall(r"[^\W_]+", plain.casefold())


def roles_in(source: Origin, header: Sequence[str], line: int) -> dict[str, int]:
    """The column of each role that the row names, the user's choices first."""
    parts, roles = [words(heading) for heading in header], chosen_columns(source, header)
    # A user who names one pair of coordinates does not want the other.
    unwanted = {"x": ("lat", "lon"), "lat": ("x", "y", "z")}
    skipped = {role for chosen in roles for role in unwanted.get(chosen, ())}
    twins = {}
    for role, spellings in _HEADINGS.items():
        if role in source.hints.columns or role in skipped:
            continue
        names, free = spellings.split(), [c for c in range(len(header)) if c not in roles.values()]
        joined = {column: re.sub(r"deg(rees)?$", "", "".join(parts[column])) for column in free}
        found = sorted(
            (c for c in free if joined[c] in names), key=lambda c: names.index(joined[c])
        )
        if role in _OF_PAIRS and has_places(roles):
            continue
        if role in _BY_WORD and (not found or joined[found[0]] in _WHEREABOUTS):
            short = [c for c in free if len(parts[c]) <= (6 if role in _OF_PAIRS else 3)]
            found = [
                c for c in short if _has_word(role, parts[c], names, sure=bool(found))
            ] or found
        if found:
            roles[role] = found[0]
        if len(found) > 1 and role not in _RANKED:
            twins[role] = found
    for role, found in twins.items():
        if has_places(roles) and not (role in "xyz" and "lat" in roles and "lon" in roles):
            both = " and ".join(repr(header[column]) for column in found[:2])
            raise source.error(f"columns {both} could both be {role}; say which", line)
    return roles


def _has_word(role: str, parts: list[str], names: list[str], *, sure: bool) -> bool:
    """``sure`` asks for no less than a heading that there is already."""
    if role == "service":  # "Service min" is a time, "Service type" is not.
        return parts[:1] == ["service"] and ("time" in parts or unit_in(" ".join(parts)) in SECONDS)
    if role in ("from", "to"):  # "Distance from A to B" is neither.
        others = ("starting", "departure") if role == "from" else ("ending", "arrival")
        return bool(parts) and parts[0] in (*names, *others)
    if role == "name" and sure and set(parts) & set(_OTHERS_NAMES.split()):
        return False
    return bool(set(parts) & set(names[:1] if role in ("x", "y", "name", "demand") else names))


def chosen_columns(source: Origin, header: Sequence[str]) -> dict[str, int]:
    """The user's columns that are in this row, or are given by number."""
    folded, roles = [heading.casefold() for heading in header], {}
    for role, column in source.hints.chosen.items():
        name = str(column).strip().casefold()
        if name in folded and not name.isdecimal():
            roles[role] = folded.index(name)
        elif name.isdecimal() and int(name) > 0:
            roles[role] = int(name) - 1
    return roles


def is_no_coordinate(heading: str) -> bool:
    return bool(set(words(heading)) & set(_NOT_COORDINATES.split()))


def is_kind(heading: str) -> bool:
    """Whether the column says what each row is, such as a depot or a customer."""
    return words(heading)[-1:] in (["type"], ["kind"], ["role"], ["category"])


def matters(heading: str) -> bool:
    """Whether it sounds like a rule that routes should keep."""
    return any(word.removesuffix("s") in _MATTERS for word in words(heading))


def is_skills(heading: str) -> bool:
    return words(heading)[-1:] in (["skill"], ["skills"], ["requires"])


def has_places(roles: dict[str, int]) -> bool:
    return {"x", "y"} <= roles.keys() or {"lat", "lon"} <= roles.keys()


def has_pairs(roles: dict[str, int]) -> bool:
    return {"from", "to", "distance"} <= roles.keys()
