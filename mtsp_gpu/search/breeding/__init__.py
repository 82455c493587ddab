"""Edge assembly crossover, with offspring that are scored without being built."""
