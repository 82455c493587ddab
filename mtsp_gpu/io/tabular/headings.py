"""Tell what a column holds from its heading."""

import re
import unicodedata
from collections.abc import Sequence

from mtsp_gpu.io.reading import Origin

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
    "name": (
        "name stopname label title stop city town place location site customer address "
        "nom nombre ort stadt id stopid nodeid node"
    ),
    "group": "group groups groupid groupname cluster clusterid",
    "service": "service servicetime serviceduration serviceminutes processingtime dwelltime",
    "depot": "isdepot depot depotflag ishome isbase",
    "instance": "instance instanceid instancename problem problemid",
    "from": "from origin source start fromid originid fromnode",
    "to": "to destination dest target end toid destinationid tonode",
    "distance": (
        "distance dist length cost weight km distancekm miles meters metres duration "
        "time traveltime minutes"
    ),
}
ROLES = tuple(_HEADINGS)
_NOT_COORDINATES = (
    "zip zipcode postcode postal plz pin phone tel telephone mobile fax house number no id year "
    "age price cost amount revenue sales quantity qty count demand weight volume load capacity "
    "population priority rating score time date duration minutes"
)
_TIME_UNITS = {
    1.0: ("s", "sec", "secs", "second", "seconds"),
    60.0: ("min", "mins", "minute", "minutes"),
    3600.0: ("h", "hr", "hrs", "hour", "hours"),
}
_RANKED = ("name", "depot", "distance")
"""Roles that several columns may fit: the heading listed first wins."""
_BY_WORD = ("lat", "lon", "x", "y", "service", "name")
"""Roles that one word of a heading may give, as in ``pickup_lat`` or ``Service min``."""


def _words(heading: str) -> list[str]:
    """``"Latitude (°N)"`` gives ``["latitude"]``, and ``"latDeg"`` gives ``["lat", "deg"]``."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", heading[:100]) if not unicodedata.combining(c)
    )
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain))
    return re.findall(r"[^\W_]+", plain.casefold())


def roles_in(source: Origin, header: Sequence[str], line: int) -> dict[str, int]:
    """The column of each role that the row names, the user's choices first."""
    words, roles = [_words(heading) for heading in header], chosen_columns(source, header)
    # A user who names one pair of coordinates does not want the other.
    unwanted = {"x": ("lat", "lon"), "lat": ("x", "y", "z")}
    skipped = {role for chosen in roles for role in unwanted.get(chosen, ())}
    twins = {}
    for role, spellings in _HEADINGS.items():
        if role in source.hints.columns or role in skipped:
            continue
        names, free = (
            spellings.split(),
            [c for c in range(len(header)) if c not in roles.values()],
        )
        joined = {column: re.sub(r"deg(rees)?$", "", "".join(words[column])) for column in free}
        found = sorted(
            (c for c in free if joined[c] in names), key=lambda c: names.index(joined[c])
        )
        if not found and role in _BY_WORD:
            found = [c for c in free if len(words[c]) <= 3 and _has_word(role, words[c], names)]
        if found:
            roles[role] = found[0]
        if len(found) > 1 and role not in _RANKED:
            twins[role] = found
    for role, found in twins.items():
        if has_places(roles) and not (role in "xyz" and "lat" in roles and "lon" in roles):
            both = " and ".join(repr(header[column]) for column in found[:2])
            raise source.error(f"columns {both} could both be {role}; say which", line)
    return roles


def _has_word(role: str, words: list[str], names: list[str]) -> bool:
    if role == "service":  # "Service min" is a time, "Service type" is not.
        return words[:1] == ["service"] and (
            "time" in words or seconds_in(" ".join(words)) is not None
        )
    return bool(set(words) & set(names[:1] if role in ("x", "y", "name") else names))


def chosen_columns(source: Origin, header: Sequence[str]) -> dict[str, int]:
    """The user's columns that are in this row, or are given by number."""
    folded, roles = [heading.casefold() for heading in header], {}
    for role, column in source.hints.columns.items():
        name = str(column).strip().casefold()
        if name in folded and not name.isdecimal():
            roles[role] = folded.index(name)
        elif name.isdecimal() and int(name) > 0:
            roles[role] = int(name) - 1
    return roles


def is_no_coordinate(heading: str) -> bool:
    return bool(set(_words(heading)) & set(_NOT_COORDINATES.split()))


def is_kind(heading: str) -> bool:
    """Whether the column says what each row is, such as a depot or a customer."""
    return _words(heading)[-1:] in (["type"], ["kind"], ["role"], ["category"])


def seconds_in(heading: str) -> float | None:
    """The seconds in the unit of time that a heading names."""
    words = _words(re.sub(r"[()\[\]]", " ", heading))
    return next((size for size, names in _TIME_UNITS.items() if set(words) & set(names)), None)


def has_places(roles: dict[str, int]) -> bool:
    return {"x", "y"} <= roles.keys() or {"lat", "lon"} <= roles.keys()


def has_pairs(roles: dict[str, int]) -> bool:
    return {"from", "to", "distance"} <= roles.keys()
