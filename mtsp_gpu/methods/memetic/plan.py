"""How wide and how long the programs are, for a form and a device."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.analysis.geometry import NEIGHBOURS
from mtsp_gpu.search.annealing.ruin import FIRST_SPARE
from mtsp_gpu.search.breeding.edge_assembly import Offspring
from mtsp_gpu.search.programs import Recipe
from mtsp_gpu.search.state.trials import MOST_SHARED_ROUTES, StepSize, Tournaments

if TYPE_CHECKING:
    from mtsp_gpu.methods.shared.kind import Kind
    from mtsp_gpu.search.state.form import Form
    from mtsp_gpu.settings import MemeticSettings

_LANES = {"compiled": 128, "batch": 256, "eager": 512, "gpu": 2**15}
"""Trials per step that keep a worker busy. A CPU's stay in its cache."""
_SEQUENCE_LANES = {"compiled": 128, "eager": 256, "gpu": 2**13}
"""The same for the search on sequences, whose trials are several times as large."""
_MOST_TOURNAMENTS = 256
"""The most in a sweep. It checks its candidates in pairs, so its work grows with their square."""
_MOST_MEMBERS = 1024
"""The most members in a shard."""


class Plan(NamedTuple):
    """What to compile, and for how many members at once."""

    recipe: Recipe
    width: int


def plan_for(
    kind: Kind, settings: MemeticSettings, *, on_gpu: bool, compiles: bool, alone: bool = True
) -> Plan:
    """The plan for problems of this kind.

    The work that a member does in a generation does not depend on the shard's width. A shard can
    therefore be narrowed to fit the free memory without changing the routes.
    """
    form = kind.form
    scale = 1 << (form.size.bit_length() - 1)
    if form.in_sequence:
        return _for_sequences(form, scale, on_gpu=on_gpu, compiles=compiles, alone=alone)
    trials = _within(scale // 16, 8, 2048)
    # A compiled generation is about three trials per stop, and a quarter of its time goes to
    # sweeps. An eager one is a quarter as long, so that the schedule still gets enough of them.
    quarters = min(form.size // 32, 4) if compiles else 1
    # Two good members differ by one shortening cycle per 30 to 50 stops. Each such cycle makes a
    # child, and at most a quarter of the children lower the cost.
    children = _within(scale // 32, 8, 32)
    on_numpy = not (compiles or on_gpu)
    chained = settings.lin_kernighan and kind.suits_chains(on_numpy=on_numpy)
    recipe = Recipe(
        form,
        sweeps=quarters,
        exchanges=_tournaments(scale // 2 * settings.exchanges, 32),
        chains=_tournaments(scale // 4 * chained, 16),
        steps=50 * quarters // 4 * settings.ruin_and_recreate,
        ruins=_tournaments(trials, 8),
        crossings=_within(scale // 1024, 1, 8),
        offspring=Offspring(children, cuts=_within(scale // 4, 16, 64), adopted=children // 4),
    )
    if on_numpy:
        # NumPy has time for few trials. More of them are exchanges, which are cheap, and the
        # tournaments are smaller, so that fewer improving trials are thrown away.
        trials, sweeps = max(trials, 16), 1 + (form.size > 1024)
        exchanges = _tournaments(scale * settings.exchanges, 8)
        recipe = recipe._replace(sweeps=sweeps, exchanges=exchanges, ruins=_tournaments(trials, 4))
    if on_gpu and alone:
        recipe = _deep(recipe, scale)
        trials = recipe.ruins.number * recipe.ruins.size
    on_cpu = "eager" if not compiles else "compiled" if alone else "batch"
    return Plan(recipe, _within(_LANES["gpu" if on_gpu else on_cpu] // trials, 1, _MOST_MEMBERS))


def _for_sequences(form: Form, scale: int, *, on_gpu: bool, compiles: bool, alone: bool) -> Plan:
    """This search does not breed, so it has few members, each with many trials in a step."""
    lanes = _SEQUENCE_LANES["gpu" if on_gpu else "compiled" if compiles else "eager"]
    trials = _within(scale // (4 if alone else 8), 8, lanes)
    if on_gpu and alone:
        trials = _within(2 * scale, 256, lanes // 4)
    # A bundle that may be left out must fit into one trial's list.
    whole = form.bundle_rule.most_mates + 1 if form.bundle_rule and form.prize_rule else 0
    none = Tournaments(0, 0)
    recipe = Recipe(
        form,
        sweeps=0,
        exchanges=none,
        chains=none,
        steps=25 if compiles else 12,
        ruins=_tournaments(trials, 4),
        crossings=0,
        offspring=Offspring(0, 0, 0),
        step=StepSize(max(10, whole), rounds=2, runs=_within(80 // form.span, 3, 4)),
    )
    return Plan(recipe, _within(lanes // trials, 1, _MOST_MEMBERS))


def _deep(recipe: Recipe, scale: int) -> Recipe:
    """The recipe for one problem on a GPU, where what counts is the progress made per launch.

    More members would add little, so each gets eight times as many trials in a step. So many trials
    often claim the same edges, so each removes fewer stops, and the winners are chosen in two
    rounds. A generation has few steps, which leaves time for many generations of breeding.
    """
    trials = _within(scale // 2, 32, _LANES["gpu"])
    return recipe._replace(
        sweeps=1,
        exchanges=_tournaments(2 * scale * bool(recipe.exchanges.number), 32),
        steps=min(recipe.steps, 12),
        ruins=Tournaments(trials // 8, 8),
        step=StepSize(removed=6, rounds=2),
    )


def needed_bytes(plan: Plan) -> int:
    """The memory that must be free on a device: twice the estimate, for safety."""
    return 2 * plan.width * member_bytes(plan.recipe)


def within_memory(plan: Plan, free_bytes: int) -> Plan:
    while plan.width > 1 and needed_bytes(plan) > free_bytes:
        plan = plan._replace(width=plan.width // 2)
    return plan


def _within(value: int, least: int, most: int) -> int:
    return min(max(value, least), most)


def _tournaments(trials: int, size: int) -> Tournaments:
    tournaments = _within(trials // size, 1, _MOST_TOURNAMENTS) if trials else 0
    return Tournaments(tournaments, trials // max(tournaments, 1))


def member_bytes(recipe: Recipe) -> int:
    """Device memory per member, for whichever program needs more.

    The numbers are fitted to the compiler's own figures, which ``benchmarks.h100`` prints.
    """
    form, offspring = recipe.form, recipe.offspring
    features = max(form.axes, 2) + form.serviced + 2 * form.open + (form.axes + 1) * form.ended
    features += sum(rule.arrays_per_node for rule in form.rules)
    slots = recipe.ruins.number * recipe.ruins.size * (FIRST_SPARE + recipe.step.removed)
    improve = form.size * (60 + 56 * features) + slots * (20 + 12 * features)
    if form.routes <= MOST_SHARED_ROUTES:  # Each candidate then has a row of all the routes.
        improve += 40 * recipe.ruins.number * form.routes
    gauges = form.counts_stops + (form.mixed and form.serviced)
    gauges += sum(rule.arrays_per_node for rule in form.total_rules)
    child = form.size * (14 + 8 * gauges) + 8 * (offspring.cuts + form.routes)
    return max(improve, form.size * (88 + 56 * features) + offspring.children * child)


def batch_room(form: Form) -> int:
    """How many instances of a form are searched together: about 64 MB of their data."""
    per_node = NEIGHBOURS + 8 + 4 * sum(rule.arrays_per_node for rule in form.assignment_rules)
    per_instance = 4 * form.size * (per_node + (form.size if form.measure is None else 0))
    return _within(2**26 // per_instance, 1, 8192)
