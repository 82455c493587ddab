"""Label random instances with good routes, as training data for a learned solver.

The instances go in as one array and the routes come out as arrays, with no loop over instances.
"""

import numpy as np

import mtsp_gpu as mtsp

INSTANCES, STOPS, SALESMEN = 200, 20, 3

# Row 0 of each instance is its depot.
coords = np.random.default_rng(0).random((INSTANCES, 1 + STOPS, 2))

# With iterations in place of a time limit, the labels do not depend on how busy the machine is.
# NumPy starts at once. For a large set, leave the backend out: compiling then pays for itself.
solutions = mtsp.solve_stack(coords, SALESMEN, iterations=5, seed=0, backend="numpy")

# solutions.order holds each instance's routes one after another, and solutions.sizes their sizes.
# Turn these into two labels for each stop: who serves it, and which row comes next.
instance = np.arange(INSTANCES)[:, None]
ends = solutions.sizes.cumsum(axis=1)
following = np.roll(solutions.order, -1, axis=1)
following[instance, ends - 1] = 0  # The last stop of a route leads back to the depot.

salesman = np.full((INSTANCES, 1 + STOPS), -1)  # The depot keeps -1 in both.
successor = np.full((INSTANCES, 1 + STOPS), -1)
salesman[instance, solutions.order] = (np.arange(STOPS)[:, None] >= ends[:, None]).sum(axis=2)
successor[instance, solutions.order] = following

np.savez_compressed(
    "labels.npz",
    coords=coords,
    salesman=salesman,
    successor=successor,
    longest=solutions.longest,
    lower_bound=solutions.lower_bound,
)
print(f"{INSTANCES} instances, with a mean longest route of {solutions.longest.mean():.3f}")
print(f"{solutions.optimal.sum()} of the labels are proven optimal")
