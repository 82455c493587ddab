"""The nodes of every member, and what it costs to go from one to another.

Each route is a cycle through one head. With depots, the heads are the first nodes, one copy of a
depot per salesman. Without, one stop of each tour stands in as its head::

    0 .. m-1     m .. count-1     count .. size-1
    heads        stops            padding, which links to itself

Half of a stop's service is added to each of its two edges. An open route has a head that costs
nothing to enter, and with no depot nothing to leave either. A route that ends elsewhere has a head
that is left at one place and entered at another.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.rules import AssignmentRule, RuleArrays, Salesman, Site, TotalRule
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

LONGEST = 1e6
"""Edges of more than this many times the stops' spacing are cut to it, to keep float32 precise. For
sequences, a forbidden link is twice as long, so that it can be told from those."""
SERVICE = "service"
"""The name under which ``Graph.amounts`` has the service times."""


class Instances(NamedTuple):
    """Padded problems of one form."""

    sites: dict[str, Array]
    """An (instance, node) array for each feature that the form needs."""
    matrix: Float[Array, "instance node node"]
    near: Int[Array, "instance node neighbour"]
    """The stops near each node; a stop comes first in its own list. Padded with the sink."""
    count: Int[Array, "instance"]
    salesmen: Int[Array, "instance"]
    unit: Float[Array, "instance"]
    """The stops' spacing."""
    fleet: Salesman
    """An (instance, route) array for each trait of a salesman that is not a rule's."""
    types: Int[Array, "instance route"] | None
    """Equal for salesmen who are alike. None where only their depots can differ."""
    rules: dict[str, RuleArrays]
    """Each rule's arrays, under the rule's name."""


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
    fleet: Salesman
    """The salesmen's traits, with an entry for each route of every member."""
    types: Int[Array, "member route"] | None
    rules: dict[str, RuleArrays]
    """Each rule's arrays, copied for every member."""
    tags: Int[Array, "member route"] | None = None
    """In a ``tagged`` form, the node that stands for each route's salesman."""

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
        fleet, types, rules = map_arrays(
            lambda table: backend.take_rows(table, instance),
            (instances.fleet, instances.types, instances.rules),
        )
        for own in form.assignment_rules:
            rules[own.name] = own.for_members(backend, rules[own.name])
        fleet |= {name: own.trait for name, own in rules.items() if own.trait is not None}
        sites |= {rule.name: rules[rule.name].nodes.reshape(-1) for rule in form.edge_rules}
        graph = cls(
            backend,
            form,
            instances,
            instance,
            sites,
            count,
            salesmen,
            head,
            None,
            fleet,
            types,
            rules,
        )
        return graph.with_heads(head)

    def with_heads(self, head: Int[Array, "member route"]) -> Graph:
        """The same graph with other nodes as the heads."""
        movable = self.backend.put(self.real().reshape(-1), head, False)
        sites = self.sites | ({"stop": movable.astype("int32")} if self.form.edge_rules else {})
        head, movable, sites = self.backend.keep((head, movable, sites))
        salesmen = (head % self.form.size < self.form.size - 1).sum(axis=1, dtype="int32")
        return replace(self, head=head, movable=movable, sites=sites, salesmen=salesmen)

    def eased(self, factor: Float[Array, "member"]) -> Graph:
        """The same graph, with the salesmen's float32 limits multiplied by the factor."""
        names = [rule.name for rule in self.form.total_rules if rule.limits_length]
        names += [rule.name for rule in self.form.path_rules if rule.name in self.fleet]
        limits = {name: self.fleet[name] * factor[:, None] for name in names}
        return replace(self, fleet=self.fleet | limits)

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
        return length + a["half_service"] + b["half_service"] if form.serviced else length

    def between(self, a: Int[Array, "..."], b: Int[Array, "..."]) -> Float[Array, "..."]:
        return self.distance(self.locate(a), self.locate(b))

    def salesman(self, route: Int[Array, "..."]) -> Salesman:
        """The traits of each route's salesman. It is empty unless the form is ``mixed``."""
        take, traits = self.backend.take, self.fleet if self.form.mixed else {}
        return {name: self.backend.keep(take(of, route)) for name, of in traits.items()}

    def common_salesman(self) -> Salesman:
        """For each member, the traits that its salesmen share. It is empty if they are mixed."""
        return {} if self.form.mixed else {name: of[:, 0] for name, of in self.fleet.items()}

    def timed(self, salesman: Salesman, length: Array, service: Array) -> Float[Array, "..."]:
        """The time that the salesman takes for a length that includes this much service."""
        if not self.form.mixed:
            return length
        pace = salesman["pace"]
        return pace * length + (1 - pace) * service if self.form.serviced else pace * length

    def number(self, rule: TotalRule) -> Array:
        """The rule's own number for each member."""
        return self.rules[rule.name].number

    def carried(self) -> dict[str, Array]:
        """For each rule that has routes add something up, what every node adds."""
        tables = {rule.name: self.rules[rule.name].nodes for rule in self.form.total_rules}
        return {name: table.reshape(-1) for name, table in tables.items() if table is not None}

    def amounts(self) -> dict[str, Array]:
        """``carried``, and each node's service too where ``timed`` needs it."""
        if self.form.mixed and self.form.serviced:
            return self.carried() | {SERVICE: 2 * self.sites["half_service"]}
        return self.carried()

    def bars(self, rule: AssignmentRule, trait: Array, node: Int[Array, "..."]) -> Array:
        """1 where a salesman with that trait may not serve the node."""
        return rule.breaks(self.backend, self.rules[rule.name].nodes, trait, node)

    def crosses(self, a: Site, b: Site) -> Int[Array, "..."]:
        """For how many edge rules the edge is a border between two runs of stops."""
        return reduce(add, [rule.crosses(a, b) for rule in self.form.edge_rules])

    def entries(self, a: Site, b: Site) -> Int[Array, "..."]:
        """How many runs of stops the edge from ``a`` to ``b`` begins."""
        return self.crosses(a, b) * b["stop"]
