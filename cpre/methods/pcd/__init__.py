"""Parallel constraint distribution: each processor keeps one group of constraints, and penalises the others."""
