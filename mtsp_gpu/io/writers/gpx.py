"""GPX 1.1, with a route per salesman who is not idle."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import amount, one_line

_NAMESPACE = "http://www.topografix.com/GPX/1/1"
_OUR_NAMESPACE = "urn:mtsp-gpu:gpx"


def gpx(problem: Problem, solution: Solution) -> str:
    degrees, unit = METRICS[problem.metric].degrees(problem.coords), problem.units[1]
    assert degrees is not None
    root = Element("gpx", version="1.1", creator="mtsp-gpu", xmlns=_NAMESPACE)
    for salesman, own in enumerate(timetables(problem, solution.routes)):
        if not own.rows:
            continue
        route = SubElement(root, "rte")
        SubElement(route, "name").text = one_line(problem.salesman_name(salesman))
        SubElement(route, "desc").text = amount(solution.lengths[salesman], unit)
        SubElement(route, "number").text = str(salesman)
        _extend(route, "salesmen", problem.salesmen)
        for row, arrival in zip(own.rows, own.arrivals.tolist(), strict=True):
            lat, lon = degrees[row].round(8)
            # GPX allows no exponent in a number, and wants a longitude of 180 as -180.
            point = SubElement(
                route, "rtept", lat=f"{lat:.8f}", lon=f"{(lon + 180) % 360 - 180:.8f}"
            )
            SubElement(point, "name").text = one_line(problem.name(row))
            SubElement(point, "desc").text = f"after {amount(arrival, unit)}"
            _extend(point, "row", row)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _extend(element: Element, name: str, number: int) -> None:
    """Add what ``check`` needs to read the routes back. Other programs pass over extensions."""
    SubElement(SubElement(element, "extensions"), name, xmlns=_OUR_NAMESPACE).text = str(number)
