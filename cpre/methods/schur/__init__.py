"""A primal-dual barrier method with a filter line search (Waechter and Biegler, 2006), split over the partition."""

from cpre.methods.schur.method import InteriorPoint, barrier_rule

__all__ = ["InteriorPoint", "barrier_rule"]
