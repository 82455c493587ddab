"""GPX 1.1, with a route per salesman who is not idle. Its schema fixes the order of elements."""

from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.io.writers.totals import about_prizes, names_left_out
from mtsp_gpu.io.writers.visits import LEFT_OUT
from mtsp_gpu.io.writers.wording import Wording
from mtsp_gpu.model import clock
from mtsp_gpu.model.figures import rounded
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import one_line

_NAMESPACE = "http://www.topografix.com/GPX/1/1"
_OUR_NAMESPACE = "urn:mtsp-gpu:gpx"


def gpx(problem: Problem, solution: Solution) -> str:
    degrees, tables = problem.degrees, timetables(problem, solution.routes)
    words = Wording(problem, solution, tables)

    def add_point(parent: Element, tag: str, row: int, **texts: str) -> Element:
        assert degrees is not None
        lat, lon = degrees[row].round(8)
        # GPX allows no exponent in a number, and wants a longitude of 180 as -180.
        point = SubElement(parent, tag, lat=f"{lat:.8f}", lon=f"{(lon + 180) % 360 - 180:.8f}")
        details = (problem.details or {}).items()
        texts["cmt"] = "; ".join(f"{heading}: {own[row]}" for heading, own in details if own[row])
        texts["name"] = problem.name(row)
        for name in ("time", "name", "cmt", "desc", "type"):
            if texts.get(name):
                SubElement(point, name).text = one_line(texts[name])
        return point

    root = Element("gpx", version="1.1", creator="mtsp-gpu", xmlns=_NAMESPACE)
    if problem.prize is not None:
        metadata = SubElement(root, "metadata")
        about = about_prizes(problem, solution), names_left_out(problem, solution)
        SubElement(metadata, "desc").text = ": ".join(filter(None, about))
        _extend(metadata, "salesmen", problem.salesmen)  # There may be no route to say so.
    # Whoever reads a file's waypoints takes them for all its places, so all are listed or none.
    skipped = set(solution.skipped)
    for row in range(problem.size) if skipped else ():
        add_point(root, "wpt", row, type=LEFT_OUT * (row in skipped))
    for salesman, own in enumerate(tables):
        if not own.rows:
            continue
        route = SubElement(root, "rte")
        SubElement(route, "name").text = one_line(problem.salesman_name(salesman))
        shift = f"{words.date} {words.shift(own)}".strip() * problem.timed
        length = rounded(solution.lengths[salesman], words.unit)
        SubElement(route, "desc").text = ", ".join(filter(None, (length, shift)))
        SubElement(route, "number").text = str(salesman)
        _extend(route, "salesmen", problem.salesmen)
        for place, row in enumerate(own.rows):
            kind = "reload" * bool(own.reloads[place])
            about_visit = f"{kind}: " * bool(kind) + words.visit(own, place)
            time = _in_utc(problem, own.arrivals[place])
            point = add_point(route, "rtept", row, time=time, desc=about_visit, type=kind)
            _extend(point, "row", row)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _in_utc(problem: Problem, time: float) -> str:
    """GPX has its times in UTC, so this is empty unless the clock has a date and a time zone."""
    found = clock.moment(problem, time)
    if not isinstance(found, datetime) or found.tzinfo is None:
        return ""
    return found.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _extend(element: Element, name: str, number: int) -> None:
    """Add what ``check`` needs to read the routes back. Other programs pass over extensions."""
    SubElement(SubElement(element, "extensions"), name, xmlns=_OUR_NAMESPACE).text = str(number)
