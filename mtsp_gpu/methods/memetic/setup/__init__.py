"""What the search begins from: neighbour lists, lower bounds and first routes.

A batch of small instances gets them from array programs over all pairs of nodes (``dense``). One
problem, large ones and those with groups get them on the host (``sparse``).
"""
