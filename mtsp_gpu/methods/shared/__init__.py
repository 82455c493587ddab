"""What several methods need: a problem as arrays, the best routes so far, and a first tour."""
