"""The nodes of every member, and what it costs to go from one to another.

Each route is a cycle through one head. With depots, the heads are the first nodes, one copy of a
depot per salesman. Without, one stop of each tour stands in as its head::

    0 .. m-1     m .. count-1     count .. size-1
    heads        stops            padding, which links to itself

Every variant is data here. Service is a toll of half its time on each edge of the node. An open
route has a head that costs nothing to enter, and with no depot nothing to leave either. A route
that ends elsewhere has a head that is left at one place and entered at another.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from mtsp_gpu.model.metrics import Measure
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

Site: TypeAlias = dict[str, Array]
"""What ``Graph.distance`` needs to know about some nodes: coordinates, tolls and the like."""


class Form(NamedTuple):
    """What a program is specialised for. Everything else about an instance is data."""

    size: int
    """Nodes per member. At least the last is padding: the sink for masked writes."""
    routes: int
    """Room for this many salesmen."""
    measure: Measure | None
    """How to measure between coordinates, or None for a matrix."""
    axes: int = 2
    directed: bool = False
    serviced: bool = False
    open: bool = False
    counted: bool = False
    """Limits on a route's stops, beyond having one."""
    grouped: bool = False
    anchored: bool = False
    """Closed tours with no depot."""
    ended: bool = False
    """Routes finish at given rows. Such a form is ``open`` too."""
    loaded: bool = False
    """Demands, and a capacity."""
    unlike: bool = False
    """It matters which salesman has which route."""
    mixed: bool = False
    """Each has a speed and limits of his own."""
    permits: int = 0
    """Room for this many different sets of stops that a salesman may serve."""

    @property
    def limited(self) -> bool:
        """Whether there are limits that the search may pay to break."""
        return self.counted or self.loaded or self.mixed

    @property
    def tagged(self) -> bool:
        """Whether the links must say whose each tour is: see ``tours.anchor``."""
        return self.anchored and self.mixed


class Instances(NamedTuple):
    """Padded problems of one form."""

    sites: dict[str, Array]
    """An (instance, node) array for each feature that the form needs."""
    matrix: Float[Array, "instance node node"]
    near: Int[Array, "instance node neighbour"]
    """The stops near each node; a stop comes first in its own list. Padded with the sink."""
    count: Int[Array, "instance"]
    salesmen: Int[Array, "instance"]
    min_stops: Int[Array, "instance"]
    max_stops: Int[Array, "instance"]
    runs: Int[Array, "instance"]
    """The number of groups, which is the fewest runs that the routes can have."""
    unit: Float[Array, "instance"]
    """The stops' spacing."""
    fleet: dict[str, Array]
    """An (instance, route) array for each trait of a salesman that the form needs."""
    rules: dict[str, Array]
    """Where the form needs them: each node's ``demand`` as an integer, its ``worth`` in stops, and
    whom it is ``barred`` to, as (instance, permit, node)."""


@dataclass(frozen=True)
class Graph:
    """The instances as the members see them."""

    backend: Backend
    form: Form
    instances: Instances
    instance: Int[Array, "member"]
    sites: Site
    count: Int[Array, "member"]
    salesmen: Int[Array, "member"]
    head: Int[Array, "member route"]
    """The sink where there is no such salesman."""
    movable: Bool[Array, "member*node"]
    """False for heads and padding."""
    fleet: Site
    """With an entry per route of every member."""
    rules: dict[str, Array]
    """With a member axis."""

    @classmethod
    def of(
        cls, backend: Backend, form: Form, instances: Instances, instance: Int[Array, "member"]
    ) -> Graph:
        """The graph of members that solve these instances, with the first nodes as heads."""
        xp = backend.xp
        local = xp.arange(form.size, dtype="int32")
        flat = (instance[:, None] * form.size + local).reshape(-1)
        sites = {name: backend.take(values, flat) for name, values in instances.sites.items()}
        if form.measure is None:
            sites |= {"row": flat * form.size, "column": flat % form.size}
        count = backend.take(instances.count, instance)
        salesmen = backend.take(instances.salesmen, instance)
        route = xp.arange(form.routes, dtype="int32")
        head = xp.where(route < salesmen[:, None], route, form.size - 1)
        head = head + rows(backend, len(instance)) * form.size
        fleet, rules = map_arrays(
            lambda table: backend.take_rows(table.reshape(len(table), -1), instance),
            (instances.fleet, instances.rules),
        )
        if form.permits:  # Adding a node's id then gives its place in the member's table.
            member = rows(backend, len(instance))
            fleet["permit"] = (fleet["permit"] + member * (form.permits - 1)) * form.size
        graph = cls(
            backend, form, instances, instance, sites, count, salesmen, head, None, fleet, rules
        )
        return graph.with_heads(head)

    def with_heads(self, head: Int[Array, "member route"]) -> Graph:
        """The same graph with other nodes as the heads."""
        movable = self.backend.put(self.real().reshape(-1), head, False)
        sites = self.sites | ({"stop": movable.astype("int32")} if self.form.grouped else {})
        head, movable, sites = self.backend.keep((head, movable, sites))
        salesmen = (head % self.form.size < self.form.size - 1).sum(axis=1, dtype="int32")
        return replace(self, head=head, movable=movable, sites=sites, salesmen=salesmen)

    @property
    def members(self) -> int:
        return len(self.instance)

    def nodes(self) -> Int[Array, "member node"]:
        """Every node id."""
        size = self.form.size
        return self.backend.xp.arange(self.members * size, dtype="int32").reshape(-1, size)

    def real(self) -> Bool[Array, "member node"]:
        """Which nodes are not padding."""
        return self.backend.xp.arange(self.form.size, dtype="int32") < self.count[:, None]

    def staffed(self) -> Bool[Array, "member route"]:
        """Which routes have a salesman."""
        return self.backend.xp.arange(self.form.routes, dtype="int32") < self.salesmen[:, None]

    def neighbour(
        self, member: Int[Array, "..."], node: Int[Array, "..."], rank: Int[Array, "..."]
    ) -> Int[Array, "..."]:
        """Entry ``rank`` in the list of stops near ``node``."""
        backend, near, size = self.backend, self.instances.near, self.form.size
        row = (node + (backend.take(self.instance, member) - member) * size) * near.shape[-1]
        return backend.keep(backend.take(near, backend.keep(row) + rank) + member * size)

    def locate(self, node: Int[Array, "..."]) -> Site:
        take = self.backend.take
        return {name: self.backend.keep(take(of, node)) for name, of in self.sites.items()}

    def distance(self, a: Site, b: Site) -> Float[Array, "..."]:
        """The length that the edge from ``a`` to ``b`` adds to its route."""
        form = self.form
        if form.measure is None:
            length = self.backend.take(self.instances.matrix, a["row"] + b["column"])
        else:
            entered = "to_" * form.ended
            offsets = [a[axis] - b[entered + axis] for axis in "xyz"[: form.axes]]
            length = form.measure.length(self.backend.xp, offsets)
        if form.open:
            length = length * a["leave"] * b["enter"]
        if form.ended:  # An idle salesman goes nowhere.
            length = length * self.backend.xp.maximum(a["away"], b["away"])
        return length + a["toll"] + b["toll"] if form.serviced else length

    def between(self, a: Int[Array, "..."], b: Int[Array, "..."]) -> Float[Array, "..."]:
        return self.distance(self.locate(a), self.locate(b))

    def salesman(self, route: Int[Array, "..."]) -> Site:
        """The traits of each route's salesman, in a form where they differ."""
        take, traits = self.backend.take, self.fleet if self.form.mixed else {}
        return {name: self.backend.keep(take(of, route)) for name, of in traits.items()}

    def timed(self, salesman: Site, length: Array, service: Array) -> Float[Array, "..."]:
        """The time that he takes for a length, of which so much is service."""
        if not self.form.mixed:
            return length
        pace = salesman["pace"]
        return pace * length + (1 - pace) * service if self.form.serviced else pace * length

    def bars(self, salesman: Site, node: Int[Array, "..."]) -> Int[Array, "..."]:
        """1 where he may not serve the node."""
        return self.backend.take(self.rules["barred"], salesman["permit"] + node)

    def amounts(self) -> Site:
        """What each node adds to its route, apart from a stop, where the form has to follow it."""
        found = {"demand": self.rules["demand"].reshape(-1)} if self.form.loaded else {}
        if self.form.mixed and self.form.serviced:
            found["service"] = 2 * self.sites["toll"]
        return found

    def crosses(self, a: Site, b: Site) -> Int[Array, "..."]:
        """1 where the edge joins two groups."""
        return (a["group"] != b["group"]).astype("int32")

    def entries(self, a: Site, b: Site) -> Int[Array, "..."]:
        """1 where the edge from ``a`` to ``b`` begins a run of stops of one group."""
        return self.crosses(a, b) * b["stop"]
