"""Parallel variable distribution: each block of variables takes its own step, and a common search joins them."""
