"""The search for rules that depend on the order of a route: ruin and recreate on sequences.

A member is one sequence of all its nodes. Each route has a node for its start and one for its end,
and the stops that are left out come after the last route::

    start 0, stops, end 0,  start 1, stops, end 1,  ...,  stops left out,  padding

An *entry* of the sequence is a node, with one bit set if the salesman reloads on the way to it.

Each step summarises the whole sequence (``whole``). A trial then copies a few short pieces of
routes, its *runs*, whose first and last places stand for all that lies beyond them (``ruin``). It
removes some stops and inserts them again (``recreate``). The winners that touch different routes
are written back together (``anneal``). Salesmen who are alike also swap the ends of their routes
(``tails``).
"""
