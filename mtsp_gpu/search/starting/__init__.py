"""Setting small instances up, many at once, from all their pairs of nodes."""
