"""How wide and how long the programs are, for a form and a device."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.geometry import NEIGHBOURS
from mtsp_gpu.methods.encoding import form_of
from mtsp_gpu.search.programs import Recipe
from mtsp_gpu.search.trials import Field

if TYPE_CHECKING:
    from mtsp_gpu.backends import Backend
    from mtsp_gpu.problem import Problem
    from mtsp_gpu.search.graph import Form
    from mtsp_gpu.settings import MemeticSettings

_LANES = {"compiled": 128, "batch": 256, "eager": 512, "gpu": 2**15}
"""Trials per step that keep a worker busy. A CPU's stay in its cache."""
_MOST_HEATS = 256
_MOST_MEMBERS = 1024


class Kind(NamedTuple):
    """Problems of one kind share their programs and their schedule."""

    form: Form
    balanced: bool
    """Whether the routes must share the work: min-max, or min-sum with limits."""


def kind_of(problem: Problem) -> Kind:
    form = form_of(problem)
    limited = form.counted or problem.max_length is not None
    return Kind(form, problem.salesmen > 1 and (problem.objective == "minmax" or limited))


class Plan(NamedTuple):
    """What to compile, and for how many members at once."""

    recipe: Recipe
    width: int


def plan_for(
    form: Form, backend: Backend, settings: MemeticSettings, *, alone: bool = True
) -> Plan:
    """A member's share of a round depends on its form alone, so that a pack's width, which
    follows the device and its free memory, does not change what the member does."""
    scale = 1 << (form.size.bit_length() - 1)
    trials = min(max(scale // 16, 8), 2048)
    # A compiled round is about three trials per stop, and a quarter of its time goes to sweeps.
    # An eager one is a quarter as long, so that the schedule still gets enough rounds.
    quarters = min(form.size // 32, 4) if backend.compiles else 1
    recipe = Recipe(
        form,
        sweeps=quarters,
        exchanges=_field(scale // 2 * settings.exchanges, 32),
        chains=_field(scale // 4 * (settings.lin_kernighan and not form.directed), 16),
        steps=50 * quarters // 4 * settings.ruin_and_recreate,
        ruins=_field(trials, 8),
        crossings=2 * quarters,
    )
    on_cpu = "eager" if not backend.compiles else "compiled" if alone else "batch"
    lanes = _LANES["gpu" if backend.on_gpu else on_cpu]
    width = min(max(lanes // trials, 1), _MOST_MEMBERS)
    while width > 1 and width * member_bytes(recipe) > backend.free_memory() / 2:
        width //= 2
    return Plan(recipe, width)


def _field(trials: int, heat_size: int) -> Field:
    heats = min(max(trials // heat_size, 1), _MOST_HEATS) if trials else 0
    return Field(heats, trials // max(heats, 1))


def member_bytes(recipe: Recipe) -> int:
    """Device memory per member. ``benchmarks.h100`` holds it against the compiler's own figure."""
    form = recipe.form
    features = max(form.axes, 2) + form.serviced + 2 * form.open + 2 * form.grouped
    return form.size * (60 + 56 * features) + 40 * recipe.ruins.heats * form.routes


def batch_room(form: Form) -> int:
    """How many instances of a form one program holds: about 16 MB of their data."""
    per_instance = 4 * form.size * (NEIGHBOURS + 8 + (form.size if form.measure is None else 0))
    return min(max(2**24 // per_instance, 1), 1024)
