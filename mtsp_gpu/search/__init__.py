"""Array kernels: pure functions of arrays, written once for every backend.

A kernel works on all members at once. Member ``p`` owns the node ids from ``p * size`` on, so one
flat array holds a value for every node of every member. See docs/architecture.md.
"""
