"""The registry of methods, and what each can honour."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from mtsp_gpu import settings
from mtsp_gpu.errors import InputError
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.possible import check_fleet

_FEATURES: dict[str, Callable[[Problem], bool]] = {
    'objective="minsum"': lambda p: p.objective == "minsum",
    'objective="makespan"': lambda p: p.by_timetable,
    "depot=None": lambda p: not p.depots,
    "a depot (it needs depot=None)": lambda p: bool(p.depots),
    "a depot per salesman": lambda p: len(set(p.depots)) > 1,
    "closed=False": lambda p: not p.closed,
    "service": lambda p: bool(p.service_times.any()),
    "end": lambda p: p.end is not None,
    "speed": lambda p: p.speed is not None,
    "an asymmetric matrix": lambda p: not p.symmetric,
    "more than 5,000 stops": lambda p: len(p.stops) > 5000,
}
"""The features that a method may be unable to honour, besides those that the rules name."""


class Method(NamedTuple):
    """Where a method's ``run(incumbent, settings, context)`` is, and what it is given."""

    module: str
    settings: type[settings.Settings]
    honours: tuple[str, ...] = ("",)
    """How the names of the features that it can honour begin. By default, it honours all."""
    function: str = "run"

    def load(self) -> Callable[..., Any]:
        return getattr(import_module(f"{__name__}.{self.module}"), self.function)


_MINSUM = 'objective="minsum"'
_CLUSTER_FIRST = (_MINSUM, "a depot (", "min_stops", "max_stops", "service", "more than")
METHODS = {
    "memetic": Method("memetic.method", settings.MemeticSettings),
    "exact": Method("exact", settings.ExactSettings),
    "fa-ga": Method("published.fa_ga", settings.FaGaSettings, _CLUSTER_FIRST),
    "km-ga": Method("published.fa_ga", settings.FaGaSettings, _CLUSTER_FIRST, "run_baseline"),
    "mcbga": Method("published.mcbga", settings.McbgaSettings, _CLUSTER_FIRST[:-1]),
    "cga": Method(
        "published.cga", settings.CgaSettings, (_MINSUM, "depot=None", "min_stops", "max_stops")
    ),
    "grouping-ga": Method(
        "published.grouping.method",
        settings.GroupingGaSettings,
        (_MINSUM, "a depot (", "groups"),
    ),
    "na": Method(
        "published.na", settings.NaSettings, ("depot=None", "min_stops", "max_stops", "service")
    ),
}


def check_fit(method: str, problem: Problem) -> None:
    """Refuse too small a fleet and, by name, what the method would have to ignore."""
    check_fleet(problem)
    features = [name for name, has in _FEATURES.items() if has(problem)]
    features += [name for rule in problem.rules for name in rule.features(problem)]
    refused = [name for name in features if not name.startswith(METHODS[method].honours)]
    if refused:
        raise InputError(
            f"method {method!r} cannot honour {', '.join(refused)}; the default method can"
        )
