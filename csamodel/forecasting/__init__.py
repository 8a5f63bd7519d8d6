"""Posterior distributions and the targets that follow from them, on arrays."""
