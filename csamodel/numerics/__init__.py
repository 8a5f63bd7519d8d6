"""Quadrature, compiled recursions and a local optimiser, all on plain arrays."""
