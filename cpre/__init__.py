"""A parallel solver for large structured nonlinear programs."""
