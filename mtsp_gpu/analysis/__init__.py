"""Facts about a problem or its routes, in float64 on the host."""
