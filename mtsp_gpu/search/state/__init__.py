"""What every kernel shares: the graph, the routes, their cost, and how trials compete."""
