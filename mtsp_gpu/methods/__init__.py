"""The registry of methods, and what each can honour."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from mtsp_gpu import settings
from mtsp_gpu.errors import InputError
from mtsp_gpu.model.possible import check_total_demand
from mtsp_gpu.problem import Problem

_FEATURES: dict[str, Callable[[Problem], bool]] = {
    'objective="minsum"': lambda p: p.objective == "minsum",
    "depot=None": lambda p: not p.depots,
    "a depot (it needs depot=None)": lambda p: bool(p.depots),
    "a depot per salesman": lambda p: len(set(p.depots)) > 1,
    "closed=False": lambda p: not p.closed,
    "min_stops above 1": lambda p: bool(p.fleet.min_stops.max() > 1),
    "fewer stops than salesmen (min_stops=0)": lambda p: len(p.stops) < p.salesmen,
    "max_stops": lambda p: p.max_stops is not None,
    "max_length": lambda p: p.max_length is not None,
    "service": lambda p: bool(p.service_times.any()),
    "groups": lambda p: p.groups is not None,
    "end": lambda p: p.end is not None,
    "speed": lambda p: p.speed is not None,
    "demand and capacity": lambda p: p.capacity is not None,
    "allowed": lambda p: p.allowed is not None,
    "a min_stops per salesman": lambda p: isinstance(p.min_stops, tuple),
    "a max_stops per salesman": lambda p: isinstance(p.max_stops, tuple),
    "forbidden links (inf in the matrix)": lambda p: p.forbids_links,
    "an asymmetric matrix": lambda p: not p.symmetric,
    "more than 5,000 stops": lambda p: len(p.stops) > 5000,
}


class Method(NamedTuple):
    """Where a method's ``run(incumbent, settings, context)`` is, and what it is given."""

    module: str
    settings: type[settings.Settings]
    honours: tuple[str, ...] = tuple(_FEATURES)
    """The beginnings of the features' names."""
    function: str = "run"

    def load(self) -> Callable[..., Any]:
        return getattr(import_module(f"{__name__}.{self.module}"), self.function)


_CLUSTER_FIRST = ("objective", "a depot (", "min_stops", "max_stops", "service", "more than")
METHODS = {
    "memetic": Method("memetic.method", settings.MemeticSettings),
    "exact": Method("exact", settings.ExactSettings),
    "fa-ga": Method("published.fa_ga", settings.FaGaSettings, _CLUSTER_FIRST),
    "km-ga": Method("published.fa_ga", settings.FaGaSettings, _CLUSTER_FIRST, "run_baseline"),
    "mcbga": Method("published.mcbga", settings.McbgaSettings, _CLUSTER_FIRST[:-1]),
    "cga": Method(
        "published.cga", settings.CgaSettings, ("objective", "depot=None", "min_stops", "max_stops")
    ),
    "grouping-ga": Method(
        "published.grouping.method",
        settings.GroupingGaSettings,
        ("objective", "a depot (", "groups"),
    ),
    "na": Method(
        "published.na", settings.NaSettings, ("depot=None", "min_stops", "max_stops", "service")
    ),
}


def check_fit(method: str, problem: Problem) -> None:
    """Refuse, by name, what the method would have to ignore."""
    check_total_demand(problem)
    honours = METHODS[method].honours
    refused = [
        name for name, has in _FEATURES.items() if not name.startswith(honours) and has(problem)
    ]
    if refused:
        raise InputError(
            f"method {method!r} cannot honour {', '.join(refused)}; the default method can"
        )
