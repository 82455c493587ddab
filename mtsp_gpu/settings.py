"""Each method's parameters. docs/methods.md says where the defaults differ from the papers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks

CONSTRUCTIONS = ("closest-pairs", "farthest", "k-center", "k-means", "k-dividing", "two-edges")


def _count(default: int | None, least: int = 1, most: int = 10**9) -> Any:
    def check(name: str, value: Any) -> int | None:
        return None if value is default is None else checks.integer(name, value, least, most)

    return field(default=default, metadata={"check": check})


def _share(default: float) -> Any:
    return field(
        default=default, metadata={"check": lambda name, value: checks.amount(name, value, 1)}
    )


def _amount(default: float) -> Any:
    return field(default=default, metadata={"check": checks.amount})


def _switch(*, default: bool) -> Any:
    return field(default=default, metadata={"check": checks.flag})


def _one_of(*options: str) -> Any:
    return field(
        default=options[0],
        metadata={"check": lambda name, value: checks.choice(name, value, options)},
    )


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A method's parameters, which are checked when the object is built."""

    _presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """For each preset, the fields that it changes."""

    def __post_init__(self) -> None:
        for item in fields(self):
            object.__setattr__(
                self, item.name, item.metadata["check"](item.name, getattr(self, item.name))
            )

    @classmethod
    def of(cls, given: "Settings | Mapping[str, Any] | None") -> Self:
        """From an instance, a mapping of the fields to change, or None for the defaults.

        A published method's mapping may hold ``"preset": "paper"``, which switches off what we
        have added to its paper. The mapping's other entries are applied after it.
        """
        if isinstance(given, cls):
            return given
        if not isinstance(given or {}, Mapping) or isinstance(given, Settings):
            raise InputError(
                f"settings must be {cls.__name__} or a dict; got {type(given).__name__}"
            )
        changes = dict(given or {})
        names = [item.name for item in fields(cls)] + (["preset"] if cls._presets else [])
        for name in changes:
            checks.choice(f"a setting of {cls.__name__}", name, names)
        if "preset" in changes:
            preset = checks.choice("preset", changes.pop("preset"), cls._presets)
            changes = {**cls._presets[preset], **changes}
        return cls(**changes)


@dataclass(frozen=True, kw_only=True)
class MemeticSettings(Settings):
    """The settings of the default method. The switches are there to measure each part's worth.

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> settings = mtsp.MemeticSettings(members=4)
        >>> mtsp.solve(problem, "memetic", settings=settings).feasible
        True
    """

    members: int | None = _count(None, 1, 2**16)
    """By default, as many as the device and the budget can use."""
    breeding: bool = _switch(default=True)
    selection: bool = _switch(default=True)
    """Whether members that lag make way for copies of those that lead."""
    exchanges: bool = _switch(default=True)
    lin_kernighan: bool = _switch(default=True)
    ruin_and_recreate: bool = _switch(default=True)
    varied_starts: bool = _switch(default=True)


@dataclass(frozen=True, kw_only=True)
class ExactSettings(Settings):
    """The settings of ``method="exact"``.

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> settings = mtsp.ExactSettings(max_arcs=50_000)
        >>> mtsp.solve(problem, "exact", settings=settings).feasible
        True
    """

    max_arcs: int = _count(20_000)
    """The largest model to attempt."""


@dataclass(frozen=True, kw_only=True)
class FaGaSettings(Settings):
    """The settings of ``method="fa-ga"`` and ``"km-ga"`` (Hamdan et al., 2021).

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> settings = mtsp.FaGaSettings(population=16, generations=5)
        >>> mtsp.solve(problem, "fa-ga", settings=settings, backend="numpy").feasible
        True
    """

    _presets: ClassVar = {"paper": {}}

    population: int = _count(80, 8, 1024)
    generations: int | None = _count(None)
    """The paper gives none. By default it grows with the largest cluster."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population % 8:
            raise InputError(f"population must be a multiple of 8; got {self.population}")


@dataclass(frozen=True, kw_only=True)
class McbgaSettings(Settings):
    """The settings of ``method="mcbga"`` (Bolaños et al., 2016).

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> settings = mtsp.McbgaSettings(population=4, generations=2)
        >>> mtsp.solve(problem, "mcbga", settings=settings, backend="numpy").feasible
        True
    """

    # The paper gives no number of generations. These make as many children as the defaults do.
    _presets: ClassVar = {"paper": {"offspring": 1, "generations": 400, "patience": 200}}

    population: int = _count(40, 2, 4096)
    generations: int = _count(100)
    offspring: int = _count(4, 1, 4096)
    """Children made side by side in a generation; the paper makes one."""
    tournament: int = _count(2, 1, 64)
    crossover_rate: float = _share(1.0)
    mutation_rate: float = _share(0.9)
    nearest_neighbour_share: float = _share(0.3)
    christofides_share: float = _share(0.3)
    """The rest of the first population comes from Lin-Kernighan."""
    lower_size_limit: bool = _switch(default=True)
    """Whether equation 11 sets a least number of stops per route."""
    patience: int = _count(50)
    """With no budget given, the search ends after so many generations with no better child."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nearest_neighbour_share + self.christofides_share > 1:
            raise InputError("nearest_neighbour_share and christofides_share add up to more than 1")


@dataclass(frozen=True, kw_only=True)
class CgaSettings(Settings):
    """The settings of ``method="cga"`` (Shabanpour et al., 2017).

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2, depot=None)
        >>> settings = mtsp.CgaSettings(population=10, generations=5)
        >>> mtsp.solve(problem, "cga", settings=settings, backend="numpy").feasible
        True
    """

    _presets: ClassVar = {
        "paper": {"mutations": "swap", "mutate_copies": False, "restarts": False, "goal": "fitness"}
    }

    population: int = _count(100, 2, 4096)
    generations: int | None = _count(None)
    """The generations of each stage. The default is from Table 1, by the number of stops."""
    crossover_rate: float = _share(0.8)
    mutation_rate: float = _share(0.1)
    clustering: bool = _switch(default=True)
    """False skips the first stage, which is the paper's baseline."""
    mutations: str = _one_of("all", "swap")
    """The paper only swaps; ``"all"`` also reverses, slides and regroups."""
    mutate_copies: bool = _switch(default=True)
    """Whether a child that is a copy of a parent always mutates."""
    restarts: bool = _switch(default=True)
    """Whether a population that has stalled is drawn anew."""
    goal: str = _one_of("objective", "fitness")
    """``"fitness"`` seeks and returns the least total plus longest route, as the paper does,
    whatever the problem's objective."""


@dataclass(frozen=True, kw_only=True)
class GroupingGaSettings(Settings):
    """The settings of ``method="grouping-ga"`` (Bao et al., 2023).

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> settings = mtsp.GroupingGaSettings(population=10, generations=5)
        >>> mtsp.solve(problem, "grouping-ga", settings=settings, backend="numpy").feasible
        True
    """

    _presets: ClassVar = {"paper": {"joining": "nearest", "inherit_exits": False}}

    population: int = _count(100, 2, 4096)
    generations: int = _count(500)
    """The generations of each phase."""
    greedy_rate: float = _share(0.35)
    """p1: how often a loose group goes back greedily, not by 2-opt."""
    keep_rate: float = _share(0.9)
    """p2: how often a mutation leaves a group in place."""
    crossover_rate: float = _share(0.8)
    """p3: how often a child comes from crossover, not mutation."""
    joining: str = _one_of("shortest", "nearest")
    """``"nearest"`` is the paper's rule for entering and leaving a group."""
    inherit_exits: bool = _switch(default=True)
    """With ``"nearest"``: whether a child leaves a group in its parent's way, or draws its own."""
    baseline: str = _one_of("none", "a1", "a2")


@dataclass(frozen=True, kw_only=True)
class NaSettings(Settings):
    """The settings of ``method="na"`` (Na, 2006).

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2, depot=None)
        >>> settings = mtsp.NaSettings(construction="k-means", levels=2)
        >>> mtsp.solve(problem, "na", settings=settings, backend="numpy").feasible
        True
    """

    _presets: ClassVar = {"paper": {"nearby_share": 0.0, "moves": 1}}

    construction: str = _one_of("all", *CONSTRUCTIONS)
    """``"all"`` runs the six side by side."""
    search: str = _one_of("annealing", "descent")
    within: str = _one_of("lin-kernighan", "2-opt")
    temperature: float = _amount(100.0)
    """The first temperature, in the problem's units of length."""
    cooling: float = _share(0.7)
    trials: int = _count(25)
    """Steps at each temperature."""
    levels: int = _count(30)
    """How many temperatures."""
    nearby_share: float = _share(0.8)
    """The share of moves that take a stop to one of its neighbours. The rest take it anywhere."""
    moves: int = _count(4, 1, 64)
    """The most moves between tours in a step. Each is between another pair of tours."""
