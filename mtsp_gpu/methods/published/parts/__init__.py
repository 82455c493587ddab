"""Kernels and loops that only the published methods use."""
