"""`pvd-pg`: `pvd` with inexact projections (Sagastizábal and Solodov, 2002, Algorithm 3)."""

from cpre.arrays import Floats
from cpre.methods.pvd.curvature import norm
from cpre.methods.pvd.exact import ExactDistribution

SIGMA_1, SIGMA_2 = 0.4, 0.3  # the theory needs 0 < sigma_1 < 1 and 0 < sigma_2 < (1 - sigma_1)^2


class ProjectedGradient(ExactDistribution):
    needs_convexity = True

    def suffices(self, gradient: Floats, error: float, distance: float) -> bool:
        """The weak test alone gives g'd >= (1 - sigma_1) |d|^2."""
        weak = error <= SIGMA_1 * distance
        if self.task.settings.pvd.projection_test == "weak":
            return weak
        return weak and error * norm(gradient) <= SIGMA_2 * distance**2
